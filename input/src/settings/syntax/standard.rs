//! Rewrites what people type and `ron` would refuse or misread: odd spaces, and Windows paths.

use std::borrow::Cow;

use super::tokens::{Kind, Tokens, is_blank};

/// Whether the field's text is a path, in which a lone backslash parts folders.
pub(super) fn holds_path(field: &str) -> bool {
    matches!(field, "file" | "path")
}

/// Whether the backslashes in a quoted path stand for themselves. `"a\\b"` and `"John\'s"` are RON already.
pub(super) fn has_plain_backslashes(quoted: &str) -> bool {
    let mut rest = quoted;
    while let Some((_, after)) = rest.split_once('\\') {
        if !after.starts_with(['\\', '\'', '"']) && !after.starts_with("u{") {
            return quoted.starts_with('"');
        }
        rest = &after[1..];
    }
    false
}

/// The same value in standard RON.
pub fn standard(text: &str) -> Cow<'_, str> {
    let is_odd_space = |c: char| is_blank(c) && !c.is_ascii();
    if !text.contains(|c| c == '\\' || is_odd_space(c)) {
        return Cow::Borrowed(text);
    }
    let mut result = String::with_capacity(text.len());
    let (mut copied, mut before) = (0, ["", ""]);
    for token in Tokens::new(text) {
        result.extend(text[copied..token.start].chars().map(|c| if is_odd_space(c) { ' ' } else { c }));
        let is_path = token.kind == Kind::Quoted && holds_path(before[0]) && before[1] == ":";
        if is_path && has_plain_backslashes(token.text) {
            result.push_str(&token.text.replace('\\', r"\\"));
        } else {
            result.push_str(token.text);
        }
        (copied, before) = (token.end(), [before[1], token.text]);
    }
    Cow::Owned(result)
}
