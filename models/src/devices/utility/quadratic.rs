//! U(x) = -curvature (x - demand)^2 / 2, so x(p) = demand - p / curvature.

use std::marker::PhantomData;

use gridbit_engine::Time;
use gridbit_input::settings::Raw;

use super::Bounds;
use crate::check::{Allowed, Curve, PerUser, Quantity, Sampler};
use crate::users::{Device, Population, Response, Signal};

/// A user's demand is its own figure times the group's `factor`, which is 1 unless demand follows a profile.
pub(crate) struct Quadratic<S> {
    profile_kw: Option<Curve>,
    factor: f64,
    /// The least and the greatest `factor` of the run.
    extremes: (f64, f64),
    common: Shape,
    users: PhantomData<S>,
}

#[derive(Clone, Copy)]
pub(crate) struct User<S> {
    demand: f64,
    shape: S,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Shape {
    slope_kw: f64,
    bounds: Bounds,
}

/// Stands for the group's shape where all users have the same, which leaves a quarter as much to read each tick.
#[derive(Clone, Copy)]
struct Common;

pub(crate) trait OwnOrCommon: Copy + Send + Sync + 'static {
    fn or(self, common: Shape) -> Shape;
}

impl OwnOrCommon for Shape {
    #[inline(always)]
    fn or(self, _: Shape) -> Shape {
        self
    }
}

impl OwnOrCommon for Common {
    #[inline(always)]
    fn or(self, common: Shape) -> Shape {
        common
    }
}

impl Quadratic<Shape> {
    pub(crate) fn population(
        demand_kw: &Raw,
        demand_scale: &Option<PerUser<f64>>,
        curvature: &Option<PerUser<f64>>,
        bounds: impl Iterator<Item = Bounds> + Clone,
        sampler: &mut Sampler,
    ) -> Population {
        let profile_kw = (demand_kw.name() == Some("Profile"))
            .then(|| sampler.curve("demand_kw", demand_kw, Quantity::PowerKw, Allowed::NOT_NEGATIVE));
        let own = if profile_kw.is_some() { None } else { sampler.parse("demand_kw", demand_kw) };
        let demands = sampler.numbers_or("demand_kw", &own, 1.0, Allowed::NOT_NEGATIVE);
        let scales = sampler.numbers_or("demand_scale", demand_scale, 1.0, Allowed::NOT_NEGATIVE);
        let curvatures = sampler.numbers_or("curvature", curvature, 1.0, Allowed::POSITIVE);
        let demands = demands.iter().zip(&scales).map(|(demand, scale)| demand * scale);
        let shapes = bounds.zip(&curvatures).map(|(bounds, curvature)| Shape { slope_kw: 1.0 / curvature, bounds });
        let first =
            shapes.clone().next().unwrap_or(Shape { slope_kw: 1.0, bounds: Bounds { min_kw: 0.0, max_kw: 0.0 } });
        if shapes.clone().all(|shape| shape == first) {
            Population::steered(
                Quadratic::new(profile_kw, first),
                demands.map(|demand| User { demand, shape: Common }).collect(),
            )
        } else {
            Population::steered(
                Self::new(profile_kw, first),
                demands.zip(shapes).map(|(demand, shape)| User { demand, shape }).collect(),
            )
        }
    }
}

impl<S: OwnOrCommon> Quadratic<S> {
    fn new(profile_kw: Option<Curve>, common: Shape) -> Self {
        let extremes = profile_kw.as_ref().map_or((1.0, 1.0), Curve::extremes);
        Self { profile_kw, factor: 1.0, extremes, common, users: PhantomData }
    }

    #[inline(always)]
    fn load_kw(&self, user: &User<S>, factor: f64, price: f64) -> f64 {
        let Shape { slope_kw, bounds } = user.shape.or(self.common);
        bounds.clamp(user.demand * factor - price * slope_kw)
    }
}

impl<S: OwnOrCommon> Device for Quadratic<S> {
    type User = User<S>;

    #[inline(always)]
    fn target_kw(&self, user: &User<S>, signal: Signal) -> f64 {
        self.load_kw(user, self.factor, signal.price())
    }

    fn response(&self, user: &User<S>, max_price: f64) -> Response {
        Response {
            least_kw: self.load_kw(user, self.extremes.0, max_price),
            demand_scale: user.demand,
            ..Response::continuous(user.shape.or(self.common).slope_kw, self.load_kw(user, self.extremes.1, max_price))
        }
    }

    fn choke_price(&self, user: &User<S>) -> Option<f64> {
        let Shape { slope_kw, bounds } = user.shape.or(self.common);
        Some((user.demand * self.extremes.1 - bounds.min_kw) / slope_kw)
    }

    fn utility(&self, user: &User<S>, load_kw: f64) -> Option<f64> {
        let shortfall_kw = user.demand * self.factor - load_kw;
        Some(-0.5 * shortfall_kw * shortfall_kw / user.shape.or(self.common).slope_kw)
    }

    fn demand_kw(&self) -> Option<&Curve> {
        self.profile_kw.as_ref()
    }

    fn observe(&mut self, now: Time) {
        self.factor = self.profile_kw.as_ref().map_or(1.0, |profile_kw| profile_kw.at(now));
    }
}

#[test]
fn draws_what_serves_it_best_with_a_shape_of_its_own_or_the_groups() {
    let shape = Shape { slope_kw: 0.5, bounds: Bounds { min_kw: 1.0, max_kw: 8.0 } };
    let (device, user) = (Quadratic::new(None, Shape { slope_kw: 9.0, ..shape }), User { demand: 10.0, shape });
    assert_eq!(device.choke_price(&user), Some(18.0));
    super::assert_rational(&device, &user, shape.bounds, 20.0);
    super::assert_rational(&Quadratic::new(None, shape), &User { demand: 10.0, shape: Common }, shape.bounds, 20.0);
}
