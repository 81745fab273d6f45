//! Turns each passive element and source into admittance matrices among its own terminals.

use gridbit_engine::Shared;

use super::nodes::Nodes;
use crate::algebra::{Complex, Dense, ZERO, polar};
use crate::{Admittance, Branch, Impedance, Matrix, Network, NetworkError, Shunt, Source, Terminal, Transformer};

/// The reactance that stands for none in ideal sources and switches, in per unit on 1 MVA. It drops 1e-9 pu for each
/// MVA, and rounding leaks about 0.1 W through it.
const IDEAL_REACTANCE_PU: f64 = 1e-9;
/// The share of its series admittance that ties each end of a branch to ground if no zero sequence passes through it.
/// This fixes the voltage to ground of a winding that nothing else grounds.
const ANTI_FLOAT_SHARE: f64 = 1e-8;

/// Currents into some terminals, as a matrix times their voltages.
///
/// A two-ended element lists one end's conductors and then the other's. A transformer has one primitive a phase, which
/// lists the dotted end of each winding's coil and then the other ends. So terminals `k` and `k + half` always conduct.
#[derive(Clone, Debug)]
pub(super) struct Primitive {
    pub(super) nodes: Vec<u32>,
    pub(super) open: Vec<bool>,
    /// Whether each terminal has some admittance to ground of its own.
    pub(super) anchored: bool,
    /// With open terminals eliminated.
    pub(super) admittance: Dense,
    pub(super) closed_admittance: Dense,
}

impl Primitive {
    fn new(nodes: Vec<u32>, open: Vec<bool>, anchored: bool, closed_admittance: Dense) -> Self {
        let mut primitive = Self { nodes, open, anchored, admittance: Dense::default(), closed_admittance };
        primitive.apply_openings();
        primitive
    }

    fn two_ended(nodes: &Nodes, ends: [&Terminal; 2], anchored: bool, admittance: Dense) -> Self {
        let open = ends.iter().flat_map(|end| (0..end.nodes.len()).map(|conductor| end.open.contains(&conductor)));
        Self::new(ends.iter().flat_map(|end| nodes.of_terminal(end)).collect(), open.collect(), anchored, admittance)
    }

    fn between(nodes: [u32; 2], open: bool, admittance: Complex) -> Self {
        Self::new(nodes.into(), vec![open; 2], false, series(&Dense::from_fn(1, |_, _| admittance)))
    }

    pub(super) fn half(&self) -> usize {
        self.nodes.len() / 2
    }

    /// Whether what enters a conductor at one end is sure to leave at the other.
    pub(super) fn leaks_nothing(&self, conductor: usize) -> bool {
        let [near, far] = [conductor, conductor + self.half()].map(|terminal| self.admittance.row(terminal));
        near.iter().zip(far).all(|(near, far)| *near == -far)
    }

    pub(super) fn apply_openings(&mut self) {
        self.admittance.clone_from(&self.closed_admittance);
        for terminal in (0..self.nodes.len()).filter(|&terminal| self.open[terminal]) {
            self.admittance.eliminate(terminal);
        }
    }

    pub(super) fn set_open(&mut self, open: bool) {
        self.open.fill(open);
        self.apply_openings();
    }

    pub(super) fn current_a(&self, terminal: usize, volts: &[Complex]) -> Complex {
        self.current_at_a(terminal, |node| volts[node])
    }

    #[inline]
    pub(super) fn current_at_a(&self, terminal: usize, volts_at: impl Fn(usize) -> Complex) -> Complex {
        self.admittance.row(terminal).iter().zip(&self.nodes).map(|(y, &node)| y * volts_at(node as usize)).sum()
    }

    pub(super) fn power_va(&self, terminal: usize, volts: &[Complex]) -> Complex {
        volts[self.nodes[terminal] as usize] * self.current_a(terminal, volts).conj()
    }
}

/// A source as its Norton equivalent.
#[derive(Clone, Debug)]
pub(super) struct Norton {
    pub(super) primitive: Primitive,
    pub(super) kv: f64,
    /// The current out of each terminal into a short circuit, for each kilovolt.
    amperes_per_kv: Vec<Complex>,
}

