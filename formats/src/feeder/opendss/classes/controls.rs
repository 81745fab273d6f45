//! `RegControl` and `CapControl`.

use gridbit_powerflow::{
    BankState, CapacitorControl, ControlLogic, Monitored, PhaseChoice, PowerFlow, Regulator, Reverse, Sensed, Setpoint,
    Terminal, VoltageOverride,
};

use super::{Capacitor, Transformer, not_modelled};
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
    reset controlsignal";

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
                logic: ControlLogic::OpenDss,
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
pub(super) fn move_tap(circuit: &mut Circuit, index: usize) -> Outcome {
    let Some(control) = circuit.objects[index].body_mut::<RegControl>() else { return Ok(()) };
    let Some(number) = control.tap_number.take() else { return Ok(()) };
    let (name, winding) = (control.settings.transformer.clone(), control.settings.tap_winding);
    let index = circuit.position("transformer", &name)?;
    circuit.objects[index]
        .body_mut::<Transformer>()
        .and_then(|it| it.set_tap_number(winding, number))
        .ok_or_else(no_winding)
}

/// Closes the switch of the bank that the object at `index` controls, if it is a capacitor control.
pub(super) fn close_bank(circuit: &mut Circuit, index: usize) {
    let control = circuit.objects[index].body::<CapControl>();
    if let Some(bank) = control.and_then(|control| circuit.find("capacitor", &control.capacitor)) {
        circuit.objects[bank].common.switch(0, None, false);
    }
}

/// Resets the object at `index`, if it is a capacitor control. Its bank's steps stay as they are.
pub(super) fn reset(circuit: &mut Circuit, index: usize) {
    circuit.objects[index].body_mut::<CapControl>().into_iter().for_each(|control| control.is_discharging = false);
    close_bank(circuit, index);
}

/// Whether an object is a control that moves a tap or a capacitor when controls are on.
pub(crate) fn can_move(object: &Object) -> bool {
    let moves_taps = || object.body::<RegControl>().is_some_and(|it| it.settings.max_steps_at_once > 0);
    object.common.enabled && (object.class == "capcontrol" || moves_taps())
}

/// Puts the circuit's taps, capacitors and controls into the state that they have in `flow`.
pub(crate) fn keep_state(circuit: &mut Circuit, flow: &PowerFlow) -> Outcome {
    let network = flow.network();
    for (regulator, (tap, reversed)) in
        network.regulators.iter().zip(flow.regulator_taps().zip(flow.reversed_regulators()))
    {
        circuit.get_mut::<Transformer>("transformer", &regulator.transformer)?.set_tap(regulator.tap_winding, tap);
        circuit.get_mut::<RegControl>("regcontrol", &regulator.name)?.reverse.starts_reversed = reversed;
    }
    for (shunt, closed) in network.shunts.iter().zip(flow.closed_shunt_steps()) {
        if closed != shunt.steps.iter().filter(|step| !step.open).count() {
            circuit.get_mut::<Capacitor>("capacitor", &shunt.name)?.close_only(closed);
        }
    }
    for (control, BankState { is_closed, is_discharging }) in network.capacitor_controls.iter().zip(flow.bank_states())
    {
        circuit.get_mut::<CapControl>("capcontrol", &control.name)?.is_discharging = is_discharging;
        let bank = circuit.position("capacitor", &control.shunt)?;
        circuit.objects[bank].common.switch(0, None, !is_closed);
    }
    Ok(())
}

fn no_winding() -> Problem {
    Problem::new("it names a winding that is not there", "choose one that the transformer has")
}

impl RegControl {
    /// Its forward and reverse setpoints. The forward one decides whether, and in which way, both compensate.
    fn setpoints(&self) -> [Setpoint; 2] {
        let forward = self.settings.setpoint;
        let compensates = forward.r_v != 0.0 || forward.x_v != 0.0 || forward.z_v > 0.0;
        [forward, self.reverse_setpoint].map(|it| match compensates {
            false => Setpoint { r_v: 0.0, x_v: 0.0, z_v: 0.0, ..it },
            true if forward.z_v == 0.0 => Setpoint { z_v: 0.0, ..it },
            true => Setpoint { r_v: 0.0, x_v: 0.0, ..it },
        })
    }
}

