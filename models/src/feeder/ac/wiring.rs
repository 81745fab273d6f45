//! How each bus is wired: whether it has a neutral, an earth or a split phase, and so where loads connect to it.

use std::collections::{BTreeMap, BTreeSet};

use gridbit_powerflow::{Admittance, Grounding, Network, Node, PowerFlow, Terminal};
use petgraph::unionfind::UnionFind;
use serde::Serialize;

/// Between these line-to-line voltages, a single-phase device is made for the voltage of one phase.
const WYE_DEVICE_KV: std::ops::Range<f64> = 0.3..1.0;
/// A higher impedance to ground only keeps a star point from floating, and is no earth.
const MOST_EARTHING_OHM: f64 = 1000.0;

/// The nodes at the ends of one phase of a load.
pub(super) type Pair = (Node, Node);

/// Between which conductors a voltage is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Across {
    /// The bus is earthed and has no neutral of its own, or its loads do not use it.
    PhaseToGround,
    /// The bus has a neutral.
    PhaseToNeutral,
    /// The bus has no earth.
    PhaseToPhase,
}

impl std::fmt::Display for Across {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::PhaseToGround => "phase to ground",
            Self::PhaseToNeutral => "phase to neutral",
            Self::PhaseToPhase => "phase to phase",
        })
    }
}

/// The wiring of one bus.
#[derive(Clone, Debug)]
pub(super) struct Wiring {
    phases: Vec<Node>,
    /// The neutral, or else the ground; `None` if the bus has neither.
    return_node: Option<Node>,
    /// The two legs of a split phase.
    legs: Option<Pair>,
    /// Whether its loads, or failing those all of its voltage level, are between phases.
    has_delta_loads: bool,
    base_kv: f64,
}

pub(super) fn is_phase(node: Node) -> bool {
    (1..=3).contains(&node)
}

fn is_between_phases((a, b): Pair) -> bool {
    is_phase(a) && is_phase(b)
}

/// The neutral of a pair that has a phase at its other end.
fn neutral_of((a, b): Pair) -> Option<Node> {
    (is_phase(a.min(b)) && a.max(b) > 3).then_some(a.max(b))
}

impl Wiring {
    /// One for each of the network's buses.
    pub(super) fn of_buses(flow: &PowerFlow) -> Vec<Self> {
        let (network, conductors) = (flow.network(), Conductors::trace(flow));
        let mut loads = vec![Vec::new(); network.buses.len()];
        let mut is_level_delta = BTreeMap::new();
        for load in &network.loads {
            let bus = flow.bus_index(&load.bus).expect("the network is valid");
            loads[bus].push(&load.across[..]);
            *is_level_delta.entry(conductors.levels.find(bus)).or_insert(true) &=
                load.across.iter().copied().all(is_between_phases);
        }
        let of_bus = |(bus, loads): (usize, &Vec<&[Pair]>)| {
            let phases: Vec<Node> = flow.nodes_of(bus).filter(|&node| is_phase(node)).collect();
            let has_delta_loads = match loads.is_empty() {
                true => is_level_delta.get(&conductors.levels.find(bus)) == Some(&true),
                false => loads.iter().copied().flatten().copied().all(is_between_phases),
            };
            Self {
                return_node: conductors.return_node(bus, &phases, loads),
                legs: conductors.legs(bus, &phases),
                has_delta_loads: has_delta_loads && phases.len() > 1,
                base_kv: network.buses[bus].base_kv,
                phases,
            }
        };
        loads.iter().enumerate().map(of_bus).collect()
    }

    pub(super) fn across(&self) -> Across {
        match self.return_node {
            None => Across::PhaseToPhase,
            Some(0) => Across::PhaseToGround,
            Some(_) => Across::PhaseToNeutral,
        }
    }

    /// The voltages that the band applies to.
    pub(super) fn voltages(&self) -> Vec<Pair> {
        self.return_node.map_or_else(|| self.delta(), |node| self.phases.iter().map(|&phase| (phase, node)).collect())
    }

    fn delta(&self) -> Vec<Pair> {
        match self.phases[..] {
            [a, b] => vec![(a, b)],
            [a, b, c] => vec![(a, b), (b, c), (c, a)],
            _ => Vec::new(),
        }
    }

    /// How a load on all of the bus's phases connects.
    pub(super) fn on_all_phases(&self) -> Vec<Pair> {
        if self.legs.is_some() || self.has_delta_loads { self.delta() } else { self.voltages() }
    }

    /// How a single-phase load on `phase` connects.
    pub(super) fn on_phase(&self, phase: Node) -> Pair {
        match (self.wye_return(), self.phases.iter().position(|&own| own == phase)) {
            (None, Some(at)) => (phase, self.phases[(at + 1) % self.phases.len()]),
            (node, _) => (phase, node.unwrap_or(0)),
        }
    }

    /// Where the current of a single-phase device returns, unless that is through another phase.
    fn wye_return(&self) -> Option<Node> {
        self.return_node
            .filter(|_| !self.has_delta_loads || self.legs.is_some() || WYE_DEVICE_KV.contains(&self.base_kv))
    }

