//! The second guarantee of a code that gives turns: every overload ends within a bound.
//!
//! While a limit is overloaded, no reading of it is calm. So within T every user that bears on it is at its floor, under
//! any pattern of loss. That needs no model of the feeder, and no reserve but the meter's error.

use std::collections::BTreeSet;

use gridbit_engine::Time;
use gridbit_input::figure::{figure, listed, rounded_up};

use super::premises::Premise;
use super::trips;
use super::{Assumptions, Breach, Case, Guarantee};
use crate::protocol::Proof;

/// A feeder's own controls are tried at so many loads, each 1.4 times the last, up to the users' whole demand.
const TRIAL_LOADS: i32 = 10;

impl Case<'_> {
    /// Both guarantees, given the premises that are broken and the longest overload that a run has seen.
    pub(crate) fn guarantee(&self, breaches: &[Breach], longest_overload: Time) -> Guarantee {
        let guarantee = Guarantee::new(breaches);
        let (true, &Proof::Retreats { symbols }) = (self.worst_case.has_turns, self.proof) else { return guarantee };
        // Where no overload can begin, no relay trips.
        let bounds_s = self.clearing_by_meter_s(symbols, breaches, !breaches.is_empty());
        let bound_s =
            bounds_s.map(|bounds_s| rounded_up(bounds_s.into_iter().fold(0.0, f64::max))).and_then(|bound_s| {
                match longest_overload.secs() <= bound_s {
                    true => Ok(bound_s),
                    false => {
                        Err(format!("one lasted {longest_overload}, so the feeder did not behave as its survey showed"))
                    }
                }
            });
        let safety = guarantee.holds.then(|| {
            "No limit can be overloaded, whichever bits are lost. That rests on the guard's figures under Settings, and on \
             every limit fitting its users' floors."
                .to_owned()
        });
        let clearing = match &bound_s {
            Ok(bound_s) => format!(
                "Any overload ends within {} s, even if the guard's figures for base load are wrong. That rests on every \
                 limit being metered where users could overload it and fitting their floors, and on no 0 being heard as 1.",
                figure(*bound_s)
            ),
            Err(reason) => format!("No bound on the length of an overload is proved: {reason}."),
        };
        Guarantee {
            clears_within_s: bound_s.ok(),
            statements: safety.into_iter().chain([clearing]).collect(),
            ..guarantee
        }
    }

    /// The bound at each meter, or why there is none.
    pub(super) fn clearing_by_meter_s(
        &self,
        symbols: u32,
        breaches: &[Breach],
        can_overload: bool,
    ) -> Result<Vec<f64>, String> {
        let is_needed = |breach: &&Breach| {
            !matches!(
                breach.premise,
                Premise::HeadroomIsBounded
                    | Premise::StepsAreSeen
                    | Premise::LagIsKnown
                    | Premise::LagHasRoom
                    | Premise::LimitsAreLinear
            )
        };
        if let Some(breach) = breaches.iter().filter(is_needed).min_by_key(|breach| breach.premise) {
            return Err(breach.reason.clone());
        }
        let survey = &self.worst_case.metering.survey;
        if let Some(limit) = &survey.unmetered {
            return Err(format!("users could overload `{limit}`, which is not metered"));
        }
        let can_trip = can_overload && !self.worst_case.relays.is_empty();
        if self.feeder.summed_limits().len() < self.feeder.limit_count() {
            self.solved_limits_follow(can_trip)?;
        }
        let after_trips_kw = if can_trip { trips::available_kw(self.worst_case, self.feeder)? } else { Vec::new() };
        let bound_s = |limit: usize| match survey.meters[limit].capacity_kw.0.is_finite() {
            true => {
                Ok(self.clearing_at_s(limit, symbols, after_trips_kw.get(limit).copied())? + survey.settling.secs())
            }
            false => Ok(0.0),
        };
        (0..survey.meters.len()).map(bound_s).collect()
    }

    /// Rules out what could hold a solved limit overloaded while no meter of it stops the users, or after they have stopped.
    fn solved_limits_follow(&self, can_trip: bool) -> Result<(), String> {
        let Self { worst_case, feeder, .. } = *self;
        if !worst_case.traits.feeding_in.is_empty() {
            let groups = listed(&worst_case.traits.feeding_in);
            return Err(format!("{groups} can feed in, and no code curbs what that does to currents and voltages"));
        }
        if let Some(control) = feeder.load_following_control() {
            return Err(format!("`{control}` moves power as the load changes, which the survey does not cover"));
        }
        if feeder.can_trip() {
            return Err("the feeder's protection can cut off phases and return them with cold load, which the survey does not cover".to_owned());
        }
        if can_trip && worst_case.relays.iter().any(|relay| relay.1 > 1.0) {
            return Err("after a trip the base load returns as cold load, which the survey does not cover".to_owned());
        }
        let survey = &worst_case.metering.survey;
        if survey.settling == Time::ZERO {
            return Ok(());
        }
        // The meters were chosen with taps and capacitors fixed, but those can raise a voltage as the load grows.
        let metered: BTreeSet<usize> = survey.meters.iter().flat_map(|meter| &meter.members).map(|it| it.0).collect();
        for share in (0..TRIAL_LOADS).rev().map(|trial| libm::exp2(-0.5 * f64::from(trial))) {
            let loads_kw: Vec<f64> = worst_case.connection_most_kw.iter().map(|most_kw| share * most_kw).collect();
            let Some((exceeded, _)) = feeder.model.exceeded_by_floors(survey, &loads_kw) else { continue };
            let is_unsolved = exceeded.len() == feeder.model.bounds().len();
            // More load than a meter allows does not last.
            return match exceeded.iter().find(|limit| !metered.contains(limit)).filter(|_| !is_unsolved) {
                None => Ok(()),
                Some(limit) => Err(format!(
                    "as the load grows the feeder's own controls can overload `{}`, which is not metered",
                    feeder.limit_name(feeder.limits.len() + limit)
                )),
            };
        }
        Ok(())
    }

    fn clearing_at_s(&self, limit: usize, symbols: u32, after_trips_kw: Option<f64>) -> Result<f64, String> {
        let Self { worst_case, feeder, .. } = *self;
        let (meter, truth) = (&worst_case.metering.survey.meters[limit], Assumptions::true_of(limit, worst_case));
        let available_kw = worst_case.metering.available_kw(feeder, limit).extremes().0 - meter.unstopped_kw;
        let available_kw = available_kw.min(after_trips_kw.unwrap_or(f64::INFINITY));
        let (resting_kw, wait) = worst_case.retreat_within(limit, || available_kw);
        let (spare_kw, most_kw) = (available_kw - resting_kw, worst_case.limits[limit].most_kw);
        let is_solved = !meter.members.is_empty();
        let allowed_error_kw = self.guard.assumptions(limit).map_or(0.0, |believed| believed.meter_error_kw);
        if is_solved && allowed_error_kw < truth.meter_error_kw * (1.0 - 1e-9) {
            return Err(format!("the guard does not allow for the error of the meter at `{}`", meter.name));
        }
        // A lagged load only nears its floor, so it needs some headroom there.
        if (is_solved && spare_kw < 0.0) || (truth.lag > Time::ZERO && spare_kw <= 0.0) {
            return Err(format!("`{}` has no headroom left with every user at its floor", meter.name));
        }
        let tail_s = match truth.lag {
            Time::ZERO => 0.0,
            lag => lag.secs() * libm::log(((most_kw - worst_case.limits[limit].least_kw.min(0.0)) / spare_kw).max(1.0)),
        };
        // An overload is seen to end at the next tick at the latest.
        Ok((truth.horizon(symbols, worst_case.tick, worst_case.repeat) + wait + worst_case.tick).secs() + tail_s)
    }
}
