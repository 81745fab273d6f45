//! What a tap-changer control senses, and what it wants to do about it.

use gridbit_engine::Time;

use super::PowerFlow;
use super::controls::{Wish, chosen, sensed_nodes};
use super::elements::Bank;
use super::nodes::Nodes;
use crate::algebra::{Complex, magnitude};
use crate::{ControlLogic, Network, NetworkError, PhaseChoice, Regulator, Setpoint, Transformer};

/// When settling, a control moves this share of the way at once, as OpenDSS's do, so that those in series rarely
/// overshoot.
const SETTLING_SHARE: f64 = 0.7;
/// The bounds of what inverse time divides a delay by. The lower one only keeps the delay finite.
const LEAST_URGENCY: f64 = 1e-6;
const MOST_URGENCY: f64 = 10.0;

#[derive(Clone, Debug)]
pub(super) struct TapControl {
    pub(super) transformer: usize,
    /// Whether it has changed over to its reverse settings.
    pub(super) reversed: bool,
    remote: Option<Vec<[u32; 2]>>,
    /// The next try of a run of steps that met an end stop. OpenDSS tries at each tap delay, and so can turn at once.
    pub(super) stalled_at: Option<Time>,
    /// The next step of a run that ended early. OpenDSS does not cancel it, and takes it if there is a new cause by then.
    pub(super) stray_step_at: Option<Time>,
}

impl TapControl {
    pub(super) fn new(settings: &Regulator, network: &Network, nodes: &Nodes) -> Result<Self, NetworkError> {
        let transformer = network.transformers.iter().position(|it| it.name == settings.transformer);
        let remote = settings.remote.as_ref().map(|(high, low)| {
            let [high, low] = [high, low].map(|terminal| sensed_nodes("regulator", &settings.name, terminal, nodes));
            Ok(high?.into_iter().zip(low?).map(<[u32; 2]>::from).collect())
        });
        Ok(Self {
            transformer: transformer.expect("validated"),
            reversed: settings.reverse.is_some_and(|reverse| reverse.starts_reversed),
            remote: remote.transpose()?,
            stalled_at: None,
            stray_step_at: None,
        })
    }

    /// The wish to change over between forward and reverse.
    pub(super) fn changeover(&self, settings: &Regulator, bank: &Bank, volts: &[Complex]) -> Option<Wish> {
        let reverse = settings.reverse.as_ref()?;
        let forward_kw = -bank.winding_va(settings.winding, volts).re / 1e3;
        let against_kw = if self.reversed { forward_kw } else { -forward_kw };
        let wish = Wish { steps: 1, delay_s: reverse.delay_s, repeat_s: reverse.delay_s };
        (against_kw > reverse.threshold_kw).then_some(wish)
    }

    /// The wish to move the tap; `None` in band, at an end stop, or with no voltage to work from.
    ///
    /// `due` is when its timer runs out, if that is running.
    pub(super) fn wish(
        &mut self,
        settings: &Regulator,
        transformer: &Transformer,
        bank: &Bank,
        volts: &[Complex],
        (now, due): (Time, Option<Time>),
    ) -> Option<Wish> {
        let stalled_at = self.stalled_at.take();
        if (0..bank.phases.len()).all(|phase| bank.coil_v(phase, settings.winding, volts).norm_sqr() == 0.0) {
            return None;
        }
        let (range, tap) = (transformer.windings[settings.tap_winding].tap_range, bank.taps[settings.tap_winding]);
        let step = (range.max - range.min) / f64::from(range.steps);
        let as_opendss = settings.logic == ControlLogic::OpenDss;
        let reverse = settings.reverse.as_ref().filter(|_| self.reversed);
        let (wanted, mut delay_s) = match reverse.map_or(Some(&settings.setpoint), |it| it.setpoint.as_ref()) {
            None => (((1.0 - tap) / step).round(), settings.tap_delay_s),
            Some(setpoint) => {
                let looks_back = reverse.is_some_and(|it| !it.cogeneration);
                let (local_v, compensated_v) = self.sensed_v(settings, setpoint, bank, volts);
                // It has no instrument on the other side, and works that voltage out from the tap.
                let control_v = if looks_back { compensated_v / tap } else { compensated_v };
                let Some(boost_v) = boost_v(settings, setpoint, local_v, control_v) else {
                    if as_opendss && due == Some(now + Time::from_secs_f64(settings.tap_delay_s)) {
                        self.stray_step_at = due;
                    }
                    return None;
                };
                let rated_v = transformer.windings[settings.winding].kv * 1e3;
                let least = if as_opendss { 0.0 } else { 1.0 };
                let steps = (boost_v.abs() * settings.pt_ratio / rated_v / step).round().max(least).copysign(boost_v);
                let half_bands = match as_opendss {
                    true => 2.0 * (settings.setpoint.target_v - control_v).abs() / settings.setpoint.band_v,
                    false => 2.0 * boost_v.abs() / setpoint.band_v,
                };
                let urgency = if settings.inverse_time { half_bands.clamp(LEAST_URGENCY, MOST_URGENCY) } else { 1.0 };
                let backwards = settings.tap_winding != settings.winding || looks_back;
                (if backwards { -steps } else { steps }, settings.delay_s / urgency)
            }
        };
        let is_last_step = as_opendss && wanted.abs() < 2.0;
        let room = if wanted > 0.0 { range.max - tap } else { tap - range.min };
        if room <= step * 1e-6 {
            // A try that falls at this moment is spent.
            let next_try = |at: Time| match wait_s(at, now, settings.tap_delay_s) {
                0.0 => now + Time::from_secs_f64(settings.tap_delay_s),
                wait_s => now + Time::from_secs_f64(wait_s),
            };
            self.stalled_at = stalled_at.or(due).filter(|_| as_opendss && !is_last_step).map(next_try);
            return None;
        }
        if let Some(stalled_at) = stalled_at {
            delay_s = wait_s(stalled_at, now, settings.tap_delay_s);
        }
        if let Some(stray_at) = self.stray_step_at.take().filter(|&at| at >= now) {
            delay_s = (stray_at - now).secs();
        }
        let steps = (SETTLING_SHARE * wanted.abs()).floor().max(1.0).min(settings.max_steps_at_once.into());
        let repeat_s = if is_last_step { Wish::NO_REPEAT } else { settings.tap_delay_s };
        let wish = Wish { steps: steps.copysign(wanted) as i32, delay_s, repeat_s };
        (wanted != 0.0 && wish.steps != 0).then_some(wish)
    }

