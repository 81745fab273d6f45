//! `gridbit run`.

use std::path::PathBuf;

use super::progress::Progress;
use super::source::Source;
use super::{Status, show};
use crate::Error;
use crate::output::ResultFolder;
use crate::plugin::Registry;

/// Run one scenario and give its verdict
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gridbit run street.ron --out results
  gridbit run street.ron --set channel.latency=10s --seed 7 --json")]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// Write report.html, summary.json, series.csv and violations.csv into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Exit with status 1 on any warning
    #[arg(long)]
    deny_warnings: bool,
}

impl Arguments {
    pub(super) fn execute(self, registry: Registry) -> Result<Status, Error> {
        let mut plan = self.source.load(registry)?.plan()?;
        if self.deny_warnings {
            plan.deny_warnings();
        }
        let results = self.out.map(|folder| ResultFolder::create(&folder, &plan)).transpose()?;
        let progress = Progress::new(plan.check.ticks, "ticks");
        let summary = plan.run(&mut (progress, results))?;
        show(&summary, self.json)?;
        Ok(Status::of_verdict(summary.passed))
    }
}
