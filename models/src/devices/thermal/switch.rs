//! The contactor between a thermostat and its load: lock-outs first, then the floor, then the price.

use gridbit_engine::Time;

use crate::Checker;
use crate::devices::turn::{NARROWEST_SPREAD, Rank};
use crate::devices::{Response, Signal};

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

#[derive(Clone)]
pub(super) struct Switch {
    threshold: f64,
    /// What it draws in this tick at or below the threshold, and above it.
    curbed_kw: f64,
    free_kw: f64,
    power_kw: f64,
    /// What it draws when the price curbs it while it runs.
    floor_kw: f64,
    rank: Rank,
    locked_until: Time,
    /// Whether it drew power in the last tick. The first tick is no change, so it starts no lock-out.
    was_running: Option<bool>,
    pub(super) is_calling: bool,
}

impl Switch {
    pub(super) fn new(power_kw: f64, floor_kw: f64, rank: Rank, is_calling: bool) -> Self {
        Self {
            threshold: 0.0,
            curbed_kw: 0.0,
            free_kw: 0.0,
            power_kw,
            floor_kw: floor_kw.min(power_kw),
            rank,
            locked_until: Time::ZERO,
            was_running: None,
            is_calling,
        }
    }

    /// Learns what was drawn in the tick that ends `now`.
    #[inline(always)]
    pub(super) fn follow(&mut self, now: Time, drawn_kw: f64, lock_outs: &LockOuts) {
        let is_running = drawn_kw > 0.0;
        if self.was_running.replace(is_running) == Some(!is_running) {
            self.lock(now - lock_outs.tick, is_running, lock_outs);
        }
    }

    #[cold]
    fn lock(&mut self, changed_at: Time, is_running: bool, lock_outs: &LockOuts) {
        if is_running {
            self.locked_until = changed_at + lock_outs.min_on;
            return;
        }
        self.rank = self.rank.next();
        // Those who were running had neighbouring ranks, which must not give them neighbouring delays.
        let spread_s = if self.is_calling { lock_outs.restart_spread.secs() * self.rank.scattered() } else { 0.0 };
        self.locked_until = changed_at + lock_outs.min_off + Time::from_secs_f64(spread_s);
    }

    /// Works out the answer to any price in the tick that starts `now`.
    #[inline(always)]
    pub(super) fn offer(&mut self, now: Time, ease: f64, drawn_kw: f64) {
        let called = if self.is_calling { (self.floor_kw, self.power_kw) } else { (0.0, 0.0) };
        (self.curbed_kw, self.free_kw) = if now >= self.locked_until {
            called
        } else if drawn_kw > 0.0 {
            (if self.floor_kw > 0.0 { self.floor_kw } else { self.power_kw }, self.power_kw)
        } else {
            (0.0, 0.0)
        };
        self.threshold = self.rank.threshold(ease) * if drawn_kw >= self.power_kw { HOLDING_SHARE } else { 1.0 };
    }

    #[inline(always)]
    pub(super) fn target_kw(&self, signal: Signal) -> f64 {
        if signal.allowance() > self.threshold { self.free_kw } else { self.curbed_kw }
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
