//! `Storage`.

use gridbit_powerflow::{Battery, Dispatch, Inverter, Supply, Triggers};

use super::super::series::Column;
use super::control;
use super::settings::Settings;
use super::storage_controller::{self, daily_window};
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Context, Object};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(crate) const STORAGE_PROPERTIES: &str = "phases bus1 kv conn kw kvar pf kva %cutin %cutout effcurve \
    varfollowinverter kvarmax kvarmaxabs wattpriority pfpriority %pminnovars %pminkvarmax kwrated %kwrated kwhrated \
    kwhstored %stored %reserve state %discharge %charge %effcharge %effdischarge %idlingkw -%idlingkvar -%r -%x \
    model vminpu vmaxpu balanced limitcurrent yearly daily duty dispmode dischargetrigger chargetrigger \
    timechargetrig -class -dynadll -dynadata -usermodel -userdata -debugtrace";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Triggers,
    Follow,
    External,
    /// `LoadLevel` or `Price`.
    BySignal,
}

#[derive(Clone, Debug)]
pub(crate) struct Storage {
    settings: Settings,
    kva_given: bool,
    stored_percent: f64,
    rated_kwh: f64,
    reserve_percent: f64,
    /// 1 when discharging, -1 when charging and 0 when idling.
    direction: i8,
    discharge_percent: f64,
    charge_percent: f64,
    discharge_efficiency_percent: f64,
    charge_efficiency_percent: f64,
    idling_percent: f64,
    mode: Mode,
    discharge_trigger: f64,
    charge_trigger: f64,
    charge_hour: f64,
    /// How many objects there were when a property that bears on a controller's settings was last set.
    overridable_set_at: usize,
}

impl Default for Storage {
    fn default() -> Self {
        Self {
            settings: Settings::new(25.0, 0.0),
            kva_given: false,
            stored_percent: 100.0,
            rated_kwh: 50.0,
            reserve_percent: 20.0,
            direction: 0,
            discharge_percent: 100.0,
            charge_percent: 100.0,
            discharge_efficiency_percent: 90.0,
            charge_efficiency_percent: 90.0,
            idling_percent: 1.0,
            mode: Mode::Triggers,
            discharge_trigger: 0.0,
            charge_trigger: 0.0,
            charge_hour: 2.0,
            overridable_set_at: 0,
        }
    }
}

impl Storage {
    fn kw_at(&self, percent: f64) -> f64 {
        self.settings.rated_kw * percent / 100.0
    }

    fn dispatch(&self, assembly: &mut Assembly) -> Outcome<Option<Dispatch>> {
        let shape = self.settings.connection.schedule.playing(assembly.circuit, "loadshape")?;
        let [discharge_above, charge_below] =
            [self.discharge_trigger, self.charge_trigger].map(|trigger| (trigger != 0.0).then_some(trigger));
        Ok(match (self.mode, shape) {
            (Mode::Follow, Some(shape)) => {
                Some(Dispatch::Follow(shape.follow(Column::Real, self.settings.rated_kw, assembly)?))
            }
            (Mode::Follow, None) => {
                return Err(Problem::new("it has no shape to follow", "give it one, as by `daily`"));
            }
            // With no trigger, not even the time of day starts it.
            _ if self.mode == Mode::External || discharge_above.or(charge_below).is_none() => None,
            (Mode::BySignal, _) => return Err(Problem::unsupported("dispatch by load level or price")),
            _ => {
                // OpenDSS's window is one step of its solution, which is taken to be one of the shape.
                let step_s = shape.and_then(|shape| shape.series.step_s()).unwrap_or(3600.0);
                Some(Dispatch::Triggers(Triggers {
                    shape: shape.map(|it| it.follow(Column::Real, 1.0, assembly)).transpose()?.map(|it| it.shape),
                    discharge_above,
                    charge_below,
                    charge_window: daily_window(self.charge_hour, step_s, assembly)?,
                    discharge_kw: self.kw_at(self.discharge_percent),
                    charge_kw: self.kw_at(self.charge_percent),
                }))
            }
        })
    }
}

