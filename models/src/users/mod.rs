//! The controlled users in the world, and the systems that move their loads.

mod coast;
mod coasting;
mod columns;
mod device;
mod fleet;
mod glide;
mod group;
mod lag;
mod permit;
mod permits;
mod present;
mod ranking;
mod resting;
mod rests;
mod service;
mod shares;
mod spawn;

use std::ops::Range;

pub(crate) use coasting::Coasting;
pub(crate) use columns::Supply;
pub(crate) use columns::{Cohort, Fate, Price, fill};
use columns::{IsPresent, LoadKw};
pub(crate) use device::ChargingNeed;
pub use device::{Device, DeviceSettings, Response, Service, Signal};
pub use fleet::Population;
use fleet::Rows;
pub(crate) use fleet::{Fleet, Members};
use gridbit_engine::{Streams, Table, Time};
pub use group::Group;
use hecs::World;
use lag::Lags;
pub(crate) use permit::{Appetite, Nameplate, Permit};
pub(crate) use permits::{PermitRows, Permits};
pub(crate) use present::Present;
pub(crate) use ranking::{Request, Urgency};
pub(crate) use resting::{Rest, Resting};
pub use service::{GroupService, Services};
use shares::Shares;
pub(crate) use spawn::{Equipment, Start};

use crate::check::Curve;
use crate::feeder::Place;

pub(crate) struct Users {
    pub(crate) groups: Vec<Spawned>,
    /// By group, then by when in a tick their bits arrive, then latency, then bus.
    pub(crate) cohorts: Vec<Cohort>,
    by_site: Vec<usize>,
    max_price: f64,
    tick: Time,
    interrupted_kw: f64,
    /// In the whole run.
    ticks: u64,
    /// How far the end of the run lies after the last whole tick, once it has come.
    overhang: Time,
}

/// A group whose users are in the world.
pub(crate) struct Spawned {
    entry: usize,
    name: String,
    fleet: Box<dyn Fleet>,
    /// Absent for devices with a state, which measure their own service.
    shares: Option<Shares>,
    lags: Lags,
    pub(crate) permits: Permits,
    /// Whether its users [rest](Resting).
    rests: bool,
    pub(crate) noise: Streams,
    pub(crate) table: Table,
    pub(crate) cohorts: Range<usize>,
    first_row: usize,
    /// Which user each row holds.
    order: Vec<u32>,
    /// Time, row and whether it joins; the next is last.
    comings_and_goings: Vec<(Time, usize, bool)>,
}

impl Spawned {
    pub(crate) fn count(&self) -> usize {
        self.order.len()
    }
}

/// One user, to be read while the simulation runs.
#[derive(Clone, Copy, Debug)]
pub struct UserId {
    table: Table,
    row: usize,
    /// The row that holds its price.
    price_row: usize,
}

/// Sets the decoders of some rows back to how they started.
pub(crate) type Restart<'a> = &'a dyn Fn(Table, Range<usize>);

