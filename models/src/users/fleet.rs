//! Runs any [`Device`] over whole columns, so that the choice of device is made once a group and not once a user.

use gridbit_engine::{Table, Time};
use hecs::{ColumnBatchBuilder, ColumnBatchType, World};

use super::columns::{Cohort, IsPresent, LoadKw, Price, Served, TargetKw, Totals, fill};
use super::lag;
use crate::Curve;
use crate::devices::{Device, Response, Service, Signal};
use crate::vector::{sum, vectorised};

/// The users that one entry of a scenario's `users` stands for.
pub struct Population(pub(super) Members);

pub(super) enum Members {
    Steered(Box<dyn Fleet>),
    Unsteered { shape_kw: Curve, scales: Vec<f64> },
}

impl Population {
    /// Users who answer the price as `device` says.
    pub fn steered<D: Device>(device: D, users: Vec<D::User>) -> Self {
        Self(Members::Steered(Box::new(FleetOf { device, unspawned: users })))
    }

    /// Users who hear nothing. Each draws `shape_kw` times its own scale, and feeds in where that is negative.
    pub fn unsteered(shape_kw: Curve, scales: Vec<f64>) -> Self {
        Self(Members::Unsteered { shape_kw, scales })
    }
}

/// Where a group's users are, and the scale of their prices.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub(super) world: &'a World,
    pub(super) table: Table,
    pub(super) max_price: f64,
}

/// A [`Device`] with its type erased.
pub(super) trait Fleet: Send + Sync {
    /// How many users wait to be spawned. This and the next three are for the time before `fill`.
    fn count(&self) -> usize;
    fn response(&self, user: usize, max_price: f64) -> Response;
    fn choke_price(&self) -> Option<f64>;
    /// The most that the user ever draws, or a bound on it.
    fn most_kw(&self, user: usize, max_price: f64) -> f64;
    fn has_state(&self) -> bool;
    fn demand_kw(&self) -> Option<&Curve>;
    fn declare(&self, columns: &mut ColumnBatchType);
    /// Hands over the users, in the order of `users`.
    fn fill(&mut self, batch: &ColumnBatchBuilder, users: &[u32]);
    fn observe(&mut self, now: Time);
    fn advance(&self, rows: Rows, cohorts: &[Cohort], now: Time);
    /// Sets the targets of the cohorts that must respond. Their loads must be up to date.
    fn respond(&self, rows: Rows, cohorts: &mut [Cohort]);
    /// What the cohort would ask for if all its users had this price.
    fn demand_at(&self, rows: Rows, cohort: &Cohort, price: f64) -> f64;
    fn update_wanted(&self, rows: Rows, cohorts: &mut [Cohort]);
    /// The cohort's utility at `price`, or else at its present loads.
    fn utility(&self, rows: Rows, cohort: &Cohort, price: Option<f64>) -> Option<f64>;
    fn sample_service(&self, rows: Rows, cohorts: &[Cohort]);
    fn services(&self, rows: Rows, cohort: &Cohort, visit: &mut dyn FnMut(Service));
}

struct FleetOf<D: Device> {
    device: D,
    unspawned: Vec<D::User>,
}

/// A device's own data on a user. The wrapper keeps it apart from any other component of the same type.
struct Own<U>(U);

impl<D: Device> FleetOf<D> {
    #[inline(always)]
    fn asked_kw(&self, user: &Own<D::User>, presence: &IsPresent, signal: Signal) -> f64 {
        let target_kw = self.device.target_kw(&user.0, signal);
        if presence.0 { target_kw } else { 0.0 }
    }
}

impl<D: Device> Fleet for FleetOf<D> {
    fn count(&self) -> usize {
        self.unspawned.len()
    }

    fn response(&self, user: usize, max_price: f64) -> Response {
        self.device.response(&self.unspawned[user], max_price)
    }

    fn choke_price(&self) -> Option<f64> {
        self.unspawned.iter().filter_map(|user| self.device.choke_price(user)).reduce(f64::max)
    }

    fn most_kw(&self, user: usize, max_price: f64) -> f64 {
        if D::HAS_STATE || self.demand_kw().is_some() {
            let response = self.response(user, max_price);
            return response.floor_kw.max(0.0) + response.slope_kw * max_price;
        }
        self.device.target_kw(&self.unspawned[user], Signal::new(0.0, max_price))
    }

    fn has_state(&self) -> bool {
        D::HAS_STATE
    }

    fn demand_kw(&self) -> Option<&Curve> {
        self.device.demand_kw()
    }

    fn declare(&self, columns: &mut ColumnBatchType) {
        columns.add::<Own<D::User>>();
    }

    fn fill(&mut self, batch: &ColumnBatchBuilder, users: &[u32]) {
        let unspawned = std::mem::take(&mut self.unspawned);
        fill(batch, users.iter().map(|&user| Own(unspawned[user as usize].clone())));
    }

