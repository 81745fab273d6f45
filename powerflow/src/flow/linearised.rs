//! The Jacobian of the power flow, for Newton's method and for sensitivities.

use super::demand::{Demand, Hold};
use super::iteration::Worst;
use super::matrix::Matrix;
use crate::algebra::{Block, Complex, Dense, Factors, ZERO};

/// The network and its loads to first order about some voltages.
#[derive(Clone, Debug)]
pub(super) struct Linearised {
    /// It takes no memory until it is first needed.
    pub(super) jacobian: Factors<Block>,
    /// Currents into the nodes before [`Self::respond`], and the changes of voltage after.
    pub(super) change: Vec<Complex>,
    probe: Vec<Complex>,
    /// How each held voltage follows each hold's reactive power.
    among_holds: Dense,
    spoilt: Dense,
    pub(super) var_changes: Vec<Complex>,
}

impl Linearised {
    pub(super) fn new(matrix: &Matrix, holds: usize) -> Self {
        Self {
            jacobian: Factors::default(),
            change: vec![ZERO; matrix.from_sources.len()],
            probe: vec![ZERO; matrix.from_sources.len()],
            among_holds: Dense::from_fn(holds, |_, _| ZERO),
            spoilt: Dense::from_fn(holds, |_, _| ZERO),
            var_changes: vec![ZERO; holds],
        }
    }

    /// Factorises the Jacobian, and clears `change`.
    pub(super) fn linearise(
        &mut self,
        matrix: &Matrix,
        demand: &Demand,
        share: f64,
        volts: &[Complex],
    ) -> Result<(), Worst> {
        self.jacobian.make_room(&matrix.pattern);
        self.jacobian.assign_core(&matrix.pattern, &matrix.admittance, Block::from);
        for (draw, slope) in demand.slopes(share, volts) {
            for (row, column, sign) in draw.corners() {
                if let Some(entry) = self.jacobian.entry(&matrix.pattern, row, column) {
                    entry.direct += slope.direct * sign;
                    entry.conjugate += slope.conjugate * sign;
                }
            }
        }
        self.jacobian.factorise_core(&matrix.pattern).map_err(|node| Worst { node, change_pu: f64::INFINITY })?;
        for (column, hold) in demand.holds.iter().enumerate() {
            self.probe.fill(ZERO);
            draw_var(hold, 1.0, demand, volts, &mut self.probe);
            solve_core(&self.jacobian, matrix, &mut self.probe);
            for (row, other) in demand.holds.iter().enumerate() {
                self.among_holds[(row, column)] = match other.is_holding(&demand.draws) {
                    true => other.rise_v(&demand.draws, volts, &self.probe).into(),
                    false => f64::from(row == column).into(),
                };
            }
        }
        self.change.fill(ZERO);
        Ok(())
    }

    /// Turns `change` from currents into the core's voltages, while each hold raises its own by `rise_v`.
    pub(super) fn respond(
        &mut self,
        matrix: &Matrix,
        demand: &Demand,
        volts: &[Complex],
        rise_v: impl Fn(&Hold) -> f64,
    ) {
        solve_core(&self.jacobian, matrix, &mut self.change);
        if demand.holds.is_empty() {
            return;
        }
        for (wanted, hold) in self.var_changes.iter_mut().zip(&demand.holds) {
            let missing_v = || rise_v(hold) - hold.rise_v(&demand.draws, volts, &self.change);
            *wanted = if hold.is_holding(&demand.draws) { missing_v().into() } else { ZERO };
        }
        self.spoilt.assign(&self.among_holds);
        // A singular matrix leaves NaN, which every caller looks for.
        self.spoilt.solve_in_place(&mut self.var_changes);
        self.probe.fill(ZERO);
        for (hold, var) in demand.holds.iter().zip(&self.var_changes) {
            draw_var(hold, var.re, demand, volts, &mut self.probe);
        }
        solve_core(&self.jacobian, matrix, &mut self.probe);
        self.change.iter_mut().zip(&self.probe).for_each(|(change, more)| *change += more);
    }

    /// Carries `change` from the core to every node.
    pub(super) fn spread(&mut self, matrix: &Matrix) {
        matrix.spread_to_fringe.run_in_place(&mut self.change);
    }
}

fn solve_core(jacobian: &Factors<Block>, matrix: &Matrix, x: &mut [Complex]) {
    x[matrix.energised.len()] = ZERO;
    jacobian.solve_core(&matrix.pattern, x);
}

fn draw_var(hold: &Hold, var: f64, demand: &Demand, volts: &[Complex], into_nodes: &mut [Complex]) {
    if hold.is_holding(&demand.draws) {
        for draw in &demand.draws[hold.draws.clone()] {
            draw.take(hold.current_per_var(draw, volts) * var, into_nodes);
        }
    }
}
