//! pandapower networks phase by phase, with their time series, and with buses that go by name.

use std::fs;
use std::path::{Path, PathBuf};

use gridbit_engine::Time;
use gridbit_formats::feeder::{self, Options, Phases, Read};
use gridbit_powerflow::{Network, PowerFlow};
use serde_json::{Value, json};

use crate::support::{Ended, gridbit};

fn case(name: &str) -> PathBuf {
    Path::new("tests/feeders/pandapower").join(name).join("feeder.json")
}

fn read(path: &Path, phases: Phases, step_s: Option<u64>) -> Result<Read, feeder::Error> {
    feeder::read_with(path, Options::new(phases, step_s.map(Time::from_secs)).unwrap())
}

fn flow(network: Network) -> PowerFlow {
    let mut flow = PowerFlow::new(network).unwrap();
    flow.set_tolerance_pu(1e-9);
    flow
}

fn answers(name: &str, file: &str) -> Vec<Vec<String>> {
    let table = fs::read_to_string(case(name).with_file_name(file)).unwrap();
    table.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
}

fn number(text: &str) -> f64 {
    text.parse().unwrap()
}

#[test]
fn each_phase_has_the_answer_of_runpp_3ph() {
    let read = read(&case("three_phases"), Phases::Three, None).unwrap();
    assert_eq!(read.warnings, [""; 0]);
    let mut flow = flow(read.network);
    let solution = flow.solve().unwrap();
    for row in answers("three_phases", "phases.csv") {
        let (name, phase, expected) = (&*row[1], number(&row[2]) as u16, number(&row[3]));
        if row[0] == "v_pu" {
            let found = solution.voltages().find(|it| it.bus == name && it.node == phase).unwrap();
            let (sine, cosine) = (found.angle_deg - number(&row[4])).to_radians().sin_cos();
            assert!((found.v_pu * cosine - expected).hypot(found.v_pu * sine) < 1e-6, "{found:?} is not {row:?}");
        } else {
            let (_, found) = solution.limited().find(|(it, _)| it.asset == name && it.phase == Some(phase)).unwrap();
            assert!((found - expected).abs() < 0.02, "{found} is not {row:?}");
        }
    }
}

#[test]
fn balanced_loads_give_each_phase_the_answer_of_runpp_whatever_is_assumed() {
    for name in ["lines_and_switches", "tap_changers", "tables_of_steps", "generators", "equivalents"] {
        let read = read(&case(name), Phases::Three, None).unwrap();
        assert!(read.warnings.iter().any(|it| it.contains("r0_ohm_per_km = 4 x r_ohm_per_km")), "{name}");
        assert!(read.warnings.iter().any(|it| it.contains("vector_group = Dyn")), "{name}");
        let mut flow = flow(read.network);
        let solution = flow.solve().unwrap();
        for row in answers(name, "settled.csv").iter().filter(|row| row[0] == "v_pu") {
            for found in solution.voltages().filter(|it| it.bus == row[1]) {
                assert!((found.v_pu - number(&row[3])).abs() < 1e-6, "{name}: {found:?} is not {row:?}");
            }
        }
    }
}

#[test]
fn time_series_have_the_answers_of_run_timeseries() {
    for (name, step_s, given_s) in [("time_series", 900, Some(900)), ("dated_series", 1800, None)] {
        let read = read(&case(name), Phases::AsInFile, given_s).unwrap();
        assert!(!read.warnings.iter().any(|it| it.contains("series")), "{:?}", read.warnings);
        let mut flow = flow(read.network);
        for (row, expected) in (0..).zip(answers(name, "series.csv")) {
            flow.set_time(Time::from_secs(row * step_s + step_s - 1));
            let solution = flow.solve().unwrap();
            let v_pu = solution.voltages().find(|it| it.bus == "2").unwrap().v_pu;
            assert!((solution.source_kw() - number(&expected[0])).abs() < 0.02, "{name}, row {row}");
            assert!((v_pu - number(&expected[1])).abs() < 1e-6, "{name}, row {row}");
        }
    }
}

#[test]
fn no_time_series_is_dropped_in_silence() {
    let folder = tempfile::tempdir().unwrap();
    let said = |from: &str, to: &str, step_s| {
        let path = folder.path().join("feeder.json");
        fs::write(&path, fs::read_to_string(case("time_series")).unwrap().replace(from, to)).unwrap();
        read(&path, Phases::AsInFile, step_s).map(|read| read.warnings.join("\n")).map_err(|error| error.cause)
    };
    assert!(said("DFData", "DFData", None).unwrap().contains("set `feeder.shape_step`"));
    assert!(
        said(r#"\"vm_pu\\\""#, r#"\"va_degree\\\""#, Some(900)).unwrap().contains("`ext_grid.va_degree` is ignored")
    );
    assert!(said("ConstControl", "MyConstControl", Some(900)).unwrap().contains("the controller is ignored"));
    assert!(said("[2.5,0.4,", "[null,0.4,", Some(900)).unwrap_err().contains("has a gap"));
    assert!(said("DFData", "Database", Some(900)).unwrap_err().contains("not a `DFData`"));
}

#[test]
fn a_conversion_keeps_the_phases_the_series_and_the_names() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("feeder.ron");
    for name in ["three_phases", "time_series"] {
        let input = case(name);
        let paths = [&input, &out].map(|path| path.to_str().unwrap());
        let ended = gridbit(".", &["convert", paths[0], paths[1], "--phases", "three", "--shape-step", "15min"]);
        assert_eq!(ended.status, 0, "{}", ended.stderr);
        assert!(feeder::read(&out).unwrap() == read(&input, Phases::Three, Some(900)).unwrap().network, "{name}");
    }
}

