//! `PVSystem`.

use gridbit_powerflow::{Injection, Inverter, Panels, Shaped, Supply};

use super::super::series::{Column, Playing, Schedule};
use super::control;
use super::settings::{Settings, curve_name, points};
use crate::feeder::opendss::Outcome;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Circuit, Context, Object};
use crate::feeder::opendss::value::Value;

pub(crate) const SOLAR_PROPERTIES: &str = "phases bus1 kv irradiance pmpp %pmpp temperature pf conn kvar kva %cutin \
    %cutout effcurve p-tcurve -%r -%x model vminpu vmaxpu balanced limitcurrent yearly daily duty tyearly tdaily tduty \
    -class -usermodel -userdata -debugtrace varfollowinverter dutystart wattpriority pfpriority %pminnovars \
    %pminkvarmax kvarmax kvarmaxabs";

#[derive(Clone, Debug)]
pub(crate) struct Solar {
    settings: Settings,
    irradiance: f64,
    temperature_c: f64,
    temperature_curve: Option<String>,
    temperatures: Schedule,
}

impl Default for Solar {
    fn default() -> Self {
        Self {
            settings: Settings::new(500.0, 20.0),
            irradiance: 1.0,
            temperature_c: 25.0,
            temperature_curve: None,
            temperatures: Schedule::default(),
        }
    }
}

impl Solar {
    /// With powers in units of `unit_kw`, and no shapes yet.
    fn plant(&self, unit_kw: f64, circuit: &Circuit) -> Outcome<(Inverter, Panels)> {
        let panels = Panels {
            kw: self.settings.rated_kw / unit_kw * self.irradiance,
            irradiance_shape: None,
            derating: points(&self.temperature_curve, circuit)?,
            temperature_c: self.temperature_c,
            temperature_shape: None,
        };
        Ok((self.settings.inverter(Supply::Panels(panels.clone()), unit_kw, circuit)?, panels))
    }

    /// Works the output out beforehand, as shapes of the generator. In units of the inverter's rating, plants that
    /// differ only in size share those.
    fn tabulate(&self, unit: &mut Injection, shapes: [Option<Playing>; 2], assembly: &mut Assembly) -> Outcome {
        let ([sun, heat], kva) = (shapes, self.settings.kva);
        let (inverter, panels) = self.plant(kva, assembly.circuit)?;
        let output = |is_on: &mut bool, sun: f64, temperature_c: f64| {
            let offer = inverter.solar_offer(&panels, sun, temperature_c, *is_on);
            *is_on = offer.is_on;
            inverter.output(offer, None)
        };
        let steady = output(&mut true, 1.0, self.temperature_c);
        (unit.kw, unit.kvar) = (steady.re * kva, steady.im * kva);
        let Some(clock) = sun.or(heat) else { return Ok(()) };
        let settings = format!("{:?}", (shapes.map(|shape| shape.map(|shape| shape.name)), &inverter));
        let owner = assembly.plants.shape_owners.entry(settings).or_insert_with(|| unit.name.clone()).clone();
        for (target, part) in [(&mut unit.kw_shape, "real"), (&mut unit.kvar_shape, "reactive")] {
            let value = |is_on: &mut bool, at: usize| {
                let temperature_c = heat.map_or(self.temperature_c, |heat| heat.series.real[at]);
                let kva = output(is_on, sun.map_or(1.0, |sun| sun.series.real[at]), temperature_c);
                Some(if part == "real" { kva.re } else { kva.im })
            };
            let shape = format!("{owner} ({part})");
            assembly.add_shape(&shape, || {
                Ok(clock.series.with_values((0..clock.series.real.len()).scan(true, value).collect()))
            })?;
            *target = Some(Shaped { shape, scale: kva });
        }
        Ok(())
    }
}

impl Body for Solar {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        match property {
            "pmpp" => self.settings.rated_kw = value.number()?,
            "%pmpp" | "pctpmpp" => self.settings.limit_percent = value.number()?,
            "irradiance" => self.irradiance = value.number()?,
            "temperature" => self.temperature_c = value.number()?,
            "p-tcurve" => self.temperature_curve = curve_name(value, context.circuit)?,
            "tyearly" | "tdaily" | "tduty" => _ = self.temperatures.set(property, "tshape", value, context.circuit)?,
            _ => self.settings.set(property, value, context)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let Some(mut unit) = self.settings.injection(object, assembly)? else { return Ok(()) };
        let circuit = assembly.circuit;
        let sun = self.settings.connection.schedule.playing(circuit, "loadshape")?;
        let heat = self.temperatures.playing(circuit, "tshape")?.filter(|_| self.temperature_curve.is_some());
        if self.temperature_curve.is_some() {
            self.temperatures.review(object, "tshape", assembly);
        }
        let control = control::of_plant(object, &unit, &self.settings, assembly)?;
        let steps_together = [sun, heat].iter().flatten().all(|shape| shape.series.step_s().is_some())
            && sun.zip(heat).is_none_or(|(sun, heat)| sun.series.keeps_time_with(heat.series));
        if control.is_none() && steps_together {
            self.tabulate(&mut unit, [sun, heat], assembly)?;
        } else {
            self.tabulate(&mut unit, [None, None], assembly)?;
            let (inverter, mut panels) = self.plant(1.0, circuit)?;
            panels.irradiance_shape =
                sun.map(|sun| sun.follow(Column::Real, 1.0, assembly)).transpose()?.map(|shaped| shaped.shape);
            if let Some(heat) = heat {
                // A load shape may have the same name.
                let name = panels.temperature_shape.insert(format!("tshape.{}", heat.name));
                assembly.add_shape(name, || Ok(heat.series.with_values(heat.series.real.to_vec())))?;
            }
            let (generator, supply) = (unit.name.clone(), Supply::Panels(panels));
            assembly.network.inverters.push(self.settings.under(control, Inverter { generator, supply, ..inverter }));
        }
        assembly.network.generators.push(unit);
        Ok(())
    }
}
