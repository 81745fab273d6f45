//! The utilities of flexible users. Each draws x(p) = clamp(the inverse of U' at p, min, max).

mod logarithmic;
mod quadratic;
mod tabulated;

use gridbit_engine::vector::{larger, smaller};
pub(super) use logarithmic::Logarithmic;
pub(super) use quadratic::Quadratic;
pub(super) use tabulated::Tabulated;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bounds {
    pub(super) min_kw: f64,
    pub(super) max_kw: f64,
}

impl Bounds {
    #[inline(always)]
    fn clamp(self, load_kw: f64) -> f64 {
        smaller(larger(load_kw, self.min_kw), self.max_kw)
    }
}

#[cfg(test)]
/// Asserts that `user` draws what maximises its utility less its cost, and keeps to its declared slope.
fn assert_rational<D: crate::users::Device>(device: &D, user: &D::User, bounds: Bounds, max_price: f64) {
    let target_kw = |price| device.target_kw(user, crate::users::Signal::new(price, max_price));
    let slope_kw = device.response(user, max_price).slope_kw;
    for price in (0..100).map(|step| max_price * f64::from(step) / 100.0) {
        let surplus = |load_kw| device.utility(user, load_kw).unwrap() - price * load_kw;
        for share in (0..=50).map(|step| f64::from(step) / 50.0) {
            let other_kw = bounds.min_kw + share * (bounds.max_kw - bounds.min_kw);
            assert!(surplus(other_kw) <= surplus(target_kw(price)) + 1e-9, "{other_kw} kW is better at {price}");
        }
        let rise_kw = target_kw(price) - target_kw(price + max_price / 100.0);
        assert!((0.0..=slope_kw * max_price / 100.0 + 1e-9).contains(&rise_kw), "too steep at {price}");
    }
}
