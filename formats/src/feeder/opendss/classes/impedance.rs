//! The constants of a line for each unit of its length, and the `LineCode` that holds them.

use std::f64::consts::TAU;

use gridbit_powerflow::{Complex, Dense, Matrix, Rating};

use super::not_modelled;
use crate::feeder::opendss::circuit::{Body, Context};
use crate::feeder::opendss::options::Options;
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const CODE_PROPERTIES: &str = "nphases r1 x1 r0 x0 c1 c0 units rmatrix xmatrix cmatrix basefreq normamps \
    emergamps -faultrate -pctperm -repair kron rg xg rho neutral b1 b0 -seasons -ratings -linetype like";

pub(super) const DEFAULT_RHO_OHM_M: f64 = 100.0;

/// Series impedance and shunt susceptance, for each unit of length.
#[derive(Clone, Debug)]
pub(super) struct Constants {
    pub(super) ohms: Dense,
    pub(super) siemens: Matrix,
}

impl Constants {
    /// Takes a conductor to be grounded all along, and leaves it out.
    pub(super) fn ground(&mut self, conductor: usize) {
        self.ohms.eliminate(conductor);
        let kept = |at: usize| at + usize::from(at >= conductor);
        let order = self.ohms.order() - 1;
        self.ohms = Dense::from_fn(order, |row, column| self.ohms[(kept(row), kept(column))]);
        self.siemens = matrix(order, |row, column| self.siemens[kept(row)][kept(column)]);
    }
}

pub(super) fn matrix(order: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..order).map(|row| (0..order).map(|column| entry(row, column)).collect()).collect()
}

/// The resistances and reactances of an impedance matrix.
pub(super) fn parts(ohms: &Dense) -> (Matrix, Matrix) {
    (
        matrix(ohms.order(), |row, column| ohms[(row, column)].re),
        matrix(ohms.order(), |row, column| ohms[(row, column)].im),
    )
}

/// The phase impedances that have these positive, negative and zero sequence impedances.
pub(super) fn from_sequences(phases: usize, z1: Complex, z2: Complex, z0: Complex) -> Dense {
    let turn = Complex::new(-0.5, 0.75f64.sqrt());
    Dense::from_fn(phases, |row, column| match (column + 3 - row % 3) % 3 {
        _ if row == column => (z0 + z1 + z2) / 3.0,
        _ if z1 == z2 || phases != 3 => (z0 - z1) / 3.0,
        1 => (z0 + turn * z1 + turn.conj() * z2) / 3.0,
        _ => (z0 + turn.conj() * z1 + turn * z2) / 3.0,
    })
}

/// What lines and line codes share.
#[derive(Clone, Debug)]
pub(super) struct PerLength {
    pub(super) phases: usize,
    pub(super) z1: Complex,
    pub(super) z0: Complex,
    pub(super) c1_nf: f64,
    pub(super) c0_nf: f64,
    /// Whether the sequence values, and not the matrices, were given last.
    pub(super) by_sequence: bool,
    pub(super) constants: Constants,
    /// The earth's part of the impedance, which follows frequency in its own way.
    pub(super) earth: Complex,
    pub(super) rho_ohm_m: f64,
    pub(super) rating_a: Rating,
    pub(super) emergency_a: Option<f64>,
}

/// The kinds of property that have side effects.
#[derive(PartialEq)]
pub(super) enum Given {
    Sequence,
    Matrix,
    Other,
}

impl PerLength {
    /// OpenDSS's default line: 336 kcmil ACSR, for each thousand feet.
    pub(super) fn new(hz: f64) -> Self {
        let mut new = Self {
            phases: 3,
            z1: Complex::new(0.058, 0.1206),
            z0: Complex::new(0.1784, 0.4047),
            c1_nf: 3.4,
            c0_nf: 1.6,
            by_sequence: true,
            constants: Constants { ohms: Dense::default(), siemens: Vec::new() },
            earth: Complex::new(0.01805, 0.155081),
            rho_ohm_m: DEFAULT_RHO_OHM_M,
            rating_a: Rating::FormatDefault(400.0),
            emergency_a: None,
        };
        new.expand_sequences(hz);
        new
    }

