//! The currents and apparent powers that have ratings, each compiled to a few products with node voltages.

use std::ops::Range;

use super::elements::{Elements, Primitive};
use crate::ac::algebra::{Complex, ZERO, magnitude, magnitude_change};
use crate::ac::{Network, Rating};

/// A quantity that a rating limits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The list of the network that holds the asset.
    pub kind: AssetKind,
    /// The asset's position in that list.
    pub index: usize,
    /// The asset's name.
    pub asset: String,
    /// A line's or switch's node at its `from` end, or a transformer's coil counted from 1. `None` for all phases
    /// together, and in a balanced network.
    pub phase: Option<u16>,
    /// The unit of the quantity and of its rating.
    pub unit: Unit,
    /// The most that it may be.
    pub rating: Rating,
}

/// The kinds of element that have ratings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AssetKind {
    /// The larger of the currents at a conductor's two ends is limited.
    Line,
    /// As a line.
    Switch,
    /// The larger of the apparent powers at its two ends is limited.
    Branch,
    /// The apparent power of the most loaded winding is limited, scaled to the first winding's rating.
    Transformer,
}

/// The unit of a [`Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Amperes.
    Amperes,
    /// Kilovolt-amperes.
    Kva,
}

/// The current into one terminal.
#[derive(Clone, Debug)]
struct Current {
    terms: Range<u32>,
    limit: u32,
}

/// The apparent power through some coils or terminals together.
#[derive(Clone, Debug)]
struct Power {
    ports: Range<usize>,
    limit: usize,
    kva_per_va: f64,
}

/// Each limit's quantity is the largest of its currents or powers.
#[derive(Clone, Debug, Default)]
pub(super) struct Gauges {
    pub(super) limits: Vec<Limit>,
    pub(super) values: Vec<f64>,
    currents: Vec<Current>,
    powers: Vec<Power>,
    /// The nodes across which a power is taken, and the terms of its current.
    ports: Vec<([u32; 2], Range<u32>)>,
    terms: Vec<(u32, Complex)>,
    ground: u32,
}

impl Gauges {
    /// Compiles the gauges for the present taps and switches. The list of limits is the same every time.
    pub(super) fn new(network: &Network, elements: &Elements, ground: u32) -> Self {
        let mut gauges = Self { ground, ..Self::default() };
        let lines =
            network.lines.iter().enumerate().map(|(at, it)| (AssetKind::Line, at, &it.name, &it.from, it.rating_a));
        let switches = network.switches.iter().enumerate();
        let switches = switches.map(|(at, it)| (AssetKind::Switch, at, &it.name, &it.from, it.rating_a));
        for ((kind, index, name, from, rating), primitive) in lines.chain(switches).zip(&elements.series) {
            let Some(rating) = rating else { continue };
            for (conductor, &node) in from.nodes.iter().enumerate() {
                let phase = (!network.balanced).then_some(node);
                gauges.limits.push(Limit { kind, index, asset: name.clone(), phase, unit: Unit::Amperes, rating });
                gauges.add_conductor(primitive, conductor, if network.balanced { 1.0 / 3f64.sqrt() } else { 1.0 });
            }
        }
        let kva_limit = |kind, index, name: &str, phase, rating| Limit {
            kind,
            index,
            asset: name.into(),
            phase,
            unit: Unit::Kva,
            rating,
        };
        let branches = &elements.series[network.lines.len() + network.switches.len()..];
        for (index, (branch, primitive)) in network.branches.iter().zip(branches).enumerate() {
            let Some(rating) = branch.rating_kva else { continue };
            gauges.limits.push(kva_limit(AssetKind::Branch, index, &branch.name, None, rating));
            (0..2).for_each(|end| gauges.add_power([(primitive, end, ground)], 1e-3));
        }
        for (index, (transformer, bank)) in network.transformers.iter().zip(&elements.transformers).enumerate() {
            let Some(rating) = transformer.rating_kva else { continue };
            let (count, windings) = (bank.phases.len(), &transformer.windings);
            let each = match rating {
                Rating::Stated(kva) => Rating::Stated(kva / count as f64),
                Rating::FormatDefault(kva) => Rating::FormatDefault(kva / count as f64),
            };
            let singly =
                (1..).zip(bank.phases.chunks(1)).filter(|_| count > 1).map(|(phase, unit)| (Some(phase), each, unit));
            for (phase, rating, units) in [(None, rating, &bank.phases[..])].into_iter().chain(singly) {
                gauges.limits.push(kva_limit(AssetKind::Transformer, index, &transformer.name, phase, rating));
                for (at, winding) in windings.iter().enumerate() {
                    let coils = units.iter().map(|unit| (unit, at, unit.nodes[at + windings.len()]));
                    gauges.add_power(coils, 1e-3 * windings[0].kva / winding.kva);
                }
            }
        }
        gauges.values = vec![0.0; gauges.limits.len()];
        gauges
    }

