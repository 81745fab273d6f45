//! Runs any [`Device`] over whole columns, so that the choice of device is made once a group and not once a user.

use gridbit_engine::{Table, Time};
use hecs::{ColumnBatchBuilder, ColumnBatchType, World};

use super::columns::{Cohort, IsPresent, LoadKw, Price, Served, TargetKw, Totals, fill};
use super::lag::{self, Lags, Stride};
use crate::Curve;
use crate::devices::{Device, Response, Service, Signal};
use crate::vector::{over_blocks, sum};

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
    pub(super) tick: Time,
}

/// A [`Device`] with its type erased.
pub(super) trait Fleet: Send + Sync {
    /// How many users wait to be spawned. This and the next four are for the time before `fill`.
    fn count(&self) -> usize;
    fn response(&self, user: usize, max_price: f64) -> Response;
    fn choke_price(&self) -> Option<f64>;
    fn phases(&self, user: usize) -> Option<usize>;
    /// The most that the user ever draws, or a bound on it.
    fn most_kw(&self, user: usize, max_price: f64) -> f64;
    fn has_state(&self) -> bool;
    fn demand_kw(&self) -> Option<&Curve>;
    fn declare(&self, columns: &mut ColumnBatchType);
    /// Hands over the users, in the order of `users`.
    fn fill(&mut self, batch: &ColumnBatchBuilder, users: &[u32]);
    fn observe(&mut self, now: Time);
    /// Moves the states on by a tick, and works out what the cohorts then want.
    fn advance(&self, rows: Rows, cohorts: &mut [Cohort], now: Time);
    /// Moves the loads of the cohorts that must respond on to `now`, and sets their targets.
    fn respond(&self, rows: Rows, cohorts: &mut [Cohort], now: Time);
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

    #[inline(always)]
    fn total_asked_kw(&self, users: &[Own<D::User>], presences: &[IsPresent], signal: Signal) -> f64 {
        sum(
            users,
            presences,
            #[inline(always)]
            |user, presence| self.asked_kw(user, presence, signal),
        )
    }

    /// As if every user were present.
    #[inline(always)]
    fn set_targets(&self, targets: &mut [TargetKw], users: &[Own<D::User>], signals: impl Iterator<Item = Signal>) {
        for ((target, user), signal) in targets.iter_mut().zip(users).zip(signals) {
            target.0 = self.device.target_kw(&user.0, signal);
        }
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

    fn phases(&self, user: usize) -> Option<usize> {
        self.device.phases(&self.unspawned[user])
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

    fn advance(&self, Rows { world, table, max_price, .. }: Rows, cohorts: &mut [Cohort], now: Time) {
        let mut users = table.column_mut::<Own<D::User>>(world);
        let (loads, presences) = (table.column::<LoadKw>(world), table.column::<IsPresent>(world));
        for cohort in cohorts {
            let rows = || cohort.rows.clone();
            let columns = (&mut users[rows()], &loads[rows()], &presences[rows()]);
            cohort.wanted_kw = over_blocks(
                columns,
                #[inline(always)]
                |(users, loads, presences)| {
                    for ((user, load), presence) in users.iter_mut().zip(loads).zip(presences) {
                        if presence.0 {
                            self.device.advance(&mut user.0, now, load.0);
                        }
                    }
                    self.total_asked_kw(users, presences, Signal::new(0.0, max_price))
                },
            );
        }
    }

    fn respond(&self, Rows { world, table, max_price, tick }: Rows, cohorts: &mut [Cohort], now: Time) {
        let (users, prices) = (table.column::<Own<D::User>>(world), table.column::<Price>(world));
        let (mut targets, mut loads) = (table.column_mut::<TargetKw>(world), table.column_mut::<LoadKw>(world));
        let (presences, lags) = (table.column::<IsPresent>(world), Lags::of(world, table));
        for cohort in cohorts.iter_mut().filter(|cohort| cohort.must_respond) {
            cohort.must_respond = false;
            let (stride, rows) = (Stride::take(cohort, now, tick), || cohort.rows.clone());
            let (loads, targets) = (&mut loads[rows()], &mut targets[rows()]);
            if cohort.is_dark {
                loads.fill(LoadKw(0.0));
                targets.fill(TargetKw(0.0));
                cohort.totals = Totals::default();
                continue;
            }
            let Cohort { is_lagged, has_absences, .. } = *cohort;
            let common_price = cohort.is_in_step.then(|| prices[cohort.rows.start].0);
            let columns = (loads, targets, lags.rows(rows()), (&users[rows()], &presences[rows()], &prices[rows()]));
            cohort.totals = over_blocks(
                columns,
                #[inline(always)]
                |(loads, targets, lags, (users, presences, prices))| {
                    stride.apply(loads, targets, lags);
                    match common_price {
                        Some(price) => {
                            self.set_targets(targets, users, prices.iter().map(|_| Signal::new(price, max_price)))
                        }
                        None => {
                            self.set_targets(targets, users, prices.iter().map(|price| Signal::new(price.0, max_price)))
                        }
                    }
                    if has_absences {
                        targets
                            .iter_mut()
                            .zip(presences)
                            .for_each(|(target, presence)| target.0 = if presence.0 { target.0 } else { 0.0 });
                    }
                    if !is_lagged {
                        loads.iter_mut().zip(&*targets).for_each(|(load, target)| load.0 = target.0);
                    }
                    lag::totals(loads, targets)
                },
            );
        }
    }

    fn demand_at(&self, Rows { world, table, max_price, .. }: Rows, cohort: &Cohort, price: f64) -> f64 {
        let (users, presences) = (table.column::<Own<D::User>>(world), table.column::<IsPresent>(world));
        let columns = (&users[cohort.rows.clone()], &presences[cohort.rows.clone()]);
        over_blocks(
            columns,
            #[inline(always)]
            |(users, presences)| self.total_asked_kw(users, presences, Signal::new(price, max_price)),
        )
    }

    fn update_wanted(&self, rows: Rows, cohorts: &mut [Cohort]) {
        for cohort in cohorts {
            cohort.wanted_kw = self.demand_at(rows, cohort, 0.0);
        }
    }

    fn utility(&self, Rows { world, table, max_price, .. }: Rows, cohort: &Cohort, price: Option<f64>) -> Option<f64> {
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

    fn sample_service(&self, Rows { world, table, max_price, .. }: Rows, cohorts: &[Cohort]) {
        let (users, loads) = (table.column::<Own<D::User>>(world), table.column::<LoadKw>(world));
        let (presences, mut served) = (table.column::<IsPresent>(world), table.column_mut::<Served>(world));
        for rows in cohorts.iter().map(|cohort| || cohort.rows.clone()) {
            let columns = (&mut served[rows()], &loads[rows()], &users[rows()], &presences[rows()]);
            over_blocks(
                columns,
                #[inline(always)]
                |(served, loads, users, presences): (&mut [Served], &[LoadKw], &[_], &[_])| {
                    for (((served, load), user), presence) in served.iter_mut().zip(loads).zip(users).zip(presences) {
                        served.drawn_kw += load.0;
                        served.wanted_kw += self.asked_kw(user, presence, Signal::new(0.0, max_price));
                    }
                    served.len()
                },
            );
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
