//! What a reader ignores or assumes. A log could be switched off, so these go with the result.

use std::fmt::Display;

/// Warnings and notes, one of each kind. A kind is told by its text, which so names no element.
#[derive(Clone, Debug, Default)]
pub(crate) struct RemarksByKind {
    warnings: Vec<Kind>,
    notes: Vec<Kind>,
}

#[derive(Clone, Debug)]
struct Kind {
    text: String,
    /// The place and name of the first example.
    first: String,
    count: usize,
}

impl RemarksByKind {
    /// For what could hide an overload or let a run pass without serving its users.
    pub(super) fn warn(&mut self, example: impl Display, text: &str) {
        count(&mut self.warnings, example, text);
    }

    /// For what else the user should know.
    pub(super) fn note(&mut self, example: impl Display, text: &str) {
        count(&mut self.notes, example, text);
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        self.warnings.iter().map(Kind::message).collect()
    }

    pub(super) fn notes(&self) -> Vec<String> {
        self.notes.iter().map(Kind::message).collect()
    }
}

fn count(kinds: &mut Vec<Kind>, example: impl Display, text: &str) {
    match kinds.iter_mut().find(|kind| kind.text == text) {
        Some(kind) => kind.count += 1,
        None => kinds.push(Kind { text: text.into(), first: example.to_string(), count: 1 }),
    }
}

impl Kind {
    fn message(&self) -> String {
        match self {
            Self { text, first, count: 1 } => format!("{first}: {text}"),
            Self { text, first, count } => format!("{first} (first of {count}): {text}"),
        }
    }
}

pub(super) const NEVER_EMPTIES: &str = "the battery delivers its power for the whole run and never empties, which \
    hides the load that it covers; leave it idle to test the feeder without it";
pub(super) const NEVER_FILLS: &str = "the battery charges for the whole run and never fills, which hides the \
    generation that it absorbs; leave it idle to test the feeder without it";
pub(super) const VOLTAGE_LIMITS: &str =
    "the file's voltage limits are ignored; a scenario's `min_v_pu` and `max_v_pu` set the band";