    /// The volts at the control: of the winding itself, and of the point that it regulates.
    fn sensed_v(&self, settings: &Regulator, setpoint: &Setpoint, bank: &Bank, volts: &[Complex]) -> (f64, f64) {
        let local = |phase: usize| bank.coil_v(phase, settings.winding, volts) / settings.pt_ratio;
        let compensated = |phase: usize| {
            let outflow = -bank.line_current_a(phase, settings.winding, volts) / settings.ct_primary_a;
            match &self.remote {
                Some(pairs) => {
                    let ratio = settings.remote_pt_ratio.unwrap_or(settings.pt_ratio);
                    magnitude(volts[pairs[phase][0] as usize] - volts[pairs[phase][1] as usize]) / ratio
                }
                None if setpoint.z_v != 0.0 => magnitude(local(phase)) - magnitude(outflow) * setpoint.z_v,
                None => magnitude(local(phase) - Complex::new(setpoint.r_v, setpoint.x_v) * outflow),
            }
        };
        let phases = bank.phases.len();
        let local_v = chosen(settings.phase, phases, |phase| magnitude(local(phase)));
        // OpenDSS picks the highest or lowest phase before it compensates.
        let picked = (0..phases).find(|&phase| magnitude(local(phase)) == local_v);
        let choice = match (settings.logic, settings.phase, picked) {
            (ControlLogic::OpenDss, PhaseChoice::Max | PhaseChoice::Min, Some(phase)) => PhaseChoice::At(phase),
            _ => settings.phase,
        };
        (local_v, chosen(choice, phases, compensated))
    }
}

/// The wait for the next of the tries that start at `first` and come every `period_s`.
fn wait_s(first: Time, now: Time, period_s: f64) -> f64 {
    let ahead_s = first.secs() - now.secs();
    if ahead_s < 0.0 && period_s > 0.0 { ahead_s.rem_euclid(period_s) } else { ahead_s.max(0.0) }
}

/// The volts that are missing at the control, if it is out of band or over its limit.
fn boost_v(settings: &Regulator, setpoint: &Setpoint, local_v: f64, control_v: f64) -> Option<f64> {
    let headroom_v = settings.limit_v.map_or(f64::INFINITY, |limit_v| limit_v - local_v);
    let boost_v = Some(setpoint.target_v - control_v).filter(|boost_v| boost_v.abs() > setpoint.band_v / 2.0);
    match settings.logic {
        _ if headroom_v < 0.0 => Some(headroom_v),
        ControlLogic::OpenDss => boost_v,
        // A boost that would itself break the limit is not made, or the tap would hunt.
        ControlLogic::Plain => {
            boost_v.filter(|&it| it < 0.0 || headroom_v >= setpoint.band_v / 2.0).map(|it| it.min(headroom_v))
        }
    }
}

impl PowerFlow {
    /// Whether each regulator has changed over to its reverse settings.
    pub fn reversed_regulators(&self) -> impl ExactSizeIterator<Item = bool> {
        self.controls.taps.iter().map(|control| control.reversed)
    }
}

impl Bank {
    pub(super) fn coil_v(&self, phase: usize, winding: usize, volts: &[Complex]) -> Complex {
        let unit = &self.phases[phase];
        volts[unit.nodes[winding] as usize] - volts[unit.nodes[winding + unit.half()] as usize]
    }

    /// The current into a winding from the node at the dotted end of one of its coils.
    pub(super) fn line_current_a(&self, phase: usize, winding: usize, volts: &[Complex]) -> Complex {
        let node = self.phases[phase].nodes[winding];
        let ends = self.phases.iter().flat_map(|unit| [(unit, winding), (unit, winding + unit.half())]);
        ends.filter(|(unit, end)| unit.nodes[*end] == node).map(|(unit, end)| unit.current_a(end, volts)).sum()
    }

    pub(super) fn winding_va(&self, winding: usize, volts: &[Complex]) -> Complex {
        self.phases.iter().map(|unit| unit.power_va(winding, volts) + unit.power_va(winding + unit.half(), volts)).sum()
    }
}
