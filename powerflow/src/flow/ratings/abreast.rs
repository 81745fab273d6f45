//! How the rated quantities answer several changes of voltage at once.

use gridbit_engine::vector::{larger, vectorised};

use super::RatedQuantities;
use crate::algebra::{ABREAST, Abreast, Complex, Lanes, each_lane};

impl RatedQuantities {
    /// The `bounds` of [`Self::differentiate`], for each lane of `change`. `changes_a` is working space.
    pub(in crate::flow) fn bound_abreast(
        &self,
        volts: &[Complex],
        change: &[Abreast],
        changes_a: &mut Vec<Abreast>,
        bounds: &mut Vec<Lanes>,
    ) {
        changes_a.clear();
        changes_a.resize(self.currents_a.len(), Abreast::default());
        self.currents.run_abreast_into(change, changes_a);
        bounds.resize(self.limits.len(), [0.0; ABREAST]);
        let (end_changes_a, port_changes_a) = changes_a.split_at(2 * self.pairs_a.len());
        let ports_a = &self.currents_a[end_changes_a.len()..];
        vectorised(
            #[inline(always)]
            move || {
                for (bound, &pair) in bounds.iter_mut().zip(&self.pair_of_conductor) {
                    let near = end_changes_a[2 * pair as usize].norm_sqr();
                    let far = end_changes_a[2 * pair as usize + 1].norm_sqr();
                    *bound = each_lane(|lane| larger(near[lane], far[lane]));
                }
                bounds[self.pair_of_conductor.len()..].fill([0.0; ABREAST]);
                for power in &self.powers {
                    let (mut by_volts, mut by_current) = (Abreast::default(), Abreast::default());
                    for port in power.ports.clone() {
                        let (a, b) = (self.ports[port][0] as usize, self.ports[port][1] as usize);
                        by_volts = by_volts + (change[a] - change[b]) * ports_a[port].conj();
                        by_current = by_current + port_changes_a[port].conj() * (volts[a] - volts[b]);
                    }
                    let moved = (by_volts.scaled(power.kva_per_va) + by_current.scaled(power.kva_per_va)).norm_sqr();
                    let bound = &mut bounds[power.limit];
                    *bound = each_lane(|lane| larger(bound[lane], moved[lane]));
                }
                for bound in bounds.as_flattened_mut() {
                    *bound = bound.sqrt();
                }
            },
        );
    }
}
