//! What a check and a run come to, as `--json` prints it.

mod events;
mod judgement;

use std::cmp::Reverse;

use gridbit_engine::{Clock, Time};
use gridbit_models::check::Findings;
use gridbit_models::control::Derived;
use gridbit_models::feeder::{Across, Measured};
use gridbit_models::guarantee::{Cause, Guarantee};
use gridbit_models::heat::Temperatures;
use gridbit_models::protection::Heating;
use gridbit_models::setup::Setup;
use gridbit_models::simulation::{Final, LimitOutcome, Optimum, Outcome};
use gridbit_models::tolerance::ToleranceBreach;
use gridbit_models::users::Services;
use ordered_float::OrderedFloat;
use serde::Serialize;

pub(crate) use self::events::EventLog;
pub use self::events::{Excursion, OverloadEvent};
pub use self::judgement::Judgement;
use crate::expect::Expectation;

/// The version of the result files.
pub(crate) const FORMAT_VERSION: u32 = 1;
/// A summary lists the limits that were overloaded or have a transformer, and this many of the tightest others.
const TIGHTEST_LIMITS_LISTED: usize = 20;

/// What is known of a scenario before it is run. `Display` gives the text of `gridbit check`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The version of this format.
    pub version: u32,
    /// The scenario's `name`, or else its file's.
    pub name: String,
    /// The seed that values were drawn with.
    pub seed: u64,
    /// Controlled users.
    pub users: usize,
    /// Ticks in the run.
    pub ticks: u64,
    /// The length of a tick.
    pub tick_s: f64,
    /// The length of the run.
    pub duration_s: f64,
    /// What the clock shows as the run starts, in ISO 8601, if the scenario has a `start`.
    pub start: Option<String>,
    /// The scenario's `time_zone`.
    pub time_zone: Option<String>,
    #[serde(skip)]
    pub(crate) clock: Option<Clock>,
    /// Whether the code's proof covers the scenario.
    pub guarantee: Guarantee,
    /// The supplier's settings with every default worked out.
    pub derived: Derived,
    /// Whatever could hide an overload or let a run pass without serving its users. Each is among the notes too.
    pub warnings: Vec<String>,
    /// What the user should know of the input, such as gaps that were filled.
    pub notes: Vec<String>,
}

impl Check {
    pub(crate) fn set_clock(&mut self, clock: Option<Clock>, time_zone: Option<String>) {
        self.start = clock.as_ref().map(|clock| clock.stamp(Time::ZERO));
        (self.clock, self.time_zone) = (clock, time_zone);
    }

    pub(crate) fn new(
        name: String,
        seed: u64,
        (tick, duration): (Time, Time),
        setup: &Setup,
        findings: Findings,
    ) -> Self {
        Self {
            version: FORMAT_VERSION,
            name,
            seed,
            users: setup.parts().groups.iter().map(|group| group.count()).sum(),
            ticks: duration.steps_of(tick),
            tick_s: tick.secs(),
            duration_s: duration.secs(),
            start: None,
            time_zone: None,
            clock: None,
            guarantee: setup.guarantee(),
            derived: setup.derived(),
            warnings: findings.warnings,
            notes: findings.notes,
        }
    }
}