    fn observe(&mut self, now: Time) {
        self.device.observe(now);
    }

    fn advance(&self, Rows { world, table, .. }: Rows, cohorts: &[Cohort], now: Time) {
        let mut users = table.column_mut::<Own<D::User>>(world);
        let (loads, presences) = (table.column::<LoadKw>(world), table.column::<IsPresent>(world));
        vectorised(
            #[inline(always)]
            || {
                for rows in cohorts.iter().map(|cohort| cohort.rows.clone()) {
                    for ((user, load), presence) in
                        users[rows.clone()].iter_mut().zip(&loads[rows.clone()]).zip(&presences[rows])
                    {
                        if presence.0 {
                            self.device.advance(&mut user.0, now, load.0);
                        }
                    }
                }
            },
        );
    }

    fn respond(&self, Rows { world, table, max_price }: Rows, cohorts: &mut [Cohort]) {
        let (users, prices) = (table.column::<Own<D::User>>(world), table.column::<Price>(world));
        let (mut targets, mut loads) = (table.column_mut::<TargetKw>(world), table.column_mut::<LoadKw>(world));
        let presences = table.column::<IsPresent>(world);
        vectorised(
            #[inline(always)]
            || {
                for cohort in cohorts.iter_mut().filter(|cohort| cohort.must_respond) {
                    let rows = || cohort.rows.clone();
                    let (targets, loads) = (&mut targets[rows()], &mut loads[rows()]);
                    let inputs = users[rows()].iter().zip(&presences[rows()]).zip(&prices[rows()]);
                    if cohort.is_dark {
                        targets.fill(TargetKw(0.0));
                    } else {
                        for (target, ((user, presence), price)) in targets.iter_mut().zip(inputs) {
                            target.0 = self.asked_kw(user, presence, Signal::new(price.0, max_price));
                        }
                    }
                    cohort.totals = if cohort.is_lagged && !cohort.is_dark {
                        lag::totals(loads, targets)
                    } else {
                        loads.iter_mut().zip(&*targets).for_each(|(load, target)| load.0 = target.0);
                        let load_kw = sum(loads, targets, |load, _| load.0);
                        Totals { load_kw, high_kw: load_kw, low_kw: load_kw, is_stale: false }
                    };
                    cohort.must_respond = false;
                }
            },
        );
    }

    fn demand_at(&self, Rows { world, table, max_price }: Rows, cohort: &Cohort, price: f64) -> f64 {
        let (users, presences) = (table.column::<Own<D::User>>(world), table.column::<IsPresent>(world));
        let signal = Signal::new(price, max_price);
        sum(&users[cohort.rows.clone()], &presences[cohort.rows.clone()], |user, presence| {
            self.asked_kw(user, presence, signal)
        })
    }

    fn update_wanted(&self, rows: Rows, cohorts: &mut [Cohort]) {
        for cohort in cohorts {
            cohort.wanted_kw = self.demand_at(rows, cohort, 0.0);
        }
    }

    fn utility(&self, Rows { world, table, max_price }: Rows, cohort: &Cohort, price: Option<f64>) -> Option<f64> {
        let (users, loads) = (table.column::<Own<D::User>>(world), table.column::<LoadKw>(world));
        let presences = table.column::<IsPresent>(world);
        let utilities = cohort.rows.clone().filter(|&row| presences[row].0).map(|row| {
            let user = &users[row].0;
            let load_kw =
                price.map_or(loads[row].0, |price| self.device.target_kw(user, Signal::new(price, max_price)));
            self.device.utility(user, load_kw)
        });
        utilities.sum()
    }

    fn sample_service(&self, Rows { world, table, max_price }: Rows, cohorts: &[Cohort]) {
        let (users, loads) = (table.column::<Own<D::User>>(world), table.column::<LoadKw>(world));
        let (presences, mut served) = (table.column::<IsPresent>(world), table.column_mut::<Served>(world));
        for row in cohorts.iter().flat_map(|cohort| cohort.rows.clone()) {
            served[row].drawn_kw += loads[row].0;
            served[row].wanted_kw += self.asked_kw(&users[row], &presences[row], Signal::new(0.0, max_price));
        }
    }

    fn services(&self, Rows { world, table, .. }: Rows, cohort: &Cohort, visit: &mut dyn FnMut(Service)) {
        let (users, served) = (table.column::<Own<D::User>>(world), table.column::<Served>(world));
        for row in cohort.rows.clone() {
            let Served { drawn_kw, wanted_kw } = served[row];
            let mut service = self.device.service(&users[row].0);
            if !D::HAS_STATE && wanted_kw > 0.0 {
                service.served_share.get_or_insert((drawn_kw / wanted_kw).clamp(0.0, 1.0));
            }
            visit(service);
        }
    }
}
