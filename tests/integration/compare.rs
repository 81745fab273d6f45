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

/// The best schedule for `users`, and whether it is an estimate. `Uncontrolled` overloads, so it cannot raise the figure.
fn best_kwh(supplier_and_feeder: &str, users: &str) -> (f64, bool) {
    let text =
        format!(r#"Scenario(version: 1, tick: "1min", duration: "4h", {supplier_and_feeder}, users: [{users}])"#);
    let compared = Comparison::new(Scenario::from_text("a.ron", &text)).code("Uncontrolled").run().unwrap();
    (compared.most_deliverable_kwh.unwrap(), compared.is_most_deliverable_estimated)
}

fn car(more: &str) -> String {
    format!(r#"EvCharger(max_kw: 10, taper_from: 1, soft_start: "0s", {more}),"#)
}

#[test]
fn the_best_schedule_serves_the_early_leaver_first_and_the_efficient_car_most() {
    let users = car(r#"arrival: "0s", departure: "4h", energy_kwh: 100, efficiency: 0.5"#)
        + &car(r#"arrival: "1h", departure: "2h", energy_kwh: 100, efficiency: 1"#)
        + "Flexible(utility: Quadratic(demand_kw: 10), min_kw: 2, max_kw: 10)";
    // 8 kW are left: one hour at full efficiency, and three at half.
    let (most_kwh, is_estimate) = best_kwh("supplier: (capacity_kw: 10, code: Uncontrolled)", &users);
    assert!((most_kwh - 20.0).abs() < 1e-4 && !is_estimate, "{most_kwh}");
}

#[test]
fn the_best_schedule_keeps_to_every_limit_of_a_tree_as_they_change() {
    let grid = r#"supplier: (capacity_kw: 15, code: Uncontrolled), events: [Capacity(at: "3h", kw: 5)],
        feeder: Tree(source: "a", branches: [(from: "a", to: "b", limit_kw: 4)])"#;
    let needy = r#"arrival: "0s", departure: "4h", energy_kwh: 100, efficiency: 1"#;
    let users = car(needy) + &car(&format!(r#"{needy}, at: Bus("b")"#));
    // 10 + 4 kW for three hours, and then 5 kW.
    assert!((best_kwh(grid, &users).0 - 47.0).abs() < 1e-4);
}

#[test]
fn with_room_for_all_the_best_schedule_is_what_no_control_gives() {
    // Some cars leave before their taper, some in it, and some full.
    let text = r#"Scenario(version: 1, tick: "1min", duration: "6h", supplier: (capacity_kw: 1000, code: Uncontrolled),
        users: [EvCharger(count: 40, arrival: Uniform("0s", "1h"), stay: Uniform("10min", "4h"),
                          energy_kwh: Uniform(2, 25), soft_start: "0s", response_delay: "0s")])"#;
    let compared = Comparison::new(Scenario::from_text("a.ron", text)).code("Uncontrolled").run().unwrap();
    let service = compared.codes[0].summary.as_ref().unwrap().service.total;
    assert!(service.energy_missing_kwh.unwrap() > 10.0);
    assert!((compared.most_deliverable_kwh.unwrap() - service.energy_delivered_kwh.unwrap()).abs() < 1e-3);
}

#[test]
fn no_safe_code_beats_the_best_schedule() {
    let text = r#"Scenario(version: 1, tick: "1min", duration: "8h", supplier: (capacity_kw: 40, code: Uncontrolled),
        base_load_kw: 7,
        users: [EvCharger(count: 14, arrival: Uniform("0s", "4h"), stay: Uniform("1h", "4h"), energy_kwh: Uniform(5, 30))])"#;
    for seed in 0..8 {
        let scenario = Scenario::from_text("a.ron", text).set("seed", &seed.to_string()).unwrap();
        let compared = Comparison::new(scenario).code("LeastLaxity").run().unwrap();
        let most_kwh = compared.most_deliverable_kwh.unwrap();
        let delivered_kwh = compared.codes[0].summary.as_ref().unwrap().service.total.energy_delivered_kwh.unwrap();
        assert!(delivered_kwh <= most_kwh + 1e-4 && delivered_kwh > 0.85 * most_kwh, "{delivered_kwh} of {most_kwh}");
    }
}

#[test]
fn on_an_ac_feeder_the_estimate_is_what_the_voltage_band_allows() {
    let folder = tempfile::tempdir().unwrap();
    let circuit = "New Circuit.c basekv=0.4 pu=1 MVAsc3=1e6 MVAsc1=1e6
        New Line.l bus1=sourcebus bus2=end r1=0.4 r0=0.4 x1=0 x0=0 c1=0 c0=0 length=1 normamps=400
        Set voltagebases=[0.4]\nCalcVoltageBases";
    std::fs::write(folder.path().join("f.dss"), circuit).unwrap();
    let cars = car(r#"count: 8, at: Bus("end"), arrival: "0s", departure: "4h", energy_kwh: 100, efficiency: 1"#);
    let text = format!(
        r#"Scenario(version: 1, tick: "1min", duration: "4h", supplier: (code: Uncontrolled), users: [{cars}],
            feeder: File(path: "f.dss", min_v_pu: 0.9, metered: ["line.l"]))"#
    );
    let scenario = Scenario::from_text(folder.path().join("a.ron"), &text);
    let compared = Comparison::new(scenario).code("Uncontrolled").run().unwrap();
    // V (V0 - V) / R = 360 V x 40 V / 0.4 ohm = 36 kW, for four hours. The band counts although it is not metered.
    let most_kwh = compared.most_deliverable_kwh.unwrap();
    assert!((most_kwh - 144.0).abs() < 0.5 && compared.is_most_deliverable_estimated, "{most_kwh}");
    assert!(compared.to_string().contains("an estimated 14"));
}

#[test]
fn benchmarks_can_be_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let cars = car(r#"count: 2, arrival: "0s", departure: "1h", energy_kwh: 12, efficiency: 1"#);
    let text = format!(
        r#"Scenario(version: 1, tick: "1min", duration: "1h", supplier: (capacity_kw: 15, code: Aimd), users: [{cars}])"#
    );
    std::fs::write(folder.path().join("a.ron"), text).unwrap();
    let full = gridbit(&folder, &["compare", "a.ron", "--code", "Uncontrolled"]).stdout;
    assert!(full.contains("Planner") && full.contains("15.0 kWh of the 24.0 kWh"), "{full}");
    let bare = gridbit(&folder, &["compare", "a.ron", "--code", "Uncontrolled", "--no-benchmarks"]).stdout;
    assert!(!bare.contains("lanner") && !bare.contains("schedule"), "{bare}");
    // An hour over the limit, by 5 kW, with 4 kWh missing and no pause.
    let row = bare.lines().find(|line| line.starts_with("Uncontrolled ")).unwrap();
    assert_eq!(row.split_whitespace().skip(5).take(4).collect::<Vec<_>>(), ["60.0", "5", "4.0", "0.0"], "{bare}");
}
