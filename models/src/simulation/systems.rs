//! The systems, and the order in which they run within one instant.

use gridbit_engine::{Phase, System, Time};

use super::books::TickEntry;
use super::grid::{Control, Event, Grid, phase, schedule_arrival};
use super::outside;
use crate::Curve;
use crate::channel::Channel;
use crate::detector::{View, Watch};
use crate::meter::Meter;
use crate::optimum::clear_market;
use crate::proof::Scene;
use crate::supplier::Supplier;

/// What opens every instant: the span since the last one, then (1) scenario events and (2) the bits that are due.
pub(super) const EVERY_INSTANT: &[System<Grid>] =
    &[search_since_last_instant, heat_transformers, switch_relays, apply_events, deliver_due_bits];

/// What follows at a tick: (3) physics.
pub(super) const BEFORE_TICK: &[System<Grid>] = &[advance_physics];

/// Then come any values from another program, (4) the detector, (5) the meters and (6) the supplier.
pub(super) const AT_TICK: &[System<Grid>] =
    &[outside::take_in, plan, outside::trust_readings, look, start_transformers, measure, send, keep_books];

/// What closes a tick: (7) the bits with no latency.
pub(super) const AFTER_TICK: &[System<Grid>] = &[deliver_bits_just_sent];

/// What follows at any other instant. Lagged loads are worked out only where the detector needs them.
pub(super) const BETWEEN_TICKS: &[System<Grid>] = &[look];

/// What follows at the end of the run.
pub(super) const AT_END: &[System<Grid>] = &[advance_to_end, plan, look];

fn search_since_last_instant(grid: &mut Grid) {
    let (since, now) = (grid.conditions.time, grid.now());
    if now == since {
        return;
    }
    // An AC feeder is solved only at instants.
    if grid.network.is_some() {
        return grid.books.count_interrupted(now - since, grid.users.interrupted_kw());
    }
    grid.ahead.time = now;
    if grid.has_moving_conditions() {
        grid.ahead.read(&grid.feeder, &grid.protection.supply, Curve::before);
        grid.books.count_interrupted(
            now - since,
            (grid.conditions.unserved_kw + grid.ahead.unserved_kw) / 2.0 + grid.users.interrupted_kw(),
        );
    }
    if grid.detector.is_safe_between(&grid.conditions, &grid.ahead) {
        return;
    }
    let view = View { world: &grid.world, users: &grid.users, feeder: &grid.feeder };
    grid.detector.search(view, &grid.conditions, &grid.ahead, &mut grid.limits.column_mut::<Watch>(&grid.world));
    note_first_overload(grid);
}

fn switch_relays(grid: &mut Grid) {
    if grid.protection.has_relay() {
        let now = grid.now();
        grid.protection.switch(&grid.world, &grid.feeder, now);
        let restart =
            |table, rows| grid.control.restart_decoders(&grid.world, grid.brief.exposure.max_price, table, rows);
        grid.users.set_dark(&grid.world, now, |cohort| grid.protection.supply[cohort.site] == 0.0, &restart);
    }
}

fn apply_events(grid: &mut Grid) {
    let now = grid.now();
    while let Some(event) = grid.scheduler.pop_due(phase::SCENARIO) {
        match (event, &grid.control) {
            (Event::Row, _) => {
                // At a tick the physics reads the demand. The planner's users keep to its plan until the next.
                if now != grid.tick * grid.ticks && !matches!(grid.control, Control::Planner { .. }) {
                    grid.users.follow_demand(&grid.world, now);
                }
                let network_change = grid.feeder.ac.as_ref().map(|ac| ac.next_change(now));
                let next_row = grid
                    .moving
                    .iter()
                    .map(|curve| curve.next_row(now))
                    .chain(network_change)
                    .min()
                    .unwrap_or(Time::NEVER);
                grid.scheduler.schedule(next_row, phase::SCENARIO, Event::Row);
            }
            (Event::Outage { index, starts }, Control::Broadcast { channel, .. }) => {
                tracing::info!(time = %now, "channel outage {}", if starts { "starts" } else { "ends" });
                channel.column::<Channel>(&grid.world)[0].switch_outage(index, &grid.world, &grid.users, starts);
            }
            _ => {}
        }
    }
    let restart = |table, rows| grid.control.restart_decoders(&grid.world, grid.brief.exposure.max_price, table, rows);
    grid.users.join_and_leave(&grid.world, now, &restart);
    grid.conditions.time = now;
    if grid.has_moving_conditions() {
        grid.conditions.read(&grid.feeder, &grid.protection.supply, Curve::at);
    }
}

