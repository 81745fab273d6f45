//! [`MeterGroup::read`] for all groups at once. They have thousands of members, so four groups are read side by side.

use std::array::from_fn;
use std::mem::replace;

use gridbit_engine::vector::vectorised;

use crate::feeder::{DE_ENERGISED, MeterGroup};

const LANES: usize = 4;

pub(super) struct Members {
    /// The meters of each bundle, and how many of `members` it takes.
    bundles: Vec<([u32; LANES], u32)>,
    members: Vec<Lanes>,
}

/// One member of each meter in a bundle.
struct Lanes {
    places: [u32; LANES],
    kw_per_unit: [f64; LANES],
    capacities_kw: [f64; LANES],
}

impl Members {
    /// `places` are those of [`Monitored`](crate::feeder::Monitored).
    pub(super) fn new(meters: &[MeterGroup], bounds: &[f64], places: &[u32]) -> Self {
        // Of the members at one place, which differ by rounding alone, the first stands for all.
        let mut last_meter = vec![usize::MAX; places.len()];
        let distinct = |(meter, group): (usize, &MeterGroup)| -> Vec<(usize, f64)> {
            let is_first =
                |&(limit, _): &(usize, f64)| replace(&mut last_meter[places[limit] as usize], meter) != meter;
            group.members.iter().copied().filter(is_first).collect()
        };
        let meters: Vec<_> = meters.iter().enumerate().map(distinct).collect();
        let mut groups: Vec<usize> = (0..meters.len()).filter(|&meter| !meters[meter].is_empty()).collect();
        groups.sort_by_key(|&meter| meters[meter].len());
        let (mut bundles, mut members) = (Vec::new(), Vec::new());
        for bundle in groups.chunks(LANES) {
            // Spare lanes repeat the last meter, and shorter meters their last member.
            let lanes: [usize; LANES] = from_fn(|lane| bundle[lane.min(bundle.len() - 1)]);
            let own = lanes.map(|meter| &meters[meter]);
            bundles.push((lanes.map(|meter| meter as u32), own[LANES - 1].len() as u32));
            members.extend((0..own[LANES - 1].len()).map(|at| {
                let members = own.map(|members| members[at.min(members.len() - 1)]);
                Lanes {
                    places: members.map(|(limit, _)| places[limit]),
                    kw_per_unit: members.map(|(_, kw_per_unit)| kw_per_unit),
                    capacities_kw: members.map(|(limit, kw_per_unit)| kw_per_unit * bounds[limit]),
                }
            }));
        }
        Self { bundles, members }
    }

    /// Calls `found` with each meter that has members, and the load and the capacity of the one with the least headroom.
    #[inline(always)]
    pub(super) fn read(&self, monitored: &[f64], mut found: impl FnMut(usize, (f64, f64))) {
        vectorised(
            #[inline(always)]
            move || {
                let mut rest = &self.members[..];
                for &(meters, length) in &self.bundles {
                    let (members, later) = rest.split_at(length as usize);
                    let [loads_kw, capacities_kw] = tightest(members, monitored);
                    for lane in 0..LANES {
                        found(meters[lane] as usize, (loads_kw[lane], capacities_kw[lane]));
                    }
                    rest = later;
                }
            },
        );
    }
}

#[inline(always)]
fn tightest(members: &[Lanes], monitored: &[f64]) -> [[f64; LANES]; 2] {
    let (mut least_kw, mut loads_kw, mut capacities_kw) = ([f64::INFINITY; LANES], [f64::NAN; LANES], [0.0; LANES]);
    for member in members {
        let [a, b, c, d] = member.places;
        let values = [monitored[a as usize], monitored[b as usize], monitored[c as usize], monitored[d as usize]];
        for lane in 0..LANES {
            let load_kw = member.kw_per_unit[lane] * if values[lane] == DE_ENERGISED { 0.0 } else { values[lane] };
            let headroom_kw = member.capacities_kw[lane] - load_kw;
            let is_tighter = headroom_kw < least_kw[lane];
            least_kw[lane] = if is_tighter { headroom_kw } else { least_kw[lane] };
            loads_kw[lane] = if is_tighter { load_kw } else { loads_kw[lane] };
            capacities_kw[lane] = if is_tighter { member.capacities_kw[lane] } else { capacities_kw[lane] };
        }
    }
    // Seeing through to the scattered stores, the compiler would keep the lanes apart.
    std::hint::black_box([loads_kw, capacities_kw])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const LIMITS: usize = 9;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn bundles_read_what_each_group_reads_alone(
            groups in prop::collection::vec(prop::collection::btree_map(0..LIMITS, 0.5..9.0, 0..7), 0..11),
            monitored in prop::collection::vec(prop_oneof![-1.0..2.0, Just(1.0), Just(DE_ENERGISED)], LIMITS),
        ) {
            let group = |members| MeterGroup {
                name: String::new(), capacity_kw: (0.0, 0.0), members: Vec::from_iter(members),
                unstopped_kw: 0.0, stepping_kw: 0.0
            };
            let (meters, bounds): (Vec<_>, _) = (groups.into_iter().map(group).collect(), [1.0; LIMITS]);
            let mut bundled = vec![None; meters.len()];
            let places: [u32; LIMITS] = from_fn(|limit| limit as u32);
            Members::new(&meters, &bounds, &places).read(&monitored, |meter, truth_kw| bundled[meter] = Some(truth_kw));
            let alone = meters.iter().map(|it| (!it.members.is_empty()).then(|| it.read(&bounds, |at| monitored[at])));
            prop_assert_eq!(bundled, alone.collect::<Vec<_>>());
        }
    }
}
