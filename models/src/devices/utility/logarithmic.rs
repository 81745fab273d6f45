//! U(x) = weight ln(x + offset), so x(p) = weight / p - offset.

use super::Bounds;
use crate::check::{Allowed, PerUser, Sampler};
use crate::users::{Device, Population, Response, Signal};

pub(crate) struct Logarithmic;

#[derive(Clone, Copy)]
pub(crate) struct User {
    weight: f64,
    offset_kw: f64,
    bounds: Bounds,
}

impl Logarithmic {
    pub(crate) fn population(
        weight: &PerUser<f64>,
        offset_kw: &Option<PerUser<f64>>,
        bounds: impl Iterator<Item = Bounds>,
        sampler: &mut Sampler,
    ) -> Population {
        let weights = sampler.numbers("weight", weight, Allowed::POSITIVE);
        let offsets_kw = sampler.numbers_or("offset_kw", offset_kw, 1.0, Allowed::POSITIVE);
        let users = bounds.enumerate().map(|(user, bounds)| User {
            weight: weights[user],
            offset_kw: offsets_kw[user],
            bounds,
        });
        Population::steered(Self, users.collect())
    }
}

impl Device for Logarithmic {
    type User = User;

    #[inline(always)]
    fn target_kw(&self, user: &User, signal: Signal) -> f64 {
        user.bounds.clamp(user.weight / signal.price().abs() - user.offset_kw)
    }

    fn response(&self, user: &User, max_price: f64) -> Response {
        // x(p) is steepest where it meets the maximum.
        let reach_kw = user.bounds.max_kw + user.offset_kw;
        Response::continuous(reach_kw * reach_kw / user.weight, self.target_kw(user, Signal::new(max_price, max_price)))
    }

    fn choke_price(&self, user: &User) -> Option<f64> {
        Some(user.weight / (user.bounds.min_kw + user.offset_kw))
    }

    fn utility(&self, user: &User, load_kw: f64) -> Option<f64> {
        Some(user.weight * libm::log(load_kw + user.offset_kw))
    }
}

#[test]
fn draws_what_serves_it_best() {
    let bounds = Bounds { min_kw: 1.0, max_kw: 7.0 };
    let user = User { weight: 20.0, offset_kw: 1.0, bounds };
    assert_eq!(Logarithmic.choke_price(&user), Some(10.0));
    super::assert_rational(&Logarithmic, &user, bounds, 12.0);
}
