//! `flow` and `convert`, and the MATPOWER and pandapower readers against their own tools' answers.

use std::fs;
use std::path::{Path, PathBuf};

use gridbit_engine::Time;
use gridbit_formats::feeder;
use gridbit_powerflow::{Network, PowerFlow, Rating};
use serde_json::Value;

use crate::support::{Ended, gridbit};

/// The feeder in each folder of `tests/feeders/matpower` and `tests/feeders/pandapower`.
pub(crate) fn cases() -> Vec<PathBuf> {
    let in_each = |format: &str, name: &'static str| {
        let entries = fs::read_dir(Path::new("tests/feeders").join(format)).unwrap().map(|entry| entry.unwrap().path());
        entries.filter(|path| path.is_dir()).map(move |folder| folder.join(name))
    };
    let mut cases: Vec<_> = in_each("matpower", "feeder.m").chain(in_each("pandapower", "feeder.json")).collect();
    assert!(!cases.is_empty());
    cases.sort();
    cases
}

fn read(case: &str) -> Network {
    feeder::read(&Path::new("tests/feeders").join(case)).unwrap()
}

fn flow(feeder: &Path, option: &str) -> String {
    let Ended { status, stdout, stderr } = gridbit(".", &["flow", feeder.to_str().unwrap(), option]);
    assert_eq!(status, 0, "{stderr}");
    stdout
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn rows(table: &str) -> Vec<Vec<&str>> {
    table.lines().skip(1).map(|line| line.split(',').collect()).collect()
}

fn number(text: &str) -> f64 {
    text.parse().unwrap()
}

/// Checks `flow --csv` against rows of bus, phase, magnitude and angle: the same nodes in order, and near phasors.
fn assert_voltages(feeder: &Path, expected: &[Vec<&str>], tolerance_pu: f64) {
    let table = flow(feeder, "--csv");
    assert!(table.starts_with("bus,phase,v_pu,angle_deg\n"));
    assert_eq!(rows(&table).len(), expected.len(), "{feeder:?}");
    for (ours, theirs) in rows(&table).iter().zip(expected) {
        let (sine, cosine) = (number(ours[3]) - number(theirs[3])).to_radians().sin_cos();
        let apart_pu = (number(ours[2]) * cosine - number(theirs[2])).hypot(number(ours[2]) * sine);
        assert!(ours[..2] == theirs[..2] && apart_pu <= tolerance_pu, "{feeder:?}: {ours:?} is not {theirs:?}");
    }
}

fn assert_converts_unchanged(feeder: &Path) {
    let folder = tempfile::tempdir().unwrap();
    let converted = folder.path().join("feeder.ron");
    let ended = gridbit(".", &["convert", feeder.to_str().unwrap(), converted.to_str().unwrap()]);
    assert_eq!(ended.status, 0, "{}", ended.stderr);
    assert!(feeder::read(&converted).unwrap() == feeder::read(feeder).unwrap(), "{feeder:?}");
    assert_eq!(flow(&converted, "--csv"), flow(feeder, "--csv"));
}

#[test]
fn each_case_has_its_own_tools_answer() {
    for case in cases() {
        let answers = fs::read_to_string(case.with_file_name("settled.csv")).unwrap();
        let (voltages, others): (Vec<_>, Vec<_>) = rows(&answers).into_iter().partition(|row| row[0] == "v_pu");
        assert_voltages(&case, &voltages.iter().map(|row| row[1..].to_vec()).collect::<Vec<_>>(), 1e-6);
        let mut flow = PowerFlow::new(feeder::read(&case).unwrap()).unwrap();
        flow.set_tolerance_pu(1e-8);
        let solution = flow.solve().unwrap();
        for row in others {
            let found = match row[0] {
                "source_kw" => solution.source_kw(),
                "loss_kw" => solution.loss_kw(),
                _ => {
                    let (limit, value) = solution.limited().find(|(limit, _)| limit.asset == row[1]).unwrap();
                    // A line between voltage levels is rated in kVA.
                    if limit.unit != gridbit_powerflow::Unit::Amperes {
                        continue;
                    }
                    value
                }
            };
            assert!((found - number(row[3])).abs() < 0.02, "{case:?}: {found} is not {row:?}");
        }
    }
}

#[test]
fn each_case_converts_unchanged() {
    cases().iter().for_each(|case| assert_converts_unchanged(case));
}

#[test]
#[ignore = "needs ../shared"]
fn public_feeders_have_their_own_tools_answers() {
    let matpower = ["case33bw", "case69", "case141"].map(|name| format!("matpower/{name}.m"));
    let pandapower = ["cigre_lv", "mv_oberrhein", "1-LV-semiurb4--0-sw"].map(|name| format!("pandapower/{name}.json"));
    for feeder in matpower.iter().chain(&pandapower).map(|name| Path::new("../shared/feeders").join(name)) {
        let beside = |ending| fs::read_to_string(feeder.with_extension(ending)).unwrap();
        assert_voltages(&feeder, &rows(&beside("voltages.csv")), 1e-4);
        let (ours, theirs) = (json(&flow(&feeder, "--json")), json(&beside("reference.json")));
        for key in ["source_kw", "loss_kw", "min_v_pu"] {
            let ratio = ours[key].as_f64().unwrap() / theirs[key].as_f64().unwrap();
            assert!((ratio - 1.0).abs() < 1e-3, "{feeder:?}: {key} is {ratio} of the reference");
        }
        assert_converts_unchanged(&feeder);
    }
    let case33bw = fs::read_to_string("../shared/feeders/matpower/case33bw.voltages.csv").unwrap();
    assert_voltages("BaranWu33".as_ref(), &rows(&case33bw), 1e-6);
}

#[test]
#[ignore = "needs ../shared"]
fn public_opendss_feeders_convert_unchanged() {
    let entries =
        ["ieee13/IEEE13Nodeckt", "ieee34/ieee34Mod1", "ieee123/IEEE123Master", "ieee8500/Master", "european_lv/Master"];
    entries
        .iter()
        .for_each(|entry| assert_converts_unchanged(format!("../shared/feeders/opendss/{entry}.dss").as_ref()));
}

#[test]
fn ratings_and_coordinates_are_kept() {
    let stated = |rating: Option<Rating>| rating.map(|rating| rating.value().round());
    let matpower = read("matpower/ohms_and_kilowatts/feeder.m");
    let ratings: Vec<_> = matpower.branches.iter().map(|branch| stated(branch.rating_kva)).collect();
    assert_eq!(ratings[..3], [Some(4000.0), Some(2000.0), None]);
    let cables = read("pandapower/lines_and_switches/feeder.json");
    // Two cables of 300 A, derated to 0.8.
    assert_eq!((stated(cables.lines[1].rating_a), stated(cables.switches[0].rating_a)), (Some(480.0), Some(400.0)));
    assert_eq!(cables.buses[0].position, Some((3.0, 4.0)));
    // Two units of 25 MVA, derated to 0.9.
    assert_eq!(stated(read("pandapower/tap_changers/feeder.json").branches[11].rating_kva), Some(45_000.0));
}

#[test]
fn simbench_profiles_play() {
    let mut flow = PowerFlow::new(read("pandapower/profiles/feeder.json")).unwrap();
    // A load of 1800 kW and 1000 kW of solar plant, each times its profile.
    for (time_s, expected_kw) in [(0, 360.0), (899, 360.0), (900, 650.0), (1800, 1050.0), (2700, 360.0)] {
        flow.set_time(Time::from_secs(time_s));
        let solution = flow.solve().unwrap();
        assert!((solution.source_kw() - solution.loss_kw() - expected_kw).abs() < 0.01, "at {time_s} s");
    }
}

/// A source, a farm behind 10 ohms that can take at most 2500 kW, and a bus that nothing feeds.
fn in_folder_with_spur(kw: f64, arguments: &[&str]) -> (Ended, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let spur = format!(
        r#"Network(version: 1, balanced: true,
        buses: [(name: "grid", base_kv: 10), (name: "=farm, east", base_kv: 10), (name: "island", base_kv: 10)],
        sources: [(name: "grid", at: (bus: "grid", nodes: [1]), kv: 10, angles_deg: [0])],
        lines: [(name: "spur", from: (bus: "grid", nodes: [1]), to: (bus: "=farm, east", nodes: [1]),
                 r_ohm: [[10]], x_ohm: [[0]], rating_a: Stated(50))],
        loads: [(name: "pump", bus: "=farm, east", across: [(1, 0)], kv: 10, kw: {kw})])"#
    );
    fs::write(folder.path().join("spur.ron"), spur).unwrap();
    fs::write(folder.path().join("lines.txt"), "kept").unwrap();
    (gridbit(folder.path(), arguments), folder)
}

