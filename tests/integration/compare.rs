//! `gridbit compare`.

use gridbit::Scenario;
use gridbit::studies::Comparison;

use crate::support::gridbit;

/// Ten users want 100 kW together, and 60 kW are there.
const SCENARIO: &str = r#"Scenario(
    version: 1, seed: 3, tick: "1s", duration: "300s",
    supplier: (capacity_kw: 60, code: Tracking(), guard: Assume(latency: "2s", ramp_kw_per_s: 0.01, step_kw: 1)),
    users: [Flexible(count: 10, utility: Quadratic(demand_kw: 10), max_kw: 10)],
    channel: (latency: "2s", loss: 0.05),
)"#;

#[test]
fn each_code_runs_as_it_would_alone_and_the_planner_comes_last() {
    let scenario = Scenario::from_text("a.ron", SCENARIO);
    let compared =
        Comparison::new(scenario.clone()).code("Adaptive(epsilon_kw: 1),Tracking").code("Aimd").run().unwrap();
    let names: Vec<&str> = compared.codes.iter().map(|code| code.code.as_str()).collect();
    assert_eq!(names, ["Adaptive(epsilon_kw: 1)", "Tracking", "Aimd", "Planner"]);
    for code in &compared.codes {
        let alone = scenario.clone().set("supplier.code", &code.code).unwrap().run().unwrap();
        assert_eq!(code.summary, Some(alone));
    }
}

#[test]
fn uncontrolled_users_are_forty_kilowatts_from_the_planner() {
    let scenario = Scenario::from_text("a.ron", SCENARIO).set("channel", "()").unwrap();
    let compared = Comparison::new(scenario).code("Uncontrolled").run().unwrap();
    let distances_kw: Vec<f64> = compared.codes.iter().flat_map(|code| code.planner_distance_kw).collect();
    // Users start at the highest price, so the first of the 300 ticks may differ.
    assert!((distances_kw[0] - 40.0).abs() < 0.5 && distances_kw[1] == 0.0, "{distances_kw:?}");
    assert!(!compared.passed);
}

#[test]
fn the_status_is_that_of_the_codes_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.ron"), SCENARIO).unwrap();
    let compare = |codes: &[&str]| {
        gridbit(
            &folder,
            &[&["compare", "a.ron", "--set", "expect=[GuaranteeHolds]", "--out", "out", "--code"], codes].concat(),
        )
    };
    let misspelt = compare(&["Tracking", "Amid"]);
    assert!(misspelt.status == 2 && misspelt.stderr.contains("Aimd") && !folder.path().join("out").exists());
    assert_eq!(compare(&["Tracking"]).status, 0);
    assert_eq!(compare(&["Tracking", "Aimd"]).status, 1);
    for name in ["summary.json", "1-Tracking/series.csv", "2-Aimd/violations.csv", "3-Planner/summary.json"] {
        assert!(folder.path().join("out").join(name).exists(), "{name}");
    }
}
