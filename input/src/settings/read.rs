//! The one place where `ron` turns text into a value.

use ron::extensions::Extensions;
use ron::{Deserializer, Error, Options};
use serde::de::DeserializeOwned;

use super::Problem;
use super::mismatch::{explain, explain_missing_name};
use super::syntax::{Node, Place};

/// Refuses a file whose `version` is above `newest`. Its other faults may be due to that, so this comes first.
pub fn check_version(text: &str, newest: u32) -> Result<(), Problem> {
    match Node::root(text).child("version").and_then(|item| item.value.text().parse::<u64>().ok()) {
        Some(version) if version > newest.into() => {
            let cause = format!("the file has version {version}, and this Gridbit reads up to version {newest}");
            Err(Problem::new("version", cause, "install a newer Gridbit"))
        }
        _ => Ok(()),
    }
}

/// Reads text whose grammar has been checked.
pub fn read<T: DeserializeOwned>(text: &str) -> Result<T, Problem> {
    deserialize(text).map_err(|(error, offset)| {
        let place = Place::at(text, offset);
        if !matches!(error, Error::ExpectedIdentifier | Error::SuggestRawIdentifier(_)) {
            return explain(error, &place);
        }
        // `ron` lists the names that it would take only when it meets an unknown one.
        let probe = format!("{}_ ", &text[..offset]);
        explain_missing_name(deserialize::<T>(&probe).err().map(|(error, _)| error), &place)
    })
}

/// The value, or the error and how many bytes had been read.
fn deserialize<T: DeserializeOwned>(text: &str) -> Result<T, (Error, usize)> {
    let options =
        Options::default().with_default_extension(Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES);
    let mut reader = Deserializer::from_str_with_options(text, &options).map_err(|error| (error.code, 0))?;
    let value = T::deserialize(&mut reader).and_then(|value| reader.end().map(|()| value));
    value.map_err(|error| (error, text.len() - reader.remainder().len()))
}
