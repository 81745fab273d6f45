//! The spans of time in which a schedule holds each car's power.

use std::ops::Range;

use gridbit_engine::Time;

use super::Floor;
use crate::feeder::{Feeder, Place};
use crate::users::ChargingNeed;

/// The sizes that keep the work to seconds. A linearised feeder has dense rows and a power flow for each slice.
struct Budget {
    slices: usize,
    spans: usize,
    variables: usize,
}

const LINEAR: Budget = Budget { slices: 50_000, spans: 50_000, variables: 300_000 };
const LINEARISED: Budget = Budget { slices: 480, spans: 60, variables: 20_000 };
/// A curve that slopes is followed in at least this many slices.
const SLOPE_SLICES: usize = 480;

/// The feeder is read in the middle of each *slice*. A span is one slice or, where those are too many, several.
pub(super) struct Spans {
    cuts: Vec<Time>,
    slices_each: usize,
    /// Whether something changes within a span.
    pub(super) are_joined: bool,
}

impl Spans {
    pub(super) fn cut(
        feeder: &Feeder,
        visits: &[(Place, ChargingNeed)],
        floors: &[Floor],
        duration: Time,
        is_linear: bool,
    ) -> Self {
        let budget = if is_linear { LINEAR } else { LINEARISED };
        let evenly = |count: usize| {
            (0..=count as u128)
                .map(move |cut| Time::from_nanos((duration.nanos() as u128 * cut / count as u128) as u64))
        };
        let in_order = |mut cuts: Vec<Time>| {
            cuts.retain(|&cut| cut <= duration);
            cuts.sort();
            cuts.dedup();
            cuts
        };
        let stays = visits.iter().map(|visit| &visit.1.during).chain(floors.iter().map(|floor| &floor.during));
        let rows = feeder.curves().flat_map(|curve| curve.rows()).map(|row| row.0);
        let slopes = feeder.curves().flat_map(|curve| curve.rows().windows(2)).any(|pair| {
            let [(from, before), (to, after)] = [pair[0], pair[1]];
            from < to && before != after
        });
        let changes = stays.flat_map(|stay| [stay.start, stay.end]).chain(rows);
        let cuts = in_order(changes.chain(evenly(if slopes { SLOPE_SLICES } else { 1 })).collect());
        let is_even = !is_linear || cuts.len() > budget.slices;
        let cuts = if is_even { in_order(evenly(budget.slices).collect()) } else { cuts };

        let slices = Self { cuts, slices_each: 1, are_joined: is_even };
        let variables: usize = visits.iter().map(|visit| slices.touched_by(&visit.1.during).len()).sum();
        let slices_each = variables.div_ceil(budget.variables).max(slices.count().div_ceil(budget.spans));
        Self { slices_each, are_joined: is_even || slices_each > 1, ..slices }
    }

    pub(super) fn count(&self) -> usize {
        (self.cuts.len() - 1).div_ceil(self.slices_each)
    }

    /// Where a span's slices start, and where its last ends.
    pub(super) fn cuts_of(&self, span: usize) -> &[Time] {
        &self.cuts[span * self.slices_each..=((span + 1) * self.slices_each).min(self.cuts.len() - 1)]
    }

    pub(super) fn times(&self, span: usize) -> Range<Time> {
        let cuts = self.cuts_of(span);
        cuts[0]..cuts[cuts.len() - 1]
    }

    pub(super) fn hours(&self, span: usize) -> f64 {
        let Range { start, end } = self.times(span);
        (end - start).hours()
    }

    /// The spans that overlap `during`, which lies within the run.
    pub(super) fn touched_by(&self, during: &Range<Time>) -> Range<usize> {
        let first = self.cuts.partition_point(|&cut| cut <= during.start) - 1;
        first / self.slices_each..self.cuts.partition_point(|&cut| cut < during.end).div_ceil(self.slices_each)
    }
}
