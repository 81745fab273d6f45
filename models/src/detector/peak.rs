//! Finds the highest point of a lagged load over a moving base, between two instants.
//!
//! Between instants the excess is a straight line plus decaying exponentials. Those that rise add up to a concave
//! part, which lies below its tangents; the rest is convex and lies below its chord. That bounds the excess on any
//! span, and a span is halved only while its bound could beat the highest point so far.

use gridbit_engine::Time;

/// The excess at one time, with its concave part and that part's rate of change.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) time: Time,
    pub(super) excess_kw: f64,
    pub(super) concave_kw: f64,
    pub(super) concave_kw_per_s: f64,
}

/// The highest point strictly between `start` and `end`, if it is above both and above `floor_kw`. No point is more
/// than `precision_kw` higher than the highest of these four.
pub(super) fn highest_between(
    start: Point,
    end: Point,
    floor_kw: f64,
    precision_kw: f64,
    at: &impl Fn(Time) -> Point,
) -> Option<Time> {
    let mut search = Search { to_beat_kw: floor_kw.max(start.excess_kw).max(end.excess_kw), precision_kw, best: None };
    search.halve(start, end, at);
    search.best
}

struct Search {
    to_beat_kw: f64,
    precision_kw: f64,
    best: Option<Time>,
}

impl Search {
    fn halve(&mut self, left: Point, right: Point, at: &impl Fn(Time) -> Point) {
        let half = Time::from_nanos((right.time - left.time).nanos() / 2);
        let could_beat = bound_kw(left, right) > self.to_beat_kw + self.precision_kw;
        if half == Time::ZERO || !could_beat {
            return;
        }
        let middle = at(left.time + half);
        if middle.excess_kw > self.to_beat_kw {
            (self.to_beat_kw, self.best) = (middle.excess_kw, Some(middle.time));
        }
        // The likelier half first, so that its find prunes the other.
        let mut halves = [(left, middle), (middle, right)];
        if bound_kw(middle, right) > bound_kw(left, middle) {
            halves.reverse();
        }
        halves.into_iter().for_each(|(left, right)| self.halve(left, right, at));
    }
}

/// Apart from its ends, the excess is highest, if anywhere, under the point where the two tangents cross.
fn bound_kw(left: Point, right: Point) -> f64 {
    let width_s = (right.time - left.time).secs();
    let bend_kw_per_s = left.concave_kw_per_s - right.concave_kw_per_s;
    if bend_kw_per_s <= 0.0 {
        return f64::MIN;
    }
    let crossing_s =
        ((right.concave_kw - left.concave_kw - right.concave_kw_per_s * width_s) / bend_kw_per_s).clamp(0.0, width_s);
    let convex_rise_kw = (right.excess_kw - right.concave_kw) - (left.excess_kw - left.concave_kw);
    left.excess_kw + crossing_s * (left.concave_kw_per_s + convex_rise_kw / width_s)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// A line of this slope plus a gap x e^(-t / lag) for each entry.
    fn point(time: Time, slope_kw_per_s: f64, gaps: &[(f64, f64)]) -> Point {
        let mut point = Point { time, excess_kw: slope_kw_per_s * time.secs(), concave_kw: 0.0, concave_kw_per_s: 0.0 };
        for &(gap_kw, lag_s) in gaps {
            let left_kw = gap_kw * (-time.secs() / lag_s).exp();
            point.excess_kw += left_kw;
            point.concave_kw += left_kw.min(0.0);
            point.concave_kw_per_s -= left_kw.min(0.0) / lag_s;
        }
        point
    }

    const END: Time = Time::from_secs(60);

    #[test]
    fn a_rising_load_over_a_falling_base_peaks_where_their_rates_are_equal() {
        let at = |time| point(time, -1.0, &[(-100.0, 5.0)]);
        let peak = highest_between(at(Time::ZERO), at(END), f64::MIN, 1e-9, &at).unwrap();
        assert!((peak.secs() - 5.0 * 20_f64.ln()).abs() < 1e-3);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn no_sample_is_above_what_the_search_finds(
            slope in -2.0..2.0,
            gaps in prop::collection::vec((-50.0..50.0, 0.01..40.0), 1..6),
        ) {
            let at = |time| point(time, slope, &gaps);
            let found = highest_between(at(Time::ZERO), at(END), f64::MIN, 1e-9, &at);
            let highest_kw = found.into_iter().chain([Time::ZERO, END]).map(|time| at(time).excess_kw).fold(f64::MIN, f64::max);
            for sample in 0..3000 {
                prop_assert!(at(Time::from_nanos(20_000_000 * sample)).excess_kw <= highest_kw + 1e-8);
            }
        }
    }
}
