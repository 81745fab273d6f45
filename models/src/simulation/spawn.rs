//! Builds the world of a run from its setup.

use gridbit_engine::{Stopwatch, Table};
use hecs::{Component, Entity, World};

use super::agenda::{Agenda, Event, phase};
use super::external::ExternalInputs;
use super::stages::Controls;
use super::totals::Totals;
use super::{Rest, Simulation};
use crate::channel::{Channel, Route};
use crate::control::Link;
use crate::detector::{Detector, Watch};
use crate::feeder::FeederState;
use crate::metering::{Meter, Metered};
use crate::protection::Protection;
use crate::setup::{Parts, Setup};
use crate::users::{Equipment, Start, Users};

impl Simulation {
    /// Spawns the world, before its first tick.
    pub fn new(setup: Setup) -> Self {
        let mut stopwatch = Stopwatch::new(tracing::enabled!(tracing::Level::INFO));
        let Setup { parts, mut controller, design, duration, streams, has_external_channel, integrates_all_service } =
            setup;
        let Parts { feeder, protection, heat, groups, channel, meter, events } = parts;
        let (tick, max_price, metering) =
            (design.worst_case.tick, design.worst_case.max_price, &design.worst_case.metering);
        let mut world = World::new();

        // First, so that they are found without a search past the users.
        let limits = spawn_table(&mut world, (0..feeder.limit_count()).map(|_| Watch::default()));
        let new_meter = |name: &str| Meter::new(meter, tick, streams.named("meter").named(name).stream());
        let meters = spawn_table(&mut world, metering.survey.meters.iter().map(|group| new_meter(&group.name)));
        let protection = Protection::spawn(&mut world, protection);

        controller.start(&design, &feeder);
        let (link, decoders) = (controller.link(), controller.decoders());
        let equipment: Vec<&dyn Equipment> = decoders.map_or(Vec::new(), |decoders| vec![&channel, decoders]);
        let price = if link == Link::None { 0.0 } else { max_price };
        let zone_of_connection = &metering.zone_of_connection();
        let start = Start {
            feeder: &feeder,
            zone_of_connection,
            equipment: &equipment,
            price,
            max_price,
            tick,
            duration,
            integrates_all_service,
        };
        let mut users = Users::spawn(&mut world, groups, &start);

        let mut agenda = Agenda::new(tick, duration, feeder.curves().chain(users.demand_curves()));
        let channel = decoders.is_some().then(|| {
            for (index, outage) in events.outages.iter().enumerate() {
                agenda.queue.schedule(outage.span.start, phase::SCENARIO, Event::Outage { index, starts: true });
                agenda.queue.schedule(outage.span.end, phase::SCENARIO, Event::Outage { index, starts: false });
            }
            let route = Route {
                world: &world,
                users: &users,
                feeder: &feeder,
                zones: metering.zones,
                tick,
                has_external_channel,
            };
            let mut channel = Channel::new(channel, events.outages, &route, streams.named("channel"));
            channel.mark_noisy_cohorts(&mut users);
            (0..channel.lane_count()).for_each(|lane| agenda.schedule_arrival(&mut channel, lane));
            spawn_table(&mut world, [channel])
        });
        let controls =
            Controls { controller: spawn_table(&mut world, [controller]), channel, link, starting_price: price };
        let state = FeederState::new(&feeder);
        let detector = Detector::new(&feeder, &state, &design.tolerances);
        stopwatch.lap("spawning");
        Self {
            totals: Totals::new(&metering.survey, design.description.epsilon_kw),
            external: ExternalInputs::new(has_external_channel),
            are_meters_ideal: meter.is_ideal(),
            metered: Metered::new(&metering.survey, &feeder, &state),
            first_overload: None,
            last: Default::default(),
            rest: Rest::Sent,
            world,
            agenda,
            feeder,
            state,
            users,
            controls,
            heat,
            design,
            limits,
            meters,
            protection,
            detector,
            stopwatch,
        }
    }
}

fn spawn_table<T: Component>(world: &mut World, components: impl IntoIterator<Item = T>) -> Table {
    let entities: Vec<Entity> = components.into_iter().map(|component| world.spawn((component,))).collect();
    Table::locate(world, entities[0]).0
}
