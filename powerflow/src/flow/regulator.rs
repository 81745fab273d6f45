//! What a tap-changer control senses, and what it wants to do about it.

use super::controls::{Wish, chosen, sensed_nodes};
use super::elements::Bank;
use super::nodes::Nodes;
use crate::algebra::{Complex, magnitude};
use crate::{Network, NetworkError, Regulator, Setpoint, Transformer};

/// When settling, a control moves this share of the way at once, as OpenDSS's do, so that those in series rarely
/// overshoot.
const SETTLING_SHARE: f64 = 0.7;

#[derive(Clone, Debug)]
pub(super) struct TapControl {
    pub(super) transformer: usize,
    /// Whether it has changed over to its reverse settings.
    pub(super) reversed: bool,
    remote: Option<Vec<[u32; 2]>>,
}

impl TapControl {
    pub(super) fn new(settings: &Regulator, network: &Network, nodes: &Nodes) -> Result<Self, NetworkError> {
        let transformer = network.transformers.iter().position(|it| it.name == settings.transformer);
        let remote = settings.remote.as_ref().map(|(high, low)| {
            let [high, low] = [high, low].map(|terminal| sensed_nodes("regulator", &settings.name, terminal, nodes));
            Ok(high?.into_iter().zip(low?).map(<[u32; 2]>::from).collect())
        });
        Ok(Self { transformer: transformer.expect("validated"), reversed: false, remote: remote.transpose()? })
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
    pub(super) fn wish(
        &self,
        settings: &Regulator,
        transformer: &Transformer,
        bank: &Bank,
        volts: &[Complex],
    ) -> Option<Wish> {
        let (range, tap) = (transformer.windings[settings.tap_winding].tap_range, bank.taps[settings.tap_winding]);
        let step = (range.max - range.min) / f64::from(range.steps);
        let rated_v = transformer.windings[settings.winding].kv * 1e3;
        if (0..bank.phases.len()).all(|phase| bank.coil_v(phase, settings.winding, volts).norm_sqr() == 0.0) {
            return None;
        }
        let reverse = settings.reverse.as_ref().filter(|_| self.reversed);
        let (wanted, delay_s) = match reverse.map_or(Some(&settings.setpoint), |reverse| reverse.setpoint.as_ref()) {
            None => (((1.0 - tap) / step).round(), settings.tap_delay_s),
            Some(setpoint) => {
                let boost_v = self.boost_v(settings, setpoint, bank, volts)?;
                let backwards = settings.tap_winding != settings.winding || reverse.is_some_and(|it| !it.cogeneration);
                let steps = (boost_v.abs() * settings.pt_ratio / rated_v / step).round().max(1.0).copysign(boost_v);
                let urgency =
                    if settings.inverse_time { (2.0 * boost_v.abs() / setpoint.band_v).min(10.0) } else { 1.0 };
                (if backwards { -steps } else { steps }, settings.delay_s / urgency)
            }
        };
        let room = if wanted > 0.0 { range.max - tap } else { tap - range.min };
        let steps = (SETTLING_SHARE * wanted.abs()).floor().max(1.0).min(settings.max_steps_at_once.into());
        let wish = Wish { steps: steps.copysign(wanted) as i32, delay_s, repeat_s: settings.tap_delay_s };
        (wanted != 0.0 && wish.steps != 0 && room > step * 1e-6).then_some(wish)
    }

    /// The volts that are missing at the control, if it is out of band.
    fn boost_v(&self, settings: &Regulator, setpoint: &Setpoint, bank: &Bank, volts: &[Complex]) -> Option<f64> {
        let local = |phase: usize| bank.coil_v(phase, settings.winding, volts) / settings.pt_ratio;
        let compensated = |phase: usize| {
            let outflow = -bank.line_current_a(phase, settings.winding, volts) / settings.ct_primary_a;
            match &self.remote {
                Some(pairs) => {
                    magnitude(volts[pairs[phase][0] as usize] - volts[pairs[phase][1] as usize]) / settings.pt_ratio
                }
                None if setpoint.z_v != 0.0 => magnitude(local(phase)) - magnitude(outflow) * setpoint.z_v,
                None => magnitude(local(phase) - Complex::new(setpoint.r_v, setpoint.x_v) * outflow),
            }
        };
        let local_v = chosen(settings.phase, bank.phases.len(), |phase| magnitude(local(phase)));
        let headroom_v = settings.limit_v.map_or(f64::INFINITY, |limit_v| limit_v - local_v);
        let boost_v = setpoint.target_v - chosen(settings.phase, bank.phases.len(), compensated);
        // A boost that would itself break the limit is not made, or the tap would hunt.
        let blocked = boost_v > 0.0 && headroom_v < setpoint.band_v / 2.0;
        if headroom_v < 0.0 {
            Some(headroom_v)
        } else {
            (boost_v.abs() > setpoint.band_v / 2.0 && !blocked).then_some(boost_v.min(headroom_v))
        }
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
