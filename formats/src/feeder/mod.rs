//! Feeders in other tools' formats, read into a [`Network`].

mod opendss;

use std::fmt;
use std::path::{Path, PathBuf};

use gridbit_models::ac::Network;

use crate::text;

/// The largest file that a reader takes.
const MOST_FILE_BYTES: u64 = 500_000_000;

/// Reads a feeder, telling its format by its content and its ending. The network that it gives is valid.
pub fn read(path: &Path) -> Result<Network, Error> {
    let unreadable = |error| Error::new(path, None, format!("cannot read it: {error}"), "check the path");
    let (text, _) = text::decode(&text::read_bytes(path, MOST_FILE_BYTES).map_err(unreadable)?);
    // OpenDSS scripts go by any ending and have no mark of their own, so they are what no other reader claims.
    opendss::read(path, &text)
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
