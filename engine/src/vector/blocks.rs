//! Walks whole columns in blocks that fit the fastest cache, on all cores where there are enough rows.
//!
//! Rows are split, and results added, in a way that depends on the number of rows alone. So a result is the same on any
//! number of threads.

use std::ops::{AddAssign, Range};

use super::vectorised;

/// Several passes over so many rows cost little more than one.
pub const BLOCK_ROWS: usize = 512;
/// Fewer rows than this do not pay for handing half of them to another thread.
const PARALLEL_ROWS: usize = 1 << 16;

/// Columns of one length: a slice, the numbers of the rows, or several of these.
pub trait Columns: Sized + Send {
    /// How many rows they have.
    fn rows(&self) -> usize;

    /// The rows before `row`, and the rest.
    fn split(self, row: usize) -> (Self, Self);
}

impl<T: Sync> Columns for &[T] {
    fn rows(&self) -> usize {
        self.len()
    }

    fn split(self, row: usize) -> (Self, Self) {
        self.split_at(row)
    }
}

impl<T: Send> Columns for &mut [T] {
    fn rows(&self) -> usize {
        self.len()
    }

    fn split(self, row: usize) -> (Self, Self) {
        self.split_at_mut(row)
    }
}

/// A column that only some work needs. It cannot be the first of several.
impl<C: Columns> Columns for Option<C> {
    fn rows(&self) -> usize {
        self.as_ref().map_or(0, C::rows)
    }

    #[inline(always)]
    fn split(self, row: usize) -> (Self, Self) {
        self.map(|column| column.split(row)).unzip()
    }
}

impl Columns for Range<usize> {
    fn rows(&self) -> usize {
        self.len()
    }

    fn split(self, row: usize) -> (Self, Self) {
        (self.start..self.start + row, self.start + row..self.end)
    }
}

impl<T: Send, const N: usize> Columns for [&mut [T]; N] {
    fn rows(&self) -> usize {
        self[0].len()
    }

    #[inline(always)]
    fn split(mut self, row: usize) -> (Self, Self) {
        (std::array::from_fn(|column| self[column].split_off_mut(..row).expect("columns have one length")), self)
    }
}

macro_rules! columns_for_tuple {
    ($($column:ident $index:tt),+) => {
        impl<$($column: Columns),+> Columns for ($($column,)+) {
            #[inline(always)]
            fn rows(&self) -> usize {
                self.0.rows()
            }

            #[inline(always)]
            fn split(self, row: usize) -> (Self, Self) {
                let halves = ($(self.$index.split(row),)+);
                (($(halves.$index.0,)+), ($(halves.$index.1,)+))
            }
        }
    };
}

columns_for_tuple!(A 0, B 1);
columns_for_tuple!(A 0, B 1, C 2);
columns_for_tuple!(A 0, B 1, C 2, D 3);
columns_for_tuple!(A 0, B 1, C 2, D 3, E 4);

/// Adds up what `work` gives for each block of `columns`. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn over_blocks<C: Columns, T: AddAssign + Default + Send>(
    columns: C,
    work: impl Fn(C) -> T + Copy + Send + Sync,
) -> T {
    if columns.rows() == 1 {
        // Knowing this, the compiler drops every loop. Feeders have many cohorts of one user.
        return work(columns.split(1).0);
    }
    over_many_rows(columns, work)
}

fn over_many_rows<C: Columns, T: AddAssign + Default + Send>(
    columns: C,
    work: impl Fn(C) -> T + Copy + Send + Sync,
) -> T {
    if columns.rows() >= PARALLEL_ROWS {
        let middle = (columns.rows() / 2).next_multiple_of(BLOCK_ROWS);
        let (first, second) = columns.split(middle);
        let (mut total, part) = rayon::join(|| over_many_rows(first, work), || over_many_rows(second, work));
        total += part;
        return total;
    }
    vectorised(
        #[inline(always)]
        || {
            let (mut total, mut rest) = (T::default(), columns);
            while rest.rows() > 0 {
                let rows = rest.rows().min(BLOCK_ROWS);
                let (block, after) = rest.split(rows);
                total += work(block);
                rest = after;
            }
            total
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::sum;

    #[test]
    fn a_sum_has_the_same_bits_on_any_number_of_threads() {
        let column: Vec<f64> = (1..300_000).map(|row| 1.0 / f64::from(row)).collect();
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| over_blocks(&column[..], |block| sum(block, block, |value, _| *value)))
        };
        assert_eq!(on(1).to_bits(), on(3).to_bits());
        // The harmonic number: ln n + Euler's constant + 1 / 2n.
        assert!((on(2) - (299_999_f64.ln() + 0.577_215_664_901_533 + 0.5 / 299_999.0)).abs() < 1e-11);
    }
}
