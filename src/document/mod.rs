//! A RON file as its user wrote it: reading it, changing it by path, and pointing at its faults.

mod edit;
mod error;
mod shell_value;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::path::{Path, PathBuf};

pub use error::InputError;
use error::{Excerpt, Finding};
use gridbit_formats::caps::MOST_FILE_BYTES;
use gridbit_formats::text;
use gridbit_input::settings::Problem;
use gridbit_input::settings::syntax::{self, Item, Node};
use serde::de::DeserializeOwned;

const NEWEST_VERSION: u32 = 1;

/// The text of a RON file, with any changes made to it since it was read.
#[derive(Clone, Debug)]
pub(crate) struct Document {
    path: PathBuf,
    text: String,
    overrides: Vec<Override>,
}

/// Text that `set` wrote, which the user will not find in the file.
#[derive(Clone, Debug)]
struct Override {
    span: Range<usize>,
    assignment: String,
}

impl Document {
    /// Reads a file in any common encoding.
    pub(crate) fn read(path: &Path) -> Result<Self, InputError> {
        let text = text::read(path, MOST_FILE_BYTES)
            .map_err(|problem| InputError::in_file(path, None, problem.cause, problem.remedy))?;
        Ok(Self { path: path.to_owned(), text, overrides: Vec::new() })
    }

    /// Takes `text` as the content of the file at `path`.
    pub(crate) fn from_text(path: &Path, text: &str) -> Self {
        Self { path: path.to_owned(), text: text::tidied(text.to_owned()), overrides: Vec::new() }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The name that it starts with.
    pub(crate) fn kind(&self) -> Option<&str> {
        Node::root(&self.text).name()
    }

    /// Whether its name or its ending is that of a feeder.
    pub(crate) fn holds_feeder(&self) -> bool {
        let ends_in = |ending| self.path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        match self.kind() {
            Some("Scenario") => false,
            kind => matches!(kind, Some("Tree" | "Network")) || ["dss", "m", "json"].into_iter().any(ends_in),
        }
    }

    /// Reads the whole text as a `T`. A leading name must be the one that serde knows `T` by.
    pub(crate) fn parse<T: DeserializeOwned>(&self) -> Result<T, InputError> {
        syntax::check_version(&self.text, NEWEST_VERSION).map_err(|problem| self.explain(vec![problem]))?;
        self.check_grammar()?;
        syntax::read(&syntax::standard(&self.text)).map_err(|problem| self.explain(vec![problem]))
    }

    fn check_grammar(&self) -> Result<(), InputError> {
        syntax::check(&self.text).map_err(|mut mistake| {
            if mistake.span == (0..0) {
                mistake.problem = Problem::new("", "the file is empty", "`gridbit new` lists examples to start from");
            }
            self.finding(mistake.span, mistake.problem).into()
        })
    }

    /// Shows each problem at its line. A path that is absent points at its nearest parent that is present.
    pub(crate) fn explain(&self, problems: Vec<Problem>) -> InputError {
        let root = Node::root(&self.text);
        InputError::from_each(problems, |problem| {
            let (item, _) = root.follow(&segments(&problem.path));
            let mut finding = self.finding(item.map_or(root.span(), |item| item.span()), problem);
            let value = item.map_or(root, |item| item.value).span();
            let cause = self.overrides.iter().rfind(|set| set.span.start <= value.start && value.end <= set.span.end);
            finding.note = cause.map(|set| format!("this comes from `--set {}`, not from the file", set.assignment));
            finding
        })
    }

    fn finding(&self, span: Range<usize>, problem: Problem) -> Finding {
        let excerpt = Excerpt::new(&self.text, span);
        Finding { file: Some(self.path.display().to_string()), excerpt: Some(excerpt), ..Finding::new(problem) }
    }

    /// The RON text at a dotted path.
    pub(crate) fn get(&self, path: &str) -> Option<String> {
        let value = if path.is_empty() { Node::root(&self.text) } else { self.item(path)?.value };
        Some(value.text().to_owned())
    }

    fn item(&self, path: &str) -> Option<Item<'_>> {
        let segments = segments(path);
        let (item, depth) = Node::root(&self.text).follow(&segments);
        item.filter(|_| depth == segments.len())
    }

    /// Where a path that is written in this file leads. Backslashes part folders on every system.
    pub(crate) fn resolve(&self, relative: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(relative.replace('\\', "/"))
    }
}

fn segments(path: &str) -> Vec<&str> {
    if path.is_empty() { Vec::new() } else { path.split('.').map(str::trim).collect() }
}
