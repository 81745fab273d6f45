//! What another program can put into a run as it goes. No guarantee covers any of it.

use std::collections::BTreeMap;

use gridbit_engine::Time;

use super::grid::{Control, Grid, schedule_arrival};
use super::{Failure, Simulation, Stage};
use crate::Curve;
use crate::channel::Channel;
use crate::codes::Message;
use crate::proof::Breach;

#[derive(Default)]
pub(super) struct Outside {
    /// These two wait for the next tick.
    capacities_kw: BTreeMap<usize, f64>,
    base_load_kw: Option<f64>,
    /// By limit. Each holds until it is set again.
    pub(super) readings_kw: BTreeMap<usize, f64>,
    pub(super) has_set_values: bool,
    /// If the bits go through another program: the longest that one was away.
    pub(super) longest_detour: Option<Time>,
}

impl Outside {
    pub(super) fn new(has_detour: bool) -> Self {
        Self { longest_detour: has_detour.then_some(Time::ZERO), ..Self::default() }
    }

    pub(super) fn breaches(&self) -> impl Iterator<Item = Breach> {
        let values = self.has_set_values.then(Breach::values_from_outside);
        self.longest_detour.map(Breach::bits_from_outside).into_iter().chain(values)
    }
}

impl Simulation {
    /// Gives a limit in kW this capacity from the next tick on, in place of the scenario's.
    pub fn set_capacity_kw(&mut self, limit: usize, capacity_kw: f64) {
        self.grid.outside.capacities_kw.insert(limit, capacity_kw);
        self.grid.outside.has_set_values = true;
    }

    /// Replaces the scenario's `base_load_kw` from the next tick on.
    pub fn set_base_load_kw(&mut self, load_kw: f64) {
        self.grid.outside.base_load_kw = Some(load_kw);
        self.grid.outside.has_set_values = true;
    }

    /// Has the meter at a limit of a tree measure this load from the next tick on. The detector judges it too, where it
    /// is more than the run's own.
    pub fn set_reading_kw(&mut self, limit: usize, load_kw: f64) {
        self.grid.outside.readings_kw.insert(limit, load_kw);
        self.grid.outside.has_set_values = true;
    }

    /// Does the first half of a [`step`](Self::step) on a tree, so that the loads at the next tick can be read before
    /// it is judged and metered. Says whether there is such a tick.
    pub fn move_loads(&mut self) -> Result<bool, Failure> {
        self.reach_next_tick();
        let grid = &mut self.grid;
        if self.stage == Stage::LoadsMoved {
            grid.sum_steered();
        }
        self.check_loads()
    }

    /// Hands the channel the oldest bits that it lacks, one for each zone, or `None` if they were lost. They came back
    /// at `time`, and now have the scenario's own channel before them. The setup must have a detour.
    pub fn bring_back(&mut self, time: Time, bits: Option<&[bool]>) {
        let Grid { control: Control::Broadcast { channel, .. }, world, scheduler, outside, tick, .. } = &mut self.grid
        else {
            return;
        };
        let channel = &mut channel.column_mut::<Channel>(world)[0];
        let messages: Option<Vec<Message>> = bits.map(|bits| bits.iter().copied().map(Message::Bit).collect());
        let time = time.max(scheduler.now());
        let bit = channel.bring_back(time, messages.as_deref());
        outside.longest_detour = outside.longest_detour.max(bits.map(|_| time - *tick * bit));
        for lane in channel.lanes_waiting_for(bit) {
            schedule_arrival(scheduler, channel, lane);
        }
    }
}

impl Grid {
    fn sum_steered(&mut self) {
        self.users.totals_by_site(self.scheduler.now(), &mut self.detector.steered);
        self.feeder.gather(&mut self.detector.steered);
    }
}

/// A system: what was set since the last tick takes effect.
pub(super) fn take_in(grid: &mut Grid) {
    if !grid.outside.has_set_values {
        return;
    }
    while let Some((limit, capacity_kw)) = grid.outside.capacities_kw.pop_first() {
        grid.feeder.limits[limit].capacity_kw = Curve::constant(capacity_kw);
    }
    if let Some(load_kw) = grid.outside.base_load_kw.take() {
        grid.feeder.set_base_load(&Curve::constant(load_kw));
    }
    grid.conditions.read(&grid.feeder, &grid.protection.supply, Curve::at);
}

/// A system: whatever a reading shows beyond the run's own load counts as load until the next tick.
pub(super) fn trust_readings(grid: &mut Grid) {
    if grid.outside.readings_kw.is_empty() {
        return;
    }
    grid.sum_steered();
    grid.feeder.unmodelled_kw.clear();
    grid.conditions.read(&grid.feeder, &grid.protection.supply, Curve::at);
    for (&limit, &reading_kw) in &grid.outside.readings_kw {
        let own_kw = grid.detector.steered[limit].load_kw + grid.conditions.unsteered_kw[limit];
        if reading_kw.abs() > own_kw.abs() {
            grid.feeder.unmodelled_kw.push((limit, reading_kw - own_kw));
        }
    }
    grid.conditions.read(&grid.feeder, &grid.protection.supply, Curve::at);
}
