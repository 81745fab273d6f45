//! `Reactor` and `Fault`, and the placing of an impedance that they share with `Capacitor`.

use std::f64::consts::TAU;

use gridbit_powerflow::{Admittance, Complex, Dense, Matrix, Rating, Shunt, ShuntStep};

use super::impedance::{from_sequences, parts};
use super::{not_modelled, phase_kv};
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Context, Object};
use crate::feeder::opendss::options::Options;
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str =
    "bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z rcurve lcurve lmh";
pub(super) const FAULT_PROPERTIES: &str = "bus1 bus2 phases r -%stddev gmatrix ontime temporary -minamps";

/// Where an impedance is connected: across a bus, to ground, or in series between two buses.
#[derive(Clone, Debug)]
pub(super) struct Placement {
    pub(super) phases: usize,
    pub(super) delta: bool,
    kv: f64,
    rating_a: Option<f64>,
}

impl Default for Placement {
    fn default() -> Self {
        Self { phases: 3, delta: false, kv: 12.47, rating_a: None }
    }
}

impl Placement {
    pub(super) fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        match property {
            "bus1" => {
                // A shunt that is moved goes back to the ground, whatever its second terminal was.
                if context.common.stays_within_a_bus() {
                    context.common.connect(1, value.bus()?.grounded());
                }
                context.common.connect(0, value.bus()?)
            }
            "bus2" => context.common.connect(1, value.bus()?),
            "phases" => self.phases = value.count()?,
            "conn" => self.delta = value.is_delta()?,
            "kv" => self.kv = value.number()?,
            "normamps" => self.rating_a = Some(value.number()?).filter(|&amperes| amperes > 0.0),
            _ => not_modelled(value)?,
        }
        Ok(())
    }

    /// The reactance of each phase that takes `kvar` in all at rated voltage.
    pub(super) fn ohms_for(&self, kvar: f64) -> f64 {
        let kv = phase_kv(self.kv, self.phases, self.delta);
        kv * kv * 1e3 * self.phases as f64 / kvar
    }

    /// Adds uncoupled phases: a shunt called `name` if they stay within one bus, or else a line.
    pub(super) fn add_steps(
        &self,
        name: String,
        mut steps: Vec<ShuntStep>,
        object: &Object,
        assembly: &mut Assembly,
    ) -> Outcome {
        let (bus, phases) = (object.bus(0)?, self.phases);
        let other = object.given_bus(1).cloned().unwrap_or_else(|| bus.grounded());
        if other.name != bus.name && !self.delta {
            let closed = steps.iter().filter(|step| !step.open);
            let siemens: Complex =
                closed.map(|it| Complex::new(it.admittance.g_siemens, it.admittance.b_siemens)).sum();
            let ohms = Dense::from_fn(phases, |row, column| if row == column { siemens.inv() } else { 0.0.into() });
            return if siemens == 0.0.into() { Ok(()) } else { self.add_coupled(&ohms, object, assembly) };
        }
        let across = if self.delta {
            let nodes = assembly.connect(bus, phases, if phases > 2 { phases } else { phases + 1 });
            (0..phases).map(|phase| (nodes[phase], nodes[(phase + 1) % nodes.len()])).collect()
        } else {
            assembly.connect(bus, phases, phases).into_iter().zip(assembly.connect(&other, phases, phases)).collect()
        };
        if assembly.is_open(object, 0, phases)? || assembly.is_open(object, 1, phases)? {
            steps.iter_mut().for_each(|step| step.open = true);
        }
        assembly.network.shunts.push(Shunt { name, bus: bus.name.clone(), across, steps });
        Ok(())
    }

    pub(super) fn add_coupled(&self, ohms: &Dense, object: &Object, assembly: &mut Assembly) -> Outcome {
        if self.delta || ohms.order() != self.phases {
            return Err(Problem::new("its matrix does not fit its connection", "use a wye, and give `phases` first"));
        }
        let (bus, (r_ohm, x_ohm)) = (object.bus(0)?, parts(ohms));
        let other = object.given_bus(1).cloned().unwrap_or_else(|| bus.grounded());
        let (from, to) =
            (assembly.terminal(object, 0, bus, self.phases), assembly.terminal(object, 1, &other, self.phases));
        let rating_a = self.rating_a.map(Rating::Stated);
        assembly.network.lines.push(gridbit_powerflow::Line {
            name: object.full_name(),
            from,
            to,
            r_ohm,
            x_ohm,
            rating_a,
            ..Default::default()
        });
        Ok(())
    }
}

