//! Feeders in other tools' formats, read into a [`Network`].

use std::fmt;
use std::path::{Path, PathBuf};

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
