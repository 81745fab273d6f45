//! Puts checked groups into the world, sorted so that each cohort is one run of rows.

use gridbit_engine::{Table, Time};
use hecs::{ColumnBatchBuilder, ColumnBatchType, World};

use super::columns::{Cohort, IsPresent, LoadKw, Price, TargetKw, fill};
use super::fleet::Pace;
use super::lag::Lags;
use super::shares::Shares;
use super::{Group, Permits, Spawned, Supply, Users};
use crate::feeder::{Feeder, LoadSums, Place};

/// In shorter cohorts, setting up the columns of a coasting device costs more than they save.
const COASTING_COHORT_ROWS: usize = 32;

/// Components that another part of the simulation gives every user.
pub(crate) trait Equipment {
    fn declare(&self, columns: &mut ColumnBatchType);
    fn fill(&self, batch: &ColumnBatchBuilder, count: usize);
}

/// How users are to start.
pub(crate) struct Start<'a> {
    pub(crate) feeder: &'a Feeder,
    pub(crate) zone_of_connection: &'a [usize],
    pub(crate) equipment: &'a [&'a dyn Equipment],
    pub(crate) price: f64,
    pub(crate) max_price: f64,
    pub(crate) tick: Time,
    pub(crate) duration: Time,
    pub(crate) integrates_all_service: bool,
}

impl Users {
    /// Spawns the users, already settled at the starting price.
    pub(crate) fn spawn(world: &mut World, groups: Vec<Group>, start: &Start) -> Self {
        let (max_price, tick) = (start.max_price, start.tick);
        let mut users = Self {
            groups: Vec::new(),
            cohorts: Vec::new(),
            by_site: Vec::new(),
            max_price,
            tick,
            interrupted_kw: 0.0,
            ticks: start.duration.steps_of(tick),
            overhang: Time::ZERO,
        };
        for group in groups.into_iter().filter(|group| group.count() > 0) {
            users.spawn_group(world, group, start);
        }
        users.by_site = (0..users.cohorts.len()).collect();
        users.by_site.sort_by_key(|&cohort| users.cohorts[cohort].site);
        users.settle(world);
        users
    }

    fn spawn_group(&mut self, world: &mut World, mut group: Group, start: &Start) {
        let count = group.count();
        let cohort_of = |user: u32| {
            let user = user as usize;
            let latency = group.latencies[user];
            (phase_of(latency, start.tick), latency, group.place_of(user), group.lags[user] > Time::ZERO)
        };
        let mut order: Vec<u32> = (0..count as u32).collect();
        order.sort_by_key(|&user| cohort_of(user));
        let runs: Vec<_> =
            order.chunk_by(|&a, &b| cohort_of(a) == cohort_of(b)).map(|run| (cohort_of(run[0]), run.len())).collect();
        let (table, first_row) = spawn_rows(world, &mut group, &order, start);

        let lag_of = |&user: &u32| (group.lags[user as usize], phase_of(group.latencies[user as usize], start.tick));
        let lags = Lags::new(order.iter().map(lag_of), start.tick);
        let permits = Permits::new(order.iter().filter_map(|&user| group.permits.get(user as usize).copied()));
        let are_alike = group.stays.is_empty();
        let pace = match permits.is_empty() {
            true if are_alike && count >= COASTING_COHORT_ROWS * runs.len() => Pace::Coasting,
            false if are_alike && group.lags.iter().all(|&lag| lag == Time::ZERO) => Pace::Resting,
            _ => Pace::Plain,
        };
        let rests = group.fleet.choose_pace(world, table, first_row..first_row + count, pace) == Pace::Resting;

        let first_cohort = self.cohorts.len();
        let mut next_row = first_row;
        for ((phase, latency, Place { bus, connection }, is_lagged), length) in runs {
            let site = start.feeder.buses[bus].site;
            self.cohorts.push(Cohort {
                group: self.groups.len(),
                rows: next_row..next_row + length,
                first_member: next_row - first_row,
                bus,
                site,
                connection,
                zone: start.zone_of_connection[connection],
                latency,
                whole_ticks: latency.nanos() / start.tick.nanos(),
                phase,
                is_in_step: are_alike,
                symbol: 0,
                has_absences: !group.stays.is_empty(),
                is_lagged,
                is_energised: true,
                interrupted_kw: 0.0,
                message: None,
                shared_fate: None,
                must_respond: true,
                clock: Time::ZERO,
                sums: LoadSums::default(),
                wanted_kw: 0.0,
                supply: Supply::default(),
                has_new_targets: false,
                entered_at: Time::ZERO,
            });
            next_row += length;
        }
        let mut comings_and_goings = Vec::new();
        for (row, &user) in (first_row..).zip(&order).filter(|_| !group.stays.is_empty()) {
            let (joins, leaves) = group.stays[user as usize];
            if joins < leaves {
                comings_and_goings.extend((joins > Time::ZERO).then_some((joins, row, true)));
                comings_and_goings.extend((leaves < Time::NEVER).then_some((leaves, row, false)));
            }
        }
        comings_and_goings.sort_by(|a, b| b.cmp(a));
        let Group { entry, name, fleet, noise, .. } = group;
        let cohorts = first_cohort..self.cohorts.len();
        let shares = (!fleet.has_state()).then(|| Shares::new(first_row, count, start.integrates_all_service));
        self.groups.push(Spawned {
            shares,
            lags,
            permits,
            rests,
            entry,
            name,
            fleet,
            noise,
            table,
            cohorts,
            first_row,
            order,
            comings_and_goings,
        });
    }

    fn settle(&mut self, world: &World) {
        let lagged: Vec<bool> = self.cohorts.iter_mut().map(|cohort| std::mem::take(&mut cohort.is_lagged)).collect();
        for group in 0..self.groups.len() {
            self.reconsider(world, group, Time::ZERO);
        }
        self.cohorts.iter_mut().zip(lagged).for_each(|(cohort, is_lagged)| cohort.is_lagged = is_lagged);
    }
}

fn phase_of(latency: Time, tick: Time) -> Time {
    Time::from_nanos(latency.nanos() % tick.nanos())
}

fn spawn_rows(world: &mut World, group: &mut Group, order: &[u32], start: &Start) -> (Table, usize) {
    let mut columns = ColumnBatchType::new();
    columns.add_bundle::<(Price, TargetKw, LoadKw, IsPresent)>();
    group.fleet.declare(&mut columns);
    start.equipment.iter().for_each(|equipment| equipment.declare(&mut columns));

    let batch = columns.into_batch(order.len() as u32);
    group.fleet.fill(&batch, order);
    start.equipment.iter().for_each(|equipment| equipment.fill(&batch, order.len()));
    let users = || order.iter().map(|&user| user as usize);
    fill(&batch, users().map(|_| Price(start.price)));
    fill(&batch, users().map(|_| TargetKw(0.0)));
    fill(&batch, users().map(|_| LoadKw(0.0)));
    fill(&batch, users().map(|user| IsPresent(group.stays.get(user).is_none_or(|stay| stay.0 == Time::ZERO))));

    let first = world.spawn_column_batch(batch.build().expect("every column was filled")).next();
    Table::locate(world, first.expect("the group has users"))
}
