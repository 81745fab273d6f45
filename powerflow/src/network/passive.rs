//! Elements that are a fixed admittance between switchings.

use serde::{Deserialize, Serialize};

use super::{Node, Terminal, is_default, one};

/// A square matrix, row by row, with one row for each conductor.
pub type Matrix = Vec<Vec<f64>>;

/// Resistance and reactance in series.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Impedance {
    /// Resistance.
    pub r_ohm: f64,
    /// Reactance, positive for an inductor.
    pub x_ohm: f64,
}

/// Conductance and susceptance in parallel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Admittance {
    /// Conductance.
    pub g_siemens: f64,
    /// Susceptance, positive for a capacitor.
    pub b_siemens: f64,
}

/// The most that an asset may carry, in the unit that ends the name of the field that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Rating {
    /// The feeder's author gave it.
    Stated(f64),
    /// The author gave none, and this is only what the file's format assumes.
    FormatDefault(f64),
}

impl Rating {
    /// The number, wherever it came from.
    pub fn value(self) -> f64 {
        let (Self::Stated(value) | Self::FormatDefault(value)) = self;
        value
    }
}

/// Coupled conductors as a pi section. Every figure is for the whole length.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Line {
    /// Its name.
    pub name: String,
    /// One end.
    pub from: Terminal,
    /// The other end.
    pub to: Terminal,
    /// Series resistance.
    pub r_ohm: Matrix,
    /// Series reactance.
    pub x_ohm: Matrix,
    /// Shunt conductance, of which half is put at each end; empty for none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub g_siemens: Matrix,
    /// Shunt susceptance, of which half is put at each end; empty for none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub b_siemens: Matrix,
    /// The limit on each conductor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rating_a: Option<Rating>,
    /// What it may carry for a short time, in the same way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub emergency_a: Option<f64>,
}

/// A switch with no impedance. It is open where a terminal says so.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Switch {
    /// Its name.
    pub name: String,
    /// One side.
    pub from: Terminal,
    /// The other side.
    pub to: Terminal,
    /// The limit on each pole.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rating_a: Option<Rating>,
}

/// A line or transformer by its sequence impedances: an ideal transformer at `from`, then a pi or T section.
///
/// Impedance and admittances are all referred to the `to` side. In an unbalanced network it has three conductors and a
/// `zero_sequence`, and the negative sequence sees the same section with the opposite shift.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Branch {
    /// Its name.
    pub name: String,
    /// The end with the ideal transformer.
    pub from: Terminal,
    /// The other end.
    pub to: Terminal,
    /// Kilovolts at `from` for each kilovolt at `to`, with no load and taps included.
    #[serde(default = "one")]
    pub ratio: f64,
    /// How far `to` lags `from`, with no load.
    #[serde(default, skip_serializing_if = "is_default")]
    pub shift_deg: f64,
    /// The whole series impedance.
    pub series: Impedance,
    /// To ground, between the ideal transformer and the series impedance.
    #[serde(default, skip_serializing_if = "is_default")]
    pub from_shunt: Admittance,
    /// To ground, half way along the series impedance: the magnetising branch of a T model.
    #[serde(default, skip_serializing_if = "is_default")]
    pub middle_shunt: Admittance,
    /// To ground at `to`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub to_shunt: Admittance,
    /// What the zero sequence sees, in an unbalanced network.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub zero_sequence: Option<ZeroSequence>,
    /// The limit on apparent power at either end. Each of three phases may carry a third of it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rating_kva: Option<Rating>,
    /// What it may carry for a short time, in the same way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub emergency_kva: Option<f64>,
}

/// The pi section of a [`Branch`] in the zero sequence, behind the same ideal transformer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ZeroSequence {
    /// From end to end; absent if no current passes, as through a delta winding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub series: Option<Impedance>,
    /// To ground, between the ideal transformer and the series impedance.
    #[serde(skip_serializing_if = "is_default")]
    pub from_shunt: Admittance,
    /// To ground at `to`.
    #[serde(skip_serializing_if = "is_default")]
    pub to_shunt: Admittance,
}

/// A bank of like single-phase units, each with one coil of every winding.
///
/// Percentages are on the first winding's `kva`, and on each winding's tapped voltage.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Transformer {
    /// Its name.
    pub name: String,
    /// Two or more.
    pub windings: Vec<Winding>,
    /// Short-circuit reactance of each pair of windings, in the order 1-2, 1-3, ..., 2-3, ...
    pub x_percent: Vec<f64>,
    /// Iron loss, placed across the second winding.
    #[serde(default, skip_serializing_if = "is_default")]
    pub no_load_loss_percent: f64,
    /// Magnetising current, placed across the second winding.
    #[serde(default, skip_serializing_if = "is_default")]
    pub magnetising_percent: f64,
    /// A reactance to ground, in millionths of the rating and half at each end of every coil, which fixes the voltage
    /// to ground of a winding that nothing else grounds. Negative for a capacitance.
    #[serde(default, skip_serializing_if = "is_default")]
    pub anti_float_ppm: f64,
    /// The limit on the first winding, all phases together. The others' limits are in proportion to their `kva`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rating_kva: Option<Rating>,
    /// What it may carry for a short time, in the same way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub emergency_kva: Option<f64>,
}

/// One winding of a transformer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Winding {
    /// The bus.
    pub bus: String,
    /// The nodes at the ends of each phase's coil, dotted end first: `[(1, 0), (2, 0), (3, 0)]` is a grounded wye.
    pub across: Vec<(Node, Node)>,
    /// Rated voltage of one coil.
    pub kv: f64,
    /// Rated power of all its coils together.
    pub kva: f64,
    /// Resistance.
    pub r_percent: f64,
    /// The tap, as a multiple of `kv`.
    #[serde(default = "one")]
    pub tap: f64,
    /// Where a regulator may move the tap.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tap_range: TapRange,
    /// An impedance from the neutral to ground.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub grounding: Option<Grounding>,
    /// Whether the winding is disconnected from its bus.
    #[serde(default, skip_serializing_if = "is_default")]
    pub open: bool,
}

/// The travel of a tap changer; by default 32 steps from 0.9 to 1.1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TapRange {
    /// The lower end stop.
    pub min: f64,
    /// The upper end stop.
    pub max: f64,
    /// Steps from one to the other.
    pub steps: u32,
}

impl Default for TapRange {
    fn default() -> Self {
        Self { min: 0.9, max: 1.1, steps: 32 }
    }
}

/// An impedance from a winding's neutral to ground.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Grounding {
    /// The neutral's node.
    pub node: Node,
    /// Not zero: for a solid ground, end the coils on node 0.
    pub impedance: Impedance,
}

/// A capacitor bank or reactor between nodes of one bus.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shunt {
    /// Its name.
    pub name: String,
    /// The bus.
    pub bus: String,
    /// The nodes at the ends of each phase.
    pub across: Vec<(Node, Node)>,
    /// Its stages, in the order in which a control closes them.
    pub steps: Vec<ShuntStep>,
}

/// One stage of a shunt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ShuntStep {
    /// Of each phase.
    pub admittance: Admittance,
    /// Whether it is switched out.
    #[serde(default, skip_serializing_if = "is_default")]
    pub open: bool,
}
