//! The users' total utility, the dual bound on it, and the exact optimum.

use serde::Serialize;

use super::Simulation;
use crate::control::clear_market;
use crate::feeder::lowest_fitting_price;

/// The optimum's prices are found to the last bit.
const HALVINGS: u32 = 52;

/// The two objectives of the paper's problem. The optimum lies between them whenever the limits hold.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Objectives {
    /// The users' total utility at their present loads.
    pub primal: f64,
    /// D(price), the most that they could have at the present prices.
    pub dual: f64,
}

/// The best that any scheme could do at the last tick.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// The price at the source.
    pub price: f64,
    /// The load at the source, base load included.
    pub load_kw: f64,
    /// The users' total utility.
    pub utility: f64,
}

impl Simulation {
    /// The users' total utility, if this is the paper's problem: all have a utility, and every limit is a sum of loads.
    fn primal(&self) -> Option<f64> {
        let is_linear = self.feeder.summed_limits().len() == self.feeder.limit_count();
        (is_linear && !self.users.cohorts.is_empty()).then(|| self.users.present(&self.world).utility(None))?
    }

    /// The primal and dual objectives at the latest tick, unless one price stands for several limits. This visits every user.
    pub fn objectives(&self) -> Option<Objectives> {
        let (feeder, users) = (&self.feeder, self.users.present(&self.world));
        let has_price_for_each_limit = self.controls.controller(&self.world)[0].price_count() == feeder.limit_count();
        let primal = has_price_for_each_limit.then(|| self.primal())??;
        // A limit's multiplier is its price less the one above it, and cannot be negative.
        let first_limit = usize::from(!feeder.has_source_limit());
        let price = |site| if site < first_limit { 0.0 } else { self.limit(site).price };
        let mut prices: Vec<f64> = (0..feeder.limits.len()).map(price).collect();
        feeder.inherit(&mut prices, f64::max);
        let demand = users.at_prices(|site| prices[site]);
        let slack_terms = feeder.limits.iter().enumerate().skip(first_limit).map(|(index, limit)| {
            let multiplier = prices[index] - if index == 0 { 0.0 } else { prices[limit.parent] };
            multiplier * (self.state.conditions.available_kw(index) - demand.total_kw(limit.below.clone()))
        });
        Some(Objectives { primal, dual: users.utility(Some(&prices))? + slack_terms.sum::<f64>() })
    }

    /// `None` also if the users' minimums do not fit.
    pub(super) fn optimum(&self) -> Option<Optimum> {
        self.primal()?;
        let (feeder, users, conditions) = (&self.feeder, self.users.present(&self.world), &self.state.conditions);
        let below = |limit: usize| feeder.limits[limit].below.clone();
        let fits = |limit: usize, load_kw: f64| load_kw <= conditions.available_kw(limit);
        // The optimum is not bound by a `max_price` that is too low.
        let highest_price = self.design.worst_case.price_that_stops_all() * (1.0 + 1e-9);
        let mut prices = vec![0.0; feeder.limits.len()];
        clear_market(users, feeder, &mut prices, |limit, loads| {
            lowest_fitting_price(highest_price, HALVINGS, |price| fits(limit, loads.total_kw(price, below(limit))))
        });
        let demand = users.at_prices(|site| prices[site]);
        let holds = |limit: usize| prices[limit] < highest_price || fits(limit, demand.total_kw(below(limit)));
        (0..prices.len()).all(holds).then_some(())?;
        let load_kw = demand.total_kw(0..prices.len()) + conditions.uncontrolled_kw[0];
        Some(Optimum { price: prices[0], load_kw, utility: users.utility(Some(&prices))? })
    }
}
