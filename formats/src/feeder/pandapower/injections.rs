//! Everything that stands at one bus: sources, generators, loads, shunts and equivalents of other grids.

use std::collections::BTreeMap;

use gridbit_powerflow::{Branch, Bus, Complex, Injection, Network, PowerLaw, VoltageHold, VoltageModel};

use super::buses::Site;
use super::controllers::TimeSeries;
use super::phases::is_delta;
use super::profiles::Profiles;
use super::table::Row;
use super::taps::Characteristics;
use super::{Context, ignored, sequences};
use crate::feeder::balanced::{self, Fault, Outcome};

/// The shares of a load that follow the voltage.
pub(super) const SHARES: [&str; 4] =
    ["const_z_p_percent", "const_i_p_percent", "const_z_q_percent", "const_i_q_percent"];
const PHASES: [&str; 3] = ["a", "b", "c"];

pub(super) fn add(context: &Context, series: TimeSeries, network: &mut Network) -> Outcome {
    let mut adder = Adder {
        context,
        network,
        profiles: Profiles::read(context.document)?,
        series,
        models: voltage_models(context)?,
        held: BTreeMap::new(),
    };
    // Sources come first, since a generator beside one has no voltage left to hold.
    adder.each("ext_grid", Adder::external_grid)?;
    for row in context.document.table("gen")?.rows() {
        if let Some(site) = live_site(context, row, "bus")?
            && row.flag("slack", false)?
        {
            adder.slack(row, site, 0.0)?;
        }
    }
    adder.each("gen", Adder::generator)?;
    adder.each("load", Adder::load)?;
    adder.each("motor", Adder::motor)?;
    adder.each("sgen", Adder::static_generator)?;
    adder.each("storage", Adder::storage)?;
    adder.each("asymmetric_load", Adder::asymmetric)?;
    adder.each("asymmetric_sgen", Adder::asymmetric)?;
    adder.each("ward", Adder::ward)?;
    adder.each("xward", Adder::extended_ward)?;
    let steps = context.document.table("shunt_characteristic_table")?;
    let characteristics = Characteristics::new(&steps);
    adder.each("shunt", |adder, row, site| adder.shunt(row, site, &characteristics))?;
    context.document.table("dcline")?.rows().try_for_each(|row| adder.direct_current_line(row))?;
    let Adder { profiles, series, .. } = adder;
    network.shapes = profiles.into_shapes();
    network.shapes.extend(series.into_shapes(context));
    if network.sources.is_empty() {
        let remedy = "add an ext_grid, or a gen with slack set";
        return Err(Fault::new(context.document.line_of("ext_grid"), "no source is in service", remedy));
    }
    Ok(())
}

/// By node. pandapower gives all fixed power at a bus the plain mean of its loads' dependence on voltage.
fn voltage_models(context: &Context) -> Outcome<BTreeMap<i64, VoltageModel>> {
    let loads = context.document.table("load")?;
    let mut at_buses: BTreeMap<(i64, i64), Vec<Row>> = BTreeMap::new();
    for row in loads.rows().filter(|_| context.options.voltage_dependent_loads && !context.is_three_phase) {
        if let Some(site) = live_site(context, row, "bus")? {
            at_buses.entry((site.node, site.index)).or_default().push(row);
        }
    }
    let mut models = BTreeMap::new();
    for ((node, _), rows) in at_buses {
        let mean = |column| {
            let sum: f64 = rows.iter().map(|row| row.number_or(column, 0.0)).sum::<Outcome<_>>()?;
            Ok(sum / 100.0 / rows.len() as f64)
        };
        let response = |impedance: f64, current: f64| match (impedance, current) {
            (0.0, 0.0) => PowerLaw::ConstantPower,
            _ => PowerLaw::Zip { impedance, current, power: 1.0 - impedance - current },
        };
        let model = VoltageModel {
            kw: response(mean(SHARES[0])?, mean(SHARES[1])?),
            kvar: response(mean(SHARES[2])?, mean(SHARES[3])?),
        };
        if models.insert(node, model).is_some_and(|other| other != model) {
            let cause =
                "it follows voltage unlike the loads across a closed switch, and pandapower would drop one model";
            return Err(rows[0].fault(cause, "give them the same const_z and const_i percentages"));
        }
    }
    Ok(models)
}

