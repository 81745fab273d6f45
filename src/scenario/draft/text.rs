//! Lays out a drafted study.

use std::path::Path;

const WIDTH: usize = 116;
const INDENT: &str = "    ";

/// Some fields of the scenario, and the paragraphs that explain them.
pub(super) struct Part {
    comments: Vec<String>,
    pub(super) fields: String,
}

impl Part {
    pub(super) fn new(comments: impl IntoIterator<Item = String>, fields: impl Into<String>) -> Self {
        Self { comments: comments.into_iter().collect(), fields: fields.into() }
    }

    fn text(&self) -> String {
        let comments = self.comments.iter().flat_map(|paragraph| comment(paragraph));
        comments.chain(self.fields.lines().map(str::to_owned)).map(|line| format!("{INDENT}{line}\n")).collect()
    }
}

pub(super) fn scenario(study: &Path, parts: &[Part]) -> String {
    let file = study.file_name().unwrap_or_default().to_string_lossy();
    let file = if file.chars().all(|c| c.is_alphanumeric() || "._-".contains(c)) { file.into() } else { quoted(&file) };
    let parts: Vec<String> = parts.iter().map(Part::text).collect();
    format!(
        "// A first study, drafted by `gridbit new`. Replace what is assumed with your own figures.\n\
         //\n\
         //     gridbit run {file}\n\
         //     gridbit host {file} --group cars heat_pumps --code Uncontrolled Turns --out hosting\n\
         Scenario(\n{})\n",
        parts.join("\n")
    )
}

/// As a RON string.
pub(super) fn quoted(text: &str) -> String {
    format!("{text:?}")
}

/// The lines of a comment. A line break in a name from the feeder cannot end it.
fn comment(paragraph: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty()) {
        match lines.last_mut().filter(|line| line.len() + word.len() < WIDTH) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(format!("// {word}")),
        }
    }
    lines
}
