//! The first-order lag, integrated exactly: load(t) = target + (load - target) e^(-t / lag).

use std::cell::OnceCell;
use std::ops::AddAssign;

use gridbit_engine::vector::{Columns, decay, larger, over_blocks, smaller, sums};
use gridbit_engine::{Table, Time};
use hecs::{ArchetypeColumn, World};

use super::columns::{Cohort, LeftAtArrival, LeftAtTick, LoadKw, RatePerS, TargetKw};
use crate::feeder::LoadSums;

/// Adding and removing this rounds a dying gap to zero before it becomes a slow subnormal number.
const NEGLIGIBLE_KW: f64 = 1e-100;

/// The columns that describe lags, each borrowed from the world when it is first needed.
pub(super) struct Lags<'a> {
    world: &'a World,
    table: Table,
    rates: OnceCell<ArchetypeColumn<'a, RatePerS>>,
    at_arrival: OnceCell<ArchetypeColumn<'a, LeftAtArrival>>,
    at_tick: OnceCell<ArchetypeColumn<'a, LeftAtTick>>,
}

/// How a cohort's loads must move to catch up. The spans that recur every tick have their exponentials worked out.
pub(super) enum Stride<'a> {
    ToArrival(&'a [LeftAtArrival]),
    ToTick(&'a [LeftAtTick]),
    Both(&'a [LeftAtArrival], &'a [LeftAtTick]),
    Seconds(&'a [RatePerS], f64),
}

impl<'a> Lags<'a> {
    pub(super) fn of(world: &'a World, table: Table) -> Self {
        Self { world, table, rates: OnceCell::new(), at_arrival: OnceCell::new(), at_tick: OnceCell::new() }
    }

    /// Sets the cohort's clock to `now`, and says how its loads must move, if at all.
    #[inline(always)]
    pub(super) fn stride(&self, cohort: &mut Cohort, now: Time, tick: Time) -> Option<Stride<'_>> {
        let Self { world, table, rates, at_arrival, at_tick } = self;
        let rows = || cohort.rows.clone();
        let at_arrival = || &at_arrival.get_or_init(|| table.column(world))[rows()];
        let at_tick = || &at_tick.get_or_init(|| table.column(world))[rows()];
        Some(match now - std::mem::replace(&mut cohort.clock, now) {
            elapsed if elapsed == Time::ZERO || !cohort.is_lagged => return None,
            elapsed if elapsed == tick - cohort.phase => Stride::ToTick(at_tick()),
            elapsed if elapsed == cohort.phase => Stride::ToArrival(at_arrival()),
            elapsed if elapsed == tick => Stride::Both(at_arrival(), at_tick()),
            elapsed => Stride::Seconds(&rates.get_or_init(|| table.column(world))[rows()], elapsed.secs()),
        })
    }
}

impl Columns for Stride<'_> {
    fn rows(&self) -> usize {
        match self {
            Self::ToArrival(first) | Self::Both(first, _) => first.len(),
            Self::ToTick(left) => left.len(),
            Self::Seconds(rates, _) => rates.len(),
        }
    }

    #[inline(always)]
    fn split(self, row: usize) -> (Self, Self) {
        match self {
            Self::ToArrival(left) => (Self::ToArrival(&left[..row]), Self::ToArrival(&left[row..])),
            Self::ToTick(left) => (Self::ToTick(&left[..row]), Self::ToTick(&left[row..])),
            Self::Both(a, b) => (Self::Both(&a[..row], &b[..row]), Self::Both(&a[row..], &b[row..])),
            Self::Seconds(rates, secs) => (Self::Seconds(&rates[..row], secs), Self::Seconds(&rates[row..], secs)),
        }
    }
}

