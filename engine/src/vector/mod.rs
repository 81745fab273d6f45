//! Arithmetic for loops over columns.
//!
//! Everything here is plain Rust that the compiler can turn into vector instructions. None of it depends on the width
//! of those, so a run gives the same bits on every machine.

mod blocks;

pub use blocks::{BLOCK_ROWS, Columns, over_blocks};

/// Sums are kept in this many lanes, whatever the machine's own width.
pub const LANES: usize = 8;

/// Runs `work` compiled for the best instruction set that this machine has. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Unlike [`f64::max`] this is one instruction, and it passes on a NaN in `value`.
#[inline(always)]
pub fn larger(value: f64, bound: f64) -> f64 {
    if bound > value { bound } else { value }
}

/// Unlike [`f64::min`] this is one instruction, and it passes on a NaN in `value`.
#[inline(always)]
pub fn smaller(value: f64, bound: f64) -> f64 {
    if bound < value { bound } else { value }
}

/// The sum of `term` over two columns of one length, in a fixed order.
#[inline(always)]
pub fn sum<A, B>(first: &[A], second: &[B], term: impl Fn(&A, &B) -> f64) -> f64 {
    sums(
        first,
        second,
        #[inline(always)]
        |first, second| [term(first, second)],
    )[0]
}

/// Several such sums in one pass.
#[inline(always)]
pub fn sums<A, B, const N: usize>(first: &[A], second: &[B], terms: impl Fn(&A, &B) -> [f64; N]) -> [f64; N] {
    let ((first_runs, first_rest), (second_runs, second_rest)) =
        (first.as_chunks::<LANES>(), second.as_chunks::<LANES>());
    let mut totals = [0.0; N];
    if !first_runs.is_empty() {
        let mut lanes = Lanes::default();
        for (first, second) in first_runs.iter().zip(second_runs) {
            for lane in 0..LANES {
                lanes.add(lane, terms(&first[lane], &second[lane]));
            }
        }
        totals = lanes.totals();
    }
    for (first, second) in first_rest.iter().zip(second_rest) {
        let terms = terms(first, second);
        (0..N).for_each(|sum| totals[sum] += terms[sum]);
    }
    totals
}

/// `N` sums over whole runs of [`LANES`] rows. A loop that adds the rows left over to their totals, one by one, gives the
/// same bits as [`sums`].
pub struct Lanes<const N: usize>([[f64; LANES]; N]);

impl<const N: usize> Default for Lanes<N> {
    #[inline(always)]
    fn default() -> Self {
        Self([[0.0; LANES]; N])
    }
}

impl<const N: usize> Lanes<N> {
    /// Adds the terms of the row that has this place in its run.
    #[inline(always)]
    pub fn add(&mut self, lane: usize, terms: [f64; N]) {
        (0..N).for_each(|sum| self.0[sum][lane] += terms[sum]);
    }

    /// The sums.
    #[inline(always)]
    pub fn totals(self) -> [f64; N] {
        // Seeing through to the last additions, the compiler would lay out the loop before them to suit them.
        let (lanes, mut totals) = (std::hint::black_box(self.0), [0.0; N]);
        for (total, [a, b, c, d, e, f, g, h]) in totals.iter_mut().zip(lanes) {
            *total = ((a + e) + (c + g)) + ((b + f) + (d + h));
        }
        totals
    }
}

/// The rows at which something rare is so. Runs without any are skipped with vector instructions.
#[inline(always)]
pub fn positions<T>(column: &[T], is_so: impl Fn(&T) -> bool) -> impl Iterator<Item = usize> {
    Positions { column, is_so, next_run: 0, found: 0 }
}

struct Positions<'a, T, F> {
    column: &'a [T],
    is_so: F,
    next_run: usize,
    /// One bit for each row of the latest run that is still to be given.
    found: u32,
}

impl<T, F: Fn(&T) -> bool> Positions<'_, T, F> {
    #[inline(always)]
    fn bits(&self, run: &[T]) -> u32 {
        let mut bits = 0;
        for (bit, value) in run.iter().enumerate() {
            bits |= u32::from((self.is_so)(value)) << bit;
        }
        bits
    }
}

impl<T, F: Fn(&T) -> bool> Iterator for Positions<'_, T, F> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        const RUN: usize = u32::BITS as usize;
        while self.found == 0 {
            let rest = self.column.get(self.next_run..)?;
            self.found = match rest.first_chunk::<RUN>() {
                Some(run) => self.bits(run),
                None => self.bits(rest),
            };
            self.next_run += RUN;
        }
        let row = self.next_run - RUN + self.found.trailing_zeros() as usize;
        self.found &= self.found - 1;
        Some(row)
    }
}

/// e to the power of minus `exponent`, which is 0 or more, to within two units in the last place. It stops at e^-300,
/// which keeps products clear of the slow subnormal numbers.
#[inline(always)]
pub fn decay(exponent: f64) -> f64 {
    // Adding this rounds to a whole number and leaves it in the low bits.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    // ln 2 in two parts; the first is short enough to multiply exactly.
    const LN_2: (f64, f64) = (0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10);
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut power) = ([1.0; 14], 1);
        while power < terms.len() {
            terms[power] = terms[power - 1] / power as f64;
            power += 1;
        }
        terms
    };
    let power = -smaller(exponent, 300.0);
    let rounded = power * std::f64::consts::LOG2_E + ROUNDER;
    let twos = rounded - ROUNDER;
    let rest = power - twos * LN_2.0 - twos * LN_2.1;
    let mut series = TAYLOR[13];
    for term in (0..13).rev() {
        series = series * rest + TAYLOR[term];
    }
    series * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decay_matches_the_maths_library() {
        assert_eq!(decay(0.0), 1.0);
        for exponent in (0..30_000).map(|step| f64::from(step) / 100.0) {
            assert!((decay(exponent) / libm::exp(-exponent) - 1.0).abs() < 5e-16, "{exponent}");
        }
    }

    #[test]
    fn positions_are_those_of_a_plain_search() {
        for length in [0, 1, 31, 32, 33, 200] {
            let column: Vec<bool> = (0..length).map(|row| row % 67 < 2 || row % 32 == 31).collect();
            assert!(positions(&column, |&is_so| is_so).eq((0..length).filter(|&row| column[row])));
        }
    }

    #[test]
    fn vector_instructions_change_no_bit() {
        let column: Vec<f64> = (1..1004).map(|row| 1.0 / f64::from(row)).collect();
        let plain = sum(&column, &column, |a, b| a * decay(*b));
        let fast = vectorised(
            #[inline(always)]
            || sum(&column, &column, |a, b| a * decay(*b)),
        );
        assert_eq!(plain.to_bits(), fast.to_bits());
    }
}