/// Puts the three parts of an asymmetric element on their phases. Idle ones are left out, so that a load on one phase
/// stays one load under its own name, and users beside it take that phase.
fn on_own_phases(parts: Vec<Injection>) -> Vec<Injection> {
    let is_busy = |it: &Injection| it.kw != 0.0 || it.kvar != 0.0 || it.kw_shape.is_some() || it.kvar_shape.is_some();
    let busy = parts.iter().filter(|part| is_busy(part)).count();
    if busy == 0 {
        return parts[..1].to_vec();
    }
    let on_phase = |(phase, part): (usize, Injection)| {
        let name = if busy == 1 { part.name } else { format!("{}.{}", part.name, PHASES[phase]) };
        Injection { name, across: vec![part.across[phase]], ..part }
    };
    parts.into_iter().enumerate().filter(|(_, part)| is_busy(part)).map(on_phase).collect()
}

/// The bus of an element, if both are in service.
fn live_site<'a>(context: &'a Context, row: Row, column: &str) -> Outcome<Option<&'a Site>> {
    Ok(if row.in_service()? { Some(context.buses.at(row, column)?).filter(|site| site.in_service) } else { None })
}

/// What fixes the voltage of a node.
#[derive(Clone, Copy)]
struct Held<'a> {
    /// The bus at which it was first fixed.
    bus: &'a Bus,
    v_pu: f64,
    /// `None` where no source is.
    angle_deg: Option<f64>,
}

struct Adder<'a> {
    context: &'a Context<'a>,
    network: &'a mut Network,
    profiles: Profiles,
    series: TimeSeries,
    models: BTreeMap<i64, VoltageModel>,
    held: BTreeMap<i64, Held<'a>>,
}

