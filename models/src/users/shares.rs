//! The served share of users whose device has no measure of its own: the energy drawn over the energy wanted.

use std::ops::Range;

use gridbit_engine::Time;
use gridbit_engine::vector::decay;

use super::columns::{Cohort, LoadKw, TargetKw};
use super::fleet::{Fleet, Rows};
use super::lag::Lags;

/// Integrating about doubles the cost of a user, so a larger group is sampled unless an expectation needs its shares.
const LARGEST_GROUP_ALWAYS_INTEGRATED: usize = 1000;

/// The others are sampled once in at least so many ticks, and about so often in a long run.
const SAMPLING: (u64, u64) = (32, 256);

/// One tick in each span, counted back from the last of `ticks`, so that even the shortest run has a sample. Its place
/// moves by the golden ratio from span to span, so that no pattern of the code's keeps in step with it.
pub(super) fn is_sampled(index: u64, ticks: u64) -> bool {
    let (span, ticks_left) = ((ticks / SAMPLING.1).max(SAMPLING.0), ticks - 1 - index);
    let place = ((ticks_left / span) as f64 * std::f64::consts::GOLDEN_RATIO).fract();
    ticks_left % span == (place * span as f64) as u64
}

/// One group's record.
pub(super) struct Shares {
    first_row: usize,
    /// Drawn and wanted: in kW x s if they are integrated, and else summed over the samples.
    sums: Vec<(f64, f64)>,
    /// What each user would draw at price 0, as of its latest entry.
    wanted_kw: Vec<f64>,
    /// Each user's load and target at its latest entry. Empty if the group is sampled.
    courses_kw: Vec<(f64, f64)>,
}

impl Shares {
    pub(super) fn new(first_row: usize, count: usize, must_integrate: bool) -> Self {
        let integrated = if must_integrate || count <= LARGEST_GROUP_ALWAYS_INTEGRATED { count } else { 0 };
        Self {
            first_row,
            sums: vec![(0.0, 0.0); count],
            wanted_kw: vec![0.0; count],
            courses_kw: vec![(0.0, 0.0); integrated],
        }
    }

    pub(super) fn is_integrated(&self) -> bool {
        !self.courses_kw.is_empty()
    }

    /// Adds the span since the last entry of each cohort that has new targets, and notes its course from now on.
    pub(super) fn integrate(&mut self, fleet: &dyn Fleet, rows: Rows, lags: &Lags, cohorts: &mut [Cohort], now: Time) {
        let Rows { world, table, .. } = rows;
        let (loads, targets) = (table.column::<LoadKw>(world), table.column::<TargetKw>(world));
        // On a feeder with a cohort at each bus, neighbours are alike and are entered together.
        let (mut entered, mut last_lag) = (0..0, (f64::NAN, f64::NAN, 0.0));
        for cohort in cohorts.iter_mut().filter(|cohort| cohort.has_new_targets) {
            cohort.has_new_targets = false;
            let span_s = (now - std::mem::replace(&mut cohort.entered_at, now)).secs();
            for row in cohort.rows.clone() {
                let user = row - self.first_row;
                let rate_per_s = lags.rates_per_s[user];
                let (load_kw, target_kw) =
                    std::mem::replace(&mut self.courses_kw[user], (loads[row].0, targets[row].0));
                if load_kw != target_kw && (rate_per_s, span_s) != (last_lag.0, last_lag.1) {
                    last_lag = (rate_per_s, span_s, (1.0 - decay(rate_per_s * span_s)) / rate_per_s);
                }
                let lagging_s = if load_kw == target_kw { 0.0 } else { last_lag.2 };
                self.sums[user].0 += target_kw * span_s + (load_kw - target_kw) * lagging_s;
                self.sums[user].1 += self.wanted_kw[user] * span_s;
            }
            if entered.end != cohort.rows.start {
                self.note_wanted(fleet, rows, std::mem::replace(&mut entered, cohort.rows.clone()));
            }
            entered.end = cohort.rows.end;
        }
        self.note_wanted(fleet, rows, entered);
    }

    fn note_wanted(&mut self, fleet: &dyn Fleet, rows: Rows, users: Range<usize>) {
        if !users.is_empty() {
            fleet.wanted_by_user(rows, users.clone(), &mut self.wanted_kw[users.start - self.first_row..]);
        }
    }

    /// Adds the present tick.
    pub(super) fn sample(&mut self, fleet: &dyn Fleet, rows: Rows) {
        self.note_wanted(fleet, rows, self.first_row..self.first_row + self.sums.len());
        let loads = rows.table.column::<LoadKw>(rows.world);
        for ((sums, load), wanted_kw) in self.sums.iter_mut().zip(&loads[self.first_row..]).zip(&self.wanted_kw) {
            *sums = (sums.0 + load.0, sums.1 + wanted_kw);
        }
    }

    /// `None` if the user never wanted anything.
    pub(super) fn of(&self, row: usize) -> Option<f64> {
        let (drawn, wanted) = self.sums[row - self.first_row];
        (wanted > 0.0).then(|| (drawn / wanted).clamp(0.0, 1.0))
    }
}
