//! Checks `heat` together with the expectations that rest on it.

use gridbit_models::check::Checker;
use gridbit_models::feeder::Feeder;
use gridbit_models::heat::{Heat, HeatSettings};
use gridbit_models::protection::ProtectionPlan;

use crate::expect::Expectation;

/// An expectation of heat has all assets of its kind followed, unless the scenario says which.
pub(super) fn check(
    mut settings: HeatSettings,
    expectations: &[Expectation],
    feeder: &Feeder,
    protection: &ProtectionPlan,
    checker: &mut Checker,
) -> Heat {
    let (has_transformer, has_cable) = feeder.has_transformers_and_cables();
    if !feeder.is_ac() && !settings.is_empty() {
        let remedy = "remove it, and add `transformer: ()` to the supplier or a branch";
        checker.refuse("heat", "only an AC feeder has the currents that this needs", remedy);
        return Heat::default();
    }
    let needs_transformer = |expectation: &Expectation| {
        matches!(expectation, Expectation::HotSpot { .. } | Expectation::Ageing { .. })
            && feeder.is_ac()
            && !protection.has_transformer()
    };
    let needs_cable = |expectation: &Expectation| matches!(expectation, Expectation::CableTemperature { .. });
    if has_transformer && expectations.iter().any(needs_transformer) && settings.default_to_all_transformers() {
        checker.note("heat", "every transformer is assumed to be an outdoor ONAN one at 20 °C; set `transformers`");
    }
    if has_cable && expectations.iter().any(needs_cable) && settings.default_to_all_cables() {
        checker.note("heat", "every line is assumed to be a PVC cable that reaches 70 °C at its rating; set `cables`");
    }
    let heat = checker.within("heat", |checker| settings.check(feeder, checker));
    for (index, expectation) in expectations.iter().enumerate() {
        let (cause, remedy) = if needs_transformer(expectation) && !heat.has_transformer() {
            ("there is no transformer with a rating to judge", "rate one in the feeder's `ratings_kva`, or remove this")
        } else if needs_cable(expectation) && !feeder.is_ac() {
            ("only an AC feeder has cables", "remove this")
        } else if needs_cable(expectation) && !heat.has_cable() {
            ("there is no cable with a rating to judge", "rate one in the feeder's `ratings_a`, or remove this")
        } else {
            continue;
        };
        checker.refuse(&format!("expect.{index}"), cause, remedy);
    }
    heat
}
