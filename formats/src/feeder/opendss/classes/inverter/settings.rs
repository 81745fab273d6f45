//! The properties that `PVSystem` and `Storage` share.

use gridbit_input::memory;
use gridbit_powerflow::{
    Injection, Inverter, InverterControl, Points, PowerLaw, Priority, Reactive, Supply, VoltageModel,
};

use super::super::generator::current_limited;
use super::super::load::{Connection, kvar_per_kw, read_power_factor};
use super::super::series::Curve;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Circuit, Context, Object};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

/// Properties that both end with; the last two are older names.
pub(crate) const DYNAMICS: &str =
    "-kvdc -kp -pitol -safevoltage -safemode -dynamiceq -dynout controlmode -amplimit -amplimitgain pctpmpp kvarlimit";

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub(super) connection: Connection,
    pub(super) kva: f64,
    /// `Pmpp` or `kWrated`, and the percentage of it that the inverter passes.
    pub(super) rated_kw: f64,
    pub(super) limit_percent: f64,
    reactive: Reactive,
    most_kvar: Option<f64>,
    /// What `kVA` last gave; a battery's `kWrated` raises its rating but not this.
    default_most_kvar: f64,
    most_absorbed_kvar: Option<f64>,
    cut_in_percent: f64,
    cut_out_percent: f64,
    no_vars_percent: f64,
    full_vars_percent: f64,
    efficiency_curve: Option<String>,
    vars_need_power: bool,
    watts_first: bool,
    factor_first: bool,
    is_impedance: bool,
    is_balanced: bool,
    limits_current: bool,
}

impl Settings {
    pub(super) fn new(rated_kw: f64, cut_in_percent: f64) -> Self {
        Self {
            connection: Connection::new(0.9, 1.1),
            kva: rated_kw,
            rated_kw,
            limit_percent: 100.0,
            reactive: Reactive::default(),
            most_kvar: None,
            default_most_kvar: rated_kw,
            most_absorbed_kvar: None,
            cut_in_percent,
            cut_out_percent: cut_in_percent,
            no_vars_percent: 0.0,
            full_vars_percent: 0.0,
            efficiency_curve: None,
            vars_need_power: false,
            watts_first: false,
            factor_first: false,
            is_impedance: false,
            is_balanced: false,
            limits_current: false,
        }
    }

    pub(super) fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        match property {
            "kva" => [self.kva, self.default_most_kvar] = [value.number()?; 2],
            "kvar" => self.reactive = Reactive::Kvar(value.number()?),
            "pf" => self.reactive = Reactive::KvarPerKw(kvar_per_kw(read_power_factor(value)?)),
            "kvarmax" | "kvarlimit" => self.most_kvar = Some(value.number()?.abs()),
            "kvarmaxabs" => self.most_absorbed_kvar = Some(value.number()?.abs()),
            "%cutin" => self.cut_in_percent = value.number()?.max(0.0),
            "%cutout" => self.cut_out_percent = value.number()?.max(0.0),
            "%pminnovars" => self.no_vars_percent = value.number()?.max(0.0),
            "%pminkvarmax" => self.full_vars_percent = value.number()?.max(0.0),
            "effcurve" => self.efficiency_curve = curve_name(value, context.circuit)?,
            "varfollowinverter" => self.vars_need_power = value.flag()?,
            "wattpriority" => self.watts_first = value.flag()?,
            "pfpriority" => self.factor_first = value.flag()?,
            "model" => self.is_impedance = value.whole(1, 2)? == 2,
            "limitcurrent" => self.limits_current = value.flag()?,
            "balanced" => self.is_balanced = value.flag()?,
            "dutystart" => value.must_not_exceed(0.0)?,
            "controlmode" if value.name() == "gfl" => {}
            _ => self.connection.set(property, value, context)?,
        }
        Ok(())
    }

    /// The inverter, with no name or control yet, and with its powers in units of `unit_kw`.
    pub(super) fn inverter(&self, supply: Supply, unit_kw: f64, circuit: &Circuit) -> Outcome<Inverter> {
        if self.kva <= 0.0 {
            return Err(Problem::new("its inverter has no rating", "give `kVA` above 0"));
        }
        if self.rated_kw < 0.0 || self.limit_percent < 0.0 {
            return Err(Problem::new("its rated power or its limit is negative", "give 0 or more"));
        }
        let (kva, rated_kw) = (self.kva / unit_kw, self.rated_kw / unit_kw);
        let most_kvar = self.most_kvar.unwrap_or(self.default_most_kvar);
        Ok(Inverter {
            generator: String::new(),
            supply,
            kva,
            max_kw: rated_kw * self.limit_percent / 100.0,
            max_kvar: most_kvar / unit_kw,
            max_absorbed_kvar: self.most_absorbed_kvar.unwrap_or(most_kvar) / unit_kw,
            reactive: if let Reactive::Kvar(kvar) = self.reactive {
                Reactive::Kvar(kvar / unit_kw)
            } else {
                self.reactive
            },
            priority: match (self.factor_first, self.watts_first) {
                (true, _) => Priority::PowerFactor,
                (false, true) => Priority::Watts,
                (false, false) => Priority::Vars,
            },
            cut_in_kw: kva * self.cut_in_percent / 100.0,
            cut_out_kw: kva * self.cut_out_percent / 100.0,
            efficiency: points(&self.efficiency_curve, circuit)?,
            vars_need_power: self.vars_need_power,
            no_vars_below_kw: rated_kw * self.no_vars_percent / 100.0,
            full_vars_from_kw: rated_kw * self.full_vars_percent / 100.0,
            control: None,
        })
    }

    /// `inverter` under a control. A volt-var curve keeps no power factor.
    pub(super) fn under(&self, control: Option<InverterControl>, mut inverter: Inverter) -> Inverter {
        if control.as_ref().is_some_and(|control| !control.volt_var.is_empty()) {
            inverter.priority = if self.watts_first { Priority::Watts } else { Priority::Vars };
        }
        Inverter { control, ..inverter }
    }

    /// The generator with no power yet; `None` if its terminal is open.
    pub(super) fn injection(&self, object: &Object, assembly: &mut Assembly) -> Outcome<Option<Injection>> {
        let response = if self.is_impedance { PowerLaw::ConstantImpedance } else { PowerLaw::ConstantPower };
        let band = self.connection.band;
        let band = Some(if self.limits_current { current_limited(band) } else { band });
        let unit = self.connection.injection(object.full_name(), object, assembly)?;
        if self.is_balanced && unit.as_ref().is_some_and(|unit| unit.across.len() == 3) {
            return Err(Problem::unsupported("`Balanced` on three phases"));
        }
        Ok(unit.map(|unit| Injection { model: VoltageModel { kw: response, kvar: response }, band, ..unit }))
    }
}

pub(super) fn curve_name(value: Value, circuit: &Circuit) -> Outcome<Option<String>> {
    let name = Some(value.name()).filter(|name| name != "none");
    name.iter().try_for_each(|name| circuit.position("xycurve", name).map(drop))?;
    Ok(name)
}

/// The points of the curve that has this name, if there is a name.
pub(super) fn points(name: &Option<String>, circuit: &Circuit) -> Outcome<Points> {
    let Some(name) = name else { return Ok(Vec::new()) };
    let points = circuit.get::<Curve>("xycurve", name)?.points();
    memory::claim_each(points.len(), 16)?;
    match points.is_empty() {
        true => Err(Problem::new(format!("its curve `{name}` has no points"), "give it `xarray` and `yarray`")),
        false => Ok(points),
    }
}
