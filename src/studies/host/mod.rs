//! How many users a feeder can host under each code. Each size that is tried is a sweep over the seeds.

mod growth;
pub(super) mod judging;
mod search;
mod summary;

use std::collections::BTreeMap;
use std::path::Path;

use growth::Growth;
pub use summary::{HostedCode, HostingSummary};

use super::attempt::contained;
use super::values::split_list;
use super::{FORMAT_VERSION, FailedRun, Sweep, SweepSummary, Verdict};
use crate::expect::Expectation;
use crate::output::files::write_whole;
use crate::output::json;
use crate::{Error, GRIDBIT_VERSION, InputError, Scenario};

/// Runs the sweep of one size, into a folder if there is one. It is also given a few words that name the sweep.
type RunSweep<'a> = &'a dyn Fn(&Sweep, Option<&Path>, &str) -> Result<SweepSummary, Error>;

/// Grows some groups together, and finds for each code the most users that meet every expectation on every seed.
///
/// ```no_run
/// let scenario = gridbit::Scenario::load("street.ron")?;
/// let summary = gridbit::studies::Hosting::new(scenario).group("cars").code("Uncontrolled, Turns").run()?;
/// println!("{} cars with no control", summary.codes[0].users);
/// # Ok::<(), gridbit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Hosting {
    scenario: Scenario,
    groups: Vec<String>,
    codes: Vec<String>,
    seeds: u64,
}

impl Hosting {
    pub(crate) const DEFAULT_SEEDS: u64 = 10;

    /// A study over ten seeds that has no group and no code yet.
    pub fn new(scenario: Scenario) -> Self {
        Self { scenario, groups: Vec::new(), codes: Vec::new(), seeds: Self::DEFAULT_SEEDS }
    }

    /// Adds a group to grow, by its `name`. Groups keep the proportions that they have in the scenario.
    pub fn group(mut self, name: &str) -> Self {
        self.groups.push(name.to_owned());
        self
    }

    /// Adds a code as a scenario would have it, or several with commas between them.
    pub fn code(mut self, code: &str) -> Self {
        self.codes.extend(split_list(code).into_iter().map(str::to_owned));
        self
    }

    /// Runs each size with this many seeds, counted up from the scenario's.
    pub fn seeds(self, seeds: u64) -> Self {
        Self { seeds, ..self }
    }

    /// Runs it, and keeps only the summary.
    pub fn run(&self) -> Result<HostingSummary, Error> {
        self.run_with(None, &run_quietly)
    }

    /// Runs what `folder` does not hold yet, and writes the summary there.
    pub fn run_into(&self, folder: impl AsRef<Path>) -> Result<HostingSummary, Error> {
        self.run_with(Some(folder.as_ref()), &run_quietly)
    }

