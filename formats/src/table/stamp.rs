//! Dates, clock times and ranges of them, as exports write them.
//!
//! A library's parser needs the format in advance. Here it is unknown, and whether the day or the month comes first
//! must stay open until the whole column has been seen.

use jiff::civil::{Date, date};

/// In nanoseconds, as all times here are.
pub(crate) const SECOND: i64 = 1_000_000_000;
pub(crate) const MINUTE: i64 = 60 * SECOND;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;

/// Sums and differences of times in these years fit 64 bits of nanoseconds.
const YEARS: std::ops::RangeInclusive<i16> = 1900..=2150;
/// The common year given to dates that have none.
pub(crate) const ASSUMED_YEAR: i16 = 2001;

const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio januari",
    "february februar février febrero febbraio februari",
    "march märz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
                        montag dienstag mittwoch donnerstag freitag samstag sonntag";
/// Hours east of Greenwich, and the abbreviations that stand for them.
const ZONES: [(i32, &str); 11] = [
    (0, "z utc gmt wet"),
    (1, "cet mez bst west"),
    (2, "cest mesz eet"),
    (3, "eest"),
    (10, "aest"),
    (11, "aedt"),
    (-4, "edt"),
    (-5, "est cdt"),
    (-6, "cst mdt"),
    (-7, "mst pdt"),
    (-8, "pst"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Day {
    /// Days since 1970.
    Known(i32),
    /// Three numbers as written, the year not plainly first.
    Open { fields: [i16; 3], dotted: bool },
}

impl Day {
    pub(crate) fn of(year: i16, month: i16, day: i16) -> Option<Self> {
        days_since_1970(year, month, day).map(Self::Known)
    }
}

/// A year of two digits lies between 1970 and 2069.
pub(crate) fn days_since_1970(year: i16, month: i16, day: i16) -> Option<i32> {
    let year = match year {
        0..70 => year + 2000,
        70..100 => year + 1900,
        _ => year,
    };
    let valid = Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok().filter(|_| YEARS.contains(&year))?;
    Some((valid.duration_since(date(1970, 1, 1)).as_hours() / 24) as i32)
}

/// A date, a clock time, or both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(crate) day: Option<Day>,
    pub(crate) clock: Option<i64>,
    pub(crate) offset_s: Option<i32>,
}

/// What `-05:00` means straight after a date and time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dash {
    Offset,
    Range,
}

/// The time in `text`, and its end if it is a range.
pub(crate) fn parse(text: &str, dash: Dash) -> Option<(Stamp, Option<Stamp>)> {
    let mut cursor = Cursor(text);
    let start = cursor.stamp(dash)?;
    if cursor.0.is_empty() {
        return Some((start, None));
    }
    ["-", "–", "—", "/", "~", "to", "bis"].iter().find(|link| cursor.eat(link))?;
    cursor.skip(" ");
    let end = cursor.stamp(dash)?;
    cursor.0.is_empty().then_some((start, Some(end)))
}

/// `07:30:00`, with milliseconds if there are any. The hours may pass 24.
pub(crate) fn clock_text(nanos: i64) -> String {
    let text = format!("{:02}:{:02}:{:02}", nanos / HOUR, nanos % HOUR / MINUTE, nanos % MINUTE / SECOND);
    match nanos % SECOND / 1_000_000 {
        0 => text,
        millis => format!("{text}.{millis:03}"),
    }
}

