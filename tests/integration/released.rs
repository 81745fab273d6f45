//! What release 0.1.0 offered keeps working: its Rust interface, its commands, and the files that it wrote.

#[path = "../released/interface.rs"]
mod interface;
#[rustfmt::skip]
#[path = "../released/plugin.rs"]
#[expect(dead_code, reason = "its test is run, and its `main` is only compiled")]
mod plugin;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::released_store::STORED_SWEEP;
use crate::support::gridbit;

const RELEASED: &str = "tests/released";
const FILES: &str = "tests/released/files";

fn released(name: &str) -> String {
    fs::read_to_string(Path::new(RELEASED).join(name)).unwrap()
}

fn printed_now(command: &str) -> Value {
    let ended = gridbit(FILES, &command.split(' ').chain(["--json"]).collect::<Vec<_>>());
    serde_json::from_str(&ended.stdout).expect(&ended.stderr)
}

fn assert_close(found: &Value, expected: f64) {
    assert!((found.as_f64().unwrap() / expected - 1.0).abs() < 1e-9, "{found} is not {expected}");
}

/// What a page of help promises, without its prose: the arguments, and each option with its default and its values.
fn promises(help: &str) -> BTreeSet<String> {
    let mut promises = BTreeSet::new();
    for line in help.lines() {
        if let Some(usage) = line.strip_prefix("Usage: ") {
            promises.extend(usage.split_once(' ').map(|(_program, arguments)| arguments.to_owned()));
        } else if line.trim_start().starts_with(['-', '<', '[']) {
            let (option, prose) = line.trim_start().split_once("  ").unwrap_or((line, ""));
            let bracketed = |label| prose.split_once(label).and_then(|(_, rest)| rest.split(']').next());
            let default = bracketed("[default: ").filter(|value| !value.contains(' '));
            let values = bracketed("[possible values: ").into_iter().flat_map(|values| values.split(", "));
            for spelling in option.split(", ") {
                // What an option's value is called is prose too.
                let name = spelling.split_once(' ').map_or(spelling.to_owned(), |(name, _)| format!("{name} VALUE"));
                promises.extend(default.map(|value| format!("{name} is {value} by default")));
                promises.extend(values.clone().map(|value| format!("{name} may be {value}")));
                promises.insert(name);
            }
        }
    }
    promises
}

#[test]
fn every_command_keeps_its_arguments_and_options() {
    for page in fs::read_dir(Path::new(RELEASED).join("help")).unwrap().map(|entry| entry.unwrap().path()) {
        let command = page.file_stem().unwrap().to_str().unwrap();
        let arguments: &[&str] = if command == "gridbit" { &["-h"] } else { &[command, "-h"] };
        let (was, is) = (promises(&fs::read_to_string(&page).unwrap()), promises(&gridbit(".", arguments).stdout));
        assert!(was.contains("--help"));
        assert!(was.is_subset(&is), "`{command}` has lost {:?}", was.difference(&is).collect::<Vec<_>>());
    }
}

/// The paths in `was` at which `is` has nothing, or a value of another type.
fn lost_keys(path: &str, was: &Value, is: Option<&Value>) -> Vec<String> {
    match (was, is) {
        (Value::Object(fields), Some(is)) => {
            fields.iter().flat_map(|(key, field)| lost_keys(&format!("{path}.{key}"), field, is.get(key))).collect()
        }
        (Value::Array(was), Some(Value::Array(is))) => {
            was.iter().zip(is).flat_map(|(was, is)| lost_keys(path, was, Some(is))).collect()
        }
        (Value::Null, Some(_)) => Vec::new(),
        (_, Some(is)) if std::mem::discriminant(was) == std::mem::discriminant(is) => Vec::new(),
        _ => vec![path.to_owned()],
    }
}

#[test]
fn every_summary_keeps_its_keys() {
    for (name, command) in [
        ("run-zones", "run zones.ron"),
        ("run-street", "run street.ron --set supplier.code=Uncontrolled --set duration=4h"),
        ("run-ac", "run on-network.ron"),
        ("check", "check zones.ron"),
        ("compare", "compare paper.ron --code Aimd"),
        ("hunt", "hunt latency.ron --set expect=[NoOverload] --vary channel.latency=0s..30s"),
        ("sweep", &format!("{STORED_SWEEP} --seeds 2")),
        ("flow", "flow network.ron"),
        ("profile", "profile evening.csv"),
    ] {
        let was: Value = serde_json::from_str(&released(&format!("printed/{name}.json"))).unwrap();
        assert_eq!(lost_keys(name, &was, Some(&printed_now(command))), [""; 0]);
    }
}

#[test]
fn result_files_keep_their_columns() {
    let folder = tempfile::tempdir().unwrap();
    gridbit(FILES, &["run", "zones.ron", "--out", folder.path().to_str().unwrap()]);
    for name in ["series.csv", "violations.csv"] {
        let (was, is) = (released(&format!("printed/{name}")), fs::read_to_string(folder.path().join(name)).unwrap());
        assert!(is.starts_with(was.trim_end()), "{name} begins with {:?}", is.lines().next());
    }
}

#[test]
fn its_examples_meet_their_expectations() {
    let names = "ac-feeder adaptive flips guard lag latency paper solar street tracking zones";
    let listing = gridbit(".", &["new"]).stdout;
    for name in names.split(' ') {
        gridbit::run(format!("{FILES}/{name}.ron")).unwrap().assert_passed();
        assert!(listing.lines().any(|line| line.split(' ').next() == Some(name)), "`new` has lost {name}");
    }
}

#[test]
fn its_converted_feeder_has_the_same_power_flow() {
    let was: Value = serde_json::from_str(&released("printed/flow.json")).unwrap();
    let is = printed_now("flow network.ron");
    for key in ["source_kw", "source_kvar", "loss_kw", "min_v_pu"] {
        assert_close(&is[key], was[key].as_f64().unwrap());
    }
}

#[test]
fn its_hunted_case_fails_as_it_did() {
    let is = printed_now("run hunted.ron");
    assert_eq!((&is["passed"], &is["first_overload_s"]), (&false.into(), &295.0.into()));
    assert_close(&is["peak_overload_kw"], 0.276_867_650_581_635_87);
}
