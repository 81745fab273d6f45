//! The command as a user meets it: exit statuses, JSON, result files and suites.

use std::fs;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::rig::{Rig, Table, assert_mentions};
use crate::support::{Ended, gridbit};

const LATE: [&str; 2] = ["--set", "channel.latency=5s"];

fn run(rig: &Rig, arguments: &[&str]) -> Ended {
    gridbit(rig.folder(), &[&["run", "case.ron"], arguments].concat())
}

fn parsed(ended: &Ended) -> Value {
    serde_json::from_str(&ended.stdout).unwrap()
}

fn read(rig: &Rig, name: &str) -> String {
    fs::read_to_string(rig.folder().join(name)).unwrap()
}

/// Writes a copy of the rig's scenario with `fields` added.
fn write_variant(rig: &Rig, name: &str, fields: &str) {
    let path = rig.folder().join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, read(rig, "case.ron").replace("version: 1,", &format!("version: 1, {fields},"))).unwrap();
}

#[test]
fn the_status_tells_a_pass_from_a_failure_from_bad_input_from_an_unfinished_job() {
    let rig = Rig::forty_users(&[]);
    let (passed, failed) = (run(&rig, &[]), run(&rig, &LATE));
    assert_eq!((passed.status, failed.status), (0, 1));
    assert!(passed.stdout.starts_with("PASS") && passed.stderr.is_empty() && failed.stderr.is_empty());
    assert_mentions(
        &failed.stdout,
        &["FAIL", "`source` was overloaded for 3 min 15 s from 205 s", "4 steps were in flight", "guard: Auto"],
    );
    assert!(failed.stdout.lines().count() <= 24, "{}", failed.stdout);

    for (arguments, status) in
        [(["--set", "tick=0s"], 2), (["--set", "tick"], 2), (["--seed", "x"], 2), (["--out", "case.ron/out"], 3)]
    {
        let ended = run(&rig, &arguments);
        assert_eq!((ended.status, ended.stdout.as_str()), (status, ""), "{}", ended.stderr);
    }
    assert_eq!(gridbit(rig.folder(), &["run", "absent.ron"]).status, 2);
    assert_eq!([&["--help"][..], &["--version"], &[]].map(|arguments| gridbit(".", arguments).status), [0, 0, 2]);
}

#[test]
fn json_has_the_fixed_keys() {
    let rig = Rig::forty_users(&[]);
    let (passed, failed) = (parsed(&run(&rig, &["--json"])), parsed(&run(&rig, &["--json", LATE[0], LATE[1]])));
    for (key, when_passed, when_failed) in [
        ("/version", json!(1), json!(1)),
        ("/passed", json!(true), json!(false)),
        ("/ticks", json!(400), json!(400)),
        ("/overloads", json!(0), json!(1)),
        ("/overloaded_ticks", json!(0), json!(195)),
        ("/first_overload_s", json!(null), json!(205)),
        ("/peak_overload_kw", json!(0), json!(3.5)),
        ("/bits_to_converge", json!(201), json!(null)),
        ("/final/price", json!(5), json!(4.9)),
        ("/final/load_kw", json!(200), json!(204)),
        ("/final/headroom_kw", json!(0.5), json!(-3.5)),
        ("/final/duality_gap", json!(2.5), json!(-3.5 * 4.9)),
        ("/guarantee/holds", json!(true), json!(false)),
        // The loads of 0, 1, ... kW at each tick, up to where they stop.
        ("/utilisation", json!((19_900.0 + 200.0 * 200.0) / 80_200.0), json!((20_706.0 + 192.0 * 204.0) / 80_200.0)),
    ] {
        for (found, expected) in [(&passed, when_passed), (&failed, when_failed)] {
            let found = found.pointer(key).unwrap();
            let is_near = found.as_f64().zip(expected.as_f64()).is_some_and(|(a, b)| (a - b).abs() < 1e-8);
            assert!(is_near || *found == expected, "{key} is {found}, not {expected}");
        }
    }
}