#[test]
fn flow_names_overloads_and_dead_buses() {
    let run = |arguments| in_folder_with_spur(900.0, arguments).0;
    let text = run(&["flow", "spur.ron"]).stdout;
    assert!(text.contains("line spur: 57.7 of 50.0 A") && text.contains("dead: island"), "{text}");
    let report = json(&run(&["flow", "spur.ron", "--json", "--controls", "off"]).stdout);
    assert!((report["min_v_pu"].as_f64().unwrap() - 0.9).abs() < 1e-6 && report["dead_buses"][0] == "island");
    let table = run(&["flow", "spur.ron", "--csv"]);
    assert!(table.stdout.contains("\n\"'=farm, east\",1,0.9000000"), "{}", table.stdout);
    assert!(table.stdout.ends_with("island,1,0.00000000,0.000000\n") && table.stderr.contains("dead: island"));
}

#[test]
fn a_flow_with_no_solution_names_the_worst_bus() {
    let (ended, _) = in_folder_with_spur(2600.0, &["flow", "spur.ron", "--csv"]);
    assert_eq!((ended.status, ended.stdout.as_str()), (3, ""));
    assert!(ended.stderr.contains("does not converge") && ended.stderr.contains("=farm, east"), "{}", ended.stderr);
}

#[test]
fn convert_replaces_no_input_and_writes_nothing_on_failure() {
    for (kw, out) in [(1.0, "./spur.ron"), (1.0, "lines.txt"), (f64::NAN, "new.ron")] {
        let (ended, folder) = in_folder_with_spur(kw, &["convert", "spur.ron", out]);
        let content = |name| fs::read_to_string(folder.path().join(name)).unwrap();
        assert_eq!((ended.status, fs::read_dir(&folder).unwrap().count()), (2, 2), "{}", ended.stderr);
        assert!(content("spur.ron").starts_with("Network(version") && content("lines.txt") == "kept");
    }
}

#[test]
fn built_in_feeders_go_by_name() {
    assert_eq!(json(&flow("BaranWu33".as_ref(), "--json"))["buses"], 33);
    assert_eq!(json(&flow("Radial(buses: 250, seed: 3)".as_ref(), "--json"))["buses"], 250);
    for (name, words) in [("baranwu", "`BaranWu33`"), ("Radial(busses: 9)", "`buses`"), ("Radial(buses: 1)", "from 3")]
    {
        let ended = gridbit(".", &["flow", name]);
        assert!(ended.status == 2 && ended.stderr.contains(words), "{}", ended.stderr);
    }
}
