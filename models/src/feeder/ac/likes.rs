//! Gathers limits whose weights are nearly the same for every area.

use std::rc::Rc;

use gridbit_engine::vector::{larger, positions, smaller, vectorised};

use super::rises::ByArea;

/// Limits whose weights agree to within this share a meter.
pub(super) const LIKE_WEIGHTS: f64 = 0.1;
/// Where one limit has a weight of 1, any that is like it has more than this.
const NEARLY_FULL: f64 = 1.0 - 1.01 * LIKE_WEIGHTS;
/// So many evenly spaced areas are compared first, since they lie together in memory and tell most groups apart.
const SAMPLES: usize = 32;

/// Limits of like weights, and the least and the greatest weight of each area among them.
pub(super) struct Likes {
    /// Each with the kW that one unit of its monitored value stands for.
    pub(super) members: Vec<(usize, f64)>,
    /// Those that have a weight, in order.
    pub(super) areas: Rc<[usize]>,
    /// Absent while they are the same as `greatest`.
    least: Option<Vec<f64>>,
    pub(super) greatest: Vec<f64>,
    /// The least and the greatest weights of the sampled areas.
    samples: [[f64; SAMPLES]; 2],
}

/// Puts each limit in turn into the latest group that it is like, or else into a new one.
pub(super) fn group(rises: impl Iterator<Item = (usize, ByArea)>, areas: usize) -> Vec<Likes> {
    let mut groups: Vec<Likes> = Vec::new();
    // For each area: the groups that it has a nearly full weight on, each with an area that has a full one.
    let mut near_groups: Vec<Vec<(usize, usize)>> = vec![Vec::new(); areas];
    for (limit, mut weights) in rises {
        let largest = weights.divide_by_largest();
        let nearest = positions(&weights.values, |&weight| weight == 1.0).next().unwrap_or(0);
        let (nearest, member) = (weights.areas[nearest], (limit, 1.0 / largest));
        let samples = std::array::from_fn(|sample| weights.at(sample * areas / SAMPLES));
        let is_like = |&&(group, its_nearest): &&(usize, usize)| {
            let [least, greatest] = &groups[group].samples;
            weights.at(its_nearest) > NEARLY_FULL
                && all_fit(least, greatest, &samples)
                && groups[group].admits(&weights)
        };
        match near_groups[nearest].iter().rev().find(is_like) {
            Some(&(group, _)) => groups[group].add(member, weights, &samples),
            None => {
                for place in positions(&weights.values, |&weight| weight > NEARLY_FULL) {
                    near_groups[weights.areas[place]].push((groups.len(), nearest));
                }
                let ByArea { areas, values: greatest } = weights;
                groups.push(Likes { members: vec![member], areas, least: None, greatest, samples: [samples; 2] });
            }
        }
    }
    groups
}

impl ByArea {
    fn at(&self, area: usize) -> f64 {
        let place = if self.areas.get(area) == Some(&area) { Ok(area) } else { self.areas.binary_search(&area) };
        place.map_or(0.0, |place| self.values[place])
    }

    /// Gives that largest value.
    fn divide_by_largest(&mut self) -> f64 {
        vectorised(
            #[inline(always)]
            || {
                // Floats that are not negative are in the order of their bits, and a search of those is a vector loop.
                let bits = self.values.iter().fold(0, |most: i64, value| most.max(value.to_bits().cast_signed()));
                let largest = f64::from_bits(bits.cast_unsigned());
                self.values.iter_mut().for_each(|value| *value /= largest);
                largest
            },
        )
    }
}

impl Likes {
    pub(super) fn least(&self) -> &[f64] {
        self.least.as_ref().unwrap_or(&self.greatest)
    }

    fn admits(&self, weights: &ByArea) -> bool {
        if Rc::ptr_eq(&self.areas, &weights.areas) {
            return all_fit(self.least(), &self.greatest, &weights.values);
        }
        let all = united(&self.areas, &weights.areas);
        let [least, greatest] = [self.least(), &self.greatest].map(|values| widened(values, &self.areas, &all));
        all_fit(&least, &greatest, &widened(&weights.values, &weights.areas, &all))
    }

