//! On an AC feeder the benchmarks start from the last tick and try few power flows. They still find what a plain search does.

use std::fs;

use gridbit::Summary;

use crate::rig::{Rig, assert_near};

/// 230 V behind a stiff source, and a cable of 0.05 ohm to one home.
const ONE_HOME: &str = "
New Circuit.two basekv=0.398372 pu=1 bus1=source r1=1e-7 x1=0 r0=1e-7 x0=0
New Line.cable phases=1 bus1=source.1 bus2=home.1 rmatrix=[0.05] xmatrix=[0] cmatrix=[0] length=1 normamps=200
New Load.lamp phases=1 bus1=home.1 kv=0.23 kw=0 kvar=0 vminpu=0.1
";

/// The same users behind the cable, and behind a limit in kW of what it can bring to the home. The second is searched by
/// plain halving, and by exact sums.
fn behind_cable_and_sum(code: &str, seed: u64) -> [Summary; 2] {
    // Trials keep a ten-thousandth of the rating free.
    let current_a = 200.0 * (1.0 - 1e-4);
    let home_kw = (230.0 - 0.05 * current_a) * current_a / 1e3;
    let on_cable = (500.0, r#"feeder: File(path: "home.dss"),"#, "at: EveryLoad,");
    [on_cable, (home_kw, "", "")].map(|(capacity_kw, feeder, at)| {
        let rig = Rig::new(&format!(
            r#"Scenario(version: 1, seed: {seed}, tick: "5s", duration: "2h", {feeder}
                supplier: (capacity_kw: {capacity_kw}, code: {code}),
                users: [
                    EvCharger(name: "cars", count: 12, {at} arrival: Uniform("0s", "1h"), stay: Uniform("1h", "5h"),
                        energy_kwh: Uniform(2, 20), max_kw: 7.36),
                    HeatPump(name: "pumps", count: 4, {at} initial_c: Uniform(19, 21)),
                ])"#
        ));
        fs::write(rig.folder().join("home.dss"), ONE_HOME).unwrap();
        let summary = rig.run();
        summary.assert_no_overload();
        assert!(summary.peak_loading > 0.99, "no limit binds with seed {seed}");
        summary
    })
}

#[test]
fn the_planner_serves_each_group_as_plain_halving_does() {
    for seed in 1..=4 {
        let [quick, plain] = behind_cable_and_sum("Planner", seed);
        // The lattice of prices is coarser on the cable, which now and then moves a step by a tick.
        assert_near(quick.steered_energy_kwh, plain.steered_energy_kwh, 1e-3 * plain.steered_energy_kwh);
        let delivered_kwh = |summary: &Summary| summary.service.total.energy_delivered_kwh.unwrap();
        assert_near(delivered_kwh(&quick), delivered_kwh(&plain), 1e-3 * delivered_kwh(&plain));
    }
}

#[test]
fn least_laxity_serves_as_much_by_weights_as_by_exact_sums() {
    for seed in 1..=4 {
        let [quick, plain] = behind_cable_and_sum("LeastLaxity", seed);
        // The weights have a margin, so the last ampere of the 200 may stay unused.
        assert_near(quick.steered_energy_kwh, plain.steered_energy_kwh, 5e-3 * plain.steered_energy_kwh);
    }
}

#[test]
fn neither_overloads_a_feeder_whose_limits_it_rides() {
    for (seed, code) in (1..=6).flat_map(|seed| [(seed, "Planner"), (seed, "LeastLaxity")]) {
        let rig = Rig::new(&format!(
            r#"Scenario(version: 1, seed: {seed}, tick: "10s", duration: "90min",
                supplier: (capacity_kw: 1000, code: {code}),
                feeder: Radial(buses: 25, seed: {seed}, min_v_pu: 0.92, max_v_pu: 1.1),
                users: [
                    EvCharger(count: 150, at: EveryLoad, arrival: Uniform("0s", "1h"), stay: Uniform("1h", "5h"),
                        energy_kwh: Uniform(2, 20), max_kw: 7.36),
                    HeatPump(at: EveryLoad, min_on: "0s", initial_c: Uniform(19, 21)),
                ])"#
        ));
        let summary = rig.run();
        summary.assert_no_overload();
        assert!(summary.peak_loading > 0.995, "no limit binds under {code} with seed {seed}");
        if code == "LeastLaxity" {
            // It reads no meter.
            assert_eq!(rig.with(&["feeder.metered=[]"]).run().service.total, summary.service.total);
        }
    }
}

#[test]
fn a_limit_that_is_exceeded_anyway_holds_back_only_those_who_burden_it() {
    // The shop overloads its own cable, and the stiff source keeps the two cables apart.
    let shop = "
        New Line.spur phases=1 bus1=source.2 bus2=shop.2 rmatrix=[0.05] xmatrix=[0] cmatrix=[0] length=1 normamps=10
        New Load.shop phases=1 bus1=shop.2 kv=0.23 kw=5 kvar=0";
    let cars = |bus: &str| {
        format!(
            r#"EvCharger(count: 1, at: Bus("{bus}"), arrival: "0s", departure: "5h", energy_kwh: 30, max_kw: 7.36,
                efficiency: 1, taper_from: 1, soft_start: "0s")"#
        )
    };
    let rig = Rig::new(&format!(
        r#"Scenario(version: 1, tick: "5s", duration: "30min", feeder: File(path: "home.dss"),
            supplier: (capacity_kw: 500, code: LeastLaxity), users: [{}, {}])"#,
        cars("home"),
        cars("shop")
    ));
    fs::write(rig.folder().join("home.dss"), format!("{ONE_HOME}{shop}")).unwrap();
    for (group, delivered_kwh) in rig.run().service.groups.iter().zip([7.36 / 2.0, 0.0]) {
        assert_near(group.service.energy_delivered_kwh.unwrap(), delivered_kwh, 1e-6);
    }
}

#[test]
fn a_search_from_any_guess_finds_the_least_that_is_enough() {
    for (guess, answer) in (0..=40).flat_map(|guess| (3..=37).map(move |answer| (guess, answer))) {
        let mut asked = 0;
        let found = gridbit_engine::least_near(guess, 3..37, |number| {
            asked += 1;
            assert!((3..37).contains(&number));
            number >= answer
        });
        assert_eq!(found, answer);
        assert!(asked <= 2 + 2 * (guess.abs_diff(answer) + 1).ilog2() + 1, "{asked} from {guess} to {answer}");
    }
}
