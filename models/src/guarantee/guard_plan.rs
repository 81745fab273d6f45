//! `guard: ...`: what the supplier believes of each limit, whether stated or derived from the truth.

use std::collections::BTreeMap;
use std::fmt::Write;

use gridbit_engine::Time;
use gridbit_input::figure::rounded_up;
use gridbit_input::settings::unknown_name;
use ordered_float::OrderedFloat;
use serde::Deserialize;

use super::fall::Drains;
use super::{WorstCase, hourly};
use crate::check::{Allowed, Checker};
use crate::feeder::{Feeder, MeterGroup};
use crate::metering::Metering;
use crate::protocol::Proof;

/// Rows up to this far apart still show a kettle or a shower as a jump.
const FINE_ROWS: Time = Time::from_secs(60);

/// The guard as a scenario writes it.
#[derive(Clone, Debug, Deserialize)]
#[serde(transparent)]
pub struct GuardSettings(Choice);

#[derive(Clone, Debug, Deserialize)]
enum Choice {
    Off,
    Auto,
    Assume(Assumed),
}

/// A field that is left out takes the true worst case.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Assumed {
    latency: Option<Time>,
    lag: Option<Time>,
    meter_delay: Option<Time>,
    meter_error_kw: Option<f64>,
    ramp_kw_per_s: Option<f64>,
    step_kw: Option<f64>,
    /// In place of `step_kw`, for each hour from the start of the run. The list repeats.
    hourly_step_kw: Option<Vec<f64>>,
    /// Other figures for the limits that are named.
    by_limit: BTreeMap<String, Assumed>,
}

/// The worst case at one limit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Assumptions {
    pub(crate) latency: Time,
    pub(crate) lag: Time,
    pub(crate) meter_delay: Time,
    pub(crate) meter_error_kw: f64,
    pub(crate) ramp_kw_per_s: f64,
    pub(crate) step_kw: f64,
}

impl Assumptions {
    /// The truth, with no ramp or step.
    pub(super) fn true_of(limit: usize, worst_case: &WorstCase) -> Self {
        Self {
            latency: worst_case.limits[limit].latency,
            lag: worst_case.limits[limit].lag,
            meter_delay: worst_case.meter.delay,
            meter_error_kw: worst_case.meter.worst_error_kw(worst_case.metering.survey.meters[limit].capacity_kw.1),
            ..Self::default()
        }
    }

    /// Ticks from deciding on a step until the reading in hand holds it. A reading never holds its own tick's bit.
    pub(crate) fn ticks_until_seen(&self, tick: Time, repeat: u64) -> u64 {
        self.latency.steps_of(tick).max(1) + (repeat - 1) + self.meter_delay.steps_of(tick)
    }

    /// From the reading that permits a step until `symbols` zeros after it have arrived.
    pub(super) fn horizon(&self, symbols: u32, tick: Time, repeat: u64) -> Time {
        tick * (u64::from(symbols) * repeat + repeat - 1) + self.latency + self.meter_delay.rounded_up_to(tick)
    }

    fn write(&self, has_reserve: bool, text: &mut String) {
        let Self { latency, lag, meter_delay, meter_error_kw, ramp_kw_per_s, step_kw } = self;
        *text += &format!(
            r#"latency: "{latency}", lag: "{lag}", meter_delay: "{meter_delay}", meter_error_kw: {meter_error_kw}"#
        );
        if has_reserve {
            *text += &format!(", ramp_kw_per_s: {ramp_kw_per_s}, step_kw: {step_kw}");
        }
    }
}

/// The guard's beliefs at every limit.
#[derive(Debug, Default)]
pub(crate) struct GuardPlan {
    /// Empty if the guard is off.
    limits: Vec<Guarded>,
    has_reserve: bool,
}

#[derive(Debug, PartialEq)]
struct Guarded {
    assumptions: Assumptions,
    /// Empty if `step_kw` holds all day.
    hourly_step_kw: Vec<f64>,
    /// With `step_kw`.
    reserve_kw: f64,
    /// Whether the scenario left its ramp and its steps to be worked out.
    is_derived: bool,
}

/// What the guard keeps free at one limit, through the day.
#[derive(Clone, Debug)]
pub(crate) struct Reserve(Vec<f64>);

impl Reserve {
    #[inline]
    pub(crate) fn at_kw(&self, time: Time) -> f64 {
        if let [reserve_kw] = self.0[..] { reserve_kw } else { self.0[hourly::place_of(time, self.0.len())] }
    }

