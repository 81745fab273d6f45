//! Meters, which tell the supplier the headroom at each limit: late, inexactly, or not at all.

use std::collections::VecDeque;

use gridbit_engine::{Stream, Time};
use serde::Deserialize;

use crate::check::{Allowed, Checker};

/// `meter: (...)`, which holds for the meter at every limit.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct MeterSettings {
    pub(crate) delay: Time,
    /// Each meter's gain is off by a fixed share, drawn within this bound.
    gain_error: f64,
    /// Each reading is off by fresh noise, drawn within this bound.
    noise_kw: f64,
    resolution_kw: f64,
    pub(crate) dropout: f64,
}

impl MeterSettings {
    /// The same settings with the delay in whole ticks: a reading is of use only at the first tick after it arrives.
    pub fn check(&self, checker: &mut Checker) -> Self {
        Self {
            delay: checker.delay("delay", self.delay).rounded_up_to(checker.tick()),
            gain_error: checker.number("gain_error", self.gain_error, Allowed::between(0.0, 0.5)),
            noise_kw: checker.number("noise_kw", self.noise_kw, Allowed::NOT_NEGATIVE),
            resolution_kw: match self.resolution_kw {
                0.0 => 0.0,
                resolution_kw => checker.number("resolution_kw", resolution_kw, Allowed::POSITIVE),
            },
            dropout: checker.number("dropout", self.dropout, Allowed::SHARE),
        }
    }

    /// Whether a meter gives the truth at once.
    pub(crate) fn is_ideal(&self) -> bool {
        self.delay == Time::ZERO && [self.gain_error, self.noise_kw, self.resolution_kw, self.dropout] == [0.0; 4]
    }

    /// The most that a reading is off while the load is within `capacity_kw`. Where that is infinite, none counts.
    pub(crate) fn worst_error_kw(&self, capacity_kw: f64) -> f64 {
        if capacity_kw.is_infinite() {
            0.0
        } else {
            self.gain_error * capacity_kw + self.noise_kw + self.resolution_kw / 2.0
        }
    }
}

/// What a meter reported of its limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    pub(crate) load_kw: f64,
    pub(crate) headroom_kw: f64,
    pub(crate) capacity_kw: f64,
}

#[derive(Debug)]
pub(crate) struct Meter {
    settings: MeterSettings,
    gain: f64,
    stream: Stream,
    on_the_way: VecDeque<Option<(f64, f64)>>,
}

impl Meter {
    pub(crate) fn new(settings: MeterSettings, tick: Time, mut stream: Stream) -> Self {
        let gain = 1.0 + stream.uniform(-settings.gain_error, settings.gain_error);
        let delay_ticks = settings.delay.steps_of(tick) as usize;
        let mut on_the_way = VecDeque::with_capacity(delay_ticks + 1);
        on_the_way.resize(delay_ticks, None);
        Self { settings, gain, stream, on_the_way }
    }

    /// Measures this tick's load and capacity, unless the feeder has no solution, and gives those that reach the supplier.
    pub(crate) fn measure(&mut self, truth_kw: Option<(f64, f64)>) -> Option<(f64, f64)> {
        if let Some((_, f64::INFINITY)) = truth_kw {
            // Where there is no limit, the supplier need wait for no meter.
            return truth_kw;
        }
        let MeterSettings { noise_kw, resolution_kw, dropout, .. } = self.settings;
        // The noise is drawn even so, which keeps later draws the same.
        let (load_kw, capacity_kw) = truth_kw.unwrap_or_default();
        let mut measured_kw = load_kw * self.gain;
        if noise_kw > 0.0 {
            measured_kw += self.stream.uniform(-noise_kw, noise_kw);
        }
        if resolution_kw > 0.0 {
            measured_kw = (measured_kw / resolution_kw).round() * resolution_kw;
        }
        let is_lost = (dropout > 0.0 && self.stream.chance(dropout)) || truth_kw.is_none();
        self.on_the_way.push_back((!is_lost).then_some((measured_kw, capacity_kw)));
        self.on_the_way.pop_front().flatten()
    }
}

#[cfg(test)]
mod tests {
    use gridbit_engine::Streams;

    use super::*;

    const TICK: Time = Time::from_secs(1);

    #[test]
    fn nothing_is_delivered_until_the_delay_has_passed() {
        let mut meter =
            Meter::new(MeterSettings { delay: TICK * 2, ..Default::default() }, TICK, Streams::new(0).stream());
        let delivered = [1.0, 2.0, 3.0, 4.0].map(|load_kw| meter.measure(Some((load_kw, 10.0))));
        assert_eq!(delivered, [None, None, Some((1.0, 10.0)), Some((2.0, 10.0))]);
    }

    #[test]
    fn errors_come_near_their_bound_and_never_pass_it() {
        let settings = MeterSettings { gain_error: 0.02, noise_kw: 1.0, resolution_kw: 0.5, ..Default::default() };
        let errors_kw = (0..2000).map(|seed| {
            let mut meter = Meter::new(settings, TICK, Streams::new(seed).stream());
            (meter.measure(Some((100.0, 100.0))).unwrap().0 - 100.0).abs()
        });
        assert_eq!(settings.worst_error_kw(100.0), 3.25);
        assert!((2.5..=3.25).contains(&errors_kw.fold(0.0, f64::max)));
    }
}
