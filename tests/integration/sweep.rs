//! `gridbit sweep`: its statistics, its replays, and what its store survives.

use std::fs;
use std::process::{Command, Stdio};

use gridbit::Scenario;
use gridbit::bridge::{SharedSweep, run_batch};
use gridbit::studies::Sweep;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::RowAccessor;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Ended, gridbit};

/// With a latency of 5 s, four steps of 1 kW are on their way when the last one is seen.
const SCENARIO: &str = r#"Scenario(
    version: 1, tick: "1s", duration: "200s",
    supplier: (capacity_kw: 30, max_price: 15, code: TimeInvariant(epsilon_kw: 1)),
    base_load_kw: Profile(file: "base.csv", column: "kw"),
    users: [Flexible(count: 8, utility: Quadratic(demand_kw: Uniform(9, 15)), max_kw: 15)],
)"#;
const LATENCIES: &str = "--vary channel.latency=1s,5s";

fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.ron"), SCENARIO).unwrap();
    fs::write(folder.path().join("base.csv"), "time_s,kw\n0,2\n1000,2\n").unwrap();
    folder
}

fn sweep(folder: &TempDir, options: &str) -> Ended {
    gridbit(folder, &["sweep", "a.ron"].into_iter().chain(options.split(' ')).collect::<Vec<_>>())
}

fn cells(ended: &Ended) -> Vec<Value> {
    let summary: Value = serde_json::from_str(&ended.stdout).expect(&ended.stderr);
    summary["cells"].as_array().unwrap().clone()
}

