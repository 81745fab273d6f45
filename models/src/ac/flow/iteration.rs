//! Finds the voltages `V` at which `Y V = sources - excess(V)`, where `excess` is what loads draw beyond `Y`.
//!
//! The usual way is the fixed point `V <- G(V) = Y⁻¹ (sources - excess(V))`, on the core of the matrix alone. Where that
//! is slow, or generators hold voltages, Newton's method solves `G(V) = V`: with `r = G(V) - V` and `D` the slope of
//! `excess`, its step is `r - (Y + D)⁻¹ D r`. This form never multiplies by `Y`, whose largest entries would turn
//! rounding error into amperes.

use super::demand::{Demand, Hold};
use super::matrix::Matrix;
use super::nodes::Nodes;
use crate::ac::Network;
use crate::ac::algebra::{Block, Complex, Dense, Factors, ZERO, magnitude, polar};

const MOST_FIXED_POINT_ITERATIONS: u32 = 60;
/// Beyond this ratio of successive changes, the last change no longer bounds the error well.
const SLOWEST_CONTRACTION: f64 = 0.8;
const MOST_NEWTON_ITERATIONS: u32 = 20;
/// A longer step could leap to the low-voltage solution.
const LONGEST_NEWTON_STEP_PU: f64 = 0.25;
/// The largest and smallest shares of the demand that are added at once when it is ramped up from nothing.
const RAMP_STEPS: (f64, f64) = (0.5, 1.0 / 256.0);
/// Steps below this that have stopped shrinking are rounding error.
const ROUNDING_FLOOR_PU: f64 = 1e-8;
const MOST_LIMIT_ROUNDS: u32 = 50;

/// The node that moved most in an iteration, and how far.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Worst {
    pub(super) node: u32,
    pub(super) change_pu: f64,
}

/// The voltages, and all the room that finding them takes.
#[derive(Clone, Debug)]
pub(super) struct Iteration {
    pub(super) volts: Vec<Complex>,
    pub(super) tolerance_pu: f64,
    pub(super) count: u32,
    /// Whether `volts` are the last step's answer.
    pub(super) warm: bool,
    /// Zero between solves.
    next: Vec<Complex>,
    saved: Vec<Complex>,
    saved_var: Vec<f64>,
    /// One over the squared base voltage of each node of the core.
    core_weights: Vec<f64>,
    /// 1 pu at each node of the core, at the angle that the first source gives its phase.
    core_flat_v: Vec<Complex>,
    pub(super) linear: Linearised,
}

impl Iteration {
    pub(super) fn new(network: &Network, nodes: &Nodes, matrix: &Matrix, demand: &Demand, tolerance_pu: f64) -> Self {
        let zeros = || vec![ZERO; nodes.count() + 1];
        let weight = |&node: &u32| 1.0 / (nodes.base_v[node as usize] * nodes.base_v[node as usize]);
        let flat_v = |&node: &u32| match nodes.names[node as usize].node {
            phase @ 1..=3 => {
                polar(nodes.base_v[node as usize], network.sources[0].angles_deg[0] - 120.0 * f64::from(phase - 1))
            }
            _ => ZERO,
        };
        let holds = demand.holds.len();
        Self {
            volts: zeros(),
            tolerance_pu,
            count: 0,
            warm: false,
            next: zeros(),
            saved: zeros(),
            saved_var: vec![0.0; holds],
            core_weights: matrix.pattern.core().iter().map(weight).collect(),
            core_flat_v: matrix.pattern.core().iter().map(flat_v).collect(),
            linear: Linearised {
                jacobian: Factors::zero(&matrix.pattern),
                change: zeros(),
                probe: zeros(),
                among_holds: Dense::from_fn(holds, |_, _| ZERO),
                spoilt: Dense::from_fn(holds, |_, _| ZERO),
                var_changes: vec![ZERO; holds],
            },
        }
    }

