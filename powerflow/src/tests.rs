//! Balanced networks against arithmetic. Unbalanced ones are held against OpenDSS in `formats/tests/feeders`.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn node(bus: usize) -> Terminal {
    Terminal::new(bus.to_string(), [1])
}

/// Buses at 10 kV, with an ideal source at the first.
fn buses(count: usize) -> Network {
    let bus = |at: usize| Bus { name: at.to_string(), base_kv: 10.0, position: None };
    let source = Source { name: "grid".into(), at: node(0), kv: 10.0, angles_deg: vec![0.0], ..Source::default() };
    Network { balanced: true, buses: (0..count).map(bus).collect(), sources: vec![source], ..Network::default() }
}

fn line(from: usize, to: usize, r_ohm: f64, x_ohm: f64) -> Line {
    let (r_ohm, x_ohm, rating_a) = (vec![vec![r_ohm]], vec![vec![x_ohm]], Some(Rating::Stated(100.0)));
    Line { name: format!("{from}-{to}"), from: node(from), to: node(to), r_ohm, x_ohm, rating_a, ..Line::default() }
}

fn device(bus: usize, kw: f64, kvar: f64) -> Injection {
    Injection {
        name: bus.to_string(),
        bus: bus.to_string(),
        across: vec![(1, 0)],
        kv: 10.0,
        kw,
        kvar,
        ..Injection::default()
    }
}