/// The verdict on one run, and its measures. `Display` gives the text of `gridbit run`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[must_use = "a run fails nothing by itself: call `assert_no_overload` or `assert_passed`"]
pub struct Summary {
    /// The version of this format, and of the files written beside it.
    pub version: u32,
    /// The version of Gridbit that ran it.
    pub gridbit: String,
    /// The scenario's `name`, or else its file's.
    pub name: String,
    /// The seed that replays the run.
    pub seed: u64,
    /// Whether every step was solved and every expectation held.
    pub passed: bool,
    /// Each expectation, and how it fared.
    pub expectations: Vec<Judgement>,
    /// Controlled users.
    pub users: usize,
    /// Ticks run.
    pub ticks: u64,
    /// The length of a tick.
    pub tick_s: f64,
    /// The length of the run.
    pub duration_s: f64,
    /// What the clock shows as the run starts, in ISO 8601, if the scenario has a `start`.
    pub start: Option<String>,
    /// The scenario's `time_zone`.
    pub time_zone: Option<String>,
    #[serde(skip)]
    pub(crate) clock: Option<Clock>,
    /// Violations, each an unbroken period of overload, counted for each limit.
    pub overloads: u64,
    /// Ticks at which some limit was overloaded.
    pub overloaded_ticks: u64,
    /// The time for which some limit was overloaded.
    pub overloaded_s: f64,
    /// The longest unbroken overload of any limit.
    pub longest_overload_s: f64,
    /// How many events the violations make up. One is over after 30 minutes with no overload at any limit.
    pub overload_event_count: u64,
    /// The hundred worst events, the worst first.
    pub overload_events: Vec<OverloadEvent>,
    /// The first evaluation that saw an overload.
    pub first_overload_s: Option<f64>,
    /// What the clock then showed, if there is one.
    pub first_overload_clock: Option<String>,
    /// Its place, size and cause.
    pub first_overload: Option<Overload>,
    /// Each tolerance that the scenario states, in words.
    pub tolerances: Vec<String>,
    /// How often one was broken, or a limit without one was overloaded. With none stated, this is `overloads`.
    pub breaches: u64,
    /// The first twenty breaches; of those at one time, the worst first.
    pub first_breaches: Vec<ToleranceBreach>,
    /// The largest excess over a limit, or 0. A current counts as kVA at rated voltage, and a voltage does not count.
    pub peak_overload_kw: f64,
    /// The highest load of any limit, as a multiple of that limit.
    pub peak_loading: f64,
    /// 1 + the index of the first tick from which the run stayed converged.
    pub bits_to_converge: Option<u64>,
    /// The paper's bounds on that, for a code with an epsilon.
    pub bounds: Option<Bounds>,
    /// What controlled users drew, over the most that they wanted and the limits allowed.
    pub utilisation: Option<f64>,
    /// What controlled users drew.
    pub steered_energy_kwh: f64,
    /// The source at the last tick. Its key is `final`.
    #[serde(rename = "final")]
    pub last: Final,
    /// The exact optimum at the last tick, where users have utilities and their minimums fit.
    pub optimum: Option<Optimum>,
    /// Whether the code's proof covers the scenario.
    pub guarantee: Guarantee,
    /// The supplier's settings with every default worked out.
    pub derived: Derived,
    /// How well users were served.
    pub service: Services,
    /// Why they were not served better, if an expectation of service failed or a group got next to nothing.
    pub service_cause: Option<Cause>,
    /// How often a relay tripped.
    pub trips: u64,
    /// The first thousand trips.
    pub first_trips: Vec<Trip>,
    /// The steps at which an AC feeder's power flow had no solution. Any such step fails the run.
    pub unsolved_steps: u64,
    /// When and where the first of them was.
    pub first_unsolved: Option<String>,
    /// The lowest and the highest phase voltage that an AC feeder had.
    pub voltage_range_pu: Option<(f64, f64)>,
    /// Between which conductors each of those two is taken.
    pub voltage_range_across: Option<(Across, Across)>,
    /// The buses of an AC feeder that had no path to a source at some time.
    pub dead_buses: Vec<String>,
    /// What de-energised buses went without.
    pub energy_not_served_kwh: f64,
    /// The limits that were overloaded or have a transformer, and the twenty tightest others; the tightest first.
    pub limits: Vec<Limit>,
    /// How hot the transformers and cables of an AC feeder ran.
    pub heat: Temperatures,
    /// Whatever could hide an overload or let a run pass without serving its users. Each is among the notes too.
    pub warnings: Vec<String>,
    /// What the user should know of the input.
    pub notes: Vec<String>,
}

/// The first overload of a run.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Overload {
    /// The limit's name.
    pub limit: String,
    /// Its load; negative if power flowed back to the source.
    pub load_kw: f64,
    /// Its capacity.
    pub capacity_kw: f64,
    /// An AC limit in its own unit. A current's load and capacity are in kVA at rated voltage, and a voltage's are 0.
    pub ac: Option<Measured>,
    /// Why it came about.
    pub cause: Cause,
}

/// The paper's bounds on the steps to converge, on an ideal channel.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bounds {
    /// Theorem 2: on the worst users with this P and L, no safe code needs fewer.
    pub worst_case_steps: u64,
    /// Theorem 3: `TimeInvariant` never needs more.
    pub most_steps: u64,
}

/// One trip of a relay.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trip {
    /// When.
    pub time_s: f64,
    /// The limit's name.
    pub limit: String,
}

/// What was seen at one limit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Limit {
    /// Its name.
    pub name: String,
    /// Its violations, each an unbroken period of overload.
    pub overloads: u64,
    /// Its highest load, as a multiple of the limit.
    pub peak_loading: f64,
    /// Its least headroom; negative if it was overloaded.
    pub least_headroom_kw: f64,
    /// When that was.
    pub tightest_s: f64,
    /// An AC limit then, in its own unit.
    pub ac: Option<Measured>,
    /// How hot its transformer ran.
    pub transformer: Option<Heating>,
}

