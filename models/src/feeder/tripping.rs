//! What protection has in common on every kind of feeder: the curves of IEC 60255, and cold-load pick-up.

use gridbit_engine::Time;
use serde::Deserialize;

use crate::check::{Allowed, Checker};

/// Relays trip no faster above this multiple of their pick-up.
const FLAT_ABOVE: f64 = 20.0;
/// Assumed.
pub(crate) const DEFAULT_RESTORE_AFTER: Time = Time::from_secs(1800);
pub(crate) const MOST_TRIPS_LISTED: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[expect(clippy::enum_variant_names, reason = "these are the standard's names")]
pub(crate) enum TripCurve {
    StandardInverse,
    VeryInverse,
    ExtremelyInverse,
    LongTimeInverse,
}

impl TripCurve {
    /// At a `multiple` of the pick-up that is above 1.
    pub(crate) fn trip_time_s(self, time_multiplier: f64, multiple: f64) -> f64 {
        let (k, a) = match self {
            Self::StandardInverse => (0.14, 0.02),
            Self::VeryInverse => (13.5, 1.0),
            Self::ExtremelyInverse => (80.0, 2.0),
            Self::LongTimeInverse => (120.0, 1.0),
        };
        time_multiplier * k / libm::expm1(a * libm::log(multiple.min(FLAT_ABOVE)))
    }
}

/// Base load returns multiplied by `factor`, stays so for `lasting`, then sinks back with time constant `decay`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct ColdLoad {
    pub(crate) factor: f64,
    lasting: Time,
    decay: Time,
}

impl Default for ColdLoad {
    fn default() -> Self {
        Self { factor: 2.0, lasting: Time::from_secs(600), decay: Time::from_secs(1200) }
    }
}

impl ColdLoad {
    /// Checks the fields `cold_load` and `restore_after`.
    pub(crate) fn check(&self, restore_after: Time, checker: &mut Checker) {
        checker.number("cold_load.factor", self.factor, Allowed::between(1.0, 100.0));
        checker.span("cold_load.decay", self.decay);
        if restore_after < checker.tick() {
            checker.refuse("restore_after", "power would return within a tick", "write at least one tick");
        }
    }

    /// What is added to the base load, as a share of it, when power has been back for `elapsed`.
    pub(crate) fn extra_share(&self, elapsed: Time) -> f64 {
        (self.factor - 1.0) * libm::exp(-(elapsed - self.lasting).secs() / self.decay.secs())
    }
}
