//! Feeder files, read and solved, against their own tools' answers.

mod inverters;
mod long_runs;
mod opendss_cases;
mod opendss_errors;
mod opendss_public;
mod power_flow;
mod support;
mod warnings;
