//! Reads the users as they are at an instant, and as they would be at other prices. Nothing here changes a run.

use std::ops::Range;

use gridbit_engine::Time;
use hecs::World;

use super::lag::{self, Motion};
use super::{Cohort, Users};
use crate::feeder::{AreaLoad, LoadSums, Loads};

/// The users, with the world that holds their columns.
#[derive(Clone, Copy)]
pub(crate) struct Present<'a> {
    users: &'a Users,
    world: &'a World,
}

/// The users who have power, if each site had the price that `price_at` gives. Ranked users answer no price,
/// and are left out.
pub(crate) struct AtPrices<'a, F> {
    present: Present<'a>,
    price_at: F,
}

impl Users {
    pub(crate) fn present<'a>(&'a self, world: &'a World) -> Present<'a> {
        Present { users: self, world }
    }
}

impl<'a> Present<'a> {
    pub(crate) fn at_prices<F: Fn(usize) -> f64>(self, price_at: F) -> AtPrices<'a, F> {
        AtPrices { present: self, price_at }
    }

    fn cohorts_at(self, sites: Range<usize>) -> impl Iterator<Item = &'a Cohort> {
        let Users { by_site, cohorts, .. } = self.users;
        let first = by_site.partition_point(|&cohort| cohorts[cohort].site < sites.start);
        by_site[first..].iter().map(|&cohort| &cohorts[cohort]).take_while(move |cohort| cohort.site < sites.end)
    }

    #[inline]
    fn motion(self, cohort: &Cohort, time: Time) -> Motion {
        if cohort.sums.high_kw == cohort.sums.low_kw {
            return Motion { level_kw: cohort.load_kw(), ..Motion::default() };
        }
        let group = &self.users.groups[cohort.group];
        lag::probe(self.world, group.table, &group.lags, cohort, time)
    }

    /// The load of `sites` at `time`, if no target changes before then.
    pub(crate) fn probe(self, sites: Range<usize>, time: Time) -> Motion {
        let mut motion = Motion::default();
        self.cohorts_at(sites).for_each(|cohort| motion += self.motion(cohort, time));
        motion
    }

    /// Writes each area's load at the latest tick.
    pub(crate) fn by_area(self, area_of_connection: &[usize], areas: &mut [AreaLoad]) {
        areas.fill(AreaLoad::default());
        for cohort in &self.users.cohorts {
            let area = &mut areas[area_of_connection[cohort.connection]];
            area.drawn_kw += cohort.load_kw();
            area.wanted_kw += cohort.wanted_kw;
            area.unmet_kw += if cohort.is_energised { (cohort.wanted_kw - cohort.load_kw()).max(0.0) } else { 0.0 };
        }
    }

    /// All users' utility at their sites' prices, or else at their present loads. `None` if some have no utility.
    pub(crate) fn utility(self, site_prices: Option<&[f64]>) -> Option<f64> {
        let Self { users, world } = self;
        let utilities = users.cohorts.iter().filter(|cohort| cohort.is_energised).map(|cohort| {
            let price = site_prices.map(|prices| prices[cohort.site]);
            users.groups[cohort.group].fleet.utility(users.rows(world, cohort.group), cohort, price)
        });
        utilities.sum()
    }
}

impl Loads for Present<'_> {
    fn by_site(&self, now: Time, sites: &mut [LoadSums]) {
        sites.fill(LoadSums::default());
        // A run of one site is kept in registers, so that no addition waits for memory.
        let (mut site, mut sum) = (0, LoadSums::default());
        for cohort in &self.users.cohorts {
            if cohort.site != site {
                sites[site] = sum;
                (site, sum) = (cohort.site, sites[cohort.site]);
            }
            let Cohort { sums, clock, .. } = cohort;
            sum += LoadSums { is_stale: !sum.is_stale && *clock < now && sums.high_kw != sums.low_kw, ..*sums };
        }
        sites[site] = sum;
    }

    fn by_connection(&self, now: Time, connections_kw: &mut [f64]) {
        connections_kw.fill(0.0);
        for cohort in &self.users.cohorts {
            connections_kw[cohort.connection] +=
                if cohort.clock < now { self.motion(cohort, now).load_kw() } else { cohort.load_kw() };
        }
    }
}

impl<F: Fn(usize) -> f64> AtPrices<'_, F> {
    fn demand_kw(&self, cohort: &Cohort) -> f64 {
        let Present { users, world } = self.present;
        let price = (self.price_at)(cohort.site);
        let fleet = &users.groups[cohort.group].fleet;
        if fleet.is_ranked() { 0.0 } else { fleet.demand_at(users.rows(world, cohort.group), cohort, price) }
    }

    pub(crate) fn total_kw(&self, sites: Range<usize>) -> f64 {
        let energised = self.present.cohorts_at(sites).filter(|cohort| cohort.is_energised);
        energised.fold(0.0, |sum, cohort| sum + self.demand_kw(cohort))
    }

    pub(crate) fn by_connection(&self, connections_kw: &mut [f64]) {
        connections_kw.fill(0.0);
        for cohort in self.present.users.cohorts.iter().filter(|cohort| cohort.is_energised) {
            connections_kw[cohort.connection] += self.demand_kw(cohort);
        }
    }
}
