//! What an overload leads to: relays that trip, and transformers that heat and age.

mod relay;
mod transformer;

use std::ops::Range;

use gridbit_engine::{Table, Time};
use hecs::World;
use relay::Relay;
pub use relay::RelaySettings;
pub(crate) use transformer::Transformer;
pub use transformer::{Heating, TransformerSettings};

use crate::check::{Checker, Curve};
use crate::detector::Watch;
use crate::feeder::{Feeder, Fitting, MOST_TRIPS_LISTED};

/// The checked relays and transformers, each with the number of its limit.
#[derive(Debug, Default)]
pub struct ProtectionPlan {
    relays: Vec<(usize, Relay)>,
    transformers: Vec<(usize, Transformer)>,
}

impl ProtectionPlan {
    /// Checks what the branches of a tree are fitted with.
    pub fn of_branches(fittings: &[Fitting], feeder: &Feeder, checker: &mut Checker) -> Self {
        let mut plan = Self::default();
        for Fitting { limit, field, relay, transformer } in fittings {
            checker.within(field, |checker| {
                let relay = relay.as_ref().and_then(|raw| checker.parse("relay", raw));
                let transformer = transformer.as_ref().and_then(|raw| checker.parse("transformer", raw));
                plan.add(*limit, relay.as_ref(), transformer.as_ref(), feeder, checker);
            });
        }
        plan
    }

    /// Checks the `relay` and the `transformer` of a limit in kW.
    pub fn add(
        &mut self,
        limit: usize,
        relay: Option<&RelaySettings>,
        transformer: Option<&TransformerSettings>,
        feeder: &Feeder,
        checker: &mut Checker,
    ) {
        // A transformer with no limit is refused later, and must not be blamed for its default rating too.
        let capacity_kw = &feeder.limits[limit].capacity_kw;
        let rating_kw = if capacity_kw.extremes().1.is_finite() { capacity_kw } else { &Curve::constant(1.0) };
        self.relays.extend(relay.map(|relay| (limit, checker.within("relay", |checker| relay.check(checker)))));
        self.transformers.extend(
            transformer
                .map(|settings| (limit, checker.within("transformer", |checker| settings.check(rating_kw, checker)))),
        );
    }

    /// Whether any limit has a relay.
    pub fn has_relay(&self) -> bool {
        !self.relays.is_empty()
    }

    /// Whether any limit has a transformer.
    pub fn has_transformer(&self) -> bool {
        !self.transformers.is_empty()
    }

    /// Each limit that has a relay, and the factor on the base load below it when that recloses.
    pub(crate) fn cold_load_factors(&self) -> Vec<(usize, f64)> {
        self.relays.iter().map(|(limit, relay)| (*limit, relay.cold_load_factor())).collect()
    }

    /// Whether this limit has either.
    pub(crate) fn covers(&self, limit: usize) -> bool {
        self.relays.iter().any(|relay| relay.0 == limit) || self.transformers.iter().any(|it| it.0 == limit)
    }
}

/// A relay or a transformer, and the number of its limit.
struct At<T>(usize, T);

/// Spawns these, and gives their table if there are any.
fn spawn_all<T: Send + Sync + 'static>(world: &mut World, fitted: Vec<(usize, T)>) -> Option<Table> {
    let entities: Vec<_> = fitted.into_iter().map(|(limit, it)| world.spawn((At(limit, it),))).collect();
    Some(Table::locate(world, *entities.first()?).0)
}

/// The relays and transformers in the world, and the outages that they have caused.
pub(crate) struct Protection {
    pub(crate) has_relay: bool,
    pub(crate) has_transformer: bool,
    relays: Option<Table>,
    transformers: Option<Table>,
    /// The limits that have a relay.
    guarded: Vec<usize>,
    /// Whether no relay is timing or has ever tripped, so that only an overload can stir one.
    are_relays_idle: bool,
    /// The time and the limit of the first trips.
    pub(crate) trips: Vec<(Time, usize)>,
    pub(crate) trip_count: u64,
}

impl Protection {
    pub(crate) fn spawn(world: &mut World, mut plan: ProtectionPlan) -> Self {
        let (has_relay, has_transformer) = (plan.has_relay(), plan.has_transformer());
        plan.relays.sort_by_key(|relay| relay.0);
        Self {
            has_relay,
            has_transformer,
            guarded: plan.relays.iter().map(|relay| relay.0).collect(),
            relays: spawn_all(world, plan.relays),
            transformers: spawn_all(world, plan.transformers),
            are_relays_idle: false,
            trips: Vec::new(),
            trip_count: 0,
        }
    }

    /// Whether [`Self::switch`] could do anything.
    pub(crate) fn may_switch(&self) -> bool {
        self.has_relay && !self.are_relays_idle
    }

    /// Trips and recloses the relays that are due, and writes each one's factor on the base load below it.
    pub(crate) fn switch(&mut self, world: &World, feeder: &Feeder, now: Time, supply: &mut [f64]) {
        let Some(relays) = self.relays else { return };
        for At(limit, relay) in relays.column_mut::<At<Relay>>(world).iter_mut() {
            if relay.switch_if_due(now) {
                tracing::info!(time = %now, limit = feeder.limits[*limit].name, "relay tripped");
                self.trip_count += 1;
                self.trips.extend((self.trips.len() < MOST_TRIPS_LISTED).then_some((now, *limit)));
            }
            supply[*limit] = relay.supply_factor(now);
        }
    }

    /// Shows the relays the latest evaluation, and says when the next will switch if nothing changes.
    pub(crate) fn sense(&mut self, world: &World, watches: &[Watch], now: Time) -> Option<Time> {
        let overload = |limit: usize| watches[limit].latest.filter(|seen| seen.is_overload());
        if self.are_relays_idle && self.guarded.iter().all(|&limit| overload(limit).is_none()) {
            return None;
        }
        let mut next_switch = Time::NEVER;
        self.are_relays_idle = self.trip_count == 0;
        for At(limit, relay) in self.relays?.column_mut::<At<Relay>>(world).iter_mut() {
            relay.sense(now, overload(*limit).map_or(0.0, |seen| seen.loading()));
            next_switch = next_switch.min(relay.next_switch());
            self.are_relays_idle &= relay.is_idle();
        }
        Some(next_switch)
    }

    fn for_each_transformer(&self, world: &World, mut visit: impl FnMut(usize, &mut Transformer)) {
        if let Some(transformers) = self.transformers {
            transformers.column_mut(world).iter_mut().for_each(|At(limit, transformer)| visit(*limit, transformer));
        }
    }

    /// Gives the transformers their first temperatures, from the latest evaluation.
    pub(crate) fn start_heating(&self, world: &World, watches: &[Watch]) {
        self.for_each_transformer(world, |limit, transformer| {
            watches[limit].latest.iter().for_each(|seen| transformer.carry(seen.time, seen.value));
        });
    }

    /// Heats the transformers through `span`, given each limit's load at any time in it, where that is known.
    pub(crate) fn heat(&self, world: &World, span: Range<Time>, load_kw: impl Fn(usize, Time) -> Option<f64>) {
        self.for_each_transformer(world, |limit, transformer| {
            transformer.follow(span.clone(), |time| load_kw(limit, time));
        });
    }

    /// Each transformer's limit and how hot it ran.
    pub(crate) fn heating(&self, world: &World) -> Vec<(usize, Heating)> {
        let mut heating = Vec::new();
        self.for_each_transformer(world, |limit, transformer| heating.push((limit, transformer.heating)));
        heating
    }
}
