//! A checked sweep: its numbered runs, and doing those that a store lacks.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::fingerprint::Fingerprint;
use super::{Row, Run, Store, Sweep, SweepSummary, export};
use crate::output::files::write_whole;
use crate::output::verdict::other_notes;
use crate::output::{json, report};
use crate::studies::attempt::{changed, contained, workers};
use crate::studies::values::{Range, check_distinct, refusal};
use crate::studies::warnings::Warnings;
use crate::{Error, InputError, Scenario};

const MOST_CELLS: usize = 100_000;
pub(crate) const MOST_RUNS: u64 = 1_000_000_000;
const MOST_NOTES: usize = 20;
/// Cells that are checked at once, which bounds what is held of them.
const CELLS_AT_ONCE: usize = 256;

/// One varied field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Axis {
    /// Its dotted path.
    pub path: String,
    /// Its values, as `--set` takes them.
    pub values: Vec<String>,
}

/// A sweep that has been checked. Run number `cell * seeds + repeat` has that cell's values, and its first seed plus
/// `repeat`. Cells count through the last axis fastest.
#[derive(Debug)]
pub(crate) struct SweepPlan {
    pub(super) sweep: Sweep,
    pub(super) axes: Vec<Axis>,
    pub(super) survey: Survey,
    pub(super) fingerprint: Fingerprint,
}

/// What checking every cell showed.
#[derive(Debug, Default)]
pub(super) struct Survey {
    pub(super) name: String,
    /// One for each cell; absent where it is invalid.
    first_seeds: Vec<Option<u64>>,
    inputs: Vec<PathBuf>,
    pub(super) warnings: Warnings,
    /// Those that are not warnings.
    pub(super) notes: BTreeSet<String>,
}

impl Sweep {
    /// Checks every cell, without running any.
    pub(crate) fn plan(&self) -> Result<SweepPlan, Error> {
        // The runs must see the files that the fingerprint does, and not what an earlier run read of them.
        let scenario = self.scenario.with_present_files();
        check_distinct(&self.varied.iter().map(|(path, _)| path.as_str()).collect::<Vec<_>>())?;
        let axes = self.varied.iter().map(|(path, values)| Axis::read(&scenario, path, values));
        let axes = axes.collect::<Result<Vec<_>, _>>()?;
        let cells = axes.iter().fold(1_usize, |cells, axis| cells.saturating_mul(axis.values.len()));
        if cells > MOST_CELLS {
            let cause = format!("the sweep has more than {MOST_CELLS} combinations");
            return Err(InputError::new(cause, "vary fewer fields, or take longer steps").into());
        }
        if !(1..=MOST_RUNS).contains(&self.seeds.saturating_mul(cells as u64)) {
            let remedy = format!("a sweep has at most {MOST_RUNS} runs: ask for 1 to {}", MOST_RUNS / cells as u64);
            return Err(InputError::new(format!("the sweep cannot have {} seeds", self.seeds), remedy).into());
        }
        let survey = workers(self.jobs)?.install(|| Survey::of(&scenario, &axes, cells))?;
        let fingerprint = Fingerprint::of(&scenario, &axes, &survey.inputs)?;
        Ok(SweepPlan { sweep: Self { scenario, ..self.clone() }, axes, survey, fingerprint })
    }
}

impl Axis {
    fn read(scenario: &Scenario, path: &str, given: &[String]) -> Result<Self, InputError> {
        if path == "seed" && scenario.chosen_seed().is_some() {
            return Err(refusal(path, "`--seed` would hide these values", "give one or the other"));
        }
        if given.is_empty() || given.iter().any(|value| value.trim().is_empty()) {
            return Err(refusal(path, "a value is missing", "write them as in `channel.latency=1s,5s`"));
        }
        let mut values = Vec::new();
        for text in given {
            match Range::read(scenario, path, text)? {
                None => values.push(text.trim().to_owned()),
                Some(range) => {
                    values.extend(range.stepped(MOST_CELLS.saturating_sub(values.len())).ok_or_else(|| {
                        refusal(path, format!("there are more than {MOST_CELLS} values"), "take a longer step")
                    })?)
                }
            }
        }
        Ok(Self { path: path.to_owned(), values })
    }
}

/// The place of `cell` on each axis.
pub(super) fn places(axes: &[Axis], mut cell: usize) -> Vec<usize> {
    let mut places = vec![0; axes.len()];
    for (place, axis) in places.iter_mut().zip(axes).rev() {
        (cell, *place) = (cell / axis.values.len(), cell % axis.values.len());
    }
    places
}

/// The paths and values of `cell`. A whole comes before its parts, which it would otherwise overwrite.
pub(super) fn changes(axes: &[Axis], cell: usize) -> Vec<(String, String)> {
    let mut changes: Vec<(String, String)> = Vec::new();
    for (axis, place) in axes.iter().zip(places(axes, cell)) {
        let first_part = changes.iter().position(|(path, _)| path.starts_with(&format!("{}.", axis.path)));
        changes.insert(first_part.unwrap_or(changes.len()), (axis.path.clone(), axis.values[place].clone()));
    }
    changes
}

