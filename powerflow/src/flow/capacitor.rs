//! What a capacitor control senses, and what it wants to do about it.

use gridbit_engine::Time;

use super::PowerFlow;
use super::controls::{Wish, chosen, sensed_nodes};
use super::elements::Elements;
use super::nodes::Nodes;
use crate::algebra::{Complex, magnitude};
use crate::{CapacitorControl, ControlLogic, Monitored, Network, NetworkError, Sensed};

/// A power-factor control closes only when the reactive load is this share of the bank, lest it overcorrect.
const LEAST_KVAR_SHARE: f64 = 0.5;
/// An alarm that rounding has set just short of its hour is followed by another, this much later.
const LEAST_WAIT_S: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(super) struct ShuntControl {
    pub(super) shunt: usize,
    /// When the bank will have discharged.
    pub(super) may_close_at: Time,
    /// Whether the bank's own switch is closed, which it can be with no step in service.
    pub(super) is_closed: bool,
    pub(super) waiting_steps: usize,
    /// The monitored element's position in its list.
    element: usize,
    phases: Vec<[u32; 2]>,
    override_phases: Vec<[u32; 2]>,
}

/// What a capacitor control remembers of its bank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BankState {
    /// Whether it is closed, even if with no step in service.
    pub is_closed: bool,
    /// Whether its dead time is running.
    pub is_discharging: bool,
}

impl PowerFlow {
    /// The state of each capacitor control's bank.
    pub fn bank_states(&self) -> impl ExactSizeIterator<Item = BankState> {
        let controls = self.controls.shunts.iter();
        controls.map(|it| BankState { is_closed: it.is_closed, is_discharging: it.may_close_at > self.now })
    }
}

/// The first time after `now` at which a control that goes by the clock changes its mind. It is then `hour`.
pub(super) fn next_alarm(settings: &CapacitorControl, now: Time, hour: f64) -> Option<Time> {
    let Sensed::Clock { on_h, off_h } = settings.sensed else { return None };
    let wait_h = |due_h: f64| Some((due_h - hour).rem_euclid(24.0)).filter(|&it| it > 0.0).unwrap_or(24.0);
    // Midnight counts, for a setting that lies beyond the day.
    let wait_s = 3600.0 * wait_h(on_h).min(wait_h(off_h)).min(wait_h(0.0));
    Some(now + Time::from_secs_f64(wait_s.max(LEAST_WAIT_S)))
}

impl ShuntControl {
    pub(super) fn new(settings: &CapacitorControl, network: &Network, nodes: &Nodes) -> Result<Self, NetworkError> {
        let shunt_named = |name: &String| network.shunts.iter().position(|it| it.name == *name).expect("validated");
        let dotted = |bus: &str, across: &[_]| across.iter().map(|&pair| nodes.pair(bus, pair)[0]).collect();
        let (element, sensed): (_, Vec<u32>) = match &settings.monitored {
            Monitored::Line(name) => {
                let at = network.lines.iter().position(|it| it.name == *name).expect("validated");
                (at, nodes.of_terminal([&network.lines[at].from, &network.lines[at].to][settings.terminal]).collect())
            }
            Monitored::Transformer(name) => {
                let at = network.transformers.iter().position(|it| it.name == *name).expect("validated");
                let winding = &network.transformers[at].windings[settings.terminal];
                (at, dotted(&winding.bus, &winding.across))
            }
            Monitored::Shunt(name) => {
                let at = shunt_named(name);
                (at, dotted(&network.shunts[at].bus, &network.shunts[at].across))
            }
        };
        let shunt = shunt_named(&settings.shunt);
        let is_delta = !settings.senses_to_ground
            && network.shunts[shunt].across.iter().all(|&(_, other)| (1..=3).contains(&other));
        let pairs = |sensed: &[u32]| -> Vec<[u32; 2]> {
            let other =
                |at: usize| if is_delta && sensed.len() > 1 { sensed[(at + 1) % sensed.len()] } else { nodes.ground() };
            (0..sensed.len()).map(|at| [sensed[at], other(at)]).collect()
        };
        let override_phases = match settings.voltage_override.as_ref().and_then(|limits| limits.at.as_ref()) {
            Some(at) => pairs(&sensed_nodes("capacitor control", &settings.name, at, nodes)?),
            None => pairs(&sensed),
        };
        let is_closed = settings.starts_closed || network.shunts[shunt].steps.iter().any(|step| !step.open);
        let may_close_at = Time::from_secs_f64(if settings.starts_discharging { settings.dead_time_s } else { 0.0 });
        Ok(Self {
            shunt,
            may_close_at,
            is_closed,
            waiting_steps: settings.waiting_steps,
            element,
            phases: pairs(&sensed),
            override_phases,
        })
    }

