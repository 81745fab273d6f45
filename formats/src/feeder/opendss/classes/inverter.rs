//! `PVSystem` and `Storage`: a source of direct current behind an inverter.

use gridbit_powerflow::{Injection, PowerLaw, Shaped, VoltageModel};

use super::generator::current_limited;
use super::load::{Connection, kvar_per_kw, read_power_factor};
use super::not_modelled;
use super::series::{Curve, Schedule};
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Circuit, Context, Object};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};
use crate::feeder::remarks::{NEVER_EMPTIES, NEVER_FILLS};

pub(super) const SOLAR_PROPERTIES: &str = "phases bus1 kv irradiance pmpp %pmpp temperature pf conn kvar kva %cutin \
    %cutout effcurve p-tcurve -%r -%x model vminpu vmaxpu balanced limitcurrent yearly daily duty tyearly tdaily tduty \
    -class -usermodel -userdata -debugtrace varfollowinverter dutystart wattpriority pfpriority %pminnovars \
    %pminkvarmax kvarmax kvarmaxabs";
pub(super) const STORAGE_PROPERTIES: &str = "phases bus1 kv conn kw kvar pf kva %cutin %cutout effcurve \
    varfollowinverter kvarmax kvarmaxabs wattpriority pfpriority %pminnovars %pminkvarmax kwrated %kwrated kwhrated \
    kwhstored %stored %reserve state %discharge %charge -%effcharge -%effdischarge %idlingkw -%idlingkvar -%r -%x \
    model vminpu vmaxpu balanced limitcurrent yearly daily duty dispmode dischargetrigger chargetrigger \
    -timechargetrig -class -dynadll -dynadata -usermodel -userdata -debugtrace";
/// Properties that both end with; the last two are older names.
pub(super) const DYNAMICS: &str =
    "-kvdc -kp -pitol -safevoltage -safemode -dynamiceq -dynout controlmode -amplimit -amplimitgain pctpmpp kvarlimit";

/// What an inverter does with the power that it is offered. Powers are in kW, or all in one other unit.
#[derive(Clone, Debug, Default)]
struct Inverter {
    kva: f64,
    /// The reactive power asked for, if that and not a power factor was given last.
    kvar: Option<f64>,
    power_factor: f64,
    most_kvar: Option<f64>,
    /// What `kVA` last gave; a battery's `kWrated` raises its rating but not this.
    default_most_kvar: f64,
    most_absorbed_kvar: Option<f64>,
    cut_in_percent: f64,
    cut_out_percent: f64,
    efficiency_curve: Option<String>,
    vars_need_power: bool,
    watts_first: bool,
    factor_first: bool,
    is_impedance: bool,
    limits_current: bool,
}

impl Inverter {
    fn set(&mut self, property: &str, value: Value, connection: &mut Connection, context: &mut Context) -> Outcome {
        match property {
            "kva" => [self.kva, self.default_most_kvar] = [value.number()?; 2],
            "kvar" => self.kvar = Some(value.number()?),
            "pf" => (self.power_factor, self.kvar) = (read_power_factor(value)?, None),
            "kvarmax" | "kvarlimit" => self.most_kvar = Some(value.number()?.abs()),
            "kvarmaxabs" => self.most_absorbed_kvar = Some(value.number()?.abs()),
            "%cutin" => self.cut_in_percent = value.number()?,
            "%cutout" => self.cut_out_percent = value.number()?,
            "effcurve" => self.efficiency_curve = curve_name(value, context.circuit)?,
            "varfollowinverter" => self.vars_need_power = value.flag()?,
            "wattpriority" => self.watts_first = value.flag()?,
            "pfpriority" => self.factor_first = value.flag()?,
            "model" => self.is_impedance = value.whole(1, 2)? == 2,
            "limitcurrent" => self.limits_current = value.flag()?,
            "balanced" => value.must_be_off()?,
            "%pminnovars" | "%pminkvarmax" | "dutystart" => value.must_not_exceed(0.0)?,
            "controlmode" if value.name() == "gfl" => {}
            _ => connection.set(property, value, context)?,
        }
        Ok(())
    }

    /// The same inverter with its powers in units of `kw`.
    fn per(&self, kw: f64) -> Self {
        let [kvar, most_kvar, most_absorbed_kvar] =
            [self.kvar, self.most_kvar, self.most_absorbed_kvar].map(|it| it.map(|it| it / kw));
        Self {
            kva: self.kva / kw,
            default_most_kvar: self.default_most_kvar / kw,
            kvar,
            most_kvar,
            most_absorbed_kvar,
            ..self.clone()
        }
    }

    fn stays_on(&self, was_on: bool, dc_kw: f64) -> bool {
        dc_kw >= self.kva * if was_on { self.cut_out_percent } else { self.cut_in_percent } / 100.0
    }