impl Survey {
    /// Refuses a value that is invalid in each of its cells. Other invalid cells are left to count as failed.
    fn of(scenario: &Scenario, axes: &[Axis], cells: usize) -> Result<Self, Error> {
        let check = |cell: usize| {
            contained(|| Ok(changed(scenario, &changes(axes, cell))?.plan().map(|plan| (plan.check, plan.inputs))?))
        };
        let (mut survey, mut inputs) = (Self::default(), BTreeSet::new());
        let mut is_usable: Vec<Vec<bool>> = axes.iter().map(|axis| vec![false; axis.values.len()]).collect();
        for start in (0..cells).step_by(CELLS_AT_ONCE) {
            let checks: Vec<_> = (start..cells.min(start + CELLS_AT_ONCE)).into_par_iter().map(check).collect();
            for (cell, checked) in (start..).zip(checks) {
                survey.first_seeds.push(checked.as_ref().ok().map(|(check, _)| check.seed));
                let Ok((check, read)) = checked else { continue };
                is_usable.iter_mut().zip(places(axes, cell)).for_each(|(values, place)| values[place] = true);
                inputs.extend(read);
                survey.warnings.add(&check.warnings);
                survey.notes.extend(
                    other_notes(&check.notes, &check.warnings)
                        .into_iter()
                        .take(MOST_NOTES.saturating_sub(survey.notes.len())),
                );
                if survey.name.is_empty() {
                    survey.name = check.name;
                }
            }
        }
        // The cell with the fewest bad values has the clearest message.
        let bad_values = |cell: &usize| is_usable.iter().zip(places(axes, *cell)).filter(|(is, at)| !is[*at]).count();
        let refused = (0..cells).filter(|cell| axes.is_empty() || bad_values(cell) > 0).min_by_key(bad_values);
        if let Some(cell) = refused.filter(|cell| survey.first_seeds[*cell].is_none()) {
            check(cell)?;
        }
        Ok(Self { inputs: inputs.into_iter().collect(), ..survey })
    }
}

impl SweepPlan {
    /// How many runs it has.
    pub(crate) fn runs(&self) -> u64 {
        self.cells() as u64 * self.sweep.seeds
    }

    pub(super) fn cells(&self) -> usize {
        self.survey.first_seeds.len()
    }

    /// The scenario that each run starts from.
    pub(super) fn scenario(&self) -> &Scenario {
        &self.sweep.scenario
    }

    pub(super) fn is_valid(&self, cell: usize) -> bool {
        self.survey.first_seeds[cell].is_some()
    }

    /// Every file that a run reads, the scenario's own included.
    pub(super) fn inputs(&self) -> &[PathBuf] {
        &self.survey.inputs
    }

    /// Run number `number`, if there is one.
    pub(super) fn run_number(&self, number: u64) -> Option<Run> {
        let (cell, repeat) = (usize::try_from(number / self.sweep.seeds).ok()?, number % self.sweep.seeds);
        let first_seeds = &self.survey.first_seeds;
        let first_seed = first_seeds.get(cell)?.or_else(|| first_seeds.iter().find_map(|seed| *seed))?;
        Some(Run { cell, repeat, seed: first_seed.wrapping_add(repeat), changes: changes(&self.axes, cell) })
    }

    /// Does the runs that `folder` lacks, here, and finishes. `progress` is told how many runs are stored, at the
    /// start and after each; an error from it ends the sweep.
    pub(crate) fn run(
        &self,
        folder: Option<&Path>,
        progress: &(dyn Fn(u64) -> io::Result<()> + Sync),
    ) -> Result<SweepSummary, Error> {
        let mut store = Store::open(self, folder)?;
        self.fill(&mut store, progress)?;
        self.finish(&mut store)
    }

    /// Does the runs that `store` wants and lacks, here.
    pub(super) fn fill(
        &self,
        store: &mut Store,
        progress: &(dyn Fn(u64) -> io::Result<()> + Sync),
    ) -> Result<(), Error> {
        progress(store.stored())?;
        // The store, and the number from which runs have not been handed out.
        let shared = Mutex::new((store, 0));
        let exchange = |finished: Option<Row>| -> io::Result<Option<Run>> {
            let (store, next) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
            // If anything fails here, no worker gets another run.
            let from = std::mem::replace(next, u64::MAX);
            self.scenario().interrupt().check()?;
            if let Some(row) = finished {
                store.add(&row)?;
                progress(store.stored())?;
            }
            let number = store.next_missing(from)?;
            *next = number.map_or(u64::MAX, |number| number + 1);
            Ok(number.and_then(|number| self.run_number(number)))
        };
        let work = || -> io::Result<()> {
            let mut finished = None;
            while let Some(run) = exchange(finished.take())? {
                finished = Some(run.row(self.scenario()));
            }
            Ok(())
        };
        let ends = workers(self.sweep.jobs)?.broadcast(|_| work());
        Ok(ends.into_iter().collect::<io::Result<()>>()?)
    }

    /// Makes the new rows last, unless an input has changed under them.
    pub(super) fn confirm(&self, store: &mut Store) -> Result<(), Error> {
        let now = Fingerprint::of(self.scenario(), &self.axes, self.inputs())?;
        if let Some(change) = self.fingerprint.difference(&now, self.scenario()) {
            store.take_back_new_rows()?;
            let cause = format!("{change} while the sweep ran, so its new runs were dropped");
            return Err(InputError::new(cause, "leave the inputs alone until the sweep has ended").into());
        }
        Ok(store.sync()?)
    }

    /// Sums up a store that has every run. If it is in a folder, writes the rows, the report and the summary beside it.
    pub(super) fn finish(&self, store: &mut Store) -> Result<SweepSummary, Error> {
        self.confirm(store)?;
        let summary = SweepSummary::of(self, store)?;
        if let Some(folder) = store.folder().map(Path::to_owned) {
            export::write_rows(self, store, &folder)?;
            let page = super::report::sweep_page(
                &summary,
                self.scenario().document().text(),
                self.run_number(0).map(|run| run.seed),
            );
            write_whole(&folder.join(report::FILE_NAME), self.inputs(), page.as_bytes())?;
            write_whole(&folder.join("summary.json"), self.inputs(), json(&summary).as_bytes())?;
        }
        Ok(summary)
    }
}
