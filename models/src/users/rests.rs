//! The columns in which a group of [`Resting`] users is stepped.

use std::ops::{AddAssign, Range};

use gridbit_engine::Time;
use gridbit_engine::vector::{BLOCK_ROWS, Columns, over_blocks, smaller, sums, vectorised};

use super::coast::{course_at, next_marked};
use super::columns::{Cohort, LoadKw, Own, Price};
use super::fleet::Rows;
use super::permits::{PermitRows, Permits, Terms};
use super::{Device, Rest, Resting, Signal};
use crate::feeder::LoadSums;

/// A rest ends this far short of its least allowance, which is far more than rounding adds up to in the longest.
const ALLOWANCE_MARGIN: f64 = 1e-6;
const LONGEST_REST_TICKS: u64 = 1 << 16;

/// [`Rests`] with their width erased.
pub(super) trait Repose<D: Device>: Send + Sync {
    fn fill(&mut self, device: &D, users: &[Own<D::User>]);
    /// Moves the whole group on to the tick at `now`, and lets it choose its power. Its users have no lag, so each load
    /// is its own target, and the column of targets is not kept up.
    fn step(&mut self, device: &D, rows: Rows, cohorts: &mut [Cohort], permits: &mut Permits, now: Time);
    /// The group's member of this number, as it would be without resting.
    fn caught_up(&self, device: &D, member: usize, user: &D::User) -> D::User;
}

pub(super) struct Rests<const N: usize> {
    levels: Vec<f64>,
    /// Left empty by a large group of one cohort, which needs only the sum over each block.
    wanted_kw: Vec<f64>,
    courses: [Vec<f64>; N],
    /// The number of the latest tick.
    ticks: u64,
}

impl<const N: usize> Default for Rests<N> {
    fn default() -> Self {
        Self { levels: Vec::new(), wanted_kw: Vec::new(), courses: [const { Vec::new() }; N], ticks: 0 }
    }
}

#[derive(Clone, Copy, Default)]
struct Totals {
    wanted_kw: f64,
    load_kw: f64,
}

impl Totals {
    #[inline(always)]
    fn of(wanted_kw: &[f64], loads: &[LoadKw]) -> Self {
        let [wanted_kw, load_kw] = sums(wanted_kw, loads, |&wanted_kw, load| [wanted_kw, load.0]);
        Self { wanted_kw, load_kw }
    }

    #[inline(always)]
    fn enter(self, cohort: &mut Cohort, now: Time) {
        (cohort.wanted_kw, cohort.sums, cohort.clock) = (self.wanted_kw, LoadSums::settled(self.load_kw), now);
    }
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.wanted_kw += other.wanted_kw;
        self.load_kw += other.load_kw;
    }
}

/// The columns that every tick goes through.
struct Drifting<'a, const N: usize> {
    levels: &'a mut [f64],
    loads: &'a mut [LoadKw],
    courses: [&'a mut [f64]; N],
}

impl<const N: usize> Columns for Drifting<'_, N> {
    fn rows(&self) -> usize {
        self.levels.len()
    }

    #[inline(always)]
    fn split(self, row: usize) -> (Self, Self) {
        let (before, after) = (self.levels, self.loads, self.courses).split(row);
        let join = |(levels, loads, courses)| Self { levels, loads, courses };
        (join(before), join(after))
    }
}

impl<const N: usize> Drifting<'_, N> {
    /// Moves those who rest on to tick number `tick`. The others stay as they were, and are marked by wanting NaN.
    #[inline(always)]
    fn drift<D: Resting<N>>(&mut self, device: &D, wanted_kw: &mut [f64], permits: &PermitRows) {
        let (count, tick) = (self.levels.len(), permits.tick);
        let (levels, loads) = (&mut self.levels[..count], &mut self.loads[..count]);
        let (wanted_kw, wakes_at) = (&mut wanted_kw[..count], &permits.wakes_at[..count]);
        let mut courses = [&[][..]; N];
        for (column, course) in courses.iter_mut().zip(&self.courses) {
            *column = &course[..count];
        }
        // Rows are chosen by a mask that the compiler cannot see through, or it would branch or store under a mask.
        let all_bits = std::hint::black_box(u64::MAX);
        for row in 0..count {
            let (course, before, drawn_kw) = (course_at(&courses, row), levels[row], loads[row].0);
            let (level, goes_on) = device.drift(before, course, drawn_kw);
            let wakes = if goes_on & (wakes_at[row] != tick) { 0 } else { all_bits };
            let most_kw = f64::from_bits(device.most_kw(level, course).to_bits() | wakes);
            levels[row] = f64::from_bits((level.to_bits() & !wakes) | (before.to_bits() & wakes));
            (wanted_kw[row], loads[row].0) = (most_kw, smaller(drawn_kw, most_kw));
        }
    }
}

/// What the users who wake at a tick share.
struct Waking<'a, D> {
    device: &'a D,
    cohorts: &'a [Cohort],
    prices: &'a [Price],
    max_price: f64,
    tick: Time,
    now: Time,
    /// The number of this tick.
    ticks: u64,
}

/// Rows of the table, their users' records, and their permits.
type Records<'a, D> = (Range<usize>, &'a mut [Own<<D as Device>::User>], PermitRows<'a>);

