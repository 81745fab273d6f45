//! `Planner`: a yardstick that no real supplier has. At each tick it knows every user and the base load up to the
//! next tick, and sets the lowest prices that fit the limits, with no channel, meter or lag in between.

use serde::Deserialize;

use super::{CodeSettings, Description, Facts, Method, Proof, Steering};
use crate::Checker;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {}

impl CodeSettings for Settings {
    fn build(self, _: &Facts, _: &mut Checker) -> Steering {
        let proof = Proof::none(
            "`Planner` is a yardstick with perfect knowledge, not a code that can be built",
            "where even it overloads, lower the load that cannot be steered",
        );
        Steering { description: Description::new("Planner", proof), method: Method::Planner }
    }
}
