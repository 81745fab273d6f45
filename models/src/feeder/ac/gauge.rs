//! Reads the monitored values of an AC network's limits from a solution. Limits that are sure to have the same value and
//! the same bound can share one *place*, and are then read, checked and metered once.

use std::collections::HashMap;
use std::hash::Hash;

use gridbit_engine::vector::{larger, vectorised};
use gridbit_powerflow::{Solution, Twins};

use super::wiring::Across;
use crate::feeder::DE_ENERGISED;
use crate::feeder::model::Extremes;

/// The voltage from a phase to the ground, the neutral or another phase.
#[derive(Clone, Copy, Debug)]
pub(super) struct Voltage {
    pub(super) nodes: [usize; 2],
    pub(super) base_v: f64,
    pub(super) across: Across,
}

/// The places are those of the rated quantities, then of the undervoltages, and then of the overvoltages.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gauge {
    /// The place of each limit, and the bound at each place.
    pub(super) places: Vec<u32>,
    pub(super) bounds: Vec<f64>,
    /// The first limit at each rated place.
    rated: Vec<u32>,
    pairs: Vec<[u32; 2]>,
    is_all_to_ground: bool,
    pu_per_v: Vec<f64>,
    /// Whether a voltage is dead unless both nodes are joined to a source. A neutral may be joined by the earth alone.
    needs_both: Vec<bool>,
    middle_pu: f64,
}

impl Gauge {
    /// With a place for each limit.
    pub(super) fn new(bounds: &[f64], voltages: &[Voltage], middle_pu: f64) -> Self {
        Self {
            places: (0..bounds.len() as u32).collect(),
            bounds: bounds.to_vec(),
            rated: (0..(bounds.len() - 2 * voltages.len()) as u32).collect(),
            pairs: voltages.iter().map(|voltage| voltage.nodes.map(|node| node as u32)).collect(),
            is_all_to_ground: voltages.iter().all(|voltage| voltage.across == Across::PhaseToGround),
            pu_per_v: voltages.iter().map(|voltage| 1.0 / voltage.base_v).collect(),
            needs_both: voltages.iter().map(|voltage| voltage.across == Across::PhaseToPhase).collect(),
            middle_pu,
        }
    }

    /// From one with a place for each limit.
    pub(super) fn shared_by(&self, twins: &Twins) -> Self {
        let (rated_count, voltage_count) = (self.rated.len(), self.pairs.len());
        let (rated, mut places) = distinct((0..rated_count).map(|at| (twins.limits[at], self.bounds[at].to_bits())));
        let voltage = |at: usize| {
            let bounds = [0, voltage_count].map(|side| self.bounds[rated_count + side + at].to_bits());
            let nodes = self.pairs[at].map(|node| twins.nodes[node as usize]);
            (nodes, self.pu_per_v[at].to_bits(), self.needs_both[at], bounds)
        };
        let (voltages, voltage_places) = distinct((0..voltage_count).map(voltage));
        let mut bounds: Vec<f64> = picked(&self.bounds, &rated);
        for side in [0, voltage_count] {
            places.extend(voltage_places.iter().map(|place| bounds.len() as u32 + place));
            bounds.extend(picked(&self.bounds[rated_count + side..], &voltages));
        }
        Self {
            places,
            bounds,
            rated,
            pairs: picked(&self.pairs, &voltages),
            is_all_to_ground: self.is_all_to_ground,
            pu_per_v: picked(&self.pu_per_v, &voltages),
            needs_both: picked(&self.needs_both, &voltages),
            middle_pu: self.middle_pu,
        }
    }

    /// Writes the value at every place. A dead node has no voltage to limit, and gets [`DE_ENERGISED`].
    pub(super) fn measure(&self, solution: Solution, values: &mut [f64]) {
        let (rated, voltages) = values.split_at_mut(self.rated.len());
        rated.iter_mut().zip(&self.rated).for_each(|(value, &limit)| *value = solution.limited_value(limit as usize));
        let (under, over) = voltages.split_at_mut(self.pairs.len());
        let (volts, pairs) = (solution.volts(), over.iter_mut().zip(&self.pairs));
        if self.is_all_to_ground {
            pairs.for_each(|(squared, &[phase, _])| *squared = volts[phase as usize].norm_sqr());
        } else {
            pairs.for_each(|(squared, &[a, b])| *squared = (volts[a as usize] - volts[b as usize]).norm_sqr());
        }
        vectorised(
            #[inline(always)]
            || {
                let middle_pu = self.middle_pu;
                for ((under, over), pu_per_v) in under.iter_mut().zip(over.iter_mut()).zip(&self.pu_per_v) {
                    let v_pu = over.sqrt() * pu_per_v;
                    (*under, *over) = (middle_pu - v_pu, v_pu - middle_pu);
                }
            },
        );
        if !solution.is_wholly_energised() {
            for (place, (&[phase, other], &needs_both)) in self.pairs.iter().zip(&self.needs_both).enumerate() {
                if !solution.is_energised(phase as usize) || (needs_both && !solution.is_energised(other as usize)) {
                    (under[place], over[place]) = (DE_ENERGISED, DE_ENERGISED);
                }
            }
        }
    }

    pub(super) fn extremes(&self, values: &[f64]) -> Extremes {
        let (rated, voltages) = values.split_at(self.rated.len());
        let loading = rated.iter().zip(&self.bounds).map(|(value, bound)| value / bound).reduce(larger);
        let (under, over) = voltages.split_at(self.pairs.len());
        let [under, over] = [under, over].map(|side| side.iter().copied().fold(DE_ENERGISED, larger));
        (loading, (under > DE_ENERGISED).then_some((self.middle_pu - under, self.middle_pu + over)))
    }
}

/// The position of the first of each kind among `keys`, and the kind of each.
fn distinct<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<u32>, Vec<u32>) {
    let (mut firsts, mut kind_of_key) = (Vec::new(), HashMap::with_capacity(keys.size_hint().0));
    let kind = |(key, position)| {
        *kind_of_key.entry(key).or_insert_with(|| {
            firsts.push(position);
            firsts.len() as u32 - 1
        })
    };
    let kinds = keys.zip(0..).map(kind).collect();
    (firsts, kinds)
}

fn picked<T: Copy>(all: &[T], positions: &[u32]) -> Vec<T> {
    positions.iter().map(|&position| all[position as usize]).collect()
}