impl Summary {
    pub(crate) fn new(check: Check, outcome: Outcome, events: EventLog, expectations: &[Expectation]) -> Self {
        let (overload_event_count, overload_events) = events.finish();
        let (feeder, (first_unsolved, unsolved_steps)) = (outcome.feeder, outcome.unsolved.unzip());
        let is_hollow = !outcome.service_warnings.is_empty();
        let run_warnings = [feeder.warnings, outcome.service_warnings].concat();
        let overloaded = || outcome.limits.iter().filter(|limit| limit.overloads > 0);
        let mut summary = Self {
            version: FORMAT_VERSION,
            gridbit: crate::GRIDBIT_VERSION.to_owned(),
            name: check.name,
            seed: check.seed,
            passed: false,
            expectations: Vec::new(),
            users: check.users,
            ticks: outcome.ticks,
            tick_s: check.tick_s,
            duration_s: check.duration_s,
            start: check.start,
            time_zone: check.time_zone,
            first_overload_clock: (check.clock.as_ref().zip(outcome.first_overload.as_ref()))
                .map(|(clock, (seen, _))| clock.stamp(seen.time)),
            clock: check.clock,
            overloads: overloaded().map(|limit| limit.overloads).sum(),
            overloaded_ticks: outcome.overloaded_ticks,
            overloaded_s: outcome.overloaded.secs(),
            longest_overload_s: outcome.longest_overload.secs(),
            overload_event_count,
            overload_events,
            first_overload_s: outcome.first_overload.as_ref().map(|(seen, _)| seen.time.secs()),
            first_overload: outcome.first_overload.map(|(seen, cause)| Overload {
                limit: seen.name,
                load_kw: seen.power_kw.unwrap_or_default().0,
                capacity_kw: seen.power_kw.unwrap_or_default().1,
                ac: seen.measured,
                cause,
            }),
            tolerances: outcome.tolerances,
            breaches: outcome.breaches,
            first_breaches: outcome.first_breaches,
            peak_overload_kw: overloaded().filter_map(|limit| limit.tightest.excess_kw()).fold(0.0, f64::max),
            peak_loading: outcome.limits.iter().map(|limit| limit.peak_loading).fold(0.0, f64::max),
            bits_to_converge: outcome.bits_to_converge,
            bounds: Bounds::of(&check.derived),
            utilisation: outcome.utilisation,
            steered_energy_kwh: outcome.controlled_energy_kwh,
            last: outcome.last,
            optimum: outcome.optimum,
            guarantee: outcome.guarantee,
            derived: check.derived,
            service: outcome.service,
            service_cause: None,
            trips: outcome.trip_count,
            first_trips: outcome.trips.into_iter().map(|(time, limit)| Trip { time_s: time.secs(), limit }).collect(),
            unsolved_steps: unsolved_steps.unwrap_or(0),
            first_unsolved,
            voltage_range_pu: feeder.voltage_range_pu,
            voltage_range_across: feeder.voltage_range_across,
            dead_buses: feeder.dead_buses,
            energy_not_served_kwh: outcome.energy_not_served_kwh,
            limits: Limit::notable(outcome.limits),
            heat: outcome.heat,
            warnings: [check.warnings, run_warnings.clone()].concat(),
            notes: [check.notes, run_warnings].concat(),
        };
        summary.expectations = expectations.iter().map(|expectation| expectation.judge(&summary)).collect();
        let mut judged = expectations.iter().zip(&summary.expectations);
        let is_short = judged.any(|(expectation, judgement)| expectation.is_of_service() && !judgement.held);
        summary.service_cause = outcome.service_cause.filter(|_| is_short || is_hollow);
        summary.passed = summary.unsolved_steps == 0 && summary.expectations.iter().all(|judgement| judgement.held);
        summary
    }

    /// # Panics
    /// With the whole verdict, if any limit was overloaded or any step unsolved, whatever the scenario expects.
    #[track_caller]
    pub fn assert_no_overload(&self) {
        assert!(self.overloads == 0, "a limit was overloaded\n\n{self}");
        assert!(self.unsolved_steps == 0, "a power flow had no solution\n\n{self}");
    }

    /// # Panics
    /// With the whole verdict, if any of the scenario's expectations failed.
    #[track_caller]
    pub fn assert_passed(&self) {
        assert!(self.passed, "an expectation failed\n\n{self}");
    }
}

impl Bounds {
    fn of(derived: &Derived) -> Option<Self> {
        // Rounding must not turn 6000 into 6001.
        let most_steps = (derived.max_price * derived.slope_kw / derived.epsilon_kw? * (1.0 - 1e-12)).ceil() as u64;
        Some(Self { worst_case_steps: most_steps.saturating_sub(2), most_steps })
    }
}

impl Limit {
    fn notable(mut limits: Vec<LimitOutcome>) -> Vec<Self> {
        limits.retain(|limit| limit.tightest.excess_kw().is_none_or(f64::is_finite));
        limits.sort_by_key(|limit| Reverse(OrderedFloat(limit.peak_loading)));
        let listed = limits.iter().filter(|limit| limit.overloads > 0).count() + TIGHTEST_LIMITS_LISTED;
        let limits = limits.into_iter().enumerate().filter(|(rank, limit)| *rank < listed || limit.heating.is_some());
        let convert = |(_, limit): (usize, LimitOutcome)| Self {
            overloads: limit.overloads,
            peak_loading: limit.peak_loading,
            least_headroom_kw: 0.0 - limit.tightest.excess_kw().unwrap_or(0.0),
            name: limit.tightest.name,
            tightest_s: limit.tightest.time.secs(),
            ac: limit.tightest.measured,
            transformer: limit.heating,
        };
        limits.map(convert).collect()
    }
}
