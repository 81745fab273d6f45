//! Alternating-current feeders: a [`Network`] as plain data, and the [`PowerFlow`] that solves it.
//!
//! Inside, everything is in volts, amperes, siemens and volt-amperes. `docs/power-flow.md` describes the method.

mod algebra;
pub mod builtin;
mod flow;
mod network;
#[cfg(test)]
mod tests;

pub use algebra::{Complex, Dense};
pub(crate) use flow::Element;
pub use flow::{
    AssetKind, ControlMode, Failure, Limit, NodeName, NodeVoltage, PowerFlow, Sensitivity, Solution, SteeredLoad, Unit,
};
pub use network::*;
