//! The runs of one code: a sweep for each size, of which only the seeds that a search asks for are run.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::growth::Growth;
use super::{DoRuns, TriedSize};
use crate::studies::sweep::{SharedSweep, Wanted};
use crate::studies::{FailedRun, Sweep, SweepSummary};
use crate::{Error, Scenario};

pub(super) struct Trials<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) growth: &'a Growth,
    /// The code's name.
    pub(super) name: String,
    pub(super) seeds: u64,
    pub(super) jobs: Option<usize>,
    pub(super) folder: Option<PathBuf>,
    pub(super) do_runs: DoRuns<'a>,
    /// By size and by the seed's number, the failure or `None` for a pass. It holds only what was asked for, so that
    /// neither the number of workers nor a resumed folder changes the search.
    pub(super) outcomes: BTreeMap<usize, BTreeMap<u64, Option<FailedRun>>>,
    /// The sizes at which every seed passed.
    pub(super) passed: BTreeMap<usize, SweepSummary>,
}

impl Trials<'_> {
    /// Whether every seed passes at `size`.
    pub(super) fn passes(&mut self, size: usize) -> Result<bool, Error> {
        let sweep = self.run(size, Wanted::UntilFailure)?;
        let has_passed = self.first_failure(size).is_none();
        if has_passed {
            self.passed.insert(size, sweep.finish()?);
        }
        Ok(has_passed)
    }

    /// Those of `seeds` that fail at `size`, or have failed at a smaller one.
    pub(super) fn failing(&mut self, size: usize, seeds: &[u64]) -> Result<Vec<u64>, Error> {
        let has_run = |seed: &u64| self.outcomes.get(&size).is_some_and(|runs| runs.contains_key(seed));
        let open: Vec<u64> =
            seeds.iter().copied().filter(|seed| !has_run(seed) && !self.has_failed(size, *seed)).collect();
        if !open.is_empty() {
            self.run(size, Wanted::Only(open))?;
        }
        Ok(seeds.iter().copied().filter(|&seed| self.has_failed(size, seed)).collect())
    }

    pub(super) fn first_failure(&self, size: usize) -> Option<&FailedRun> {
        self.outcomes.get(&size)?.values().flatten().next()
    }

    /// Each size that was tried, the smallest first.
    pub(super) fn tried(&self, users_per_size: usize) -> Vec<TriedSize> {
        let sizes = self.outcomes.iter().map(|(&size, runs)| TriedSize {
            users: size * users_per_size,
            runs: runs.len() as u64,
            failed: runs.values().flatten().count() as u64,
            failure: self.first_failure(size).cloned(),
        });
        sizes.collect()
    }

    fn has_failed(&self, up_to_size: usize, seed: u64) -> bool {
        self.outcomes.range(..=up_to_size).any(|(_, runs)| runs.get(&seed).is_some_and(Option::is_some))
    }

    fn run(&mut self, size: usize, wanted: Wanted) -> Result<SharedSweep, Error> {
        let sweep = Sweep::new(self.growth.grown(self.scenario, size)?).seeds(self.seeds);
        let sweep = self.jobs.into_iter().fold(sweep, Sweep::jobs);
        let folder = self.folder.as_ref().map(|folder| folder.join(size.to_string()));
        let sweep = SharedSweep::open(&sweep, folder.as_deref())?.wanting(wanted)?;
        let mut sweep = (self.do_runs)(sweep, &format!("{} at size {size}", self.name))?;
        self.outcomes.entry(size).or_default().extend(sweep.outcomes()?);
        Ok(sweep)
    }
}