    /// The first time after `now` at which any reserve may differ.
    pub(crate) fn next_change(now: Time) -> Time {
        (now + Time::from_nanos(1)).rounded_up_to(hourly::HOUR)
    }

    pub(crate) fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self(self.0.into_iter().map(change).collect())
    }

    /// Its least, its mean and its most.
    pub(crate) fn spread_kw(&self) -> [f64; 3] {
        let hours_kw = || self.0.iter().copied();
        [
            hours_kw().fold(f64::MAX, f64::min),
            hours_kw().sum::<f64>() / self.0.len() as f64,
            hours_kw().fold(0.0, f64::max),
        ]
    }
}

impl GuardPlan {
    /// With no `settings`, the guard is on only for a code that retreats.
    pub(crate) fn derive(
        settings: Option<&GuardSettings>,
        proof: &Proof,
        worst_case: &WorstCase,
        feeder: &Feeder,
        checker: &mut Checker,
    ) -> Self {
        let symbols = if let Proof::Retreats { symbols } = proof { Some(*symbols) } else { None };
        let assumed = match settings {
            Some(GuardSettings(Choice::Assume(assumed))) => {
                assumed.check((symbols.is_some(), worst_case.has_turns), Some(&worst_case.metering), checker)
            }
            Some(GuardSettings(Choice::Auto)) => Assumed::default(),
            None if symbols.is_some() => Assumed::default(),
            Some(GuardSettings(Choice::Off)) | None => return Self::default(),
        };
        let at_limit = |(index, MeterGroup { name, capacity_kw, .. }): (usize, &MeterGroup)| {
            let own = assumed.by_limit.get(name).unwrap_or(&assumed);
            let truth = Assumptions::true_of(index, worst_case);
            let mut assumptions = Assumptions {
                latency: own.latency.or(assumed.latency).unwrap_or(truth.latency),
                lag: own.lag.or(assumed.lag).unwrap_or(truth.lag),
                meter_delay: own.meter_delay.or(assumed.meter_delay).unwrap_or(truth.meter_delay),
                meter_error_kw: own
                    .meter_error_kw
                    .or(assumed.meter_error_kw)
                    .unwrap_or(rounded_up(truth.meter_error_kw)),
                ..truth
            };
            let can_bind = capacity_kw.0.is_finite() && (index == 0 || worst_case.limits[index].slope_kw > 0.0);
            let Some(symbols) = symbols.filter(|_| can_bind) else {
                return Guarded {
                    assumptions,
                    hourly_step_kw: Vec::new(),
                    reserve_kw: assumptions.meter_error_kw,
                    is_derived: false,
                };
            };
            // Nothing is proved of a solved limit, so it need not allow for every compressor having just started.
            let wait = if index < feeder.limits.len() { worst_case.retreat(index, feeder).1 } else { Time::ZERO };
            let true_horizon = truth.horizon(symbols, worst_case.tick, worst_case.repeat) + wait;
            let drains = Drains::new(worst_case.drains(index, feeder), true_horizon);
            let jumps_kw = worst_case.unbidden_kw(index, &(Time::ZERO..Time::NEVER));
            let step_kw = own.step_kw.or(assumed.step_kw);
            assumptions.ramp_kw_per_s = own.ramp_kw_per_s.or(assumed.ramp_kw_per_s).unwrap_or_else(|| {
                rounded_up(
                    step_kw.map_or(drains.best_ramp_kw_per_s, |step_kw| drains.ramp_kw_per_s(step_kw - jumps_kw)),
                )
            });
            assumptions.step_kw =
                step_kw.unwrap_or_else(|| match drains.step_kw(assumptions.ramp_kw_per_s) + jumps_kw {
                    noise_kw if noise_kw < 1e-12 * capacity_kw.0 => 0.0,
                    step_kw => rounded_up(step_kw),
                });
            let horizon = assumptions.horizon(symbols, worst_case.tick, worst_case.repeat) + wait;
            let reserve_kw =
                assumptions.ramp_kw_per_s * horizon.secs() + assumptions.step_kw + assumptions.meter_error_kw;
            let stated =
                own.hourly_step_kw.as_ref().or(assumed.hourly_step_kw.as_ref().filter(|_| own.step_kw.is_none()));
            let mut hourly_step_kw = stated.cloned().unwrap_or_default();
            if worst_case.has_turns && stated.is_none() && step_kw.is_none() && assumptions.step_kw > 0.0 {
                // No real controller knows in which hour a jump will come, so the hours beside it allow for it too.
                let margin = hourly::reach(true_horizon, truth.lag).max(hourly::HOUR);
                let hours = worst_case.duration.steps_of(hourly::HOUR).min(hourly::HOURS_A_DAY) as usize;
                let steps_kw = hourly::steps_kw(worst_case, index, &drains, assumptions.ramp_kw_per_s, hours, margin);
                if steps_kw.iter().any(|&step_kw| step_kw < 0.9 * assumptions.step_kw) {
                    hourly_step_kw = steps_kw.into_iter().map(rounded_up).collect();
                }
            }
            let is_derived = stated.is_none() && step_kw.or(own.ramp_kw_per_s).or(assumed.ramp_kw_per_s).is_none();
            Guarded { assumptions, hourly_step_kw, reserve_kw, is_derived }
        };
        let plan = Self {
            limits: worst_case.metering.survey.meters.iter().enumerate().map(at_limit).collect(),
            has_reserve: symbols.is_some(),
        };
        if let Some((limit, available_kw)) = plan.heaviest_reserve(worst_case, feeder)
            && plan.reserve_kw(limit) > available_kw.max(0.0)
        {
            let (name, reserve_kw) =
                (&worst_case.metering.survey.meters[limit].name, gridbit_input::figure(plan.reserve_kw(limit)));
            checker.warn(
                "",
                format!("its reserve of {reserve_kw} kW at `{name}` leaves the users there no headroom at all"),
            );
        }
        let is_step_stated = [&assumed]
            .into_iter()
            .chain(assumed.by_limit.values())
            .any(|it| it.step_kw.is_some() || it.hourly_step_kw.is_some());
        if let Some(spacing) = worst_case.coarsest_load_rows(feeder).filter(|&spacing| spacing > FINE_ROWS)
            && plan.has_reserve
            && !is_step_stated
        {
            let text = format!(
                "it is derived from load whose rows are {spacing} apart, too far to show a real load's jumps; \
                 state the largest jump with `guard: Assume(step_kw: ...)`"
            );
            checker.warn("", text);
        }
        plan
    }

