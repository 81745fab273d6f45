//! `expect: [...]`: what a run must show to pass. A measure that the run cannot give never passes.

use gridbit_engine::Time;
use gridbit_input::figure::{counted, figure};
use gridbit_models::check::{Allowed, Checker};
use gridbit_models::feeder::Feeder;
use gridbit_models::protection::{Heating, ProtectionPlan};
use serde::{Deserialize, Serialize};

use crate::Summary;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Expectation {
    NoOverload,
    Overload,
    GuaranteeHolds,
    ConvergesWithin { bits: u64 },
    Utilisation { at_least: f64 },
    DualityGap { at_most: f64 },
    NoTrip,
    Trip,
    NoDeadBus,
    NoWarning,
    EnergyNotServed { at_most_kwh: f64 },
    HotSpot { at_most_c: f64 },
    Ageing { at_most_h: f64 },
    EnergyMissing { at_most_kwh: f64 },
    Discomfort { at_most: Time },
    DiscomfortDepth { at_most_k: f64 },
    Served { at_least: f64 },
    Fairness { at_least: f64 },
}

/// How one expectation fared.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Judgement {
    /// The expectation, as a scenario would have it.
    pub expected: String,
    /// Whether it held.
    pub held: bool,
    /// What the run showed.
    pub found: String,
}

impl Expectation {
    pub(crate) fn check_all(
        listed: Option<Vec<Self>>,
        feeder: &Feeder,
        protection: &ProtectionPlan,
        checker: &mut Checker,
    ) -> Vec<Self> {
        let listed = listed.unwrap_or(vec![Self::NoOverload]);
        // An overload withdraws the guarantee, and a trip needs one.
        let judges_overload =
            |each| matches!(each, Self::NoOverload | Self::Overload | Self::GuaranteeHolds | Self::Trip);
        if listed.is_empty() {
            checker.warn("expect", "the list is empty, so the run passes whatever happens; add `NoOverload`");
        } else if !listed.iter().copied().any(judges_overload) {
            checker.warn(
                "expect",
                "nothing in the list checks for overload, so an overloaded run can pass; add `NoOverload`",
            );
        }
        for (index, expectation) in listed.iter().enumerate() {
            checker.within(&format!("expect.{index}"), |checker| {
                if let Some((field, bound, allowed)) = expectation.bound() {
                    checker.number(field, bound, allowed);
                }
                if feeder.is_ac() && matches!(expectation, Self::NoTrip | Self::Trip | Self::EnergyNotServed { .. }) {
                    return checker.refuse(
                        "",
                        "an AC feeder has no relays, and counts no lost base load",
                        "expect `NoDeadBus`",
                    );
                }
                if !feeder.is_ac() && *expectation == Self::NoDeadBus {
                    return checker.refuse("", "only an AC feeder has dead buses", "expect `NoTrip`");
                }
                let lacking = match expectation {
                    Self::NoTrip | Self::Trip | Self::EnergyNotServed { .. } if !protection.has_relay() => "relay",
                    Self::HotSpot { .. } | Self::Ageing { .. } if !protection.has_transformer() => "transformer",
                    _ => return,
                };
                checker.refuse(
                    "",
                    format!("no limit has a {lacking}"),
                    format!("add `{lacking}: ()` to the supplier or a branch"),
                );
            });
        }
        listed
    }

    /// The field that holds its number, that number, and what is allowed there.
    fn bound(self) -> Option<(&'static str, f64, Allowed)> {
        Some(match self {
            Self::ConvergesWithin { bits } => ("bits", bits as f64, Allowed::at_least(1.0)),
            Self::Utilisation { at_least } | Self::Served { at_least } | Self::Fairness { at_least } => {
                ("at_least", at_least, Allowed::SHARE)
            }
            Self::DualityGap { at_most } => ("at_most", at_most, Allowed::NOT_NEGATIVE),
            Self::EnergyNotServed { at_most_kwh } | Self::EnergyMissing { at_most_kwh } => {
                ("at_most_kwh", at_most_kwh, Allowed::NOT_NEGATIVE)
            }
            Self::HotSpot { at_most_c } => ("at_most_c", at_most_c, Allowed::ANY),
            Self::Ageing { at_most_h } => ("at_most_h", at_most_h, Allowed::NOT_NEGATIVE),
            Self::DiscomfortDepth { at_most_k } => ("at_most_k", at_most_k, Allowed::NOT_NEGATIVE),
            Self::NoOverload
            | Self::Overload
            | Self::GuaranteeHolds
            | Self::NoTrip
            | Self::Trip
            | Self::NoDeadBus
            | Self::NoWarning
            | Self::Discomfort { .. } => return None,
        })
    }

