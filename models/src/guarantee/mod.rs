//! Whether a code's proof covers a scenario, and why a run overloaded.
//!
//! [`WorstCase`] is the true worst case at each limit, [`GuardPlan`] is what the supplier believes of it, and
//! [`Guarantee`] compares the two with what the code's proof assumes.

mod cause;
mod clearing;
mod fall;
mod guard_plan;
mod hourly;
mod leeway;
mod premises;
mod shortfall;
mod trips;
mod worst_case;

pub use cause::Cause;
pub(crate) use cause::ViolationContext;
pub use guard_plan::GuardSettings;
pub(crate) use guard_plan::{Assumptions, GuardPlan, Reserve};
pub use premises::Guarantee;
pub(crate) use premises::{Breach, Case};
pub(crate) use shortfall::Shortfall;
pub(crate) use worst_case::{Terms, WorstCase};