/// Which properties give the reactance: whichever came last.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Basis {
    #[default]
    Kvar,
    Ohms,
    Matrices,
    Sequences,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Reactor {
    placement: Placement,
    basis: Basis,
    kvar: Option<f64>,
    ohms: Complex,
    parallel_ohms: f64,
    matrices: [Matrix; 2],
    matrices_in_parallel: bool,
    /// Positive, negative and zero.
    sequences: [Option<Complex>; 3],
    /// Of a fault. These two act in OpenDSS only under timed controls.
    strikes_later: bool,
    is_temporary: bool,
}

pub(super) fn create_fault(_: &Options) -> Box<dyn Body> {
    let placement = Placement { phases: 1, ..Placement::default() };
    Box::new(Reactor { placement, basis: Basis::Ohms, ohms: 1e-4.into(), ..Reactor::default() })
}

impl Reactor {
    fn matrix_ohms(&self, ratio: f64) -> Option<Dense> {
        let part = |which: usize, unit: Complex| {
            let entry =
                |row: usize, column: usize| self.matrices[which].get(row).and_then(|row| row.get(column)).copied();
            Dense::from_fn(self.placement.phases, |row, column| unit * entry(row, column).unwrap_or(0.0))
        };
        let sum = |a: Dense, b: Dense| Dense::from_fn(a.order(), |row, column| a[(row, column)] + b[(row, column)]);
        let (resistance, reactance) = (part(0, 1.0.into()), part(1, Complex::new(0.0, ratio)));
        match self.matrices_in_parallel {
            true => sum(resistance.inverse()?, reactance.inverse()?).inverse(),
            false => Some(sum(resistance, reactance)),
        }
    }
}

impl Body for Reactor {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        let complex = || value.pair().map(|(real, imaginary)| Complex::new(real, imaginary));
        match property {
            "kvar" => (self.kvar, self.basis) = (Some(value.number()?), Basis::Kvar),
            "r" => self.ohms.re = value.number()?,
            "x" => (self.ohms.im, self.basis) = (value.number()?, Basis::Ohms),
            "z" => (self.ohms, self.basis) = (complex()?, Basis::Ohms),
            "lmh" => (self.ohms.im, self.basis) = (value.number()? * 1e-3 * TAU * context.common.base_hz, Basis::Ohms),
            "rp" => self.parallel_ohms = value.number()?,
            "rmatrix" => (self.matrices[0], self.basis) = (value.matrix(self.placement.phases)?, Basis::Matrices),
            "xmatrix" => (self.matrices[1], self.basis) = (value.matrix(self.placement.phases)?, Basis::Matrices),
            "parallel" => self.matrices_in_parallel = value.flag()?,
            "z1" => (self.sequences[0], self.basis) = (Some(complex()?), Basis::Sequences),
            "z2" => self.sequences[1] = Some(complex()?),
            "z0" => self.sequences[2] = Some(complex()?),
            "ontime" => self.strikes_later = value.number()? > 0.0,
            "temporary" => self.is_temporary = value.flag()?,
            _ => self.placement.set(property, value, context)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        if self.strikes_later {
            assembly
                .remarks
                .warn(object.cited(), "the fault has an `OnTime`, and never strikes; remove that to apply it");
            return Ok(());
        }
        if self.is_temporary {
            assembly
                .remarks
                .warn(object.cited(), "the fault is temporary, but never clears; disable it to test without it");
        }
        let (placement, ratio) = (&self.placement, assembly.frequency_ratio(object));
        let at_frequency = |ohms: Complex| Complex::new(ohms.re, ohms.im * ratio);
        let zero = || Problem::new("its impedance is zero or cannot be inverted", "give a small one");
        let [z1, z2, z0] = self.sequences.map(|it| at_frequency(it.or(self.sequences[0]).unwrap_or_default()));
        let ohms = match self.basis {
            Basis::Kvar => at_frequency(Complex::new(self.ohms.re, placement.ohms_for(self.kvar.unwrap_or(100.0)))),
            Basis::Ohms => at_frequency(self.ohms),
            Basis::Sequences if placement.phases == 1 => {
                let text = "with one phase it has a third of its `Z1`, as in OpenDSS; give `Z` instead";
                assembly.remarks.warn(object.cited(), text);
                z1 / 3.0
            }
            Basis::Sequences => {
                return placement.add_coupled(&from_sequences(placement.phases, z1, z2, z0), object, assembly);
            }
            Basis::Matrices => {
                return placement.add_coupled(&self.matrix_ohms(ratio).ok_or_else(zero)?, object, assembly);
            }
        };
        let siemens = ohms.inv() + if self.parallel_ohms == 0.0 { 0.0 } else { 1.0 / self.parallel_ohms };
        if !siemens.is_finite() {
            return Err(zero());
        }
        placement.add_steps(object.full_name(), vec![step(siemens, false)], object, assembly)
    }
}

pub(super) fn step(siemens: Complex, open: bool) -> ShuntStep {
    ShuntStep { admittance: Admittance { g_siemens: siemens.re, b_siemens: siemens.im }, open }
}
