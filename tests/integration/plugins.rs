//! A plug-in keeps the guarantee only while it keeps its word.

use gridbit::plugin::{
    Code, Description, Device, DeviceSettings, Heard, Population, Proof, Proposal, Registry, Response, Sampler, Signal,
    Steering, Zone,
};
use gridbit::{Error, Scenario, Summary};
use serde::Deserialize;

use crate::rig::{Rig, assert_mentions};

/// Declares a step of 0.025, and falls by whatever it is set to.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Falling {
    on_one: f64,
    on_zero: f64,
    #[serde(default)]
    on_lost: f64,
    retreats_within: Option<u32>,
}

impl Code for Falling {
    type Memory = ();

    fn fresh_memory(&self) {}

    fn decode(&self, _: &mut (), price: f64, heard: Heard) -> f64 {
        match heard {
            Heard::One => price - self.on_one,
            Heard::Zero => price - self.on_zero,
            Heard::Lost => price - self.on_lost,
        }
    }

    fn propose(&mut self, _: Zone<()>) -> Proposal {
        Proposal::step(0.025)
    }

    fn describe(&self) -> Description {
        Description::new("Falling", self.retreats_within.map_or(Proof::BoundedSteps, Proof::retreats))
    }
}

fn run(code: &str) -> Result<Summary, Error> {
    let mut registry = Registry::default();
    registry.add_code_with("Falling", |code: Falling, _, _| Steering::broadcast(code));
    let scenario = Scenario::load(Rig::forty_users(&[]).folder().join("case.ron"))?.with_registry(registry);
    scenario
        .set("supplier.code", code)?
        .set("supplier.guard", "Auto")?
        .set("channel", r#"(latency: "3s", loss: 0.1)"#)?
        .run()
}

#[test]
fn a_code_that_keeps_its_declared_step_is_covered() {
    let summary = run("Falling(on_one: 0.025, on_zero: 0)").unwrap();
    assert!(summary.guarantee.holds && summary.overloads == 0 && summary.last.headroom_kw < 1.0, "{summary}");
}

#[test]
fn a_code_that_breaks_its_declared_step_loses_the_guarantee() {
    for code in ["Falling(on_one: 0.075, on_zero: 0)", "Falling(on_one: 0.025, on_zero: 0.001)"] {
        let summary = run(code).unwrap();
        assert!(!summary.guarantee.holds, "{summary}");
        assert_mentions(&summary.first_overload.unwrap().cause.reason, &["lowered its price on a 0, or by more"]);
    }
    for code in ["Falling(on_one: 0.025001, on_zero: 0)", "Falling(on_one: NaN, on_zero: 0)"] {
        assert!(!run(code).is_ok_and(|summary| summary.guarantee.holds), "{code}");
    }
}

/// The supplier's own decoder loses no bit, so only the overload gives this one away.
#[test]
fn an_overloaded_run_never_claims_the_guarantee() {
    let summary = run("Falling(on_one: 0.025, on_zero: 0, on_lost: 0.025)").unwrap();
    assert!(summary.overloads > 0 && !summary.guarantee.holds, "{summary}");
    assert_mentions(&summary.guarantee.reasons[0], &["broke the bounds that it declared"]);
}

#[test]
fn a_plug_ins_fields_are_checked_like_any_other() {
    assert_mentions(&run("Falling(on_one: 1, on_zer: 0)").unwrap_err().to_string(), &["did you mean `on_zero`"]);
    assert_mentions(&run("Faling()").unwrap_err().to_string(), &["did you mean `Falling`"]);
}

#[test]
fn a_code_that_does_not_retreat_as_it_declared_loses_the_guarantee() {
    let summary = run("Falling(on_one: 0.025, on_zero: 0, retreats_within: 5)").unwrap();
    assert!(summary.overloads == 0 && !summary.guarantee.holds, "{summary}");
    assert_mentions(&summary.guarantee.reasons[0], &["did not retreat"]);
}

/// Declares whatever slope it is set to.
#[derive(Deserialize)]
struct Heater {
    slope_kw: f64,
}

impl DeviceSettings for Heater {
    fn build(self, sampler: &mut Sampler) -> Population {
        Population::steered(self, vec![(); sampler.count()])
    }
}

impl Device for Heater {
    type User = ();

    fn target_kw(&self, _: &(), signal: Signal) -> f64 {
        signal.allowance()
    }

    fn response(&self, _: &(), _: f64) -> Response {
        Response::continuous(self.slope_kw, 0.0)
    }
}

#[test]
fn a_device_whose_response_bounds_nothing_is_refused() {
    let mut registry = Registry::default();
    registry.add_device::<Heater>("Heater");
    let scenario = Scenario::load("scenarios/latency.ron").unwrap().with_registry(registry);
    let check = |slope_kw| scenario.clone().set("users", &format!("[Heater(slope_kw: {slope_kw})]"))?.check();
    assert!(!check("1").unwrap().guarantee.holds);
    for slope_kw in ["-1", "NaN"] {
        assert_mentions(&check(slope_kw).unwrap_err().to_string(), &["negative or not finite"]);
    }
}