    /// Keeps only these shares of each limit's ramp and steps, unless the scenario states them. Gives how many it lessened.
    pub(crate) fn lessen(&mut self, shares: &[f64]) -> usize {
        let mut lessened = 0;
        for (limit, &share) in self.limits.iter_mut().zip(shares) {
            let Assumptions { meter_error_kw, ramp_kw_per_s, step_kw, .. } = &mut limit.assumptions;
            if !limit.is_derived || share >= 1.0 || limit.reserve_kw <= *meter_error_kw {
                continue;
            }
            let horizon_s = if *ramp_kw_per_s > 0.0 {
                (limit.reserve_kw - *meter_error_kw - *step_kw) / *ramp_kw_per_s
            } else {
                0.0
            };
            for figure in [&mut *ramp_kw_per_s, &mut *step_kw].into_iter().chain(&mut limit.hourly_step_kw) {
                *figure = rounded_up(share * *figure);
            }
            limit.reserve_kw = *ramp_kw_per_s * horizon_s + *step_kw + *meter_error_kw;
            lessened += 1;
        }
        lessened
    }

    /// The part of a limit's reserve that is not for its meter's error.
    pub(super) fn reserve_for_falls_kw(&self, limit: usize) -> f64 {
        self.reserve_kw(limit) - self.assumptions(limit).map_or(0.0, |believed| believed.meter_error_kw)
    }

    /// The limit at which the reserve takes most of the largest headroom that users have, and that headroom.
    pub(super) fn heaviest_reserve(&self, worst_case: &WorstCase, feeder: &Feeder) -> Option<(usize, f64)> {
        let available_kw =
            |limit| worst_case.metering.available_kw(feeder, limit).extremes().1 - worst_case.limits[limit].floor_kw;
        let reserved = (0..self.limits.len()).filter(|&limit| {
            self.has_reserve && worst_case.limits[limit].slope_kw > 0.0 && self.reserve_kw(limit) > 0.0
        });
        let left_share = |&(limit, available_kw): &(usize, f64)| OrderedFloat(available_kw / self.reserve_kw(limit));
        reserved.map(|limit| (limit, available_kw(limit))).min_by_key(left_share)
    }

    pub(crate) fn assumptions(&self, limit: usize) -> Option<&Assumptions> {
        self.limits.get(limit).map(|limit| &limit.assumptions)
    }

    /// The steps that stand in for a limit's `step_kw`, if any.
    pub(super) fn hourly_step_kw(&self, limit: usize) -> &[f64] {
        self.limits.get(limit).map_or(&[], |limit| &limit.hourly_step_kw)
    }

