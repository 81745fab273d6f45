//! `Capacitor`: a bank of one or more steps, each of which may be a tuned filter.

use std::f64::consts::TAU;

use gridbit_powerflow::{Complex, Dense, Matrix, ShuntStep};

use super::reactor::{Placement, step};
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Common, Context, Object};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states";

/// The quality factor that OpenDSS gives a filter's reactor when no resistance is stated.
const DEFAULT_X_OVER_R: f64 = 1000.0;

#[derive(Clone, Copy, Debug, Default)]
struct Step {
    kvar: f64,
    microfarads: f64,
    r_ohm: f64,
    x_ohm: f64,
    harmonic: f64,
    open: bool,
}

/// Which property gives the capacitance: whichever came last.
#[derive(Clone, Debug)]
enum Basis {
    Kvar,
    Microfarads,
    Matrix(Matrix),
}

#[derive(Clone, Debug)]
pub(crate) struct Capacitor {
    pub(super) placement: Placement,
    basis: Basis,
    steps: Vec<Step>,
    /// Whether OpenDSS has worked out its admittance and would not do so again.
    is_in_matrix: bool,
    /// Whether its filter has been edited since then.
    has_stale_filter: bool,
}

impl Default for Capacitor {
    fn default() -> Self {
        Self {
            placement: Placement::default(),
            basis: Basis::Kvar,
            steps: vec![Step { kvar: 1200.0, ..Step::default() }],
            is_in_matrix: false,
            has_stale_filter: false,
        }
    }
}

impl Capacitor {
    pub(super) fn closed_steps(&self) -> usize {
        self.steps.iter().filter(|step| !step.open).count()
    }

    /// The rated power of each step. OpenDSS takes it as next to nothing if the capacitance is given instead.
    pub(super) fn steps_kvar(&self) -> impl ExactSizeIterator<Item = f64> {
        self.steps.iter().map(|step| if matches!(self.basis, Basis::Kvar) { step.kvar } else { 0.0 })
    }

    pub(super) fn close_only(&mut self, count: usize) {
        self.steps.iter_mut().enumerate().for_each(|(at, step)| step.open = at >= count);
    }

    /// A bank of one step is shared out among the new ones.
    fn set_step_count(&mut self, count: usize) {
        if let [whole] = self.steps[..] {
            let parts = count as f64;
            self.steps[0] =
                Step { kvar: whole.kvar / parts, r_ohm: whole.r_ohm * parts, x_ohm: whole.x_ohm * parts, ..whole };
            self.steps[0].open &= count == 1;
        }
        self.steps.resize(count, self.steps[0]);
    }
}

impl Body for Capacitor {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        match property {
            "r" | "xl" | "harm" => self.has_stale_filter = self.is_in_matrix,
            "bus1" | "bus2" | "normamps" => {}
            _ => (self.is_in_matrix, self.has_stale_filter) = (false, false),
        }
        let set: fn(&mut Step, f64) = match property {
            "kvar" => |step, kvar| step.kvar = kvar,
            "cuf" => |step, microfarads| step.microfarads = microfarads,
            "r" => |step, ohms| step.r_ohm = ohms,
            "xl" => |step, ohms| {
                step.x_ohm = ohms;
                step.r_ohm = if step.r_ohm == 0.0 { ohms.abs() / DEFAULT_X_OVER_R } else { step.r_ohm };
            },
            "harm" => |step, harmonic| step.harmonic = harmonic,
            "states" => |step, state| step.open = state == 0.0,
            "numsteps" => return value.count().map(|count| self.set_step_count(count)),
            "cmatrix" => return value.matrix(self.placement.phases).map(|matrix| self.basis = Basis::Matrix(matrix)),
            _ => return self.placement.set(property, value, context),
        };
        let values = value.numbers()?;
        if values.len() > self.steps.len() {
            let cause = format!("it has {} values for {} steps", values.len(), self.steps.len());
            return Err(Problem::new(
                cause,
                "give `numsteps` first and then a value for each step, or one value before it",
            ));
        }
        self.steps.iter_mut().zip(values).for_each(|(step, value)| set(step, value));
        match property {
            "kvar" => self.basis = Basis::Kvar,
            "cuf" => self.basis = Basis::Microfarads,
            _ => {}
        }
        Ok(())
    }

    fn enter_matrix(&mut self, _: &Common) {
        self.is_in_matrix = true;
    }

    fn forget_uncopied(&mut self) {
        (self.is_in_matrix, self.has_stale_filter) = (false, false);
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        if self.has_stale_filter {
            let cause = "its filter is edited after the matrix was built, which OpenDSS ignores until the bank changes";
            return Err(Problem::new(cause, "give `kvar` again in that edit"));
        }
        let (ratio, siemens_per_uf) = (assembly.frequency_ratio(object), TAU * object.common.base_hz * 1e-6);
        if let Basis::Matrix(microfarads) = &self.basis {
            let entry =
                |row: usize, column: usize| Complex::new(0.0, microfarads[row][column] * siemens_per_uf * ratio);
            let ohms = Dense::from_fn(microfarads.len(), entry).inverse();
            return match (ohms, &self.steps[..]) {
                (Some(ohms), [Step { r_ohm: 0.0, x_ohm: 0.0, open: false, .. }]) => {
                    self.placement.add_coupled(&ohms, object, assembly)
                }
                _ => Err(Problem::unsupported("a `cmatrix` that is singular, switched or in a filter")),
            };
        }
        let admittance = |it: &Step| {
            let siemens = match self.basis {
                Basis::Microfarads => it.microfarads * siemens_per_uf,
                // OpenDSS sizes every step by the first, whatever the others say.
                _ => 1.0 / self.placement.ohms_for(self.steps[0].kvar),
            };
            let x_ohm = if it.harmonic == 0.0 { it.x_ohm } else { 1.0 / (siemens * it.harmonic * it.harmonic) };
            let r_ohm = if it.r_ohm == 0.0 && it.harmonic != 0.0 { x_ohm / DEFAULT_X_OVER_R } else { it.r_ohm };
            let capacitor = Complex::new(0.0, siemens * ratio);
            step(capacitor / (1.0 + capacitor * Complex::new(r_ohm, x_ohm * ratio)), it.open)
        };
        let mut steps: Vec<_> = self.steps.iter().map(admittance).collect();
        if self.placement.delta && steps.len() > 1 {
            if self.steps.iter().any(|it| [it.r_ohm, it.x_ohm, it.harmonic] != [0.0; 3]) {
                return Err(Problem::unsupported("a filter in a delta bank of several steps"));
            }
            accumulate(&mut steps);
            assembly.remarks.warn(
                object.cited(),
                "as in OpenDSS, the second step of this delta bank gives twice its rating, the third three times, and \
                 so on; write a bank for each step",
            );
        }
        self.placement.add_steps(object.name.clone(), steps, object, assembly)
    }
}

/// Adds to each step those that close before it, as OpenDSS does in a delta.
fn accumulate(steps: &mut [ShuntStep]) {
    steps.sort_by_key(|step| step.open);
    for at in 1..steps.len() {
        steps[at].admittance.b_siemens += steps[at - 1].admittance.b_siemens;
    }
}
