//! Runs solar plant and batteries through time.
//!
//! Each solve starts from the state that the last true solve left, so a trial spends no energy.

mod battery;
mod curves;
mod peak_shaving;

use std::collections::HashMap;

use gridbit_engine::Time;

use super::nodes::Nodes;
use super::{ControlMode, PowerFlow, Stale, Unsolved};
use crate::algebra::{Complex, ZERO};
use crate::{Inverter, Network, NetworkError, Offer, Supply};
use battery::Store;
use curves::Responder;
use peak_shaving::{Fleet, FleetState};

/// Clipping and cut-in bend a ramp between its corners, so a ramp that feeds an inverter is followed in these steps.
const RAMP_STEP_NS: u64 = 60_000_000_000;

#[derive(Clone, Debug, Default)]
pub(super) struct Inverters {
    /// The place of each among the demand's devices.
    devices: Vec<usize>,
    responders: Vec<Responder>,
    fleets: Vec<Fleet>,
    /// The places in the network's list of the shapes that inverters follow.
    shape_by_name: HashMap<String, usize>,
    /// Each of those, and its value at the time that was last set.
    levels: Vec<(usize, f64)>,
    plays_shapes: bool,
    has_battery: bool,
    /// Whether the responders' sensitivities belong to the present matrix.
    pub(super) is_probed: bool,
    committed: State,
    present: State,
}

#[derive(Clone, Debug, Default)]
struct State {
    /// None before the first solve.
    at: Option<Time>,
    units: Vec<UnitState>,
    fleets: Vec<FleetState>,
}

#[derive(Clone, Copy, Debug)]
struct UnitState {
    offer: Offer,
    /// The kW and kvar that it delivers.
    output: Complex,
    /// The voltage that its curves last answered.
    sensed_pu: Option<f64>,
    store: Store,
}

impl State {
    fn assign(&mut self, other: &Self) {
        self.at = other.at;
        self.units.clone_from(&other.units);
        self.fleets.clone_from(&other.fleets);
    }

    fn next_due(&self) -> Option<Time> {
        self.units.iter().filter_map(|unit| unit.store.due).min()
    }
}

impl UnitState {
    fn new(inverter: &Inverter) -> Self {
        let store = inverter.battery().map(Store::new).unwrap_or_default();
        Self { offer: Offer { kw: 0.0, is_on: true, is_idle: false }, output: ZERO, sensed_pu: None, store }
    }

    /// Takes up what the sun, or the battery's dispatch, now offers. `level` reads a shape, if shapes play.
    fn dispatch(&mut self, inverter: &Inverter, level: Option<impl Fn(&String) -> f64>) {
        self.offer = match &inverter.supply {
            Supply::Panels(panels) => {
                let read = |shape: &Option<String>| Some(level.as_ref()?(shape.as_ref()?));
                let temperature_c = read(&panels.temperature_shape).unwrap_or(panels.temperature_c);
                let sun = read(&panels.irradiance_shape).unwrap_or(1.0);
                inverter.solar_offer(panels, sun, temperature_c, self.offer.is_on)
            }
            Supply::Battery(battery) => {
                self.store.dispatch(battery, level);
                inverter.battery_offer(battery, self.store.asked_kw, self.store.stored_kwh, self.offer.is_on)
            }
        };
        self.output = inverter.output(self.offer, self.sensed_pu);
    }

    /// Sets the battery's course from `now` on, for which it delivers `ac_kw`.
    fn run_at(&mut self, inverter: &Inverter, ac_kw: f64, now: Time) {
        if let Some(battery) = inverter.battery() {
            self.store.run_at(battery, if self.offer.is_idle { 0.0 } else { inverter.storing_kw(battery, ac_kw) }, now);
        }
    }
}

