//! What can be read from a solved power flow.

use super::{AttachedLoad, Limit, PowerFlow};
use crate::algebra::{Complex, magnitude};
use crate::{Bus, Node};

/// The answer of a power flow. It exists only while the inputs are those that were solved.
#[derive(Clone, Copy, Debug)]
pub struct Solution<'a> {
    pub(super) flow: &'a PowerFlow,
}

/// The voltage from a node to ground.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeVoltage<'a> {
    /// The bus's name.
    pub bus: &'a str,
    /// The node's number on it.
    pub node: Node,
    /// The magnitude, over the bus's base.
    pub v_pu: f64,
    /// The angle, from -180 to 180.
    pub angle_deg: f64,
    /// Whether conductors and transformers join it to a source. If not, it has no voltage but what is induced.
    pub energised: bool,
}

impl<'a> Solution<'a> {
    fn source_kva(self) -> Complex {
        self.flow.elements.sources.iter().map(|source| source.delivered_va(self.volts())).sum::<Complex>() / 1e3
    }

    /// Two solutions of one [`PowerFlow`] with the same number are the same solution.
    pub fn serial(self) -> u64 {
        self.flow.serial
    }

    /// The real power that all sources deliver at their terminals.
    pub fn source_kw(self) -> f64 {
        self.source_kva().re
    }

    /// The reactive power that all sources deliver at their terminals.
    pub fn source_kvar(self) -> f64 {
        self.source_kva().im
    }

    /// The real power lost in lines, branches and transformers.
    pub fn loss_kw(self) -> f64 {
        let (flow, volts) = (self.flow, self.volts());
        let shunts: Complex =
            flow.elements.shunt_phases().map(|it| it.power_va(0, volts) + it.power_va(1, volts)).sum();
        self.source_kw() - (flow.iteration.drawn_va(&flow.demand, 0..flow.demand.draws.len()) + shunts).re / 1e3
    }

    /// The real power that an attached load gets: what was set, less the share of any dead phase.
    pub fn steered_kw(self, load: AttachedLoad) -> f64 {
        let demand = &self.flow.demand;
        let draws = demand.draws[demand.devices[load.device].clone()].iter();
        draws.filter(|draw| draw.supplied).map(|draw| draw.power.re / 1e3).sum()
    }

    /// Whether any phase of an attached load has power.
    pub fn is_supplied(self, load: AttachedLoad) -> bool {
        let demand = &self.flow.demand;
        demand.draws[demand.devices[load.device].clone()].iter().any(|draw| draw.supplied)
    }

    /// The voltage magnitude of the node at this position in [`PowerFlow::nodes`].
    pub fn v_pu(self, node: usize) -> f64 {
        magnitude(self.volts()[node]) / self.flow.nodes.base_v[node]
    }

    /// The magnitude of the voltage between two nodes, by their positions in [`PowerFlow::nodes`].
    pub fn volts_between(self, [a, b]: [usize; 2]) -> f64 {
        magnitude(self.volts()[a] - self.volts()[b])
    }

    /// Every node's voltage to ground, in the order of [`PowerFlow::nodes`], and last the ground's own.
    #[inline]
    pub fn volts(self) -> &'a [Complex] {
        &self.flow.iteration.volts
    }

    /// Whether every node is joined to a source.
    pub fn is_wholly_energised(self) -> bool {
        self.flow.matrix.is_wholly_energised
    }

    /// Whether the node at this position in [`PowerFlow::nodes`] is joined to a source.
    pub fn is_energised(self, node: usize) -> bool {
        self.flow.matrix.energised[node]
    }

    /// Every node's voltage, in the order of [`PowerFlow::nodes`].
    pub fn voltages(self) -> impl ExactSizeIterator<Item = NodeVoltage<'a>> {
        self.flow.nodes().iter().zip(self.volts()).enumerate().map(move |(index, (name, volts))| NodeVoltage {
            bus: &self.flow.network.buses[name.bus].name,
            node: name.node,
            v_pu: self.v_pu(index),
            angle_deg: libm::atan2(volts.im, volts.re).to_degrees(),
            energised: self.is_energised(index),
        })
    }

    /// The buses none of whose nodes is joined to a source.
    pub fn dead_buses(self) -> impl Iterator<Item = &'a Bus> {
        let is_dead =
            move |&(bus, _): &(usize, _)| !self.flow.matrix.energised[self.flow.nodes.of_bus(bus)].contains(&true);
        self.flow.network.buses.iter().enumerate().filter(is_dead).map(|(_, bus)| bus)
    }

    /// The value of the quantity at this position in [`PowerFlow::limits`].
    #[inline]
    pub fn limited_value(self, limit: usize) -> f64 {
        self.flow.rated.value(limit)
    }

    /// Each limit with its value.
    pub fn limited(self) -> impl ExactSizeIterator<Item = (&'a Limit, f64)> {
        self.flow.limits().iter().enumerate().map(move |(index, limit)| (limit, self.limited_value(index)))
    }

    /// The iterations that the last solve took, over all its rounds of control.
    pub fn iterations(self) -> u32 {
        self.flow.iteration.count
    }
}
