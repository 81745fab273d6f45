//! Where users connect on four-wire, three-wire and split-phase feeders, and what could hide an overload there.
//!
//! Each synthetic feeder runs from a stiff supply at `lv` by `near` to `far`. The expected currents and voltages come
//! from a backward-forward sweep that shares nothing with the power flow.

use std::f64::consts::TAU;
use std::fs;

use gridbit::{Scenario, Summary};
use gridbit_models::feeder::Across;
use gridbit_powerflow::Complex;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

/// The nodes across which each phase of a user is connected.
type Pairs = &'static [(usize, usize)];
const WYE: Pairs = &[(1, 4), (2, 4), (3, 4)];
const DELTA: Pairs = &[(1, 2), (2, 3), (3, 1)];
const LEGS: Pairs = &[(1, 2)];

#[derive(Clone, Copy, Debug, PartialEq)]
enum System {
    FourWire,
    ThreeWire,
    SplitPhase,
}

impl System {
    /// It has the idle loads `home`, on one phase at `near`, and `shop`, on all phases at `far`.
    fn feeder(self, (r_ohm, x_ohm): (f64, f64)) -> String {
        let stiff = "r1=1e-7 x1=0 r0=1e-7 x0=0";
        let earth = "New Reactor.earth phases=1 bus1=lv.4 bus2=lv.0 r=1e-6 x=0";
        let (supply, nodes, count, home, shop, bases) = match self {
            Self::FourWire => (
                format!("basekv=0.4 bus1=lv {stiff}\n{earth}"),
                "1.2.3.4",
                4,
                "2.4 kv=0.23",
                "1.2.3 conn=delta kv=0.4",
                "0.4",
            ),
            Self::ThreeWire => (
                format!(
                    "basekv=11 bus1=mv {stiff}
                    New Transformer.t buses=[mv lv] conns=[delta delta] kvs=[11 0.23] kvas=[900 900] xhl=1e-3 %rs=[0 0]"
                ),
                "1.2.3",
                3,
                "2.3 kv=0.23",
                "1.2.3 conn=delta kv=0.23",
                "11 0.23",
            ),
            Self::SplitPhase => (
                format!(
                    "basekv=12.470766 bus1=mv {stiff}\n{earth}
                    New Transformer.t phases=1 windings=3 buses=[mv.1 lv.1.4 lv.4.2] kvs=[7.2 0.12 0.12]
                    ~ kvas=[900 900 900] xhl=1e-3 xht=1e-3 xlt=1e-3 %rs=[0 0 0]"
                ),
                "1.2.4",
                3,
                "2.4 kv=0.12",
                "1.2.4 phases=2 kv=0.208",
                "12.470766 0.207846",
            ),
        };
        let wires = format!("phases={count} r1={r_ohm} r0={r_ohm} x1={x_ohm} x0={x_ohm} c1=0 c0=0 normamps=400");
        format!(
            "New Circuit.c {supply}
            New Line.near bus1=lv.{nodes} bus2=near.{nodes} {wires}
            New Line.far bus1=near.{nodes} bus2=far.{nodes} {wires}
            New Load.home phases=1 bus1=near.{home} kw=0 kvar=0
            New Load.shop bus1=far.{shop} kw=0 kvar=0
            Set VoltageBases=[{bases}]
            CalcVoltageBases\n"
        )
    }

    /// The supply's voltage at each node, the voltages that the band applies to, and their base.
    fn voltages(self) -> ([Complex; 5], Pairs, f64) {
        let turned = |v: f64, turns: f64| Complex::new(v * (TAU * turns).cos(), v * (TAU * turns).sin());
        let wye = |line_v: f64| [0.0, 1.0, 1.0, 1.0, 0.0].map(|on| on * line_v / 3_f64.sqrt());
        let three = |line_v| std::array::from_fn(|node| turned(wye(line_v)[node], -(node as f64) / 3.0));
        match self {
            Self::FourWire => (three(400.0), WYE, wye(400.0)[1]),
            Self::ThreeWire => (three(230.0), DELTA, 230.0),
            Self::SplitPhase => ([0.0, 120.0, -120.0, 0.0, 0.0].map(Complex::from), &[(1, 4), (2, 4)], 120.0),
        }
    }

