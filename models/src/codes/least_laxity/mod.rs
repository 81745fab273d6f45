//! `LeastLaxity`: a baseline with two-way messages and no channel. At each tick everyone has its floor; then heat, the
//! least comfortable first, and cars, the one with least time to spare first, each get the most that still fits every
//! limit. Other users share what is left at the lowest prices that fit.
//!
//! Power is shared out within each meter's [`Room`]. On an AC network that is an estimate, so the plan is then held against
//! a power flow, and made again from that one's findings until it fits. The last tick's trial gives the first estimate, so
//! most ticks need one power flow.

mod room;

use gridbit_engine::Time;
use hecs::World;
use room::{Bench, Room};
use serde::Deserialize;

use crate::check::Checker;
use crate::control::{CodeSettings, ControlDesign, Controller, Link, Plant, Steering, clear_market};
use crate::feeder::Feeder;
use crate::metering::Zones;
use crate::protocol::{Description, Facts, Proof};
use crate::users::{Group, Request, Urgency, Users};

/// A plan that fits is made again if that promises this share more power, up to so many times in a tick.
const WORTHWHILE_SHARE: f64 = 0.005;
const MOST_TOP_UPS: u32 = 8;
/// With ticks up to this long, a plan that fits at once leaves any more room to the next tick.
const SHORT_TICK: Time = Time::from_secs(10);
/// After so many refusals in a tick the weights are not trusted to find the cause, and the end of the queue is cut off:
/// by this share of the power at first, and by twice as much each time.
const TRUSTED_REFUSALS: i32 = 4;
const FIRST_CUT: f64 = 1.0 / 64.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {}

#[derive(Default)]
struct LeastLaxity {
    max_price: f64,
    tick: Time,
    /// One for each limit in kW, for the users who are not ranked.
    prices: Vec<f64>,
    room: Room,
    /// Whether a trial of this run has measured `room`.
    has_tried: bool,
    requests: Vec<Request>,
    /// The requests for more than a floor, the most urgent first.
    queue: Vec<(Urgency, usize)>,
    /// For each user: what it was given at the last tick.
    last_kw: Vec<f64>,
    /// For each connection point: the least that the users who are not ranked draw.
    others_kw: Vec<f64>,
}

impl CodeSettings for Settings {
    const SETS_EACH_USER: bool = true;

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
        let (prices, others_kw) = (vec![max_price; feeder.limits.len()], vec![0.0; feeder.connection_count()]);
        let room = Room::new(feeder, &design.worst_case.metering.survey);
        *self = Self { max_price, tick, prices, room, others_kw, ..Self::default() };
    }

    fn price(&self, limit: usize, _zone: usize) -> f64 {
        self.prices[limit]
    }

    fn price_count(&self) -> usize {
        self.prices.len()
    }

    fn dictate(&mut self, Plant { world, users, feeder, survey, state }: Plant, now: Time) {
        let (present, max_price, next_tick) = (users.present(world), self.max_price, now + self.tick);
        users.list_requests(world, next_tick, &mut self.requests);
        self.line_up();
        present.at_prices(|_| max_price).by_connection(&mut self.others_kw);
        let floors = self.plan_of(self.requests.iter().map(|request| request.floor_kw).collect());
        state.start_trials(feeder, now..next_tick, &|least_kw| least_kw.copy_from_slice(&floors.loads_kw));
        let plan = self.best_plan(floors, (users, world), &mut Bench { feeder, survey, state });
        self.room.close_tick();

        clear_market(present, feeder, &mut self.prices, |limit, loads| {
            state.lowest_price(feeder, limit, max_price, &plan.settled_kw, loads)
        });
        users.dictate(world, &self.prices, now);
        users.grant(world, &self.requests, &plan.given_kw, next_tick);
        self.last_kw.clear();
        for (request, &given_kw) in self.requests.iter().zip(&plan.given_kw) {
            self.last_kw.resize(self.last_kw.len().max(request.user + 1), 0.0);
            self.last_kw[request.user] = given_kw;
        }
    }
}

struct Plan {
    /// For each request.
    given_kw: Vec<f64>,
    /// The same by connection point, without and with the least of the users who are not ranked.
    settled_kw: Vec<f64>,
    loads_kw: Vec<f64>,
    /// All that is given above floors.
    rise_kw: f64,
}

