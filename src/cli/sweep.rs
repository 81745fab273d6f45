//! `gridbit sweep`.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::progress::Progress;
use super::source::{Source, assignment};
use super::{Status, show};
use crate::plugin::Registry;
use crate::studies::sweep::{Cluster, SharedSweep};
use crate::studies::{RowFormat, Sweep, SweepSummary};
use crate::{Error, InputError};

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
    /// Runs at once, or batches with --scheduler [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// Do the runs on the Dask cluster with this scheduler; needs the Python package with its `dask` extra
    #[arg(long, value_name = "ADDRESS")]
    scheduler: Option<String>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// Keep finished runs, the rows, the report and the summary in this folder; the same command resumes from it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The format of the rows [default: csv]
    #[arg(long, requires = "out")]
    format: Option<Format>,
    /// Exit with status 1 on any warning
    #[arg(long)]
    deny_warnings: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Parquet,
}

impl Arguments {
    pub(super) fn execute(self, registry: Registry, cluster: Option<Cluster>) -> Result<Status, Error> {
        let mut sweep = Sweep::new(self.source.load(registry)?).seeds(self.seeds).format(match self.format {
            Some(Format::Parquet) => RowFormat::Parquet,
            Some(Format::Csv) | None => RowFormat::Csv,
        });
        sweep = self.vary.iter().fold(sweep, |sweep, (path, values)| sweep.vary(path, values));
        if self.deny_warnings {
            sweep = sweep.deny_warnings();
        }
        let summary = match (&self.scheduler, cluster) {
            (None, _) => run_here(&self.jobs.into_iter().fold(sweep, Sweep::jobs), self.out.as_deref())?,
            (Some(address), Some(cluster)) => {
                let shared = SharedSweep::open(&sweep, self.out.as_deref())?;
                let progress = Progress::new(shared.runs_left(), "runs");
                cluster(shared.reporting(move |done| progress.reach(done)), address, self.jobs)?.finish()?
            }
            (Some(_), None) => {
                let remedy = "use the `gridbit` command of the Python package, installed with its `dask` extra";
                return Err(InputError::new("this program cannot reach a Dask scheduler", remedy).into());
            }
        };
        show(&summary, self.json)?;
        Ok(Status::of_verdict(summary.passed))
    }
}

fn run_here(sweep: &Sweep, folder: Option<&Path>) -> Result<SweepSummary, Error> {
    let plan = sweep.plan()?;
    // The bar counts only the runs that are left, since resumed ones would spoil its estimate of the time.
    let progress = OnceLock::new();
    plan.run(folder, &|stored| {
        let (bar, resumed) = progress.get_or_init(|| (Progress::new(plan.runs() - stored, "runs"), stored));
        bar.reach(stored - resumed);
        Ok(())
    })
}
