//! `RegControl` and `CapControl`.

use gridbit_powerflow::{
    CapacitorControl, Monitored, PhaseChoice, Regulator, Reverse, Sensed, Setpoint, Terminal, VoltageOverride,
};

use super::{Transformer, not_modelled};
use crate::caps::MOST_PARTS;
use crate::feeder::opendss::assemble::Assembly;
use crate::feeder::opendss::circuit::{Body, Circuit, Context, Object};
use crate::feeder::opendss::value::{BusSpec, Value};
use crate::feeder::opendss::{Outcome, Problem};

pub(super) const REGULATOR_PROPERTIES: &str = "transformer winding vreg band ptratio ctprim r x bus delay reversible \
    revvreg revband revr revx tapdelay -debugtrace maxtapchange inversetime tapwinding vlimit ptphase revthreshold \
    revdelay revneutral -eventlog remoteptratio tapnum -reset ldc_z rev_z cogen";
pub(super) const CAPACITOR_PROPERTIES: &str = "element terminal capacitor type ptratio ctratio onsetting offsetting \
    delay voltoverride vmax vmin delayoff deadtime ctphase ptphase vbus -eventlog usermodel -userdata pctminkvar \
    -reset controlsignal";

fn phase_choice(value: Value) -> Outcome<PhaseChoice> {
    let words = [("ma", PhaseChoice::Max), ("mi", PhaseChoice::Min), ("av", PhaseChoice::Mean)];
    value.choice("a phase", &words).or_else(|_| value.position(MOST_PARTS).map(PhaseChoice::At))
}

/// OpenDSS falls back on the first phase where the chosen one is not there.
fn among(choice: PhaseChoice, phases: usize) -> PhaseChoice {
    if matches!(choice, PhaseChoice::At(phase) if phase >= phases) { PhaseChoice::At(0) } else { choice }
}

#[derive(Clone, Debug)]
pub(super) struct RegControl {
    settings: Regulator,
    remote: Option<BusSpec>,
    remote_pt_ratio: f64,
    is_reversible: bool,
    reverse: Reverse,
    reverse_setpoint: Setpoint,
    reverses_to_neutral: bool,
    tap_number: Option<f64>,
}

impl Default for RegControl {
    fn default() -> Self {
        let setpoint = Setpoint { target_v: 120.0, band_v: 3.0, ..Setpoint::default() };
        Self {
            settings: Regulator {
                pt_ratio: 60.0,
                ct_primary_a: 300.0,
                setpoint,
                delay_s: 15.0,
                tap_delay_s: 2.0,
                max_steps_at_once: 16,
                ..Regulator::default()
            },
            remote: None,
            remote_pt_ratio: 60.0,
            is_reversible: false,
            reverse: Reverse { threshold_kw: 100.0, delay_s: 60.0, ..Reverse::default() },
            reverse_setpoint: setpoint,
            reverses_to_neutral: false,
            tap_number: None,
        }
    }
}

/// Carries out the `TapNum` of the object at `index`, if it is a regulator control that has just been given one.
pub(crate) fn move_tap(circuit: &mut Circuit, index: usize) -> Outcome {
    let Some(control) = circuit.objects[index].body_mut::<RegControl>() else { return Ok(()) };
    let Some(number) = control.tap_number.take() else { return Ok(()) };
    let (name, winding) = (control.settings.transformer.clone(), control.settings.tap_winding);
    let index = circuit.position("transformer", &name)?;
    circuit.objects[index]
        .body_mut::<Transformer>()
        .and_then(|it| it.set_tap_number(winding, number))
        .ok_or_else(no_winding)
}

fn no_winding() -> Problem {
    Problem::new("it names a winding that is not there", "choose one that the transformer has")
}

