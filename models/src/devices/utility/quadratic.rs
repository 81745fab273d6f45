//! U(x) = -curvature (x - demand)^2 / 2, so x(p) = demand - p / curvature.

use gridbit_engine::Time;

use super::Bounds;
use crate::devices::{Device, Response, Signal};
use crate::settings::{PerUser, Raw};
use crate::users::Population;
use crate::{Allowed, Curve, Quantity, Sampler};

/// A user's demand is its own figure times the group's `factor`, which is 1 unless demand follows a profile.
pub(in crate::devices) struct Quadratic {
    profile_kw: Option<Curve>,
    factor: f64,
    /// The least and the greatest `factor` of the run.
    extremes: (f64, f64),
}

#[derive(Clone, Copy)]
pub(in crate::devices) struct User {
    demand: f64,
    slope_kw: f64,
    bounds: Bounds,
}

impl Quadratic {
    pub(in crate::devices) fn population(
        demand_kw: &Raw,
        demand_scale: &Option<PerUser<f64>>,
        curvature: &Option<PerUser<f64>>,
        bounds: impl Iterator<Item = Bounds>,
        sampler: &mut Sampler,
    ) -> Population {
        let profile_kw = (demand_kw.name() == Some("Profile"))
            .then(|| sampler.curve("demand_kw", demand_kw, Quantity::PowerKw, Allowed::NOT_NEGATIVE));
        let own = if profile_kw.is_some() { None } else { sampler.parse("demand_kw", demand_kw) };
        let demands = sampler.numbers_or("demand_kw", &own, 1.0, Allowed::NOT_NEGATIVE);
        let scales = sampler.numbers_or("demand_scale", demand_scale, 1.0, Allowed::NOT_NEGATIVE);
        let curvatures = sampler.numbers_or("curvature", curvature, 1.0, Allowed::POSITIVE);
        let users = bounds.enumerate().map(|(user, bounds)| User {
            demand: demands[user] * scales[user],
            slope_kw: 1.0 / curvatures[user],
            bounds,
        });
        let extremes = profile_kw.as_ref().map_or((1.0, 1.0), Curve::extremes);
        Population::steered(Self { profile_kw, factor: 1.0, extremes }, users.collect())
    }
}

impl User {
    #[inline(always)]
    fn load_kw(&self, factor: f64, price: f64) -> f64 {
        self.bounds.clamp(self.demand * factor - price * self.slope_kw)
    }
}

impl Device for Quadratic {
    type User = User;

    #[inline(always)]
    fn target_kw(&self, user: &User, signal: Signal) -> f64 {
        user.load_kw(self.factor, signal.price())
    }

    fn response(&self, user: &User, max_price: f64) -> Response {
        Response {
            least_kw: user.load_kw(self.extremes.0, max_price),
            demand_scale: user.demand,
            ..Response::continuous(user.slope_kw, user.load_kw(self.extremes.1, max_price))
        }
    }

    fn choke_price(&self, user: &User) -> Option<f64> {
        Some((user.demand * self.extremes.1 - user.bounds.min_kw) / user.slope_kw)
    }

    fn utility(&self, user: &User, load_kw: f64) -> Option<f64> {
        let shortfall_kw = user.demand * self.factor - load_kw;
        Some(-0.5 * shortfall_kw * shortfall_kw / user.slope_kw)
    }

    fn demand_kw(&self) -> Option<&Curve> {
        self.profile_kw.as_ref()
    }

    fn observe(&mut self, now: Time) {
        self.factor = self.profile_kw.as_ref().map_or(1.0, |profile_kw| profile_kw.at(now));
    }
}

#[test]
fn draws_what_serves_it_best() {
    let bounds = Bounds { min_kw: 1.0, max_kw: 8.0 };
    let device = Quadratic { profile_kw: None, factor: 1.0, extremes: (1.0, 1.0) };
    let user = User { demand: 10.0, slope_kw: 0.5, bounds };
    assert_eq!(device.choke_price(&user), Some(18.0));
    super::assert_rational(&device, &user, bounds, 20.0);
}
