//! Feeders for users who have no file.

mod baran_wu;
mod radial;

pub use baran_wu::baran_wu_33;
use gridbit_input::settings::{Problem, Raw};
pub use radial::{RadialSettings, radial};

use super::Network;

/// The names that [`named`] knows.
pub const NAMES: [&str; 2] = ["BaranWu33", "Radial"];

/// The feeder that `BaranWu33` or `Radial(buses: 200, ...)` stands for, or `None` if the value has another name.
pub fn named(value: &Raw) -> Option<Result<Network, Problem>> {
    #[derive(serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct NoSettings {}

    match value.name()? {
        "BaranWu33" => Some(value.parse().map(|NoSettings {}| baran_wu_33())),
        "Radial" => Some(value.parse().and_then(|settings| radial(&settings))),
        _ => None,
    }
}