    pub(super) fn solve(&mut self, matrix: &Matrix, demand: &mut Demand) -> Result<(), Worst> {
        let warm = std::mem::take(&mut self.warm);
        if !warm {
            self.start_unloaded(matrix, demand);
        }
        let quick = match demand.holds.is_empty() {
            true => self.fixed_point(matrix, demand),
            false => warm && self.newton_within_limits(matrix, demand).is_ok(),
        };
        if !quick {
            self.solve_afresh(matrix, demand).inspect_err(|_| self.next.fill(ZERO))?;
        }
        for &node in matrix.pattern.fringe() {
            self.volts[node as usize] = matrix.from_sources[node as usize];
        }
        matrix.factors.sweeps(&matrix.pattern).1.backward(&mut self.volts);
        if let Some(node) = self.volts.iter().position(|volts| !volts.norm_sqr().is_finite()) {
            return Err(Worst { node: node as u32, change_pu: f64::INFINITY });
        }
        self.warm = true;
        Ok(())
    }

    fn start_unloaded(&mut self, matrix: &Matrix, demand: &mut Demand) {
        self.volts.copy_from_slice(&matrix.from_sources);

        demand.holds.iter_mut().for_each(|hold| (hold.drawn_var, hold.at_limit) = (0.0, false));
    }

    /// Turns `next` from zero into the voltages that the excess currents cause on the core. The sources' part is kept
    /// out of the sweeps, where its far larger currents would add rounding error.
    fn find_drops(&mut self, matrix: &Matrix, demand: &mut Demand, share: f64) {
        self.count += 1;
        demand.inject(share, &self.volts, &mut self.next);
        self.next[matrix.energised.len()] = ZERO;
        matrix.factors.sweeps(&matrix.pattern).0.solve(&mut self.next);
    }

    /// Replaces the core's voltages by `G` of them, and gives the largest squared change in per unit: NaN if any is.
    fn pass(&mut self, matrix: &Matrix, demand: &mut Demand) -> f64 {
        self.find_drops(matrix, demand, 1.0);
        let count = self.volts.len();
        let (volts, drops, unloaded) = (&mut self.volts[..], &mut self.next[..count], &matrix.from_sources[..count]);
        let mut largest = 0;
        for (&node, weight) in matrix.pattern.core().iter().zip(&self.core_weights) {
            let new = unloaded[node as usize] + std::mem::take(&mut drops[node as usize]);
            let change = new - std::mem::replace(&mut volts[node as usize], new);
            // Floats that are not negative are in the order of their bits, with NaN above all.
            largest = (change.norm_sqr() * weight).to_bits().max(largest);
        }
        f64::from_bits(largest)
    }

    fn fixed_point(&mut self, matrix: &Matrix, demand: &mut Demand) -> bool {
        let mut before = [f64::INFINITY; 2];
        for _ in 0..MOST_FIXED_POINT_ITERATIONS {
            let squared = self.pass(matrix, demand);
            if squared <= self.tolerance_pu * self.tolerance_pu {
                return true;
            }
            // The error is conjugated at each pass, so it shrinks evenly only over two.
            let slowest = SLOWEST_CONTRACTION * SLOWEST_CONTRACTION;
            if squared.is_nan() || squared > before[0] * slowest * slowest {
                return false;
            }
            before = [before[1], squared];
        }
        false
    }

    fn solve_afresh(&mut self, matrix: &Matrix, demand: &mut Demand) -> Result<(), Worst> {
        self.start_unloaded(matrix, demand);
        // A grid that relies on its generators to absorb its lines' charging has wild voltages with no load, so it
        // tries a flat start. That does not suit every network, because transformers may turn the phases.
        if !demand.holds.is_empty() && self.is_wild(matrix) {
            for (&node, &flat) in matrix.pattern.core().iter().zip(&self.core_flat_v) {
                self.volts[node as usize] = flat;
            }
            if self.ramp_up(matrix, demand).is_ok() {
                return Ok(());
            }
            self.start_unloaded(matrix, demand);
        }
        self.ramp_up(matrix, demand)
    }

