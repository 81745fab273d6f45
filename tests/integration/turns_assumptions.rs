//! Each assumption behind the two guarantees of `Turns` is needed: without it `check` withdraws the claim, and the run shows why.

use std::fs;

use crate::rig::{Rig, assert_mentions};
use crate::turns_proofs::longest_overload_s;
use crate::turns_scenario::LANE;

const AUTO: &str = "supplier.guard=Auto";
const NO_RESERVE: &str = "supplier.guard=Assume(step_kw: 0, ramp_kw_per_s: 0)";
const JUMP: &str = r#"base_load_kw=Profile(file: "jump.csv", between: Hold)"#;
const RAMP: &str = r#"base_load_kw=Profile(file: "ramp.csv")"#;
/// Cuts are then too small to matter, and only the retreat frees headroom.
const NO_CUTS: &str = "supplier.code=Turns(grace: 0, retreat_after: 8, first_cut: 1e-6)";

/// Forty users who want 10 kW each and share 200.5 kW, for half an hour. `more_users` may be empty.
fn rig(more_users: &str, changes: &[&str]) -> Rig {
    let users = format!("users=[Flexible(count: 40, utility: Quadratic(demand_kw: 10), max_kw: 10), {more_users}]");
    Rig::forty_users(&["supplier.code=Turns()", "duration=30min", &users])
        .with(changes)
        .with_profile("jump.csv", &[(0.0, 0.0), (900.0, 100.0), (1800.0, 100.0)])
        .with_profile("ramp.csv", &[(0.0, 0.0), (900.0, 0.0), (1100.0, 200.0), (1800.0, 200.0)])
        .with_profile("feed.csv", &[(0.0, -5.0), (900.0, -5.0), (901.0, 1.0), (1800.0, 1.0)])
}

/// `check` gives one reason, with these `words`; the run overloads; and `remedy` mends both.
#[track_caller]
fn assert_overloads(rig: Rig, words: &str, remedy: &[&str]) {
    let claim = rig.check().guarantee;
    assert!(!claim.holds && claim.reasons.len() == 1, "{claim:?}");
    assert_mentions(&claim.reasons[0], &[words]);
    let summary = rig.run();
    assert!(summary.overloads > 0, "{summary}");
    let mended = rig.with(remedy).run();
    assert!(mended.guarantee.holds && mended.overloads == 0 && mended.steered_energy_kwh > 1.0, "{mended}");
}

/// `check` gives no bound, with these `words`; an overload outlasts the bound that `remedy` earns; and the mended run keeps it.
#[track_caller]
fn assert_outlasts(rig: Rig, words: &str, remedy: &[&str]) {
    let claim = rig.check().guarantee;
    assert_eq!(claim.clears_within_s, None, "{claim:?}");
    assert_mentions(&claim.statements.concat(), &["No bound", words]);
    let (broken, mended) = (rig.record(), rig.with(remedy));
    let claim = mended.check().guarantee;
    let bound_s = claim.clears_within_s.unwrap_or_else(|| panic!("{claim:?}"));
    assert!(longest_overload_s(&broken) > bound_s, "none outlasts {bound_s} s:\n{}", broken.summary);
    assert!(longest_overload_s(&mended.record()) <= bound_s);
}

