//! What an inverter makes of the power that it is offered.

use crate::algebra::Complex;
use crate::{Battery, Inverter, InverterControl, Panels, Priority, Reactive};

/// Enough for an efficiency curve, which is nearly flat.
const EFFICIENCY_ROUNDS: usize = 12;

/// The real power that an inverter has to give, before any curve and its rating act.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Offer {
    /// Negative if it is to draw.
    pub kw: f64,
    /// Whether it is past its cut-in.
    pub is_on: bool,
    /// Whether it is a battery that draws only its own consumption, which nothing curbs.
    pub is_idle: bool,
}

fn value_at(points: &[(f64, f64)], x: f64) -> f64 {
    if points.len() < 2 {
        return points.first().map_or(1.0, |point| point.1);
    }
    let next = points.partition_point(|point| point.0 < x).clamp(1, points.len() - 1);
    let ((x0, y0), (x1, y1)) = (points[next - 1], points[next]);
    y0 + (x - x0) / (x1 - x0) * (y1 - y0)
}

impl Inverter {
    fn efficiency_at(&self, dc_kw: f64) -> f64 {
        value_at(&self.efficiency, dc_kw / self.kva)
    }

    fn threshold_kw(&self, was_on: bool) -> f64 {
        if was_on { self.cut_out_kw } else { self.cut_in_kw }
    }

    /// What its panels offer at this multiple of their irradiance.
    pub fn solar_offer(&self, panels: &Panels, sun: f64, temperature_c: f64, was_on: bool) -> Offer {
        let dc_kw = panels.kw * sun * value_at(&panels.derating, temperature_c);
        let is_on = dc_kw >= self.threshold_kw(was_on);
        Offer { kw: if is_on { dc_kw * self.efficiency_at(dc_kw) } else { 0.0 }, is_on, is_idle: false }
    }

    /// What its battery offers when asked for `asked_kw` while it holds `stored_kwh`.
    pub fn battery_offer(&self, battery: &Battery, asked_kw: f64, stored_kwh: f64, was_on: bool) -> Offer {
        let idle_kw = -battery.idling_kw / self.efficiency_at(battery.idling_kw);
        let is_active = battery.can_give(asked_kw, stored_kwh);
        let (kw, threshold_kw) = (if is_active { asked_kw } else { idle_kw }, self.threshold_kw(was_on));
        let efficiency = self.efficiency_at(threshold_kw);
        let is_on = kw.abs() >= if kw > 0.0 { threshold_kw * efficiency } else { threshold_kw / efficiency };
        let is_idle = !(is_on && is_active);
        Offer { kw: if is_idle { idle_kw } else { kw }, is_on, is_idle }
    }

    /// How fast a battery that is not idle gains energy while the inverter delivers `ac_kw`.
    pub(crate) fn storing_kw(&self, battery: &Battery, ac_kw: f64) -> f64 {
        let dc_kw = (0..EFFICIENCY_ROUNDS).fold(ac_kw, |dc_kw, _| {
            let efficiency = self.efficiency_at(dc_kw.abs());
            if ac_kw > 0.0 { ac_kw / efficiency } else { ac_kw * efficiency }
        });
        let gain_kw = -dc_kw - battery.idling_kw;
        if gain_kw > 0.0 { gain_kw * battery.charge_efficiency } else { gain_kw / battery.discharge_efficiency }
    }

    /// The kW and kvar that it delivers. Its control acts only if it is given the voltage that it senses.
    pub fn output(&self, offer: Offer, sensed_pu: Option<f64>) -> Complex {
        let control = self.control.as_ref().zip(sensed_pu);
        let most_kw = control.map_or(f64::INFINITY, |(control, v_pu)| control.most_kw(offer.kw, v_pu)).min(self.max_kw);
        let mut kw = if offer.is_idle { offer.kw } else { offer.kw.clamp(-most_kw, most_kw) };
        let rest = |used: f64| (self.kva * self.kva - used * used).max(0.0).sqrt();
        let within = |kvar: f64, share: f64| kvar.min(share * self.max_kvar).max(-share * self.max_absorbed_kvar);
        let asked = match (control.filter(|(control, _)| !control.volt_var.is_empty()), self.reactive) {
            (Some((control, v_pu)), _) => {
                let share = value_at(&control.volt_var, v_pu).clamp(-1.0, 1.0);
                let limit_kvar = if share < 0.0 { self.max_absorbed_kvar } else { self.max_kvar };
                within(share * if control.of_available_kvar { rest(kw) } else { limit_kvar }, 1.0)
            }
            (None, Reactive::Kvar(kvar)) => kvar,
            (None, Reactive::KvarPerKw(ratio)) => kw * ratio,
        };
        let mut kvar = within(asked, 1.0);
        if !offer.is_idle {
            if kw.abs() < self.no_vars_below_kw {
                kvar = 0.0;
            } else if kw.abs() < self.full_vars_from_kw {
                kvar = within(asked, kw.abs() / self.full_vars_from_kw);
            } else if kvar != asked && self.priority == Priority::PowerFactor {
                kw *= kvar / asked;
            }
        }
        if !offer.is_on && self.vars_need_power {
            kvar = 0.0;
        }
        let kva = (kw * kw + kvar * kvar).sqrt();
        match if offer.is_idle { Priority::Watts } else { self.priority } {
            _ if kva <= self.kva => Complex::new(kw, kvar),
            Priority::PowerFactor => Complex::new(kw * self.kva / kva, kvar * self.kva / kva),
            Priority::Watts => Complex::new(kw.abs().min(self.kva).copysign(kw), rest(kw).copysign(kvar)),
            Priority::Vars => Complex::new(rest(kvar).copysign(kw), kvar.abs().min(self.kva).copysign(kvar)),
        }
    }
}

impl InverterControl {
    fn most_kw(&self, offered_kw: f64, v_pu: f64) -> f64 {
        match if offered_kw < 0.0 { &self.volt_watt_charging } else { &self.volt_watt } {
            curve if curve.is_empty() => f64::INFINITY,
            curve => value_at(curve, v_pu).clamp(0.0, 1.0) * self.base_kw.unwrap_or(offered_kw.abs()),
        }
    }
}

impl Battery {
    /// Whether it has the energy to deliver `kw`, or the room if that is negative.
    pub(crate) fn can_give(&self, kw: f64, stored_kwh: f64) -> bool {
        (kw > 0.0 && stored_kwh > self.reserve_kwh) || (kw < 0.0 && stored_kwh < self.capacity_kwh)
    }
}
