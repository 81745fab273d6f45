//! Each expectation holds on one side of its bound and fails on the other.

use std::panic::catch_unwind;

use crate::rig::{Rig, assert_mentions};

#[track_caller]
fn assert_judged(changes: &[&str], held: &[&str], failed: &[&str]) {
    let expectations = [held, failed].concat();
    let summary = Rig::forty_users(changes).with(&[&format!("expect=[{}]", expectations.join(", "))]).run();
    let outcomes: Vec<bool> = summary.expectations.iter().map(|judgement| judgement.held).collect();
    assert_eq!(outcomes, [vec![true; held.len()], vec![false; failed.len()]].concat(), "{summary}");
    assert_eq!(summary.passed, failed.is_empty());
}

#[test]
fn overload_and_guarantee() {
    assert_judged(&[], &["NoOverload", "GuaranteeHolds"], &[]);
    assert_judged(&[], &[], &["Overload"]);
    assert_judged(&["channel.latency=5s"], &["Overload"], &["NoOverload", "GuaranteeHolds"]);
}

#[test]
fn convergence_utilisation_and_gap() {
    // 200 steps of 1 kW; a mean of 149.75 of 200.5 kW; 0.5 kW left at price 5.
    assert_judged(
        &[],
        &["ConvergesWithin(bits: 201)", "Utilisation(at_least: 0.7468)", "DualityGap(at_most: 2.501)"],
        &["ConvergesWithin(bits: 200)", "Utilisation(at_least: 0.7469)", "DualityGap(at_most: 2.499)"],
    );
}

#[test]
fn service_and_fairness() {
    // Half of the users never hear, and the others get nearly all that they want.
    let changes = ["channel.deaf=0.5", "supplier.capacity_kw=1000"];
    assert_judged(&changes, &["Fairness(at_least: 0.499)"], &["Fairness(at_least: 0.501)", "Served(at_least: 0.001)"]);
    let planned = ["supplier=(capacity_kw: 100, code: Planner)"];
    assert_judged(&planned, &["Served(at_least: 0.249)", "Fairness(at_least: 0.999)"], &["Served(at_least: 0.251)"]);
}

#[test]
fn the_share_of_energy_missing_is_the_same_for_any_number_of_cars() {
    // Each car gets 10 kW for an hour, and so lacks 2.5 of its 12.5 kWh.
    let cars = r#"users=[EvCharger(count: 1, max_kw: 10, arrival: "0s", departure: "1h", energy_kwh: 12.5,
        efficiency: 1, taper_from: 1, soft_start: "0s")]"#;
    let street = [cars, "duration=1h", "supplier=(capacity_kw: 100, code: Uncontrolled)"];
    for count in ["users.0.count=1", "users.0.count=7"] {
        let changes = [&street[..], &[count]].concat();
        assert_judged(&changes, &["EnergyMissing(at_most_share: 0.201)"], &["EnergyMissing(at_most_share: 0.199)"]);
    }
    assert_judged(&[], &[], &["EnergyMissing(at_most_share: 0.5)"]);
    for (bounds, words) in [
        ("", "has no bound"),
        ("at_most_kwh: 1, at_most_share: 0.01", "has both"),
        ("at_most_share: 5", "at_most_share"),
    ] {
        assert_mentions(&Rig::forty_users(&[&format!("expect=[EnergyMissing({bounds})]")]).refusal(), &[words]);
    }
}

#[test]
fn trips_and_energy_not_served() {
    // Twice the limit trips after 13.5 s, and 400 kW go without for 386.5 s: 42.94 kWh.
    assert_judged(
        &["supplier=(capacity_kw: 200, code: Uncontrolled, relay: (curve: VeryInverse))"],
        &["Trip", "EnergyNotServed(at_most_kwh: 42.95)"],
        &["NoTrip", "EnergyNotServed(at_most_kwh: 42.94)"],
    );
    assert_judged(&["supplier.relay=()"], &["NoTrip", "EnergyNotServed(at_most_kwh: 0)"], &["Trip"]);
}

#[test]
fn hot_spot_and_ageing() {
    // At its rating the hot spot settles at 20 + 55 + 23 = 98 °C, where paper ages by one hour an hour.
    let transformer =
        "supplier.transformer=(ambient_c: 20, top_oil_rise_k: 55, hot_spot_rise_k: 23, initial_loading: 1)";
    assert_judged(
        &["supplier=(capacity_kw: 400, code: Uncontrolled)", "duration=1h", transformer],
        &["HotSpot(at_most_c: 98.01)", "Ageing(at_most_h: 1.001)"],
        &["HotSpot(at_most_c: 97.99)", "Ageing(at_most_h: 0.999)"],
    );
}

#[test]
fn a_measure_that_the_run_cannot_give_never_passes() {
    let of_devices =
        ["EnergyMissing(at_most_kwh: 1e6)", r#"Discomfort(at_most: "1h")"#, "DiscomfortDepth(at_most_k: 99)"];
    assert_judged(&[], &[], &of_devices);
    assert_judged(&["supplier.code=Tracking()"], &[], &["ConvergesWithin(bits: 1000)"]);
    assert_judged(&["duration=100s"], &[], &["ConvergesWithin(bits: 1000)"]);
    assert_judged(&["channel.latency=5s"], &[], &["DualityGap(at_most: 1e6)", "ConvergesWithin(bits: 1000)"]);
    assert_judged(&["users=[]"], &[], &["Utilisation(at_least: 0)", "Served(at_least: 0)", "Fairness(at_least: 0)"]);
    assert_mentions(&Rig::forty_users(&["expect=[NoTrip]"]).refusal(), &["no limit has a relay"]);
    assert_mentions(&Rig::forty_users(&["expect=[Ageing(at_most_h: 1)]"]).refusal(), &["no limit has a transformer"]);
}

#[test]
fn a_failed_assertion_shows_the_whole_verdict() {
    let message = |assertion: std::thread::Result<()>| *assertion.unwrap_err().downcast::<String>().unwrap();
    let unexpected = Rig::forty_users(&["channel.latency=5s"]).run();
    assert_mentions(&message(catch_unwind(|| unexpected.assert_passed())), &[&unexpected.to_string()]);

    let expected = Rig::forty_users(&["channel.latency=5s", "expect=[Overload]"]).run();
    expected.assert_passed();
    assert_mentions(&message(catch_unwind(|| expected.assert_no_overload())), &["4 steps were in flight"]);
}
