//! Why users were not served better.

use gridbit_input::figure;

use super::{Case, Cause};
use crate::users::Supply;

/// Users who drew this share of what they asked for were not held back.
const UNHINDERED_SHARE: f64 = 0.98;
/// From this utilisation on, the limits are the obstacle and not the code.
const FULL_UTILISATION: f64 = 0.85;
/// A reserve above this share of a limit's largest headroom is the obstacle.
const HEAVY_RESERVE_SHARE: f64 = 0.4;

/// What a finished run shows of its service.
pub(crate) struct Shortfall<'a> {
    pub(crate) supply: Supply,
    pub(crate) utilisation: Option<f64>,
    /// The name of the limit with the highest loading.
    pub(crate) tightest: &'a str,
    pub(crate) is_uncontrolled: bool,
}

impl Case<'_> {
    /// The obstacle that explains most, from outside the code inwards.
    pub(crate) fn shortfall(&self, run: &Shortfall) -> Cause {
        let cause = |reason: String, remedy: &str| Cause { reason, remedy: remedy.to_owned() };
        let Supply { drawn_kwh, wanted_kwh, was_interrupted } = run.supply;
        if was_interrupted {
            let reason = "some users were de-energised for part of the run";
            return cause(reason.to_owned(), "remove the trip, the switching or the open line that cut them off");
        }
        if run.is_uncontrolled || drawn_kwh >= UNHINDERED_SHARE * wanted_kwh {
            let reason = "control held nobody back: the devices cannot do more in the time that they have";
            let remedy = "lengthen `duration` or the cars' stays, or raise the devices' power";
            return cause(reason.to_owned(), remedy);
        }
        if let Some((reason, remedy)) = self.worst_case.channel_obstacle() {
            return cause(reason, remedy);
        }
        let Some(utilisation) = run.utilisation.filter(|&share| share < FULL_UTILISATION) else {
            let reason = format!("the limits leave too little for the users, and `{}` is the tightest", run.tightest);
            return cause(reason, "raise that limit, or lower the base load or the number of users");
        };
        if let Some((limit, available_kw)) = self.guard.heaviest_reserve(self.worst_case, self.feeder)
            && self.guard.reserve_kw(limit) > HEAVY_RESERVE_SHARE * available_kw
        {
            let reason = format!(
                "the guard keeps {} kW free at `{}`, which never has more than {} kW of headroom",
                figure(self.guard.reserve_kw(limit)),
                self.worst_case.metering.survey.meters[limit].name,
                figure(available_kw.max(0.0))
            );
            let remedy = "state a smaller reserve with `guard: Assume(step_kw: ...)`, or raise that limit";
            if self.worst_case.has_turns || self.worst_case.traits.switching.is_empty() {
                return cause(reason, remedy);
            }
            return cause(reason, &format!("use `code: Turns()`, which needs no reserve for devices; or {remedy}"));
        }
        let reason = format!("the code used only {:.0} % of the headroom that users wanted", 100.0 * utilisation);
        match self.worst_case.metering.zones == 1 && self.worst_case.metering.survey.meters.len() > 1 {
            true => cause(reason + ", with one zone for all limits", "set `supplier.zones: PerLimit`"),
            false if self.worst_case.has_turns => cause(
                reason,
                "state a smaller reserve with `guard: Assume(step_kw: ...)`, or shorten `tick` and the latency",
            ),
            false => {
                cause(reason, "give the code larger steps, shorten `tick` and the latency, or use `code: Turns()`")
            }
        }
    }
}
