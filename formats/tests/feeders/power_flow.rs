//! The power flow as a simulation uses it: steering, switching, time and failure. Scripts are its shortest input.

use gridbit_engine::Time;
use gridbit_powerflow::{ControlMode, Network, PowerFlow, Sensitivity, Unit, Unsolved};

use crate::support::{assert_near, case, case_folders, flow, read, read_files};

/// A stiff 12.47 kV source at `head`, and then `rest`.
fn network(rest: &str) -> Network {
    read_files(&[("a.dss", &format!("New Circuit.c basekv=12.47 bus1=head mvasc3=1e8 mvasc1=1e8\n{rest}"))]).unwrap()
}

fn seconds(seconds: u64) -> Time {
    Time::from_secs(seconds)
}

fn voltages(flow: &mut PowerFlow) -> Vec<f64> {
    flow.solve().unwrap().voltages().map(|node| node.v_pu).collect()
}

#[test]
fn sensitivities_match_finite_differences_on_every_case() {
    for folder in case_folders() {
        let network = read(&folder.join("feeder.dss"));
        let mut flow = flow(network, ControlMode::Off);
        let beside = flow.network().loads.first().map(|load| (load.bus.clone(), load.across.to_vec()));
        let (bus, across) = beside.unwrap_or(("mid".into(), vec![(1, 0)]));
        let load = flow.attach(&bus, &across, 0.95).unwrap();
        let mut at = |kw: f64| {
            flow.set_kw(load, kw);
            let solution = flow.solve().unwrap();
            let nodes = solution.voltages().map(|node| node.v_pu * 1e3);
            nodes.chain(solution.limited().map(|(_, value)| value)).chain([solution.source_kw()]).collect::<Vec<_>>()
        };
        let (below, above, _) = (at(1.9), at(2.1), at(2.0));
        let mut response = Sensitivity::default();
        flow.sensitivity(&[(load, 1.0)], &mut response).unwrap();
        let slopes =
            response.v_pu.iter().map(|v_pu| v_pu * 1e3).chain(response.limited.clone()).chain([response.source_kw]);
        for (index, slope) in slopes.enumerate() {
            assert_near(slope, (above[index] - below[index]) / 0.2, 2e-3 + 1e-3 * slope.abs(), (&folder, index));
        }
        assert!(
            response.limited.iter().zip(&response.limited_bound).all(|(slope, bound)| slope.abs() <= bound + 1e-12)
        );
    }
}

#[test]
fn a_failed_step_has_no_answer_and_does_not_spoil_the_next() {
    let mut flow = flow(case("line_codes"), ControlMode::Off);
    let load = flow.attach("one", &[(1, 0)], 1.0).unwrap();
    let before = voltages(&mut flow);
    for kw in [1e6, f64::NAN, f64::INFINITY] {
        flow.set_time(seconds(7));
        flow.set_kw(load, kw);
        assert!(flow.solution().is_none());
        let Err(Unsolved::NotConverged { time, worst_bus }) = flow.solve() else { panic!("{kw} kW was solved") };
        assert!(time == seconds(7) && (worst_bus == "one" || !kw.is_finite()), "{worst_bus}");
        assert!(flow.solution().is_none() && flow.solve().is_err());
        flow.set_kw(load, 0.0);
        assert_eq!(voltages(&mut flow), before);
    }
}

#[test]
fn switching_kills_an_island_and_brings_it_back() {
    let mut flow = flow(case("switching"), ControlMode::Off);
    let load = flow.attach("B", &[(1, 0), (2, 0), (3, 0)], 1.0).unwrap();
    flow.set_kw(load, 90.0);
    let before = voltages(&mut flow);
    let mut dead_after = |name: &str, closed: bool| {
        flow.set_closed(name, closed).unwrap();
        let solution = flow.solve().unwrap();
        (solution.dead_buses().map(|bus| bus.name.as_str()).collect::<Vec<_>>().join(" "), solution.steered_kw(load))
    };
    assert_eq!(dead_after("Line.A", false), ("a b island".into(), 0.0));
    assert_eq!(dead_after("tie", true), ("island".into(), 90.0));
    dead_after("tie", false);
    dead_after("a", true);
    assert_eq!(voltages(&mut flow), before);
    assert!(flow.set_closed("absent", true).is_err() && flow.attach("b", &[(9, 0)], 1.0).is_err());
}

#[test]
fn a_transformer_is_limited_in_total_and_on_each_phase() {
    let mut flow =
        flow(network("New Transformer.t buses=[head a] kvas=[300 300] xhl=1e-4 %loadloss=0"), ControlMode::Off);
    let load = flow.attach("a", &[(2, 0)], 0.8).unwrap();
    flow.set_kw(load, 96.0);
    let expected = [(None, 120.0, 300.0), (Some(1), 0.0, 100.0), (Some(2), 120.0, 100.0), (Some(3), 0.0, 100.0)];
    let solution = flow.solve().unwrap();
    assert_eq!(solution.limited().len(), expected.len());
    for ((limit, kva), (phase, expected_kva, rating)) in solution.limited().zip(expected) {
        assert_eq!((limit.phase, limit.unit, limit.rating.value()), (phase, Unit::Kva, rating));
        assert_near(kva, expected_kva, 1e-2, phase);
    }
}

