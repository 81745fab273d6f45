//! Runs any [`Device`] over whole columns, so that the choice of device is made once a group and not once a user.

use std::ops::Range;

use gridbit_engine::vector::{BLOCK_ROWS, over_blocks, sum, vectorised};
use gridbit_engine::{Table, Time};
use hecs::{ColumnBatchBuilder, ColumnBatchType, World};

use super::coast::{Coast, Courses, Prices};
use super::columns::{Cohort, IsPresent, LoadKw, Own, Price, TargetKw, fill};
use super::glide::{self, Moment};
use super::lag::{self, Lags, Stride};
use super::rests::{Repose, Rests};
use super::{
    Appetite, ChargingNeed, Coasting, Device, Nameplate, PermitRows, Permits, Response, Resting, Service, Signal,
    Urgency,
};
use crate::check::Curve;
use crate::feeder::LoadSums;

/// The users that one entry of a scenario's `users` stands for.
pub struct Population(pub(crate) Members);

pub(crate) enum Members {
    Controlled(Box<dyn Fleet>),
    Uncontrolled { shapes_kw: Vec<Curve>, scales: Vec<f64> },
}

impl Population {
    /// Users who answer the price as `device` says.
    pub fn steered<D: Device>(device: D, users: Vec<D::User>) -> Self {
        Self(Members::Controlled(Box::new(FleetOf {
            device,
            unspawned: users,
            coast: None,
            rests: None,
            first_row: 0,
            is_ranked: false,
        })))
    }

    /// As [`Self::steered`], for a device that has fast ways through most ticks.
    pub(crate) fn coasting<const N: usize, const M: usize, D: Coasting<N> + Resting<M>>(
        device: D,
        users: Vec<D::User>,
    ) -> Self {
        let coast: Option<Box<dyn Coast<D>>> = Some(Box::new(Courses::<N>::default()));
        let rests: Option<Box<dyn Repose<D>>> = Some(Box::new(Rests::<M>::default()));
        Self(Members::Controlled(Box::new(FleetOf {
            device,
            unspawned: users,
            coast,
            rests,
            first_row: 0,
            is_ranked: false,
        })))
    }

    /// Users who hear nothing. Each draws `shape_kw` times its own scale, and feeds in where that is negative.
    pub fn unsteered(shape_kw: Curve, scales: Vec<f64>) -> Self {
        Self::unsteered_in_turn(vec![shape_kw], scales)
    }

    /// As [`Self::unsteered`], for users who take `shapes_kw` in turn.
    pub(crate) fn unsteered_in_turn(shapes_kw: Vec<Curve>, scales: Vec<f64>) -> Self {
        Self(Members::Uncontrolled { shapes_kw, scales })
    }
}

/// Where a group's users are, and the scale of their prices.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub(super) world: &'a World,
    pub(super) table: Table,
    pub(super) max_price: f64,
    pub(super) tick: Time,
}

/// How a group's users go through the ticks in which little happens to them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    Plain,
    Coasting,
    Resting,
}