    pub(crate) fn reserve(&self, limit: usize) -> Reserve {
        let beside_step_kw = self.reserve_kw(limit) - self.assumptions(limit).map_or(0.0, |it| it.step_kw);
        match self.hourly_step_kw(limit) {
            [] => Reserve(vec![self.reserve_kw(limit)]),
            steps_kw => Reserve(steps_kw.iter().map(|step_kw| beside_step_kw + step_kw).collect()),
        }
    }

    /// Whether the guard is on, around a code that can back off.
    pub(crate) fn expects_retreats(&self) -> bool {
        self.has_reserve
    }

    pub(crate) fn reserve_kw(&self, limit: usize) -> f64 {
        self.limits.get(limit).map_or(0.0, |limit| limit.reserve_kw)
    }

    /// The guard with every belief written out, as a scenario would have it.
    pub(crate) fn settings(&self, worst_case: &WorstCase) -> String {
        let Some(at_source) = self.limits.first() else { return "Off".to_owned() };
        let write = |limit: &Guarded, text: &mut String| {
            limit.assumptions.write(self.has_reserve, text);
            if !limit.hourly_step_kw.is_empty() {
                let _ = write!(text, ", hourly_step_kw: {:?}", limit.hourly_step_kw);
            }
        };
        let mut text = "Assume(".to_owned();
        write(at_source, &mut text);
        let others = self.limits.iter().zip(&worst_case.metering.survey.meters).zip(&worst_case.limits);
        let differs = |limit: &Guarded| {
            (limit.assumptions, &limit.hourly_step_kw) != (at_source.assumptions, &at_source.hourly_step_kw)
        };
        let mut others = others.filter(|((limit, _), below)| differs(limit) && below.slope_kw > 0.0).peekable();
        if others.peek().is_some() {
            text += ", by_limit: {\n";
            for ((limit, MeterGroup { name, .. }), _) in others {
                let _ = write!(text, "    {name:?}: (");
                write(limit, &mut text);
                text += "),\n";
            }
            text += "}";
        }
        text + ")"
    }
}

impl Assumed {
    /// `metering` is absent inside `by_limit`, which cannot be nested.
    fn check(
        &self,
        (has_reserve, has_turns): (bool, bool),
        metering: Option<&Metering>,
        checker: &mut Checker,
    ) -> Self {
        let mut number =
            |field, value: Option<f64>| value.map(|value| checker.number(field, value, Allowed::NOT_NEGATIVE));
        let mut checked = Self {
            meter_error_kw: number("meter_error_kw", self.meter_error_kw),
            ramp_kw_per_s: number("ramp_kw_per_s", self.ramp_kw_per_s),
            step_kw: number("step_kw", self.step_kw),
            latency: self.latency.map(|latency| checker.delay("latency", latency)),
            meter_delay: self.meter_delay.map(|delay| checker.delay("meter_delay", delay)),
            lag: self.lag,
            hourly_step_kw: None,
            by_limit: BTreeMap::new(),
        };
        checked.hourly_step_kw = self.hourly_step_kw.as_ref().map(|steps_kw| {
            if steps_kw.is_empty() || !has_turns {
                let cause =
                    if has_turns { "the list is empty" } else { "only `Turns` has a reserve that follows the hour" };
                checker.refuse("hourly_step_kw", cause, "use `step_kw`");
            }
            let step_kw =
                |(hour, &step_kw)| checker.number(&format!("hourly_step_kw.{hour}"), step_kw, Allowed::NOT_NEGATIVE);
            steps_kw.iter().enumerate().map(step_kw).collect()
        });
        for (field, value) in [("ramp_kw_per_s", self.ramp_kw_per_s), ("step_kw", self.step_kw)] {
            if !has_reserve && value.is_some() {
                checker.note(
                    field,
                    "this has no effect: only a code that can back off, such as `Turns`, keeps that reserve",
                );
            }
        }
        for (name, own) in &self.by_limit {
            let field = format!("by_limit.{name}");
            match metering {
                Some(metering) if metering.survey.meters.iter().any(|limit| limit.name == *name) => {}
                Some(metering) => checker.report(unknown_name(
                    &field,
                    "metered limit",
                    name,
                    metering.survey.meters.iter().map(|limit| limit.name.as_str()),
                )),
                None => checker.refuse(
                    "by_limit",
                    "`by_limit` stands inside `by_limit`",
                    "list every limit in the outer one",
                ),
            }
            checked.by_limit.insert(
                name.clone(),
                checker.within(&field, |checker| own.check((has_reserve, has_turns), None, checker)),
            );
        }
        checked
    }
}
