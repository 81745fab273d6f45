//! Cuts any text into RON's tokens, skipping white space and comments.

use std::ops::Range;

/// What a token is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `(`, `[` or `{`.
    Open,
    /// `)`, `]` or `}`.
    Close,
    /// `,`
    Comma,
    /// `:`
    Colon,
    /// A name, a number, or a mix of the two such as `3s`.
    Word,
    /// A string or a character, with its quotes.
    Quoted,
    /// A string or a comment that runs to the end.
    Unclosed,
    /// A character that RON has no use for.
    Stray,
}

/// A token and where it stands.
#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    /// What it is.
    pub kind: Kind,
    /// Its text.
    pub text: &'a str,
    /// The offset of its first byte.
    pub start: usize,
}

impl Token<'_> {
    /// The offset just after it.
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// Whether it could name a field or a variant.
    pub fn is_name(&self) -> bool {
        let is_plain =
            self.text.starts_with(|c: char| c.is_alphabetic() || c == '_') && !self.text.contains(['.', '+', '-']);
        self.kind == Kind::Word && (is_plain || self.text.starts_with("r#"))
    }

    /// Whether it is a number.
    pub fn is_number(&self) -> bool {
        if self.kind != Kind::Word || self.is_name() {
            return matches!(self.text, "inf" | "NaN");
        }
        if self.text.parse::<f64>().is_ok() {
            return true;
        }
        let digits = self.text.replace('_', "");
        let has_radix =
            |(prefix, radix)| digits.strip_prefix(prefix).is_some_and(|rest| u64::from_str_radix(rest, radix).is_ok());
        digits.parse::<f64>().is_ok() || [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().any(has_radix)
    }
}

/// The tokens of a text, in order.
#[derive(Clone, Debug)]
pub struct Tokens<'a> {
    text: &'a str,
    offset: usize,
}

impl<'a> Tokens<'a> {
    /// All the tokens of `text`.
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0 }
    }

    pub(super) fn within(text: &'a str, span: Range<usize>) -> Self {
        Self { text: &text[..span.end], offset: span.start }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        while let Some(length) = blank_length(&self.text[self.offset..]) {
            self.offset += length;
        }
        let rest = &self.text[self.offset..];
        let (kind, length) = match rest.chars().next()? {
            '(' | '[' | '{' => (Kind::Open, 1),
            ')' | ']' | '}' => (Kind::Close, 1),
            ',' => (Kind::Comma, 1),
            ':' => (Kind::Colon, 1),
            '/' if rest.starts_with("/*") => (Kind::Unclosed, rest.len()),
            '"' => closed_at(string_length(rest), rest),
            '\'' => char_length(rest).map_or((Kind::Stray, 1), |length| (Kind::Quoted, length)),
            'r' if rest[1..].trim_start_matches('#').starts_with('"') => closed_at(raw_string_length(rest), rest),
            'r' if rest.starts_with("r#") => (Kind::Word, 2 + word_length(&rest[2..])),
            first if is_in_word(first) => (Kind::Word, word_length(rest)),
            other => (Kind::Stray, other.len_utf8()),
        };
        let token = Token { kind, text: &rest[..length], start: self.offset };
        self.offset += length;
        Some(token)
    }
}

/// White space, and the invisible marks that come along with pasted text.
pub(super) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}')
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.' | '+' | '-')
}

fn word_length(text: &str) -> usize {
    text.find(|c| !is_in_word(c)).unwrap_or(text.len())
}

fn closed_at(length: Option<usize>, rest: &str) -> (Kind, usize) {
    length.map_or((Kind::Unclosed, rest.len()), |length| (Kind::Quoted, length))
}

/// The length of the space, comment or `#![enable(...)]` line that `text` starts with.
fn blank_length(text: &str) -> Option<usize> {
    match text.chars().next()? {
        '/' if text.starts_with("//") => Some(text.find('\n').unwrap_or(text.len())),
        '/' if text.starts_with("/*") => block_comment_length(text.as_bytes()),
        '#' if text.starts_with("#![") => {
            let end = 3 + text[3..].find([']', '[', '\n'])?;
            text[end..].starts_with(']').then_some(end + 1)
        }
        first => is_blank(first).then(|| first.len_utf8()),
    }
}

fn block_comment_length(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut offset) = (1_usize, 2);
    while depth > 0 {
        (depth, offset) = match bytes.get(offset..offset + 2)? {
            b"/*" => (depth + 1, offset + 2),
            b"*/" => (depth - 1, offset + 2),
            _ => (depth, offset + 1),
        };
    }
    Some(offset)
}

fn string_length(text: &str) -> Option<usize> {
    let mut offset = 1;
    loop {
        match text.as_bytes().get(offset)? {
            b'"' => return Some(offset + 1),
            b'\\' => offset += 2,
            _ => offset += 1,
        }
    }
}

fn raw_string_length(text: &str) -> Option<usize> {
    let quote = text.find('"')?;
    let ending = format!("\"{}", &text[1..quote]);
    Some(quote + 1 + text[quote + 1..].find(&ending)? + ending.len())
}

fn char_length(text: &str) -> Option<usize> {
    let inside = if text.starts_with("'\\") { 2 } else { 1 };
    let (offset, last) = text.char_indices().nth(inside + 1)?;
    (last == '\'').then_some(offset + 1)
}
