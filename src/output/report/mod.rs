//! `report.html`: one page that works offline. Rust gathers and thins the data, and the scripts in `page/` draw it.

mod convergence;
mod drawing;
mod envelope;
mod html;
mod run;
mod timeline;

pub(crate) use run::RunReport;

pub(crate) const FILE_NAME: &str = "report.html";
