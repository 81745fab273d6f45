//! What is wrong with a setting.

use std::fmt;

use crate::names::{choices, did_you_mean, excerpt};

/// A fault in one setting.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// Field names and indices joined by dots, without variant names: `users.0.utility.demand_kw.3`.
    pub path: String,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub remedy: String,
}

impl Problem {
    /// A problem with the setting at `path`, which is empty for the value as a whole.
    pub fn new(path: impl Into<String>, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { path: path.into(), cause: cause.into(), remedy: remedy.into() }
    }

    /// The same problem, seen from the value that holds this one at `parent`.
    #[must_use]
    pub fn under(self, parent: &str) -> Self {
        Self { path: joined(parent, &self.path), ..self }
    }

    /// If this is about an unknown field, also offers `others`, which were taken out before the rest was read.
    #[must_use]
    pub fn offering(mut self, others: &[&str]) -> Self {
        let is_unknown_field = self.cause.starts_with("there is no field") && !self.path.contains('.');
        if is_unknown_field && !self.remedy.starts_with("did you mean") {
            let meant = did_you_mean(&self.path, others.iter().copied());
            self.remedy = meant.unwrap_or_else(|| format!("{}, or {}", self.remedy, choices(others)));
        }
        self
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.path.is_empty() {
            write!(f, "{}: ", self.path)?;
        }
        write!(f, "{}; {}", self.cause, self.remedy)
    }
}

impl std::error::Error for Problem {}

/// Says that there is no `kind` (such as "bus") called `name`, and offers the nearest name or lists some.
pub fn unknown_name<'a>(path: &str, kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Problem {
    let known: Vec<&str> = known.into_iter().collect();
    let remedy = match did_you_mean(name, known.iter().copied()) {
        Some(offer) => offer,
        None if known.is_empty() => format!("remove it; no {kind} can be named here"),
        None => format!("use {}", choices(&known)),
    };
    Problem::new(path, format!("there is no {kind} `{}`", excerpt(name)), remedy)
}

pub(crate) fn joined(parent: &str, child: &str) -> String {
    let dot = if parent.is_empty() || child.is_empty() { "" } else { "." };
    format!("{parent}{dot}{child}")
}
