//! `report.html`: one page that works offline. Rust gathers and thins the data, and the scripts in `page/` draw it.

mod convergence;
mod drawing;
pub(crate) mod envelope;
pub(crate) mod html;
mod run;

pub(crate) mod timeline;

pub(crate) use run::RunReport;

pub(crate) const FILE_NAME: &str = "report.html";