    /// Whether some live phase of the core is far from 1 pu, or opposed to its source.
    fn is_wild(&self, matrix: &Matrix) -> bool {
        let nodes = matrix.pattern.core().iter().zip(&self.core_flat_v);
        nodes.filter(|&(&node, &flat)| matrix.energised[node as usize] && flat != ZERO).any(|(&node, flat)| {
            let per_unit = self.volts[node as usize] / flat;
            !(0.5..2.0).contains(&per_unit.norm_sqr()) || per_unit.re < -0.95 * magnitude(per_unit)
        })
    }

    /// Follows the solution from no demand up to all of it, which keeps to the high-voltage solution.
    fn ramp_up(&mut self, matrix: &Matrix, demand: &mut Demand) -> Result<(), Worst> {
        let (mut reached, mut step) = (0.0, RAMP_STEPS.0);
        while reached < 1.0 {
            self.saved.copy_from_slice(&self.volts);
            self.saved_var.iter_mut().zip(&demand.holds).for_each(|(saved, hold)| *saved = hold.drawn_var);
            let share = f64::min(reached + step, 1.0);
            match self.newton(matrix, demand, share) {
                Ok(()) => reached = share,
                Err(worst) if step <= RAMP_STEPS.1 => return Err(self.weakest(matrix).unwrap_or(worst)),
                Err(_) => {
                    step /= 2.0;
                    self.volts.copy_from_slice(&self.saved);
                    demand.holds.iter_mut().zip(&self.saved_var).for_each(|(hold, saved)| hold.drawn_var = *saved);
                }
            }
        }
        self.newton_within_limits(matrix, demand)
    }

    /// The node that the failed iterations left furthest from the last solution on the ramp.
    fn weakest(&self, matrix: &Matrix) -> Option<Worst> {
        Some(self.worst(matrix, |node| self.volts[node] - self.saved[node])).filter(|worst| worst.change_pu > 0.0)
    }

    fn worst(&self, matrix: &Matrix, change: impl Fn(usize) -> Complex) -> Worst {
        let mut worst = Worst::default();
        for (&node, weight) in matrix.pattern.core().iter().zip(&self.core_weights) {
            let change_pu = (change(node as usize).norm_sqr() * weight).sqrt();
            if !change_pu.is_finite() {
                return Worst { node, change_pu: f64::INFINITY };
            } else if change_pu > worst.change_pu {
                worst = Worst { node, change_pu };
            }
        }
        worst
    }

    /// Newton's method, repeated while generators reach or leave their reactive limits.
    fn newton_within_limits(&mut self, matrix: &Matrix, demand: &mut Demand) -> Result<(), Worst> {
        let mut unsettled = Worst::default();
        for _ in 0..MOST_LIMIT_ROUNDS {
            self.newton(matrix, demand, 1.0)?;
            let mut settled = true;
            for hold in demand.holds.iter_mut().filter(|hold| demand.draws[hold.draws.start].supplied) {
                let (least, most) = hold.limits_var;
                let shortfall_pu = hold.shortfall_v(&demand.draws, &self.volts) / hold.target_v;
                let switches = match hold.at_limit {
                    false => hold.drawn_var < least || hold.drawn_var > most,
                    true if shortfall_pu > self.tolerance_pu => hold.drawn_var > least,
                    true => shortfall_pu < -self.tolerance_pu && hold.drawn_var < most,
                };
                if switches {
                    (hold.at_limit, hold.drawn_var) = (!hold.at_limit, hold.drawn_var.max(least).min(most));
                    unsettled = Worst { node: demand.draws[hold.draws.start].nodes[0], change_pu: shortfall_pu.abs() };
                    settled = false;
                }
            }
            if settled {
                // A last plain pass makes the voltages agree exactly with the injected currents, as losses need.
                self.next.fill(ZERO);
                self.pass(matrix, demand);
                return Ok(());
            }
        }
        Err(unsettled)
    }

