//! The sweeps through sparse factors, for several right-hand sides at once.

use gridbit_engine::vector::vectorised;

use super::{Block, Factors, Pattern};
use crate::algebra::Abreast;

impl Factors<Block> {
    /// As [`Self::solve_core`], for right-hand sides that are zero but where `is_reached`. That is used up.
    pub(crate) fn solve_core_abreast(&self, pattern: &Pattern, x: &mut [Abreast], is_reached: &mut [bool]) {
        let pivots = pattern.first_core_pivot..pattern.order.len();
        vectorised(
            #[inline(always)]
            move || {
                // A few loads reach only the unknowns on their way to the root.
                for pivot in pivots.clone() {
                    let unknown = pattern.order[pivot] as usize;
                    if std::mem::take(&mut is_reached[unknown]) {
                        let own = x[unknown];
                        for link in pattern.span(pivot) {
                            let later = pattern.links[link].1 as usize;
                            (x[later], is_reached[later]) = (x[later] - own * self.lower[link], true);
                        }
                        x[unknown] = own * self.diagonal[pivot];
                    }
                }
                for pivot in pivots.rev() {
                    let unknown = pattern.order[pivot] as usize;
                    let mut own = x[unknown];
                    for link in pattern.span(pivot).rev() {
                        own = own - x[pattern.links[link].1 as usize] * self.upper[link];
                    }
                    x[unknown] = own;
                }
            },
        );
    }
}
