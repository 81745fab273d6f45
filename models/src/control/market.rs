//! The prices that maximise total utility within nested limits.
//!
//! Working from the leaves to the source, each limit takes the lowest price at which the users below it fit, given that
//! each of them pays at least the price of any tighter limit nearer to it.

use std::ops::Range;

use crate::feeder::{Feeder, PricedLoads};
use crate::users::Present;

/// Writes each site's price. `lowest_price` gives the one at which a limit in kW would hold.
pub(crate) fn clear_market(
    users: Present,
    feeder: &Feeder,
    prices: &mut [f64],
    mut lowest_price: impl FnMut(usize, &dyn PricedLoads) -> f64,
) {
    prices.fill(0.0);
    for (index, limit) in feeder.limits.iter().enumerate().rev() {
        let enough = lowest_price(index, &Paying { users, least_prices: prices });
        if enough > 0.0 {
            prices[limit.below.clone()].iter_mut().for_each(|price| *price = price.max(enough));
        }
    }
}

/// Users who pay at least their site's price.
struct Paying<'a> {
    users: Present<'a>,
    least_prices: &'a [f64],
}

impl PricedLoads for Paying<'_> {
    fn total_kw(&self, price: f64, sites: Range<usize>) -> f64 {
        self.users.at_prices(|site| price.max(self.least_prices[site])).total_kw(sites)
    }

    fn by_connection(&self, price: f64, connections_kw: &mut [f64]) {
        self.users.at_prices(|site| price.max(self.least_prices[site])).by_connection(connections_kw);
    }
}