fn solved(network: Network) -> PowerFlow {
    let mut flow = PowerFlow::new(network).unwrap();
    flow.set_tolerance_pu(1e-10);
    flow.solve().unwrap();
    flow
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

#[test]
fn a_load_is_solved_up_to_the_nose_and_no_further() {
    // Through 0.1 pu of resistance, v = (1 + sqrt(1 - 0.4 p)) / 2, which ends at 2.5 MW.
    let mut flow = solved(Network { lines: vec![line(0, 1, 10.0, 0.0)], ..buses(2) });
    let load = flow.attach("1", &[(1, 0)], 1.0).unwrap();
    for kw in [900.0, 2400.0, 2499.0, 100.0, -4000.0] {
        flow.set_kw(load, kw);
        let (solution, v_pu) = (flow.solve().unwrap(), (1.0 + (1.0 - kw / 2500.0_f64).sqrt()) / 2.0);
        assert_near(solution.v_pu(1), v_pu, 1e-8);
        assert_near(solution.loss_kw(), kw / v_pu - kw, 1e-2);
        assert_near(solution.limited_value(0), kw.abs() / (3f64.sqrt() * 10.0 * v_pu), 1e-4);
    }
    flow.set_kw(load, 2501.0);
    assert!(matches!(flow.solve(), Err(Unsolved::NotConverged { worst_bus, .. }) if worst_bus == "1"));
}

#[test]
fn a_branch_scales_and_turns_the_voltage_and_has_its_iron_loss_in_the_middle() {
    // With no load, 10 ohms and 0.01 siemens divide 8 kV as 1 to 10.
    let (series, middle_shunt) =
        (Impedance { r_ohm: 20.0, x_ohm: 0.0 }, Admittance { g_siemens: 0.01, b_siemens: 0.0 });
    let branch =
        Branch { from: node(0), to: node(1), ratio: 1.25, shift_deg: 150.0, series, middle_shunt, ..Branch::default() };
    let flow = solved(Network { branches: vec![branch], ..buses(2) });
    let solution = flow.solution().unwrap();
    assert_near(solution.v_pu(1), 0.8 / 1.1, 1e-8);
    assert_near(solution.voltages().nth(1).unwrap().angle_deg, -150.0, 1e-6);
    assert_near(solution.loss_kw(), 8000.0 * 8.0 / 110.0, 1e-3);
}

#[test]
fn a_generator_holds_its_voltage_until_its_reactive_limit() {
    // With no real power through 0.1 pu of reactance, q = v (v - 1) / 0.1.
    for (max_kvar, v_pu) in [(None, 1.05), (Some(204.0), 1.02)] {
        let holds_voltage = Some(VoltageHold { v_pu: 1.05, min_kvar: None, max_kvar });
        let generators = vec![Injection { holds_voltage, ..device(1, 0.0, 0.0) }];
        let flow = solved(Network { lines: vec![line(0, 1, 0.0, 10.0)], generators, ..buses(2) });
        assert_near(flow.solution().unwrap().v_pu(1), v_pu, 1e-8);
    }
}

#[test]
fn a_generator_holds_a_bus_that_would_resonate_without_it() {
    // A bank of 20 pu behind 0.1 pu of reactance turns the voltage right round unless the generator absorbs it.
    let steps = vec![ShuntStep { admittance: Admittance { g_siemens: 0.0, b_siemens: 0.2 }, open: false }];
    let shunts = vec![Shunt { name: "bank".into(), bus: "1".into(), across: vec![(1, 0)], steps }];
    let holds_voltage = Some(VoltageHold { v_pu: 1.0, ..VoltageHold::default() });
    let generators = vec![Injection { holds_voltage, ..device(1, 5000.0, 0.0) }];
    let flow = solved(Network { lines: vec![line(0, 1, 0.0, 10.0)], shunts, generators, ..buses(2) });
    // 5 pu = sin(angle) / 0.1, on the stable side.
    assert_near(flow.solution().unwrap().voltages().nth(1).unwrap().angle_deg, 30.0, 1e-5);
}

#[test]
fn an_ideal_switch_carries_current_without_a_drop() {
    let switch = Switch { name: "tie".into(), from: node(0), to: node(1), rating_a: Some(Rating::Stated(1.0)) };
    let mut flow = solved(Network { switches: vec![switch], loads: vec![device(1, 300.0, 400.0)], ..buses(2) });
    assert_near(flow.solution().unwrap().v_pu(1), 1.0, 1e-8);
    assert_near(flow.solution().unwrap().limited_value(0), 50.0 / 3f64.sqrt(), 1e-4);
    flow.set_closed("tie", false).unwrap();
    let solution = flow.solve().unwrap();
    assert!(solution.v_pu(1) == 0.0 && !solution.is_energised(1) && solution.source_kw().abs() < 1e-3);
}

#[test]
fn nonsense_is_an_error_that_names_the_element() {
    type Spoil = fn(&mut Network);
    let faults: [(Spoil, &str); 9] = [
        (|it| it.version = 2, "version"),
        (|it| it.sources.clear(), "no source"),
        (|it| it.buses[1].name = "0".into(), "bus `0`: two have this name"),
        (|it| it.buses[1].base_kv = f64::NAN, "bus `1`: base_kv is NaN"),
        (|it| it.lines[0].to.bus = "9".into(), "line `0-1`: there is no bus `9`"),
        (|it| it.lines[0].to.open = vec![1], "line `0-1`: `open`"),
        (|it| it.lines[0].x_ohm.clear(), "line `0-1`: x_ohm is not 1 by 1"),
        (|it| it.lines[0] = line(0, 1, 0.0, 0.0), "line `0-1`: its impedance is zero"),
        (|it| it.loads[0].across = vec![(2, 0)], "load `1`: a balanced network has one node"),
    ];
    for (spoil, expected) in faults {
        let mut network = Network { lines: vec![line(0, 1, 1.0, 1.0)], loads: vec![device(1, 1.0, 0.0)], ..buses(2) };
        spoil(&mut network);
        let message = PowerFlow::new(network).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    /// Holds the sparse solver, with its core and fringe, against Kirchhoff's law summed plainly.
    #[test]
    fn currents_balance_at_every_bus_of_a_random_mesh(
        spurs in prop::collection::vec((0..1000_usize, 0.1..1.0, 0.1..1.0, prop::option::of(-100.0..200.0)), 2..40),
        ties in prop::collection::vec((0..1000_usize, 0..1000_usize), 0..12),
    ) {
        let mut network = buses(spurs.len() + 1);
        for (bus, &(parent, r_ohm, x_ohm, kw)) in (1..).zip(&spurs) {
            network.lines.push(line(parent % bus, bus, r_ohm, x_ohm));
            network.loads.extend(kw.map(|kw| device(bus, kw, kw / 2.0)));
        }
        for (tie, (from, to)) in ties.into_iter().enumerate() {
            network.lines.push(Line { name: tie.to_string(), ..line(from % spurs.len(), to % spurs.len(), 1.0, 2.0) });
        }
        let flow = solved(network.clone());
        let solution = flow.solution().unwrap();
        let volts: Vec<_> = solution.voltages().map(|node| algebra::polar(node.v_pu * 1e4, node.angle_deg)).collect();
        let (mut leaving_va, mut loss_w) = (vec![algebra::ZERO; volts.len()], 0.0);
        for line in &network.lines {
            let [from, to] = [&line.from, &line.to].map(|end| end.bus.parse::<usize>().unwrap());
            let current = (volts[from] - volts[to]) / Complex::new(line.r_ohm[0][0], line.x_ohm[0][0]);
            leaving_va[from] += volts[from] * current.conj();
            leaving_va[to] -= volts[to] * current.conj();
            loss_w += current.norm_sqr() * line.r_ohm[0][0];
        }
        for load in &network.loads {
            leaving_va[load.bus.parse::<usize>().unwrap()] += Complex::new(load.kw, load.kvar) * 1e3;
        }
        prop_assert!(leaving_va[1..].iter().all(|&va| algebra::magnitude(va) < 0.01));
        prop_assert!((solution.loss_kw() - loss_w / 1e3).abs() < 1e-3);
    }
}

#[test]
fn a_kept_jacobian_takes_fewer_passes_to_the_same_voltages() {
    let mut flow = solved(Network { lines: vec![line(0, 1, 4.0, 0.0), line(1, 2, 6.0, 0.0)], ..buses(3) });
    let load = flow.attach("2", &[(1, 0)], 1.0).unwrap();
    let mut passes_at = |kw: f64| {
        flow.set_kw(load, kw);
        let solution = flow.solve().unwrap();
        assert_near(solution.v_pu(2), (1.0 + (1.0 - kw / 2500.0).sqrt()) / 2.0, 1e-9);
        solution.iterations()
    };
    let passes: Vec<u32> = (0..100).map(|step| passes_at(2000.0 + f64::from(step % 2))).collect();
    assert!(passes[99] * 3 < passes[1], "{passes:?}");
    // However far the load then moves from where the Jacobian was taken, the answer is the high-voltage one.
    for kw in [0.0, 2490.0, -3000.0, 2490.0] {
        (0..60).for_each(|step| _ = passes_at(kw + f64::from(step % 2)));
    }
}

#[test]
fn lines_that_continue_one_another_or_end_in_nothing_have_their_own_currents() {
    // 0 - 1 - 2 - 3 feeds a load, and 1 - 4 - 5 feeds nothing until one is attached at 4.
    let lines = [(0, 1), (2, 1), (2, 3), (1, 4), (4, 5)].map(|(from, to)| line(from, to, 1.0, 0.0)).into();
    let mut flow = solved(Network { lines, loads: vec![device(3, 900.0, 0.0)], ..buses(6) });
    let assert_ohms_law = |flow: &mut PowerFlow| {
        let solution = flow.solve().unwrap();
        let values: Vec<f64> = solution.limited().map(|(_, value)| value).collect();
        for ((from, to), current_a) in [(0, 1), (2, 1), (2, 3), (1, 4), (4, 5)].into_iter().zip(&values) {
            assert_near(*current_a, (solution.v_pu(from) - solution.v_pu(to)).abs() * 1e4 / 3f64.sqrt(), 1e-6);
        }
        values
    };
    assert!(assert_ohms_law(&mut flow)[2] > 50.0);
    let load = flow.attach("4", &[(1, 0)], 1.0).unwrap();
    flow.set_kw(load, 500.0);
    assert!(assert_ohms_law(&mut flow)[3] > 25.0);
}
