//! A scenario as its file has it, before any check.

use gridbit_engine::Time;
use gridbit_input::settings::Raw;
use gridbit_models::channel::ChannelSettings;
use gridbit_models::guarantee::GuardSettings;
use gridbit_models::heat::HeatSettings;
use gridbit_models::metering::{MeterSettings, Zones};
use gridbit_models::protection::{RelaySettings, TransformerSettings};
use gridbit_models::setup::EventSettings;
use gridbit_models::tolerance::ToleranceSettings;
use serde::Deserialize;

use crate::expect::Expectation;

#[derive(Deserialize)]
#[serde(rename = "Scenario", deny_unknown_fields)]
pub(super) struct ScenarioFile {
    pub(super) version: u32,
    pub(super) name: Option<String>,
    #[serde(default)]
    pub(super) seed: u64,
    pub(super) start: Option<Raw>,
    pub(super) time_zone: Option<String>,
    pub(super) tick: Time,
    pub(super) duration: Time,
    pub(super) supplier: SupplierSettings,
    pub(super) base_load_kw: Option<Raw>,
    pub(super) users: Vec<Raw>,
    #[serde(default)]
    pub(super) channel: ChannelSettings,
    #[serde(default)]
    pub(super) meter: MeterSettings,
    pub(super) feeder: Option<Raw>,
    #[serde(default)]
    pub(super) heat: HeatSettings,
    #[serde(default)]
    pub(super) events: Vec<EventSettings>,
    #[serde(default)]
    pub(super) tolerance: ToleranceSettings,
    pub(super) expect: Option<Vec<Expectation>>,
    #[serde(default)]
    pub(super) series: SeriesSettings,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SupplierSettings {
    pub(super) capacity_kw: Option<Raw>,
    pub(super) max_price: Option<f64>,
    pub(super) code: Raw,
    pub(super) guard: Option<GuardSettings>,
    #[serde(default)]
    pub(super) zones: Zones,
    pub(super) relay: Option<RelaySettings>,
    pub(super) transformer: Option<TransformerSettings>,
}

/// What `series.csv` holds besides the source.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct SeriesSettings {
    pub(super) limits: Vec<String>,
    pub(super) users: Vec<ChosenUsers>,
    pub(super) every: Option<Time>,
}

/// User number `user` of entry number `group` of `users`, both counted from 0, or else all of that entry.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ChosenUsers {
    #[serde(default)]
    pub(super) group: usize,
    pub(super) user: Option<usize>,
}
