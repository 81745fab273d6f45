//! The prices that maximise total utility within the limits of a tree.
//!
//! Working from the leaves to the source, each limit takes the lowest price at which the users below it fit, given that
//! each of them pays at least the price of any tighter limit nearer to it.

use hecs::World;

use crate::bisect::least_that;
use crate::feeder::Feeder;
use crate::users::Users;

/// Writes each site's price, where `room_kw` is what a limit leaves for steered users. Says whether all of them fit.
pub(crate) fn clear_market(
    (world, users, feeder): (&World, &Users, &Feeder),
    room_kw: impl Fn(usize) -> f64,
    (highest_price, halvings): (f64, u32),
    prices: &mut [f64],
) -> bool {
    prices.fill(0.0);
    let mut all_fit = true;
    for (index, limit) in feeder.limits.iter().enumerate().rev() {
        let room_kw = room_kw(index);
        let fits = |price: f64| users.demand_kw(world, limit.below.clone(), |site| price.max(prices[site])) <= room_kw;
        if fits(0.0) {
            continue;
        }
        let can_fit = fits(highest_price);
        all_fit &= can_fit;
        let enough = if can_fit { least_that(highest_price, halvings, fits) } else { highest_price };
        prices[limit.below.clone()].iter_mut().for_each(|price| *price = price.max(enough));
    }
    all_fit
}
