//! Bounds of the form "over any span T, headroom falls by at most step + ramp x T".

use std::ops::Range;

use gridbit_engine::{Time, least_that};

use crate::check::Curve;

/// A ramp is found to the last bit.
const HALVINGS: u32 = 60;

/// One thing that takes headroom away while prices stand still.
#[derive(Clone, Debug)]
pub(super) struct Drain {
    /// The headroom that it leaves, up to a constant.
    pub(super) left_kw: Curve,
    /// How long it may be held before it catches up with its curve in one jump.
    pub(super) hold: Time,
}

/// The deepest fall of a curve below a ramp.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Fall {
    pub(super) depth_kw: f64,
    pub(super) from: Time,
    pub(super) to: Time,
}

impl Fall {
    fn or_deeper(self, other: Self) -> Self {
        if other.depth_kw > self.depth_kw { other } else { self }
    }
}

/// Rows of a curve from where it falls below a ramp until it has made that good.
#[derive(Clone, Copy)]
struct Dip<'a> {
    rows: &'a [(Time, f64)],
    deepest: Fall,
}

fn for_each_dip<'a>(rows: &'a [(Time, f64)], ramp_kw_per_s: f64, mut visit: impl FnMut(Dip<'a>)) {
    let (mut first, mut depth_kw, mut deepest) = (0, 0.0, Fall::default());
    for (index, pair) in rows.windows(2).enumerate() {
        let [(from, from_kw), (to, to_kw)] = [pair[0], pair[1]];
        depth_kw += from_kw - to_kw - ramp_kw_per_s * (to - from).secs();
        if depth_kw <= 0.0 {
            if deepest.depth_kw > 0.0 {
                visit(Dip { rows: &rows[first..=index], deepest });
            }
            (first, depth_kw, deepest.depth_kw) = (index + 1, 0.0, 0.0);
        } else if depth_kw > deepest.depth_kw {
            deepest = Fall { depth_kw, from: rows[first].0, to };
        }
    }
    if deepest.depth_kw > 0.0 {
        visit(Dip { rows: &rows[first..], deepest });
    }
}

impl Drain {
    /// The deepest fall that is left once `ramp_kw_per_s` is allowed for.
    pub(super) fn deepest_fall(&self, ramp_kw_per_s: f64) -> Fall {
        let mut deepest = Fall::default();
        for_each_dip(self.left_kw.rows(), ramp_kw_per_s, |dip| deepest = deepest.or_deeper(dip.deepest));
        deepest
    }

    fn step_kw(&self, ramp_kw_per_s: f64) -> f64 {
        self.deepest_fall(ramp_kw_per_s).depth_kw + ramp_kw_per_s * self.hold.secs()
    }

    fn steepest_kw_per_s(&self) -> f64 {
        let lines = self.left_kw.rows().windows(2).filter(|pair| pair[1].0 > pair[0].0);
        lines.map(|pair| (pair[0].1 - pair[1].1) / (pair[1].0 - pair[0].0).secs()).fold(0.0, f64::max)
    }

    /// The ramp that makes ramp x `horizon` + step least.
    fn best_ramp_kw_per_s(&self, horizon: Time) -> f64 {
        // More ramp pays as long as the deepest fall lasts longer than the horizon. A run of jumps can call for a
        // ramp above that of any line, but never above the whole fall spread over one horizon.
        let horizon = horizon + self.hold;
        let is_brief = |fall: Fall| fall.to - fall.from <= horizon;
        let whole = Dip { rows: self.left_kw.rows(), deepest: self.deepest_fall(0.0) };
        if is_brief(whole.deepest) {
            return 0.0;
        }
        // More ramp only shortens and flattens dips. So between two ramps the deepest fall lies in a dip below the lesser,
        // and in one that is as deep as the deepest below the greater. Those are soon few.
        let (mut dips, mut found, mut least_kw) = (vec![whole], Vec::new(), 0.0);
        least_that(self.steepest_kw_per_s().max(whole.deepest.depth_kw / horizon.secs()), HALVINGS, |ramp_kw_per_s| {
            found.clear();
            dips.iter().for_each(|dip| for_each_dip(dip.rows, ramp_kw_per_s, |dip| found.push(dip)));
            let deepest = found.iter().fold(Fall::default(), |deepest, dip| deepest.or_deeper(dip.deepest));
            if is_brief(deepest) {
                least_kw = deepest.depth_kw;
            } else {
                std::mem::swap(&mut dips, &mut found);
            }
            dips.retain(|dip| dip.deepest.depth_kw >= least_kw);
            is_brief(deepest)
        })
    }
}

