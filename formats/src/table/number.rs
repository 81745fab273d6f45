//! Numbers in cells: decimal marks, grouped thousands and marks of a missing value.

use serde::{Deserialize, Serialize};

use super::messages::{Error, quoted};

/// The mark between a number's whole part and its fraction. The other mark may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl Decimal {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Point => "point",
            Self::Comma => "comma",
        }
    }

    /// The finite number in `text`, if it is written with this mark.
    pub(crate) fn parse(self, text: &str) -> Option<f64> {
        let plain = || text.parse().ok().filter(|_| self == Self::Point || !text.contains('.'));
        plain().or_else(|| self.ungrouped(text)?.parse().ok()).filter(|number: &f64| number.is_finite())
    }

    /// As [`Self::parse`], with a message for what is no number.
    pub(crate) fn read(self, text: &str, column: &str) -> Result<f64, Error> {
        self.parse(text).ok_or_else(|| {
            let cell = format!("{} in column {}", quoted(text), quoted(column));
            if is_number(text) {
                let cause = format!("{cell} does not fit the decimal {} by which the column is read", self.name());
                Error::new(cause, "write all numbers with one decimal mark")
            } else {
                Error::new(format!("{cell} is not a number"), "write a bare, finite number")
            }
        })
    }

    fn ungrouped(self, text: &str) -> Option<String> {
        let (mark, other) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let digits = text.strip_prefix(['-', '−', '–', '+']).unwrap_or(text);
        if !digits.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
            return None;
        }
        let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
        let mut plain = String::from(if text.starts_with(['-', '−', '–']) { "-" } else { "" });
        let mut groups = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']);
        let first = groups.next()?;
        plain.push_str(first);
        for group in groups {
            let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
            if !leads || group.len() != 3 || !group.bytes().all(|byte| byte.is_ascii_digit()) {
                return None;
            }
            plain.push_str(group);
        }
        if !fraction.is_empty() {
            plain.push('.');
            plain.push_str(fraction);
        }
        Some(plain)
    }
}

/// What one cell says of the decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Evidence {
    Nothing,
    Shows(Decimal),
    /// It reads either way, a thousand times apart, as `1,234` does.
    Ambiguous,
}

pub(crate) fn evidence(text: &str) -> Evidence {
    if !text.contains(['.', ',']) {
        return Evidence::Nothing;
    }
    match (Decimal::Point.parse(text), Decimal::Comma.parse(text)) {
        (Some(_), Some(_)) => Evidence::Ambiguous,
        (Some(_), None) => Evidence::Shows(Decimal::Point),
        (None, Some(_)) => Evidence::Shows(Decimal::Comma),
        (None, None) => Evidence::Nothing,
    }
}

/// The error for a cell whose evidence is ambiguous.
pub(crate) fn ambiguous(text: &str, remedy: &str) -> Error {
    let cause = "has either a decimal mark or a thousands separator, and no other number shows which";
    Error::new(format!("{} {cause}", quoted(text)), remedy)
}

/// The number in a cell that groups no thousands, whichever its mark.
pub(crate) fn either_mark(text: &str) -> Option<f64> {
    if text.contains(',') { Decimal::Comma } else { Decimal::Point }.parse(text)
}

pub(crate) fn is_number(text: &str) -> bool {
    Decimal::Point.parse(text).or_else(|| Decimal::Comma.parse(text)).is_some()
}

/// Whether the cell is empty or says that there is no value.
pub(crate) fn is_missing(text: &str) -> bool {
    const MARKS: &str = "na n/a n.a. n/e n/v n.v. nd n/d n.d. k.a. nan -nan null nil none missing unavailable unknown \
                         #n/a #na #nv #value! #wert! #div/0! #ref! #num! #null! #name? \\n <na>";
    text.chars().all(|c| "-–—?.*".contains(c))
        || text.eq_ignore_ascii_case("no data")
        || MARKS.split(' ').any(|mark| text.eq_ignore_ascii_case(mark))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_mark_strictly() {
        for (text, point, comma) in [
            ("12", Some(12.0), Some(12.0)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("9.914,50", None, Some(9914.5)),
            ("-1,234,567.5", Some(-1_234_567.5), None),
            ("1\u{a0}234,5", None, Some(1234.5)),
            ("1'234.5", Some(1234.5), None),
            ("−1,5E3", None, Some(-1500.0)),
            ("1.1.2024", None, None),
            ("12 34", None, None),
            ("--1", None, None),
            ("inf", None, None),
            ("1e999", None, None),
        ] {
            assert_eq!((Decimal::Point.parse(text), Decimal::Comma.parse(text)), (point, comma), "{text}");
        }
    }
}