impl Stride<'_> {
    #[inline(always)]
    pub(super) fn apply(self, loads: &mut [LoadKw], targets: &[TargetKw]) {
        match self {
            Self::ToArrival(left) => close_gaps(loads, targets, left.iter(), |left| left.0),
            Self::ToTick(left) => close_gaps(loads, targets, left.iter(), |left| left.0),
            Self::Both(first, second) => close_gaps(loads, targets, first.iter().zip(second), |(a, b)| a.0 * b.0),
            Self::Seconds(rates, elapsed_s) => close_gaps(
                loads,
                targets,
                rates.iter(),
                #[inline(always)]
                |rate| decay(rate.0 * elapsed_s),
            ),
        }
    }
}

#[inline(always)]
fn close_gaps<L: Iterator>(loads: &mut [LoadKw], targets: &[TargetKw], lags: L, share_left: impl Fn(L::Item) -> f64) {
    for ((load, target), lag) in loads.iter_mut().zip(targets).zip(lags) {
        load.0 = target.0 + (((load.0 - target.0) * share_left(lag) + NEGLIGIBLE_KW) - NEGLIGIBLE_KW);
    }
}

/// Moves the cohorts' loads on to `now`.
pub(super) fn relax(world: &World, table: Table, cohorts: &mut [Cohort], now: Time, tick: Time) {
    let mut behind = cohorts.iter_mut().filter(|cohort| cohort.is_lagged && cohort.clock < now).peekable();
    if behind.peek().is_none() {
        return;
    }
    let (targets, mut loads) = (table.column::<TargetKw>(world), table.column_mut::<LoadKw>(world));
    let lags = Lags::of(world, table);
    for cohort in behind {
        let Some(stride) = lags.stride(cohort, now, tick) else { continue };
        let rows = || cohort.rows.clone();
        cohort.sums = over_blocks(
            (&mut loads[rows()], &targets[rows()], stride),
            #[inline(always)]
            |(loads, targets, stride): (&mut [_], &[_], Stride)| {
                stride.apply(loads, targets);
                totals(loads, targets)
            },
        );
    }
}

#[inline(always)]
pub(super) fn totals(loads: &[LoadKw], targets: &[TargetKw]) -> LoadSums {
    let [load_kw, high_kw, low_kw] = sums(
        loads,
        targets,
        #[inline(always)]
        |load, target| [load.0, larger(target.0, load.0), smaller(target.0, load.0)],
    );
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
pub(super) fn probe(world: &World, table: Table, cohort: &Cohort, time: Time) -> Motion {
    /// Gaps are worked out so many at a time, on the stack.
    const GAPS: usize = 128;

    if cohort.sums.high_kw == cohort.sums.low_kw {
        return Motion { level_kw: cohort.sums.load_kw, ..Motion::default() };
    }
    let (targets, loads, rates) =
        (table.column::<TargetKw>(world), table.column::<LoadKw>(world), table.column::<RatePerS>(world));
    let (rows, elapsed_s) = (|| cohort.rows.clone(), (time - cohort.clock).secs());
    over_blocks(
        (&loads[rows()], &targets[rows()], &rates[rows()]),
        #[inline(always)]
        |(loads, targets, rates): (&[LoadKw], &[TargetKw], &[RatePerS])| {
            let mut motion = Motion { level_kw: sums(targets, rates, |target, _| [target.0])[0], ..Motion::default() };
            for ((loads, targets), rates) in loads.chunks(GAPS).zip(targets.chunks(GAPS)).zip(rates.chunks(GAPS)) {
                let gaps_kw = &mut [0.0; GAPS][..loads.len()];
                for (((gap_kw, target), load), rate) in gaps_kw.iter_mut().zip(targets).zip(loads).zip(rates) {
                    *gap_kw = (load.0 - target.0) * decay(rate.0 * elapsed_s);
                }
                let parts = sums(
                    gaps_kw,
                    rates,
                    #[inline(always)]
                    |&gap_kw, rate| {
                        let (rising_kw, falling_kw) = (smaller(gap_kw, 0.0), larger(gap_kw, 0.0));
                        [rising_kw, -rate.0 * rising_kw, falling_kw, -rate.0 * falling_kw]
                    },
                );
                motion += Motion { level_kw: 0.0, rising: (parts[0], parts[1]), falling: (parts[2], parts[3]) };
            }
            motion
        },
    )
}