impl Norton {
    /// A phase that is open at either end has no row or column left, so its voltage drives nothing.
    pub(super) fn drive_at(&mut self, angles_deg: &[f64]) {
        let admittance = &self.primitive.admittance;
        let current =
            |terminal| admittance.row(terminal).iter().zip(angles_deg).map(|(y, &angle)| y * polar(1e3, angle)).sum();
        self.amperes_per_kv = (0..self.primitive.nodes.len()).map(current).collect();
    }

    pub(super) fn short_circuit_a(&self) -> impl Iterator<Item = (u32, Complex)> {
        self.primitive.nodes.iter().zip(&self.amperes_per_kv).map(|(&node, current)| (node, current * self.kv))
    }

    pub(super) fn outflows_a(&self, volts: &[Complex]) -> impl Iterator<Item = (usize, Complex)> {
        let currents = self.short_circuit_a().enumerate();
        currents.map(move |(terminal, (node, current))| {
            (node as usize, current - self.primitive.current_a(terminal, volts))
        })
    }

    pub(super) fn delivered_va(&self, volts: &[Complex]) -> Complex {
        self.outflows_a(volts).map(|(node, current)| volts[node] * current.conj()).sum()
    }

    pub(super) fn delivered_change_va(&self, volts: &[Complex], change_at: impl Fn(usize) -> Complex) -> Complex {
        let moved = |(terminal, (node, current)): (usize, (usize, Complex))| {
            change_at(node) * current.conj() - volts[node] * self.primitive.current_at_a(terminal, &change_at).conj()
        };
        self.outflows_a(volts).enumerate().map(moved).sum()
    }
}

/// A transformer at its present taps.
#[derive(Clone, Debug)]
pub(super) struct Bank {
    pub(super) taps: Vec<f64>,
    pub(super) phases: Vec<Primitive>,
}

/// Everything linear in a network, in its present state and in the order of the network's lists.
#[derive(Clone, Debug)]
pub(super) struct Elements {
    pub(super) sources: Vec<Norton>,
    /// Lines, then switches, then branches.
    pub(super) series: Shared<Vec<Primitive>>,
    pub(super) transformers: Vec<Bank>,
    /// Those that a regulator taps, in order.
    pub(super) tapped: Vec<usize>,
    /// For each shunt and each of its steps, one primitive a phase.
    pub(super) shunts: Vec<Vec<Vec<Primitive>>>,
    groundings: Vec<Primitive>,
}

impl Elements {
    pub(super) fn new(network: &Network, nodes: &Nodes) -> Result<Self, NetworkError> {
        let singular = |kind, name: &str| {
            NetworkError::new(kind, name, "its impedance is zero or cannot be inverted", "check its impedances")
        };
        let ideal = |at: &Terminal| {
            let base_kv = nodes.bus(&at.bus).map_or(1.0, |bus| network.buses[bus].base_kv);
            let admittance = Complex::new(0.0, -1.0 / (IDEAL_REACTANCE_PU * base_kv * base_kv));
            Dense::from_fn(at.nodes.len(), |row, column| if row == column { admittance } else { ZERO })
        };
        let mut sources = Vec::new();
        for it in &network.sources {
            let internal = if it.r_ohm.is_empty() { Some(ideal(&it.at)) } else { invert(&it.r_ohm, &it.x_ohm) };
            sources.push(norton(it, &internal.ok_or_else(|| singular("source", &it.name))?, nodes));
        }
        let mut two_ended = Vec::new();
        for it in &network.lines {
            let mut admittance = series(&invert(&it.r_ohm, &it.x_ohm).ok_or_else(|| singular("line", &it.name))?);
            let order = it.from.nodes.len();
            let shunt = complex(order, &it.g_siemens, &it.b_siemens);
            for (row, column) in (0..order * order).map(|at| (at / order, at % order)) {
                admittance[(row, column)] += shunt[(row, column)] / 2.0;
                admittance[(order + row, order + column)] += shunt[(row, column)] / 2.0;
            }
            let anchored = (0..order).all(|row| shunt.row(row).iter().sum::<Complex>() != ZERO);
            two_ended.push(Primitive::two_ended(nodes, [&it.from, &it.to], anchored, admittance));
        }
        for it in &network.switches {
            two_ended.push(Primitive::two_ended(nodes, [&it.from, &it.to], false, series(&ideal(&it.from))));
        }
        for it in &network.branches {
            let admittance = two_port(it).ok_or_else(|| singular("branch", &it.name))?;
            two_ended.push(Primitive::two_ended(nodes, [&it.from, &it.to], false, admittance));
        }
        let mut transformers = Vec::new();
        for it in &network.transformers {
            let taps = it.windings.iter().map(|winding| winding.tap).collect();
            transformers.push(Bank::new(it, taps, nodes).ok_or_else(|| singular("transformer", &it.name))?);
        }
        let groundings = network.transformers.iter().flat_map(|it| &it.windings).filter_map(|winding| {
            let ends = nodes.pair(&winding.bus, (winding.grounding?.node, 0));
            Some(Primitive::between(ends, winding.open, ohms(winding.grounding?.impedance).inv()))
        });
        let shunts = network.shunts.iter().map(|it| steps(it, nodes)).collect();
        let is_tapped =
            |&at: &usize| network.regulators.iter().any(|it| it.transformer == network.transformers[at].name);
        let tapped = (0..transformers.len()).filter(is_tapped).collect();
        Ok(Self { sources, series: two_ended.into(), transformers, tapped, shunts, groundings: groundings.collect() })
    }

