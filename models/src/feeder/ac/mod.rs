//! An AC network as a scenario's feeder: its limits in amperes, kVA and volts, and the users attached to it.
//!
//! The [`Feeder`](super::Feeder) around it keeps one kW limit, at the source, and a spanning tree of the buses for
//! hops and channel outages. An *outlet* is a bus and a choice of its phases, where users are attached.

mod floors;
mod gauges;
mod grounding;
mod limits;
mod settings;
mod survey;
mod switching;

use std::collections::BTreeMap;

pub(crate) use gauges::{Gauges, OutletDemand};
use gridbit_engine::Time;
pub(crate) use limits::{AcLimits, Bounded};
pub use limits::{Asset, Measured};
pub use settings::AcSettings;
pub(crate) use survey::Survey;
pub(crate) use switching::Action;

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
    pub(super) is_grounded: Vec<bool>,
}

pub(crate) struct Outlet {
    pub(crate) load: SteeredLoad,
    /// Takes the feed-in, at a power factor of 1, where loads have another.
    feed_in: Option<SteeredLoad>,
    /// One of its nodes, which says whether it has power.
    pub(crate) node: usize,
    /// Outlets that are close in this order are close on the feeder, and on the same phases.
    order: (Vec<(Node, Node)>, usize),
}

/// What is carried from one call of [`AcFeeder::bring_to`] to the next.
#[derive(Default)]
pub(crate) struct Cursor {
    /// How many switchings have taken place.
    pub(crate) switched: usize,
    feed_ins_kw: Vec<f64>,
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
        let feed_in = (self.power_factor < 1.0).then(|| self.flow.attach(&name, &key.1, 1.0)).transpose()?;
        let live_end = key.1[0].0.max(key.1[0].1);
        let node = self.flow.nodes().partition_point(|node| (node.bus, node.node) < (bus, live_end));
        self.outlets.push(Outlet { load, feed_in, node, order: (key.1.clone(), self.tree_buses[bus]) });
        self.outlet_by_connection.insert(key, self.outlets.len() - 1);
        Ok(self.outlets.len() - 1)
    }

    /// The bus's nodes, the ground aside.
    pub(super) fn nodes_of(&self, bus: usize) -> impl Iterator<Item = Node> {
        let nodes = &self.flow.nodes()[self.flow.nodes().partition_point(|node| node.bus < bus)..];
        nodes.iter().take_while(move |node| node.bus == bus).map(|node| node.node)
    }

    /// How a load on all of a bus's phases is connected: each to ground, or else each to the next.
    pub(super) fn across_all_phases(&self, bus: usize) -> Vec<(Node, Node)> {
        let phases: Vec<Node> = self.nodes_of(bus).filter(|&node| node <= 3).collect();
        match phases[..] {
            [a, b] if !self.is_grounded[bus] => vec![(a, b)],
            [a, b, c] if !self.is_grounded[bus] => vec![(a, b), (b, c), (c, a)],
            _ => phases.into_iter().map(|node| (node, 0)).collect(),
        }
    }

    /// How many phases an outlet has.
    pub(crate) fn phases_of(&self, outlet: usize) -> usize {
        if self.flow.network().balanced { 3 } else { self.outlets[outlet].order.0.len() }
    }

    /// The outlet on just one of a three-phase outlet's phases, which are taken in turn.
    pub(crate) fn one_phase_of(&mut self, outlet: usize, turn: usize) -> usize {
        let Outlet { node, order: (across, _), .. } = &self.outlets[outlet];
        let (bus, phase) = (self.flow.nodes()[*node].bus, across[turn % across.len()]);
        self.outlet(bus, vec![phase]).expect("the wider outlet has these nodes")
    }

    /// The first time after `now` at which anything but a steered user changes.
    pub(crate) fn next_change(&self, now: Time) -> Time {
        let switching = self.switchings.get(self.switchings.partition_point(|switching| switching.0 <= now));
        let shape = self.plays_shapes.then(|| self.flow.next_shape_change(now)).flatten();
        let rows = self.unsteered.shapes().map(|shape| shape.next_row(now));
        rows.chain(shape).chain(switching.map(|switching| switching.0)).min().unwrap_or(Time::NEVER)
    }

    /// Brings `flow` to `now`, with these steered loads.
    /// The unsteered users' load is added to `outlets_kw`.
    pub(crate) fn bring_to(&self, flow: &mut PowerFlow, now: Time, cursor: &mut Cursor, outlets_kw: &mut [f64]) {
        let Cursor { switched, feed_ins_kw } = cursor;
        while let Some((_, element, closes)) = self.switchings.get(*switched).filter(|switching| switching.0 <= now) {
            flow.set_closed(element, *closes).expect("the name was checked");
            *switched += 1;
        }
        if self.plays_shapes {
            flow.set_time(now)
        } else {
            flow.set_clock(now)
        }
        feed_ins_kw.clear();
        feed_ins_kw.extend(outlets_kw.iter().map(|load_kw| load_kw.min(0.0)));
        self.unsteered.for_each_part(
            |shape: &Curve| shape.at(now),
            |outlet, scale, value| {
                outlets_kw[outlet] += scale * value;
                feed_ins_kw[outlet] += (scale * value).min(0.0);
            },
        );
        for ((outlet, &load_kw), &feed_in_kw) in self.outlets.iter().zip(&*outlets_kw).zip(&*feed_ins_kw) {
            flow.set_kw(outlet.load, if outlet.feed_in.is_some() { load_kw - feed_in_kw } else { load_kw });
            outlet.feed_in.iter().for_each(|&feed_in| flow.set_kw(feed_in, feed_in_kw));
        }
    }

    /// A power flow in which controls, if there are any, settle at once.
    pub(crate) fn settling_flow(&self) -> PowerFlow {
        let mut flow = self.flow.clone();
        flow.set_control_mode(if self.has_controls { ControlMode::Settle } else { ControlMode::Off });
        flow
    }
}
