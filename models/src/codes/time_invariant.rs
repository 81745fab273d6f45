//! `TimeInvariant`: the paper's fixed step, taken whenever the headroom is at least epsilon (Theorems 1 and 3).

use gridbit_input::figure;
use serde::Deserialize;

use super::stepped;
use crate::check::{Allowed, Checker};
use crate::control::{CodeSettings, Steering};
use crate::protocol::{Code, Description, Facts, Heard, Proof, Proposal, Zone};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    epsilon_kw: f64,
    step: Option<f64>,
}

struct TimeInvariant {
    epsilon_kw: f64,
    step: f64,
    /// Epsilon over L.
    safe_step: f64,
}

impl CodeSettings for Settings {
    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering {
        let epsilon_kw = checker.number("epsilon_kw", self.epsilon_kw, Allowed::POSITIVE);
        let safe_step = epsilon_kw / facts.slope_kw;
        let step = checker.number_or("step", self.step, safe_step, Allowed::POSITIVE);
        Steering::broadcast(TimeInvariant { epsilon_kw, step, safe_step })
    }
}

impl Code for TimeInvariant {
    type Memory = ();

    fn fresh_memory(&self) {}

    #[inline(always)]
    fn decode(&self, _: &mut (), price: f64, heard: Heard) -> f64 {
        stepped(price, self.step, heard)
    }

    fn propose(&mut self, _: Zone<()>) -> Proposal {
        Proposal::step(self.step).with_room_for(self.safe_step)
    }

    fn describe(&self) -> Description {
        let proof = if self.step <= self.safe_step * (1.0 + 1e-12) {
            Proof::BoundedSteps
        } else {
            let reason = format!(
                "the step of {} can add {} kW, but it is taken when only {} kW is free",
                figure(self.step),
                figure(self.epsilon_kw * self.step / self.safe_step),
                figure(self.epsilon_kw),
            );
            Proof::none(reason, format!("leave `step` out, which makes it epsilon / L = {}", figure(self.safe_step)))
        };
        let settings = format!("TimeInvariant(epsilon_kw: {}, step: {})", self.epsilon_kw, self.step);
        Description::new(settings, proof).with_epsilon_kw(self.epsilon_kw)
    }
}
