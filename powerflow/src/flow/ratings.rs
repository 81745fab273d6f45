//! The currents and apparent powers that have ratings, each compiled to a few products with node voltages.

mod abreast;

use std::ops::Range;

use gridbit_engine::Shared;
use gridbit_engine::vector::{larger, vectorised};

use super::demand::Demand;
use super::elements::{Elements, Primitive};
use super::series_conductors;
use crate::algebra::{Assignments, Complex, Sums, ZERO, magnitude, magnitude_change};
use crate::{Network, Rating};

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
    /// A line's or switch's node at its `from` end, or a branch's phase or transformer's coil counted from 1. `None` for all phases
    /// together, and in a balanced network.
    pub phase: Option<u16>,
    /// The unit of the quantity and of its rating.
    pub unit: Unit,
    /// The most that it may be.
    pub rating: Rating,
}

/// The kinds of element that have ratings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// The apparent power through some coils or terminals together.
#[derive(Clone, Debug)]
struct Power {
    ports: Range<usize>,
    limit: usize,
    kva_per_va: f64,
}

/// Each limit's quantity is the largest of its currents or powers. Those of conductors come first.
#[derive(Clone, Debug, Default)]
pub(super) struct RatedQuantities {
    pub(super) limits: Shared<Vec<Limit>>,
    /// The value of each limit after those of conductors.
    powers_kva: Vec<f64>,
    /// For each conductor that has a rating, which pair of ends carries its current. The first pair carries none.
    pair_of_conductor: Vec<u32>,
    /// The larger current of each pair.
    pairs_a: Vec<f64>,
    powers: Vec<Power>,
    /// The nodes across which a power is taken.
    ports: Vec<[u32; 2]>,
    currents: Shared<Sums<Complex>>,
    /// The place in `currents_a` of each current of a tapped transformer, and its transformer, unit and terminal.
    tapped: Vec<(usize, [usize; 3])>,
    /// At the latest measurement: the current at both ends of each pair, and then that of each port. A far end
    /// stays at zero where it is sure to mirror the near one.
    currents_a: Vec<Complex>,
    changes_a: Vec<Complex>,
}

/// [`RatedQuantities`] in the making.
struct Draft {
    rated: RatedQuantities,
    currents: Assignments<Complex>,
    /// For each set of conductors with the same current.
    pair_of_set: Vec<Option<u32>>,
    ground: u32,
}

