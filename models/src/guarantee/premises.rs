//! Holds a scenario against each assumption of its code's proof.

use gridbit_engine::Time;
use gridbit_input::figure;
use ordered_float::OrderedFloat;
use serde::Serialize;

use super::fall::Drains;
use super::{Assumptions, Cause, GuardPlan, WorstCase, hourly};
use crate::check::Curve;
use crate::feeder::Feeder;
use crate::protocol::Proof;

/// Rounding is forgiven up to this share of a limit, which is far below what counts as an overload.
const ROUNDING: f64 = 1e-11;

/// Whether the code's proof covers the scenario.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Guarantee {
    /// True only if no run of the scenario can overload, whatever the channel and the meters draw.
    pub holds: bool,
    /// Each assumption that the scenario breaks, and what would fix it.
    pub reasons: Vec<String>,
    /// A proved bound on the length of any overload. It does not rest on the guard's figures for base load.
    pub clears_within_s: Option<f64>,
    /// Both statements in a sentence each, with what they rest on, where the code gives turns.
    pub statements: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Premise {
    NetworkFitsUncontrolled,
    NetworkFitsFloors,
    FloorsFit,
    FeedInFits,
    CodeHasProof,
    HeadroomIsBounded,
    NothingFromOutside,
    StepsAreSeen,
    LagIsKnown,
    NoFlips,
    AllStartTogether,
    MeterErrorIsKnown,
    DevicesRetreat,
    ResponseIsContinuous,
    FloorsAreSteady,
    LagHasRoom,
    LimitsAreLinear,
    LimitsAreMetered,
}

/// One broken assumption.
#[derive(Clone, Debug)]
pub(crate) struct Breach {
    pub(super) premise: Premise,
    /// Where, unless it is broken everywhere.
    pub(super) limit: Option<usize>,
    pub(super) reason: String,
    pub(super) remedy: String,
}

impl Breach {
    /// The code did what its own proof rules out.
    pub(crate) fn broken_promise() -> Self {
        let reason =
            "the code lowered its price on a 0, or by more than the step that it had headroom for, or did not \
                      retreat as it declared"
                .to_owned();
        let remedy = "propose the largest step that a decoder can take, and declare only what holds".to_owned();
        Self { premise: Premise::CodeHasProof, limit: None, reason, remedy }
    }

    pub(crate) fn values_from_outside() -> Self {
        let reason =
            "capacity, base load or a reading was set from outside the scenario, which the guard was derived from";
        let remedy = "use `Turns`, and state the worst change in `guard: Assume(ramp_kw_per_s: ..., step_kw: ...)`";
        Self { premise: Premise::NothingFromOutside, limit: None, reason: reason.into(), remedy: remedy.into() }
    }

    /// The bits went through another program, for up to `longest`.
    pub(crate) fn bits_from_outside(longest: Time) -> Self {
        let reason =
            format!("the bits went through a channel outside the scenario, which held them for up to {longest}");
        let remedy = "state the whole latency in `guard: Assume(latency: ...)`".to_owned();
        Self { premise: Premise::NothingFromOutside, limit: None, reason, remedy }
    }

    /// A run overloaded, for `cause`, though no assumption was known to be broken.
    pub(crate) fn disproved(cause: &Cause) -> Self {
        let Cause { reason, remedy } = cause.clone();
        Self { premise: Premise::CodeHasProof, limit: None, reason, remedy }
    }
}

impl Guarantee {
    pub(super) fn new(breaches: &[Breach]) -> Self {
        let mut sorted: Vec<&Breach> = breaches.iter().collect();
        sorted.sort_by_key(|breach| breach.premise);
        let alike = sorted.chunk_by(|a, b| a.premise == b.premise && a.limit.is_some() && b.limit.is_some());
        let reasons = alike.map(|alike| match alike.len() - 1 {
            0 => format!("{}; {}", alike[0].reason, alike[0].remedy),
            more => format!(
                "{} (likewise at {}); {}",
                alike[0].reason,
                figure::counted(more as u64, "more limit"),
                alike[0].remedy
            ),
        });
        Self { holds: breaches.is_empty(), reasons: reasons.collect(), clears_within_s: None, statements: Vec::new() }
    }
}

/// All that a proof is checked against.
#[derive(Clone, Copy)]
pub(crate) struct Case<'a> {
    pub(crate) proof: &'a Proof,
    pub(crate) guard: &'a GuardPlan,
    pub(crate) worst_case: &'a WorstCase,
    pub(crate) feeder: &'a Feeder,
}

type Found = Option<(String, String)>;