    pub(crate) fn judge(self, summary: &Summary) -> Judgement {
        let (held, found) = match self {
            Self::NoOverload if summary.unsolved_steps > 0 => (
                false,
                format!(
                    "{}, {}",
                    counted(summary.overloads, "overload"),
                    counted(summary.unsolved_steps, "unsolved step")
                ),
            ),
            Self::NoOverload => (summary.overloads == 0, counted(summary.overloads, "overload")),
            Self::Overload => (summary.overloads > 0, counted(summary.overloads, "overload")),
            Self::NoDeadBus => (summary.dead_buses.is_empty(), format!("{} dead", summary.dead_buses.len())),
            Self::NoWarning => (summary.warnings.is_empty(), counted(summary.warnings.len() as u64, "warning")),
            Self::NoTrip => (summary.trips == 0, counted(summary.trips, "trip")),
            Self::Trip => (summary.trips > 0, counted(summary.trips, "trip")),
            Self::GuaranteeHolds => match summary.guarantee.reasons.len() {
                0 => (true, "it holds".to_owned()),
                broken => (false, counted(broken as u64, "broken assumption")),
            },
            _ => match self.measure(summary) {
                Ok((bits, " bits")) => (self.is_met_by(bits), counted(bits as u64, "bit")),
                Ok((value, unit)) => (self.is_met_by(value), format!("{}{unit}", figure(value))),
                Err(reason) => (false, reason.to_owned()),
            },
        };
        // The derived form is `Name { field: value }`.
        let expected = match self {
            Self::Discomfort { at_most } => format!("Discomfort(at_most: \"{at_most}\")"),
            _ => format!("{self:?}").replace(" { ", "(").replace(" }", ")"),
        };
        Judgement { expected, held, found }
    }

    /// A number that rises as a run comes nearer to breaking it, and on beyond. Only its order has a meaning.
    pub(crate) fn closeness(self, summary: &Summary) -> Option<f64> {
        // A relay answers to how long an overload lasts as well as to its size.
        let stress = summary.peak_loading + summary.overloaded_ticks as f64 / summary.ticks as f64;
        match self {
            Self::NoOverload | Self::NoTrip => Some(stress),
            Self::Overload | Self::Trip => Some(-stress),
            Self::EnergyNotServed { .. } => Some(stress + summary.energy_not_served_kwh),
            Self::GuaranteeHolds => Some(summary.guarantee.reasons.len() as f64),
            _ => {
                let (value, _) = self.measure(summary).ok()?;
                Some(if matches!(self.bound(), Some(("at_least", ..))) { -value } else { value })
            }
        }
    }

    /// Whether it bounds harm that only adds up, so that a run which has broken it cannot make that good later.
    pub(crate) fn is_cumulative(self) -> bool {
        matches!(
            self,
            Self::NoOverload
                | Self::NoTrip
                | Self::EnergyNotServed { .. }
                | Self::HotSpot { .. }
                | Self::Ageing { .. }
                | Self::Discomfort { .. }
                | Self::DiscomfortDepth { .. }
        )
    }

    /// Whether it asks that users be served.
    pub(crate) fn is_of_service(self) -> bool {
        self.is_of_shares()
            || matches!(
                self,
                Self::Utilisation { .. }
                    | Self::EnergyMissing { .. }
                    | Self::Discomfort { .. }
                    | Self::DiscomfortDepth { .. }
            )
    }

    /// Whether it rests on each user's served share.
    pub(crate) fn is_of_shares(self) -> bool {
        matches!(self, Self::Served { .. } | Self::Fairness { .. })
    }

    fn is_met_by(self, value: f64) -> bool {
        match (self, self.bound()) {
            (Self::Discomfort { at_most }, _) => value <= at_most.secs(),
            (_, Some(("at_least", bound, _))) => value >= bound,
            (_, bound) => bound.is_some_and(|(_, bound, _)| value <= bound),
        }
    }

    /// The number that it bounds and its unit, or why the run has none.
    fn measure(self, summary: &Summary) -> Result<(f64, &'static str), &'static str> {
        let service = &summary.service.total;
        let worst_transformer = |measure: fn(Heating) -> f64| {
            summary.limits.iter().filter_map(|limit| limit.transformer.map(measure)).reduce(f64::max)
        };
        let (value, unit, if_absent) = match self {
            Self::ConvergesWithin { .. } if summary.bounds.is_none() => {
                (None, "", "the code has no epsilon to converge to")
            }
            Self::ConvergesWithin { .. } => {
                (summary.bits_to_converge.map(|bits| bits as f64), " bits", "it did not converge")
            }
            Self::Utilisation { .. } => (summary.utilisation, "", "no user wanted power that the limits allowed"),
            Self::DualityGap { .. } if summary.last.is_overloaded => {
                (None, "", "the run ends in overload, where the gap bounds nothing")
            }
            Self::DualityGap { .. } => {
                (summary.last.duality_gap, "", "the gap needs utilities, and a price for each limit")
            }
            Self::EnergyNotServed { .. } => (Some(summary.energy_not_served_kwh), " kWh", ""),
            Self::HotSpot { .. } => {
                (worst_transformer(|heating| heating.peak_hot_spot_c), " °C", "there is no transformer")
            }
            Self::Ageing { .. } => (worst_transformer(|heating| heating.life_used_h), " h", "there is no transformer"),
            Self::EnergyMissing { .. } => (service.energy_missing_kwh, " kWh", "no car came during the run"),
            Self::Discomfort { .. } => (service.discomfort_s, " s", "no user has a comfort band"),
            Self::DiscomfortDepth { .. } => (service.discomfort_depth_k, " K", "no user has a comfort band"),
            Self::Served { .. } => (service.served_share, "", "no user needed anything"),
            Self::Fairness { .. } => (summary.service.fairness, "", "no user was served"),
            Self::NoOverload
            | Self::Overload
            | Self::GuaranteeHolds
            | Self::NoTrip
            | Self::Trip
            | Self::NoDeadBus
            | Self::NoWarning => (None, "", "it bounds no number"),
        };
        value.map(|value| (value, unit)).ok_or(if_absent)
    }
}
