//! Names the cause of each mistake that people make in typing RON.

use std::ops::Range;

use gridbit_engine::Time;

use super::tokens::{Kind, Token, Tokens};
use crate::settings::{Problem, excerpt};

/// A fault of grammar. Broken text has no paths, so it is found by its offsets.
#[derive(Clone, Debug)]
pub struct Mistake {
    /// The bytes to point at.
    pub span: Range<usize>,
    /// Cause and remedy.
    pub problem: Problem,
}

impl Mistake {
    pub(super) fn new(span: Range<usize>, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { span, problem: Problem::new("", cause, remedy) }
    }

    pub(super) fn at(token: Token, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(token.start..token.end(), cause, remedy)
    }
}

pub(super) fn stray(token: Token) -> Mistake {
    let (cause, remedy) = match token.text {
        "“" | "”" | "„" | "‘" | "’" | "«" | "»" => {
            ("curly quotes cannot enclose text", "use straight double quotes: \"...\"")
        }
        "'" | "`" => ("single quotes cannot enclose text", "use double quotes: \"...\""),
        "=" => ("`=` cannot give a field its value", "write a colon, as in `count: 40`"),
        "#" => ("`#` does not start a comment", "start a comment with `//`"),
        ";" => ("`;` does not part values", "write a comma"),
        "%" => ("a number cannot have a percent sign", "write a share of 1, such as `0.05` for 5 %"),
        "−" | "–" | "—" => ("this dash is not a minus sign", "type `-`"),
        "*" | "/" | "\\" => {
            ("this is neither a number nor text in quotes", "write a sum as its result, and a path in double quotes")
        }
        other => {
            let cause = format!("the character `{}` has no meaning here", other.escape_debug());
            return Mistake::at(token, cause, "remove it, or put the text in double quotes");
        }
    };
    Mistake::at(token, cause, remedy)
}

pub(super) fn unclosed(token: Token) -> Mistake {
    let first_line = token.text.lines().next().unwrap_or_default();
    if token.text.starts_with("/*") {
        Mistake::at(token, "this comment is never closed", "end it with `*/`")
    } else if first_line.contains(['”', '“']) {
        Mistake::at(token, "curly quotes cannot close this text", "end it with a straight double quote")
    } else if first_line.contains("\\\"") {
        Mistake::at(
            token,
            "a backslash hides the closing quote of this text",
            "remove the backslash, or write it twice",
        )
    } else {
        Mistake::at(token, "this text has no closing quote", "end it with `\"`")
    }
}

/// Explains the words in `span`, which stand as a value but are neither a name nor a number.
pub(super) fn bad_word(text: &str, span: Range<usize>) -> Mistake {
    // A duration may go on, as in `16 min 40 s`.
    let further = Tokens::within(text, span.end..text.len()).take(16).take_while(|token| token.kind == Kind::Word);
    let longer = further.map(|token| span.start..token.end()).filter(|span| text[span.clone()].parse::<Time>().is_ok());
    let span = longer.last().unwrap_or(span);
    let words = &text[span.clone()];
    let shown = excerpt(words);
    let number = words.trim_end_matches(char::is_alphabetic).trim_end();
    if words.parse::<Time>().is_ok() {
        Mistake::new(span, "a duration needs quotes", format!("write \"{shown}\""))
    } else if number.parse::<f64>().is_ok() {
        let remedy = format!("write `{}` alone, in the unit that ends the field's name", excerpt(number));
        Mistake::new(span, format!("the number in `{shown}` is followed by a unit"), remedy)
    } else {
        let remedy = "write a number as in `1200.5`, and put text in double quotes";
        Mistake::new(span, format!("`{shown}` is neither a number nor a name"), remedy)
    }
}

/// Explains why `after` follows the value that ends in `last`.
pub(super) fn no_comma(text: &str, last: Token, after: Token, then: Option<Token>) -> Mistake {
    let both = last.start..after.end();
    let is_one_line = !text[last.end()..after.start].contains('\n');
    let starts_item = then.is_some_and(|then| matches!(then.kind, Kind::Colon | Kind::Open));
    if is_one_line && last.is_number() && after.is_name() && !starts_item {
        bad_word(text, both)
    } else if is_one_line && last.is_number() && after.is_number() {
        Mistake::new(both, "a comma is missing, or a number has a space in it", "add the comma, or remove the space")
    } else if is_one_line && last.is_name() && after.is_name() && !starts_item {
        Mistake::new(both, "these words have neither quotes nor a comma", "put text in double quotes, or add the comma")
    } else if is_one_line && last.is_name() && matches!(after.text, "[" | "{") {
        Mistake::new(both, "round brackets must follow a name", "write `Name(...)` or `Name([...])`, or `field: [...]`")
    } else if is_one_line && last.is_name() && !after.is_name() && after.kind != Kind::Colon {
        Mistake::new(both, "a colon or a comma is missing", "write `field: value`, with commas between")
    } else if after.kind == Kind::Colon {
        Mistake::at(after, "this colon follows a value", "give each field one value, and put text in double quotes")
    } else {
        Mistake::at(last, "a comma is missing after this value", "add `,`")
    }
}

