//! Solar plant and batteries behind inverters, and the controls that steer them.

use serde::{Deserialize, Serialize};

use super::{ElementEnd, Network, Node, PhaseChoice, Shaped, is_default, one};

/// Points with rising `x`. The function is linear between and beyond them, and is 1 everywhere if there are none.
pub type Points = Vec<(f64, f64)>;

/// What sets a generator's power in place of its `kw` and `kvar`. Positive power is delivered.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Inverter {
    /// The generator's name.
    pub generator: String,
    /// What is on its direct-current side.
    pub supply: Supply,
    /// The most apparent power.
    pub kva: f64,
    /// The most real power, either way.
    pub max_kw: f64,
    /// The most reactive power that it delivers.
    pub max_kvar: f64,
    /// The most reactive power that it absorbs.
    pub max_absorbed_kvar: f64,
    /// The reactive power that it is asked for, unless a volt-var curve acts.
    #[serde(default, skip_serializing_if = "is_default")]
    pub reactive: Reactive,
    /// What it keeps when `kva` does not allow all.
    #[serde(default, skip_serializing_if = "is_default")]
    pub priority: Priority,
    /// The direct-current power from which it turns on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cut_in_kw: f64,
    /// The direct-current power below which it turns off.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cut_out_kw: f64,
    /// Its efficiency, by direct-current power over `kva`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub efficiency: Points,
    /// Whether it has no reactive power while it is off.
    #[serde(default, skip_serializing_if = "is_default")]
    pub vars_need_power: bool,
    /// The real power below which it has no reactive power.
    #[serde(default, skip_serializing_if = "is_default")]
    pub no_vars_below_kw: f64,
    /// The real power below which its reactive limits shrink in proportion.
    #[serde(default, skip_serializing_if = "is_default")]
    pub full_vars_from_kw: f64,
    /// How it answers the voltage.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub control: Option<InverterControl>,
}

/// The reactive power that an inverter is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Reactive {
    /// So much.
    Kvar(f64),
    /// So much for each kW, which is a constant power factor.
    KvarPerKw(f64),
}

impl Default for Reactive {
    fn default() -> Self {
        Self::KvarPerKw(0.0)
    }
}

/// What an inverter keeps at its rating.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Priority {
    /// Reactive power.
    #[default]
    Vars,
    /// Real power.
    Watts,
    /// Their ratio.
    PowerFactor,
}

/// The direct-current side of an inverter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Supply {
    /// Solar panels.
    Panels(Panels),
    /// A battery.
    Battery(Battery),
}

/// Solar panels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Panels {
    /// Their power before derating.
    pub kw: f64,
    /// The shape that multiplies `kw` once time runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub irradiance_shape: Option<String>,
    /// What multiplies `kw`, by temperature.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub derating: Points,
    /// Their temperature.
    #[serde(default)]
    pub temperature_c: f64,
    /// The shape that replaces `temperature_c` once time runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub temperature_shape: Option<String>,
}

/// A battery. It idles once it is full, or down to its reserve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Battery {
    /// What it holds when full.
    pub capacity_kwh: f64,
    /// What it holds at time zero.
    pub stored_kwh: f64,
    /// What it never gives up.
    #[serde(default)]
    pub reserve_kwh: f64,
    /// The share of what it takes in that is stored.
    #[serde(default = "one")]
    pub charge_efficiency: f64,
    /// The share of what leaves the store that reaches the inverter.
    #[serde(default = "one")]
    pub discharge_efficiency: f64,
    /// Its own consumption. While it idles, the network supplies that.
    #[serde(default)]
    pub idling_kw: f64,
    /// What it is asked for at first; negative to charge.
    #[serde(default)]
    pub kw: f64,
    /// What changes that once time runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dispatch: Option<Dispatch>,
}

/// How a battery dispatches itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Dispatch {
    /// It is asked for this many kW.
    Follow(Shaped),
    /// It starts and stops as a shape crosses levels.
    Triggers(Triggers),
}

/// The levels of a shape at which a battery starts and stops.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Triggers {
    /// The shape; the level is 1 if there is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shape: Option<String>,
    /// It discharges while the level is above this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub discharge_above: Option<f64>,
    /// It charges while the level is below this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub charge_below: Option<f64>,
    /// While this shape is above 0, it charges and does not idle.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub charge_window: Option<String>,
    /// The power at which it discharges.
    pub discharge_kw: f64,
    /// The power at which it charges.
    pub charge_kw: f64,
}

