//! An AC network as a scenario's feeder: its limits in amperes, kVA and volts, and the users attached to it.
//!
//! The [`Feeder`](super::Feeder) around it keeps one kW limit, at the source, and a spanning tree of the buses for
//! hops and channel outages. An *outlet* is a bus and a choice of its phases, where users are attached.

mod gauges;
mod limits;
mod settings;
mod survey;

use std::collections::BTreeMap;

pub(crate) use gauges::{Gauges, OutletDemand};
use gridbit_engine::Time;
pub(crate) use limits::{AcLimits, Bounded};
pub use limits::{Asset, Measured};
pub use settings::AcSettings;
pub(crate) use survey::Survey;

use super::Unsteered;
use crate::Curve;
use crate::ac::{ControlMode, NetworkError, Node, PowerFlow, SteeredLoad};

pub(crate) struct AcFeeder {
    /// As at the start of the run, before its first solve.
    pub(crate) flow: PowerFlow,
    pub(crate) limits: AcLimits,
    pub(crate) outlets: Vec<Outlet>,
    outlet_by_connection: BTreeMap<(usize, Vec<(Node, Node)>), usize>,
    /// The scenario's own unsteered users, by outlet.
    pub(crate) unsteered: Unsteered,
    /// Time, element and whether it closes; in order of time.
    pub(crate) switchings: Vec<(Time, String, bool)>,
    pub(crate) has_controls: bool,
    plays_shapes: bool,
    power_factor: f64,
    /// The limits that the scenario has the supplier meter, if it chooses them itself.
    metered: Option<Vec<usize>>,
    /// The tree's number for each of the network's buses.
    pub(super) tree_buses: Vec<usize>,
}

pub(crate) struct Outlet {
    pub(crate) load: SteeredLoad,
    /// One of its nodes, which says whether it has power.
    pub(crate) node: usize,
    /// Outlets that are close in this order are close on the feeder, and on the same phases.
    order: (Vec<(Node, Node)>, usize),
}

impl AcFeeder {
    /// The outlet across these nodes of the network's bus number `bus`.
    pub(super) fn outlet(&mut self, bus: usize, across: Vec<(Node, Node)>) -> Result<usize, NetworkError> {
        let key = (bus, across);
        if let Some(&outlet) = self.outlet_by_connection.get(&key) {
            return Ok(outlet);
        }
        let name = self.flow.network().buses[bus].name.clone();
        let load = self.flow.attach(&name, &key.1, self.power_factor)?;
        let live_end = key.1[0].0.max(key.1[0].1);
        let node = self.flow.nodes().partition_point(|node| (node.bus, node.node) < (bus, live_end));
        self.outlets.push(Outlet { load, node, order: (key.1.clone(), self.tree_buses[bus]) });
        self.outlet_by_connection.insert(key, self.outlets.len() - 1);
        Ok(self.outlets.len() - 1)
    }

    /// The bus's nodes, the ground aside.
    pub(super) fn nodes_of(&self, bus: usize) -> impl Iterator<Item = Node> {
        let nodes = &self.flow.nodes()[self.flow.nodes().partition_point(|node| node.bus < bus)..];
        nodes.iter().take_while(move |node| node.bus == bus).map(|node| node.node)
    }

    /// Has `element` open or close at `time`.
    pub(crate) fn add_switching(&mut self, time: Time, element: &str, closes: bool) -> Result<(), NetworkError> {
        // On a copy, to learn whether the name is known.
        self.flow.clone().set_closed(element, closes)?;
        let after = self.switchings.partition_point(|switching| switching.0 <= time);
        self.switchings.insert(after, (time, element.to_owned(), closes));
        Ok(())
    }

    /// The first time after `now` at which anything but a steered user changes.
    pub(crate) fn next_change(&self, now: Time) -> Time {
        let switching = self.switchings.get(self.switchings.partition_point(|switching| switching.0 <= now));
        let shape = self.plays_shapes.then(|| self.flow.next_shape_change(now)).flatten();
        let rows = self.unsteered.shapes().map(|shape| shape.next_row(now));
        rows.chain(shape).chain(switching.map(|switching| switching.0)).min().unwrap_or(Time::NEVER)
    }

    /// Brings `flow` to `now`, with these steered loads. `switched` counts the switchings that it has had.
    /// The unsteered users' load is added to `outlets_kw`.
    pub(crate) fn bring_to(&self, flow: &mut PowerFlow, now: Time, switched: &mut usize, outlets_kw: &mut [f64]) {
        while let Some((_, element, closes)) = self.switchings.get(*switched).filter(|switching| switching.0 <= now) {
            flow.set_closed(element, *closes).expect("the name was checked");
            *switched += 1;
        }
        if self.plays_shapes {
            flow.set_time(now)
        } else {
            flow.set_clock(now)
        }
        self.unsteered
            .for_each_part(|shape: &Curve| shape.at(now), |outlet, scale, value| outlets_kw[outlet] += scale * value);
        self.outlets.iter().zip(outlets_kw).for_each(|(outlet, load_kw)| flow.set_kw(outlet.load, *load_kw));
    }

    /// A power flow in which controls, if there are any, settle at once.
    pub(crate) fn settling_flow(&self) -> PowerFlow {
        let mut flow = self.flow.clone();
        flow.set_control_mode(if self.has_controls { ControlMode::Settle } else { ControlMode::Off });
        flow
    }
}
