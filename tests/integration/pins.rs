//! Results stay as they are stored in `tests/pins/values`, so that any change in them is seen and must be explained.
//!
//! These values are Gridbit's own output: they show that a result moved, not that it is right. To store them anew:
//!
//! ```sh
//! GRIDBIT_REWRITE_PINS=1 cargo test --test integration pins::no_result
//! ```
//!
//! That moves a value only once `RESULTS_REVISION` in `src/studies/sweep/revision.rs` has been raised; say why in the
//! changelog. Where the scenario itself was edited, delete its file of values instead.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use gridbit::Scenario;
use gridbit::studies::Sweep;
use rayon::prelude::*;
use serde_json::Value;

const SHIPPED: &str = "scenarios";
const SMALL: &str = "tests/pins/scenarios";
const STORED: &str = "tests/pins/values";
const STORED_REVISION: &str = "tests/pins/revision.txt";
const RELATIVE_TOLERANCE: f64 = 1e-9;

/// The keys of a summary whose text is a name or a time. Other text is prose, which may be reworded.
const NAMES: &[&str] = &[
    "name",
    "limit",
    "dead_buses",
    "unit",
    "across",
    "voltage_range_across",
    "start",
    "time_zone",
    "first_overload_clock",
];

/// Results by their path, such as `limits.0.peak_loading`.
type Values = BTreeMap<String, Value>;

#[test]
fn no_result_has_moved() {
    let results: Vec<(PathBuf, Values)> =
        pinned_scenarios().par_iter().map(|(scenario, stored)| (stored.clone(), results_of(scenario))).collect();
    let mut moved = Vec::new();
    for (file, values) in &results {
        let changes = differences(&read(file).unwrap_or_default(), values);
        moved.extend(changes.iter().map(|change| format!("{}: {change}", file.display())));
    }
    let (count, moved) = (moved.len(), moved.join("\n"));
    let revision = results_revision();
    let stored_revision: u32 = fs::read_to_string(STORED_REVISION).unwrap().trim().parse().unwrap();

    if std::env::var_os("GRIDBIT_REWRITE_PINS").is_none() {
        assert!(count == 0, "{moved}\n{count} results moved. If that is meant, see {}", file!());
        assert_eq!(revision, stored_revision, "the pins are of another revision of the results; see {}", file!());
        return;
    }
    assert!(count == 0 || revision > stored_revision, "{moved}\n{count} results moved: raise `RESULTS_REVISION` first");
    for (file, values) in &results {
        fs::write(file, serde_json::to_string_pretty(values).unwrap() + "\n").unwrap();
    }
    fs::write(STORED_REVISION, format!("{revision}\n")).unwrap();
}

#[test]
fn each_scenario_has_stored_values_and_no_others_are_stored() {
    let mut expected: Vec<PathBuf> = pinned_scenarios().into_iter().map(|(_, stored)| stored).collect();
    expected.sort();
    assert_eq!(files_in(STORED), expected);
}

#[test]
fn a_moved_or_lost_value_is_named_and_an_added_one_is_not() {
    let values = |json| serde_json::from_str::<Values>(json).unwrap();
    let stored = values(r#"{"close": 1.0, "far": 1.0, "lost": null, "passed": true}"#);
    let found = values(r#"{"added": 1, "close": 1.0000000001, "far": 1.00000001, "passed": false}"#);
    assert_eq!(
        differences(&stored, &found),
        ["far was 1.0, is 1.00000001", "lost was null, is absent", "passed was true, is false"]
    );
}

/// The revision with which a sweep marks its runs.
fn results_revision() -> u32 {
    let summary = Sweep::new(Scenario::load("scenarios/paper.ron").unwrap()).run().unwrap();
    summary.runs_by_revision.into_keys().next().unwrap()
}

/// Each scenario, with the file of its stored values.
fn pinned_scenarios() -> Vec<(PathBuf, PathBuf)> {
    let mut pinned = Vec::new();
    for (folder, prefix) in [(SHIPPED, "shipped-"), (SMALL, "")] {
        for file in files_in(folder) {
            if fs::read_to_string(&file).unwrap().lines().any(|line| line.starts_with("Scenario(")) {
                let stored = format!("{prefix}{}.json", file.file_stem().unwrap().display());
                pinned.push((file, Path::new(STORED).join(stored)));
            }
        }
    }
    pinned
}

fn files_in(folder: &str) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

fn read(file: &Path) -> Option<Values> {
    Some(serde_json::from_str(&fs::read_to_string(file).ok()?).unwrap())
}

fn results_of(scenario: &Path) -> Values {
    let folder = tempfile::tempdir().unwrap();
    if let Err(error) = Scenario::load(scenario).unwrap().run_into(&folder) {
        panic!("{error}");
    }
    let mut summary = read(&folder.path().join("summary.json")).unwrap();
    // The title is prose, and more of the other two may be given about the same results.
    summary.retain(|key, _| !["name", "warnings", "notes"].contains(&key.as_str()));
    let mut values = column_sums(&folder.path().join("series.csv"));
    for (key, value) in &summary {
        flatten(key.clone(), value, NAMES.contains(&key.as_str()), &mut values);
    }
    values
}

fn flatten(path: String, value: &Value, is_name: bool, values: &mut Values) {
    match value {
        Value::Object(fields) => {
            for (key, field) in fields {
                flatten(format!("{path}.{key}"), field, NAMES.contains(&key.as_str()), values);
            }
        }
        Value::Array(items) => {
            values.insert(format!("{path}.length"), items.len().into());
            for (index, item) in items.iter().enumerate() {
                flatten(format!("{path}.{index}"), item, is_name, values);
            }
        }
        Value::String(_) if !is_name => {}
        _ => {
            values.insert(path, value.clone());
        }
    }
}

/// For each column, how many cells are filled, their sum, and a sum weighted by row, which moves if they shift in time.
fn column_sums(series: &Path) -> Values {
    let mut reader = csv::Reader::from_path(series).unwrap();
    let columns = reader.headers().unwrap().clone();
    let mut totals = vec![[0.0; 3]; columns.len()];
    for (row, record) in reader.records().enumerate() {
        for (cell, [cells, sum, weighted_sum]) in record.unwrap().iter().zip(&mut totals) {
            if let Ok(number) = cell.parse::<f64>() {
                *cells += 1.0;
                *sum += number;
                *weighted_sum += number * row as f64;
            }
        }
    }
    let mut values = Values::new();
    for (column, totals) in columns.iter().zip(totals) {
        for (name, total) in ["cells", "sum", "weighted_sum"].into_iter().zip(totals) {
            values.insert(format!("series.{column}.{name}"), total.into());
        }
    }
    values
}

/// The stored values that are no longer found. Values that were added since do not count.
fn differences(stored: &Values, found: &Values) -> Vec<String> {
    let describe = |(path, was): (&String, &Value)| match found.get(path) {
        Some(is) if agree(was, is) => None,
        Some(is) => Some(format!("{path} was {was}, is {is}")),
        None => Some(format!("{path} was {was}, is absent")),
    };
    stored.iter().filter_map(describe).collect()
}

fn agree(was: &Value, is: &Value) -> bool {
    match (was.as_f64(), is.as_f64()) {
        (Some(was), Some(is)) => (was - is).abs() <= RELATIVE_TOLERANCE * was.abs().max(is.abs()),
        _ => was == is,
    }
}
