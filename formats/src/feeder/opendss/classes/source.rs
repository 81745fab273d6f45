//! `Vsource`, the first of which `New Circuit` makes.

use std::f64::consts::PI;

use gridbit_powerflow::Complex;

use super::impedance::{from_sequences, parts};
use super::not_modelled;
use super::series::{Column, Schedule};
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Context, Object};
use crate::feeder::opendss::modes::Follower;
use crate::feeder::opendss::options::Options;
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "bus1 basekv pu angle frequency phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 \
    x0 -scantype sequence bus2 z1 z0 z2 puz1 puz0 puz2 basemva yearly daily duty model puzideal";

/// Which of three ways to give the impedance was used last.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Strength {
    Power,
    Current,
    Impedance,
}

#[derive(Clone, Debug)]
pub(crate) struct Source {
    phases: usize,
    base_kv: f64,
    v_pu: f64,
    angle_deg: f64,
    hz: f64,
    /// 1 for a positive sequence, -1 for a negative and 0 for a zero sequence.
    rotation: f64,
    strength: Strength,
    /// For a fault on three phases, and on one.
    fault_mva: [f64; 2],
    fault_a: [f64; 2],
    /// In the positive sequence, and the zero.
    x_over_r: [f64; 2],
    /// In the positive, zero and negative sequence; so are the next two.
    ohms: [Complex; 3],
    ohms_given: [bool; 3],
    per_unit: [Option<Complex>; 3],
    base_mva: f64,
    is_ideal: bool,
    /// What an ideal source has in place of its impedance, in each phase.
    ideal_pu: Complex,
    schedule: Schedule,
}

pub(super) fn create(options: &Options) -> Box<dyn Body> {
    let mut source = Source {
        phases: 3,
        base_kv: 115.0,
        v_pu: 1.0,
        angle_deg: 0.0,
        hz: options.default_hz,
        rotation: 1.0,
        strength: Strength::Power,
        fault_mva: [2000.0, 2100.0],
        fault_a: [0.0; 2],
        x_over_r: [4.0, 3.0],
        ohms: Default::default(),
        ohms_given: [false; 3],
        per_unit: [None; 3],
        base_mva: 100.0,
        is_ideal: false,
        ideal_pu: Complex::new(1e-6, 1e-3),
        schedule: Schedule::default(),
    };
    source.schedule.follower = Follower::Source;
    source.finish();
    Box::new(source)
}

impl Source {
    pub(crate) fn base_kv(&self) -> f64 {
        self.base_kv
    }

    fn set_impedance(&mut self, property: &str, value: Value) -> Outcome {
        let sequence = "102".find(&property[property.len() - 1..]).unwrap_or(0);
        let complex = || value.pair().map(|(real, imaginary)| Complex::new(real, imaginary));
        match &property[..1] {
            "r" => self.ohms[sequence].re = value.number()?,
            "x" => self.ohms[sequence].im = value.number()?,
            "z" => (self.ohms[sequence], self.ohms_given[sequence]) = (complex()?, true),
            _ => self.per_unit[sequence] = Some(complex()?),
        }
        match property {
            "r1" | "x1" => self.ohms[2] = self.ohms[0],
            "z1" => (1..3).filter(|&other| !self.ohms_given[other]).for_each(|other| self.ohms[other] = self.ohms[0]),
            _ => {}
        }
        self.strength = Strength::Impedance;
        Ok(())
    }
}

