//! `Aimd`: additive increase while there is headroom, and multiplicative decrease once there is none.

use gridbit_input::figure::rounded_up;
use serde::Deserialize;

use super::stepped;
use crate::check::{Allowed, Checker};
use crate::control::{CodeSettings, Steering};
use crate::protocol::{Code, Description, Facts, Heard, Proof, Proposal, Zone};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    step: Option<f64>,
    backoff: Option<f64>,
}

struct Aimd {
    step: f64,
    backoff: f64,
    max_price: f64,
}

impl CodeSettings for Settings {
    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering {
        Steering::broadcast(Aimd {
            step: checker.number_or("step", self.step, rounded_up(facts.price_span / 200.0), Allowed::POSITIVE),
            backoff: checker.number_or("backoff", self.backoff, 0.1, Allowed::POSITIVE_SHARE),
            max_price: facts.max_price,
        })
    }
}

impl Code for Aimd {
    type Memory = ();

    fn fresh_memory(&self) {}

    #[inline(always)]
    fn decode(&self, _: &mut (), price: f64, heard: Heard) -> f64 {
        match heard {
            Heard::One => stepped(price, self.step, heard),
            Heard::Zero | Heard::Lost => self.max_price - (self.max_price - price) * (1.0 - self.backoff),
        }
    }

    fn propose(&mut self, _: Zone<()>) -> Proposal {
        Proposal::step(self.step).with_room_for(0.0)
    }

    fn describe(&self) -> Description {
        let settings = format!("Aimd(step: {}, backoff: {})", self.step, self.backoff);
        Description::new(settings, Proof::baseline("`Aimd` backs off only once a limit has been exceeded"))
    }
}