    /// The manual's table, for user number `turn` among those that have a choice of phases.
    fn connection(self, spot: Spot, is_charger: bool, turn: usize) -> Pairs {
        match (self, spot, is_charger) {
            (Self::SplitPhase, Spot::PhaseTwo, false) | (Self::FourWire, Spot::PhaseTwo | Spot::Home, _) => &[(2, 4)],
            (Self::SplitPhase, ..) => LEGS,
            (Self::ThreeWire, Spot::PhaseTwo | Spot::Home, _) => &[(2, 3)],
            (Self::FourWire, _, true) => &WYE[turn % 3..=turn % 3],
            (Self::ThreeWire, _, true) => &DELTA[turn % 3..=turn % 3],
            (Self::FourWire, Spot::Bus(0 | 1), false) => WYE,
            _ => DELTA,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Spot {
    /// So many lines from `lv`.
    Bus(usize),
    PhaseTwo,
    Home,
    Shop,
}

/// The current in each conductor of both lines, and the lowest voltage, for `loads` of so many lines from `lv`.
fn sweep(system: System, z_ohm: Complex, loads: &[(usize, Pairs, f64)]) -> ([[Complex; 5]; 2], f64) {
    let (supply_v, measured, base_v) = system.voltages();
    let (mut volts, mut lines_a) = ([supply_v; 3], [[Complex::default(); 5]; 2]);
    for _ in 0..100 {
        lines_a = Default::default();
        for &(bus, pairs, load_kw) in loads {
            for &(a, b) in pairs {
                let current_a = (1e3 * load_kw / pairs.len() as f64 / (volts[bus][a] - volts[bus][b])).conj();
                for line_a in &mut lines_a[..bus] {
                    line_a[a] += current_a;
                    line_a[b] -= current_a;
                }
            }
        }
        for bus in 1..3 {
            volts[bus] = std::array::from_fn(|node| volts[bus - 1][node] - z_ohm * lines_a[bus - 1][node]);
        }
    }
    let v_pus = volts.iter().flat_map(|bus| measured.iter().map(|&(a, b)| size(bus[a] - bus[b]) / base_v));
    (lines_a, v_pus.fold(f64::MAX, f64::min))
}

fn size(phasor: Complex) -> f64 {
    phasor.norm_sqr().sqrt()
}

fn try_run(feeder: &str, users: &str, changes: &[(&str, &str)]) -> Result<Summary, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("feeder.dss"), feeder).unwrap();
    let text = format!(
        r#"Scenario(version: 1, tick: "5s", duration: "2min", supplier: (code: Uncontrolled),
            feeder: File(path: "feeder.dss"), users: [{users}])"#
    );
    let scenario = Scenario::from_text(folder.path().join("case.ron"), &text);
    let scenario = changes.iter().fold(scenario, |scenario, (path, value)| scenario.set(path, value).unwrap());
    scenario.run().map_err(|error| error.to_string())
}

fn run(feeder: &str, users: &str, changes: &[(&str, &str)]) -> Summary {
    try_run(feeder, users, changes).unwrap()
}

