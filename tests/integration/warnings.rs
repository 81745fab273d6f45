//! Whatever could hide an overload or make a pass hollow is a warning, and none can be missed.

use std::fs;

use crate::rig::{Rig, assert_mentions};
use crate::support::gridbit;

/// The guard keeps the whole limit free.
const NOBODY_SERVED: &str = r#"Scenario(version: 1, tick: "1min", duration: "18h",
    supplier: (capacity_kw: 30, code: Tracking(), guard: Assume(step_kw: 33)),
    users: [EvCharger(name: "cars", count: 20, max_kw: 7.4)])"#;

#[test]
fn warnings_stand_under_the_first_line_and_are_counted_in_it() {
    let summary = Rig::new(NOBODY_SERVED).run();
    let text = summary.to_string();
    let lines: Vec<&str> = text.lines().collect();
    assert!(lines[0].starts_with("PASS") && lines[0].ends_with("2 warnings"), "{text}");
    assert!(lines[1].starts_with("WARNING"), "{text}");
    assert_mentions(&summary.warnings[1], &["`cars` got next to nothing"]);
    assert!(summary.warnings.iter().all(|warning| summary.notes.contains(warning)));
}

#[test]
fn every_command_shows_them_and_can_fail_on_them() {
    let rig = Rig::new(NOBODY_SERVED);
    for command in ["run", "check", "test", "sweep"] {
        let allowed = gridbit(rig.folder(), &[command, "case.ron"]);
        assert_eq!(allowed.status, 0, "{command}");
        assert_mentions(&allowed.stdout, &["WARNING", "no headroom"]);
        assert_eq!(gridbit(rig.folder(), &[command, "case.ron", "--deny-warnings"]).status, 1, "{command}");
    }
    assert_mentions(&gridbit(rig.folder(), &["compare", "case.ron", "--code", "Tracking"]).stdout, &["WARNING"]);
    gridbit(rig.folder(), &["test", "case.ron", "--junit", "junit.xml"]);
    gridbit(rig.folder(), &["sweep", "case.ron", "--seeds", "2", "--out", "sweep"]);
    gridbit(rig.folder(), &["run", "case.ron", "--out", "run"]);
    for file in ["junit.xml", "sweep/rows.csv", "sweep/summary.json", "sweep/report.html", "run/report.html"] {
        assert_mentions(&fs::read_to_string(rig.folder().join(file)).unwrap(), &["next to nothing"]);
    }
}

#[test]
fn a_part_of_a_group_that_is_starved_is_counted() {
    let changes = [
        "supplier=(capacity_kw: 500, code: Planner)",
        r#"feeder=Tree(source: "s", branches: [(from: "s", to: "a", limit_kw: 1), (from: "s", to: "b", limit_kw: 400)])"#,
        r#"users.0.at=Buses(["a", "b"])"#,
    ];
    let warnings = Rig::new(NOBODY_SERVED).with(&changes).run().warnings;
    assert_mentions(&warnings.concat(), &["10 of the 20 users of `cars`"]);
}

#[test]
fn a_group_that_never_asks_tests_nothing() {
    let warnings = Rig::forty_users(&[r#"users=[EvCharger(arrival: "2h")]"#]).run().warnings;
    assert_mentions(&warnings.concat(), &["never asked for any power"]);
}

#[test]
fn expectations_without_a_check_on_overload() {
    assert_mentions(&Rig::forty_users(&["expect=[Served(at_least: 0.1)]"]).check().warnings.concat(), &["NoOverload"]);
    for expect in ["expect=[NoOverload]", "expect=[Overload]", "expect=[GuaranteeHolds]"] {
        assert_eq!(Rig::forty_users(&[expect]).check().warnings, [""; 0]);
    }
}

#[test]
fn a_guard_derived_from_coarse_rows() {
    let warnings = |step_s: f64, guard: &str| {
        let rows: Vec<(f64, f64)> = (0..=4).map(|row| (step_s * f64::from(row), f64::from(20 + row))).collect();
        let changes = ["supplier.code=Tracking()", r#"base_load_kw=Profile(file: "b.csv")"#, guard];
        let rig = Rig::forty_users(&changes).with(&[&format!("duration={}s", 4.0 * step_s)]);
        rig.with_profile("b.csv", &rows).check().warnings.concat()
    };
    assert_mentions(&warnings(900.0, "supplier.guard=Auto"), &["15 min apart", "step_kw"]);
    assert_eq!(warnings(60.0, "supplier.guard=Auto"), "");
    assert_eq!(warnings(900.0, "supplier.guard=Assume(step_kw: 5)"), "");
}

#[test]
fn the_shipped_scenarios_have_none() {
    let ended = gridbit(".", &["test", "scenarios", "--deny-warnings"]);
    assert_eq!(ended.status, 0, "{}", ended.stdout);
}
