//! `LeastLaxity`: a baseline with two-way messages and no channel. At each tick everyone has its floor; then heat, the
//! least comfortable first, and cars, the one with least time to spare first, each get the most that still fits every
//! limit. Other users share what is left at the lowest prices that fit.

use std::ops::Range;

use gridbit_engine::Time;
use serde::Deserialize;

use crate::check::Checker;
use crate::control::{CodeSettings, ControlDesign, Controller, Link, Plant, Steering, clear_market};
use crate::feeder::{Feeder, FeederState, TrialLoads};
use crate::metering::Zones;
use crate::protocol::{Description, Facts, Proof};
use crate::users::{Group, Request};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {}

#[derive(Default)]
struct LeastLaxity {
    max_price: f64,
    tick: Time,
    /// One for each limit in kW, for the users who are not ranked.
    prices: Vec<f64>,
    requests: Vec<Request>,
}

impl CodeSettings for Settings {
    fn build(self, _: &Facts, _: &mut Checker) -> Steering {
        let proof = Proof::none(
            "`LeastLaxity` is a benchmark that knows every user's need and messages each at once, with no channel",
            "where even it overloads, lower the load that cannot be controlled",
        );
        Steering::by(LeastLaxity::default(), Description::new("LeastLaxity", proof))
    }
}

impl Controller for LeastLaxity {
    fn link(&self) -> Link {
        Link::Direct
    }

    fn design(&mut self, _: &mut ControlDesign, groups: &mut [Group], _: &Feeder, _: Zones, _: &mut Checker) {
        groups.iter_mut().for_each(|group| group.fleet.rank_if_able());
    }

    fn start(&mut self, design: &ControlDesign, feeder: &Feeder) {
        let (max_price, tick) = (design.worst_case.max_price, design.worst_case.tick);
        *self = Self { max_price, tick, prices: vec![max_price; feeder.limits.len()], requests: Vec::new() };
    }

    fn price(&self, limit: usize, _zone: usize) -> f64 {
        self.prices[limit]
    }

    fn price_count(&self) -> usize {
        self.prices.len()
    }

    fn dictate(&mut self, Plant { world, users, feeder, state }: Plant, now: Time) {
        let Self { max_price, tick, ref mut prices, ref mut requests } = *self;
        let present = users.present(world);
        users.list_requests(world, now + tick, requests);
        let others = Plan::of(feeder, &present.at_prices(|_| max_price));
        let mut plan = Plan::giving(feeder, requests);
        let halvings = state.start_trials(feeder, now..now + tick, &Together(&plan, &others));

        let mut queue: Vec<_> = requests.iter_mut().filter_map(|request| Some((request.urgency?, request))).collect();
        queue.retain(|(_, request)| request.most_kw > request.given_kw);
        let mut ample = plan.clone();
        queue.iter().for_each(|(_, request)| ample.add(request, request.most_kw - request.given_kw));
        // One trial for all saves a power flow for each.
        if (0..feeder.limits.len()).all(|limit| state.fits(feeder, limit, &Together(&ample, &others))) {
            queue.drain(..).for_each(|(_, request)| request.given_kw = request.most_kw);
            plan = ample;
        }

        queue.sort_by(|a, b| a.0.order(&b.0));
        // Load is only added, so a rise that was refused at a place need not be tried there again.
        let mut refused_kw = vec![f64::INFINITY; feeder.connection_count()];
        for (_, request) in queue {
            let refused_kw = &mut refused_kw[request.connection];
            let mut fits = |power_kw: f64| {
                let rise_kw = power_kw - request.given_kw;
                let fits = rise_kw < *refused_kw && plan.has_room(request, rise_kw, &others, feeder, state);
                if !fits {
                    *refused_kw = refused_kw.min(rise_kw);
                }
                fits
            };
            let power_kw =
                if fits(request.most_kw) { request.most_kw } else { users.highest_step_kw(world, request, &mut fits) };
            plan.add(request, power_kw - request.given_kw);
            request.given_kw = power_kw;
        }

        clear_market(present, feeder, (max_price, halvings), prices, |limit, loads| {
            state.fits(feeder, limit, &Together(&plan, loads))
        });
        users.dictate(world, prices, now);
        users.grant(world, requests, now + tick);
    }
}

/// Loads that are already settled.
#[derive(Clone)]
struct Plan {
    sites_kw: Vec<f64>,
    connections_kw: Vec<f64>,
}

impl Plan {
    fn of(feeder: &Feeder, loads: &dyn TrialLoads) -> Self {
        let mut connections_kw = vec![0.0; feeder.connection_count()];
        loads.by_connection(&mut connections_kw);
        Self { sites_kw: (0..feeder.limits.len()).map(|site| loads.total_kw(site..site + 1)).collect(), connections_kw }
    }

    fn giving(feeder: &Feeder, requests: &[Request]) -> Self {
        let (sites_kw, connections_kw) = (vec![0.0; feeder.limits.len()], vec![0.0; feeder.connection_count()]);
        let mut plan = Self { sites_kw, connections_kw };
        requests.iter().for_each(|request| plan.add(request, request.given_kw));
        plan
    }

    fn add(&mut self, request: &Request, rise_kw: f64) {
        self.sites_kw[request.site] += rise_kw;
        self.connections_kw[request.connection] += rise_kw;
    }

    /// Whether every limit that carries the user would hold if it drew `rise_kw` more.
    fn has_room(
        &mut self,
        request: &Request,
        rise_kw: f64,
        others: &Self,
        feeder: &Feeder,
        state: &mut FeederState,
    ) -> bool {
        let before_kw = (self.sites_kw[request.site], self.connections_kw[request.connection]);
        self.add(request, rise_kw);
        let upstream = |&limit: &usize| (limit > 0).then(|| feeder.limits[limit].parent);
        let fits = std::iter::successors(Some(request.site), upstream)
            .all(|limit| state.fits(feeder, limit, &Together(self, others)));
        (self.sites_kw[request.site], self.connections_kw[request.connection]) = before_kw;
        fits
    }
}

impl TrialLoads for Plan {
    fn total_kw(&self, sites: Range<usize>) -> f64 {
        self.sites_kw[sites].iter().sum()
    }

    fn by_connection(&self, connections_kw: &mut [f64]) {
        connections_kw.copy_from_slice(&self.connections_kw);
    }
}

/// A plan, and the loads of the users who are not in it.
struct Together<'a>(&'a Plan, &'a dyn TrialLoads);

impl TrialLoads for Together<'_> {
    fn total_kw(&self, sites: Range<usize>) -> f64 {
        self.0.total_kw(sites.clone()) + self.1.total_kw(sites)
    }

    fn by_connection(&self, connections_kw: &mut [f64]) {
        self.1.by_connection(connections_kw);
        connections_kw.iter_mut().zip(&self.0.connections_kw).for_each(|(sum_kw, planned_kw)| *sum_kw += planned_kw);
    }
}
