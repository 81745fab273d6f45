//! `expect: [...]`: what a run must show to pass. `summary/judgement.rs` judges a run by it.

use gridbit_engine::Time;
use gridbit_models::check::{Allowed, Checker};
use gridbit_models::feeder::Feeder;
use gridbit_models::protection::ProtectionPlan;
use gridbit_models::tolerance::Tolerances;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Expectation {
    NoOverload,
    Overload,
    WithinTolerance,
    LongestOverload { at_most: Time },
    Overloaded { at_most: Time },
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
    CableTemperature { at_most_c: f64 },
    EnergyMissing { at_most_kwh: Option<f64>, at_most_share: Option<f64> },
    Pauses { at_most: f64 },
    Discomfort { at_most: Time },
    DiscomfortDepth { at_most_k: f64 },
    Served { at_least: f64 },
    Fairness { at_least: f64 },
}

impl Expectation {
    pub(crate) fn check_all(
        listed: Option<Vec<Self>>,
        feeder: &Feeder,
        protection: &ProtectionPlan,
        tolerances: &Tolerances,
        checker: &mut Checker,
    ) -> Vec<Self> {
        let is_default = listed.is_none();
        let listed = listed.unwrap_or(vec![Self::NoOverload]);
        // A trip can come before any limit is exceeded, and must not earn a pass.
        let listed = [listed, Vec::from_iter((is_default && feeder.can_trip()).then_some(Self::NoTrip))].concat();
        // An overload withdraws the guarantee, and a trip needs one.
        let judges_overload = |each: Self| {
            each.is_of_overload_time()
                || matches!(
                    each,
                    Self::NoOverload | Self::WithinTolerance | Self::Overload | Self::GuaranteeHolds | Self::Trip
                )
        };
        if listed.is_empty() {
            checker.warn("expect", "the list is empty, so no overload fails the run; add `NoOverload`");
        } else if !listed.iter().copied().any(judges_overload) {
            checker.warn(
                "expect",
                "nothing in the list checks for overload, so an overloaded run can pass; add `NoOverload`",
            );
        }
        if !tolerances.statements().is_empty() && !listed.contains(&Self::WithinTolerance) {
            checker.warn("tolerance", "a breach does not fail the run unless `expect` has `WithinTolerance`");
        }
        for (index, expectation) in listed.iter().enumerate() {
            checker.within(&format!("expect.{index}"), |checker| {
                if let Some((field, bound, allowed)) = expectation.bound() {
                    checker.number(field, bound, allowed);
                }
                if let Self::EnergyMissing { at_most_kwh, at_most_share } = *expectation {
                    check_energy_missing(at_most_kwh, at_most_share, checker);
                }
                if feeder.is_ac() && matches!(expectation, Self::NoTrip | Self::Trip | Self::EnergyNotServed { .. }) {
                    if !feeder.can_trip() {
                        let remedy = "give the feeder `protection: On` or a `fit`, or expect `NoDeadBus`";
                        checker.refuse("", "nothing on this AC feeder can trip", remedy);
                    }
                    return;
                }
                if !feeder.is_ac() && *expectation == Self::NoDeadBus {
                    return checker.refuse("", "only an AC feeder has dead buses", "expect `NoTrip`");
                }
                let lacking = match expectation {
                    Self::NoTrip | Self::Trip | Self::EnergyNotServed { .. } if !protection.has_relay() => "relay",
                    Self::HotSpot { .. } | Self::Ageing { .. } if !protection.has_transformer() && !feeder.is_ac() => {
                        "transformer"
                    }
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
    pub(crate) fn bound(self) -> Option<(&'static str, f64, Allowed)> {
        Some(match self {
            Self::ConvergesWithin { bits } => ("bits", bits as f64, Allowed::at_least(1.0)),
            Self::Utilisation { at_least } | Self::Served { at_least } | Self::Fairness { at_least } => {
                ("at_least", at_least, Allowed::SHARE)
            }
            Self::DualityGap { at_most } | Self::Pauses { at_most } => ("at_most", at_most, Allowed::NOT_NEGATIVE),
            Self::EnergyNotServed { at_most_kwh } => ("at_most_kwh", at_most_kwh, Allowed::NOT_NEGATIVE),
            Self::EnergyMissing { at_most_share: Some(share), .. } => ("at_most_share", share, Allowed::SHARE),
            Self::EnergyMissing { at_most_kwh, .. } => ("at_most_kwh", at_most_kwh?, Allowed::NOT_NEGATIVE),
            Self::HotSpot { at_most_c } | Self::CableTemperature { at_most_c } => {
                ("at_most_c", at_most_c, Allowed::ANY)
            }
            Self::Ageing { at_most_h } => ("at_most_h", at_most_h, Allowed::NOT_NEGATIVE),
            Self::DiscomfortDepth { at_most_k } => ("at_most_k", at_most_k, Allowed::NOT_NEGATIVE),
            Self::NoOverload
            | Self::WithinTolerance
            | Self::Overload
            | Self::GuaranteeHolds
            | Self::NoTrip
            | Self::Trip
            | Self::NoDeadBus
            | Self::NoWarning
            | Self::LongestOverload { .. }
            | Self::Overloaded { .. }
            | Self::Discomfort { .. } => return None,
        })
    }

    /// The time that it allows, if its bound is one.
    pub(crate) fn allowed_time(self) -> Option<Time> {
        match self {
            Self::LongestOverload { at_most } | Self::Overloaded { at_most } | Self::Discomfort { at_most } => {
                Some(at_most)
            }
            _ => None,
        }
    }

    /// Whether it bounds how long limits are overloaded.
    pub(crate) fn is_of_overload_time(self) -> bool {
        matches!(self, Self::LongestOverload { .. } | Self::Overloaded { .. })
    }

    /// Whether it bounds harm that only adds up, so that a run which has broken it cannot make that good later.
    pub(crate) fn is_cumulative(self) -> bool {
        matches!(
            self,
            Self::NoOverload
                | Self::WithinTolerance
                | Self::LongestOverload { .. }
                | Self::Overloaded { .. }
                | Self::NoTrip
                | Self::EnergyNotServed { .. }
                | Self::HotSpot { .. }
                | Self::Ageing { .. }
                | Self::CableTemperature { .. }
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
}

fn check_energy_missing(at_most_kwh: Option<f64>, at_most_share: Option<f64>, checker: &mut Checker) {
    match (at_most_kwh, at_most_share) {
        (None, None) => {
            let remedy = "write `EnergyMissing(at_most_share: 0.01)` or `EnergyMissing(at_most_kwh: 1)`";
            checker.refuse("", "`EnergyMissing` has no bound", remedy);
        }
        (Some(_), Some(_)) => {
            let remedy = "keep one, or list `EnergyMissing` once for each";
            checker.refuse("", "`EnergyMissing` has both `at_most_kwh` and `at_most_share`", remedy);
        }
        (None, Some(1.0)) => {
            checker.warn("at_most_share", "a share of 1 lets all of the energy be missing; for 1 %, write 0.01");
        }
        _ => {}
    }
}
