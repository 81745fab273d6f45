//! A time of day, with or without a date.

use std::fmt;

use crate::Time;

const SECOND_NS: i64 = 1_000_000_000;
const DAY_NS: i64 = Time::DAY.signed_nanos();

/// What a wall clock and perhaps a calendar show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct WallTime {
    /// Since the midnight that begins 1970, or else some day.
    nanos: i64,
    is_dated: bool,
}

/// The days from 1970 to the first of January.
fn new_year(year: i64) -> i64 {
    let leap_days_before = |year: i64| (year - 1) / 4 - (year - 1) / 100 + (year - 1) / 400;
    365 * (year - 1970) + leap_days_before(year) - leap_days_before(1970)
}

fn month_lengths(year: i64) -> [i64; 12] {
    [31, new_year(year + 1) - new_year(year) - 337, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

fn fields(text: &str, mark: char) -> Option<Vec<i64>> {
    let is_plain = |field: &str| field.len() <= 4 && field.bytes().all(|byte| byte.is_ascii_digit());
    text.split(mark).map(|field| field.parse().ok().filter(|_| is_plain(field))).collect()
}

impl WallTime {
    /// So many nanoseconds after the midnight that begins 1970.
    pub const fn dated(nanos: i64) -> Self {
        Self { nanos, is_dated: true }
    }

    /// So many nanoseconds after any midnight.
    pub const fn daily(nanos: i64) -> Self {
        Self { nanos: nanos.rem_euclid(DAY_NS), is_dated: false }
    }

    /// From `18:00`, `18:00:30` or `2026-01-14 18:00`.
    pub fn parse(text: &str) -> Option<Self> {
        let (date, time) = text.trim().split_once([' ', 'T']).unwrap_or(("", text.trim()));
        let (hour, minute, second) = match fields(time.trim(), ':')?[..] {
            [hour, minute] => (hour, minute, 0),
            [hour, minute, second] => (hour, minute, second),
            _ => return None,
        };
        let nanos = (hour * 3600 + minute * 60 + second) * SECOND_NS;
        let nanos = (minute < 60 && second < 60 && nanos <= DAY_NS).then_some(nanos)?;
        if date.is_empty() {
            return Some(Self::daily(nanos));
        }
        let [year, month, day] = fields(date, '-')?[..] else { return None };
        Some(Self::midnight(year, month, day)?.plus_ns(nanos))
    }

    /// The start of that day, if it exists and lies between 1900 and 2150.
    pub fn midnight(year: i64, month: i64, day: i64) -> Option<Self> {
        let lengths = month_lengths(year);
        let (length, earlier) = lengths.get(..usize::try_from(month).ok()?)?.split_last()?;
        let days = new_year(year) + earlier.iter().sum::<i64>() + day - 1;
        ((1900..=2150).contains(&year) && (1..=*length).contains(&day)).then(|| Self::dated(days * DAY_NS))
    }

    /// Whether it has a date.
    pub fn is_dated(self) -> bool {
        self.is_dated
    }

    /// The nanoseconds since the midnight that begins 1970, if it has a date.
    pub fn dated_ns(self) -> Option<i64> {
        self.is_dated.then_some(self.nanos)
    }

    /// The nanoseconds since midnight.
    pub fn of_day_ns(self) -> i64 {
        self.nanos.rem_euclid(DAY_NS)
    }

    /// The nanoseconds since the year began. Without a date it lies on the first of January.
    pub fn of_year_ns(self) -> i64 {
        self.nanos.saturating_sub(new_year(self.date().0) * DAY_NS)
    }

    /// The number of its day, from 1970 on.
    pub fn day(self) -> i64 {
        self.nanos.div_euclid(DAY_NS)
    }

    /// Year, month and day.
    pub fn date(self) -> (i64, i64, i64) {
        let latest_year = 1971 + self.day().div_euclid(365);
        let year = (0..=latest_year).rfind(|year| new_year(*year) <= self.day()).unwrap_or(0);
        let (mut month, mut days) = (1, self.day() - new_year(year));
        for length in month_lengths(year) {
            if days < length {
                break;
            }
            (month, days) = (month + 1, days - length);
        }
        (year, month, days + 1)
    }

    /// So much later on the clock's face.
    #[must_use]
    pub fn plus_ns(self, nanos: i64) -> Self {
        Self { nanos: self.nanos.saturating_add(nanos), ..self }
    }

    /// How far the hands move from `other` to this. Unless both have dates, that is forward and less than a day.
    pub fn ns_after(self, other: Self) -> i64 {
        match self.is_dated && other.is_dated {
            true => self.nanos.saturating_sub(other.nanos),
            false => (self.of_day_ns() - other.of_day_ns()).rem_euclid(DAY_NS),
        }
    }
}

/// `2026-01-14 18:00`, with seconds if there are any. With `#`, ISO 8601.
impl fmt::Display for WallTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_dated {
            let (year, month, day) = self.date();
            write!(f, "{year:04}-{month:02}-{day:02}{}", if f.alternate() { 'T' } else { ' ' })?;
        }
        let (secs, millis) = (self.of_day_ns() / SECOND_NS, self.of_day_ns() % SECOND_NS / 1_000_000);
        write!(f, "{:02}:{:02}", secs / 3600, secs / 60 % 60)?;
        match (secs % 60, millis) {
            (0, 0) if !f.alternate() => Ok(()),
            (second, 0) => write!(f, ":{second:02}"),
            (second, _) => write!(f, ":{second:02}.{millis:03}"),
        }
    }
}

impl fmt::Debug for WallTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_day_reads_back() {
        // Unix time 1 700 000 000.
        assert_eq!(WallTime::parse("2023-11-14 22:13:20"), Some(WallTime::dated(1_700_000_000 * SECOND_NS)));
        for day in new_year(1900)..new_year(2151) {
            let time = WallTime::dated(day * DAY_NS + 61 * SECOND_NS);
            assert_eq!(WallTime::parse(&time.to_string()), Some(time));
        }
    }

    #[test]
    fn refuses_what_no_clock_shows() {
        for text in ["", "18", "24:01", "18:60", "-1:00", "2026-02-29 00:00", "2100-02-29 00:00", "2026-13-01 00:00"] {
            assert_eq!(WallTime::parse(text), None, "{text}");
        }
    }
}
