//! From a scenario's text to the plan of a run.

mod draft;
mod feeder;
mod file;
mod heat;
mod peak_day;
mod placing;
mod plan;
mod profiles;
mod rows;
mod start;

use std::path::{Path, PathBuf};
use std::{fs, io};

pub(crate) use draft::Draft;
use gridbit_formats::bundle::Bundle;
pub(crate) use plan::Plan;

use crate::document::Document;
use crate::interrupt::Interrupt;
use crate::plugin::Registry;
use crate::{Check, InputError};

/// A scenario, ready to be changed, checked and run any number of times.
///
/// ```
/// let scenario = gridbit::Scenario::load("scenarios/guard.ron")?;
/// for seed in 0..5 {
///     scenario.clone().set("channel.latency", "8s")?.with_seed(seed).run()?.assert_no_overload();
/// }
/// # Ok::<(), gridbit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scenario {
    document: Document,
    /// What `set` was given, in order.
    changes: Vec<(String, String)>,
    seed: Option<u64>,
    registry: Registry,
    profiles: profiles::Cache,
    networks: feeder::Cache,
    files: Bundle,
    interrupt: Interrupt,
}

impl Scenario {
    /// Reads the file. Its content is checked by [`check`](Self::check) and [`run`](Self::run).
    pub fn load(path: impl AsRef<Path>) -> Result<Self, InputError> {
        Document::read(path.as_ref()).map(Self::new)
    }

    /// A scenario that is taken to be the file at `path`: messages name that, and its own paths start beside it.
    pub fn from_text(path: impl AsRef<Path>, text: &str) -> Self {
        Self::new(Document::from_text(path.as_ref(), text))
    }

    fn new(document: Document) -> Self {
        Self {
            document,
            changes: Vec::new(),
            seed: None,
            registry: Registry::default(),
            profiles: Default::default(),
            networks: Default::default(),
            files: Bundle::default(),
            interrupt: Interrupt::default(),
        }
    }

    /// Changes one value, as `--set PATH=VALUE` does: `set("users.0.count", "80")`.
    pub fn set(mut self, path: &str, value: &str) -> Result<Self, InputError> {
        self.document.set(path, value)?;
        self.changes.push((path.to_owned(), value.to_owned()));
        Ok(self)
    }

    /// Uses `seed` in place of the scenario's own.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Looks up codes and kinds of user in `registry`, which may hold plug-ins.
    #[must_use]
    pub fn with_registry(self, registry: Registry) -> Self {
        Self { registry, ..self }
    }

    pub(crate) fn with_files(self, files: Vec<(PathBuf, Vec<u8>)>) -> Self {
        let (profiles, networks) = Default::default();
        Self { files: self.files.clone().and(files), profiles, networks, ..self }
    }

    /// The content of a file that it names.
    pub(crate) fn read_input(&self, path: &Path) -> io::Result<Vec<u8>> {
        let naming = |error| io::Error::other(format!("cannot read `{}`: {error}", path.display()));
        self.files.get(path).map_or_else(|| fs::read(path).map_err(naming), |bytes| Ok(bytes.to_vec()))
    }

    pub(crate) fn with_interrupt(self, interrupt: Interrupt) -> Self {
        Self { interrupt, ..self }
    }

    pub(crate) fn interrupt(&self) -> &Interrupt {
        &self.interrupt
    }

    /// The file that it came from.
    pub fn path(&self) -> &Path {
        self.document.path()
    }

    pub(crate) fn document(&self) -> &Document {
        &self.document
    }

    /// Another text, with the same plug-ins and the profiles that were read so far.
    pub(crate) fn with_document(&self, document: Document) -> Self {
        Self {
            document,
            changes: Vec::new(),
            seed: None,
            registry: self.registry.clone(),
            profiles: self.profiles.clone(),
            networks: self.networks.clone(),
            files: self.files.clone(),
            interrupt: self.interrupt.clone(),
        }
    }

    /// The same scenario, which sees its files as they are now. Those made from it read a feeder again only if it changes.
    pub(crate) fn with_present_files(&self) -> Self {
        Self { profiles: Default::default(), networks: self.unchanged_networks(), ..self.clone() }
    }

    pub(crate) fn changes(&self) -> &[(String, String)] {
        &self.changes
    }

    /// The seed that stands in for the scenario's own.
    pub(crate) fn chosen_seed(&self) -> Option<u64> {
        self.seed
    }

    /// Validates it and says whether the code's guarantee holds, without running.
    pub fn check(&self) -> Result<Check, InputError> {
        self.plan().map(|plan| plan.check)
    }
}
