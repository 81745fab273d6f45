//! Settings written in RON, and plain words for what is wrong with them.
//!
//! Text is first checked for its grammar, so that a slip of the pen is named as such. What `ron` then refuses is a
//! mismatch of types, which becomes a [`Problem`] at the path of the value.

mod mismatch;
mod names;
mod per_user;
mod problem;
mod raw;
mod read;
#[doc(hidden)]
pub mod syntax;
#[cfg(test)]
mod tests;

pub use names::{did_you_mean, excerpt, nearest, unknown_name};
pub use per_user::PerUser;
pub use problem::Problem;
pub use raw::Raw;