    /// How a user connects beside a load that is `across` these nodes.
    pub(super) fn beside(&self, across: &[Pair]) -> Vec<Pair> {
        self.legs_under(across).map_or_else(|| across.to_vec(), |legs| vec![legs])
    }

    /// The legs of a split phase, if `across` has no other phase.
    pub(super) fn legs_under(&self, across: &[Pair]) -> Option<Pair> {
        let mut phases = across.iter().flat_map(|&(a, b)| [a, b]).filter(|&node| is_phase(node));
        self.legs.filter(|&(a, b)| phases.all(|node| node == a || node == b))
    }

    /// The connections that single-phase devices may take at a place that is `across` these nodes.
    pub(super) fn single_phases(&self, across: &[Pair]) -> Vec<Pair> {
        if let Some(legs) = self.legs.filter(|_| across.len() > 1) {
            return vec![legs];
        }
        let is_wye_device = self.legs.is_none() && WYE_DEVICE_KV.contains(&self.base_kv);
        let single = |&pair: &Pair| match (neutral_of(pair), self.return_node) {
            // The floating star point of a three-phase load carries no current back.
            (Some(star), node) if Some(star) != node && across.len() == 3 => self.on_phase(pair.0.min(pair.1)),
            (_, Some(node)) if is_between_phases(pair) && is_wye_device => (pair.0, node),
            _ => pair,
        };
        across.iter().map(single).collect()
    }
}

/// What metal joins to what, with every switch closed. Nodes go by their position, and the ground comes last.
struct Conductors<'a> {
    flow: &'a PowerFlow,
    /// Nodes that are on one wire.
    wires: UnionFind<usize>,
    /// Nodes that wires, coils and earthing impedances join.
    circuits: UnionFind<usize>,
    /// Buses that lines and switches join.
    levels: UnionFind<usize>,
    neutral_wires: BTreeSet<usize>,
    /// The wires of the two legs of each split phase.
    leg_wires: BTreeSet<(usize, usize)>,
}

impl<'a> Conductors<'a> {
    fn trace(flow: &'a PowerFlow) -> Self {
        let (network, count) = (flow.network(), flow.nodes().len() + 1);
        let mut traced = Self {
            flow,
            wires: UnionFind::new(count),
            circuits: UnionFind::new(count),
            levels: UnionFind::new(network.buses.len()),
            neutral_wires: BTreeSet::new(),
            leg_wires: BTreeSet::new(),
        };
        traced.join_wires(network);
        traced.join_coils_and_earths(network);
        traced.join_branches(network);
        traced.find_neutrals(network);
        traced.find_legs(network);
        traced
    }

    fn bus(&self, name: &str) -> usize {
        self.flow.bus_index(name).expect("the network is valid")
    }

    fn ground(&self) -> usize {
        self.flow.nodes().len()
    }

    fn position(&self, bus: usize, node: Node) -> usize {
        self.flow.node_index(bus, node).unwrap_or(self.ground())
    }

    fn wire(&self, bus: usize, node: Node) -> usize {
        self.wires.find(self.position(bus, node))
    }

    fn positions(&self, terminal: &Terminal) -> Vec<usize> {
        terminal.nodes.iter().map(|&node| self.position(self.bus(&terminal.bus), node)).collect()
    }

    fn join_wires(&mut self, network: &Network) {
        for [from, to] in series_ends(network) {
            self.levels.union(self.bus(&from.bus), self.bus(&to.bus));
            for (a, b) in self.positions(from).into_iter().zip(self.positions(to)) {
                self.circuits.union(a, b);
                if a.max(b) < self.ground() {
                    self.wires.union(a, b);
                }
            }
        }
    }

    fn join_coils_and_earths(&mut self, network: &Network) {
        for source in &network.sources {
            let stars = source.neutral.as_ref().map(|neutral| self.positions(neutral)).unwrap_or_default();
            for (phase, at) in self.positions(&source.at).into_iter().enumerate() {
                self.circuits.union(at, stars.get(phase).copied().unwrap_or(self.ground()));
            }
        }
        let windings = network.transformers.iter().flat_map(|transformer| &transformer.windings);
        let coils = windings.flat_map(|winding| {
            let is_earth = |it: &Grounding| it.impedance.r_ohm.abs() + it.impedance.x_ohm.abs() <= MOST_EARTHING_OHM;
            let earthing = winding.grounding.filter(is_earth).map(|grounding| (grounding.node, 0));
            winding.across.iter().copied().chain(earthing).map(|pair| (&winding.bus, pair))
        });
        // A capacitor on a phase is no earth, but a reactor on a neutral is.
        let shunts = network.shunts.iter().filter(|shunt| shunt.steps.iter().any(|step| is_earth(step.admittance)));
        let shunts = shunts.flat_map(|shunt| shunt.across.iter().map(|&pair| (&shunt.bus, pair)));
        for (bus, (a, b)) in coils.chain(shunts.filter(|(_, (a, b))| !is_phase(*a) && !is_phase(*b))) {
            self.circuits.union(self.position(self.bus(bus), a), self.position(self.bus(bus), b));
        }
    }