impl Inverters {
    pub(super) fn new(network: &Network, nodes: &Nodes) -> Result<Self, NetworkError> {
        if network.inverters.is_empty() {
            return Ok(Self::default());
        }
        let devices: HashMap<_, _> = network.generators.iter().map(|it| &it.name).zip(network.loads.len()..).collect();
        let shapes: HashMap<_, _> = network.shapes.iter().map(|it| &it.name).zip(0..).collect();
        let shape_by_name: HashMap<_, _> = network.inverter_shapes().map(|it| (it.0.clone(), shapes[it.0])).collect();
        let controls = network.inverters.iter().enumerate().filter_map(|(unit, it)| Some((unit, it.control.as_ref()?)));
        let fleets = Fleet::all_of(network);
        let units = network.inverters.iter().map(UnitState::new).collect();
        let state = State { at: None, units, fleets: vec![FleetState::default(); fleets.len()] };
        let mut levels: Vec<_> = shape_by_name.values().map(|&shape| (shape, f64::NAN)).collect();
        levels.sort_unstable_by_key(|level| level.0);
        Ok(Self {
            devices: network.inverters.iter().map(|it| devices[&it.generator]).collect(),
            responders: controls.map(|(unit, it)| Responder::new(unit, it, nodes)).collect::<Result<_, _>>()?,
            has_battery: network.inverters.iter().any(|it| it.battery().is_some()),
            plays_shapes: false,
            is_probed: false,
            committed: state.clone(),
            present: state,
            fleets,
            shape_by_name,
            levels,
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.devices.is_empty()
    }

    /// Lets shapes play from now on, and says whether any that an inverter follows has changed.
    pub(super) fn play(&mut self, network: &Network, now: Time) -> bool {
        let mut changed = !std::mem::replace(&mut self.plays_shapes, true) && !self.is_empty();
        for (shape, level) in &mut self.levels {
            let value = network.shapes[*shape].value_at(now);
            changed |= std::mem::replace(level, value) != value;
        }
        changed
    }

    pub(super) fn next_shape_change(&self, network: &Network, now: Time) -> Option<Time> {
        let changes = self.levels.iter().filter_map(|&(shape, _)| {
            let shape = &network.shapes[shape];
            let corner = shape.next_corner(now)?;
            let step = Time::from_nanos((now.nanos() - now.nanos() % RAMP_STEP_NS).saturating_add(RAMP_STEP_NS));
            let ramps = now < step && step < corner && shape.value_at(step) != shape.value_at(now);
            Some(if ramps { step } else { corner })
        });
        changes.min()
    }

    /// When the next battery is full or empty.
    pub(super) fn next_due(&self) -> Option<Time> {
        self.committed.next_due()
    }

    /// Makes `present` the state at `now`. Over a leap in time, batteries live through each change on the way.
    fn bring_to(&mut self, network: &Network, now: Time) {
        self.present.assign(&self.committed);
        loop {
            let next = match self.present.at {
                _ if !self.has_battery => now,
                None => Time::ZERO,
                Some(at) => {
                    let change = self.plays_shapes.then(|| self.next_shape_change(network, at)).flatten();
                    change.into_iter().chain(self.present.next_due()).fold(now, Time::min).max(at)
                }
            };
            let since = self.present.at.replace(next).unwrap_or(next);
            let level = |shape: &String| network.shapes[self.shape_by_name[shape]].value_at(next);
            for (unit, inverter) in self.present.units.iter_mut().zip(&network.inverters) {
                inverter.battery().into_iter().for_each(|battery| unit.store.advance(battery, since, next));
                unit.dispatch(inverter, self.plays_shapes.then_some(level));
                unit.run_at(inverter, unit.output.re, next);
            }
            if next >= now {
                return;
            }
        }
    }
}

impl PowerFlow {
    /// The energy in each battery at the last solve, by its generator's name.
    pub fn stored_kwh(&self) -> impl Iterator<Item = (&str, f64)> {
        let units = self.network.inverters.iter().zip(&self.inverters.committed.units);
        units.filter(|(it, _)| it.battery().is_some()).map(|(it, unit)| (it.generator.as_str(), unit.store.stored_kwh))
    }

    /// Gives each inverter what it is offered at the present time.
    pub(super) fn start_inverters(&mut self) {
        if self.mode == ControlMode::Off {
            self.inverters.committed.units.iter_mut().for_each(|unit| unit.sensed_pu = None);
        }
        self.inverters.bring_to(&self.network, self.now);
        self.apply_outputs();
    }

    fn apply_outputs(&mut self) {
        let mut changed = false;
        for (unit, &device) in self.inverters.present.units.iter().zip(&self.inverters.devices) {
            changed |= self.demand.set_power(device, -unit.output);
        }
        if changed {
            self.outdate(Stale::Voltages);
        }
    }

    /// Lets the inverters' curves and the storage controls settle together.
    pub(super) fn settle_inverters(&mut self) -> Result<(), Unsolved> {
        for round in 1.. {
            self.follow_curves()?;
            let Some(control) = self.shave_peaks() else { break };
            if round == super::MOST_CONTROL_ROUNDS {
                let control = self.network.storage_controls[control].name.clone();
                return Err(Unsolved::Hunting { time: self.now, control });
            }
            self.apply_outputs();
            self.refresh()?;
        }
        Ok(())
    }

    /// Keeps the present state, and runs each battery on from it.
    pub(super) fn commit_inverters(&mut self, is_solved: bool) {
        let Inverters { present, committed, devices, .. } = &mut self.inverters;
        let units = present.units.iter_mut().zip(&self.network.inverters).zip(&*devices);
        for ((unit, inverter), &device) in units.filter(|((_, it), _)| is_solved && it.battery().is_some()) {
            // Outside its voltage band, or cut off, it does not deliver what it is set to.
            let drawn_va = self.iteration.drawn_va(&self.demand, self.demand.devices[device].clone());
            unit.run_at(inverter, -drawn_va.re / 1e3, present.at.unwrap_or(self.now));
        }
        present.fleets.iter_mut().for_each(FleetState::end_step);
        committed.assign(present);
    }
}
