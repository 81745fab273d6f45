//! What a capacitor control senses, and what it wants to do about it.

use gridbit_engine::Time;

use super::controls::{Wish, chosen, sensed_nodes};
use super::elements::Elements;
use super::nodes::Nodes;
use crate::algebra::{Complex, magnitude};
use crate::{CapacitorControl, Monitored, Network, NetworkError, Sensed};

/// A power-factor control closes only when the reactive load is this share of the bank, lest it overcorrect.
const LEAST_KVAR_SHARE: f64 = 0.5;

#[derive(Clone, Debug)]
pub(super) struct ShuntControl {
    pub(super) shunt: usize,
    /// When the bank will have discharged.
    pub(super) may_close_at: Time,
    /// The monitored element's position in its list.
    element: usize,
    phases: Vec<[u32; 2]>,
    override_phases: Vec<[u32; 2]>,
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
        let is_delta = network.shunts[shunt].across.iter().all(|&(_, other)| (1..=3).contains(&other));
        let pairs = |sensed: &[u32]| -> Vec<[u32; 2]> {
            let other =
                |at: usize| if is_delta && sensed.len() > 1 { sensed[(at + 1) % sensed.len()] } else { nodes.ground() };
            (0..sensed.len()).map(|at| [sensed[at], other(at)]).collect()
        };
        let override_phases = match settings.voltage_override.as_ref().and_then(|limits| limits.at.as_ref()) {
            Some(at) => pairs(&sensed_nodes("capacitor control", &settings.name, at, nodes)?),
            None => pairs(&sensed),
        };
        Ok(Self { shunt, may_close_at: Time::ZERO, element, phases: pairs(&sensed), override_phases })
    }

    /// The wish to close (+1) or open (-1) a step.
    pub(super) fn wish(
        &self,
        settings: &CapacitorControl,
        elements: &Elements,
        volts: &[Complex],
        now: Time,
    ) -> Option<Wish> {
        let control_v = |pairs: &[[u32; 2]]| {
            let across = |phase: usize| magnitude(volts[pairs[phase][0] as usize] - volts[pairs[phase][1] as usize]);
            chosen(settings.voltage_phase, pairs.len(), across) / settings.pt_ratio
        };
        if self.phases.iter().all(|pair| volts[pair[0] as usize].norm_sqr() == 0.0) {
            return None;
        }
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
                let factor = unfolded((power.re / magnitude(power)).abs().copysign(power.re * power.im));
                (
                    factor < unfolded(on) && power.im > LEAST_KVAR_SHARE * self.step_var(elements, volts),
                    factor > unfolded(off),
                )
            }
            Sensed::Clock { on_h, off_h } => {
                let within = (now.hours() - on_h).rem_euclid(24.0) < (off_h - on_h).rem_euclid(24.0);
                (within, !within)
            }
        };
        if let Some(limits) = &settings.voltage_override {
            let control_v = control_v(&self.override_phases);
            if !(limits.min_v..=limits.max_v).contains(&control_v) {
                (close, open) = (control_v < limits.min_v, control_v > limits.max_v);
            }
        }
        let any_step = |is_open: bool| elements.shunts[self.shunt].iter().any(|step| step[0].open[0] == is_open);
        if open && any_step(false) {
            Some(Wish { steps: -1, delay_s: settings.off_delay_s, repeat_s: settings.off_delay_s })
        } else if close && any_step(true) {
            let discharging_s = (self.may_close_at.secs() - now.secs()).max(0.0);
            Some(Wish { steps: 1, delay_s: settings.on_delay_s + discharging_s, repeat_s: settings.on_delay_s })
        } else {
            None
        }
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
