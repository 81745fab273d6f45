//! Gives each node of a network its place in the vectors of voltage and current.

use std::collections::HashMap;
use std::ops::Range;

use crate::{Network, Node, Terminal};

/// A node, as users name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeName {
    /// The bus's position in [`Network::buses`].
    pub bus: usize,
    /// The node's number on that bus.
    pub node: Node,
}

/// Nodes in order of bus, then of number. The ground comes last, so that no loop need test for it.
#[derive(Clone, Debug)]
pub(super) struct Nodes {
    pub(super) names: Vec<NodeName>,
    /// Volts at 1 pu.
    pub(super) base_v: Vec<f64>,
    bus_by_name: HashMap<String, usize>,
    bus_starts: Vec<usize>,
}

impl Nodes {
    pub(super) fn new(network: &Network) -> Self {
        let bus_by_name: HashMap<_, _> = network.buses.iter().map(|bus| bus.name.clone()).zip(0..).collect();
        let mut used = Vec::new();
        let terminals = (network.sources.iter().flat_map(|it| std::iter::once(&it.at).chain(&it.neutral)))
            .chain(network.lines.iter().flat_map(|it| [&it.from, &it.to]))
            .chain(network.switches.iter().flat_map(|it| [&it.from, &it.to]))
            .chain(network.branches.iter().flat_map(|it| [&it.from, &it.to]));
        for terminal in terminals {
            let bus = bus_by_name[&terminal.bus];
            used.extend(terminal.nodes.iter().map(|&node| (bus, node)));
        }
        let windings = || network.transformers.iter().flat_map(|it| &it.windings);
        let pairs = (windings().map(|it| (&it.bus, &it.across)))
            .chain(network.shunts.iter().map(|it| (&it.bus, &it.across)))
            .chain(network.loads.iter().chain(&network.generators).map(|it| (&it.bus, &it.across)));
        for (bus, across) in pairs {
            let bus = bus_by_name[bus];
            used.extend(across.iter().flat_map(|&(a, b)| [(bus, a), (bus, b)]));
        }
        used.extend(windings().filter_map(|it| Some((bus_by_name[&it.bus], it.grounding?.node))));
        if network.balanced {
            used.extend((0..network.buses.len()).map(|bus| (bus, 1)));
        }
        used.retain(|&(_, node)| node != 0);
        used.sort_unstable();
        used.dedup();

        let volts_per_kv = if network.balanced { 1e3 } else { 1e3 / 3f64.sqrt() };
        Self {
            names: used.iter().map(|&(bus, node)| NodeName { bus, node }).collect(),
            base_v: used.iter().map(|&(bus, _)| network.buses[bus].base_kv * volts_per_kv).collect(),
            bus_starts: (0..=network.buses.len()).map(|bus| used.partition_point(|it| it.0 < bus)).collect(),
            bus_by_name,
        }
    }

    pub(super) fn count(&self) -> usize {
        self.names.len()
    }

    pub(super) fn ground(&self) -> u32 {
        self.names.len() as u32
    }

    pub(super) fn of_bus(&self, bus: usize) -> Range<usize> {
        self.bus_starts[bus]..self.bus_starts[bus + 1]
    }

    pub(super) fn bus(&self, name: &str) -> Option<usize> {
        self.bus_by_name.get(name).copied()
    }

    pub(super) fn find(&self, bus: usize, node: Node) -> Option<u32> {
        match node {
            0 => Some(self.ground()),
            _ => self.of_bus(bus).find(|&index| self.names[index].node == node).map(|index| index as u32),
        }
    }

    /// The place of a node that an element of the network connects to.
    pub(super) fn index(&self, bus: &str, node: Node) -> u32 {
        self.find(self.bus_by_name[bus], node).expect("every connected node is numbered")
    }

    pub(super) fn of_terminal<'a>(&'a self, terminal: &'a Terminal) -> impl Iterator<Item = u32> + 'a {
        terminal.nodes.iter().map(|&node| self.index(&terminal.bus, node))
    }

    pub(super) fn pair(&self, bus: &str, (a, b): (Node, Node)) -> [u32; 2] {
        [self.index(bus, a), self.index(bus, b)]
    }
}
