//! What a load model must provide.

use std::ops::Range;

use gridbit_engine::{Time, least_that};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Appetite, Nameplate, Population, Urgency};
use crate::check::{Curve, Sampler};

/// The settings of one kind of user, as a scenario writes them.
///
/// The fields that every kind has (`count`, `name`, `at`, `lag`, `response_delay`, `joins`, `leaves`) are taken out
/// first. Derive `Deserialize` with `deny_unknown_fields`, so that a misspelt field is refused.
pub trait DeviceSettings: DeserializeOwned + 'static {
    /// How long after a bit arrives the device acts on it, unless the scenario says otherwise.
    const RESPONSE_DELAY: Time = Time::ZERO;

    /// Checks the settings and makes [`Sampler::count`] users.
    fn build(self, sampler: &mut Sampler) -> Population;
}

/// How the users of one group answer the price. `self` holds what they share.
pub trait Device: Send + Sync + 'static {
    /// One user's own parameters and state.
    type User: Clone + Send + Sync + 'static;

    /// Whether users have a state that [`advance`](Self::advance) moves on. Such users choose their power at each
    /// tick and hold it until the next, and no guarantee covers them.
    const HAS_STATE: bool = false;

    /// The power that the user asks for at this price. It must not rise with the price.
    fn target_kw(&self, user: &Self::User, signal: Signal) -> f64;

    /// The bounds on [`target_kw`](Self::target_kw) that codes and guarantees rely on.
    fn response(&self, user: &Self::User, max_price: f64) -> Response;

    /// The lowest price at which the user is always at its minimum. The largest is the default `max_price`.
    fn choke_price(&self, _user: &Self::User) -> Option<f64> {
        None
    }

    /// What `load_kw` is worth to the user, if [`target_kw`](Self::target_kw) maximises that less its cost.
    fn utility(&self, _user: &Self::User, _load_kw: f64) -> Option<f64> {
        None
    }

    /// How many phases the user draws on, if it cannot simply use all that its place has.
    fn phases(&self, _user: &Self::User) -> Option<usize> {
        None
    }

    /// A profile that demand follows: a user's target rises by at most [`Response::demand_scale`] times its rise.
    fn demand_kw(&self) -> Option<&Curve> {
        None
    }

    /// Reads the surroundings at `now`, before users are advanced or asked. It is called only for devices that have
    /// a state or a [`demand_kw`](Self::demand_kw).
    fn observe(&mut self, _now: Time) {}

    /// Moves the user's state on to `now`, over one tick in which it drew `drawn_kw`.
    fn advance(&self, _user: &mut Self::User, _now: Time, _drawn_kw: f64) {}

    /// What is installed, for a code that gives turns. Without one the bounds of [`response`](Self::response) serve.
    #[doc(hidden)]
    fn nameplate(&self, _user: &Self::User) -> Option<Nameplate> {
        None
    }

    /// What the user wants under a code that gives turns, if it has been heading for `present_kw`.
    #[doc(hidden)]
    #[inline(always)]
    fn appetite(&self, user: &Self::User, signal: Signal, _present_kw: f64) -> Appetite {
        let at = |price: f64| self.target_kw(user, Signal { price, ..signal });
        Appetite { least_kw: at(signal.max_price), most_kw: at(0.0), asked_kw: at(signal.price), resistance: 0.0 }
    }

    /// The most that the user can draw without exceeding `limit_kw`, or else the least that it can.
    #[doc(hidden)]
    #[inline(always)]
    fn at_most_kw(&self, user: &Self::User, signal: Signal, limit_kw: f64) -> f64 {
        if self.response(user, signal.max_price).jump_kw == 0.0 {
            return limit_kw;
        }
        // Its steps are known only through its answer to the price.
        let at = |price: f64| self.target_kw(user, Signal { price, ..signal });
        if at(0.0) <= limit_kw { at(0.0) } else { at(least_that(signal.max_price, 24, |price| at(price) <= limit_kw)) }
    }

    /// Its place in a queue for power. A device gives one for all its users at all times or for none, and needs a state.
    #[doc(hidden)]
    fn urgency(&self, _user: &Self::User) -> Option<Urgency> {
        None
    }

    /// Before the run: the cars that will need energy from this user, if it is there `during` that time.
    #[doc(hidden)]
    fn charging_needs(&self, _user: &Self::User, _during: Range<Time>) -> Vec<ChargingNeed> {
        Vec::new()
    }

    /// How well the user has been served so far.
    fn service(&self, _user: &Self::User) -> Service {
        Service::default()
    }

    /// The same, if the run ends `span` into a tick in which the user draws `drawn_kw`.
    fn service_after(&self, user: &Self::User, _span: Time, _drawn_kw: f64) -> Service {
        self.service(user)
    }
}