    /// The wish to close (+1) or open (-1) a step.
    pub(super) fn wish(
        &self,
        settings: &CapacitorControl,
        elements: &Elements,
        volts: &[Complex],
        now: Time,
        hour: f64,
    ) -> Option<Wish> {
        let control_v = |pairs: &[[u32; 2]]| {
            let across = |phase: usize| magnitude(volts[pairs[phase][0] as usize] - volts[pairs[phase][1] as usize]);
            chosen(settings.voltage_phase, pairs.len(), across) / settings.pt_ratio
        };
        if self.phases.iter().all(|pair| volts[pair[0] as usize].norm_sqr() == 0.0) {
            return None;
        }
        let as_opendss = settings.logic == ControlLogic::OpenDss;
        let (mut close, mut open) = match settings.sensed {
            Sensed::Voltage { on_v, off_v } => (control_v(&self.phases) < on_v, control_v(&self.phases) > off_v),
            Sensed::Current { on_a, off_a, phase } => {
                let amperes =
                    chosen(phase, self.phases.len(), |at| magnitude(self.current_a(settings, elements, at, volts)));
                (amperes > on_a, amperes < off_a)
            }
            Sensed::ReactivePower { on_kvar, off_kvar } => {
                let kvar = self.power_va(settings, elements, volts).im / 1e3;
                (kvar > on_kvar, kvar < off_kvar)
            }
            Sensed::PowerFactor { on, off } => {
                // One scale from 0 (lagging) through 1 to 2 (leading).
                let unfolded = |factor: f64| if factor < 0.0 { 2.0 + factor } else { factor };
                let power = self.power_va(settings, elements, volts);
                let factor = (power.re / magnitude(power)).abs();
                let factor = if power.im < 0.0 { 2.0 - factor } else { factor };
                let least_var = match settings.least_kvar {
                    Some((first, further)) => 1e3 * if self.is_closed { further } else { first },
                    None => LEAST_KVAR_SHARE * self.step_var(elements, volts),
                };
                (factor < unfolded(on) && power.im > least_var, factor > unfolded(off))
            }
            // In a period that spans midnight, OpenDSS closes a bank only before midnight.
            Sensed::Clock { on_h, off_h } if as_opendss => match off_h > on_h {
                true => ((on_h..off_h).contains(&hour), !(on_h..off_h).contains(&hour)),
                false => (hour >= on_h, (off_h..on_h).contains(&hour)),
            },
            Sensed::Clock { on_h, off_h } => {
                let within = (hour - on_h).rem_euclid(24.0) < (off_h - on_h).rem_euclid(24.0);
                (within, !within)
            }
        };
        if let Some(limits) = &settings.voltage_override {
            let control_v = control_v(&self.override_phases);
            let (is_low, is_high) = (control_v < limits.min_v, control_v > limits.max_v);
            // OpenDSS's override undoes a switching, but does not prevent one.
            let overrides = match as_opendss {
                true => (is_high && self.is_closed) || (is_low && !self.is_closed),
                false => is_low || is_high,
            };
            if overrides {
                (close, open) = (is_low, is_high);
            }
        }
        let any_step = |is_open: bool| elements.shunts[self.shunt].iter().any(|step| step[0].open[0] == is_open);
        let repeat = |delay_s: f64| if as_opendss { Wish::NO_REPEAT } else { delay_s };
        if open && if as_opendss { self.is_closed } else { any_step(false) } {
            Some(Wish { steps: -1, delay_s: settings.off_delay_s, repeat_s: repeat(settings.off_delay_s) })
        } else if close && any_step(true) {
            let discharging_s = (self.may_close_at.secs() - now.secs()).max(0.0);
            Some(Wish { steps: 1, delay_s: settings.on_delay_s + discharging_s, repeat_s: repeat(settings.on_delay_s) })
        } else {
            None
        }
    }

    /// Whether it goes through with a wish whose cause has passed, as OpenDSS's do while a closed bank has a step out.
    pub(super) fn persists(&self, settings: &CapacitorControl, elements: &Elements) -> bool {
        settings.logic == ControlLogic::OpenDss
            && !matches!(settings.sensed, Sensed::Voltage { .. })
            && self.is_closed
            && elements.shunts[self.shunt].iter().any(|step| step[0].open[0])
    }

    /// The reactive power that the next step to close would give.
    fn step_var(&self, elements: &Elements, volts: &[Complex]) -> f64 {
        let phases = elements.shunts[self.shunt].iter().find(|step| step[0].open[0]).into_iter().flatten();
        let squared_v = |nodes: &[u32]| (volts[nodes[0] as usize] - volts[nodes[1] as usize]).norm_sqr();
        phases.map(|phase| phase.closed_admittance[(0, 0)].im * squared_v(&phase.nodes)).sum()
    }

    fn current_a(&self, settings: &CapacitorControl, elements: &Elements, phase: usize, volts: &[Complex]) -> Complex {
        match settings.monitored {
            Monitored::Line(_) => {
                elements.series[self.element].current_a(settings.terminal * self.phases.len() + phase, volts)
            }
            Monitored::Transformer(_) => {
                elements.transformers[self.element].line_current_a(phase, settings.terminal, volts)
            }
            Monitored::Shunt(_) => {
                let ends = elements.shunts[self.element].iter().flatten().flat_map(|it| [(it, 0), (it, 1)]);
                let here = ends.filter(|(it, end)| it.nodes[*end] == self.phases[phase][0]);
                here.map(|(it, end)| it.current_a(end, volts)).sum()
            }
        }
    }

    fn power_va(&self, settings: &CapacitorControl, elements: &Elements, volts: &[Complex]) -> Complex {
        if let Monitored::Transformer(_) = settings.monitored {
            return elements.transformers[self.element].winding_va(settings.terminal, volts);
        }
        let power = |(phase, pair): (usize, &[u32; 2])| {
            volts[pair[0] as usize] * self.current_a(settings, elements, phase, volts).conj()
        };
        self.phases.iter().enumerate().map(power).sum()
    }
}
