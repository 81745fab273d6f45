//! The controlled load, as a feeder sees it.

use std::ops::{AddAssign, Range};

use gridbit_engine::{Time, least_that};

/// What controlled users draw.
pub(crate) trait Loads {
    /// Writes each site's sums.
    fn by_site(&self, now: Time, sites: &mut [LoadSums]);

    /// Writes each connection point's load.
    fn by_connection(&self, now: Time, connections_kw: &mut [f64]);
}

/// What they would draw at any price.
pub(crate) trait PricedLoads {
    fn total_kw(&self, price: f64, sites: Range<usize>) -> f64;

    fn by_connection(&self, price: f64, connections_kw: &mut [f64]);
}

/// The lowest price up to `highest` that `fits`, found in so many `halvings`.
pub(crate) fn lowest_fitting_price(highest: f64, halvings: u32, fits: impl Fn(f64) -> bool) -> f64 {
    if fits(0.0) { 0.0 } else { least_that(highest, halvings, fits) }
}

/// Sums over users.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LoadSums {
    pub(crate) load_kw: f64,
    /// Each user's load or target, whichever is higher: the total cannot exceed this until a target changes.
    pub(crate) high_kw: f64,
    /// The same for whichever is lower.
    pub(crate) low_kw: f64,
    /// Whether some of `load_kw` belongs to an earlier instant and has moved since.
    pub(crate) is_stale: bool,
}

impl LoadSums {
    /// Of users who are all at their targets.
    #[inline]
    pub(crate) fn settled(load_kw: f64) -> Self {
        Self { load_kw, high_kw: load_kw, low_kw: load_kw, is_stale: false }
    }
}

impl AddAssign for LoadSums {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.load_kw += other.load_kw;
        self.high_kw += other.high_kw;
        self.low_kw += other.low_kw;
        self.is_stale |= other.is_stale;
    }
}

/// The users of one area at a tick.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AreaLoad {
    pub(crate) drawn_kw: f64,
    /// What they would draw at price 0.
    pub(crate) wanted_kw: f64,
    /// How much more that is, for those who have power.
    pub(crate) unmet_kw: f64,
}

/// Bounds on the users of one connection point or area, over the whole run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Demand {
    pub(crate) slope_kw: f64,
    pub(crate) most_kw: f64,
    /// The most that any one of them draws.
    pub(crate) largest_kw: f64,
}
