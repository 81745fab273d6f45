//! Scenarios in which a pass would say nothing of the meters.

use gridbit_input::settings::Problem;

use crate::expect::Expectation;
use crate::scenario::Plan;
use crate::studies::attempt::changed;
use crate::studies::host::judging::{self, ADD_SERVICE};
use crate::{InputError, Scenario, Summary};

/// Refuses a scenario that has nobody to control, or that could pass while its feeder comes to harm.
pub(super) fn check_purpose(scenario: &Scenario, plan: &Plan) -> Result<(), InputError> {
    let is_of_safety =
        |each: &Expectation| (each.is_cumulative() && !each.is_of_service()) || *each == Expectation::GuaranteeHolds;
    let problem = if plan.check.users == 0 {
        let cause = "the scenario has no controlled user, so there is nothing to meter for";
        Problem::new("users", cause, "add some, such as an `EvCharger`")
    } else if !plan.expectations.iter().any(is_of_safety) {
        let cause = "the scenario expects nothing of the feeder's limits, so it could pass with no meter at all";
        Problem::new("expect", cause, "add `NoOverload` or `WithinTolerance`")
    } else {
        return Ok(());
    };
    Err(scenario.document().explain(vec![problem]))
}

/// Refuses a scenario in which every group could go without and pass, and gives a warning for each if only some could.
/// `run` shows what each group needs.
pub(super) fn check_service(scenario: &Scenario, plan: &Plan, run: &Summary) -> Result<Vec<String>, InputError> {
    let groups = plan.setup.parts().groups.iter().filter(|group| group.count() > 0);
    let (protected, unprotected): (Vec<_>, Vec<_>) = groups.map(|group| group.name().to_owned()).partition(|name| {
        judging::check_service(scenario, &plan.expectations, std::slice::from_ref(name), run).is_ok()
    });
    let cause = |name: &String| {
        format!("the scenario expects no service for `{name}`, so the meters could pass by serving none of them")
    };
    match unprotected.first().filter(|_| protected.is_empty()) {
        Some(name) => Err(scenario.document().explain(vec![Problem::new("expect", cause(name), ADD_SERVICE)])),
        None => Ok(unprotected.iter().map(|name| format!("expect: {}; {ADD_SERVICE}", cause(name))).collect()),
    }
}

/// Refuses a feeder that comes to harm on `seed` with no controlled user.
pub(super) fn check_empty_feeder(scenario: &Scenario, plan: &Plan, seed: u64) -> Result<(), InputError> {
    let groups = plan.setup.parts().groups.iter();
    let emptied: Vec<_> = groups.map(|group| (format!("users.{}.count", group.entry()), "0".to_owned())).collect();
    match changed(scenario, &emptied)?.with_seed(seed).run() {
        Ok(run) => judging::check_empty_feeder(scenario, &plan.expectations, &run),
        // Not every group can be emptied. The failure that led here is reported all the same.
        Err(_) => Ok(()),
    }
}
