//! Changes a document by path. Text is spliced, so that comments and line numbers stay as they were.

use std::ops::Range;

use gridbit_input::settings::Problem;
use gridbit_input::settings::syntax::{self, Kind, Node, Tokens};

use super::shell_value::to_ron;
use super::{Document, InputError, Override, segments};

/// New text for a span.
struct Splice {
    span: Range<usize>,
    text: String,
}

impl Document {
    /// Puts `value`, as typed on a command line, at `path`. Absent fields and their parents are added, and so is the
    /// entry just after the end of a list.
    pub(crate) fn set(&mut self, path: &str, value: &str) -> Result<(), InputError> {
        self.check_grammar()?;
        let assignment = format!("{path}={value}");
        let refusal =
            |problem: Problem| InputError::new(format!("`--set {assignment}`: {}", problem.cause), problem.remedy);
        let splice = plan(Node::root(&self.text), &segments(path), value).map_err(refusal)?;
        let mut changed = self.clone();
        let span = changed.apply(splice);
        // The path and the value may each be within the limit on nesting, and their sum not.
        syntax::check(&changed.text).map_err(|mistake| refusal(mistake.problem))?;
        changed.overrides.push(Override { span, assignment });
        *self = changed;
        Ok(())
    }

    /// Removes the field or the entry of a list at `path`.
    pub(crate) fn remove(&mut self, path: &str) -> Result<(), InputError> {
        self.check_grammar()?;
        let Some(item) = self.item(path) else {
            return Err(self.explain(vec![Problem::new(path, "there is nothing here to remove", "check the path")]));
        };
        let comma = (item.ending.kind == Kind::Comma).then(|| item.ending.start..item.ending.end());
        for span in comma.into_iter().chain([item.span()]) {
            self.apply(Splice { span, text: String::new() });
        }
        Ok(())
    }

    /// Returns where the new text stands.
    fn apply(&mut self, Splice { span, text }: Splice) -> Range<usize> {
        let line_ends: String = self.text[span.clone()].matches(['\r', '\n']).collect();
        let end = span.start + text.len() + line_ends.len();
        self.text.replace_range(span.clone(), &format!("{text}{line_ends}"));
        self.overrides.retain(|set| set.span.start < span.start || span.end < set.span.end);
        for set in &mut self.overrides {
            if set.span.start >= span.end {
                set.span.start = set.span.start - span.end + end;
            }
            if set.span.end > span.start {
                set.span.end = set.span.end.max(span.end) - span.end + end;
            }
        }
        span.start..span.start + text.len()
    }
}

fn plan(root: Node, segments: &[&str], value: &str) -> Result<Splice, Problem> {
    let Some(field) = segments.last().filter(|_| segments.iter().all(|segment| is_field(segment) || is_index(segment)))
    else {
        let remedy = "join field names and indices with dots, as in `users.0.count=80`";
        return Err(Problem::new("", "this is not a path", remedy));
    };
    let (item, depth) = root.follow(segments);
    let present = item.map_or(root, |item| item.value);
    let (parent_path, absent) = segments.split_at(depth);
    let [first, deeper @ ..] = absent else {
        return Ok(Splice { span: present.span(), text: to_ron(value, field, present.text())? });
    };
    let mut text = to_ron(value, field, "")?;
    for (holder, segment) in absent.iter().zip(deeper).rev() {
        text = match *segment {
            "0" => format!("[{text}]"),
            index if is_index(index) => return Err(no_entry(holder, 0, index)),
            field => format!("{}({field}: {text})", variant_with_fields(holder)),
        };
    }
    insert(present.content(), parent_path, first, &text)
}

/// Adds `value` to `parent` under a field name or an index that it does not have yet.
fn insert(parent: Node, parent_path: &[&str], segment: &str, value: &str) -> Result<Splice, Problem> {
    let shown_path = parent_path.join(".");
    let (count, last) = parent.items().fold((0, None), |(count, _), item| (count + 1, Some(item)));
    let has_fields = last.is_some_and(|item| item.key.is_some());
    let Some(bracket) = parent.bracket() else {
        let Some(name) = parent.name().filter(|_| is_field(segment)) else {
            let cause = format!("`{shown_path}` is a single value, with no `{segment}` in it");
            return Err(Problem::new("", cause, format!("set `{shown_path}` as a whole")));
        };
        let name =
            if matches!(name, "Auto" | "None") { variant_with_fields(parent_path.last().unwrap_or(&"")) } else { name };
        return Ok(Splice { span: parent.span(), text: format!("{name}({segment}: {value})") });
    };
    let entry = match bracket.text {
        "[" if segment.parse() == Ok(count) => value.to_owned(),
        "[" if is_index(segment) => return Err(no_entry(&shown_path, count, segment)),
        "[" => {
            let remedy = format!("choose an entry by its index, as in `{shown_path}.0.{segment}`");
            return Err(Problem::new("", format!("`{shown_path}` is a list"), remedy));
        }
        "(" if is_field(segment) && (has_fields || count == 0) => format!("{segment}: {value}"),
        "{" => format!("\"{segment}\": {value}"),
        _ => {
            let remedy = if has_fields {
                "name one of its fields"
            } else {
                "set it as a whole, or a value in it by its index from 0"
            };
            return Err(Problem::new("", format!("`{shown_path}` has no `{segment}`"), remedy));
        }
    };
    let (offset, comma) = last.map_or((bracket.end(), ""), |item| (item.value.span().end, ", "));
    Ok(Splice { span: offset..offset, text: format!("{comma}{entry}") })
}

/// The name that a field's value needs before it can hold fields. `Assume` leaves the rest as `Auto` would.
fn variant_with_fields(field: &str) -> &'static str {
    if field == "guard" { "Assume" } else { "" }
}

fn no_entry(list: &str, count: usize, index: &str) -> Problem {
    let cause = format!("`{list}` has no entry {index}; its length is {count}");
    Problem::new("", cause, format!("indices count from 0, and {count} adds an entry"))
}

fn is_field(segment: &str) -> bool {
    Tokens::new(segment).next().is_some_and(|token| token.is_name() && token.text == segment)
}

fn is_index(segment: &str) -> bool {
    !segment.is_empty() && segment.bytes().all(|byte| byte.is_ascii_digit())
}
