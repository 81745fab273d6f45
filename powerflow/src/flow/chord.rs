//! The chord method: Newton's, with a Jacobian that is kept from an earlier step.
//!
//! With `D` the loads' slopes at that step and `U` the voltages with no load, a pass solves
//! `(Y + D) (V' - U) = D (V - U) - excess(V)`. Whatever `D` is, `V' = V` only at the solution, so an old `D` costs
//! passes and never accuracy. A pass costs about as much as one without `D`, and a loaded feeder needs far fewer.

use super::chord_loads::ChordLoads;
use super::creep::Creep;
use super::demand::Demand;
use super::linearised::Linearised;
use super::matrix::Matrix;
use crate::algebra::{Block, Complex, Sums, ZERO};

/// No method takes fewer: one to move, and one to see that nothing moves any more.
const FEWEST_PASSES: u32 = 2;
/// Making a chord costs about as much as this many passes, so it is made anew when it might have saved several times that.
const PASSES_WORTH_A_CHORD: u32 = 400;

#[derive(Clone, Debug)]
pub(super) struct Chord {
    pub(super) loads: ChordLoads,
    pub(super) creep: Creep,
    solve_core: Sums<Block>,
    /// The three stretches that `solve_core` works on.
    work: Vec<Complex>,
}

/// Counts the passes that a fresh chord might have saved.
#[derive(Clone, Debug, Default)]
pub(super) struct Debt(u32);

impl Debt {
    pub(super) fn carry_over(&mut self, had_chord: bool) {
        self.0 = self.0.max(if had_chord { PASSES_WORTH_A_CHORD } else { 0 });
    }

    /// Enters a solve, and says whether to make a chord.
    pub(super) fn is_due_after(&mut self, passes: u32) -> bool {
        self.0 += passes.saturating_sub(FEWEST_PASSES);
        let is_due = self.0 >= PASSES_WORTH_A_CHORD;
        self.0 = if is_due { 0 } else { self.0 };
        is_due
    }
}

impl Chord {
    /// At a solution of a network in which no generator holds a voltage.
    pub(super) fn at(volts: &[Complex], matrix: &Matrix, demand: &Demand, linear: &mut Linearised) -> Option<Self> {
        linear.linearise(matrix, demand, 1.0, volts).ok()?;
        let (pattern, core) = (&matrix.pattern, matrix.pattern.core().len());
        let mut loaded = vec![false; core + 1];
        demand.draws.iter().flat_map(|draw| draw.nodes).for_each(|node| loaded[pattern.place_in_core(node)] = true);
        let mut loads = ChordLoads::new(demand, pattern, volts);
        loads.follow_sources(&demand.draws, &matrix.from_sources);
        let solve_core = linear.jacobian.bundled_core(pattern, &loaded[..core]);
        Some(Self { loads, creep: Creep::default(), solve_core, work: vec![ZERO; 3 * (core + 1)] })
    }

    /// `V' - U` for each node of the core.
    pub(super) fn drops(&mut self, demand: &Demand, volts: &[Complex]) -> &[Complex] {
        let stretch = self.work.len() / 3;
        self.work[..stretch].fill(ZERO);
        self.loads.inject(demand, volts, &mut self.work[..stretch]);
        self.solve_core.run_in_place(&mut self.work);
        &self.work[2 * stretch..]
    }
}
