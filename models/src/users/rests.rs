//! The columns in which a group of [`Resting`] users is stepped.

use std::ops::AddAssign;

use gridbit_engine::Time;
use gridbit_engine::vector::{BLOCK_ROWS, Columns, LANES, Lanes, over_blocks, smaller, sums, vectorised};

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
    /// Left empty by a group of one cohort, which needs only the sum.
    wanted_kw: Vec<f64>,
    courses: [Vec<f64>; N],
    /// The number of the latest tick.
    ticks: u32,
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

/// Neighbouring users, in the columns that every tick goes through.
struct Block<'a, const N: usize> {
    /// The row of the table that it starts at.
    first_row: usize,
    levels: &'a mut [f64],
    loads: &'a mut [LoadKw],
    courses: [&'a mut [f64]; N],
    wanted_kw: Option<&'a mut [f64]>,
    permits: PermitRows<'a>,
}

impl<const N: usize> Columns for Block<'_, N> {
    fn rows(&self) -> usize {
        self.levels.len()
    }

    #[inline(always)]
    fn split(self, row: usize) -> (Self, Self) {
        let (before, after) = (self.levels, self.loads, self.courses, self.wanted_kw, self.permits).split(row);
        let join = |first_row, (levels, loads, courses, wanted_kw, permits)| Self {
            first_row,
            levels,
            loads,
            courses,
            wanted_kw,
            permits,
        };
        (join(self.first_row, before), join(self.first_row + row, after))
    }
}

impl<const N: usize> Block<'_, N> {
    /// Moves all on by a tick. `wake` does that for one user whose rest is over, and gives what it then wants.
    #[inline(always)]
    fn step<D: Resting<N>>(&mut self, device: &D, mut wake: impl FnMut(&mut Self, usize) -> f64) -> Totals {
        let (runs, mut lanes, mut run) = (self.rows() / LANES, Lanes::default(), 0);
        loop {
            run = self.drift_runs(device, run, &mut lanes);
            if run == runs {
                break;
            }
            let mut terms = [[0.0; 2]; LANES];
            for (index, terms) in (run * LANES..).zip(&mut terms) {
                *terms = self.step_one(device, index, &mut wake);
            }
            for (lane, terms) in terms.into_iter().enumerate() {
                lanes.add(lane, terms);
            }
            run += 1;
        }
        let [wanted_kw, load_kw] = lanes.totals();
        let mut totals = Totals { wanted_kw, load_kw };
        for index in runs * LANES..self.rows() {
            let [wanted_kw, load_kw] = self.step_one(device, index, &mut wake);
            totals += Totals { wanted_kw, load_kw };
        }
        totals
    }

    /// Gives what the user then wants and draws.
    #[inline(always)]
    fn step_one<D: Resting<N>>(
        &mut self,
        device: &D,
        index: usize,
        wake: &mut impl FnMut(&mut Self, usize) -> f64,
    ) -> [f64; 2] {
        let mut course = [0.0; N];
        for (value, column) in course.iter_mut().zip(&self.courses) {
            *value = column[index];
        }
        let (level, goes_on) = device.drift(self.levels[index], course, self.loads[index].0);
        let wanted_kw = if goes_on && self.permits.wakes_at[index] != self.permits.tick {
            let wanted_kw = device.most_kw(level, course);
            (self.levels[index], self.loads[index].0) = (level, smaller(self.loads[index].0, wanted_kw));
            wanted_kw
        } else {
            wake(self, index)
        };
        if let Some(kept_kw) = &mut self.wanted_kw {
            kept_kw[index] = wanted_kw;
        }
        [wanted_kw, self.loads[index].0]
    }

    /// [`Self::step_one`] for whole runs of rows from number `first` on, up to one in which somebody wakes, which it gives.
    #[inline(always)]
    fn drift_runs<D: Resting<N>>(&mut self, device: &D, first: usize, lanes: &mut Lanes<2>) -> usize {
        let (runs, tick) = (self.rows() / LANES, self.permits.tick);
        let levels = &mut self.levels.as_chunks_mut::<LANES>().0[..runs];
        let loads = &mut self.loads.as_chunks_mut::<LANES>().0[..runs];
        let wakes_at = &self.permits.wakes_at.as_chunks::<LANES>().0[..runs];
        let kept_kw = self.wanted_kw.as_deref_mut().unwrap_or_default().as_chunks_mut::<LANES>().0;
        let mut courses = [&[][..]; N];
        for (column, course) in courses.iter_mut().zip(&self.courses) {
            *column = &course.as_chunks::<LANES>().0[..runs];
        }
        for run in first..runs {
            let mut any_is_due = false;
            for due in wakes_at[run] {
                any_is_due |= due == tick;
            }
            if any_is_due {
                return run;
            }
            // All is read first and stored last, or the compiler would take one row at a time.
            let (mut new_levels, mut new_loads, mut wanted_kw) = (levels[run], loads[run], [0.0; LANES]);
            let mut run_courses = [[0.0; N]; LANES];
            for (lane, course) in run_courses.iter_mut().enumerate() {
                for (value, column) in course.iter_mut().zip(&courses) {
                    *value = column[run][lane];
                }
            }
            let (mut any_stops, mut any_falls) = (false, false);
            for lane in 0..LANES {
                let (level, goes_on) = device.drift(new_levels[lane], run_courses[lane], new_loads[lane].0);
                (new_levels[lane], wanted_kw[lane]) = (level, device.most_kw(level, run_courses[lane]));
                any_falls |= wanted_kw[lane] < new_loads[lane].0;
                new_loads[lane].0 = smaller(new_loads[lane].0, wanted_kw[lane]);
                any_stops |= !goes_on;
            }
            if any_stops {
                return run;
            }
            levels[run] = new_levels;
            // Few loads fall, and what is not written need not go back to memory.
            if any_falls {
                loads[run] = new_loads;
            }
            for lane in 0..LANES {
                lanes.add(lane, [wanted_kw[lane], new_loads[lane].0]);
            }
            if let Some(kept_kw) = kept_kw.get_mut(run) {
                *kept_kw = wanted_kw;
            }
        }
        runs
    }
}

