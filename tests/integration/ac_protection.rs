//! Fuses, relays and reclosers on AC feeders, against OpenDSS and arithmetic.

use std::fs;

use gridbit::Summary;

use crate::rig::{Rig, assert_mentions, assert_near};

/// With next to no impedance, each phase has 400 V over the root of three whatever it carries.
const FEEDER: &str = "
New Circuit.c basekv=0.4 pu=1 bus1=lv r1=0 x1=1e-7 r0=0 x0=1e-7
New Line.l bus1=lv bus2=house r1=1e-6 x1=0 r0=1e-6 x0=0 c1=0 c0=0 length=1 normamps=1000
";
/// Over three phases.
const KW_PER_A: f64 = 0.692_820_323;
/// It trips after 13.5 s at 200 A.
const RELAY: &str = r#"feeder.fit=[Relay(on: "line.l", pickup_a: 100, curve: VeryInverse)]"#;

fn rig(script: &str, changes: &[&str]) -> Rig {
    let rig = Rig::new(
        r#"Scenario(version: 1, tick: "1s", duration: "100s",
            supplier: (capacity_kw: 5000, code: Uncontrolled),
            feeder: File(path: "feeder.dss"),
            users: [BaseLoad(at: Bus("house"), load_kw: 0)])"#,
    );
    fs::write(rig.folder().join("feeder.dss"), format!("{FEEDER}{script}\n")).unwrap();
    rig.with(changes)
}

fn home(current_a: f64) -> String {
    format!("New Load.home bus1=house kv=0.4 pf=1 kw={}\n", current_a * KW_PER_A)
}

#[track_caller]
fn assert_trips_at(summary: &Summary, times_s: &[f64], tolerance_s: f64) {
    assert_eq!((summary.trips, summary.unsolved_steps), (times_s.len() as u64, 0), "{:?}", summary.first_trips);
    summary.first_trips.iter().zip(times_s).for_each(|(trip, &time_s)| assert_near(trip.time_s, time_s, tolerance_s));
}

/// The times are those of OpenDSS in steps of 0.01 s, so each operation may be a step late.
#[test]
fn trips_at_constant_current_come_when_those_of_opendss_do() {
    let cases: [(&str, &str, f64, &[f64]); 9] = [
        ("Fuse", "ratedcurrent=50", 250.0, &[2.25; 3]),
        ("Fuse", "ratedcurrent=50 fusecurve=klink delay=0.5", 125.0, &[10.81; 3]),
        ("Fuse", "ratedcurrent=50", 99.0, &[]),
        ("Recloser", "phasetrip=100", 200.0, &[0.09, 1.78, 4.97, 8.16]),
        (
            "Recloser",
            "phasetrip=100 numfast=2 shots=3 recloseintervals=(1 3) tdphfast=2 tdphdelayed=0.5",
            200.0,
            &[0.17, 1.34, 4.94],
        ),
        ("Relay", "phasetrip=100 phasecurve=very_inv tdphase=0.5", 250.0, &[2.18, 4.86, 9.04, 13.22]),
        ("Relay", "phasetrip=100 phasecurve=mod_inv shots=1 breakertime=0.2 delay=0.3", 350.0, &[0.5]),
        ("Relay", "phasetrip=100 delay=0.3 shots=1", 350.0, &[0.3]),
        ("Relay", "phasetrip=100 phasecurve=definite recloseintervals=none", 350.0, &[1.0]),
    ];
    for (class, settings, current_a, times_s) in cases {
        let script = format!("{}New {class}.d monitoredobj=line.l {settings}", home(current_a));
        assert_trips_at(&rig(&script, &["feeder.protection=On"]).run(), times_s, 0.01 * times_s.len() as f64);
        assert_eq!(rig(&script, &[]).run().trips, 0);
    }
}

#[test]
fn a_fuse_opens_its_own_phase_and_fails_a_run_that_expects_nothing() {
    // Phase 2 carries 15 + 15 + 170 A, four times the rating, which `tlink` bears for 4 s.
    let script = format!("{}New Fuse.f monitoredobj=line.l ratedcurrent=50", home(15.0));
    let users = format!(
        r#"users=[BaseLoad(at: Phase(bus: "house", phase: 2), load_kw: {}), BaseLoad(at: Bus("house"), load_kw: {})]"#,
        170.0 * KW_PER_A / 3.0,
        15.0 * KW_PER_A
    );
    let summary = rig(&script, &["feeder.protection=On", &users]).run();
    assert_trips_at(&summary, &[4.0], 1e-3);
    assert_eq!((summary.first_trips[0].limit.as_str(), summary.overloads, summary.passed), ("fuse.f.2", 0, false));
    assert_near(summary.energy_not_served_kwh, 200.0 * KW_PER_A / 3.0 * 96.0 / 3600.0, 1e-4);
    assert_near(summary.last.load_kw, 2.0 * 30.0 * KW_PER_A / 3.0, 1e-2);
    let lenient = rig(&script, &["feeder.protection=On", &users, "expect=[NoOverload]"]).run();
    assert_mentions(&lenient.warnings.join("\n"), &["protection cut load off", "fuse.f.2"]);
}

