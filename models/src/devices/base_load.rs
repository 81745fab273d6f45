//! `BaseLoad`: load that no signal controls, at any bus.

use gridbit_input::settings::Raw;
use serde::Deserialize;

use crate::check::{Allowed, PerUser, Quantity, Sampler};
use crate::users::{DeviceSettings, Population};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    load_kw: Raw,
    scale: Option<PerUser<f64>>,
}

impl DeviceSettings for Settings {
    fn build(self, sampler: &mut Sampler) -> Population {
        let load_kw = sampler.curve("load_kw", &self.load_kw, Quantity::PowerKw, Allowed::ANY);
        let scales = sampler.numbers_or("scale", &self.scale, 1.0, Allowed::ANY);
        sampler.count_uncontrolled(&load_kw, scales.iter().sum());
        Population::unsteered(load_kw, scales)
    }
}
