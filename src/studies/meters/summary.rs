//! What a choice of meters comes to, as JSON and as text.

use std::fmt::{self, Display, Formatter};

use gridbit_input::figure::{counted, figure};
use gridbit_models::guarantee::Guarantee;
use serde::Serialize;

use super::trial::{Loaded, as_setting};
use crate::Summary;
use crate::output::verdict::{Rows, on_one_line, warning_count};
use crate::studies::FailedRun;
use crate::studies::layout::write_notes;
use crate::studies::sweep::bound;

/// What a [`MeterSiting`](super::MeterSiting) study came to. `Display` gives the text of `gridbit meters`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[must_use]
pub struct MeterSitingSummary {
    /// The version of this format.
    pub version: u32,
    /// The version of Gridbit that ran it.
    pub gridbit: String,
    /// The scenario's name.
    pub name: String,
    /// Whether every seed passed with these sites. If not, they are all that were tried, and no advice.
    pub passed: bool,
    /// How many places need a meter. A bus with all its phases is one, and so is a line, a transformer or the source.
    pub sites: usize,
    /// Their names.
    pub site_names: Vec<String>,
    /// The value for `feeder.metered`, which never lists the source. Absent after a failure, and unless the feeder is AC.
    pub metered: Option<Vec<String>>,
    /// The places that have a meter by default, on the first seed.
    pub default_sites: usize,
    /// The limits, or groups of like limits, that are metered there.
    pub default_meters: usize,
    /// The seeds that had to pass.
    pub seeds: u64,
    /// Those that had a say in the choice.
    pub deciding_seeds: Vec<u64>,
    /// With 95 % confidence, the share of seeds that fail with these sites is no higher. Only the seeds that had no say
    /// in the choice count. Absent if there are none, and after a failure.
    pub failure_rate_upper: Option<f64>,
    /// The most loaded limit that has no meter, over all seeds.
    pub closest_unmetered: Option<UnmeteredLimit>,
    /// What is still proved with these sites, on the seed for which that is least.
    pub guarantee: Guarantee,
    /// The run that no choice of sites mends.
    pub failure: Option<FailedRun>,
    /// The warnings of the runs with these sites.
    pub warnings: Vec<String>,
    /// What the user should know of the answer.
    pub notes: Vec<String>,
}

/// A limit that only the detector watched.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UnmeteredLimit {
    /// Its name.
    pub limit: String,
    /// Its highest load, as a multiple of the limit.
    pub peak_loading: f64,
    /// The run that had it.
    pub seed: u64,
}

impl UnmeteredLimit {
    pub(super) fn of(limit: &Loaded, seed: u64) -> Self {
        Self { limit: limit.name.clone(), peak_loading: limit.peak_loading, seed }
    }
}

impl MeterSitingSummary {
    /// Keeps whatever is worse in `run` than in those before it.
    pub(super) fn take_in(&mut self, run: &Summary, closest: Option<UnmeteredLimit>) {
        let weakness = |guarantee: &Guarantee| (!guarantee.holds, guarantee.clears_within_s.unwrap_or(f64::INFINITY));
        if weakness(&run.guarantee) > weakness(&self.guarantee) {
            self.guarantee = run.guarantee.clone();
        }
        let loading = |limit: &Option<UnmeteredLimit>| limit.as_ref().map(|limit| limit.peak_loading);
        if loading(&closest) > loading(&self.closest_unmetered) {
            self.closest_unmetered = closest;
        }
    }

    fn write_choice(&self, rows: &mut Rows) -> fmt::Result {
        if !self.site_names.is_empty() {
            rows.row("Sites", self.site_names.join(", "))?;
        }
        if let Some(rate) = self.failure_rate_upper {
            let unseen = counted(self.seeds - self.deciding_seeds.len() as u64, "seed");
            let text = format!("under {} with 95 % confidence, from {unseen} with no say in the choice", bound(rate));
            rows.row("Failure rate", text)?;
        }
        let Some(UnmeteredLimit { limit, peak_loading, seed }) = &self.closest_unmetered else { return Ok(()) };
        let percent = figure(100.0 * peak_loading);
        rows.row("Unmetered", format!("the most loaded is `{limit}`, at {percent} % of its limit on seed {seed}"))
    }
}

impl Display for MeterSitingSummary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (name, warnings) = (on_one_line(&self.name), warning_count(&self.warnings));
        let (sites, seeds) = (counted(self.sites as u64, "meter site"), counted(self.seeds, "seed"));
        match &self.failure {
            None => writeln!(f, "PASS  {name}: every expectation held on {seeds} with {sites}{warnings}")?,
            Some(FailedRun { seed, .. }) if self.default_sites == 0 => {
                writeln!(f, "FAIL  {name}: seed {seed} fails, and no meter would change that{warnings}")?
            }
            Some(FailedRun { seed, .. }) => {
                writeln!(f, "FAIL  {name}: seed {seed} fails even fully metered{warnings}")?
            }
        }
        let mut rows = Rows(f);
        rows.warnings(&self.warnings)?;
        match &self.failure {
            None => self.write_choice(&mut rows)?,
            Some(failure) => rows.row("Failure", &failure.reason)?,
        }
        let (sites, meters) =
            (counted(self.default_sites as u64, "site"), counted(self.default_meters as u64, "meter"));
        rows.row("By default", format!("{sites}, read as {meters}"))?;
        rows.guarantee(&self.guarantee)?;
        if let Some(failure) = &self.failure {
            writeln!(f, "\nTo replay it:\n  {}", failure.replay)?;
        }
        if let Some(metered) = self.metered.as_ref().filter(|_| self.default_sites > 0) {
            writeln!(f, "\nAdd to the scenario's `feeder`:\n  metered: {},", as_setting(metered))?;
        }
        write_notes(f, &self.notes)
    }
}