#[test]
fn every_kind_of_load_goes_unserved_and_base_load_returns_cold() {
    let users = format!(
        r#"users=[BaseLoad(at: Bus("house"), load_kw: {0}),
                  Flexible(at: Bus("house"), utility: Quadratic(demand_kw: {1}), max_kw: {1}, leaves: "30s")]"#,
        20.0 * KW_PER_A,
        150.0 * KW_PER_A
    );
    let restoration = ["feeder.restore_after=50s", r#"feeder.cold_load=(factor: 1.5, lasting: "10s", decay: "20s")"#];
    let run = rig(&home(30.0), &[RELAY, &users, "expect=[Trip, EnergyNotServed(at_most_kwh: 2)]"])
        .with(&restoration)
        .record();
    assert_trips_at(&run.summary, &[13.5], 1e-3);
    assert!(run.summary.passed && run.summary.dead_buses == ["house"], "{}", run.summary);
    assert_near(run.summary.energy_not_served_kwh, 200.0 * KW_PER_A * 50.0 / 3600.0, 1e-4);
    let loads_kw = run.series.numbers("load_kw");
    for (tick, current_a) in [(63, 0.0), (64, 75.0), (73, 75.0), (93, 50.0 + 25.0 * (-19.5_f64 / 20.0).exp())] {
        assert_near(loads_kw[tick], current_a * KW_PER_A, 1e-2);
    }
}

