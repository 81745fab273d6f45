//! `InvControl`.

use gridbit_input::memory;
use gridbit_powerflow::{Injection, InverterControl, PhaseChoice, SensedVoltage};

use super::settings::{Settings, curve_name, points};
use super::supervision;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Circuit, Context, Object};
use crate::feeder::opendss::value::{BusSpec, Value};
use crate::feeder::opendss::{Outcome, Problem};

/// Those that are ignored belong to modes that are refused, or only steer OpenDSS's way to the same fixed point.
pub(crate) const CONTROL_PROPERTIES: &str = "derlist mode combimode vvc_curve1 hysteresis_offset voltage_curvex_ref \
    -avgwindowlen voltwatt_curve -dbvmin -dbvmax -argralowv -argrahiv -dynreacavgwindowlen -deltaq_factor \
    -voltagechangetolerance -varchangetolerance voltwattyaxis rateofchangemode -lpftau -risefalllimit -deltap_factor \
    -eventlog refreactivepower -activepchangetolerance monvoltagecalc monbus monbusesvbase voltwattch_curve \
    -wattpf_curve -wattvar_curve -vv_refreactivepower pvsystemlist -vsetpoint controlmodel";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    VoltVar,
    VoltWatt,
    Both,
}

/// What a volt-watt curve gives a share of.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum WattBase {
    Available,
    #[default]
    Rated,
    Limit,
    Kva,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct InvControl {
    listed: Vec<String>,
    mode: Option<Mode>,
    volt_var: Option<String>,
    volt_watt: Option<String>,
    volt_watt_charging: Option<String>,
    of_most_kvar: bool,
    watt_base: WattBase,
    phase: Option<PhaseChoice>,
    buses: Vec<BusSpec>,
    bases_v: Vec<f64>,
    /// The settings that are not modelled, which matter only if they stay and the control is enabled.
    unmodelled: Vec<(String, String)>,
}

pub(super) fn read_phase(value: Value) -> Outcome<PhaseChoice> {
    let words = [("a", PhaseChoice::Mean), ("ma", PhaseChoice::Max), ("mi", PhaseChoice::Min)];
    value.position(3).map(PhaseChoice::At).or_else(|_| value.choice("avg, max, min or a phase", &words))
}

fn members<'a>(control: &Object, circuit: &'a Circuit) -> Outcome<Vec<&'a Object>> {
    let listed = control.body::<InvControl>().map_or(&[][..], |control| &control.listed);
    supervision::members(control, listed, &["pvsystem", "storage"], circuit)
}

impl InvControl {
    fn require(&mut self, property: &str, value: Value, is_modelled: bool) {
        self.unmodelled.retain(|(earlier, _)| earlier != property);
        self.unmodelled.extend((!is_modelled).then(|| (property.to_owned(), value.name())));
    }

    /// The name of a curve, if the mode is not the one that does without it.
    fn curve_unless<'a>(&self, other: Mode, curve: &'a Option<String>) -> &'a Option<String> {
        if self.mode == Some(other) { &None } else { curve }
    }

    fn senses(&self, unit: &Injection, is_delta: bool) -> Vec<SensedVoltage> {
        // OpenDSS senses to ground, however the inverter is connected.
        let kv = if is_delta && matches!(unit.across.len(), 2 | 3) { unit.kv / 3f64.sqrt() } else { unit.kv };
        let own = |&(node, _)| SensedVoltage { bus: unit.bus.clone(), across: (node, 0), kv };
        let remote = |(bus, base_v): (&BusSpec, &f64)| {
            let nodes = bus.conductors(1, 2);
            SensedVoltage { bus: bus.name.clone(), across: (nodes[0], nodes[1]), kv: base_v / 1e3 }
        };
        match self.buses.is_empty() {
            true => unit.across.iter().map(own).collect(),
            false => self.buses.iter().zip(&self.bases_v).map(remote).collect(),
        }
    }
}

