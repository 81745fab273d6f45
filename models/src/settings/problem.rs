//! What is wrong with a setting, and the nearest name to a misspelt one.

use std::fmt;

const MOST_NAMES_LISTED: usize = 16;
const MOST_CHARS_QUOTED: usize = 60;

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
            self.remedy = match nearest(&self.path, others.iter().copied()) {
                Some(field) => format!("did you mean `{field}`?"),
                None => format!("{}, or {}", self.remedy, choices(others)),
            };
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

pub(super) fn joined(parent: &str, child: &str) -> String {
    let dot = if parent.is_empty() || child.is_empty() { "" } else { "." };
    format!("{parent}{dot}{child}")
}

/// The start of a user's text, short enough for a message.
pub(super) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take_while(|c| !matches!(c, '\n' | '\r')).take(MOST_CHARS_QUOTED).collect();
    if start.len() < text.len() { start + "..." } else { start }
}

/// The known name that `name` most likely stands for: one a few slips away, or else one with another ending, such
/// as a unit. The first wins a tie.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = excerpt(name).to_lowercase();
    let length = name.chars().count();
    let most_slips = (length / 3).max(1).min(length.saturating_sub(1));
    let rank = |candidate: &str| {
        let candidate = excerpt(candidate).to_lowercase();
        let slips = strsim::osa_distance(&name, &candidate);
        let shares_start = candidate.starts_with(&name) || name.starts_with(&candidate);
        (slips <= most_slips || (shares_start && length.min(candidate.len()) >= 3)).then_some(slips)
    };
    let ranked = known.into_iter().filter_map(|candidate| Some((rank(candidate)?, candidate)));
    ranked.min_by_key(|(slips, _)| *slips).map(|(_, candidate)| candidate)
}

/// Says that there is no `kind` (such as "bus") called `name`, and offers the nearest name or lists some.
pub fn unknown_name<'a>(path: &str, kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Problem {
    let known: Vec<&str> = known.into_iter().collect();
    let remedy = match nearest(name, known.iter().copied()) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None if known.is_empty() => format!("remove it; no {kind} can be named here"),
        None => format!("use {}", choices(&known)),
    };
    Problem::new(path, format!("there is no {kind} `{}`", excerpt(name)), remedy)
}

pub(super) fn choices(names: &[&str]) -> String {
    let listed: Vec<String> = names.iter().take(MOST_NAMES_LISTED).map(|name| format!("`{name}`")).collect();
    match names.len() {
        1 => listed.concat(),
        0..=MOST_NAMES_LISTED => format!("one of {}", listed.join(", ")),
        count => format!("one of {} and {} more", listed.join(", "), count - MOST_NAMES_LISTED),
    }
}