impl Body for Source {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        let single = usize::from(property.ends_with('1'));
        match property {
            "bus1" => context.common.connect(0, value.bus()?),
            "bus2" => context.common.connect(1, value.bus()?),
            "basekv" => self.base_kv = value.number()?,
            "pu" => self.v_pu = value.number()?,
            "angle" => self.angle_deg = value.number()?,
            "frequency" => self.hz = value.number()?,
            "phases" => self.phases = value.count()?,
            "mvasc3" | "mvasc1" => (self.fault_mva[single], self.strength) = (value.number()?, Strength::Power),
            "isc3" | "isc1" => (self.fault_a[single], self.strength) = (value.number()?, Strength::Current),
            "x1r1" => self.x_over_r[0] = value.number()?,
            "x0r0" => self.x_over_r[1] = value.number()?,
            "r1" | "x1" | "r0" | "x0" | "z1" | "z0" | "z2" | "puz1" | "puz0" | "puz2" => {
                self.set_impedance(property, value)?
            }
            "basemva" => self.base_mva = value.number()?,
            "sequence" => {
                self.rotation = value.choice("positive, negative or zero", &[("p", 1.0), ("n", -1.0), ("z", 0.0)])?
            }
            "yearly" | "daily" | "duty" => _ = self.schedule.set(property, "loadshape", value, context.circuit)?,
            "model" => self.is_ideal = value.choice("thevenin or ideal", &[("t", false), ("i", true)])?,
            "puzideal" => self.ideal_pu = value.pair().map(|(real, imaginary)| Complex::new(real, imaginary))?,
            _ => not_modelled(value)?,
        }
        Ok(())
    }

    fn finish(&mut self) {
        let squared_kv = self.base_kv * self.base_kv;
        if let Some(positive) = self.per_unit[0] {
            self.ohms = self.per_unit.map(|given| given.unwrap_or(positive) * squared_kv / self.base_mva);
        }
        let mva_per_a =
            [3f64.sqrt(), if self.phases == 1 { 1.0 } else { 3f64.sqrt() }].map(|it| it * self.base_kv / 1e3);
        match self.strength {
            Strength::Current => self.fault_mva = [0, 1].map(|at| self.fault_a[at] * mva_per_a[at]),
            Strength::Impedance => {
                if self.phases == 1 {
                    self.ohms = [self.ohms[0]; 3];
                }
                let loops = [self.ohms[0], (2.0 * self.ohms[0] + self.ohms[1]) / 3.0];
                self.fault_mva = loops.map(|ohms| squared_kv / ohms.norm_sqr().sqrt());
            }
            Strength::Power => {}
        }
        self.fault_a = [0, 1].map(|at| self.fault_mva[at] / mva_per_a[at]);
        if self.strength != Strength::Impedance {
            let [along_1, along_0] = self.x_over_r.map(|ratio| Complex::new(1.0, ratio) / (1.0 + ratio * ratio).sqrt());
            let positive = along_1 * squared_kv / self.fault_mva[0];
            // A fault on one phase sees |2 Z1 + Z0| / 3, which is a quadratic in |Z0|.
            let (loop_ohms, turned) = (3.0 * squared_kv / self.fault_mva[1], 2.0 * positive * along_0.conj());
            let zero = along_0 * ((loop_ohms * loop_ohms - turned.im * turned.im).sqrt() - turned.re);
            self.ohms = [positive, zero, positive];
        }
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let solved_hz = assembly.circuit.options.hz;
        if (self.hz - solved_hz).abs() > 1e-3 {
            let cause = format!("it runs at {} Hz, but the circuit is solved at {solved_hz} Hz", self.hz);
            return Err(Problem::new(cause, "put `Set DefaultBaseFrequency` before `New Circuit`"));
        }
        if !self.ohms.iter().all(|ohms| ohms.is_finite()) {
            return Err(Problem::new(
                "no impedance gives these fault levels",
                "keep the single-phase one below 1.5 times the other",
            ));
        }
        let phases = self.phases as f64;
        let to_phase = if self.phases == 1 { 1.0 } else { 0.5 / libm::sin(PI / phases) };
        let ratio = assembly.frequency_ratio(object);
        let [z1, z0, z2] = match self.is_ideal && ratio == 1.0 {
            true => [self.ideal_pu * self.base_kv * self.base_kv / self.base_mva; 3],
            false => self.ohms.map(|ohms| Complex::new(ohms.re, ohms.im * ratio)),
        };
        let (r_ohm, x_ohm) = parts(&from_sequences(self.phases, z1, z2, z0));
        let kv = self.base_kv * self.v_pu * to_phase;
        self.schedule.review(object, "loadshape", assembly);
        let kv_shape = match self.schedule.playing(assembly.circuit, "loadshape")? {
            Some(shape) if shape.series.is_actual => Some(shape.follow(Column::Real, 1.0, assembly)?),
            Some(shape) => Some(shape.follow(Column::Real, self.base_kv * to_phase, assembly)?),
            None => None,
        };
        let source = gridbit_powerflow::Source {
            name: object.name.clone(),
            at: assembly.terminal(object, 0, object.bus(0)?, self.phases),
            neutral: object.given_bus(1).map(|bus| assembly.terminal(object, 1, bus, self.phases)),
            kv,
            angles_deg: (0..self.phases)
                .map(|at| self.angle_deg - self.rotation * 360.0 * at as f64 / phases)
                .collect(),
            r_ohm,
            x_ohm,
            kv_shape,
        };
        assembly.network.sources.push(source);
        Ok(())
    }
}
