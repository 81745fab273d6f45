//! `BaseLoad`: load that no signal controls, at any bus.

use gridbit_input::settings::Raw;
use serde::Deserialize;

use crate::check::{Allowed, PerUser, Sampler};
use crate::users::{DeviceSettings, Population};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    load_kw: Raw,
    scale: Option<PerUser<f64>>,
}

impl DeviceSettings for Settings {
    fn build(self, sampler: &mut Sampler) -> Population {
        let users = sampler.count();
        let loads_kw = sampler.loads_kw("load_kw", &self.load_kw, users);
        let scales = sampler.numbers_or("scale", &self.scale, 1.0, Allowed::ANY);
        for (first, load_kw) in loads_kw.iter().enumerate() {
            sampler.count_uncontrolled(load_kw, scales.iter().skip(first).step_by(loads_kw.len()).sum());
        }
        Population::unsteered_in_turn(loads_kw, scales)
    }
}
