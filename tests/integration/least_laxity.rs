//! `LeastLaxity`, against schedules worked by hand. An ampere on three phases at 230 V is 0.69 kW.

use gridbit::Summary;

use crate::rig::{Rig, assert_near};

/// Cars of 16 A that are there from the start, with no loss, taper or soft start.
fn cars(count: usize, energy_kwh: f64, departure: &str) -> String {
    format!(
        r#"EvCharger(count: {count}, arrival: "0s", departure: "{departure}", energy_kwh: {energy_kwh}, max_kw: 11.04,
            efficiency: 1, taper_from: 1, soft_start: "0s")"#
    )
}

fn rig(capacity_kw: f64, duration: &str, users: &[&str]) -> Rig {
    Rig::new(&format!(
        r#"Scenario(version: 1, tick: "1min", duration: "{duration}",
            supplier: (capacity_kw: {capacity_kw}, code: LeastLaxity), users: [{}])"#,
        users.join(", ")
    ))
}

fn delivered_kwh(summary: &Summary, group: usize) -> f64 {
    summary.assert_no_overload();
    summary.service.groups[group].service.energy_delivered_kwh.unwrap()
}

#[test]
fn it_meets_deadlines_that_the_planner_misses() {
    // There is room for one car. The second needs all of its two hours, and the first the hour after.
    let rig = rig(11.1, "4h", &[&cars(1, 11.0, "185min"), &cars(1, 22.0, "2h")]);
    let summary = rig.run();
    assert_near(delivered_kwh(&summary, 0), 11.0, 1e-6);
    assert_near(delivered_kwh(&summary, 1), 22.0, 1e-6);
    assert!(rig.with(&["supplier.code=Planner"]).run().service.total.energy_missing_kwh.unwrap() > 0.5);
}

#[test]
fn the_order_is_by_time_to_spare_and_not_by_departure() {
    // They have 2 h and 1 h to spare. 18 kW is 26 A, of which the second takes 16; 15 kW leaves the first under 6 A.
    for (capacity_kw, first_a) in [(18.0, 10.0), (15.0, 0.0)] {
        let summary = rig(capacity_kw, "30min", &[&cars(1, 11.04, "3h"), &cars(1, 44.16, "5h")]).run();
        assert_near(delivered_kwh(&summary, 0), first_a * 0.69 / 2.0, 1e-6);
        assert_near(delivered_kwh(&summary, 1), 11.04 / 2.0, 1e-6);
    }
}

#[test]
fn equal_cars_take_long_turns_and_both_finish() {
    // There is room for one, and each needs two of the five hours. Swapping at every tick would pause each 120 times.
    let summary = rig(11.1, "5h", &[&cars(2, 22.08, "5h")]).run();
    assert_near(delivered_kwh(&summary, 0), 44.16, 1e-6);
    assert!(summary.service.total.pauses_per_visit.unwrap() <= 5.0, "{summary}");
}

#[test]
fn heat_goes_before_cars_and_other_users_share_the_rest() {
    // Of 12 kW the pump takes 3, the car 13 A or 8.97 kW, and the others the last 0.03.
    let others = "Flexible(count: 2, utility: Quadratic(demand_kw: 10), max_kw: 10)";
    let summary = rig(12.0, "1h", &[&cars(1, 40.0, "2h"), "HeatPump(power_kw: 3, initial_c: 10)", others]).run();
    assert_near(delivered_kwh(&summary, 0), 8.97, 1e-6);
    assert_near(summary.last.load_kw, 12.0, 1e-6);
    assert_near(summary.service.groups[2].service.served_share.unwrap(), 0.03 / 20.0, 1e-6);
}

#[test]
fn a_full_branch_holds_back_only_its_own_cars() {
    let tree = r#"feeder=Tree(source: "s", branches: [(from: "s", to: "a", limit_kw: 7)])"#;
    let places = [tree, r#"users.0.at=Bus("a")"#, r#"users.1.at=Bus("s")"#];
    // The branch carries 10 A, and the source 23.
    let summary = rig(16.0, "1h", &[&cars(1, 40.0, "2h"), &cars(1, 40.0, "9h")]).with(&places).run();
    assert_near(delivered_kwh(&summary, 0), 10.0 * 0.69, 1e-6);
    assert_near(delivered_kwh(&summary, 1), 13.0 * 0.69, 1e-6);
}

#[test]
fn a_limit_hosts_nearly_all_the_cars_whose_energy_it_carries() {
    // Nine at once for ten hours is 993.6 kWh, and 44 cars need 968.
    assert_near(delivered_kwh(&rig(100.0, "10h", &[&cars(44, 22.0, "10h")]).run(), 0), 968.0, 1e-6);
}

#[test]
fn no_tree_whose_floors_fit_is_overloaded() {
    for seed in 1..=24 {
        // The floors add up to 1.5 kW at each bus, and so to 4.5 kW at the source.
        let [source_kw, a_kw, b_kw] = [7, 11, 13].map(|stride| 9.0 + f64::from(seed * stride % 29) * 0.83);
        let at = r#"at: Buses(["s", "a", "b"])"#;
        let summary = Rig::new(&format!(
            r#"Scenario(version: 1, seed: {seed}, tick: "1min", duration: "4h",
                supplier: (capacity_kw: {source_kw}, code: LeastLaxity),
                feeder: Tree(source: "s", branches: [
                    (from: "s", to: "a", limit_kw: {a_kw}), (from: "a", to: "b", limit_kw: {b_kw})]),
                events: [Capacity(at: "7230s", kw: 8)],
                users: [
                    EvCharger(count: 9, {at}, arrival: Uniform("0s", "2h"), stay: Uniform("1h", "3h"),
                        energy_kwh: Uniform(2, 20), max_kw: Uniform(3, 11)),
                    HeatPump(count: 3, {at}, min_on: "0s", initial_c: Uniform(18, 21)),
                    Flexible(count: 3, {at}, utility: Quadratic(demand_kw: 5), min_kw: 1.5, max_kw: 5,
                        joins: Uniform("0s", "3h")),
                ])"#
        ))
        .run();
        summary.assert_no_overload();
        assert!(summary.peak_loading > 0.99, "no limit binds with seed {seed}");
    }
}
