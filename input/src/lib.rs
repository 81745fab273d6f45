//! What every reader of users' input shares: RON settings and their error messages, and caps on size and memory.
//!
//! It is an inner part of the `gridbit` package, and only what that package re-exports is stable.

pub mod caps;
pub mod figure;
pub mod memory;
mod names;
mod problem;
pub mod settings;
mod visit;

pub use figure::figure;
pub use visit::Visit;