/// Seconds east of Greenwich for an abbreviation such as `CEST`.
pub(crate) fn zone_offset_s(word: &str) -> Option<i32> {
    let named = |names: &str| names.split(' ').any(|name| name.eq_ignore_ascii_case(word));
    ZONES.iter().find(|(_, names)| !word.is_empty() && named(names)).map(|(hours, _)| hours * 3600)
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    /// Reads on only if `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let found = read(&mut ahead)?;
        *self = ahead;
        Some(found)
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !keep(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    /// Passes any of `marks`, and white space.
    fn skip(&mut self, marks: &str) {
        self.take_while(|c| c.is_whitespace() || (!c.is_ascii_digit() && marks.contains(c)));
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.0.split_at_checked(text.len()).filter(|(start, _)| start.eq_ignore_ascii_case(text));
        found.map(|(_, rest)| self.0 = rest).is_some()
    }

    fn digits(&mut self) -> &'a str {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        digits
    }

    /// Of one of these lengths, which are at most 4.
    fn number(&mut self, lengths: &[usize]) -> Option<i16> {
        let digits = self.digits();
        lengths
            .contains(&digits.len())
            .then(|| digits.bytes().fold(0, |number, digit| 10 * number + i16::from(digit - b'0')))
    }

    /// Passes a word that starts one of `names`, and says which.
    fn name(&mut self, names: &[&str], least_letters: usize) -> Option<usize> {
        let word =
            Some(self.take_while(char::is_alphabetic)).filter(|word| word.len() >= least_letters)?.to_lowercase();
        names.iter().position(|spellings| spellings.split(' ').any(|name| name.starts_with(&word)))
    }

    fn month(&mut self) -> Option<i16> {
        let month = self.name(&MONTHS, 3)? as i16 + 1;
        self.skip(".,-/");
        Some(month)
    }

    fn day_of_month(&mut self) -> Option<i16> {
        let day = self.number(&[1, 2])?;
        ["st", "nd", "rd", "th"].iter().any(|ending| self.eat(ending));
        Some(day)
    }

    fn stamp(&mut self, dash: Dash) -> Option<Stamp> {
        self.attempt(|cursor| cursor.name(&[WEEKDAYS], 2).map(|_| cursor.skip(".,")));
        let mut stamp = match self.attempt(Self::compact) {
            Some(stamp) => stamp,
            None => Stamp {
                day: self.attempt(Self::numeric_date).or_else(|| self.attempt(Self::worded_date)),
                ..Stamp::default()
            },
        };
        let dated = stamp.day.is_some();
        stamp.clock = stamp.clock.or_else(|| self.attempt(|cursor| cursor.clock(dated)));
        if stamp.clock.is_some() && !self.0.is_empty() {
            stamp.offset_s = self.attempt(|cursor| cursor.zone(dated && dash == Dash::Offset));
        }
        self.skip("*");
        // Some exports mark the repeated hour in autumn, which its place among the rows shows too.
        self.eat("DST");
        (dated || stamp.clock.is_some()).then_some(stamp)
    }

    /// `20240131`, `202401311530`, `20240131T153000`
    fn compact(&mut self) -> Option<Stamp> {
        let (ymd, mut hms) = self.digits().split_at_checked(8)?;
        let day =
            Day::of(ymd[..4].parse().ok().filter(|year| *year > 99)?, ymd[4..6].parse().ok()?, ymd[6..].parse().ok()?);
        if hms.is_empty() {
            let apart = |cursor: &mut Self| {
                cursor.skip("T:_-");
                Some(cursor.digits()).filter(|digits| matches!(digits.len(), 4 | 6))
            };
            hms = self.attempt(apart).unwrap_or("");
        }
        let field = |at: usize| hms.get(at..at + 2).and_then(|digits| digits.parse().ok()).unwrap_or(0);
        let clock = match hms.len() {
            0 => None,
            2 | 4 | 6 => Some(clock_of(field(0), field(2), field(4)).filter(|clock| *clock <= DAY)?),
            _ => return None,
        };
        Some(Stamp { day: Some(day?), clock, offset_s: None })
    }

    /// `2024-01-31`, `31.1.2024`, `1/31/24`, and `01/31` before a clock time
    fn numeric_date(&mut self) -> Option<Day> {
        let starts_with_year = Self(self.0).digits().len() == 4;
        let first = self.number(&[1, 2, 4])?;
        let mark = ["-", "/", "."].into_iter().find(|mark| self.eat(mark))?;
        self.skip("");
        let second = self.number(&[1, 2])?;
        let third = if self.eat(mark) {
            self.skip("");
            self.number(&[1, 2, 4])?
        } else {
            Self(self.0).clock(true).filter(|_| mark == "/" && first < 100).map(|_| ASSUMED_YEAR)?
        };
        match first {
            // Databases write the year 1 for no date, and some exports pad a short year, as in `0014`.
            0 | 1 if starts_with_year => None,
            _ if starts_with_year => Day::of(first, second, third),
            _ => Some(Day::Open { fields: [first, second, third], dotted: mark == "." }),
        }
    }

    /// `26-Oct-23`, `1. März 2024`, `Jan 31st, 2024`, `2024-Jan-31`
    fn worded_date(&mut self) -> Option<Day> {
        if let Some(year) = self.attempt(|cursor| cursor.number(&[4])) {
            self.skip(".-/");
            return Day::of(year, self.month()?, self.day_of_month()?);
        }
        let leading_month = self.attempt(Self::month);
        let day = self.day_of_month()?;
        self.skip(".,-/");
        let month = leading_month.or_else(|| self.month())?;
        let year =
            self.attempt(|cursor| cursor.number(&[2, 4]).filter(|year| *year > 99 || !cursor.0.starts_with(':')));
        Day::of(year.or_else(|| Self(self.0).clock(true).map(|_| ASSUMED_YEAR))?, month, day)
    }

    /// `7:30`, `07:30:15.25`, `7:30 PM`, `7 pm`, `24:00`; after a date also `07.30`, and without one `36:00`
    fn clock(&mut self, dated: bool) -> Option<i64> {
        if dated {
            self.skip("T,_:");
            ["at ", "um "].iter().any(|word| self.eat(word));
        }
        let hours = self.number(&[1, 2, 3, 4])?;
        let field = |cursor: &mut Self| (cursor.eat(":") || (dated && cursor.eat("."))).then(|| cursor.number(&[2]))?;
        let minutes = self.attempt(field);
        let seconds = self.attempt(field);
        let mut clock = clock_of(hours, minutes.unwrap_or(0), seconds.unwrap_or(0))?;
        if seconds.is_some() && (self.eat(".") || self.eat(",")) {
            let places = std::iter::successors(Some(SECOND / 10), |place| Some(place / 10));
            clock +=
                self.digits().bytes().zip(places).map(|(digit, place)| i64::from(digit - b'0') * place).sum::<i64>();
        }
        let half_day = self.attempt(|cursor| {
            cursor.skip("");
            ["am", "a.m.", "pm", "p.m."].iter().position(|half| cursor.eat(half))
        });
        match half_day {
            Some(spelling) => (hours <= 12).then(|| clock % (12 * HOUR) + spelling as i64 / 2 * 12 * HOUR),
            None => {
                self.eat(" Uhr");
                minutes.filter(|_| !dated || clock <= DAY).map(|_| clock)
            }
        }
    }

    /// `Z`, `+01:00`, `-0500`, `UTC+1`, `(CEST)`, `GMT+0100 (Central European Time)`, `+01:00[Europe/Berlin]`
    fn zone(&mut self, minus_is_offset: bool) -> Option<i32> {
        self.skip("(");
        let named = self.attempt(|cursor| zone_offset_s(cursor.take_while(|c| c.is_ascii_alphabetic())));
        let signed = self.attempt(|cursor| cursor.offset_s(minus_is_offset));
        if signed.is_some() {
            self.skip("");
            self.attempt(|cursor| zone_offset_s(cursor.take_while(|c| c.is_ascii_alphabetic())));
            // A browser adds the zone's name, in its user's language.
            self.attempt(|cursor| (cursor.eat("(") && !cursor.take_while(|c| c != ')').is_empty()).then_some(()));
        }
        if self.eat("[") {
            self.take_while(|c| c != ']');
        }
        self.skip(")]");
        signed.or(named)
    }

    fn offset_s(&mut self, minus_is_offset: bool) -> Option<i32> {
        let sign = if self.eat("+") { 1 } else { (minus_is_offset && self.eat("-")).then_some(-1)? };
        let (hours, minutes) = match self.attempt(|cursor| cursor.number(&[4])) {
            Some(both) => (both / 100, both % 100),
            None => (self.number(&[1, 2])?, if self.eat(":") { self.number(&[2])? } else { 0 }),
        };
        let ends = !self.0.starts_with([':', '.', '-']);
        (ends && hours <= 14 && minutes < 60).then(|| sign * 60 * i32::from(hours * 60 + minutes))
    }
}

