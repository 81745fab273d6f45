//! What the feeder tests share.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use gridbit_formats::feeder::{self, Error};
use gridbit_powerflow::{ControlMode, Network, PowerFlow, Solution};

/// A path from the repository's root.
pub(crate) fn from_root(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

pub(crate) fn case_folders() -> Vec<PathBuf> {
    let entries = fs::read_dir(from_root("tests/feeders/opendss")).unwrap().map(|entry| entry.unwrap().path());
    let mut folders: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    assert!(!folders.is_empty());
    folders.sort();
    folders
}

pub(crate) fn read(path: &Path) -> Network {
    feeder::read(path).unwrap_or_else(|error| panic!("{error}"))
}

pub(crate) fn case(name: &str) -> Network {
    read(&from_root(&format!("tests/feeders/opendss/{name}/feeder.dss")))
}

/// Reads the first of some files, given by name and text.
pub(crate) fn read_files(files: &[(&str, &str)]) -> Result<Network, Error> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    feeder::read(&folder.path().join(files[0].0))
}

pub(crate) fn flow(network: Network, mode: ControlMode) -> PowerFlow {
    let mut flow = PowerFlow::new(network).unwrap();
    flow.set_tolerance_pu(1e-9);
    flow.set_control_mode(mode);
    flow
}

/// The rows of a table, without its heading and comments.
pub(crate) fn rows(path: &Path) -> Vec<csv::StringRecord> {
    let reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_path(path);
    reader.unwrap_or_else(|error| panic!("{}: {error}", path.display())).records().map(Result::unwrap).collect()
}

pub(crate) fn number(text: &str) -> f64 {
    text.parse().unwrap()
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64, what: impl std::fmt::Debug) {
    assert!((found - expected).abs() <= tolerance, "{what:?}: {found} is not within {tolerance} of {expected}");
}

/// Checks that the nodes are those of `expected` (bus, node, pu, degrees), and that each phasor is near its own.
#[track_caller]
pub(crate) fn assert_voltages(solution: Solution, expected: &[[&str; 4]], tolerance_pu: f64, source: &Path) {
    let found: BTreeMap<_, _> = solution.voltages().map(|it| ((it.bus, it.node.to_string()), it)).collect();
    assert_eq!(found.len(), expected.len(), "nodes of {source:?}");
    for &[bus, node, v_pu, angle_deg] in expected {
        let found = found[&(bus, node.into())];
        let (sin, cos) = (found.angle_deg - number(angle_deg)).to_radians().sin_cos();
        assert_near((found.v_pu * cos - number(v_pu)).hypot(found.v_pu * sin), 0.0, tolerance_pu, (source, bus, node));
    }
}
