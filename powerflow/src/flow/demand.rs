//! Loads and generators, as the current that each of their phases draws at a given voltage.

use std::ops::Range;

use super::nodes::Nodes;
use crate::algebra::{Block, Complex, ZERO, magnitude, magnitude_change};
use crate::{Band, Injection, Network, PowerLaw, Sag, VoltageModel};

/// How sharply a device drops out at its cutoff voltage, for each per unit.
const CUTOFF_STEEPNESS: f64 = 500.0;

/// How a device's admittance follows its voltage.
#[derive(Clone, Copy, Debug, Default)]
struct Law {
    rated_v: f64,
    model: VoltageModel,
    band: Option<Band>,
    /// Whether it has no rated power, and so no admittance worth factorising.
    attached: bool,
}

impl Law {
    /// The voltages in pu around `v` over which one law holds, and that law for the part of the model that `part` picks.
    #[inline(always)]
    fn stretch(&self, v: f64, part: impl Fn(VoltageModel) -> PowerLaw) -> ((f64, f64), PowerLaw) {
        let Some(band) = &self.band else { return ((0.0, f64::INFINITY), part(self.model)) };
        let at_edge = |edge| response(part(band.edge_model.unwrap_or(self.model)), edge).0;
        let zip = |impedance, current| PowerLaw::Zip { impedance, current, power: 0.0 };
        if v <= band.low_pu {
            ((-1.0, band.low_pu), PowerLaw::ConstantImpedance)
        } else if v <= band.min_pu {
            let current = at_edge(band.min_pu) * band.min_pu;
            let rise = (current - band.low_pu) / (band.min_pu - band.low_pu);
            let law = match band.sag {
                Sag::Impedance => zip(at_edge(band.min_pu), 0.0),
                Sag::Current => zip(0.0, current),
                _ => zip(rise, band.low_pu * (1.0 - rise)),
            };
            ((band.low_pu, band.min_pu), law)
        } else if v > band.max_pu {
            ((band.max_pu.max(band.min_pu).max(band.low_pu), f64::INFINITY), zip(at_edge(band.max_pu), 0.0))
        } else {
            ((band.min_pu.max(band.low_pu), band.max_pu), part(self.model))
        }
    }

    /// Admittance over rated admittance at `v` pu, and its slope, for the part of the model that `part` picks.
    #[inline(always)]
    fn admittance(&self, v: f64, part: impl Fn(VoltageModel) -> PowerLaw) -> (f64, f64) {
        let (value, slope) = response(self.stretch(v, part).1, v);
        let Some(band) = self.band.filter(|band| band.cutoff_pu != 0.0 && v > band.low_pu) else {
            return (value, slope);
        };
        let step = libm::tanh(CUTOFF_STEEPNESS * (v - band.cutoff_pu));
        let (on, on_slope) = ((1.0 + step) / 2.0, CUTOFF_STEEPNESS * (1.0 - step * step) / 2.0);
        (value * on, slope * on + value * on_slope)
    }

    /// The admittance that draws `power` (conjugated) at rated voltage, at `volts`, and its slope for each volt.
    #[inline(always)]
    fn admittance_siemens(&self, power: Complex, volts: f64) -> (Complex, Complex) {
        let per_volt = 1.0 / self.rated_v;
        let real = self.admittance(volts * per_volt, |model| model.kw);
        let same = self.model.kw == self.model.kvar && self.band.is_none_or(|band| band.edge_model.is_none());
        let reactive = if same { real } else { self.admittance(volts * per_volt, |model| model.kvar) };
        let rated = power * (per_volt * per_volt);
        let scaled = |real: f64, reactive: f64| Complex::new(rated.re * real, rated.im * reactive);
        (scaled(real.0, reactive.0), scaled(real.1, reactive.1) * per_volt)
    }

    fn piece(&self, volts: f64) -> Piece {
        let (v, per_volt) = (volts / self.rated_v, 1.0 / self.rated_v);
        let of_part = |part: fn(VoltageModel) -> PowerLaw| {
            let (range_pu, law) = self.stretch(v, part);
            let ((low_pu, high_pu), [impedance, current, power]) = match zip_shares(law) {
                Ok(shares) if self.band.is_none_or(|band| band.cutoff_pu == 0.0) => (range_pu, shares),
                _ => ((0.0, 0.0), [self.admittance(v, part).0, 0.0, 0.0]),
            };
            let squared = |pu: f64| (pu * self.rated_v) * (pu.abs() * self.rated_v);
            ([squared(low_pu), squared(high_pu)], [impedance * per_volt * per_volt, current * per_volt, power])
        };
        let (real, reactive) = (of_part(|model| model.kw), of_part(|model| model.kvar));
        Piece { range_v2: [real.0[0].max(reactive.0[0]), real.0[1].min(reactive.0[1])], shares: [real.1, reactive.1] }
    }

