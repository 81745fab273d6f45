//! Splits a line into parameters, and finds names from their abbreviations.

use super::{Outcome, Problem};

/// `name=text`, or `text` alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Parameter<'a> {
    pub(super) name: Option<&'a str>,
    pub(super) text: &'a str,
    /// Whether the text stood in quotes or brackets of any kind.
    pub(super) quoted: bool,
}

/// The parameters of a line, up to any comment.
pub(super) fn parameters(line: &str) -> Vec<Parameter<'_>> {
    let (mut rest, mut found) = (line, Vec::new());
    while let Some((first, quoted, names_next)) = token(&mut rest) {
        found.push(if names_next {
            let (text, quoted, _) = token(&mut rest).unwrap_or_default();
            Parameter { name: Some(first), text, quoted }
        } else {
            Parameter { name: None, text: first, quoted }
        });
    }
    found
}

/// Takes a token and the delimiter after it. Says whether it was quoted, and whether `=` followed.
fn token<'a>(rest: &mut &'a str) -> Option<(&'a str, bool, bool)> {
    let is_comment = |text: &str| text.starts_with('!') || text.starts_with("//");
    let text = rest.trim_start();
    let first = text.chars().next().filter(|_| !is_comment(text))?;
    let closer = "\"'([{".find(first).map(|kind| char::from(b"\"')]}"[kind]));
    let (token, after) = match closer {
        Some(closer) => text[1..].split_once(closer).unwrap_or((&text[1..], "")),
        None => {
            let ends = |&(at, c): &(usize, char)| c.is_whitespace() || c == ',' || c == '=' || is_comment(&text[at..]);
            text.split_at(text.char_indices().find(ends).map_or(text.len(), |(at, _)| at))
        }
    };
    let after = after.trim_start();
    *rest = after.strip_prefix([',', '=']).unwrap_or(after);
    Some((token, closer.is_some(), after.starts_with('=')))
}

/// Names in OpenDSS's order, which decides both abbreviations and values given by position.
pub(super) struct Vocabulary {
    words: Vec<Word>,
}

#[derive(Clone, Copy)]
pub(super) struct Word {
    pub(super) name: &'static str,
    /// Whether it cannot change the answer.
    pub(super) passed_over: bool,
}

impl Vocabulary {
    /// From names in lower case with spaces between. A leading `-` marks those that are passed over.
    pub(super) fn new(lists: &[&'static str]) -> Self {
        let word =
            |entry: &'static str| Word { name: entry.trim_start_matches('-'), passed_over: entry.starts_with('-') };
        Self { words: lists.iter().flat_map(|list| list.split_whitespace()).map(word).collect() }
    }

    pub(super) fn get(&self, position: usize) -> Option<Word> {
        self.words.get(position).copied()
    }

    /// The position of the word that is `typed`, or else of the first that starts so.
    pub(super) fn find(&self, kind: &str, typed: &str) -> Outcome<usize> {
        let starts = |word: &Word| word.name.get(..typed.len()).is_some_and(|start| start.eq_ignore_ascii_case(typed));
        let exact = self.words.iter().position(|word| word.name.eq_ignore_ascii_case(typed));
        exact.or_else(|| self.words.iter().position(starts)).filter(|_| !typed.is_empty()).ok_or_else(|| {
            let typed = excerpt(typed);
            let likeness = |word: &&Word| (strsim::jaro_winkler(word.name, &typed.to_lowercase()) * 1e3) as u32;
            let remedy = match self.words.iter().max_by_key(likeness).filter(|word| likeness(word) > 800) {
                Some(word) => format!("write `{}` if that is what was meant", word.name),
                None => "correct it, or start the line with `!` if it is a comment".into(),
            };
            Problem::new(format!("`{typed}` is not an OpenDSS {kind}"), remedy)
        })
    }
}

/// As much of a user's text as belongs in a message.
pub(super) fn excerpt(text: &str) -> String {
    let mut shown: String = text.chars().take(60).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    if text.chars().nth(60).is_some() {
        shown.push_str("...");
    }
    shown
}