    /// Fills the matrices from the sequence values.
    pub(super) fn expand_sequences(&mut self, hz: f64) {
        let nf =
            |row, column| if row == column { 2.0 * self.c1_nf + self.c0_nf } else { self.c0_nf - self.c1_nf } / 3.0;
        let siemens = matrix(self.phases, |row, column| nf(row, column) * 1e-9 * TAU * hz);
        self.constants = Constants { ohms: from_sequences(self.phases, self.z1, self.z1, self.z0), siemens };
    }

    pub(super) fn set(&mut self, property: &str, value: Value, hz: f64) -> Outcome<Given> {
        match property {
            "r1" => self.z1.re = value.number()?,
            "x1" => self.z1.im = value.number()?,
            "r0" => self.z0.re = value.number()?,
            "x0" => self.z0.im = value.number()?,
            "c1" => self.c1_nf = value.number()?,
            "c0" => self.c0_nf = value.number()?,
            "b1" => self.c1_nf = value.number()? * 1e3 / (TAU * hz),
            "b0" => self.c0_nf = value.number()? * 1e3 / (TAU * hz),
            "rmatrix" | "xmatrix" | "cmatrix" => {
                let given = value.matrix(self.phases)?;
                for (row, column) in (0..self.phases * self.phases).map(|at| (at / self.phases, at % self.phases)) {
                    match property {
                        "rmatrix" => self.constants.ohms[(row, column)].re = given[row][column],
                        "xmatrix" => self.constants.ohms[(row, column)].im = given[row][column],
                        _ => self.constants.siemens[row][column] = given[row][column] * 1e-9 * TAU * hz,
                    }
                }
                self.by_sequence = false;
                return Ok(Given::Matrix);
            }
            other => return self.set_other(other, value).map(|()| Given::Other),
        }
        self.by_sequence = true;
        Ok(Given::Sequence)
    }

    fn set_other(&mut self, property: &str, value: Value) -> Outcome {
        match property {
            "rg" => self.earth.re = value.number()?,
            "xg" => self.earth.im = value.number()?,
            "rho" => self.rho_ohm_m = value.number()?,
            "normamps" => self.rating_a = Rating::Stated(value.number()?),
            "emergamps" => self.emergency_a = Some(value.number()?).filter(|&amperes| amperes > 0.0),
            _ => not_modelled(value)?,
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub(super) struct LineCode {
    pub(super) data: PerLength,
    pub(super) unit_m: Option<f64>,
    neutral: usize,
    hz: f64,
}

pub(super) fn create_code(options: &Options) -> Box<dyn Body> {
    Box::new(LineCode { data: PerLength::new(options.default_hz), unit_m: None, neutral: 2, hz: options.default_hz })
}

impl Body for LineCode {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        self.hz = context.common.base_hz;
        match property {
            "nphases" if !self.data.by_sequence => {
                return Err(Problem::new("it follows a matrix, which OpenDSS then discards", "put `nphases` first"));
            }
            "nphases" => {
                (self.data.phases, self.neutral) = (value.count()?, value.count()? - 1);
                self.data.expand_sequences(self.hz);
            }
            "units" => self.unit_m = value.metres()?,
            "neutral" => self.neutral = value.position(self.data.phases)?,
            "kron" if !value.flag()? || self.data.by_sequence => {}
            "kron" if self.neutral >= self.data.phases || self.data.phases == 1 => {
                return Err(Problem::new("there is no neutral to reduce", "give `neutral=` first"));
            }
            "kron" => {
                self.data.constants.ground(std::mem::replace(&mut self.neutral, usize::MAX));
                self.data.phases -= 1;
            }
            _ => _ = self.data.set(property, value, self.hz)?,
        }
        Ok(())
    }

    fn forget_uncopied(&mut self) {
        self.unit_m = None;
    }

    fn finish(&mut self) {
        if self.data.by_sequence {
            self.data.expand_sequences(self.hz);
        }
    }
}
