//! The nodal admittance matrix: which nodes are alive, and the factors for the present taps and switches.

use petgraph::unionfind::UnionFind;

use super::demand::Demand;
use super::elements::{Elements, Primitive};
use super::nodes::Nodes;
use crate::algebra::{Complex, Factors, Pattern, Sums, ZERO, elimination_order};

/// The reactive power at 1 pu of the tie to ground that each node of a floating part is given.
const FLOATING_LEAK_VAR: f64 = 1.0;

#[derive(Clone, Debug)]
pub(super) struct Matrix {
    pub(super) pattern: Pattern,
    /// Of the core, with the other nodes eliminated; and the same without the transformers that regulators tap.
    pub(super) admittance: Factors<Complex>,
    untapped: Factors<Complex>,
    /// Whether a source can put any voltage on each node.
    coupled: Vec<bool>,
    pub(super) factors: Factors<Complex>,
    /// Carries voltages from the core to the other nodes.
    pub(super) spread_to_fringe: Sums<Complex>,
    /// The core's voltages with no load.
    pub(super) from_sources: Vec<Complex>,
    pub(super) is_wholly_energised: bool,
    /// Whether conductors and transformers join each node to a source.
    pub(super) energised: Vec<bool>,
    /// Whether each node was laid out for a load or a source.
    pub(super) loaded: Vec<bool>,
}

impl Matrix {
    /// Lays out the matrix with every switch closed, so that switching never changes its pattern. `None` if the
    /// network is too densely meshed.
    pub(super) fn new(nodes: &Nodes, buses: usize, elements: &Elements, demand: &Demand) -> Option<Self> {
        let bus_of = |node: u32| nodes.names[node as usize].bus;
        let (mut near_node, mut near_bus) = (vec![Vec::new(); nodes.count()], vec![Vec::new(); buses]);
        let groups = elements.primitives().map(|it| &it.nodes[..]).chain(demand.draws.iter().map(|it| &it.nodes[..]));
        for group in groups {
            let members = || group.iter().copied().filter(|&node| node != nodes.ground());
            for node in members() {
                near_node[node as usize].extend(members());
                near_bus[bus_of(node)].extend(members().map(|other| bus_of(other) as u32));
            }
        }
        let mut loaded = vec![false; nodes.count() + 1];
        // With the tapped transformers in the core, a tap changes nothing outside it.
        let movers = elements.sources.iter().map(|source| &source.primitive).chain(elements.tapped_coils());
        let movers = movers.flat_map(|primitive| &primitive.nodes);
        demand.draws.iter().flat_map(|draw| &draw.nodes).chain(movers).for_each(|&node| loaded[node as usize] = true);
        let bus_loaded: Vec<bool> = (0..buses).map(|bus| loaded[nodes.of_bus(bus)].contains(&true)).collect();
        let mut order = Vec::with_capacity(nodes.count());
        for bus in elimination_order(near_bus, &bus_loaded)? {
            for wanted in [false, true] {
                order.extend(nodes.of_bus(bus as usize).filter(|&node| loaded[node] == wanted).map(|node| node as u32));
            }
        }
        let pattern = Pattern::new(&near_node, order, &loaded);
        Some(Self {
            admittance: Factors::zero(&pattern),
            untapped: Factors::default(),
            coupled: Vec::new(),
            factors: Factors::zero(&pattern),
            spread_to_fringe: Sums::default(),
            is_wholly_energised: false,
            from_sources: vec![ZERO; nodes.count() + 1],
            energised: vec![false; nodes.count()],
            pattern,
            loaded,
        })
    }

    /// Builds and factorises the matrix, or gives a node at which it is singular.
    pub(super) fn factorise(&mut self, nodes: &Nodes, elements: &Elements, demand: &mut Demand) -> Result<(), u32> {
        self.energised = energised(nodes, elements);
        self.is_wholly_energised = !self.energised.contains(&false);
        let coupled = coupled(nodes, elements, demand);
        let mut conducting = conducting(nodes, elements);
        self.factors.clear();
        elements.primitives().for_each(|primitive| stamp(&mut self.factors, &self.pattern, primitive, &coupled, 1.0));
        let mut add = |row: u32, column: u32, value: Complex| {
            if let Some(entry) = self.factors.entry(&self.pattern, row, column) {
                *entry += value;
            }
        };

        let is_dead_phase = |node: u32| {
            nodes.names.get(node as usize).is_some_and(|name| name.node <= 3 && !self.energised[node as usize])
        };
        for index in 0..demand.draws.len() {
            let draw = &demand.draws[index];
            let [a, b] = draw.nodes;
            let fed = draw.nodes.iter().any(|&node| self.energised.get(node as usize) == Some(&true));
            let supplied = draw.nodes.iter().all(|&node| coupled[node as usize] || node == nodes.ground())
                && (demand.is_passive_when_low(draw) || (fed && !is_dead_phase(a) && !is_dead_phase(b)));
            // Where only loads join two nodes, their admittance must be in the matrix to fix the voltage between them.
            let in_matrix = if supplied { demand.admittance_to_factorise(draw, !conducting.equiv(a, b)) } else { ZERO };
            for (row, column, sign) in draw.corners() {
                add(row, column, in_matrix * sign);
            }
            (demand.draws[index].supplied, demand.draws[index].in_matrix) = (supplied, in_matrix);
        }

        for draw in demand.draws.iter().filter(|draw| draw.in_matrix != ZERO) {
            conducting.union(draw.nodes[0], draw.nodes[1]);
        }
        for node in elements.primitives().filter(|primitive| primitive.anchored).flat_map(closed_nodes) {
            conducting.union(node, nodes.ground());
        }
        for (node, base_v) in (0..).zip(&nodes.base_v) {
            if !coupled[node as usize] {
                add(node, node, Complex::new(1.0, 0.0));
            } else if !conducting.equiv(node, nodes.ground()) {
                add(node, node, Complex::new(0.0, -FLOATING_LEAK_VAR / (base_v * base_v)));
            }
        }
        self.factors.factorise_fringe(&self.pattern)?;
        self.spread_to_fringe = self.factors.bundled_fringe(&self.pattern);
        self.admittance.assign_core(&self.pattern, &self.factors, |entry| entry);
        if !elements.tapped.is_empty() {
            self.untapped.clone_from(&self.admittance);
            elements.tapped_coils().for_each(|unit| stamp(&mut self.untapped, &self.pattern, unit, &coupled, -1.0));
            self.coupled = coupled;
        }
        self.factors.factorise_core(&self.pattern)
    }