    fn add(&mut self, member: (usize, f64), ByArea { areas, mut values }: ByArea, samples: &[f64]) {
        let mut least = self.least.take().unwrap_or_else(|| self.greatest.clone());
        if !Rc::ptr_eq(&self.areas, &areas) {
            let all = united(&self.areas, &areas);
            [least, self.greatest] = [&least, &self.greatest].map(|values| widened(values, &self.areas, &all));
            (values, self.areas) = (widened(&values, &areas, &all), all.into());
        }
        take_in(&mut least, &mut self.greatest, &values);
        let [least_samples, greatest_samples] = &mut self.samples;
        take_in(least_samples, greatest_samples, samples);
        self.least = Some(least);
        self.members.push(member);
    }
}

fn take_in(least: &mut [f64], greatest: &mut [f64], weights: &[f64]) {
    for ((least, greatest), &weight) in least.iter_mut().zip(greatest).zip(weights) {
        (*least, *greatest) = (smaller(*least, weight), larger(*greatest, weight));
    }
}

fn all_fit(least: &[f64], greatest: &[f64], weights: &[f64]) -> bool {
    // A loop that cannot stop early is a vector loop.
    const RUN: usize = 16;
    least.chunks(RUN).zip(greatest.chunks(RUN)).zip(weights.chunks(RUN)).all(|((least, greatest), weights)| {
        least.iter().zip(greatest).zip(weights).fold(true, |all, ((&least, &greatest), &weight)| {
            all & (larger(greatest, weight) - smaller(least, weight) <= LIKE_WEIGHTS)
        })
    })
}

fn united(first: &[usize], second: &[usize]) -> Vec<usize> {
    let mut all = [first, second].concat();
    all.sort();
    all.dedup();
    all
}

/// The `values` of `areas`, laid out for `all` of which those are some.
fn widened(values: &[f64], areas: &[usize], all: &[usize]) -> Vec<f64> {
    let mut own = areas.iter().zip(values).peekable();
    all.iter().map(|area| own.next_if(|own| own.0 == area).map_or(0.0, |own| *own.1)).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The areas of three parts, which overlap.
    const PARTS: [&[usize]; 3] = [&[0, 1, 2], &[1, 2, 3], &[2]];

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_groups_are_those_of_comparing_each_limit_with_every_member(
            limits in prop::collection::vec((0..3_usize, 0..3_usize, [0..6_usize, 0..6, 0..6]), 1..60)
        ) {
            let parts = PARTS.map(Rc::<[usize]>::from);
            let (mut rises, mut dense) = (Vec::new(), Vec::new());
            for (part, nearest, levels) in limits {
                let areas = parts[part].clone();
                let mut values = levels.map(|level| [-0.06, 0.0, 0.07, 0.85, 0.92, 1.0][level])[..areas.len()].to_vec();
                values[nearest % areas.len()] = 1.0;
                let weights = ByArea { areas, values };
                dense.push([0, 1, 2, 3].map(|area| weights.at(area)));
                rises.push(weights);
            }
            let mut plain: Vec<Vec<usize>> = Vec::new();
            for (limit, own) in dense.iter().enumerate() {
                let is_like = |&other: &usize| own.iter().zip(dense[other]).all(|(a, b)| (a - b).abs() <= LIKE_WEIGHTS);
                match plain.iter_mut().rev().find(|members| members.iter().all(is_like)) {
                    Some(members) => members.push(limit),
                    None => plain.push(vec![limit]),
                }
            }
            let members = |likes: &Likes| likes.members.iter().map(|member| member.0).collect::<Vec<_>>();
            prop_assert_eq!(group(rises.into_iter().enumerate(), 4).iter().map(members).collect::<Vec<_>>(), plain);
        }
    }
}
