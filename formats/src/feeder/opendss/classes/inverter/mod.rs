//! `PVSystem` and `Storage`, which are sources of direct current behind an inverter, and their controls.

mod control;
mod settings;
mod solar;
mod storage;
mod storage_controller;
mod supervision;

pub(super) use control::{CONTROL_PROPERTIES, InvControl};
pub(super) use settings::DYNAMICS;
pub(super) use solar::{SOLAR_PROPERTIES, Solar};
pub(super) use storage::{STORAGE_PROPERTIES, Storage};
pub(super) use storage_controller::{CONTROLLER_PROPERTIES, StorageController};
pub(crate) use supervision::Plants;