#[test]
fn the_guard_must_know_how_late_a_turn_shows() {
    let latency = ["channel.latency=40s", r#"supplier.guard=Assume(latency: "1s")"#];
    assert_overloads(rig("", &latency), "latency is 40", &[AUTO]);
    assert_overloads(rig("", &["channel.latency=40s", "supplier.guard=Off"]), "has no guard", &[AUTO]);
    let delay = ["meter.delay=40s", r#"supplier.guard=Assume(meter_delay: "0s")"#];
    assert_overloads(rig("", &delay), "readings are 40", &[AUTO]);
    assert_overloads(rig("", &["users.0.lag=40s", r#"supplier.guard=Assume(lag: "0s")"#]), "lag by up to 40", &[AUTO]);
}

#[test]
fn the_reserve_must_cover_base_load_and_the_meter() {
    let step = "supplier.guard=Assume(step_kw: 80, ramp_kw_per_s: 0)";
    assert_overloads(rig("", &[JUMP, step]), "falls by 100 kW", &["supplier.guard.step_kw=100"]);
    let ramp = "supplier.guard=Assume(step_kw: 0, ramp_kw_per_s: 0.01)";
    assert_overloads(rig("", &[RAMP, NO_CUTS, ramp]), "ramp of 0.01 kW/s", &["supplier.guard.ramp_kw_per_s=1"]);
    let noise = ["meter.noise_kw=15", "supplier.guard=Assume(meter_error_kw: 0)"];
    assert_overloads(rig("", &noise), "can be 15 kW off", &[AUTO]);
}

#[test]
fn an_hourly_reserve_must_be_there_in_the_hour_before_a_jump_on_the_hour() {
    let changes =
        [JUMP, "tick=5s", "duration=3h", "supplier.guard=Assume(ramp_kw_per_s: 0, hourly_step_kw: [0, 0, 100])"];
    let rig = rig("", &changes).with_profile("jump.csv", &[(0.0, 0.0), (7200.0, 100.0), (10800.0, 100.0)]);
    assert_overloads(rig, "falls by 100 kW", &["supplier.guard.hourly_step_kw=[0, 100, 100]"]);
}

#[test]
fn the_reserve_must_cover_what_rises_with_no_turn() {
    for (users, words) in [
        // Ten floors of 6 A on three phases.
        (r#"EvCharger(count: 10, floor_kw: 4, arrival: "15min", stay: "1h")"#, "falls by 41.4 kW"),
        (
            r#"Flexible(count: 10, utility: Quadratic(demand_kw: 4), min_kw: 4, max_kw: 4, joins: "15min")"#,
            "falls by 40 kW",
        ),
        (r#"Battery(count: 8, schedule_kw: Profile(file: "feed.csv"), initial_charge: 0.9)"#, "falls by 40 kW"),
        // They cool through the foot of their band together.
        ("HeatPump(count: 15, floor_kw: 3, initial_c: 19.6)", "falls by 45 kW"),
    ] {
        assert_overloads(rig(users, &[NO_RESERVE]), words, &[AUTO]);
    }
}

#[test]
fn floors_and_feed_in_must_fit() {
    let (floors, feed_in) = (["users.0.min_kw=6"], ["base_load_kw=-700"]);
    assert_overloads(rig("", &floors), "still 39.5 kW over", &["users.0.min_kw=5"]);
    assert_outlasts(rig("", &floors), "still 39.5 kW over", &["users.0.min_kw=5"]);
    assert_overloads(rig("", &feed_in), "499.5 kW over", &["base_load_kw=-200"]);
    assert_outlasts(rig("", &feed_in), "499.5 kW over", &["base_load_kw=-200"]);
}

#[test]
fn no_zero_may_be_heard_as_one() {
    assert_overloads(rig("", &["channel.flip=0.4", NO_CUTS]), "a 0 can be heard as 1", &["channel.flip=0"]);
    assert_outlasts(rig("", &["channel.flip=0.4", NO_CUTS]), "a 0 can be heard as 1", &["channel.flip=0"]);
}

#[test]
fn lagging_loads_need_headroom_at_their_floor() {
    let changes = [RAMP, NO_CUTS, "users.0.lag=60s"];
    assert_overloads(rig("", &changes), "ramp x lag", &["supplier.capacity_kw=261"]);
    let changes = [JUMP, NO_RESERVE, "users.0.lag=20s", "supplier.capacity_kw=100"];
    assert_outlasts(rig("", &changes), "no headroom left", &["supplier.capacity_kw=120"]);
}

#[test]
fn an_overload_ends_only_if_the_meter_can_see_it() {
    // Any load below 240 kW reads as 160 kW or less.
    let changes = ["meter.resolution_kw=160", "supplier.guard=Assume(meter_error_kw: 0)"];
    assert_outlasts(rig("", &changes), "can be 80 kW off", &[AUTO]);
}

#[test]
fn the_bound_waits_for_compressors_unless_they_fit() {
    let heat_pumps = r#"HeatPump(count: 20, initial_c: 18, min_on: "10min", joins: "13min")"#;
    let with_limit = |limit| rig(heat_pumps, &[JUMP, NO_RESERVE, NO_CUTS, "users.0.count=1", limit]);
    // Eight zeros, and a tick each to act on them and to see that. The base load leaves 70 kW, or 10, for 60 kW.
    assert_eq!(with_limit("supplier.capacity_kw=170").check().guarantee.clears_within_s, Some(10.0));
    let tight = with_limit("supplier.capacity_kw=110");
    assert_eq!(tight.check().guarantee.clears_within_s, Some(610.0));
    assert!((400.0..=610.0).contains(&longest_overload_s(&tight.record())));
}

#[test]
fn cold_load_after_a_trip_must_fit() {
    // 100 kW comes back as 202 kW, which is too little to trip the relay again for minutes.
    let relay = r#"supplier.relay=(time_multiplier: 0.2, restore_after: "1min", cold_load: (factor: 2.02))"#;
    let tripping = rig("", &[JUMP, NO_RESERVE, NO_CUTS, relay]);
    assert!(tripping.run().trips > 0);
    assert_outlasts(tripping, "1.5 kW over", &["supplier.relay.cold_load.factor=2"]);
}

fn on_feeder(network: &str, limits: &str, users: &str) -> Rig {
    let rig = Rig::new(&format!(
        r#"Scenario(version: 1, tick: "1s", duration: "30min", supplier: (code: Turns()),
            feeder: File(path: "feeder.dss", {limits}), users: [{users}])"#
    ));
    fs::write(rig.folder().join("feeder.dss"), network).unwrap();
    rig
}

#[test]
fn every_limit_that_users_can_overload_must_be_metered() {
    let users = r#"Flexible(count: 10, utility: Quadratic(demand_kw: 8), max_kw: 8, at: Bus("b2"))"#;
    let rig = on_feeder(LANE, r#"metered: ["transformer.kiosk"]"#, users);
    assert_outlasts(rig, "which is not metered", &[r#"feeder=File(path: "feeder.dss")"#]);
}

#[test]
fn feed_in_on_an_ac_feeder_has_no_bound() {
    let users = r#"Battery(count: 14, schedule_kw: -5, initial_charge: 0.9, at: Bus("b2"))"#;
    assert_outlasts(on_feeder(LANE, "", users), "can feed in", &["users.0.schedule_kw=5"]);
}

#[test]
fn a_regulator_must_not_raise_a_voltage_out_of_its_band() {
    // Synthetic. The regulator holds the far end at 1 pu, so its own bus rises with the load.
    let network = "
        New Circuit.rural basekv=12.47 pu=1 bus1=head
        New Transformer.regulator buses=[head near] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.1
        New RegControl.regulator transformer=regulator winding=2 vreg=120 band=1 ptratio=60 bus=far.1
        New Line.long near far r1=0.5 x1=0.4 r0=1 x0=1.2 c1=0 c0=0 length=10 units=km
        New Load.farm bus1=far kv=12.47 kw=50
        Set VoltageBases=[12.47]
        CalcVoltageBases";
    let users = r#"Flexible(count: 200, utility: Quadratic(demand_kw: 10), max_kw: 10, at: Bus("far"))"#;
    let rig = on_feeder(network, "min_v_pu: 0.9, max_v_pu: 1.04", users);
    assert_outlasts(rig, "own controls can overload `bus.near", &["feeder.max_v_pu=1.1"]);
}
