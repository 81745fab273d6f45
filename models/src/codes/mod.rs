//! The codes. A new one is a file here and a line in [`register`].

mod adaptive;
mod aimd;
mod code;
mod planner;
mod protocol;
mod real_valued;
mod ripple;
mod time_invariant;
mod time_varying;
mod tracking;
mod uncontrolled;

pub use code::{Code, CodeSettings, Description, Facts, Heard, Proof, Proposal, Zone};
pub use protocol::Steering;
pub(crate) use protocol::{Message, Method, Protocol};

use crate::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add_code::<time_invariant::Settings>("TimeInvariant");
    registry.add_code::<time_varying::Settings>("TimeVarying");
    registry.add_code::<adaptive::Settings>("Adaptive");
    registry.add_code::<tracking::Settings>("Tracking");
    registry.add_code::<uncontrolled::Settings>("Uncontrolled");
    registry.add_code::<real_valued::Settings>("RealValued");
    registry.add_code::<aimd::Settings>("Aimd");
    registry.add_code::<ripple::Settings>("Ripple");
    registry.add_code::<planner::Settings>("Planner");
}

/// The price after a step down that is taken only on a 1.
#[inline(always)]
fn stepped(price: f64, step: f64, heard: Heard) -> f64 {
    crate::vector::larger(price - if heard == Heard::One { step } else { 0.0 }, 0.0)
}
