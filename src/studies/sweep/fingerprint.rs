//! All that a sweep's rows depend on, so that rows of different inputs are never mixed.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Axis;
use super::revision::{self, RESULTS_REVISION};
use crate::GRIDBIT_VERSION;
use crate::Scenario;
use crate::studies::FORMAT_VERSION;

/// The first line of a store. The number of seeds is left out, since more seeds only add rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Fingerprint {
    version: u32,
    gridbit: String,
    #[serde(default = "revision::first")]
    results_revision: u32,
    scenario_sha256: String,
    seed: Option<u64>,
    varied: Vec<Axis>,
    /// By their paths from the scenario's folder, so that the whole may be moved.
    files_sha256: BTreeMap<String, String>,
}

impl Fingerprint {
    pub(super) fn of(scenario: &Scenario, axes: &[Axis], inputs: &[PathBuf]) -> io::Result<Self> {
        let folder = folder_of(scenario);
        let folders = [folder.to_owned(), folder.join(".").canonicalize().unwrap_or_default()];
        let digest = |path: &PathBuf| {
            let name = folders.iter().rev().find_map(|folder| path.strip_prefix(folder).ok()).unwrap_or(path);
            Ok((name.to_string_lossy().into_owned(), sha256(&scenario.read_input(path)?)))
        };
        let files = inputs.iter().filter(|path| *path != scenario.path());
        Ok(Self {
            version: FORMAT_VERSION,
            gridbit: GRIDBIT_VERSION.to_owned(),
            results_revision: RESULTS_REVISION,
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

    /// The first input that is not as it was, as a clause. `now` is the fingerprint of `scenario`.
    pub(super) fn difference(&self, now: &Self, scenario: &Scenario) -> Option<String> {
        if self.scenario_sha256 != now.scenario_sha256 {
            Some("the scenario or a `--set` has changed".to_owned())
        } else if self.seed != now.seed {
            Some("`--seed` has changed".to_owned())
        } else if self.varied != now.varied {
            Some("`--vary` has changed".to_owned())
        } else {
            self.changed_file(now, scenario).map(|name| format!("`{name}` has changed"))
        }
    }

    fn changed_file<'a>(&'a self, now: &'a Self, scenario: &Scenario) -> Option<&'a String> {
        if (&self.gridbit, self.results_revision) == (&now.gridbit, now.results_revision) {
            let mut names = self.files_sha256.keys().chain(now.files_sha256.keys());
            return names.find(|name| self.files_sha256.get(*name) != now.files_sha256.get(*name));
        }
        // Another release may read other files for the same scenario. Its runs depend on just those that it read.
        let digest_now = |name: &String| {
            now.files_sha256.get(name).cloned().or_else(|| {
                let path = Some(folder_of(scenario).join(name)).filter(|path| path.is_file())?;
                Some(sha256(&scenario.read_input(&path).ok()?))
            })
        };
        self.files_sha256.iter().find(|(name, digest)| digest_now(name).as_ref() != Some(digest)).map(|(name, _)| name)
    }

    /// Whether it would show a change in any file of `now`.
    pub(super) fn covers(&self, now: &Self) -> bool {
        now.files_sha256.keys().all(|name| self.files_sha256.contains_key(name))
    }
}

fn folder_of(scenario: &Scenario) -> &Path {
    scenario.path().parent().unwrap_or(Path::new(""))
}

fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
