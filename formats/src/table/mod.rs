//! Tables in CSV files, xlsx workbooks and Parquet files, and the numbers and times in their cells.

pub(crate) mod date_order;
pub(crate) mod grid;
pub(crate) mod messages;
pub(crate) mod names;
pub(crate) mod number;
pub(crate) mod parquet;
mod separator;
pub(crate) mod stamp;
mod workbook;

pub use messages::Remarks;