    /// The squared volts between which the device draws constant power.
    fn constant_power_v2(&self) -> (f64, f64) {
        let squared = |pu: f64| (pu * self.rated_v) * (pu * self.rated_v);
        match self.band {
            _ if self.model != VoltageModel::default() => (0.0, 0.0),
            Some(band) if band.cutoff_pu > 0.0 => (0.0, 0.0),
            Some(band) => (squared(band.min_pu.max(band.low_pu)), squared(band.max_pu)),
            None => (0.0, f64::INFINITY),
        }
    }
}

/// A device's law while its squared volts are above the first end of a range and not above the second. Its admittance
/// for each watt, and for each var, is then `shares[0] + shares[1] / volts + shares[2] / volts²`. A law that has no such
/// form gets an empty range, and shares that hold only at the voltage that was asked for.
pub(super) struct Piece {
    pub(super) range_v2: [f64; 2],
    pub(super) shares: [[f64; 3]; 2],
}

/// The shares of constant impedance, current and power, or else the exponent.
#[inline(always)]
fn zip_shares(law: PowerLaw) -> Result<[f64; 3], f64> {
    match law {
        PowerLaw::ConstantImpedance => Ok([1.0, 0.0, 0.0]),
        PowerLaw::ConstantCurrent => Ok([0.0, 1.0, 0.0]),
        PowerLaw::ConstantPower => Ok([0.0, 0.0, 1.0]),
        PowerLaw::Zip { impedance, current, power } => Ok([impedance, current, power]),
        PowerLaw::Exponent(exponent) => Err(exponent),
    }
}

#[inline(always)]
fn response(law: PowerLaw, v: f64) -> (f64, f64) {
    let [impedance, current, power] = match zip_shares(law) {
        _ if law == PowerLaw::ConstantImpedance => return (1.0, 0.0),
        Ok(shares) => shares,
        Err(exponent) => {
            let value = libm::pow(v, exponent - 2.0);
            return (value, (exponent - 2.0) * value / v);
        }
    };
    let inverse = 1.0 / v;
    (impedance + (current + power * inverse) * inverse, -(current + 2.0 * power * inverse) * inverse * inverse)
}

/// One phase of a load or generator.
#[derive(Clone, Debug)]
pub(super) struct Draw {
    pub(super) nodes: [u32; 2],
    /// The conjugate of the power drawn at rated voltage.
    pub(super) power: Complex,
    /// The part of its admittance that is in the factorised matrix.
    pub(super) in_matrix: Complex,
    /// The rest of its current, as last injected.
    pub(super) excess_a: Complex,
    pub(super) supplied: bool,
    constant_power_v2: (f64, f64),
    law: u32,
}

impl Draw {
    pub(super) fn across(&self, volts: &[Complex]) -> Complex {
        volts[self.nodes[0] as usize] - volts[self.nodes[1] as usize]
    }

    /// The current that the matrix does not account for, with power scaled by `share`.
    #[inline(always)]
    fn excess_at(&self, across: Complex, share: f64, laws: &[Law]) -> Complex {
        let squared = across.norm_sqr();
        let admittance = if self.constant_power_v2.0 < squared && squared <= self.constant_power_v2.1 {
            self.power * (share / squared)
        } else {
            laws[self.law as usize].admittance_siemens(self.power, squared.sqrt()).0 * share
        };
        (admittance - self.in_matrix) * across
    }

    /// The row, column and sign of each matrix entry to which an admittance between its nodes adds.
    pub(super) fn corners(&self) -> [(u32, u32, f64); 4] {
        let [a, b] = self.nodes;
        [(a, a, 1.0), (a, b, -1.0), (b, a, -1.0), (b, b, 1.0)]
    }

    /// Adds to the currents that flow into nodes the effect of drawing `current`.
    pub(super) fn take(&self, current: Complex, into_nodes: &mut [Complex]) {
        into_nodes[self.nodes[0] as usize] -= current;
        // The ground is the last node. Skipping it spares every load a wait for the one before.
        if self.nodes[1] as usize + 1 < into_nodes.len() {
            into_nodes[self.nodes[1] as usize] += current;
        }
    }
}

