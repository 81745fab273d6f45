//! One run of a sweep, and what is kept of it.

use serde::{Deserialize, Serialize};

use super::revision::{self, RESULTS_REVISION};
use crate::Scenario;
use crate::studies::Verdict;
use crate::studies::attempt::{changed, contained, reason};

/// All that a worker needs, besides the scenario, to do one run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) cell: usize,
    pub(super) repeat: u64,
    pub(super) seed: u64,
    pub(super) changes: Vec<(String, String)>,
}

/// The result of one [`Run`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Row {
    pub(super) cell: usize,
    pub(super) repeat: u64,
    pub(super) seed: u64,
    pub(super) verdict: Verdict,
    pub(super) reason: Option<String>,
    /// Absent where the run did not reach its end.
    pub(super) measures: Option<Measures>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) warnings: Vec<String>,
    #[serde(default = "revision::first")]
    pub(super) results_revision: u32,
}

/// These have the meanings that they have in a [`Summary`](crate::Summary).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Measures {
    pub(super) guarantee_holds: bool,
    pub(super) overloads: u64,
    pub(super) unsolved_steps: u64,
    pub(super) first_overload_s: Option<f64>,
    pub(super) peak_overload_kw: f64,
    pub(super) peak_loading: f64,
    pub(super) bits_to_converge: Option<u64>,
    pub(super) utilisation: Option<f64>,
    pub(super) served_share: Option<f64>,
    pub(super) fairness: Option<f64>,
    pub(super) trips: u64,
    pub(super) energy_missing_kwh: Option<f64>,
    pub(super) discomfort_s: Option<f64>,
    // Runs that an earlier release stored lack these.
    pub(super) longest_overload_s: Option<f64>,
    pub(super) overloaded_s: Option<f64>,
    pub(super) pauses_per_visit: Option<f64>,
    pub(super) breaches: Option<u64>,
}

impl Run {
    /// Does the run. The row depends on nothing but the two, and an error or a panic is a row that did not pass.
    pub(super) fn row(&self, scenario: &Scenario) -> Row {
        let result = contained(|| changed(scenario, &self.changes)?.with_seed(self.seed).run());
        let (verdict, reason) = (Verdict::of(&result), reason(&result));
        let warnings = result.as_ref().map(|summary| summary.warnings.clone()).unwrap_or_default();
        let measures = result.ok().map(|summary| Measures {
            guarantee_holds: summary.guarantee.holds,
            overloads: summary.overloads,
            unsolved_steps: summary.unsolved_steps,
            first_overload_s: summary.first_overload_s,
            // JSON has no infinity.
            peak_overload_kw: summary.peak_overload_kw.min(f64::MAX),
            peak_loading: summary.peak_loading.min(f64::MAX),
            bits_to_converge: summary.bits_to_converge,
            utilisation: summary.utilisation,
            served_share: summary.service.total.served_share,
            fairness: summary.service.fairness,
            trips: summary.trips,
            energy_missing_kwh: summary.service.total.energy_missing_kwh,
            discomfort_s: summary.service.total.discomfort_s,
            longest_overload_s: Some(summary.longest_overload_s),
            overloaded_s: Some(summary.overloaded_s),
            pauses_per_visit: summary.service.total.pauses_per_visit,
            breaches: Some(summary.breaches),
        });
        Row {
            cell: self.cell,
            repeat: self.repeat,
            seed: self.seed,
            verdict,
            reason,
            measures,
            warnings,
            results_revision: RESULTS_REVISION,
        }
    }
}