    pub(super) fn coils(&self) -> impl Iterator<Item = &Primitive> {
        self.transformers.iter().flat_map(|bank| &bank.phases)
    }

    pub(super) fn tapped_coils(&self) -> impl Iterator<Item = &Primitive> {
        self.tapped.iter().flat_map(|&at| &self.transformers[at].phases)
    }

    pub(super) fn shunt_phases(&self) -> impl Iterator<Item = &Primitive> {
        self.shunts.iter().flatten().flatten()
    }

    pub(super) fn primitives(&self) -> impl Iterator<Item = &Primitive> {
        let sources = self.sources.iter().map(|source| &source.primitive);
        sources.chain(&self.series).chain(self.coils()).chain(self.shunt_phases()).chain(&self.groundings)
    }
}

impl Bank {
    /// `None` if the short-circuit impedances are singular.
    pub(super) fn new(transformer: &Transformer, taps: Vec<f64>, nodes: &Nodes) -> Option<Self> {
        let windings = &transformer.windings;
        let (count, phases) = (windings.len(), windings[0].across.len());
        let phase_va = windings[0].kva * 1e3 / phases as f64;
        let per_unit = winding_admittance_pu(transformer)?;
        let volts = |winding: usize| windings[winding].kv * 1e3 * taps[winding];
        let coils = Dense::from_fn(count, |a, b| per_unit[(a, b)] * phase_va / (volts(a) * volts(b)));
        let mut admittance = series(&coils);
        for terminal in 0..2 * count {
            let rated_v = windings[terminal % count].kv * 1e3;
            admittance[(terminal, terminal)].im -= transformer.anti_float_ppm * 0.5e-6 * phase_va / (rated_v * rated_v);
        }
        let primitive = |phase: usize| {
            let end = |side: usize| windings.iter().map(move |it| nodes.pair(&it.bus, it.across[phase])[side]);
            let open = windings.iter().chain(windings).map(|it| it.open).collect();
            Primitive::new(end(0).chain(end(1)).collect(), open, transformer.anti_float_ppm != 0.0, admittance.clone())
        };
        let phases = (0..phases).map(primitive).collect();
        admittance.is_finite().then_some(Self { taps, phases })
    }
}

/// The admittance among a transformer's windings, in per unit.
fn winding_admittance_pu(transformer: &Transformer) -> Option<Dense> {
    let (windings, count) = (&transformer.windings, transformer.windings.len());
    let short_circuit = |a: usize, b: usize| {
        if a == b {
            return ZERO;
        }
        let (low, high) = (a.min(b), a.max(b));
        let pair = low * (2 * count - low - 1) / 2 + high - low - 1;
        Complex::new(windings[a].r_percent + windings[b].r_percent, transformer.x_percent[pair]) / 100.0
    };
    // With the first winding as the reference, the others see a star of mutual impedances.
    let star =
        |a: usize, b: usize| (short_circuit(0, a + 1) + short_circuit(0, b + 1) - short_circuit(a + 1, b + 1)) / 2.0;
    let others = Dense::from_fn(count - 1, star).inverse()?;
    let sum = |row: usize| others.row(row).iter().sum::<Complex>();
    let mut admittance = Dense::from_fn(count, |a, b| match (a, b) {
        (0, 0) => (0..count - 1).map(sum).sum(),
        (0, other) | (other, 0) => -sum(other - 1),
        _ => others[(a - 1, b - 1)],
    });
    admittance[(1, 1)] += Complex::new(transformer.no_load_loss_percent, -transformer.magnetising_percent) / 100.0;
    Some(admittance)
}

