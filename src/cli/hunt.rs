//! `gridbit hunt`.

use std::path::PathBuf;

use super::progress::Progress;
use super::source::{Source, assignment};
use super::{Status, show};
use crate::Error;
use crate::plugin::Registry;
use crate::studies::Hunt;

/// Search ranges, seeds and the times of events for a failing case, and shrink it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gridbit hunt my.ron --vary channel.latency=0s..30s --save tests/found.ron")]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Search one field, as in channel.latency=0s..30s or users.0.count=10..200
    #[arg(long, value_name = "PATH=LOW..HIGH", value_parser = assignment)]
    vary: Vec<(String, String)>,
    /// Give up after this many runs
    #[arg(long, value_name = "N", default_value_t = Hunt::DEFAULT_RUNS)]
    runs: u64,
    /// Leave events at the times that the scenario gives them
    #[arg(long)]
    fixed_events: bool,
    /// Runs at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// Write the shrunk case here, as a scenario
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
}

impl Arguments {
    pub(super) fn execute(self, registry: Registry) -> Result<Status, Error> {
        let mut hunt = Hunt::new(self.source.load(registry)?).runs(self.runs);
        hunt = self.jobs.into_iter().fold(hunt, Hunt::jobs);
        hunt = self.vary.iter().fold(hunt, |hunt, (path, range)| hunt.vary(path, range));
        if self.fixed_events {
            hunt = hunt.fixed_events();
        }
        let progress = Progress::new(self.runs, "runs");
        let summary = hunt.pursue(self.save.as_deref(), &|done| progress.reach(done))?;
        drop(progress);
        show(&summary, self.json)?;
        Ok(Status::of_verdict(!summary.found))
    }
}
