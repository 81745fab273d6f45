//! `Uncontrolled`: everyone draws what they want.

use serde::Deserialize;

use super::{CodeSettings, Description, Facts, Method, Proof, Steering};
use crate::Checker;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {}

impl CodeSettings for Settings {
    fn build(self, _: &Facts, _: &mut Checker) -> Steering {
        let description = Description::new("Uncontrolled", Proof::baseline("`Uncontrolled` steers nobody"));
        Steering { description, method: Method::Uncontrolled }
    }
}
