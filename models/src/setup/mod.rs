//! A checked scenario, with its code built, its guard derived and its guarantee decided.

mod events;
mod groups;
mod memory;
mod meter_sites;
mod registry;

pub use events::{EventSettings, Events};
use gridbit_engine::{Streams, Time};
use gridbit_input::caps::MOST_IN_TRANSIT;
use gridbit_input::settings::Raw;
pub use meter_sites::{MeterSites, MeteredLimit, ZoneBuses};
pub use registry::Registry;

use crate::channel::ChannelPlan;
use crate::check::{Allowed, Checker};
use crate::control::{ControlDesign, Controller, Derived, Link, Steering};
use crate::feeder::{Feeder, Grain, Unaided};
use crate::guarantee::{Guarantee, GuardPlan, GuardSettings, Terms, WorstCase};
use crate::heat::Heat;
use crate::metering::{MeterSettings, Zones};
use crate::optimum::{BestSchedule, NoSchedule, best_schedule};
use crate::protection::ProtectionPlan;
use crate::protocol::Proof;
use crate::tolerance::Tolerances;
use crate::users::Group;

/// The checked parts of a scenario, all but its control.
pub struct Parts {
    /// The feeder, with its base load and changes of capacity.
    pub feeder: Feeder,
    /// Its relays and transformers.
    pub protection: ProtectionPlan,
    /// The transformers and cables of an AC feeder whose temperatures are followed.
    pub heat: Heat,
    /// The controlled users.
    pub groups: Vec<Group>,
    /// The channel.
    pub channel: ChannelPlan,
    /// The meters.
    pub meter: MeterSettings,
    /// The other events.
    pub events: Events,
}

/// The fields of `supplier` that say how it controls.
#[derive(Clone, Copy)]
pub struct ControlSettings<'a> {
    /// `max_price`.
    pub max_price: Option<f64>,
    /// `code`.
    pub code: &'a Raw,
    /// `guard`.
    pub guard: Option<&'a GuardSettings>,
    /// `zones`.
    pub zones: Zones,
    /// The scenario's `tolerance`, which a code may make use of.
    pub tolerances: &'a Tolerances,
}

/// All that a simulation is made from.
pub struct Setup {
    pub(crate) parts: Parts,
    pub(crate) controller: Box<dyn Controller>,
    pub(crate) design: ControlDesign,
    pub(crate) duration: Time,
    pub(crate) streams: Streams,
    pub(crate) has_external_channel: bool,
    pub(crate) integrates_all_service: bool,
}

impl Setup {
    /// Checks the control against `parts`, with paths that start at `supplier`. `None` if the code cannot be read.
    pub fn check(
        mut parts: Parts,
        settings: ControlSettings,
        registry: &Registry,
        checker: &mut Checker,
    ) -> Option<Self> {
        parts.feeder.check_source_limit(parts.protection.covers(0)).map_err(|problem| checker.report(problem)).ok()?;
        let max_price = settings.max_price.map(|price| checker.number("max_price", price, Allowed::POSITIVE));
        // Users at nodes that had no load have changed the matrix.
        parts.feeder.ac_mut().into_iter().for_each(|ac| ac.flow.prepare());
        let relays = &parts.protection.cold_load_factors();
        let Parts { feeder, channel, meter, groups, .. } = &mut parts;
        let (tick, duration) = (checker.tick(), checker.duration());
        let grain = registry.grain(settings.code);
        let has_turns = grain == Grain::ConnectionPoints;
        let terms = Terms {
            feeder,
            relays,
            channel,
            meter: *meter,
            zones: settings.zones,
            has_turns,
            grain,
            max_price,
            tick,
            duration,
        };
        let mut worst_case = WorstCase::survey(groups, terms);
        if let Some(group) = worst_case.unbounded_group() {
            let cause = format!("the model of {group} gave a `Response` that is negative or not finite");
            checker.refuse("", cause, "fix its `Device::response`");
            return None;
        }
        let facts = worst_case.facts();
        let Steering { description, mut controller } = checker.within("code", |checker| {
            registry.build_code(settings.code, &facts, checker).map_err(|problem| checker.report(problem)).ok()
        })?;
        let proof = &description.proof;
        if matches!(proof, Proof::Retreats { .. }) {
            worst_case.metering.survey_available(feeder, duration);
        }
        let mut guard =
            checker.within("guard", |checker| GuardPlan::derive(settings.guard, proof, &worst_case, feeder, checker));
        let is_binary = controller.link() == Link::Bits;
        if !is_binary && guard.assumptions(0).is_some() {
            checker.note("guard", "this has no effect, since the code sends no single bits to hold back");
            guard = GuardPlan::default();
        }
        check_transit(&worst_case, &guard, meter.delay, checker);
        let tolerances = settings.tolerances.clone();
        let mut design =
            ControlDesign { description, worst_case, guard, breaches: Vec::new(), zoning: Vec::new(), tolerances };
        if has_turns && !settings.tolerances.statements().is_empty() {
            use_tolerances(&mut design, settings.tolerances, feeder, checker);
        }
        controller.design(&mut design, groups, feeder, settings.zones, checker);
        design.breaches = design.case(feeder).breaches(is_binary);
        if controller.link() == Link::Direct {
            groups.iter_mut().for_each(|group| group.lags.fill(Time::ZERO));
        }
        let streams = checker.streams;
        Some(Self {
            parts,
            controller,
            design,
            duration,
            streams,
            has_external_channel: false,
            integrates_all_service: false,
        })
    }

