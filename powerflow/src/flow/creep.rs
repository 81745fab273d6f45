//! A better start for the iteration while loads creep, as those of cars do when they taper.
//!
//! The voltages are taken on by their last step. A solve still ends only when a pass moves nothing by more than the
//! tolerance, so a wrong guess costs passes and no accuracy.

use crate::algebra::Complex;

/// A step of more than this is a jump, which says nothing of the next.
const LONGEST_STEP_PU: f64 = 1e-4;

#[derive(Clone, Debug, Default)]
pub(super) struct Creep {
    /// The core's voltages before the latest solve.
    before: Vec<Complex>,
    is_creeping: bool,
}

impl Creep {
    /// Before a solve.
    pub(super) fn guess(&mut self, core: &[u32], volts: &mut [Complex]) {
        self.before.resize(core.len(), Complex::default());
        for (before, &node) in self.before.iter_mut().zip(core) {
            let volts = &mut volts[node as usize];
            let step = *volts - std::mem::replace(before, *volts);
            if self.is_creeping {
                *volts += step;
            }
        }
    }

    /// Takes in the squared change of that solve's first pass.
    pub(super) fn see(&mut self, squared_pu: f64, tolerance_pu: f64) {
        let longest_pu = if self.is_creeping { tolerance_pu } else { LONGEST_STEP_PU };
        self.is_creeping = squared_pu <= longest_pu * longest_pu;
    }
}
