//! The codes. A new one is a file here and a line in `setup/registry.rs`.

use crate::protocol::Heard;

pub(crate) mod adaptive;
pub(crate) mod aimd;
pub(crate) mod least_laxity;
pub(crate) mod planner;
pub(crate) mod real_valued;
pub(crate) mod ripple;
pub(crate) mod time_invariant;
pub(crate) mod time_varying;
pub(crate) mod tracking;
pub(crate) mod turns;
pub(crate) mod uncontrolled;

/// The price after a step down that is taken only on a 1.
#[inline(always)]
fn stepped(price: f64, step: f64, heard: Heard) -> f64 {
    gridbit_engine::vector::larger(price - if heard == Heard::One { step } else { 0.0 }, 0.0)
}
