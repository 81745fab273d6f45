//! What the supplier keeps account of for one limit, and whom that limit makes it cut.
//!
//! `slack = headroom - pending - reserve`, where `pending` is the turns granted that no reading holds yet. A limit is *calm*
//! if it has a reading and its slack is not below 0.

use gridbit_engine::Time;

use super::bearings::Bottleneck;
use crate::control::{ControlDesign, Guard};
use crate::guarantee::Reserve;
use crate::metering::Meter;

/// Each attempt at cutting that has not helped divides the trust in the next by this.
const DISTRUST: f64 = 3.0;

pub(super) struct Ledger {
    pub(super) meter: usize,
    /// The turns that were granted, and what the cuts are hoped to free, as far as no reading holds them.
    pending: Guard,
    freeing: Guard,
    reserve: Reserve,
    meter_error_kw: f64,
    pub(super) best_kw: f64,
    /// The zones that bear on it: those with a user who is near it, and the others.
    pub(super) near_zones: Vec<usize>,
    pub(super) far_zones: Vec<usize>,
    last_calm: u64,
    /// The last symbol at which it was calm, or its meter showed that it was not overloaded.
    last_within: u64,
    /// At this symbol, less the turns granted at it so far. Absent with no reading.
    slack_kw: Option<f64>,
    granted_kw: f64,
    pub(super) freed_kw: f64,
    /// The largest claim on it.
    pub(super) claimed_kw: f64,
}

/// Whom a limit needs cut.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Relief {
    Nobody,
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
    pub(super) fn new(bottleneck: &Bottleneck, design: &ControlDesign) -> Self {
        let assumptions = design.guard.assumptions(bottleneck.meter);
        let guard = || Guard::new(assumptions, 0.0, design.worst_case.tick, design.worst_case.repeat);
        Self {
            meter: bottleneck.meter,
            pending: guard(),
            freeing: guard(),
            reserve: bottleneck.reserve.clone(),
            meter_error_kw: assumptions.map_or(0.0, |assumptions| assumptions.meter_error_kw),
            best_kw: bottleneck.best_kw,
            near_zones: Vec::new(),
            far_zones: Vec::new(),
            last_calm: 0,
            last_within: 0,
            slack_kw: None,
            granted_kw: 0.0,
            freed_kw: 0.0,
            claimed_kw: 0.0,
        }
    }

    pub(super) fn read(&mut self, meter: &Meter, symbol: u64, now: Time, patience: Patience) -> Relief {
        let headroom_kw = meter.delivered.map(|reading| reading.headroom_kw);
        let free_kw = headroom_kw.map(|headroom_kw| headroom_kw - self.reserve.at_kw(now));
        self.slack_kw = free_kw.map(|free_kw| free_kw - self.pending.held_back_kw());
        if self.covers(0.0) {
            (self.last_calm, self.last_within) = (symbol, symbol);
            return Relief::Nobody;
        }
        if headroom_kw.is_some_and(|headroom_kw| headroom_kw >= self.meter_error_kw) {
            self.last_within = symbol;
        }
        // Most turns are not used, so pending ones are no cause for a cut.
        let unsettled = symbol - self.last_calm;
        let trust = libm::pow(DISTRUST, -((unsettled / patience.attempt) as f64));
        let is_short = free_kw.is_some_and(|free_kw| free_kw + trust * self.freeing.held_back_kw() < 0.0);
        if symbol - self.last_within > patience.grace {
            Relief::Everybody
        } else if is_short || unsettled > patience.grace {
            Relief::MostlyNear
        } else {
            Relief::Nobody
        }
    }

    pub(super) fn covers(&self, rise_kw: f64) -> bool {
        self.slack_kw.is_some_and(|slack_kw| slack_kw >= rise_kw)
    }

    pub(super) fn grant(&mut self, rise_kw: f64) {
        self.slack_kw = self.slack_kw.map(|slack_kw| slack_kw - rise_kw);
        self.granted_kw += rise_kw;
    }

    pub(super) fn end_tick(&mut self) {
        self.pending.record(std::mem::take(&mut self.granted_kw));
        self.freeing.record(std::mem::take(&mut self.freed_kw));
    }
}
