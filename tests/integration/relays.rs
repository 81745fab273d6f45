//! Trips, darkness, cold-load pick-up and energy not served, against arithmetic.

use crate::rig::{Recording, Rig, assert_near};

/// A branch of 10 kW that carries 30 kW: 6 kW of base load, 4 kW below it, and two users who leave at 100 s.
fn overloaded_branch(relay: &str) -> Rig {
    Rig::new(&format!(
        r#"Scenario(
            version: 1, tick: "1s", duration: "600s",
            supplier: (capacity_kw: 100, code: Uncontrolled),
            feeder: Tree(source: "s", branches: [
                (from: "s", to: "a", limit_kw: 10, relay: ({relay})),
                (from: "a", to: "b", limit_kw: 50),
            ]),
            base_load_kw: 7,
            users: [
                Flexible(count: 2, utility: Quadratic(demand_kw: 10), max_kw: 10, at: Bus("b"), leaves: "100s"),
                BaseLoad(load_kw: 6, at: Bus("a")),
                BaseLoad(load_kw: 4, at: Bus("b")),
            ],
            series: (limits: ["a", "b"]),
        )"#
    ))
}

#[test]
fn a_relay_trips_at_the_time_of_its_curve_also_between_ticks() {
    for (relay, time_s) in [
        ("curve: StandardInverse", 0.14 / (3_f64.powf(0.02) - 1.0)),
        ("curve: VeryInverse, time_multiplier: 0.1", 1.35 / 2.0),
        ("curve: ExtremelyInverse, pickup: 1.5", 80.0 / 3.0),
        ("curve: LongTimeInverse", 60.0),
    ] {
        let Recording { summary, violations, .. } = overloaded_branch(relay).record();
        assert_eq!((summary.trips, summary.first_trips[0].limit.as_str()), (1, "a"));
        assert_near(summary.first_trips[0].time_s, time_s, 1e-6);
        assert_eq!(violations.numbers("end_s"), [summary.first_trips[0].time_s]);
    }
}

#[test]
fn an_overload_that_is_short_or_below_the_pick_up_trips_nothing_and_still_counts() {
    for relay in ["curve: LongTimeInverse, time_multiplier: 1.7", "pickup: 3"] {
        let summary = overloaded_branch(relay).run();
        assert_eq!((summary.trips, summary.overloads, summary.energy_not_served_kwh), (0, 1, 0.0));
    }
}

#[test]
fn all_below_goes_dark_and_returns_with_cold_load() {
    let relay = r#"curve: VeryInverse, pickup: 2, restore_after: "200s",
                   cold_load: (factor: 1.5, lasting: "50s", decay: "100s")"#;
    let Recording { summary, series, .. } = overloaded_branch(relay).with(&["users.0.leaves=227s"]).record();
    // 13.5 / (1.5 - 1) = 27 s.
    let factor = |time_s: f64| match time_s {
        ..27.0 => 1.0,
        ..227.0 => 0.0,
        _ => 1.0 + 0.5 * (-(time_s - 277.0).max(0.0) / 100.0).exp(),
    };
    let [top_kw, end_kw] = ["load_kw", "b.load_kw"].map(|column| series.numbers(column));
    for (tick, time_s) in series.numbers("time_s").into_iter().enumerate() {
        let steered_kw = if time_s < 27.0 { 20.0 } else { 0.0 };
        assert_near(end_kw[tick], steered_kw + 4.0 * factor(time_s), 1e-9);
        assert_near(top_kw[tick], 7.0 + steered_kw + 10.0 * factor(time_s), 1e-9);
    }
    assert_near(summary.energy_not_served_kwh, 30.0 * 200.0 / 3600.0, 1e-9);
}

#[test]
fn cold_load_can_trip_the_relay_again() {
    let summary = overloaded_branch(r#"curve: VeryInverse, restore_after: "200s""#).run();
    // 13.5 / (3 - 1) s at first, and 13.5 / (2 - 1) s after each return.
    assert_eq!(summary.trips, 3);
    for (trip, time_s) in summary.first_trips.iter().zip([6.75, 220.25, 433.75]) {
        assert_near(trip.time_s, time_s, 1e-6);
    }
}

#[test]
fn energy_not_served_follows_the_profile_that_was_cut_off() {
    let summary = Rig::forty_users(&[
        r#"supplier=(capacity_kw: 10, code: Uncontrolled, relay: (curve: VeryInverse, restore_after: "1h"))"#,
        "users=[]",
        r#"base_load_kw=Profile(file: "base.csv")"#,
    ])
    .with_profile("base.csv", &[(0.0, 20.0), (200.0, 20.0), (400.0, 56.0)])
    .run();
    assert_near(summary.energy_not_served_kwh, (20.0 * (200.0 - 13.5) + 38.0 * 200.0) / 3600.0, 1e-9);
}

#[test]
fn steered_users_return_at_the_highest_price() {
    let series = Rig::forty_users(&[
        r#"supplier.relay=(curve: VeryInverse, restore_after: "20s")"#,
        r#"events=[Capacity(at: "250s", kw: 100)]"#,
    ])
    .record()
    .series;
    // Dark from 263.5 s to 283.5 s. The bit of 284 s is the first that they hear.
    let loads_kw = series.numbers("load_kw");
    for (tick, load_kw) in [(263, 200.0), (264, 0.0), (284, 0.0), (294, 10.0), (399, 100.0)] {
        assert_near(loads_kw[tick], load_kw, 1.0 + 1e-9);
    }
}
