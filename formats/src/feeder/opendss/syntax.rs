//! Splits a line into parameters, and finds names from their abbreviations.

use gridbit_input::settings::{did_you_mean, excerpt};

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

/// Refuses mistakes that OpenDSS would misread in silence. `all` are the parameters of `line`.
pub(super) fn refuse_mistakes(line: &str, all: &[Parameter]) -> Outcome {
    if all.iter().any(|it| !it.quoted && it.text.starts_with(['“', '„', '”', '‘', '«'])) {
        return Err(Problem::new("curly quotes cannot enclose a value", "use straight double quotes: \"...\""));
    }
    // `kw=20,5` would give 5 to the next property. In a longer run of values, that is what is meant.
    let is_bare = |it: &Parameter| !it.quoted && it.text.parse::<i64>().is_ok();
    let gap = |left: &Parameter, right: &Parameter| {
        let offset = |text: &str| text.as_ptr().addr() - line.as_ptr().addr();
        &line[offset(left.text) + left.text.len()..offset(right.text)]
    };
    for (at, pair) in all.windows(2).enumerate().filter(|(_, pair)| pair.iter().all(is_bare)) {
        let ends_there = all.get(at + 2).is_none_or(|next| next.name.is_some());
        if pair[0].name.is_some() && pair[1].name.is_none() && ends_there && gap(&pair[0], &pair[1]) == "," {
            let cause = format!("`{},{}` has a decimal comma, and would be two values", pair[0].text, pair[1].text);
            return Err(Problem::new(cause, "write a point, or a space after the comma if two values are meant"));
        }
    }
    Ok(())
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
    pub(super) is_ignored: bool,
}

impl Vocabulary {
    /// From names in lower case with spaces between. A leading `-` marks those that are ignored.
    pub(super) fn new(lists: &[&'static str]) -> Self {
        let word =
            |entry: &'static str| Word { name: entry.trim_start_matches('-'), is_ignored: entry.starts_with('-') };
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
            let meant = did_you_mean(typed, self.words.iter().map(|word| word.name));
            let remedy = meant.unwrap_or("correct it, or start the line with `!` if it is a comment".into());
            Problem::new(format!("`{}` is not an OpenDSS {kind}", excerpt(typed)), remedy)
        })
    }
}
