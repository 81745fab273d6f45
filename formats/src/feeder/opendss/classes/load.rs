//! `Load`, and the connection that it shares with generators and inverters.

use gridbit_powerflow::{Band, Injection, PowerLaw, Sag, VoltageModel};

use super::series::{Column, Schedule, steady};
use super::{growth, not_modelled, phase_kv};
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Context, Object};
use crate::feeder::opendss::modes::{Follower, Mode, Period};
use crate::feeder::opendss::value::Value;
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const PROPERTIES: &str = "phases bus1 kv kw pf model yearly daily duty growth conn kvar -rneut -xneut \
    status -class vminpu vmaxpu -vminnorm -vminemerg xfkva allocationfactor kva -%mean -%stddev cvrwatts cvrvars kwh \
    kwhdays cfactor cvrcurve -numcust zipv -%seriesrl -relweight vlowpu -puxharm -xrharm";

/// The voltage across each phase of a device that states none.
const DEFAULT_PHASE_KV: f64 = 7.2;

/// How a load, generator or inverter is connected, and what it follows.
#[derive(Clone, Debug)]
pub(super) struct Connection {
    phases: usize,
    pub(super) delta: bool,
    kv: f64,
    phases_given: bool,
    /// How many phases it had when `kV` or `Conn` was last given.
    phases_when_rated: Option<usize>,
    pub(super) band: Band,
    pub(super) schedule: Schedule,
}

impl Connection {
    pub(super) fn new(min_pu: f64, max_pu: f64) -> Self {
        Self {
            phases: 3,
            delta: false,
            kv: 12.47,
            phases_given: false,
            phases_when_rated: None,
            band: Band { min_pu, max_pu, ..Band::default() },
            schedule: Schedule::default(),
        }
    }

    pub(super) fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        match property {
            "bus1" => context.common.connect(0, value.bus()?),
            "phases" => (self.phases, self.phases_given) = (value.count()?, true),
            "conn" => (self.delta, self.phases_when_rated) = (value.is_delta()?, Some(self.phases)),
            "kv" => (self.kv, self.phases_when_rated) = (value.number()?, Some(self.phases)),
            "vminpu" => self.band.min_pu = value.number()?,
            "vmaxpu" => self.band.max_pu = value.number()?,
            "yearly" | "daily" | "duty" => _ = self.schedule.set(property, "loadshape", value, context.circuit)?,
            _ => not_modelled(value)?,
        }
        Ok(())
    }

    /// The voltage across each phase that its `kV` stands for.
    pub(super) fn nameplate_kv(&self) -> f64 {
        phase_kv(self.kv, self.phases, self.delta)
    }

    /// The one that OpenDSS works with. It does not revise a generator's or a battery's when `Phases` changes.
    fn rated_kv(&self, object: &Object, assembly: &mut Assembly) -> f64 {
        let is_stale = matches!(object.class, "generator" | "storage");
        let kv = match self.phases_when_rated {
            None if is_stale || !self.phases_given => return DEFAULT_PHASE_KV,
            Some(phases) if is_stale && phases != self.phases => {
                phase_kv(self.kv, phases, false) * self.nameplate_kv() / phase_kv(self.kv, self.phases, false)
            }
            _ => self.nameplate_kv(),
        };
        if (kv / self.nameplate_kv() - 1.0).abs() > 0.01 {
            let text = "its `kV` is read for the phases that it had before, as in OpenDSS; give `Phases` first";
            assembly.remarks.warn(object.cited(), text);
        }
        if self.delta && self.phases == 1 && object.class != "load" {
            let text = "where it acts as an impedance, as outside `Vminpu` to `Vmaxpu`, it gives three times the power \
                        that OpenDSS does for one phase in delta; write `Conn=wye` with the same two nodes";
            assembly.remarks.warn(object.cited(), text);
        }
        kv
    }

    /// The device with no power yet; `None` if its terminal is open.
    pub(super) fn injection(
        &self,
        name: String,
        object: &Object,
        assembly: &mut Assembly,
    ) -> Outcome<Option<Injection>> {
        if assembly.frequency_ratio(object) != 1.0 {
            return Err(Problem::unsupported("a `basefreq` other than the circuit's"));
        }
        if assembly.circuit.options.loads_are_admittances && self.schedule.follower == Follower::Inverter {
            return Err(Problem::unsupported("an inverter under `LoadModel=Admittance`"));
        }
        if assembly.is_open(object, 0, self.phases)? {
            return Ok(None);
        }
        self.schedule.review(object, "loadshape", assembly);
        let (bus, phases) = (object.bus(0)?, self.phases);
        let nodes = assembly.connect(bus, phases, if self.delta && phases > 2 { phases } else { phases + 1 });
        let other_end = |phase: usize| nodes[if self.delta { (phase + 1) % nodes.len() } else { phases }];
        Ok(Some(Injection {
            name,
            bus: bus.name.clone(),
            across: (0..phases).map(|phase| (nodes[phase], other_end(phase))).collect(),
            kv: self.rated_kv(object, assembly),
            band: Some(self.band),
            ..Injection::default()
        }))
    }
}

