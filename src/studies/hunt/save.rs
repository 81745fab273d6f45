//! A shrunk case as the text of a scenario that fails by itself, from wherever it is saved.

use std::io;
use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use gridbit_input::settings::syntax::{self, Node};

use super::FailingCase;
use super::shrink::Shrunk;
use super::space::Space;
use super::trial::Trial;
use crate::Error;
use crate::document::Document;
use crate::output::verdict::on_one_line;

/// The fields that name a file.
const FILE_FIELDS: [&str; 2] = ["file", "path"];

/// Gives new text for a value, which may be that of a named field.
type Replace<'a> = &'a dyn Fn(Option<&str>, Node) -> Option<String>;

/// The text for a file at `path`. It has been run from there, and has failed.
pub(super) fn text(space: &Space, shrunk: &Shrunk, case: &FailingCase, path: &Path) -> Result<String, Error> {
    let mut document = shrunk.document.clone();
    let way_back = way_between(&folder_of(path)?, &folder_of(document.path())?);
    if way_back != Path::new("") {
        document = with_replaced(&document, "", &|field, value| {
            let name: String =
                field.filter(|field| FILE_FIELDS.contains(field)).and_then(|_| syntax::read(value.text()).ok())?;
            ron::to_string(&way_back.join(name.replace('\\', "/")).to_string_lossy().replace('\\', "/")).ok()
        });
    }
    // The comments above the scenario described the original, and cuts leave empty lines.
    let body = document.get("").unwrap_or_default();
    let lines = body.lines().map(str::trim_end).filter(|line| !line.is_empty());
    let text = heading(space, case) + &lines.map(|line| format!("{line}\n")).collect::<String>();

    let saved =
        Trial::of(Ok(space.scenario.with_document(Document::from_text(path, &text))), shrunk.trial.point.clone());
    if !saved.has_failed() {
        let cause = saved.result.err().map_or("it passes".to_owned(), |error| error.to_string());
        let message =
            format!("a failure was found, but its copy does not repeat it ({cause}); it was `{}`", case.found_by);
        return Err(io::Error::other(message).into());
    }
    Ok(text)
}

fn heading(space: &Space, case: &FailingCase) -> String {
    let source = space.scenario.path().file_name().unwrap_or_default().to_string_lossy();
    let mut lines = vec![format!("A failing case that `gridbit hunt` found in {source}, and shrank."), String::new()];
    lines.push(format!("It fails: {}.", case.reason));
    lines.extend(case.values.iter().map(|(path, value)| format!("{path} is {value}.")));
    lines.push(format!("It has {}.", case.extent()));
    lines.push("Fix the cause until it passes, and keep it as a regression test.".to_owned());
    lines.iter().map(|line| format!("// {}", on_one_line(line)).trim_end().to_owned() + "\n").collect()
}

fn folder_of(file: &Path) -> io::Result<PathBuf> {
    file.parent()
        .unwrap_or(Path::new(""))
        .join(".")
        .canonicalize()
        .or_else(|_| std::path::absolute(file.with_file_name(".")))
}

/// The relative path from one absolute folder to another, or the other itself if they are on different drives.
fn way_between(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(one, other)| one == other).count();
    if shared == 0 {
        return to.to_owned();
    }
    from.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared)).collect()
}

/// `document` with each value under the dotted `path` replaced for which `replace` has new text.
pub(super) fn with_replaced(document: &Document, path: &str, replace: Replace) -> Document {
    let root = Node::root(document.text());
    let (item, _) = root.follow(&path.split('.').collect::<Vec<_>>());
    let mut splices = Vec::new();
    collect_splices(item.map_or(root, |item| item.value), replace, &mut splices);
    let mut text = document.text().to_owned();
    splices.into_iter().rev().for_each(|(span, new)| text.replace_range(span, &new));
    Document::from_text(document.path(), &text)
}

fn collect_splices(parent: Node, replace: Replace, splices: &mut Vec<(Range<usize>, String)>) {
    for item in parent.items() {
        match replace(item.key.map(|key| key.text), item.value) {
            Some(text) => splices.push((item.value.span(), text)),
            None => collect_splices(item.value, replace, splices),
        }
    }
}