#[test]
fn a_fuse_adds_up_heat_and_cools_slowly() {
    // Half of the 4 s at 200 A, then one time constant of 75 s at rest, then 300 A, which takes 1.4 s from cold.
    let script = "New Fuse.f monitoredobj=line.l ratedcurrent=50";
    let user = |current_a: f64, times: &str| {
        format!(
            r#"Flexible(at: Bus("house"), utility: Quadratic(demand_kw: {0}), max_kw: {0}, {times})"#,
            current_a * KW_PER_A
        )
    };
    let users = format!("users=[{}, {}]", user(200.0, r#"leaves: "2s""#), user(300.0, r#"joins: "77s""#));
    let summary = rig(script, &["feeder.protection=On", &users]).run();
    assert_trips_at(&summary, &[77.0 + 1.4 * (1.0 - 0.5 / std::f64::consts::E); 3], 1e-3);
}

#[test]
fn a_recloser_that_has_reset_starts_with_its_fast_shot_and_brings_no_cold_load() {
    let script = format!("{}New Recloser.r monitoredobj=line.l phasetrip=100", home(50.0));
    let burst = |joins: &str, leaves: &str| {
        let kw = 200.0 * KW_PER_A;
        format!(
            r#"Flexible(at: Bus("house"), utility: Quadratic(demand_kw: {kw}), max_kw: {kw}, joins: "{joins}", leaves: "{leaves}")"#
        )
    };
    let users = format!("users=[{}, {}, {}]", burst("1s", "1.2s"), burst("30s", "30.2s"), burst("35s", "35.8s"));
    let summary = rig(&script, &["feeder.protection=On", "tick=0.1s", &users]).run();
    // At 2.5 times the pick-up, curve A takes 0.07 s and curve D 0.7 s.
    assert_trips_at(&summary, &[1.07, 30.07, 35.7], 1e-3);
    assert_near(summary.last.load_kw, 50.0 * KW_PER_A, 1e-2);
}

#[test]
fn ground_current_trips_a_relay_at_the_source() {
    let script = "New Load.one phases=1 bus1=house.1 kv=0.231 kw=10 pf=1
        New Relay.r monitoredobj=vsource.source groundtrip=20 groundcurve=definite shots=1";
    let summary = rig(script, &["feeder.protection=On", "feeder.restore_after=98.5s"]).run();
    assert_trips_at(&summary, &[1.0], 1e-6);
    assert_near(summary.energy_not_served_kwh, 10.0 * 98.5 / 3600.0, 1e-6);
}

#[test]
fn a_gg_fuse_on_a_transformer_keeps_to_its_gates() {
    let run = |current_a: f64, duration: &str| {
        let script = format!(
            "New Transformer.t buses=[house far] conns=[delta wye] kvs=[0.4 0.2] kvas=[1000 1000] xhl=0.01 %rs=[0.001 0.001]
            New Load.one phases=1 bus1=far.1 kv=0.11547 pf=1 kw={0}
            New Load.two phases=1 bus1=far.2 kv=0.11547 pf=1 kw=1
            Set VoltageBases=[0.4 0.2]
            CalcVoltageBases",
            current_a * KW_PER_A / 6.0
        );
        rig(&script, &[r#"feeder.fit=[Fuse(on: "transformer.t", rating_a: 100)]"#, "tick=10s", duration]).run()
    };
    assert_eq!(run(125.0, "duration=2h").trips + run(290.0, "duration=10s").trips, 0);
    assert!(run(160.0, "duration=2h").trips > 0);
    let melted = run(580.0, "duration=20s");
    assert!(melted.trips == 1 && melted.first_trips[0].time_s < 5.0 && melted.unsolved_steps == 0, "{melted}");
    assert_eq!(melted.first_trips[0].limit, "fuse.transformer.t.1");
    assert_near(melted.last.load_kw, 1.0, 1e-2);
}

#[test]
fn a_balanced_feeder_loses_all_that_is_behind_a_relay() {
    let rig = Rig::new(
        r#"Scenario(version: 1, tick: "1s", duration: "60s", supplier: (capacity_kw: 5000, code: Uncontrolled),
            feeder: BaranWu33(fit: [Relay(on: "1-2", pickup_a: 1, curve: VeryInverse)]),
            users: [BaseLoad(load_kw: 0)])"#,
    );
    // Far above the pick-up it takes 13.5 / 19 s, and the paper's loads come to 3715 kW.
    assert_near(rig.run().energy_not_served_kwh, 3715.0 * (60.0 - 13.5 / 19.0) / 3600.0, 1e-6);
}

#[test]
fn switching_and_protection_do_not_undo_each_other() {
    let run = |events: &str| rig(&home(200.0), &[RELAY, "feeder.restore_after=80s", events]).run();
    let closed_early = run(r#"events=[LineOutage(at: "20s", lasting: "10s", line: "l")]"#);
    // It returns at 93.5 s with twice the load, which trips it again after 13.5 / 3 s.
    assert_trips_at(&closed_early, &[13.5, 98.0], 1e-3);
    assert_near(closed_early.energy_not_served_kwh, 200.0 * KW_PER_A * (80.0 + 2.0) / 3600.0, 1e-4);
    let left_open = run(r#"events=[Open(at: "20s", line: "l")]"#);
    assert_near(left_open.energy_not_served_kwh, 200.0 * KW_PER_A * 86.5 / 3600.0, 1e-4);
}

#[test]
fn no_clearing_time_is_claimed_where_protection_acts() {
    let cars = r#"users=[Flexible(count: 3, at: Bus("house"), utility: Quadratic(demand_kw: 10), max_kw: 10)]"#;
    let guarantee = |fit: &str| rig(&home(50.0), &[cars, "supplier.code=Turns()", fit]).check().guarantee;
    assert!(guarantee("feeder.fit=[]").clears_within_s.is_some());
    assert_eq!(guarantee(RELAY).clears_within_s, None);
}

#[test]
fn what_cannot_act_is_warned_of_or_refused() {
    for (device, words) in [
        ("Relay.d monitoredobj=line.l type=voltage", "Type=Current"),
        ("Fuse.d monitoredobj=load.home ratedcurrent=5", "load.home"),
        ("Fuse.d monitoredobj=line.l switchedobj=load.home ratedcurrent=1", "load.home"),
        ("Fuse.d monitoredobj=line.l", "states no current"),
        ("Relay.d monitoredobj=line.l phasetrip=5", "no curve"),
        ("Recloser.d monitoredobj=line.l phasetrip=5 phasefast=unknown", "`unknown`"),
        ("Recloser.d monitoredobj=line.l phasetrip=5 shots=-1", "`shots`"),
    ] {
        let summary = rig(&format!("{}New {device}", home(10.0)), &["feeder.protection=On"]).run();
        assert_mentions(&summary.warnings.join("\n"), &["cannot act in full", ".d`", words]);
        assert_eq!(summary.trips, 0);
    }
    let unknown_curve = "New Fuse.f monitoredobj=line.l ratedcurrent=5 fusecurve=unknown";
    assert_mentions(&rig(unknown_curve, &["feeder.protection=On"]).refusal(), &["fuse.f", "no points"]);
    for (change, words) in [
        (r#"feeder.fit=[Fuse(on: "line.x", rating_a: 100)]"#, "`line.x`"),
        (r#"feeder.fit=[Fuse(on: "l", rating_a: 2)]"#, "16 to 630"),
        (r#"feeder.fit=[Fuse(on: "l", bus: "barn", rating_a: 100)]"#, "barn"),
        (r#"feeder.fit=[Relay(on: "l", pickup_a: 0)]"#, "pickup_a"),
        ("feeder.restore_after=0.1s", "within a tick"),
        ("expect=[NoTrip]", "protection: On"),
    ] {
        assert_mentions(&rig("", &[change]).refusal(), &[words]);
    }
}
