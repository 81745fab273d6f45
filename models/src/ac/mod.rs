//! Alternating-current feeders: a [`Network`] as plain data, and the power flow that solves it.

mod network;

pub use network::*;