fn norton(source: &Source, internal: &Dense, nodes: &Nodes) -> Norton {
    let phases = source.at.nodes.len();
    let grounded = Terminal::new(&source.at.bus, vec![0; phases]);
    let ends = [&source.at, source.neutral.as_ref().unwrap_or(&grounded)];
    let primitive = Primitive::two_ended(nodes, ends, false, series(internal));
    let mut norton = Norton { amperes_per_kv: Vec::new(), kv: source.kv, primitive };
    norton.drive_at(&source.angles_deg);
    norton
}

fn two_port(branch: &Branch) -> Option<Dense> {
    let half = (ohms(branch.series) / 2.0).inv();
    let middle = siemens(branch.middle_shunt);
    let through = half * half / (2.0 * half + middle);
    let beside = half * middle / (2.0 * half + middle);
    let section = |shift_deg: f64, through: Complex, beside: Complex, shunts: [Admittance; 2]| {
        let ratio = polar(branch.ratio, shift_deg);
        let [from, to] = shunts.map(|shunt| through + beside + siemens(shunt));
        [[from / ratio.norm_sqr(), -through / ratio.conj()], [-through / ratio, to]]
    };
    let shunts = [branch.from_shunt, branch.to_shunt];
    let positive = section(branch.shift_deg, through, beside, shunts);
    let Some(zero) = branch.zero_sequence else {
        return Some(Dense::from_fn(2, |row, column| positive[row][column])).filter(Dense::is_finite);
    };
    let negative = section(-branch.shift_deg, through, beside, shunts);
    let (passing, leak) = zero.series.map_or((ZERO, through * ANTI_FLOAT_SHARE), |it| (ohms(it).inv(), ZERO));
    let zero = section(branch.shift_deg, passing, leak, [zero.from_shunt, zero.to_shunt]);
    let entry = |row: usize, column: usize| {
        let turn = polar(1.0, 120.0 * ((3 + column % 3 - row % 3) % 3) as f64);
        let (row, column) = (row / 3, column / 3);
        (zero[row][column] + positive[row][column] * turn + negative[row][column] * turn.conj()) / 3.0
    };
    Some(Dense::from_fn(6, entry)).filter(Dense::is_finite)
}

fn steps(shunt: &Shunt, nodes: &Nodes) -> Vec<Vec<Primitive>> {
    let phases = || shunt.across.iter().map(|&across| nodes.pair(&shunt.bus, across));
    let steps = shunt.steps.iter();
    steps
        .map(|step| phases().map(|ends| Primitive::between(ends, step.open, siemens(step.admittance))).collect())
        .collect()
}

/// The admittance among both ends of conductors that have `admittance` from end to end.
fn series(admittance: &Dense) -> Dense {
    let order = admittance.order();
    Dense::from_fn(2 * order, |row, column| {
        let entry = admittance[(row % order, column % order)];
        if (row < order) == (column < order) { entry } else { -entry }
    })
}

fn complex(order: usize, real: &Matrix, imaginary: &Matrix) -> Dense {
    let at = |matrix: &Matrix, row: usize, column: usize| matrix.get(row).map_or(0.0, |row| row[column]);
    Dense::from_fn(order, |row, column| Complex::new(at(real, row, column), at(imaginary, row, column)))
}

fn invert(r_ohm: &Matrix, x_ohm: &Matrix) -> Option<Dense> {
    complex(r_ohm.len(), r_ohm, x_ohm).inverse()
}

fn ohms(impedance: Impedance) -> Complex {
    Complex::new(impedance.r_ohm, impedance.x_ohm)
}

fn siemens(admittance: Admittance) -> Complex {
    Complex::new(admittance.g_siemens, admittance.b_siemens)
}
