//! A small set of places to meter. `search.rs` has the method, and `candidates.rs` which site it tries next.

mod candidates;
mod refusals;
mod search;
mod summary;
mod trial;

use search::Search;
pub use summary::{MeterSitingSummary, UnmeteredLimit};
pub(super) use trial::as_setting;

use super::attempt::{contained, workers};
use super::sweep::MOST_RUNS;
use crate::{Error, InputError, Scenario};

pub(super) const METERED: &str = "feeder.metered";

/// Finds a small set of places to meter with which a scenario meets every expectation on every seed. The detector
/// watches all limits, metered or not.
///
/// ```no_run
/// let scenario = gridbit::Scenario::load("street.ron")?;
/// let summary = gridbit::studies::MeterSiting::new(scenario).seeds(30).run()?;
/// println!("{} sites in place of {}", summary.sites, summary.default_sites);
/// # Ok::<(), gridbit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct MeterSiting {
    scenario: Scenario,
    seeds: u64,
    jobs: Option<usize>,
}

impl MeterSiting {
    pub(crate) const DEFAULT_SEEDS: u64 = 10;

    /// A study over ten seeds, on all cores.
    pub fn new(scenario: Scenario) -> Self {
        Self { scenario, seeds: Self::DEFAULT_SEEDS, jobs: None }
    }

    /// Checks the sites on this many seeds, counted up from the scenario's.
    pub fn seeds(self, seeds: u64) -> Self {
        Self { seeds, ..self }
    }

    /// Does this many runs at once, which changes no result.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// Runs it.
    pub fn run(&self) -> Result<MeterSitingSummary, Error> {
        self.run_with(&|_| {})
    }

    /// `report` is told how many seeds have passed with the sites in hand.
    pub(crate) fn run_with(&self, report: &(dyn Fn(u64) + Sync)) -> Result<MeterSitingSummary, Error> {
        if !(1..=MOST_RUNS).contains(&self.seeds) {
            let cause = format!("the meters cannot be checked on {} seeds", self.seeds);
            return Err(InputError::new(cause, format!("ask for 1 to {MOST_RUNS}")).into());
        }
        workers(self.jobs)?.install(|| contained(|| Search::new(&self.scenario, self.seeds)?.run(report)))
    }
}