impl<'a> Adder<'a> {
    fn each(&mut self, table: &str, add: impl Fn(&mut Self, Row, &'a Site) -> Outcome) -> Outcome {
        let context = self.context;
        let table = context.document.table(table)?;
        for row in table.rows() {
            if let Some(site) = live_site(context, row, "bus")? {
                let counts = [self.network.loads.len(), self.network.generators.len()];
                add(self, row, site)?;
                let mut added = self.network.loads[counts[0]..].iter().chain(&self.network.generators[counts[1]..]);
                ignored::review_injection(context, row, added.any(|it| it.kw_shape.is_some()));
            } else {
                self.series.skip(row);
            }
        }
        Ok(())
    }

    /// Notes that a node's voltage is fixed, and gives what fixed it first.
    fn hold(&mut self, row: Row, site: &'a Site, v_pu: f64, angle_deg: Option<f64>) -> Outcome<Held<'a>> {
        let first = *self.held.entry(site.node).or_insert(Held { bus: &site.bus, v_pu, angle_deg });
        if (first.v_pu - v_pu).abs() > 1e-5 || angle_deg.is_some_and(|own| first.angle_deg != Some(own)) {
            let cause = format!("something else holds bus {} at another voltage", first.bus.name);
            return Err(row.fault(cause, "give both the same set point"));
        }
        Ok(first)
    }

    fn slack(&mut self, row: Row, site: &'a Site, angle_deg: f64) -> Outcome {
        let is_first = !self.held.contains_key(&site.node);
        let held = self.hold(row, site, row.positive("vm_pu")?, Some(angle_deg))?;
        if is_first {
            let mut source = balanced::slack(row.name(), &site.bus, held.v_pu, angle_deg);
            if self.context.is_three_phase {
                source = sequences::source(self.context, row, &site.bus, source)?;
            }
            source.kv_shape = self.series.shaped(row, &["vm_pu"], |now| now[0] * source.kv / held.v_pu)?;
            self.network.sources.push(source);
        }
        Ok(())
    }

    fn external_grid(&mut self, row: Row, site: &'a Site) -> Outcome {
        self.slack(row, site, if self.context.options.shifts_phase { row.number("va_degree")? } else { 0.0 })
    }

    /// The least and the most reactive power in the columns named with `infix`, if they are to be kept to.
    fn reactive_limits_mvar(&self, row: Row, infix: &str) -> Outcome<[Option<f64>; 2]> {
        if !self.context.options.reactive_limits {
            return Ok([None; 2]);
        } else if row.flag("reactive_capability_curve", false)? || row.table.has("min_q_kvar") {
            return Err(row.unsupported("enforce_q_lims with a capability curve, or in a file of version 1,"));
        }
        Ok([row.optional(&format!("min_q{infix}_mvar"))?, row.optional(&format!("max_q{infix}_mvar"))?])
    }

    /// A generator that holds a voltage. Those of one node stand at one bus, so that they share the task.
    fn holder(&mut self, row: Row, site: &'a Site, infix: &str, mw: f64) -> Outcome<Injection> {
        let held = self.hold(row, site, row.positive(&format!("vm{infix}_pu"))?, None)?;
        let [min_kvar, max_kvar] = self.reactive_limits_mvar(row, infix)?.map(|limit| limit.map(|mvar| mvar * 1e3));
        let holds_voltage = held.angle_deg.is_none().then_some(VoltageHold { v_pu: held.v_pu, min_kvar, max_kvar });
        let bus = if holds_voltage.is_some() { held.bus } else { &site.bus };
        Ok(self.holding(row, row.name() + infix, bus, mw, holds_voltage))
    }

    fn holding(&self, row: Row, name: String, bus: &Bus, mw: f64, holds_voltage: Option<VoltageHold>) -> Injection {
        if self.context.is_three_phase {
            let text = "it holds the mean of its phases' voltages with equal power on each; `runpp_3ph` holds the \
                positive sequence, so the answers differ with the unbalance";
            self.context.warn(row, text);
        }
        Injection { holds_voltage, ..self.context.injection(name, bus, mw.into(), false) }
    }

    /// Makes the sums of these columns, times `scaling` and `sign`, follow any time series that sets them.
    fn follow(&mut self, row: Row, element: &mut Injection, columns: [&[&str]; 2], sign: f64) -> Outcome {
        let [least, most] = if row.table.name == "sgen" { self.reactive_limits_mvar(row, "")? } else { [None; 2] };
        let shapes = [(&mut element.kw_shape, None, None), (&mut element.kvar_shape, least, most)];
        for ((shape, least, most), columns) in shapes.into_iter().zip(columns).filter(|(_, it)| !it.is_empty()) {
            let kilo = |now: &[f64]| {
                let (parts, scaling) = (&now[..columns.len()], now[columns.len()]);
                let mega = parts.iter().sum::<f64>().max(least.unwrap_or(f64::MIN)).min(most.unwrap_or(f64::MAX));
                sign * mega * scaling * 1e3
            };
            *shape = self.series.shaped(row, &[columns, &["scaling"]].concat(), kilo)?.or(shape.take());
        }
        Ok(())
    }

    fn generator(&mut self, row: Row, site: &'a Site) -> Outcome {
        if !row.flag("slack", false)? {
            let mut generator = self.holder(row, site, "", row.number("p_mw")? * row.number_or("scaling", 1.0)?)?;
            generator.kw_shape = self.profiles.shaped(row, "", generator.kw)?;
            self.follow(row, &mut generator, [&["p_mw"], &[]], 1.0)?;
            self.network.generators.push(generator);
        }
        Ok(())
    }

    /// A generator at each end.
    fn direct_current_line(&mut self, row: Row) -> Outcome {
        for (bus, infix) in [("from_bus", "_from"), ("to_bus", "_to")] {
            let Some(site) = live_site(self.context, row, bus)? else { continue };
            let sent_mw = row.number("p_mw")?;
            let received_mw = sent_mw.abs() * (1.0 - row.number("loss_percent")? / 100.0) - row.number("loss_mw")?;
            let sends = (sent_mw > 0.0) == (infix == "_from");
            let generator = self.holder(row, site, infix, if sends { -sent_mw.abs() } else { received_mw })?;
            self.network.generators.push(generator);
        }
        Ok(())
    }

    fn fixed(&self, row: Row, site: &Site, mva: Complex) -> Outcome<Injection> {
        let model = self.models.get(&site.node).copied().unwrap_or_default();
        let mva = mva * row.number_or("scaling", 1.0)?;
        Ok(Injection { model, ..self.context.injection(row.name(), &site.bus, mva, is_delta(row)) })
    }

    fn load(&mut self, row: Row, site: &Site) -> Outcome {
        let mut load = self.fixed(row, site, row.complex("p_mw", "q_mvar")?)?;
        load.kw_shape = self.profiles.shaped(row, "_pload", load.kw)?;
        load.kvar_shape = self.profiles.shaped(row, "_qload", load.kvar)?;
        self.follow(row, &mut load, [&["p_mw"], &["q_mvar"]], 1.0)?;
        load.label = row.text("name").map(str::to_owned);
        // `type` holds the connection, unless the author put the kind of customer there.
        let kind = row.text("type").filter(|kind| !matches!(*kind, "wye" | "delta"));
        load.category = row.text("profile").or(kind).map(str::to_owned);
        self.network.loads.push(load);
        Ok(())
    }

    fn motor(&mut self, row: Row, site: &Site) -> Outcome {
        let mw = row.number("pn_mech_mw")? * row.number("loading_percent")? / row.positive("efficiency_percent")?;
        let cos_phi = Some(row.positive("cos_phi")?).filter(|cos_phi| *cos_phi <= 1.0);
        let tan_phi = libm::tan(libm::acos(cos_phi.ok_or_else(|| row.wrong("cos_phi", "at most 1"))?));
        let motor = self.fixed(row, site, Complex::new(mw, mw.abs() * tan_phi))?;
        self.network.loads.push(motor);
        Ok(())
    }

    fn static_generator(&mut self, row: Row, site: &Site) -> Outcome {
        let [least, most] = self.reactive_limits_mvar(row, "")?;
        let mvar = row.number("q_mvar")?.max(least.unwrap_or(f64::MIN)).min(most.unwrap_or(f64::MAX));
        self.deliver(row, site, Complex::new(row.number("p_mw")?, mvar), 1.0)
    }

    fn storage(&mut self, row: Row, site: &Site) -> Outcome {
        self.deliver(row, site, row.complex("p_mw", "q_mvar")?, -1.0)
    }

    fn deliver(&mut self, row: Row, site: &Site, mva: Complex, sign: f64) -> Outcome {
        let mut generator = self.fixed(row, site, mva * sign)?;
        generator.kw_shape = self.profiles.shaped(row, "", generator.kw)?;
        self.follow(row, &mut generator, [&["p_mw"], &["q_mvar"]], sign)?;
        self.network.generators.push(generator);
        Ok(())
    }

    fn asymmetric(&mut self, row: Row, site: &Site) -> Outcome {
        let mut parts = Vec::new();
        for phases in PHASES.chunks(if self.context.is_three_phase { 1 } else { 3 }) {
            let p_columns: Vec<String> = phases.iter().map(|phase| format!("p_{phase}_mw")).collect();
            let q_columns: Vec<String> = phases.iter().map(|phase| format!("q_{phase}_mvar")).collect();
            let mva = p_columns.iter().zip(&q_columns).map(|(p, q)| row.complex(p, q)).sum::<Outcome<_>>()?;
            let mut part = self.fixed(row, site, mva)?;
            let [p, q] = [&p_columns, &q_columns].map(|columns| columns.iter().map(String::as_str).collect::<Vec<_>>());
            self.follow(row, &mut part, [&p, &q], 1.0)?;
            part.label = row.text("name").map(str::to_owned);
            parts.push(part);
        }
        if self.context.is_three_phase {
            parts = on_own_phases(parts);
        }
        if row.table.name.ends_with("load") { &mut self.network.loads } else { &mut self.network.generators }
            .extend(parts);
        Ok(())
    }

    fn shunt(&mut self, row: Row, site: &Site, characteristics: &Characteristics) -> Outcome {
        let mva = match characteristics.of(row, "step_dependency_table", "step")? {
            Some(step) => step.complex("p_mw", "q_mvar")?,
            None => row.complex("p_mw", "q_mvar")? * row.number_or("step", 1.0)?,
        };
        let kv = if row.optional("vn_kv")?.is_some() { row.positive("vn_kv")? } else { site.bus.base_kv };
        self.network.shunts.push(self.context.shunt(row.name(), &site.bus, mva, kv));
        Ok(())
    }

    fn ward(&mut self, row: Row, site: &Site) -> Outcome {
        let load = self.fixed(row, site, row.complex("ps_mw", "qs_mvar")?)?;
        self.network.loads.push(load);
        self.network.shunts.push(self.context.shunt(
            row.name(),
            &site.bus,
            row.complex("pz_mw", "qz_mvar")?,
            site.bus.base_kv,
        ));
        Ok(())
    }

    /// A ward, with a held voltage behind an impedance.
    fn extended_ward(&mut self, row: Row, site: &Site) -> Outcome {
        self.ward(row, site)?;
        let inner = Bus { name: format!("{}.inner", row.name()), ..site.bus.clone() };
        let holds_voltage = Some(VoltageHold { v_pu: row.positive("vm_pu")?, ..VoltageHold::default() });
        self.network.generators.push(self.holding(row, row.name(), &inner, 0.0, holds_voltage));
        let series_ohm = row.complex("r_ohm", "x_ohm")?;
        self.network.branches.push(Branch {
            name: row.name(),
            from: self.context.terminal(&site.bus, true),
            to: self.context.terminal(&inner, true),
            ratio: 1.0,
            series: balanced::impedance(series_ohm),
            zero_sequence: self
                .context
                .is_three_phase
                .then(|| sequences::section(Some(series_ohm), [Complex::ZERO; 2])),
            ..Branch::default()
        });
        self.network.internal_buses.push(inner.name.clone());
        self.network.buses.push(inner);
        Ok(())
    }
}
