//! Splits a network into parts whose loads do not move each other.
//!
//! A source with no impedance holds its bus whatever is drawn. So feeders that meet only there are independent, as
//! islands are, and one linear solve can answer a different question in each.

use petgraph::unionfind::UnionFind;

use super::{AssetKind, Limit, PowerFlow};

/// In a smaller network there is no time to save.
const FEWEST_NODES: usize = 1000;

/// The independent parts of a network, however it is switched. A bus that a source holds is a part of its own.
#[derive(Clone, Debug)]
pub struct Parts {
    count: usize,
    of_bus: Vec<usize>,
    is_held: Vec<bool>,
}

impl Parts {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The part of the network's bus number `bus`.
    pub fn of_bus(&self, bus: usize) -> usize {
        self.of_bus[bus]
    }

    pub(super) fn is_held(&self, bus: usize) -> bool {
        self.is_held[bus]
    }

    /// The part of an element that joins these buses.
    pub(super) fn of_element(&self, buses: impl Iterator<Item = usize>) -> usize {
        buses.min_by_key(|&bus| self.is_held[bus]).map_or(0, |bus| self.of_bus[bus])
    }
}

impl PowerFlow {
    /// Its independent parts, or the whole as one where telling them apart would save little.
    pub fn parts(&self) -> Parts {
        let buses = self.network.buses.len();
        let whole = Parts { count: 1, of_bus: vec![0; buses], is_held: vec![false; buses] };
        // Generators that hold voltages are solved together.
        if self.nodes.count() < FEWEST_NODES || !self.demand.holds.is_empty() {
            return whole;
        }
        let (is_held, mut sets) = (self.held_buses(), UnionFind::new(buses));
        for primitive in self.elements.primitives() {
            let mut free = self.buses_of(&primitive.nodes).filter(|&bus| !is_held[bus]);
            if let Some(first) = free.next() {
                free.for_each(|bus| _ = sets.union(first, bus));
            }
        }
        let (mut part_of_set, mut sizes) = (vec![None; buses], Vec::new());
        let part = |set: usize| {
            let part = *part_of_set[set].get_or_insert(sizes.len());
            sizes.resize(sizes.len().max(part + 1), 0);
            sizes[part] += 1;
            part
        };
        let of_bus = sets.into_labeling().into_iter().map(part).collect();
        if sizes.iter().any(|&size| 2 * size > buses) { whole } else { Parts { count: sizes.len(), of_bus, is_held } }
    }

    /// The part whose loads move a rated quantity.
    pub fn part_of_limit(&self, limit: &Limit, parts: &Parts) -> usize {
        let (network, series) = (&self.network, &self.elements.series);
        let primitive = match limit.kind {
            AssetKind::Line => &series[limit.index],
            AssetKind::Switch => &series[network.lines.len() + limit.index],
            AssetKind::Branch => &series[network.lines.len() + network.switches.len() + limit.index],
            AssetKind::Transformer => {
                let units = self.elements.transformers[limit.index].phases.iter();
                return parts.of_element(units.flat_map(|unit| self.buses_of(&unit.nodes)));
            }
        };
        parts.of_element(self.buses_of(&primitive.nodes))
    }

    /// The bus of each of `nodes` but the ground.
    pub(super) fn buses_of<'a>(&'a self, nodes: &'a [u32]) -> impl Iterator<Item = usize> + 'a {
        nodes.iter().filter_map(|&node| Some(self.nodes.names.get(node as usize)?.bus))
    }

    /// Whether a source with no impedance lies between each node of a bus and the ground.
    fn held_buses(&self) -> Vec<bool> {
        let mut is_held = vec![false; self.nodes.count() + 1];
        for (source, norton) in self.network.sources.iter().zip(&self.elements.sources) {
            let (own, returns) = norton.primitive.nodes.split_at(norton.primitive.half());
            let is_grounded = returns.iter().all(|&node| node == self.nodes.ground());
            if source.r_ohm.is_empty() && is_grounded && !norton.primitive.open.contains(&true) {
                own.iter().for_each(|&node| is_held[node as usize] = true);
            }
        }
        (0..self.network.buses.len()).map(|bus| !is_held[self.nodes.of_bus(bus)].contains(&false)).collect()
    }
}
