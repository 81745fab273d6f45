//! Plain words for RON that is well formed, but not what its type asks for.

use ron::Error;
use serde::de;

use super::syntax::{Node, Place};
use super::{Problem, unknown_name};
use crate::names::{choices, excerpt};
use crate::problem::joined;

/// Parts a problem's fields while it travels through serde, whose errors carry only text.
const SEPARATOR: char = '\u{1f}';

/// Hands a problem inside a value to the reader of the text around it.
pub fn nested<E: de::Error>(problem: Problem) -> E {
    E::custom(format_args!("{}{SEPARATOR}{}{SEPARATOR}{}", problem.path, problem.cause, problem.remedy))
}

/// Explains the error at which `ron` stopped in `place`.
pub(super) fn explain(error: Error, place: &Place) -> Problem {
    let field = |name: &str| joined(&place.parent_path, name);
    let needs = |what: &str, remedy: &str| wrong_type(&place.path, place.value, what, remedy);
    match error {
        Error::NoSuchStructField { expected, found, .. } => {
            unknown_name(&field(&found), "field", &found, expected.iter().copied())
        }
        Error::MissingStructField { field: name, .. } => {
            Problem::new(field(name), format!("the field `{name}` is missing"), format!("add `{name}: ...`"))
        }
        Error::DuplicateStructField { field: name, .. } => {
            Problem::new(&place.path, format!("the field `{name}` is given twice"), "keep one of the two")
        }
        // These two are refused just inside their opening bracket.
        Error::InvalidValueForType { expected, found } if found == "a map" || found == "a sequence" => {
            wrong_type(&place.parent_path, place.parent, &expected, "replace the value")
        }
        _ if place.is_at_field_name() => {
            Problem::new(&place.parent_path, "these values go by their order", "write them without field names")
        }
        Error::Message(message) => from_message(&message).under(&place.path),
        Error::NoSuchEnumVariant { expected, found, .. } => {
            unknown_name(&place.path, "choice", &found, expected.iter().copied())
        }
        Error::ExpectedDifferentStructName { expected, found } => {
            let cause = format!("the name `{}` does not belong here", excerpt(&found));
            Problem::new(&place.path, cause, format!("write `{expected}(...)`, or the brackets alone"))
        }
        Error::InvalidValueForType { expected, .. } => needs(&expected, "replace the value"),
        Error::ExpectedDifferentLength { expected, found } => {
            let count = expected.split(' ').find(|word| word.parse::<usize>().is_ok()).unwrap_or("more");
            let cause = format!("{count} values are needed here, not {found}");
            Problem::new(&place.parent_path, cause, "give each of them, with commas between")
        }
        Error::ExpectedFloat | Error::FloatUnderscore | Error::UnderscoreAtBeginning => {
            needs("a number", "write it without quotes or unit, as in `12.5`")
        }
        Error::ExpectedInteger | Error::InvalidIntegerDigit { .. } => needs("a whole number", WRITE_DIGITS),
        Error::IntegerOutOfBounds if place.value.text().starts_with('-') => {
            needs("a whole number of 0 or more", WRITE_DIGITS)
        }
        Error::IntegerOutOfBounds => {
            Problem::new(&place.path, format!("{} is too large", excerpt(place.value.text())), "use a smaller number")
        }
        Error::ExpectedBoolean => needs("`true` or `false`", "write one of the two, in lower case and without quotes"),
        Error::ExpectedString => needs("text", "put it in double quotes"),
        Error::ExpectedArray => needs("a list", "put its items in square brackets, even if there is one: `[...]`"),
        Error::ExpectedMap => needs("a map", "write `{key: value, ...}`"),
        Error::ExpectedMapColon => unnamed_value(place, "write `field: value`"),
        Error::ExpectedStructLike | Error::ExpectedNamedStructLike(_) => match place.value.name() {
            Some(name) => {
                let cause = format!("`{name}` needs its settings in round brackets");
                Problem::new(&place.path, cause, format!("write `{name}(...)`"))
            }
            None => needs("a group in round brackets", "write `(...)`"),
        },
        Error::ExpectedComma
        | Error::ExpectedStructLikeEnd
        | Error::ExpectedArrayEnd
        | Error::ExpectedOptionEnd
        | Error::ExpectedUnit
        | Error::TrailingCharacters => left_over(place),
        Error::ExceededRecursionLimit => Problem::new("", "the values are nested too deeply", "use fewer levels"),
        other => Problem::new(&place.path, format!("this cannot be read ({other})"), "correct the value"),
    }
}

const WRITE_DIGITS: &str = "write digits only, as in `40`";

/// Explains a value that stands where a name should, given the answer to an unknown name in its place.
pub(super) fn explain_missing_name(answer: Option<Error>, place: &Place) -> Problem {
    match answer {
        Some(Error::NoSuchEnumVariant { expected, .. }) => {
            wrong_type(&place.path, place.value, "a name", &format!("write {}, without quotes", choices(expected)))
        }
        Some(Error::NoSuchStructField { expected: [], .. }) => unnamed_value(place, "remove it; there are no fields"),
        Some(Error::NoSuchStructField { expected, .. }) => {
            unnamed_value(place, &format!("write `field: value` with {}", choices(expected)))
        }
        _ => wrong_type(&place.path, place.value, "a name", "write the name without quotes"),
    }
}

fn unnamed_value(place: &Place, remedy: &str) -> Problem {
    let cause = format!("`{}` is not a field with a value", excerpt(place.value.text()));
    Problem::new(&place.parent_path, cause, remedy)
}

fn wrong_type(path: &str, value: Node, needed: &str, remedy: &str) -> Problem {
    if value.text().is_empty() {
        return Problem::new(path, format!("{needed} is needed here, but there is no value"), "add it");
    }
    Problem::new(path, format!("{needed} is needed here, not `{}`", excerpt(value.text())), remedy)
}

/// The type was content before the text ended.
fn left_over(place: &Place) -> Problem {
    let is_part_read = place.value.span().start < place.offset;
    match place.value.name() {
        Some(name) if is_part_read => {
            Problem::new(&place.path, format!("`{name}` takes no settings"), format!("write `{name}` without brackets"))
        }
        None if is_part_read && place.value.text().contains(['x', 'o', 'b']) => {
            wrong_type(&place.path, place.value, "a decimal number", WRITE_DIGITS)
        }
        None if is_part_read => wrong_type(&place.path, place.value, "a whole number", WRITE_DIGITS),
        _ => {
            let remedy = "remove the extra ones; a decimal takes a point, as in `1.5`";
            Problem::new(&place.parent_path, "there are too many values in these brackets", remedy)
        }
    }
}

/// Reads a nested problem, or a type's own message of the form "cause; remedy".
fn from_message(message: &str) -> Problem {
    if let [path, cause, remedy] = message.splitn(3, SEPARATOR).collect::<Vec<_>>()[..] {
        return Problem::new(path, cause, remedy);
    }
    let (cause, remedy) = message.split_once("; ").unwrap_or((message, "correct the value"));
    Problem::new("", cause, remedy)
}
