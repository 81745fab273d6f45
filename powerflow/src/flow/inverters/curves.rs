//! Finds the outputs at which every inverter is on its volt-var and volt-watt curves.
//!
//! Reading each curve at the last voltage overshoots once curves are steep or inverters many. So each inverter solves
//! `u = v + s (f(u) - x)` for the voltage `u` that it answers, where `f` is its curve, `x` its present output, `v` the
//! voltage that it senses, and `s` how far that moves when all inverters move together. This is forward-backward
//! splitting, which is stable at any steepness. Nesterov's momentum speeds it up, and `s` grows if progress stops.

use super::super::controls::{chosen, sensed_nodes};
use super::super::nodes::Nodes;
use super::super::{PowerFlow, Unsolved};
use crate::algebra::{Complex, ZERO, magnitude, magnitude_change};
use crate::{InverterControl, NetworkError, Terminal};

const MOST_ROUNDS: u32 = 2000;
/// The rounds without a new least error after which `s` doubles.
const PATIENCE: u32 = 12;
/// Beyond this, small steps would no longer show that the outputs are settled.
const MOST_CAUTION: f64 = 64.0;
const MOST_ROOT_STEPS: u32 = 60;
/// The tolerance on outputs, as a share of the rating, over the tolerance on voltages; and its least value.
const TOLERANCE: (f64, f64) = (10.0, 1e-8);

/// An inverter that has curves.
#[derive(Clone, Debug)]
pub(super) struct Responder {
    unit: usize,
    /// The nodes of each sensed voltage, and its base in volts.
    senses: Vec<([u32; 2], f64)>,
    /// `s`, for each kW and for each kvar.
    rise_pu: [f64; 2],
    /// The point of its curves that the last round chose, and the move to it from the one before.
    aim: Complex,
    stride: Complex,
}

impl Responder {
    pub(super) fn new(unit: usize, control: &InverterControl, nodes: &Nodes) -> Result<Self, NetworkError> {
        let senses = control.senses.iter().map(|it| {
            let at = Terminal::new(&it.bus, [it.across.0, it.across.1]);
            sensed_nodes("inverter control", &control.name, &at, nodes).map(|at| ([at[0], at[1]], it.kv * 1e3))
        });
        Ok(Self { unit, senses: senses.collect::<Result<_, _>>()?, rise_pu: [0.0; 2], aim: ZERO, stride: ZERO })
    }

    fn phasor_pu(&self, sense: usize, volts: &[Complex]) -> Complex {
        let ([a, b], base_v) = self.senses[sense];
        (volts[a as usize] - volts[b as usize]) / base_v
    }
}

/// The root of a function whose slope is 1 or more, by the Illinois method. Of any other, a step towards it.
fn root_near(start: f64, function: impl Fn(f64) -> f64) -> f64 {
    let mut far = (start, function(start));
    let mut near = (start - far.1, function(start - far.1));
    for _ in 0..MOST_ROOT_STEPS {
        if near.1.abs() < 1e-13 || near.1 * far.1 >= 0.0 {
            break;
        }
        let next = near.0 - near.1 * (near.0 - far.0) / (near.1 - far.1);
        let next = (next, function(next));
        far = if next.1 * near.1 < 0.0 { near } else { (far.0, far.1 / 2.0) };
        near = next;
    }
    near.0
}

