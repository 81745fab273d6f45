//! One entry of a scenario's `users`, checked and drawn.

use gridbit_engine::{Streams, Time};

use super::{Fleet, Nameplate, Permit, Response};
use crate::check::Curve;
use crate::feeder::{Extent, Place};

/// Controlled users of one kind, checked and drawn but not yet spawned.
pub struct Group {
    /// Its place in the scenario's `users`.
    pub(crate) entry: usize,
    pub(crate) name: String,
    pub(crate) fleet: Box<dyn Fleet>,
    pub(crate) places: Vec<Place>,
    pub(crate) extent: Extent,
    pub(crate) lags: Vec<Time>,
    /// From a bit being sent to the user acting on it, without jitter.
    pub(crate) latencies: Vec<Time>,
    /// When each user joins and leaves, in whole ticks. Empty if all are there throughout.
    pub(crate) stays: Vec<(Time, Time)>,
    pub(crate) noise: Streams,
    /// Each user's turn. Empty unless the code gives turns.
    pub(crate) permits: Vec<Permit>,
}

impl Group {
    /// Its `name`, or else its kind and place in the scenario.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its place in the scenario's `users`.
    pub fn entry(&self) -> usize {
        self.entry
    }

    /// How many users it has.
    pub fn count(&self) -> usize {
        self.lags.len()
    }

    /// Its `count` or its homes.
    pub fn extent(&self) -> Extent {
        self.extent
    }

    pub(crate) fn place_of(&self, user: usize) -> Place {
        self.places[user % self.places.len()]
    }

    pub(crate) fn most_kw(&self, user: usize, max_price: f64) -> f64 {
        self.fleet.most_kw(user, max_price)
    }

    pub(crate) fn response(&self, user: usize, max_price: f64) -> Response {
        self.fleet.response(user, max_price)
    }

    /// What is installed, and whether the device says so itself or is simple enough for that to follow.
    pub(crate) fn nameplate(&self, user: usize, max_price: f64) -> (Nameplate, bool) {
        match self.fleet.nameplate(user) {
            Some(nameplate) => (nameplate, true),
            None => {
                let start_kw = self.response(user, max_price).jump_kw;
                let most_kw = self.most_kw(user, max_price).max(start_kw);
                (Nameplate { start_kw, most_kw, ..Nameplate::default() }, !self.has_state())
            }
        }
    }

    pub(crate) fn choke_price(&self) -> Option<f64> {
        self.fleet.choke_price()
    }

    pub(crate) fn has_state(&self) -> bool {
        self.fleet.has_state()
    }

    pub(crate) fn demand_kw(&self) -> Option<&Curve> {
        self.fleet.demand_kw()
    }
}
