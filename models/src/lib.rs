//! The models of Gridbit: users, codes, channel, meters, feeder and detector, and the systems that run them.
//!
//! This crate reads no files and prints nothing. It is an inner part of the `gridbit` package, and only what that
//! package re-exports is stable.

pub mod ac;
mod allowed;
mod bisect;
pub mod channel;
mod checker;
pub mod codes;
mod curve;
pub mod detector;
pub mod devices;
pub mod events;
pub mod feeder;
pub mod figure;
pub mod limits;
pub mod memory;
pub mod meter;
mod metering;
mod moment;
mod optimum;
pub mod proof;
pub mod protection;
mod registry;
mod sampler;
pub mod settings;
pub mod simulation;
mod supplier;
#[cfg(test)]
mod testing;
pub mod users;
mod vector;

pub use allowed::Allowed;
pub use checker::{Checker, Findings, Profiles, Quantity, Remark, Visit};
pub use curve::Curve;
pub use figure::figure;
pub use gridbit_engine::{Clock, Leg, ParseTimeError, Stream, Time, WallTime};
pub use metering::Zones;
pub use registry::Registry;
pub use sampler::Sampler;