/// The kvar that go with each kW at a power factor, which is negative where their signs differ.
pub(super) fn kvar_per_kw(power_factor: f64) -> f64 {
    (1.0 / (power_factor * power_factor) - 1.0).sqrt().copysign(power_factor)
}

pub(super) fn power_factor(kw: f64, kvar: f64) -> Option<f64> {
    let kva = (kw * kw + kvar * kvar).sqrt();
    (kva > 0.0).then(|| (kw / kva).copysign(kvar))
}

pub(super) fn read_power_factor(value: Value) -> Outcome<f64> {
    Some(value.number()?)
        .filter(|factor| factor.abs() <= 1.0)
        .ok_or_else(|| value.is_not("a power factor from -1 to 1"))
}

/// Which properties give the power: whichever came last.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Basis {
    KwAndFactor,
    KwAndKvar,
    Kva,
    TransformerKva,
    Billing,
}

#[derive(Clone, Debug)]
pub(crate) struct Load {
    connection: Connection,
    basis: Basis,
    kw: f64,
    kvar: f64,
    kva: f64,
    power_factor: f64,
    factor_given: bool,
    transformer_kva: f64,
    allocation: f64,
    billed_kwh: f64,
    billed_days: f64,
    peak_over_mean: f64,
    model: usize,
    exponents: [f64; 2],
    zipv: Option<[f64; 7]>,
    growth_shape: Option<String>,
    has_exponent_shape: bool,
}

impl Default for Load {
    fn default() -> Self {
        let mut connection = Connection::new(0.95, 1.05);
        (connection.band.low_pu, connection.band.sag) = (0.5, Sag::Ramp);
        connection.schedule.follower = Follower::Load;
        Self {
            connection,
            basis: Basis::KwAndFactor,
            kw: 10.0,
            kvar: 10.0 * kvar_per_kw(0.88),
            kva: 10.0 / 0.88,
            power_factor: 0.88,
            factor_given: false,
            transformer_kva: 0.0,
            allocation: 0.5,
            billed_kwh: 0.0,
            billed_days: 30.0,
            peak_over_mean: 4.0,
            model: 1,
            exponents: [1.0, 2.0],
            zipv: None,
            growth_shape: None,
            has_exponent_shape: false,
        }
    }
}

impl Load {
    /// Sets the factor that scales billed energy, or the transformer's rating, to power.
    pub(crate) fn allocate(&mut self, from_billing: bool, factor: f64) {
        match from_billing {
            true => (self.peak_over_mean, self.basis) = (factor, Basis::Billing),
            false => (self.allocation, self.basis) = (factor, Basis::TransformerKva),
        }
        self.apply_allocation();
    }

