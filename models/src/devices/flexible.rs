//! `Flexible`: the paper's user, who draws what maximises its utility less its cost, within bounds.

use gridbit_input::figure;
use gridbit_input::settings::Raw;
use serde::Deserialize;

use super::utility::{Bounds, Logarithmic, Quadratic, Tabulated};
use crate::check::{Allowed, PerUser, Sampler};
use crate::users::{DeviceSettings, Population};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    utility: Utility,
    #[serde(default)]
    min_kw: PerUser<f64>,
    max_kw: PerUser<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
enum Utility {
    Quadratic { demand_kw: Raw, demand_scale: Option<PerUser<f64>>, curvature: Option<PerUser<f64>> },
    Logarithmic { weight: PerUser<f64>, offset_kw: Option<PerUser<f64>> },
    Tabulated { points: Vec<(f64, f64)>, scale: Option<PerUser<f64>> },
}

impl DeviceSettings for Settings {
    fn build(self, sampler: &mut Sampler) -> Population {
        let mins_kw = sampler.numbers("min_kw", &self.min_kw, Allowed::NOT_NEGATIVE);
        let maxes_kw = sampler.numbers("max_kw", &self.max_kw, Allowed::NOT_NEGATIVE);
        let pairs = || mins_kw.iter().zip(&maxes_kw);
        if let Some((user, (min_kw, max_kw))) = pairs().enumerate().find(|(_, (min_kw, max_kw))| min_kw > max_kw) {
            let cause =
                format!("user {user} has a minimum of {} kW and a maximum of {} kW", figure(*min_kw), figure(*max_kw));
            sampler.refuse("min_kw", cause, "keep `min_kw` at or below `max_kw`");
        }
        let bounds = pairs().map(|(&min_kw, &max_kw)| Bounds { min_kw, max_kw });
        sampler.within("utility", |sampler| match &self.utility {
            Utility::Quadratic { demand_kw, demand_scale, curvature } => {
                Quadratic::population(demand_kw, demand_scale, curvature, bounds, sampler)
            }
            Utility::Logarithmic { weight, offset_kw } => Logarithmic::population(weight, offset_kw, bounds, sampler),
            Utility::Tabulated { points, scale } => Tabulated::population(points, scale, bounds, sampler),
        })
    }
}