#[test]
fn check_names_broken_assumptions_and_passes_any_valid_scenario() {
    let rig = Rig::forty_users(&[]);
    let check = |more: &[&str]| gridbit(rig.folder(), &[&["check", "case.ron"], more].concat());
    assert_eq!(
        parsed(&check(&["--json"]))["guarantee"],
        json!({"holds": true, "reasons": [], "clears_within_s": null, "statements": []})
    );
    let broken = check(&[LATE[0], LATE[1], "--set", "channel.flip=0.01"]);
    assert_eq!(broken.status, 0);
    assert_mentions(&broken.stdout, &["does not hold", "latency is 5", "heard as 1"]);
    assert_eq!(check(&["--set", "channel.flip=2"]).status, 2);
}

#[test]
fn out_writes_the_summary_the_series_and_the_violations() {
    let rig = Rig::forty_users(&[]);
    let ended = run(&rig, &["--json", "--out", "deep/out", LATE[0], LATE[1], "--set", "series.users=[(user: 39)]"]);
    assert_eq!(read(&rig, "deep/out/summary.json"), ended.stdout);
    let [series, violations] =
        ["series", "violations"].map(|name| Table::read(&rig.folder().join(format!("deep/out/{name}.csv"))));
    assert_eq!(
        series.header.join(","),
        "time_s,load_kw,capacity_kw,headroom_kw,steered_kw,price,bit,users.0.39.load_kw,users.0.39.price"
    );
    assert_eq!((series.numbers("time_s").len(), series.numbers("bit").iter().sum::<f64>()), (400, 204.0));
    assert_eq!([violations.numbers("start_s"), violations.numbers("end_s")], [[205.0], [400.0]]);

    assert_eq!(run(&rig, &["--out", "deep/out"]).status, 0);
    assert_eq!(read(&rig, "deep/out/violations.csv").lines().count(), 1, "no row of the earlier run is left");
}

#[test]
fn set_and_seed_change_the_run_and_never_the_file() {
    let rig = Rig::forty_users(&[]);
    let before = read(&rig, "case.ron");
    let changes =
        ["--set", "users.0.count=7", "--set", "users.0.count=8", "--set", "name=a = b", "--seed", "9", "--json"];
    let summary = parsed(&run(&rig, &changes));
    assert_eq!([&summary["users"], &summary["name"], &summary["seed"]], [&json!(8), &json!("a = b"), &json!(9)]);
    for (change, words) in [("channel.latncy=3s", "`latency`"), ("users.3.count=1", "users"), ("tick=1", "tick")] {
        let ended = run(&rig, &["--set", change]);
        assert_eq!(ended.status, 2, "{change}");
        assert_mentions(&ended.stderr, &[words]);
    }
    assert_eq!(read(&rig, "case.ron"), before);
}

