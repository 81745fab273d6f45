//! What a hunt comes to, as `--json` and as text.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use gridbit_engine::Time;
use gridbit_input::figure::{counted, figure};
use serde::Serialize;

use super::Boundary;
use super::search::SearchResults;
use super::shrink::Shrunk;
use super::space::{Space, entries};
use super::trial::Trial;
use crate::GRIDBIT_VERSION;
use crate::output::verdict::{Rows, on_one_line, other_notes, warning_count};
use crate::studies::FORMAT_VERSION;
use crate::studies::attempt::replay_command;

/// What a [`Hunt`](super::Hunt) tried and found. `Display` gives the text of `gridbit hunt`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[must_use = "a hunt fails nothing by itself: look at `found`"]
pub struct HuntSummary {
    /// The version of this format.
    pub version: u32,
    /// The version of Gridbit that ran it.
    pub gridbit: String,
    /// The scenario's name.
    pub name: String,
    /// The seed that decided the course of the search.
    pub seed: u64,
    /// Whether a run failed. If none did, one that was not tried still may.
    pub found: bool,
    /// Runs that the search made.
    pub runs: u64,
    /// Those of them whose values made no valid scenario together, and which so showed nothing.
    pub invalid_runs: u64,
    /// The given ranges, and then the times of events. Seeds were searched too.
    pub searched: Vec<SearchedRange>,
    /// The highest load of any limit in a run that passed, as a multiple of that limit.
    pub closest_loading: Option<f64>,
    /// Where failure begins, if one range was given.
    pub boundary: Option<Boundary>,
    /// The failing case, shrunk.
    pub case: Option<FailingCase>,
    /// What in the input could hide a failure. Each is among the notes too.
    pub warnings: Vec<String>,
    /// What the user should know of the input.
    pub notes: Vec<String>,
}

/// One field that a hunt searched.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SearchedRange {
    /// Its dotted path.
    pub path: String,
    /// Its low end, as `--set` takes it.
    pub low: String,
    /// Its high end.
    pub high: String,
}

/// The mildest and smallest failing case that a hunt reached. A smaller one may exist.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FailingCase {
    /// How it fails, in one line.
    pub reason: String,
    /// Its seed.
    pub seed: u64,
    /// The searched values, by their paths in the original scenario. Events that stayed put, or went, are left out.
    pub values: BTreeMap<String, String>,
    /// Controlled users that are left.
    pub users: usize,
    /// Events that are left.
    pub events: usize,
    /// The length of its run.
    pub duration_s: f64,
    /// Runs that shrinking took.
    pub shrink_runs: u64,
    /// The command that replays the failure as it was found, before shrinking.
    pub found_by: String,
    /// Its text. The paths in it start from `saved`, or else from the original scenario.
    pub scenario: String,
    /// Where that was written.
    pub saved: Option<String>,
}

impl HuntSummary {
    pub(super) fn new(space: &Space, findings: &SearchResults, boundary: Option<Boundary>) -> Self {
        let searched = space.dimensions.iter().map(|each| SearchedRange {
            path: each.path.clone(),
            low: each.range.text(each.range.low),
            high: each.range.text(each.range.high),
        });
        Self {
            version: FORMAT_VERSION,
            gridbit: GRIDBIT_VERSION.to_owned(),
            name: space.check.name.clone(),
            seed: space.check.seed,
            found: findings.failure.is_some(),
            runs: findings.runs,
            invalid_runs: findings.invalid_runs,
            searched: searched.collect(),
            closest_loading: findings.closest.as_ref().and_then(|trial| Some(trial.result.as_ref().ok()?.peak_loading)),
            boundary,
            case: None,
            warnings: space.check.warnings.clone(),
            notes: space.check.notes.clone(),
        }
    }
}

impl FailingCase {
    pub(super) fn new(space: &Space, failure: &Trial, shrunk: &Shrunk) -> Self {
        let check = shrunk.check.as_ref().unwrap_or(&space.check);
        let mut values: BTreeMap<String, String> = space.changes(&shrunk.trial.point).into_iter().collect();
        shrunk.cuts.events.iter().for_each(|event| _ = values.remove(&format!("events.{event}.at")));
        Self {
            reason: shrunk.trial.reason(),
            seed: shrunk.trial.point.seed,
            values,
            users: check.users,
            events: entries(&shrunk.document, "events"),
            duration_s: check.duration_s,
            shrink_runs: shrunk.runs,
            found_by: replay_command(&space.scenario, &space.changes(&failure.point), failure.point.seed),
            scenario: String::new(),
            saved: None,
        }
    }

    pub(super) fn extent(&self) -> String {
        let (users, events) = (counted(self.users as u64, "user"), counted(self.events as u64, "event"));
        format!("{users}, {events} and a run of {}, with seed {}", Time::from_secs_f64(self.duration_s), self.seed)
    }
}

impl Display for Boundary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { path, values_tried, values_failed, .. } = self;
        write!(f, "in the scenario as given, ")?;
        match self.passes_at.as_ref().zip(self.fails_at.as_ref()) {
            Some((passes_at, fails_at)) => write!(f, "{path} passes at {passes_at} and fails at {fails_at}")?,
            None => write!(f, "none was seen: {values_failed} of the {values_tried} values of {path} tried failed")?,
        }
        if self.crossings > 1 {
            write!(f, "; the verdict changes {} times along the {values_tried} values tried", self.crossings)?;
        }
        Ok(())
    }
}

impl Display for HuntSummary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (name, runs) = (on_one_line(&self.name), counted(self.runs - self.invalid_runs, "run"));
        let warned = warning_count(&self.warnings);
        match self.found {
            true => writeln!(f, "FOUND  {name}: a failing case, within {runs}{warned}")?,
            false => {
                writeln!(f, "NOT FOUND  {name}: no failure in {runs}, which does not show that there is none{warned}")?
            }
        }
        let mut rows = Rows(f);
        rows.warnings(&self.warnings)?;
        let ranges = self.searched.iter().map(|each| format!("{} from {} to {}", each.path, each.low, each.high));
        let seeds = format!("seeds from {}", self.seed);
        rows.list("Searched", &[seeds].into_iter().chain(ranges).collect::<Vec<_>>())?;
        if self.invalid_runs > 0 {
            rows.row("Skipped", format!("{} whose values were not valid together", counted(self.invalid_runs, "run")))?;
        }
        if let Some(boundary) = &self.boundary {
            rows.row("Boundary", boundary.to_string())?;
        }
        if let Some(loading) = self.closest_loading.filter(|_| !self.found) {
            rows.row("Closest", format!("{} % of a rating, or of a voltage band, was used", figure(100.0 * loading)))?;
        }
        if let Some(case) = &self.case {
            rows.row("Shrunk to", case.extent())?;
            rows.list("", &case.values.iter().map(|(path, value)| format!("{path}={value}")).collect::<Vec<_>>())?;
            rows.row("Fails", &case.reason)?;
            rows.row(
                "Saved",
                case.saved.as_deref().unwrap_or("no; `--save FILE` writes the shrunk case as a scenario"),
            )?;
        }
        rows.list("Notes", &other_notes(&self.notes, &self.warnings))?;
        self.case.iter().try_for_each(|case| writeln!(f, "\nAs found, before shrinking:\n  {}", case.found_by))
    }
}
