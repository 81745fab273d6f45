//! Picks, of the assumptions that a scenario breaks, the one that explains its first overload.

use gridbit_engine::Time;
use serde::Serialize;

use super::guarantee::Assumption;
use super::{Beliefs, Breach, Case};
use crate::figure::counted;

/// Why a limit was overloaded.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// What went wrong.
    pub reason: String,
    /// The setting that would mend it.
    pub remedy: String,
}

/// The state of things at the first overload.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scene {
    /// For an AC limit this is the source, whose users and base load stand for all.
    pub(crate) limit: usize,
    /// Whether it is an AC limit that is passed even with no steered load.
    pub(crate) is_passed_unsteered: bool,
    /// Its number among the AC limits, if it is one.
    pub(crate) on_network: Option<usize>,
    /// A reason and a remedy, where the network shows something that no code could have allowed for.
    pub(crate) blind_spot: Option<(&'static str, &'static str)>,
    pub(crate) time: Time,
    /// Negative if power flows back to the source.
    pub(crate) load_kw: f64,
    pub(crate) excess_kw: f64,
    /// The last step sent to a zone below the limit: when, and a bit for it and for each step in the ticks before.
    pub(crate) last_step: Option<(Time, u128)>,
}

impl Case<'_> {
    pub(crate) fn cause(&self, scene: &Scene, breaches: &[Breach]) -> Cause {
        let mut suspects: Vec<&Breach> =
            breaches.iter().filter(|breach| breach.limit.is_none_or(|limit| limit == scene.limit)).collect();
        suspects.sort_by_key(|breach| breach.assumption);
        let with_evidence =
            suspects.iter().find_map(|&breach| Some((breach, self.evidence(breach.assumption, scene)?)));
        let is_plain = with_evidence.as_ref().is_some_and(|(breach, _)| {
            matches!(
                breach.assumption,
                Assumption::NetworkFitsUnsteered | Assumption::NetworkFitsFloors | Assumption::CodeHasProof
            )
        });
        if let Some((reason, remedy)) = scene.blind_spot.filter(|_| !is_plain) {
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

    /// Words that lead into the breach's reason, or `None` if the scene shows that it played no part.
    fn evidence(&self, assumption: Assumption, scene: &Scene) -> Option<String> {
        let room_kw = self.exposure.metering.room_kw(self.feeder, scene.limit);
        let room_now_kw = room_kw.at(scene.time).min(room_kw.before(scene.time));
        let played_a_part = match assumption {
            Assumption::NetworkFitsUnsteered => scene.is_passed_unsteered,
            Assumption::NetworkFitsFloors => {
                let (ac, metering) = self.feeder.ac.as_ref().zip(self.exposure.metering.ac.as_ref())?;
                ac.exceeded_by_floors(&metering.survey, &self.exposure.outlet_floors_kw)?.0.contains(&scene.on_network?)
            }
            Assumption::FeedInFits => scene.load_kw < 0.0,
            _ if scene.load_kw < 0.0 => false,
            Assumption::FloorsFit => {
                // Floors that fit only for now still undo every other remedy, unless the code is at fault anyway.
                let least_room_kw = if self.guard.expects_retreats() { room_kw.extremes().0 } else { room_now_kw };
                least_room_kw < self.exposure.limits[scene.limit].floor_kw
            }
            Assumption::HeadroomIsBounded => {
                let since = scene.last_step.map_or(Time::ZERO, |(time, _)| time) - self.exposure.meter.delay;
                let drains = self.exposure.drains(scene.limit, self.feeder);
                let falls_kw = drains.iter().map(|drain| {
                    drain.left_kw.at(since) - drain.left_kw.at(scene.time).min(drain.left_kw.before(scene.time))
                });
                falls_kw.sum::<f64>() >= scene.excess_kw * (1.0 - 1e-9)
            }
            Assumption::StepsAreSeen => {
                let truth = Beliefs::true_of(scene.limit, self.exposure);
                let unseen_ticks = truth.ticks_until_seen(self.exposure.tick, self.exposure.repeat) - 1;
                let (_, steps) = scene.last_step?;
                let in_flight = ((steps >> 1) & ((1 << unseen_ticks.min(127)) - 1)).count_ones();
                let at_least = if unseen_ticks > 127 { "at least " } else { "" };
                let verb = if in_flight == 1 { "was" } else { "were" };
                return (in_flight > 0)
                    .then(|| format!("{at_least}{} {verb} in flight: ", counted(in_flight.into(), "step")));
            }
            Assumption::LagIsKnown => {
                return scene.last_step.map(|_| "loads had yet to follow earlier steps: ".to_owned());
            }
            _ => true,
        };
        played_a_part.then(String::new)
    }
}
