//! `Generator`.

use gridbit_powerflow::{Band, PowerLaw, Sag, VoltageHold, VoltageModel};

use super::load::{Connection, kvar_per_kw, power_factor, read_power_factor};
use super::series::Column;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Context, Object};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "phases bus1 kv kw pf kvar model vminpu vmaxpu yearly daily duty -dispmode \
    dispvalue conn status -class vpu maxkvar minkvar -pvfactor -forceon -kva -mva -xd -xdp -xdpp -h -d -usermodel \
    -userdata -shaftmodel -shaftdata dutystart -debugtrace balanced -xrdp usefuel -fuelkwh -%fuel -%reserve -refuel \
    -dynamiceq -dynout";

#[derive(Clone, Debug)]
pub(super) struct Generator {
    connection: Connection,
    kw: f64,
    kvar: f64,
    power_factor: f64,
    model: usize,
    is_fixed: bool,
    hold: VoltageHold,
}

impl Default for Generator {
    fn default() -> Self {
        let hold = VoltageHold { v_pu: 1.0, min_kvar: Some(-120.0), max_kvar: Some(120.0) };
        Self {
            connection: Connection::new(0.9, 1.1),
            kw: 1000.0,
            kvar: 60.0,
            power_factor: 0.88,
            model: 1,
            is_fixed: false,
            hold,
        }
    }
}

impl Generator {
    fn set_kvar(&mut self, kvar: f64) {
        (self.kvar, self.hold.min_kvar, self.hold.max_kvar) = (kvar, Some(-2.0 * kvar.abs()), Some(2.0 * kvar.abs()));
    }

    fn set_both(&mut self, kw: f64, kvar: f64) {
        (self.kw, self.power_factor) = (kw, power_factor(kw, kvar).unwrap_or(1.0));
        self.set_kvar(kvar);
    }
}

/// The band of an inverter that keeps its power at any voltage but limits its current.
pub(super) fn current_limited(band: Band) -> Band {
    Band { max_pu: f64::from(u16::MAX), sag: Sag::Current, ..band }
}

impl Body for Generator {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        match property {
            "kw" => self.kw = value.number()?,
            "pf" => self.power_factor = read_power_factor(value)?,
            "kvar" => self.set_both(self.kw, value.number()?),
            "model" if value.whole(1, 7)? == 6 => return Err(Problem::unsupported("a model from a program library")),
            "model" => self.model = value.whole(1, 7)?,
            "status" => self.is_fixed = value.choice("fixed or variable", &[("f", true), ("v", false)])?,
            "vpu" => self.hold.v_pu = value.number()?,
            "maxkvar" => self.hold.max_kvar = Some(value.number()?),
            "minkvar" => self.hold.min_kvar = Some(value.number()?),
            "dispvalue" | "dutystart" => value.must_not_exceed(0.0)?,
            "balanced" | "usefuel" => value.must_be_off()?,
            "yearly" | "daily" | "duty" => {
                let shape = self.connection.schedule.set(property, "loadshape", value, context.circuit)?;
                if let Some((kw, kvar)) = shape.filter(|shape| shape.is_actual).map(|shape| shape.peak()) {
                    self.set_both(kw, kvar);
                }
            }
            _ => self.connection.set(property, value, context)?,
        }
        if matches!(property, "kw" | "pf") && self.power_factor != 0.0 {
            self.set_kvar(self.kw * kvar_per_kw(self.power_factor));
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        use PowerLaw::{ConstantImpedance, ConstantPower};
        let Some(mut unit) = self.connection.injection(object.name.clone(), object, assembly)? else { return Ok(()) };
        let multiplier = if self.is_fixed { 1.0 } else { assembly.circuit.options.generator_multiplier };
        let kvar_is_fixed = matches!(self.model, 4 | 5);
        (unit.kw, unit.kvar) = (self.kw * multiplier, if kvar_is_fixed { self.kvar } else { self.kvar * multiplier });
        let fixed_reactance = VoltageModel { kw: ConstantPower, kvar: ConstantImpedance };
        match self.model {
            2 => unit.model = VoltageModel { kw: ConstantImpedance, kvar: ConstantImpedance },
            3 => (unit.band, unit.holds_voltage) = (None, Some(self.hold)),
            4 => unit.band = Some(Band { edge_model: Some(fixed_reactance), ..self.connection.band }),
            5 => unit.model = fixed_reactance,
            7 => unit.band = Some(current_limited(self.connection.band)),
            _ => {}
        }
        if let Some(shape) = self.connection.schedule.playing(assembly.circuit, "loadshape")?.filter(|_| !self.is_fixed)
        {
            let has_kvar = f64::from(!shape.series.reactive.is_empty());
            let (kw, kvar) = if shape.series.is_actual { (1.0, has_kvar) } else { (unit.kw, unit.kvar) };
            unit.kw_shape = Some(shape.follow(Column::Real, kw, assembly)?);
            if !kvar_is_fixed {
                unit.kvar_shape = Some(shape.follow(Column::Reactive, kvar, assembly)?);
            }
        }
        assembly.network.generators.push(unit);
        Ok(())
    }
}
