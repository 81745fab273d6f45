//! The same sums for several vectors at once. Here those fill the lanes, so a bundle's sums run one after another.

use super::{LANES, Sums, Terms};
use crate::algebra::{Abreast, Complex};

impl Sums<Complex> {
    /// As [`Self::run_in_place`].
    pub(crate) fn run_abreast_in_place(&self, x: &mut [Abreast]) {
        self.for_each_bundle(
            #[inline(always)]
            |targets, terms| {
                for sum in 0..distinct(targets) {
                    x[targets[sum] as usize] = add_up(terms, sum, x);
                }
            },
        );
    }

    /// As [`Self::run_into`].
    pub(crate) fn run_abreast_into(&self, x: &[Abreast], results: &mut [Abreast]) {
        self.for_each_bundle(
            #[inline(always)]
            |targets, terms| {
                for sum in 0..distinct(targets) {
                    results[targets[sum] as usize] = add_up(terms, sum, x);
                }
            },
        );
    }
}

/// How many sums a bundle has before it repeats its last.
#[inline(always)]
fn distinct(targets: [u32; LANES]) -> usize {
    (1..LANES).find(|&sum| targets[sum] == targets[sum - 1]).unwrap_or(LANES)
}

#[inline(always)]
fn add_up(terms: &[Terms<Complex>], sum: usize, x: &[Abreast]) -> Abreast {
    let mut total = Abreast::default();
    for (factors, columns) in terms {
        total = total + x[columns[sum] as usize] * factors[sum];
    }
    total
}
