//! The state that the systems work on, and how it is spawned.

use std::ops::Range;

use gridbit_engine::{Phase, Scheduler, Table, Time};
use hecs::{Component, Entity, World};

use super::Setup;
use super::books::Books;
use super::network::AcState;
use super::outside::Outside;
use super::setup::Brief;
use crate::Curve;
use crate::channel::{Channel, Route};
use crate::codes::Method;
use crate::detector::{Detector, Watch};
use crate::feeder::{Conditions, Feeder};
use crate::meter::Meter;
use crate::proof::Scene;
use crate::protection::Protection;
use crate::supplier::Supplier;
use crate::users::{Equipment, Price, Start, Users};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Event {
    /// A row of a profile, or a change of capacity.
    Row,
    Outage {
        index: usize,
        starts: bool,
    },
    /// A relay or a control of the network may be due to act.
    Wake,
    Arrival {
        lane: usize,
    },
    Tick,
    End,
}

/// The order of the events of one instant.
pub(super) mod phase {
    use super::Phase;

    pub(in super::super) const SCENARIO: Phase = 1;
    pub(in super::super) const ARRIVAL: Phase = 2;
    pub(in super::super) const TICK: Phase = 3;
    pub(in super::super) const ARRIVAL_AT_ONCE: Phase = 7;
}

/// How prices reach the users.
pub(super) enum Control {
    /// The tables of the supplier's and the channel's entities.
    Broadcast {
        supplier: Table,
        channel: Table,
    },
    Uncontrolled,
    /// Each site's price.
    Planner {
        prices: Vec<f64>,
    },
}

impl Control {
    pub(super) fn price_at(&self, world: &World, site: usize, zone: usize) -> f64 {
        match self {
            Self::Broadcast { supplier, .. } => supplier.column::<Supplier>(world)[0].zones[zone].price,
            Self::Uncontrolled => 0.0,
            Self::Planner { prices } => prices[site],
        }
    }

    /// Sets the decoders of some rows back to how they started.
    pub(super) fn restart_decoders(&self, world: &World, max_price: f64, table: Table, rows: Range<usize>) {
        if let Self::Broadcast { supplier, .. } = self {
            supplier.column::<Supplier>(world)[0].protocol.forget(world, table, rows.clone());
        }
        if !matches!(self, Self::Uncontrolled) {
            table.column_mut::<Price>(world)[rows].fill(Price(max_price));
        }
    }
}

pub(super) struct Grid {
    pub(super) world: World,
    pub(super) scheduler: Scheduler<Event>,
    pub(super) tick: Time,
    pub(super) duration: Time,
    /// How many ticks have been run.
    pub(super) ticks: u64,
    pub(super) feeder: Feeder,
    pub(super) users: Users,
    pub(super) control: Control,
    /// One entity for each limit, those in kW first, and one for each meter.
    pub(super) limits: Table,
    pub(super) meters: Table,
    pub(super) protection: Protection,
    pub(super) network: Option<AcState>,
    /// Every curve that is not constant.
    pub(super) moving: Vec<Curve>,
    pub(super) conditions: Conditions,
    /// Working space for the conditions just before the next instant.
    pub(super) ahead: Conditions,
    pub(super) detector: Detector,
    pub(super) first_overload: Option<Scene>,
    pub(super) books: Books,
    pub(super) outside: Outside,
    pub(super) brief: Brief,
}

