//! What a car asks for of a schedule, and under a code that gives turns. There, the less time it has to spare, the
//! higher the price that it pays.

use std::ops::Range;

use gridbit_engine::Time;

use super::{Charger, Chargers, LEAST_A, Stay};
use crate::users::{Appetite, ChargingNeed, Signal};

/// IEC 61851 gives a car this long to follow its pilot, so the current changes no more often.
pub(super) const MIN_INTERVAL: Time = Time::from_secs(5);

/// A car plans to be full this long before it leaves, and is halfway to ease with this much to spare beyond that.
const MARGIN_H: f64 = 1.0;
const HALF_EASE_H: f64 = 4.0;
/// Shares of the price's range. The most pressed car starts at the first, which leaves room for heat to go before it. A
/// car's current rises over the second, and like cars are spread over the third.
const FIRST_THRESHOLD: f64 = 0.12;
const BAND: f64 = 0.1;
const SPREAD: f64 = 0.03;
/// How far the price must move back to lower a current, and to stop a car.
const CURRENT_HYSTERESIS: f64 = 0.02;
const STOP_HYSTERESIS: f64 = 0.05;
/// The price cannot stop a car for this long after it starts. Cuts can.
const MIN_RUN: Time = Time::from_secs(1200);
/// That of a car with no time to spare. One at ease has half of it.
const RESISTANCE: f64 = 0.2;

impl Charger {
    #[inline(always)]
    pub(super) fn appetite(&self, chargers: &Chargers, signal: Signal, present_kw: f64) -> Appetite {
        let (plug, most_kw) = (self.plug, self.plug.ceiling_kw(chargers, self.needed_kwh));
        let least_kw = plug.floor_kw.min(most_kw);
        if least_kw >= most_kw {
            return Appetite { least_kw, most_kw, asked_kw: most_kw, resistance: 0.0 };
        }
        let (threshold, ease) = self.threshold_and_ease(chargers);
        let above = signal.allowance() - threshold;
        let may_stop = || above < -STOP_HYSTERESIS && self.now >= self.stoppable_from();
        let asks = above > 0.0 || (present_kw > 0.0 && !may_stop());
        let pilot_kw = plug.pilot_kw((above / BAND).clamp(1e-9, 1.0));
        // A current is kept through small moves of the price.
        let kept_kw = present_kw.min(plug.pilot_kw(((above + CURRENT_HYSTERESIS) / BAND).clamp(1e-9, 1.0)));
        let asked_kw = if asks { pilot_kw.max(kept_kw).clamp(least_kw, most_kw) } else { least_kw };
        Appetite { least_kw, most_kw, asked_kw, resistance: RESISTANCE * (1.0 - ease / 2.0) }
    }

    /// Real cars give up after some pauses, so each one doubles the time for which the price cannot cause the next.
    #[inline(always)]
    fn stoppable_from(&self) -> Time {
        self.charging_since + MIN_RUN * (1 << self.pauses_now.min(6))
    }

    /// The allowance above which the car starts, and its ease. Neither rises while it stays, since it charges no faster
    /// than its most.
    #[inline(always)]
    fn threshold_and_ease(&self, chargers: &Chargers) -> (f64, f64) {
        let charging_h = self.needed_kwh / (self.plug.car_max_kw * chargers.efficiency);
        let spare_h = ((self.next_change - self.now).hours() - charging_h - MARGIN_H).max(0.0);
        let ease = spare_h / (spare_h + HALF_EASE_H);
        (FIRST_THRESHOLD + (1.0 - FIRST_THRESHOLD - BAND - SPREAD) * ease + SPREAD * self.plug.rank.0, ease)
    }

    /// The least allowance at which a car that draws `load_kw`, above its floor, asks for no less; and until when.
    #[inline(always)]
    pub(super) fn keeps_its_load(&self, chargers: &Chargers, load_kw: f64) -> (f64, Time) {
        let (plug, (threshold, _)) = (self.plug, self.threshold_and_ease(chargers));
        if load_kw <= LEAST_A * plug.kw_per_a {
            return match self.stoppable_from() {
                from if self.now < from => (f64::NEG_INFINITY, from),
                _ => (threshold - STOP_HYSTERESIS, Time::NEVER),
            };
        }
        // Just inside the part of the band that has the car's current.
        let current_a = (load_kw / plug.kw_per_a - 1e-9).ceil();
        let share = ((current_a - LEAST_A) / (plug.span_a + 1.0) + 1e-6).min(1.0);
        let keeps = plug.pilot_kw(share) >= load_kw;
        (if keeps { threshold + share * BAND - CURRENT_HYSTERESIS } else { f64::INFINITY }, Time::NEVER)
    }

    /// The part of `stay` that lies in `during`, if the car can charge in it.
    pub(super) fn need_of(&self, chargers: &Chargers, stay: &Stay, during: &Range<Time>) -> Option<ChargingNeed> {
        let during = stay.arrival.rounded_up_to(chargers.tick).max(during.start)..stay.departure.min(during.end);
        if during.is_empty() || stay.energy_kwh <= 0.0 {
            return None;
        }
        let ticks = (during.end - during.start).secs() / chargers.tick.secs();
        let (tick_kwh, taper_per_kwh) = (stay.max_kw * chargers.stored_kwh_per_kw, self.plug.taper_per_kwh);
        let tapered_kwh =
            if taper_per_kwh > 0.0 { ((1.0 - chargers.final_taper) / taper_per_kwh).max(0.0) } else { 0.0 };
        let full_ticks = ((stay.energy_kwh - tapered_kwh) / tick_kwh).ceil().clamp(0.0, ticks);
        let mut left_kwh = stay.energy_kwh - full_ticks * tick_kwh;
        if left_kwh > 0.0 && taper_per_kwh > 0.0 {
            // In the taper, each tick takes the same share off the car's power.
            let decay = libm::pow((1.0 - taper_per_kwh * tick_kwh).max(0.0), ticks - full_ticks);
            let offset_kwh = chargers.final_taper / taper_per_kwh;
            left_kwh = (left_kwh + offset_kwh) * decay - offset_kwh;
        }
        let energy_kwh = stay.energy_kwh - left_kwh.max(0.0);
        Some(ChargingNeed { during, energy_kwh, max_kw: stay.max_kw, efficiency: chargers.efficiency })
    }

    /// The highest pilot that gives no more than `limit_kw`.
    pub(super) fn at_most_kw(&self, limit_kw: f64) -> f64 {
        let current_a = (limit_kw / self.plug.kw_per_a + 1e-9).floor();
        if current_a >= LEAST_A { current_a * self.plug.kw_per_a } else { 0.0 }
    }
}
