//! `Adaptive`: starts with a step of P / 2, and both ends halve it after each 0, down to epsilon / L.
//!
//! A user who loses a bit halves early, so its step is never larger than the supplier's.

use gridbit_engine::vector::larger;
use serde::Deserialize;

use super::stepped;
use crate::check::{Allowed, Checker};
use crate::control::{CodeSettings, Steering};
use crate::protocol::{Code, Description, Facts, Heard, Proof, Proposal, Zone};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    epsilon_kw: f64,
}

struct Adaptive {
    epsilon_kw: f64,
    first_step: f64,
    least_step: f64,
}

impl CodeSettings for Settings {
    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering {
        let epsilon_kw = checker.number("epsilon_kw", self.epsilon_kw, Allowed::POSITIVE);
        let least_step = epsilon_kw / facts.slope_kw;
        // Were the first step below the least, a lost bit would enlarge it.
        Steering::broadcast(Adaptive { epsilon_kw, first_step: least_step.max(facts.max_price / 2.0), least_step })
    }
}

impl Code for Adaptive {
    /// The next step.
    type Memory = f64;

    fn fresh_memory(&self) -> f64 {
        self.first_step
    }

    #[inline(always)]
    fn decode(&self, step: &mut f64, price: f64, heard: Heard) -> f64 {
        *step = if heard == Heard::One { *step } else { larger(*step / 2.0, self.least_step) };
        stepped(price, *step, heard)
    }

    fn propose(&mut self, zone: Zone<f64>) -> Proposal {
        Proposal::step(*zone.memory)
    }

    fn describe(&self) -> Description {
        Description::new(format!("Adaptive(epsilon_kw: {})", self.epsilon_kw), Proof::BoundedStepsFromStart)
            .with_epsilon_kw(self.epsilon_kw)
    }
}