impl Body for RegControl {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        let settings = &mut self.settings;
        match property {
            "transformer" => settings.transformer = value.name(),
            "winding" => [settings.winding, settings.tap_winding] = [value.position(MOST_PARTS)?; 2],
            "tapwinding" => settings.tap_winding = value.position(MOST_PARTS)?,
            "vreg" => settings.setpoint.target_v = value.number()?,
            "band" => settings.setpoint.band_v = value.number()?,
            "r" => settings.setpoint.r_v = value.number()?,
            "x" => settings.setpoint.x_v = value.number()?,
            "ldc_z" => settings.setpoint.z_v = value.number()?,
            "ptratio" => [settings.pt_ratio, self.remote_pt_ratio] = [value.number()?; 2],
            "remoteptratio" => self.remote_pt_ratio = value.number()?,
            "ctprim" => settings.ct_primary_a = value.number()?,
            "bus" => self.remote = Some(value.bus()?),
            "delay" => settings.delay_s = value.number()?,
            "tapdelay" => settings.tap_delay_s = value.number()?,
            "maxtapchange" => settings.max_steps_at_once = value.whole(0, 10_000)? as u32,
            "inversetime" => settings.inverse_time = value.flag()?,
            "vlimit" => settings.limit_v = Some(value.number()?).filter(|&volts| volts > 0.0),
            "ptphase" => settings.phase = phase_choice(value)?,
            "tapnum" => self.tap_number = Some(value.number()?.round()),
            "reversible" => self.is_reversible = value.flag()?,
            "cogen" => self.reverse.cogeneration = value.flag()?,
            "revneutral" => self.reverses_to_neutral = value.flag()?,
            "revthreshold" => self.reverse.threshold_kw = value.number()?,
            "revdelay" => self.reverse.delay_s = value.number()?,
            "revvreg" => self.reverse_setpoint.target_v = value.number()?,
            "revband" => self.reverse_setpoint.band_v = value.number()?,
            "revr" => self.reverse_setpoint.r_v = value.number()?,
            "revx" => self.reverse_setpoint.x_v = value.number()?,
            "rev_z" => self.reverse_setpoint.z_v = value.number()?,
            _ => not_modelled(value)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let mut regulator = Regulator { name: object.name.clone(), ..self.settings.clone() };
        if !assembly.circuit.object("transformer", &regulator.transformer)?.common.enabled {
            return Ok(());
        }
        let transformer: &Transformer = assembly.circuit.get("transformer", &regulator.transformer)?;
        let coils = transformer.coils(regulator.winding).ok_or_else(no_winding)?;
        // Converters write a ratio of 0 for an instrument that is not there.
        if [regulator.setpoint, self.reverse_setpoint].iter().all(|it| [it.r_v, it.x_v, it.z_v] == [0.0; 3])
            && regulator.ct_primary_a == 0.0
        {
            regulator.ct_primary_a = 1.0;
        }
        regulator.phase = among(regulator.phase, coils.len());
        if let Some(bus) = &self.remote {
            let nodes = bus.conductors(coils.len(), coils.len() + 1);
            let (high, low): (Vec<_>, Vec<_>) = coils.iter().map(|&(a, b)| (nodes[a], nodes[b])).unzip();
            regulator.remote = Some((Terminal::new(&bus.name, high), Terminal::new(&bus.name, low)));
            regulator.limit_v = regulator.limit_v.map(|volts| volts * regulator.pt_ratio / self.remote_pt_ratio);
            regulator.pt_ratio = self.remote_pt_ratio;
        }
        if self.is_reversible || self.reverse.cogeneration {
            let setpoint =
                Some(self.reverse_setpoint).filter(|_| self.reverse.cogeneration || !self.reverses_to_neutral);
            regulator.reverse = Some(Reverse { setpoint, ..self.reverse });
        }
        assembly.network.regulators.push(regulator);
        Ok(())
    }
}

#[derive(Clone, Copy, Debug)]
enum Quantity {
    Current,
    Voltage,
    Kvar,
    PowerFactor,
    Time,
}

#[derive(Clone, Debug)]
pub(super) struct CapControl {
    capacitor: String,
    element: String,
    terminal: usize,
    quantity: Quantity,
    on: Option<f64>,
    off: Option<f64>,
    pt_ratio: f64,
    ct_ratio: f64,
    current_phase: PhaseChoice,
    voltage_phase: PhaseChoice,
    overrides: bool,
    limits: VoltageOverride,
    override_bus: Option<BusSpec>,
    /// To close, to open, and to discharge.
    delays_s: [f64; 3],
}

impl Default for CapControl {
    fn default() -> Self {
        Self {
            capacitor: String::new(),
            element: String::new(),
            terminal: 0,
            quantity: Quantity::Current,
            on: None,
            off: None,
            pt_ratio: 60.0,
            ct_ratio: 60.0,
            current_phase: PhaseChoice::default(),
            voltage_phase: PhaseChoice::default(),
            overrides: false,
            limits: VoltageOverride { min_v: 115.0, max_v: 126.0, at: None },
            override_bus: None,
            delays_s: [15.0, 15.0, 300.0],
        }
    }
}

