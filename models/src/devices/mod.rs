//! The kinds of user. A new one is a file here and a line in [`register`].

mod base_load;
mod battery;
#[cfg(test)]
mod bench;
mod coasting;
mod device;
mod ev_charger;
mod flexible;
mod solar;
mod thermal;
mod turn;
mod utility;

pub(crate) use coasting::Coasting;
pub use device::{Device, DeviceSettings, Response, Service, Signal};

use crate::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add_device::<flexible::Settings>("Flexible");
    registry.add_device::<base_load::Settings>("BaseLoad");
    registry.add_device::<ev_charger::Settings>("EvCharger");
    registry.add_device::<thermal::HeatPump>("HeatPump");
    registry.add_device::<thermal::AirConditioner>("AirConditioner");
    registry.add_device::<thermal::WaterHeater>("WaterHeater");
    registry.add_device::<battery::Settings>("Battery");
    registry.add_device::<solar::Settings>("Solar");
}