const REGULATED: &str =
    "New Transformer.t buses=[head a]\nNew RegControl.r transformer=t winding=2 delay=30 tapdelay=4";

#[test]
fn a_timed_regulator_waits_and_then_steps_one_tap_at_a_time() {
    // From 120 V, steps of 0.75 V reach the band from 122 to 124 V at the third.
    let mut flow = flow(network(&format!("{REGULATED} vreg=123 band=2")), ControlMode::Timed);
    for (now, taps, next) in [(0, 0, Some(30)), (29, 0, Some(30)), (30, 1, Some(34)), (34, 2, Some(38)), (99, 3, None)]
    {
        flow.set_time(seconds(now));
        flow.solve().unwrap();
        assert_near(flow.regulator_taps().next().unwrap(), 1.0 + 0.00625 * f64::from(taps), 1e-12, now);
        assert_eq!(flow.next_control_action(), next.map(seconds));
    }
}

#[test]
fn a_regulator_forgets_a_dip_that_is_shorter_than_its_delay() {
    let mut flow = flow(network(REGULATED), ControlMode::Timed);
    let load = flow.attach("a", &[(1, 0)], 0.7).unwrap();
    for (now, kw, next) in [(0, 200.0, Some(30)), (20, 0.0, None), (25, 200.0, Some(55)), (50, 200.0, Some(55))] {
        flow.set_time(seconds(now));
        flow.set_kw(load, kw);
        flow.solve().unwrap();
        assert_eq!((flow.next_control_action(), flow.regulator_taps().next()), (next.map(seconds), Some(1.0)));
    }
}

#[test]
fn a_band_narrower_than_a_tap_is_reported_as_hunting() {
    let mut network = network(&format!("{REGULATED} vreg=120.4 band=0.1"));
    // OpenDSS's rests on the nearest tap, which gives 120.75 V.
    let mut resting = flow(network.clone(), ControlMode::Settle);
    resting.solve().unwrap();
    assert_near(resting.regulator_taps().next().unwrap(), 1.00625, 1e-12, "tap");
    network.regulators[0].logic = gridbit_powerflow::ControlLogic::Plain;
    let mut flow = flow(network, ControlMode::Settle);
    assert!(matches!(flow.solve(), Err(Unsolved::Hunting { control, .. }) if control == "r"));
    assert!(flow.solution().is_none());
}

#[test]
fn a_capacitor_discharges_before_it_closes_again() {
    let script = "New Line.a head a\nNew Capacitor.c a kvar=300\n\
        New CapControl.c line.a 1 c type=kvar on=200 off=-200 delay=10 delayoff=20 deadtime=300";
    let mut flow = flow(network(script), ControlMode::Timed);
    let load = flow.attach("a", &[(1, 0), (2, 0), (3, 0)], 0.8).unwrap();
    for (now, kw, closed) in [(0, 0.0, 1), (19, 0.0, 1), (20, 0.0, 0), (30, 400.0, 0), (329, 400.0, 0), (330, 400.0, 1)]
    {
        flow.set_time(seconds(now));
        flow.set_kw(load, kw);
        flow.solve().unwrap();
        assert_eq!(flow.closed_shunt_steps().next(), Some(closed), "at {now} s");
    }
}

#[test]
fn a_control_that_goes_by_the_clock_asks_to_be_solved_at_its_hours() {
    let script = "New Capacitor.c head\nNew CapControl.c capacitor=c type=time on=6 off=18 delay=10";
    let mut flow = flow(network(script), ControlMode::Timed);
    for (now, closed, next) in
        [(0, 1, 15), (15, 0, 21_600), (21_600, 0, 21_610), (21_610, 1, 64_800), (64_800, 1, 64_815)]
    {
        flow.set_time(seconds(now));
        flow.solve().unwrap();
        assert_eq!(flow.closed_shunt_steps().next(), Some(closed), "at {now} s");
        assert_near(flow.next_control_action().unwrap().secs(), next.into(), 1e-5, now);
    }
}

#[test]
fn shapes_change_half_way_between_their_points() {
    let flow = flow(network("New LoadShape.s minterval=1 mult=[1 2]\nNew Load.l bus1=head daily=s"), ControlMode::Off);
    assert_eq!([0, 30, 89].map(|now| flow.next_shape_change(seconds(now))), [30, 90, 90].map(|it| Some(seconds(it))));
}