    pub(crate) fn run_with(&self, folder: Option<&Path>, run_sweep: RunSweep) -> Result<HostingSummary, Error> {
        if self.groups.is_empty() || self.codes.is_empty() {
            let remedy = "name both, as in `--group cars --code Uncontrolled Turns`";
            return Err(InputError::new("a hosting study needs a group and a code", remedy).into());
        }
        let scenarios = self.codes.iter().map(|code| self.scenario.clone().set("supplier.code", code));
        let scenarios = scenarios.collect::<Result<Vec<_>, _>>()?;
        // A mistake in the last code must not wait for the search of the first.
        scenarios[1..].iter().try_for_each(|scenario| scenario.check().map(drop))?;
        let plan = scenarios[0].plan()?;
        let (growth, expectations) = (Growth::of(&scenarios[0], &plan, &self.groups)?, &plan.expectations);
        let run_at = |size| contained(|| growth.grown(&scenarios[0], size)?.run());
        judging::check_service(&self.scenario, expectations, &self.groups, &run_at(1)?)?;
        judging::check_empty_feeder(&self.scenario, expectations, &run_at(0)?)?;

        let mut summary = HostingSummary {
            version: FORMAT_VERSION,
            gridbit: GRIDBIT_VERSION.to_owned(),
            name: plan.check.name.clone(),
            groups: self.groups.clone(),
            seeds: self.seeds,
            codes: Vec::new(),
            warnings: Vec::new(),
            notes: Vec::new(),
        };
        for (index, (code, scenario)) in self.codes.iter().zip(&scenarios).enumerate() {
            let name: String = code.chars().take_while(|character| character.is_alphanumeric()).collect();
            let mut sweeps = BTreeMap::new();
            let size = search::edge(growth.most(), |size| -> Result<bool, Error> {
                let sweep = Sweep::new(growth.grown(scenario, size)?).seeds(self.seeds);
                let folder = folder.map(|folder| folder.join(format!("{}-{name}", index + 1)).join(size.to_string()));
                let swept = run_sweep(&sweep, folder.as_deref(), &format!("{name} at size {size}"))?;
                Ok(sweeps.entry(size).or_insert(swept).passed)
            })?;
            Searched { scenario, growth: &growth, expectations, sweeps, size }.add_to(&mut summary, code)?;
        }
        if let Some(folder) = folder {
            write_whole(&folder.join("summary.json"), &plan.inputs, json(&summary).as_bytes())?;
        }
        Ok(summary)
    }
}

fn run_quietly(sweep: &Sweep, folder: Option<&Path>, _: &str) -> Result<SweepSummary, Error> {
    folder.map_or_else(|| sweep.run(), |folder| sweep.run_into(folder))
}

/// The finished search of one code.
struct Searched<'a> {
    scenario: &'a Scenario,
    growth: &'a Growth,
    expectations: &'a [Expectation],
    /// One for each size that was tried.
    sweeps: BTreeMap<usize, SweepSummary>,
    /// The answer.
    size: usize,
}

impl Searched<'_> {
    fn add_to(&self, summary: &mut HostingSummary, code: &str) -> Result<(), Error> {
        let (hosted, next) = (self.sweeps.get(&self.size), self.sweeps.get(&(self.size + 1)));
        let failure = next.and_then(|sweep| sweep.cells[0].failures.first());
        let users_by_group = self.users_at(self.size)?;
        summary.codes.push(HostedCode {
            code: code.to_owned(),
            users: users_by_group[0],
            users_by_group,
            limited_by: failure.map(|failure| self.limited_by(failure)).transpose()?,
            failure_rate_upper: hosted.map(|sweep| sweep.cells[0].failure_rate_upper),
            failure: failure.cloned(),
        });
        let warnings = hosted.or(next).into_iter().flat_map(|sweep| &sweep.warnings);
        summary.warnings.extend(warnings.map(|warning| format!("{code}: {warning}")));
        if failure.is_none() {
            summary.notes.push(format!("{code}: the largest size passed, so the feeder may host more"));
        }
        if let Some((&size, _)) = self.sweeps.range(self.size + 1..).rfind(|(_, sweep)| sweep.passed) {
            let users = self.users_at(size)?[0];
            summary.notes.push(format!("{code}: {users} users passed too, but fewer failed, so that is not counted"));
        }
        Ok(())
    }

    fn users_at(&self, size: usize) -> Result<Vec<usize>, InputError> {
        Ok(self.growth.users(&self.growth.grown(self.scenario, size)?.plan()?))
    }

    /// A sweep keeps too little of a run to name an asset, so the run is done again.
    fn limited_by(&self, failure: &FailedRun) -> Result<String, Error> {
        if failure.verdict == Verdict::Stopped {
            return Ok("stopped run".to_owned());
        }
        let run_at = |size| contained(|| self.growth.grown(self.scenario, size)?.with_seed(failure.seed).run());
        if self.size == 0 {
            judging::check_empty_feeder(self.scenario, self.expectations, &run_at(0)?)?;
        }
        Ok(judging::limited_by(self.expectations, &run_at(self.size + 1)?))
    }
}
