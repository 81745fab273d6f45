//! Loads that keep a store of heat near a set point. Each is one node, stepped exactly:
//!
//! ```text
//! C dT/dt = (ambient - T) / R + cop x power
//! ```
//!
//! A cooler is a heater with the sign of every temperature turned, so "warm" here always means "well served".

mod room;
mod switch;
#[cfg(test)]
mod tests;
mod water_heater;

use gridbit_engine::{Stream, Time};
pub(super) use room::{AirConditioner, HeatPump};
use switch::{LockOuts, Switch};
pub(super) use water_heater::Settings as WaterHeater;

use super::Service;
use super::turn::Rank;
use crate::vector::larger;
use crate::{Allowed, Sampler, figure};

const TEMPERATURE_C: Allowed = Allowed::between(-90.0, 100.0);
const DEADBAND_K: Allowed = Allowed::between(0.001, 50.0);
/// Unless the scenario says otherwise, comfort ends this far beyond the thermostat's band.
const COMFORT_MARGIN_K: f64 = 0.5;

/// What one user's store is made of.
#[derive(Clone, Copy)]
struct Design {
    power_kw: f64,
    floor_kw: f64,
    cop: f64,
    resistance_k_per_kw: f64,
    capacity_kwh_per_k: f64,
    /// The thermostat calls below the first and is satisfied above the second.
    band_c: (f64, f64),
    comfort_c: f64,
}

impl Design {
    /// A temperature, and whether the thermostat calls, at a random moment of steady cycling.
    fn steady_state(&self, ambient_c: f64, resistance_k_per_kw: f64, stream: &mut Stream) -> (f64, bool) {
        let (low_c, high_c) = self.band_c;
        let hottest_c = ambient_c + self.cop * self.power_kw * resistance_k_per_kw;
        if ambient_c >= low_c || hottest_c <= high_c {
            return (stream.uniform(low_c, high_c), ambient_c < low_c);
        }
        // Both in time constants.
        let running = libm::log1p((high_c - low_c) / (hottest_c - high_c));
        let resting = libm::log1p((high_c - low_c) / (low_c - ambient_c));
        match stream.uniform(-resting, running) {
            run if run >= 0.0 => (low_c - (hottest_c - low_c) * libm::expm1(-run), true),
            rest => (high_c + (high_c - ambient_c) * libm::expm1(rest), false),
        }
    }
}

/// Refuses a comfort limit that the thermostat itself would cross. `sign` turns temperatures back for the message.
fn check_comfort(designs: &[Design], sign: f64, sampler: &mut Sampler) {
    if let Some(design) = designs.iter().find(|design| design.comfort_c > design.band_c.0) {
        let [comfort_c, start_c] = [design.comfort_c, design.band_c.0].map(|value_c| figure(sign * value_c));
        let cause = format!("comfort ends at {comfort_c} °C, but the thermostat starts only at {start_c} °C");
        sampler.refuse("comfort_c", cause, "move `comfort_c` away from the set point, or narrow `deadband_k`");
    }
}

/// One user's store, its thermostat, and the comfort that it has given.
#[derive(Clone)]
struct Store {
    switch: Switch,
    temperature_c: f64,
    /// The share of the way to its final temperature that it goes in a tick.
    settling: f64,
    rise_k_per_kw: f64,
    band_c: (f64, f64),
    comfort_c: f64,
    /// Ease is 0 where comfort ends and 1 where the thermostat is satisfied.
    ease_per_k: f64,
    deepest_k: f64,
    kelvin_ticks: f64,
    uncomfortable_ticks: u32,
    ticks: u32,
}

impl Store {
    fn new(design: &Design, (temperature_c, is_calling): (f64, bool), rank: Rank, tick: Time) -> Self {
        let mut store = Self {
            switch: Switch::new(design.power_kw, design.floor_kw, rank, is_calling),
            temperature_c,
            settling: -libm::expm1(-tick.hours() / (design.resistance_k_per_kw * design.capacity_kwh_per_k)),
            rise_k_per_kw: design.cop * design.resistance_k_per_kw,
            band_c: design.band_c,
            comfort_c: design.comfort_c,
            ease_per_k: 1.0 / (design.band_c.1 - design.comfort_c),
            deepest_k: 0.0,
            kelvin_ticks: 0.0,
            uncomfortable_ticks: 0,
            ticks: 0,
        };
        store.read_thermostat();
        store.switch.offer(Time::ZERO, store.ease(), 0.0);
        store
    }

    /// Moves the temperature over one tick.
    #[inline(always)]
    fn heat(&mut self, ambient_c: f64, drawn_kw: f64) {
        self.temperature_c += (ambient_c + self.rise_k_per_kw * drawn_kw - self.temperature_c) * self.settling;
    }

    /// Ends a tick: books the comfort, and works out what the user may draw in the next.
    #[inline(always)]
    fn settle(&mut self, now: Time, drawn_kw: f64, lock_outs: &LockOuts) {
        let depth_k = self.comfort_c - self.temperature_c;
        self.ticks += 1;
        if depth_k > 0.0 {
            self.uncomfortable_ticks += 1;
            self.kelvin_ticks += depth_k;
            self.deepest_k = larger(self.deepest_k, depth_k);
        }
        self.switch.follow(now, drawn_kw, lock_outs);
        self.read_thermostat();
        self.switch.offer(now, self.ease(), drawn_kw);
    }

    #[inline(always)]
    fn read_thermostat(&mut self) {
        let is_calling = &mut self.switch.is_calling;
        *is_calling = (self.temperature_c < self.band_c.0) | (*is_calling & (self.temperature_c < self.band_c.1));
    }

    #[inline(always)]
    fn ease(&self) -> f64 {
        (self.temperature_c - self.comfort_c) * self.ease_per_k
    }

    fn service(&self, tick: Time) -> Service {
        if self.ticks == 0 {
            return Service::default();
        }
        Service {
            served_share: Some(1.0 - f64::from(self.uncomfortable_ticks) / f64::from(self.ticks)),
            discomfort_s: Some((tick * u64::from(self.uncomfortable_ticks)).secs()),
            discomfort_depth_k: Some(self.deepest_k),
            discomfort_kelvin_hours: Some(self.kelvin_ticks * tick.hours()),
            ..Service::default()
        }
    }
}
