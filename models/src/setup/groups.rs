//! Checks the entries of a scenario's `users`: the fields that every kind has, its place, and its own settings.

use gridbit_engine::Time;
use gridbit_input::caps::MOST_USERS;
use gridbit_input::settings::{Problem, Raw};
use serde::Deserialize;

use super::Registry;
use crate::channel::ChannelPlan;
use crate::check::{Checker, Moment, PerUser, Sampler};
use crate::feeder::{Feeder, Needs, Placed, Placement, PlacementReview};
use crate::users::{Fleet, Group, Members};

const COMMON_FIELDS: [&str; 7] = ["count", "name", "at", "lag", "response_delay", "joins", "leaves"];
/// A device whose bound on its power is above this is taken for a plant with a transformer of its own.
const LARGEST_APPLIANCE_KW: f64 = 250.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Common {
    count: Option<usize>,
    name: Option<String>,
    #[serde(default)]
    at: Placement,
    lag: Option<PerUser<Time>>,
    response_delay: Option<PerUser<Time>>,
    joins: Option<PerUser<Moment>>,
    leaves: Option<PerUser<Moment>>,
}

impl Group {
    /// Checks every entry of `users`. Those that no signal controls become part of the feeder's base load.
    pub fn check_all(
        entries: &[Raw],
        feeder: &mut Feeder,
        channel: &ChannelPlan,
        registry: &Registry,
        checker: &mut Checker,
    ) -> Vec<Self> {
        let review = PlacementReview::default();
        let mut roll = Roll { review, feeder, channel, registry, groups: Vec::new(), users: 0, controlled_users: 0 };
        for (entry, raw) in entries.iter().enumerate() {
            checker.within(&format!("users.{entry}"), |checker| {
                if let Err(problem) = roll.add(entry, raw, checker) {
                    checker.report(problem);
                }
            });
            if checker.has_found_enough() {
                break;
            }
        }
        checker.within("channel", |checker| channel.check_user_count(roll.controlled_users, checker));
        roll.review.report(roll.feeder, checker);
        roll.groups
    }
}

/// The groups that were checked so far.
struct Roll<'a> {
    feeder: &'a mut Feeder,
    channel: &'a ChannelPlan,
    registry: &'a Registry,
    review: PlacementReview,
    groups: Vec<Group>,
    users: usize,
    controlled_users: usize,
}