impl Case<'_> {
    /// For a code that sends no bits, only what would undo any code is listed.
    pub(crate) fn breaches(&self, sends_bits: bool) -> Vec<Breach> {
        let mut breaches = Vec::new();
        let mut add = |premise, limit, found: Found| {
            breaches.extend(found.map(|(reason, remedy)| Breach { premise, limit, reason, remedy }));
        };
        if let Proof::None { reason, remedy } = self.proof {
            add(Premise::CodeHasProof, None, Some((reason.clone(), remedy.clone())));
        }
        if sends_bits {
            add(Premise::LimitsAreMetered, None, self.left_out());
            add(Premise::NoFlips, None, self.flips());
            add(Premise::AllStartTogether, None, self.late_joiners());
            if self.worst_case.has_turns {
                add(Premise::DevicesRetreat, None, self.opaque_devices());
            } else {
                add(Premise::ResponseIsContinuous, None, self.switching());
                add(Premise::FloorsAreSteady, None, self.moving_floors());
            }
        }
        let survey = &self.worst_case.metering.survey;
        let remedy = "no code can fix that: correct the ratings, the voltage band or the feeder's own loads";
        add(
            Premise::NetworkFitsUncontrolled,
            None,
            survey.baseline.finding.clone().map(|reason| (reason, remedy.to_owned())),
        );
        let floors = self.exceeded_by_floors().map(|(_, finding)| format!("with every user at its floor, {finding}"));
        add(Premise::NetworkFitsFloors, None, floors.map(|reason| (reason, self.remedy_for_floors())));
        if sends_bits && self.feeder.summed_limits().len() < self.feeder.limit_count() {
            let reason = "on an AC feeder the code relies on a linearised power flow, which proves nothing";
            let remedy = "measure safety with `gridbit sweep`, and widen the guard's `step_kw` if need be";
            add(Premise::LimitsAreLinear, None, Some((reason.to_owned(), remedy.to_owned())));
        } else if let Some(control) = self.feeder.load_following_control() {
            let reason = format!("`{control}` moves power as the load changes, which no proof covers");
            add(Premise::LimitsAreLinear, None, Some((reason, "measure safety with `gridbit sweep`".to_owned())));
        }
        for limit in usize::from(!self.feeder.has_source_limit())..self.feeder.limits.len() {
            let at = AtLimit::new(*self, limit);
            add(Premise::FloorsFit, Some(limit), at.floors());
            add(Premise::FeedInFits, Some(limit), at.feed_in());
            // Where no load can move with the price, the two checks above are the whole proof.
            if sends_bits && self.worst_case.limits[limit].slope_kw > 0.0 {
                add(Premise::HeadroomIsBounded, Some(limit), at.falling_headroom());
                add(Premise::StepsAreSeen, Some(limit), at.stale_readings());
                add(Premise::LagIsKnown, Some(limit), at.lag());
                add(Premise::MeterErrorIsKnown, Some(limit), at.meter_error());
                add(Premise::LagHasRoom, Some(limit), at.room_for_lag());
            }
        }
        breaches
    }

    pub(super) fn exceeded_by_floors(&self) -> Option<(Vec<usize>, String)> {
        self.feeder.model.exceeded_by_floors(&self.worst_case.metering.survey, &self.worst_case.connection_floors_kw)
    }

    fn remedy_for_floors(&self) -> String {
        let WorstCase { choke_price, max_price, .. } = *self.worst_case;
        match choke_price > max_price {
            true => format!("raise `supplier.max_price` to {}", figure::rounded_up(choke_price)),
            false => {
                "no code can fix that: lower the base load or the users' `floor_kw` or `min_kw`, or raise the limit"
                    .to_owned()
            }
        }
    }

    /// A meter nearby may well keep such a limit safe, but only a linearisation says so, and that proves nothing.
    fn left_out(&self) -> Found {
        let (tightest, others) = self.worst_case.metering.survey.left_out.split_first()?;
        let name = self.feeder.limit_name(self.feeder.limits.len() + tightest);
        let more = match others.len() {
            0 => String::new(),
            more => format!(", and {} without a meter", figure::counted(more as u64, "more limit")),
        };
        let remedy = "leave out the feeder's `metered`, or check the choice over many seeds with `gridbit sweep`";
        Some((format!("users could overload `{name}`, which is not metered{more}"), remedy.to_owned()))
    }

    fn flips(&self) -> Found {
        let WorstCase { flip_chance, repeat, .. } = *self.worst_case;
        let chance = libm::pow(flip_chance, repeat as f64).max(f64::MIN_POSITIVE);
        let reason = format!(
            "a 0 can be heard as 1 (a chance of {} for each symbol), so safety is only statistical",
            figure(chance)
        );
        let remedy = "`channel.repeat` makes that rarer, and `Turns` undoes it; measure what is left over many seeds";
        (flip_chance > 0.0).then(|| (reason, remedy.to_owned()))
    }

    fn late_joiners(&self) -> Found {
        let group =
            self.worst_case.traits.late_joiners.first().filter(|_| *self.proof == Proof::BoundedStepsFromStart)?;
        let reason = format!("users of {group} join late, and a new decoder starts with the first, largest step");
        Some((reason, "use `Turns` or `TimeInvariant`".to_owned()))
    }

    fn opaque_devices(&self) -> Found {
        let groups = Some(&self.worst_case.traits.opaque).filter(|groups| !groups.is_empty())?;
        let reason =
            format!("the plug-in of {} has a state, which could keep it from its floor", figure::listed(groups));
        Some((reason, "measure safety over many seeds with `gridbit sweep`".to_owned()))
    }

    fn switching(&self) -> Found {
        let groups = Some(&self.worst_case.traits.switching).filter(|groups| !groups.is_empty())?;
        let reason = format!("the power of {} jumps, so safety is only statistical", figure::listed(groups));
        let remedy = "use `code: Turns()`, whose proof allows for jumps, or measure it over many seeds and widen the \
                      guard's `step_kw` if need be";
        Some((reason, remedy.to_owned()))
    }

    fn moving_floors(&self) -> Found {
        let group =
            self.worst_case.traits.moving_floors.first().filter(|_| matches!(self.proof, Proof::Retreats { .. }))?;
        let reason = format!("even at the highest price the load of {group} moves with its demand");
        Some((reason, format!("raise `supplier.max_price` to {}", figure::rounded_up(self.worst_case.choke_price))))
    }
}