/// Generators on the same nodes that hold their voltage together.
#[derive(Clone, Debug)]
pub(super) struct Hold {
    /// The phases of the first of them, which carries all their reactive power.
    pub(super) draws: Range<usize>,
    pub(super) target_v: f64,
    /// Reactive power drawn: the least, the most, and at present.
    pub(super) limits_var: (f64, f64),
    pub(super) drawn_var: f64,
    pub(super) at_limit: bool,
}

/// Every load and generator of the network, then the attached loads.
#[derive(Clone, Debug, Default)]
pub(super) struct Demand {
    pub(super) draws: Vec<Draw>,
    pub(super) holds: Vec<Hold>,
    /// The draws of each device.
    pub(super) devices: Vec<Range<usize>>,
    laws: Vec<Law>,
}

impl Demand {
    pub(super) fn new(network: &Network, nodes: &Nodes) -> Self {
        let mut demand = Self::default();
        for (injection, sign) in signed_injections(network) {
            let law =
                Law { rated_v: injection.kv * 1e3, model: injection.model, band: injection.band, attached: false };
            let device = demand.add(law, injection.across.iter().map(|&across| nodes.pair(&injection.bus, across)));
            let kvar = if injection.holds_voltage.is_some() { 0.0 } else { injection.kvar };
            demand.set_power(device, Complex::new(injection.kw, kvar) * sign);
            demand.add_hold(device, injection, sign);
        }
        demand
    }

    fn add(&mut self, law: Law, phases: impl Iterator<Item = [u32; 2]>) -> usize {
        let (first, device) = (self.draws.len(), self.devices.len());
        self.draws.extend(phases.map(|nodes| Draw {
            nodes,
            power: ZERO,
            in_matrix: ZERO,
            excess_a: ZERO,
            supplied: false,
            constant_power_v2: law.constant_power_v2(),
            law: device as u32,
        }));
        self.laws.push(law);
        self.devices.push(first..self.draws.len());
        device
    }

    /// Adds a constant-power device that draws nothing yet.
    pub(super) fn add_attached(&mut self, phases: impl Iterator<Item = [u32; 2]>) -> usize {
        self.add(Law { rated_v: 1.0, attached: true, ..Law::default() }, phases)
    }

    fn add_hold(&mut self, device: usize, injection: &Injection, sign: f64) {
        let Some(hold) = injection.holds_voltage else { return };
        let ends = [hold.min_kvar.unwrap_or(f64::NEG_INFINITY), hold.max_kvar.unwrap_or(f64::INFINITY)];
        let [a, b] = ends.map(|kvar| kvar * sign * 1e3);
        let draws = self.devices[device].clone();
        let nodes = |draws: &Range<usize>| self.draws[draws.clone()].iter().map(|draw| draw.nodes);
        let target_v = hold.v_pu * injection.kv * 1e3;
        match self.holds.iter_mut().find(|other| nodes(&other.draws).eq(nodes(&draws))) {
            Some(other) => other.limits_var = (other.limits_var.0 + a.min(b), other.limits_var.1 + a.max(b)),
            None => self.holds.push(Hold {
                draws,
                target_v,
                limits_var: (a.min(b), a.max(b)),
                drawn_var: 0.0,
                at_limit: false,
            }),
        }
    }

    /// Sets the kW and kvar that a device draws at rated voltage, and says whether that is a change.
    #[inline]
    pub(super) fn set_power(&mut self, device: usize, kva: Complex) -> bool {
        let draws = &mut self.draws[self.devices[device].clone()];
        let power = kva.conj() * if draws.len() == 1 { 1e3 } else { 1e3 / draws.len() as f64 };
        let changed = draws[0].power != power;
        draws.iter_mut().for_each(|draw| draw.power = power);
        changed
    }

    /// Whether a draw is an impedance at low voltage, and so can stand on a node that no source reaches.
    pub(super) fn is_passive_when_low(&self, draw: &Draw) -> bool {
        self.laws[draw.law as usize]
            .band
            .is_some_and(|band| band.sag != Sag::Current && band.min_pu.max(band.low_pu) > 0.0)
    }

    /// The admittance to factorise for a draw: its whole rated one, or the part of its slope that is complex-linear.
    pub(super) fn admittance_to_factorise(&self, draw: &Draw, whole: bool) -> Complex {
        let law = Law { band: None, ..self.laws[draw.law as usize] };
        let (admittance, slope) = law.admittance_siemens(draw.power, law.rated_v);
        match whole {
            _ if law.attached => ZERO,
            true => admittance,
            false if law.model == VoltageModel::default() => ZERO,
            false => admittance + slope * law.rated_v / 2.0,
        }
    }

