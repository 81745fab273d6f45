//! `Ripple`: classic ripple control. A 1 releases every load and a 0 blocks it, with hysteresis on the loading.

use serde::Deserialize;

use crate::check::{Allowed, Checker};
use crate::control::{CodeSettings, Steering};
use crate::protocol::{Code, Description, Facts, Heard, Proof, Proposal, Zone};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    off_above: Option<f64>,
    on_below: Option<f64>,
}

struct Ripple {
    off_above: f64,
    on_below: f64,
    max_price: f64,
}

impl CodeSettings for Settings {
    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering {
        let off_above = checker.number_or("off_above", self.off_above, 0.95, Allowed::between(0.0, 10.0));
        let on_below =
            checker.number_or("on_below", self.on_below, off_above.min(0.7), Allowed::between(0.0, off_above));
        Steering::broadcast(Ripple { off_above, on_below, max_price: facts.max_price })
    }
}

impl Code for Ripple {
    type Memory = ();

    fn fresh_memory(&self) {}

    #[inline(always)]
    fn decode(&self, _: &mut (), _: f64, heard: Heard) -> f64 {
        if heard == Heard::One { 0.0 } else { self.max_price }
    }

    fn propose(&mut self, zone: Zone<()>) -> Proposal {
        let highest_loading = if zone.price == 0.0 { self.off_above } else { self.on_below };
        Proposal::step(zone.price).with_room_for(0.0).with_spare_share(1.0 - highest_loading)
    }

    fn describe(&self) -> Description {
        let settings = format!("Ripple(off_above: {}, on_below: {})", self.off_above, self.on_below);
        Description::new(settings, Proof::baseline("`Ripple` releases all loads at once, whatever they add up to"))
    }
}