/// One visit of a car, as a schedule sees it.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct ChargingNeed {
    pub(crate) during: Range<Time>,
    /// What it needs, or else what it could store in that time with no limit on it.
    pub(crate) energy_kwh: f64,
    pub(crate) max_kw: f64,
    pub(crate) efficiency: f64,
}

/// The price as one user has decoded it.
#[derive(Clone, Copy, Debug)]
pub struct Signal {
    price: f64,
    max_price: f64,
}

impl Signal {
    /// `price` on a scale that ends at `max_price`.
    #[inline(always)]
    pub fn new(price: f64, max_price: f64) -> Self {
        Self { price, max_price }
    }

    /// From 0 to the supplier's `max_price`.
    #[inline(always)]
    pub fn price(self) -> f64 {
        self.price
    }

    /// 0 at the highest price and 1 at price 0.
    #[inline(always)]
    pub fn allowance(self) -> f64 {
        (self.max_price - self.price) * (1.0 / self.max_price)
    }
}

/// Bounds on one user's answer to the price, over the whole run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Response {
    /// The most that its power rises for each unit that the price falls; where it jumps, the mean.
    pub slope_kw: f64,
    /// The most that it draws at the highest price.
    pub floor_kw: f64,
    /// The least that it ever draws; negative if it feeds in.
    pub least_kw: f64,
    /// The largest jump in its power, or 0 if it answers continuously.
    pub jump_kw: f64,
    /// If it is locked out after a stop: the span over which users who were stopped together come back.
    pub returns_over: Option<Time>,
    /// See [`Device::demand_kw`].
    pub demand_scale: f64,
}

impl Response {
    /// A NaN would make every comparison of the proof false, and so pass for safety.
    pub(crate) fn is_bound(&self) -> bool {
        let is_size = |kw: f64| kw.is_finite() && kw >= 0.0;
        [self.slope_kw, self.jump_kw, self.demand_scale].into_iter().all(is_size)
            && (self.floor_kw + self.least_kw).is_finite()
    }

    /// A user who draws `floor_kw` at the highest price, and at most `slope_kw` more for each unit below it.
    pub fn continuous(slope_kw: f64, floor_kw: f64) -> Self {
        Self { slope_kw, floor_kw, least_kw: floor_kw, jump_kw: 0.0, returns_over: None, demand_scale: 0.0 }
    }
}

/// How well one user, or a group, was served. A measure that does not apply is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Service {
    /// The share of its need that was met, where that is not simply energy drawn over energy wanted. For a group,
    /// that of the worst-served user.
    pub served_share: Option<f64>,
    /// Energy that cars received.
    pub energy_delivered_kwh: Option<f64>,
    /// Energy that cars lacked when they left.
    pub energy_missing_kwh: Option<f64>,
    /// How often control stopped a car that still needed energy, as a mean over visits.
    pub pauses_per_visit: Option<f64>,
    /// The visits that this is a mean over.
    #[serde(skip)]
    pub(crate) visits: u64,
    /// Time outside the comfort band. For a group, the longest of any user.
    pub discomfort_s: Option<f64>,
    /// The greatest distance from the comfort band.
    pub discomfort_depth_k: Option<f64>,
    /// That distance, integrated over time. For a group, the sum.
    pub discomfort_kelvin_hours: Option<f64>,
}

impl Service {
    /// The service of two users, or two groups, taken together.
    #[must_use]
    pub(crate) fn and(self, other: Self) -> Self {
        let merge = |a: Option<f64>, b: Option<f64>, both: fn(f64, f64) -> f64| a.into_iter().chain(b).reduce(both);
        let sum = |a, b| a + b;
        let visits = self.visits + other.visits;
        let pauses = |it: Self| it.pauses_per_visit.unwrap_or(0.0) * it.visits as f64;
        Self {
            pauses_per_visit: (visits > 0).then(|| (pauses(self) + pauses(other)) / visits as f64),
            visits,
            served_share: merge(self.served_share, other.served_share, f64::min),
            energy_delivered_kwh: merge(self.energy_delivered_kwh, other.energy_delivered_kwh, sum),
            energy_missing_kwh: merge(self.energy_missing_kwh, other.energy_missing_kwh, sum),
            discomfort_s: merge(self.discomfort_s, other.discomfort_s, f64::max),
            discomfort_depth_k: merge(self.discomfort_depth_k, other.discomfort_depth_k, f64::max),
            discomfort_kelvin_hours: merge(self.discomfort_kelvin_hours, other.discomfort_kelvin_hours, sum),
        }
    }
}