impl PowerFlow {
    /// Finds each responder's `s`, from a move of all by their ratings.
    fn probe_responders(&mut self) -> Result<(), Unsolved> {
        let (volts, linear) = (&self.iteration.volts, &mut self.iteration.linear);
        if let Err(worst) = linear.linearise(&self.matrix, &self.demand, 1.0, volts) {
            return Err(self.singular(worst.node));
        }
        for (part, direction) in [Complex::new(1e3, 0.0), Complex::new(0.0, 1e3)].into_iter().enumerate() {
            linear.change.fill(ZERO);
            for &Responder { unit, .. } in &self.inverters.responders {
                let draws = &self.demand.draws[self.demand.devices[self.inverters.devices[unit]].clone()];
                let drawn_va = -direction * self.network.inverters[unit].kva / draws.len() as f64;
                for draw in draws.iter().filter(|draw| draw.supplied && draw.across(volts) != ZERO) {
                    draw.take((drawn_va / draw.across(volts)).conj(), &mut linear.change);
                }
            }
            linear.respond(&self.matrix, &self.demand, volts, |_| 0.0);
            linear.spread(&self.matrix);
            for it in &mut self.inverters.responders {
                let rises_pu = (0..it.senses.len()).map(|sense| {
                    let change = it.phasor_pu(sense, &linear.change);
                    magnitude_change(it.phasor_pu(sense, volts), change).max(0.1 * magnitude(change))
                });
                it.rise_pu[part] = rises_pu.fold(0.0, f64::max) / self.network.inverters[it.unit].kva;
            }
        }
        self.inverters.is_probed = true;
        Ok(())
    }

    /// Moves the inverters onto their curves. The voltages must be up to date, and are so afterwards.
    pub(in crate::flow) fn follow_curves(&mut self) -> Result<(), Unsolved> {
        if self.inverters.responders.is_empty() {
            return Ok(());
        }
        if !self.inverters.is_probed {
            self.probe_responders()?;
        }
        let tolerance = (TOLERANCE.0 * self.iteration.tolerance_pu).max(TOLERANCE.1);
        let (mut caution, mut least, mut stalled, mut run, mut unit) = (1.0, f64::INFINITY, 0, 0.0, 0);
        for _ in 0..MOST_ROUNDS {
            let (error, is_overshooting);
            (error, unit, is_overshooting) = self.aim_responders(caution);
            if error <= tolerance {
                return Ok(());
            }
            (least, stalled) = if error < least { (error, 0) } else { (least, stalled + 1) };
            if stalled == PATIENCE {
                (caution, least, run) = (f64::min(2.0 * caution, MOST_CAUTION), f64::INFINITY, 0.0);
            } else if is_overshooting {
                run = 0.0;
            }
            for it in &self.inverters.responders {
                self.inverters.present.units[it.unit].output = it.aim + it.stride * (run / (run + 3.0));
            }
            run += 1.0;
            self.apply_outputs();
            self.refresh()?;
        }
        let control = self.network.inverters[unit].control.as_ref().map(|control| control.name.clone());
        Err(Unsolved::Hunting { time: self.now, control: control.unwrap_or_default() })
    }

    /// Gives the largest distance from a curve, the inverter that has it, and whether momentum now works against them.
    fn aim_responders(&mut self, caution: f64) -> (f64, usize, bool) {
        let (mut worst, mut agreement) = ((0.0, 0), 0.0);
        for it in &mut self.inverters.responders {
            let (inverter, state) = (&self.network.inverters[it.unit], &mut self.inverters.present.units[it.unit]);
            let Some(control) = &inverter.control else { continue };
            let v_pu = chosen(control.phase, it.senses.len(), |at| magnitude(it.phasor_pu(at, &self.iteration.volts)));
            let answered_pu = root_near(v_pu, |u_pu| {
                let step = inverter.output(state.offer, Some(u_pu)) - state.output;
                u_pu - v_pu - caution * (it.rise_pu[0] * step.re + it.rise_pu[1] * step.im)
            });
            let aim = inverter.output(state.offer, Some(answered_pu));
            (it.stride, it.aim, state.sensed_pu) = (aim - it.aim, aim, Some(answered_pu));
            agreement += ((aim - state.output) * it.stride.conj()).re / inverter.kva;
            let error = magnitude(aim - state.output) / inverter.kva + (answered_pu - v_pu).abs();
            if error > worst.0 || error.is_nan() {
                worst = (error, it.unit);
            }
        }
        (worst.0, worst.1, agreement < 0.0)
    }
}