impl RatedQuantities {
    /// Compiles the quantities for the present taps and switches. The list of limits is the same every time.
    pub(super) fn new(network: &Network, elements: &Elements, demand: &Demand, ground: u32) -> Self {
        let sets = series_conductors::sets(elements, demand, ground);
        let rated = Self { pairs_a: vec![0.0], ..Self::default() };
        let mut draft = Draft { rated, currents: Assignments::default(), pair_of_set: vec![None; sets.len()], ground };
        let mut sets = sets.into_iter();
        let lines =
            network.lines.iter().enumerate().map(|(at, it)| (AssetKind::Line, at, &it.name, &it.from, it.rating_a));
        let switches = network.switches.iter().enumerate();
        let switches = switches.map(|(at, it)| (AssetKind::Switch, at, &it.name, &it.from, it.rating_a));
        for ((kind, index, name, from, rating), primitive) in lines.chain(switches).zip(&elements.series) {
            for ((conductor, &node), set) in from.nodes.iter().enumerate().zip(sets.by_ref()) {
                let Some(rating) = rating else { continue };
                let phase = (!network.balanced).then_some(node);
                draft.rated.limits.push(Limit { kind, index, asset: name.clone(), phase, unit: Unit::Amperes, rating });
                draft.add_conductor(primitive, conductor, set, if network.balanced { 1.0 / 3f64.sqrt() } else { 1.0 });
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
            draft.rated.limits.push(kva_limit(AssetKind::Branch, index, &branch.name, None, rating));
            let count = primitive.half();
            let port = |end: usize, conductor: usize| (primitive, end * count + conductor, ground);
            (0..2).for_each(|end| draft.add_power((0..count).map(|conductor| port(end, conductor)), 1e-3));
            for (phase, conductor) in (1..).zip(0..count).filter(|_| count > 1) {
                let each = share(rating, count);
                draft.rated.limits.push(kva_limit(AssetKind::Branch, index, &branch.name, Some(phase), each));
                (0..2).for_each(|end| draft.add_power([port(end, conductor)], 1e-3));
            }
        }
        for (index, (transformer, bank)) in network.transformers.iter().zip(&elements.transformers).enumerate() {
            let Some(rating) = transformer.rating_kva else { continue };
            let (count, windings) = (bank.phases.len(), &transformer.windings);
            let each = share(rating, count);
            let singly =
                (1..).zip(bank.phases.chunks(1)).filter(|_| count > 1).map(|(phase, unit)| (Some(phase), each, unit));
            for (phase, rating, units) in [(None, rating, &bank.phases[..])].into_iter().chain(singly) {
                draft.rated.limits.push(kva_limit(AssetKind::Transformer, index, &transformer.name, phase, rating));
                for (at, winding) in windings.iter().enumerate() {
                    if elements.tapped.binary_search(&index).is_ok() {
                        let (first, rated) = (usize::from(phase.unwrap_or(1)) - 1, &mut draft.rated);
                        let places = 2 * rated.pairs_a.len() + rated.ports.len()..;
                        rated.tapped.extend(places.zip((first..first + units.len()).map(|unit| [index, unit, at])));
                    }
                    let coils = units.iter().map(|unit| (unit, at, unit.nodes[at + windings.len()]));
                    draft.add_power(coils, 1e-3 * windings[0].kva / winding.kva);
                }
            }
        }
        let Draft { rated, currents, .. } = draft;
        let currents_a = vec![ZERO; 2 * rated.pairs_a.len() + rated.ports.len()];
        let powers_kva = vec![0.0; rated.limits.len() - rated.pair_of_conductor.len()];
        Self { powers_kva, currents: currents.apart().into(), changes_a: currents_a.clone(), currents_a, ..rated }
    }

    /// Takes in the present taps.
    pub(super) fn retap(&mut self, elements: &Elements, ground: u32) {
        let mut currents = Assignments::default();
        for &(place, [transformer, unit, terminal]) in &self.tapped {
            currents.push(
                place as u32,
                current_terms(&elements.transformers[transformer].phases[unit], terminal, 1.0, ground),
            );
        }
        self.currents.replace(&currents);
    }

    /// A limit's quantity at the latest measurement.
    #[inline]
    pub(super) fn value(&self, limit: usize) -> f64 {
        match self.pair_of_conductor.get(limit) {
            Some(&pair) => self.pairs_a[pair as usize],
            None => self.powers_kva[limit - self.pair_of_conductor.len()],
        }
    }

    pub(super) fn measure(&mut self, volts: &[Complex]) {
        self.currents.run_into(volts, &mut self.currents_a);
        let (ends_a, ports_a) = self.currents_a.split_at(2 * self.pairs_a.len());
        let pairs_a = &mut self.pairs_a[..];
        vectorised(
            #[inline(always)]
            || {
                for (pair_a, [near_a, far_a]) in pairs_a.iter_mut().zip(ends_a.as_chunks().0) {
                    *pair_a = larger(near_a.norm_sqr(), far_a.norm_sqr()).sqrt();
                }
            },
        );
        let (powers_kva, conductors) = (&mut self.powers_kva[..], self.pair_of_conductor.len());
        powers_kva.fill(0.0);
        for power in &self.powers {
            let highest = &mut powers_kva[power.limit - conductors];
            *highest = larger(power.kva(&self.ports, volts, ports_a).norm_sqr(), *highest);
        }
        powers_kva.iter_mut().for_each(|value| *value = value.sqrt());
    }

    /// How each quantity, and the size of the phasor behind it, moves when the voltages that were last measured,
    /// `volts`, move by `change`.
    pub(super) fn differentiate(
        &mut self,
        volts: &[Complex],
        change: &[Complex],
        slopes: &mut [f64],
        bounds: &mut [f64],
    ) {
        self.currents.run_into(change, &mut self.changes_a);
        let [(ends_a, ports_a), (end_changes_a, port_changes_a)] =
            [&self.currents_a, &self.changes_a].map(|all| all.split_at(2 * self.pairs_a.len()));
        let currents = self.pair_of_conductor.iter().enumerate().flat_map(|(limit, &pair)| {
            [0, 1].map(|end| 2 * pair as usize + end).map(|end| (limit, ends_a[end], end_changes_a[end]))
        });
        let powers = self.powers.iter().map(|power| {
            let kva = |volts, currents_a| power.kva(&self.ports, volts, currents_a);
            (power.limit, kva(volts, ports_a), kva(change, ports_a) + kva(volts, port_changes_a))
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

/// The current into a terminal, as a factor for each node's voltage.
fn current_terms(
    primitive: &Primitive,
    terminal: usize,
    scale: f64,
    ground: u32,
) -> impl Iterator<Item = (u32, Complex)> {
    let terms = primitive.nodes.iter().zip(primitive.admittance.row(terminal));
    terms.filter(move |&(&node, _)| node != ground).map(move |(&node, y)| (node, y * scale))
}

/// The rating of one of `count` phases.
fn share(rating: Rating, count: usize) -> Rating {
    match rating {
        Rating::Stated(kva) => Rating::Stated(kva / count as f64),
        Rating::FormatDefault(kva) => Rating::FormatDefault(kva / count as f64),
    }
}

impl Power {
    #[inline]
    fn kva(&self, ports: &[[u32; 2]], volts: &[Complex], currents_a: &[Complex]) -> Complex {
        let own = ports[self.ports.clone()].iter().zip(&currents_a[self.ports.clone()]);
        let va = own.map(|(&[a, b], current_a)| (volts[a as usize] - volts[b as usize]) * current_a.conj());
        va.sum::<Complex>() * self.kva_per_va
    }
}

impl Draft {
    fn add_current(&mut self, place: usize, primitive: &Primitive, terminal: usize, scale: f64) {
        self.currents.push(place as u32, current_terms(primitive, terminal, scale, self.ground));
    }

    fn add_conductor(&mut self, primitive: &Primitive, conductor: usize, set: Option<usize>, scale: f64) {
        if let Some(set) = set.filter(|&set| self.pair_of_set[set].is_none()) {
            let pair = self.rated.pairs_a.len();
            self.add_current(2 * pair, primitive, conductor, scale);
            if !primitive.leaks_nothing(conductor) {
                self.add_current(2 * pair + 1, primitive, conductor + primitive.half(), scale);
            }
            self.rated.pairs_a.push(0.0);
            self.pair_of_set[set] = Some(pair as u32);
        }
        self.rated.pair_of_conductor.push(set.and_then(|set| self.pair_of_set[set]).unwrap_or(0));
    }

    fn add_power<'a>(&mut self, ports: impl IntoIterator<Item = (&'a Primitive, usize, u32)>, kva_per_va: f64) {
        let first = self.rated.ports.len();
        for (primitive, terminal, return_node) in ports {
            self.add_current(2 * self.rated.pairs_a.len() + self.rated.ports.len(), primitive, terminal, 1.0);
            self.rated.ports.push([primitive.nodes[terminal], return_node]);
        }
        let RatedQuantities { powers, ports, limits, .. } = &mut self.rated;
        powers.push(Power { ports: first..ports.len(), limit: limits.len() - 1, kva_per_va });
    }
}