impl LeastLaxity {
    fn line_up(&mut self) {
        let place = |(index, request): (usize, &Request)| {
            let Request { user, urgency, floor_kw, most_kw, .. } = *request;
            let last_kw = self.last_kw.get(user).copied().unwrap_or(0.0);
            let share = ((last_kw - floor_kw) / (most_kw - floor_kw)).clamp(0.0, 1.0);
            Some((urgency.filter(|_| most_kw > floor_kw)?.with_head_start(share), index))
        };
        self.queue.clear();
        self.queue.extend(self.requests.iter().enumerate().filter_map(place));
        self.queue.sort_unstable_by(|a, b| a.0.order(&b.0).then(a.1.cmp(&b.1)));
    }

    fn plan_of(&self, given_kw: Vec<f64>) -> Plan {
        let (mut settled_kw, mut rise_kw) = (vec![0.0; self.others_kw.len()], 0.0);
        for (request, given_kw) in self.requests.iter().zip(&given_kw) {
            settled_kw[request.connection] += given_kw;
            rise_kw += given_kw - request.floor_kw;
        }
        let loads_kw = settled_kw.iter().zip(&self.others_kw).map(|(own_kw, others_kw)| own_kw + others_kw).collect();
        Plan { given_kw, settled_kw, loads_kw, rise_kw }
    }

    /// The fullest plan that is found to fit, or else `floors`.
    fn best_plan(&mut self, floors: Plan, users: (&Users, &World), bench: &mut Bench) -> Plan {
        let is_exact = bench.feeder.summed_limits().len() == bench.feeder.limit_count();
        let mut may_top_up = !self.has_tried || self.tick > SHORT_TICK;
        if is_exact || !self.has_tried {
            self.has_tried = self.room.try_plan(bench, &floors.loads_kw).is_some();
        }
        let (mut refusals, mut most_rise_kw) = (0, f64::INFINITY);
        let mut best = loop {
            // Weights err on the high side, so shedding brings less relief than they promise.
            let plan = self.share_out(&floors, f64::from(1 << refusals), most_rise_kw, users);
            if is_exact {
                return plan;
            }
            let fits = self.room.try_plan(bench, &plan.loads_kw);
            if fits == Some(true) {
                break plan;
            } else if plan.rise_kw <= 0.0 {
                return floors;
            }
            may_top_up = true;
            if fits.is_some() && self.room.watch_exceeded(bench) {
                continue;
            }
            refusals += 1;
            if fits.is_none() {
                most_rise_kw = if refusals > TRUSTED_REFUSALS { 0.0 } else { plan.rise_kw / 2.0 };
            } else if refusals >= TRUSTED_REFUSALS {
                most_rise_kw = plan.rise_kw * (1.0 - FIRST_CUT * f64::from(1 << (refusals - TRUSTED_REFUSALS)));
            }
        };
        tracing::trace!(refusals, rise_kw = best.rise_kw, "a plan fits");
        if !may_top_up {
            return best;
        } else if best.rise_kw <= 0.0 {
            // No cut has helped, so the excess was not the queue's doing.
            most_rise_kw = f64::INFINITY;
        }
        for _ in 0..MOST_TOP_UPS {
            if self.queue.iter().all(|&(_, index)| best.given_kw[index] >= self.requests[index].most_kw) {
                break;
            }
            let plan = self.share_out(&floors, 1.0, most_rise_kw, users);
            if plan.rise_kw <= best.rise_kw * (1.0 + WORTHWHILE_SHARE) {
                break;
            }
            match self.room.try_plan(bench, &plan.loads_kw) {
                Some(true) => best = plan,
                Some(false) if self.room.watch_exceeded(bench) => {}
                _ => break,
            }
        }
        best
    }

    /// Gives each in the queue the most that there is room for, and all together at most `most_rise_kw` above floors.
    fn share_out(&mut self, floors: &Plan, relief: f64, most_rise_kw: f64, (users, world): (&Users, &World)) -> Plan {
        self.room.start_from(&floors.loads_kw, relief);
        let (mut given_kw, mut left_kw) = (floors.given_kw.clone(), most_rise_kw);
        for &(_, index) in &self.queue {
            let request @ &Request { connection, floor_kw, most_kw, .. } = &self.requests[index];
            let room_kw = self.room.most_kw(connection, (most_kw - floor_kw).min(left_kw));
            if room_kw >= most_kw - floor_kw {
                given_kw[index] = most_kw;
            } else if room_kw > 0.0 {
                given_kw[index] = users.highest_step_kw(world, request, floor_kw + room_kw);
            }
            self.room.take(connection, given_kw[index] - floor_kw);
            left_kw -= given_kw[index] - floor_kw;
        }
        self.plan_of(given_kw)
    }
}