/// The curves by which an inverter answers the voltage, with no delay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct InverterControl {
    /// Its name, which several inverters may share.
    pub name: String,
    /// The voltages that it senses.
    pub senses: Vec<SensedVoltage>,
    /// Which of them counts.
    pub phase: PhaseChoice,
    /// Reactive power by voltage, as a share of the inverter's reactive limit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub volt_var: Points,
    /// Whether that is instead a share of what `kva` leaves beside the real power.
    #[serde(default, skip_serializing_if = "is_default")]
    pub of_available_kvar: bool,
    /// The most real power that it delivers by voltage, as a share of `base_kw`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub volt_watt: Points,
    /// The same for the power that it draws.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub volt_watt_charging: Points,
    /// What those two are shares of; the power that is to be had, if absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base_kw: Option<f64>,
}

/// The voltage between two nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SensedVoltage {
    /// The bus.
    pub bus: String,
    /// The nodes.
    pub across: (Node, Node),
    /// What is 1 pu to the curves.
    pub kv: f64,
}

/// Dispatches batteries to shave the peaks of the power into an element, with no delay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StorageControl {
    /// Its name.
    pub name: String,
    /// Where it measures.
    pub monitors: ElementEnd,
    /// The phase whose power, times the number of phases, counts. `Mean` so gives the total.
    pub phase: PhaseChoice,
    /// The generator of each battery, and its weight in every correction.
    pub batteries: Vec<(String, f64)>,
    /// The power that discharging holds.
    pub target: PowerTarget,
    /// How the batteries are charged, if at all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub charging: Option<Charging>,
    /// The share of its capacity that each must hold before batteries that ran out discharge again.
    #[serde(default)]
    pub reset_share: f64,
    /// The share of the error that one round corrects.
    #[serde(default = "one")]
    pub gain: f64,
}

/// A power to hold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PowerTarget {
    /// The middle of the band.
    pub kw: f64,
    /// The whole width of the band.
    pub band_kw: f64,
}

/// How a storage control charges its batteries.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub enum Charging {
    /// So as to fill the valleys up to this power.
    UpTo(PowerTarget),
    /// From when a shape rises above 0 until they are full. They then do not discharge until it falls.
    Timed {
        /// The shape.
        window: String,
        /// The power of each battery, in the order of `batteries`.
        kw: Vec<f64>,
    },
}

impl Inverter {
    /// The shapes that it follows, each with the kW of net load that a value of 1 stands for.
    pub(crate) fn shapes(&self) -> impl Iterator<Item = (&String, f64)> {
        let (first, load_kw, second) = match &self.supply {
            Supply::Panels(it) => (it.irradiance_shape.as_ref(), -it.kw, it.temperature_shape.as_ref()),
            Supply::Battery(battery) => match &battery.dispatch {
                Some(Dispatch::Follow(shaped)) => (Some(&shaped.shape), -shaped.scale, None),
                Some(Dispatch::Triggers(it)) => (it.shape.as_ref(), 0.0, it.charge_window.as_ref()),
                None => (None, 0.0, None),
            },
        };
        first.map(|shape| (shape, load_kw)).into_iter().chain(second.map(|shape| (shape, 0.0)))
    }

    /// Its battery, if it has one.
    pub fn battery(&self) -> Option<&Battery> {
        if let Supply::Battery(battery) = &self.supply { Some(battery) } else { None }
    }
}

impl StorageControl {
    pub(crate) fn window(&self) -> Option<&String> {
        if let Some(Charging::Timed { window, .. }) = &self.charging { Some(window) } else { None }
    }
}

impl Network {
    /// As [`Inverter::shapes`], for all inverters and their controls.
    pub(crate) fn inverter_shapes(&self) -> impl Iterator<Item = (&String, f64)> {
        let windows = self.storage_controls.iter().filter_map(StorageControl::window).map(|shape| (shape, 0.0));
        self.inverters.iter().flat_map(Inverter::shapes).chain(windows)
    }
}
