//! Feeder files, in other tools' formats and in our own, read into a [`Network`].

mod balanced;
mod matpower;
mod native;
mod opendss;
mod pandapower;
mod warnings;

use std::fmt;
use std::path::{Path, PathBuf};

use gridbit_models::ac::{Network, NetworkError};
pub use native::to_ron;

use crate::limits::MOST_FILE_BYTES;
use crate::text;

/// Reads a feeder, telling its format by its content and its ending. The network that it gives is valid.
/// Warnings are logged.
pub fn read(path: &Path) -> Result<Network, Error> {
    let Read { network, warnings, .. } = read_in_full(path)?;
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(network)
}

/// A feeder, and how it was come by.
pub struct Read {
    /// The feeder.
    pub network: Network,
    /// Every file that it came from.
    pub files: Vec<PathBuf>,
    /// What was ignored or assumed, and could hide an overload.
    pub warnings: Vec<String>,
    /// What else the user should know of it.
    pub notes: Vec<String>,
}

/// As [`read`], with the files and the warnings.
pub fn read_in_full(path: &Path) -> Result<Read, Error> {
    let mut files = vec![path.to_owned()];
    let (network, warnings) = warnings::collected(|| read_noting(path, &mut files));
    Ok(Read { network: network?, files, warnings, notes: Vec::new() })
}

fn read_noting(path: &Path, included: &mut Vec<PathBuf>) -> Result<Network, Error> {
    let text =
        text::read(path, MOST_FILE_BYTES).map_err(|problem| Error::new(path, None, problem.cause, problem.remedy))?;
    let ends_in = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
    if ends_in("ron") || native::is_marked(&text) {
        native::read(path, &text)
    } else if ends_in("json") || pandapower::is_marked(&text) {
        pandapower::read(path, &text)
    } else if ends_in("m") || matpower::is_marked(&text) {
        matpower::read(path, &text)
    } else {
        // OpenDSS scripts go by any ending and have no mark of their own, so they are what no other reader claims.
        opendss::read(path, &text, included)
    }
}

/// Why a feeder file could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct Error {
    /// The file at fault, which may be one that the entry file includes.
    pub file: PathBuf,
    /// The line, counted from 1, if one is to blame.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub remedy: String,
}

impl Error {
    pub(crate) fn new(file: &Path, line: Option<usize>, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { file: file.into(), line, cause: cause.into(), remedy: remedy.into() }
    }

    fn invalid(file: &Path, line: Option<usize>, error: NetworkError) -> Self {
        Self::new(file, line, format!("{} `{}`: {}", error.kind, error.name, error.cause), error.remedy)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(out, ":{line}")?;
        }
        write!(out, ": {}; {}", self.cause, self.remedy)
    }
}
