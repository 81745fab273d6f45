//! Settings written in RON, and plain words for what is wrong with them.
//!
//! Text is first checked for its grammar, so that a typing mistake is named as such. What `ron` then refuses is a
//! mismatch of types, which becomes a [`Problem`] at the path of the value.

mod mismatch;
mod raw;
mod read;
#[doc(hidden)]
pub mod syntax;

pub use crate::names::{choices, did_you_mean, excerpt, fits, nearest};
pub use crate::problem::{Problem, unknown_name};
pub use mismatch::nested;
pub use raw::Raw;
