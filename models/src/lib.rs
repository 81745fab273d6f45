//! The things that Gridbit simulates. Nothing here reads a file or prints.

pub mod ac;

pub use gridbit_engine::Time;
