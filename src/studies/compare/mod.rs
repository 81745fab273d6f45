//! Several codes on one scenario, with the planner and the best schedule as benchmarks.

mod report;
mod text;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use gridbit_models::optimum::{BestSchedule, NoSchedule};
use gridbit_models::simulation::{Simulation, Stopped};
use rayon::prelude::*;
use report::{Overlay, comparison_page};
use serde::Serialize;

use super::FORMAT_VERSION;
use super::attempt::{changed, contained, reason, replay_command, workers};
use super::meters::METERED;
use super::values::split_list;
use crate::output::files::write_whole;
use crate::output::report::FILE_NAME as REPORT_FILE;
use crate::output::{ResultFolder, json};
use crate::run::Observer;
use crate::scenario::Plan;
use crate::{Check, Error, GRIDBIT_VERSION, InputError, Scenario, Summary};

const PLANNER: &str = "Planner";
/// A longer run is compared with the planner's in this many spans of ticks.
const MOST_SPANS: u64 = 100_000;
const TICKS_BETWEEN_REPORTS: u64 = 256;

/// Several codes on one scenario. Each meets the same users, and the same draws of the channel and the meters.
///
/// ```
/// let scenario = gridbit::Scenario::load("scenarios/guard.ron")?;
/// let summary = gridbit::studies::Comparison::new(scenario).code("Adaptive(epsilon_kw: 1)").code("Aimd").run()?;
/// assert_eq!(summary.codes[2].code, "Planner");
/// # Ok::<(), gridbit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Comparison {
    scenario: Scenario,
    codes: Vec<String>,
    has_benchmarks: bool,
}

/// What a [`Comparison`] came to. `Display` gives the table of `gridbit compare`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[must_use = "a comparison fails nothing by itself: look at `passed`"]
pub struct ComparisonSummary {
    /// The version of this format.
    pub version: u32,
    /// The version of Gridbit that ran it.
    pub gridbit: String,
    /// The scenario's name.
    pub name: String,
    /// The seed of every run.
    pub seed: u64,
    /// Whether every code that was asked for met every expectation.
    pub passed: bool,
    /// The codes in the order given, and then the planner unless it was among them or benchmarks were left out.
    pub codes: Vec<ComparedCode>,
    /// The warnings of the codes that were asked for. One that not all of them have starts with its code.
    pub warnings: Vec<String>,
    /// The most that any schedule could give the cars with no limit exceeded, if all other users drew their least.
    pub most_deliverable_kwh: Option<f64>,
    /// Whether that is only an estimate, as it is on an AC feeder.
    pub is_most_deliverable_estimated: bool,
    /// Remarks on the comparison itself. Each run has its own too.
    pub notes: Vec<String>,
}

/// One code of a [`ComparisonSummary`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ComparedCode {
    /// The code as it was given.
    pub code: String,
    /// Whether this is the planner, added only to be measured against.
    pub is_yardstick: bool,
    /// Whether it met every expectation.
    pub passed: bool,
    /// Why it did not.
    pub reason: Option<String>,
    /// The mean distance of its controlled load at the source from the planner's, above or below.
    pub planner_distance_kw: Option<f64>,
    /// The command that runs it alone.
    pub replay: String,
    /// Its run, unless that stopped before its end.
    pub summary: Option<Summary>,
}

/// A comparison with every code checked.
pub(crate) struct Entrants {
    entrants: Vec<Entrant>,
    inputs: Vec<PathBuf>,
    has_benchmarks: bool,
}

struct Entrant {
    code: String,
    is_yardstick: bool,
    scenario: Scenario,
    check: Check,
}

impl Comparison {
    /// A comparison that has no code yet.
    pub fn new(scenario: Scenario) -> Self {
        Self { scenario, codes: Vec::new(), has_benchmarks: true }
    }

    /// Adds a code as a scenario would have it, or several with commas between them.
    pub fn code(mut self, code: &str) -> Self {
        self.codes.extend(split_list(code).into_iter().map(str::to_owned));
        self
    }

    /// Leaves out the planner and the best schedule, which can take longer than the codes on a large feeder.
    pub fn without_benchmarks(self) -> Self {
        Self { has_benchmarks: false, ..self }
    }

