//! Feeder files, in other tools' formats and in our own, read into a [`Network`].

mod balanced;
mod matpower;
mod native;
mod opendss;
mod options;
mod pandapower;
mod remarks;

use std::fmt;
use std::path::{Path, PathBuf};

use gridbit_input::settings::Problem;
use gridbit_powerflow::{Network, NetworkError};
pub use native::to_ron;
pub use options::{Options, Phases};
use remarks::RemarksByKind;

use crate::caps::MOST_FILE_BYTES;
use crate::text;

/// Starts a comment that keeps a warning of the file that a feeder was converted from.
const KEPT_WARNING: &str = "// warning: ";
const CONVERTED: &str = "before conversion, ";
const UNUSED_SHAPE_STEP: &str = "`shape_step` has no effect, since no time series of this feeder needs it";

/// Reads a feeder, telling its format by its content and its ending. The network that it gives is valid.
/// Warnings and notes are logged.
pub fn read(path: &Path) -> Result<Network, Error> {
    let read = read_in_full(path)?;
    read.log();
    Ok(read.network)
}

/// A feeder, and how it was come by.
pub struct Read {
    /// The feeder.
    pub network: Network,
    /// Every file that it came from.
    pub files: Vec<PathBuf>,
    /// What was ignored or assumed, and could hide an overload or let a run pass without serving its users.
    /// There is one of each kind.
    pub warnings: Vec<String>,
    /// What else the user should know of it.
    pub notes: Vec<String>,
}

impl Read {
    /// Logs the warnings, and the notes at a lower level.
    pub fn log(&self) {
        self.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        self.notes.iter().for_each(|note| tracing::info!("{note}"));
    }
}

/// As [`read`], with the files, the warnings and the notes.
pub fn read_in_full(path: &Path) -> Result<Read, Error> {
    read_with(path, Options::default())
}

/// As [`read_in_full`], with what the file leaves open.
pub fn read_with(path: &Path, options: Options) -> Result<Read, Error> {
    let refuse = |problem: Problem| Error::new(path, None, problem.cause, problem.remedy);
    let bytes = text::read_bytes(path, MOST_FILE_BYTES).map_err(|error| refuse(text::unreadable(path, &error)))?;
    if let Some(problem) = pandapower::other_format_by_content(&bytes) {
        return Err(refuse(problem));
    }
    let (text, _) = text::decode(bytes).map_err(refuse)?;
    let ends_in = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
    let mut files = vec![path.to_owned()];
    let said = |(network, remarks): (Network, RemarksByKind)| (network, remarks.warnings(), remarks.notes());
    let (network, warnings, mut notes) = if ends_in("ron") || native::is_marked(&text) {
        let kept = text.lines().map_while(|line| line.strip_prefix(KEPT_WARNING));
        (native::read(path, &text)?, kept.map(|warning| format!("{CONVERTED}{warning}")).collect(), Vec::new())
    } else if ends_in("json") || pandapower::is_marked(&text) {
        let (network, warnings, notes) = said(pandapower::read(path, &text, options)?);
        return Ok(Read { network, files, warnings, notes });
    } else if ends_in("m") || matpower::is_marked(&text) {
        said(matpower::read(path, &text)?)
    } else {
        // OpenDSS scripts go by any ending and have no mark of their own, so they are what no other reader claims.
        let explain = |error| pandapower::other_format_by_ending(path).map_or(error, refuse);
        said(opendss::read(path, &text, &mut files).map_err(explain)?)
    };
    if options.phases == Phases::Three && network.balanced {
        let cause = "this feeder is balanced and has no zero-sequence data, so it cannot be solved phase by phase";
        let remedy = "leave `phases` out, or give the feeder as pandapower's JSON or as an OpenDSS script";
        return Err(Error::new(path, None, cause, remedy));
    }
    notes.extend(options.shape_step.map(|_| UNUSED_SHAPE_STEP.to_owned()));
    Ok(Read { network, files, warnings, notes })
}

/// As [`to_ron`], under comments that give the warnings again whenever the file is read.
pub fn to_ron_with_warnings(network: &Network, warnings: &[String]) -> String {
    let comment = |warning: &String| {
        let warning = warning.trim_start_matches(CONVERTED).replace(char::is_control, " ");
        format!("{KEPT_WARNING}{warning}\n")
    };
    warnings.iter().map(comment).chain([to_ron(network)]).collect()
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
