//! What a sweep comes to, as `--json` prints it.

use std::collections::BTreeMap;
use std::io;

use serde::Serialize;

use super::plan::changes;
use super::revision;
use super::statistics::{Histogram, failure_rate_upper};
use super::{Axis, Quantiles, Row, Store, SweepPlan};
use crate::GRIDBIT_VERSION;
use crate::studies::attempt::replay_command;
use crate::studies::warnings::Warnings;
use crate::studies::{FORMAT_VERSION, Verdict};

/// A cell lists at most this many failures, and a very large sweep fewer.
const MOST_LISTED_IN_CELL: usize = 20;
const MOST_LISTED: usize = 10_000;
pub(crate) const SEED_CHANGED_NOTHING: &str = "the seed changed no measure, so more seeds may only repeat the same run";

/// The failures and measures of a [`Sweep`](super::Sweep). `Display` gives the text of `gridbit sweep`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[must_use = "a sweep fails nothing by itself: look at `passed`"]
pub struct SweepSummary {
    /// The version of this format, and of the files written beside it.
    pub version: u32,
    /// The version of Gridbit that wrote this summary.
    pub gridbit: String,
    /// The scenario's name.
    pub name: String,
    /// Whether every run met every expectation.
    pub passed: bool,
    /// Runs in all.
    pub runs: u64,
    /// Those that did not pass.
    pub failed: u64,
    /// How many runs each revision of the results made. A folder keeps the runs that another release left in it.
    pub runs_by_revision: BTreeMap<u32, u64>,
    /// Runs in each cell.
    pub seeds: u64,
    /// The varied fields.
    pub axes: Vec<Axis>,
    /// One for each combination of values, with the last axis changing fastest.
    pub cells: Vec<Cell>,
    /// Whatever could hide an overload or make a pass hollow: the first of each kind. Each is among the notes too.
    pub warnings: Vec<String>,
    /// What the user should know of the input.
    pub notes: Vec<String>,
}

/// The runs of one combination of values.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cell {
    /// The value at each varied path.
    pub values: BTreeMap<String, String>,
    /// How many there were.
    pub runs: u64,
    /// Those that did not pass, `errors` included.
    pub failed: u64,
    /// Those that were invalid or stopped, and so have no measures.
    pub errors: u64,
    /// Those that had a warning.
    pub warned: u64,
    /// With 95 % confidence, the share of seeds that fail is no higher (one-sided Clopper-Pearson).
    pub failure_rate_upper: f64,
    /// The largest excess over a limit.
    pub peak_overload_kw: Option<Quantiles>,
    /// The highest load of any limit, as a multiple of that limit.
    pub peak_loading: Option<Quantiles>,
    /// What controlled users drew, over the most that they wanted and the limits allowed.
    pub utilisation: Option<Quantiles>,
    /// The share of its need that the worst-served user got.
    pub served_share: Option<Quantiles>,
    /// The first failures. The table of rows has them all.
    pub failures: Vec<FailedRun>,
}

/// A run that did not pass.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FailedRun {
    /// Its seed.
    pub seed: u64,
    /// How it ended.
    pub verdict: Verdict,
    /// Why, in one line.
    pub reason: String,
    /// The command that runs it again, from the folder in which the sweep was started.
    pub replay: String,
}

impl FailedRun {
    pub(super) fn of(plan: &SweepPlan, row: &Row) -> Self {
        let replay = replay_command(plan.scenario(), &changes(&plan.axes, row.cell), row.seed);
        Self { seed: row.seed, verdict: row.verdict, reason: row.reason.clone().unwrap_or_default(), replay }
    }
}

impl SweepSummary {
    pub(super) fn of(plan: &SweepPlan, store: &mut Store) -> io::Result<Self> {
        let (mut warnings, mut runs_by_revision) = (plan.survey.warnings.clone(), BTreeMap::new());
        let cells = (0..plan.cells())
            .map(|cell| Cell::of(plan, store, cell, &mut warnings, &mut runs_by_revision))
            .collect::<io::Result<Vec<_>>>()?;
        let failed = cells.iter().map(|cell| cell.failed).sum();
        let warnings: Vec<String> =
            revision::warning(&runs_by_revision).into_iter().chain(warnings.into_vec()).collect();
        let mut notes: Vec<String> = warnings.iter().chain(&plan.survey.notes).cloned().collect();
        if plan.sweep.seeds > 1 && cells.iter().all(Cell::is_uniform) {
            notes.push(SEED_CHANGED_NOTHING.to_owned());
        }
        Ok(Self {
            version: FORMAT_VERSION,
            gridbit: GRIDBIT_VERSION.to_owned(),
            name: plan.survey.name.clone(),
            passed: failed == 0 && (warnings.is_empty() || !plan.sweep.denies_warnings),
            runs: plan.runs(),
            failed,
            runs_by_revision,
            seeds: plan.sweep.seeds,
            axes: plan.axes.clone(),
            cells,
            warnings,
            notes,
        })
    }
}

impl Cell {
    fn of(
        plan: &SweepPlan,
        store: &mut Store,
        cell: usize,
        warnings: &mut Warnings,
        runs_by_revision: &mut BTreeMap<u32, u64>,
    ) -> io::Result<Self> {
        let (runs, changes) = (plan.sweep.seeds, changes(&plan.axes, cell));
        let most_listed = (MOST_LISTED / plan.cells()).clamp(1, MOST_LISTED_IN_CELL);
        let (mut failed, mut errors, mut warned, mut failures) = (0, 0, 0, Vec::new());
        let mut histograms: [Histogram; 4] = Default::default();
        for repeat in 0..runs {
            let row = store.row(cell as u64 * runs + repeat)?;
            *runs_by_revision.entry(row.results_revision).or_default() += 1;
            warned += u64::from(!row.warnings.is_empty());
            warnings.add(&row.warnings);
            if row.verdict != Verdict::Passed {
                failed += 1;
                if failures.len() < most_listed {
                    failures.push(FailedRun::of(plan, &row));
                }
            }
            let Some(run) = row.measures else {
                errors += 1;
                continue;
            };
            let values = [Some(run.peak_overload_kw), Some(run.peak_loading), run.utilisation, run.served_share];
            for (histogram, value) in histograms.iter_mut().zip(values) {
                value.into_iter().for_each(|value| histogram.add(value));
            }
        }
        let [peak_overload_kw, peak_loading, utilisation, served_share] = histograms.map(|each| each.quantiles());
        Ok(Self {
            values: changes.into_iter().collect(),
            runs,
            failed,
            errors,
            warned,
            failure_rate_upper: failure_rate_upper(failed, runs),
            peak_overload_kw,
            peak_loading,
            utilisation,
            served_share,
            failures,
        })
    }

    fn is_uniform(&self) -> bool {
        let measures = [self.peak_overload_kw, self.peak_loading, self.utilisation, self.served_share];
        [0, self.runs].contains(&self.failed) && measures.iter().flatten().all(|spread| spread.min == spread.max)
    }
}
