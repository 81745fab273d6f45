//! Reads OpenDSS scripts. `docs/opendss.md` lists what is read, ignored and refused.
//!
//! A script is a run of commands that create and edit objects, and the order of properties matters. So `script` plays
//! the commands onto a `circuit` of typed objects (`classes`), and `assemble` turns its final state into a network.

mod assemble;
mod bases;
mod circuit;
mod classes;
mod files;
mod ignored;
mod modes;
mod options;
mod script;
mod syntax;
mod value;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use gridbit_input::settings;
use gridbit_powerflow::Network;

use super::Error;
use super::remarks::RemarksByKind;

/// Bounds what one command adds to an object, or one object to a network: a few matrices of the largest order.
const OBJECT_BYTES: usize = 64_000;

pub(super) fn read(path: &Path, text: &str, included: &mut Vec<PathBuf>) -> Result<(Network, RemarksByKind), Error> {
    let circuit = script::play(path, text, included)?;
    let mut assembled = assemble::assemble(&circuit, path)?;
    bases::assign(&circuit, &mut assembled).map_err(|error| circuit.locate(&error, path))?;
    assembled.network.validate().map_err(|error| circuit.locate(&error, path))?;
    ignored::review(&circuit, &assembled.network, &mut assembled.remarks);
    Ok((assembled.network, assembled.remarks))
}

/// A fault whose place is not yet known.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    cause: String,
    remedy: String,
}

type Outcome<T = ()> = Result<T, Problem>;

impl Problem {
    fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedy: remedy.into() }
    }

    /// For what OpenDSS knows, and what would change the answer, but is not modelled here.
    fn unsupported(what: impl std::fmt::Display) -> Self {
        Self::new(format!("{what} is not supported, and would change the answer"), "remove it, or model it another way")
    }

    fn about(self, subject: impl std::fmt::Display) -> Self {
        Self { cause: format!("{subject}: {}", self.cause), ..self }
    }

    fn at(self, place: &Place) -> Error {
        Error::new(&place.file, Some(place.line), self.cause, self.remedy)
    }
}

impl From<settings::Problem> for Problem {
    fn from(problem: settings::Problem) -> Self {
        Self::new(problem.cause, problem.remedy)
    }
}

/// A line of a file.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    file: Rc<Path>,
    line: usize,
}

impl std::fmt::Display for Place {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}:{}", self.file.display(), self.line)
    }
}