    /// A branch joins what its zero sequence does.
    fn join_branches(&mut self, network: &Network) {
        for (branch, zero) in network.branches.iter().filter_map(|it| Some((it, it.zero_sequence?))) {
            let [from, to] = [&branch.from, &branch.to].map(|end| self.positions(end));
            for (from, to) in from.into_iter().zip(to) {
                if zero.series.is_some() {
                    self.circuits.union(from, to);
                }
                for (at, shunt) in [(from, zero.from_shunt), (to, zero.to_shunt)] {
                    if is_earth(shunt) {
                        self.circuits.union(at, self.ground());
                    }
                }
            }
        }
    }

    /// A neutral leaves the star point of a source or a secondary, or runs along a line and leads somewhere. That
    /// leaves out the floating star points of primaries, capacitors and loads.
    fn find_neutrals(&mut self, network: &Network) {
        let secondaries = network.transformers.iter().flat_map(|transformer| &transformer.windings[1..]);
        let stars = secondaries.flat_map(|winding| {
            winding.across.iter().filter_map(|&pair| Some(self.position(self.bus(&winding.bus), neutral_of(pair)?)))
        });
        let of_sources = network.sources.iter().flat_map(|source| &source.neutral).flat_map(|end| self.positions(end));
        let carried = series_ends(network).flat_map(|[from, _]| {
            let phase = from.nodes.iter().zip(self.positions(from)).find(|(node, _)| is_phase(**node));
            let leads_back = |&at: &usize| {
                self.circuits.equiv(at, self.ground()) || phase.is_some_and(|(_, phase)| self.circuits.equiv(at, phase))
            };
            self.positions(from).into_iter().filter(leads_back).collect::<Vec<_>>()
        });
        let is_neutral = |&at: &usize| self.flow.nodes().get(at).is_some_and(|name| name.node > 3);
        let wires = stars.chain(of_sources).chain(carried).filter(is_neutral).map(|at| self.wires.find(at));
        self.neutral_wires = wires.collect();
    }

    fn find_legs(&mut self, network: &Network) {
        let mut legs = Vec::new();
        for windings in network.transformers.iter().map(|transformer| &transformer.windings) {
            for (one, other) in windings.iter().flat_map(|one| windings.iter().map(move |other| (one, other))) {
                if let ([(a, tap)], [(same_tap, b)]) = (&one.across[..], &other.across[..])
                    && one.bus == other.bus
                    && tap == same_tap
                    && !is_phase(*tap)
                {
                    legs.push((&one.bus, (*a, *b)));
                }
            }
        }
        for source in &network.sources {
            if let (&[a, b], [a_deg, b_deg]) = (&source.at.nodes[..], &source.angles_deg[..])
                && ((a_deg - b_deg).rem_euclid(360.0) - 180.0).abs() < 1.0
            {
                legs.push((&source.at.bus, (a, b)));
            }
        }
        let wires = legs.into_iter().map(|(bus, (a, b))| (self.wire(self.bus(bus), a), self.wire(self.bus(bus), b)));
        self.leg_wires = wires.flat_map(|(a, b)| [(a, b), (b, a)]).collect();
    }

    /// The bus's own `loads` decide, and failing those its conductors.
    fn return_node(&self, bus: usize, phases: &[Node], loads: &[&[Pair]]) -> Option<Node> {
        let is_neutral = |&node: &Node| node > 3 && self.neutral_wires.contains(&self.wire(bus, node));
        let mut pairs = loads.iter().copied().flatten().copied();
        if let Some(neutral) = pairs.clone().filter_map(neutral_of).find(is_neutral) {
            return Some(neutral);
        }
        let is_earthed = self.flow.network().balanced
            || phases.iter().any(|&phase| self.circuits.equiv(self.position(bus, phase), self.ground()));
        if is_earthed && pairs.any(|(a, b)| a.min(b) == 0) {
            return Some(0);
        }
        self.flow.nodes_of(bus).find(is_neutral).or((is_earthed || phases.len() < 2).then_some(0))
    }

    fn legs(&self, bus: usize, phases: &[Node]) -> Option<Pair> {
        let mut pairs = phases.iter().flat_map(|&a| phases.iter().map(move |&b| (a, b)));
        pairs.find(|&(a, b)| a < b && self.leg_wires.contains(&(self.wire(bus, a), self.wire(bus, b))))
    }
}

fn is_earth(admittance: Admittance) -> bool {
    (admittance.g_siemens.abs() + admittance.b_siemens.abs()) * MOST_EARTHING_OHM >= 1.0
}

fn series_ends(network: &Network) -> impl Iterator<Item = [&Terminal; 2]> {
    let lines = network.lines.iter().map(|it| [&it.from, &it.to]);
    lines.chain(network.switches.iter().map(|it| [&it.from, &it.to]))
}
