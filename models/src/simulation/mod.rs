//! A run, stepped one tick at a time. `systems.rs` has the order of events within an instant.

mod books;
mod grid;
mod network;
mod outcome;
mod outside;
mod samples;
mod setup;
mod systems;
mod welfare;

use grid::{Event, Grid, phase};
use gridbit_engine::{Time, run_in_order};
pub use network::NetworkOutcome;
pub use outcome::{Final, LimitOutcome, Outcome, Seen};
pub use samples::LimitSample;
pub use setup::{Derived, Parts, Setup, SteeringSettings};
pub use welfare::{Objectives, Optimum};

use crate::detector::Watch;

/// A run in progress. Between two steps it rests at a tick, after the supplier has sent and before that bit arrives.
pub struct Simulation {
    grid: Grid,
    /// Taken at the last tick.
    last: (Final, Option<Optimum>),
    stage: Stage,
}

/// Where a run rests.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// After a tick, or before the first.
    Sent,
    /// Within a tick, after its physics.
    LoadsMoved,
    Ended,
}

/// An unbroken spell in which one limit was overloaded.
#[derive(Clone, Debug, PartialEq)]
pub struct Spell {
    /// The first look that saw it.
    pub start: Time,
    /// The first look that no longer saw it, or the end of the run.
    pub end: Time,
    /// The look with the largest excess.
    pub peak: Seen,
}

/// A run that could not go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the run stopped at {time}: {cause}")]
#[non_exhaustive]
pub struct Failure {
    /// When.
    pub time: Time,
    /// Why.
    pub cause: String,
}

impl Simulation {
    /// Spawns the world, before its first tick.
    pub fn new(setup: Setup) -> Self {
        Self { grid: Grid::spawn(setup), last: Default::default(), stage: Stage::Sent }
    }

    /// Runs to the next tick and says so, or else to the end of the run.
    pub fn step(&mut self) -> Result<bool, Failure> {
        self.reach_next_tick();
        if self.stage == Stage::LoadsMoved {
            self.run_tick();
        }
        self.check_loads()
    }

    fn reach_next_tick(&mut self) {
        if self.stage != Stage::Sent {
            return;
        }
        let grid = &mut self.grid;
        if grid.ticks > 0 {
            run_in_order(systems::AFTER_TICK, grid);
        }
        let event = loop {
            grid.scheduler.advance();
            run_in_order(systems::EVERY_INSTANT, grid);
            match grid.scheduler.pop_due(phase::TICK) {
                Some(event) => break event,
                None => run_in_order(systems::BETWEEN_TICKS, grid),
            }
        };
        if event == Event::End {
            self.end();
        } else {
            run_in_order(systems::BEFORE_TICK, grid);
            self.stage = Stage::LoadsMoved;
        }
    }

    /// Says whether the run goes on.
    fn check_loads(&self) -> Result<bool, Failure> {
        if !self.grid.detector.steered[0].load_kw.is_finite() {
            let cause = "a load is not a finite number; check what any plug-in code or device returns".to_owned();
            return Err(Failure { time: self.time(), cause });
        }
        Ok(self.stage != Stage::Ended)
    }

    fn run_tick(&mut self) {
        let grid = &mut self.grid;
        run_in_order(systems::AT_TICK, grid);
        (grid.ticks, self.stage) = (grid.ticks + 1, Stage::Sent);
        let next_tick = grid.tick * grid.ticks;
        if next_tick < grid.duration {
            grid.scheduler.schedule(next_tick, phase::TICK, Event::Tick);
        } else {
            grid.scheduler.schedule(grid.duration, phase::TICK, Event::End);
            self.last = (grid.snapshot(), grid.optimum());
        }
    }

    fn end(&mut self) {
        let grid = &mut self.grid;
        self.stage = Stage::Ended;
        run_in_order(systems::AT_END, grid);
        for watch in grid.limits.column_mut::<Watch>(&grid.world).iter_mut() {
            watch.see_safe(grid.duration, &mut grid.detector.findings);
        }
    }

    /// Whether there is a tick to read.
    pub fn has_begun(&self) -> bool {
        self.grid.ticks > 0 || self.stage == Stage::LoadsMoved
    }

    /// The time of the latest tick, or the end of the run.
    pub fn time(&self) -> Time {
        self.grid.now()
    }

    /// The primal and dual objectives at the latest tick, where they have a meaning. This looks at every user.
    pub fn objectives(&self) -> Option<Objectives> {
        self.grid.objectives()
    }

    /// Hands over the spells of overload that have ended since the last call.
    pub fn take_spells(&mut self) -> impl Iterator<Item = Spell> {
        let ended = std::mem::take(&mut self.grid.detector.findings.ended).into_iter();
        ended.map(|spell| Spell {
            start: spell.start,
            end: spell.end,
            peak: self.grid.describe(spell.limit, spell.peak),
        })
    }

    /// The measures of the run, once it has ended.
    pub fn outcome(&self) -> Option<Outcome> {
        (self.stage == Stage::Ended).then(|| self.grid.outcome(self.last.0, self.last.1))
    }
}
