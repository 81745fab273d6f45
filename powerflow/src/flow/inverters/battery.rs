//! A battery's energy, and how it dispatches itself.

use gridbit_engine::Time;

use crate::{Battery, Dispatch, Triggers};

/// Some thirty years. A battery that lasts longer has no time at which it stops.
const LONGEST_RUN_S: f64 = 1e9;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Store {
    pub(super) stored_kwh: f64,
    /// Negative to charge, and 0 to idle.
    pub(super) asked_kw: f64,
    storing_kw: f64,
    /// When it will be full, or down to its reserve.
    pub(super) due: Option<Time>,
}

impl Store {
    pub(super) fn new(battery: &Battery) -> Self {
        Self { stored_kwh: battery.stored_kwh, asked_kw: battery.kw, ..Self::default() }
    }

    fn end_kwh(&self, battery: &Battery) -> f64 {
        if self.storing_kw > 0.0 { battery.capacity_kwh } else { battery.reserve_kwh }
    }

    pub(super) fn run_at(&mut self, battery: &Battery, storing_kw: f64, now: Time) {
        self.storing_kw = if battery.can_give(-storing_kw, self.stored_kwh) { storing_kw } else { 0.0 };
        let left_s = (self.end_kwh(battery) - self.stored_kwh) / self.storing_kw * 3600.0;
        let ends = self.storing_kw != 0.0 && left_s < LONGEST_RUN_S;
        self.due = ends.then(|| now + Time::from_secs_f64(left_s).max(Time::from_nanos(1))).filter(|&due| due > now);
    }

    pub(super) fn advance(&mut self, battery: &Battery, since: Time, now: Time) {
        self.stored_kwh = match self.due {
            Some(due) if due <= now => self.end_kwh(battery),
            _ => self.stored_kwh + self.storing_kw * (now - since).hours(),
        };
    }

    /// `level` reads a shape, if shapes play.
    pub(super) fn dispatch(&mut self, battery: &Battery, level: Option<impl Fn(&String) -> f64>) {
        self.ask(battery, self.asked_kw);
        match battery.dispatch.as_ref().zip(level) {
            Some((Dispatch::Follow(shaped), level)) => self.ask(battery, shaped.scale * level(&shaped.shape)),
            Some((Dispatch::Triggers(triggers), level)) => self.trigger(battery, triggers, level),
            None => {}
        }
    }

    fn ask(&mut self, battery: &Battery, kw: f64) {
        self.asked_kw = if battery.can_give(kw, self.stored_kwh) { kw } else { 0.0 };
    }

    fn trigger(&mut self, battery: &Battery, triggers: &Triggers, read: impl Fn(&String) -> f64) {
        let level = triggers.shape.as_ref().map_or(1.0, &read);
        let goes_on = (self.asked_kw > 0.0 && triggers.discharge_above.is_none_or(|trigger| level >= trigger))
            || (self.asked_kw < 0.0 && triggers.charge_below.is_none_or(|trigger| level <= trigger));
        if goes_on {
            return;
        }
        let is_time = triggers.charge_window.as_ref().is_some_and(|window| read(window) > 0.0);
        let wishes = [
            (is_time, -triggers.charge_kw),
            (triggers.discharge_above.is_some_and(|trigger| level > trigger), triggers.discharge_kw),
            (triggers.charge_below.is_some_and(|trigger| level < trigger), -triggers.charge_kw),
        ];
        let wish = wishes.into_iter().find(|&(is_wished, kw)| is_wished && battery.can_give(kw, self.stored_kwh));
        self.asked_kw = wish.map_or(0.0, |(_, kw)| kw);
    }
}
