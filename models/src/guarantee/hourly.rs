//! A reserve that follows the time of day: base load that jumps at dinner time does not at three in the morning.

use std::ops::Range;

use gridbit_engine::Time;

use super::WorstCase;
use super::fall::Drains;

pub(super) const HOUR: Time = Time::from_secs(3600);
pub(super) const HOURS_A_DAY: u64 = 24;

/// The hour of the run that holds `time`, as a place in a list of so many hours that repeats.
pub(super) fn place_of(time: Time, hours: usize) -> usize {
    (time.nanos() / HOUR.nanos() % hours as u64) as usize
}

/// For each place in a list of so many `hours`: the least step that fits with the ramp, for every fall that lies within
/// `margin` of that hour on any day.
pub(super) fn steps_kw(
    worst_case: &WorstCase,
    limit: usize,
    drains: &Drains,
    ramp_kw_per_s: f64,
    hours: usize,
    margin: Time,
) -> Vec<f64> {
    let mut steps_kw = vec![0.0_f64; hours];
    for start in (0..worst_case.duration.steps_of(HOUR)).map(|hour| HOUR * hour) {
        let span: Range<Time> = start - margin..start + HOUR + margin;
        let step_kw = drains.step_within_kw(ramp_kw_per_s, &span) + worst_case.unbidden_kw(limit, &span);
        let place = &mut steps_kw[place_of(start, hours)];
        *place = place.max(step_kw);
    }
    steps_kw
}

/// How far from a calm reading a fall can still matter: to the end of the retreat, and until the lags have died away.
pub(super) fn reach(horizon: Time, lag: Time) -> Time {
    horizon + lag * 40
}
