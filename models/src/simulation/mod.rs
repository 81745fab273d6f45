//! A run, stepped one tick at a time. `systems.rs` has the order of events within an instant.

mod books;
mod grid;
mod network;
mod outcome;
mod setup;
mod systems;
mod welfare;

use grid::{Control, Event, Grid, phase};
use gridbit_engine::{Time, run_in_order};
pub use network::NetworkOutcome;
pub use outcome::{Final, LimitOutcome, Outcome, Seen};
pub use setup::{Derived, Parts, Setup, SteeringSettings};
pub use welfare::{Objectives, Optimum};

use crate::codes::Message;
use crate::detector::{Look, Watch};
use crate::supplier::Supplier;
use crate::users::UserId;

/// A run in progress. Between two steps it rests at a tick, after the supplier has sent and before that bit arrives.
pub struct Simulation {
    grid: Grid,
    /// Taken at the last tick.
    last: (Final, Option<Optimum>),
    has_ended: bool,
}

/// One limit at the latest tick.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LimitSample {
    /// The true load; negative if power flows back to the source, and NaN if an AC feeder has no solution.
    pub load_kw: f64,
    /// The part of it that is steered.
    pub steered_kw: f64,
    /// The limit.
    pub capacity_kw: f64,
    /// The price of its zone, before this tick's bit.
    pub price: f64,
    /// The bit that was sent to its zone, if the code sends bits.
    pub bit: Option<bool>,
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
        Self { grid: Grid::spawn(setup), last: Default::default(), has_ended: false }
    }

    /// Runs to the next tick and says so, or else to the end of the run.
    pub fn step(&mut self) -> Result<bool, Failure> {
        if self.has_ended {
            return Ok(false);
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
        self.has_ended = event == Event::End;
        if self.has_ended {
            self.end()
        } else {
            self.run_tick()
        }
        if !self.grid.detector.steered[0].load_kw.is_finite() {
            let cause = "a load is not a finite number; check what any plug-in code or device returns".to_owned();
            return Err(Failure { time: self.time(), cause });
        }
        Ok(!self.has_ended)
    }

    fn run_tick(&mut self) {
        let grid = &mut self.grid;
        run_in_order(systems::AT_TICK, grid);
        grid.ticks += 1;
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
        run_in_order(systems::AT_END, grid);
        for watch in grid.limits.column_mut::<Watch>(&grid.world).iter_mut() {
            watch.see_safe(grid.duration, &mut grid.detector.findings);
        }
    }

    /// The time of the latest tick, or the end of the run.
    pub fn time(&self) -> Time {
        self.grid.now()
    }

    /// Limit number `limit` at the latest tick.
    pub fn limit(&self, limit: usize) -> LimitSample {
        let grid = &self.grid;
        let message = match grid.control {
            Control::Broadcast { supplier, .. } => {
                Some(supplier.column::<Supplier>(&grid.world)[0].messages[grid.zone_of(limit)])
            }
            _ => None,
        };
        let steered_kw = grid.detector.steered[limit].load_kw;
        LimitSample {
            load_kw: steered_kw + grid.conditions.unsteered_kw[limit],
            steered_kw,
            capacity_kw: grid.conditions.capacities_kw[limit],
            price: grid.price_at(limit),
            bit: if let Some(Message::Bit(bit)) = message { Some(bit) } else { None },
        }
    }

    /// The highest loading of any branch at the latest tick, if some have a limit and that tick had a solution.
    pub fn branch_loading(&self) -> Option<f64> {
        if let Some((limits, stresses)) = self.grid.network_stresses() {
            return limits.highest_loading(stresses);
        }
        let look = |LimitSample { load_kw, capacity_kw, .. }| Look { time: self.time(), load_kw, capacity_kw };
        (1..self.grid.feeder.limits.len()).map(|limit| look(self.limit(limit)).loading()).reduce(f64::max)
    }

    /// The lowest and the highest voltage of an AC feeder at the latest tick, if that had a solution.
    pub fn voltage_range_pu(&self) -> Option<(f64, f64)> {
        self.grid.network_stresses().and_then(|(limits, stresses)| limits.voltage_range_pu(stresses))
    }

    /// An AC quantity at the latest tick, by the number that the feeder gave it, if that tick had a solution.
    pub fn ac_value(&self, quantity: usize) -> Option<f64> {
        self.grid.network_value(quantity)
    }

    /// User number `user` of the scenario's `users.entry`, if it is steered.
    pub fn find_user(&self, entry: usize, user: usize) -> Option<UserId> {
        self.grid.users.find(entry, user)
    }

    /// The user's load in kW and its price, at the latest tick.
    pub fn user(&self, user: UserId) -> (f64, f64) {
        user.read(&self.grid.world)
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
        self.has_ended.then(|| self.grid.outcome(self.last.0, self.last.1))
    }
}