/// A [`Device`] with its type erased.
pub(crate) trait Fleet: Send + Sync {
    /// How many users wait to be spawned. This and the next six are for the time before `fill`.
    fn count(&self) -> usize;
    fn response(&self, user: usize, max_price: f64) -> Response;
    fn nameplate(&self, user: usize) -> Option<Nameplate>;
    fn charging_needs(&self, user: usize, during: Range<Time>) -> Vec<ChargingNeed>;
    fn choke_price(&self) -> Option<f64>;
    fn phases(&self, user: usize) -> Option<usize>;
    /// The most that the user ever draws, or a bound on it.
    fn most_kw(&self, user: usize, max_price: f64) -> f64;
    fn has_state(&self) -> bool;
    fn demand_kw(&self) -> Option<&Curve>;
    fn declare(&self, columns: &mut ColumnBatchType);
    /// Hands over the users, in the order of `users`.
    fn fill(&mut self, batch: &ColumnBatchBuilder, users: &[u32]);
    /// Has the users in `rows` go at `pace` if the device can, and gives the pace that they go at.
    fn choose_pace(&mut self, world: &World, table: Table, rows: Range<usize>, pace: Pace) -> Pace;
    fn observe(&mut self, now: Time);
    /// Moves the states on by a tick, and works out what the cohorts then want.
    fn advance(&mut self, rows: Rows, cohorts: &mut [Cohort], now: Time);
    /// Moves the loads of the cohorts that must respond on to `now`, and sets their targets.
    fn respond(&self, rows: Rows, cohorts: &mut [Cohort], permits: &mut Permits, lags: &Lags, now: Time);
    /// Both of those, for a whole group that rests.
    fn step_resting(&mut self, rows: Rows, cohorts: &mut [Cohort], permits: &mut Permits, now: Time);
    /// What the cohort would ask for if all its users had this price.
    fn demand_at(&self, rows: Rows, cohort: &Cohort, price: f64) -> f64;
    fn update_wanted(&self, rows: Rows, cohorts: &mut [Cohort]);
    /// The cohort's utility at `price`, or else at its present loads.
    fn utility(&self, rows: Rows, cohort: &Cohort, price: Option<f64>) -> Option<f64>;
    /// Writes what each of these users would draw at price 0.
    fn wanted_by_user(&self, rows: Rows, users: Range<usize>, wanted_kw: &mut [f64]);
    /// The user's service by its device's own measures, `overhang` after its last whole tick.
    fn service(&self, rows: Rows, row: usize, overhang: Time) -> Service;
    /// Before `fill`: has the users' power set one by one and not by a price, if they have an [`Urgency`].
    fn rank_if_able(&mut self);
    fn is_ranked(&self) -> bool;
    /// What the user wants now, and how urgently. Its record must be up to date, so it must not coast.
    fn need(&self, rows: Rows, row: usize) -> (Appetite, Option<Urgency>);
    /// See [`Device::at_most_kw`].
    fn at_most_kw(&self, rows: Rows, row: usize, limit_kw: f64) -> f64;
}