    /// The same, if only taps have moved since.
    pub(super) fn retap(&mut self, elements: &Elements) -> Result<(), u32> {
        self.admittance.assign_core(&self.pattern, &self.untapped, |entry| entry);
        elements.tapped_coils().for_each(|unit| stamp(&mut self.admittance, &self.pattern, unit, &self.coupled, 1.0));
        self.factors.assign_core(&self.pattern, &self.admittance, |entry| entry);
        self.factors.factorise_core(&self.pattern)
    }

    pub(super) fn apply_sources(&mut self, elements: &Elements) {
        self.from_sources.fill(ZERO);
        for (node, current) in elements.sources.iter().flat_map(|source| source.short_circuit_a()) {
            self.from_sources[node as usize] += current;
        }
        self.from_sources[self.energised.len()] = ZERO;
        self.factors.solve_core(&self.pattern, &mut self.from_sources);
    }
}

/// Adds an element's admittance to a matrix, or takes it out.
fn stamp(matrix: &mut Factors<Complex>, pattern: &Pattern, primitive: &Primitive, coupled: &[bool], sign: f64) {
    for (terminal, &row) in primitive.nodes.iter().enumerate().filter(|&(_, &row)| coupled[row as usize]) {
        for (&column, &admittance) in primitive.nodes.iter().zip(primitive.admittance.row(terminal)) {
            if let Some(entry) = matrix.entry(pattern, row, column) {
                *entry += admittance * sign;
            }
        }
    }
}

fn closed_nodes(primitive: &Primitive) -> impl Iterator<Item = u32> {
    primitive.nodes.iter().zip(&primitive.open).filter(|(_, open)| !**open).map(|(&node, _)| node)
}

fn closed_conductors(primitive: &Primitive) -> impl Iterator<Item = [u32; 2]> {
    let half = primitive.half();
    let closed = move |&at: &usize| !primitive.open[at] && !primitive.open[at + half];
    (0..half).filter(closed).map(move |at| [primitive.nodes[at], primitive.nodes[at + half]])
}

/// Groups of nodes, which the ground never joins together.
struct Groups {
    sets: UnionFind<u32>,
    ground: u32,
}

impl Groups {
    fn new(nodes: &Nodes) -> Self {
        Self { sets: UnionFind::new(nodes.count() + 1), ground: nodes.ground() }
    }

    fn join(&mut self, members: impl IntoIterator<Item = u32>) {
        let mut members = members.into_iter().filter(|&node| node != self.ground);
        if let Some(first) = members.next() {
            members.for_each(|node| _ = self.sets.union(first, node));
        }
    }

    /// Whether each node, and last the ground, is in a group with a source.
    fn reached(mut self, elements: &Elements) -> Vec<bool> {
        let mut fed = vec![false; self.ground as usize + 1];
        for node in elements.sources.iter().flat_map(|source| closed_conductors(&source.primitive)).flatten() {
            fed[self.sets.find_mut(node) as usize] = node != self.ground;
        }
        (0..=self.ground).map(|node| fed[self.sets.find_mut(node) as usize]).collect()
    }
}

pub(super) fn energised(nodes: &Nodes, elements: &Elements) -> Vec<bool> {
    let mut groups = Groups::new(nodes);
    elements.series.iter().flat_map(closed_conductors).for_each(|ends| groups.join(ends));
    elements.coils().for_each(|unit| groups.join(closed_nodes(unit)));
    let mut energised = groups.reached(elements);
    energised.pop();
    energised
}

/// Whether a source can put any voltage on each node, be it only by induction. The rest are exactly zero.
fn coupled(nodes: &Nodes, elements: &Elements, demand: &Demand) -> Vec<bool> {
    let mut groups = Groups::new(nodes);
    elements.primitives().for_each(|primitive| groups.join(closed_nodes(primitive)));
    demand.draws.iter().for_each(|draw| groups.join(draw.nodes));
    groups.reached(elements)
}

/// The sets of nodes, the ground among them, that metal or a shunt joins.
fn conducting(nodes: &Nodes, elements: &Elements) -> UnionFind<u32> {
    let mut sets = UnionFind::new(nodes.count() + 1);
    elements.primitives().flat_map(closed_conductors).for_each(|[a, b]| _ = sets.union(a, b));
    sets
}