/// Explains a value that stands among fields without a name of its own.
pub(super) fn no_key(text: &str, value: Token, next: Option<Token>) -> Mistake {
    let before = text[..value.start].strip_suffix(',').filter(|before| before.ends_with(|c: char| c.is_ascii_digit()));
    if before.is_some() && value.is_number() {
        let cause = "the number has a decimal comma, or a comma between thousands";
        Mistake::new(
            value.start - 2..value.end(),
            cause,
            "write a point for decimals, as in `1.5`, and nothing between thousands",
        )
    } else if value.is_name() && next.is_some_and(|next| !matches!(next.kind, Kind::Comma | Kind::Close)) {
        Mistake::at(value, format!("a colon is missing after `{}`", excerpt(value.text)), "write `field: value`")
    } else {
        Mistake::at(value, "this value has no field name", "write `field: value`, or close the brackets before it")
    }
}

pub(super) fn misplaced_field(text: &str, bracket: Token, key: Token) -> Mistake {
    let (line, closing) = (line_of(text, bracket), closing_of(bracket));
    let cause = format!("a field stands among the plain values of the `{}` on line {line}", bracket.text);
    Mistake::at(
        key,
        cause,
        format!("close that bracket with `{closing}` first, or put the fields in round brackets of their own"),
    )
}

pub(super) fn after_end(text: &str, last: Token, extra: Token) -> Mistake {
    match extra.kind {
        Kind::Close => Mistake::at(extra, format!("this `{}` closes no bracket", extra.text), "remove it"),
        Kind::Colon => {
            Mistake::at(last, "this field is outside any brackets", "put round brackets around all the fields")
        }
        Kind::Comma if last.is_number() => {
            Mistake::at(extra, "there is a decimal comma, or more than one value", "write one value, such as `1.5`")
        }
        _ if last.kind == Kind::Close => {
            let cause = format!("more follows the bracket on line {} that closes the whole value", line_of(text, last));
            Mistake::at(extra, cause, "remove what follows, or a closing bracket too many before it")
        }
        _ if last.is_number() && extra.is_name() => no_comma(text, last, extra, None),
        _ => Mistake::at(extra, "more follows the end of the value", "write exactly one value"),
    }
}

pub(super) fn closing_of(bracket: Token) -> &'static str {
    match bracket.text {
        "[" => "]",
        "{" => "}",
        _ => ")",
    }
}

pub(super) fn wrong_bracket(text: &str, bracket: Token, closing: Token) -> Mistake {
    let cause = format!(
        "the `{}` on line {} is not closed before this `{}`",
        bracket.text,
        line_of(text, bracket),
        closing.text
    );
    Mistake::at(closing, cause, format!("add the missing `{}`, or remove this bracket", closing_of(bracket)))
}

/// Explains a text that ends while the brackets in `open` are still open.
pub(super) fn unclosed_bracket(text: &str, open: &[Token]) -> Mistake {
    match first_outdented(text).or(open.last().copied()) {
        Some(bracket) => {
            let cause = format!("this `{}` is never closed", bracket.text);
            Mistake::at(bracket, cause, format!("add the missing `{}`", closing_of(bracket)))
        }
        None => Mistake::new(text.len()..text.len(), "the text ends too soon", "add the missing value"),
    }
}

/// An inner bracket that lacks its partner takes that of the outermost, which then looks guilty. Indentation tells
/// better: this is the first inner bracket whose content goes on in a line that is indented no deeper than its own.
fn first_outdented(text: &str) -> Option<Token<'_>> {
    let mut open: Vec<(Token, usize)> = Vec::new();
    let (mut indent, mut end) = (0, 0);
    for token in Tokens::new(text) {
        if let Some((_, margin)) = text[end..token.start].rsplit_once('\n') {
            indent = margin.len();
            let depth = indent + usize::from(token.kind == Kind::Close);
            if let [_, .., (bracket, own_indent)] = open[..]
                && depth <= own_indent
                && own_indent > 0
            {
                return Some(bracket);
            }
        }
        match token.kind {
            Kind::Open => open.push((token, indent)),
            Kind::Close => drop(open.pop()),
            _ => {}
        }
        end = token.end();
    }
    None
}

fn line_of(text: &str, token: Token) -> usize {
    text[..token.start].matches('\n').count() + 1
}
