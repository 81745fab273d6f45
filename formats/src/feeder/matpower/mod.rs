//! Reads MATPOWER cases. `docs/feeder-formats.md` lists what is read, ignored and refused.
//!
//! A case is a MATLAB function, which often ends with statements that convert its matrices to other units. `script`
//! interprets the part of the language that cases use, which can do nothing but arithmetic, and `case` turns the
//! variables that result into a network.

mod case;
mod columns;
mod expression;
mod functions;
mod matrix;
mod script;
mod tokens;

use std::path::Path;

use gridbit_powerflow::Network;

use super::remarks::RemarksByKind;
use super::{Error, balanced};

/// Whether the first statement is one that a case starts with.
pub(super) fn is_marked(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with(['%', '#']));
    first.is_some_and(|line| line.starts_with("function ") || line.starts_with("mpc."))
}

pub(super) fn read(path: &Path, text: &str) -> Result<(Network, RemarksByKind), Error> {
    balanced::finish(path, script::interpret(text).and_then(|workspace| case::network(&workspace)))
}
