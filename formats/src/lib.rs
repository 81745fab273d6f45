//! Readers of other tools' files: feeders and time series.

pub mod text;
