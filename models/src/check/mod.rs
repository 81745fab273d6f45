//! Turns settings into checked values: numbers within their ranges, curves over the run, and draws for each user.

mod allowed;
mod checker;
mod curve;
mod moment;
mod per_user;
mod sampler;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

pub use allowed::Allowed;
pub use checker::{Checker, Findings, Profiles, Quantity, Remark};
pub use curve::Curve;
pub(crate) use moment::{Due, Moment};
pub use per_user::PerUser;
pub use sampler::Sampler;
