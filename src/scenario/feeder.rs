//! `feeder: ...`: a tree written inline or in a file, a network in another tool's file, or a built-in one.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use gridbit_engine::{Memo, Time};
use gridbit_formats::feeder::{Options, Phases};
use gridbit_input::settings::{Problem, Raw, unknown_name};
use gridbit_models::check::{Checker, Curve};
use gridbit_models::feeder::{AcSettings, Feeder, PreparedNetworks, TreeSettings};
use gridbit_models::protection::ProtectionPlan;
use gridbit_powerflow::{Network, builtin};
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::Scenario;
use super::profiles::{Files, Frame};
use crate::InputError;
use crate::document::Document;

/// The networks that were read so far. Clones share them.
#[derive(Clone, Debug, Default)]
pub(super) struct Cache {
    read: Arc<Mutex<BTreeMap<(PathBuf, Options), Read>>>,
    /// Whether it notes what its files hold, so that a change can be seen.
    is_watched: bool,
    /// By their text.
    built_in: Arc<Memo<String, Result<Arc<Network>, Problem>, 2>>,
    prepared: PreparedNetworks,
}

impl Cache {
    fn read(&self) -> MutexGuard<'_, BTreeMap<(PathBuf, Options), Read>> {
        self.read.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A network, the files that it came from, and what its reader said of it.
#[derive(Clone, Debug)]
struct Read {
    network: Arc<Network>,
    files: Vec<PathBuf>,
    /// Of those files, if they are watched.
    digest: Option<Vec<u8>>,
    warnings: Vec<String>,
    notes: Vec<String>,
}

/// A checked feeder, and what came with it from other files.
pub(super) struct Loaded {
    pub(super) feeder: Feeder,
    pub(super) protection: ProtectionPlan,
    pub(super) inputs: Vec<PathBuf>,
}

impl Loaded {
    fn tree(tree: &TreeSettings, source_kw: Curve, checker: &mut Checker) -> Self {
        let (feeder, fittings) = tree.check(source_kw, checker);
        Self { protection: ProtectionPlan::of_branches(&fittings, &feeder, checker), feeder, inputs: Vec::new() }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    path: String,
    #[serde(default)]
    phases: Phases,
    #[serde(default)]
    shape_step: Option<Time>,
}

#[derive(Deserialize)]
enum TreeFile {
    Tree(TreeSettings),
}

impl Scenario {
    /// Without its feeder the rest of a scenario cannot be checked, so an error here ends the check.
    pub(super) fn feeder(
        &self,
        raw: Option<&Raw>,
        source_kw: Curve,
        frame: &Frame,
        checker: &mut Checker,
    ) -> Result<Loaded, InputError> {
        let Some(raw) = raw else { return Ok(Loaded::tree(&TreeSettings::default(), source_kw, checker)) };
        if raw.name() == Some("Tree") {
            let tree: TreeSettings = raw.parse().map_err(|problem| self.refuse_feeder(problem))?;
            return Ok(checker.within("feeder", |checker| Loaded::tree(&tree, source_kw, checker)));
        }
        let (common, own) = raw.split(&AcSettings::FIELDS);
        let settings: AcSettings = common.parse().map_err(|problem| self.refuse_feeder(problem))?;
        let refuse_own = |problem: Problem| self.refuse_feeder(problem.offering(&AcSettings::FIELDS));
        let (network, inputs) = match raw.name().unwrap_or(raw.text()) {
            "File" => {
                let file: File = own.parse().map_err(refuse_own)?;
                let path = self.document.resolve(&file.path);
                let options =
                    Options::new(file.phases, file.shape_step).map_err(|problem| self.refuse_feeder(problem))?;
                if let Some(document) = self.tree_document(&path)? {
                    if settings != AcSettings::default() || options != Options::default() {
                        let problem = Problem::new(
                            "",
                            "this file holds a tree of kW limits, which has no AC settings",
                            "keep `path` alone",
                        );
                        return Err(self.refuse_feeder(problem));
                    }
                    return self.tree_in(&document, source_kw, frame, checker);
                }
                let Read { network, files, warnings, notes, .. } = self.network_in(path, options)?;
                warnings.iter().for_each(|warning| checker.warn("feeder", warning));
                notes.iter().for_each(|note| checker.note("feeder", note));
                (network, files)
            }
            name => {
                let unknown = || {
                    Err(unknown_name("", "kind of feeder", name, ["Tree", "File"].into_iter().chain(builtin::NAMES)))
                };
                let text = format!("{name}{}", own.text());
                let named = || Raw::new(&text).ok().and_then(|value| builtin::named(&value));
                let built = self.networks.built_in.get(text.clone(), || named().unwrap_or_else(unknown).map(Arc::new));
                (built.map_err(refuse_own)?, Vec::new())
            }
        };
        let network = match settings.plays_shapes() {
            true => frame.place_shapes(network).map_err(|problem| self.refuse_feeder(problem))?,
            false => network,
        };
        let network = frame.set_timers(network);
        let feeder =
            checker.within("feeder", |checker| settings.check(network, source_kw, &self.networks.prepared, checker));
        Ok(Loaded {
            feeder: feeder.map_err(|problem| self.refuse_feeder(problem))?,
            protection: ProtectionPlan::default(),
            inputs,
        })
    }

