//! What the Python package is built on. It changes together with that package, and is no part of the stable interface.

mod names;
mod recording;
mod stepper;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub use recording::Record;
pub use stepper::Stepper;

pub use crate::interrupt::Interrupt;
pub use crate::output::series::ViolationRow;
use crate::plugin::Registry;
pub use crate::studies::host::DoRuns;
pub use crate::studies::sweep::{Cluster, SharedSweep, run_batch};
use crate::studies::{Hosting, HostingSummary};
use crate::{Error, Scenario};

/// [`cli::main`](crate::cli::main), with a way to reach a cluster.
pub fn main(arguments: Vec<OsString>, cluster: Cluster) -> u8 {
    crate::cli::main_with(arguments, Registry::default(), Some(cluster))
}

/// [`Hosting::run_into`], with the runs done elsewhere.
pub fn host(hosting: &Hosting, folder: &Path, do_runs: DoRuns) -> Result<HostingSummary, Error> {
    hosting.run_with(Some(folder), do_runs)
}

/// The scenario, which takes these for the contents of the files at those paths.
pub fn with_files(scenario: Scenario, files: Vec<(PathBuf, Vec<u8>)>) -> Scenario {
    scenario.with_files(files)
}

/// The scenario, whose runs end at their next tick once `interrupt` is raised.
pub fn with_interrupt(scenario: Scenario, interrupt: Interrupt) -> Scenario {
    scenario.with_interrupt(interrupt)
}

/// The RON text at a dotted path of the scenario.
pub fn value_at(scenario: &Scenario, path: &str) -> Option<String> {
    scenario.document().get(path)
}

/// A result as `--json` prints it.
pub fn json(result: &impl serde::Serialize) -> String {
    crate::output::json(result)
}
