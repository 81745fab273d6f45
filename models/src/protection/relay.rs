//! An inverse-time overcurrent relay (IEC 60255), and the cold-load pick-up after it recloses.
//!
//! At M times its pick-up load the relay trips after t(M) = multiplier x k / (M^a - 1). Under a changing load it adds
//! up dt / t(M), trips at 1, and starts afresh whenever M is 1 or less.

use gridbit_engine::Time;
use serde::Deserialize;

use crate::check::{Allowed, Checker};
use crate::feeder::{ColdLoad, DEFAULT_RESTORE_AFTER, TripCurve};

/// `relay: (...)` on a limit.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct RelaySettings {
    curve: TripCurve,
    time_multiplier: f64,
    /// As a multiple of the limit.
    pickup: f64,
    restore_after: Time,
    cold_load: ColdLoad,
}

impl Default for RelaySettings {
    fn default() -> Self {
        Self {
            curve: TripCurve::StandardInverse,
            time_multiplier: 1.0,
            pickup: 1.0,
            restore_after: DEFAULT_RESTORE_AFTER,
            cold_load: ColdLoad::default(),
        }
    }
}

impl RelaySettings {
    pub(crate) fn check(&self, checker: &mut Checker) -> Relay {
        checker.number("time_multiplier", self.time_multiplier, Allowed::POSITIVE);
        checker.number("pickup", self.pickup, Allowed::at_least(1.0));
        self.cold_load.check(self.restore_after, checker);
        Relay { settings: self.clone(), state: State::Idle, restored_at: None }
    }

    fn trip_time_s(&self, multiple: f64) -> f64 {
        self.curve.trip_time_s(self.time_multiplier, multiple)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Relay {
    settings: RelaySettings,
    state: State,
    restored_at: Option<Time>,
}

#[derive(Clone, Copy, Debug)]
enum State {
    Idle,
    /// `travel` of the way to a trip was covered by `since`, and the whole way takes `trip_time_s` at the present load.
    Timing {
        travel: f64,
        since: Time,
        trip_time_s: f64,
    },
    Open {
        until: Time,
    },
}

impl Relay {
    /// The most that it multiplies base load by when it recloses.
    pub(super) fn cold_load_factor(&self) -> f64 {
        self.settings.cold_load.factor
    }

    /// Takes the load, as a multiple of the limit, that holds from `now` on.
    pub(crate) fn sense(&mut self, now: Time, loading: f64) {
        let multiple = loading / self.settings.pickup;
        let travel = match self.state {
            State::Open { .. } => return,
            State::Idle => 0.0,
            // The same load gives the same trip, to the nanosecond.
            State::Timing { trip_time_s, .. } if trip_time_s == self.settings.trip_time_s(multiple) => return,
            State::Timing { travel, since, trip_time_s } => travel + (now - since).secs() / trip_time_s,
        };
        self.state = match multiple > 1.0 {
            true => State::Timing { travel, since: now, trip_time_s: self.settings.trip_time_s(multiple) },
            false => State::Idle,
        };
    }

    /// Whether it is closed, and sees no overload.
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.state, State::Idle)
    }

    /// When it will next trip or reclose, if the load stays as it is.
    pub(crate) fn next_switch(&self) -> Time {
        match self.state {
            State::Idle => Time::NEVER,
            State::Timing { travel, since, trip_time_s } => {
                since + Time::from_secs_f64((1.0 - travel) * trip_time_s).max(Time::from_nanos(1))
            }
            State::Open { until } => until,
        }
    }

    /// Trips or recloses if that is due, and says whether it tripped.
    pub(crate) fn switch_if_due(&mut self, now: Time) -> bool {
        if now < self.next_switch() {
            return false;
        }
        let trips = !matches!(self.state, State::Open { .. });
        (self.state, self.restored_at) = match trips {
            true => (State::Open { until: now + self.settings.restore_after }, None),
            false => (State::Idle, Some(now)),
        };
        trips
    }

    /// What the base load below is multiplied by: 0 while open, and above 1 during cold-load pick-up.
    pub(crate) fn supply_factor(&self, now: Time) -> f64 {
        match (self.state, self.restored_at) {
            (State::Open { .. }, _) => 0.0,
            (_, None) => 1.0,
            (_, Some(restored)) => 1.0 + self.settings.cold_load.extra_share(now - restored),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn relay(curve: TripCurve) -> Relay {
        Relay { settings: RelaySettings { curve, ..Default::default() }, state: State::Idle, restored_at: None }
    }

    #[test]
    fn trip_times_follow_the_four_standard_curves() {
        for (curve, times_s) in [
            (TripCurve::StandardInverse, [38.324, 10.029, 4.280]),
            (TripCurve::VeryInverse, [67.5, 13.5, 3.375]),
            (TripCurve::ExtremelyInverse, [181.818, 26.667, 3.333]),
            (TripCurve::LongTimeInverse, [600.0, 120.0, 30.0]),
        ] {
            for (multiple, time_s) in [1.2, 2.0, 5.0].into_iter().zip(times_s) {
                let mut relay = relay(curve);
                relay.sense(Time::ZERO, multiple);
                assert!((relay.next_switch().secs() - time_s).abs() < 5e-4, "{curve:?} at {multiple}");
            }
        }
    }

    #[test]
    fn travel_adds_up_and_resets_below_the_pick_up() {
        let mut relay = relay(TripCurve::LongTimeInverse);
        relay.sense(Time::ZERO, 2.0);
        relay.sense(Time::from_secs(60), 5.0);
        assert_eq!(relay.next_switch(), Time::from_secs(60 + 15));
        relay.sense(Time::from_secs(70), 1.0);
        relay.sense(Time::from_secs(71), 5.0);
        assert_eq!(relay.next_switch(), Time::from_secs(71 + 30));
    }

    #[test]
    fn power_returns_with_cold_load() {
        let mut relay = relay(TripCurve::LongTimeInverse);
        relay.sense(Time::ZERO, 2.0);
        assert!(relay.switch_if_due(Time::from_secs(120)));
        assert_eq!(relay.supply_factor(Time::from_secs(121)), 0.0);
        assert!(!relay.switch_if_due(Time::from_secs(1920)));
        assert_eq!(relay.supply_factor(Time::from_secs(1920 + 600)), 2.0);
        assert!((relay.supply_factor(Time::from_secs(1920 + 600 + 1200)) - 1.367_879).abs() < 1e-6);
    }
}
