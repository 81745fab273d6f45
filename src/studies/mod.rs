//! Studies of many runs: [`Sweep`] counts failures over a grid of values and seeds, [`Hunt`] searches for a
//! failing case and shrinks it, [`Comparison`] sets codes side by side, [`Hosting`] finds how many users fit, and
//! [`MeterSiting`] where to meter.
//!
//! ```
//! use gridbit::Scenario;
//! use gridbit::studies::Sweep;
//!
//! let scenario = Scenario::load("scenarios/guard.ron")?;
//! let summary = Sweep::new(scenario).vary("channel.latency", "0s..8s:4s").seeds(5).run()?;
//! assert!(summary.passed, "{summary}");
//! # Ok::<(), gridbit::Error>(())
//! ```

pub(crate) mod attempt;
mod compare;
pub(crate) mod host;
mod hunt;
mod layout;
mod meters;
pub(crate) mod sweep;
mod values;
mod warnings;

pub use attempt::Verdict;
pub use compare::{ComparedCode, Comparison, ComparisonSummary};
pub use host::{Equipment, HostedCode, Hosting, HostingSummary, Spread, TriedSize};
pub use hunt::{Boundary, FailingCase, Hunt, HuntSummary, SearchedRange};
pub use meters::{MeterSiting, MeterSitingSummary, UnmeteredLimit};
pub use sweep::{Axis, Cell, FailedRun, Quantiles, RowFormat, Sweep, SweepSummary};

/// The version of the studies' summaries and files.
const FORMAT_VERSION: u32 = 1;
