//! An AC network as a scenario's feeder: its limits in amperes, kVA and volts, and the users attached to it.
//!
//! The [`Feeder`](super::Feeder) around it keeps one kW limit, at the source, and a spanning tree of the buses for
//! hops and channel outages. A *connection point* is a bus and a choice of its phases, where users are attached.

mod baseline;
mod bus_names;
mod connections;
mod deliverable;
mod flow;
mod gauge;
mod heated;
mod likes;
mod meter_groups;
mod model;
mod monitored;
mod outcome;
mod overcurrent;
mod own_loads;
mod price_search;
mod protection;
mod quantities;
mod regulation;
mod reuse;
mod rises;
mod settings;
mod switching;
mod trials;
mod wiring;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use bus_names::bus_named;
pub(crate) use connections::{Needs, PlacementReview};
use gridbit_engine::Time;
use gridbit_powerflow::{AttachedLoad, ControlMode, NetworkError, Node, PowerFlow, Solution};
pub(crate) use heated::HeatedAsset;
pub use monitored::Measured;
use monitored::{AcLimits, Bounded};
pub use own_loads::OwnLoad;
pub use reuse::PreparedNetworks;
pub use settings::AcSettings;
pub(crate) use switching::Action;
pub use wiring::Across;
use wiring::{Pair, Wiring, is_phase};

use super::Uncontrolled;
use crate::check::Curve;

pub(crate) struct AcFeeder {
    /// As at the start of the run, before its first solve.
    pub(crate) flow: PowerFlow,
    /// What it shares with other runs on the same network.
    prepared: Arc<reuse::Prepared>,
    limits: AcLimits,
    pub(crate) connections: Vec<Connection>,
    connection_by_nodes: BTreeMap<(usize, Vec<(Node, Node)>), usize>,
    /// The scenario's own uncontrolled users, by connection point.
    pub(super) uncontrolled: Uncontrolled,
    /// Time, element and whether it closes; in order of time.
    pub(crate) switchings: Vec<(Time, String, bool)>,
    pub(crate) has_controls: bool,
    protection: protection::Scheme,
    plays_shapes: bool,
    power_factor: f64,
    /// The limits that the scenario has the supplier meter, if it chooses them itself.
    metered: Option<Vec<usize>>,
    /// The tree's number for each of the network's buses.
    pub(super) tree_buses: Vec<usize>,
    /// For each of the network's buses.
    wiring: Vec<Wiring>,
}

pub(crate) struct Connection {
    pub(crate) load: AttachedLoad,
    /// Takes the feed-in, at a power factor of 1, where loads have another.
    feed_in: Option<AttachedLoad>,
    /// Its place in the network's buses.
    pub(crate) bus: usize,
    /// The positions of its nodes that are no neutral or ground, which say whether it has power.
    phase_nodes: Vec<usize>,
    /// The first entry of the scenario's `users` that is here, if all its phases have power as the run starts.
    pub(crate) first_live_entry: Option<usize>,
    /// Connection points that are close in this order are close on the feeder, and on the same phases.
    order: (Vec<(Node, Node)>, usize),
}

impl Connection {
    fn attach(
        flow: &mut PowerFlow,
        bus: usize,
        order: (Vec<Pair>, usize),
        power_factor: f64,
    ) -> Result<Self, NetworkError> {
        let (name, across) = (flow.network().buses[bus].name.clone(), &order.0);
        let load = flow.attach(&name, across, power_factor)?;
        let feed_in = (power_factor < 1.0).then(|| flow.attach(&name, across, 1.0)).transpose()?;
        // A load with no phase at either end has only its other nodes to draw from.
        let ends = across.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let phases = ends.filter(|&(own, other)| is_phase(own) || (!is_phase(other) && own > other));
        let phase_nodes = phases.filter_map(|(node, _)| flow.node_index(bus, node)).collect();
        Ok(Self { load, feed_in, bus, phase_nodes, first_live_entry: None, order })
    }

