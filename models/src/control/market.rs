//! The prices that maximise total utility within nested limits.
//!
//! Working from the leaves to the source, each limit takes the lowest price at which the users below it fit, given that
//! each of them pays at least the price of any tighter limit nearer to it.

use gridbit_engine::least_that;

use crate::feeder::{Feeder, TrialLoads};
use crate::users::Present;

/// Writes each site's price, up to `highest_price` and found in so many `halvings`. `fits` says whether a limit in kW
/// would hold under some loads.
pub(crate) fn clear_market(
    users: Present,
    feeder: &Feeder,
    (highest_price, halvings): (f64, u32),
    prices: &mut [f64],
    mut fits: impl FnMut(usize, &dyn TrialLoads) -> bool,
) {
    prices.fill(0.0);
    for (index, limit) in feeder.limits.iter().enumerate().rev() {
        let mut fits_at = |price: f64| fits(index, &users.at_prices(|site| price.max(prices[site])));
        if !fits_at(0.0) {
            let enough = least_that(highest_price, halvings, fits_at);
            prices[limit.below.clone()].iter_mut().for_each(|price| *price = price.max(enough));
        }
    }
}
