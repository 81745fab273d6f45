//! Where failure begins along one range, with all else as the scenario gives it.

use serde::Serialize;

use super::search::Search;
use super::space::Space;
use super::trial::Trial;
use crate::studies::Verdict;
use crate::studies::values::exponent_of;

const SCAN_STEPS: u32 = 16;

/// Where failure begins along a hunt's only range, at the scenario's own seed and times of events.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Boundary {
    /// The varied field.
    pub path: String,
    /// The last value that passed, as `--set` takes it. Absent if no value did, or if none failed.
    pub passes_at: Option<String>,
    /// The first value beyond it that failed. Absent likewise.
    pub fails_at: Option<String>,
    /// `passes_at` as a number; a duration is in seconds.
    pub passing_value: Option<f64>,
    /// `fails_at` as a number.
    pub failing_value: Option<f64>,
    /// Values that were tried along the range, before the boundary was narrowed.
    pub values_tried: usize,
    /// Those of them that failed.
    pub values_failed: usize,
    /// How often the verdict changes along them. Above 1, this boundary is not the only one.
    pub crossings: usize,
}

/// Evenly spread values, and whether each failed.
pub(super) struct Scan(Vec<(f64, bool)>);

impl Scan {
    pub(super) fn new(space: &Space, search: &mut Search) -> Self {
        let (range, start) = (space.dimensions[0].range, space.start());
        let spread = (1..SCAN_STEPS).map(|step| {
            let value = range.low + range.width() * f64::from(step) / f64::from(SCAN_STEPS);
            range.rounded(value, exponent_of(range.width()) - 2)
        });
        // The ends come first, in case the budget is small.
        let mut values = Vec::new();
        for value in [range.high, range.low, start.values[0]].into_iter().chain(spread) {
            if !values.contains(&value) {
                values.push(value);
            }
        }
        let verdicts = search.try_all(values.iter().map(|value| start.with(0, *value)).collect());
        let valid = values.into_iter().zip(verdicts).filter(|(_, verdict)| *verdict != Verdict::Invalid);
        Self(valid.map(|(value, verdict)| (value, verdict != Verdict::Passed)).collect())
    }

    /// The first boundary from an end that passes. The search's `failure` may lie between the values of the scan.
    pub(super) fn boundary(self, space: &Space, failure: Option<&Trial>) -> Boundary {
        let (Self(mut tried), dimension, start) = (self, &space.dimensions[0], space.start());
        let verdict_at = |value: f64| Trial::at(space, start.with(0, value)).verdict();
        let found =
            failure.map(|trial| trial.point.values[0]).filter(|found| tried.iter().all(|each| each.0 != *found));
        tried.extend(found.map(|value| (value, verdict_at(value) != Verdict::Passed)));
        tried.sort_by(|one, other| one.0.total_cmp(&other.0));
        if tried.first().is_some_and(|low| low.1) {
            tried.reverse();
        }
        let crossings = || tried.windows(2).filter(|pair| pair[0].1 != pair[1].1);
        let ends = crossings().next().map(|pair| {
            let (passing, failing) = if pair[0].1 { (pair[1].0, pair[0].0) } else { (pair[0].0, pair[1].0) };
            dimension.range.narrow(passing, failing, |value| verdict_at(value) != Verdict::Passed)
        });
        let (passing_value, failing_value) = ends.unzip();
        Boundary {
            path: dimension.path.clone(),
            passes_at: passing_value.map(|value| dimension.range.text(value)),
            fails_at: failing_value.map(|value| dimension.range.text(value)),
            passing_value,
            failing_value,
            values_tried: tried.len(),
            values_failed: tried.iter().filter(|each| each.1).count(),
            crossings: crossings().count(),
        }
    }
}
