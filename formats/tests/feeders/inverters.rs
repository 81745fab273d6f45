//! Inverter controls and batteries, against OpenDSS and against arithmetic.

use gridbit_engine::Time;
use gridbit_powerflow::{ControlMode, PowerFlow, Unsolved};
use proptest::prelude::*;

use crate::support::{assert_near, case, case_folders, flow, number, read, read_files, rows};

const START: &str = "New Circuit.c basekv=0.4 pu=1.03 bus1=b0 r1=0.01 x1=0.04 r0=0.01 x0=0.04\n";

fn flow_of(script: &str) -> PowerFlow {
    let script = format!("{START}{script}\nSet VoltageBases=[0.4]\nCalcVoltageBases");
    PowerFlow::new(read_files(&[("a.dss", &script)]).unwrap()).unwrap()
}

fn stored_kwh(flow: &PowerFlow) -> f64 {
    flow.stored_kwh().map(|(_, kwh)| kwh).sum()
}

#[test]
fn days_match_opendss_step_by_step() {
    let mut played = 0;
    for folder in case_folders().into_iter().filter(|folder| folder.join("controlled.csv").exists()) {
        let (mut flow, mut now) = (flow(read(&folder.join("feeder.dss")), ControlMode::Timed), Time::ZERO);
        flow.set_tolerance_pu(1e-6);
        for row in rows(&folder.join("controlled.csv")) {
            let time = Time::from_secs_f64(number(&row[0]));
            while now < time {
                flow.set_time(now);
                flow.solve().unwrap();
                now = flow.next_shape_change(now).into_iter().chain(flow.next_control_action()).fold(time, Time::min);
            }
            flow.set_time(time);
            let solution = flow.solve().unwrap();
            assert_near(solution.source_kw(), number(&row[1]), 0.02, (&folder, &row));
            assert_near(solution.source_kvar(), number(&row[2]), 0.02, (&folder, &row));
            // Each change of a battery's power is up to 10 s late in OpenDSS.
            assert_near(stored_kwh(&flow), number(&row[3]), 0.2, (&folder, &row));
            played += 1;
        }
    }
    assert!(played > 0);
}

#[test]
fn a_battery_says_when_it_empties_and_trials_spend_nothing() {
    let mut flow = flow_of("New Storage.s bus1=b0 kv=0.4 kwrated=30 kwhrated=40 state=discharging");
    flow.solve().unwrap();
    let due = flow.next_control_action().unwrap();
    // 32 kWh above the reserve, at 30 kW and 0.3 kW of its own over an efficiency of 0.9.
    assert_near(due.hours(), 32.0 * 0.9 / 30.3, 1e-5, "hours");
    flow.set_time(Time::from_secs(86_400));
    assert_near(flow.solve_held().unwrap().source_kw(), 0.3, 1e-3, "a trial a day later");
    assert_eq!((stored_kwh(&flow), flow.next_control_action()), (40.0, Some(due)));
    for (time, source_kw) in [(Time::from_secs(1800), -30.0), (Time::from_secs(1800), -30.0)] {
        flow.set_time(time);
        assert_near(flow.solve().unwrap().source_kw(), source_kw, 1e-3, time);
        assert_near(stored_kwh(&flow), 40.0 - 0.5 * 30.3 / 0.9, 1e-3, time);
    }
    flow.set_clock(flow.next_control_action().unwrap());
    assert_near(flow.solve().unwrap().source_kw(), 0.3, 1e-3, "once empty");
    assert_eq!((stored_kwh(&flow), flow.next_control_action()), (8.0, None));
}

#[test]
fn a_leap_in_time_leaves_the_energy_that_opendss_reaches_in_steps() {
    let folder = crate::support::from_root("tests/feeders/opendss/storage_dispatch");
    for row in rows(&folder.join("controlled.csv")) {
        let mut flow = flow(case("storage_dispatch"), ControlMode::Off);
        flow.set_time(Time::from_secs_f64(number(&row[0])));
        flow.solve().unwrap();
        assert_near(stored_kwh(&flow), number(&row[3]), 0.2, &row);
    }
}

#[test]
fn curves_with_no_fixed_point_fail_with_the_name_of_their_control() {
    // Its vars raise the voltage until the curve cuts its power, and with that the vars.
    let mut flow = flow_of(
        "New PVSystem.p bus1=b0 kv=0.4 kva=300 pmpp=100 %pminnovars=50\n\
         New XYCurve.vv xarray=[0.5 1.5] yarray=[0.5 0.5]\n\
         New XYCurve.vw xarray=[0.5 1.04 1.05 1.5] yarray=[1 1 0.1 0.1]\n\
         New InvControl.i combimode=vv_vw vvc_curve1=vv voltwatt_curve=vw refreactivepower=varmax",
    );
    assert_eq!(flow.solve().err(), Some(Unsolved::Hunting { time: Time::ZERO, control: "invcontrol.i".into() }));
    assert!(flow.solution().is_none());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: proptest::test_runner::RngSeed::Fixed(17),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// With no load, the source takes what the curve gives at the voltages, less the losses.
    #[test]
    fn many_inverters_settle_on_steep_curves(count in 1..60_usize, steepness in 1.0..3.5_f64, has_vars: bool) {
        let (width_pu, kw) = (0.1_f64.powf(steepness), 150.0 / count as f64);
        let plants = (1..=count).map(|at| format!(
            "New Line.l{at} b{} b{at} r1=0.2 x1=0.1 r0=0.6 x0=0.3 c1=0 c0=0 length={} units=km\n\
             New PVSystem.p{at} phases=1 bus1=b{at}.{} kv=0.23 kva={} pmpp={kw} vmaxpu=2\n",
            at - 1, 0.5 / count as f64, 1 + at % 3, 1.2 * kw,
        ));
        let mut flow = flow_of(&format!(
            "{}New XYCurve.vw xarray=[0.5 1.05 {} 1.5] yarray=[1 1 0 0]\n\
             New XYCurve.vv xarray=[0.5 1.04 {} 1.5] yarray=[0 0 -0.4 -0.4]\n\
             New InvControl.i {} voltwatt_curve=vw vvc_curve1=vv refreactivepower=varmax",
            plants.collect::<String>(), 1.05 + width_pu, 1.04 + width_pu,
            if has_vars { "combimode=vv_vw" } else { "mode=voltwatt" },
        ));
        let solution = flow.solve().unwrap();
        let own = solution.voltages().filter(|it| it.bus[1..].parse().is_ok_and(|at: u16| at > 0 && it.node == 1 + at % 3));
        let shares = own.map(|it| (1.05 + width_pu - it.v_pu * 0.4 / 3_f64.sqrt() / 0.23) / width_pu);
        let expected_kw: f64 = shares.map(|share| kw * share.clamp(0.0, 1.0)).sum();
        assert_near(solution.loss_kw() - solution.source_kw(), expected_kw, 0.01 + 150.0 * 1e-5 / width_pu, count);
    }
}
