//! Picks, of the assumptions that a scenario breaks, the one that explains its first overload.

use gridbit_engine::Time;
use gridbit_input::figure::counted;
use serde::Serialize;

use super::premises::Premise;
use super::{Assumptions, Breach, Case};

/// Why a limit was overloaded.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// What went wrong.
    pub reason: String,
    /// The setting that would fix it.
    pub remedy: String,
}

/// The state of things at the first overload.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ViolationContext {
    /// The limit in kW. For a solved limit it is the source, whose users and base load stand for all.
    pub(crate) limit: usize,
    /// Its number among the solved limits, if it is one.
    pub(crate) solved_limit: Option<usize>,
    pub(crate) time: Time,
    /// Whether power flowed back to the source.
    pub(crate) is_reverse_flow: bool,
    /// Absent for a solved limit, which is not in kW.
    pub(crate) excess_kw: Option<f64>,
    /// The last step sent to a zone below the limit: when, and a bit for it and for each step in the ticks before.
    pub(crate) last_step: Option<(Time, u128)>,
}

impl Case<'_> {
    pub(crate) fn cause(&self, context: &ViolationContext, breaches: &[Breach]) -> Cause {
        let mut suspects: Vec<&Breach> =
            breaches.iter().filter(|breach| breach.limit.is_none_or(|limit| limit == context.limit)).collect();
        suspects.sort_by_key(|breach| breach.premise);
        let with_evidence = suspects.iter().find_map(|&breach| Some((breach, self.evidence(breach.premise, context)?)));
        let is_plain = with_evidence.as_ref().is_some_and(|(breach, _)| {
            matches!(
                breach.premise,
                Premise::NetworkFitsUncontrolled | Premise::NetworkFitsFloors | Premise::CodeHasProof
            )
        });
        let survey = &self.worst_case.metering.survey;
        let blind_spot =
            context.solved_limit.and_then(|limit| self.feeder.model.blind_spot(survey, limit, context.time));
        if let Some((reason, remedy)) = blind_spot.filter(|_| !is_plain) {
            return Cause { reason: reason.to_owned(), remedy: remedy.to_owned() };
        }
        match with_evidence.or(suspects.first().map(|&breach| (breach, String::new()))) {
            Some((breach, evidence)) => Cause { reason: evidence + &breach.reason, remedy: breach.remedy.clone() },
            None => Cause {
                reason: "the scenario meets every assumption, so a code or device broke the bounds that it declared"
                    .to_owned(),
                remedy:
                    "check any plug-in's step and slope; if there is none, report this scenario as a fault in Gridbit"
                        .to_owned(),
            },
        }
    }

    /// Words that lead into the breach's reason, or `None` if the context shows that it played no part.
    fn evidence(&self, premise: Premise, context: &ViolationContext) -> Option<String> {
        let available_kw = self.worst_case.metering.available_kw(self.feeder, context.limit);
        let room_now_kw = available_kw.at(context.time).min(available_kw.before(context.time));
        let played_a_part = match premise {
            Premise::NetworkFitsUncontrolled => {
                self.worst_case.metering.survey.baseline.first_exceeded[context.solved_limit?]? <= context.time
            }
            Premise::NetworkFitsFloors => self.exceeded_by_floors()?.0.contains(&context.solved_limit?),
            Premise::FeedInFits => context.is_reverse_flow,
            _ if context.is_reverse_flow => false,
            Premise::FloorsFit => {
                // Floors that fit only for now still undo every other remedy, unless the code is at fault anyway.
                let least_room_kw = if self.guard.expects_retreats() { available_kw.extremes().0 } else { room_now_kw };
                least_room_kw < self.worst_case.limits[context.limit].floor_kw
            }
            Premise::HeadroomIsBounded => {
                let since = context.last_step.map_or(Time::ZERO, |(time, _)| time) - self.worst_case.meter.delay;
                let drains = self.worst_case.drains(context.limit, self.feeder);
                let falls_kw = drains.iter().map(|drain| {
                    drain.left_kw.at(since) - drain.left_kw.at(context.time).min(drain.left_kw.before(context.time))
                });
                let fall_kw: f64 = falls_kw.sum();
                context.excess_kw.map_or(fall_kw > 0.0, |excess_kw| fall_kw >= excess_kw * (1.0 - 1e-9))
            }
            Premise::StepsAreSeen => {
                let truth = Assumptions::true_of(context.limit, self.worst_case);
                let unseen_ticks = truth.ticks_until_seen(self.worst_case.tick, self.worst_case.repeat) - 1;
                let (_, steps) = context.last_step?;
                let in_flight = ((steps >> 1) & ((1 << unseen_ticks.min(127)) - 1)).count_ones();
                let at_least = if unseen_ticks > 127 { "at least " } else { "" };
                let verb = if in_flight == 1 { "was" } else { "were" };
                return (in_flight > 0)
                    .then(|| format!("{at_least}{} {verb} in flight: ", counted(in_flight.into(), "step")));
            }
            Premise::LagIsKnown => {
                return context.last_step.map(|_| "loads had yet to follow earlier steps: ".to_owned());
            }
            _ => true,
        };
        played_a_part.then(String::new)
    }
}
