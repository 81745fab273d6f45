//! Every folder of `tests/feeders/opendss` against the answers in it.

use std::path::Path;

use gridbit_engine::Time;
use gridbit_powerflow::{ControlMode, Network, Rating, Unit};

use crate::support::{assert_near, assert_voltages, case, case_folders, flow, number, read, read_files, rows};

fn check_snapshot(network: Network, mode: ControlMode, answers: &Path) {
    let (mut flow, rows) = (flow(network, mode), rows(answers));
    let solution = flow.solve().unwrap_or_else(|failure| panic!("{answers:?}: {failure}"));
    let mut voltages = Vec::new();
    for row in &rows {
        let (found, least_tolerance) = match &row[0] {
            "v_pu" => {
                voltages.push([&row[1], &row[2], &row[3], &row[4]]);
                continue;
            }
            "source_kw" => (solution.source_kw(), 1e-3),
            "loss_kw" => (solution.loss_kw(), 1e-3),
            _ => {
                let mut currents = solution.limited().filter(|(limit, _)| limit.unit == Unit::Amperes);
                let named = currents.find(|(limit, _)| limit.asset == row[1] && limit.phase == row[2].parse().ok());
                (named.expect("every conductor has a limit").1, 1e-2)
            }
        };
        assert_near(found, number(&row[3]), least_tolerance + 1e-4 * number(&row[3]).abs(), (answers, row));
    }
    assert_voltages(solution, &voltages, 2e-6, answers);
}

#[test]
fn snapshots_match_opendss() {
    for folder in case_folders() {
        let network = read(&folder.join("feeder.dss"));
        if !(network.regulators.is_empty() && network.capacitor_controls.is_empty()) {
            check_snapshot(network.clone(), ControlMode::Off, &folder.join("fixed.csv"));
        }
        check_snapshot(network, ControlMode::Settle, &folder.join("settled.csv"));
    }
}

#[test]
fn shapes_play_as_in_opendss() {
    let mut played = 0;
    for folder in case_folders().into_iter().filter(|folder| folder.join("hourly.csv").exists()) {
        let mut flow = flow(read(&folder.join("feeder.dss")), ControlMode::Off);
        for row in rows(&folder.join("hourly.csv")) {
            flow.set_time(Time::from_secs_f64(flow.network().shapes_start_s + number(&row[0])));
            assert_near(flow.solve().unwrap().source_kw(), number(&row[1]), 1e-2, (&folder, &row));
            played += 1;
        }
    }
    assert!(played > 0);
}

#[test]
fn timed_controls_act_in_the_same_second_as_in_opendss() {
    let mut played = 0;
    for folder in case_folders().into_iter().filter(|folder| folder.join("timed.csv").exists()) {
        let mut flow = flow(read(&folder.join("feeder.dss")), ControlMode::Timed);
        for row in rows(&folder.join("timed.csv")) {
            flow.set_time(Time::from_secs_f64(number(&row[0])));
            assert_near(flow.solve().unwrap().source_kvar(), number(&row[1]), 0.05, (&folder, &row));
            played += 1;
        }
    }
    assert!(played > 0);
}

#[test]
fn networks_read_back_from_ron_unchanged() {
    for folder in case_folders() {
        let network = read(&folder.join("feeder.dss"));
        assert_eq!(ron::from_str::<Network>(&ron::to_string(&network).unwrap()).unwrap(), network, "{folder:?}");
    }
}

#[test]
fn ratings_say_whether_the_file_gave_them() {
    let network = case("line_codes");
    let rating = |name: &str| network.lines.iter().find(|line| line.name == name).unwrap().rating_a;
    assert_eq!((rating("a"), rating("b")), (Some(Rating::Stated(310.0)), Some(Rating::FormatDefault(400.0))));
    assert_eq!(case("geometry_deri").lines[1].rating_a, Some(Rating::Stated(500.0)));
    assert_eq!(case("no_voltage_bases").transformers[0].rating_kva, Some(Rating::Stated(1500.0)));
}

#[test]
fn coordinates_are_kept() {
    let positions: Vec<_> = case("syntax").buses.iter().map(|bus| bus.position).collect();
    assert_eq!(positions, [Some((0.0, 0.0)), Some((120.5, -40.0)), None]);
}

#[test]
fn a_bus_that_is_switched_out_still_gets_its_own_base() {
    let script = "New Circuit.c basekv=11\nNew Line.a sourcebus a\nNew Transformer.t buses=[a low] kvs=[11 0.4]\n\
        Open Line.a 1\nSet VoltageBases=[11 0.4]\nCalcV";
    assert_eq!(read_files(&[("a.dss", script)]).unwrap().buses[2].base_kv, 0.4);
}

#[test]
fn controls_that_are_turned_off_after_a_solve_leave_their_taps() {
    // 125 V is 6.7 steps of 0.75 V above 120 V, and the band begins 1.5 V lower.
    let script = "New Circuit.c basekv=12.47\nNew Transformer.t buses=[sourcebus a]\n\
        New RegControl.r transformer=t winding=2 vreg=125\nSolve\nSet ControlMode=off";
    let network = read_files(&[("a.dss", script)]).unwrap();
    assert!(network.regulators.is_empty());
    assert_near(network.transformers[0].windings[1].tap * 120.0, 125.0, 1.5, "volts");
}

#[test]
fn what_opendss_would_drop_or_sense_wrongly_is_refused_at_its_line() {
    let feeder = "New Circuit.c basekv=12.47\nNew WireData.w rac=0.2 gmrac=0.01 radius=0.02\n\
        New LineGeometry.g nconds=1 nphases=1 cond=1 wire=w x=0 h=30\nNew Line.a sourcebus a geometry=g\n\
        New Capacitor.k sourcebus.1.2 phases=1 conn=delta\nNew Transformer.t buses=[sourcebus b]\nCalcVoltageBases\n";
    for (lines, expected) in [
        ("Edit LineGeometry.g cond=1 h=40", ["a.dss:8", "ignores an edit of a geometry"]),
        ("Edit Line.a rmatrix=[1]", ["a.dss:4", "only some matrices"]),
        ("Edit Capacitor.k xl=5", ["a.dss:5", "its filter is edited"]),
        ("New CapControl.c line.a 1 k type=voltage", ["a.dss:8", "senses 0 V"]),
        ("New CapControl.c line.a 1 k type=pf on=120", ["a.dss:8", "a power factor"]),
        ("New RegControl.r transformer=t winding=2 bus=b ptphase=2", ["a.dss:8", "only the first node"]),
        (
            "New CapControl.c line.a 1 k type=kvar on=-9e9 off=9e9\nSolve\nSet ControlMode=Off",
            ["a.dss:9", "not settle"],
        ),
    ] {
        let error = read_files(&[("a.dss", &format!("{feeder}{lines}"))]).unwrap_err().to_string();
        assert!(expected.iter().all(|part| error.contains(part)), "{lines}: {error}");
    }
}

#[test]
fn only_solves_that_follow_a_change_count_towards_the_limit() {
    let feeder = "New Circuit.c basekv=12.47\nNew Transformer.t buses=[sourcebus a]\n\
        New RegControl.r transformer=t winding=2\n";
    let repeated = |lines: &str| read_files(&[("a.dss", &format!("{feeder}{}", lines.repeat(10_000)))]);
    assert!(repeated("Solve\n").is_ok());
    assert!(repeated("Solve LoadMult=1\n").unwrap_err().to_string().contains("power flows that this script solves"));
}