pub(crate) fn clock_of(hours: i16, minutes: i16, seconds: i16) -> Option<i64> {
    (minutes < 60 && seconds < 60)
        .then(|| i64::from(hours) * HOUR + i64::from(minutes) * MINUTE + i64::from(seconds) * SECOND)
}

/// As [`parse`], for a cell whose column is not known yet.
pub(crate) fn parse_any(text: &str) -> Option<(Stamp, Option<Stamp>)> {
    parse(text, Dash::Offset).or_else(|| parse(text, Dash::Range))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_one_moment_in_many_spellings() {
        // 54 years with 13 leap days, then January and February of a leap year.
        let day = Some(Day::Known(54 * 365 + 13 + 31 + 29));
        for (text, offset_s) in [
            ("2024-03-01T15:30", None),
            ("2024/3/1 3:30:00 PM", None),
            ("Fri, 01 Mar 2024 15:30:00 GMT", Some(0)),
            ("Freitag, 1. März 2024, 15:30 Uhr", None),
            ("March 1st, 2024 at 3:30\u{202f}p.m.", None),
            ("01-MAR-24 15.30.00", None),
            ("01MAR2024:15:30:00", None),
            ("202403011530", None),
            ("20240301T153000Z", Some(0)),
            ("2024-03-01 15:30:00.000-0500", Some(-18_000)),
            ("2024-03-01T15:30+05:30[Asia/Kolkata]", Some(19_800)),
            ("2024-03-01 15:30 (CEST)", Some(7200)),
            ("2024-03-01 15:30 UTC+1", Some(3600)),
            ("Fri Mar 01 2024 15:30:00 GMT+0100 (heure normale d’Europe centrale)", Some(3600)),
            ("0024-03-01 15:30:00", None),
        ] {
            let stamp = Stamp { day, clock: Some(15 * HOUR + 30 * MINUTE), offset_s };
            assert_eq!(parse(text, Dash::Offset), Some((stamp, None)), "{text}");
        }
    }

    #[test]
    fn twelve_o_clock_starts_each_half_of_the_day() {
        for (text, hours) in [("12:00 AM", 0), ("12:00 PM", 12), ("1 am", 1), ("11PM", 23), ("24:00", 24)] {
            assert_eq!(parse_any(text).and_then(|(stamp, _)| stamp.clock), Some(hours * HOUR), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_no_time() {
        for text in ["", "12", "12.5", "2023-02-29", "2024-01-01 24:01", "10:61", "13:00 PM", "May", "2024-01-01 x"] {
            assert_eq!(parse_any(text), None, "{text}");
        }
    }
}
