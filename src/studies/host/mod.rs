//! How many users a feeder can host under each code. Each size that is tried is a sweep over the seeds.

mod equipment;
mod growth;
pub(super) mod judging;
mod report;
mod search;
mod summary;
mod trials;

use std::collections::BTreeMap;
use std::path::Path;

pub use equipment::Equipment;
use growth::Growth;
use search::Start;
pub use summary::{HostedCode, HostingSummary, Spread, TriedSize};
use trials::Trials;

use super::attempt::{contained, workers};
use super::sweep::{SEED_CHANGED_NOTHING, SharedSweep};
use super::values::split_list;
use super::{FORMAT_VERSION, FailedRun, MeterSiting, Verdict};
use crate::expect::Expectation;
use crate::output::files::write_whole;
use crate::output::json;
use crate::output::report::FILE_NAME;
use crate::{Error, GRIDBIT_VERSION, InputError, Scenario, Summary};

/// Does the runs that the sweep of one size lacks. It is also given a few words that name the sweep.
pub type DoRuns<'a> = &'a dyn Fn(SharedSweep, &str) -> Result<SharedSweep, Error>;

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
    jobs: Option<usize>,
}

impl Hosting {
    pub(crate) const DEFAULT_SEEDS: u64 = 10;

    /// A study over ten seeds that has no group and no code yet.
    pub fn new(scenario: Scenario) -> Self {
        Self { scenario, groups: Vec::new(), codes: Vec::new(), seeds: Self::DEFAULT_SEEDS, jobs: None }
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

    /// Uses this many threads in place of one for each core. The results stay the same.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// Runs it, and keeps only the summary.
    pub fn run(&self) -> Result<HostingSummary, Error> {
        self.run_with(None, &|sweep, _| sweep.run_here())
    }

    /// Runs what `folder` does not hold yet, and writes the report and the summary there.
    pub fn run_into(&self, folder: impl AsRef<Path>) -> Result<HostingSummary, Error> {
        self.run_with(Some(folder.as_ref()), &|sweep, _| sweep.run_here())
    }

    pub(crate) fn run_with(&self, folder: Option<&Path>, do_runs: DoRuns) -> Result<HostingSummary, Error> {
        if self.groups.is_empty() || self.codes.is_empty() {
            let remedy = "name both, as in `--group cars --code Uncontrolled Turns`";
            return Err(InputError::new("a hosting study needs a group and a code", remedy).into());
        }
        let scenario = self.scenario.with_present_files();
        let scenarios = self.codes.iter().map(|code| scenario.clone().set("supplier.code", code));
        let scenarios = scenarios.collect::<Result<Vec<_>, _>>()?;
        // A mistake in the last code must not wait for the search of the first.
        scenarios[1..].iter().try_for_each(|scenario| scenario.check().map(drop))?;
        let plan = scenarios[0].plan()?;
        let (growth, expectations) = (Growth::of(&scenarios[0], &plan, &self.groups)?, &plan.expectations);
        let run_at = |size| contained(|| growth.grown(&scenarios[0], size)?.run());
        let (smallest, empty) = workers(self.jobs)?.join(|| run_at(1), || run_at(0));
        let smallest = smallest?;
        judging::check_service(&self.scenario, expectations, &self.groups, &smallest)?;
        judging::check_empty_feeder(&self.scenario, expectations, &empty?)?;
        let first_group = smallest.service.groups.iter().find(|group| group.name == self.groups[0]);
        let users_per_size = first_group.map_or(1, |group| group.users);

        let mut summary = HostingSummary {
            version: FORMAT_VERSION,
            gridbit: GRIDBIT_VERSION.to_owned(),
            name: plan.check.name.clone(),
            groups: self.groups.clone(),
            homes: growth.homes(),
            seeds: self.seeds,
            codes: Vec::new(),
            warnings: judging::unprotected_groups(&self.scenario, expectations, &smallest),
            notes: Vec::new(),
        };
        let start = if summary.homes.is_some() { Start::Large } else { Start::Small };
        for (index, (code, scenario)) in self.codes.iter().zip(&scenarios).enumerate() {
            let name: String = code.chars().take_while(|character| character.is_alphanumeric()).collect();
            let mut trials = Trials {
                scenario,
                growth: &growth,
                folder: folder.map(|folder| folder.join(format!("{}-{name}", index + 1))),
                name,
                seeds: self.seeds,
                jobs: self.jobs,
                do_runs,
                outcomes: BTreeMap::new(),
                passed: BTreeMap::new(),
            };
            let size = search::edge(growth.most(), start, |size| trials.passes(size))?;
            Searched { trials, expectations, size, users_per_size }.add_to(&mut summary, code)?;
        }
        if let Some(folder) = folder {
            let page = report::hosting_page(&summary, &self.scenario, &plan);
            write_whole(&folder.join(FILE_NAME), &plan.inputs, page.as_bytes())?;
            write_whole(&folder.join("summary.json"), &plan.inputs, json(&summary).as_bytes())?;
        }
        Ok(summary)
    }
}

/// The finished search of one code.
struct Searched<'a> {
    trials: Trials<'a>,
    expectations: &'a [Expectation],
    /// The answer.
    size: usize,
    /// Of the first group.
    users_per_size: usize,
}