impl Body for CapControl {
    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        use Quantity::{Current, Kvar, PowerFactor, Time, Voltage};
        match property {
            "element" => self.element = value.name(),
            "terminal" => self.terminal = value.position(MOST_PARTS)?,
            "capacitor" => self.capacitor = value.name(),
            "type" => {
                let kinds = [("c", Current), ("v", Voltage), ("k", Kvar), ("p", PowerFactor), ("t", Time)];
                self.quantity = value.choice("current, voltage, kvar, PF or time", &kinds)?;
            }
            "ptratio" => self.pt_ratio = value.number()?,
            "ctratio" => self.ct_ratio = value.number()?,
            "onsetting" => self.on = Some(value.number()?),
            "offsetting" => self.off = Some(value.number()?),
            "delay" => self.delays_s[0] = value.number()?,
            "delayoff" => self.delays_s[1] = value.number()?,
            "deadtime" => self.delays_s[2] = value.number()?,
            "voltoverride" => self.overrides = value.flag()?,
            "vmax" => self.limits.max_v = value.number()?,
            "vmin" => self.limits.min_v = value.number()?,
            "vbus" => self.override_bus = Some(value.bus()?),
            "ctphase" => self.current_phase = phase_choice(value)?,
            "ptphase" => self.voltage_phase = phase_choice(value)?,
            "pctminkvar" if value.number()? == 50.0 => {}
            _ => not_modelled(value)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let (circuit, network) = (assembly.circuit, &mut assembly.network);
        let capacitor = circuit.object("capacitor", &self.capacitor)?;
        let by_clock = matches!(self.quantity, Quantity::Time) && self.element.is_empty();
        let element = if by_clock { capacitor } else { circuit.element(&self.element)? };
        if !capacitor.common.enabled || !element.common.enabled {
            return Ok(());
        }
        let names = [element.name.clone(), element.full_name()];
        let name = &names[usize::from(!matches!(element.class, "line" | "transformer" | "capacitor"))];
        let found = match element.class {
            "transformer" => network
                .transformers
                .iter()
                .find(|it| it.name == *name)
                .map(|it| (Monitored::Transformer(name.clone()), it.windings[0].across.len())),
            "line" | "reactor" => network
                .lines
                .iter()
                .find(|it| it.name == *name)
                .map(|it| (Monitored::Line(name.clone()), it.from.nodes.len())),
            _ => network
                .shunts
                .iter()
                .find(|it| it.name == *name)
                .map(|it| (Monitored::Shunt(name.clone()), it.across.len())),
        };
        let remedy = "monitor a line, transformer or capacitor that is defined before the control";
        let (monitored, phases) =
            found.ok_or_else(|| Problem::new(format!("it cannot monitor {}", names[1]), remedy))?;
        let (on, off) = (self.on.unwrap_or(300.0), self.off.unwrap_or(200.0));
        let sensed = match self.quantity {
            Quantity::Current => Sensed::Current {
                on_a: on * self.ct_ratio,
                off_a: off * self.ct_ratio,
                phase: among(self.current_phase, phases),
            },
            Quantity::Voltage => Sensed::Voltage { on_v: on, off_v: off },
            Quantity::Kvar => Sensed::ReactivePower { on_kvar: on, off_kvar: off },
            Quantity::PowerFactor => {
                Sensed::PowerFactor { on: self.on.unwrap_or(0.95), off: self.off.unwrap_or(-0.95) }
            }
            Quantity::Time => Sensed::Clock { on_h: on, off_h: off },
        };
        let at = self.override_bus.as_ref().map(|bus| Terminal::new(&bus.name, bus.conductors(phases, phases)));
        let by_voltage = matches!(self.quantity, Quantity::Voltage);
        let overrides = self.overrides && !by_voltage;
        network.capacitor_controls.push(CapacitorControl {
            name: object.name.clone(),
            shunt: self.capacitor.clone(),
            monitored,
            terminal: self.terminal,
            sensed,
            voltage_phase: among(self.voltage_phase, phases),
            pt_ratio: if self.pt_ratio == 0.0 && !self.overrides && !by_voltage { 1.0 } else { self.pt_ratio },
            voltage_override: overrides.then_some(VoltageOverride { at, ..self.limits }),
            on_delay_s: self.delays_s[0],
            off_delay_s: self.delays_s[1],
            dead_time_s: self.delays_s[2],
        });
        Ok(())
    }
}
