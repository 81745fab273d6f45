//! Sources, loads and generators, and the time series that they follow.

use gridbit_engine::Leg;
use serde::{Deserialize, Serialize};

use super::{Matrix, Node, Terminal, is_default};

/// A voltage behind an impedance, or an ideal one (a slack bus) if both matrices are empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Source {
    /// Its name.
    pub name: String,
    /// The nodes that it feeds.
    pub at: Terminal,
    /// The other end of each phase; the ground if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub neutral: Option<Terminal>,
    /// The open-circuit voltage of each phase.
    pub kv: f64,
    /// The angle of each phase.
    pub angles_deg: Vec<f64>,
    /// Internal resistance.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub r_ohm: Matrix,
    /// Internal reactance.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub x_ohm: Matrix,
    /// What replaces `kv` once time runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kv_shape: Option<Shaped>,
}

/// A load or a generator. Its power is shared equally among its phases.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Injection {
    /// Its name.
    pub name: String,
    /// What its file calls it, where `name` comes from an index. It need not be unique.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// The kind of customer that its file says it is, such as `H0-A`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub category: Option<String>,
    /// The bus.
    pub bus: String,
    /// The nodes at the ends of each phase: `[(1, 0)]` is phase 1 to ground, `[(1, 2), (2, 3), (3, 1)]` a delta.
    pub across: Vec<(Node, Node)>,
    /// Rated voltage across one phase, which is 1 pu to `model`, `band` and `holds_voltage`.
    pub kv: f64,
    /// Real power at rated voltage.
    pub kw: f64,
    /// Reactive power at rated voltage.
    #[serde(default)]
    pub kvar: f64,
    /// How power follows voltage; constant by default.
    #[serde(default, skip_serializing_if = "is_default")]
    pub model: VoltageModel,
    /// The voltages between which `model` holds; all if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub band: Option<Band>,
    /// What replaces `kw` once time runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kw_shape: Option<Shaped>,
    /// What replaces `kvar` once time runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kvar_shape: Option<Shaped>,
    /// Makes it a PV bus: reactive power is whatever holds the voltage, and `kvar` only a first guess.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub holds_voltage: Option<VoltageHold>,
}

/// How real and reactive power follow voltage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VoltageModel {
    /// Of real power.
    pub kw: PowerLaw,
    /// Of reactive power.
    pub kvar: PowerLaw,
}

/// Power over rated power, as a function of the voltage `v` in per unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum PowerLaw {
    /// 1.
    #[default]
    ConstantPower,
    /// `v`.
    ConstantCurrent,
    /// `v²`.
    ConstantImpedance,
    /// `impedance v² + current v + power`.
    Zip {
        /// The share of constant impedance.
        impedance: f64,
        /// The share of constant current.
        current: f64,
        /// The share of constant power.
        power: f64,
    },
    /// `v` to this power.
    Exponent(f64),
}

/// Where a voltage model ends.
///
/// Above `max_pu` the device is the impedance that it is at `max_pu`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Band {
    /// The lowest voltage of the model.
    pub min_pu: f64,
    /// The highest voltage of the model.
    pub max_pu: f64,
    /// The voltage below which the device is its rated impedance.
    #[serde(default, skip_serializing_if = "is_default")]
    pub low_pu: f64,
    /// What it does from `low_pu` to `min_pu`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sag: Sag,
    /// The model that gives the power at `min_pu` and `max_pu` as seen from outside, if not the device's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub edge_model: Option<VoltageModel>,
    /// The voltage about which the device drops out, over some 0.005 pu; 0 for never.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cutoff_pu: f64,
}

/// What a device does below its [`Band`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Sag {
    /// It keeps the impedance that it has at `min_pu`.
    #[default]
    Impedance,
    /// It keeps the current that it has at `min_pu`, as an inverter does.
    Current,
    /// Its current is linear in voltage from `min_pu` down to `low_pu`.
    Ramp,
}

/// The voltage that a generator holds, as the mean over its phases, while its reactive power allows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VoltageHold {
    /// In per unit of the generator's `kv`.
    pub v_pu: f64,
    /// The least reactive power; no limit if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min_kvar: Option<f64>,
    /// The most reactive power; no limit if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_kvar: Option<f64>,
}

/// A quantity that is a multiple of a [`Shape`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shaped {
    /// The shape's name.
    pub shape: String,
    /// The quantity when the shape is 1.
    pub scale: f64,
}

/// A time series that repeats for ever.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shape {
    /// Its name.
    pub name: String,
    /// When each value applies.
    pub timing: Timing,
    /// One or more.
    pub values: Vec<f64>,
}

/// When the values of a [`Shape`] apply.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Timing {
    /// Each value holds for one step. The last also holds before the first starts.
    Steps {
        /// How long each value holds.
        step_s: f64,
        /// When the first value starts, from 0 to `step_s`.
        #[serde(default)]
        start_s: f64,
    },
    /// Linear between points, with the last time as the period. The first value holds up to the first time.
    Points {
        /// The time of each value, rising.
        times_s: Vec<f64>,
    },
    /// Each value holds for one step, and the first starts at a known date and time.
    Dated {
        /// How long each value holds.
        step_s: f64,
        /// As in `2016-01-01 00:00`.
        first: String,
        /// When its clock is reset, and how many seconds it is then ahead of one that never was.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        clock_changes_s: Vec<(f64, i32)>,
    },
    /// Another timing, as a run's clock lays it out. No file holds this.
    #[serde(skip)]
    Placed {
        /// The shape's own.
        timing: Box<Timing>,
        /// The first is from time zero.
        legs: Vec<Leg>,
    },
}
