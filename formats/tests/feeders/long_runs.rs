//! The shortcuts of a long run give what a solve from nothing gives: the chord, its guess while loads creep, and the
//! factors that are kept when a tap moves.

use gridbit_engine::{Streams, Time};
use gridbit_powerflow::{ControlMode, PowerFlow, Sensitivity};

use crate::support::{assert_near, case_folders, read};

/// The most that the solver's tolerance of 1e-6 pu leaves, by docs/power-flow.md.
const ERROR_PU: f64 = 4e-6;
/// The load takes its own voltage down by up to this, which crosses the edges of the load models' bands.
const DEEPEST_SAG_PU: f64 = 0.12;

/// `flow`, with its taps and capacitors, laid out and solved anew.
fn from_nothing(flow: &PowerFlow) -> PowerFlow {
    let (mut plain, bus) = (flow.clone(), &flow.network().sources[0].at);
    plain.attach(&bus.bus, &[(bus.nodes[0], 0)], 1.0).unwrap();
    plain.set_tolerance_pu(1e-9);
    plain
}

#[test]
fn every_case_keeps_to_its_plain_solution_through_jumps_creeping_and_taps() {
    let (mut single_passes, mut tap_moves) = (0, 0);
    for (seed, folder) in case_folders().into_iter().enumerate() {
        let mut flow = PowerFlow::new(read(&folder.join("feeder.dss"))).unwrap();
        // An inverter's curve is followed only to within a tolerance of its own.
        let Some(beside) = flow.network().loads.last().filter(|_| flow.network().inverters.is_empty()).cloned() else {
            continue;
        };
        let load = flow.attach(&beside.bus, &beside.across, 0.95).unwrap();
        flow.set_control_mode(ControlMode::Timed);
        let mut response = Sensitivity::default();
        flow.sensitivity(&[(load, 1.0)], &mut response).unwrap();
        let most_kw = DEEPEST_SAG_PU / response.v_pu.iter().fold(1e-6, |most, pu| pu.abs().max(most));
        let (mut random, mut load_kw) = (Streams::new(seed as u64).stream(), 0.0);
        for step in 0..600 {
            load_kw = if step < 400 || step % 20 == 0 { most_kw * random.unit() } else { load_kw * (1.0 - 1e-4) };
            let taps: Vec<f64> = flow.regulator_taps().collect();
            flow.set_time(Time::from_secs(10 * step));
            flow.set_kw(load, load_kw);
            if flow.solve().is_err() {
                continue;
            }
            let (fast, has_tapped) = (flow.solution().unwrap(), !flow.regulator_taps().eq(taps));
            single_passes += u32::from(fast.iterations() == 1);
            tap_moves += u32::from(has_tapped);
            if step < 400 || !(has_tapped || step % 13 == 0) {
                continue;
            }
            let mut plain = from_nothing(&flow);
            let plain = plain.solve_held().unwrap();
            for (fast, plain) in fast.voltages().zip(plain.voltages()) {
                assert_near(fast.v_pu, plain.v_pu, ERROR_PU, (&folder, step, fast.bus));
            }
            for ((limit, fast), (_, plain)) in fast.limited().zip(plain.limited()) {
                assert_near(fast, plain, 1e-4 * plain.max(limit.rating.value()), (&folder, step, limit));
            }
            assert_near(fast.loss_kw(), plain.loss_kw(), 1e-4 * (most_kw + plain.source_kw().abs()), (&folder, step));
        }
    }
    assert!(single_passes > 2000 && tap_moves > 100, "{single_passes} and {tap_moves}");
}
