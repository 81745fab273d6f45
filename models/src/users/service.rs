//! How well users were served, and how evenly.

use hecs::World;
use serde::Serialize;

use super::Users;
use crate::devices::Service;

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
    /// Jain's index of its users' served shares: 1 if all are equal, 1/n if one of n gets everything.
    pub fairness: Option<f64>,
}

/// The service that all steered users had.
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
        // Users who all get nothing are treated alike.
        (self.count > 0.0).then(|| match self.sum_of_squares {
            0.0 => 1.0,
            squares => (self.sum * self.sum / (self.count * squares)).min(1.0),
        })
    }
}

impl Users {
    /// Adds this tick to the served share of each user that has no measure of its own.
    pub(crate) fn sample_service(&self, world: &World) {
        for (index, group) in self.groups.iter().enumerate().filter(|(_, group)| !group.fleet.has_state()) {
            group.fleet.sample_service(self.rows(world, index), &self.cohorts[group.cohorts.clone()]);
        }
    }

    pub(crate) fn services(&self, world: &World) -> Services {
        let (mut services, mut everyone) = (Services::default(), Jain::default());
        for (index, group) in self.groups.iter().enumerate() {
            let (mut service, mut members) = (Service::default(), Jain::default());
            for cohort in &self.cohorts[group.cohorts.clone()] {
                group.fleet.services(self.rows(world, index), cohort, &mut |user| {
                    service = service.and(user);
                    if let Some(share) = user.served_share {
                        members.add(share);
                        everyone.add(share);
                    }
                });
            }
            services.total = services.total.and(service);
            let (name, users) = (group.name.clone(), group.order.len());
            services.groups.push(GroupService { name, users, service, fairness: members.index() });
        }
        Services { fairness: everyone.index(), ..services }
    }
}
