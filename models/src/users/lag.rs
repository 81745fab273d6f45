//! The first-order lag, integrated exactly: load(t) = target + (load - target) e^(-t / lag).

use std::ops::AddAssign;

use gridbit_engine::vector::{
    BLOCK_ROWS, Columns, LANES, Lanes, decay, larger, over_blocks, smaller, sums, vectorised,
};
use gridbit_engine::{Table, Time};
use hecs::World;

use super::columns::{Cohort, LoadKw, TargetKw};
use crate::feeder::LoadSums;

/// Adding and removing this rounds a dying gap to zero before it becomes a slow subnormal number.
const NEGLIGIBLE_KW: f64 = 1e-100;

/// The lags of one group, by its users' numbers within it. They never change.
pub(crate) struct Lags {
    /// One over each lag.
    pub(super) rates_per_s: Vec<f64>,
    /// The share of the gap between load and target that is left from a tick to the arrival of a bit.
    left_at_arrival: Vec<f64>,
    /// The same from that arrival to the next tick. Where bits arrive on the tick, that is a whole tick.
    left_at_tick: Vec<f64>,
}

/// How a cohort's loads must move to catch up. The spans that recur every tick have their exponentials worked out.
pub(super) enum Stride<'a> {
    /// The share of each gap that is left.
    Known(&'a [f64]),
    Both(&'a [f64], &'a [f64]),
    Seconds(&'a [f64], f64),
}

impl Lags {
    /// From each user's lag, and how long after a tick its bits arrive.
    pub(super) fn new(users: impl Iterator<Item = (Time, Time)> + Clone, tick: Time) -> Self {
        let rate_per_s = |lag: Time| 1.0 / lag.max(Time::from_nanos(1)).secs();
        let left_after = |lag, span: Time| if span == Time::ZERO { 1.0 } else { decay(rate_per_s(lag) * span.secs()) };
        Self {
            rates_per_s: users.clone().map(|(lag, _)| rate_per_s(lag)).collect(),
            left_at_arrival: users.clone().map(|(lag, phase)| left_after(lag, phase)).collect(),
            left_at_tick: users.map(|(lag, phase)| left_after(lag, tick - phase)).collect(),
        }
    }

    /// The shares of the cohort's gaps that are left at `now`, if it has come there from a tick or from a bit's arrival.
    #[inline(always)]
    pub(super) fn left_at(&self, cohort: &Cohort, now: Time, tick: Time) -> Option<&[f64]> {
        match now - cohort.clock {
            elapsed if elapsed == Time::ZERO || !cohort.is_lagged => None,
            elapsed if elapsed == tick - cohort.phase => Some(&self.left_at_tick[cohort.members()]),
            elapsed if elapsed == cohort.phase => Some(&self.left_at_arrival[cohort.members()]),
            _ => None,
        }
    }

    /// Sets the cohort's clock to `now`, and says how its loads must move, if at all.
    #[inline(always)]
    pub(super) fn stride(&self, cohort: &mut Cohort, now: Time, tick: Time) -> Option<Stride<'_>> {
        let (left, members) = (self.left_at(cohort, now, tick), cohort.members());
        let elapsed = now - std::mem::replace(&mut cohort.clock, now);
        Some(match left {
            Some(left) => Stride::Known(left),
            None if elapsed == Time::ZERO || !cohort.is_lagged => return None,
            None if elapsed == tick => {
                Stride::Both(&self.left_at_arrival[members.clone()], &self.left_at_tick[members])
            }
            None => Stride::Seconds(&self.rates_per_s[members], elapsed.secs()),
        })
    }
}

impl Columns for Stride<'_> {
    fn rows(&self) -> usize {
        let (Self::Known(column) | Self::Both(column, _) | Self::Seconds(column, _)) = self;
        column.len()
    }

    #[inline(always)]
    fn split(self, row: usize) -> (Self, Self) {
        match self {
            Self::Known(left) => (Self::Known(&left[..row]), Self::Known(&left[row..])),
            Self::Both(a, b) => (Self::Both(&a[..row], &b[..row]), Self::Both(&a[row..], &b[row..])),
            Self::Seconds(rates, secs) => (Self::Seconds(&rates[..row], secs), Self::Seconds(&rates[row..], secs)),
        }
    }
}