/// The checks that are made for each limit.
struct AtLimit<'a> {
    case: Case<'a>,
    limit: usize,
    name: &'a str,
    truth: Assumptions,
    /// All zero where there is no guard.
    believed: Assumptions,
    /// When the limit has least left with every user at the highest price, and how much.
    least_spare: (Time, f64),
    rounding_kw: f64,
}

impl<'a> AtLimit<'a> {
    fn new(case: Case<'a>, limit: usize) -> Self {
        let (time, available_kw) = lowest(&case.worst_case.metering.available_kw(case.feeder, limit));
        Self {
            case,
            limit,
            name: &case.feeder.limits[limit].name,
            truth: Assumptions::true_of(limit, case.worst_case),
            believed: case.guard.assumptions(limit).copied().unwrap_or_default(),
            least_spare: (time, available_kw - case.worst_case.limits[limit].floor_kw),
            rounding_kw: ROUNDING * case.feeder.limits[limit].capacity_kw.extremes().0,
        }
    }

    /// `fact`, what the guard makes of it, and the remedy.
    fn unguarded(&self, fact: String, field: &str, believed: String) -> Found {
        Some(match self.case.guard.assumptions(self.limit) {
            None => (format!("{fact} and the code has no guard"), "set `supplier.guard: Auto`".to_owned()),
            Some(_) => (
                format!("{fact} and the guard assumes {believed}"),
                format!("correct the guard's `{field}`, or leave it out"),
            ),
        })
    }

    fn floors(&self) -> Found {
        let (time, spare_kw) = self.least_spare;
        let reason = format!(
            "with every user at the highest price, `{}` is still {} kW over its limit at {time}",
            self.name,
            figure(-spare_kw)
        );
        let remedy = self.case.remedy_for_floors();
        (spare_kw < -self.rounding_kw).then_some((reason, remedy))
    }

    fn feed_in(&self) -> Found {
        let limit = &self.case.feeder.limits[self.limit];
        let uncontrolled_kw = self.case.worst_case.metering.uncontrolled_kw(self.case.feeder, self.limit);
        let (time, available_kw) = lowest(&Curve::sum(&[(&limit.capacity_kw, 1.0), (&uncontrolled_kw, 1.0)]));
        let excess_kw = -available_kw - self.case.worst_case.limits[self.limit].least_kw;
        let reason = format!(
            "feed-in can put `{}` {} kW over its limit at {time}, and the codes control only consumption",
            self.name,
            figure(excess_kw)
        );
        (excess_kw > self.rounding_kw).then(|| (reason, "cap the generation, or raise the limit".to_owned()))
    }

