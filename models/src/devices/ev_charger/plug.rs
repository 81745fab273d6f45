//! What a charger and the car at it answer to a price.

use gridbit_engine::vector::{larger, smaller};

use super::{CLIMB, Chargers, LEAST_A};
use crate::devices::rank::Rank;
use crate::users::Signal;

/// A car that could wait this long and still be charged in time is in no hurry.
pub(super) const AMPLE_SLACK_H: f64 = 4.0;
const AMPLE_SLACK_NS: f64 = AMPLE_SLACK_H * 3.6e12;

/// All that the answer depends on, but for what the car still needs.
#[derive(Clone, Copy)]
pub(super) struct Plug {
    pub(super) floor_kw: f64,
    pub(super) kw_per_a: f64,
    /// From 6 A to the most.
    pub(super) span_a: f64,
    pub(super) taper_per_kwh: f64,
    pub(super) rank: Rank,
    pub(super) car_max_kw: f64,
    /// The share of an ample slack that charging a kWh takes.
    pub(super) slack_per_kwh: f64,
    /// What a soft start allows in this tick; infinite once that is over.
    pub(super) starting_kw: f64,
    /// When the present car leaves, or the next one comes.
    pub(super) next_change_ns: f64,
    /// Whether the car drew anything in the last tick.
    pub(super) is_charging: bool,
}

/// The nearest whole number. Unlike [`f64::round`] it needs no call on any machine.
#[inline(always)]
fn whole(value: f64) -> f64 {
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    value + ROUNDER - ROUNDER
}

impl Plug {
    /// The pilot's power at `share` of the way up from 6 A. Each current has an equal part of that way.
    #[inline(always)]
    pub(super) fn pilot_kw(self, share: f64) -> f64 {
        whole(LEAST_A - 0.5 + share * (self.span_a + 1.0)) * self.kw_per_a
    }

    /// What a soft start allows that has come `share` of its way.
    #[inline(always)]
    pub(super) fn soft_start_kw(self, share: f64) -> f64 {
        larger(self.pilot_kw(share), self.floor_kw)
    }

    /// The most that the car takes in this tick; 0 if there is none.
    #[inline(always)]
    pub(super) fn ceiling_kw(self, chargers: &Chargers, needed_kwh: f64) -> f64 {
        let tapered_kw = chargers.tapered_kw(needed_kwh, [self.car_max_kw, self.taper_per_kwh]);
        smaller(smaller(tapered_kw, needed_kwh * chargers.kw_per_stored_kwh), self.starting_kw)
    }

    #[inline(always)]
    pub(super) fn target_kw(self, ceiling_kw: f64, needed_kwh: f64, now_ns: f64, signal: Signal) -> f64 {
        // Slack never grows, so a car's own charging cannot switch it off again.
        let ease = (self.next_change_ns - now_ns) * (1.0 / AMPLE_SLACK_NS) - needed_kwh * self.slack_per_kwh;
        let above = signal.allowance() - self.rank.threshold(ease);
        let pilot_kw = self.pilot_kw(above * (1.0 / CLIMB));
        smaller(larger(if above > 0.0 { pilot_kw } else { 0.0 }, self.floor_kw), ceiling_kw)
    }
}

impl Chargers {
    #[inline(always)]
    pub(super) fn tapered_kw(&self, needed_kwh: f64, [car_max_kw, taper_per_kwh]: [f64; 2]) -> f64 {
        car_max_kw * smaller(self.final_taper + needed_kwh * taper_per_kwh, 1.0)
    }
}

impl From<Plug> for [f64; 10] {
    fn from(plug: Plug) -> Self {
        [
            plug.floor_kw,
            plug.kw_per_a,
            plug.span_a,
            plug.taper_per_kwh,
            plug.rank.0,
            plug.car_max_kw,
            plug.slack_per_kwh,
            plug.starting_kw,
            plug.next_change_ns,
            plug.is_charging.into(),
        ]
    }
}

impl From<[f64; 10]> for Plug {
    #[inline(always)]
    fn from(course: [f64; 10]) -> Self {
        let [
            floor_kw,
            kw_per_a,
            span_a,
            taper_per_kwh,
            rank,
            car_max_kw,
            slack_per_kwh,
            starting_kw,
            next_change_ns,
            charging,
        ] = course;
        Self {
            floor_kw,
            kw_per_a,
            span_a,
            taper_per_kwh,
            rank: Rank(rank),
            car_max_kw,
            slack_per_kwh,
            starting_kw,
            next_change_ns,
            is_charging: charging > 0.0,
        }
    }
}
