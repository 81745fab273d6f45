//! A plug-in keeps the guarantee only while it keeps its word.

use gridbit::plugin::{Code, Description, Heard, Proof, Proposal, Registry, Steering, Zone};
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
        Description::new("Falling", Proof::BoundedSteps)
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
