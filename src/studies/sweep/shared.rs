//! A sweep whose runs are done elsewhere, in batches. Batches and their rows travel as JSON.

use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::revision::{self, RESULTS_REVISION};
use super::{FailedRun, Row, Run, Store, Sweep, SweepPlan, SweepSummary, Wanted};
use crate::GRIDBIT_VERSION;
use crate::studies::Verdict;
use crate::{Error, InputError, Scenario};

/// Has the cluster at an address do the runs that a sweep lacks, with so many batches at once.
pub type Cluster<'a> = &'a dyn Fn(SharedSweep, &str, Option<usize>) -> Result<SharedSweep, Error>;

/// Hands out the runs that its store lacks, and takes their rows back in any order.
pub struct SharedSweep {
    plan: SweepPlan,
    store: Store,
    /// The number from which runs have not been handed out.
    next: u64,
    /// The runs that are neither stored nor wanted, as far as was known before any was done.
    unwanted: u64,
    /// Is told how many runs are stored.
    progress: Box<dyn Fn(u64) + Send + Sync>,
}

#[derive(Serialize, Deserialize)]
struct Batch {
    gridbit: String,
    #[serde(default = "revision::first")]
    results_revision: u32,
    runs: Vec<Run>,
}

impl SharedSweep {
    /// Checks the sweep, and opens its store in `folder`, or else a temporary one.
    pub fn open(sweep: &Sweep, folder: Option<&Path>) -> Result<Self, Error> {
        let plan = sweep.plan()?;
        Ok(Self { store: Store::open(&plan, folder)?, plan, next: 0, unwanted: 0, progress: Box::new(|_| ()) })
    }

    /// Hands out only these runs.
    pub(crate) fn wanting(mut self, wanted: Wanted) -> io::Result<Self> {
        self.store.wanted = wanted;
        let (mut missing, mut from) = (0, 0);
        while let Some(number) = self.store.next_missing(from)? {
            (missing, from) = (missing + 1, number + 1);
        }
        Ok(Self { unwanted: self.plan.runs() - self.store.stored() - missing, ..self })
    }

    /// Does its runs here after all.
    pub(crate) fn run_here(mut self) -> Result<Self, Error> {
        self.plan.fill(&mut self.store, &|stored| {
            (self.progress)(stored);
            Ok(())
        })?;
        Ok(self)
    }

    /// The number of each run that was wanted, and its failure if it had one. It is an error if a run is missing.
    pub(crate) fn outcomes(&mut self) -> Result<Vec<(u64, Option<FailedRun>)>, Error> {
        self.plan.confirm(&mut self.store)?;
        let (mut outcomes, mut from) = (Vec::new(), 0);
        while let Some(number) = self.store.next_wanted(from) {
            let row = self.store.row(number)?;
            outcomes.push((number, (row.verdict != Verdict::Passed).then(|| FailedRun::of(&self.plan, &row))));
            from = number + 1;
        }
        Ok(outcomes)
    }

    /// Tells `progress` from now on how many runs have come in.
    pub(crate) fn reporting(self, progress: impl Fn(u64) + Send + Sync + 'static) -> Self {
        let resumed = self.store.stored();
        Self { progress: Box::new(move |stored| progress(stored - resumed)), ..self }
    }

    /// How many runs it lacks.
    pub fn runs_left(&self) -> u64 {
        (self.plan.runs() - self.store.stored()).saturating_sub(self.unwanted)
    }

    /// The scenario's path, and its text with every change.
    pub fn scenario(&self) -> (&Path, &str) {
        (self.plan.scenario().path(), self.plan.scenario().document().text())
    }

    /// Every other file that a run reads.
    pub fn files(&self) -> io::Result<Vec<(PathBuf, Vec<u8>)>> {
        let others = self.plan.inputs().iter().filter(|path| *path != self.plan.scenario().path());
        others.map(|path| Ok((path.clone(), self.plan.scenario().read_input(path)?))).collect()
    }

    /// Up to `most` runs that have not been handed out, if any are left.
    pub fn next_batch(&mut self, most: usize) -> io::Result<Option<String>> {
        let mut runs = Vec::new();
        while runs.len() < most {
            let Some(number) = self.store.next_missing(self.next)? else { break };
            self.next = number + 1;
            match self.plan.run_number(number) {
                // Its files are not sent, so only here does it fail for its true reason.
                Some(run) if !self.plan.is_valid(run.cell) => self.store.add(&run.row(self.plan.scenario()))?,
                run => runs.extend(run),
            }
        }
        let batch = Batch { gridbit: GRIDBIT_VERSION.to_owned(), results_revision: RESULTS_REVISION, runs };
        Ok(if batch.runs.is_empty() { None } else { Some(serde_json::to_string(&batch)?) })
    }

    /// Stores what [`run_batch`] gave.
    pub fn add(&mut self, rows: &str) -> io::Result<()> {
        serde_json::from_str::<Vec<Row>>(rows)?.iter().try_for_each(|row| self.store.add(row))?;
        (self.progress)(self.store.stored());
        Ok(())
    }

    /// Sums up, and writes the result files. It is an error if a run is missing.
    pub fn finish(mut self) -> Result<SweepSummary, Error> {
        self.plan.finish(&mut self.store)
    }
}

/// Does a batch of a [`SharedSweep`], and gives its rows.
pub fn run_batch(scenario: &Scenario, batch: &str) -> Result<String, Error> {
    let Batch { gridbit, results_revision, runs } = serde_json::from_str(batch).map_err(io::Error::from)?;
    if gridbit != GRIDBIT_VERSION || results_revision != RESULTS_REVISION {
        let cause = format!(
            "a worker has Gridbit {GRIDBIT_VERSION} (revision {RESULTS_REVISION} of the results), and the sweep was \
             started with {gridbit} (revision {results_revision})"
        );
        return Err(InputError::new(cause, "install the same version everywhere").into());
    }
    let rows: Vec<Row> = runs.iter().map(|run| run.row(scenario)).collect();
    scenario.interrupt().check()?;
    Ok(serde_json::to_string(&rows).map_err(io::Error::from)?)
}
