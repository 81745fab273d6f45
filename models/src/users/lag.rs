//! The first-order lag, integrated exactly: load(t) = target + (load - target) e^(-t / lag).

use std::ops::AddAssign;

use gridbit_engine::{Table, Time};
use hecs::World;

use super::columns::{Cohort, LoadKw, RatePerS, TargetKw, TickDecay, Totals};
use crate::vector::{decay, larger, smaller, sum, vectorised};

/// Adding and removing this rounds a dying gap to zero before it becomes a slow subnormal number.
const NEGLIGIBLE_KW: f64 = 1e-100;

/// Moves the loads of the chosen cohorts on to `now`.
pub(super) fn relax(
    world: &World,
    table: Table,
    cohorts: &mut [Cohort],
    now: Time,
    tick: Time,
    is_chosen: fn(&Cohort) -> bool,
) {
    let mut behind =
        cohorts.iter_mut().filter(|cohort| cohort.is_lagged && cohort.clock < now && is_chosen(cohort)).peekable();
    if behind.peek().is_none() {
        return;
    }
    let (targets, mut loads) = (table.column::<TargetKw>(world), table.column_mut::<LoadKw>(world));
    let (rates, tick_decays) = (table.column::<RatePerS>(world), table.column::<TickDecay>(world));
    vectorised(
        #[inline(always)]
        || {
            for cohort in behind {
                let (targets, loads) = (&targets[cohort.rows.clone()], &mut loads[cohort.rows.clone()]);
                let elapsed = now - cohort.clock;
                if elapsed == tick {
                    close_gaps(loads, targets, &tick_decays[cohort.rows.clone()], |left| left.0);
                } else {
                    let elapsed_s = elapsed.secs();
                    close_gaps(loads, targets, &rates[cohort.rows.clone()], |rate| decay(rate.0 * elapsed_s));
                }
                cohort.clock = now;
                cohort.totals = totals(loads, targets);
            }
        },
    );
}

#[inline(always)]
fn close_gaps<T>(loads: &mut [LoadKw], targets: &[TargetKw], lags: &[T], share_left: impl Fn(&T) -> f64) {
    for ((load, target), lag) in loads.iter_mut().zip(targets).zip(lags) {
        load.0 = target.0 + (((load.0 - target.0) * share_left(lag) + NEGLIGIBLE_KW) - NEGLIGIBLE_KW);
    }
}

#[inline(always)]
pub(super) fn totals(loads: &[LoadKw], targets: &[TargetKw]) -> Totals {
    Totals {
        load_kw: sum(loads, targets, |load, _| load.0),
        high_kw: sum(loads, targets, |load, target| larger(target.0, load.0)),
        low_kw: sum(loads, targets, |load, target| smaller(target.0, load.0)),
        is_stale: false,
    }
}

/// A total load, split into the parts that bound it nearby: level + rising + falling.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Motion {
    pub(crate) level_kw: f64,
    /// The gaps of users below their targets, and its rate of change. It is negative and concave in time.
    pub(crate) rising: (f64, f64),
    /// The gaps of users above their targets, and its rate of change. It is positive and convex in time.
    pub(crate) falling: (f64, f64),
}

impl Motion {
    pub(crate) fn load_kw(&self) -> f64 {
        self.level_kw + self.rising.0 + self.falling.0
    }
}

impl AddAssign for Motion {
    fn add_assign(&mut self, other: Self) {
        self.level_kw += other.level_kw;
        self.rising = (self.rising.0 + other.rising.0, self.rising.1 + other.rising.1);
        self.falling = (self.falling.0 + other.falling.0, self.falling.1 + other.falling.1);
    }
}

/// The cohort's load at `time`, which is not before its clock. Nothing changes, so looking never alters a run.
pub(super) fn probe(world: &World, table: Table, cohort: &Cohort, time: Time) -> Motion {
    const BLOCK: usize = 64;
    if cohort.totals.high_kw == cohort.totals.low_kw {
        return Motion { level_kw: cohort.totals.load_kw, ..Motion::default() };
    }
    let (targets, loads, rates) =
        (table.column::<TargetKw>(world), table.column::<LoadKw>(world), table.column::<RatePerS>(world));
    let rows = || cohort.rows.clone();
    let blocks = targets[rows()].chunks(BLOCK).zip(loads[rows()].chunks(BLOCK)).zip(rates[rows()].chunks(BLOCK));
    let elapsed_s = (time - cohort.clock).secs();
    vectorised(
        #[inline(always)]
        || {
            let mut motion = Motion::default();
            for ((targets, loads), rates) in blocks {
                let gaps_kw = &mut [0.0; BLOCK][..targets.len()];
                for (((gap_kw, target), load), rate) in gaps_kw.iter_mut().zip(targets).zip(loads).zip(rates) {
                    *gap_kw = (load.0 - target.0) * decay(rate.0 * elapsed_s);
                }
                motion += Motion {
                    level_kw: sum(targets, rates, |target, _| target.0),
                    rising: (
                        sum(gaps_kw, rates, |gap_kw, _| smaller(*gap_kw, 0.0)),
                        sum(gaps_kw, rates, |gap_kw, rate| -rate.0 * smaller(*gap_kw, 0.0)),
                    ),
                    falling: (
                        sum(gaps_kw, rates, |gap_kw, _| larger(*gap_kw, 0.0)),
                        sum(gaps_kw, rates, |gap_kw, rate| -rate.0 * larger(*gap_kw, 0.0)),
                    ),
                };
            }
            motion
        },
    )
}
