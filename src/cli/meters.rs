//! `gridbit meters`.

use super::progress::Progress;
use super::source::Source;
use super::{Status, show};
use crate::Error;
use crate::plugin::Registry;
use crate::studies::MeterSiting;

/// Find a small set of places to meter, and check it over many seeds
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gridbit meters street.ron --seeds 30")]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Runs with the chosen meters, with seeds counted up from the scenario's; all must pass
    #[arg(long, value_name = "N", default_value_t = MeterSiting::DEFAULT_SEEDS)]
    seeds: u64,
    /// Runs at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(super) fn execute(self, registry: Registry) -> Result<Status, Error> {
        let siting = MeterSiting::new(self.source.load(registry)?).seeds(self.seeds);
        let progress = Progress::new(self.seeds, "seeds passed");
        let summary =
            self.jobs.into_iter().fold(siting, MeterSiting::jobs).run_with(&|passed| progress.reach(passed))?;
        drop(progress);
        show(&summary, self.json)?;
        Ok(Status::of_verdict(summary.passed))
    }
}
