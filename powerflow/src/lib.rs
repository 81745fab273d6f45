//! Alternating-current feeders: a [`Network`] as plain data, and the [`PowerFlow`] that solves it.
//!
//! It knows no user, code or scenario, and is an inner part of the `gridbit` package.
//!
//! Inside, everything is in volts, amperes, siemens and volt-amperes. `docs/power-flow.md` describes the method.

mod algebra;
pub mod builtin;
mod flow;
mod inverter_output;
mod network;
#[cfg(test)]
mod tests;

pub use algebra::{ABREAST, Complex, Dense, Lanes, each_lane};
pub use flow::{
    AssetKind, AttachedLoad, BankState, ControlMode, Limit, NodeName, NodeVoltage, PowerFlow, Sensitivity, Solution,
    Unit, Unsolved,
};
pub use flow::{Element, Opening, Parts, ResponseRoom, Responses, Twins};
pub use inverter_output::Offer;
pub use network::*;