    fn apply_allocation(&mut self) {
        if self.basis == Basis::Billing {
            self.kw = self.billed_kwh / (self.billed_days * 24.0) * self.peak_over_mean;
        } else if self.transformer_kva > 0.0 {
            self.kw = self.transformer_kva * self.allocation * self.power_factor.abs();
        }
        self.finish();
    }

    fn voltage_model(&self, band: &mut Band) -> Outcome<VoltageModel> {
        use PowerLaw::{ConstantCurrent, ConstantImpedance, ConstantPower, Exponent};
        let model = |kw, kvar| VoltageModel { kw, kvar };
        let (inside, edge) = match (self.model, self.zipv) {
            (1, _) => (model(ConstantPower, ConstantPower), None),
            (2, _) => (model(ConstantImpedance, ConstantImpedance), None),
            (3, _) => (model(ConstantPower, ConstantImpedance), Some(VoltageModel::default())),
            (4, _) => (model(exponent(self.exponents[0]), exponent(self.exponents[1])), Some(VoltageModel::default())),
            (5, _) => (model(ConstantCurrent, ConstantCurrent), None),
            (6 | 7, _) => {
                band.sag = Sag::Impedance;
                let reactive = if self.model == 6 { ConstantPower } else { ConstantImpedance };
                (model(ConstantPower, reactive), Some(model(ConstantPower, ConstantImpedance)))
            }
            (_, Some(zipv)) => {
                band.cutoff_pu = zipv[6].max(0.0);
                let zip = |at: usize| PowerLaw::Zip { impedance: zipv[at], current: zipv[at + 1], power: zipv[at + 2] };
                (model(zip(0), zip(3)), None)
            }
            (_, None) => return Err(Problem::new("model 8 has no coefficients", "give `ZIPV=`")),
        };
        // Whole exponents have cheaper forms.
        fn exponent(power: f64) -> PowerLaw {
            match power {
                0.0 => ConstantPower,
                1.0 => ConstantCurrent,
                2.0 => ConstantImpedance,
                _ => Exponent(power),
            }
        }
        band.edge_model = edge;
        Ok(inside)
    }

    /// The power that goes with a multiplier. Models 6 and 7 fix the kvar.
    fn power(&self, multiplier: f64) -> (f64, f64) {
        (self.kw * multiplier, if matches!(self.model, 6 | 7) { self.kvar } else { self.kvar * multiplier })
    }

    fn follow_shape(&self, load: &mut Injection, multiplier: f64, assembly: &mut Assembly) -> Outcome {
        let (kw, kvar) = self.power(multiplier);
        let Some(shape) = self.connection.schedule.playing(assembly.circuit, "loadshape")? else {
            if (kw, kvar) != (load.kw, load.kvar) {
                (load.kw_shape, load.kvar_shape) = (Some(steady(kw, assembly)?), Some(steady(kvar, assembly)?));
            }
            return Ok(());
        };
        let ratio = if self.factor_given { kvar_per_kw(self.power_factor) } else { 0.0 };
        let (kw, column, kvar) = match &*shape.series.reactive {
            _ if !shape.series.is_actual => (kw, Column::Reactive, kvar),
            [] => (1.0, Column::Real, ratio),
            listed if ratio != 0.0 && listed.contains(&0.0) => (1.0, Column::ReactiveOr(ratio), 1.0),
            _ => (1.0, Column::Reactive, 1.0),
        };
        load.kw_shape = Some(shape.follow(Column::Real, kw, assembly)?);
        if !matches!(self.model, 6 | 7) {
            load.kvar_shape = Some(shape.follow(column, kvar, assembly)?);
        }
        Ok(())
    }

    /// A `CVRcurve` acts only on model 4, and only in the yearly mode.
    fn review_exponent_shape(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        match assembly.circuit.options.mode {
            _ if !self.has_exponent_shape || self.model != 4 => {}
            Some(Mode::Of(Period::Yearly)) => return Err(Problem::unsupported("a `CVRcurve` in the yearly mode")),
            Some(_) => {}
            None => assembly.remarks.warn(object.cited(), "its `CVRcurve` is ignored; `CVRwatts` and `CVRvars` hold"),
        }
        Ok(())
    }

