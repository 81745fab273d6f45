//! A better start for the iteration while loads creep, as those of cars do when they taper.
//!
//! The voltages are taken on by their last step. A solve still ends only when a pass moves nothing by more than the
//! tolerance, so a wrong guess costs passes and no accuracy.

use crate::algebra::Complex;

/// A step of more than this is a jump, which says nothing of the next.
const LONGEST_STEP_PU: f64 = 1e-4;
/// Steps are steady if the square of each is within this share of that of the one before.
const STEADY_SHARE: f64 = 0.1;

#[derive(Clone, Debug, Default)]
pub(super) struct Creep {
    /// The core's voltages before the latest solve.
    before: Vec<Complex>,
    /// The square of the latest short step that was not guessed.
    squared_pu: f64,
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
        if self.is_creeping {
            self.is_creeping = squared_pu <= tolerance_pu * tolerance_pu;
        } else if squared_pu <= LONGEST_STEP_PU * LONGEST_STEP_PU {
            let before_pu = std::mem::replace(&mut self.squared_pu, squared_pu);
            let is_steady = (squared_pu - before_pu).abs() <= STEADY_SHARE * squared_pu;
            self.is_creeping = is_steady && squared_pu > tolerance_pu * tolerance_pu;
        }
    }
}
