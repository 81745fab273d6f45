//! Users whose power a benchmark sets one by one, in order of need, and not by a price.

use gridbit_engine::Time;
use hecs::World;

use super::columns::{IsPresent, LoadKw, Price, TargetKw};
use super::{Appetite, Cohort, Users, lag};

/// A user at full power counts as having this share less to spare. Equals would otherwise swap at every tick.
const HEAD_START: f64 = 0.2;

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

    /// For a user who has been drawing `share` of its most. It never passes one who has nothing to spare, unless it has none.
    pub(crate) fn with_head_start(self, share: f64) -> Self {
        Self { spare: self.spare - HEAD_START * share * self.spare.abs(), ..self }
    }

    pub(crate) fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.is_deferrable.cmp(&other.is_deferrable).then(self.spare.total_cmp(&other.spare))
    }
}

/// What one user needs for the coming tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    cohort: usize,
    row: usize,
    /// Its number among all users.
    pub(crate) user: usize,
    pub(crate) connection: usize,
    /// `None` for a user who joins within the tick, and for whom only its floor is kept free.
    pub(crate) urgency: Option<Urgency>,
    pub(crate) most_kw: f64,
    pub(crate) floor_kw: f64,
}

impl Users {
    /// Writes the requests of the ranked users who want power, and of others who join before `next_tick`.
    pub(crate) fn list_requests(&self, world: &World, next_tick: Time, requests: &mut Vec<Request>) {
        requests.clear();
        let mut users_before = 0;
        for (index, cohort) in self.cohorts.iter().enumerate() {
            let (group, Cohort { connection, rows, .. }) = (&self.groups[cohort.group], cohort);
            let first_user = users_before;
            users_before += rows.len();
            let request = |row: usize| {
                let (appetite, urgency) = group.fleet.need(self.rows(world, cohort.group), row);
                let (Appetite { least_kw, most_kw, .. }, user) = (appetite, first_user + row - rows.start);
                Request { cohort: index, row, user, connection: *connection, urgency, most_kw, floor_kw: least_kw }
            };
            if !cohort.is_energised {
                continue;
            }
            if group.fleet.is_ranked() {
                let presences = group.table.column::<IsPresent>(world);
                let present = cohort.rows.clone().filter(|&row| presences[row].0);
                requests.extend(present.map(request).filter(|request| request.most_kw > 0.0));
            } else if !group.fleet.has_state() {
                let changes = group.comings_and_goings.iter().rev().take_while(|change| change.0 < next_tick);
                let joining = changes.filter(|(_, row, joins)| *joins && cohort.rows.contains(row));
                requests.extend(joining.map(|change| request(change.1)).filter(|request| request.floor_kw > 0.0));
            }
        }
    }

    /// The highest power that the user can be set to within `limit_kw`, or else its floor.
    pub(crate) fn highest_step_kw(&self, world: &World, request: &Request, limit_kw: f64) -> f64 {
        let group = self.cohorts[request.cohort].group;
        let step_kw = self.groups[group].fleet.at_most_kw(self.rows(world, group), request.row, limit_kw);
        step_kw.min(request.most_kw).max(request.floor_kw)
    }

    /// Sets each ranked user to what it was given. It follows [`dictate`](Self::dictate), which sets the others.
    pub(crate) fn grant(&mut self, world: &World, requests: &[Request], given_kw: &[f64], next_tick: Time) {
        for (request, &given_kw) in requests.iter().zip(given_kw).filter(|(request, _)| request.urgency.is_some()) {
            let table = self.groups[self.cohorts[request.cohort].group].table;
            table.column_mut::<TargetKw>(world)[request.row].0 = given_kw;
            table.column_mut::<LoadKw>(world)[request.row].0 = given_kw;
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
