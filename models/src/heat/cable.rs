//! The temperature of a cable's conductor, which relaxes towards ambient + rise x (current / rating)^2.

use std::ops::Range;

use gridbit_engine::Time;
use gridbit_input::settings::Raw;
use serde::Deserialize;

use crate::check::{Allowed, Checker, Curve, Quantity};

/// An entry of `heat.cables`. The defaults are assumed, and describe a buried PVC cable of 150 mm² aluminium.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct CableSettings {
    ambient_c: Option<Raw>,
    initial_loading: Option<f64>,
    rise_k: f64,
    time_constant: Time,
}

impl Default for CableSettings {
    fn default() -> Self {
        Self { ambient_c: None, initial_loading: None, rise_k: 50.0, time_constant: Time::from_secs(30 * 60) }
    }
}

impl CableSettings {
    pub(super) fn check(&self, checker: &mut Checker) -> CableType {
        checker.number_or("initial_loading", self.initial_loading, 0.0, Allowed::between(0.0, 10.0));
        CableType {
            ambient_c: self.ambient_c.as_ref().map_or(Curve::constant(20.0), |raw| {
                checker.curve("ambient_c", raw, Quantity::TemperatureC, Allowed::between(-100.0, 100.0))
            }),
            initial_loading: self.initial_loading,
            rise_k: checker.number("rise_k", self.rise_k, Allowed::between(1.0, 1000.0)),
            time_constant: checker.span("time_constant", self.time_constant),
        }
    }
}

/// What the cables of one entry share.
#[derive(Debug)]
pub(super) struct CableType {
    ambient_c: Curve,
    initial_loading: Option<f64>,
    rise_k: f64,
    time_constant: Time,
}

impl CableType {
    /// The temperature of a conductor whose first load is `loading`.
    pub(super) fn initial_c(&self, now: Time, loading: f64) -> f64 {
        self.ambient_c.at(now) + self.rise_k * self.initial_loading.unwrap_or(loading).powi(2)
    }

    /// Gives a conductor's temperature after `span` from that before it, and the loading that it held throughout.
    pub(super) fn step(&self, span: Range<Time>) -> impl Fn(f64, f64) -> f64 + use<> {
        let length = span.end - span.start;
        let ambient_c = self.ambient_c.at(span.start + Time::from_nanos(length.nanos() / 2));
        let (share, rise_k) = (-libm::expm1(-length.secs() / self.time_constant.secs()), self.rise_k);
        move |before_c, loading| before_c + share * (ambient_c + rise_k * loading * loading - before_c)
    }
}
