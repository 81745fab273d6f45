//! What the readers of balanced formats share: elements with one node a bus, and faults that know their line.

use std::path::Path;

use gridbit_input::settings::Problem;
use gridbit_powerflow::{
    Admittance, Bus, Complex, Impedance, Injection, Network, Rating, Shunt, ShuntStep, Source, Terminal,
};

use super::Error;
use super::remarks::RemarksByKind;

/// Bounds what one row of a table adds to a network.
pub(super) const ELEMENT_BYTES: usize = 2000;

/// An [`Error`] that does not yet know its file.
#[derive(Debug)]
pub(super) struct Fault {
    line: usize,
    cause: String,
    remedy: String,
}

pub(super) type Outcome<T = ()> = Result<T, Fault>;

impl Fault {
    pub(super) fn new(line: usize, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { line, cause: cause.into(), remedy: remedy.into() }
    }

    pub(super) fn at(line: usize, problem: Problem) -> Self {
        Self::new(line, problem.cause, problem.remedy)
    }
}

/// A network with no elements yet.
pub(super) fn network() -> Network {
    let mut network = Network::default();
    network.balanced = true;
    network
}

/// Validates what was read from `path`, and names it after the file if it has no name.
pub(super) fn finish(path: &Path, read: Outcome<(Network, RemarksByKind)>) -> Result<(Network, RemarksByKind), Error> {
    let (mut network, remarks) = read.map_err(|fault| Error::new(path, Some(fault.line), fault.cause, fault.remedy))?;
    if network.name.is_empty() {
        network.name = path.file_stem().unwrap_or_default().to_string_lossy().into();
    }
    network.validate().map_err(|error| Error::invalid(path, None, error))?;
    Ok((network, remarks))
}

pub(super) fn terminal(bus: &Bus, closed: bool) -> Terminal {
    Terminal { open: if closed { Vec::new() } else { vec![0] }, ..Terminal::new(&bus.name, [1]) }
}

pub(super) fn slack(name: String, bus: &Bus, v_pu: f64, angle_deg: f64) -> Source {
    Source { name, at: terminal(bus, true), kv: v_pu * bus.base_kv, angles_deg: vec![angle_deg], ..Source::default() }
}

/// Constant power.
pub(super) fn injection(name: String, bus: &Bus, mva: Complex) -> Injection {
    let (kw, kvar) = (mva.re * 1e3, mva.im * 1e3);
    Injection { name, bus: bus.name.clone(), across: vec![(1, 0)], kv: bus.base_kv, kw, kvar, ..Injection::default() }
}

/// The admittance that draws `mva` at `kv`.
pub(super) fn shunt(name: String, bus: &Bus, mva: Complex, kv: f64) -> Shunt {
    let step = ShuntStep { admittance: admittance(mva.conj() / (kv * kv)), open: false };
    Shunt { name, bus: bus.name.clone(), across: vec![(1, 0)], steps: vec![step] }
}

pub(super) fn impedance(ohm: Complex) -> Impedance {
    Impedance { r_ohm: ohm.re, x_ohm: ohm.im }
}

pub(super) fn admittance(siemens: Complex) -> Admittance {
    Admittance { g_siemens: siemens.re, b_siemens: siemens.im }
}

/// A rating in amperes or kVA from one in kA or MVA, of which zero and infinity stand for none.
pub(super) fn rating(thousands: f64) -> Option<Rating> {
    Some(thousands * 1e3).filter(|value| *value > 0.0 && value.is_finite()).map(Rating::Stated)
}
