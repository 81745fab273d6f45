//! Transformers and cables of AC feeders. Their impedances are so small that a current is its kW over 230 V.

use std::fs;

use crate::rig::{Rig, assert_mentions, assert_near};

/// A 69 kVA transformer, or 100 A a phase, then a 100 A cable and a 200 A one, with a home on phase 1.
const FEEDER: &str = "
New Circuit.c basekv=11 pu=1 bus1=source r1=1e-6 x1=0 r0=1e-6 x0=0
New Transformer.t phases=3 buses=[source lv] conns=[wye wye] kvs=[11 0.398372] kvas=[69 69] normhkva=69 xhl=0.001
~ %rs=[0.0001 0.0001] ppm_antifloat=0
New Line.thin phases=1 bus1=lv.1 bus2=joint.1 rmatrix=[1e-5] xmatrix=[0] cmatrix=[0] length=1 normamps=100
New Line.thick phases=1 bus1=joint.1 bus2=home.1 rmatrix=[1e-5] xmatrix=[0] cmatrix=[0] length=1 normamps=200
New Load.lamp phases=1 bus1=home.1 kv=0.23 kw=0 kvar=0
";

fn rig_on(feeder: &str, current_a: f64, changes: &[&str]) -> Rig {
    let kw = 0.23 * current_a;
    let rig = Rig::new(&format!(
        r#"Scenario(version: 1, tick: "1min", duration: "1h",
            supplier: (capacity_kw: 5000, code: Uncontrolled),
            feeder: File(path: "feeder.dss"),
            users: [Flexible(at: EveryLoad, utility: Quadratic(demand_kw: {kw}), max_kw: {kw})])"#
    ));
    fs::write(rig.folder().join("feeder.dss"), feeder).unwrap();
    rig.with(changes)
}

fn rig(current_a: f64, changes: &[&str]) -> Rig {
    rig_on(FEEDER, current_a, changes)
}

#[test]
fn a_steady_cable_rises_with_the_square_of_its_current_and_the_hottest_comes_first() {
    let summary = rig(120.0, &["expect=[CableTemperature(at_most_c: 92.1), CableTemperature(at_most_c: 91.9)]"]).run();
    let [thin, thick] = &summary.heat.cables[..] else { panic!("{summary}") };
    assert_eq!([&thin.name, &thick.name], ["line.thin", "line.thick"]);
    assert_near(thin.peak_c, 20.0 + 50.0 * 1.2 * 1.2, 0.01);
    assert_near(thick.peak_c, 20.0 + 50.0 * 0.6 * 0.6, 0.01);
    assert_eq!([summary.expectations[0].held, summary.expectations[1].held], [true, false]);
    assert_mentions(&summary.to_string(), &["`line.thin` reached 92.0 °C", "assumed"]);
}

