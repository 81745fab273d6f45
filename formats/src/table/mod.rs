//! Tables in CSV files and xlsx workbooks, and the numbers and times in their cells.

pub(crate) mod date_order;
pub(crate) mod grid;
pub(crate) mod messages;
pub(crate) mod names;
pub(crate) mod number;
mod separator;
pub(crate) mod stamp;
mod workbook;

pub use messages::Remarks;
