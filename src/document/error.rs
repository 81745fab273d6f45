//! Bad input, shown with its file, line, cause and remedy.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use gridbit_input::settings::Problem;

const MOST_FINDINGS_SHOWN: usize = 20;
/// How much of a line is shown before a fault, and from it on.
const MOST_CHARS_BEFORE: usize = 100;
const MOST_CHARS_AFTER: usize = 80;

/// One or more faults in what a user gave. Its text is ready to print, and starts with `error:`.
#[derive(Clone)]
pub struct InputError {
    shown: Vec<Finding>,
    unshown: usize,
}

impl InputError {
    /// A fault that lies in no file.
    pub(crate) fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Finding::new(Problem::new("", cause, remedy)).into()
    }

    /// A fault in the file at `path`. Lines count from 1.
    pub(crate) fn in_file(
        path: &Path,
        line: Option<usize>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        let file = format!("{}{}", path.display(), line.map(|line| format!(":{line}")).unwrap_or_default());
        Finding { file: Some(file), ..Finding::new(Problem::new("", cause, remedy)) }.into()
    }

    /// These faults, and then those of `other`.
    #[must_use]
    pub(crate) fn and(mut self, other: Self) -> Self {
        self.shown.extend(other.shown);
        self.unshown += other.unshown + self.shown.len().saturating_sub(MOST_FINDINGS_SHOWN);
        self.shown.truncate(MOST_FINDINGS_SHOWN);
        self
    }

    /// The same for a user who never saw the text called `unseen`. Faults elsewhere stand alone; if there are none,
    /// those in that text are laid to `file`.
    #[must_use]
    pub(crate) fn moved(mut self, unseen: &str, file: &Path) -> Self {
        let is_unseen = |finding: &Finding| finding.file.as_deref() == Some(unseen);
        if self.shown.iter().all(is_unseen) {
            for finding in &mut self.shown {
                (finding.file, finding.excerpt) = (Some(file.display().to_string()), None);
            }
        } else {
            self.shown.retain(|finding| !is_unseen(finding));
        }
        self
    }

    /// Locates only the problems that will be shown, since each costs a walk through the text.
    pub(super) fn from_each(problems: Vec<Problem>, locate: impl FnMut(Problem) -> Finding) -> Self {
        let unshown = problems.len().saturating_sub(MOST_FINDINGS_SHOWN);
        Self { shown: problems.into_iter().take(MOST_FINDINGS_SHOWN).map(locate).collect(), unshown }
    }
}

impl From<Finding> for InputError {
    fn from(finding: Finding) -> Self {
        Self { shown: vec![finding], unshown: 0 }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<String> = self.shown.iter().map(Finding::render).collect();
        if self.unshown > 0 {
            parts.push(format!("... and at least {} more", self.unshown));
        }
        f.write_str(&parts.join("\n\n"))
    }
}

/// As [`fmt::Display`], so that a test which unwraps shows the message.
impl fmt::Debug for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for InputError {}

#[derive(Clone)]
pub(super) struct Finding {
    pub(super) problem: Problem,
    pub(super) file: Option<String>,
    pub(super) excerpt: Option<Excerpt>,
    pub(super) note: Option<String>,
}

impl Finding {
    pub(super) fn new(problem: Problem) -> Self {
        Self { problem, file: None, excerpt: None, note: None }
    }

    fn render(&self) -> String {
        let Problem { path, cause, remedy, .. } = &self.problem;
        let title = if path.is_empty() { cause.clone() } else { format!("{path}: {cause}") };
        let mut group = Group::with_title(Level::ERROR.primary_title(title));
        if let Some(file) = &self.file {
            let position = self.excerpt.as_ref().map(|excerpt| format!(":{}:{}", excerpt.line, excerpt.column));
            group = group.element(Origin::path(printable(&format!("{file}{}", position.unwrap_or_default()))));
        }
        if let Some(excerpt) = &self.excerpt {
            let mark = AnnotationKind::Primary.span(excerpt.marked.clone());
            group = group.element(Snippet::source(&excerpt.text).line_start(excerpt.line).annotation(mark));
        }
        let note = self.note.as_deref().map(|note| Level::NOTE.message(printable(note)));
        let group = group.elements(note).element(Level::HELP.message(printable(remedy)));
        let text = Renderer::plain().term_width(2 * (MOST_CHARS_BEFORE + MOST_CHARS_AFTER)).render(&[group]);
        // The origin stands apart to keep the true column of a trimmed line, which leaves the snippet an empty one.
        text.lines().filter(|line| line.trim() != ":::").collect::<Vec<_>>().join("\n")
    }
}

/// Keeps a file's control characters from reaching the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

/// The line on which a fault starts, cut to a readable length.
#[derive(Clone)]
pub(super) struct Excerpt {
    text: String,
    marked: Range<usize>,
    line: usize,
    column: usize,
}

impl Excerpt {
    pub(super) fn new(source: &str, span: Range<usize>) -> Self {
        let (earlier, later) = source.split_at(span.start);
        let before = earlier.rsplit('\n').next().unwrap_or_default();
        let after = later.split(['\n', '\r']).next().unwrap_or_default();
        let from = before.char_indices().nth_back(MOST_CHARS_BEFORE).map_or(0, |(offset, _)| offset);
        let to = after.char_indices().nth(MOST_CHARS_AFTER).map_or(after.len(), |(offset, _)| offset);
        let dots = |is_cut| if is_cut { "..." } else { "" };
        let lead = format!("{}{}", dots(from > 0), &before[from..]);
        Self {
            text: format!("{lead}{}{}", &after[..to], dots(to < after.len())),
            marked: lead.len()..lead.len() + span.len().min(to),
            line: earlier.matches('\n').count() + 1,
            column: before.chars().count() + 1,
        }
    }
}
