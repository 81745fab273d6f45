//! `StorageController`.

use gridbit_input::settings::excerpt;
use gridbit_powerflow::{Charging, ElementEnd, PhaseChoice, PowerTarget, Shape, StorageControl, Timing};

use super::control::read_phase;
use super::supervision;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Circuit, Context, Object};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

/// Those that are ignored can only be read, or belong to modes and options that are refused.
pub(crate) const CONTROLLER_PROPERTIES: &str = "element terminal monphase kwtarget kwtargetlow %kwband kwband \
    %kwbandlow kwbandlow elementlist weights modedischarge modecharge -timedischargetrigger timechargetrigger -%ratekw \
    %ratecharge %reserve -kwhtotal -kwtotal -kwhactual -kwactual -kwneed -yearly -daily -duty -eventlog inhibittime \
    -tup -tflat -tdn -kwthreshold dispfactor resetlevel -seasons -seasontargets -seasontargetslow";

const DAY_MINUTES: usize = 1440;

#[derive(Clone, Copy, Debug)]
struct Target {
    kw: f64,
    band_percent: f64,
}

impl From<Target> for PowerTarget {
    fn from(target: Target) -> Self {
        Self { kw: target.kw, band_kw: (target.kw * target.band_percent / 100.0).abs() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct StorageController {
    element: String,
    terminal: usize,
    phase: PhaseChoice,
    high: Target,
    low: Target,
    listed: Vec<String>,
    weights: Vec<f64>,
    discharge_mode: String,
    charge_mode: String,
    charge_hour: f64,
    charge_percent: f64,
    has_reserve: bool,
    inhibit_hours: usize,
    gain: f64,
    reset_share: f64,
}

impl Default for StorageController {
    fn default() -> Self {
        Self {
            element: String::new(),
            terminal: 0,
            phase: PhaseChoice::Max,
            high: Target { kw: 8000.0, band_percent: 2.0 },
            low: Target { kw: 4000.0, band_percent: 2.0 },
            listed: Vec::new(),
            weights: Vec::new(),
            discharge_mode: "peakshave".into(),
            charge_mode: "time".into(),
            charge_hour: 2.0,
            charge_percent: 20.0,
            has_reserve: false,
            inhibit_hours: 5,
            gain: 1.0,
            reset_share: 0.8,
        }
    }
}

fn members<'a>(control: &Object, circuit: &'a Circuit) -> Outcome<Vec<&'a Object>> {
    let listed = control.body::<StorageController>().map_or(&[][..], |control| &control.listed);
    supervision::members(control, listed, &["storage"], circuit)
}

/// The place among the objects of the controller that dispatches a battery.
pub(super) fn of_battery(battery: &Object, assembly: &mut Assembly) -> Outcome<Option<usize>> {
    supervision::control_of(battery, "storagecontroller", members, assembly)
}

/// Adds a shape that is 1 from `hour` each day, to the minute, unless the hour turns the trigger off. As a shape, it
/// keeps to the run's clock.
pub(super) fn daily_window(hour: f64, length_s: f64, assembly: &mut Assembly) -> Outcome<Option<String>> {
    if hour <= 0.0 || hour >= 24.0 {
        return Ok(None);
    }
    let start = (hour * 60.0).round() as usize % DAY_MINUTES;
    let length = ((length_s / 60.0).round() as usize).clamp(1, DAY_MINUTES - 1);
    let divides_all = |step: &usize| [start, length, DAY_MINUTES].iter().all(|minutes| minutes % step == 0);
    let step = (1..=length).rev().find(divides_all).unwrap_or(1);
    let is_open = |minute: usize| f64::from((minute + DAY_MINUTES - start) % DAY_MINUTES < length);
    let name = format!("charging from {:02}:{:02} for {length} min", start / 60, start % 60);
    assembly.add_shape(&name, || {
        let timing = Timing::Steps { step_s: 60.0 * step as f64, start_s: 0.0 };
        Ok(Shape { name: String::new(), timing, values: (0..DAY_MINUTES).step_by(step).map(is_open).collect() })
    })?;
    Ok(Some(name))
}

impl Body for StorageController {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        match property {
            "element" => self.element = value.name(),
            "terminal" => self.terminal = value.count()? - 1,
            "monphase" => self.phase = read_phase(value)?,
            "kwtarget" => self.high.kw = value.number()?,
            "kwtargetlow" => self.low.kw = value.number()?,
            "%kwband" => self.high.band_percent = value.number()?,
            "%kwbandlow" => self.low.band_percent = value.number()?,
            "kwband" => self.high.band_percent = value.number()? / self.high.kw * 100.0,
            "kwbandlow" => self.low.band_percent = value.number()? / self.low.kw * 100.0,
            "elementlist" => {
                self.listed = value.items().into_iter().map(|item| format!("storage.{}", item.name())).collect();
                self.weights.clear();
            }
            "weights" => self.weights = value.numbers()?,
            "modedischarge" => self.discharge_mode = value.name(),
            "modecharge" => self.charge_mode = value.name(),
            "timechargetrigger" => self.charge_hour = value.number()?,
            "%ratecharge" => self.charge_percent = value.number()?,
            "%reserve" => self.has_reserve = value.number().map(|_| true)?,
            "inhibittime" => self.inhibit_hours = value.whole(1, 23)?,
            "dispfactor" => self.gain = value.number()?,
            "resetlevel" => self.reset_share = value.number()?,
            _ => super::super::not_modelled(value)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        if !supervision::acts(object, assembly) {
            return Ok(());
        }
        let unsupported = |property: &str, mode: &str| Problem::unsupported(format!("`{property}={}`", excerpt(mode)));
        if !self.discharge_mode.starts_with('p') {
            return Err(unsupported("ModeDischarge", &self.discharge_mode));
        }
        if self.has_reserve {
            let text = "its `%Reserve` has no effect, as in OpenDSS; give each battery its own";
            assembly.remarks.note(object.cited(), text);
        }
        if self.listed.is_empty() && !self.weights.is_empty() {
            assembly.remarks.note(object.cited(), "with no `ElementList` its `Weights` have no effect, as in OpenDSS");
        }
        let weights = self.weights.iter().copied().take(self.listed.len()).chain(std::iter::repeat(1.0));
        let mut fleet: Vec<_> = members(object, assembly.circuit)?.into_iter().zip(weights).collect();
        fleet.retain(|(battery, _)| battery.common.enabled && !battery.common.is_open(0, 0));
        let charging = if self.charge_mode.starts_with('p') {
            Some(Charging::UpTo(self.low.into()))
        } else if self.charge_mode.starts_with('t') {
            let kw = fleet.iter().map(|it| super::storage::rated_kw(it.0) * self.charge_percent / 100.0).collect();
            let window = daily_window(self.charge_hour, 3600.0 * self.inhibit_hours as f64, assembly)?;
            window.map(|window| Charging::Timed { window, kw })
        } else {
            return Err(unsupported("ModeCharge", &self.charge_mode));
        };
        if !matches!(assembly.circuit.element(&self.element)?.class, "line" | "transformer") {
            return Err(Problem::unsupported("monitoring anything but a line or a transformer"));
        }
        if !fleet.is_empty() {
            assembly.network.storage_controls.push(StorageControl {
                name: object.full_name(),
                monitors: ElementEnd { element: self.element.clone(), end: self.terminal },
                phase: self.phase,
                batteries: fleet.iter().map(|(battery, weight)| (battery.full_name(), *weight)).collect(),
                target: self.high.into(),
                charging,
                reset_share: self.reset_share,
                gain: self.gain,
            });
        }
        Ok(())
    }
}