    fn refuse_feeder(&self, problem: Problem) -> InputError {
        self.document.explain(vec![problem.under("feeder")])
    }

    /// Adds where the scenario names the file that `error` is about.
    fn named_here(&self, error: InputError) -> InputError {
        error.and(self.refuse_feeder(Problem::new(
            "path",
            "the feeder in this file cannot be used",
            "fix what is shown above",
        )))
    }

    /// The file, if it is RON and holds no `Network`.
    fn tree_document(&self, path: &Path) -> Result<Option<Document>, InputError> {
        let is_ron = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("ron"));
        if (!is_ron && gridbit_formats::bundle::exists(path))
            || self.networks.read().keys().any(|(known, _)| known == path)
        {
            return Ok(None);
        }
        let document = Document::read(path).map_err(|error| self.named_here(error))?;
        Ok((document.kind() != Some("Network")).then_some(document))
    }

    fn tree_in(
        &self,
        document: &Document,
        source_kw: Curve,
        frame: &Frame,
        checker: &mut Checker,
    ) -> Result<Loaded, InputError> {
        let TreeFile::Tree(tree) = document.parse()?;
        let files = Files::new(document, &self.profiles, frame);
        let mut own_checker = Checker::new(0, checker.tick(), checker.duration(), &files);
        let loaded = Loaded::tree(&tree, source_kw, &mut own_checker);
        let findings = own_checker.take_findings();
        if !findings.problems.is_empty() {
            return Err(document.explain(findings.problems));
        }
        for note in &findings.notes {
            if findings.warnings.contains(note) { checker.warn("", note) } else { checker.note("", note) }
        }
        Ok(Loaded { inputs: [vec![document.path().to_owned()], files.opened.take()].concat(), ..loaded })
    }

    fn network_in(&self, path: PathBuf, options: Options) -> Result<Read, InputError> {
        let mut cache = self.networks.read();
        let key = (path, options);
        if let Some(known) = cache.get(&key) {
            return Ok(known.clone());
        }
        let read = gridbit_formats::feeder::read_with(&key.0, options).map_err(|error| {
            self.named_here(InputError::in_file(&error.file, error.line, error.cause, error.remedy))
        })?;
        tracing::debug!("read the feeder");
        let (network, files) = (Arc::new(read.network), read.files);
        let digest = self.networks.is_watched.then(|| self.digest_of(&files)).flatten();
        let read = Read { network, files, digest, warnings: read.warnings, notes: read.notes };
        Ok(cache.entry(key).or_insert(read).clone())
    }

    /// Those of its networks whose files are known to be unchanged.
    pub(super) fn unchanged_networks(&self) -> Cache {
        if !self.networks.is_watched {
            return Cache { is_watched: true, ..Cache::default() };
        }
        self.networks.read().retain(|_, read| read.digest.is_some() && read.digest == self.digest_of(&read.files));
        self.networks.clone()
    }

    fn digest_of(&self, files: &[PathBuf]) -> Option<Vec<u8>> {
        let digests = files.iter().map(|file| self.read_input(file).ok().map(Sha256::digest));
        Some(digests.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
    }
}