    fn falling_headroom(&self) -> Found {
        let Case { worst_case, feeder, .. } = self.case;
        let drains = worst_case.drains(self.limit, feeder);
        let Proof::Retreats { symbols } = *self.case.proof else {
            let fall =
                drains.iter().map(|drain| drain.deepest_fall(0.0)).max_by_key(|fall| OrderedFloat(fall.depth_kw))?;
            let reason = format!(
                "headroom at `{}` falls by {} kW by {}, and this code can never raise its price",
                self.name,
                figure(fall.depth_kw),
                fall.to
            );
            let has_proof = !matches!(self.case.proof, Proof::None { .. });
            return (has_proof && fall.depth_kw > self.rounding_kw).then(|| (reason, "use `code: Turns()`".to_owned()));
        };
        let Assumptions { ramp_kw_per_s, step_kw, .. } = self.believed;
        let horizon =
            self.truth.horizon(symbols, worst_case.tick, worst_case.repeat) + worst_case.retreat(self.limit, feeder).1;
        let drains = Drains::new(drains, horizon);
        let (needed_kw, step_kw) = match self.case.guard.hourly_step_kw(self.limit) {
            [] if worst_case.has_turns => (
                drains.step_kw(ramp_kw_per_s) + worst_case.unbidden_kw(self.limit, &(Time::ZERO..Time::NEVER)),
                step_kw,
            ),
            [] => (drains.step_kw(ramp_kw_per_s), step_kw),
            steps_kw => {
                let reach = hourly::reach(horizon, self.truth.lag);
                let needed_kw = hourly::steps_kw(worst_case, self.limit, &drains, ramp_kw_per_s, steps_kw.len(), reach);
                needed_kw
                    .into_iter()
                    .zip(steps_kw.iter().copied())
                    .max_by_key(|(needed, step)| OrderedFloat(needed - step))?
            }
        };
        if needed_kw <= step_kw * (1.0 + ROUNDING) + self.rounding_kw {
            return None;
        }
        let fact = format!(
            "headroom at `{}` falls by {} kW more than a ramp of {} kW/s",
            self.name,
            figure(needed_kw),
            figure(ramp_kw_per_s)
        );
        self.unguarded(fact, "step_kw", format!("{} kW", figure(step_kw)))
    }

    fn stale_readings(&self) -> Found {
        let (WorstCase { tick, repeat, .. }, truth, believed) = (self.case.worst_case, self.truth, self.believed);
        let is_latency_known = believed.latency >= truth.latency;
        let is_delay_known = believed.meter_delay.rounded_up_to(*tick) >= truth.meter_delay;
        // With no lag and no ramp, all that matters is which reading first holds a step.
        let only_ticks_matter = truth.lag == Time::ZERO && believed.ramp_kw_per_s == 0.0;
        let is_seen_in_time = believed.ticks_until_seen(*tick, *repeat) >= truth.ticks_until_seen(*tick, *repeat);
        let has_no_guard = self.case.guard.assumptions(self.limit).is_none();
        if (is_latency_known && is_delay_known) || ((only_ticks_matter || has_no_guard) && is_seen_in_time) {
            return None;
        }
        let latency = format!("latency is {}", truth.latency);
        let delay = format!("readings are {} old", truth.meter_delay);
        match (is_latency_known || (has_no_guard && truth.latency <= *tick), is_delay_known) {
            (false, true) => self.unguarded(latency, "latency", believed.latency.to_string()),
            (true, _) => self.unguarded(delay, "meter_delay", believed.meter_delay.to_string()),
            (false, false) => {
                let believed = format!("{} and {}", believed.latency, believed.meter_delay);
                self.unguarded(format!("{latency}, {delay}"), "latency` and `meter_delay", believed)
            }
        }
    }

    fn lag(&self) -> Found {
        let fact = format!("loads lag by up to {}", self.truth.lag);
        self.unguarded(fact, "lag", self.believed.lag.to_string()).filter(|_| self.believed.lag < self.truth.lag)
    }

    fn meter_error(&self) -> Found {
        let (true_kw, believed_kw) = (self.truth.meter_error_kw, self.believed.meter_error_kw);
        let fact = format!("the meter at `{}` can be {} kW off", self.name, figure(true_kw));
        self.unguarded(fact, "meter_error_kw", format!("{} kW", figure(believed_kw)))
            .filter(|_| believed_kw < true_kw * (1.0 - ROUNDING))
    }

    /// Once users are back at the highest price their loads still take a while to fall, while the ramp goes on.
    fn room_for_lag(&self) -> Found {
        let WorstCase { limits, .. } = self.case.worst_case;
        let locked_kw = self.case.worst_case.retreat(self.limit, self.case.feeder).0 - limits[self.limit].floor_kw;
        let (time, spare_kw) = (self.least_spare.0, self.least_spare.1 - locked_kw);
        let needed_kw = self.believed.ramp_kw_per_s * self.truth.lag.secs();
        let reason = format!(
            "at {time}, with every user at the highest price, `{}` has {} kW left, \
             and lagging loads need ramp x lag = {} kW",
            self.name,
            figure(spare_kw),
            figure(needed_kw),
        );
        let remedy = "raise the limit, or give the guard a smaller `ramp_kw_per_s`".to_owned();
        (spare_kw >= -self.rounding_kw && spare_kw < needed_kw - self.rounding_kw).then_some((reason, remedy))
    }
}

/// The first row with the least value.
fn lowest(curve: &Curve) -> (Time, f64) {
    curve.rows().iter().copied().min_by_key(|row| OrderedFloat(row.1)).unwrap_or_default()
}
