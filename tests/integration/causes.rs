//! A cause names the real obstacle, and its remedy works.

use std::fs;

use crate::rig::{Rig, assert_mentions};

const TWO_LINES: &str = "New Circuit.c basekv=0.4 pu=1 bus1=lv MVAsc3=50 MVAsc1=50
New Line.l bus1=lv bus2=house r1=0.2 x1=0.08 r0=0.8 x0=0.3 length=0.05 units=km normamps=100
New Line.m bus1=lv bus2=shop r1=0.2 x1=0.08 r0=0.8 x0=0.3 length=0.05 units=km normamps=100
Set VoltageBases=[0.4]
CalcVoltageBases";

#[test]
fn floors_that_do_not_fit_a_line_are_named() {
    // Twenty floors of 7 A are 140 A a phase, on a line of 100 A.
    let cars = r#"users=[EvCharger(count: 20, at: Bus("house"), floor_kw: 4.2, arrival: Uniform("0h", "1h"), energy_kwh: 30)]"#;
    let changes =
        ["supplier=(capacity_kw: 400, code: Tracking())", r#"feeder=File(path: "f.dss")"#, "duration=1h", cars];
    let rig = Rig::forty_users(&changes);
    fs::write(rig.folder().join("f.dss"), TWO_LINES).unwrap();
    let cause = rig.run().first_overload.unwrap().cause;
    assert_mentions(&cause.reason, &["floor", "line.l."]);
    assert_mentions(&cause.remedy, &["`floor_kw`"]);
    rig.with(&["users.0.floor_kw=0"]).run().assert_no_overload();
}

/// The service fails for a cause with these words, and holds once `remedy` is applied.
#[track_caller]
fn assert_explained(changes: &[&str], words: &[&str], remedy: &str) {
    let night = [
        "tick=10s",
        "duration=6h",
        "supplier=(capacity_kw: 200, code: Tracking())",
        r#"users=[EvCharger(name: "cars", count: 5, arrival: "0s", stay: "5h", energy_kwh: 10)]"#,
        "expect=[NoOverload, EnergyMissing(at_most_kwh: 1)]",
    ];
    let rig = Rig::forty_users(&night).with(changes);
    let summary = rig.run();
    let cause = summary.service_cause.clone().unwrap_or_else(|| panic!("no cause in:\n{summary}"));
    assert_mentions(&format!("{} {}", cause.reason, cause.remedy), words);
    assert_mentions(&summary.to_string(), &["Cause", "Remedy"]);
    let fixed = rig.with(&[remedy]).run();
    assert!(fixed.passed && fixed.service_cause.is_none(), "{fixed}");
}

#[test]
fn a_failure_of_service_has_a_cause_and_a_remedy() {
    assert_explained(
        &["supplier.guard=Assume(step_kw: 199)"],
        &["199 kW free", "step_kw"],
        "supplier.guard.step_kw=50",
    );
    assert_explained(&["channel.deaf=0.4"], &["never hear", "channel.deaf"], "channel.deaf=0");
    assert_explained(&["supplier.code=Uncontrolled", "duration=30min"], &["nobody back", "duration"], "duration=6h");
    let tight = ["supplier=(capacity_kw: 9, code: Planner)"];
    assert_explained(&tight, &["`source` is the tightest", "raise that limit"], "supplier.capacity_kw=30");
}
