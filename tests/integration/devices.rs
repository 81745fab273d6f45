//! Physical loads, as a scenario uses them.

use gridbit::{Scenario, Summary};

fn scenario(path: impl AsRef<std::path::Path>, duration: &str, users: &str) -> Scenario {
    let supplier = "(capacity_kw: 1000, code: Uncontrolled)";
    let text = format!(
        r#"Scenario(version: 1, tick: "1min", duration: "{duration}", supplier: {supplier}, users: [{users}])"#
    );
    Scenario::from_text(path, &text)
}

fn run(duration: &str, users: &str) -> Summary {
    scenario("test.ron", duration, users).run().unwrap()
}

/// Runs twelve hours of chargers with these rows of visits, or says why not.
fn visit(count: usize, rows: &str) -> Result<Summary, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("visits.csv"), format!("arrival,departure,energy_kwh,charger,max_kw\n{rows}"))
        .unwrap();
    let users =
        format!(r#"EvCharger(count: {count}, visits: File(path: "visits.csv"), soft_start: "0s", efficiency: 1)"#);
    scenario(folder.path().join("test.ron"), "12h", &users).run().map_err(|error| error.to_string())
}

fn assert_near(found: impl Into<Option<f64>>, expected: f64) {
    let found = found.into().unwrap();
    assert!((found - expected).abs() < 1e-6, "{found} is not {expected}");
}

#[test]
fn every_listed_visit_is_delivered_or_missing_or_noted() {
    // In full; an hour at the car's 4 kW; within one tick; an hour before the end; after the end.
    let summary = visit(2, "0h,3h,10,a,\n1h,2h,20,,4\n10810s,10820s,1,a,\n11h,20h,30,,\n13h,14h,5,a,\n").unwrap();
    assert_near(summary.service.total.energy_delivered_kwh, 10.0 + 4.0 + 11.0);
    assert_near(summary.service.total.energy_missing_kwh, 16.0 + 1.0 + 19.0);
    assert_near(summary.steered_energy_kwh, 25.0);
    for fate in ["left out", "not over", "too short"] {
        assert!(summary.notes.iter().any(|note| note.contains(&format!("1 visit {fate}"))), "{:?}", summary.notes);
    }
}

#[test]
fn visits_that_find_no_charger_are_refused() {
    assert!(visit(1, "0h,3h,10,,\n1h,2h,5,,\n2h,4h,5,,\n").unwrap_err().contains("count: 2"));
    assert!(visit(1, "0h,3h,10,a,\n1h,2h,5,a,\n").unwrap_err().contains("count: 2"));
}

#[test]
fn a_car_whose_charger_is_taken_gets_a_further_one() {
    let summary = visit(2, "0h,3h,10,a,\n1h,2h,5,a,\n").unwrap();
    assert_near(summary.steered_energy_kwh, 15.0);
    assert!(summary.notes.iter().any(|note| note.contains("lines 2 and 3 overlap")), "{:?}", summary.notes);
}

#[test]
fn visits_after_the_run_need_no_charger() {
    assert_near(visit(1, "13h,14h,5,b,\n0h,3h,10,a,\n").unwrap().steered_energy_kwh, 10.0);
}

#[test]
fn daily_cars_come_back_and_draw_their_losses_too() {
    let summary = run("72h", "EvCharger(count: 5, daily: true, energy_kwh: 9)");
    assert_eq!(summary.service.total.energy_missing_kwh, Some(0.0));
    assert_near(summary.steered_energy_kwh, 5.0 * 3.0 * 9.0 / 0.9);
}

#[test]
fn a_clear_day_overloads_in_reverse() {
    // 400 x 5 kW x sin reaches 1000 kW a sixth of the way through the day, at 08:00.
    let summary = run("24h", "Solar(count: 400)");
    assert_near(summary.peak_overload_kw, 1000.0);
    assert!((summary.first_overload_s.unwrap() - 8.0 * 3600.0).abs() <= 60.0);
    assert!(summary.first_overload.unwrap().load_kw < 0.0);
}

#[test]
fn every_steered_kind_keeps_its_floor_when_there_is_no_room() {
    for kind in [
        "EvCharger(arrival: \"0s\", energy_kwh: 30, max_kw: 7.36, voltage_v: 200,",
        "HeatPump(power_kw: 9, initial_c: 10,",
        "AirConditioner(initial_c: 40,",
        "WaterHeater(initial_c: 16,",
        "Battery(initial_charge: 0.15,",
    ] {
        let curbed = scenario("test.ron", "30min", &format!("{kind} floor_kw: 4.2)"));
        let curbed = curbed.set("supplier", "(capacity_kw: 1, code: Planner)").unwrap();
        assert_near(curbed.run().unwrap().steered_energy_kwh, 2.1);
    }
}

#[test]
fn settings_that_contradict_each_other_are_refused() {
    for (users, complaint) in [
        (r#"EvCharger(arrival: "18h", departure: "7h")"#, "count from the start"),
        (r#"EvCharger(departure: "7h", stay: "1h")"#, "both say"),
        (r#"EvCharger(daily: true, stay: "30h")"#, "is taken until"),
        ("EvCharger(max_kw: 3.7, phases: 3)", "6 to 80 A"),
        ("EvCharger(target_charge: 1)", "never fills"),
        ("HeatPump(comfort_c: 21)", "comfort ends"),
        ("AirConditioner(comfort_c: 21)", "starts only at 26"),
        ("WaterHeater(set_point_c: 20)", "comes in at"),
        ("Battery(min_charge: 0.96)", "nothing is usable"),
        ("Solar(output_kw: -3)", "is negative"),
        ("Solar(output_kw: 3, peak_kw: 5)", "replaces"),
    ] {
        let error = scenario("test.ron", "48h", users).check().unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}
