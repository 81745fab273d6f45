//! A feeder as plain data, the same whichever tool's file it came from.

mod controls;
mod injections;
mod inverters;
mod passive;
mod protection;
mod validate;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use controls::{
    CapacitorControl, ControlLogic, Monitored, PhaseChoice, Regulator, Reverse, Sensed, Setpoint, VoltageOverride,
};
pub use injections::{Band, Injection, PowerLaw, Sag, Shape, Shaped, Source, Timing, VoltageHold, VoltageModel};
pub use inverters::{
    Battery, Charging, Dispatch, Inverter, InverterControl, Panels, Points, PowerTarget, Priority, Reactive,
    SensedVoltage, StorageControl, Supply, Triggers,
};
pub use passive::{
    Admittance, Branch, Grounding, Impedance, Line, Matrix, Rating, Shunt, ShuntStep, Switch, TapRange, Transformer,
    Winding, ZeroSequence,
};
pub use protection::{ElementEnd, Overcurrent, ProtectionKind, ProtectiveDevice, Reclosing};
pub use validate::NetworkError;

/// The number of a node within its bus: 1 to 3 are phases, higher numbers are neutrals, and 0 is the ground.
pub type Node = u16;

/// A feeder. Elements name their buses and each other; names are exact, and unique within each list.
///
/// In an unbalanced network every conductor is a node, and an element's `kv` is the voltage across one of its phases.
///
/// In a `balanced` network each bus has node 1 alone. Every `kv` is then line to line and every power is the total of
/// three phases, while ohms, siemens and amperes are those of one phase of the equivalent wye.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Network {
    /// The version of this format: [`Network::VERSION`].
    pub version: u32,
    /// What the feeder is called.
    #[serde(default)]
    pub name: String,
    /// Whether one node a bus stands for three equal phases.
    #[serde(default, skip_serializing_if = "is_default")]
    pub balanced: bool,
    /// Every bus that an element names. Results come in this order.
    pub buses: Vec<Bus>,
    /// The buses that exist only inside the model of an element, such as a transformer's star point. No meter could
    /// read their voltages, so results leave them out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub internal_buses: Vec<String>,
    /// What its file calls each bus, where the bus's `name` comes from an index. A label need not be unique.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub bus_labels: BTreeMap<String, String>,
    /// Voltage sources.
    pub sources: Vec<Source>,
    /// Lines, cables and other series impedances.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lines: Vec<Line>,
    /// Switches with no impedance.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub switches: Vec<Switch>,
    /// Transformers, coil by coil.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub transformers: Vec<Transformer>,
    /// Two-ports with a ratio and a phase shift.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub branches: Vec<Branch>,
    /// Capacitors and reactors within one bus. What they absorb is not counted as loss.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shunts: Vec<Shunt>,
    /// Loads: positive power is drawn.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub loads: Vec<Injection>,
    /// Generators, solar plant and storage: positive power is delivered.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub generators: Vec<Injection>,
    /// What sets the power of generators that are solar plant or batteries.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inverters: Vec<Inverter>,
    /// Controls that shave peaks with batteries.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub storage_controls: Vec<StorageControl>,
    /// Tap-changer controls.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub regulators: Vec<Regulator>,
    /// Capacitor switching controls.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub capacitor_controls: Vec<CapacitorControl>,
    /// Fuses, relays and reclosers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub protection: Vec<ProtectiveDevice>,
    /// The protective devices of the original file that cannot act here, named as in `relay.r1`, and why.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub unmodelled_protection: BTreeMap<String, String>,
    /// Time series that loads, generators and sources follow.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub shapes: Vec<Shape>,
    /// How far into the shapes, and into the day of controls that go by the hour, a run begins unless its clock says.
    #[serde(default, skip_serializing_if = "is_default")]
    pub shapes_start_s: f64,
}

impl Network {
    /// The version of the format that this library reads and writes.
    pub const VERSION: u32 = 1;

    /// The kind and name of each source, line, switch, branch and transformer, in that order, and how many ends it has.
    pub(super) fn element_ends(&self) -> impl Iterator<Item = (String, usize)> {
        (self.sources.iter().map(|it| ("source", &it.name, 1)))
            .chain(self.lines.iter().map(|it| ("line", &it.name, 2)))
            .chain(self.switches.iter().map(|it| ("switch", &it.name, 2)))
            .chain(self.branches.iter().map(|it| ("branch", &it.name, 2)))
            .chain(self.transformers.iter().map(|it| ("transformer", &it.name, it.windings.len())))
            .map(|(kind, name, ends)| (format!("{kind}.{name}"), ends))
    }
}

impl Default for Network {
    fn default() -> Self {
        Self {
            version: Self::VERSION,
            name: String::new(),
            balanced: false,
            buses: Vec::new(),
            internal_buses: Vec::new(),
            bus_labels: BTreeMap::new(),
            sources: Vec::new(),
            lines: Vec::new(),
            switches: Vec::new(),
            transformers: Vec::new(),
            branches: Vec::new(),
            shunts: Vec::new(),
            loads: Vec::new(),
            generators: Vec::new(),
            inverters: Vec::new(),
            storage_controls: Vec::new(),
            regulators: Vec::new(),
            capacitor_controls: Vec::new(),
            protection: Vec::new(),
            unmodelled_protection: BTreeMap::new(),
            shapes: Vec::new(),
            shapes_start_s: 0.0,
        }
    }
}

/// A place where elements meet. Its nodes are those that elements connect to.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bus {
    /// Its name.
    pub name: String,
    /// Line to line, also on a bus with one phase: a node is at 1 pu at this over the square root of three.
    pub base_kv: f64,
    /// Where to draw it: x and y, or longitude and latitude.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<(f64, f64)>,
}

/// Where the conductors at one end of an element land.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Terminal {
    /// The bus.
    pub bus: String,
    /// The node of each conductor.
    pub nodes: Vec<Node>,
    /// The conductors that are disconnected here, as positions in `nodes` counted from 0.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub open: Vec<usize>,
}

impl Terminal {
    /// Closed onto these nodes of a bus.
    pub fn new(bus: impl Into<String>, nodes: impl Into<Vec<Node>>) -> Self {
        Self { bus: bus.into(), nodes: nodes.into(), open: Vec::new() }
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

fn one() -> f64 {
    1.0
}
