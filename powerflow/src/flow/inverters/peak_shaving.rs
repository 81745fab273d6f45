//! Storage controls: each round shares the error at the monitored element among the batteries.

use std::collections::HashMap;

use super::super::{Element, PowerFlow};
use super::UnitState;
use crate::{Charging, Inverter, Network, PhaseChoice, StorageControl};

/// A request that moves by less than this share of the inverter's rating is no action.
const LEAST_MOVE: f64 = 1e-5;

#[derive(Clone, Debug)]
pub(super) struct Fleet {
    monitored: Element,
    /// Each battery's place among the inverters, and its share of a correction.
    members: Vec<(usize, f64)>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FleetState {
    /// Whether the batteries ran out, and have not yet been charged enough to discharge again.
    is_spent: bool,
    /// Whether timed charging has begun in the present window.
    is_inhibited: bool,
    is_window_open: bool,
    was_window_open: bool,
}

impl FleetState {
    pub(super) fn end_step(&mut self) {
        self.was_window_open = self.is_window_open;
    }
}

impl Fleet {
    pub(super) fn all_of(network: &Network) -> Vec<Self> {
        let units: HashMap<_, _> = network.inverters.iter().map(|it| &it.generator).zip(0..).collect();
        let series = network.lines.len() + network.switches.len() + network.branches.len();
        let elements = (0..series).map(Element::Series).chain((0..).map(Element::Transformer));
        let names = network.element_ends().skip(network.sources.len()).map(|(name, _)| name);
        let elements: HashMap<_, _> = names.zip(elements).collect();
        let fleet = |control: &StorageControl| {
            let total: f64 = control.batteries.iter().map(|battery| battery.1).sum();
            let members = control.batteries.iter().map(|(name, weight)| (units[name], control.gain * weight / total));
            Self { monitored: elements[&control.monitors.element], members: members.collect() }
        };
        network.storage_controls.iter().map(fleet).collect()
    }

    /// Asks each battery for what `kw` makes of its place, share and output, and says whether that is a change.
    fn ask(&self, inverters: &[Inverter], units: &mut [UnitState], kw: impl Fn(usize, f64, f64) -> f64) -> bool {
        let mut changed = false;
        for (member, &(unit, share)) in self.members.iter().enumerate() {
            let (inverter, unit) = (&inverters[unit], &mut units[unit]);
            let before_kw = unit.store.asked_kw;
            unit.store.asked_kw = kw(member, share, unit.output.re).clamp(-inverter.max_kw, inverter.max_kw);
            unit.dispatch(inverter, None::<fn(&String) -> f64>);
            changed |= (unit.store.asked_kw - before_kw).abs() > LEAST_MOVE * inverter.kva;
        }
        changed
    }

    /// One round, in which `kw` flows into the monitored element. Says whether any battery was asked for a change.
    fn act(
        &self,
        control: &StorageControl,
        state: &mut FleetState,
        inverters: &[Inverter],
        units: &mut [UnitState],
        kw: f64,
    ) -> bool {
        let members = || self.members.iter().filter_map(|&(at, _)| Some((inverters[at].battery()?, &units[at])));
        let can_give = |kw: f64| members().any(|(battery, unit)| battery.can_give(kw, unit.store.stored_kwh));
        let (has_energy, has_room) = (can_give(1.0), can_give(-1.0));
        let is_discharging = members().any(|(_, unit)| !unit.offer.is_idle && unit.store.asked_kw > 0.0);
        let is_charging = members().any(|(_, unit)| !unit.offer.is_idle && unit.store.asked_kw < 0.0);
        let own_kw: f64 = if is_charging { members().map(|(_, unit)| unit.output.re).sum() } else { 0.0 };
        state.is_inhibited &= state.is_window_open;
        state.is_spent &= members().any(|(it, unit)| unit.store.stored_kwh < control.reset_share * it.capacity_kwh);
        if state.is_inhibited {
            return false;
        }

        let (excess_kw, margin_kw) = (kw - control.target.kw, control.target.band_kw / 2.0);
        // A peak that is only the batteries' own charging is not shaved.
        if is_discharging || (excess_kw + own_kw >= margin_kw && !state.is_spent) {
            if has_energy {
                let corrected = |_, share: f64, output_kw: f64| (output_kw + share * excess_kw).max(0.0);
                return excess_kw.abs() > margin_kw && self.ask(inverters, units, corrected);
            }
            state.is_spent = true;
        }
        match &control.charging {
            Some(Charging::UpTo(target)) if has_room => {
                let excess_kw = kw - target.kw;
                let corrected = |_, share: f64, output_kw: f64| (output_kw + share * excess_kw).min(0.0);
                let is_outside = excess_kw.abs() > target.band_kw / 2.0;
                is_outside && (is_charging || excess_kw < 0.0) && self.ask(inverters, units, corrected)
            }
            Some(Charging::Timed { kw, .. }) if state.is_window_open && !state.was_window_open => {
                if is_charging || !has_room {
                    return false;
                }
                (state.is_inhibited, state.is_spent) = (true, false);
                self.ask(inverters, units, |member, _, _| -kw[member])
            }
            _ => false,
        }
    }
}

impl PowerFlow {
    /// Lets the first storage control that wants a change make it, and gives its place.
    pub(super) fn shave_peaks(&mut self) -> Option<usize> {
        (0..self.inverters.fleets.len()).find(|&at| {
            let control = &self.network.storage_controls[at];
            let kw = self.monitored_kw(self.inverters.fleets[at].monitored, control);
            let super::Inverters { fleets, present, shape_by_name, plays_shapes, .. } = &mut self.inverters;
            let is_open = |window: &String| self.network.shapes[shape_by_name[window]].value_at(self.now) > 0.0;
            present.fleets[at].is_window_open = *plays_shapes && control.window().is_some_and(is_open);
            fleets[at].act(control, &mut present.fleets[at], &self.network.inverters, &mut present.units, kw)
        })
    }

    fn monitored_kw(&self, element: Element, control: &StorageControl) -> f64 {
        let (volts, end) = (&self.iteration.volts, control.monitors.end);
        let (mut phases_kw, mut total_kw) = ([None; 3], 0.0);
        let mut add = |node: u32, current_a: crate::Complex| {
            let kw = (volts[node as usize] * current_a.conj()).re / 1e3;
            total_kw += kw;
            if let Some(name) = self.nodes.names.get(node as usize).filter(|name| name.node <= 3) {
                *phases_kw[usize::from(name.node) - 1].get_or_insert(0.0) += kw;
            }
        };
        match element {
            Element::Series(index) => {
                let series = &self.elements.series[index];
                let terminals = end * series.half()..(end + 1) * series.half();
                terminals.for_each(|at| add(series.nodes[at], series.current_a(at, volts)));
            }
            Element::Transformer(index) => {
                for unit in &self.elements.transformers[index].phases {
                    [end, end + unit.half()].into_iter().for_each(|at| add(unit.nodes[at], unit.current_a(at, volts)));
                }
            }
            Element::Source(_) => unreachable!("validation refuses a control that monitors a source"),
        }
        let phases = || phases_kw.into_iter().flatten();
        let by_size = |a: &f64, b: &f64| a.abs().total_cmp(&b.abs());
        let phase_kw = match control.phase {
            PhaseChoice::At(phase) => phases().nth(phase),
            PhaseChoice::Max => phases().max_by(by_size),
            PhaseChoice::Min => phases().min_by(by_size),
            PhaseChoice::Mean => None,
        };
        phase_kw.map_or(total_kw, |kw| kw * phases().count() as f64)
    }
}