impl Grid {
    pub(super) fn spawn(setup: Setup) -> Self {
        let Setup { parts, method, duration, streams, brief, has_detour, integrates_all_service } = setup;
        let (tick, max_price, feeder) = (brief.exposure.tick, brief.exposure.max_price, parts.feeder);
        let mut world = World::new();
        // First, so that they are found without a search past the users.
        let limit_count = feeder.limits.len() + feeder.ac.as_ref().map_or(0, |ac| ac.limits.bounds.len());
        let limits = spawn_table(&mut world, (0..limit_count).map(|_| Watch::default()));
        let metering = &brief.exposure.metering;
        let meter = |name: &str| Meter::new(parts.meter, tick, streams.named("meter").named(name).stream());
        let meters = spawn_table(&mut world, metering.limits.iter().map(|limit| meter(&limit.name)));
        let protection = Protection::spawn(&mut world, &feeder);

        let (equipment, price): (Vec<&dyn Equipment>, f64) = match &method {
            Method::Broadcast(protocol) => (vec![&parts.channel, protocol.as_ref()], max_price),
            Method::Uncontrolled => (Vec::new(), 0.0),
            Method::Planner => (Vec::new(), max_price),
        };
        let start = Start {
            feeder: &feeder,
            zone_of_outlet: &metering.zone_of_outlet,
            equipment: &equipment,
            price,
            max_price,
            tick,
            integrates_all_service,
        };
        let mut users = Users::spawn(&mut world, parts.groups, &start);

        let mut scheduler = Scheduler::default();
        let control = match method {
            Method::Uncontrolled => Control::Uncontrolled,
            Method::Planner => Control::Planner { prices: vec![max_price; feeder.limits.len()] },
            Method::Broadcast(protocol) => {
                let supplier = Supplier::new(protocol, &brief.exposure, &brief.guard);
                for (index, outage) in parts.events.outages.iter().enumerate() {
                    scheduler.schedule(outage.span.start, phase::SCENARIO, Event::Outage { index, starts: true });
                    scheduler.schedule(outage.span.end, phase::SCENARIO, Event::Outage { index, starts: false });
                }
                let route = Route {
                    world: &world,
                    users: &users,
                    feeder: &feeder,
                    zones: supplier.zones.len(),
                    tick,
                    has_detour,
                };
                let mut channel = Channel::new(parts.channel, parts.events.outages, &route, streams.named("channel"));
                channel.mark_noisy_cohorts(&mut users);
                (0..channel.lane_count()).for_each(|lane| schedule_arrival(&mut scheduler, &mut channel, lane));
                Control::Broadcast {
                    supplier: spawn_table(&mut world, [supplier]),
                    channel: spawn_table(&mut world, [channel]),
                }
            }
        };
        scheduler.schedule(Time::ZERO, phase::TICK, Event::Tick);
        scheduler.schedule(Time::ZERO, phase::SCENARIO, Event::Row);

        let conditions = Conditions::at_start(&feeder);
        Self {
            moving: feeder
                .curves()
                .chain(users.demand_curves())
                .filter(|curve| !curve.is_constant())
                .cloned()
                .collect(),
            ahead: conditions.clone(),
            detector: Detector::new(feeder.limits.len()),
            books: Books::new(feeder.limits.len(), duration.steps_of(tick), brief.description.epsilon_kw),
            first_overload: None,
            outside: Outside::new(has_detour),
            network: feeder
                .ac
                .as_ref()
                .zip(metering.ac.as_ref())
                .map(|(ac, areas)| AcState::new(ac, metering.limits.len(), areas.zone_of_area.len())),
            ticks: 0,
            world,
            scheduler,
            tick,
            duration,
            feeder,
            users,
            control,
            limits,
            meters,
            protection,
            conditions,
            brief,
        }
    }

    pub(super) fn now(&self) -> Time {
        self.scheduler.now()
    }

    /// The zone of a kW limit's own users.
    pub(super) fn zone_of(&self, site: usize) -> usize {
        if self.network.is_some() { 0 } else { self.brief.exposure.metering.zone_of_outlet[site] }
    }

    /// Whether the latest look found any limit overloaded.
    pub(super) fn is_overloaded(&self) -> bool {
        self.detector.is_overloaded || self.network.as_ref().is_some_and(|network| network.detector.overloaded > 0)
    }

    /// The price of the site's zone before the latest tick's bit.
    pub(super) fn price_at(&self, site: usize) -> f64 {
        self.control.price_at(&self.world, site, self.zone_of(site))
    }
}

pub(super) fn schedule_arrival(scheduler: &mut Scheduler<Event>, channel: &mut Channel, lane: usize) {
    let Some(arrival) = channel.next_arrival(lane, scheduler.now()) else { return };
    let phase = if arrival.is_at_once { phase::ARRIVAL_AT_ONCE } else { phase::ARRIVAL };
    scheduler.schedule(arrival.time, phase, Event::Arrival { lane });
}

fn spawn_table<T: Component>(world: &mut World, components: impl IntoIterator<Item = T>) -> Table {
    let entities: Vec<Entity> = components.into_iter().map(|component| world.spawn((component,))).collect();
    Table::locate(world, entities[0]).0
}