impl Users {
    fn rows<'a>(&self, world: &'a World, group: usize) -> Rows<'a> {
        Rows { world, table: self.groups[group].table, max_price: self.max_price, tick: self.tick }
    }

    /// Gives new targets to those of `cohorts`, all of one group, that must respond.
    fn respond(&mut self, world: &World, cohorts: Range<usize>, now: Time) {
        let group = self.cohorts[cohorts.start].group;
        let rows = self.rows(world, group);
        let cohorts = &mut self.cohorts[cohorts];
        if cohorts.iter().any(|cohort| cohort.must_respond) {
            let Spawned { fleet, shares, permits, lags, .. } = &mut self.groups[group];
            fleet.respond(rows, cohorts, permits, lags, now);
            if let Some(shares) = shares.as_mut().filter(|shares| shares.is_integrated()) {
                shares.integrate(fleet.as_ref(), rows, lags, cohorts, now);
            }
        }
    }

    /// Lets `cohorts`, all of one group, act on the prices that they have just decoded.
    pub(crate) fn answer_prices(&mut self, world: &World, cohorts: Range<usize>, now: Time) {
        if !self.groups[self.cohorts[cohorts.start].group].fleet.has_state() {
            self.respond(world, cohorts, now);
        }
    }

    /// Has a whole group look at its surroundings and choose again.
    fn reconsider(&mut self, world: &World, group: usize, now: Time) {
        let rows = self.rows(world, group);
        let Spawned { fleet, cohorts, permits, rests, .. } = &mut self.groups[group];
        if fleet.has_state() || fleet.demand_kw().is_some() {
            fleet.observe(now);
        }
        let range = cohorts.clone();
        let cohorts = &mut self.cohorts[range.clone()];
        if *rests && now > Time::ZERO {
            return fleet.step_resting(rows, cohorts, permits, now);
        }
        if fleet.has_state() && now > Time::ZERO {
            fleet.advance(rows, cohorts, now);
        } else {
            fleet.update_wanted(rows, cohorts);
        }
        cohorts.iter_mut().for_each(|cohort| cohort.must_respond = true);
        self.respond(world, range, now);
    }

    /// The physics of a tick: states and lagged loads move on to `now`, and users whose needs change choose again.
    pub(crate) fn advance(&mut self, world: &World, now: Time) {
        self.advance_stateless(world, now);
        for index in 0..self.groups.len() {
            if self.groups[index].fleet.has_state() {
                self.reconsider(world, index, now);
            }
        }
    }

    /// The part of [`advance`](Self::advance) that holds at any instant.
    pub(crate) fn advance_stateless(&mut self, world: &World, now: Time) {
        self.follow_demand(world, now);
        for group in &self.groups {
            lag::relax(world, group.table, &group.lags, &mut self.cohorts[group.cohorts.clone()], now, self.tick);
        }
    }

    /// Has users whose demand follows a profile read it.
    pub(crate) fn follow_demand(&mut self, world: &World, now: Time) {
        for index in 0..self.groups.len() {
            let fleet = &self.groups[index].fleet;
            if !fleet.has_state() && fleet.demand_kw().is_some() {
                self.reconsider(world, index, now);
            }
        }
    }

    pub(crate) fn demand_curves(&self) -> impl Iterator<Item = &Curve> {
        self.groups.iter().filter_map(|group| group.fleet.demand_kw())
    }

    /// Connects the users who join now, with fresh decoders, and disconnects those who leave.
    pub(crate) fn join_and_leave(&mut self, world: &World, now: Time, restart: Restart) {
        for index in 0..self.groups.len() {
            let rows = self.rows(world, index);
            let Spawned { fleet, table, cohorts, comings_and_goings, lags, permits, first_row, .. } =
                &mut self.groups[index];
            if comings_and_goings.last().is_none_or(|change| change.0 > now) {
                continue;
            }
            let range = cohorts.clone();
            let cohorts = &mut self.cohorts[range.clone()];
            lag::relax(world, *table, lags, cohorts, now, self.tick);
            while let Some((_, row, joins)) = comings_and_goings.pop_if(|change| change.0 <= now) {
                table.column_mut::<IsPresent>(world)[row].0 = joins;
                table.column_mut::<LoadKw>(world)[row].0 = 0.0;
                restart(*table, row..row + 1);
                permits.clear(row - *first_row..row - *first_row + 1);
            }
            fleet.update_wanted(rows, cohorts);
            cohorts.iter_mut().for_each(|cohort| cohort.must_respond = true);
            self.answer_prices(world, range, now);
        }
    }

    /// Cuts off the cohorts whose place is de-energised, and reconnects the others with fresh decoders.
    pub(crate) fn set_energised(
        &mut self,
        world: &World,
        now: Time,
        is_energised: impl Fn(Place) -> bool,
        restart: Restart,
    ) {
        for index in 0..self.cohorts.len() {
            let cohort = &mut self.cohorts[index];
            if cohort.is_energised != is_energised(Place { bus: cohort.bus, connection: cohort.connection }) {
                (cohort.is_energised, cohort.must_respond) = (!cohort.is_energised, true);
                cohort.supply.was_interrupted = true;
                cohort.interrupted_kw = if cohort.is_energised { 0.0 } else { cohort.sums.load_kw.max(0.0) };
                restart(self.groups[cohort.group].table, cohort.rows.clone());
                self.groups[cohort.group].permits.clear(cohort.members());
                match cohort.is_energised {
                    true => self.answer_prices(world, index..index + 1, now),
                    false => self.respond(world, index..index + 1, now),
                }
            }
        }
        self.interrupted_kw = self.cohorts.iter().fold(0.0, |sum, cohort| sum + cohort.interrupted_kw);
    }

    /// What the users who are de-energised were drawing when their power went.
    pub(crate) fn interrupted_kw(&self) -> f64 {
        self.interrupted_kw
    }

    /// Gives every user its site's price directly, with no channel between.
    pub(crate) fn dictate(&mut self, world: &World, site_prices: &[f64], now: Time) {
        for index in 0..self.groups.len() {
            let Spawned { table, cohorts, .. } = &self.groups[index];
            let range = cohorts.clone();
            for cohort in &mut self.cohorts[range.clone()] {
                table.column_mut::<Price>(world)[cohort.rows.clone()].fill(Price(site_prices[cohort.site]));
                cohort.must_respond = true;
            }
            self.respond(world, range, now);
        }
    }

    /// What each user of the scenario's `users.entry` drew at its cohort's clock.
    pub(crate) fn loads_kw(&self, world: &World, entry: usize) -> Option<Vec<f64>> {
        let group = self.groups.iter().find(|group| group.entry == entry)?;
        let mut loads_kw = vec![0.0; group.order.len()];
        for (&user, load) in group.order.iter().zip(&group.table.column::<LoadKw>(world)[group.first_row..]) {
            loads_kw[user as usize] = load.0;
        }
        Some(loads_kw)
    }

    /// User number `user` of the scenario's `users.entry`.
    pub(crate) fn find(&self, entry: usize, user: usize) -> Option<UserId> {
        let group = self.groups.iter().find(|group| group.entry == entry)?;
        let offset = group.order.iter().position(|&held| held as usize == user)?;
        let row = group.first_row + offset;
        let cohort = self.cohorts[group.cohorts.clone()].iter().find(|cohort| cohort.rows.contains(&row))?;
        Some(UserId { table: group.table, row, price_row: cohort.price_row(row) })
    }
}

impl UserId {
    /// Its load in kW, and its price.
    pub(crate) fn read(self, world: &World) -> (f64, f64) {
        (self.table.column::<LoadKw>(world)[self.row].0, self.table.column::<Price>(world)[self.price_row].0)
    }
}
