//! Who goes first: the allowance above which a device that jumps switches on.
//!
//! Each user has a rank, and ranks are spread evenly so that a step in the price switches only a few users. Need
//! counts too, but only as a factor: if it could cancel the rank, users in need would all switch at one price.

use gridbit_engine::vector::{larger, smaller};

use crate::check::Sampler;

/// However great their need, a group's thresholds are spread over at least this much of the allowance.
pub(super) const NARROWEST_SPREAD: f64 = 0.3;
/// No threshold lies above this.
pub(super) const WIDEST_SPREAD: f64 = 0.5;

/// One user's place in its group, from 0 (first) to 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rank(pub(super) f64);

impl Rank {
    /// A rank for each user: evenly spaced, in random order.
    pub(super) fn deal(sampler: &mut Sampler) -> Vec<Self> {
        let (count, mut stream) = (sampler.count(), sampler.stream("rank"));
        let offset = stream.unit();
        let mut ranks: Vec<Self> = (0..count).map(|user| Self((user as f64 + offset) / count as f64)).collect();
        stream.shuffle(&mut ranks);
        ranks
    }

    /// The rank for the next turn. Steps of the golden ratio visit all places evenly, so nobody is always last.
    pub(super) fn next(self) -> Self {
        Self((self.0 + std::f64::consts::GOLDEN_RATIO).fract())
    }

    /// A share from 0 to 1 that is even over any run of neighbouring ranks.
    pub(super) fn scattered(self) -> f64 {
        (self.0 * 10.0 * std::f64::consts::GOLDEN_RATIO).fract()
    }

    /// `ease` runs from 0, for a user in need, to 1, for one who can wait.
    #[inline(always)]
    pub(super) fn threshold(self, ease: f64) -> f64 {
        self.0 * (NARROWEST_SPREAD + (WIDEST_SPREAD - NARROWEST_SPREAD) * smaller(larger(ease, 0.0), 1.0))
    }
}