impl Body for RegControl {
    fn forget_uncopied(&mut self) {
        (self.settings.limit_v, self.reverse.starts_reversed) = (None, false);
    }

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
        let [forward, reverse] = self.setpoints();
        regulator.setpoint = forward;
        // Converters write a ratio of 0 for an instrument that is not there.
        if [forward.r_v, forward.x_v, forward.z_v] == [0.0; 3] && regulator.ct_primary_a == 0.0 {
            regulator.ct_primary_a = 1.0;
        }
        regulator.phase = among(regulator.phase, coils.len());
        if let Some(bus) = &self.remote {
            // OpenDSS connects two conductors there, and reads memory that it never filled if asked for another.
            let (nodes, is_wye) = (bus.conductors(1, 2), !transformer.is_delta(regulator.winding));
            if matches!(regulator.phase, PhaseChoice::At(1..)) || !(is_wye || coils[0].1 == 1) {
                let cause = "with `Bus`, OpenDSS senses only the first node there, to ground or to the second";
                return Err(Problem::new(cause, "remove `PTphase`, and name the phase as in `Bus=NAME.2`"));
            }
            let end = |node| Terminal::new(&bus.name, vec![node; coils.len()]);
            regulator.remote = Some((end(nodes[0]), end(if is_wye { 0 } else { nodes[1] })));
            regulator.remote_pt_ratio = Some(self.remote_pt_ratio).filter(|&ratio| ratio != regulator.pt_ratio);
            regulator.phase = PhaseChoice::At(0);
        } else if self.is_reversible || self.reverse.cogeneration {
            let setpoint = Some(reverse).filter(|_| !self.reverses_to_neutral);
            regulator.reverse = Some(Reverse { setpoint, ..self.reverse });
            if self.reverses_to_neutral {
                let text = "when its flow reverses it drops any tap change that is pending, which OpenDSS makes first";
                assembly.remarks.warn(object.cited(), text);
            }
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
    on: f64,
    off: f64,
    /// The settings that were given while its type was already the power factor.
    on_factor: f64,
    off_factor: f64,
    least_kvar_percent: f64,
    pt_ratio: f64,
    ct_ratio: f64,
    current_phase: PhaseChoice,
    voltage_phase: PhaseChoice,
    overrides: bool,
    limits: VoltageOverride,
    override_bus: Option<BusSpec>,
    /// To close, to open, and to discharge.
    delays_s: [f64; 3],
    /// Whether it opened its bank in a `Solve`, since when no time has passed.
    is_discharging: bool,
}

impl Default for CapControl {
    fn default() -> Self {
        Self {
            capacitor: String::new(),
            element: String::new(),
            terminal: 0,
            quantity: Quantity::Current,
            on: 300.0,
            off: 200.0,
            on_factor: 0.95,
            off_factor: -0.95,
            least_kvar_percent: 50.0,
            pt_ratio: 60.0,
            ct_ratio: 60.0,
            current_phase: PhaseChoice::default(),
            voltage_phase: PhaseChoice::default(),
            overrides: false,
            limits: VoltageOverride { min_v: 115.0, max_v: 126.0, at: None },
            override_bus: None,
            delays_s: [15.0, 15.0, 300.0],
            is_discharging: false,
        }
    }
}

fn power_factor(value: Value) -> Outcome<f64> {
    Some(value.number()?).filter(|factor| factor.abs() <= 1.0).ok_or_else(|| value.is_not("a power factor"))
}

impl CapControl {
    /// The terminal and the phase whose current it senses, for a bank and an element of so many phases.
    fn current_at(&self, bank_phases: usize, phases: usize) -> Outcome<(usize, PhaseChoice)> {
        // OpenDSS takes a single phase at the first terminal, and otherwise as many phases as the bank has.
        match self.current_phase {
            PhaseChoice::At(_) => Ok((0, among(self.current_phase, phases))),
            _ if bank_phases == 1 => Ok((self.terminal, PhaseChoice::At(0))),
            choice if bank_phases == phases => Ok((self.terminal, choice)),
            _ => Err(Problem::unsupported("this `CTphase`, with a bank and an element that differ in their phases,")),
        }
    }
}

impl Body for CapControl {
    fn forget_uncopied(&mut self) {
        let Self { limits, delays_s, .. } = Self::default();
        (self.limits, self.delays_s, self.is_discharging) = (limits, delays_s, false);
    }

    fn finish(&mut self) {
        if matches!(self.quantity, Quantity::Time) {
            self.terminal = 0;
        }
    }

