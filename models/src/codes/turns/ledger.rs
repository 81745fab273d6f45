//! What the supplier keeps account of for each limit, and whom a limit makes it cut.
//!
//! `slack = headroom - pending - reserve`, where `pending` is the turns granted that no reading holds yet. A limit is *calm*
//! if it has a reading and its slack is not below 0.

use gridbit_engine::Time;
use gridbit_engine::vector::{positions, vectorised};

use super::bearings::Bottleneck;
use crate::control::{ControlDesign, Guards};
use crate::guarantee::Reserve;
use crate::metering::Readings;

/// Each attempt at cutting that has not helped divides the trust in the next by this.
const DISTRUST: f64 = 3.0;

/// What changes at every symbol is kept in columns, since an AC feeder has thousands of limits and most are calm.
#[derive(Default)]
pub(super) struct Ledger {
    pub(super) limits: Vec<Account>,
    meters: Vec<u32>,
    /// The turns that were granted, and what the cuts are hoped to free, as far as no reading holds them.
    pending: Guards,
    freeing: Guards,
    reserves_kw: Vec<f64>,
    reserves_change: Time,
    /// At this symbol, less the turns granted at it so far. Not a number with no reading.
    pub(super) slacks_kw: Vec<f64>,
    granted_kw: Vec<f64>,
    pub(super) freed_kw: Vec<f64>,
}

/// What is seldom needed of one limit.
pub(super) struct Account {
    reserve: Reserve,
    meter_error_kw: f64,
    pub(super) best_kw: f64,
    /// The zones that bear on it: those with a user who is near it, and the others.
    pub(super) near_zones: Vec<usize>,
    pub(super) far_zones: Vec<usize>,
    /// The last symbol at which it was not calm. The two below are kept up only at such symbols.
    last_unsettled: u64,
    last_calm: u64,
    /// The last symbol at which it was calm, or its meter showed that it was not overloaded.
    last_within: u64,
}

/// Whom a limit needs cut.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Relief {
    /// Those near it without end, and the others a little.
    MostlyNear,
    Everybody,
}

/// How long a limit may wait, in symbols.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// For one run of cuts to be sent and to show.
    pub(super) attempt: u64,
    pub(super) grace: u64,
}

impl Ledger {
    pub(super) fn new(bottlenecks: &[Bottleneck], design: &ControlDesign) -> Self {
        let assumptions = |bottleneck: &Bottleneck| design.guard.assumptions(bottleneck.meter);
        let guards = Guards::new(bottlenecks.iter().map(assumptions), design.worst_case.tick, design.worst_case.repeat);
        let account = |bottleneck: &Bottleneck| Account {
            reserve: bottleneck.reserve.clone(),
            meter_error_kw: assumptions(bottleneck).map_or(0.0, |assumptions| assumptions.meter_error_kw),
            best_kw: bottleneck.best_kw,
            near_zones: Vec::new(),
            far_zones: Vec::new(),
            last_unsettled: 0,
            last_calm: 0,
            last_within: 0,
        };
        let zeros = || vec![0.0; bottlenecks.len()];
        Self {
            limits: bottlenecks.iter().map(account).collect(),
            meters: bottlenecks.iter().map(|bottleneck| bottleneck.meter as u32).collect(),
            pending: guards.clone(),
            freeing: guards,
            reserves_kw: zeros(),
            reserves_change: Time::ZERO,
            slacks_kw: zeros(),
            granted_kw: zeros(),
            freed_kw: zeros(),
        }
    }

    /// Takes in the readings of a symbol, and calls `cut` for each limit that needs relief.
    pub(super) fn read(
        &mut self,
        readings: &Readings,
        (symbol, now): (u64, Time),
        patience: Patience,
        mut cut: impl FnMut(&Account, Relief),
    ) {
        let Self { limits, meters, pending, freeing, reserves_kw, slacks_kw, .. } = self;
        if now >= self.reserves_change {
            reserves_kw.iter_mut().zip(&*limits).for_each(|(reserve_kw, limit)| *reserve_kw = limit.reserve.at_kw(now));
            self.reserves_change = Reserve::next_change(now);
        }
        let headrooms_kw = readings.headrooms_kw();
        let held_kw = reserves_kw.iter().zip(pending.all_pending_kw());
        for ((slack_kw, &meter), (reserve_kw, pending_kw)) in slacks_kw.iter_mut().zip(&*meters).zip(held_kw) {
            *slack_kw = headrooms_kw[meter as usize] - reserve_kw - pending_kw;
        }
        for limit in positions(slacks_kw, |slack_kw| (*slack_kw < 0.0) | slack_kw.is_nan()) {
            let (account, headroom_kw) = (&mut limits[limit], headrooms_kw[meters[limit] as usize]);
            // Most turns are not used, so pending ones are no cause for a cut.
            let (free_kw, freeing_kw) = (headroom_kw - reserves_kw[limit], freeing.pending_kw(limit));
            if let Some(relief) = account.see_unsettled(symbol, [headroom_kw, free_kw, freeing_kw], patience) {
                tracing::trace!(meter = meters[limit], ?relief, "cutting");
                cut(account, relief);
            }
        }
    }

    pub(super) fn covers(&self, rises_kw: &[(usize, f64)]) -> bool {
        rises_kw.iter().all(|&(limit, rise_kw)| self.slacks_kw[limit] >= rise_kw)
    }

    /// Takes a turn off the slacks.
    pub(super) fn grant(&mut self, rises_kw: &[(usize, f64)]) {
        let granted_kw = &mut self.granted_kw[..self.slacks_kw.len()];
        let slacks_kw = &mut self.slacks_kw[..];
        for &(limit, rise_kw) in rises_kw {
            slacks_kw[limit] -= rise_kw;
            granted_kw[limit] += rise_kw;
        }
    }

    pub(super) fn end_tick(&mut self) {
        vectorised(
            #[inline(always)]
            || {
                self.pending.record(&mut self.granted_kw);
                self.freeing.record(&mut self.freed_kw);
            },
        );
    }
}

impl Account {
    /// At a symbol at which it is not calm. With no reading, the headroom and what is free of it are not numbers.
    fn see_unsettled(&mut self, symbol: u64, figures_kw: [f64; 3], patience: Patience) -> Option<Relief> {
        let [headroom_kw, free_kw, freeing_kw] = figures_kw;
        if std::mem::replace(&mut self.last_unsettled, symbol) + 1 < symbol {
            (self.last_calm, self.last_within) = (symbol - 1, symbol - 1);
        }
        if headroom_kw >= self.meter_error_kw {
            self.last_within = symbol;
        }
        let unsettled = symbol - self.last_calm;
        let trust = || libm::pow(DISTRUST, -((unsettled / patience.attempt) as f64));
        if symbol - self.last_within > patience.grace {
            Some(Relief::Everybody)
        } else {
            (unsettled > patience.grace || free_kw + trust() * freeing_kw < 0.0).then_some(Relief::MostlyNear)
        }
    }
}
