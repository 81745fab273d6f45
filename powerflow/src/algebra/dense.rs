//! Small dense complex matrices.

use std::ops::{Index, IndexMut};

use super::{Complex, ZERO};

/// A square complex matrix. It is shared with the feeder readers, and is no part of the stable interface.
#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dense {
    order: usize,
    entries: Vec<Complex>,
}

impl Dense {
    /// With the entry at each row and column given by `entry`.
    pub fn from_fn(order: usize, mut entry: impl FnMut(usize, usize) -> Complex) -> Self {
        Self { order, entries: (0..order * order).map(|at| entry(at / order, at % order)).collect() }
    }

    /// The number of rows.
    pub fn order(&self) -> usize {
        self.order
    }

    pub(crate) fn row(&self, row: usize) -> &[Complex] {
        &self.entries[row * self.order..][..self.order]
    }

    /// Copies a matrix of the same order, without allocating.
    pub(crate) fn assign(&mut self, other: &Self) {
        self.entries.copy_from_slice(&other.entries);
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }

    /// The inverse, unless the matrix is singular.
    pub fn inverse(&self) -> Option<Self> {
        let mut inverse = Self::from_fn(self.order, |row, column| f64::from(row == column).into());
        self.clone().solve_in_place(&mut inverse.entries).then_some(inverse)
    }

    /// Replaces `sides`, a row of right-hand sides for each row of the matrix, by the solutions, and spoils the matrix.
    pub(crate) fn solve_in_place(&mut self, sides: &mut [Complex]) -> bool {
        let (order, width) = (self.order, sides.len() / self.order.max(1));
        for pivot in 0..order {
            let size = |row: &usize| self[(*row, pivot)].norm_sqr();
            let best = (pivot..order).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(pivot);
            let scale = self[(best, pivot)].inv();
            for (entries, width) in [(&mut self.entries[..], order), (&mut *sides, width)] {
                for column in 0..width {
                    entries.swap(pivot * width + column, best * width + column);
                    entries[pivot * width + column] *= scale;
                }
            }
            for row in (0..order).filter(|&row| row != pivot) {
                let factor = self[(row, pivot)];
                for (entries, width, first) in [(&mut self.entries[..], order, pivot), (&mut *sides, width, 0)] {
                    for column in first..width {
                        let taken = factor * entries[pivot * width + column];
                        entries[row * width + column] -= taken;
                    }
                }
            }
        }
        sides.iter().all(|entry| entry.is_finite())
    }

    /// Kron reduction: folds row and column `pivot` into the others, and leaves them zero.
    pub fn eliminate(&mut self, pivot: usize) {
        let (order, diagonal) = (self.order, self[(pivot, pivot)]);
        if diagonal != ZERO {
            for row in (0..order).filter(|&row| row != pivot) {
                let factor = self[(row, pivot)] / diagonal;
                for column in 0..order {
                    let (before, taken) = (self[(row, column)], factor * self[(pivot, column)]);
                    // What cancels to rounding error is zero, and must not become a later pivot.
                    let cancels = (before - taken).norm_sqr() < 1e-29 * before.norm_sqr();
                    self[(row, column)] = if cancels { ZERO } else { before - taken };
                }
            }
        }
        for other in 0..order {
            self[(pivot, other)] = ZERO;
            self[(other, pivot)] = ZERO;
        }
    }
}

impl Index<(usize, usize)> for Dense {
    type Output = Complex;

    fn index(&self, (row, column): (usize, usize)) -> &Complex {
        &self.entries[row * self.order + column]
    }
}

impl IndexMut<(usize, usize)> for Dense {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Complex {
        &mut self.entries[row * self.order + column]
    }
}