    /// Adds to `into_nodes` the currents that the matrix does not account for, with power scaled by `share`.
    pub(super) fn inject(&mut self, share: f64, volts: &[Complex], into_nodes: &mut [Complex]) {
        for draw in self.draws.iter_mut().filter(|draw| draw.supplied) {
            draw.excess_a = draw.excess_at(draw.across(volts), share, &self.laws);
            draw.take(draw.excess_a, into_nodes);
        }
        for hold in &self.holds {
            for draw in self.draws[hold.draws.clone()].iter_mut().filter(|draw| draw.supplied) {
                let current = hold.current_per_var(draw, volts) * hold.drawn_var;
                draw.excess_a += current;
                draw.take(current, into_nodes);
            }
        }
    }

    /// The piece of a draw's law that holds at these volts.
    pub(super) fn piece(&self, draw: &Draw, volts: f64) -> Piece {
        self.laws[draw.law as usize].piece(volts)
    }

    /// The derivative by voltage of a draw's own excess current.
    pub(super) fn slope(&self, draw: &Draw, share: f64, volts: &[Complex]) -> Block {
        let across = draw.across(volts);
        let size = magnitude(across);
        let (admittance, slope) = self.laws[draw.law as usize].admittance_siemens(draw.power * share, size);
        let conjugate = if size > 0.0 { slope * across * across / (2.0 * size) } else { ZERO };
        Block { direct: admittance + slope * size / 2.0 - draw.in_matrix, conjugate }
    }

    /// The derivative by voltage of each current that [`Self::inject`] adds.
    pub(super) fn slopes(&self, share: f64, volts: &[Complex]) -> impl Iterator<Item = (&Draw, Block)> {
        let own =
            self.draws.iter().filter(|draw| draw.supplied).map(move |draw| (draw, self.slope(draw, share, volts)));
        let held = self.holds.iter().flat_map(move |hold| {
            self.draws[hold.draws.clone()].iter().filter(|draw| draw.supplied).map(move |draw| {
                let conjugate = -hold.current_per_var(draw, volts) * hold.drawn_var / draw.across(volts).conj();
                (draw, Block { direct: ZERO, conjugate })
            })
        });
        own.chain(held)
    }

    /// The power that some draws take at `volts`: by the currents that were last injected if those `gave_volts`.
    pub(super) fn drawn_va(&self, draws: Range<usize>, volts: &[Complex], gave_volts: bool) -> Complex {
        let power = |draw: &Draw| {
            let across = draw.across(volts);
            let excess_a = if gave_volts { draw.excess_a } else { draw.excess_at(across, 1.0, &self.laws) };
            across * (excess_a + draw.in_matrix * across).conj()
        };
        self.draws[draws].iter().filter(|draw| draw.supplied).map(power).sum()
    }
}

impl Hold {
    pub(super) fn current_per_var(&self, draw: &Draw, volts: &[Complex]) -> Complex {
        Complex::new(0.0, -1.0 / self.draws.len() as f64) / draw.across(volts).conj()
    }

    pub(super) fn is_holding(&self, draws: &[Draw]) -> bool {
        !self.at_limit && draws[self.draws.clone()].iter().all(|draw| draw.supplied)
    }

    /// How far the held voltage is below its target.
    pub(super) fn shortfall_v(&self, draws: &[Draw], volts: &[Complex]) -> f64 {
        self.target_v - self.mean(draws, |draw| magnitude(draw.across(volts)))
    }

    /// How far the held voltage rises when the nodes move by `change`.
    pub(super) fn rise_v(&self, draws: &[Draw], volts: &[Complex], change: &[Complex]) -> f64 {
        self.mean(draws, |draw| magnitude_change(draw.across(volts), draw.across(change)))
    }

    fn mean(&self, draws: &[Draw], value: impl Fn(&Draw) -> f64) -> f64 {
        draws[self.draws.clone()].iter().map(value).sum::<f64>() / self.draws.len() as f64
    }
}

/// Loads and then generators, in the order of [`Demand::devices`], each with the sign that makes its power a draw.
pub(super) fn signed_injections(network: &Network) -> impl Iterator<Item = (&Injection, f64)> {
    network.loads.iter().map(|load| (load, 1.0)).chain(network.generators.iter().map(|generator| (generator, -1.0)))
}