fn deliver_due_bits(grid: &mut Grid) {
    deliver(grid, phase::ARRIVAL);
}

fn deliver_bits_just_sent(grid: &mut Grid) {
    if deliver(grid, phase::ARRIVAL_AT_ONCE) {
        look(grid);
    }
}

/// Says whether any bit arrived.
fn deliver(grid: &mut Grid, phase: Phase) -> bool {
    let Control::Broadcast { supplier, channel } = grid.control else { return false };
    let mut any_arrived = false;
    while let Some(Event::Arrival { lane }) = grid.scheduler.pop_due(phase) {
        let (suppliers, mut channels) =
            (supplier.column::<Supplier>(&grid.world), channel.column_mut::<Channel>(&grid.world));
        channels[0].deliver(lane, &grid.world, &mut grid.users, suppliers[0].protocol.as_ref(), grid.scheduler.now());
        schedule_arrival(&mut grid.scheduler, &mut channels[0], lane);
        any_arrived = true;
    }
    any_arrived
}

fn advance_physics(grid: &mut Grid) {
    grid.users.advance(&grid.world, grid.scheduler.now());
}

fn advance_to_end(grid: &mut Grid) {
    grid.users.close_service(&grid.world, grid.scheduler.now());
    // Devices with a state move in whole ticks only.
    match grid.now() == grid.tick * grid.ticks {
        true => advance_physics(grid),
        false => grid.users.advance_stateless(&grid.world, grid.scheduler.now()),
    }
}

fn plan(grid: &mut Grid) {
    if grid.network.is_some() {
        return grid.plan_on_network();
    }
    let Control::Planner { prices } = &mut grid.control else { return };
    let now = grid.scheduler.now();
    let room_kw = grid.books.scratch_kw();
    grid.feeder.least_room_kw(now..now + grid.tick, &grid.protection.supply, room_kw);
    let market = (&grid.world, &grid.users, &grid.feeder);
    clear_market(market, |limit| room_kw[limit], (grid.brief.exposure.max_price, 30), prices);
    grid.users.dictate(&grid.world, prices, now);
}

fn look(grid: &mut Grid) {
    grid.look_at_network();
    let view = View { world: &grid.world, users: &grid.users, feeder: &grid.feeder };
    let mut watches = grid.limits.column_mut::<Watch>(&grid.world);
    grid.detector.look(view, &grid.conditions, &mut watches);
    if grid.protection.has_relay() {
        let next_switch = grid.protection.sense(&grid.world, &watches, grid.scheduler.now());
        // Each tick looks again, so only a switch that comes before the next needs an instant of its own.
        if next_switch < grid.scheduler.now() + grid.tick {
            grid.scheduler.schedule(next_switch, phase::SCENARIO, Event::Wake);
        }
    }
    drop(watches);
    note_first_overload(grid);
}

