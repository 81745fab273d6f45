//! Readers of other tools' files: feeders and time series.
//!
//! It is an inner part of the `gridbit` package, and only what that package re-exports is stable.

pub mod bundle;
pub mod feeder;
pub mod limits;
pub mod profile;
pub mod table;
pub mod text;
