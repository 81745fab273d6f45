//! The data within `report.html`. `tests/browser/` looks at the page that is drawn from them.

use std::fs;

use serde_json::{Value, json};

use crate::rig::{Rig, assert_near};
use crate::support::gridbit;

const DATA_OPENING: &str = r#"<script id="data" type="application/json">"#;

/// The page that `rig` has written, and its data.
fn report(rig: &Rig) -> (String, Value) {
    let page = fs::read_to_string(rig.folder().join("out/report.html")).unwrap();
    let json = page.split_once(DATA_OPENING).unwrap().1.split_once("</script>").unwrap().0;
    let data = serde_json::from_str(json).unwrap();
    (page, data)
}

fn recorded(rig: &Rig) -> Value {
    rig.record();
    report(rig).1
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

fn highs(envelope: &Value) -> Vec<f64> {
    numbers(envelope.get("high").unwrap_or(&envelope["low"]))
}

#[test]
fn each_bucket_has_the_least_and_the_greatest_of_its_ticks() {
    let rig = Rig::forty_users(&["duration=40000s", "supplier.code=Aimd"]);
    let loads_kw = rig.record().series.numbers("load_kw");
    let timeline = &report(&rig).1["timeline"];
    assert_eq!(timeline["bucket_ticks"], 3);
    let (lows_kw, highs_kw) = (numbers(&timeline["load_kw"]["low"]), highs(&timeline["load_kw"]));
    assert_eq!(lows_kw.len(), 13_334);
    for (bucket, loads_kw) in loads_kw.chunks(3).enumerate().take(13_333) {
        assert_near(lows_kw[bucket], loads_kw.iter().copied().fold(f64::MAX, f64::min), 1e-4);
        assert_near(highs_kw[bucket], loads_kw.iter().copied().fold(f64::MIN, f64::max), 1e-4);
    }
}

#[test]
fn an_overload_between_two_ticks_is_marked_even_if_the_series_is_thinned() {
    let events = r#"events=[Capacity(at: "300.25s", kw: 150), Capacity(at: "300.5s", kw: 201)]"#;
    let timeline = &recorded(&Rig::forty_users(&[events, "series.every=100s"]))["timeline"];
    assert_eq!(timeline["source_overloads"], json!([[300, 301]]));
    assert_eq!(timeline["other_overloads"], json!([]));
    assert_eq!(timeline["capacity_kw"]["low"][300], 150.0);
}

#[test]
fn an_overload_of_a_branch_is_marked_and_drawn() {
    let data = recorded(&Rig::forty_users(&[
        "duration=20s",
        "supplier=(capacity_kw: 1000, code: Uncontrolled)",
        r#"feeder=Tree(source: "top", branches: [(from: "top", to: "end", name: "cable", limit_kw: 800)])"#,
        r#"users.0.at=Bus("end")"#,
        r#"events=[Capacity(at: "5s", kw: 200, limit: "cable"), Capacity(at: "8s", kw: 800, limit: "cable")]"#,
    ]));
    // Forty users draw 10 kW each.
    assert_eq!(data["feeder"]["branches"], json!([["cable", [0, 1], 2.0]]));
    let timeline = &data["timeline"];
    assert_eq!((&timeline["source_overloads"], &timeline["other_overloads"]), (&json!([]), &json!([[5, 8]])));
    assert_eq!(highs(&timeline["branch_loading"])[4..9], [0.5, 2.0, 2.0, 2.0, 0.5]);
}

#[test]
fn an_ac_feeder_has_the_same_extremes_over_time_as_over_its_buses() {
    let feeder = "feeder=Radial(buses: 20, seed: 3, min_v_pu: 0.94, max_v_pu: 1.1)";
    let data = recorded(&Rig::forty_users(&[
        "duration=30s",
        "supplier.code=Aimd",
        feeder,
        "users.0.count=1",
        "users.0.at=EveryLoad",
    ]));
    let (timeline, feeder) = (&data["timeline"], &data["feeder"]);
    let each = |list: &str| feeder[list].as_array().unwrap().iter().map(|entry| &entry[2]);
    let lowest_pu = each("buses").filter_map(|range_pu| range_pu[0].as_f64()).reduce(f64::min);
    assert_eq!(numbers(&timeline["lowest_pu"]["low"]).into_iter().reduce(f64::min), lowest_pu);
    let loading = each("branches").filter_map(Value::as_f64).reduce(f64::max);
    assert_eq!(highs(&timeline["branch_loading"]).into_iter().reduce(f64::max), loading);
    assert_near(numbers(&timeline["band_pu"])[0], 0.94, 1e-12);
    assert_near(numbers(&timeline["band_pu"])[1], 1.1, 1e-12);
}

#[test]
fn the_papers_codes_get_its_figure_and_others_do_not() {
    let figure = &recorded(&Rig::forty_users(&[]))["convergence"];
    assert_eq!(figure["users_kw"].as_array().unwrap().len(), 40);
    // Weak duality, since every iterate is feasible.
    assert!(highs(&figure["primal"]).iter().zip(highs(&figure["dual"])).all(|(primal, dual)| *primal <= dual + 1e-3));
    assert_eq!(figure["headroom_kw"]["low"][0], 200.5);
    assert!(recorded(&Rig::forty_users(&["supplier.code=Aimd"]))["convergence"].is_null());
}

#[test]
fn no_name_can_leave_the_data() {
    let name = "</script><!--<script>{{script}}\u{2028}";
    let rig = Rig::forty_users(&[&format!("name=\"{name}\""), "seed=18446744073709551615"]);
    rig.record();
    let (page, data) = report(&rig);
    assert_eq!((&data["name"], &data["seed"]), (&json!(name), &json!("18446744073709551615")));
    assert_eq!(page.matches("</script>").count(), 2);
    assert!(!page.contains("<!--") && !page.contains('\u{2028}'));
}

#[test]
fn a_sweep_has_each_cell_and_the_command_for_its_first_failure() {
    let rig = Rig::forty_users(&[]);
    gridbit(rig.folder(), &["sweep", "case.ron", "--vary", "channel.latency=0s,5s", "--seeds", "2", "--out", "out"]);
    let data = report(&rig).1;
    assert_eq!((&data["cells"][0][0], &data["cells"][1][0]), (&json!(0), &json!(2)));
    assert_near(data["cells"][0][2].as_f64().unwrap(), 1.0 - 0.05_f64.sqrt(), 1e-9);
    assert!(data["failures"]["1"][1].as_str().unwrap().ends_with("--set channel.latency=5s"));
}

#[test]
fn a_comparison_has_each_code_and_leads_to_its_own_report() {
    let rig = Rig::forty_users(&[]);
    gridbit(rig.folder(), &["compare", "case.ron", "--code", "Uncontrolled", "--out", "out"]);
    let data = report(&rig).1;
    for (code, load_kw) in [(&data["codes"][0], 400.0), (&data["codes"][1], 200.5)] {
        assert_near(highs(&code["timeline"]["load_kw"])[0], load_kw, 1e-3);
        assert!(rig.folder().join("out").join(code["folder"].as_str().unwrap()).join("report.html").is_file());
    }
}