    fn across(&self) -> &[Pair] {
        &self.order.0
    }

    /// Whether a source reaches both ends of any of its phases, and whether of all.
    pub(crate) fn supply(&self, solution: Solution) -> (bool, bool) {
        (solution.is_supplied(self.load), self.phase_nodes.iter().all(|&node| solution.is_energised(node)))
    }
}

/// What is carried from one call of [`AcFeeder::bring_to`] to the next.
#[derive(Default)]
struct Progress {
    /// How many switchings have taken place.
    switched: usize,
    feed_ins_kw: Vec<f64>,
}

impl AcFeeder {
    /// The connection point across these nodes of the network's bus number `bus`.
    pub(super) fn connection(&mut self, bus: usize, across: Vec<(Node, Node)>) -> Result<usize, NetworkError> {
        let key = (bus, across);
        if let Some(&connection) = self.connection_by_nodes.get(&key) {
            return Ok(connection);
        }
        let order = (key.1.clone(), self.tree_buses[bus]);
        self.connections.push(Connection::attach(&mut self.flow, bus, order, self.power_factor)?);
        self.connection_by_nodes.insert(key, self.connections.len() - 1);
        Ok(self.connections.len() - 1)
    }

    pub(super) fn can_trip(&self) -> bool {
        self.protection.can_trip()
    }

    /// How a load on all of a bus's phases is connected.
    pub(super) fn across_all_phases(&self, bus: usize) -> Vec<Pair> {
        self.wiring[bus].on_all_phases()
    }

    /// How a load on one of a bus's phases is connected.
    pub(super) fn across_phase(&self, bus: usize, phase: Node) -> Vec<Pair> {
        vec![self.wiring[bus].on_phase(phase)]
    }

    /// How a user is connected beside a load of `bus` that is `across` these nodes.
    pub(super) fn across_beside(&self, bus: usize, across: &[Pair]) -> Vec<Pair> {
        self.wiring[bus].beside(across)
    }

    /// Brings `flow` to `now`, with these controlled loads.
    /// The uncontrolled users' load is added to `connections_kw`.
    fn bring_to(&self, flow: &mut PowerFlow, now: Time, progress: &mut Progress, connections_kw: &mut [f64]) {
        self.bring_with((&self.connections, &self.uncontrolled), flow, now, progress, connections_kw);
    }

    /// The same for a `flow` that has other connection points attached.
    fn bring_with(
        &self,
        (connections, uncontrolled): (&[Connection], &Uncontrolled),
        flow: &mut PowerFlow,
        now: Time,
        progress: &mut Progress,
        connections_kw: &mut [f64],
    ) {
        let Progress { switched, feed_ins_kw } = progress;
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
        feed_ins_kw.extend(connections_kw.iter().map(|load_kw| load_kw.min(0.0)));
        uncontrolled.for_each_part(
            |shape: &Curve| shape.at(now),
            |connection, scale, value| {
                connections_kw[connection] += scale * value;
                feed_ins_kw[connection] += (scale * value).min(0.0);
            },
        );
        for ((connection, &load_kw), &feed_in_kw) in connections.iter().zip(&*connections_kw).zip(&*feed_ins_kw) {
            flow.set_kw(connection.load, if connection.feed_in.is_some() { load_kw - feed_in_kw } else { load_kw });
            connection.feed_in.iter().for_each(|&feed_in| flow.set_kw(feed_in, feed_in_kw));
        }
    }

    /// A power flow in which controls, if there are any, settle at once.
    pub(crate) fn settling_flow(&self) -> PowerFlow {
        self.set_to_settle(self.flow.clone())
    }

    fn set_to_settle(&self, mut flow: PowerFlow) -> PowerFlow {
        flow.set_control_mode(if self.has_controls { ControlMode::Settle } else { ControlMode::Off });
        flow
    }
}