impl Roll<'_> {
    fn add(&mut self, entry: usize, raw: &Raw, checker: &mut Checker) -> Result<(), Problem> {
        let (kind, kind_name) = (self.registry.device(raw)?, raw.name().unwrap_or_default());
        let (common, own) = raw.split(&COMMON_FIELDS);
        let common: Common = common.parse()?;
        let stream = checker.streams.named("places").named(common.name.as_deref().unwrap_or(kind_name)).stream();
        let Placed { places, users: count, extent, warning } =
            common.at.place(common.count.unwrap_or(1), self.feeder, stream, checker)?;
        if count > MOST_USERS - self.users {
            return Err(Problem::new("count", format!("this makes more than {MOST_USERS} users"), "simulate fewer"));
        }
        gridbit_input::memory::claim(300 * count + 16 * places.len()).map_err(|problem| problem.under("count"))?;
        self.users += count;
        if count == 0 && common.count != Some(0) {
            checker.warn("at", "this places no user, so the entry has no effect");
        } else if count == 0 {
            checker.note("count", "this entry has no users, so it has no effect");
        }
        let name = common.name.clone().unwrap_or_else(|| format!("users.{entry} ({kind_name})"));
        if self.groups.iter().any(|group| group.name == name) {
            checker.refuse("name", format!("two groups are named `{name}`"), "rename one");
        }
        let label = common.name.clone().unwrap_or_else(|| format!("{count} {kind_name} at {:?}", common.at));
        let sampler = &mut Sampler::new(checker, count, label, common.name.is_some());
        let fleet = match (kind.build)(&own, sampler).map_err(|problem| problem.offering(&COMMON_FIELDS))?.0 {
            Members::Controlled(fleet) => fleet,
            Members::Uncontrolled { shapes_kw, scales } => {
                common.refuse_control_fields(kind_name, sampler);
                let extremes_kw: Vec<_> = shapes_kw.iter().map(|shape_kw| shape_kw.extremes()).collect();
                let mut scaled = scales.iter().zip(extremes_kw.iter().cycle());
                let consumes = scaled.any(|(scale, (least_kw, most_kw))| scale * (least_kw + most_kw) > 0.0);
                warning.into_iter().filter(|_| consumes).for_each(|text| sampler.warn("at", text));
                let users = places.iter().cycle().take(count).map(|&place| (place, Needs::default()));
                self.review.add(entry, users, self.feeder);
                for ((&place, scale), shape_kw) in places.iter().cycle().zip(scales).zip(shapes_kw.iter().cycle()) {
                    self.feeder.add_uncontrolled(place, shape_kw, scale);
                }
                return Ok(());
            }
        };
        if fleet.count() != count {
            let cause = format!("`{kind_name}` made {} users where {count} were asked for", fleet.count());
            return Err(Problem::new("count", cause, "make one user for each of `Sampler::count`"));
        }
        warning.into_iter().filter(|_| count > 0).for_each(|text| sampler.warn("at", text));
        let needs = || (0..count).map(|user| needs_of(fleet.as_ref(), user, &common.at));
        let places = match self.feeder.ac_mut() {
            Some(ac) => ac.fit_to_phases(places.iter().copied().cycle().zip(needs())),
            None => places,
        };
        self.review.add(entry, places.iter().copied().cycle().zip(needs()), self.feeder);
        let noise = sampler.streams("channel");
        let hops = places.iter().cycle().map(|place| self.feeder.buses[place.bus].hops);
        let response_delay = common.response_delay.clone().unwrap_or(PerUser::Same(kind.response_delay));
        let latencies = self.channel.latencies(self.controlled_users, hops, &response_delay, sampler);
        let field = if common.response_delay.is_some() { "response_delay" } else { "" };
        sampler.delay(field, latencies.iter().copied().max().unwrap_or_default());
        self.controlled_users += count;
        let stays = common.stays(sampler);
        let lags = sampler.times_or("lag", &common.lag, Time::ZERO);
        if fleet.has_state() && lags.iter().any(|&lag| lag > Time::ZERO) {
            sampler.refuse("lag", format!("`{kind_name}` has dynamics of its own"), "use `response_delay` instead");
        }
        self.groups.push(Group {
            entry,
            name,
            fleet,
            places,
            extent,
            lags,
            latencies,
            stays,
            noise,
            permits: Vec::new(),
        });
        Ok(())
    }
}

/// A user with no state of its own may stand for many.
fn needs_of(fleet: &dyn Fleet, user: usize, at: &Placement) -> Needs {
    let phases = fleet.phases(user);
    let is_appliance = phases.is_some() || (fleet.has_state() && fleet.most_kw(user, 1.0) <= LARGEST_APPLIANCE_KW);
    Needs { phases, is_appliance, is_lumped: at.is_lumped() }
}

impl Common {
    fn refuse_control_fields(&self, kind_name: &str, checker: &mut Checker) {
        let fields = [
            ("lag", self.lag.is_some()),
            ("response_delay", self.response_delay.is_some()),
            ("joins", self.joins.is_some()),
            ("leaves", self.leaves.is_some()),
        ];
        for (field, _) in fields.iter().filter(|(_, is_given)| *is_given) {
            checker.refuse(
                field,
                format!("`{kind_name}` is not controlled, so it has no `{field}`"),
                "remove the field",
            );
        }
    }

    fn stays(&self, sampler: &mut Sampler) -> Vec<(Time, Time)> {
        if self.joins.is_none() && self.leaves.is_none() {
            return Vec::new();
        }
        let (joins, leaves) = sampler.presence(&self.joins, &self.leaves);
        if let Some(user) = (0..joins.len()).find(|&user| leaves[user] <= joins[user]) {
            let cause = format!("user {user} leaves at {} but joins at {}", leaves[user], joins[user]);
            sampler.refuse("leaves", cause, "let every user leave after it joins");
        }
        if joins.iter().any(|&join| join >= sampler.duration()) {
            sampler.warn("joins", "some users join only after the run has ended");
        }
        let tick = sampler.tick();
        joins.iter().zip(leaves).map(|(join, leave)| (join.rounded_up_to(tick), leave.rounded_up_to(tick))).collect()
    }
}
