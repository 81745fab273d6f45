//! One run with some of the meters.

use std::io;

use gridbit_models::simulation::{Outcome, Simulation};

use crate::expect::Expectation;
use crate::run::Observer;
use crate::studies::attempt::contained;
use crate::{Error, Scenario, Summary};

/// A finished run.
pub(super) struct Trial {
    pub(super) summary: Summary,
    /// Every limit that carried anything, the most loaded first.
    pub(super) limits: Vec<Loaded>,
}

pub(super) struct Loaded {
    pub(super) name: String,
    pub(super) peak_loading: f64,
    pub(super) was_overloaded: bool,
}

impl Observer for Vec<Loaded> {
    fn tick(&mut self, _: u64, _: &Simulation) -> io::Result<()> {
        Ok(())
    }

    fn outcome(&mut self, outcome: &Outcome, _: &Simulation) {
        self.extend(outcome.limits.iter().map(|limit| Loaded {
            name: limit.tightest.name.clone(),
            peak_loading: limit.peak_loading,
            was_overloaded: limit.overloads > 0,
        }));
        self.sort_by(|a, b| b.peak_loading.total_cmp(&a.peak_loading));
    }
}

impl Trial {
    pub(super) fn of(scenario: &Scenario, seed: u64) -> Result<Self, Error> {
        contained(|| {
            let mut limits = Vec::new();
            let summary = scenario.clone().with_seed(seed).plan()?.run(&mut limits)?;
            Ok(Self { summary, limits })
        })
    }

    /// The run if it passes. One that may not overload ends as soon as it does.
    pub(super) fn if_passed(scenario: &Scenario, seed: u64) -> Result<Option<Self>, Error> {
        contained(|| {
            let plan = scenario.clone().with_seed(seed).plan()?;
            let is_strict = plan.expectations.contains(&Expectation::NoOverload);
            let (mut running, mut limits) = (plan.start(), Vec::new());
            while running.step(&mut limits)? {
                if is_strict && running.simulation.overloaded_since().is_some() {
                    return Ok(None);
                }
            }
            let summary = running.finish(&mut limits)?;
            Ok(summary.passed.then_some(Self { summary, limits }))
        })
    }
}

/// `names` as the value of `feeder.metered`.
pub(crate) fn as_setting(names: &[String]) -> String {
    // RON reads a string as Rust writes it.
    format!("{names:?}")
}
