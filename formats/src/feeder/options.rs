//! What a user may say of how a feeder file is to be read.

use gridbit_engine::Time;
use gridbit_input::settings::Problem;
use serde::Deserialize;

/// How a feeder's phases are modelled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[non_exhaustive]
pub enum Phases {
    /// As the file's own tool does by default.
    #[default]
    AsInFile,
    /// Each by itself.
    Three,
}

/// What a feeder file leaves open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Options {
    pub(super) phases: Phases,
    pub(super) shape_step: Option<Time>,
}

impl Options {
    /// `shape_step` is the time between rows of a time series that states none.
    pub fn new(phases: Phases, shape_step: Option<Time>) -> Result<Self, Problem> {
        if shape_step.is_some_and(|step| !(1e-6..=1e9).contains(&step.secs())) {
            let cause = "the time between rows must be from a microsecond to 30 years";
            return Err(Problem::new("shape_step", cause, "give a time such as \"15min\""));
        }
        Ok(Self { phases, shape_step })
    }
}