    fn add_terms(&mut self, primitive: &Primitive, terminal: usize, scale: f64) -> Range<u32> {
        let first = self.terms.len() as u32;
        let terms = primitive.nodes.iter().zip(primitive.admittance.row(terminal));
        self.terms
            .extend(terms.filter(|&(&node, &y)| node != self.ground && y != ZERO).map(|(&node, y)| (node, y * scale)));
        first..self.terms.len() as u32
    }

    fn add_conductor(&mut self, primitive: &Primitive, conductor: usize, scale: f64) {
        let ends = [conductor, conductor + primitive.half()];
        let [near, far] = ends.map(|terminal| primitive.admittance.row(terminal));
        let ends_agree = near.iter().zip(far).all(|(near, far)| *near == -far);
        for &terminal in &ends[..if ends_agree { 1 } else { 2 }] {
            let terms = self.add_terms(primitive, terminal, scale);
            self.currents.push(Current { terms, limit: self.limits.len() as u32 - 1 });
        }
    }

    fn add_power<'a>(&mut self, ports: impl IntoIterator<Item = (&'a Primitive, usize, u32)>, kva_per_va: f64) {
        let first = self.ports.len();
        for (primitive, terminal, return_node) in ports {
            let terms = self.add_terms(primitive, terminal, 1.0);
            self.ports.push(([primitive.nodes[terminal], return_node], terms));
        }
        self.powers.push(Power { ports: first..self.ports.len(), limit: self.limits.len() - 1, kva_per_va });
    }

    #[inline]
    fn current_a(&self, terms: &Range<u32>, volts: &[Complex]) -> Complex {
        self.terms[terms.start as usize..terms.end as usize].iter().map(|&(node, y)| y * volts[node as usize]).sum()
    }

    /// The power that the currents of `driving` carry at the voltages `volts`.
    fn power_va(&self, power: &Power, volts: &[Complex], driving: &[Complex]) -> Complex {
        let ports = self.ports[power.ports.clone()].iter();
        ports
            .map(|([a, b], terms)| (volts[*a as usize] - volts[*b as usize]) * self.current_a(terms, driving).conj())
            .sum()
    }

    pub(super) fn measure(&mut self, volts: &[Complex]) {
        let mut values = std::mem::take(&mut self.values);
        values.fill(0.0);
        let mut raise = |limit: usize, squared: f64| values[limit] = values[limit].max(squared);
        for current in &self.currents {
            raise(current.limit as usize, self.current_a(&current.terms, volts).norm_sqr());
        }
        for power in &self.powers {
            raise(power.limit, (self.power_va(power, volts, volts) * power.kva_per_va).norm_sqr());
        }
        values.iter_mut().for_each(|value| *value = value.sqrt());
        self.values = values;
    }

    /// How each quantity, and the size of the phasor behind it, moves when the voltages move by `change`.
    pub(super) fn differentiate(&self, volts: &[Complex], change: &[Complex], slopes: &mut [f64], bounds: &mut [f64]) {
        let currents = self
            .currents
            .iter()
            .map(|it| (it.limit as usize, self.current_a(&it.terms, volts), self.current_a(&it.terms, change)));
        let powers = self.powers.iter().map(|it| {
            let moved = self.power_va(it, change, volts) + self.power_va(it, volts, change);
            (it.limit, self.power_va(it, volts, volts) * it.kva_per_va, moved * it.kva_per_va)
        });
        bounds.fill(0.0);
        let mut largest = (usize::MAX, 0.0);
        for (limit, phasor, moved) in currents.chain(powers) {
            if limit != largest.0 || phasor.norm_sqr() > largest.1 {
                largest = (limit, phasor.norm_sqr());
                slopes[limit] = magnitude_change(phasor, moved);
            }
            bounds[limit] = bounds[limit].max(magnitude(moved));
        }
    }
}
