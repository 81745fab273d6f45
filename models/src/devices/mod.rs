//! The kinds of user. A new one is a file here and a line in [`register`].

mod base_load;
mod device;
mod flexible;
mod utility;

pub use device::{Device, DeviceSettings, Response, Service, Signal};

use crate::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add_device::<flexible::Settings>("Flexible");
    registry.add_device::<base_load::Settings>("BaseLoad");
}
