//! `gridbit host`.

use std::path::PathBuf;
use std::time::Instant;

use super::progress::Progress;
use super::source::Source;
use super::{Status, show};
use crate::Error;
use crate::plugin::Registry;
use crate::studies::Hosting;

/// Find how many users the feeder can host under each code, and what limits them
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gridbit host street.ron --group cars --code Uncontrolled Turns --out results")]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The groups to grow, which keep the proportions that they have in the scenario
    #[arg(long, value_name = "NAME", num_args = 1.., required = true)]
    group: Vec<String>,
    /// The codes, as a scenario would have them
    #[arg(long, value_name = "CODE", num_args = 1.., required = true)]
    code: Vec<String>,
    /// Runs at each size, with seeds counted up from the scenario's; all must pass
    #[arg(long, value_name = "N", default_value_t = Hosting::DEFAULT_SEEDS)]
    seeds: u64,
    /// Runs at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// Keep finished runs, the report and the summary in this folder; the same command resumes from it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Arguments {
    pub(super) fn execute(self, registry: Registry) -> Result<Status, Error> {
        let hosting = Hosting::new(self.source.load(registry)?).seeds(self.seeds);
        let hosting = self.group.iter().fold(hosting, |hosting, name| hosting.group(name));
        let hosting = self.code.iter().fold(hosting, |hosting, code| hosting.code(code));
        let hosting = self.jobs.into_iter().fold(hosting, Hosting::jobs);
        let started = Instant::now();
        let summary = hosting.run_with(self.out.as_deref(), &|sweep, name| {
            let progress = Progress::new(sweep.runs_left(), &format!("runs of {name}")).of_job_since(started);
            sweep.reporting(move |done| progress.reach(done)).run_here()
        })?;
        show(&summary, self.json)?;
        Ok(Status::Passed)
    }
}
