//! `Uncontrolled`: the price is 0 throughout, so everyone draws what they want.

use serde::Deserialize;

use crate::check::Checker;
use crate::control::{CodeSettings, Controller, Link, Steering};
use crate::protocol::{Description, Facts, Proof};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {}

struct Uncontrolled;

impl CodeSettings for Settings {
    fn build(self, _: &Facts, _: &mut Checker) -> Steering {
        Steering::by(Uncontrolled, Description::new("Uncontrolled", Proof::baseline("`Uncontrolled` controls nobody")))
    }
}

impl Controller for Uncontrolled {
    fn link(&self) -> Link {
        Link::None
    }

    fn price(&self, _limit: usize, _zone: usize) -> f64 {
        0.0
    }

    fn price_count(&self) -> usize {
        0
    }
}
