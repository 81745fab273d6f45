//! Gridbit tests codes that steer many loads with one broadcast bit a tick, and says whether any limit of the feeder
//! was overloaded, when, and why.
//!
//! A regression test runs a scenario and asserts on its [`Summary`]. If it fails, it prints the whole verdict.
//!
//! ```
//! gridbit::run("scenarios/guard.ron").unwrap().assert_no_overload();
//! ```
//!
//! [`Scenario`] changes values and seeds before a run, and [`plugin`] adds codes and load models.
//!
//! What these pages show keeps working in later releases. Items that are hidden from them may change. The only other
//! crate in the interface is `serde` 1.

#[doc(hidden)]
pub mod bridge;
pub mod cli;
mod document;
mod error;
mod examples;
mod expect;
mod output;
pub mod plugin;
mod run;
mod scenario;
pub mod studies;
mod summary;

pub use document::InputError;
pub use error::Error;
pub use scenario::Scenario;
pub use summary::{Check, Summary};

/// The parts of a [`Summary`] and a [`Check`].
pub mod results {
    pub use gridbit_models::control::Derived;
    pub use gridbit_models::feeder::{Across, Measured};
    pub use gridbit_models::guarantee::{Cause, Guarantee};
    pub use gridbit_models::protection::Heating;
    pub use gridbit_models::simulation::{Final, Optimum};
    pub use gridbit_models::users::Service;
    pub use gridbit_models::users::{GroupService, Services};

    pub use crate::expect::Judgement;
    pub use crate::summary::{Bounds, Limit, Overload, Trip};
}

const GRIDBIT_VERSION: &str = env!("CARGO_PKG_VERSION");

/// Runs the scenario in the file at `path`.
pub fn run(path: impl AsRef<std::path::Path>) -> Result<Summary, Error> {
    Scenario::load(path)?.run()
}