    /// Runs each code.
    pub fn run(&self) -> Result<ComparisonSummary, Error> {
        self.check()?.run(None, &|_| {})
    }

    /// Runs each code, and writes the report, the summary and a folder of results for each into `folder`.
    pub fn run_into(&self, folder: impl AsRef<Path>) -> Result<ComparisonSummary, Error> {
        self.check()?.run(Some(folder.as_ref()), &|_| {})
    }

    pub(crate) fn check(&self) -> Result<Entrants, InputError> {
        if self.codes.is_empty() {
            return Err(InputError::new("there is no code to compare", "name some, as in `--code Turns Aimd`"));
        }
        let has_planner = self.codes.iter().any(|code| name_of(code) == PLANNER);
        let benchmark = (self.has_benchmarks && !has_planner).then_some((PLANNER, true));
        let (mut entrants, mut inputs) = (Vec::new(), Vec::new());
        for (code, is_yardstick) in self.codes.iter().map(|code| (code.as_str(), false)).chain(benchmark) {
            let scenario = changed(&self.scenario, &[("supplier.code".to_owned(), code.to_owned())])?;
            let plan = scenario.plan()?;
            inputs.extend(plan.inputs);
            entrants.push(Entrant { code: code.to_owned(), is_yardstick, scenario, check: plan.check });
        }
        Ok(Entrants { entrants, inputs, has_benchmarks: self.has_benchmarks })
    }
}

fn name_of(code: &str) -> &str {
    code.split(|character: char| !character.is_alphanumeric() && character != '_').next().unwrap_or_default()
}

impl Entrants {
    /// Ticks in all the runs.
    pub(crate) fn ticks(&self) -> u64 {
        self.entrants.iter().map(|entrant| entrant.check.ticks).sum()
    }

