//! `EvCharger`: a charging point, and the cars that visit it.
//!
//! The price sets the pilot current: 0, or whole amperes from 6 A (IEC 61851). A direct-current charger follows the
//! same rules with steps of a milliwatt in place of amperes, so its power is continuous. The car takes that or less:
//!
//! ```text
//! power = min(pilot, max_kw, max_kw x (1 - charge) / (1 - taper_from), what it still needs)
//! ```

mod need;
mod plug;
mod rest;
mod stays;
#[cfg(test)]
mod tests;

use std::ops::Range;

use gridbit_engine::Time;
use gridbit_input::figure;
use gridbit_input::settings::Raw;
use plug::{AMPLE_SLACK_H, Plug};
use serde::Deserialize;
use stays::{Stay, Timetable};

use super::rank::{NARROWEST_SPREAD, Rank, WIDEST_SPREAD};
use crate::check::{Allowed, Moment, PerUser, Sampler};
use crate::users::{
    Appetite, ChargingNeed, Coasting, Device, DeviceSettings, Nameplate, Population, Response, Service, Signal, Urgency,
};

const LEAST_A: f64 = 6.0;
const MOST_A: f64 = 80.0;
/// A charger up to this size has one phase unless the scenario says otherwise: 32 A at 230 V.
const LARGEST_SINGLE_PHASE_KW: f64 = 7.4;
/// What stands in for an ampere at a direct-current charger.
const CONTINUOUS_STEP_KW: f64 = 1e-6;
/// The allowance that takes a charger from 6 A to its most.
const CLIMB: f64 = 1.0 - WIDEST_SPREAD;

/// A need below this is what rounding left over.
const CHARGED_KWH: f64 = 1e-9;

/// What a soft start adds within this many ticks is part of its jump: a code needs about as long to back off.
const JUMP_TICKS: f64 = 20.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    arrival: Option<PerUser<Moment>>,
    departure: Option<PerUser<Moment>>,
    stay: Option<PerUser<Time>>,
    energy_kwh: Option<PerUser<f64>>,
    daily: Option<bool>,
    visits: Option<Raw>,
    max_kw: Option<PerUser<f64>>,
    floor_kw: Option<PerUser<f64>>,
    phases: Option<u32>,
    direct_current: Option<bool>,
    voltage_v: Option<f64>,
    efficiency: Option<f64>,
    soft_start: Option<Time>,
    battery_kwh: Option<PerUser<f64>>,
    taper_from: Option<f64>,
    target_charge: Option<f64>,
}

struct Chargers {
    stays: Vec<Stay>,
    tick: Time,
    /// What a tick at 1 kW puts into a battery.
    stored_kwh_per_kw: f64,
    /// One over that.
    kw_per_stored_kwh: f64,
    efficiency: f64,
    /// The share of the way from 6 A to the most that a soft start covers in a tick; 1 or more if it takes no longer.
    start_share_per_tick: f64,
    /// The share of its most that a car takes as it reaches its target.
    final_taper: f64,
}

#[derive(Clone)]
struct Charger {
    plug: Plug,
    /// What the present car still needs.
    needed_kwh: f64,
    /// How far the soft start has come; 1 or more once it is over.
    started_share: f64,
    /// The start of the present tick.
    now: Time,
    /// When the present car leaves, or the next one comes.
    next_change: Time,
    /// What the cars that have left lacked.
    missed_kwh: f64,
    /// When the present car last began to draw.
    charging_since: Time,
    /// How often control has stopped the present car, and all cars.
    pauses_now: u32,
    pauses: u32,
    stays: Range<u32>,
    next_stay: u32,
    phases: u8,
}

impl DeviceSettings for Settings {
    const RESPONSE_DELAY: Time = Time::from_secs(5);

    fn build(self, sampler: &mut Sampler) -> Population {
        let (device, users) = self.chargers(sampler);
        Population::coasting(device, users)
    }
}

