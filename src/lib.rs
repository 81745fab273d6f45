//! Gridbit stress-tests load control on power feeders. A supplier controls many loads with one broadcast bit in each
//! tick, and Gridbit says whether any limit of the feeder was exceeded, when, and why.
//!
//! # Run a scenario
//!
//! A [`Scenario`] describes the feeder, its users, the channel and the control code. Here 40 flexible loads share a
//! supply of 200 kW. A run gives a [`Summary`], which prints as the verdict of `gridbit run`.
//!
//! ```
//! let text = r#"Scenario(
//!     version: 1, seed: 1, tick: "1s", duration: "15min",
//!     supplier: (capacity_kw: 200, max_price: 15, code: TimeInvariant(epsilon_kw: 1)),
//!     users: [Flexible(count: 40, utility: Quadratic(demand_kw: Uniform(5, 15)), max_kw: 15)],
//! )"#;
//! let summary = gridbit::Scenario::from_text("first.ron", text).run()?;
//! println!("{summary}");
//! assert_eq!(summary.overloads, 0);
//! # Ok::<(), gridbit::Error>(())
//! ```
//!
//! # Find out why a limit was exceeded
//!
//! `scenarios/latency.ron` is the same scenario with bits that take five seconds to arrive. An overload is a result and
//! not an [`Error`]: the summary names the limit, the cause and a remedy.
//!
//! ```
//! let summary = gridbit::run("scenarios/latency.ron")?;
//! let overload = summary.first_overload.expect("late bits overload the source");
//! assert!(overload.load_kw > overload.capacity_kw);
//! println!("`{}`: {}; {}", overload.limit, overload.cause.reason, overload.cause.remedy);
//! # Ok::<(), gridbit::Error>(())
//! ```
//!
//! # Fix it, and keep it as a regression test
//!
//! [`Scenario::set`] changes one value, as `--set` does. The guard counts the load that is already on its way.
//! [`Scenario::check`] says, without running, whether the code's proof covers the scenario. A failed assertion prints
//! the whole verdict.
//!
//! ```
//! let guarded = gridbit::Scenario::load("scenarios/latency.ron")?.set("supplier.guard", "Auto")?;
//! assert!(guarded.check()?.guarantee.holds);
//! for seed in 0..5 {
//!     guarded.clone().with_seed(seed).run()?.assert_no_overload();
//! }
//! # Ok::<(), gridbit::Error>(())
//! ```
//!
//! A code can avoid every overload by serving nobody. So put an expectation of service, such as
//! `Utilisation(at_least: 0.8)`, in the scenario's `expect` list, and call [`Summary::assert_passed`].
//!
//! # Where to go next
//!
//! - [`Scenario::run_into`] writes the time series, the violations and an HTML report.
//! - [`studies`] sweeps over values and seeds, searches for failures, and compares codes.
//! - [`plugin`] adds your own codes and load models.
//! - The manual, in the package's `docs` folder, describes every field of a scenario.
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
mod interrupt;
mod output;
pub mod plugin;
mod run;
mod scenario;
pub mod studies;
mod summary;
mod timing;

pub use document::InputError;
pub use error::Error;
pub use scenario::Scenario;
pub use summary::{Check, Summary};

/// The parts of a [`Summary`] and a [`Check`].
pub mod results {
    pub use gridbit_models::control::{Derived, ZoneMembers};
    pub use gridbit_models::feeder::{Across, Measured};
    pub use gridbit_models::guarantee::{Cause, Guarantee};
    pub use gridbit_models::heat::{CableHeat, Temperatures, TransformerHeat};
    pub use gridbit_models::protection::Heating;
    pub use gridbit_models::simulation::{Final, Optimum};
    pub use gridbit_models::tolerance::ToleranceBreach;
    pub use gridbit_models::users::Service;
    pub use gridbit_models::users::{GroupService, Services};

    pub use crate::summary::{Bounds, Excursion, Judgement, Limit, Overload, OverloadEvent, Trip};
}

const GRIDBIT_VERSION: &str = env!("CARGO_PKG_VERSION");

/// Runs the scenario in the file at `path`.
pub fn run(path: impl AsRef<std::path::Path>) -> Result<Summary, Error> {
    Scenario::load(path)?.run()
}
