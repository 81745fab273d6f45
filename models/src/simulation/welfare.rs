//! The users' total utility, the dual bound on it, and the exact optimum.

use serde::Serialize;

use super::grid::{Control, Grid};
use crate::optimum::clear_market;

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

impl Grid {
    fn room_kw(&self, limit: usize) -> f64 {
        self.conditions.capacities_kw[limit] - self.conditions.unsteered_kw[limit]
    }

    /// `None` if a user has no utility, nobody is steered, or one price stands for several limits.
    pub(super) fn objectives(&self) -> Option<Objectives> {
        let has_price_for_each_limit = match self.control {
            Control::Broadcast { .. } => self.brief.exposure.metering.zones == self.feeder.limits.len(),
            Control::Uncontrolled => false,
            Control::Planner { .. } => true,
        };
        if !has_price_for_each_limit || self.users.cohorts.is_empty() || self.network.is_some() {
            return None;
        }
        let primal = self.users.utility(&self.world, None)?;
        // A limit's multiplier is its price less the one above it, and cannot be negative.
        let mut prices: Vec<f64> = (0..self.feeder.limits.len()).map(|site| self.price_at(site)).collect();
        let has_source_limit = self.feeder.has_source_limit();
        if !has_source_limit {
            prices[0] = 0.0;
        }
        self.feeder.inherit(&mut prices, f64::max);
        let slack_terms =
            self.feeder.limits.iter().enumerate().skip(usize::from(!has_source_limit)).map(|(index, limit)| {
                let multiplier = prices[index] - if index == 0 { 0.0 } else { prices[limit.parent] };
                multiplier
                    * (self.room_kw(index)
                        - self.users.demand_kw(&self.world, limit.below.clone(), |site| prices[site]))
            });
        Some(Objectives { primal, dual: self.users.utility(&self.world, Some(&prices))? + slack_terms.sum::<f64>() })
    }

    /// `None` if a user has no utility, the users' minimums do not fit, or the feeder is an AC one.
    pub(super) fn optimum(&self) -> Option<Optimum> {
        self.users.cohorts.first().filter(|_| self.network.is_none()).and(self.users.utility(&self.world, None))?;
        let mut prices = vec![0.0; self.feeder.limits.len()];
        // The optimum is not bound by a `max_price` that is too low.
        let highest_price = self.brief.exposure.price_that_stops_all() * (1.0 + 1e-9);
        let market = (&self.world, &self.users, &self.feeder);
        clear_market(market, |limit| self.room_kw(limit), (highest_price, 52), &mut prices).then_some(())?;
        let steered_kw = self.users.demand_kw(&self.world, 0..prices.len(), |site| prices[site]);
        let utility = self.users.utility(&self.world, Some(&prices))?;
        Some(Optimum { price: prices[0], load_kw: steered_kw + self.conditions.unsteered_kw[0], utility })
    }
}