    /// The same, with bits that reach the channel only once another program brings them back. `None` if the code sends no
    /// single bits.
    pub fn with_external_channel(self) -> Option<Self> {
        (self.controller.link() == Link::Bits).then_some(Self { has_external_channel: true, ..self })
    }

    /// Has served shares integrated in large groups too, where they are otherwise sampled.
    pub fn integrate_all_service(&mut self) {
        self.integrates_all_service = true;
    }

    /// The parts that it was made from.
    pub fn parts(&self) -> &Parts {
        &self.parts
    }

    /// What is wrong with the feeder even with no controlled load, if anything.
    pub fn uncontrolled_finding(&self) -> Option<String> {
        self.design.worst_case.metering.survey.baseline.finding.clone()
    }

    /// The most that any schedule could give the cars, if there are any. Only metered limits count.
    pub fn best_schedule(&self) -> Result<Option<BestSchedule>, NoSchedule> {
        best_schedule(&self.parts.feeder, &self.parts.groups, self.design.worst_case.max_price, self.duration)
    }

    /// What an AC feeder does with no controlled load.
    pub fn unaided(&self) -> Unaided {
        self.parts.feeder.unaided(&self.design.worst_case.metering.survey.baseline)
    }

    /// Whether the code's proof covers the scenario.
    pub fn guarantee(&self) -> Guarantee {
        self.design.case(&self.parts.feeder).guarantee(&self.design.breaches, Time::ZERO)
    }

    /// Whether the supplier reads meters and sends over the channel.
    pub fn broadcasts(&self) -> bool {
        matches!(self.controller.link(), Link::Bits | Link::Prices)
    }

    /// Whether the code sets users' power with no channel or meter.
    pub fn is_benchmark(&self) -> bool {
        self.controller.link() == Link::Direct
    }

    /// The supplier's settings, worked out.
    pub fn derived(&self) -> Derived {
        self.design.derived()
    }
}

fn use_tolerances(design: &mut ControlDesign, tolerances: &Tolerances, feeder: &Feeder, checker: &mut Checker) {
    let case = design.case(feeder);
    let shares = case.needed_reserve_shares(tolerances, &case.breaches(true));
    let lessened = design.guard.lessen(&shares);
    if lessened > 0 {
        let text = format!(
            "at {} it keeps only the reserve that `tolerance` needs, so brief overloads are likely; expect `WithinTolerance`",
            gridbit_input::figure::counted(lessened as u64, "meter")
        );
        checker.note("guard", text);
    }
}

fn check_transit(worst_case: &WorstCase, guard: &GuardPlan, meter_delay: Time, checker: &mut Checker) {
    let believed = |limit| {
        guard
            .assumptions(limit)
            .map_or(0, |assumptions| assumptions.ticks_until_seen(worst_case.tick, worst_case.repeat))
    };
    let real = (worst_case.limits[0].latency + meter_delay).steps_of(worst_case.tick);
    let in_transit: u64 = (0..worst_case.limits.len()).map(|limit| real.max(believed(limit))).sum();
    if in_transit > MOST_IN_TRANSIT {
        let cause =
            format!("{in_transit} bits and readings would be on their way at once, and the limit is {MOST_IN_TRANSIT}");
        checker.refuse("", cause, "lengthen `tick`, or shorten the latency and the meter's delay");
    }
}
