//! The words of MATLAB, one at a time. A copy of a [`Tokens`] is a bookmark.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    Name,
    /// With its quotes.
    Text,
    /// An operator, a bracket, a separator, or any character that is nothing else.
    Sign,
    LineEnd,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) line: usize,
    /// Whether a space comes before it, which parts the entries of a matrix.
    pub(super) spaced: bool,
}

impl Token<'_> {
    pub(super) fn ends_statement(self) -> bool {
        matches!(self.kind, Kind::LineEnd | Kind::End) || matches!(self.text, ";" | ",")
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tokens<'a> {
    pub(super) next: Token<'a>,
    rest: &'a str,
    line: usize,
}

const TWO_LETTER_SIGNS: [&str; 11] = [".*", "./", ".^", ".'", "==", "~=", "!=", "<=", ">=", "&&", "||"];

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let mut tokens =
            Self { next: Token { kind: Kind::LineEnd, text: "", line: 1, spaced: false }, rest: text, line: 1 };
        tokens.take();
        tokens
    }

    pub(super) fn bytes_left(&self) -> usize {
        self.rest.len()
    }

    /// The token after the next.
    pub(super) fn second(mut self) -> Token<'a> {
        self.take();
        self.next
    }

    pub(super) fn take(&mut self) -> Token<'a> {
        let last = self.next;
        let bytes_before = self.rest.len();
        self.skip_blanks(last.kind == Kind::LineEnd);
        let spaced = self.rest.len() < bytes_before;
        let follows_value =
            matches!(last.kind, Kind::Name | Kind::Number) || matches!(last.text, ")" | "]" | "}" | "'");
        let (kind, length) = measure(self.rest, follows_value && !spaced);
        let (text, rest) = self.rest.split_at(length);
        (self.next, self.rest) = (Token { kind, text, line: self.line, spaced }, rest);
        self.line += usize::from(kind == Kind::LineEnd);
        last
    }

    fn skip_blanks(&mut self, mut at_line_start: bool) {
        loop {
            self.rest = self.rest.trim_start_matches(|c: char| c != '\n' && (c.is_whitespace() || c == '\u{feff}'));
            if self.rest.starts_with("...") {
                self.skip_line();
                at_line_start = false;
            } else if !self.rest.starts_with(['%', '#']) {
                return;
            } else if at_line_start && matches!(first_line(self.rest).trim(), "%{" | "#{") {
                self.skip_block_comment();
            } else if at_line_start {
                self.skip_line();
            } else {
                self.rest = &self.rest[first_line(self.rest).len()..];
            }
        }
    }

    fn skip_line(&mut self) {
        let rest = self.rest.split_once('\n').map(|(_, rest)| rest);
        self.line += usize::from(rest.is_some());
        self.rest = rest.unwrap_or_default();
    }

    fn skip_block_comment(&mut self) {
        let mut depth = 0;
        while !self.rest.is_empty() {
            match first_line(self.rest).trim() {
                "%{" | "#{" => depth += 1,
                "%}" | "#}" => depth -= 1,
                _ => {}
            }
            self.skip_line();
            if depth == 0 {
                return;
            }
        }
    }
}

fn first_line(text: &str) -> &str {
    text.split('\n').next().unwrap_or_default()
}

/// The kind and length of the token that `text` starts with.
fn measure(text: &str, quote_transposes: bool) -> (Kind, usize) {
    let Some(first) = text.chars().next() else { return (Kind::End, 0) };
    let bytes = text.as_bytes();
    match first {
        '\n' => (Kind::LineEnd, 1),
        '0'..='9' => (Kind::Number, number_length(bytes)),
        '.' if bytes.get(1).is_some_and(u8::is_ascii_digit) => (Kind::Number, number_length(bytes)),
        'a'..='z' | 'A'..='Z' => {
            (Kind::Name, bytes.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count())
        }
        '\'' if quote_transposes => (Kind::Sign, 1),
        // A quote that is never closed takes its whole line, so that no line is searched twice.
        '\'' | '"' => {
            quoted_length(bytes).map_or_else(|| (Kind::Sign, first_line(text).len()), |length| (Kind::Text, length))
        }
        _ if TWO_LETTER_SIGNS.iter().any(|sign| text.starts_with(sign)) => (Kind::Sign, 2),
        _ => (Kind::Sign, first.len_utf8()),
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let after_digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut end = after_digits(0);
    if matches!(bytes[end..], [b'.', ..]) && !matches!(bytes[end..], [_, b'*' | b'/' | b'^', ..] | [_, b'.', b'.', ..])
    {
        end = after_digits(end + 1);
    }
    match bytes[end..] {
        [b'e' | b'E' | b'd' | b'D', b'0'..=b'9', ..] => after_digits(end + 1),
        [b'e' | b'E' | b'd' | b'D', b'+' | b'-', b'0'..=b'9', ..] => after_digits(end + 2),
        _ => end,
    }
}

fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let (quote, mut at) = (bytes[0], 1);
    loop {
        match bytes[at..] {
            [] | [b'\n', ..] => return None,
            [a, b, ..] if a == quote && b == quote => at += 2,
            [a, ..] if a == quote => return Some(at + 1),
            _ => at += 1,
        }
    }
}