    fn newton(&mut self, matrix: &Matrix, demand: &mut Demand, share: f64) -> Result<(), Worst> {
        let core = matrix.pattern.core();
        let mut worst = Worst { node: 0, change_pu: f64::INFINITY };
        for _ in 0..MOST_NEWTON_ITERATIONS {
            self.next.fill(ZERO);
            self.find_drops(matrix, demand, share);
            for node in core.iter().map(|&node| node as usize) {
                self.next[node] += matrix.from_sources[node] - self.volts[node];
            }
            let (linear, residual) = (&mut self.linear, &mut self.next);
            linear.linearise(matrix, demand, share, &self.volts)?;
            for (draw, slope) in demand.slopes(share, &self.volts) {
                draw.take(slope * draw.across(residual), &mut linear.change);
            }
            let shortfall_v = |hold: &Hold| {
                hold.shortfall_v(&demand.draws, &self.volts) - hold.rise_v(&demand.draws, &self.volts, residual)
            };
            linear.respond(matrix, demand, &self.volts, shortfall_v);
            core.iter().for_each(|&node| residual[node as usize] += linear.change[node as usize]);

            let before = std::mem::replace(&mut worst, self.worst(matrix, |node| self.next[node]));
            if worst.change_pu.is_infinite() {
                break;
            }
            let length = f64::min(1.0, LONGEST_NEWTON_STEP_PU / worst.change_pu);
            core.iter().for_each(|&node| self.volts[node as usize] += self.next[node as usize] * length);
            for (hold, change) in demand.holds.iter_mut().zip(&self.linear.var_changes) {
                hold.drawn_var += change.re * length;
            }
            // A part that nothing grounds magnifies rounding error, which may then exceed a very tight tolerance.
            if worst.change_pu <= self.tolerance_pu || (before.change_pu..ROUNDING_FLOOR_PU).contains(&worst.change_pu)
            {
                return Ok(());
            }
        }
        Err(worst)
    }
}

/// The network and its loads to first order about some voltages.
#[derive(Clone, Debug)]
pub(super) struct Linearised {
    jacobian: Factors<Block>,
    /// Currents into the nodes before [`Self::respond`], and the changes of voltage after.
    pub(super) change: Vec<Complex>,
    probe: Vec<Complex>,
    /// How each held voltage follows each hold's reactive power.
    among_holds: Dense,
    spoilt: Dense,
    var_changes: Vec<Complex>,
}

impl Linearised {
    /// Factorises the Jacobian, and clears `change`.
    pub(super) fn linearise(
        &mut self,
        matrix: &Matrix,
        demand: &Demand,
        share: f64,
        volts: &[Complex],
    ) -> Result<(), Worst> {
        self.jacobian.assign(&matrix.admittance, |direct| Block { direct, conjugate: ZERO });
        for (draw, slope) in demand.slopes(share, volts) {
            for (row, column, sign) in draw.corners() {
                if let Some(entry) = self.jacobian.entry(&matrix.pattern, row, column) {
                    entry.direct += slope.direct * sign;
                    entry.conjugate += slope.conjugate * sign;
                }
            }
        }
        self.jacobian.factorise(&matrix.pattern).map_err(|node| Worst { node, change_pu: f64::INFINITY })?;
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
        matrix.factors.sweeps(&matrix.pattern).1.backward(&mut self.change);
    }
}

fn solve_core(jacobian: &Factors<Block>, matrix: &Matrix, x: &mut [Complex]) {
    x[matrix.energised.len()] = ZERO;
    jacobian.sweeps(&matrix.pattern).0.solve(x);
}

fn draw_var(hold: &Hold, var: f64, demand: &Demand, volts: &[Complex], into_nodes: &mut [Complex]) {
    if hold.is_holding(&demand.draws) {
        for draw in &demand.draws[hold.draws.clone()] {
            draw.take(hold.current_per_var(draw, volts) * var, into_nodes);
        }
    }
}
