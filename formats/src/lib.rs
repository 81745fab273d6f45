//! Readers of other tools' files: feeders, time series and lists of cars' visits.
//!
//! It is an inner part of the `gridbit` package, and only what that package re-exports is stable.

pub mod bundle;
pub mod caps;
pub mod feeder;
pub mod profile;
pub mod table;
pub mod text;
pub mod visits;
