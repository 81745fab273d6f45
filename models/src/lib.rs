//! The models of Gridbit: feeders, users, codes, channel, meters and detector, and the stages that run them.
//!
//! This crate reads no files and prints nothing. It is an inner part of the `gridbit` package, and only what that
//! package re-exports is stable. `docs/architecture.md` has the order of its modules: each uses only earlier ones.

pub mod channel;
pub mod check;
mod codes;
pub mod control;
mod detector;
mod devices;
pub mod feeder;
pub mod guarantee;
pub mod heat;
pub mod metering;
pub mod optimum;
pub mod protection;
pub mod protocol;
pub mod setup;
pub mod simulation;
pub mod tolerance;
pub mod users;
