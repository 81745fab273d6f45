//! How a charger rests under a code that gives turns. Its level is what the car still needs.

use gridbit_engine::Time;

use super::{CHARGED_KWH, Charger, Chargers};
use crate::users::{Rest, Resting, Signal};

/// How far ahead a rest looks for the next step of a soft start.
const MOST_STARTING_TICKS: usize = 64;
/// A taper so steep that no need is small enough to be in it.
const NO_TAPER: f64 = 1e100;

impl Chargers {
    /// When the soft start next allows more.
    #[inline(always)]
    fn next_starting_step(&self, Charger { plug, started_share, now, .. }: &Charger) -> Time {
        if plug.starting_kw == f64::INFINITY {
            return Time::NEVER;
        }
        let shares = std::iter::successors(Some(*started_share), |share| Some(share + self.start_share_per_tick));
        let level = shares.take_while(|&share| share < 1.0 && plug.soft_start_kw(share) == plug.starting_kw);
        *now + self.tick * (level.take(MOST_STARTING_TICKS).count() as u64 + 1)
    }
}

impl Resting<2> for Chargers {
    #[inline(always)]
    fn rest(&self, charger: &Charger, _: Signal, load_kw: f64) -> Rest<2> {
        let Charger { plug, needed_kwh, next_change, .. } = *charger;
        let most_kw = plug.ceiling_kw(self, needed_kwh);
        let least_kw = plug.floor_kw.min(most_kw);
        let (least_allowance, until) =
            if load_kw > least_kw { charger.keeps_its_load(self, load_kw) } else { (f64::NEG_INFINITY, Time::NEVER) };
        let (mut is_steady, mut course) = (plug.is_charging == (load_kw > 0.0), [plug.car_max_kw, plug.taper_per_kwh]);
        if needed_kwh == 0.0 {
            course = [0.0; 2];
        } else if plug.starting_kw < self.tapered_kw(needed_kwh, course) {
            // A soft start stands in for the car's most, unless the taper could come down to it before its next step.
            let later_kwh = self.still_needed_kwh(needed_kwh, (MOST_STARTING_TICKS + 2) as f64 * load_kw);
            is_steady &= plug.starting_kw < self.tapered_kw(later_kwh, course);
            course = [plug.starting_kw, NO_TAPER];
        }
        // Or the car could be full, by rounding, before its last tick wakes it.
        is_steady &= needed_kwh == 0.0 || course[0] * self.stored_kwh_per_kw > 2.0 * CHARGED_KWH;
        Rest {
            level: needed_kwh,
            course,
            least_kw,
            most_kw,
            until: if is_steady { until.min(next_change).min(self.next_starting_step(charger)) } else { Time::ZERO },
            least_allowance,
        }
    }

    #[inline(always)]
    fn drift(&self, needed_kwh: f64, [most_kw, _]: [f64; 2], drawn_kw: f64) -> (f64, bool) {
        let needed_kwh = needed_kwh - drawn_kw * self.stored_kwh_per_kw;
        // A car wakes once a tick could fill it.
        (needed_kwh, needed_kwh * self.kw_per_stored_kwh >= most_kw)
    }

    #[inline(always)]
    fn most_kw(&self, needed_kwh: f64, course: [f64; 2]) -> f64 {
        self.tapered_kw(needed_kwh, course)
    }

    #[inline(always)]
    fn wake(&self, charger: &mut Charger, needed_kwh: f64, tick: u32) {
        let (since, now) = (charger.now, self.tick * tick.into());
        (charger.needed_kwh, charger.now) = (needed_kwh, now);
        if charger.plug.starting_kw < f64::INFINITY {
            (0..(now - since).steps_of(self.tick)).for_each(|_| charger.started_share += self.start_share_per_tick);
        }
    }
}
