//! `gridbit compare`.

use std::path::PathBuf;

use super::progress::Progress;
use super::source::Source;
use super::{Status, show};
use crate::Error;
use crate::plugin::Registry;
use crate::studies::Comparison;

/// Run several codes on one scenario, with the same random draws, beside the central planner and the best schedule
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gridbit compare tracking.ron --code Turns Tracking Aimd \"Adaptive(epsilon_kw: 1)\""
)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The codes, as a scenario would have them
    #[arg(long, value_name = "CODE", num_args = 1.., required = true)]
    code: Vec<String>,
    /// Leave out the planner and the best schedule
    #[arg(long)]
    no_benchmarks: bool,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// Write the report, the summary, and each code's results, into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Arguments {
    pub(super) fn execute(self, registry: Registry) -> Result<Status, Error> {
        let comparison = Comparison::new(self.source.load(registry)?);
        let comparison = if self.no_benchmarks { comparison.without_benchmarks() } else { comparison };
        let entrants = self.code.iter().fold(comparison, |comparison, code| comparison.code(code)).check()?;
        let progress = Progress::new(entrants.ticks(), "ticks");
        let summary = entrants.run(self.out.as_deref(), &|done| progress.reach(done))?;
        drop(progress);
        show(&summary, self.json)?;
        Ok(Status::of_verdict(summary.passed))
    }
}
