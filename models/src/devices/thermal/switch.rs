//! The contactor between a thermostat and its load: lock-outs first, then the floor, then the price.

use gridbit_engine::Time;

use crate::check::Checker;
use crate::devices::rank::{NARROWEST_SPREAD, Rank};
use crate::users::{Nameplate, Response, Signal};

/// A load at full power stays so down to this share of its threshold, or its own heat would switch it off again.
const HOLDING_SHARE: f64 = 0.5;

#[derive(Clone, Copy)]
pub(super) struct LockOuts {
    min_on: Time,
    min_off: Time,
    /// A load that was stopped against its thermostat rests up to this much longer, so that those stopped together
    /// do not return together.
    restart_spread: Time,
    tick: Time,
}

impl LockOuts {
    pub(super) fn new(min_on: Time, min_off: Time, restart_spread: Time, checker: &mut Checker) -> Self {
        for (field, span) in [("min_on", min_on), ("min_off", min_off), ("restart_spread", restart_spread)] {
            if span > Time::from_secs(86_400) {
                checker.refuse(field, format!("{span} is longer than a day"), "write \"24h\" or less");
            }
        }
        Self { min_on, min_off, restart_spread, tick: checker.tick() }
    }
}

/// The answer to any price in one tick.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    /// The rank that counts now.
    pub(super) turn: Rank,
    /// What it draws at or below its threshold, and above it.
    pub(super) curbed_kw: f64,
    pub(super) free_kw: f64,
}

impl Offer {
    pub(super) fn at_most_kw(self, limit_kw: f64) -> f64 {
        // A floor and the jump above it add up to the full power only to within rounding.
        if limit_kw >= self.free_kw * (1.0 - 1e-12) { self.free_kw } else { self.curbed_kw }
    }

    #[inline(always)]
    pub(super) fn target_kw(self, ease: f64, signal: Signal) -> f64 {
        if signal.allowance() > self.turn.threshold(ease) { self.free_kw } else { self.curbed_kw }
    }
}

#[derive(Clone)]
pub(super) struct Switch {
    pub(super) offer: Offer,
    power_kw: f64,
    /// What it draws when the price curbs it while it runs.
    floor_kw: f64,
    rank: Rank,
    /// The end of the lock-out, while there is one.
    pub(super) locked_until: Option<Time>,
    /// What it drew in the last tick. The first tick is no change, so it starts no lock-out.
    pub(super) drawn_kw: Option<f64>,
    pub(super) is_calling: bool,
}

impl Switch {
    pub(super) fn new(power_kw: f64, floor_kw: f64, rank: Rank, is_calling: bool) -> Self {
        Self {
            offer: Offer { turn: rank, curbed_kw: 0.0, free_kw: 0.0 },
            power_kw,
            floor_kw: floor_kw.min(power_kw),
            rank,
            locked_until: None,
            drawn_kw: None,
            is_calling,
        }
    }

    /// Learns what was drawn in the tick that ends `now`.
    #[inline(always)]
    pub(super) fn follow(&mut self, now: Time, drawn_kw: f64, lock_outs: &LockOuts) {
        let is_running = drawn_kw > 0.0;
        if self.drawn_kw.replace(drawn_kw).is_some_and(|before_kw| (before_kw > 0.0) != is_running) {
            self.locked_until = Some(now - lock_outs.tick + self.lock_out(is_running, lock_outs));
        }
        self.locked_until.take_if(|until| now >= *until);
    }

    /// The end of its lock-out, or `latest` if that is sooner.
    #[inline(always)]
    pub(super) fn steady_until(&self, latest: Time) -> Time {
        self.locked_until.unwrap_or(latest).min(latest)
    }

    #[cold]
    fn lock_out(&mut self, is_running: bool, lock_outs: &LockOuts) -> Time {
        if is_running {
            return lock_outs.min_on;
        }
        self.rank = self.rank.next();
        // Those who were running had neighbouring ranks, which must not give them neighbouring delays.
        let spread_s = if self.is_calling { lock_outs.restart_spread.secs() * self.rank.scattered() } else { 0.0 };
        lock_outs.min_off + Time::from_secs_f64(spread_s)
    }

    /// Works out the answer to any price in the next tick.
    #[inline(always)]
    pub(super) fn renew_offer(&mut self) {
        let drawn_kw = self.drawn_kw.unwrap_or(0.0);
        let called = if self.is_calling { (self.floor_kw, self.power_kw) } else { (0.0, 0.0) };
        let (curbed_kw, free_kw) = if self.locked_until.is_none() {
            called
        } else if drawn_kw > 0.0 {
            (if self.floor_kw > 0.0 { self.floor_kw } else { self.power_kw }, self.power_kw)
        } else {
            (0.0, 0.0)
        };
        let turn = Rank(self.rank.0 * if drawn_kw >= self.power_kw { HOLDING_SHARE } else { 1.0 });
        self.offer = Offer { turn, curbed_kw, free_kw };
    }

    pub(super) fn nameplate(&self, lock_outs: &LockOuts) -> Nameplate {
        let is_locked_on = self.floor_kw == 0.0 && lock_outs.min_on > lock_outs.tick;
        Nameplate {
            start_kw: self.power_kw - self.floor_kw,
            most_kw: self.power_kw,
            locked_kw: if is_locked_on { self.power_kw } else { 0.0 },
            min_on: if is_locked_on { lock_outs.min_on } else { Time::ZERO },
            is_thermal: true,
            ..Nameplate::default()
        }
    }

    pub(super) fn response(&self, max_price: f64, lock_outs: &LockOuts) -> Response {
        Response {
            slope_kw: (self.power_kw - self.floor_kw) / NARROWEST_SPREAD / max_price,
            floor_kw: self.floor_kw,
            least_kw: 0.0,
            jump_kw: self.power_kw,
            returns_over: (lock_outs.min_off + lock_outs.restart_spread > Time::ZERO)
                .then_some(lock_outs.restart_spread),
            demand_scale: 0.0,
        }
    }
}
