//! A RON file as its user wrote it: reading it, changing it by path, and pointing at its faults.

mod edit;
mod error;
mod shell_value;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fs, io};

use gridbit_formats::text::{decode, read_bytes};
use gridbit_models::settings::syntax::{self, Item, Node};
use gridbit_models::settings::{Problem, nearest};
use serde::de::DeserializeOwned;

pub use error::InputError;
use error::{Excerpt, Finding};

const MOST_BYTES: u64 = 256_000_000;
const NEWEST_VERSION: u64 = 1;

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
        let bytes = read_bytes(path, MOST_BYTES).map_err(|error| unreadable(path, &error))?;
        Ok(Self::from_text(path, &decode(&bytes).0))
    }

    /// Takes `text` as the content of the file at `path`.
    pub(crate) fn from_text(path: &Path, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}');
        // Where lines end in a carriage return alone, the first comment would swallow the rest.
        let mut lines = text.split('\r');
        let mut mended = lines.next().unwrap_or_default().to_owned();
        for line in lines {
            mended.push(if line.starts_with(['\n', '\r']) || line.is_empty() { '\r' } else { '\n' });
            mended.push_str(line);
        }
        Self { path: path.to_owned(), text: mended, overrides: Vec::new() }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The top-level `version`, if it is a whole number.
    pub(crate) fn version(&self) -> Option<u64> {
        self.get("version")?.parse().ok()
    }

    /// Reads the whole text as a `T`. A leading name must be the one that serde knows `T` by.
    pub(crate) fn parse<T: DeserializeOwned>(&self) -> Result<T, InputError> {
        if let Some(version) = self.version().filter(|version| *version > NEWEST_VERSION) {
            let cause =
                format!("the file has version {version}, and this Gridbit reads up to version {NEWEST_VERSION}");
            return Err(self.explain(vec![Problem::new("version", cause, "install a newer Gridbit")]));
        }
        self.check_grammar()?;
        syntax::read(&syntax::standard(&self.text)).map_err(|problem| self.explain(vec![problem]))
    }

    fn check_grammar(&self) -> Result<(), InputError> {
        syntax::check(&self.text).map_err(|mut slip| {
            if slip.span == (0..0) {
                slip.problem = Problem::new("", "the file is empty", "`gridbit new` lists examples to start from");
            }
            self.finding(slip.span, slip.problem).into()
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

fn unreadable(path: &Path, error: &io::Error) -> InputError {
    if error.kind() != io::ErrorKind::NotFound {
        let remedy = "name a RON file that you may read";
        return InputError::in_file(path, None, format!("the file cannot be read: {error}"), remedy);
    }
    let remedy = match nearest_file(path) {
        Some(meant) => format!("did you mean `{}`?", meant.display()),
        None => "check the name and the folder".to_owned(),
    };
    InputError::in_file(path, None, format!("there is no file `{}`", path.display()), remedy)
}

fn nearest_file(path: &Path) -> Option<PathBuf> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut names: Vec<String> =
        fs::read_dir(folder).ok()?.flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    let name = path.file_name()?.to_str()?;
    nearest(name, names.iter().map(String::as_str).filter(|other| *other != name))
        .map(|meant| path.with_file_name(meant))
}
