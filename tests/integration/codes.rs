//! Each code's prices, against its rule worked by hand.

use crate::rig::{Recording, Rig, assert_near};

/// Forty users draw 400 - 40 p of 200.5 kW.
fn record(code: &str, changes: &[&str]) -> Recording {
    Rig::forty_users(&[&format!("supplier.code={code}")]).with(changes).record()
}

#[track_caller]
fn assert_starts_with(found: &[f64], expected: &[f64]) {
    let is_near = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6);
    assert!(is_near, "{:?} is not {expected:?}", &found[..expected.len()]);
}

#[test]
fn time_varying_steps_when_its_shrinking_step_fits() {
    // Steps of 4, 2, 4/3, 1 and 0.8 need 160, 80, 53.3, 40 and 32 kW.
    let series = record("TimeVarying(first_step: 4)", &[]).series;
    assert_starts_with(&series.numbers("price"), &[10.0, 6.0, 6.0, 6.0, 5.0, 5.0]);
}

#[test]
fn adaptive_halves_its_step_after_each_zero() {
    // With 130 kW: 5 is refused, 2.5 taken, 2.5 and 1.25 refused, 0.625 taken.
    let Recording { summary, series, .. } = record("Adaptive(epsilon_kw: 1)", &["supplier.capacity_kw=130"]);
    assert_starts_with(&series.numbers("price"), &[10.0, 10.0, 7.5, 7.5, 7.5, 6.875]);
    assert!(summary.bits_to_converge.unwrap() < 16 && (0.0..1.0).contains(&summary.last.headroom_kw));
}

#[test]
fn tracking_backs_off_in_time_for_a_step_in_base_load() {
    let Recording { summary, series, .. } = Rig::forty_users(&[
        "supplier.code=Tracking(step: 0.1, max_step: 0.1, backoff: 0.25)",
        "channel.latency=2s",
        r#"base_load_kw=Profile(file: "base.csv")"#,
    ])
    .with_profile("base.csv", &[(0.0, 0.0), (100.0, 0.0), (200.0, 100.0), (300.0, 100.0), (400.0, 0.0)])
    .record();
    // A ramp of 1 kW/s over K = 3 ticks and 2 s of latency.
    assert_near(summary.derived.reserve_kw, 5.0, 1e-9);
    assert!(summary.guarantee.holds && summary.overloads == 0, "{summary}");
    let steered_kw = series.numbers("steered_kw");
    assert!(steered_kw[..100].iter().any(|&kw| kw > 190.0) && steered_kw[200..300].iter().all(|&kw| kw < 100.5));
}

#[test]
fn uncontrolled_users_draw_all_that_they_want_from_the_start() {
    let summary = record("Uncontrolled", &["users.0.lag=1min"]).summary;
    assert_eq!((summary.first_overload_s, summary.overloads, summary.overloaded_ticks), (Some(0.0), 1, 400));
    assert_near(summary.peak_overload_kw, 199.5, 1e-9);
    assert_near(summary.steered_energy_kwh, 400.0 * 400.0 / 3600.0, 1e-9);
}

#[test]
fn aimd_backs_off_only_after_the_limit_is_passed() {
    let Recording { summary, series, .. } = record("Aimd(step: 2, backoff: 0.25)", &[]);
    assert_starts_with(&series.numbers("load_kw"), &[0.0, 80.0, 160.0, 240.0, 180.0, 260.0, 195.0]);
    assert_eq!(summary.first_overload_s, Some(2.0));
}

#[test]
fn ripple_control_blocks_above_one_loading_and_releases_below_another() {
    let rows: Vec<(f64, f64)> = [0, 20, 49, 55, 85, 75, 65, 55, 45]
        .map(f64::from)
        .into_iter()
        .zip(0..)
        .map(|(kw, time_s)| (f64::from(time_s), kw))
        .collect();
    let series = Rig::forty_users(&[
        "duration=9s",
        "supplier=(capacity_kw: 100, code: Ripple(off_above: 0.9, on_below: 0.6))",
        "users.0.count=4",
        r#"base_load_kw=Profile(file: "base.csv", between: Hold)"#,
    ])
    .with_profile("base.csv", &rows)
    .record()
    .series;
    assert_eq!(series.numbers("bit"), [1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0]);
    assert_eq!(series.numbers("steered_kw"), [0.0, 40.0, 40.0, 40.0, 0.0, 0.0, 0.0, 0.0, 40.0]);
}

#[test]
fn real_valued_prices_follow_equation_7() {
    // A step of 1 / 2L halves the headroom at each tick, and one of 1 / L takes it all.
    let series = record("RealValued(step_per_kw: 0.0125)", &[]).series;
    assert_starts_with(&series.numbers("headroom_kw"), &[200.5, 100.25, 50.125, 25.0625]);
    assert_eq!(record("RealValued(epsilon_kw: 0.001)", &[]).summary.bits_to_converge, Some(2));

    let recovered = record("RealValued()", &[r#"events=[Capacity(at: "100s", kw: 80)]"#]).summary;
    assert_eq!(recovered.overloaded_ticks, 1);
    assert_near(recovered.last.price, 8.0, 1e-9);
}

#[test]
fn the_planner_fills_every_limit_whatever_the_channel() {
    let Recording { summary, series, .. } = record(
        "Planner",
        &[
            r#"feeder=Tree(source: "s", branches: [(from: "s", to: "a", limit_kw: 40)])"#,
            r#"users.0.at=Buses(["s", "a"])"#,
            "users.0.lag=9s",
            r#"channel=(latency: "9s", loss: 0.9)"#,
            r#"events=[Capacity(at: "2.5s", kw: 100)]"#,
            r#"series=(limits: ["a"])"#,
        ],
    );
    assert_starts_with(&series.numbers("load_kw"), &[200.5, 200.5, 100.0, 100.0]);
    assert_starts_with(&series.numbers("a.load_kw"), &[40.0; 4]);
    summary.assert_no_overload();
}

/// Demand used to rise under the planner's feet at rows between ticks, and at the end of the run.
#[test]
fn the_planner_keeps_the_limits_while_demand_rises() {
    for step_s in [100.0, 100.5] {
        let rows: Vec<(f64, f64)> = (0..5).map(|row| (f64::from(row) * step_s, f64::from(6 + row))).collect();
        let demand = r#"users.0.utility=Quadratic(demand_kw: Profile(file: "demand.csv"))"#;
        let summary = Rig::forty_users(&["supplier.code=Planner", demand]).with_profile("demand.csv", &rows).run();
        summary.assert_no_overload();
        assert_near(summary.utilisation.unwrap(), 1.0, 1e-6);
    }
}

#[test]
fn no_baseline_claims_a_guarantee() {
    for code in ["Uncontrolled", "Aimd", "Ripple", "RealValued", "Planner", "LeastLaxity"] {
        let guarantee = Rig::forty_users(&[&format!("supplier.code={code}()")]).check().guarantee;
        assert!(!guarantee.holds && guarantee.reasons[0].contains(code), "{guarantee:?}");
    }
}
