//! Steps a planned run to its end, and streams what happens to its observers.

use std::io;

use gridbit_models::simulation::{Outcome, Simulation, Spell};

use crate::scenario::Plan;
use crate::{Error, Summary};

/// Something that follows a run. An error ends the run.
pub(crate) trait Observer {
    /// Tick number `index` has just been run.
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()>;

    /// A spell of overload has ended.
    fn spell(&mut self, _spell: &Spell) -> io::Result<()> {
        Ok(())
    }

    /// The run has ended. `outcome` has every limit, of which the summary keeps only a few.
    fn outcome(&mut self, _outcome: &Outcome) {}

    fn finish(&mut self, _summary: &Summary) -> io::Result<()> {
        Ok(())
    }
}

/// Two observers as one.
impl<A: Observer, B: Observer> Observer for (A, B) {
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()> {
        self.0.tick(index, simulation)?;
        self.1.tick(index, simulation)
    }

    fn spell(&mut self, spell: &Spell) -> io::Result<()> {
        self.0.spell(spell)?;
        self.1.spell(spell)
    }

    fn outcome(&mut self, outcome: &Outcome) {
        self.0.outcome(outcome);
        self.1.outcome(outcome);
    }

    fn finish(&mut self, summary: &Summary) -> io::Result<()> {
        self.0.finish(summary)?;
        self.1.finish(summary)
    }
}

impl Plan {
    pub(crate) fn run(self, observers: &mut [&mut dyn Observer]) -> Result<Summary, Error> {
        tracing::info!(scenario = self.check.name, seed = self.check.seed, ticks = self.check.ticks, "running");
        let mut simulation = Simulation::new(self.setup);
        for index in 0.. {
            let has_ticked = simulation.step().map_err(Error::stopped)?;
            for spell in simulation.take_spells() {
                observers.iter_mut().try_for_each(|observer| observer.spell(&spell))?;
            }
            if !has_ticked {
                break;
            }
            observers.iter_mut().try_for_each(|observer| observer.tick(index, &simulation))?;
        }
        let outcome = simulation.outcome().expect("the run has ended");
        observers.iter_mut().for_each(|observer| observer.outcome(&outcome));
        let summary = Summary::new(self.check, outcome, &self.expectations);
        observers.iter_mut().try_for_each(|observer| observer.finish(&summary))?;
        Ok(summary)
    }
}
