//! Tables in CSV files and xlsx workbooks, and the numbers and times in their cells.

pub(crate) mod date_order;
pub(crate) mod error;
pub(crate) mod grid;
mod list;
pub(crate) mod names;
pub(crate) mod number;
mod remarks;
mod separator;
pub(crate) mod stamp;
mod visits;
mod workbook;

pub use remarks::Remarks;
pub use visits::{VisitList, Window, read_visits, read_visits_in};
