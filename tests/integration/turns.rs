//! Whom `Turns` serves, and how. The guarantees are in `turns_proofs.rs`.

use gridbit::plugin::{Device, DeviceSettings, Population, Registry, Response, Sampler, Signal, Time};
use gridbit::{Scenario, Summary};
use serde::Deserialize;

use crate::rig::{Rig, assert_mentions};

/// Cars whose power follows their pilot exactly.
const IDEAL: &str = r#"max_kw: 7.36, efficiency: 1, taper_from: 1, battery_kwh: 200, soft_start: "0s""#;

fn behind(capacity_kw: f64, duration: &str, users: &str) -> Rig {
    Rig::new(&format!(
        r#"Scenario(version: 1, tick: "1s", duration: "{duration}", supplier: (capacity_kw: {capacity_kw}, code: Turns()),
            users: [{users}], channel: (latency: "2s", loss: 0.01))"#
    ))
}

fn plain_users(count: usize) -> String {
    format!("Flexible(count: {count}, utility: Quadratic(demand_kw: 8), max_kw: 8)")
}

#[track_caller]
fn run_safely(rig: &Rig) -> Summary {
    let summary = rig.run();
    assert!(summary.guarantee.holds && summary.overloads == 0, "{summary}");
    summary
}

#[test]
fn a_chargers_current_changes_at_most_every_five_seconds() {
    let cars = |floor_kw| {
        format!(r#"EvCharger(count: 5, floor_kw: {floor_kw}, arrival: Uniform("0s", "60s"), energy_kwh: 60, {IDEAL})"#)
    };
    let watched: Vec<(usize, usize)> = (0..10).map(|car| (car / 5, car % 5)).collect();
    let columns: String = watched.iter().map(|(group, user)| format!("(group: {group}, user: {user}), ")).collect();
    let restless: Vec<_> = (0..=60).map(|row| (f64::from(row) * 20.0, f64::from(row * 7 % 10) * 3.0)).collect();
    for tick in ["tick=250ms", "tick=1s", "tick=2s"] {
        let rig = behind(50.0, "20min", &format!("{}, {}", cars(0.0), cars(1.0)))
            .with_profile("base.csv", &restless)
            .with(&[
                tick,
                r#"base_load_kw=Profile(file: "base.csv")"#,
                "supplier.guard=Assume(step_kw: 0, ramp_kw_per_s: 0)",
                &format!("series=(users: [{columns}])"),
            ]);
        let (series, mut changes) = (rig.record().series, 0);
        for (group, user) in &watched {
            let (times_s, loads_kw) =
                (series.numbers("time_s"), series.numbers(&format!("users.{group}.{user}.load_kw")));
            let changed = (1..times_s.len()).filter(|&row| (loads_kw[row] - loads_kw[row - 1]).abs() > 1e-6);
            let changed_s: Vec<f64> = changed.map(|row| times_s[row]).collect();
            assert!(changed_s.windows(2).all(|pair| pair[1] - pair[0] >= 5.0), "{tick}: {changed_s:?}");
            changes += changed_s.len();
        }
        assert!(changes > 50, "{tick}: only {changes} changes");
    }
}

#[test]
fn no_turn_starves_though_it_needs_two_fifths_of_the_limit() {
    // The small users would take every kW as it comes free. A car needs 4.14 kW at once, and 1 kWh within six hours.
    let users = r#"Flexible(count: 12, utility: Quadratic(demand_kw: 1), max_kw: 1),
                   EvCharger(count: 2, arrival: "30min", departure: "6h", energy_kwh: 1)"#;
    let summary = run_safely(&behind(10.0, "6h", users));
    assert_eq!(summary.service.total.energy_missing_kwh, Some(0.0), "{summary}");
}

#[test]
fn like_users_get_like_shares() {
    let summary = run_safely(&behind(100.0, "2h", &plain_users(30)));
    // An equal share is 100 / 240 of what each wants.
    assert!(summary.service.total.served_share.unwrap() > 0.6 * 100.0 / 240.0, "{summary}");
    assert!(summary.service.fairness.unwrap() >= 0.9, "{summary}");
}

#[test]
fn heat_goes_before_cars() {
    // Each room loses 5 kW, which takes 1.67 kW to make up. Unheated it would be 2.5 K colder in the end.
    let users = format!(
        r#"HeatPump(count: 8, outdoor_c: -5), EvCharger(count: 10, arrival: "0s", stay: "12h", energy_kwh: 60, {IDEAL})"#
    );
    let summary = run_safely(&behind(40.0, "6h", &users));
    assert!(summary.service.total.discomfort_depth_k.unwrap() <= 0.3, "{summary}");
    assert!(summary.service.total.energy_delivered_kwh.unwrap() > 0.7 * 6.0 * (40.0 - 8.0 * 1.67), "{summary}");
}

#[test]
fn the_car_that_must_leave_soonest_goes_first() {
    // Equal shares of 30 kW would give each 9 kWh in three hours.
    let cars = |stay| format!(r#"EvCharger(count: 5, arrival: "0s", stay: "{stay}", energy_kwh: 13, {IDEAL})"#);
    let summary = run_safely(&behind(30.0, "8h", &format!("{}, {}", cars("8h"), cars("3h"))));
    assert!(summary.service.total.served_share.unwrap() > 0.95, "{summary}");
}

#[test]
fn where_nothing_binds_users_get_what_they_would_with_no_control() {
    for (users, most_kw) in [
        (plain_users(20), 160.0),
        (r#"EvCharger(count: 20, arrival: Uniform("0s", "1h"), energy_kwh: 40)"#.to_owned(), 220.0),
        ("HeatPump(count: 20, outdoor_c: -5)".to_owned(), 60.0),
        ("WaterHeater(count: 20, initial_c: 20)".to_owned(), 90.0),
        ("Battery(count: 20, capacity_kwh: 30, initial_charge: 0.15)".to_owned(), 100.0),
    ] {
        let rig = behind(1000.0, "2h", &users);
        let summary = run_safely(&rig);
        let free_kwh = rig.with(&["supplier.code=Uncontrolled"]).run().steered_energy_kwh;
        // A wait of two minutes.
        assert!(
            (free_kwh - summary.steered_energy_kwh).abs() <= most_kw / 30.0,
            "{free_kwh} kWh for {users}\n{summary}"
        );
        assert!(summary.service.total.pauses_per_visit.is_none_or(|pauses| pauses == 0.0), "{summary}");
    }
}

fn assert_half_served(count: usize, changes: &[&str]) {
    let summary = run_safely(&behind(4.0 * count as f64, "20min", &plain_users(count)).with(changes));
    assert!(summary.peak_loading > 0.85 && summary.utilisation.unwrap() > 0.6, "{summary}");
}

#[test]
fn it_serves_three_users_and_a_hundred_thousand() {
    assert_half_served(3, &[]);
    assert_half_served(100_000, &[]);
}

#[test]
fn it_serves_cars_over_fast_carriers_and_over_ripple_control() {
    let cars = r#"EvCharger(count: 12, arrival: "0s", stay: "5h", energy_kwh: 15)"#;
    for [tick, channel] in [["tick=150ms", "channel=(preset: G3Plc)"], ["tick=6.6s", "channel=(preset: RippleControl)"]]
    {
        // They need 200 kWh from the grid, of 300 that it can give.
        let summary = run_safely(&behind(60.0, "5h", cars).with(&[tick, channel]));
        assert!(summary.service.total.served_share.unwrap() > 0.95, "{summary}");
    }
}

#[test]
fn a_limit_that_is_exceeded_anyway_stops_only_those_who_bear_on_it() {
    let users = ["north", "south"]
        .map(|bus| format!(r#"Flexible(count: 5, utility: Quadratic(demand_kw: 4), max_kw: 4, at: Bus("{bus}")), "#));
    let rig = behind(200.0, "1h", &(users.concat() + r#"BaseLoad(load_kw: 31, at: Bus("north"))"#)).with(&[
        r#"feeder=Tree(source: "station", branches: [(from: "station", to: "north", limit_kw: 30), (from: "station", to: "south", limit_kw: 30)])"#,
    ]);
    let summary = rig.run();
    let [north, south] = [0, 1].map(|group| summary.service.groups[group].service.served_share.unwrap());
    assert!(north == 0.0 && south > 0.95, "{summary}");
    assert_mentions(&summary.to_string(), &["stops 5 users", "`north`"]);
    let stopped: Vec<_> = summary.derived.zone_members.iter().filter(|zone| zone.stopped_by.is_some()).collect();
    assert!(stopped.len() == 1 && stopped[0].buses == ["north"], "{stopped:?}");
}

/// A 2 kW plug-in that is on above a threshold of its own. With `STICKS`, it stays on once it has started.
#[derive(Deserialize)]
struct Kiln<const STICKS: bool> {}

impl<const STICKS: bool> DeviceSettings for Kiln<STICKS> {
    fn build(self, sampler: &mut Sampler) -> Population {
        let count = sampler.count();
        Population::steered(self, (0..count).map(|user| (0.1 + 0.4 * user as f64 / count as f64, false)).collect())
    }
}

impl<const STICKS: bool> Device for Kiln<STICKS> {
    /// Its threshold, and whether it is stuck.
    type User = (f64, bool);
    const HAS_STATE: bool = STICKS;

    fn target_kw(&self, &(threshold, is_stuck): &Self::User, signal: Signal) -> f64 {
        if is_stuck || signal.allowance() > threshold { 2.0 } else { 0.0 }
    }

    fn response(&self, _: &Self::User, max_price: f64) -> Response {
        let mut response = Response::continuous(5.0 / max_price, 0.0);
        response.jump_kw = 2.0;
        response
    }

    fn advance(&self, user: &mut Self::User, _: Time, drawn_kw: f64) {
        user.1 |= drawn_kw > 0.0;
    }
}

/// Twenty kilns behind 31 kW, which falls to 15 kW.
fn kilns<const STICKS: bool>() -> Scenario {
    let mut registry = Registry::default();
    registry.add_device::<Kiln<STICKS>>("Kiln");
    let text = r#"Scenario(version: 1, tick: "1s", duration: "1h", users: [Kiln(count: 20)], channel: (latency: "3s"),
        supplier: (capacity_kw: 31, code: Turns(), guard: Assume(step_kw: 0, ramp_kw_per_s: 0)))"#;
    Scenario::from_text("kilns.ron", text).with_registry(registry)
}

const FALL: &str = r#"[Capacity(at: "30min", kw: 15)]"#;

#[test]
fn a_plug_in_that_switches_is_served_under_both_guarantees() {
    let summary = kilns::<false>().run().unwrap();
    assert!(summary.guarantee.holds && summary.overloads == 0 && summary.utilisation.unwrap() > 0.8, "{summary}");
    let summary = kilns::<false>().set("events", FALL).unwrap().run().unwrap();
    assert!(summary.overloads > 0 && summary.overloaded_ticks as f64 <= summary.guarantee.clears_within_s.unwrap());
}

#[test]
fn a_plug_in_with_a_state_is_served_and_has_no_guarantee() {
    let summary = kilns::<true>().run().unwrap();
    assert!(summary.overloads == 0 && summary.utilisation.unwrap() > 0.8, "{summary}");
    let falling = kilns::<true>().set("events", FALL).unwrap();
    let claim = falling.check().unwrap().guarantee;
    assert!(!claim.holds && claim.clears_within_s.is_none(), "{claim:?}");
    assert_mentions(&claim.statements.concat(), &["has a state"]);
    assert_eq!(falling.run().unwrap().overloaded_ticks, 1800);
}

/// A car that stopped on one phase lowered another's voltage, and so took its current 0.07 A over the rating.
#[test]
fn a_stop_on_one_phase_does_not_overload_another() {
    let rig = Rig::new(
        r#"Scenario(version: 1, tick: "10s", start: "16:00", duration: "8h", supplier: (code: Turns()),
            feeder: File(path: "lane.dss", min_v_pu: 0.9), channel: (latency: "3s", loss: 0.01),
            users: [
                EvCharger(name: "cars", at: Loads(named: "home*", share: 0.5), max_kw: 7.36,
                          arrival: Uniform("16:00", "20:00"), departure: "07:00", energy_kwh: Uniform(8, 12)),
                HeatPump(name: "heat_pumps", at: Loads(named: "home*", share: 0.2), power_kw: 3, outdoor_c: 0),
            ])"#,
    );
    let home = |number: usize| {
        let (bus, phase) = (if number < 6 { "corner" } else { "end" }, number % 3 + 1);
        format!("New Load.home{number} bus1={bus}.{phase} phases=1 kv=0.23 kw=1.5 pf=0.95\n")
    };
    let lane = "New Circuit.lane basekv=11 pu=1.03 bus1=grid
        New Transformer.t1 buses=[grid kiosk] conns=[delta wye] kvs=[11 0.4] kvas=[100 100] xhl=4
        New LineCode.al35 r1=0.87 x1=0.08 r0=3.5 x0=0.3 c1=0 c0=0 units=km normamps=100
        New Line.upper bus1=kiosk bus2=corner linecode=al35 length=120 units=m
        New Line.lower bus1=corner bus2=end linecode=al35 length=150 units=m
        New Load.shop bus1=corner phases=3 kv=0.4 kw=9 pf=0.95\n";
    std::fs::write(rig.folder().join("lane.dss"), lane.to_owned() + &(0..12).map(home).collect::<String>()).unwrap();
    (1..=10).fold(rig, |rig, seed| {
        let rig = rig.with(&[&format!("seed={seed}")]);
        let summary = rig.run();
        assert!(summary.overloads == 0 && summary.service.total.energy_delivered_kwh.unwrap() > 30.0, "{summary}");
        rig
    });
}