fn note_first_overload(grid: &mut Grid) {
    let Some((limit, look)) = grid.detector.findings.first.filter(|_| grid.first_overload.is_none()) else { return };
    tracing::info!(time = %look.time, limit = grid.describe(limit, look).name, "first overload");
    let on_network = limit.checked_sub(grid.feeder.limits.len());
    let last_step = match grid.control {
        Control::Broadcast { supplier, .. } => {
            let zones = &supplier.column::<Supplier>(&grid.world)[0].zones;
            match grid.network {
                Some(_) => zones.iter().filter_map(|zone| zone.last_step).max(),
                None => {
                    grid.feeder.limits[limit].below.clone().filter_map(|site| zones[grid.zone_of(site)].last_step).max()
                }
            }
        }
        _ => None,
    };
    grid.first_overload = Some(Scene {
        limit: if on_network.is_some() { 0 } else { limit },
        on_network,
        is_passed_unsteered: on_network.is_some_and(|limit| grid.is_passed_unsteered(limit, look.time)),
        blind_spot: on_network.and_then(|limit| grid.blind_spot(limit, look.time)),
        time: look.time,
        load_kw: look.load_kw,
        excess_kw: if on_network.is_some() { f64::MIN_POSITIVE } else { look.excess_kw() },
        last_step,
    });
}

fn start_transformers(grid: &mut Grid) {
    if grid.ticks == 0 {
        grid.protection.start_heating(&grid.world, grid.limits);
    }
}

/// Over the span since the last instant, in which the uncontrolled load is a straight line and no target changes.
fn heat_transformers(grid: &mut Grid) {
    let Grid { world, users, feeder, conditions, ahead, network, protection, scheduler, .. } = grid;
    let (since, now) = (conditions.time, scheduler.now());
    let end = if network.is_some() { &*conditions } else { &*ahead };
    protection.heat(world, since..now, |limit, time| {
        let share = (time - since).secs() / (now - since).secs();
        let uncontrolled_kw = conditions.unsteered_kw[limit] * (1.0 - share) + end.unsteered_kw[limit] * share;
        uncontrolled_kw + users.probe(world, feeder.limits[limit].below.clone(), time).load_kw()
    });
}

fn measure(grid: &mut Grid) {
    for (limit, meter) in
        grid.meters.column_mut::<Meter>(&grid.world)[..grid.feeder.limits.len()].iter_mut().enumerate()
    {
        let load_kw = grid.detector.steered[limit].load_kw + grid.conditions.unsteered_kw[limit];
        meter.measure(
            grid.outside.readings_kw.get(&limit).copied().unwrap_or(load_kw),
            grid.conditions.capacities_kw[limit],
        );
    }
    grid.measure_gauges();
}

fn send(grid: &mut Grid) {
    let Control::Broadcast { supplier, channel } = grid.control else { return };
    let supplier = &mut supplier.column_mut::<Supplier>(&grid.world)[0];
    supplier.decide(grid.ticks, grid.scheduler.now(), &grid.meters.column::<Meter>(&grid.world), &grid.feeder);
    if grid.outside.longest_detour.is_none() {
        channel.column_mut::<Channel>(&grid.world)[0].send(grid.ticks, &supplier.messages);
    }
    tracing::trace!(time = %grid.scheduler.now(), messages = ?supplier.messages, "sent");
}

fn keep_books(grid: &mut Grid) {
    let possible_kw = grid
        .possible_on_network_kw()
        .unwrap_or_else(|| grid.books.possible_on_tree_kw(&grid.users, &grid.feeder, &grid.conditions));
    let span = grid.tick.min(grid.duration - grid.now());
    grid.users.count_supply(span);
    let entry = TickEntry {
        share: span.nanos() as f64 / grid.tick.nanos() as f64,
        source: grid.detector.source,
        is_overloaded: grid.is_overloaded(),
        drawn_kw: grid.detector.steered[0].load_kw,
        possible_kw,
    };
    grid.books.enter(grid.ticks, entry, || grid.control.price_at(&grid.world, 0, 0));
    if grid.books.samples_service_at(grid.ticks) {
        grid.users.sample_service(&grid.world);
    }
}

impl Grid {
    fn has_moving_conditions(&self) -> bool {
        !self.moving.is_empty() || self.protection.has_relay() || self.outside.has_set_values
    }
}
