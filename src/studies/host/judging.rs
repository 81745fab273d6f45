//! What a hosting study asks of a scenario's expectations, and what it reads from those that fail.

use gridbit_input::settings::Problem;

use crate::expect::Expectation;
use crate::{InputError, Scenario, Summary};

pub(crate) const ADD_SERVICE: &str = "add to `expect` `EnergyMissing(at_most_share: 0.01)` for cars, \
    `Discomfort(at_most: \"10min\")` for heating, or `Served(at_least: 0.9)` for any user";

/// Refuses a scenario in which one of `groups` could go without and pass. `run` shows what each of them needs.
/// `Utilisation` and `Fairness` do not count: a full feeder meets them however many users share it.
pub(crate) fn check_service(
    scenario: &Scenario,
    expectations: &[Expectation],
    groups: &[String],
    run: &Summary,
) -> Result<(), InputError> {
    for group in run.service.groups.iter().filter(|group| groups.contains(&group.name)) {
        let service = &group.service;
        // A group that needed nothing in this run does not show which measure suits it.
        let is_idle = service.served_share.is_none();
        let protects = |expectation: &Expectation| match *expectation {
            Expectation::Served { at_least } => at_least > 0.0,
            Expectation::EnergyMissing { at_most_share: Some(1.0), .. } => false,
            Expectation::EnergyMissing { .. } => is_idle || service.energy_missing_kwh.is_some(),
            Expectation::Discomfort { .. } | Expectation::DiscomfortDepth { .. } => {
                is_idle || service.discomfort_s.is_some()
            }
            _ => false,
        };
        if !expectations.iter().any(protects) {
            let cause = format!(
                "the scenario expects no service for `{}`, so a code could host any number by serving nobody",
                group.name
            );
            return Err(scenario.document().explain(vec![Problem::new("expect", cause, ADD_SERVICE)]));
        }
    }
    Ok(())
}

/// A warning for each group whose headroom a code could give to the others without failing.
pub(super) fn unprotected_groups(scenario: &Scenario, expectations: &[Expectation], run: &Summary) -> Vec<String> {
    let names = run.service.groups.iter().filter(|group| group.users > 0).map(|group| &group.name);
    let unprotected =
        names.filter(|name| check_service(scenario, expectations, std::slice::from_ref(name), run).is_err());
    let warning = |name| {
        format!(
            "expect: no service is expected for `{name}`, so a code may host more by leaving them short; {ADD_SERVICE}"
        )
    };
    unprotected.map(warning).collect()
}

/// Refuses a feeder that comes to harm in `run`, if that has no controlled user for a code to act on.
pub(crate) fn check_empty_feeder(
    scenario: &Scenario,
    expectations: &[Expectation],
    run: &Summary,
) -> Result<(), InputError> {
    let is_harm = |each: Expectation| (each.is_cumulative() && !each.is_of_service()) || each == Expectation::NoDeadBus;
    let is_harmed = expectations.iter().zip(&run.expectations).any(|(each, judged)| is_harm(*each) && !judged.held);
    if run.users > 0 || !(is_harmed || run.unsolved_steps > 0) {
        return Ok(());
    }
    let cause = format!("the feeder fails with no users at all, on seed {}: {}", run.seed, run.headline());
    let remedy = "correct its limits or its base load, or add a `tolerance` and expect `WithinTolerance`";
    Err(InputError::in_file(scenario.path(), None, cause, remedy))
}

/// What made `run` fail. An asset comes before the service, which may have suffered from it.
pub(super) fn limited_by(expectations: &[Expectation], run: &Summary) -> String {
    if run.unsolved_steps > 0 {
        return "power flow".to_owned();
    }
    let mut failed = expectations.iter().zip(&run.expectations).filter(|(_, judged)| !judged.held);
    let Some((expectation, judged)) = failed.find(|(each, _)| !each.is_of_service()) else {
        return "service".to_owned();
    };
    let asset = match expectation {
        Expectation::NoOverload | Expectation::LongestOverload { .. } | Expectation::Overloaded { .. } => {
            run.overload_events.first().and_then(|event| event.worst.first()).map(|worst| &worst.limit)
        }
        Expectation::WithinTolerance => run.first_breaches.first().map(|breach| &breach.limit),
        Expectation::NoTrip | Expectation::EnergyNotServed { .. } => run.first_trips.first().map(|trip| &trip.limit),
        _ => None,
    };
    asset.unwrap_or(&judged.expected).clone()
}