    /// The kW and kvar that it delivers when `kw` is to be had.
    fn output(&self, mut kw: f64, is_on: bool) -> (f64, f64) {
        let asked = self.kvar.unwrap_or(kw * kvar_per_kw(self.power_factor));
        let most = self.most_kvar.unwrap_or(self.default_most_kvar);
        let mut kvar = asked.min(most).max(-self.most_absorbed_kvar.unwrap_or(most));
        if kvar != asked && self.factor_first {
            kw *= kvar / asked;
        }
        if !is_on && self.vars_need_power {
            kvar = 0.0;
        }
        let kva = (kw * kw + kvar * kvar).sqrt();
        let rest = |used: f64| (self.kva * self.kva - used * used).max(0.0).sqrt();
        if kva <= self.kva {
            (kw, kvar)
        } else if self.factor_first {
            (kw * self.kva / kva, kvar * self.kva / kva)
        } else if self.watts_first {
            (kw.abs().min(self.kva).copysign(kw), rest(kw).copysign(kvar))
        } else {
            (rest(kvar).copysign(kw), kvar.abs().min(self.kva).copysign(kvar))
        }
    }

    fn injection(
        &self,
        connection: &Connection,
        object: &Object,
        assembly: &mut Assembly,
    ) -> Outcome<Option<Injection>> {
        let response = if self.is_impedance { PowerLaw::ConstantImpedance } else { PowerLaw::ConstantPower };
        let band = Some(if self.limits_current { current_limited(connection.band) } else { connection.band });
        let unit = connection.injection(object.full_name(), object, assembly)?;
        Ok(unit.map(|unit| Injection { model: VoltageModel { kw: response, kvar: response }, band, ..unit }))
    }
}

fn curve_name(value: Value, circuit: &Circuit) -> Outcome<Option<String>> {
    let name = Some(value.name()).filter(|name| name != "none");
    curve(&name, circuit).map(|_| name)
}

/// The function that a curve's name stands for, which is 1 everywhere if there is none.
fn curve<'a>(name: &Option<String>, circuit: &'a Circuit) -> Outcome<impl Fn(f64) -> f64 + use<'a>> {
    let curve = name.as_ref().map(|name| circuit.get::<Curve>("xycurve", name)).transpose()?;
    Ok(move |x| curve.map_or(1.0, |curve| curve.at(x)))
}

#[derive(Clone, Debug)]
pub(super) struct Solar {
    connection: Connection,
    inverter: Inverter,
    peak_kw: f64,
    limit_percent: f64,
    irradiance: f64,
    temperature_c: f64,
    temperature_curve: Option<String>,
    temperatures: Schedule,
}

impl Default for Solar {
    fn default() -> Self {
        Self {
            connection: Connection::new(0.9, 1.1),
            inverter: Inverter {
                kva: 500.0,
                default_most_kvar: 500.0,
                power_factor: 1.0,
                cut_in_percent: 20.0,
                cut_out_percent: 20.0,
                ..Inverter::default()
            },
            peak_kw: 500.0,
            limit_percent: 100.0,
            irradiance: 1.0,
            temperature_c: 25.0,
            temperature_curve: None,
            temperatures: Schedule::default(),
        }
    }
}

impl Body for Solar {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        match property {
            "pmpp" => self.peak_kw = value.number()?,
            "%pmpp" | "pctpmpp" => self.limit_percent = value.number()?,
            "irradiance" => self.irradiance = value.number()?,
            "temperature" => self.temperature_c = value.number()?,
            "p-tcurve" => self.temperature_curve = curve_name(value, context.circuit)?,
            "tyearly" | "tdaily" | "tduty" => _ = self.temperatures.set(property, "tshape", value, context.circuit)?,
            _ => self.inverter.set(property, value, &mut self.connection, context)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let Some(mut unit) = self.inverter.injection(&self.connection, object, assembly)? else { return Ok(()) };
        // In units of the inverter's rating, plants that differ only in size can share their shapes.
        let (circuit, kva) = (assembly.circuit, self.inverter.kva);
        if kva <= 0.0 {
            return Err(Problem::new("its inverter has no rating", "give `kVA` above 0"));
        }
        let (inverter, peak) = (self.inverter.per(kva), self.peak_kw / kva);
        let (efficiency, derating) =
            (curve(&inverter.efficiency_curve, circuit)?, curve(&self.temperature_curve, circuit)?);
        let output = |is_on: &mut bool, sun: f64, temperature_c: f64| {
            let dc = peak * self.irradiance * sun * derating(temperature_c);
            *is_on = inverter.stays_on(*is_on, dc);
            inverter
                .output(if *is_on { (dc * efficiency(dc)).min(peak * self.limit_percent / 100.0) } else { 0.0 }, *is_on)
        };
        let steady = output(&mut true, 1.0, self.temperature_c);
        (unit.kw, unit.kvar) = (steady.0 * kva, steady.1 * kva);