impl Body for Storage {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        if matches!(property, "kwhrated" | "%charge" | "dispmode") {
            self.overridable_set_at = context.circuit.objects.len();
        }
        match property {
            "kw" => match value.number()? / self.settings.rated_kw * 100.0 {
                0.0 => self.direction = 0,
                percent @ ..0.0 => (self.direction, self.charge_percent) = (-1, -percent),
                percent => (self.direction, self.discharge_percent) = (1, percent),
            },
            "kwrated" => {
                self.settings.rated_kw = value.number()?;
                self.settings.kva = if self.kva_given { self.settings.kva } else { self.settings.rated_kw };
            }
            "kva" => {
                self.settings.set(property, value, context)?;
                self.kva_given = true;
            }
            "%kwrated" => self.settings.limit_percent = value.number()?,
            "kwhrated" => (self.rated_kwh, self.stored_percent) = (value.number()?, 100.0),
            "kwhstored" => self.stored_percent = value.number()? / self.rated_kwh * 100.0,
            "%stored" => self.stored_percent = value.number()?,
            "%reserve" => self.reserve_percent = value.number()?,
            "state" => {
                self.direction = value.choice("idling, charging or discharging", &[("i", 0), ("c", -1), ("d", 1)])?
            }
            "%discharge" => self.discharge_percent = value.number()?,
            "%charge" => self.charge_percent = value.number()?,
            "%effdischarge" => self.discharge_efficiency_percent = value.number()?,
            "%effcharge" => self.charge_efficiency_percent = value.number()?,
            "%idlingkw" => self.idling_percent = value.number()?,
            "dispmode" => {
                let signal = Mode::BySignal;
                let modes =
                    [("d", Mode::Triggers), ("f", Mode::Follow), ("e", Mode::External), ("l", signal), ("p", signal)];
                self.mode = value.choice("default, follow, external, loadlevel or price", &modes)?;
            }
            "dischargetrigger" => self.discharge_trigger = value.number()?,
            "chargetrigger" => self.charge_trigger = value.number()?,
            "timechargetrig" => self.charge_hour = value.number()?,
            _ => self.settings.set(property, value, context)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let Some(mut unit) = self.settings.injection(object, assembly)? else { return Ok(()) };
        let controller = storage_controller::of_battery(object, assembly)?;
        if controller.is_some_and(|at| self.direction != 0 || self.overridable_set_at > at) {
            return Err(Problem::unsupported(
                "under a `StorageController`, a state other than idling or a later `kWhrated`, `%Charge` or `DispMode`",
            ));
        }
        let percent = if self.direction > 0 { self.discharge_percent } else { self.charge_percent };
        let battery = Battery {
            capacity_kwh: self.rated_kwh,
            stored_kwh: self.rated_kwh * (self.stored_percent / 100.0),
            reserve_kwh: self.rated_kwh * (self.reserve_percent / 100.0),
            charge_efficiency: self.charge_efficiency_percent / 100.0,
            discharge_efficiency: self.discharge_efficiency_percent / 100.0,
            idling_kw: self.kw_at(self.idling_percent),
            kw: f64::from(self.direction) * self.kw_at(percent),
            dispatch: if controller.is_some() { None } else { self.dispatch(assembly)? },
        };
        let inverter = self.settings.inverter(Supply::Battery(battery.clone()), 1.0, assembly.circuit)?;
        let offer = inverter.battery_offer(&battery, battery.kw, battery.stored_kwh, true);
        let output = inverter.output(offer, None);
        (unit.kw, unit.kvar) = (output.re, output.im);
        let control = control::of_plant(object, &unit, &self.settings, assembly)?;
        // One that idles for ever is a plain generator.
        if !offer.is_idle || battery.dispatch.is_some() || controller.is_some() || control.is_some() {
            let inverter = Inverter { generator: unit.name.clone(), ..inverter };
            assembly.network.inverters.push(self.settings.under(control, inverter));
        }
        assembly.network.generators.push(unit);
        Ok(())
    }
}

/// A battery's `kWrated`.
pub(super) fn rated_kw(battery: &Object) -> f64 {
    battery.body::<Storage>().map_or(0.0, |it| it.settings.rated_kw)
}