    fn set(&mut self, property: &str, value: Value, _: &mut Context) -> Outcome {
        use Quantity::{Current, Kvar, PowerFactor, Time, Voltage};
        match property {
            "element" => self.element = value.name(),
            "terminal" => self.terminal = value.position(MOST_PARTS)?,
            "capacitor" => self.capacitor = value.name(),
            "type" => {
                let kinds = [("c", Current), ("v", Voltage), ("k", Kvar), ("p", PowerFactor), ("t", Time)];
                self.quantity = value.choice("current, voltage, kvar, PF or time", &kinds)?;
                (self.on_factor, self.off_factor) = (Self::default().on_factor, Self::default().off_factor);
            }
            "ptratio" => self.pt_ratio = value.number()?,
            "ctratio" => self.ct_ratio = value.number()?,
            "onsetting" if matches!(self.quantity, PowerFactor) => {
                [self.on, self.on_factor] = [power_factor(value)?; 2]
            }
            "offsetting" if matches!(self.quantity, PowerFactor) => {
                [self.off, self.off_factor] = [power_factor(value)?; 2]
            }
            "onsetting" => self.on = value.number()?,
            "offsetting" => self.off = value.number()?,
            "delay" => self.delays_s[0] = value.number()?,
            "delayoff" => self.delays_s[1] = value.number()?,
            "deadtime" => self.delays_s[2] = value.number()?,
            "voltoverride" => self.overrides = value.flag()?,
            "vmax" => self.limits.max_v = value.number()?,
            "vmin" => self.limits.min_v = value.number()?,
            "vbus" => self.override_bus = Some(value.bus()?),
            "ctphase" => self.current_phase = phase_choice(value)?,
            "ptphase" => self.voltage_phase = phase_choice(value)?,
            "reset" => self.is_discharging &= !value.flag()?,
            "pctminkvar" => self.least_kvar_percent = value.number()?,
            _ => not_modelled(value)?,
        }
        Ok(())
    }

    fn build(&self, object: &Object, assembly: &mut Assembly) -> Outcome {
        let (circuit, network) = (assembly.circuit, &assembly.network);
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
        let bank: &Capacitor = circuit.get("capacitor", &self.capacitor)?;
        let (on, off, bank_phases) = (self.on, self.off, bank.placement.phases);
        let mut terminal = self.terminal;
        let sensed = match self.quantity {
            Quantity::Current => {
                let phase;
                (terminal, phase) = self.current_at(bank_phases, phases)?;
                Sensed::Current { on_a: on * self.ct_ratio, off_a: off * self.ct_ratio, phase }
            }
            Quantity::Voltage => Sensed::Voltage { on_v: on, off_v: off },
            Quantity::Kvar => Sensed::ReactivePower { on_kvar: on, off_kvar: off },
            Quantity::PowerFactor => Sensed::PowerFactor { on: self.on_factor, off: self.off_factor },
            Quantity::Time => Sensed::Clock { on_h: on, off_h: off },
        };
        let by_voltage = matches!(self.quantity, Quantity::Voltage);
        let has_curves = || circuit.objects.iter().any(|it| it.class == "invcontrol" && it.common.enabled);
        if bank.steps_kvar().len() > 1 && !by_voltage && has_curves() {
            let text = "it first senses once the inverters' curves have settled; OpenDSS's senses before that, and may \
                        switch a step that is not needed";
            assembly.remarks.warn(object.cited(), text);
        }
        let overrides = self.overrides && !by_voltage;
        let at = match &self.override_bus {
            Some(bus) => {
                let nodes = assembly.nodes_of(&bus.name);
                let node = |at: usize| nodes.get(at).or(nodes.first()).copied().unwrap_or(1);
                Some(Terminal::new(&bus.name, (0..phases).map(node).collect::<Vec<_>>()))
            }
            None if terminal == self.terminal => None,
            None => {
                element.bus(self.terminal).map(|bus| Some(Terminal::new(&bus.name, bus.conductors(phases, phases))))?
            }
        };
        let between_phases = bank.placement.delta && matches!(self.voltage_phase, PhaseChoice::At(_));
        if between_phases && bank_phases == 1 && (by_voltage || overrides) {
            let cause = "OpenDSS senses 0 V for a delta bank of one phase, from that phase to itself";
            return Err(Problem::new(cause, "give `PTphase=max` to sense the voltage to ground"));
        }
        let (bank_kvar, steps) = (bank.steps_kvar().sum::<f64>(), bank.steps_kvar().len());
        let least_kvar = (bank_kvar * self.least_kvar_percent / 100.0, bank_kvar / steps as f64 / 2.0);
        assembly.network.capacitor_controls.push(CapacitorControl {
            name: object.name.clone(),
            shunt: self.capacitor.clone(),
            monitored,
            terminal,
            sensed,
            senses_to_ground: !between_phases,
            voltage_phase: among(self.voltage_phase, phases),
            pt_ratio: if self.pt_ratio == 0.0 && !self.overrides && !by_voltage { 1.0 } else { self.pt_ratio },
            voltage_override: overrides.then_some(VoltageOverride { at, ..self.limits }),
            on_delay_s: self.delays_s[0],
            off_delay_s: self.delays_s[1],
            // OpenDSS notes the time of an opening only for a bank of one step.
            dead_time_s: if steps == 1 { self.delays_s[2] } else { 0.0 },
            least_kvar: matches!(self.quantity, Quantity::PowerFactor).then_some(least_kvar),
            starts_discharging: self.is_discharging,
            waiting_steps: if capacitor.common.is_open(0, 0) { bank.closed_steps() } else { 0 },
            starts_closed: !capacitor.common.is_open(0, 0),
            logic: ControlLogic::OpenDss,
        });
        Ok(())
    }
}
