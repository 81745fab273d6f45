//! How well users were served, and how evenly.

use gridbit_engine::Time;
use gridbit_input::figure::figure;
use hecs::World;
use serde::Serialize;

use super::shares::is_sampled;
use super::{Cohort, Service, Spawned, Supply, Users};

/// Users got next to nothing if they drew less than this share of what they asked for, tick by tick.
const NEXT_TO_NOTHING: f64 = 0.05;
/// A car asks for its full power for as long as it waits, so it must also have got less than this share of its need.
const NEXT_TO_NO_CHARGE: f64 = 0.1;
/// Part of a group of devices gets a warning from this share of the group on.
const NOTABLE_PART: f64 = 0.1;

/// The service that one group had.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GroupService {
    /// The group's `name`, or else its place and kind.
    pub name: String,
    /// How many users it has.
    pub users: usize,
    /// Its users' service, taken together.
    #[serde(flatten)]
    pub service: Service,
    /// Jain's index of its users' served shares: 1 if all are equal, 1/n if one of n gets everything, and
    /// absent if nobody gets anything.
    pub fairness: Option<f64>,
}

/// The service that all controlled users had.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Services {
    /// All users' service, taken together.
    #[serde(flatten)]
    pub total: Service,
    /// Jain's index of all users' served shares.
    pub fairness: Option<f64>,
    /// The same for each group.
    pub groups: Vec<GroupService>,
}

#[derive(Default)]
struct Jain {
    count: f64,
    sum: f64,
    sum_of_squares: f64,
}

impl Jain {
    fn add(&mut self, share: f64) {
        self.count += 1.0;
        self.sum += share;
        self.sum_of_squares += share * share;
    }

    fn index(&self) -> Option<f64> {
        (self.sum_of_squares > 0.0).then(|| (self.sum * self.sum / (self.count * self.sum_of_squares)).min(1.0))
    }
}

impl Users {
    /// Counts the loads of tick number `index`, which lasts `span`.
    pub(crate) fn count_service(&mut self, world: &World, index: u64, span: Time) {
        let hours = span.hours();
        for Cohort { supply, sums, wanted_kw, .. } in &mut self.cohorts {
            supply.drawn_kwh += sums.load_kw.abs() * hours;
            supply.wanted_kwh += wanted_kw.abs() * hours;
        }
        if is_sampled(index, self.ticks) {
            self.sample_shares(world);
        }
    }

    /// Of all users, if there are any.
    pub(crate) fn supply(&self) -> Option<Supply> {
        (!self.cohorts.is_empty()).then(|| Supply::of(&self.cohorts))
    }

    /// Adds this tick to the served shares that are not integrated.
    fn sample_shares(&mut self, world: &World) {
        for index in 0..self.groups.len() {
            let (rows, Spawned { fleet, shares, .. }) = (self.rows(world, index), &mut self.groups[index]);
            if let Some(shares) = shares.as_mut().filter(|shares| !shares.is_integrated()) {
                shares.sample(fleet.as_ref(), rows);
            }
        }
    }

    /// Integrates the served shares up to the end of the run.
    pub(crate) fn close_service(&mut self, world: &World, end: Time) {
        self.overhang = Time::from_nanos(end.nanos() % self.tick.nanos());
        for index in 0..self.groups.len() {
            let (rows, Spawned { fleet, shares, lags, cohorts, .. }) =
                (self.rows(world, index), &mut self.groups[index]);
            if let Some(shares) = shares.as_mut().filter(|shares| shares.is_integrated()) {
                let cohorts = &mut self.cohorts[cohorts.clone()];
                cohorts.iter_mut().for_each(|cohort| cohort.has_new_targets = true);
                shares.integrate(fleet.as_ref(), rows, lags, cohorts, end);
            }
        }
    }

    /// The service of each user of `cohorts`.
    fn each_service<'a>(&'a self, world: &'a World, cohorts: &'a [Cohort]) -> impl Iterator<Item = Service> + 'a {
        cohorts.iter().flat_map(move |cohort| {
            let (rows, group) = (self.rows(world, cohort.group), &self.groups[cohort.group]);
            cohort.rows.clone().map(move |row| {
                let service = group.fleet.service(rows, row, self.overhang);
                Service { served_share: service.served_share.or_else(|| group.shares.as_ref()?.of(row)), ..service }
            })
        })
    }

    pub(crate) fn services(&self, world: &World) -> Services {
        let (mut services, mut everyone) = (Services::default(), Jain::default());
        for group in &self.groups {
            let (mut service, mut members) = (Service::default(), Jain::default());
            for user in self.each_service(world, &self.cohorts[group.cohorts.clone()]) {
                service = service.and(user);
                if let Some(share) = user.served_share {
                    members.add(share);
                    everyone.add(share);
                }
            }
            services.total = services.total.and(service);
            let (name, users) = (group.name.clone(), group.order.len());
            services.groups.push(GroupService { name, users, service, fairness: members.index() });
        }
        Services { fairness: everyone.index(), ..services }
    }

    /// A warning for each group that hardly loaded the feeder, in whole or in part.
    pub(crate) fn service_warnings(&self, world: &World) -> Vec<String> {
        let warning = |group: &Spawned| {
            let (name, cohorts) = (&group.name, &self.cohorts[group.cohorts.clone()]);
            let Supply { drawn_kwh, wanted_kwh, .. } = Supply::of(cohorts);
            let finding = if drawn_kwh == 0.0 && wanted_kwh == 0.0 {
                format!("the users of `{name}` never asked for any power")
            } else if self.got_next_to_nothing(world, cohorts) {
                format!("the users of `{name}` got next to nothing ({} kWh)", figure(drawn_kwh))
            } else {
                // A price is meant to keep out the flexible users who value power least.
                let starved =
                    cohorts.chunks(1).filter(|one| group.fleet.has_state() && self.got_next_to_nothing(world, one));
                let (starved, all) = (starved.map(|one| one[0].rows.len()).sum::<usize>(), group.order.len());
                let is_notable = starved as f64 >= NOTABLE_PART * all as f64;
                is_notable.then(|| format!("{starved} of the {all} users of `{name}` got next to nothing"))?
            };
            Some(finding + ", so the run does not show that the feeder can carry them")
        };
        self.groups.iter().filter_map(warning).collect()
    }

    fn got_next_to_nothing(&self, world: &World, cohorts: &[Cohort]) -> bool {
        let Supply { drawn_kwh, wanted_kwh, .. } = Supply::of(cohorts);
        drawn_kwh < NEXT_TO_NOTHING * wanted_kwh && {
            let service = self.each_service(world, cohorts).fold(Service::default(), Service::and);
            let charge_kwh = service.energy_delivered_kwh.zip(service.energy_missing_kwh);
            charge_kwh.is_none_or(|(delivered, missing)| delivered < NEXT_TO_NO_CHARGE * (delivered + missing))
        }
    }
}