        let (sun, heat) =
            (self.connection.schedule.playing(circuit, "loadshape")?, self.temperatures.playing(circuit, "tshape")?);
        if self.temperature_curve.is_some() {
            self.temperatures.review(object, "tshape", assembly);
        }
        let heat = heat.filter(|_| self.temperature_curve.is_some());
        if sun.zip(heat).is_some_and(|(sun, heat)| !sun.series.keeps_time_with(heat.series)) {
            return Err(Problem::unsupported("a temperature shape with other times than the irradiance shape"));
        }
        if let Some(clock) = sun.or(heat) {
            let names = [sun, heat].map(|shape| shape.map(|shape| shape.name));
            let settings = (
                names,
                &inverter,
                peak,
                self.irradiance,
                self.limit_percent,
                self.temperature_c,
                &self.temperature_curve,
            );
            let owner =
                assembly.solar_owners.entry(format!("{settings:?}")).or_insert_with(|| unit.name.clone()).clone();
            for (target, part) in [(&mut unit.kw_shape, "real"), (&mut unit.kvar_shape, "reactive")] {
                let value = |is_on: &mut bool, at: usize| {
                    let temperature_c = heat.map_or(self.temperature_c, |heat| heat.series.real[at]);
                    let (kw, kvar) = output(is_on, sun.map_or(1.0, |sun| sun.series.real[at]), temperature_c);
                    Some(if part == "real" { kw } else { kvar })
                };
                let shape = format!("{owner} ({part})");
                assembly.add_shape(&shape, || {
                    Ok(clock.series.with_values((0..clock.series.real.len()).scan(true, value).collect()))
                })?;
                *target = Some(Shaped { shape, scale: kva });
            }
        }
        assembly.network.generators.push(unit);
        Ok(())
    }
}

/// A battery that stays in the state in which the script leaves it.
#[derive(Clone, Debug)]
pub(super) struct Storage {
    connection: Connection,
    inverter: Inverter,
    kva_given: bool,
    rated_kw: f64,
    limit_percent: f64,
    stored_percent: f64,
    rated_kwh: f64,
    reserve_percent: f64,
    /// 1 when discharging, -1 when charging and 0 when idling.
    direction: i8,
    discharge_percent: f64,
    charge_percent: f64,
    idling_percent: f64,
}

impl Default for Storage {
    fn default() -> Self {
        Self {
            connection: Connection::new(0.9, 1.1),
            inverter: Inverter { kva: 25.0, default_most_kvar: 25.0, power_factor: 1.0, ..Inverter::default() },
            kva_given: false,
            rated_kw: 25.0,
            limit_percent: 100.0,
            stored_percent: 100.0,
            rated_kwh: 50.0,
            reserve_percent: 20.0,
            direction: 0,
            discharge_percent: 100.0,
            charge_percent: 100.0,
            idling_percent: 1.0,
        }
    }
}

impl Body for Storage {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        match property {
            "kw" => match value.number()? / self.rated_kw * 100.0 {
                0.0 => self.direction = 0,
                percent @ ..0.0 => (self.direction, self.charge_percent) = (-1, -percent),
                percent => (self.direction, self.discharge_percent) = (1, percent),
            },
            "kwrated" => {
                self.rated_kw = value.number()?;
                self.inverter.kva = if self.kva_given { self.inverter.kva } else { self.rated_kw };
            }
            "kva" => {
                self.inverter.set(property, value, &mut self.connection, context)?;
                self.kva_given = true;
            }
            "%kwrated" => self.limit_percent = value.number()?,
            "kwhrated" => (self.rated_kwh, self.stored_percent) = (value.number()?, 100.0),
            "kwhstored" => self.stored_percent = value.number()? / self.rated_kwh * 100.0,
            "%stored" => self.stored_percent = value.number()?,
            "%reserve" => self.reserve_percent = value.number()?,
            "state" => {
                self.direction = value.choice("idling, charging or discharging", &[("i", 0), ("c", -1), ("d", 1)])?
            }
            "%discharge" => self.discharge_percent = value.number()?,
            "%charge" => self.charge_percent = value.number()?,
            "%idlingkw" => self.idling_percent = value.number()?,
            "dispmode" if value.name().starts_with(['d', 'e']) => {}
            "dischargetrigger" | "chargetrigger" if value.number()? == 0.0 => {}
            "yearly" | "daily" | "duty" => not_modelled(value)?,
            _ => self.inverter.set(property, value, &mut self.connection, context)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let Some(mut unit) = self.inverter.injection(&self.connection, object, assembly)? else { return Ok(()) };
        let efficiency = curve(&self.inverter.efficiency_curve, assembly.circuit)?;
        let percent = match self.direction {
            1 if self.stored_percent > self.reserve_percent => self.discharge_percent.min(self.limit_percent),
            -1 if self.stored_percent < 100.0 => -self.charge_percent.min(self.limit_percent),
            _ => 0.0,
        };
        let (kw, idling_kw) = (self.rated_kw * percent / 100.0, self.rated_kw * self.idling_percent / 100.0);
        let is_on = self.inverter.stays_on(true, kw.abs());
        let kw = if is_on && kw != 0.0 { kw } else { -idling_kw / efficiency(idling_kw / self.inverter.kva) };
        (unit.kw, unit.kvar) = self.inverter.output(kw, is_on);
        if is_on && percent != 0.0 {
            assembly.remarks.warn(object.cited(), if percent > 0.0 { NEVER_EMPTIES } else { NEVER_FILLS });
        }
        assembly.network.generators.push(unit);
        Ok(())
    }
}