/// All that takes headroom from one limit. Lags shift these against each other, so their bounds are added and are
/// never allowed to cancel.
#[derive(Clone, Debug)]
pub(super) struct Drains {
    /// Each with its share of the ramp.
    drains: Vec<(Drain, f64)>,
    pub(super) best_ramp_kw_per_s: f64,
}

impl Drains {
    pub(super) fn new(drains: Vec<Drain>, horizon: Time) -> Self {
        let ramps: Vec<f64> = drains.iter().map(|drain| drain.best_ramp_kw_per_s(horizon)).collect();
        let total = ramps.iter().fold(0.0, |sum, ramp| sum + ramp);
        let share = |index: usize| if total > 0.0 { ramps[index] / total } else { f64::from(index == 0) };
        let drains = drains.into_iter().enumerate().map(|(index, drain)| (drain, share(index))).collect();
        Self { drains, best_ramp_kw_per_s: total }
    }

    /// The least step that fits with this ramp.
    pub(super) fn step_kw(&self, ramp_kw_per_s: f64) -> f64 {
        self.drains.iter().fold(0.0, |sum, (drain, share)| sum + drain.step_kw(share * ramp_kw_per_s))
    }

    /// The same, for falls that lie within `span`.
    pub(super) fn step_within_kw(&self, ramp_kw_per_s: f64, span: &Range<Time>) -> f64 {
        let within =
            |drain: &Drain| Drain { left_kw: Curve::spliced(&[(drain.left_kw.clone(), span.clone())]), ..*drain };
        self.drains.iter().fold(0.0, |sum, (drain, share)| sum + within(drain).step_kw(share * ramp_kw_per_s))
    }

    /// The least ramp that fits with this step, or the best one if none does.
    pub(super) fn ramp_kw_per_s(&self, step_kw: f64) -> f64 {
        let steepest = self
            .drains
            .iter()
            .filter(|(_, share)| *share > 0.0)
            .map(|(drain, share)| drain.steepest_kw_per_s() / share);
        let fits = |ramp_kw_per_s| self.step_kw(ramp_kw_per_s) <= step_kw + 1e-12 * self.step_kw(0.0);
        let enough = [self.best_ramp_kw_per_s, steepest.fold(0.0, f64::max)].into_iter().find(|&ramp| fits(ramp));
        enough.map_or(self.best_ramp_kw_per_s, |enough| least_ramp(enough, fits))
    }
}

/// The least ramp from 0 to `most` that is `enough`.
fn least_ramp(most: f64, enough: impl Fn(f64) -> bool) -> f64 {
    if enough(0.0) { 0.0 } else { least_that(most, HALVINGS, enough) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drains(rows: &[(u64, f64)], horizon_s: u64) -> Drains {
        let left_kw = Curve::linear(rows.iter().map(|&(secs, kw)| (Time::from_secs(secs), kw)).collect());
        Drains::new(vec![Drain { left_kw, hold: Time::ZERO }], Time::from_secs(horizon_s))
    }

    #[test]
    fn a_long_slope_is_a_ramp_and_a_jump_is_a_step() {
        let drains = drains(&[(0, 100.0), (100, 50.0), (200, 50.0), (200, 43.0)], 10);
        assert!(
            (drains.best_ramp_kw_per_s - 0.43).abs() < 1e-9,
            "the slope may use the step that the jump needs anyway"
        );
        assert!((drains.step_kw(0.5) - 7.0).abs() < 1e-9);
        assert_eq!(drains.step_kw(0.0), 57.0);
    }

    #[test]
    fn the_best_ramp_is_that_of_a_search_through_every_row() {
        let mut random = gridbit_engine::Streams::new(1).stream();
        for case in 0..300 {
            let mut rows = vec![(0, 0.0)];
            for _ in 0..random.index(200) {
                let (secs, kw) = rows[rows.len() - 1];
                rows.push((secs + random.index(4) as u64, kw + random.uniform(-5.0, 5.0).round()));
            }
            let (found, horizon) = (drains(&rows, 1 + case % 9), Time::from_secs(1 + case % 9));
            let drain = &found.drains[0].0;
            let most = drain.steepest_kw_per_s().max(drain.deepest_fall(0.0).depth_kw / horizon.secs());
            let plain = least_ramp(most, |ramp| drain.deepest_fall(ramp).to - drain.deepest_fall(ramp).from <= horizon);
            assert_eq!(found.best_ramp_kw_per_s, plain, "case {case}");
        }
    }

    #[test]
    fn a_slope_shorter_than_the_horizon_is_cheaper_as_a_step() {
        let drains = drains(&[(0, 100.0), (5, 50.0)], 10);
        assert_eq!(drains.best_ramp_kw_per_s, 0.0);
        assert!((drains.ramp_kw_per_s(10.0) - 8.0).abs() < 1e-9);
    }
}
