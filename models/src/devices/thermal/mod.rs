//! Loads that keep a store of heat near a set point. Each is one node, stepped exactly:
//!
//! ```text
//! C dT/dt = (ambient - T) / R + cop x power
//! ```
//!
//! A cooler is a heater with the sign of every temperature turned, so "warm" here always means "well served".

mod room;
mod store;
mod switch;
#[cfg(test)]
mod tests;
mod water_heater;

use gridbit_engine::Stream;
use gridbit_input::figure;
pub(crate) use room::{AirConditioner, HeatPump};
use store::{Heated, Store};
use switch::LockOuts;
pub(crate) use water_heater::Settings as WaterHeater;

use crate::check::{Allowed, Sampler};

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