#[test]
fn a_cable_follows_a_step_with_its_time_constant_at_any_tick() {
    for tick in ["tick=10s", "tick=15min"] {
        let summary =
            rig(150.0, &[tick, r#"heat=(cables: {"*": ()})"#, "users.0.joins=15min", "users.0.leaves=45min"]).run();
        let thin = &summary.heat.cables[0];
        assert_near(thin.peak_c, 20.0 + 50.0 * 2.25 * (1.0 - (-1.0_f64).exp()), 0.02);
        assert_eq!(thin.hottest_s, 45.0 * 60.0);
    }
}

#[test]
fn the_most_specific_name_gives_a_cable_its_figures() {
    let heat = r#"heat=(cables: {"line.*": (), "THICK": (ambient_c: 40, rise_k: 200, time_constant: "1h", initial_loading: 0)})"#;
    let cables = rig(100.0, &[heat]).run().heat.cables;
    assert_eq!(cables[0].name, "line.thick");
    assert_near(cables[0].peak_c, 40.0 + 200.0 * 0.25 * (1.0 - (-1.0_f64).exp()), 0.01);
    assert_near(cables[1].peak_c, 70.0, 0.01);
}

#[test]
fn a_transformer_is_as_hot_as_its_worst_winding() {
    // A third of its kVA is the rated current of one phase. At 20 + 55 + 23 = 98 °C paper ages by an hour an hour.
    let heat = r#"heat=(transformers: {"t": (top_oil_rise_k: 55, hot_spot_rise_k: 23)})"#;
    let summary = rig(100.0, &[heat, "expect=[HotSpot(at_most_c: 98.1), Ageing(at_most_h: 0.99)]"]).run();
    let heating = summary.heat.transformers[0].heating;
    assert_near(heating.peak_hot_spot_c, 98.0, 0.02);
    assert_near(heating.life_used_h, 1.0, 0.003);
    assert_eq!([summary.expectations[0].held, summary.expectations[1].held], [true, false]);
}

#[test]
fn a_transformer_follows_a_step_with_both_time_constants() {
    let summary = rig(150.0, &["users.0.joins=30min", "expect=[HotSpot(at_most_c: 120)]"]).run();
    let oil_k = |loading: f64| 60.0 * ((1.0 + 4.0 * loading * loading) / 5.0).powf(0.8);
    let top_oil_c = 20.0 + oil_k(1.5) + (oil_k(0.0) - oil_k(1.5)) * (-30.0 / 180.0_f64).exp();
    let winding_k = 27.6 * 1.5_f64.powf(1.6) * (1.0 - (-30.0 / 8.0_f64).exp());
    assert_near(summary.heat.transformers[0].heating.peak_hot_spot_c, top_oil_c + winding_k, 0.02);
}

#[test]
fn an_unsolved_step_is_not_cool() {
    let scenario = gridbit::Scenario::load("tests/pins/scenarios/ac-unsolved.ron").unwrap();
    let scenario = scenario.set("feeder.ratings_a", r#"{"*": 1e6}"#).unwrap();
    let summary = scenario.set("expect", "[CableTemperature(at_most_c: 1000)]").unwrap().run().unwrap();
    assert!(!summary.expectations[0].held);
    assert_mentions(&summary.expectations[0].found, &["no solution"]);
}

#[test]
fn a_cable_without_a_stated_rating_is_named() {
    let feeder = FEEDER.replace(" normamps=100", "");
    let warnings = |changes: &[&str]| rig_on(&feeder, 10.0, changes).check().warnings.join("\n");
    let heat = r#"heat=(cables: {"*": ()})"#;
    assert_mentions(&warnings(&[heat]), &["default rating", "`line.thin`"]);
    assert_mentions(&warnings(&[heat, "feeder.default_ratings=Off"]), &["not followed", "`line.thin`"]);
}

#[test]
fn what_cannot_be_followed_or_judged_is_refused() {
    for (change, words) in [
        (r#"heat=(cables: {"line.thim": ()})"#, "did you mean `line.thin`"),
        (r#"heat=(transformers: {"thin": ()})"#, "no transformer `thin`"),
        (r#"heat=(transformers: {"*": (rating_kw: 50)})"#, "ratings_kva"),
        (r#"heat=(cables: {"line.thin": (time_constant: "0s")})"#, "time_constant"),
    ] {
        assert_mentions(&rig(10.0, &[change]).refusal(), &[words]);
    }
    let unrated = FEEDER.replace(" normamps=100", "").replace(" normamps=200", "");
    let expect = "expect=[CableTemperature(at_most_c: 70)]";
    assert_mentions(
        &rig_on(&unrated, 10.0, &[expect, "feeder.default_ratings=Off"]).refusal(),
        &["no cable with a rating"],
    );
    assert_mentions(&Rig::forty_users(&[expect]).refusal(), &["only an AC feeder"]);
    assert_mentions(&Rig::forty_users(&[r#"heat=(cables: {"*": ()})"#]).refusal(), &["only an AC feeder"]);
}
