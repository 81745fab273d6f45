//! A sweep's store that release 0.1.0 wrote opens whole, and its rows stay apart from those of today.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Ended, gridbit};

const JOURNAL: &str = "store/runs.jsonl";
const FEEDER: &str = "village-feeder.ron";

/// With `--seeds 2`, the command that wrote the store.
pub(crate) const STORED_SWEEP: &str = "sweep zones.ron --set duration=10min --set expect=[NoOverload] \
                                       --vary supplier.guard=Off,Auto --vary channel.latency=1s..5s:4s";

/// A copy of the store and its inputs.
struct Copied(TempDir);

impl Copied {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("store")).unwrap();
        for name in ["zones.ron", FEEDER, JOURNAL, "store/rows.csv"] {
            fs::copy(Path::new("tests/released/files").join(name), folder.path().join(name)).unwrap();
        }
        Self(folder)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn sweep(&self, options: &str) -> Ended {
        gridbit(&self.0, &format!("{STORED_SWEEP} --out store --json {options}").split(' ').collect::<Vec<_>>())
    }

    fn summary(&self, options: &str) -> Value {
        let ended = self.sweep(options);
        serde_json::from_str(&ended.stdout).expect(&ended.stderr)
    }

    fn assert_refused_for(&self, file: &str) {
        let (journal, ended) = (self.read(JOURNAL), self.sweep("--seeds 9"));
        assert!(ended.status == 2 && ended.stderr.contains(&format!("`{file}`")), "{}", ended.stderr);
        assert_eq!(self.read(JOURNAL), journal);
    }

    fn revisions_of_rows(&self) -> Vec<u32> {
        let mut reader = csv::Reader::from_path(self.0.path().join("store/rows.csv")).unwrap();
        let column = reader.headers().unwrap().iter().position(|name| name == "results_revision").unwrap();
        reader.records().map(|row| row.unwrap()[column].parse().unwrap()).collect()
    }
}

fn revision_now() -> u32 {
    fs::read_to_string("tests/pins/revision.txt").unwrap().trim().parse().unwrap()
}

#[test]
fn a_finished_store_is_reported_as_it_stands() {
    let store = Copied::new();
    let (journal, rows) = (store.read(JOURNAL), store.read("store/rows.csv"));
    let was: Value = serde_json::from_str(include_str!("../released/printed/sweep.json")).unwrap();
    let is = store.summary("--seeds 2");

    assert_eq!(store.read(JOURNAL), journal);
    assert_eq!((&is["runs"], &is["failed"], &is["runs_by_revision"]), (&was["runs"], &was["failed"], &json!({"1": 8})));
    // Served shares have been corrected since, so a run that was repeated would show.
    assert_eq!(is["cells"][0]["served_share"], was["cells"][0]["served_share"]);
    assert!(is["warnings"][0].as_str().unwrap().contains("8 of the 8 runs"));
    assert_eq!(store.revisions_of_rows(), [1; 8]);
    for (was, is) in rows.lines().zip(store.read("store/rows.csv").lines()) {
        assert!(is.starts_with(was), "{was}\n{is}");
    }
}

#[test]
fn an_extended_store_keeps_its_rows_and_marks_each() {
    let store = Copied::new();
    let (journal, now) = (store.read(JOURNAL), revision_now());
    let summary = store.summary("--seeds 3");

    assert!(store.read(JOURNAL).starts_with(&journal));
    assert_eq!(store.read(JOURNAL).lines().count(), 1 + 12);
    assert_eq!(store.revisions_of_rows(), [1, 1, now].repeat(4));
    assert_eq!(summary["runs_by_revision"], json!({"1": 8, now.to_string(): 4}));
    assert!(summary["warnings"][0].as_str().unwrap().contains("8 of the 12 runs"));
    assert_eq!(store.summary("--seeds 3"), summary);

    store.write(JOURNAL, "");
    assert_eq!(store.summary("--seeds 1")["warnings"], json!([]));
}

#[test]
fn a_changed_input_is_still_refused() {
    let store = Copied::new();
    store.write(FEEDER, &store.read(FEEDER).replace("limit_kw: 18", "limit_kw: 17"));
    store.assert_refused_for(FEEDER);
}

#[test]
fn files_that_only_one_release_reads_are_each_watched() {
    // As if the earlier release had taken its feeder from a file of another name.
    let store = Copied::new();
    let feeder = store.read(FEEDER);
    store.write("earlier.ron", &feeder);
    store.write(JOURNAL, &store.read(JOURNAL).replace(FEEDER, "earlier.ron"));
    let journal = store.read(JOURNAL);
    assert_eq!(store.summary("--seeds 2")["runs"], 8);
    assert_eq!(store.read(JOURNAL), journal);
    for seeds in [3, 4] {
        assert_eq!(store.summary(&format!("--seeds {seeds}"))["runs_by_revision"]["1"], 8);
        assert_eq!(store.read(JOURNAL).lines().count(), 2 + 4 * seeds);
    }

    for name in ["earlier.ron", FEEDER] {
        store.write(name, &feeder.replace("limit_kw: 18", "limit_kw: 17"));
        store.assert_refused_for(name);
        store.write(name, &feeder);
    }
    fs::remove_file(store.0.path().join("earlier.ron")).unwrap();
    store.assert_refused_for("earlier.ron");
}
