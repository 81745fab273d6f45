//! `BaseLoad`: load that no signal steers, at any bus.

use serde::Deserialize;

use super::DeviceSettings;
use crate::settings::{PerUser, Raw};
use crate::users::Population;
use crate::{Allowed, Quantity, Sampler};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    load_kw: Raw,
    scale: Option<PerUser<f64>>,
}

impl DeviceSettings for Settings {
    fn build(self, sampler: &mut Sampler) -> Population {
        let load_kw = sampler.curve("load_kw", &self.load_kw, Quantity::PowerKw, Allowed::ANY);
        let scales = sampler.numbers_or("scale", &self.scale, 1.0, Allowed::ANY);
        sampler.count_unsteered(&load_kw, scales.iter().sum());
        Population::unsteered(load_kw, scales)
    }
}