    /// Runs each code, and tells `progress` how many ticks are done.
    pub(crate) fn run(
        &self,
        folder: Option<&Path>,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<ComparisonSummary, Error> {
        let Some(folder) = folder else { return Ok(self.observe(progress, |_, _| Ok(()))?.0) };
        let (summary, observers) = self.observe(progress, |index, plan| {
            let name = format!("{}-{}", index + 1, name_of(&self.entrants[index].code));
            Ok((ResultFolder::create(&folder.join(&name), plan)?, Overlay::new(plan, self.entrants.len(), name)))
        })?;
        let overlays: Vec<Overlay> = observers.into_iter().map(|(_, overlay)| overlay).collect();
        let page = comparison_page(&summary, &overlays, self.entrants[0].scenario.document().text());
        write_whole(&folder.join(REPORT_FILE), &self.inputs, page.as_bytes())?;
        write_whole(&folder.join("summary.json"), &self.inputs, json(&summary).as_bytes())?;
        Ok(summary)
    }

    /// Runs each code under the observer that `attach` makes from its number and plan, and hands those back in order.
    fn observe<O: Observer + Send>(
        &self,
        progress: &(dyn Fn(u64) + Sync),
        attach: impl Fn(usize, &Plan) -> io::Result<O> + Sync,
    ) -> Result<(ComparisonSummary, Vec<O>), Error> {
        let ticks_done = AtomicU64::new(0);
        let advance = |ticks| progress(ticks_done.fetch_add(ticks, Ordering::Relaxed) + ticks);
        let run = |(index, entrant): (usize, &Entrant)| -> Result<_, Error> {
            let plan = entrant.scenario.plan()?;
            let mut observers = (Trace::new(plan.check.ticks, &advance), attach(index, &plan)?);
            // A code that stops or panics has failed; a file that cannot be written ends the study.
            let result = match contained(|| Ok(plan.run(&mut observers))) {
                Ok(Err(error)) if !is_stop(&error) => return Err(error),
                result => result.flatten(),
            };
            let (trace, observer) = observers;
            let steered_kw = result.is_ok().then_some(trace.sums_kw);
            Ok(((result, steered_kw), observer))
        };
        let run_all = || self.entrants.par_iter().enumerate().map(run).collect::<Result<(Vec<_>, Vec<O>), Error>>();
        let (runs, best) = workers(None)?.join(run_all, || self.best_schedule());
        let (runs, observers) = runs?;

        let planner = self.entrants.iter().position(|entrant| name_of(&entrant.code) == PLANNER);
        let planner_kw = planner.and_then(|index| runs[index].1.clone());
        let compared = self.entrants.iter().zip(runs).map(|(entrant, (result, steered_kw))| ComparedCode {
            code: entrant.code.clone(),
            is_yardstick: entrant.is_yardstick,
            passed: result.as_ref().is_ok_and(|summary| summary.passed),
            reason: reason(&result),
            planner_distance_kw: steered_kw.zip(planner_kw.as_ref()).map(|(own_kw, planner_kw)| {
                let distances_kw = own_kw.iter().zip(planner_kw).map(|(own, planner)| (own - planner).abs());
                distances_kw.sum::<f64>() / entrant.check.ticks as f64
            }),
            replay: replay_command(&entrant.scenario, &[], entrant.check.seed),
            summary: result.ok(),
        });
        let codes: Vec<ComparedCode> = compared.collect();
        let Check { name, seed, .. } = self.entrants[0].check.clone();
        let passed = codes.iter().all(|code| code.passed || code.is_yardstick);
        let (gridbit, warnings) = (GRIDBIT_VERSION.to_owned(), warnings_of(&codes));
        let (best, notes) = match best? {
            Ok(best) => (best, Vec::new()),
            Err(cause) => (None, vec![format!("the best schedule is left out: {cause}")]),
        };
        let summary = ComparisonSummary {
            version: FORMAT_VERSION,
            gridbit,
            name,
            seed,
            passed,
            most_deliverable_kwh: best.map(|best| most_deliverable_kwh(best, &codes)),
            is_most_deliverable_estimated: best.is_some_and(|best| best.is_estimate),
            codes,
            warnings,
            notes,
        };
        Ok((summary, observers))
    }

    fn best_schedule(&self) -> Result<Result<Option<BestSchedule>, NoSchedule>, InputError> {
        if !self.has_benchmarks {
            return Ok(Ok(None));
        }
        // A schedule must keep to every limit, whichever the supplier meters.
        let mut scenario = self.entrants[0].scenario.clone();
        if scenario.document().get(METERED).is_some() {
            scenario = scenario.set(METERED, "None")?;
        }
        Ok(scenario.plan()?.setup.best_schedule())
    }
}

/// An estimate is no less than what a code was seen to deliver safely.
fn most_deliverable_kwh(best: BestSchedule, codes: &[ComparedCode]) -> f64 {
    let runs = codes.iter().filter(|_| best.is_estimate).flat_map(|code| &code.summary);
    let safe = runs.filter(|run| run.overloads + run.unsolved_steps == 0);
    safe.filter_map(|run| run.service.total.energy_delivered_kwh).fold(best.energy_kwh, f64::max)
}

fn warnings_of(codes: &[ComparedCode]) -> Vec<String> {
    let runs =
        || codes.iter().filter(|code| !code.is_yardstick).filter_map(|code| Some((code, code.summary.as_ref()?)));
    let mut warnings = Vec::new();
    for (code, run) in runs() {
        for warning in &run.warnings {
            let is_common = runs().all(|(_, other)| other.warnings.contains(warning));
            let text = if is_common { warning.clone() } else { format!("{}: {warning}", code.code) };
            warnings.extend((!warnings.contains(&text)).then_some(text));
        }
    }
    warnings
}

fn is_stop(error: &Error) -> bool {
    matches!(error, Error::Unfinished(error) if error.get_ref().is_some_and(|cause| cause.is::<Stopped>()))
}

/// The controlled load at the source, summed over each span of ticks.
struct Trace<'a> {
    sums_kw: Vec<f64>,
    span_ticks: u64,
    advance: &'a dyn Fn(u64),
}

impl<'a> Trace<'a> {
    fn new(ticks: u64, advance: &'a dyn Fn(u64)) -> Self {
        let span_ticks = ticks.div_ceil(MOST_SPANS);
        Self { sums_kw: vec![0.0; ticks.div_ceil(span_ticks) as usize], span_ticks, advance }
    }
}

impl Observer for Trace<'_> {
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()> {
        self.sums_kw[(index / self.span_ticks) as usize] += simulation.limit(0).controlled_kw;
        if (index + 1).is_multiple_of(TICKS_BETWEEN_REPORTS) {
            (self.advance)(TICKS_BETWEEN_REPORTS);
        }
        Ok(())
    }
}