/// What the users who wake at a tick share.
struct Waking<'a, D> {
    device: &'a D,
    cohorts: &'a [Cohort],
    max_price: f64,
    tick: Time,
    now: Time,
}

impl<D: Device> Waking<'_, D> {
    /// Works out the tick in full for one user, lays it to rest again, and gives what it wants.
    #[inline(never)]
    fn wake<const N: usize>(&self, block: &mut Block<N>, index: usize, user: &mut D::User, prices: &[Price]) -> f64
    where
        D: Resting<N>,
    {
        let Self { device, cohorts, max_price, tick, now } = *self;
        let (row, load_kw) = (block.first_row + index, &mut block.loads[index].0);
        let cohort = &cohorts[cohorts.partition_point(|cohort| cohort.rows.end <= row)];
        let signal = Signal::new(prices[cohort.price_row(row)].0, max_price);
        let (previous_tick, permit) = (block.permits.tick - 1, block.permits.on_waking(index));
        device.wake(user, block.levels[index], previous_tick);
        device.advance(user, now, *load_kw);
        if cohort.is_energised {
            *load_kw = permit.spend(device, user, signal, *load_kw, now);
        }

        let Rest { level, course, least_kw, most_kw, until, least_allowance } = device.rest(user, signal, *load_kw);
        block.levels[index] = level;
        block.courses.iter_mut().zip(course).for_each(|(column, value)| column[index] = value);
        let ticks = if cohort.is_energised { (until - now).steps_of(tick) } else { 1 };
        let terms = Terms {
            ticks: ticks.clamp(1, LONGEST_REST_TICKS) as u32,
            highest_price: max_price * (1.0 - ALLOWANCE_MARGIN - least_allowance),
            can_rise: *load_kw < most_kw,
            can_fall: *load_kw > least_kw,
        };
        block.permits.lay_to_rest(index, terms, signal.price());
        most_kw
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
        let wanted_kw = (cohorts.len() > 1).then(|| {
            self.wanted_kw.resize(rows.len(), 0.0);
            &mut self.wanted_kw[..]
        });
        let mut all = Block {
            first_row: rows.start,
            levels: &mut self.levels,
            loads,
            courses: self.courses.each_mut().map(Vec::as_mut_slice),
            wanted_kw,
            permits: permits.rows(0..rows.len()),
        };
        self.ticks = all.permits.tick;
        let waking = &Waking { device, cohorts, max_price, tick, now };
        let borrow = || (table.column_mut::<Own<D::User>>(world), table.column::<Price>(world));
        let totals = if rows.len() <= BLOCK_ROWS {
            // In a small group, most ticks wake nobody.
            let mut borrowed = None;
            vectorised(
                #[inline(always)]
                || {
                    all.step(device, |block, index| {
                        let (users, prices) = borrowed.get_or_insert_with(borrow);
                        waking.wake(block, index, &mut users[rows.start + index].0, prices)
                    })
                },
            )
        } else {
            let (mut users, prices) = borrow();
            let prices = &prices[..];
            over_blocks(
                (all, &mut users[rows]),
                #[inline(always)]
                |(mut block, users): (Block<N>, &mut [Own<D::User>])| {
                    block.step(device, |block, index| waking.wake(block, index, &mut users[index].0, prices))
                },
            )
        };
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