impl Stride<'_> {
    #[inline(always)]
    pub(super) fn apply(self, loads: &mut [LoadKw], targets: &[TargetKw]) {
        match self {
            Self::Known(left) => close_gaps(loads, targets, left.iter(), |left| *left),
            Self::Both(first, second) => close_gaps(loads, targets, first.iter().zip(second), |(a, b)| a * b),
            Self::Seconds(rates, elapsed_s) => close_gaps(
                loads,
                targets,
                rates.iter(),
                #[inline(always)]
                |rate| decay(rate * elapsed_s),
            ),
        }
    }
}

#[inline(always)]
fn closer_kw(load_kw: f64, target_kw: f64, share_left: f64) -> f64 {
    target_kw + (((load_kw - target_kw) * share_left + NEGLIGIBLE_KW) - NEGLIGIBLE_KW)
}

#[inline(always)]
fn close_gaps<L: Iterator>(loads: &mut [LoadKw], targets: &[TargetKw], lags: L, share_left: impl Fn(L::Item) -> f64) {
    for ((load, target), lag) in loads.iter_mut().zip(targets).zip(lags) {
        load.0 = closer_kw(load.0, target.0, share_left(lag));
    }
}

/// In one pass: closes the gaps to the shares that are `left`, sets each target to what `aim` makes of two more columns
/// and the old target, and gives the [`totals`].
#[inline(always)]
pub(super) fn glide<A, B>(
    loads: &mut [LoadKw],
    targets: &mut [TargetKw],
    left: &[f64],
    (first, second): (&[A], &[B]),
    aim: impl Fn(&A, &B, f64) -> f64,
) -> LoadSums {
    let ((load_runs, loads), (target_runs, targets)) =
        (loads.as_chunks_mut::<LANES>(), targets.as_chunks_mut::<LANES>());
    let (left_runs, left) = left.as_chunks::<LANES>();
    let ((first_runs, first), (second_runs, second)) = (first.as_chunks::<LANES>(), second.as_chunks::<LANES>());
    let mut totals = [0.0; 3];
    if !load_runs.is_empty() {
        let mut lanes = Lanes::default();
        let runs = load_runs.iter_mut().zip(target_runs).zip(left_runs).zip(first_runs).zip(second_runs);
        for ((((loads, targets), left), first), second) in runs {
            // Nothing is stored until all is read, or the compiler would take one row at a time.
            let (mut new_loads, mut new_targets) = ([LoadKw(0.0); LANES], [TargetKw(0.0); LANES]);
            for lane in 0..LANES {
                new_loads[lane].0 = closer_kw(loads[lane].0, targets[lane].0, left[lane]);
                new_targets[lane].0 = aim(&first[lane], &second[lane], targets[lane].0);
                lanes.add(lane, bounds_kw(&new_loads[lane], &new_targets[lane]));
            }
            (*targets, *loads) = (new_targets, new_loads);
        }
        totals = lanes.totals();
    }
    for ((((load, target), left), first), second) in loads.iter_mut().zip(targets).zip(left).zip(first).zip(second) {
        (load.0, target.0) = (closer_kw(load.0, target.0, *left), aim(first, second, target.0));
        totals.iter_mut().zip(bounds_kw(load, target)).for_each(|(total, term)| *total += term);
    }
    let [load_kw, high_kw, low_kw] = totals;
    LoadSums { load_kw, high_kw, low_kw, is_stale: false }
}

/// [`over_blocks`] for a caller that is vectorised already. A cohort of one block then costs no call.
#[inline(always)]
pub(super) fn over_cohort<C: Columns>(columns: C, work: impl Fn(C) -> LoadSums + Copy + Send + Sync) -> LoadSums {
    if (2..=BLOCK_ROWS).contains(&columns.rows()) { work(columns) } else { over_blocks(columns, work) }
}

