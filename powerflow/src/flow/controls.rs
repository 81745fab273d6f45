//! Runs the regulator and capacitor controls: their timers, and the order in which they act.

use gridbit_engine::Time;

use super::capacitor::{ShuntControl, next_alarm};
use super::elements::{Bank, Elements};
use super::nodes::Nodes;
use super::regulator::TapControl;
use crate::algebra::Complex;
use crate::{ControlLogic, Network, NetworkError, PhaseChoice, Terminal};

/// How regulators and capacitor controls act.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ControlMode {
    /// Taps and capacitors stay where they are.
    Off,
    /// Each solve lets the controls act, shortest delay first, until all are content. No time passes.
    #[default]
    Settle,
    /// A control acts one step at a time, and only once it has wanted to for its delay.
    Timed,
}

/// What a control wants to do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wish {
    /// How far to move, and which way, when settling.
    pub(super) steps: i32,
    pub(super) delay_s: f64,
    /// The wait before each further step in the same direction.
    pub(super) repeat_s: f64,
}

impl Wish {
    /// As `repeat_s`: the timer stops after this step, and a further one waits the whole delay.
    pub(super) const NO_REPEAT: f64 = f64::INFINITY;
}

#[derive(Clone, Copy, Debug)]
enum Actor {
    Changeover(usize),
    Tap(usize),
    Shunt(usize),
}

impl Actor {
    /// Whether its timer runs on when its wish changes, or when another control acts.
    fn keeps_its_timer(self, network: &Network) -> bool {
        match self {
            Self::Changeover(at) | Self::Tap(at) => network.regulators[at].logic == ControlLogic::OpenDss,
            Self::Shunt(at) => network.capacitor_controls[at].logic == ControlLogic::OpenDss,
        }
    }
}

#[derive(Clone, Debug)]
struct Timer {
    actor: Actor,
    waiting: Option<(Wish, Time)>,
}

#[derive(Clone, Debug)]
pub(super) struct Controls {
    pub(super) taps: Vec<TapControl>,
    pub(super) shunts: Vec<ShuntControl>,
    timers: Vec<Timer>,
    /// When a control that goes by the clock must next sense.
    pub(super) alarm: Option<Time>,
}

impl Controls {
    pub(super) fn new(network: &Network, nodes: &Nodes) -> Result<Self, NetworkError> {
        let taps: Vec<_> =
            network.regulators.iter().map(|it| TapControl::new(it, network, nodes)).collect::<Result<_, _>>()?;
        let shunts = network.capacitor_controls.iter().map(|it| ShuntControl::new(it, network, nodes));
        let shunts: Vec<_> = shunts.collect::<Result<_, _>>()?;
        let actors = (0..taps.len())
            .flat_map(|at| [Actor::Changeover(at), Actor::Tap(at)])
            .chain((0..shunts.len()).map(Actor::Shunt));
        Ok(Self { timers: actors.map(|actor| Timer { actor, waiting: None }).collect(), taps, shunts, alarm: None })
    }

    pub(super) fn stop_timers(&mut self) {
        self.timers.iter_mut().for_each(|timer| timer.waiting = None);
        self.taps.iter_mut().for_each(|control| (control.stalled_at, control.stray_step_at) = (None, None));
    }

    pub(super) fn next_due(&self) -> Option<Time> {
        self.timers.iter().filter_map(|timer| Some(timer.waiting?.1)).min()
    }

    /// Starts the timer of each control that wants something new, and stops those of the contented.
    pub(super) fn sense(&mut self, network: &Network, elements: &Elements, volts: &[Complex], now: Time) {
        let hour = (now + Time::from_secs_f64(network.shapes_start_s)).hours().rem_euclid(24.0);
        self.alarm = network.capacitor_controls.iter().filter_map(|control| next_alarm(control, now, hour)).min();
        for timer in &mut self.timers {
            let wish = match timer.actor {
                Actor::Changeover(at) => {
                    let control = &self.taps[at];
                    control.changeover(&network.regulators[at], &elements.transformers[control.transformer], volts)
                }
                Actor::Tap(at) => {
                    let index = self.taps[at].transformer;
                    self.taps[at].wish(
                        &network.regulators[at],
                        &network.transformers[index],
                        &elements.transformers[index],
                        volts,
                        (now, timer.waiting.map(|(_, due)| due)),
                    )
                }
                Actor::Shunt(at) => {
                    let (control, settings) = (&self.shunts[at], &network.capacitor_controls[at]);
                    let earlier = timer.waiting.filter(|_| control.persists(settings, elements));
                    control.wish(settings, elements, volts, now, hour).or(earlier.map(|(wish, _)| wish))
                }
            };
            timer.waiting = wish.map(|wish| match timer.waiting {
                Some((_, due)) if timer.actor.keeps_its_timer(network) => (wish, due),
                Some((earlier, due)) if earlier.steps.signum() == wish.steps.signum() => (wish, due),
                _ => (wish, now + Time::from_secs_f64(wish.delay_s)),
            });
        }
    }

