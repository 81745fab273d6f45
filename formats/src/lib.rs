//! Readers of other tools' files: feeders and time series.

pub mod bundle;
pub mod feeder;
pub mod limits;
pub mod profile;
pub mod table;
pub mod text;