struct FleetOf<D: Device> {
    device: D,
    unspawned: Vec<D::User>,
    coast: Option<Box<dyn Coast<D>>>,
    rests: Option<Box<dyn Repose<D>>>,
    /// The row of its first user.
    first_row: usize,
    is_ranked: bool,
}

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
    fn spend_permits(
        &self,
        mut permits: PermitRows,
        users: &[Own<D::User>],
        targets: &mut [TargetKw],
        prices: Prices,
        now: Time,
    ) {
        for (row, ((permit, user), target)) in permits.each().zip(users).zip(targets).enumerate() {
            target.0 = permit.spend(&self.device, &user.0, prices.signal(row), target.0, now);
        }
    }

    /// The user in `row` as it would be at a plain pace, where its own record is not that.
    fn caught_up(&self, row: usize, user: &D::User) -> Option<D::User> {
        let rested = self.rests.as_ref().map(|rests| rests.caught_up(&self.device, row - self.first_row, user));
        rested.or_else(|| Some(self.coast.as_ref()?.caught_up(&self.device, row, user)))
    }

    /// As if every user were present.
    #[inline(always)]
    fn set_targets(&self, rows: Range<usize>, users: &[Own<D::User>], targets: &mut [TargetKw], prices: Prices) {
        match (&self.coast, prices) {
            (Some(coast), _) => coast.set_targets(&self.device, rows, targets, prices),
            (None, Prices::Common(signal)) => {
                for (target, user) in targets.iter_mut().zip(users) {
                    target.0 = self.device.target_kw(&user.0, signal);
                }
            }
            (None, Prices::Each { prices, max_price }) => {
                for ((target, user), price) in targets.iter_mut().zip(users).zip(prices) {
                    target.0 = self.device.target_kw(&user.0, Signal::new(price.0, max_price));
                }
            }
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

    fn nameplate(&self, user: usize) -> Option<Nameplate> {
        self.device.nameplate(&self.unspawned[user])
    }

    fn charging_needs(&self, user: usize, during: Range<Time>) -> Vec<ChargingNeed> {
        self.device.charging_needs(&self.unspawned[user], during)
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

    fn choose_pace(&mut self, world: &World, table: Table, rows: Range<usize>, pace: Pace) -> Pace {
        self.first_row = rows.start;
        let users = &table.column(world)[rows];
        self.coast.take_if(|_| pace != Pace::Coasting);
        self.rests.take_if(|_| pace != Pace::Resting);
        match (&mut self.coast, &mut self.rests) {
            (Some(coast), _) => coast.fill(&self.device, self.first_row, users),
            (_, Some(rests)) => rests.fill(&self.device, users),
            _ => return Pace::Plain,
        }
        pace
    }

    fn observe(&mut self, now: Time) {
        self.device.observe(now);
    }

    fn advance(&mut self, Rows { world, table, max_price, .. }: Rows, cohorts: &mut [Cohort], now: Time) {
        let mut users = table.column_mut::<Own<D::User>>(world);
        let (loads, presences) = (table.column::<LoadKw>(world), table.column::<IsPresent>(world));
        let free = Signal::new(0.0, max_price);
        if let Some(coast) = &mut self.coast {
            coast.start_tick(now);
            for cohort in cohorts {
                let rows = || cohort.rows.clone();
                cohort.wanted_kw = coast.advance(&self.device, rows(), (&mut users[rows()], &loads[rows()]));
            }
            return;
        }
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
                    self.total_asked_kw(users, presences, free)
                },
            );
        }
    }

    fn respond(&self, rows: Rows, cohorts: &mut [Cohort], permits: &mut Permits, lags: &Lags, now: Time) {
        let Rows { world, table, max_price, tick } = rows;
        let (users, prices) = (table.column::<Own<D::User>>(world), table.column::<Price>(world));
        let (mut targets, mut loads) = (table.column_mut::<TargetKw>(world), table.column_mut::<LoadKw>(world));
        let presences = cohorts[0].has_absences.then(|| table.column::<IsPresent>(world));
        if !D::HAS_STATE && presences.is_none() && permits.is_empty() {
            let columns = (&mut loads[..], &mut targets[..], &users[..], &prices[..]);
            glide::respond(&self.device, columns, lags, cohorts, Moment { now, tick, max_price });
        }
        for cohort in cohorts.iter_mut().filter(|cohort| cohort.must_respond) {
            (cohort.must_respond, cohort.has_new_targets) = (false, true);
            let (stride, rows) = (lags.stride(cohort, now, tick), || cohort.rows.clone());
            let (loads, targets) = (&mut loads[rows()], &mut targets[rows()]);
            if !cohort.is_energised {
                loads.fill(LoadKw(0.0));
                targets.fill(TargetKw(0.0));
                cohort.sums = LoadSums::default();
                continue;
            }
            let (users, prices) = (&users[rows()], &prices[rows()]);
            let common = cohort.is_in_step.then(|| Signal::new(prices[0].0, max_price));
            let (is_lagged, presences) = (cohort.is_lagged, presences.as_ref().map(|presences| &presences[rows()]));
            let permits = (!permits.is_empty()).then(|| permits.rows(cohort.members()));
            let columns = (loads, targets, stride, permits, (rows(), users, presences, prices));
            cohort.sums = over_blocks(
                columns,
                #[inline(always)]
                |(loads, targets, stride, permits, (rows, users, presences, prices))| {
                    if let Some(stride) = stride {
                        Stride::apply(stride, loads, targets);
                    }
                    let prices = common.map_or(Prices::Each { prices, max_price }, Prices::Common);
                    match permits {
                        Some(permits) => self.spend_permits(permits, users, targets, prices, now),
                        None => self.set_targets(rows, users, targets, prices),
                    }
                    if let Some(presences) = presences {
                        targets
                            .iter_mut()
                            .zip(presences)
                            .for_each(|(target, presence)| target.0 = if presence.0 { target.0 } else { 0.0 });
                    }
                    if is_lagged {
                        return lag::totals(loads, targets);
                    }
                    loads.iter_mut().zip(&*targets).for_each(|(load, target)| load.0 = target.0);
                    LoadSums::settled(sum(targets, targets, |target, _| target.0))
                },
            );
        }
    }

    fn step_resting(&mut self, rows: Rows, cohorts: &mut [Cohort], permits: &mut Permits, now: Time) {
        self.rests.as_mut().expect("the group rests").step(&self.device, rows, cohorts, permits, now);
    }

    fn demand_at(&self, Rows { world, table, max_price, .. }: Rows, cohort: &Cohort, price: f64) -> f64 {
        let signal = Signal::new(price, max_price);
        if let Some(coast) = &self.coast {
            return over_blocks(cohort.rows.clone(), |rows: Range<usize>| {
                let targets = &mut [TargetKw(0.0); BLOCK_ROWS][..rows.len()];
                coast.set_targets(&self.device, rows, targets, Prices::Common(signal));
                sum(targets, targets, |target, _| target.0)
            });
        }
        let (users, presences) = (table.column::<Own<D::User>>(world), table.column::<IsPresent>(world));
        if self.rests.is_some() {
            let users = &users[..];
            return over_blocks(cohort.rows.clone(), |rows: Range<usize>| {
                let asked_kw = &mut [0.0; BLOCK_ROWS][..rows.len()];
                for (asked_kw, user) in asked_kw.iter_mut().zip(rows.flat_map(|row| self.caught_up(row, &users[row].0)))
                {
                    *asked_kw = self.device.target_kw(&user, signal);
                }
                sum(asked_kw, asked_kw, |asked_kw, _| *asked_kw)
            });
        }
        let columns = (&users[cohort.rows.clone()], &presences[cohort.rows.clone()]);
        over_blocks(
            columns,
            #[inline(always)]
            |(users, presences)| self.total_asked_kw(users, presences, signal),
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

    fn wanted_by_user(&self, Rows { world, table, max_price, .. }: Rows, rows: Range<usize>, wanted_kw: &mut [f64]) {
        let (users, presences) = (table.column::<Own<D::User>>(world), table.column::<IsPresent>(world));
        let (users, presences, free) = (&users[rows.clone()], &presences[rows], Signal::new(0.0, max_price));
        vectorised(
            #[inline(always)]
            move || {
                for ((wanted_kw, user), presence) in wanted_kw.iter_mut().zip(users).zip(presences) {
                    *wanted_kw = self.asked_kw(user, presence, free);
                }
            },
        );
    }

    fn rank_if_able(&mut self) {
        self.is_ranked = D::HAS_STATE && self.unspawned.iter().any(|user| self.device.urgency(user).is_some());
        if self.is_ranked {
            self.coast = None;
        }
    }

    fn is_ranked(&self) -> bool {
        self.is_ranked
    }

    fn need(&self, Rows { world, table, max_price, .. }: Rows, row: usize) -> (Appetite, Option<Urgency>) {
        let user = &table.column::<Own<D::User>>(world)[row].0;
        (self.device.appetite(user, Signal::new(0.0, max_price), 0.0), self.device.urgency(user))
    }

    fn at_most_kw(&self, rows: Rows, row: usize, limit_kw: f64) -> f64 {
        let user = &rows.table.column::<Own<D::User>>(rows.world)[row].0;
        self.device.at_most_kw(user, Signal::new(0.0, rows.max_price), limit_kw)
    }

    fn service(&self, Rows { world, table, .. }: Rows, row: usize, overhang: Time) -> Service {
        let (users, loads) = (table.column::<Own<D::User>>(world), table.column::<LoadKw>(world));
        let caught_up = self.caught_up(row, &users[row].0);
        let user = caught_up.as_ref().unwrap_or(&users[row].0);
        match overhang {
            Time::ZERO => self.device.service(user),
            _ => self.device.service_after(user, overhang, loads[row].0),
        }
    }
}
