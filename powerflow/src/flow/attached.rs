//! Constant-power loads that a simulation adds to a network, and how the network responds to them.

use super::demand::{Demand, Draw};
use super::iteration::first_unbounded;
use super::{PowerFlow, Stale, Unsolved};
use crate::algebra::{Complex, ZERO, magnitude_change};
use crate::{NetworkError, Node};

/// A load that was attached to a [`PowerFlow`]. It means nothing to any other, except a clone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AttachedLoad {
    pub(super) device: usize,
    pub(super) kvar_per_kw: f64,
}

/// The first-order response to more attached load, with taps and capacitors held where they are.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The change of each quantity in [`PowerFlow::limits`].
    pub limited: Vec<f64>,
    /// The size of the change of the phasor behind each of them. It bounds `limited`, and unlike that it does not
    /// vanish where the present flow is at right angles to the new.
    pub limited_bound: Vec<f64>,
    /// The change of the voltage magnitude at each of [`PowerFlow::nodes`].
    pub v_pu: Vec<f64>,
    /// The change of the sources' real power, losses included.
    pub source_kw: f64,
    /// Each node's voltage, and its change.
    phasors_v: Vec<(Complex, Complex)>,
}

impl Sensitivity {
    /// The change of the voltage magnitude between two nodes, by their positions in [`PowerFlow::nodes`].
    pub fn volts_between(&self, nodes: [usize; 2]) -> f64 {
        let [a, b] = nodes.map(|node| self.phasors_v[node]);
        magnitude_change(a.0 - b.0, a.1 - b.1)
    }
}

impl PowerFlow {
    /// Attaches a load that shares its power equally among phases, each `across` two nodes of `bus`.
    ///
    /// `power_factor` is negative for a leading load. The load draws nothing until [`Self::set_kw`].
    pub fn attach(
        &mut self,
        bus: &str,
        across: &[(Node, Node)],
        power_factor: f64,
    ) -> Result<AttachedLoad, NetworkError> {
        let error = |cause: String, remedy: &str| NetworkError::new("bus", bus, cause, remedy);
        let index = self.bus_index(bus).ok_or_else(|| error("there is no such bus".into(), "correct the name"))?;
        if !(1e-3..=1.0).contains(&power_factor.abs()) {
            return Err(error(format!("a load's power factor is {power_factor}"), "give one above 0 and up to 1"));
        }
        if across.is_empty() || across.iter().any(|(a, b)| a == b) {
            return Err(error(
                "a load has no phase, or one from a node to itself".into(),
                "connect it across two nodes",
            ));
        }
        let find = |node| {
            self.nodes
                .find(index, node)
                .ok_or_else(|| error(format!("it has no node {node}"), "choose one that it has"))
        };
        let phases: Vec<_> =
            across.iter().map(|&(a, b)| Ok([find(a)?, find(b)?])).collect::<Result<_, NetworkError>>()?;
        let kvar_per_kw = (1.0 - power_factor * power_factor).sqrt() / power_factor;
        let device = self.demand.add_attached(phases.into_iter());
        self.admit(device);
        Ok(AttachedLoad { device, kvar_per_kw })
    }

    /// Sets what an attached load draws from the next solve on.
    #[inline]
    pub fn set_kw(&mut self, load: AttachedLoad, kw: f64) {
        if self.demand.set_power(load.device, Complex::new(kw, kw * load.kvar_per_kw)) {
            self.outdate(Stale::Voltages);
        }
    }

    /// Writes into `response` what happens, to first order, when each of `loads` rises by its kW.
    ///
    /// Give one load and 1 kW for its derivatives, or a zone's loads and weights for the zone's. It is exact for the
    /// present inputs, losses and voltage-dependent loads included; these are solved first if they have changed,
    /// without moving any control. The first call after a solve factorises the Jacobian, and the rest reuse it.
    pub fn sensitivity(&mut self, loads: &[(AttachedLoad, f64)], response: &mut Sensitivity) -> Result<(), Unsolved> {
        self.linearise()?;
        self.respond_on_core(loads);
        self.iteration.linear.spread(&self.matrix);
        let (volts, change) = (&self.iteration.volts, &self.iteration.linear.change);
        if let Some(node) = first_unbounded(change) {
            return Err(self.singular(node as u32));
        }

        response.limited.resize(self.rated.limits.len(), 0.0);
        response.limited_bound.resize(self.rated.limits.len(), 0.0);
        self.rated.differentiate(volts, change, &mut response.limited, &mut response.limited_bound);
        let nodes = self.nodes.base_v.iter().zip(volts).zip(change);
        response.v_pu.clear();
        response.v_pu.extend(nodes.map(|((base_v, &volts), &change)| magnitude_change(volts, change) / base_v));
        response.phasors_v.clear();
        response.phasors_v.extend(volts.iter().copied().zip(change.iter().copied()));
        response.source_kw = self.source_change_kw(|node| change[node]);
        Ok(())
    }

    /// Solves if need be, and factorises the Jacobian there.
    pub(super) fn linearise(&mut self) -> Result<(), Unsolved> {
        self.refresh()?;
        if !self.linearised {
            let outcome = self.iteration.linear.linearise(&self.matrix, &self.demand, 1.0, &self.iteration.volts);
            outcome.map_err(|worst| self.singular(worst.node))?;
            self.linearised = true;
        }
        Ok(())
    }

    /// Leaves in the linearisation's `change` how the core's voltages answer `loads`.
    pub(super) fn respond_on_core(&mut self, loads: &[(AttachedLoad, f64)]) {
        let (volts, linear) = (&self.iteration.volts, &mut self.iteration.linear);
        linear.change.fill(ZERO);
        for (draw, current_a) in self.demand.added_currents_a(loads, volts) {
            draw.take(current_a, &mut linear.change);
        }
        linear.respond(&self.matrix, &self.demand, volts, |_| 0.0);
    }

    pub(super) fn source_change_kw(&self, change_at: impl Fn(usize) -> Complex) -> f64 {
        let sources = self.elements.sources.iter();
        sources.map(|source| source.delivered_change_va(&self.iteration.volts, &change_at).re / 1e3).sum()
    }
}

impl Demand {
    /// Each live phase of `loads`, and the current that its share of their kW draws.
    pub(super) fn added_currents_a<'a>(
        &'a self,
        loads: &'a [(AttachedLoad, f64)],
        volts: &'a [Complex],
    ) -> impl Iterator<Item = (&'a Draw, Complex)> {
        loads.iter().flat_map(move |&(load, kw)| {
            let draws = &self.draws[self.devices[load.device].clone()];
            let power = Complex::new(kw, -kw * load.kvar_per_kw) * 1e3 / draws.len() as f64;
            draws.iter().filter(|draw| draw.supplied).map(move |draw| (draw, power / draw.across(volts).conj()))
        })
    }
}
