//! The second guarantee of a code that gives turns: every overload ends within a bound.
//!
//! While a limit is overloaded, no reading of it is calm. So within T every user that bears on it is at its floor, under
//! any pattern of loss. That needs no model of the feeder, and no reserve but the meter's error.

use gridbit_engine::Time;
use gridbit_input::figure::{figure, rounded_up};

use super::premises::Premise;
use super::{Assumptions, Breach, Case, Guarantee};
use crate::protocol::Proof;

impl Case<'_> {
    /// Both guarantees, given the premises that are broken and the longest overload that a run has seen.
    pub(crate) fn guarantee(&self, breaches: &[Breach], longest_overload: Time) -> Guarantee {
        let guarantee = Guarantee::new(breaches);
        let (true, &Proof::Retreats { symbols }) = (self.worst_case.has_turns, self.proof) else { return guarantee };
        let bound_s = self.clearing_s(symbols, breaches).and_then(|bound_s| match longest_overload.secs() <= bound_s {
            true => Ok(bound_s),
            false => Err(format!("one lasted {longest_overload}, so the feeder did not behave as its survey showed")),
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

    /// The bound, or why there is none.
    fn clearing_s(&self, symbols: u32, breaches: &[Breach]) -> Result<f64, String> {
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
        let mut longest_s = 0.0_f64;
        for limit in (0..survey.meters.len()).filter(|&limit| survey.meters[limit].capacity_kw.0.is_finite()) {
            longest_s = longest_s.max(self.clearing_at_s(limit, symbols)?);
        }
        Ok(rounded_up(longest_s + survey.settling.secs()))
    }

    fn clearing_at_s(&self, limit: usize, symbols: u32) -> Result<f64, String> {
        let Self { worst_case, feeder, .. } = *self;
        let (meter, truth) = (&worst_case.metering.survey.meters[limit], Assumptions::true_of(limit, worst_case));
        let ((resting_kw, wait), most_kw) = (worst_case.retreat(limit, feeder), worst_case.limits[limit].most_kw);
        let spare_kw = worst_case.metering.available_kw(feeder, limit).extremes().0 - meter.unstopped_kw - resting_kw;
        let is_solved = !meter.members.is_empty();
        if is_solved && self.guard.reserve_kw(limit) < truth.meter_error_kw * (1.0 - 1e-9) {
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
