//! The columns in which a large group of [`Coasting`] users is stepped.

use std::ops::Range;

use gridbit_engine::Time;
use gridbit_engine::vector::{over_blocks, sum, vectorised};

use super::columns::{LoadKw, Own, Price, TargetKw};
use super::{Coasting, Device, Signal};

/// [`Courses`] with their width erased. Rows are those of the group's table.
pub(super) trait Coast<D: Device>: Send + Sync {
    fn fill(&mut self, device: &D, first_row: usize, users: &[Own<D::User>]);
    fn start_tick(&mut self, now: Time);
    /// Moves users on to the present tick, and gives what they then want.
    fn advance(&mut self, device: &D, rows: Range<usize>, users: Drawing<D>) -> f64;
    /// For at most one block of rows.
    fn set_targets(&self, device: &D, rows: Range<usize>, targets: &mut [TargetKw], prices: Prices);
    /// The user as it would be without coasting.
    fn caught_up(&self, device: &D, row: usize, user: &D::User) -> D::User;
}

/// Users, and what they drew.
type Drawing<'a, D> = (&'a mut [Own<<D as Device>::User>], &'a [LoadKw]);

/// Levels now and before and what is wanted, courses, the ticks of the users' own records, and those.
type Block<'a, D, const N: usize> =
    ((&'a mut [f64], &'a [f64], &'a mut [f64]), [&'a mut [f64]; N], &'a mut [u32], Drawing<'a, D>);

/// What a run of users has decoded.
#[derive(Clone, Copy)]
pub(super) enum Prices<'a> {
    Common(Signal),
    Each { prices: &'a [Price], max_price: f64 },
}

impl Prices<'_> {
    #[inline(always)]
    pub(super) fn signal(self, row: usize) -> Signal {
        match self {
            Self::Common(signal) => signal,
            Self::Each { prices, max_price } => Signal::new(prices[row].0, max_price),
        }
    }
}

#[derive(Default)]
pub(super) struct Courses<const N: usize> {
    first_row: usize,
    levels: Vec<f64>,
    /// One tick earlier.
    levels_before: Vec<f64>,
    wanted_kw: Vec<f64>,
    /// `N` columns, one after another.
    courses: Vec<f64>,
    /// The tick at which each user's own record was last up to date.
    advanced_at: Vec<u32>,
    ticks: u32,
    now: Time,
}

#[inline(always)]
fn course_at<const N: usize>(columns: &[&[f64]; N], row: usize) -> [f64; N] {
    let mut course = [0.0; N];
    for (value, column) in course.iter_mut().zip(columns) {
        *value = column[row];
    }
    course
}

#[inline(always)]
fn has_nan<const ROWS: usize>(run: &[f64; ROWS]) -> bool {
    // One comparison tests two numbers.
    let (first, second) = run.split_at(ROWS / 2);
    let mut any = false;
    for (a, b) in first.iter().zip(second) {
        any |= a.is_nan() | b.is_nan();
    }
    any
}

/// The first row from `next` on that is marked with NaN. `next` moves past it.
#[inline(always)]
fn next_marked(column: &[f64], next: &mut usize) -> Option<usize> {
    const RUN: usize = 32;
    while column[*next..].first_chunk::<RUN>().is_some_and(
        #[inline(always)]
        |run| !has_nan(run),
    ) {
        *next += RUN;
    }
    *next += column[*next..].iter().position(|value| value.is_nan())? + 1;
    Some(*next - 1)
}

impl<const N: usize> Courses<N> {
    fn own(&self, rows: Range<usize>) -> Range<usize> {
        rows.start - self.first_row..rows.end - self.first_row
    }

    /// Columns that lay a power of two apart would all compete for the same few lines of the cache.
    fn stride(&self) -> usize {
        self.levels.len().next_multiple_of(16) + 8
    }
}

impl<const N: usize, D: Coasting<N>> Coast<D> for Courses<N> {
    fn fill(&mut self, device: &D, first_row: usize, users: &[Own<D::User>]) {
        (self.first_row, self.levels, self.advanced_at) = (first_row, vec![0.0; users.len()], vec![0; users.len()]);
        (self.levels_before, self.wanted_kw) = (self.levels.clone(), self.levels.clone());
        let stride = self.stride();
        self.courses = vec![0.0; N * stride];
        for (row, user) in users.iter().enumerate() {
            let (level, course) = device.course(&user.0);
            (self.levels[row], self.wanted_kw[row]) = (level, device.wanted_kw(level, course));
            self.courses.chunks_mut(stride).zip(course).for_each(|(column, value)| column[row] = value);
        }
    }

