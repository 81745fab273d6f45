//! `Planner`: a benchmark that no real supplier has. At each tick it knows every user and the base load up to the
//! next tick, and sets the lowest prices that fit the limits, with no channel, meter or lag in between.

use gridbit_engine::Time;
use serde::Deserialize;

use crate::check::Checker;
use crate::control::{CodeSettings, ControlDesign, Controller, Link, Plant, Steering, clear_market};
use crate::feeder::Feeder;
use crate::protocol::{Description, Facts, Proof};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {}

#[derive(Default)]
struct Planner {
    max_price: f64,
    tick: Time,
    /// One for each limit in kW.
    prices: Vec<f64>,
    /// A zero for each connection point, since all users answer the price.
    settled_kw: Vec<f64>,
}

impl CodeSettings for Settings {
    fn build(self, _: &Facts, _: &mut Checker) -> Steering {
        let proof = Proof::none(
            "`Planner` is a benchmark with perfect knowledge, not a code that can be built",
            "where even it overloads, lower the load that cannot be controlled",
        );
        Steering::by(Planner::default(), Description::new("Planner", proof))
    }
}

impl Controller for Planner {
    fn link(&self) -> Link {
        Link::Direct
    }

    fn start(&mut self, design: &ControlDesign, feeder: &Feeder) {
        let (max_price, tick) = (design.worst_case.max_price, design.worst_case.tick);
        let settled_kw = vec![0.0; feeder.connection_count()];
        *self = Self { max_price, tick, prices: vec![max_price; feeder.limits.len()], settled_kw };
    }

    fn price(&self, limit: usize, _zone: usize) -> f64 {
        self.prices[limit]
    }

    fn price_count(&self) -> usize {
        self.prices.len()
    }

    fn dictate(&mut self, Plant { world, users, feeder, state, .. }: Plant, now: Time) {
        let (present, max_price) = (users.present(world), self.max_price);
        let least = present.at_prices(|_| max_price);
        state.start_trials(feeder, now..now + self.tick, &|loads_kw| least.by_connection(loads_kw));
        clear_market(present, feeder, &mut self.prices, |limit, loads| {
            state.lowest_price(feeder, limit, max_price, &self.settled_kw, loads)
        });
        users.dictate(world, &self.prices, now);
    }
}