impl Settings {
    fn chargers(&self, sampler: &mut Sampler) -> (Chargers, Vec<Charger>) {
        let maxes_kw = sampler.numbers_or("max_kw", &self.max_kw, 11.0, Allowed::POSITIVE);
        let voltage_v = sampler.number_or("voltage_v", self.voltage_v, 230.0, Allowed::between(100.0, 400.0));
        let supplies = self.supplies(&maxes_kw, voltage_v, sampler);
        let floors_kw = sampler.numbers_or("floor_kw", &self.floor_kw, 0.0, Allowed::NOT_NEGATIVE);
        let batteries_kwh = sampler.numbers_or("battery_kwh", &self.battery_kwh, 60.0, Allowed::POSITIVE);
        let efficiency = sampler.number_or("efficiency", self.efficiency, 0.9, Allowed::POSITIVE_SHARE);
        let (final_taper, taper_per_charge) = self.taper(sampler);
        let Timetable { stays, by_charger } = Timetable::new(self, &maxes_kw, sampler);
        let soft_start = self.soft_start.unwrap_or(Time::from_secs(120));
        let device = Chargers {
            stays,
            tick: sampler.tick(),
            stored_kwh_per_kw: efficiency * sampler.tick().hours(),
            kw_per_stored_kwh: 1.0 / (efficiency * sampler.tick().hours()),
            efficiency,
            start_share_per_tick: (sampler.tick().secs() / soft_start.secs()).min(1.0),
            final_taper,
        };
        let charger = |(user, (rank, stays)): (usize, (Rank, Range<u32>))| {
            let (phases, kw_per_a) = supplies[user];
            // Rounded up, so that the floor is never undercut. `max_kw` still caps the power.
            let current_a = |power_kw: f64| (power_kw / kw_per_a - 1e-9).ceil().max(LEAST_A);
            let plug = Plug {
                floor_kw: if floors_kw[user] > 0.0 { current_a(floors_kw[user]) * kw_per_a } else { 0.0 },
                kw_per_a,
                span_a: current_a(maxes_kw[user]) - LEAST_A,
                taper_per_kwh: taper_per_charge / batteries_kwh[user],
                rank,
                car_max_kw: 0.0,
                slack_per_kwh: 0.0,
                starting_kw: f64::INFINITY,
                next_change_ns: 0.0,
                is_charging: false,
            };
            let mut charger = Charger {
                plug,
                needed_kwh: 0.0,
                started_share: 0.0,
                now: Time::ZERO,
                next_change: Time::ZERO,
                missed_kwh: 0.0,
                charging_since: Time::ZERO,
                pauses_now: 0,
                pauses: 0,
                next_stay: stays.start,
                stays,
                phases,
            };
            device.advance(&mut charger, Time::ZERO, 0.0);
            charger
        };
        let users = Rank::deal(sampler).into_iter().zip(by_charger).enumerate().map(charger).collect();
        (device, users)
    }

    /// Each charger's phases, and what one ampere is worth at it.
    fn supplies(&self, maxes_kw: &[f64], voltage_v: f64, sampler: &mut Sampler) -> Vec<(u8, f64)> {
        let given = self.phases.map(|phases| sampler.number("phases", phases.into(), Allowed::between(1.0, 3.0)));
        let mut misfit = None;
        let supply = |&max_kw: &f64| {
            let phases = given.unwrap_or(if max_kw > LARGEST_SINGLE_PHASE_KW { 3.0 } else { 1.0 });
            let kw_per_a = phases * voltage_v / 1000.0;
            let current_a = max_kw / kw_per_a;
            if self.direct_current.unwrap_or(phases == 3.0 && current_a > MOST_A + 1e-9) {
                return (phases as u8, CONTINUOUS_STEP_KW);
            }
            if !(LEAST_A - 1e-9..=MOST_A + 1e-9).contains(&current_a) {
                misfit.get_or_insert((max_kw, current_a));
            }
            (phases as u8, kw_per_a)
        };
        let supplies = maxes_kw.iter().map(supply).collect();
        if let Some((max_kw, current_a)) = misfit {
            let cause =
                format!("{} kW is {} A a phase, and a charger gives 6 to 80 A", figure(max_kw), figure(current_a));
            sampler.refuse(
                "max_kw",
                cause,
                "change `max_kw`, `phases` or `voltage_v`, or write `direct_current: true`",
            );
        }
        supplies
    }