/// The curves that act on a solar plant or battery.
pub(super) fn of_plant(
    plant: &Object,
    unit: &Injection,
    settings: &Settings,
    assembly: &mut Assembly,
) -> Outcome<Option<InverterControl>> {
    let circuit = assembly.circuit;
    let at = supervision::control_of(plant, "invcontrol", members, assembly)?.filter(|_| circuit.options.controls_on);
    let Some(object) = at.map(|at| &circuit.objects[at]) else { return Ok(None) };
    let it: &InvControl = circuit.get(object.class, &object.name)?;
    memory::claim_each(it.buses.len(), 128)?;
    let is_battery = plant.class == "storage";
    let charging = if is_battery { it.curve_unless(Mode::VoltVar, &it.volt_watt_charging) } else { &None };
    let control = InverterControl {
        name: object.full_name(),
        senses: it.senses(unit, settings.connection.delta),
        phase: it.phase.unwrap_or(PhaseChoice::Mean),
        volt_var: points(it.curve_unless(Mode::VoltWatt, &it.volt_var), circuit)?,
        of_available_kvar: !it.of_most_kvar,
        volt_watt: points(it.curve_unless(Mode::VoltVar, &it.volt_watt), circuit)?,
        volt_watt_charging: points(charging, circuit)?,
        base_kw: match it.watt_base {
            WattBase::Available => None,
            WattBase::Rated => Some(settings.rated_kw),
            WattBase::Limit => Some(settings.rated_kw * settings.limit_percent / 100.0),
            WattBase::Kva => Some(settings.kva),
        },
    };
    if it.buses.is_empty() && matches!(unit.across[..], [(_, 1..=3)]) {
        let text = "it is between two phases, but as in OpenDSS its curves take the far lower voltage to ground; give \
            its control a `MonBus` with both nodes";
        assembly.remarks.warn(plant.cited(), text);
    }
    if !is_battery && it.mode != Some(Mode::VoltVar) && it.volt_watt.is_none() && it.volt_watt_charging.is_some() {
        return Err(Problem::new(format!("`{}` has no volt-watt curve for it", control.name), "give `voltwatt_curve`"));
    }
    if control.volt_watt.iter().chain(&control.volt_watt_charging).any(|point| point.1 < 0.0) && is_battery {
        return Err(Problem::unsupported(format!("the volt-watt curve of `{}`, which goes below 0,", control.name)));
    }
    if is_battery && control.base_kw.is_none() && it.mode != Some(Mode::VoltVar) {
        return Err(Problem::unsupported(format!("on a battery, `VoltwattYAxis=PAvailablePU` of `{}`", control.name)));
    }
    Ok(Some(control))
}

impl Body for InvControl {
    fn set(&mut self, property: &str, value: Value, context: &mut Context) -> Outcome {
        let names = || value.items().into_iter().map(Value::name);
        match property {
            "derlist" => self.listed = names().collect(),
            "pvsystemlist" => self.listed = names().map(|name| format!("pvsystem.{name}")).collect(),
            "mode" | "combimode" => {
                let modes = [("voltv", Mode::VoltVar), ("voltw", Mode::VoltWatt), ("vv_v", Mode::Both)];
                self.mode = value.choice("a mode", &modes).ok();
                self.require("mode", value, self.mode.is_some());
            }
            "vvc_curve1" => self.volt_var = curve_name(value, context.circuit)?,
            "voltwatt_curve" => self.volt_watt = curve_name(value, context.circuit)?,
            "voltwattch_curve" => self.volt_watt_charging = curve_name(value, context.circuit)?,
            "refreactivepower" => {
                self.of_most_kvar = value.choice("VARAVAL or VARMAX", &[("vara", false), ("varm", true)])?
            }
            "voltwattyaxis" => {
                let bases = [
                    ("pa", WattBase::Available),
                    ("pm", WattBase::Rated),
                    ("pc", WattBase::Limit),
                    ("k", WattBase::Kva),
                ];
                self.watt_base = value.choice("PMPPPU, PAVAILABLEPU, PCTPMPPPU or KVARATINGPU", &bases)?;
            }
            "monvoltagecalc" => self.phase = Some(read_phase(value)?),
            "monbus" => self.buses = value.items().into_iter().map(Value::bus).collect::<Outcome<_>>()?,
            "monbusesvbase" => self.bases_v = value.numbers()?,
            "hysteresis_offset" => self.require(property, value, value.number()? == 0.0),
            "voltage_curvex_ref" => self.require(property, value, value.name().starts_with("rat")),
            "rateofchangemode" => self.require(property, value, value.name().starts_with('i')),
            "controlmodel" => self.require(property, value, value.name().starts_with(['0', 'l'])),
            _ => super::super::not_modelled(value)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        if !supervision::acts(object, assembly) {
            return Ok(());
        }
        if let Some((property, value)) = self.unmodelled.first() {
            return Err(Problem::unsupported(format!("`{property}={}`", gridbit_input::settings::excerpt(value))));
        }
        let lacks = |what: &str, remedy: &str| Err(Problem::new(format!("it has no {what}"), format!("give {remedy}")));
        match self.mode {
            None => lacks("mode", "`Mode` or `CombiMode`"),
            Some(Mode::VoltVar | Mode::Both) if self.volt_var.is_none() => lacks("volt-var curve", "`vvc_curve1`"),
            Some(Mode::VoltWatt | Mode::Both) if self.volt_watt.is_none() && self.volt_watt_charging.is_none() => {
                lacks("volt-watt curve", "`voltwatt_curve`")
            }
            _ if self.bases_v.len() < self.buses.len() => {
                lacks("base for a monitored bus", "each one in `MonBusesVbase`")
            }
            _ if self.buses.iter().any(|bus| !(1..=2).contains(&bus.nodes.len())) => {
                lacks("node for a monitored bus", "each one or two, as in `MonBus=[a.1 a.2.3]`")
            }
            _ => members(object, assembly.circuit).map(drop),
        }
    }
}
