//! Writers: the verdict as text, the result files, the report, and JUnit.

mod events;
pub(crate) mod files;
pub(crate) mod flow;
mod folder;
mod heat;
pub(crate) mod junit;
pub(crate) mod report;
pub(crate) mod series;
mod tolerance;
pub(crate) mod verdict;
mod zones;

pub(crate) use folder::ResultFolder;

/// `value` as indented JSON, with a final line break.
pub(crate) fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results have only text keys") + "\n"
}
