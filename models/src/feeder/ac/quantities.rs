//! An AC network's emergency ratings and phase voltages.

use gridbit_powerflow::{AssetKind, Limit, Network, Rating};

use super::{AcFeeder, Bounded};
use crate::feeder::PhaseVoltage;

impl AcFeeder {
    /// For each rated quantity, its emergency rating as a multiple of its normal one.
    pub(crate) fn emergency_multiples(&self) -> impl Iterator<Item = Option<f64>> {
        let Network { lines, branches, transformers, .. } = &**self.flow.network();
        self.flow.limits().iter().map(move |&Limit { kind, index, .. }| {
            let (emergency, normal) = match kind {
                AssetKind::Line => (lines[index].emergency_a, lines[index].rating_a),
                AssetKind::Branch => (branches[index].emergency_kva, branches[index].rating_kva),
                AssetKind::Transformer => (transformers[index].emergency_kva, transformers[index].rating_kva),
                AssetKind::Switch => return None,
            };
            Some(emergency? / normal?.value())
        })
    }

    /// `first` is the feeder's number for the first solved limit.
    pub(crate) fn phase_voltages(&self, first: usize) -> Vec<PhaseVoltage> {
        let count = (self.limits.bounds.len() - self.flow.limits().len()) / 2;
        let of_limit = |high: usize| {
            let Bounded::Overvoltage(node) = self.limits.what(high) else { return None };
            let bus = self.flow.nodes()[node].bus;
            Some(PhaseVoltage {
                limits: [first + high - count, first + high],
                middle_pu: self.limits.measured(high, 0.0, &self.flow).value,
                bus,
                base_kv: self.flow.network().buses[bus].base_kv,
                node,
            })
        };
        (0..self.limits.bounds.len()).filter_map(of_limit).collect()
    }
}

/// Lets `rerate` change the normal ratings, and drops the emergency rating that went with each old one.
pub(super) fn replace_ratings(network: &mut Network, rerate: impl FnOnce(&mut Network)) {
    let before: Vec<Option<Rating>> = ratings(network).map(|(normal, _)| normal).collect();
    rerate(network);
    for ((normal, emergency), before) in ratings(network).zip(before) {
        emergency.take_if(|_| normal != before);
    }
}

fn ratings(network: &mut Network) -> impl Iterator<Item = (Option<Rating>, &mut Option<f64>)> {
    (network.lines.iter_mut().map(|it| (it.rating_a, &mut it.emergency_a)))
        .chain(network.branches.iter_mut().map(|it| (it.rating_kva, &mut it.emergency_kva)))
        .chain(network.transformers.iter_mut().map(|it| (it.rating_kva, &mut it.emergency_kva)))
}
