//! Checks that a text is exactly one RON value.

use std::collections::BTreeSet;

use super::mistakes::{self, Mistake};
use super::outline::Node;
use super::standard::{has_plain_backslashes, holds_path};
use super::tokens::{Kind, Token, Tokens};
use crate::memory;
use crate::settings::excerpt;

/// The most brackets that may be open at once. It bounds the recursion of every reader.
const MOST_DEPTH: usize = 64;

/// The first mistake in `text`, if it has one, or else any lack of memory to read it.
pub fn check(text: &str) -> Result<(), Mistake> {
    let mut tokens = Tokens::new(text);
    let mut parser = Parser { text, next: tokens.next(), tokens, last: None, open: Vec::new(), long_string: None };
    // A lost quote turns all that follows inside out, so the mistake shows long after its cause.
    parser.whole().map_err(|mistake| match parser.long_string {
        Some(string) if mistake.span.start <= string.end() || swallows_syntax(string) => mistakes::unclosed(string),
        _ => mistake,
    })?;
    // A value is copied at each level at which it is kept raw, and a group in round brackets can be a large struct.
    let claimed = memory::claim_to_parse(text, 8, &[(b',', 64), (b'[', 64), (b'(', 600)]);
    claimed.map_err(|problem| Mistake { span: Node::root(text).span(), problem })
}

/// Whether the string's first line ends as a line of RON would.
fn swallows_syntax(string: Token) -> bool {
    string.text.lines().next().is_some_and(|line| line.trim_end().ends_with([',', ')']))
}

struct Parser<'a> {
    text: &'a str,
    tokens: Tokens<'a>,
    next: Option<Token<'a>>,
    last: Option<Token<'a>>,
    open: Vec<Token<'a>>,
    /// The first string that runs over the end of a line.
    long_string: Option<Token<'a>>,
}

impl<'a> Parser<'a> {
    fn whole(&mut self) -> Result<(), Mistake> {
        if self.next.is_none() {
            return Err(Mistake::new(0..0, "there is nothing to read", "write a value; comments alone are not enough"));
        }
        self.value("")?;
        let (Some(last), Some(_)) = (self.last, self.next) else { return Ok(()) };
        let extra = self.take()?;
        Err(mistakes::after_end(self.text, last, extra))
    }

    fn take(&mut self) -> Result<Token<'a>, Mistake> {
        let Some(token) = self.next else { return Err(mistakes::unclosed_bracket(self.text, &self.open)) };
        (self.last, self.next) = (Some(token), self.tokens.next());
        match token.kind {
            Kind::Stray => Err(mistakes::stray(token)),
            Kind::Unclosed => Err(mistakes::unclosed(token)),
            _ => Ok(token),
        }
    }

    fn next_is(&self, kind: Kind) -> bool {
        self.next.is_some_and(|token| token.kind == kind)
    }

    fn value(&mut self, field: &str) -> Result<(), Mistake> {
        let token = self.take()?;
        match token.kind {
            Kind::Open => self.group(token),
            Kind::Quoted => self.quoted(token, field),
            Kind::Word if token.is_name() && self.next.is_some_and(|next| next.text == "(") => {
                let bracket = self.take()?;
                self.group(bracket)
            }
            Kind::Word if token.is_name() || token.is_number() => Ok(()),
            Kind::Word => Err(mistakes::bad_word(self.text, token.start..token.end())),
            _ => Err(Mistake::at(token, format!("a value is missing before `{}`", token.text), "add the value")),
        }
    }

    fn quoted(&mut self, token: Token<'a>, field: &str) -> Result<(), Mistake> {
        if token.text.starts_with('"') && token.text.contains('\n') {
            self.long_string.get_or_insert(token);
        }
        let has_escapes = token.text.starts_with('"') && token.text.contains('\\');
        if has_escapes && !(holds_path(field) && has_plain_backslashes(token.text)) && !has_valid_escapes(token.text) {
            return Err(Mistake::at(token, "a backslash in this text starts no known escape", r"write it twice: `\\`"));
        }
        Ok(())
    }

    /// Checks the items after `bracket`, and the bracket that closes them.
    fn group(&mut self, bracket: Token<'a>) -> Result<(), Mistake> {
        if self.open.len() == MOST_DEPTH {
            let cause = format!("the brackets are nested more than {MOST_DEPTH} deep");
            return Err(Mistake::at(bracket, cause, "use fewer levels"));
        }
        self.open.push(bracket);
        let mut keys = BTreeSet::new();
        let mut is_first = true;
        while !self.next_is(Kind::Close) {
            self.item(bracket, &mut keys, is_first)?;
            is_first = false;
            if let (Some(last), false) = (self.last, self.next_is(Kind::Close)) {
                let after = self.take()?;
                if after.kind != Kind::Comma {
                    return Err(mistakes::no_comma(self.text, last, after, self.next));
                }
            }
        }
        let closing = self.take()?;
        if closing.text != mistakes::closing_of(bracket) {
            return Err(mistakes::wrong_bracket(self.text, bracket, closing));
        }
        self.open.pop();
        Ok(())
    }

    fn item(&mut self, bracket: Token<'a>, keys: &mut BTreeSet<&'a str>, is_first: bool) -> Result<(), Mistake> {
        let Some(first) = self.next else { return Err(mistakes::unclosed_bracket(self.text, &self.open)) };
        self.value("")?;
        if !self.next_is(Kind::Colon) {
            let lacks_key = (bracket.text == "{" || !keys.is_empty()) && !self.next_is(Kind::Stray);
            return if lacks_key { Err(mistakes::no_key(self.text, first, self.next)) } else { Ok(()) };
        }
        let is_one_token = self.last.is_some_and(|last| last.start == first.start);
        if bracket.text == "[" || (bracket.text == "(" && !is_first && keys.is_empty()) {
            return Err(mistakes::misplaced_field(self.text, bracket, first));
        }
        if bracket.text == "(" && !(is_one_token && first.is_name()) {
            let cause = format!("`{}` cannot name a field", excerpt(first.text));
            return Err(Mistake::at(first, cause, "write the field's name without quotes, as in `count: 40`"));
        }
        if !keys.insert(first.text) && is_one_token {
            let cause = format!("the field `{}` is given twice", excerpt(first.text));
            return Err(Mistake::at(first, cause, "keep one of the two"));
        }
        self.take()?;
        self.value(first.text)
    }
}

fn has_valid_escapes(quoted: &str) -> bool {
    ron::from_str::<String>(quoted).is_ok()
}
