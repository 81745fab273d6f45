//! Steps a planned run to its end, and streams what happens to its observers.

use std::io;

use gridbit_models::simulation::{Outcome, Simulation, Violation};

use crate::expect::Expectation;
use crate::interrupt::Interrupt;
use crate::scenario::Plan;
use crate::summary::EventLog;
use crate::{Check, Error, Scenario, Summary, timing};

/// Something that follows a run. An error ends the run.
pub(crate) trait Observer {
    /// Tick number `index` has just been run.
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()>;

    /// A violation has ended.
    fn violation(&mut self, _violation: &Violation) -> io::Result<()> {
        Ok(())
    }

    /// The run has ended. `outcome` has every limit, of which the summary keeps only a few.
    fn outcome(&mut self, _outcome: &Outcome, _simulation: &Simulation) {}

    fn finish(&mut self, _summary: &Summary) -> io::Result<()> {
        Ok(())
    }
}

/// No observer.
impl Observer for () {
    fn tick(&mut self, _: u64, _: &Simulation) -> io::Result<()> {
        Ok(())
    }
}

impl<T: Observer> Observer for Option<T> {
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()> {
        self.as_mut().map_or(Ok(()), |observer| observer.tick(index, simulation))
    }

    fn violation(&mut self, violation: &Violation) -> io::Result<()> {
        self.as_mut().map_or(Ok(()), |observer| observer.violation(violation))
    }

    fn outcome(&mut self, outcome: &Outcome, simulation: &Simulation) {
        self.iter_mut().for_each(|observer| observer.outcome(outcome, simulation));
    }

    fn finish(&mut self, summary: &Summary) -> io::Result<()> {
        self.as_mut().map_or(Ok(()), |observer| observer.finish(summary))
    }
}

/// Two observers as one.
impl<A: Observer, B: Observer> Observer for (A, B) {
    fn tick(&mut self, index: u64, simulation: &Simulation) -> io::Result<()> {
        self.0.tick(index, simulation)?;
        self.1.tick(index, simulation)
    }

    fn violation(&mut self, violation: &Violation) -> io::Result<()> {
        self.0.violation(violation)?;
        self.1.violation(violation)
    }

    fn outcome(&mut self, outcome: &Outcome, simulation: &Simulation) {
        self.0.outcome(outcome, simulation);
        self.1.outcome(outcome, simulation);
    }

    fn finish(&mut self, summary: &Summary) -> io::Result<()> {
        self.0.finish(summary)?;
        self.1.finish(summary)
    }
}

/// A run that has started.
pub(crate) struct Running {
    pub(crate) simulation: Simulation,
    pub(crate) check: Check,
    /// How many have been run.
    pub(crate) ticks: u64,
    events: EventLog,
    expectations: Vec<Expectation>,
    interrupt: Interrupt,
}

impl Scenario {
    /// Runs it.
    pub fn run(&self) -> Result<Summary, Error> {
        self.plan()?.run(&mut ())
    }
}

impl Plan {
    /// Has the run fail on any warning.
    pub(crate) fn deny_warnings(&mut self) {
        if !self.expectations.contains(&Expectation::NoWarning) {
            self.expectations.push(Expectation::NoWarning);
        }
    }

    pub(crate) fn start(self) -> Running {
        let Self { mut setup, check, expectations, interrupt, .. } = self;
        if expectations.iter().any(|each| each.is_of_shares()) {
            setup.integrate_all_service();
        }
        tracing::info!(scenario = check.name, seed = check.seed, ticks = check.ticks, "running");
        Running {
            simulation: Simulation::new(setup),
            check,
            ticks: 0,
            events: EventLog::default(),
            expectations,
            interrupt,
        }
    }

    pub(crate) fn run(self, observer: &mut impl Observer) -> Result<Summary, Error> {
        self.start().finish(observer)
    }
}

impl Running {
    /// Runs the next tick and says so, or else to the end of the run.
    pub(crate) fn step(&mut self, observer: &mut impl Observer) -> Result<bool, Error> {
        let has_ticked = self.simulation.step().map_err(Error::stopped)?;
        self.interrupt.check()?;
        let ended: Vec<Violation> = self.simulation.take_violations().collect();
        ended.iter().try_for_each(|violation| observer.violation(violation))?;
        self.events.add(ended, self.simulation.overloaded_since().map(|since| (since, self.simulation.time())));
        if has_ticked {
            observer.tick(self.ticks, &self.simulation)?;
            self.ticks += 1;
        }
        Ok(has_ticked)
    }

    /// Runs whatever is left, and sums up.
    pub(crate) fn finish(mut self, observer: &mut impl Observer) -> Result<Summary, Error> {
        while self.step(observer)? {}
        let mut stopwatch = timing::start();
        let outcome = self.simulation.outcome().expect("the run has ended");
        observer.outcome(&outcome, &self.simulation);
        let summary = Summary::new(self.check, outcome, self.events, &self.expectations);
        stopwatch.lap("summarising the run");
        observer.finish(&summary)?;
        stopwatch.lap("writing the result files");
        timing::log(&stopwatch);
        Ok(summary)
    }
}
