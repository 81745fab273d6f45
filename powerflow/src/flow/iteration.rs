//! Finds the voltages `V` at which `Y V = sources - excess(V)`, where `excess` is what loads draw beyond `Y`.
//!
//! The usual way is the fixed point `V <- G(V) = Y⁻¹ (sources - excess(V))`, on the core of the matrix alone; a
//! [`Chord`] speeds it up in a long run. Where it is slow, or generators hold voltages, Newton's method solves
//! `G(V) = V`: with `r = G(V) - V` and `D` the slope of `excess`, its step is `r - (Y + D)⁻¹ D r`. This form never
//! multiplies by `Y`, whose largest entries would turn rounding error into amperes.

use std::ops::Range;

use gridbit_engine::vector::vectorised;

use super::chord::{Chord, Debt};
use super::demand::{Demand, Hold};
use super::linearised::Linearised;
use super::matrix::Matrix;
use super::nodes::Nodes;
use crate::Network;
use crate::algebra::{Complex, ZERO, magnitude, polar};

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
    /// Whether a ramp that fails is tried again in smaller steps.
    pub(super) is_patient: bool,
    /// Zero between solves.
    next: Vec<Complex>,
    saved: Vec<Complex>,
    saved_var: Vec<f64>,
    /// One over the squared base voltage of each node of the core.
    core_weights: Vec<f64>,
    /// 1 pu at each node of the core, at the angle that the first source gives its phase.
    core_flat_v: Vec<Complex>,
    pub(super) linear: Linearised,
    /// It belongs to the present matrix.
    chord: Option<Chord>,
    debt: Debt,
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
            is_patient: true,
            next: zeros(),
            saved: zeros(),
            saved_var: vec![0.0; holds],
            core_weights: matrix.pattern.core().iter().map(weight).collect(),
            core_flat_v: matrix.pattern.core().iter().map(flat_v).collect(),
            linear: Linearised::new(matrix, holds),
            chord: None,
            debt: Debt::default(),
        }
    }

    pub(super) fn solve(&mut self, matrix: &Matrix, demand: &mut Demand) -> Result<(), Worst> {
        let (warm, count_before) = (std::mem::take(&mut self.warm), self.count);
        if !warm {
            self.start_unloaded(matrix, demand);
        }
        if let Some(chord) = &mut self.chord {
            chord.loads.follow_powers(&demand.draws);
            chord.creep.guess(matrix.pattern.core(), &mut self.volts);
        }
        let quick = match demand.holds.is_empty() {
            true => self.fixed_point(matrix, demand),
            false => warm && self.newton_within_limits(matrix, demand).is_ok(),
        };
        if !quick {
            // A run that has paid for a chord gets the next at once.
            self.debt.carry_over(self.chord.is_some());
            self.solve_afresh(matrix, demand).inspect_err(|_| self.next.fill(ZERO))?;
        }
        if demand.holds.is_empty() && self.debt.is_due_after(self.count - count_before) {
            self.chord = Chord::at(&self.volts, matrix, demand, &mut self.linear);
        }
        matrix.spread_to_fringe.run_in_place(&mut self.volts);
        // A chord's passes have ended on finite voltages, and its matrix has carried such to the fringe before.
        if let Some(node) = self.chord.is_none().then(|| first_unbounded(&self.volts)).flatten() {
            return Err(Worst { node: node as u32, change_pu: f64::INFINITY });
        }
        self.warm = true;
        Ok(())
    }

    /// Takes in new sources, and a matrix that `has_changed` too. A run that has paid for a chord would soon need the next.
    pub(super) fn follow_matrix(&mut self, matrix: &Matrix, demand: &Demand, has_changed: bool) {
        if has_changed {
            let is_wanted = self.chord.take().is_some() && self.warm;
            self.chord = is_wanted.then(|| Chord::at(&self.volts, matrix, demand, &mut self.linear)).flatten();
        } else if let Some(chord) = &mut self.chord {
            chord.loads.follow_sources(&demand.draws, &matrix.from_sources);
        }
    }

    /// The power that some draws take in the last solution.
    pub(super) fn drawn_va(&self, demand: &Demand, draws: Range<usize>) -> Complex {
        demand.drawn_va(draws, &self.volts, self.chord.is_none())
    }

    fn start_unloaded(&mut self, matrix: &Matrix, demand: &mut Demand) {
        self.volts.copy_from_slice(&matrix.from_sources);
        self.chord = None;
        demand.holds.iter_mut().for_each(|hold| (hold.drawn_var, hold.at_limit) = (0.0, false));
    }

    /// Turns `next` from zero into the voltages that the excess currents cause on the core. The sources' part is kept
    /// out of the sweeps, where its far larger currents would add rounding error.
    fn find_drops(&mut self, matrix: &Matrix, demand: &mut Demand, share: f64) {
        self.count += 1;
        demand.inject(share, &self.volts, &mut self.next);
        matrix.factors.solve_core(&matrix.pattern, &mut self.next);
        self.next[matrix.energised.len()] = ZERO;
    }

    /// Replaces the core's voltages by `G` of them, and gives the largest squared change in per unit: NaN if any is.
    fn pass(&mut self, matrix: &Matrix, demand: &mut Demand) -> f64 {
        let core = matrix.pattern.core();
        if let Some(chord) = &mut self.chord {
            self.count += 1;
            let drops = chord.drops(demand, &self.volts).iter().copied();
            return take_drops(drops, matrix, &self.core_weights, &mut self.volts);
        }
        self.find_drops(matrix, demand, 1.0);
        let drops = core.iter().map(|&node| std::mem::take(&mut self.next[node as usize]));
        take_drops(drops, matrix, &self.core_weights, &mut self.volts)
    }

    fn fixed_point(&mut self, matrix: &Matrix, demand: &mut Demand) -> bool {
        let mut before = [f64::INFINITY; 2];
        for pass in 0..MOST_FIXED_POINT_ITERATIONS {
            let squared = self.pass(matrix, demand);
            if let Some(chord) = self.chord.as_mut().filter(|_| pass == 0) {
                chord.creep.see(squared, self.tolerance_pu);
            }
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
                Err(worst) if step <= RAMP_STEPS.1 || !self.is_patient => {
                    return Err(self.weakest(matrix).unwrap_or(worst));
                }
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

/// Sets the core's `volts` to those with no load and these `drops`, and gives the largest squared change, weighted.
#[inline(always)]
fn take_drops(drops: impl Iterator<Item = Complex>, matrix: &Matrix, weights: &[f64], volts: &mut [Complex]) -> f64 {
    let (unloaded, mut largest) = (&matrix.from_sources[..volts.len()], 0);
    for ((&node, weight), drop) in matrix.pattern.core().iter().zip(weights).zip(drops) {
        let new = unloaded[node as usize] + drop;
        let change = new - std::mem::replace(&mut volts[node as usize], new);
        // Floats that are not negative are in the order of their bits, with NaN above all.
        largest = (change.norm_sqr() * weight).to_bits().max(largest);
    }
    f64::from_bits(largest)
}

/// The first value whose magnitude is not finite.
pub(super) fn first_unbounded(values: &[Complex]) -> Option<usize> {
    let is_finite = |value: &Complex| value.norm_sqr() < f64::INFINITY;
    // A loop that cannot stop early is a vector loop.
    let all_finite = vectorised(
        #[inline(always)]
        || values.iter().fold(true, |all, value| all & is_finite(value)),
    );
    if all_finite { None } else { values.iter().position(|value| !is_finite(value)) }
}
