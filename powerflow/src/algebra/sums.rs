//! Many short sums of complex products, four at a time.
//!
//! A sweep through sparse factors, and the currents of all conductors, are thousands of assignments
//! `x[target] = Σ factor x[column]` with a few terms each. One after another, each waits for the last. Here they are
//! sorted into *levels* whose assignments do not touch each other, and bundled by length within a level, so that a
//! bundle is one run of vector instructions. Each sum keeps the order of its terms, and so its result.

mod abreast;

use std::fmt::Debug;
use std::ops::{Mul, Neg, Range, SubAssign};

use gridbit_engine::vector::vectorised;

use super::{Block, Complex};

const LANES: usize = 4;
/// A bus has up to four nodes, so a sum may be merged with so many before it.
const MERGED_ROWS: usize = 3;

/// One complex number for each lane, with real and imaginary parts alternating.
type Parts = [f64; 2 * LANES];

/// What can multiply an unknown. Its default is zero.
pub(crate) trait Factor: Copy + Default + PartialEq {
    /// One for each lane, laid out for vector instructions.
    type Lanes: Clone + Debug;
    fn lanes(factors: [Self; LANES]) -> Self::Lanes;
    /// Part number `part` of the products with `x`.
    fn product(lanes: &Self::Lanes, x: &Parts, part: usize) -> f64;
}

impl Factor for Complex {
    type Lanes = [Complex; LANES];

    fn lanes(factors: [Self; LANES]) -> Self::Lanes {
        factors
    }

    #[inline(always)]
    fn product(lanes: &Self::Lanes, x: &Parts, part: usize) -> f64 {
        let (same, other) = (lanes[part / 2].re * x[part], lanes[part / 2].im * x[part ^ 1]);
        if part.is_multiple_of(2) { same - other } else { same + other }
    }
}

impl Factor for Block {
    /// What each part of a product takes from the same part of `x`, and from the other.
    type Lanes = [Parts; 2];

    fn lanes(factors: [Self; LANES]) -> Self::Lanes {
        let same = factors.map(|Block { direct, conjugate }| [direct.re + conjugate.re, direct.re - conjugate.re]);
        let other = factors.map(|Block { direct, conjugate }| [conjugate.im - direct.im, conjugate.im + direct.im]);
        [same, other].map(|pairs| std::array::from_fn(|part| pairs[part / 2][part % 2]))
    }

    #[inline(always)]
    fn product([same, other]: &Self::Lanes, x: &Parts, part: usize) -> f64 {
        same[part] * x[part] + other[part] * x[part ^ 1]
    }
}

/// Assignments, in the order in which they must seem to happen.
#[derive(Default)]
pub(crate) struct Assignments<T> {
    rows: Vec<(u32, Range<usize>)>,
    terms: Vec<(u32, T)>,
}

/// [`Assignments`], ready to be run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sums<T: Factor> {
    /// Each bundle's targets, and how many of `terms` it takes.
    bundles: Vec<([u32; LANES], u32)>,
    terms: Vec<Terms<T>>,
}

/// One term of each sum in a bundle: the factors, and their columns.
type Terms<T> = (<T as Factor>::Lanes, [u32; LANES]);

impl<T: Factor> Assignments<T> {
    pub(crate) fn push(&mut self, target: u32, terms: impl IntoIterator<Item = (u32, T)>) {
        let first = self.terms.len();
        self.terms.extend(terms.into_iter().filter(|term| term.1 != T::default()));
        self.rows.push((target, first..self.terms.len()));
    }

    /// As [`Self::push`], where each target is assigned once. The nodes of a bus hang on each other and on the same
    /// neighbours. So where it adds no term, the sum of one stands in for its target, and they all fall in one level.
    pub(crate) fn push_merged(&mut self, target: u32, terms: impl IntoIterator<Item = (u32, T)>)
    where
        T: Mul<Output = T> + Neg<Output = T> + SubAssign,
    {
        self.push(target, terms);
        let (own, earlier) = self.rows.split_last_mut().expect("it has just been pushed");
        for (their_target, theirs) in &earlier[earlier.len().saturating_sub(MERGED_ROWS)..] {
            let place_of =
                |terms: &[(u32, T)], column: u32| (own.1.start..terms.len()).find(|&at| terms[at].0 == column);
            let Some(place) = place_of(&self.terms, *their_target) else { continue };
            if theirs.clone().filter(|&at| place_of(&self.terms, self.terms[at].0).is_none()).nth(1).is_some() {
                continue;
            }
            let factor = self.terms.remove(place).1;
            for at in theirs.clone() {
                let (column, product) = (self.terms[at].0, factor * self.terms[at].1);
                match place_of(&self.terms, column) {
                    Some(place) => self.terms[place].1 -= -product,
                    None => self.terms.push((column, product)),
                }
            }
        }
        own.1.end = self.terms.len();
    }

    /// For [`Sums::run_in_place`] on `size` unknowns, where a sum can read what an earlier one wrote.
    pub(crate) fn in_place(&self, size: usize) -> Sums<T> {
        let (mut written, mut read) = (vec![0; size], vec![0; size]);
        self.bundled(|target, terms| {
            let waits_for = terms.iter().map(|term| written[term.0 as usize]);
            let level = 1 + waits_for.fold(read[target].max(written[target]), u32::max);
            terms.iter().for_each(|term| read[term.0 as usize] = level.max(read[term.0 as usize]));
            written[target] = level;
            level
        })
    }

    /// For [`Sums::run_into`].
    pub(crate) fn apart(&self) -> Sums<T> {
        self.bundled(|_, _| 0)
    }

