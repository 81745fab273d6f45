//! Periods in which some users hear nothing.

use std::ops::Range;

use gridbit_engine::{Stream, Time};

use crate::users::Cohort;

#[derive(Clone, Debug)]
pub(crate) struct Outage {
    /// Bits that are due in this span are lost.
    pub(crate) span: Range<Time>,
    pub(crate) share: f64,
    pub(crate) buses: Range<usize>,
}

impl Outage {
    /// Calls `visit` with the row of each user of one group that it covers. The same stream picks the same users.
    pub(super) fn for_each_row(&self, cohorts: &[Cohort], mut stream: Stream, mut visit: impl FnMut(usize)) {
        let rows =
            || cohorts.iter().filter(|cohort| self.buses.contains(&cohort.bus)).flat_map(|cohort| cohort.rows.clone());
        let mut left = rows().count();
        // Rounded at random, so that many small groups add up to the right share.
        let mut wanted = (self.share * left as f64 + stream.unit()) as usize;
        for row in rows() {
            if stream.index(left) < wanted {
                visit(row);
                wanted -= 1;
            }
            left -= 1;
        }
    }
}