    /// Carries out the actions that are due first, and gives the name of a control that acted, and whether all were regulators.
    pub(super) fn act<'a>(
        &mut self,
        network: &'a Network,
        nodes: &Nodes,
        elements: &mut Elements,
        mode: ControlMode,
        now: Time,
    ) -> Option<(&'a str, bool)> {
        let first = self.next_due().filter(|&due| mode == ControlMode::Settle || due <= now)?;
        let (mut name, mut has_tapped_only) = (None, true);
        for timer in &mut self.timers {
            let Some((wish, _)) = timer.waiting.filter(|&(_, due)| due == first) else { continue };
            let repeats = mode == ControlMode::Timed && wish.repeat_s != Wish::NO_REPEAT;
            timer.waiting = repeats.then(|| (wish, first + Time::from_secs_f64(wish.repeat_s)));
            has_tapped_only &= !matches!(timer.actor, Actor::Shunt(_));
            name = Some(match timer.actor {
                Actor::Changeover(at) => {
                    self.taps[at].reversed ^= true;
                    timer.waiting = None;
                    network.regulators[at].name.as_str()
                }
                Actor::Tap(at) => {
                    let (winding, index) = (network.regulators[at].tap_winding, self.taps[at].transformer);
                    let (transformer, bank) = (&network.transformers[index], &mut elements.transformers[index]);
                    let range = transformer.windings[winding].tap_range;
                    let steps = if mode == ControlMode::Settle { wish.steps } else { wish.steps.signum() };
                    let mut taps = bank.taps.clone();
                    let moved = taps[winding] + f64::from(steps) * (range.max - range.min) / f64::from(range.steps);
                    taps[winding] = moved.clamp(range.min, range.max);
                    // A tap that overflows the admittance stays put, and the control is then reported as hunting.
                    if let Some(mut moved) = Bank::new(transformer, taps, nodes) {
                        for (new, old) in moved.phases.iter_mut().zip(&bank.phases) {
                            new.open.clone_from(&old.open);
                            new.apply_openings();
                        }
                        *bank = moved;
                    }
                    &network.regulators[at].name
                }
                Actor::Shunt(at) => {
                    let (control, settings) = (&mut self.shunts[at], &network.capacitor_controls[at]);
                    let opens = wish.steps < 0;
                    let mut movable = elements.shunts[control.shunt].iter_mut().filter(|step| step[0].open[0] != opens);
                    if opens {
                        movable.next_back().into_iter().flatten().for_each(|phase| phase.set_open(true));
                    } else {
                        let count = std::mem::take(&mut control.waiting_steps).saturating_add(1);
                        movable.take(count).flatten().for_each(|phase| phase.set_open(false));
                    }
                    control.is_closed = elements.shunts[control.shunt].iter().any(|step| !step[0].open[0]);
                    if opens {
                        control.may_close_at = now + Time::from_secs_f64(settings.dead_time_s);
                    }
                    &settings.name
                }
            });
        }
        if mode == ControlMode::Settle {
            let restarting = self.timers.iter_mut().filter(|timer| !timer.actor.keeps_its_timer(network));
            restarting.for_each(|timer| timer.waiting = None);
        }
        Some((name?, has_tapped_only))
    }
}

/// The value that a control takes from those of its phases.
pub(super) fn chosen(choice: PhaseChoice, phases: usize, value: impl Fn(usize) -> f64) -> f64 {
    match choice {
        PhaseChoice::At(phase) => value(phase),
        PhaseChoice::Max => (0..phases).map(value).fold(f64::NEG_INFINITY, f64::max),
        PhaseChoice::Min => (0..phases).map(value).fold(f64::INFINITY, f64::min),
        PhaseChoice::Mean => (0..phases).map(value).sum::<f64>() / phases as f64,
    }
}

/// The nodes at which a control senses a distant bus.
pub(super) fn sensed_nodes(
    kind: &'static str,
    name: &str,
    at: &Terminal,
    nodes: &Nodes,
) -> Result<Vec<u32>, NetworkError> {
    let find = |&node| {
        let cause = || format!("nothing is connected to node {node} of bus `{}`", at.bus);
        let found = nodes.bus(&at.bus).and_then(|bus| nodes.find(bus, node));
        found.ok_or_else(|| NetworkError::new(kind, name, cause(), "sense a node that the bus has"))
    };
    at.nodes.iter().map(find).collect()
}