    fn bundled(&self, mut level_of: impl FnMut(usize, &[(u32, T)]) -> u32) -> Sums<T> {
        let row = |(target, terms): &(u32, Range<usize>)| {
            let terms = &self.terms[terms.clone()];
            (level_of(*target as usize, terms), *target, terms)
        };
        let mut rows: Vec<_> = self.rows.iter().map(row).collect();
        rows.sort_by_key(|(level, _, terms)| (*level, terms.len()));
        let mut sums = Sums::default();
        for bundle in rows.chunk_by(|a, b| a.0 == b.0).flat_map(|level| level.chunks(LANES)) {
            // Spare lanes repeat the longest sum, and shorter sums end in zeros.
            let lanes: [_; LANES] = std::array::from_fn(|lane| bundle[lane.min(bundle.len() - 1)]);
            let longest = lanes[LANES - 1].2;
            sums.bundles.push((lanes.map(|row| row.1), longest.len() as u32));
            sums.terms.extend((0..longest.len()).map(|at| {
                let terms = lanes.map(|row| row.2.get(at).copied().unwrap_or((longest[at].0, T::default())));
                (T::lanes(terms.map(|term| term.1)), terms.map(|term| term.0))
            }));
        }
        sums
    }
}

impl<T: Factor> Sums<T> {
    pub(crate) fn run_in_place(&self, x: &mut [Complex]) {
        self.for_each_bundle(
            #[inline(always)]
            |targets, terms| store(add_up::<T>(terms, x), targets, x),
        );
    }

    pub(crate) fn run_into(&self, x: &[Complex], results: &mut [Complex]) {
        self.for_each_bundle(
            #[inline(always)]
            |targets, terms| store(add_up::<T>(terms, x), targets, results),
        );
    }

    #[inline(always)]
    fn for_each_bundle(&self, mut work: impl FnMut([u32; LANES], &[Terms<T>])) {
        vectorised(
            #[inline(always)]
            move || {
                let mut rest = &self.terms[..];
                for &(targets, length) in &self.bundles {
                    let (terms, later) = rest.split_at(length as usize);
                    work(targets, terms);
                    rest = later;
                }
            },
        );
    }
}

impl Sums<Complex> {
    /// Gives some sums new factors. `others` are in order of target, and each has the columns of the sum that it replaces.
    pub(crate) fn replace(&mut self, others: &Assignments<Complex>) {
        let mut first = 0;
        for &(targets, length) in &self.bundles {
            for (lane, target) in targets.iter().enumerate() {
                if let Ok(row) = others.rows.binary_search_by_key(target, |row| row.0) {
                    let own = self.terms[first..first + length as usize].iter_mut();
                    own.zip(&others.terms[others.rows[row].1.clone()]).for_each(|(own, new)| own.0[lane] = new.1);
                }
            }
            first += length as usize;
        }
    }
}

#[inline(always)]
fn add_up<T: Factor>(terms: &[Terms<T>], x: &[Complex]) -> Parts {
    let mut sums = [0.0; 2 * LANES];
    for (factors, [a, b, c, d]) in terms {
        let [a, b, c, d] = [&x[*a as usize], &x[*b as usize], &x[*c as usize], &x[*d as usize]];
        let parts = [a.re, a.im, b.re, b.im, c.re, c.im, d.re, d.im];
        for (part, sum) in sums.iter_mut().enumerate() {
            *sum += T::product(factors, &parts, part);
        }
    }
    // Seeing through to the scattered stores, the compiler would keep the lanes apart.
    std::hint::black_box(sums)
}

#[inline(always)]
fn store(sums: Parts, targets: [u32; LANES], x: &mut [Complex]) {
    for lane in 0..LANES {
        x[targets[lane] as usize] = Complex::new(sums[2 * lane], sums[2 * lane + 1]);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const SIZE: u32 = 12;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn bundles_give_what_one_assignment_after_another_gives(
            rows in prop::collection::vec((0..SIZE, prop::collection::vec((0..SIZE, -1.0..1.0, -1.0..1.0), 0..5)), 0..40)
        ) {
            let mut bundled: Vec<Complex> = (0..SIZE).map(|at| Complex::new(at.into(), 1.0)).collect();
            let (mut plain, mut assignments) = (bundled.clone(), Assignments::default());
            for (target, terms) in rows {
                let terms = terms.iter().map(|&(column, re, im)| (column, Complex::new(re, im)));
                plain[target as usize] = terms.clone().map(|(column, factor)| factor * plain[column as usize]).sum();
                assignments.push(target, terms);
            }
            assignments.in_place(SIZE as usize).run_in_place(&mut bundled);
            prop_assert_eq!(bundled, plain);
        }

        #[test]
        fn merged_sums_give_the_same(
            rows in prop::collection::vec(prop::collection::btree_map(1..6_u32, (-1.0..1.0, -1.0..1.0), 0..5), 0..20)
        ) {
            let mut merged: Vec<Complex> = (0..SIZE + 20).map(|at| Complex::new(at.into(), 1.0)).collect();
            let (mut plain, mut assignments) = (merged.clone(), Assignments::default());
            for (target, terms) in (SIZE..).zip(rows) {
                let terms = terms.iter().rev().map(|(back, &(re, im))| (target - back, Complex::new(re, im)));
                plain[target as usize] = terms.clone().map(|(column, factor)| factor * plain[column as usize]).sum();
                assignments.push_merged(target, terms);
            }
            assignments.in_place(merged.len()).run_in_place(&mut merged);
            prop_assert!(merged.iter().zip(plain).all(|(merged, plain)| (merged - plain).l1_norm() < 1e-9));
        }
    }
}
