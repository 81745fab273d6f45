//! What an overload leads to: relays that trip, and transformers that heat and age.

mod relay;
mod transformer;

use std::ops::Range;

use gridbit_engine::{Table, Time};
use hecs::World;
pub(crate) use relay::Relay;
pub use relay::RelaySettings;
pub(crate) use transformer::Transformer;
pub use transformer::{Heating, TransformerSettings};

use crate::detector::Watch;
use crate::feeder::Feeder;

/// The limit that a relay's or a transformer's entity belongs to.
struct Of(usize);

/// The relays and transformers in the world, and the outages that they have caused.
pub(crate) struct Protection {
    has_relay: bool,
    has_transformer: bool,
    /// Each site's factor on its consumption: 0 if it is dark, and above 1 during cold-load pick-up.
    pub(crate) supply: Vec<f64>,
    /// The time and the limit of each trip, up to [`Self::MOST_TRIPS_LISTED`].
    pub(crate) trips: Vec<(Time, usize)>,
    pub(crate) trip_count: u64,
}

impl Protection {
    const MOST_TRIPS_LISTED: usize = 1000;

    pub(crate) fn spawn(world: &mut World, feeder: &Feeder) -> Self {
        for (index, limit) in feeder.limits.iter().enumerate() {
            limit.relay.iter().for_each(|relay| _ = world.spawn((Of(index), relay.clone())));
            limit.transformer.iter().for_each(|transformer| _ = world.spawn((Of(index), transformer.clone())));
        }
        let supply = vec![1.0; feeder.limits.len()];
        Self {
            has_relay: feeder.has_relay(),
            has_transformer: feeder.has_transformer(),
            supply,
            trips: Vec::new(),
            trip_count: 0,
        }
    }

    pub(crate) fn has_relay(&self) -> bool {
        self.has_relay
    }

    /// Trips and recloses the relays that are due, and works out each site's supply.
    pub(crate) fn switch(&mut self, world: &World, feeder: &Feeder, now: Time) {
        self.supply.fill(1.0);
        for (Of(limit), relay) in &mut world.query::<(&Of, &mut Relay)>() {
            if relay.switch_if_due(now) {
                tracing::info!(time = %now, limit = feeder.limits[*limit].name, "relay tripped");
                self.trip_count += 1;
                self.trips.extend((self.trips.len() < Self::MOST_TRIPS_LISTED).then_some((now, *limit)));
            }
            self.supply[*limit] = relay.supply_factor(now);
        }
        feeder.inherit(&mut self.supply, |own, above| if own == 0.0 || above == 0.0 { 0.0 } else { own.max(above) });
    }

    /// Shows the relays the latest look, and says when the next will switch if nothing changes.
    pub(crate) fn sense(&self, world: &World, watches: &[Watch], now: Time) -> Time {
        let mut next_switch = Time::NEVER;
        for (Of(limit), relay) in &mut world.query::<(&Of, &mut Relay)>() {
            let overload = watches[*limit].latest.filter(|look| look.is_overload());
            relay.sense(now, overload.map_or(0.0, |look| look.loading()));
            next_switch = next_switch.min(relay.next_switch());
        }
        next_switch
    }

    /// Heats the transformers through `span`, given each limit's load at any time in it.
    pub(crate) fn heat(&self, world: &World, span: Range<Time>, load_kw: impl Fn(usize, Time) -> f64) {
        if self.has_transformer && !span.is_empty() {
            for (Of(limit), transformer) in &mut world.query::<(&Of, &mut Transformer)>() {
                transformer.follow(span.clone(), |time| load_kw(*limit, time));
            }
        }
    }

    /// Gives the transformers their first temperatures, from the load of the latest look.
    pub(crate) fn start_heating(&self, world: &World, limits: Table) {
        if self.has_transformer {
            let watches = limits.column::<Watch>(world);
            for (Of(limit), transformer) in &mut world.query::<(&Of, &mut Transformer)>() {
                watches[*limit].latest.iter().for_each(|look| transformer.carry(look.time, look.load_kw));
            }
        }
    }

    /// Each transformer's limit and how hot it ran.
    pub(crate) fn heating(world: &World) -> Vec<(usize, Heating)> {
        world
            .query::<(&Of, &Transformer)>()
            .iter()
            .map(|(Of(limit), transformer)| (*limit, transformer.heating))
            .collect()
    }
}