fn chargers(count: usize, at: &str, max_kw: f64) -> String {
    format!(r#"EvCharger(count: {count}, at: {at}, max_kw: {max_kw}, arrival: "0s", energy_kwh: 30)"#)
}

fn flexible(count: usize, at: &str, load_kw: f64) -> String {
    format!("Flexible(count: {count}, at: {at}, utility: Quadratic(demand_kw: {load_kw}), max_kw: {load_kw})")
}

const PLACEMENTS: [(&str, &[Spot]); 8] = [
    (r#"Bus("near")"#, &[Spot::Bus(1)]),
    (r#"Bus("far")"#, &[Spot::Bus(2)]),
    (r#"Buses(["far", "near"])"#, &[Spot::Bus(2), Spot::Bus(1)]),
    (r#"Phase(bus: "far", phase: 2)"#, &[Spot::PhaseTwo]),
    (r#"Load("home")"#, &[Spot::Home]),
    (r#"Load("shop")"#, &[Spot::Shop]),
    ("EveryLoad", &[Spot::Home, Spot::Shop]),
    ("EveryBus", &[Spot::Bus(0), Spot::Bus(1), Spot::Bus(2)]),
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn users_placed_in_any_way_give_the_currents_and_voltages_of_a_sweep(
        system in select(&[System::FourWire, System::ThreeWire, System::SplitPhase][..]),
        (at, spots) in select(&PLACEMENTS[..]),
        (kind, count, load_kw) in (0..3, 1..4_usize, 2.0..7.0),
        (r_ohm, x_ohm) in (0.005..0.02, 0.0..0.01),
    ) {
        // The four-wire feeder's `lv` is its source.
        let spots = if at == "EveryBus" && system == System::FourWire { &spots[1..] } else { spots };
        let users = if at.starts_with("Every") { count * spots.len() } else { count };
        let mut turn = 0;
        let place = |&spot: &Spot| {
            let pairs = system.connection(spot, kind == 0, turn);
            turn += usize::from(matches!(spot, Spot::Bus(_) | Spot::Shop));
            (match spot { Spot::Bus(bus) => bus, Spot::Home => 1, _ => 2 }, pairs, load_kw)
        };
        let loads: Vec<_> = spots.iter().cycle().take(users).map(place).collect();
        let (lines_a, lowest_pu) = sweep(system, Complex::new(r_ohm, x_ohm), &loads);

        let group = match kind {
            0 => chargers(count, at, load_kw),
            1 => flexible(count, at, load_kw),
            _ => format!("BaseLoad(count: {count}, at: {at}, load_kw: {load_kw})"),
        };
        let summary = run(&system.feeder((r_ohm, x_ohm)), &group, &[]);
        for (line, line_a) in ["near", "far"].into_iter().zip(lines_a) {
            for (node, expected_a) in line_a.into_iter().map(size).enumerate() {
                let limit = summary.limits.iter().find(|limit| limit.name == format!("line.{line}.{node}"));
                let found_a = limit.map_or(0.0, |limit| limit.ac.as_ref().unwrap().value);
                prop_assert!((found_a - expected_a).abs() < 0.02, "{line}.{node}: {found_a} A, not {expected_a} A");
            }
        }
        prop_assert!((summary.voltage_range_pu.unwrap().0 - lowest_pu).abs() < 1e-4, "{summary}, not {lowest_pu}");
        let across = if system == System::ThreeWire { Across::PhaseToPhase } else { Across::PhaseToNeutral };
        prop_assert_eq!(summary.voltage_range_across.unwrap().0, across);
    }
}

#[test]
fn a_floating_star_point_is_no_earth() {
    let feeder = "New Circuit.c basekv=11 bus1=mv
        New Transformer.t buses=[mv lv.1.2.3.4] conns=[delta wye] kvs=[11 0.23] kvas=[100 100] xhl=4
        New Line.l bus1=lv bus2=house r1=0.1 x1=0.02 r0=0.3 x0=0.1 c1=0 c0=0 normamps=100
        Set VoltageBases=[11 0.23]
        CalcVoltageBases";
    let summary = run(feeder, &chargers(1, r#"Bus("house")"#, 7.0), &[]);
    assert_eq!(summary.voltage_range_across.unwrap().0, Across::PhaseToPhase);
    // Two wires and two coils have 0.2042 ohm, so that V (230 - V) / 0.2042 = 7000 gives 223.6 V.
    assert!((summary.voltage_range_pu.unwrap().0 - 223.6 / 230.0).abs() < 5e-4, "{summary}");
}

#[test]
fn codes_fill_the_band_between_phase_and_neutral_with_no_limit_at_the_source() {
    // 0.1 ohm out and 0.1 ohm back.
    let phase_v = 400.0 / 3_f64.sqrt();
    let most_kw = 0.95 * phase_v * (0.05 * phase_v) / 0.2 / 1e3;
    for code in ["Adaptive(epsilon_kw: 0.05)", "Tracking()", "Planner"] {
        let changes = [("supplier.code", code), ("feeder.min_v_pu", "0.95"), ("duration", "2h")];
        let summary = run(&System::FourWire.feeder((0.1, 0.0)), &flexible(1, r#"Load("home")"#, 20.0), &changes);
        summary.assert_no_overload();
        assert!(summary.last.load_kw > 0.9 * most_kw, "{summary}");
        assert!(summary.to_string().contains("pu phase to neutral against a limit of 0.95 pu"), "{summary}");
    }
}

const TREE: &str = r#"Tree(source: "s", branches: [(from: "s", to: "near", limit_kw: 10)])"#;

#[test]
fn every_code_runs_with_no_limit_at_the_source() {
    let codes = "Uncontrolled Planner LeastLaxity Tracking() TimeInvariant(epsilon_kw:1) TimeVarying() \
        Aimd() Ripple() RealValued()";
    for (code, feeder) in codes.split(' ').flat_map(|code| [(code, TREE), (code, r#"File(path: "feeder.dss")"#)]) {
        let changes = [("supplier.code", code), ("feeder", feeder), ("meter", "(gain_error: 0.02)")];
        let summary = run(&System::FourWire.feeder((0.01, 0.0)), &flexible(1, r#"Bus("near")"#, 5.0), &changes);
        let text = summary.to_string();
        assert!(summary.steered_energy_kwh > 0.0 && !text.contains("NaN") && !text.contains("inf"), "{text}");
        assert!(summary.limits.iter().all(|limit| !matches!(&*limit.name, "s" | "source")), "{text}");
    }
}

#[test]
fn the_source_needs_a_limit_where_nothing_else_has_one_or_something_acts_on_it() {
    for change in
        [("feeder", "BaranWu33()"), ("events", r#"[Capacity(at: "1min", kw: 5)]"#), ("supplier.transformer", "()")]
    {
        let error = try_run(&System::FourWire.feeder((0.01, 0.0)), "", &[change]).unwrap_err();
        assert!(error.contains("missing field `capacity_kw`"), "{error}");
    }
}

#[test]
fn what_could_hide_an_overload_is_warned_of_once() {
    let (four_wire, three_wire) = (System::FourWire.feeder((0.01, 0.0)), System::ThreeWire.feeder((0.01, 0.0)));
    let with = |more: &str| format!("{four_wire}{more}");
    let home = |load_kw: f64| format!(r#"BaseLoad(at: Load("home"), load_kw: {load_kw})"#);
    let far = r#"BaseLoad(at: Bus("far"), load_kw: 3)"#.to_owned();
    let fuse = with("New Fuse.f monitoredobj=line.near ratedcurrent=63");
    let relay = with(
        "New TCC_Curve.amperes npts=2 c_array=[50 500] t_array=[100 1]
        New Relay.r monitoredobj=vsource.source groundcurve=amperes",
    );
    // 855 kVA at 0.92 pu is 103.3 % of the rated current.
    let sagging = three_wire.replace("bus1=mv", "pu=0.92 bus1=mv");
    let opening = [("events", r#"[Open(at: "1min", line: "far")]"#)];
    let balanced = [("feeder", r#"BaranWu33(ratings_a: {"*": 400})"#)];
    for (feeder, users, changes, words) in [
        (&fuse, home(20.0), &[][..], "fuse `f`"),
        (&relay, home(20.0), &[], "of ground current against a pick-up of 50 A"),
        (&sagging, r#"BaseLoad(at: Bus("lv"), load_kw: 855)"#.to_owned(), &[], "103.3 %"),
        (
            &three_wire,
            [chargers(2, r#"Bus("mv")"#, 7.0), chargers(3, "Source", 7.0)].join(","),
            &[],
            "5 users, first at the 11 kV",
        ),
        (&four_wire, "BaseLoad(load_kw: 1)".to_owned(), &[], "at the source"),
        (&four_wire, "BaseLoad(load_kw: 1)".to_owned(), &[("feeder", TREE)], "no limit carries"),
        (&four_wire, String::new(), &[("feeder", TREE), ("base_load_kw", "1000")], "no limit carries this load"),
        (&with("Open Line.far 1"), far.clone(), &[], "dead node"),
        (&four_wire, far, &opening, "dead node"),
        (&System::FourWire.feeder((0.1, 0.0)), home(30.0), &[], "`min_v_pu`"),
    ] {
        let warnings = run(feeder, &users, changes).warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{words}: {warnings:?}");
    }
    assert_eq!(run(&fuse, &home(14.0), &[]).warnings, [""; 0]);
    assert!(run("", &chargers(1, r#"Bus("2")"#, 7.0), &balanced).warnings.concat().contains("single-phase"));
}