    /// The share of its most that a car takes at its target, and how that grows with the charge that it lacks.
    fn taper(&self, sampler: &mut Sampler) -> (f64, f64) {
        let from = sampler.number_or("taper_from", self.taper_from, 0.8, Allowed::SHARE);
        let target = sampler.number_or("target_charge", self.target_charge, 0.9, Allowed::POSITIVE_SHARE);
        if from == 1.0 {
            return (1.0, 0.0);
        }
        if self.target_charge == Some(1.0) {
            let remedy = "write a target below 1, or `taper_from: 1` for no taper";
            sampler.refuse("target_charge", "a tapering charge never fills the battery", remedy);
        }
        ((1.0 - target) / (1.0 - from), 1.0 / (1.0 - from))
    }
}

impl Chargers {
    fn stays(&self, range: Range<u32>) -> &[Stay] {
        &self.stays[range.start as usize..range.end as usize]
    }

    #[inline(always)]
    fn still_needed_kwh(&self, needed_kwh: f64, drawn_kw: f64) -> f64 {
        let needed_kwh = needed_kwh - drawn_kw * self.stored_kwh_per_kw;
        if needed_kwh > CHARGED_KWH { needed_kwh } else { 0.0 }
    }

    /// Lets the present car go, and plugs in the next if it has come.
    #[cold]
    fn change_cars(&self, charger: &mut Charger, now: Time) {
        while charger.next_change <= now {
            charger.missed_kwh += std::mem::take(&mut charger.needed_kwh);
            match self.stays(charger.next_stay..charger.stays.end).first() {
                None => charger.next_change = Time::NEVER,
                Some(stay) if stay.arrival > now => charger.next_change = stay.arrival,
                Some(stay) => {
                    charger.next_stay += 1;
                    (charger.pauses_now, charger.plug.is_charging) = (0, false);
                    charger.next_change = stay.departure;
                    charger.needed_kwh = stay.energy_kwh;
                    charger.plug.car_max_kw = stay.max_kw;
                    charger.plug.slack_per_kwh = 1.0 / (stay.max_kw * self.efficiency * AMPLE_SLACK_H);
                    charger.started_share = if self.start_share_per_tick < 1.0 { 0.0 } else { 1.0 };
                    charger.plug.rank = charger.plug.rank.next();
                }
            }
        }
        charger.plug.next_change_ns = charger.next_change.nanos() as f64;
    }
}

impl Device for Chargers {
    type User = Charger;
    const HAS_STATE: bool = true;

    #[inline(always)]
    fn target_kw(&self, charger: &Charger, signal: Signal) -> f64 {
        let Charger { plug, needed_kwh, now, .. } = *charger;
        plug.target_kw(plug.ceiling_kw(self, needed_kwh), needed_kwh, now.nanos() as f64, signal)
    }

    fn phases(&self, charger: &Charger) -> Option<usize> {
        Some(charger.phases.into())
    }

    fn response(&self, charger: &Charger, max_price: f64) -> Response {
        let max_kw = self.stays(charger.stays.clone()).iter().map(|stay| stay.max_kw).fold(0.0, f64::max);
        let (least_kw, floor_kw) = (max_kw.min(LEAST_A * charger.plug.kw_per_a), max_kw.min(charger.plug.floor_kw));
        Response {
            slope_kw: (least_kw / NARROWEST_SPREAD + (max_kw - least_kw) / CLIMB) / max_price,
            floor_kw,
            least_kw: 0.0,
            jump_kw: max_kw.min(charger.plug.pilot_kw(JUMP_TICKS * self.start_share_per_tick)).max(floor_kw),
            returns_over: None,
            demand_scale: 0.0,
        }
    }

    #[inline(always)]
    fn advance(&self, charger: &mut Charger, now: Time, drawn_kw: f64) {
        if charger.plug.is_charging != (drawn_kw > 0.0) {
            let is_pause = charger.plug.is_charging && charger.needed_kwh > 0.0;
            (charger.plug.is_charging, charger.charging_since) = (drawn_kw > 0.0, now);
            charger.pauses_now += u32::from(is_pause);
            charger.pauses += u32::from(is_pause);
        }
        (charger.needed_kwh, charger.now) = (self.still_needed_kwh(charger.needed_kwh, drawn_kw), now);
        if charger.next_change <= now {
            self.change_cars(charger, now);
        }
        let Charger { plug, started_share, .. } = charger;
        plug.starting_kw = f64::INFINITY;
        if *started_share < 1.0 && charger.needed_kwh > 0.0 {
            plug.starting_kw = plug.soft_start_kw(*started_share);
            *started_share += self.start_share_per_tick;
        }
    }

