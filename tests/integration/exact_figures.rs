//! Energy, shares and heat are integrals over time, whatever the tick.

use crate::rig::{Rig, assert_near};

#[test]
fn a_share_is_not_fooled_by_users_who_are_on_every_other_tick() {
    for count in [10, 5000] {
        let capacity = format!("supplier=(capacity_kw: {}, code: Ripple())", 10 * count);
        let users = format!("users=[Flexible(count: {count}, utility: Quadratic(demand_kw: 9.8), max_kw: 9.8)]");
        let rig = Rig::forty_users(&[&capacity, &users, "duration=1h"]);
        // The large group has 113 samples, so three standard deviations are 0.14.
        assert_near(rig.run().service.total.served_share.unwrap(), 0.5, if count == 10 { 1e-9 } else { 0.14 });
        let summary = rig.with(&["expect=[Served(at_least: 0.99)]"]).run();
        assert_near(summary.service.total.served_share.unwrap(), 0.5, 1e-9);
    }
}

#[test]
fn a_share_follows_a_lag_between_ticks() {
    // The first bit frees the load at 20 s, and it then closes its gap with a time constant of 30 s.
    let users = r#"users=[Flexible(utility: Quadratic(demand_kw: 10), max_kw: 10, lag: "30s")]"#;
    let changes = ["supplier.code=Ripple()", "tick=1min", "duration=100s", "channel.latency=20s", users];
    let served_s = 80.0 - 30.0 * (1.0 - (-80.0_f64 / 30.0).exp());
    assert_near(Rig::forty_users(&changes).run().service.total.served_share.unwrap(), served_s / 100.0, 1e-9);
}

#[test]
fn nobody_served_is_not_fair() {
    let summary = Rig::forty_users(&["channel.deaf=1", "expect=[NoOverload, Fairness(at_least: 0.5)]"]).run();
    assert_eq!((summary.service.fairness, summary.service.groups[0].fairness, summary.passed), (None, None, false));
}

#[test]
fn a_last_short_tick_counts_as_it_is() {
    let rig = || Rig::forty_users(&["supplier=(capacity_kw: 500, code: Uncontrolled)", "tick=1h", "duration=61min"]);
    assert_near(rig().run().steered_energy_kwh, 400.0 * 61.0 / 60.0, 1e-9);

    let car = r#"users=[EvCharger(max_kw: 11, arrival: "0s", energy_kwh: 40, efficiency: 1, taper_from: 1, soft_start: "0s")]"#;
    let summary = rig().with(&[car]).run();
    assert_near(summary.steered_energy_kwh, 11.0 * 61.0 / 60.0, 1e-9);
    assert_near(summary.service.total.energy_delivered_kwh.unwrap(), 11.0 * 61.0 / 60.0, 1e-9);

    // It starts far too cold, and stays so.
    let summary = rig().with(&["users=[HeatPump(initial_c: 5)]"]).run();
    assert_near(summary.service.total.discomfort_s.unwrap(), 3660.0, 1e-9);
}

#[test]
fn a_transformer_heats_with_the_load_between_ticks() {
    // 1.5 times the rating from 60 s to 840 s, after a steady 0.4: the two terms of IEC 60076-7, in closed form.
    let steady = |load: f64| (60.0 * ((1.0 + 4.0 * load * load) / 5.0).powf(0.8), 27.6 * load.powf(1.6));
    let ((oil_k, winding_k), (hot_oil_k, hot_winding_k)) = (steady(0.4), steady(1.5));
    let risen = |from: f64, to: f64, constant_s: f64| to + (from - to) * (-780.0 / constant_s).exp();
    let peak_c = 20.0 + risen(oil_k, hot_oil_k, 10_800.0) + risen(winding_k, hot_winding_k, 480.0);
    for tick in ["tick=1s", "tick=15min"] {
        let supplier = "supplier=(capacity_kw: 160, code: Uncontrolled, transformer: (rating_kw: 100))";
        let base = r#"base_load_kw=Profile(file: "base.csv", between: Hold)"#;
        let rig = Rig::forty_users(&[supplier, base, tick, "duration=15min", "users=[]"]);
        let summary = rig.with_profile("base.csv", &[(0.0, 40.0), (60.0, 150.0), (840.0, 40.0), (900.0, 40.0)]).run();
        assert_near(summary.limits[0].transformer.unwrap().peak_hot_spot_c, peak_c, 1e-6);
    }
}
