//! What another program can put into a run as it goes. No guarantee covers any of it.

use std::collections::BTreeMap;

use gridbit_engine::Time;

use super::{Rest, Simulation, Stopped};
use crate::channel::Channel;
use crate::check::Curve;
use crate::feeder::{Feeder, FeederState};
use crate::guarantee::Breach;
use crate::protocol::Message;
use crate::users::Present;

#[derive(Default)]
pub(super) struct ExternalInputs {
    /// These two wait for the next tick.
    capacities_kw: BTreeMap<usize, f64>,
    base_load_kw: Option<f64>,
    /// By limit. Each holds until it is set again.
    readings_kw: BTreeMap<usize, f64>,
    has_set_values: bool,
    /// If the bits go through another program: the longest that one was away.
    longest_absence: Option<Time>,
}

impl ExternalInputs {
    pub(super) fn new(has_external_channel: bool) -> Self {
        Self { longest_absence: has_external_channel.then_some(Time::ZERO), ..Self::default() }
    }

    pub(super) fn breaches(&self) -> impl Iterator<Item = Breach> {
        let values = self.has_set_values.then(Breach::values_from_outside);
        self.longest_absence.map(Breach::bits_from_outside).into_iter().chain(values)
    }

    pub(super) fn carries_bits(&self) -> bool {
        self.longest_absence.is_some()
    }

    pub(super) fn has_readings(&self) -> bool {
        !self.readings_kw.is_empty()
    }

    #[inline]
    pub(super) fn reading_kw(&self, limit: usize) -> Option<f64> {
        self.readings_kw.get(&limit).copied()
    }

    /// What was set since the last tick takes effect.
    #[inline]
    pub(super) fn take_in(&mut self, feeder: &mut Feeder, state: &mut FeederState) {
        if !self.has_set_values {
            return;
        }
        while let Some((limit, capacity_kw)) = self.capacities_kw.pop_first() {
            feeder.limits[limit].capacity_kw = Curve::constant(capacity_kw);
        }
        if let Some(load_kw) = self.base_load_kw.take() {
            feeder.set_base_load(&Curve::constant(load_kw));
        }
        state.reread(feeder);
    }

    /// Whatever a reading shows beyond the run's own load counts as load until the next tick.
    #[inline]
    pub(super) fn trust_readings(&self, feeder: &mut Feeder, state: &mut FeederState, users: Present) {
        if !self.has_readings() {
            return;
        }
        state.sum_loads(feeder, &users);
        feeder.unmodelled_kw.clear();
        state.reread(feeder);
        for (&limit, &reading_kw) in &self.readings_kw {
            let own_kw = state.load_kw(limit).filter(|own_kw| reading_kw.abs() > own_kw.abs());
            feeder.unmodelled_kw.extend(own_kw.map(|own_kw| (limit, reading_kw - own_kw)));
        }
        state.reread(feeder);
    }
}

impl Simulation {
    /// Gives a limit in kW this capacity from the next tick on, in place of the scenario's.
    pub fn set_capacity_kw(&mut self, limit: usize, capacity_kw: f64) {
        self.external.capacities_kw.insert(limit, capacity_kw);
        self.external.has_set_values = true;
    }

    /// Replaces the scenario's `base_load_kw` from the next tick on.
    pub fn set_base_load_kw(&mut self, load_kw: f64) {
        self.external.base_load_kw = Some(load_kw);
        self.external.has_set_values = true;
    }

    /// Has the meter at one of the feeder's [summed limits](Feeder::summed_limits) measure this load from the next tick on.
    /// The detector judges it too, where it is more than the run's own.
    pub fn set_reading_kw(&mut self, limit: usize, load_kw: f64) {
        self.external.readings_kw.insert(limit, load_kw);
        self.external.has_set_values = true;
    }

    /// Does the first half of a [`step`](Self::step), so that the loads at the next tick can be read before it is solved,
    /// judged and metered. Says whether there is such a tick.
    pub fn move_loads(&mut self) -> Result<bool, Stopped> {
        self.reach_next_tick();
        if self.rest == Rest::LoadsMoved {
            self.state.sum_loads(&self.feeder, &self.users.present(&self.world));
        }
        self.check_loads()
    }

    /// Hands the channel the oldest bits that it lacks, one for each zone, or `None` if they were lost. They came back
    /// at `time`, and now have the scenario's own channel before them. The setup must have an external channel.
    pub fn bring_back(&mut self, time: Time, bits: Option<&[bool]>) {
        let Self { world, agenda, external, controls, .. } = self;
        let Some(channel) = controls.channel else { return };
        let channel = &mut channel.column_mut::<Channel>(world)[0];
        let messages: Option<Vec<Message>> = bits.map(|bits| bits.iter().copied().map(Message::Bit).collect());
        let time = time.max(agenda.now());
        let bit = channel.bring_back(time, messages.as_deref());
        external.longest_absence = external.longest_absence.max(bits.map(|_| time - agenda.tick * bit));
        for lane in channel.lanes_waiting_for(bit) {
            agenda.schedule_arrival(channel, lane);
        }
    }
}