impl Searched<'_> {
    fn add_to(mut self, summary: &mut HostingSummary, code: &str) -> Result<(), Error> {
        let failure = self.trials.first_failure(self.size + 1).cloned();
        let failed_run = failure.as_ref().map(|failure| self.run_again(failure)).transpose()?.flatten();
        let spread = self.spread()?;
        let Trials { growth, scenario, passed, .. } = &self.trials;
        let (grown, hosted) = (growth.grown(scenario, self.size)?, passed.get(&self.size));
        let plan = grown.plan()?;
        let users_by_group = growth.users(&plan);
        let siting =
            self.trials.jobs.into_iter().fold(MeterSiting::new(grown.clone()).seeds(summary.seeds), MeterSiting::jobs);
        let (equipment, note) = hosted.map(|_| Equipment::with_few_meters(&grown, &plan, siting)).transpose()?.unzip();
        summary.notes.extend(note.flatten().map(|note| format!("{code}: {note}")));

        let warnings = hosted.map(|sweep| &sweep.warnings).or(failed_run.as_ref().map(|run| &run.warnings));
        summary.warnings.extend(warnings.into_iter().flatten().map(|warning| format!("{code}: {warning}")));
        if failure.is_none() && summary.homes != Some(self.size) {
            summary.notes.push(format!("{code}: the largest size passed, so the feeder may host more"));
        }
        if let Some((size, _)) = passed.range(self.size + 1..).next_back() {
            let users = size * self.users_per_size;
            summary.notes.push(format!("{code}: {users} users passed too, but fewer failed, so that is not counted"));
        }
        if hosted.is_some_and(|sweep| sweep.notes.iter().any(|note| note == SEED_CHANGED_NOTHING)) {
            summary.notes.push(format!("{code}: {SEED_CHANGED_NOTHING}"));
        }
        let limited_by =
            failed_run.map_or("stopped run".to_owned(), |run| judging::limited_by(self.expectations, &run));
        summary.codes.push(HostedCode {
            code: code.to_owned(),
            users: users_by_group[0],
            users_by_group,
            homes: summary.homes.map(|_| self.size),
            spread,
            limited_by: failure.is_some().then_some(limited_by),
            failure_rate_upper: hosted.map(|sweep| sweep.cells[0].failure_rate_upper),
            failure,
            equipment,
            sizes: self.trials.tried(self.users_per_size),
        });
        Ok(())
    }

    fn spread(&mut self) -> Result<Spread, Error> {
        let seeds: Vec<u64> = (0..self.trials.seeds).collect();
        let (sizes, last) = ((self.size, self.trials.growth.most()), seeds.len() - 1);
        let mut ranked =
            |rank| search::ranked_edge(sizes, seeds.clone(), rank, |size, seeds| self.trials.failing(size, seeds));
        let [least, median, most] = [sizes.0, ranked(last / 2)?, ranked(last)?].map(|size| size * self.users_per_size);
        Ok(Spread { least, median, most })
    }

    /// The run that failed at the next size, unless it stopped. A sweep keeps too little of it to name an asset.
    fn run_again(&self, failure: &FailedRun) -> Result<Option<Summary>, Error> {
        if failure.verdict == Verdict::Stopped {
            return Ok(None);
        }
        let Trials { growth, scenario, .. } = self.trials;
        let run_at = |size| contained(|| growth.grown(scenario, size)?.with_seed(failure.seed).run());
        if self.size == 0 {
            judging::check_empty_feeder(scenario, self.expectations, &run_at(0)?)?;
        }
        run_at(self.size + 1).map(Some)
    }
}
