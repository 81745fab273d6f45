//! The stages of an instant. Each takes only what it uses.

use std::ops::Range;

use gridbit_engine::{Phase, Table, Time};
use hecs::{ArchetypeColumn, ArchetypeColumnMut, World};

use super::agenda::{Agenda, Event, phase};
use super::external::ExternalInputs;
use crate::channel::Channel;
use crate::control::{ControlDesign, Controller, Link};
use crate::detector::{Detector, View};
use crate::feeder::{Feeder, FeederState};
use crate::guarantee::ViolationContext;
use crate::metering::Readings;
use crate::protection::Protection;
use crate::users::{Price, Users};

/// Where the controller and its channel are in the world.
pub(super) struct Controls {
    pub(super) controller: Table,
    /// Absent unless the controller broadcasts.
    pub(super) channel: Option<Table>,
    pub(super) link: Link,
    /// The price of a user who has heard nothing yet.
    pub(super) starting_price: f64,
}

impl Controls {
    pub(super) fn controller<'a>(&self, world: &'a World) -> ArchetypeColumn<'a, Box<dyn Controller>> {
        self.controller.column(world)
    }

    pub(super) fn controller_mut<'a>(&self, world: &'a World) -> ArchetypeColumnMut<'a, Box<dyn Controller>> {
        self.controller.column_mut(world)
    }

    /// See [`Controller::price`].
    pub(super) fn price(&self, world: &World, limit: usize, zone: usize) -> f64 {
        self.controller(world)[0].price(limit, zone)
    }

    /// Sets the decoders of some rows back to how they started.
    fn restart_decoders(&self, world: &World, table: Table, rows: Range<usize>) {
        if let Some(decoders) = self.controller(world)[0].decoders() {
            decoders.forget(world, table, rows.clone());
        }
        table.column_mut::<Price>(world)[rows].fill(Price(self.starting_price));
    }
}

/// Over the span to the next instant, in which uncontrolled users follow a straight line and no target changes. What a
/// network's own loads and losses add is held.
pub(super) fn heat_transformers(world: &World, protection: &Protection, View { users, feeder, state }: View) {
    let (start, end) = (&state.conditions, &state.ahead);
    protection.heat(world, start.time..end.time, |limit, time| {
        let share = (time - start.time).secs() / (end.time - start.time).secs();
        let uncontrolled_kw = start.uncontrolled_kw[limit] * (1.0 - share) + end.uncontrolled_kw[limit] * share;
        let controlled_kw = users.probe(feeder.limits[limit].below.clone(), time).load_kw();
        Some(uncontrolled_kw + state.own_load_kw(limit)? + controlled_kw)
    });
}

/// Cuts off the users who have lost power and reconnects those who have regained it. Says whether there was a switching.
#[inline]
pub(super) fn follow_switching(
    world: &World,
    users: &mut Users,
    controls: &Controls,
    feeder: &Feeder,
    state: &mut FeederState,
    now: Time,
) -> bool {
    let has_switched = state.take_switching();
    if has_switched {
        let restart = |table, rows| controls.restart_decoders(world, table, rows);
        users.set_energised(world, now, |place| state.is_energised(feeder, place), &restart);
    }
    has_switched
}

pub(super) fn apply_events(
    agenda: &mut Agenda,
    world: &World,
    users: &mut Users,
    controls: &Controls,
    feeder: &Feeder,
) {
    let now = agenda.now();
    while let Some(event) = agenda.queue.pop_due(phase::SCENARIO) {
        match (event, controls.channel) {
            (Event::Row, _) => {
                // At a tick the physics reads the demand. A benchmark's users keep to its plan until the next.
                if !agenda.is_at_tick() && controls.link != Link::Direct {
                    users.follow_demand(world, now);
                }
                agenda.schedule_next_row(feeder);
            }
            (Event::Outage { index, starts }, Some(channel)) => {
                tracing::info!(time = %now, "channel outage {}", if starts { "starts" } else { "ends" });
                channel.column::<Channel>(world)[0].switch_outage(index, world, users, starts);
            }
            _ => {}
        }
    }
    users.join_and_leave(world, now, &|table, rows| controls.restart_decoders(world, table, rows));
}

/// Hands the users the bits that are due in `phase`, and says whether there were any.
pub(super) fn deliver(
    agenda: &mut Agenda,
    phase: Phase,
    world: &World,
    users: &mut Users,
    controls: &Controls,
) -> bool {
    let Some(channel) = controls.channel else { return false };
    let mut any_arrived = false;
    while let Some(Event::Arrival { lane }) = agenda.queue.pop_due(phase) {
        let (controller, channel) = (&controls.controller(world)[0], &mut channel.column_mut::<Channel>(world)[0]);
        let decoders = controller.decoders().expect("a controller with a channel has decoders");
        channel.deliver(lane, world, users, decoders, agenda.now());
        agenda.schedule_arrival(channel, lane);
        any_arrived = true;
    }
    any_arrived
}

pub(super) fn send(
    agenda: &Agenda,
    world: &World,
    controls: &Controls,
    readings: &Readings,
    external: &ExternalInputs,
) {
    let Some(channel) = controls.channel else { return };
    let controller = &mut controls.controller_mut(world)[0];
    controller.decide(agenda.ticks, agenda.now(), readings);
    if !external.carries_bits() {
        channel.column_mut::<Channel>(world)[0].send(agenda.ticks, controller.messages());
    }
    tracing::trace!(time = %agenda.now(), messages = ?controller.messages(), "sent");
}

/// Keeps the state of things at the first overload, from which its cause is found.
#[inline]
pub(super) fn note_first_overload(
    context: &mut Option<ViolationContext>,
    detector: &Detector,
    controls: &Controls,
    world: &World,
    design: &ControlDesign,
    feeder: &Feeder,
) {
    let Some((limit, seen)) = detector.violations.first.filter(|_| context.is_none()) else { return };
    tracing::info!(time = %seen.time, limit = feeder.limit_name(limit), "first overload");
    let (solved_limit, metering) = (limit.checked_sub(feeder.limits.len()), &design.worst_case.metering);
    let limit = if solved_limit.is_some() { 0 } else { limit };
    let zones = metering.survey.sensitivities.burdens(limit).map(|(area, _)| metering.zone_of_area[area]);
    let controller = &controls.controller(world)[0];
    *context = Some(ViolationContext {
        limit,
        solved_limit,
        time: seen.time,
        is_reverse_flow: seen.value < 0.0,
        excess_kw: solved_limit.is_none().then(|| seen.excess()),
        last_step: zones.chain([metering.zone_at(limit)]).filter_map(|zone| controller.last_step(zone)).max(),
    });
}
