//! How long a fuse or a relay bears a current.

use std::ops::RangeInclusive;

use crate::feeder::TripCurve;

/// The gates of IEC 60269-1 for gG fuses, in amperes: the rating, what it holds for 10 s, what melts it in 5 s, and
/// what it holds for and what melts it in 0.1 s.
const GG_GATES_A: [[f64; 5]; 14] = [
    [16.0, 33.0, 65.0, 85.0, 150.0],
    [25.0, 52.0, 110.0, 150.0, 260.0],
    [32.0, 75.0, 150.0, 200.0, 350.0],
    [50.0, 125.0, 250.0, 350.0, 610.0],
    [63.0, 160.0, 320.0, 450.0, 820.0],
    [80.0, 215.0, 425.0, 610.0, 1100.0],
    [100.0, 290.0, 580.0, 820.0, 1450.0],
    [125.0, 355.0, 715.0, 1100.0, 1910.0],
    [160.0, 460.0, 950.0, 1450.0, 2590.0],
    [200.0, 610.0, 1250.0, 1910.0, 3420.0],
    [250.0, 750.0, 1650.0, 2590.0, 4500.0],
    [315.0, 1050.0, 2200.0, 3420.0, 6000.0],
    [400.0, 1420.0, 2840.0, 4500.0, 8060.0],
    [630.0, 2200.0, 5100.0, 8060.0, 14140.0],
];
pub(super) const GG_RATINGS_A: RangeInclusive<f64> = GG_GATES_A[0][0]..=GG_GATES_A[GG_GATES_A.len() - 1][0];
/// The multiples of its rating that a gG fuse holds, and that melt it, in the conventional time.
const GG_CONVENTIONAL_MULTIPLES: (f64, f64) = (1.25, 1.6);
/// A logarithm needs a time above zero.
const SHORTEST_S: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(super) enum TimeCurrent {
    /// Rising multiples of the pick-up, each with its seconds.
    Points(Vec<(f64, f64)>),
    Inverse {
        curve: TripCurve,
        time_multiplier: f64,
    },
}

impl TimeCurrent {
    /// The curve through the geometric middle of each pair of gates.
    pub(super) fn gg(rating_a: f64) -> Self {
        let middle = |holds: usize, melts: usize| {
            let multiples = GG_GATES_A.map(|gates| (gates[0], (gates[holds] * gates[melts]).sqrt() / gates[0]));
            log_log(&multiples, rating_a).expect("the rating was checked")
        };
        let conventional_h = 1 + [63.0, 160.0, 400.0].iter().filter(|&&most_a| rating_a > most_a).count() as u32;
        let (holds, melts) = GG_CONVENTIONAL_MULTIPLES;
        Self::Points(vec![
            ((holds * melts).sqrt(), 3600.0 * f64::from(conventional_h)),
            (middle(1, 2), (10.0_f64 * 5.0).sqrt()),
            (middle(3, 4), 0.1),
            // No heat escapes in so short a time, so the square of the current times the time is constant.
            (middle(3, 4) * 10_f64.sqrt(), 0.01),
        ])
    }

    /// `None` if it bears this multiple of its pick-up for ever.
    pub(super) fn time_s(&self, multiple: f64) -> Option<f64> {
        match self {
            Self::Points(points) => log_log(points, multiple),
            Self::Inverse { curve, time_multiplier } => {
                (multiple > 1.0).then(|| curve.trip_time_s(*time_multiplier, multiple))
            }
        }
    }

    /// The time at its first point, if it has points.
    pub(super) fn longest_s(&self) -> Option<f64> {
        let Self::Points(points) = self else { return None };
        points.first().map(|point| point.1.max(SHORTEST_S))
    }
}

/// Straight lines on logarithmic axes. There is nothing before the first point, and the last value holds.
fn log_log(points: &[(f64, f64)], x: f64) -> Option<f64> {
    let next = points.partition_point(|point| point.0 <= x);
    let (x0, y0) = points[next.checked_sub(1)?];
    let Some(&(x1, y1)) = points.get(next) else { return Some(y0) };
    let (y0, y1) = (y0.max(SHORTEST_S), y1.max(SHORTEST_S));
    Some(y0 * libm::pow(y1 / y0, libm::log(x / x0) / libm::log(x1 / x0)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_gg_fuse_keeps_to_its_gates() {
        for [rating_a, holds_10_s, melts_5_s, holds_tenth, melts_tenth] in GG_GATES_A {
            let time_s = |current_a: f64| TimeCurrent::gg(rating_a).time_s(current_a / rating_a);
            let conventional_s = match rating_a as u32 {
                ..=63 => 3600.0,
                64..=160 => 7200.0,
                161..=400 => 10800.0,
                _ => 14400.0,
            };
            assert_eq!(time_s(1.25 * rating_a), None);
            assert!(time_s(1.6 * rating_a).unwrap() < conventional_s, "{rating_a}");
            assert!(time_s(holds_10_s).unwrap() > 10.0 && time_s(melts_5_s).unwrap() < 5.0, "{rating_a}");
            assert!(time_s(holds_tenth).unwrap() > 0.1 && time_s(melts_tenth).unwrap() < 0.1, "{rating_a}");
        }
    }

    #[test]
    fn more_current_never_takes_longer_at_any_rating() {
        for rating_a in 16..=630 {
            let curve = TimeCurrent::gg(f64::from(rating_a));
            let times_s = (15..800).map(|tenths| curve.time_s(f64::from(tenths) / 10.0).unwrap());
            assert!(times_s.is_sorted_by(|earlier, later| earlier >= later), "{rating_a}");
        }
    }
}