fn read(folder: &TempDir, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

/// Runs `script` in a shell that knows the `gridbit` command.
#[cfg(unix)]
fn shell(folder: &TempDir, script: &str) -> std::process::Output {
    let script = format!("gridbit() {{ \"$GRIDBIT\" \"$@\"; }}; {script}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).env("GRIDBIT", env!("CARGO_BIN_EXE_gridbit")).current_dir(folder).output().unwrap()
}

#[test]
fn three_hundred_clean_runs_mean_under_one_percent() {
    let folder = folder();
    let ended = sweep(&folder, &format!("{LATENCIES} --seeds 300 --json"));
    let cells = cells(&ended);
    assert_eq!(ended.status, 1);
    assert_eq!([&cells[0]["runs"], &cells[0]["failed"], &cells[1]["failed"]], [300, 0, 300]);
    let bound = cells[0]["failure_rate_upper"].as_f64().unwrap();
    assert!(((1.0 - bound).powi(300) - 0.05).abs() < 1e-9);
    assert_eq!(cells[1]["failure_rate_upper"], 1.0);

    let ended = sweep(&folder, "--seeds 300");
    assert!(ended.status == 0 && ended.stdout.contains(" 1 %") && !ended.stdout.contains("safe"), "{}", ended.stdout);
}

#[test]
fn cells_come_in_order_and_the_same_at_any_number_of_jobs() {
    let folder = folder();
    let options = format!("{LATENCIES} --vary users.0.count=4..6 --seeds 5 --json");
    let [one, four] = [1, 4].map(|jobs| sweep(&folder, &format!("{options} --jobs {jobs} --out {jobs}")));
    assert_eq!(one.stdout, four.stdout);
    assert_eq!(read(&folder, "1/rows.csv"), read(&folder, "4/rows.csv"));
    let counts: Vec<Value> = cells(&one).iter().map(|cell| cell["values"]["users.0.count"].clone()).collect();
    assert_eq!(counts, ["4", "5", "6", "4", "5", "6"]);
}

#[test]
fn bad_input_is_refused_before_anything_runs() {
    let folder = folder();
    for (options, cause) in [
        ("--vary channel.latncy=1s,2s", "latency"),
        ("--vary channel.loss=0,2", "channel.loss"),
        ("--vary channel.loss=0,,1", "missing"),
        ("--vary channel.latency=1..5s", "unit"),
        ("--vary channel.loss=0 --vary channel.loss=1", "twice"),
        ("--vary channel.loss=0..1:1e-9", "100000"),
        ("--vary seed=1,2 --seed 3", "hide"),
        ("--seeds 0", "seeds"),
        ("--seeds 99999999999", "seeds"),
        ("--jobs 0", "jobs"),
    ] {
        let ended = sweep(&folder, &format!("{options} --out out"));
        assert!(ended.status == 2 && ended.stderr.contains(cause), "{options}: {}", ended.stderr);
        assert!(!folder.path().join("out").exists());
    }
}

#[test]
fn an_invalid_combination_fails_and_the_rest_goes_on() {
    let ended = sweep(&folder(), "--vary users.0.min_kw=0,2 --vary users.0.max_kw=1,15 --seeds 2 --json");
    let failed: Vec<Value> = cells(&ended).iter().map(|cell| cell["failed"].clone()).collect();
    assert_eq!(ended.status, 1);
    assert_eq!(failed, [0, 0, 2, 0]);
    assert_eq!(cells(&ended)[2]["failures"][0]["verdict"], "invalid");
}

#[test]
fn a_whole_does_not_overwrite_its_varied_part() {
    let cells = cells(&sweep(&folder(), &format!("{LATENCIES} --vary channel=(loss:0) --json")));
    assert_eq!([&cells[0]["failed"], &cells[1]["failed"]], [0, 1]);
}

#[cfg(unix)]
#[test]
fn a_replay_works_as_printed() {
    let folder = folder();
    let codes = "supplier.code=TimeInvariant(epsilon_kw: 1, step: 0.1),Uncontrolled";
    let sets = ["--set", "name=it's $HOME", "--set", "channel.latency=5 s"];
    let ended = gridbit(&folder, &[&["sweep", "a.ron", "--vary", codes, "--seed", "7", "--json"], &sets[..]].concat());
    for cell in cells(&ended) {
        let replayed = shell(&folder, &format!("{} --json", cell["failures"][0]["replay"].as_str().unwrap()));
        let run: Value = serde_json::from_slice(&replayed.stdout).unwrap();
        assert_eq!((&run["name"], &run["seed"]), (&"it's $HOME".into(), &7.into()));
        assert_eq!(run["peak_overload_kw"], cell["peak_overload_kw"]["max"]);
    }
}

#[test]
fn a_killed_sweep_resumes_to_the_same_rows() {
    let folder = folder();
    let options = format!("{LATENCIES} --seeds 400");
    sweep(&folder, &format!("{options} --out whole"));
    let journal = folder.path().join("broken/runs.jsonl");
    let half = fs::metadata(folder.path().join("whole/runs.jsonl")).unwrap().len() / 2;

    // Far more seeds keep it busy until the kill, however late that comes.
    let endless = format!("sweep a.ron {LATENCIES} --seeds 1000000 --out broken");
    let mut command = Command::new(env!("CARGO_BIN_EXE_gridbit"));
    let mut child = command.args(endless.split(' ')).current_dir(&folder).stdout(Stdio::null()).spawn().unwrap();
    while fs::metadata(&journal).map_or(0, |facts| facts.len()) < half / 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    let rival = sweep(&folder, &format!("{options} --out broken"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(rival.status == 3 && rival.stderr.contains("another sweep"), "{}", rival.stderr);
    let kept = read(&folder, "broken/runs.jsonl");
    fs::write(&journal, &kept[..kept.len() - 7]).unwrap();

    assert_eq!(sweep(&folder, &format!("{options} --out broken")).status, 1);
    assert!(read(&folder, "broken/runs.jsonl").starts_with(&kept[..kept[..kept.len() - 7].rfind('\n').unwrap()]));
    for name in ["rows.csv", "summary.json"] {
        assert_eq!(read(&folder, &format!("broken/{name}")), read(&folder, &format!("whole/{name}")));
    }
}

#[cfg(unix)]
#[test]
fn a_full_disk_loses_no_finished_run() {
    let folder = folder();
    let stopped = shell(&folder, "trap '' XFSZ; ulimit -f 8; gridbit sweep a.ron --seeds 60 --out full");
    assert_eq!(stopped.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&stopped.stderr).contains("resumes"));
    assert!(read(&folder, "full/runs.jsonl").lines().count() > 5 && !folder.path().join("full/rows.csv").exists());
    assert_eq!(["full", "whole"].map(|out| sweep(&folder, &format!("--seeds 60 --out {out}")).status), [0, 0]);
    assert_eq!(read(&folder, "full/rows.csv"), read(&folder, "whole/rows.csv"));
}

#[test]
fn more_seeds_extend_a_store_and_other_changes_are_refused() {
    let folder = folder();
    sweep(&folder, &format!("{LATENCIES} --seeds 2 --out out"));
    sweep(&folder, &format!("{LATENCIES} --seeds 3 --out out"));
    let journal = read(&folder, "out/runs.jsonl");
    assert_eq!(journal.lines().count(), 1 + 6);

    let refuses = |options: &str, cause: &str| {
        let ended = sweep(&folder, &format!("{options} --out out"));
        assert!(ended.status == 2 && ended.stderr.contains(cause), "{}", ended.stderr);
        assert_eq!(read(&folder, "out/runs.jsonl"), journal);
    };
    refuses("--vary channel.latency=1s,6s", "`--vary` has changed");
    refuses(&format!("{LATENCIES} --seed 9"), "`--seed` has changed");
    refuses(&format!("{LATENCIES} --set channel.loss=0.1"), "scenario");
    fs::write(folder.path().join("base.csv"), "time_s,kw\n0,3\n1000,2\n").unwrap();
    refuses(LATENCIES, "`base.csv` has changed");
}

#[test]
fn rows_may_come_from_elsewhere_in_any_order_and_twice() {
    let folder = folder();
    let scenario = Scenario::load(folder.path().join("a.ron")).unwrap();
    let sweep = Sweep::new(scenario.clone()).vary_over("channel.latency", ["1s", "5s"]).seeds(3);
    assert!(SharedSweep::open(&sweep, None).unwrap().finish().is_err());
    let mut shared = SharedSweep::open(&sweep, None).unwrap();
    let batches: Vec<String> = std::iter::from_fn(|| shared.next_batch(1).unwrap()).collect();
    for number in [5, 0, 3, 3, 1, 4, 2] {
        assert!(shared.runs_left() > 0);
        shared.add(&run_batch(&scenario, &batches[number]).unwrap()).unwrap();
    }
    assert_eq!((shared.runs_left(), batches.len()), (0, 6));
    assert_eq!(shared.finish().unwrap(), sweep.run().unwrap());
}

#[test]
fn a_worker_with_another_revision_of_the_results_refuses_its_batch() {
    let folder = folder();
    let scenario = Scenario::load(folder.path().join("a.ron")).unwrap();
    let mut shared = SharedSweep::open(&Sweep::new(scenario.clone()), None).unwrap();
    let mut batch: Value = serde_json::from_str(&shared.next_batch(1).unwrap().unwrap()).unwrap();
    batch["results_revision"] = 1.into();
    let refusal = run_batch(&scenario, &batch.to_string()).unwrap_err().to_string();
    assert!(refusal.contains("revision 1"), "{refusal}");
}

#[test]
fn parquet_holds_what_csv_does() {
    let folder = folder();
    for format in ["csv", "parquet"] {
        sweep(&folder, &format!("{LATENCIES} --seeds 3 --out out --format {format}"));
    }
    let parquet = SerializedFileReader::new(fs::File::open(folder.path().join("out/rows.parquet")).unwrap()).unwrap();
    let mut csv = csv::Reader::from_path(folder.path().join("out/rows.csv")).unwrap();
    let peak = csv.headers().unwrap().iter().position(|name| name == "peak_overload_kw").unwrap();
    assert_eq!(parquet.metadata().file_metadata().num_rows(), 6);
    for (row, record) in parquet.get_row_iter(None).unwrap().flatten().zip(csv.records().flatten()) {
        assert_eq!(row.get_string(1).unwrap(), &record[1]);
        assert_eq!(row.get_double(peak).unwrap(), record[peak].parse::<f64>().unwrap());
    }
}