#[test]
fn what_has_no_phases_to_solve_is_refused() {
    let three_windings = case("three_windings");
    for (feeder, words) in [
        ("tests/feeders/matpower/ohms_and_kilowatts/feeder.m", "leave `phases` out"),
        (three_windings.to_str().unwrap(), "three windings"),
        ("BaranWu33", "built in"),
    ] {
        let Ended { status, stderr, .. } = gridbit(".", &["flow", feeder, "--phases", "three"]);
        assert!(status == 2 && stderr.contains(words), "{stderr}");
    }
}

#[test]
fn its_other_files_are_told_by_content_or_ending() {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes, loader) in [
        ("net.json", &b"\x80\x02}q\x00(X\x03"[..], "from_pickle"),
        ("net", b"(dp0\nVbus\n", "from_pickle"),
        ("net.P", b"damaged", "from_pickle"),
        ("net.dss", b"SQLite format 3\0\x10\0", "from_sqlite"),
        ("net.xlsx", b"PK\x03\x04\x14\0", "from_excel"),
    ] {
        fs::write(folder.path().join(name), bytes).unwrap();
        let remedy = feeder::read(&folder.path().join(name)).unwrap_err().remedy;
        assert!(remedy.contains(loader) && remedy.contains("to_json"), "{name}: {remedy}");
    }
}

/// Runs an hour on a 400 V source and a cable of 0.1 ohm and 20 A to an idle three-phase load at bus 5, `Mill no. 1`.
fn run(settings: &str, users: &str) -> (Ended, Value) {
    let table = |columns: Value, index: Value, data: Value| json!({"columns": columns, "index": index, "data": data});
    let line = "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km max_i_ka in_service";
    let buses = json!([["Twin", 0.4, true], ["Mill no. 1", 0.4, true], ["Twin", 0.4, true]]);
    let net = json!({
        "bus": table(json!(["name", "vn_kv", "in_service"]), json!([0, 5, 6]), buses),
        "ext_grid": table(json!(["bus", "vm_pu", "va_degree", "in_service"]), json!([0]), json!([[0, 1, 0, true]])),
        "line": table(line.split(' ').collect(), json!([0]), json!([[0, 5, 1, 0.1, 0, 0, 0.02, true]])),
        "load": table(json!(["bus", "p_mw", "q_mvar", "in_service"]), json!([0]), json!([[5, 0, 0, true]])),
    });
    let scenario = format!(
        r#"Scenario(version: 1, tick: "1h", duration: "1h", supplier: (capacity_kw: 99, code: Uncontrolled),
            feeder: File(path: "net.json", {settings}), users: [{users}])"#
    );
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("net.json"), net.to_string()).unwrap();
    fs::write(folder.path().join("s.ron"), scenario).unwrap();
    let ended = gridbit(folder.path(), &["run", "s.ron", "--json"]);
    let result = serde_json::from_str(&ended.stdout).unwrap_or_default();
    (ended, result)
}

fn cars(count: usize) -> String {
    format!(
        r#"EvCharger(count: {count}, at: EveryLoad, max_kw: 3.7, phases: 1, arrival: "0h", departure: "1h", energy_kwh: 9)"#
    )
}

#[test]
fn single_phase_cars_take_the_phases_in_turn_and_each_phase_has_the_band() {
    // A phase at v volts behind r ohms draws 3700 / v amperes, where v (230.94 - v) = 3700 r.
    let volts = |r_ohm: f64| (230.94 + (230.94_f64.powi(2) - 4.0 * 3700.0 * r_ohm).sqrt()) / 2.0;
    // One car's current returns in the neutral, so it sees twice the resistance: 0.986 pu against 0.993.
    for (count, r_ohm, status) in [(1, 0.2, 1), (3, 0.1, 0)] {
        let (ended, _) = run("phases: Three, min_v_pu: 0.99", &cars(count));
        assert_eq!(ended.status, status, "{}{}", ended.stdout, ended.stderr);
        let loading = run("phases: Three", &cars(count)).1["peak_loading"].as_f64().unwrap();
        assert!((loading - 3700.0 / volts(r_ohm) / 20.0).abs() < 1e-4, "{count}: {loading}");
    }
    let (ended, result) = run("min_v_pu: 0.99", &cars(1));
    assert!(ended.status == 0 && result["warnings"].to_string().contains("`phases: Three`"), "{}", ended.stdout);
}

#[test]
fn a_bus_goes_by_its_name_unless_that_is_shared() {
    let with = |bus: &str, limit: &str| {
        run(
            &format!(r#"min_v_pu: 0.999, metered: ["bus.{limit}"]"#),
            &format!(r#"BaseLoad(load_kw: 9, at: Bus("{bus}"))"#),
        )
    };
    let (_, by_index) = with("5", "5");
    for (bus, limit) in [("Mill no. 1", "Mill no. 1"), ("mill NO. 1", "mill no. 1.1.low")] {
        let (ended, by_name) = with(bus, limit);
        assert!(ended.status == 1 && ended.stdout.contains("bus.5.1.low"), "{}{}", ended.stdout, ended.stderr);
        assert_eq!(by_name["peak_loading"].as_f64().unwrap(), by_index["peak_loading"]);
    }
    for (ended, _) in [with("Twin", "5"), with("5", "Twin.1")] {
        assert!(ended.status == 2 && ended.stderr.contains("2 buses are called `Twin`"), "{}", ended.stderr);
    }
}
