//! The rules for a voltage, with the figures of EN 50160 and ANSI C84.1. `docs/tolerances.md` says which are assumed.

use gridbit_engine::Time;
use serde::Deserialize;

pub(super) const TEN_MINUTES: Time = Time::from_secs(600);
pub(super) const WEEK: Time = Time::from_secs(7 * 86_400);
/// EN 50160's bound on negative over positive sequence, and the share of a week's windows that must keep to it.
pub(super) const MOST_UNBALANCE_PERCENT: f64 = 2.0;
pub(super) const UNBALANCE_WINDOWS_PERCENT: u32 = 95;
const EN_50160_HIGHEST_LV_KV: f64 = 1.0;
const ANSI_HIGHEST_LV_KV: f64 = 0.6;
const ANSI_BASE_V: f64 = 120.0;

/// A scenario's `tolerance.voltage`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Standard {
    Mean(Time),
    En50160,
    AnsiC84 {
        range: AnsiRange,
        #[serde(default)]
        at: AnsiPoint,
        window: Option<Time>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub(crate) enum AnsiRange {
    A,
    B,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub(crate) enum AnsiPoint {
    #[default]
    Service,
    #[serde(alias = "Utilization")]
    Utilisation,
}

/// What the rms values of one quantity must keep to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct VoltageRule {
    pub(super) standard: Standard,
    pub(super) window: Time,
    /// For every window.
    pub(super) always_pu: (f64, f64),
    /// A narrower band, and the percentage of any week's windows that must lie in it.
    pub(super) mostly_pu: Option<((f64, f64), u32)>,
}

impl VoltageRule {
    /// The band within which nothing counts against the rule.
    pub(super) fn usual_pu(&self) -> (f64, f64) {
        self.mostly_pu.map_or(self.always_pu, |(band_pu, _)| band_pu)
    }
}

impl Standard {
    pub(super) fn window(self) -> Time {
        match self {
            Self::Mean(window) | Self::AnsiC84 { window: Some(window), .. } => window,
            Self::En50160 | Self::AnsiC84 { window: None, .. } => TEN_MINUTES,
        }
    }

    /// The rule at a bus of `base_kv`, on a feeder whose own band is `band_pu`.
    pub(super) fn rule(self, base_kv: f64, band_pu: (f64, f64)) -> VoltageRule {
        let (always_pu, mostly_pu) = match self {
            Self::Mean(_) => (band_pu, None),
            Self::En50160 if base_kv <= EN_50160_HIGHEST_LV_KV => ((0.85, 1.1), Some(((0.9, 1.1), 95))),
            Self::En50160 => ((0.85, 1.15), Some(((0.9, 1.1), 99))),
            Self::AnsiC84 { range, at, .. } => {
                let (low_v, high_v) = match (range, at, base_kv <= ANSI_HIGHEST_LV_KV) {
                    (AnsiRange::A, _, false) => (117.0, 126.0),
                    (AnsiRange::B, _, false) => (114.0, 127.0),
                    (AnsiRange::A, AnsiPoint::Service, true) => (114.0, 126.0),
                    (AnsiRange::B, AnsiPoint::Service, true) => (110.0, 127.0),
                    (AnsiRange::A, AnsiPoint::Utilisation, true) => (110.0, 125.0),
                    (AnsiRange::B, AnsiPoint::Utilisation, true) => (106.0, 127.0),
                };
                ((low_v / ANSI_BASE_V, high_v / ANSI_BASE_V), None)
            }
        };
        VoltageRule { standard: self, window: self.window(), always_pu, mostly_pu }
    }
}

impl std::fmt::Display for Standard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Mean(_) => write!(f, "the voltage band"),
            Self::En50160 => write!(f, "EN 50160"),
            Self::AnsiC84 { range, at: AnsiPoint::Service, .. } => write!(f, "ANSI C84.1 service range {range:?}"),
            Self::AnsiC84 { range, .. } => write!(f, "ANSI C84.1 utilisation range {range:?}"),
        }?;
        write!(f, " for rms values over {}", self.window())
    }
}
