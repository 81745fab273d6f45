//! Whether a code's proof covers a scenario, and why a run overloaded.
//!
//! [`Exposure`] is the true worst case at each limit, [`GuardPlan`] is what the supplier believes of it, and
//! [`Guarantee`] compares the two with what the code's proof assumes.

mod beliefs;
mod cause;
mod exposure;
mod fall;
mod guarantee;
mod shortfall;

pub use beliefs::GuardSettings;
pub(crate) use beliefs::{Beliefs, GuardPlan};
pub use cause::Cause;
pub(crate) use cause::Scene;
pub(crate) use exposure::{Exposure, Terms};
pub use guarantee::Guarantee;
pub(crate) use guarantee::{Breach, Case};
pub(crate) use shortfall::Shortfall;