    fn add_to(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let Some(mut load) = self.connection.injection(object.name.clone(), object, assembly)? else { return Ok(()) };
        let grown = growth::factor(self.growth_shape.as_deref(), assembly.circuit)?;
        let [in_snapshot, in_series] = self.connection.schedule.multipliers(assembly.circuit);
        (load.kw, load.kvar) = self.power(grown * in_snapshot);
        load.model = self.voltage_model(load.band.insert(self.connection.band))?;
        self.review_exponent_shape(object, assembly)?;
        self.follow_shape(&mut load, grown * in_series, assembly)?;
        assembly.network.loads.push(load);
        Ok(())
    }
}

impl Body for Load {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        match property {
            "kw" => (self.kw, self.basis) = (value.number()?, Basis::KwAndFactor),
            "kvar" => (self.kvar, self.basis, self.factor_given) = (value.number()?, Basis::KwAndKvar, false),
            "pf" => (self.power_factor, self.factor_given) = (read_power_factor(value)?, true),
            "kva" => (self.kva, self.basis) = (value.number()?, Basis::Kva),
            "xfkva" | "allocationfactor" | "kwh" | "kwhdays" | "cfactor" => {
                *match property {
                    "xfkva" => &mut self.transformer_kva,
                    "allocationfactor" => &mut self.allocation,
                    "kwh" => &mut self.billed_kwh,
                    "kwhdays" => &mut self.billed_days,
                    _ => &mut self.peak_over_mean,
                } = value.number()?;
                self.basis = if matches!(property, "xfkva" | "allocationfactor") {
                    Basis::TransformerKva
                } else {
                    Basis::Billing
                };
                self.apply_allocation();
            }
            "model" => self.model = value.whole(1, 8)?,
            "cvrwatts" => self.exponents[0] = value.number()?,
            "cvrvars" => self.exponents[1] = value.number()?,
            "zipv" => {
                self.zipv = Some(value.numbers()?.try_into().map_err(|_| value.is_not("a list of seven numbers"))?)
            }
            "vlowpu" => self.connection.band.low_pu = value.number()?,
            "growth" => self.growth_shape = Some(value.name()).filter(|name| name != "none"),
            "cvrcurve" => self.has_exponent_shape = value.name() != "none",
            "status" => {
                let statuses = [("v", Follower::Load), ("f", Follower::Fixed), ("e", Follower::ExemptLoad)];
                self.connection.schedule.follower = value.choice("variable, fixed or exempt", &statuses)?;
            }
            "yearly" | "daily" | "duty" => {
                let shape = self.connection.schedule.set(property, "loadshape", value, context.circuit)?;
                if let Some(shape) = shape.filter(|shape| shape.is_actual) {
                    (self.kw, self.kvar) = shape.peak();
                    self.basis = if self.factor_given { Basis::KwAndFactor } else { Basis::KwAndKvar };
                }
            }
            _ => self.connection.set(property, value, context)?,
        }
        Ok(())
    }

    fn finish(&mut self) {
        match self.basis {
            // A power factor that follows `xfkVA` changes the kvar but not the kW.
            Basis::KwAndFactor | Basis::TransformerKva | Basis::Billing => {}
            Basis::KwAndKvar => {
                return self.power_factor = power_factor(self.kw, self.kvar).unwrap_or(self.power_factor);
            }
            Basis::Kva => self.kw = self.kva * self.power_factor.abs(),
        }
        self.kvar = self.kw * kvar_per_kw(self.power_factor);
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        match assembly.circuit.options.loads_are_admittances {
            false => self.add_to(object, assembly),
            true if object.common.stated.has("rneut") => {
                Err(Problem::unsupported("`Rneut` under `LoadModel=Admittance`"))
            }
            true => Self { model: 2, ..self.clone() }.add_to(object, assembly),
        }
    }
}
