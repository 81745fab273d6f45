//! The first-order lag, integrated exactly: load(t) = target + (load - target) e^(-t / lag).

use std::ops::{AddAssign, Range};

use gridbit_engine::{Table, Time};
use hecs::{ArchetypeColumn, World};

use super::columns::{Cohort, LeftAtArrival, LeftAtTick, LoadKw, RatePerS, TargetKw, Totals};
use crate::vector::{decay, larger, over_blocks, smaller, sums};

/// Adding and removing this rounds a dying gap to zero before it becomes a slow subnormal number.
const NEGLIGIBLE_KW: f64 = 1e-100;

/// The columns that describe lags, borrowed from the world.
pub(super) struct Lags<'a> {
    rates: ArchetypeColumn<'a, RatePerS>,
    at_arrival: ArchetypeColumn<'a, LeftAtArrival>,
    at_tick: ArchetypeColumn<'a, LeftAtTick>,
}

type LagRows<'a> = (&'a [RatePerS], &'a [LeftAtArrival], &'a [LeftAtTick]);

impl<'a> Lags<'a> {
    pub(super) fn of(world: &'a World, table: Table) -> Self {
        Self { rates: table.column(world), at_arrival: table.column(world), at_tick: table.column(world) }
    }

    pub(super) fn rows(&self, rows: Range<usize>) -> LagRows<'_> {
        (&self.rates[rows.clone()], &self.at_arrival[rows.clone()], &self.at_tick[rows])
    }
}

/// How far a cohort's loads are behind. The spans that recur every tick have their exponentials worked out already.
#[derive(Clone, Copy)]
pub(super) enum Stride {
    None,
    ToArrival,
    ToTick,
    Both,
    Seconds(f64),
}

impl Stride {
    /// Sets the cohort's clock to `now`, and says how its loads must move to catch up.
    pub(super) fn take(cohort: &mut Cohort, now: Time, tick: Time) -> Self {
        match now - std::mem::replace(&mut cohort.clock, now) {
            elapsed if elapsed == Time::ZERO || !cohort.is_lagged => Self::None,
            elapsed if elapsed == tick - cohort.phase => Self::ToTick,
            elapsed if elapsed == cohort.phase => Self::ToArrival,
            elapsed if elapsed == tick => Self::Both,
            elapsed => Self::Seconds(elapsed.secs()),
        }
    }

    #[inline(always)]
    pub(super) fn apply(self, loads: &mut [LoadKw], targets: &[TargetKw], (rates, at_arrival, at_tick): LagRows) {
        match self {
            Self::None => {}
            Self::ToArrival => close_gaps(loads, targets, at_arrival.iter(), |left| left.0),
            Self::ToTick => close_gaps(loads, targets, at_tick.iter(), |left| left.0),
            Self::Both => {
                close_gaps(loads, targets, at_arrival.iter().zip(at_tick), |(first, second)| first.0 * second.0)
            }
            Self::Seconds(elapsed_s) => close_gaps(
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
        let (stride, rows) = (Stride::take(cohort, now, tick), || cohort.rows.clone());
        cohort.totals = over_blocks(
            (&mut loads[rows()], &targets[rows()], lags.rows(rows())),
            #[inline(always)]
            |(loads, targets, lags): (&mut [_], &[_], _)| {
                stride.apply(loads, targets, lags);
                totals(loads, targets)
            },
        );
    }
}

#[inline(always)]
pub(super) fn totals(loads: &[LoadKw], targets: &[TargetKw]) -> Totals {
    let [load_kw, high_kw, low_kw] = sums(
        loads,
        targets,
        #[inline(always)]
        |load, target| [load.0, larger(target.0, load.0), smaller(target.0, load.0)],
    );
    Totals { load_kw, high_kw, low_kw, is_stale: false }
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
    /// Gaps are worked out so many at a time, on the stack.
    const GAPS: usize = 128;

    if cohort.totals.high_kw == cohort.totals.low_kw {
        return Motion { level_kw: cohort.totals.load_kw, ..Motion::default() };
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
