//! `gridbit test`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;
use std::{fs, io};

use rayon::prelude::*;

use super::progress::Progress;
use super::{Status, complain, say};
use crate::document::Document;
use crate::output::files::write_whole;
use crate::output::junit::{self, Case};
use crate::output::verdict::{WarningsAndNotes, warning_count};
use crate::plugin::Registry;
use crate::scenario::Plan;
use crate::studies::attempt::workers;
use crate::{Error, InputError, Scenario, Summary};

/// Run every scenario in the files and folders, as a regression suite
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gridbit test scenarios --seeds 30 --junit junit.xml")]
pub(super) struct Arguments {
    /// Scenario files, and folders to search for .ron files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Runs of each scenario, with seeds counted up from its own; all must pass
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    /// Seeds to run at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Exit with status 1 on any warning
    #[arg(long)]
    deny_warnings: bool,
}

impl Arguments {
    pub(super) fn execute(self, registry: &Registry) -> Result<Status, Error> {
        self.junit.as_deref().map(check_report_path).transpose()?;
        let workers = workers(self.jobs)?;
        let (mut cases, mut inputs) = (Vec::new(), Vec::new());
        for path in find_scenarios(&self.paths)? {
            let started = Instant::now();
            inputs.push(path.clone());
            let mut failed_seeds = 0;
            let result = Scenario::load(&path).map_err(Error::from).and_then(|scenario| {
                let scenario = scenario.with_registry(registry.clone());
                let plan = self.plan(&scenario)?;
                inputs.extend_from_slice(&plan.inputs);
                let mut progress = Progress::new(plan.check.ticks, "ticks");
                let first = plan.run(&mut progress)?;
                drop(progress);
                let tally = workers.install(|| self.run_other_seeds(&scenario, first))?;
                failed_seeds = tally.failed;
                Ok(tally.telling)
            });
            let of_seeds = |text: String| if self.seeds > 1 { text } else { String::new() };
            match &result {
                Ok(summary) if summary.passed => say(format_args!(
                    "PASS   {}{}: {}\n{}",
                    path.display(),
                    of_seeds(format!(", in {} seeds", self.seeds)),
                    summary.headline(),
                    WarningsAndNotes(summary)
                ))?,
                Ok(summary) => {
                    let replay = format!(
                        ", in {failed_seeds} of {} seeds; `run --seed {}` replays the first",
                        self.seeds, summary.seed
                    );
                    say(format_args!("FAIL   {}{}\n\n{summary}\n", path.display(), of_seeds(replay)))?;
                }
                Err(error) => {
                    say(format_args!("ERROR  {}\n", path.display()))?;
                    complain(error);
                }
            }
            cases.push(Case { path, result, took: started.elapsed() });
        }
        let statuses = cases
            .iter()
            .map(|case| case.result.as_ref().map_or_else(Status::of_error, |run| Status::of_verdict(run.passed)));
        let count = |wanted: Status| statuses.clone().filter(|&status| status == wanted).count();
        let (passed, failed) = (count(Status::Passed), count(Status::Failed));
        let warnings: Vec<String> =
            cases.iter().flat_map(|case| &case.result).flat_map(|run| run.warnings.clone()).collect();
        let (unrun, warned) = (cases.len() - passed - failed, warning_count(&warnings));
        say(format_args!("\n{passed} passed, {failed} failed, {unrun} could not be run{warned}\n"))?;
        if let Some(path) = &self.junit {
            write_whole(path, &inputs, junit::report(&cases).as_bytes())?;
        }
        Ok(statuses.max().unwrap_or(Status::BadInput))
    }

    fn plan(&self, scenario: &Scenario) -> Result<Plan, Error> {
        let mut plan = scenario.plan()?;
        if self.deny_warnings {
            plan.deny_warnings();
        }
        Ok(plan)
    }

    /// The earliest seed that cannot be run gives the error, whatever the number of jobs.
    fn run_other_seeds(&self, scenario: &Scenario, first: Summary) -> Result<Tally, Error> {
        let (progress, done, first_seed) = (Progress::new(self.seeds, "runs"), AtomicU64::new(1), first.seed);
        let run = |offset: u64| {
            let summary = self.plan(&scenario.clone().with_seed(first_seed.wrapping_add(offset)))?.run(&mut ());
            progress.reach(done.fetch_add(1, Ordering::Relaxed) + 1);
            summary.map(Tally::of)
        };
        let others = (1..self.seeds).into_par_iter().map(run).reduce_with(|earlier, later| Ok(earlier?.and(later?)));
        Ok(others.transpose()?.into_iter().fold(Tally::of(first), Tally::and))
    }
}

/// How some seeds of one scenario ended.
struct Tally {
    failed: u64,
    /// The first that failed, or else the first with a warning, or else the first.
    telling: Summary,
}

impl Tally {
    fn of(summary: Summary) -> Self {
        Self { failed: u64::from(!summary.passed), telling: summary }
    }

    fn and(self, later: Self) -> Self {
        let calm = |summary: &Summary| (summary.passed, summary.passed && summary.warnings.is_empty());
        Self { failed: self.failed + later.failed, telling: std::cmp::min_by_key(self.telling, later.telling, calm) }
    }
}

/// Only an earlier report is replaced: `--junit *.ron` would else take a scenario for the report, and not run it.
fn check_report_path(path: &Path) -> Result<(), InputError> {
    if path.is_file() && fs::read(path).is_ok_and(|bytes| !bytes.is_empty() && !bytes.starts_with(b"<")) {
        let cause = "cannot write the report here: this file is not XML, and may be an input";
        return Err(InputError::in_file(path, None, cause, "name another, as in `--junit junit.xml`"));
    }
    Ok(())
}

/// A path that holds no scenario is an error, so that a suite cannot pass by being empty.
fn find_scenarios(paths: &[PathBuf]) -> Result<Vec<PathBuf>, InputError> {
    let mut scenarios = Vec::new();
    for path in paths {
        let found_before = scenarios.len();
        if !path.is_dir() {
            scenarios.push(path.clone());
        } else if let Err(error) = search(path, &mut BTreeSet::new(), &mut scenarios) {
            return Err(InputError::in_file(
                path,
                None,
                format!("the folder cannot be searched: {error}"),
                "check its permissions",
            ));
        }
        if scenarios.len() == found_before {
            return Err(InputError::in_file(
                path,
                None,
                "the folder holds no scenario",
                "name one with .ron files in it",
            ));
        }
    }
    Ok(scenarios)
}

fn search(folder: &Path, visited: &mut BTreeSet<PathBuf>, scenarios: &mut Vec<PathBuf>) -> io::Result<()> {
    // Links can lead in a circle.
    if !visited.insert(folder.canonicalize()?) {
        return Ok(());
    }
    let mut entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<PathBuf>>>()?;
    entries.sort();
    for path in entries {
        if path.is_dir() {
            search(&path, visited, scenarios)?;
        } else if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("ron")) && !is_feeder(&path) {
            scenarios.push(path);
        }
    }
    Ok(())
}

fn is_feeder(path: &Path) -> bool {
    Document::read(path).is_ok_and(|document| document.holds_feeder())
}