#[test]
fn a_suite_runs_every_scenario_and_ends_with_the_worst_status() {
    let rig = Rig::forty_users(&[]);
    fs::write(rig.folder().join("feeder.ron"), r#"Tree(source: "s", branches: [])"#).unwrap();
    let test = || gridbit(rig.folder(), &["test", ".", "--junit", "junit.xml"]);
    assert_eq!(test().status, 0);
    write_variant(&rig, "more/late.ron", r#"name: "<b> & ]]>", channel: (latency: "5s")"#);
    assert_eq!(test().status, 1);
    write_variant(&rig, "bad.ron", "channel: (loss: 2)");
    let ended = test();
    assert_eq!(ended.status, 2);
    assert_mentions(&ended.stdout, &["1 passed, 1 failed, 1 could not be run"]);
    let junit = read(&rig, "junit.xml");
    assert_mentions(&junit, &[r#"tests="3""#, r#"failures="1""#, r#"errors="1""#, "in flight", "&lt;b&gt; &amp;"]);

    fs::create_dir(rig.folder().join("empty")).unwrap();
    for path in ["empty", "absent"] {
        assert_eq!(gridbit(rig.folder(), &["test", "case.ron", path]).status, 2);
    }
}

#[test]
fn new_never_replaces_a_changed_file() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!([0, 1].map(|_| gridbit(&folder, &["new", "paper"]).status), [0, 0]);
    fs::write(folder.path().join("paper.ron"), "mine").unwrap();
    assert_eq!(gridbit(&folder, &["new", "paper"]).status, 2);
    assert_eq!(fs::read_to_string(folder.path().join("paper.ron")).unwrap(), "mine");
    assert_mentions(&gridbit(&folder, &["new", "papr"]).stderr, &["did you mean `paper`"]);
}

#[test]
fn profile_shows_how_a_file_was_read() {
    let rig = Rig::forty_users(&[]).with_profile("base.csv", &[(0.0, 1.0), (60.0, 5.0), (120.0, 3.0)]);
    let reading = parsed(&gridbit(rig.folder(), &["profile", "base.csv", "--column", "kw", "--json"]));
    assert_eq!(["samples", "step_s", "peak", "mean"].map(|key| reading[key].as_f64().unwrap()), [3.0, 60.0, 5.0, 3.0]);
    let unknown = gridbit(rig.folder(), &["profile", "base.csv", "--column", "voltage"]);
    assert_eq!(unknown.status, 2);
    assert_mentions(&unknown.stderr, &["base.csv", "voltage", "kw"]);
}

#[test]
fn logs_go_to_standard_error_without_colour_and_leave_the_result_alone() {
    let rig = Rig::forty_users(&[]);
    let (quiet, verbose) = (run(&rig, &LATE), run(&rig, &[LATE[0], LATE[1], "-v"]));
    assert_eq!(quiet.stdout, verbose.stdout);
    assert_mentions(&verbose.stderr, &["running", "first overload"]);
    assert!(!verbose.stderr.contains('\u{1b}'));
}

#[test]
fn results_never_replace_an_input() {
    let rig = Rig::forty_users(&[]).with_profile("series.csv", &[(0.0, 1.0), (400.0, 1.0)]);
    write_variant(&rig, "base.ron", r#"base_load_kw: Profile(file: "series.csv")"#);
    write_variant(&rig, "bad.ron", r#"base_load_kw: Profile(file: "series.csv"), channel: (loss: 2)"#);
    let contents = || ["series.csv", "base.ron"].map(|name| read(&rig, name));
    let before = contents();
    for (arguments, status) in [
        (["run", "base.ron", "--out", "."], 3),
        (["run", "base.ron", "--out", "series.csv"], 3),
        (["test", "base.ron", "--junit", "base.ron"], 2),
        (["test", "--junit", "base.ron", "case.ron"], 2),
        (["test", "base.ron", "--junit", "series.csv"], 2),
        (["test", "bad.ron", "--junit", "series.csv"], 2),
    ] {
        let ended = gridbit(rig.folder(), &arguments);
        assert_eq!(ended.status, status, "{arguments:?}");
        assert_mentions(&ended.stderr, &["cannot write"]);
        assert_eq!(contents(), before);
    }
}

#[test]
fn names_stay_text_in_spreadsheets_and_on_the_terminal() {
    let rig = Rig::forty_users(&[]);
    let name = r#""=1+1,\"\u{1b}[2J\n""#;
    let fields = format!(
        r#"name: {name}, feeder: Tree(source: {name}, branches: []), series: (limits: [{name}]), channel: (latency: "5s")"#
    );
    write_variant(&rig, "names.ron", &fields);
    let ended = gridbit(rig.folder(), &["run", "names.ron", "--out", "out"]);
    assert!(ended.status == 1 && !ended.stdout.contains('\u{1b}'), "{}", ended.stderr);
    assert_eq!(Table::read(&rig.folder().join("out/violations.csv")).texts("limit"), ["'=1+1,\"\u{1b}[2J\n"]);
    assert!(Table::read(&rig.folder().join("out/series.csv")).header[7].starts_with("'=1+1"));
}

fn status_writing_to(output: impl Into<Stdio>, arguments: &[&str]) -> (Option<i32>, String) {
    let rig = Rig::forty_users(&[]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridbit"));
    let ended =
        command.args(["run", "case.ron"]).args(arguments).current_dir(rig.folder()).stdout(output).output().unwrap();
    (ended.status.code(), String::from_utf8(ended.stderr).unwrap())
}

#[test]
fn a_closed_pipe_keeps_the_verdicts_status() {
    for (arguments, status) in [(&[][..], 0), (&LATE[..], 1)] {
        let (_, writer) = std::io::pipe().unwrap();
        assert_eq!(status_writing_to(writer, arguments), (Some(status), String::new()));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_unfinished_job() {
    let (status, message) = status_writing_to(fs::File::options().write(true).open("/dev/full").unwrap(), &[]);
    assert_eq!(status, Some(3));
    assert_mentions(&message, &["cannot write to standard output"]);

    let rig = Rig::forty_users(&[]);
    fs::create_dir(rig.folder().join("out")).unwrap();
    std::os::unix::fs::symlink("/dev/full", rig.folder().join("out/series.csv")).unwrap();
    let ended = run(&rig, &["--out", "out"]);
    assert_eq!(ended.status, 3);
    assert_mentions(&ended.stderr, &["series.csv"]);
    assert_eq!(fs::read_dir(rig.folder().join("out")).unwrap().count(), 1, "nothing half-written is left");
}

#[test]
fn every_command_has_an_example_and_is_completed() {
    let help = gridbit(".", &["--help"]).stdout;
    let listed = help.split("Commands:\n").nth(1).unwrap().lines().map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = listed.filter(|&command| command != "help").collect();
    assert!(commands.len() > 10, "{help}");
    let scripts = ["bash", "zsh", "fish", "powershell"].map(|shell| gridbit(".", &["completions", shell]).stdout);
    for command in commands {
        let own_help = gridbit(".", &[command, "--help"]).stdout;
        assert!(own_help.split_once("\nExample").unwrap().1.contains(&format!("gridbit {command} ")), "{own_help}");
        assert!(scripts.iter().all(|script| script.contains(command) && script.contains("scheduler")), "{command}");
    }
}

#[test]
fn two_seeds_are_refused() {
    let ended = gridbit(".", &["run", "scenarios/guard.ron", "--seed", "3", "--set", "seed=5"]);
    assert!(ended.status == 2 && ended.stderr.contains("one or the other"), "{}", ended.stderr);
}

#[test]
fn every_json_result_has_a_version() {
    let scenario = ["run", "check", "sweep"].map(|command| [command, "scenarios/guard.ron"]);
    for [command, input] in scenario.into_iter().chain([["flow", "BaranWu33"], ["profile", "scenarios/evening.csv"]]) {
        let result: serde_json::Value =
            serde_json::from_str(&gridbit(".", &[command, input, "--json"]).stdout).unwrap();
        assert_eq!(result["version"], 1, "{command}");
    }
}

#[test]
fn a_suite_shows_the_notes_of_a_pass_and_an_overload_that_nothing_judged() {
    let rig = Rig::forty_users(&[]);
    fs::write(rig.folder().join("base.csv"), "time_s,load\n0,1\n9999,1\n").unwrap();
    let fields = r#"base_load_kw: Profile(file: "base.csv"), channel: (latency: "5s"), expect: [Served(at_least: 0)]"#;
    write_variant(&rig, "lax.ron", fields);
    let ended = gridbit(rig.folder(), &["test", "lax.ron", "--junit", "junit.xml"]);
    assert_mentions(&ended.stdout, &["PASS", "lacks `NoOverload`", "names no unit"]);
    assert_mentions(&read(&rig, "junit.xml"), &["<system-out>", "names no unit"]);
    let in_kw = gridbit(rig.folder(), &["check", "lax.ron", "--set", "base_load_kw.unit=kW"]);
    assert!(in_kw.status == 0 && !in_kw.stdout.contains("names no unit"), "{}", in_kw.stderr);
}

#[test]
fn feeders_and_scenarios_are_not_taken_for_each_other() {
    let rig = Rig::forty_users(&[]);
    for _ in 0..2 {
        assert_eq!(gridbit(rig.folder(), &["convert", "BaranWu33", "net.ron"]).status, 0);
    }
    assert_eq!(gridbit(rig.folder(), &["convert", "BaranWu33", "case.ron"]).status, 2);
    assert!(read(&rig, "case.ron").contains("Scenario("));
    fs::write(rig.folder().join("lane.dss"), "! A lane.\nNew Circuit.lane").unwrap();
    for feeder in ["net.ron", "lane.dss"] {
        assert_mentions(&gridbit(rig.folder(), &["run", feeder]).stderr, &["a feeder, not a scenario"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_log_that_cannot_be_written_leaves_the_verdict_alone() {
    let rig = Rig::forty_users(&[]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridbit"));
    command.args(["-vvv", "run", "case.ron"]).current_dir(rig.folder()).stdout(Stdio::null());
    assert_eq!(command.stderr(fs::File::create("/dev/full").unwrap()).status().unwrap().code(), Some(0));
}

#[test]
fn verbose_lists_the_time_in_each_stage_in_order() {
    let stages = |arguments: &[&str]| {
        let log = gridbit("scenarios", arguments).stderr;
        let timed = log.lines().filter_map(|line| line.split_once(" s in "));
        timed.map(|(_, stage)| stage.to_owned()).collect::<Vec<_>>()
    };
    let listed = stages(&["run", "latency.ron", "-v"]);
    let places = [
        "reading the scenario",
        "reading the feeder",
        "checking the users and their profiles",
        "surveying the feeder",
        "checking the guarantee",
        "spawning",
        "control",
        "summarising the run",
        "writing the result files",
    ]
    .map(|stage| listed.iter().position(|it| it == stage).unwrap_or_else(|| panic!("no `{stage}` in {listed:?}")));
    assert!(places.is_sorted(), "{listed:?}");
    assert!(stages(&["run", "latency.ron"]).is_empty());
}

#[test]
fn a_suite_must_pass_in_every_seed_and_names_the_first_that_does_not() {
    let rig = Rig::new(
        r#"Scenario(version: 1, tick: "1s", duration: "3s", supplier: (capacity_kw: 100, code: Uncontrolled),
            users: [BaseLoad(load_kw: 100, scale: Uniform(0.5, 1.5))])"#,
    );
    let passes = |seed: &u64| gridbit(rig.folder(), &["run", "case.ron", "--seed", &seed.to_string()]).status == 0;
    let start = (0..).find(passes).unwrap();
    let failing: Vec<u64> = (start..start + 12).filter(|seed| !passes(seed)).collect();
    let path = rig.folder().join("case.ron");
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("version: 1,", &format!("version: 1, seed: {start},")))
        .unwrap();
    let test = |seeds, jobs| gridbit(rig.folder(), &["test", "case.ron", "--seeds", seeds, "--jobs", jobs]);
    assert_eq!(
        [test("1", "1").status, test("12", "1").status, test("0", "1").status, test("2", "0").status],
        [0, 1, 2, 2]
    );
    let printed = test("12", "3").stdout;
    assert_eq!(printed, test("12", "1").stdout);
    assert_mentions(&printed, &[&format!("in {} of 12 seeds", failing.len()), &format!("--seed {}`", failing[0])]);
}
