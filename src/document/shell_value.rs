//! Turns a value from a command line into RON. Shells eat quotes, so text and durations may come without them.

use gridbit_engine::Time;
use gridbit_input::settings::Problem;
use gridbit_input::settings::syntax::{self, Kind, Token, Tokens};

/// One RON value on one line, for a `field` that now holds `old`.
pub(super) fn to_ron(value: &str, field: &str, old: &str) -> Result<String, Problem> {
    let value = value.trim();
    if value.is_empty() {
        return Err(Problem::new("", "the value is missing", "write it after the `=`"));
    }
    let tokens: Vec<Token> = Tokens::new(value).collect();
    let is_quoted = tokens.first().is_some_and(|first| first.start == 0 && first.kind == Kind::Quoted);
    let is_text = holds_text(field)
        || value.parse::<Time>().is_ok()
        || (!value.contains(['(', ')', '[', ']', '{', '}', ',', '"'])
            && (old.starts_with('"') || !matches!(tokens[..], [only] if only.text == value && is_ron_word(only))));
    let ron = if is_text && !is_quoted && value != "None" { quoted(value) } else { with_inner_quotes(value, &tokens) };
    syntax::check(&ron).map_err(|mistake| mistake.problem)?;
    Ok(ron)
}

fn holds_text(field: &str) -> bool {
    matches!(field, "name" | "file" | "path" | "column" | "time_zone")
}

/// Whether the word means something without quotes. Variants start with a capital, but for two units.
fn is_ron_word(word: Token) -> bool {
    word.is_number()
        || matches!(word.text, "true" | "false" | "kW" | "kWh")
        || (word.is_name() && word.text.starts_with(char::is_uppercase))
}

fn quoted(text: &str) -> String {
    let text = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).unwrap_or(text);
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace(['\r', '\n'], " "))
}

/// Quotes each run of plain words that stands as a value, and drops comments and line ends.
fn with_inner_quotes(value: &str, tokens: &[Token]) -> String {
    // The colon of a clock time follows digits that end no name.
    let is_in_time = |token: &Token| {
        let before = value[..token.start].trim_end_matches(|c: char| c.is_ascii_digit());
        token.text == ":" && before.len() < token.start && !before.ends_with(|c: char| c.is_lowercase() || c == '_')
    };
    let is_plain = |token: &Token| matches!(token.kind, Kind::Word | Kind::Stray) || is_in_time(token);
    let mut runs = tokens.chunk_by(|left, right| is_plain(left) && is_plain(right)).peekable();
    let mut ron = String::new();
    let (mut end, mut before) = (None, ["", ""]);
    while let Some(run) = runs.next() {
        let (first, last) = (run[0], run[run.len() - 1]);
        let text = &value[first.start..last.end()];
        let is_value =
            is_plain(&first) && runs.peek().is_none_or(|next| matches!(next[0].kind, Kind::Comma | Kind::Close));
        let must_be_text = (holds_text(before[0]) && before[1] == ":") || before == ["Bus", "("];
        let is_text = must_be_text || run.len() > 1 || !is_ron_word(first);
        if end.is_some_and(|end| end < first.start) {
            ron.push(' ');
        }
        // `step=1` in brackets is a mistake to be named, not text.
        ron.push_str(&if is_value && is_text && !text.contains('=') { quoted(text) } else { text.to_owned() });
        (end, before) = (Some(last.end()), [before[1], text]);
    }
    ron
}
