//! A checked scenario, with its code built, its guard derived and its guarantee decided.

use gridbit_engine::{Streams, Time};
use serde::Serialize;

use crate::channel::ChannelPlan;
use crate::codes::{Description, Facts, Method, Proof};
use crate::events::Events;
use crate::feeder::Feeder;
use crate::limits::MOST_IN_TRANSIT;
use crate::meter::MeterSettings;
use crate::metering::Zones;
use crate::proof::{Breach, Case, Exposure, Guarantee, GuardPlan, GuardSettings, Terms};
use crate::settings::Raw;
use crate::users::Group;
use crate::{Allowed, Checker, Registry};

/// The checked parts of a scenario, all but its steering.
pub struct Parts {
    /// The feeder, with its base load and changes of capacity.
    pub feeder: Feeder,
    /// The steered users.
    pub groups: Vec<Group>,
    /// The channel.
    pub channel: ChannelPlan,
    /// The meters.
    pub meter: MeterSettings,
    /// The other events.
    pub events: Events,
}

/// The fields of `supplier` that say how it steers.
#[derive(Clone, Copy)]
pub struct SteeringSettings<'a> {
    /// `max_price`.
    pub max_price: Option<f64>,
    /// `code`.
    pub code: &'a Raw,
    /// `guard`.
    pub guard: Option<&'a GuardSettings>,
    /// `zones`.
    pub zones: Zones,
}

/// All that a [`Simulation`](super::Simulation) is made from.
pub struct Setup {
    pub(super) parts: Parts,
    pub(super) method: Method,
    pub(super) duration: Time,
    pub(super) streams: Streams,
    pub(super) brief: Brief,
    pub(super) has_detour: bool,
    pub(super) integrates_all_service: bool,
}

/// What is known of the steering before the run.
pub(super) struct Brief {
    pub(super) description: Description,
    pub(super) exposure: Exposure,
    pub(super) guard: GuardPlan,
    pub(super) breaches: Vec<Breach>,
    facts: Facts,
}

impl Brief {
    pub(super) fn case<'a>(&'a self, feeder: &'a Feeder) -> Case<'a> {
        Case { proof: &self.description.proof, guard: &self.guard, exposure: &self.exposure, feeder }
    }
}

/// The supplier's settings with every default and `Auto` worked out: what a real controller must be given.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Derived {
    /// P.
    pub max_price: f64,
    /// The code, as a scenario would have it.
    pub code: String,
    /// The guard, as a scenario would have it.
    pub guard: String,
    /// L: the most that the load rises for each unit that the price falls.
    pub slope_kw: f64,
    /// What the guard keeps free at the source.
    pub reserve_kw: f64,
    /// How many prices there are.
    pub zones: usize,
    /// How many limits, or groups of like limits, the supplier meters.
    pub meters: usize,
    /// The headroom below which the code counts as converged.
    pub epsilon_kw: Option<f64>,
}

impl Setup {
    /// Checks the steering against `parts`, with paths that start at `supplier`. `None` if the code cannot be read.
    pub fn check(
        mut parts: Parts,
        settings: SteeringSettings,
        registry: &Registry,
        checker: &mut Checker,
    ) -> Option<Self> {
        parts.feeder.check_source_limit().map_err(|problem| checker.report(problem)).ok()?;
        let max_price = settings.max_price.map(|price| checker.number("max_price", price, Allowed::POSITIVE));
        let Parts { feeder, channel, meter, .. } = &parts;
        let (tick, duration) = (checker.tick(), checker.duration());
        let terms = Terms { feeder, channel, meter: *meter, zones: settings.zones, max_price, tick, duration };
        let mut exposure = Exposure::survey(&parts.groups, terms);
        if let Some(group) = exposure.unbounded_group() {
            let cause = format!("the model of {group} gave a `Response` that is negative or not finite");
            checker.refuse("", cause, "mend its `Device::response`");
            return None;
        }
        let facts = exposure.facts();
        let steering = checker.within("code", |checker| {
            registry.build_code(settings.code, &facts, checker).map_err(|problem| checker.report(problem)).ok()
        })?;
        let proof = &steering.description.proof;
        if matches!(proof, Proof::Retreats { .. }) {
            exposure.metering.survey_rooms(feeder, duration);
        }
        let mut guard =
            checker.within("guard", |checker| GuardPlan::derive(settings.guard, proof, &exposure, feeder, checker));
        let is_binary = matches!(&steering.method, Method::Broadcast(protocol) if protocol.is_binary());
        if !is_binary && guard.beliefs(0).is_some() {
            checker.note("guard", "this has no effect, since the code sends no single bits to hold back");
            guard = GuardPlan::default();
        }
        check_transit(&exposure, &guard, parts.meter.delay, checker);
        let mut brief = Brief { description: steering.description, exposure, guard, breaches: Vec::new(), facts };
        brief.breaches = brief.case(feeder).breaches(is_binary);
        if matches!(steering.method, Method::Planner) {
            parts.groups.iter_mut().for_each(|group| group.lags.fill(Time::ZERO));
        }
        let streams = checker.streams;
        Some(Self {
            parts,
            method: steering.method,
            duration,
            streams,
            brief,
            has_detour: false,
            integrates_all_service: false,
        })
    }

    /// The same, with bits that reach the channel only through [`Simulation::bring_back`](super::Simulation::bring_back).
    /// `None` if the code sends no single bits.
    pub fn with_detour(self) -> Option<Self> {
        let is_binary = matches!(&self.method, Method::Broadcast(protocol) if protocol.is_binary());
        is_binary.then_some(Self { has_detour: true, ..self })
    }

    /// Has served shares integrated in large groups too, where they are otherwise sampled.
    pub fn integrate_all_service(&mut self) {
        self.integrates_all_service = true;
    }

    /// The parts that it was made from.
    pub fn parts(&self) -> &Parts {
        &self.parts
    }

    /// What is wrong with an AC feeder before any steering, if anything.
    pub fn unsteered_finding(&self) -> Option<String> {
        self.brief.exposure.metering.ac.as_ref()?.survey.finding(self.parts.feeder.ac.as_ref()?)
    }

    /// Whether the code's proof covers the scenario.
    pub fn guarantee(&self) -> Guarantee {
        Guarantee::new(&self.brief.breaches)
    }

    /// The supplier's settings, worked out.
    pub fn derived(&self) -> Derived {
        let Brief { description, exposure, guard, facts, .. } = &self.brief;
        Derived {
            max_price: facts.max_price,
            code: description.settings.clone(),
            guard: guard.settings(exposure),
            slope_kw: exposure.limits[0].slope_kw,
            reserve_kw: guard.reserve_kw(0),
            zones: exposure.metering.zones,
            meters: exposure.metering.limits.iter().filter(|limit| limit.capacity_kw.0.is_finite()).count(),
            epsilon_kw: description.epsilon_kw,
        }
    }
}

fn check_transit(exposure: &Exposure, guard: &GuardPlan, meter_delay: Time, checker: &mut Checker) {
    let believed =
        |limit| guard.beliefs(limit).map_or(0, |beliefs| beliefs.ticks_until_seen(exposure.tick, exposure.repeat));
    let real = (exposure.limits[0].latency + meter_delay).steps_of(exposure.tick);
    let in_transit: u64 = (0..exposure.limits.len()).map(|limit| real.max(believed(limit))).sum();
    if in_transit > MOST_IN_TRANSIT {
        let cause =
            format!("{in_transit} bits and readings would be on their way at once, and the limit is {MOST_IN_TRANSIT}");
        checker.refuse("", cause, "lengthen `tick`, or shorten the latency and the meter's delay");
    }
}
