//! The things that Gridbit simulates. Nothing here reads a file or prints.

pub use gridbit_engine::Time;