    fn service_after(&self, charger: &Charger, span: Time, drawn_kw: f64) -> Service {
        let needed_kwh = (charger.needed_kwh - drawn_kw * self.efficiency * span.hours()).max(0.0);
        self.service(&Charger { needed_kwh, ..charger.clone() })
    }

    fn nameplate(&self, charger: &Charger) -> Option<Nameplate> {
        let stays = self.stays(charger.stays.clone());
        let most_kw = stays.iter().map(|stay| stay.max_kw).fold(0.0, f64::max);
        Some(Nameplate {
            start_kw: most_kw.min(LEAST_A * charger.plug.kw_per_a),
            most_kw,
            min_interval: need::MIN_INTERVAL,
            floor_starts: Some(stays.iter().filter(|_| charger.plug.floor_kw > 0.0).map(|stay| stay.arrival).collect()),
            ..Nameplate::default()
        })
    }

    #[inline(always)]
    fn appetite(&self, charger: &Charger, signal: Signal, present_kw: f64) -> Appetite {
        charger.appetite(self, signal, present_kw)
    }

    fn at_most_kw(&self, charger: &Charger, _: Signal, limit_kw: f64) -> f64 {
        charger.at_most_kw(limit_kw)
    }

    fn urgency(&self, charger: &Charger) -> Option<Urgency> {
        let Charger { plug, needed_kwh, now, next_change, .. } = *charger;
        let charging_h = if needed_kwh > 0.0 { needed_kwh / (plug.car_max_kw * self.efficiency) } else { 0.0 };
        Some(Urgency::of_deadline((next_change - now).hours() - charging_h))
    }

    fn charging_needs(&self, charger: &Charger, during: Range<Time>) -> Vec<ChargingNeed> {
        self.stays(charger.stays.clone()).iter().filter_map(|stay| charger.need_of(self, stay, &during)).collect()
    }

    fn service(&self, charger: &Charger) -> Service {
        if charger.stays.is_empty() {
            return Service::default();
        }
        let energy_kwh = |stays| self.stays(stays).iter().fold(0.0, |sum, stay| sum + stay.energy_kwh);
        let asked_kwh = energy_kwh(charger.stays.clone());
        // A car that is still there might never get the rest, so that counts as missing.
        let missing_kwh = charger.missed_kwh + charger.needed_kwh + energy_kwh(charger.next_stay..charger.stays.end);
        let delivered_kwh = (asked_kwh - missing_kwh).max(0.0);
        Service {
            served_share: (asked_kwh > 0.0).then(|| delivered_kwh / asked_kwh),
            energy_delivered_kwh: Some(delivered_kwh),
            energy_missing_kwh: Some(missing_kwh),
            pauses_per_visit: Some(f64::from(charger.pauses) / charger.stays.len() as f64),
            visits: charger.stays.len() as u64,
            ..Service::default()
        }
    }
}

impl Coasting<10> for Chargers {
    fn course(&self, charger: &Charger) -> (f64, [f64; 10]) {
        (charger.needed_kwh, charger.plug.into())
    }

    #[inline(always)]
    fn coast(&self, needed_kwh: f64, course: [f64; 10], now_ns: f64, drawn_kw: f64) -> (f64, bool) {
        let Plug { starting_kw, next_change_ns, is_charging, .. } = course.into();
        let is_steady = (starting_kw == f64::INFINITY) & (is_charging == (drawn_kw > 0.0));
        (self.still_needed_kwh(needed_kwh, drawn_kw), (now_ns < next_change_ns) & is_steady)
    }

    #[inline(always)]
    fn curbed_kw(&self, wanted_kw: f64, needed_kwh: f64, course: [f64; 10], now_ns: f64, signal: Signal) -> f64 {
        Plug::from(course).target_kw(wanted_kw, needed_kwh, now_ns, signal)
    }

    #[inline(always)]
    fn wanted_kw(&self, needed_kwh: f64, course: [f64; 10]) -> f64 {
        Plug::from(course).ceiling_kw(self, needed_kwh)
    }

    fn catch_up(&self, charger: &mut Charger, needed_kwh: f64, _ticks: u32) {
        charger.needed_kwh = needed_kwh;
    }
}
