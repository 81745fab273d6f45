//! `gridbit sweep`.

use std::path::PathBuf;
use std::sync::OnceLock;

use super::progress::Progress;
use super::source::{Source, assignment};
use super::{Status, show};
use crate::Error;
use crate::plugin::Registry;
use crate::studies::{RowFormat, Sweep};

/// Run every combination of some values, over many seeds, and bound how often each fails
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gridbit sweep my.ron --vary channel.latency=0s..5s:1s --seeds 300 --out results")]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Vary one field over a list, as in channel.loss=0,0.01,0.1, or over LOW..HIGH or LOW..HIGH:STEP
    #[arg(long, value_name = "PATH=A,B,...", value_parser = assignment)]
    vary: Vec<(String, String)>,
    /// Runs of each combination, with seeds counted up from the scenario's
    #[arg(long, value_name = "N", default_value_t = 1)]
    seeds: u64,
    /// Runs at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// Keep finished runs, the rows, the report and the summary in this folder; the same command resumes from it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The format of the rows [default: csv]
    #[arg(long, requires = "out")]
    format: Option<Format>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Parquet,
}

impl Arguments {
    pub(super) fn execute(self, registry: Registry) -> Result<Status, Error> {
        let mut sweep = Sweep::new(self.source.load(registry)?).seeds(self.seeds).format(match self.format {
            Some(Format::Parquet) => RowFormat::Parquet,
            Some(Format::Csv) | None => RowFormat::Csv,
        });
        sweep = self.jobs.into_iter().fold(sweep, Sweep::jobs);
        let plan = self.vary.iter().fold(sweep, |sweep, (path, values)| sweep.vary(path, values)).plan()?;
        // The bar counts only the runs that are left, since resumed ones would spoil its estimate of the time.
        let progress = OnceLock::new();
        let summary = plan.run(self.out.as_deref(), &|stored| {
            let (bar, resumed) = progress.get_or_init(|| (Progress::new(plan.runs() - stored, "runs"), stored));
            bar.reach(stored - resumed);
            Ok(())
        })?;
        drop(progress);
        show(&summary, self.json)?;
        Ok(Status::of_verdict(summary.passed))
    }
}
