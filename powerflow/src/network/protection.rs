//! Fuses, relays and reclosers, as the feeder's file describes them.

use serde::{Deserialize, Serialize};

use super::is_default;

/// A device that opens an element on overcurrent. It does not act in a power flow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProtectiveDevice {
    /// Its name.
    pub name: String,
    /// What it is.
    pub kind: ProtectionKind,
    /// Where it senses current.
    pub monitors: ElementEnd,
    /// What it opens, if that is somewhere else.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub opens: Option<ElementEnd>,
    /// What acts on the current of each phase.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase: Option<Overcurrent>,
    /// What acts on the sum of the phases' currents.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ground: Option<Overcurrent>,
    /// Added to the time that a curve gives.
    #[serde(default, skip_serializing_if = "is_default")]
    pub delay_s: f64,
    /// Without this, its first trip locks it out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reclosing: Option<Reclosing>,
}

/// How a relay or a recloser tries again after a trip.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reclosing {
    /// How long it stays open after each trip. The trip after the last of these locks it out.
    pub intervals_s: Vec<f64>,
    /// How many trips, from the first on, follow the fast curves.
    #[serde(default, skip_serializing_if = "is_default")]
    pub fast_shots: usize,
    /// After so long below its pick-up, the next trip is the first again.
    pub reset_s: f64,
}

/// The kinds of [`ProtectiveDevice`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ProtectionKind {
    /// It opens one phase, for good.
    #[default]
    Fuse,
    /// It opens all phases.
    Relay,
    /// It opens all phases, and tries them again.
    Recloser,
}

impl ProtectionKind {
    /// In lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fuse => "fuse",
            Self::Relay => "relay",
            Self::Recloser => "recloser",
        }
    }
}

/// One end of a line, switch or branch, a winding of a transformer, or the terminal of a source.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ElementEnd {
    /// Its kind and name, as in `line.l12`.
    pub element: String,
    /// The end or winding, counted from 0.
    #[serde(default, skip_serializing_if = "is_default")]
    pub end: usize,
}

/// When a current makes a device open.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Overcurrent {
    /// A fuse's rated current, or a relay's pick-up.
    pub pickup_a: f64,
    /// The current at which it opens at once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub instant_a: Option<f64>,
    /// Multiples of `pickup_a`, and the seconds that it bears each. Empty if the file has no points.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curve: Vec<(f64, f64)>,
    /// What the file calls that curve.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub curve_name: String,
    /// Takes the place of `curve` in the fast shots, unless it is empty.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fast_curve: Vec<(f64, f64)>,
}

impl Overcurrent {
    /// The current above which it may open.
    pub fn threshold_a(&self) -> f64 {
        let first_multiple = self.curve.first().map_or(1.0, |point| point.0);
        // With a pick-up of 1 A, the curve itself is in amperes.
        let multiple = if self.pickup_a == 1.0 { first_multiple } else { first_multiple.min(1.0) };
        (multiple * self.pickup_a).min(self.instant_a.unwrap_or(f64::INFINITY))
    }
}
