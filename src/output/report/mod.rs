//! `report.html`: one page that works offline. Rust gathers and thins the data, and the scripts in `page/` draw it.

mod comparison;
mod convergence;
mod drawing;
mod envelope;
mod html;
mod run;
mod sweep;
mod timeline;

pub(crate) use comparison::{Overlay, comparison_page};
pub(crate) use run::RunReport;
pub(crate) use sweep::sweep_page;

pub(crate) const FILE_NAME: &str = "report.html";
