//! `Generator`.

use gridbit_powerflow::{Band, PowerLaw, Sag, VoltageHold, VoltageModel};

use super::load::{Connection, kvar_per_kw, power_factor, read_power_factor};
use super::series::Column;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Context, Object};
use crate::feeder::opendss::modes::Follower;
use crate::feeder::opendss::options::Options;
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "phases bus1 kv kw pf kvar model vminpu vmaxpu yearly daily duty dispmode \
    dispvalue conn status -class vpu maxkvar minkvar -pvfactor forceon -kva -mva -xd -xdp -xdpp -h -d -usermodel \
    -userdata -shaftmodel -shaftdata dutystart -debugtrace balanced -xrdp usefuel -fuelkwh -%fuel -%reserve -refuel \
    -dynamiceq -dynout";

/// The share of its rating that a generator draws while it is off.
const IDLE_SHARE: f64 = 1e-4;

/// What must reach a generator's `DispValue` for it to run.
#[derive(Clone, Copy, Debug)]
enum Dispatch {
    Always,
    LoadLevel,
    Price,
}

#[derive(Clone, Debug)]
pub(super) struct Generator {
    connection: Connection,
    kw: f64,
    kvar: f64,
    power_factor: f64,
    model: usize,
    dispatch: Dispatch,
    dispatch_level: f64,
    is_forced_on: bool,
    is_balanced: bool,
    hold: VoltageHold,
}

impl Default for Generator {
    fn default() -> Self {
        let hold = VoltageHold { v_pu: 1.0, min_kvar: Some(-120.0), max_kvar: Some(120.0) };
        let mut connection = Connection::new(0.9, 1.1);
        connection.schedule.follower = Follower::Generator;
        Self {
            connection,
            kw: 1000.0,
            kvar: 60.0,
            power_factor: 0.88,
            model: 1,
            dispatch: Dispatch::Always,
            dispatch_level: 0.0,
            is_forced_on: false,
            is_balanced: false,
            hold,
        }
    }
}

impl Generator {
    fn runs(&self, options: &Options) -> Outcome<bool> {
        let (level, moves) = match self.dispatch {
            _ if self.is_forced_on || self.dispatch_level <= 0.0 => return Ok(true),
            Dispatch::Always => return Ok(true),
            Dispatch::LoadLevel => (options.load_multiplier * options.growth_factor, options.mode.is_some()),
            Dispatch::Price => (options.price, options.has_price_curve),
        };
        if moves {
            return Err(Problem::unsupported("dispatch by a load level or price that changes with time"));
        }
        Ok(level >= self.dispatch_level)
    }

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
            "status" => {
                let statuses = [("f", Follower::Fixed), ("v", Follower::Generator)];
                self.connection.schedule.follower = value.choice("fixed or variable", &statuses)?;
            }
            "vpu" => self.hold.v_pu = value.number()?,
            "maxkvar" => self.hold.max_kvar = Some(value.number()?),
            "minkvar" => self.hold.min_kvar = Some(value.number()?),
            "dispmode" => {
                let modes = [("d", Dispatch::Always), ("l", Dispatch::LoadLevel), ("p", Dispatch::Price)];
                self.dispatch = value.choice("default, loadlevel or price", &modes)?;
            }
            "dispvalue" => self.dispatch_level = value.number()?,
            "forceon" => self.is_forced_on = value.flag()?,
            "dutystart" => self.connection.schedule.duty_lead_s = value.number()? * 3600.0,
            "balanced" => self.is_balanced = value.flag()?,
            "usefuel" => value.must_be_off()?,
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
        let options = &assembly.circuit.options;
        if !self.runs(options)? {
            assembly.remarks.warn(object.cited(), "it never runs, since the script stays below its `DispValue`");
            unit.kw = -IDLE_SHARE * self.kw;
            assembly.network.generators.push(unit);
            return Ok(());
        }
        let model = match self.model {
            3 if options.loads_are_admittances => {
                return Err(Problem::unsupported("model 3 under `LoadModel=Admittance`"));
            }
            _ if options.loads_are_admittances => 2,
            7 if self.is_balanced => return Err(Problem::unsupported("model 7 with `Balanced`")),
            model => model,
        };
        let [multiplier, _] = self.connection.schedule.multipliers(assembly.circuit);
        let kvar_is_fixed = matches!(model, 4 | 5);
        (unit.kw, unit.kvar) = (self.kw * multiplier, if kvar_is_fixed { self.kvar } else { self.kvar * multiplier });
        let fixed_reactance = VoltageModel { kw: ConstantPower, kvar: ConstantImpedance };
        match model {
            2 => unit.model = VoltageModel { kw: ConstantImpedance, kvar: ConstantImpedance },
            3 => (unit.kv, unit.band, unit.holds_voltage) = (self.connection.nameplate_kv(), None, Some(self.hold)),
            4 => unit.band = Some(Band { edge_model: Some(fixed_reactance), ..self.connection.band }),
            5 => unit.model = fixed_reactance,
            7 => unit.band = Some(current_limited(self.connection.band)),
            _ => {}
        }
        if model == 7 && self.kvar != 0.0 {
            let text = "below `Vminpu` it keeps the sign of its reactive power, which OpenDSS reverses";
            assembly.remarks.warn(object.cited(), text);
        }
        if let Some(shape) = self.connection.schedule.playing(assembly.circuit, "loadshape")? {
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
