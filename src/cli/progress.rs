//! A progress bar that appears only on a terminal, and only once a job has proved to be long.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use gridbit_models::simulation::Simulation;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::run::Observer;

const PATIENCE: Duration = Duration::from_millis(500);

pub(super) struct Progress {
    /// Absent where standard error is no terminal.
    bar: Option<ProgressBar>,
    started: Instant,
}

impl Progress {
    pub(super) fn new(total: u64, unit: &str) -> Self {
        let bar = io::stderr().is_terminal().then(|| {
            let template = format!("{{wide_bar}} {{human_pos}} of {{human_len}} {unit}, {{eta}} left");
            let style = ProgressStyle::with_template(&template).expect("the template is valid");
            ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden()).with_style(style)
        });
        Self { bar, started: Instant::now() }
    }

    /// For one part of a job that began earlier, and may already have proved to be long.
    pub(super) fn of_job_since(mut self, started: Instant) -> Self {
        self.started = started;
        self
    }

    pub(super) fn reach(&self, done: u64) {
        if let Some(bar) = self.bar.as_ref().filter(|_| self.started.elapsed() > PATIENCE) {
            if bar.is_hidden() {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.set_position(done);
        }
    }
}

impl Observer for Progress {
    fn tick(&mut self, index: u64, _: &Simulation) -> io::Result<()> {
        // A small tick costs less than a look at the clock.
        if index.is_multiple_of(32) {
            self.reach(index);
        }
        Ok(())
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
