//! x(p) from a table of price against kW: straight lines between its points, and level beyond its ends.

use super::Bounds;
use crate::check::{Allowed, PerUser, Sampler};
use crate::users::{Device, Population, Response, Signal};

pub(crate) struct Tabulated {
    /// Price and kW, with prices rising and kW never rising.
    points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy)]
pub(crate) struct User {
    scale: f64,
    bounds: Bounds,
}

impl Tabulated {
    pub(crate) fn population(
        points: &[(f64, f64)],
        scale: &Option<PerUser<f64>>,
        bounds: impl Iterator<Item = Bounds>,
        sampler: &mut Sampler,
    ) -> Population {
        let mut checked: Vec<(f64, f64)> = Vec::new();
        for (index, &(price, load_kw)) in points.iter().enumerate() {
            let field = format!("points.{index}");
            let [price, load_kw] = [price, load_kw].map(|value| sampler.number(&field, value, Allowed::NOT_NEGATIVE));
            match checked.last() {
                Some(last) if price < last.0 + 1e-12 => {
                    sampler.refuse(&field, "the price is not above the one before", "list (price, kW) by rising price");
                }
                Some(last) if load_kw > last.1 => {
                    sampler.refuse(
                        &field,
                        "the load rises with the price",
                        "list (price, kW) with kW level or falling",
                    );
                }
                _ => checked.push((price, load_kw)),
            }
        }
        if points.len() < 2 {
            sampler.refuse("points", "a table needs two points or more", "write, say, [(0, 11), (10, 0)]");
            checked = vec![(0.0, 0.0)];
        }
        let scales = sampler.numbers_or("scale", scale, 1.0, Allowed::POSITIVE);
        let users = bounds.zip(scales).map(|(bounds, scale)| User { scale, bounds });
        Population::steered(Self { points: checked }, users.collect())
    }

    fn lines(&self) -> impl Iterator<Item = ((f64, f64), (f64, f64))> {
        self.points.windows(2).map(|pair| (pair[0], pair[1]))
    }
}

impl Device for Tabulated {
    type User = User;

    fn target_kw(&self, user: &User, signal: Signal) -> f64 {
        let next = self.points.partition_point(|point| point.0 <= signal.price());
        let (price, load_kw) = self.points[next.saturating_sub(1)];
        let fall_kw = match self.points.get(next) {
            Some(&(next_price, next_kw)) if next > 0 => {
                (load_kw - next_kw) * (signal.price() - price) / (next_price - price)
            }
            _ => 0.0,
        };
        user.bounds.clamp(user.scale * (load_kw - fall_kw))
    }

    fn response(&self, user: &User, max_price: f64) -> Response {
        let steepest = self.lines().map(|(from, to)| (from.1 - to.1) / (to.0 - from.0)).fold(0.0, f64::max);
        Response::continuous(user.scale * steepest, self.target_kw(user, Signal::new(max_price, max_price)))
    }

    fn choke_price(&self, user: &User) -> Option<f64> {
        let min_kw = user.bounds.min_kw / user.scale;
        let last_fall = self.lines().filter(|(from, to)| from.1 > to.1 && from.1 > min_kw).last();
        Some(
            last_fall
                .map_or(0.0, |(from, to)| from.0 + (to.0 - from.0) * (from.1 - to.1.max(min_kw)) / (from.1 - to.1)),
        )
    }

    /// The area under price against kW, from the table's last point up to `load_kw`.
    fn utility(&self, user: &User, load_kw: f64) -> Option<f64> {
        let table_kw = load_kw / user.scale;
        let areas = self.lines().filter(|(from, to)| from.1 > to.1).map(|(from, to)| {
            let width_kw = table_kw.clamp(to.1, from.1) - to.1;
            width_kw * (to.0 - 0.5 * (to.0 - from.0) * width_kw / (from.1 - to.1))
        });
        Some(user.scale * areas.sum::<f64>())
    }
}

#[test]
fn draws_what_serves_it_best() {
    let device = Tabulated { points: vec![(1.0, 5.0), (2.0, 2.0), (4.0, 2.0), (8.0, 0.0)] };
    let bounds = Bounds { min_kw: 1.0, max_kw: 10.0 };
    let user = User { scale: 2.0, bounds };
    assert_eq!(
        [0.0, 1.5, 3.0, 6.0, 9.0].map(|price| device.target_kw(&user, Signal::new(price, 9.0))),
        [10.0, 7.0, 4.0, 2.0, 1.0]
    );
    assert_eq!(device.choke_price(&user), Some(7.0));
    super::assert_rational(&device, &user, bounds, 9.0);
}
