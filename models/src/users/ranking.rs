//! Users whose power a benchmark sets one by one, in order of need, and not by a price.

use gridbit_engine::Time;
use hecs::World;

use super::columns::{IsPresent, LoadKw, Price, TargetKw};
use super::{Appetite, Cohort, Device, Signal, Users, lag};

/// Enough to tell apart the steps of any charger.
const STEP_HALVINGS: u32 = 14;

/// A user's place in the queue for power. The lesser goes first, so all heat goes before any car.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Urgency {
    is_deferrable: bool,
    spare: f64,
}

impl Urgency {
    /// `ease` is 0 at the edge of comfort and 1 where the thermostat stops.
    pub(crate) fn of_heat(ease: f64) -> Self {
        Self { is_deferrable: false, spare: ease }
    }

    /// `laxity_h` is how long the user could wait and still finish at full power.
    pub(crate) fn of_deadline(laxity_h: f64) -> Self {
        Self { is_deferrable: true, spare: laxity_h }
    }

    pub(crate) fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.is_deferrable.cmp(&other.is_deferrable).then(self.spare.total_cmp(&other.spare))
    }
}

/// What one user needs for the coming tick, and what it has been given.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    cohort: usize,
    row: usize,
    pub(crate) site: usize,
    pub(crate) connection: usize,
    /// `None` for a user who joins within the tick, and for whom only its floor is kept free.
    pub(crate) urgency: Option<Urgency>,
    pub(crate) most_kw: f64,
    /// Its floor, to begin with.
    pub(crate) given_kw: f64,
}

/// The highest of the user's steps below its most that `fits`, or else its floor.
pub(super) fn highest_step_kw<D: Device>(
    device: &D,
    user: &D::User,
    signal: Signal,
    fits: &mut dyn FnMut(f64) -> bool,
) -> f64 {
    let Appetite { least_kw, most_kw, .. } = device.appetite(user, signal, 0.0);
    let (mut best_kw, mut low_kw, mut high_kw) = (least_kw, least_kw, most_kw);
    for _ in 0..STEP_HALVINGS {
        let middle_kw = f64::midpoint(low_kw, high_kw);
        let step_kw = device.at_most_kw(user, signal, middle_kw).min(most_kw);
        if step_kw <= best_kw || fits(step_kw) {
            (best_kw, low_kw) = (best_kw.max(step_kw), middle_kw);
        } else {
            high_kw = step_kw;
        }
    }
    best_kw
}

impl Users {
    /// Writes the requests of the ranked users who want power, and of others who join before `next_tick`.
    pub(crate) fn list_requests(&self, world: &World, next_tick: Time, requests: &mut Vec<Request>) {
        requests.clear();
        for (index, cohort) in self.cohorts.iter().enumerate().filter(|(_, cohort)| cohort.is_energised) {
            let (group, Cohort { site, connection, .. }) = (&self.groups[cohort.group], cohort);
            let request = |row: usize| {
                let (appetite, urgency) = group.fleet.need(self.rows(world, cohort.group), row);
                let Appetite { least_kw, most_kw, .. } = appetite;
                Request {
                    cohort: index,
                    row,
                    site: *site,
                    connection: *connection,
                    urgency,
                    most_kw,
                    given_kw: least_kw,
                }
            };
            if group.fleet.is_ranked() {
                let presences = group.table.column::<IsPresent>(world);
                let present = cohort.rows.clone().filter(|&row| presences[row].0);
                requests.extend(present.map(request).filter(|request| request.most_kw > 0.0));
            } else if !group.fleet.has_state() {
                let changes = group.comings_and_goings.iter().rev().take_while(|change| change.0 < next_tick);
                let joining = changes.filter(|(_, row, joins)| *joins && cohort.rows.contains(row));
                requests.extend(joining.map(|change| request(change.1)).filter(|request| request.given_kw > 0.0));
            }
        }
    }

    /// The highest power short of all it wants that the user can be set to and that `fits`, or else its floor.
    pub(crate) fn highest_step_kw(&self, world: &World, request: &Request, fits: &mut dyn FnMut(f64) -> bool) -> f64 {
        let group = self.cohorts[request.cohort].group;
        self.groups[group].fleet.highest_step_kw(self.rows(world, group), request.row, fits)
    }

    /// Sets each ranked user to what it was given. It follows [`dictate`](Self::dictate), which sets the others.
    pub(crate) fn grant(&mut self, world: &World, requests: &[Request], next_tick: Time) {
        for request in requests.iter().filter(|request| request.urgency.is_some()) {
            let table = self.groups[self.cohorts[request.cohort].group].table;
            table.column_mut::<TargetKw>(world)[request.row].0 = request.given_kw;
            table.column_mut::<LoadKw>(world)[request.row].0 = request.given_kw;
        }
        for cohort in &mut self.cohorts {
            let (group, rows) = (&self.groups[cohort.group], || cohort.rows.clone());
            // Whoever comes on between ticks was not planned for, so its group keeps to its floors from then on.
            let is_joined = || {
                let changes = group.comings_and_goings.iter().rev();
                changes.take_while(|change| change.0 < next_tick).any(|change| change.2)
            };
            if !cohort.is_energised || is_joined() {
                group.table.column_mut::<Price>(world)[rows()].fill(Price(self.max_price));
            }
            if group.fleet.is_ranked() {
                let (loads, targets) = (group.table.column::<LoadKw>(world), group.table.column::<TargetKw>(world));
                cohort.sums = lag::totals(&loads[rows()], &targets[rows()]);
            }
        }
    }
}
