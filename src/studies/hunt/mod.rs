//! The search for a failing case, which is then made as mild and as small as it can be.

mod boundary;
mod save;
mod search;
mod shrink;
mod space;
mod summary;
mod trial;

use std::path::Path;

pub use boundary::Boundary;
use boundary::Scan;
use search::Search;
use space::Space;
pub use summary::{FailingCase, HuntSummary, SearchedRange};

use super::attempt::workers;
use super::values::tidy_path;
use crate::output::files::{WholeFile, write_whole};
use crate::{Error, InputError, Scenario};

/// A search of ranges, seeds and the times of events for a run that breaks an expectation.
///
/// ```
/// let scenario = gridbit::Scenario::load("scenarios/guard.ron")?;
/// let summary = gridbit::studies::Hunt::new(scenario).vary("channel.latency", "0s..30s").runs(50).run()?;
/// assert!(!summary.found, "{summary}");
/// # Ok::<(), gridbit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Hunt {
    scenario: Scenario,
    ranges: Vec<(String, String)>,
    most_runs: u64,
    moves_events: bool,
    jobs: Option<usize>,
}

impl Hunt {
    pub(crate) const DEFAULT_RUNS: u64 = 1000;

    /// A hunt of up to 1,000 runs over seeds and the times of events. The scenario's seed decides its course.
    pub fn new(scenario: Scenario) -> Self {
        Self { scenario, ranges: Vec::new(), most_runs: Self::DEFAULT_RUNS, moves_events: true, jobs: None }
    }

    /// Also searches one field, as `--vary PATH=LOW..HIGH` does: `vary("channel.latency", "0s..30s")`.
    pub fn vary(mut self, path: &str, range: &str) -> Self {
        self.ranges.push((tidy_path(path), range.to_owned()));
        self
    }

    /// Gives up after this many runs. Finding the boundary and shrinking take runs of their own.
    pub fn runs(self, most_runs: u64) -> Self {
        Self { most_runs, ..self }
    }

    /// Leaves events at the times that the scenario gives them.
    pub fn fixed_events(self) -> Self {
        Self { moves_events: false, ..self }
    }

    /// Uses this many threads in place of one for each core. The results stay the same.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// Searches, and shrinks what it finds.
    pub fn run(&self) -> Result<HuntSummary, Error> {
        self.pursue(None, &|_| {})
    }

    /// As [`run`](Self::run), and writes any failing case as a scenario at `path`.
    pub fn run_and_save(&self, path: impl AsRef<Path>) -> Result<HuntSummary, Error> {
        self.pursue(Some(path.as_ref()), &|_| {})
    }

    /// `progress` is told how many runs the search has made.
    pub(crate) fn pursue(&self, save_as: Option<&Path>, progress: &dyn Fn(u64)) -> Result<HuntSummary, Error> {
        if self.most_runs == 0 {
            return Err(InputError::new("a hunt of 0 runs would try nothing", "ask for 1 or more").into());
        }
        let space = Space::check(self)?;
        let pool = workers(self.jobs)?;
        // A file that cannot be written is found before a long search, and no draft is left if that is interrupted.
        if let Some(path) = save_as.filter(|path| !path.exists() || path.is_file() || path.is_dir()) {
            drop(WholeFile::create(path, &space.inputs)?);
        }

        let mut search = Search::new(&space, &pool, self.most_runs);
        let scan = (self.ranges.len() == 1).then(|| Scan::new(&space, &mut search));
        let findings = search.finish(progress);
        let boundary = scan.map(|scan| scan.boundary(&space, findings.failure.as_ref()));
        let mut summary = HuntSummary::new(&space, &findings, boundary);
        if let Some(failure) = &findings.failure {
            let shrunk = shrink::shrink(&space, failure, findings.closest.map(|trial| trial.point))?;
            let mut case = FailingCase::new(&space, failure, &shrunk);
            case.scenario = save::text(&space, &shrunk, &case, save_as.unwrap_or(self.scenario.path()))?;
            if let Some(path) = save_as {
                write_whole(path, &space.inputs, case.scenario.as_bytes())?;
                case.saved = Some(path.display().to_string());
            }
            summary.case = Some(case);
        }
        Ok(summary)
    }
}