    fn start_tick(&mut self, now: Time) {
        (self.ticks, self.now) = (self.ticks + 1, now);
        std::mem::swap(&mut self.levels, &mut self.levels_before);
    }

    fn advance(&mut self, device: &D, rows: Range<usize>, users: Drawing<D>) -> f64 {
        let (rows, stride, ticks, now) = (self.own(rows), self.stride(), self.ticks, self.now);
        let now_ns = now.nanos() as f64;
        let mut columns = self.courses.chunks_mut(stride).map(|column| &mut column[rows.clone()]);
        let courses: [_; N] = std::array::from_fn(|_| columns.next().expect("there are N columns"));
        let levels =
            (&mut self.levels[rows.clone()], &self.levels_before[rows.clone()], &mut self.wanted_kw[rows.clone()]);
        over_blocks(
            (levels, courses, &mut self.advanced_at[rows.clone()], users),
            #[inline(always)]
            |((levels, before, wanted_kw), mut courses, advanced_at, (users, loads)): Block<D, N>| {
                let count = levels.len();
                // NaN marks the users for whom coasting is not enough.
                let (wanted_kw, before) = (&mut wanted_kw[..count], &before[..count]);
                let (mut columns, loads) = ([&[][..]; N], &loads[..count]);
                for (column, course) in columns.iter_mut().zip(&courses) {
                    *column = &course[..count];
                }
                for row in 0..count {
                    let course = course_at(&columns, row);
                    let (level, is_quiet) = device.coast(before[row], course, now_ns, loads[row].0);
                    let quiet_kw = device.wanted_kw(level, course);
                    (levels[row], wanted_kw[row]) = (level, if is_quiet { quiet_kw } else { f64::NAN });
                }
                let mut next = 0;
                while let Some(row) = next_marked(wanted_kw, &mut next) {
                    let user = &mut users[row].0;
                    device.catch_up(user, before[row], ticks - 1 - advanced_at[row]);
                    device.advance(user, now, loads[row].0);
                    let (level, course) = device.course(user);
                    courses.iter_mut().zip(course).for_each(|(column, value)| column[row] = value);
                    (levels[row], advanced_at[row], wanted_kw[row]) = (level, ticks, device.wanted_kw(level, course));
                }
                sum(wanted_kw, wanted_kw, |wanted_kw, _| *wanted_kw)
            },
        )
    }

    fn set_targets(&self, device: &D, rows: Range<usize>, targets: &mut [TargetKw], prices: Prices) {
        let (first, stride, now_ns) = (self.own(rows).start, self.stride(), self.now.nanos() as f64);
        vectorised(
            #[inline(always)]
            move || {
                let count = targets.len();
                let (levels, mut columns) = (&self.levels[first..][..count], [&[][..]; N]);
                let wanted_kw = &self.wanted_kw[first..][..count];
                for (index, column) in columns.iter_mut().enumerate() {
                    *column = &self.courses[index * stride + first..][..count];
                }
                match prices {
                    Prices::Common(signal) => {
                        for (row, target) in targets.iter_mut().enumerate() {
                            let course = course_at(&columns, row);
                            target.0 = device.curbed_kw(wanted_kw[row], levels[row], course, now_ns, signal);
                        }
                    }
                    Prices::Each { prices, max_price } => {
                        for (row, price) in prices[..count].iter().enumerate() {
                            let (course, signal) = (course_at(&columns, row), Signal::new(price.0, max_price));
                            targets[row].0 = device.curbed_kw(wanted_kw[row], levels[row], course, now_ns, signal);
                        }
                    }
                }
            },
        );
    }

    fn caught_up(&self, device: &D, row: usize, user: &D::User) -> D::User {
        let (row, mut user) = (row - self.first_row, user.clone());
        device.catch_up(&mut user, self.levels[row], self.ticks - self.advanced_at[row]);
        user
    }
}
