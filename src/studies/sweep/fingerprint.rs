//! All that a sweep's rows depend on, so that rows of different inputs are never mixed.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Axis;
use crate::GRIDBIT_VERSION;
use crate::Scenario;
use crate::studies::FORMAT_VERSION;

/// The first line of a store. The number of seeds is left out, since more seeds only add rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Fingerprint {
    version: u32,
    gridbit: String,
    scenario_sha256: String,
    seed: Option<u64>,
    varied: Vec<Axis>,
    /// By their paths from the scenario's folder, so that the whole may be moved.
    files_sha256: BTreeMap<String, String>,
}

impl Fingerprint {
    pub(super) fn of(scenario: &Scenario, axes: &[Axis], inputs: &[PathBuf]) -> io::Result<Self> {
        let folder = scenario.path().parent().unwrap_or(Path::new(""));
        let folders = [folder.to_owned(), folder.join(".").canonicalize().unwrap_or_default()];
        let digest = |path: &PathBuf| {
            let name = folders.iter().rev().find_map(|folder| path.strip_prefix(folder).ok()).unwrap_or(path);
            Ok((name.to_string_lossy().into_owned(), sha256(&scenario.read_input(path)?)))
        };
        let files = inputs.iter().filter(|path| *path != scenario.path());
        Ok(Self {
            version: FORMAT_VERSION,
            gridbit: GRIDBIT_VERSION.to_owned(),
            scenario_sha256: sha256(scenario.document().text().as_bytes()),
            seed: scenario.chosen_seed(),
            varied: axes.to_vec(),
            files_sha256: files.map(digest).collect::<io::Result<_>>()?,
        })
    }

    /// The version of a store that starts with `line`, if this Gridbit is too old for it.
    pub(super) fn later_version(line: &[u8]) -> Option<u64> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u64,
        }
        Some(serde_json::from_slice::<Versioned>(line).ok()?.version).filter(|&version| version > FORMAT_VERSION.into())
    }

    /// The first thing that is not as it was, as a clause.
    pub(super) fn difference(&self, now: &Self) -> Option<String> {
        let mut files = self.files_sha256.keys().chain(now.files_sha256.keys());
        if (self.version, &self.gridbit) != (now.version, &now.gridbit) {
            Some(format!("Gridbit has changed from version {} to {}", self.gridbit, now.gridbit))
        } else if self.scenario_sha256 != now.scenario_sha256 {
            Some("the scenario or a `--set` has changed".to_owned())
        } else if self.seed != now.seed {
            Some("`--seed` has changed".to_owned())
        } else if self.varied != now.varied {
            Some("`--vary` has changed".to_owned())
        } else {
            let changed = files.find(|name| self.files_sha256.get(*name) != now.files_sha256.get(*name));
            changed.map(|name| format!("`{name}` has changed"))
        }
    }
}

fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