/// Moves the cohorts' loads on to `now`.
pub(super) fn relax(world: &World, table: Table, lags: &Lags, cohorts: &mut [Cohort], now: Time, tick: Time) {
    let mut behind = cohorts.iter_mut().filter(|cohort| cohort.is_lagged && cohort.clock < now).peekable();
    if behind.peek().is_none() {
        return;
    }
    let (mut targets, mut loads) = (table.column_mut::<TargetKw>(world), table.column_mut::<LoadKw>(world));
    let (targets, loads) = (&mut targets[..], &mut loads[..]);
    vectorised(
        #[inline(always)]
        move || {
            for cohort in behind {
                let Some(stride) = lags.stride(cohort, now, tick) else { continue };
                let (loads, targets) = (&mut loads[cohort.rows.clone()], &mut targets[cohort.rows.clone()]);
                cohort.sums = match stride {
                    Stride::Known(left) => over_cohort(
                        (loads, targets, left),
                        #[inline(always)]
                        |(loads, targets, left)| glide(loads, targets, left, (left, left), |_, _, target_kw| target_kw),
                    ),
                    _ => over_blocks(
                        (loads, &*targets, stride),
                        #[inline(always)]
                        |(loads, targets, stride): (&mut [_], &[_], Stride)| {
                            stride.apply(loads, targets);
                            totals(loads, targets)
                        },
                    ),
                };
            }
        },
    );
}

/// One user's part in [`LoadSums`].
#[inline(always)]
fn bounds_kw(load: &LoadKw, target: &TargetKw) -> [f64; 3] {
    [load.0, larger(target.0, load.0), smaller(target.0, load.0)]
}

#[inline(always)]
pub(super) fn totals(loads: &[LoadKw], targets: &[TargetKw]) -> LoadSums {
    let [load_kw, high_kw, low_kw] = sums(loads, targets, bounds_kw);
    LoadSums { load_kw, high_kw, low_kw, is_stale: false }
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

/// The cohort's load at `time`, which is not before its clock. Nothing changes, so evaluating never alters a run.
pub(super) fn probe(world: &World, table: Table, lags: &Lags, cohort: &Cohort, time: Time) -> Motion {
    /// Gaps are worked out so many at a time, on the stack.
    const GAPS: usize = 128;

    let (targets, loads) = (table.column::<TargetKw>(world), table.column::<LoadKw>(world));
    let (rows, elapsed_s) = (|| cohort.rows.clone(), (time - cohort.clock).secs());
    over_blocks(
        (&loads[rows()], &targets[rows()], &lags.rates_per_s[cohort.members()]),
        #[inline(always)]
        |(loads, targets, rates): (&[LoadKw], &[TargetKw], &[f64])| {
            let mut motion = Motion { level_kw: sums(targets, rates, |target, _| [target.0])[0], ..Motion::default() };
            for ((loads, targets), rates) in loads.chunks(GAPS).zip(targets.chunks(GAPS)).zip(rates.chunks(GAPS)) {
                let gaps_kw = &mut [0.0; GAPS][..loads.len()];
                for (((gap_kw, target), load), rate) in gaps_kw.iter_mut().zip(targets).zip(loads).zip(rates) {
                    *gap_kw = (load.0 - target.0) * decay(rate * elapsed_s);
                }
                let parts = sums(
                    gaps_kw,
                    rates,
                    #[inline(always)]
                    |&gap_kw, rate| {
                        let (rising_kw, falling_kw) = (smaller(gap_kw, 0.0), larger(gap_kw, 0.0));
                        [rising_kw, -rate * rising_kw, falling_kw, -rate * falling_kw]
                    },
                );
                motion += Motion { level_kw: 0.0, rising: (parts[0], parts[1]), falling: (parts[2], parts[3]) };
            }
            motion
        },
    )
}
