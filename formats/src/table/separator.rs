//! Which character separates the cells of a text.

use super::grid::{Grid, Records};
use super::messages::{Error, quoted};
use super::number::is_number;

/// Stands for "no separator": the file has one column.
const NONE: u8 = 0x1f;
/// In rising order of trust, as a comma may also be a decimal mark.
const CANDIDATES: [u8; 4] = *b",|;\t";
const SAMPLE_LINES: usize = 400;

impl Grid {
    /// The separator as people call it; nothing for a sheet or a single column.
    pub(crate) fn separator_name(&self) -> Option<String> {
        match self.separator {
            _ if self.sheet.is_some() => None,
            NONE => None,
            b'\t' => Some("tab".into()),
            b' ' => Some("space".into()),
            other => Some(char::from(other).to_string()),
        }
    }
}

/// The separator that was set, declared or found. Takes a `sep=` line and padding out of the text, keeping its lines.
pub(super) fn settle(text: &mut String, setting: Option<&str>) -> Result<u8, Error> {
    let declared = take_declaration(text);
    let separator = match setting {
        None => declared.unwrap_or_else(|| detect(text)),
        Some("tab" | "\t") => b'\t',
        Some("space" | " ") => b' ',
        Some("none") => NONE,
        Some(other) => match other.as_bytes() {
            [byte] if byte.is_ascii_punctuation() && *byte != b'"' => *byte,
            _ => {
                let remedy = "set `separator` to one mark, such as \";\", or to \"tab\", \"space\" or \"none\"";
                return Err(Error::new(format!("{} is not a separator", quoted(other)), remedy));
            }
        },
    };
    if separator == b' ' {
        gridbit_input::memory::claim(text.len())?;
        *text = single_spaced(text);
    }
    Ok(separator)
}

fn take_declaration(text: &mut String) -> Option<u8> {
    let line = text.lines().next()?;
    let (key, rest) = line.trim_start_matches('"').split_once('=')?;
    let separator = rest.bytes().next().filter(|byte| CANDIDATES.contains(byte) && key.eq_ignore_ascii_case("sep"))?;
    text.replace_range(..line.len(), "");
    Some(separator)
}

fn single_spaced(text: &str) -> String {
    let mut spaced = String::with_capacity(text.len() + 1);
    for line in text.lines() {
        for (index, word) in line.trim_start_matches('#').split_whitespace().enumerate() {
            spaced.extend([if index > 0 { " " } else { "" }, word]);
        }
        spaced.push('\n');
    }
    spaced
}

fn starts_like_a_number(text: &str) -> bool {
    text.trim_start_matches(['-', '+', '.', '"', ' ']).starts_with(|c: char| c.is_ascii_digit())
}

/// The right separator sets the most numbers and times free.
fn detect(text: &str) -> u8 {
    let length = text.split_inclusive('\n').take(SAMPLE_LINES).map(str::len).sum();
    let sample = &text[..text.floor_char_boundary(usize::min(length, 1 << 20))];
    let scores = CANDIDATES.map(|separator| (cells_set_free(sample, separator), separator));
    let (score, best) = scores.into_iter().max_by_key(|(score, _)| *score).unwrap_or((0, NONE));
    let numeric_lines = sample.lines().filter(|line| starts_like_a_number(line)).count();
    if numeric_lines == 0 && score == 0 {
        let count = |separator: &u8| sample.bytes().filter(|byte| byte == separator).count();
        return CANDIDATES.into_iter().max_by_key(count).unwrap_or(NONE);
    }
    if best == b',' && is_one_column_with_commas(sample) {
        NONE
    } else if 2 * score > numeric_lines {
        best
    } else if cells_set_free(&single_spaced(sample), b' ') > numeric_lines {
        b' '
    } else {
        NONE
    }
}

fn cells_set_free(sample: &str, separator: u8) -> usize {
    let (mut records, mut count) = (Records::new(sample, separator, 1), 0);
    while let Ok(Some(record)) = records.advance() {
        if record.width() > 1 {
            count +=
                record.cells().filter(|cell| starts_like_a_number(cell) && !cell.contains([';', '\t', '|'])).count();
        }
    }
    count
}

/// A header without a comma above rows such as `12,5`.
fn is_one_column_with_commas(sample: &str) -> bool {
    let lines = || sample.lines().map(str::trim).filter(|line| !line.is_empty());
    let header = lines().take_while(|line| !starts_like_a_number(line)).last();
    header.is_some_and(|header| !header.contains(','))
        && lines().any(is_number)
        && lines().filter(|line| starts_like_a_number(line)).all(is_number)
}
