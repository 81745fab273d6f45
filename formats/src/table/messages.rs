//! What the reader of a table tells its user: errors, warnings and notes.

use std::fmt;

use gridbit_input::settings::{Problem, excerpt};

/// Why a file could not be read. The caller adds the file's name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The line, or a sheet's row, counted from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
    /// What to change, in the file or in the settings.
    pub remedy: String,
}

impl Error {
    pub(crate) fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into(), remedy: remedy.into() }
    }

    pub(crate) fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        write!(f, "{}; {}", self.cause, self.remedy)
    }
}

impl std::error::Error for Error {}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::new(problem.cause, problem.remedy)
    }
}

/// What was assumed, filled or left out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Remarks {
    /// All of it.
    pub notes: Vec<String>,
    /// Those of the notes that could hide an overload or let a run pass without serving its users.
    pub warnings: Vec<String>,
}

impl Remarks {
    /// Adds a note.
    pub fn note(&mut self, text: String) {
        self.notes.push(text);
    }

    /// Adds a warning, which is a note too.
    pub fn warn(&mut self, text: String) {
        self.warnings.push(text.clone());
        self.notes.push(text);
    }
}

/// A user's text as a message shows it.
pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", excerpt(text))
}

/// The first few items, and how many more there are.
pub(crate) fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    const MOST_ITEMS: usize = 8;
    let more = items.len().saturating_sub(MOST_ITEMS);
    let shown = items.take(MOST_ITEMS).collect::<Vec<_>>().join(", ");
    if more == 0 { shown } else { format!("{shown} and {more} more") }
}
