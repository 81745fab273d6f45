//! `TimeVarying`: the paper's diminishing steps, first_step / (t + 1)^power (Theorem 4).

use serde::Deserialize;

use super::stepped;
use crate::check::{Allowed, Checker};
use crate::control::{CodeSettings, Steering};
use crate::protocol::{Code, Description, Facts, Heard, Proof, Proposal, Zone};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    first_step: Option<f64>,
    power: Option<f64>,
    epsilon_kw: Option<f64>,
}

struct TimeVarying {
    first_step: f64,
    power: f64,
    epsilon_kw: Option<f64>,
}

impl CodeSettings for Settings {
    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering {
        Steering::broadcast(TimeVarying {
            first_step: checker.number_or("first_step", self.first_step, facts.max_price / 2.0, Allowed::POSITIVE),
            power: checker.number_or("power", self.power, 1.0, Allowed::POSITIVE_SHARE),
            epsilon_kw: self.epsilon_kw.map(|epsilon_kw| checker.number("epsilon_kw", epsilon_kw, Allowed::POSITIVE)),
        })
    }
}

impl TimeVarying {
    #[inline(always)]
    fn step(&self, symbol: f64) -> f64 {
        self.first_step / if self.power == 1.0 { symbol } else { libm::pow(symbol, self.power) }
    }
}

impl Code for TimeVarying {
    /// The number of the next symbol, from 1.
    type Memory = f64;

    fn fresh_memory(&self) -> f64 {
        1.0
    }

    #[inline(always)]
    fn decode(&self, symbol: &mut f64, price: f64, heard: Heard) -> f64 {
        let step = if heard == Heard::One { self.step(*symbol) } else { 0.0 };
        *symbol += 1.0;
        stepped(price, step, heard)
    }

    fn propose(&mut self, zone: Zone<f64>) -> Proposal {
        Proposal::step(self.step(*zone.memory))
    }

    fn describe(&self) -> Description {
        let epsilon = self.epsilon_kw.map(|epsilon_kw| format!(", epsilon_kw: {epsilon_kw}")).unwrap_or_default();
        let settings = format!("TimeVarying(first_step: {}, power: {}{epsilon})", self.first_step, self.power);
        Description::new(settings, Proof::BoundedStepsFromStart).with_epsilon_kw(self.epsilon_kw)
    }
}