impl<D: Device> Waking<'_, D> {
    /// Works out the tick in full for the marked users, and lays them to rest again.
    #[inline(always)]
    fn wake<const N: usize>(
        &self,
        block: &mut Drifting<N>,
        wanted_kw: &mut [f64],
        (rows, users, mut permits): Records<D>,
    ) where
        D: Resting<N>,
    {
        let Self { device, cohorts, prices, max_price, tick, now, ticks } = *self;
        let mut next = 0;
        while let Some(index) = next_marked(wanted_kw, &mut next) {
            let (row, user, load_kw) = (rows.start + index, &mut users[index].0, &mut block.loads[index].0);
            let cohort = &cohorts[cohorts.partition_point(|cohort| cohort.rows.end <= row)];
            let signal = Signal::new(prices[cohort.price_row(row)].0, max_price);
            let permit = permits.on_waking(index);
            device.wake(user, block.levels[index], ticks - 1);
            device.advance(user, now, *load_kw);
            if cohort.is_energised {
                *load_kw = permit.spend(device, user, signal, *load_kw, now);
            }

            let Rest { level, course, least_kw, until, least_allowance } = device.rest(user, signal, *load_kw);
            let most_kw = device.most_kw(level, course);
            (block.levels[index], wanted_kw[index]) = (level, most_kw);
            block.courses.iter_mut().zip(course).for_each(|(column, value)| column[index] = value);
            let terms = Terms {
                ticks: if cohort.is_energised {
                    (until - now).steps_of(tick).clamp(1, LONGEST_REST_TICKS) as u32
                } else {
                    1
                },
                highest_price: max_price * (1.0 - ALLOWANCE_MARGIN - least_allowance),
                can_rise: *load_kw < most_kw,
                can_fall: *load_kw > least_kw,
            };
            permits.lay_to_rest(index, terms, signal.price());
        }
    }
}

impl<const N: usize, D: Resting<N>> Repose<D> for Rests<N> {
    fn fill(&mut self, device: &D, users: &[Own<D::User>]) {
        self.levels = users.iter().map(|user| device.rest(&user.0, Signal::new(0.0, 1.0), 0.0).level).collect();
        self.courses = std::array::from_fn(|_| vec![0.0; users.len()]);
    }

    fn step(&mut self, device: &D, rows: Rows, cohorts: &mut [Cohort], permits: &mut Permits, now: Time) {
        let Rows { world, table, max_price, tick } = rows;
        let rows = cohorts[0].rows.start..cohorts[cohorts.len() - 1].rows.end;
        let loads = &mut table.column_mut::<LoadKw>(world)[rows.clone()];
        let courses = self.courses.each_mut().map(Vec::as_mut_slice);
        let mut all = Drifting { levels: &mut self.levels, loads, courses };
        let is_small = rows.len() <= BLOCK_ROWS;
        let mut kept_kw = (is_small || cohorts.len() > 1).then(|| {
            self.wanted_kw.resize(rows.len(), 0.0);
            &mut self.wanted_kw[..]
        });
        let permit_rows = permits.rows(0..rows.len());
        self.ticks += 1;
        // In a small group, most ticks wake nobody. A large one is gone through once, block by block.
        let drifted = kept_kw.as_deref_mut().filter(|_| is_small).map(|wanted_kw| {
            vectorised(
                #[inline(always)]
                || {
                    all.drift(device, wanted_kw, &permit_rows);
                    Totals::of(wanted_kw, all.loads)
                },
            )
        });
        let totals = drifted.filter(|totals| !totals.wanted_kw.is_nan()).unwrap_or_else(|| {
            let (mut users, prices) = (table.column_mut::<Own<D::User>>(world), table.column::<Price>(world));
            let waking = &Waking { device, cohorts, prices: &prices, max_price, tick, now, ticks: self.ticks };
            let records = (rows.clone(), &mut users[rows.clone()], permit_rows);
            over_blocks(
                (all, kept_kw, records),
                #[inline(always)]
                |(mut block, kept_kw, records): (Drifting<N>, Option<&mut [f64]>, Records<D>)| {
                    let wanted_kw = match kept_kw {
                        Some(kept_kw) => kept_kw,
                        None => &mut [0.0; BLOCK_ROWS][..block.rows()],
                    };
                    if !is_small {
                        block.drift(device, wanted_kw, &records.2);
                    }
                    waking.wake(&mut block, wanted_kw, records);
                    Totals::of(wanted_kw, block.loads)
                },
            )
        });
        permits.end_tick();
        if let [only] = cohorts {
            return totals.enter(only, now);
        }
        for cohort in cohorts {
            let columns = (&self.wanted_kw[cohort.members()], &loads[cohort.members()]);
            let totals = over_blocks(
                columns,
                #[inline(always)]
                |(wanted_kw, loads)| Totals::of(wanted_kw, loads),
            );
            totals.enter(cohort, now);
        }
    }

    fn caught_up(&self, device: &D, member: usize, user: &D::User) -> D::User {
        let mut user = user.clone();
        device.wake(&mut user, self.levels[member], self.ticks);
        user
    }
}
