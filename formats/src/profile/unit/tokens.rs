//! Splits a header into words, numbers and marks, with units of other scripts put into symbols.

/// Where one entry starts another, the longer comes first.
const TRANSLATIONS: [(&str, &str); 37] = [
    ("（", "("),
    ("）", ")"),
    ("㎾", "kW"),
    ("㎿", "MW"),
    ("³", "^3"),
    ("⁶", "^6"),
    ("²", "2"),
    ("кВт", " kW "),
    ("КВт", " kW "),
    ("квт", " kW "),
    ("КВТ", " kW "),
    ("МВт", " MW "),
    ("МВТ", " MW "),
    ("мВт", " mW "),
    ("ГВт", " GW "),
    ("(Вт", "(W "),
    (", Вт", " (W "),
    ("万", " x10000 "),
    ("萬", " x10000 "),
    ("亿", " x100000000 "),
    ("千瓦", " kW "),
    ("兆瓦", " MW "),
    ("吉瓦", " GW "),
    ("瓦时", " Wh "),
    ("(瓦", "(W "),
    ("(度)", "(kWh)"),
    ("キロワット", " kW "),
    ("メガワット", " MW "),
    ("ワット", " watt "),
    ("킬로와트", " kW "),
    ("메가와트", " MW "),
    ("киловатт", "kilowatt "),
    ("мегаватт", "megawatt "),
    ("千kW", " x1000 kW"),
    ("é", "e"),
    ("ó", "o"),
    ("×", " x "),
];

#[derive(Debug)]
pub(super) struct Token {
    /// As written: letter case tells mega from milli.
    pub(super) text: String,
    pub(super) lower: String,
    pub(super) in_brackets: bool,
    /// Whether nothing parts it from the token before.
    pub(super) is_attached: bool,
    pub(super) is_after_underscore: bool,
}

impl Token {
    pub(super) fn is_number(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit())
    }
}

pub(super) fn tokens(header: &str) -> Vec<Token> {
    let text = TRANSLATIONS.iter().fold(header.to_owned(), |text, (from, to)| text.replace(from, to));
    let (mut rest, mut all, mut depth) = (text.as_str(), Vec::new(), 0_usize);
    loop {
        let trimmed = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '_');
        let Some(first) = trimmed.chars().next() else { return all };
        let length = match first {
            '0'..='9' => number_length(trimmed),
            _ if first.is_alphabetic() => word_length(trimmed),
            _ => first.len_utf8(),
        };
        depth = depth.saturating_sub(")]}".contains(first).into());
        let (text, is_attached) = (&trimmed[..length], trimmed.len() == rest.len());
        let (lower, is_after_underscore) = (text.to_lowercase(), rest.starts_with('_'));
        all.push(Token { text: text.into(), lower, in_brackets: depth > 0, is_attached, is_after_underscore });
        depth += usize::from("([{".contains(first));
        rest = &trimmed[length..];
    }
}

/// `1000`, `1,000`, `1 000`, `0.1`, `10^3` and `1e3` are each one number.
fn number_length(text: &str) -> usize {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let mut length = digits(text);
    loop {
        let rest = &text[length..];
        let goes_on = rest.starts_with(['.', ',', '\'', '^', 'e', 'E']) || rest.starts_with(" 000");
        if !goes_on || digits(&rest[1..]) == 0 {
            return length;
        }
        length += 1 + digits(&rest[1..]);
    }
}

/// A word ends with its script, and where a name such as `loadkW`, `powerW` or `KWHDEL` meets its unit.
fn word_length(text: &str) -> usize {
    let is_latin = |c: char| c < '\u{250}';
    let latin = text.starts_with(is_latin);
    let letters = text.char_indices().take(100).take_while(|&(_, c)| c.is_alphabetic() && is_latin(c) == latin);
    let word = &text[..letters.last().map_or(0, |(at, c)| at + c.len_utf8())];
    let lower = word.to_ascii_lowercase();
    let energy = ["kwh", "mwh", "gwh"].iter().filter_map(|symbol| lower.find(symbol)).min();
    let is_power_suffix = |symbol: &&str| {
        word.ends_with(*symbol) && word.len() > 2 && word[..word.len() - 2].ends_with(char::is_lowercase)
            || lower.ends_with(&symbol.to_lowercase()) && word.len() > 4 && !word.ends_with("mW")
    };
    let unit_edge = match energy {
        Some(0) if !lower[3..].starts_with("our") && !matches!(&lower[3..], "r" | "rs") => Some(3),
        Some(at) => Some(at).filter(|at| *at > 0),
        None if ["kW", "MW", "GW"].iter().any(is_power_suffix) => Some(word.len() - 2),
        None => {
            let is_prefix = |symbol: &&str| {
                word.strip_prefix(*symbol).is_some_and(|rest| rest.len() > 2 && rest.contains(char::is_lowercase))
            };
            (["kW", "MW", "GW"].iter().any(is_prefix) && !lower[2..].starts_with("att")).then_some(2)
        }
    };
    let mut small_letters = 0;
    let hump = word.char_indices().find(|&(_, c)| {
        let is_hump = c.is_uppercase() && small_letters >= 2;
        small_letters = if c.is_lowercase() { small_letters + 1 } else { 0 };
        is_hump
    });
    unit_edge.into_iter().chain(hump.map(|(at, _)| at)).min().unwrap_or(word.len())
}
