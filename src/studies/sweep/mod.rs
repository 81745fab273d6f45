//! Many runs over a grid of values and seeds.
//!
//! A [`SweepPlan`] numbers the runs. [`Run::row`] turns one into a [`Row`], on any machine. A [`Store`] takes rows in
//! any order and knows which are missing. The summary and the table of rows are read from the store in the plan's
//! order, so they do not depend on how the work was shared out.

mod export;
mod fingerprint;
mod plan;
mod report;
mod revision;
mod row;
mod shared;
mod statistics;
mod store;
mod summary;
mod text;

use std::path::Path;

pub use export::RowFormat;
pub use plan::Axis;
pub(super) use plan::MOST_RUNS;
use plan::SweepPlan;
use row::{Row, Run};
pub use shared::{Cluster, SharedSweep, run_batch};
pub use statistics::Quantiles;
pub(super) use statistics::failure_rate_upper;
use store::Store;
pub(super) use store::Wanted;
pub(super) use summary::SEED_CHANGED_NOTHING;
pub use summary::{Cell, FailedRun, SweepSummary};
pub(super) use text::bound;

use crate::{Error, Scenario};

/// A scenario, run for each combination of some values and for each of some seeds.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sweep {
    scenario: Scenario,
    /// Each path, and its values and ranges.
    varied: Vec<(String, Vec<String>)>,
    seeds: u64,
    jobs: Option<usize>,
    format: RowFormat,
    denies_warnings: bool,
}

impl Sweep {
    /// A sweep of one run: nothing varied, and one seed.
    pub fn new(scenario: Scenario) -> Self {
        Self {
            scenario,
            varied: Vec::new(),
            seeds: 1,
            jobs: None,
            format: RowFormat::default(),
            denies_warnings: false,
        }
    }

    /// Varies one field, as `--vary PATH=VALUES` does: `vary("channel.latency", "0s..4s:1s,10s")`.
    pub fn vary(self, path: &str, values: &str) -> Self {
        self.vary_over(path, super::values::split_list(values))
    }

    /// As [`vary`](Self::vary), for values and ranges that are already apart.
    pub fn vary_over(mut self, path: &str, values: impl IntoIterator<Item = impl ToString>) -> Self {
        let values = values.into_iter().map(|value| value.to_string()).collect();
        self.varied.push((super::values::tidy_path(path), values));
        self
    }

    /// Runs each combination with this many seeds, counted up from the scenario's.
    pub fn seeds(self, seeds: u64) -> Self {
        Self { seeds, ..self }
    }

    /// Uses this many threads in place of one for each core. The results stay the same.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// Has [`run_into`](Self::run_into) write its rows in this format.
    pub fn format(self, format: RowFormat) -> Self {
        Self { format, ..self }
    }

    /// Has the sweep fail if any run has a warning.
    pub fn deny_warnings(self) -> Self {
        Self { denies_warnings: true, ..self }
    }

    /// Runs it, and keeps only the summary.
    pub fn run(&self) -> Result<SweepSummary, Error> {
        self.plan()?.run(None, &|_| Ok(()))
    }

    /// Runs what `folder` does not hold yet, and writes the rows and the summary there.
    pub fn run_into(&self, folder: impl AsRef<Path>) -> Result<SweepSummary, Error> {
        self.plan()?.run(Some(folder.as_ref()), &|_| Ok(()))
    }
}
