//! Simulated time, in whole nanoseconds, and how people write it.

use std::fmt;
use std::ops::{Add, AddAssign, Mul, Sub};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

const SECOND: u64 = 1_000_000_000;
/// More significant digits than the clock has, and few enough to multiply by any unit in 128 bits.
const MOST_DIGITS: usize = 22;

/// Each unit's length in nanoseconds and its spellings, longest unit first.
const UNITS: [(u64, &[&str]); 8] = [
    (604_800 * SECOND, &["w", "wk", "week", "weeks"]),
    (86_400 * SECOND, &["d", "day", "days"]),
    (3_600 * SECOND, &["h", "hr", "hrs", "hour", "hours"]),
    (60 * SECOND, &["min", "m", "mins", "minute", "minutes"]),
    (SECOND, &["s", "sec", "secs", "second", "seconds"]),
    (1_000_000, &["ms", "msec", "millisecond", "milliseconds"]),
    (1_000, &["us", "µs", "μs", "microsecond", "microseconds"]),
    (1, &["ns", "nanosecond", "nanoseconds"]),
];

/// A span of time, or the instant that long after the start. Arithmetic saturates.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

impl Time {
    /// The start, or no time at all.
    pub const ZERO: Self = Self(0);
    /// Later than any run.
    pub const NEVER: Self = Self(u64::MAX);
    /// Twenty-four hours.
    pub const DAY: Self = Self::from_secs(86_400);

    /// So many nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// So many seconds.
    pub const fn from_secs(secs: u64) -> Self {
        Self(secs.saturating_mul(SECOND))
    }

    /// The nearest whole nanosecond; zero for a negative number.
    #[inline]
    pub fn from_secs_f64(secs: f64) -> Self {
        Self((secs * 1e9).round() as u64)
    }

    /// So many nanoseconds; zero for a negative number.
    #[doc(hidden)]
    pub fn from_signed_nanos(nanos: i64) -> Self {
        Self(nanos.max(0).unsigned_abs())
    }

    /// In nanoseconds, as far as they fit.
    #[doc(hidden)]
    pub const fn signed_nanos(self) -> i64 {
        if self.0 > i64::MAX as u64 { i64::MAX } else { self.0 as i64 }
    }

    /// In nanoseconds.
    #[inline]
    pub const fn nanos(self) -> u64 {
        self.0
    }

    /// In seconds.
    #[inline]
    pub fn secs(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// In hours.
    #[inline]
    pub fn hours(self) -> f64 {
        self.0 as f64 / 3.6e12
    }

    /// How many spans of length `step` it takes to cover this one.
    #[inline]
    pub fn steps_of(self, step: Self) -> u64 {
        self.0.div_ceil(step.0)
    }

    /// The first multiple of `step` that is not earlier.
    pub fn rounded_up_to(self, step: Self) -> Self {
        step * self.steps_of(step)
    }
}

impl Add for Time {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Time {
    type Output = Self;
    #[inline]
    fn mul(self, times: u64) -> Self {
        Self(self.0.saturating_mul(times))
    }
}

/// Exact, and readable by [`FromStr`]: `2.5 s`, `1 h 30 min`.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        let mut rest = self.0;
        for (length, names) in &UNITS[1..4] {
            if rest >= *length {
                parts.push(format!("{} {}", rest / length, names[0]));
                rest %= length;
            }
        }
        if rest > 0 || parts.is_empty() {
            let secs = format!("{}.{:09}", rest / SECOND, rest % SECOND);
            parts.push(format!("{} s", secs.trim_end_matches('0').trim_end_matches('.')));
        }
        f.pad(&parts.join(" "))
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Why some text is not a duration.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseTimeError {
    /// A number stands alone.
    #[error("the duration has no unit; write \"{0}s\", \"{0}min\" or \"{0}h\"")]
    NoUnit(String),
    /// The word after a number is no unit.
    #[error("`{0}` is not a unit of time; use ms, s, min, h or d")]
    UnknownUnit(String),
    /// The text starts with a minus sign.
    #[error("a duration cannot be negative; write \"0s\" or more")]
    Negative,
    /// A comma stands between digits.
    #[error("the duration has a decimal comma; write a point, as in \"1.5s\"")]
    DecimalComma,
    /// It does not fit the clock.
    #[error("the duration is longer than the clock can count; keep it under 500 years")]
    TooLong,
    /// It is positive, but would be taken as zero.
    #[error("the duration is shorter than the clock can count; write \"0s\" or at least \"1ns\"")]
    TooShort,
    /// A colon stands between digits.
    #[error("this is a time on the clock, where a length of time is meant; write one such as \"1h 30min\"")]
    ClockTime,
    /// Anything else.
    #[error("this is not a duration; write numbers with units, as in \"90s\", \"1.5h\" or \"16 min 40 s\"")]
    Malformed,
}

impl FromStr for Time {
    type Err = ParseTimeError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut rest = text.trim();
        if rest.starts_with(['-', '−']) {
            return Err(ParseTimeError::Negative);
        }
        if rest.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b':', b'0'..=b'9'])) {
            return Err(ParseTimeError::ClockTime);
        }
        let mut total: u64 = 0;
        loop {
            let (number, after) = rest.split_at(number_length(rest));
            if after.starts_with(',') && !number.is_empty() {
                return Err(ParseTimeError::DecimalComma);
            }
            let (unit, after) = split_while(after.trim_start(), char::is_alphabetic);
            if number.parse::<f64>().is_err() || (unit.is_empty() && !after.is_empty()) {
                return Err(ParseTimeError::Malformed);
            }
            total = total.checked_add(nanos_of(number, unit)?).ok_or(ParseTimeError::TooLong)?;
            rest = after.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
            if rest.is_empty() {
                return Ok(Self(total));
            }
        }
    }
}

fn split_while(text: &str, keep: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !keep(c)).unwrap_or(text.len()))
}

/// Digits and points, and any exponent after them.
fn number_length(text: &str) -> usize {
    let (_, after) = split_while(text, |c| c.is_ascii_digit() || c == '.');
    let exponent = after.strip_prefix(['e', 'E']).map(|signed| signed.strip_prefix(['+', '-']).unwrap_or(signed));
    match exponent.map(|exponent| split_while(exponent, |c| c.is_ascii_digit())) {
        Some((digits, after)) if !digits.is_empty() => text.len() - after.len(),
        _ => text.len() - after.len(),
    }
}

fn nanos_of(number: &str, unit: &str) -> Result<u64, ParseTimeError> {
    if unit.is_empty() {
        return Err(ParseTimeError::NoUnit(number.to_owned()));
    }
    let lowercase = unit.to_lowercase();
    let (length, _) = UNITS
        .iter()
        .find(|(_, names)| names.contains(&lowercase.as_str()))
        .ok_or_else(|| ParseTimeError::UnknownUnit(unit.to_owned()))?;
    // Integer arithmetic, so that "0.1s" is exactly a tenth of a second.
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    let digits = digits.trim_start_matches('0');
    let (kept, dropped) = digits.split_at(digits.len().min(MOST_DIGITS));
    let Ok(kept) = kept.parse::<u128>() else { return Ok(0) };
    let power = exponent.parse::<f64>().unwrap_or(0.0) + dropped.len() as f64 - fraction.len() as f64;
    let (nanos, scale) = (kept * u128::from(*length), 10_u128.pow(power.abs().min(38.0) as u32));
    match u64::try_from(if power < 0.0 { (nanos + scale / 2) / scale } else { nanos.saturating_mul(scale) }) {
        Err(_) => Err(ParseTimeError::TooLong),
        Ok(0) => Err(ParseTimeError::TooShort),
        Ok(nanos) => Ok(nanos),
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;
        impl de::Visitor<'_> for Text {
            type Value = Time;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a duration in quotes and with a unit, such as \"5s\"")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Time, E> {
                text.parse().map_err(E::custom)
            }
        }
        // `any`, so that a bare number is answered with what is expected here.
        deserializer.deserialize_any(Text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn reads_durations_as_people_type_them() {
        for (text, millis) in [
            ("90 s", 90_000),
            ("1.5h", 5_400_000),
            ("16 min 40 s", 1_000_000),
            ("1h30min", 5_400_000),
            ("2 Days, 1 hour", 176_400_000),
            (".1s", 100),
            ("1e9s", 1_000_000_000_000),
            ("2.5E-1 s", 250),
            ("0e99999999999s", 0),
            ("0.333333333333333333333333333333333333333333min", 20_000),
            ("600200ms", 600_200),
        ] {
            assert_eq!(text.parse(), Ok(Time::from_nanos(millis * 1_000_000)), "{text}");
        }
    }

    #[test]
    fn names_the_cause_of_a_near_miss() {
        for (text, error) in [
            ("5", ParseTimeError::NoUnit("5".into())),
            ("5 parsecs", ParseTimeError::UnknownUnit("parsecs".into())),
            ("-1s", ParseTimeError::Negative),
            ("1,5s", ParseTimeError::DecimalComma),
            ("999999999 d", ParseTimeError::TooLong),
            ("1e3", ParseTimeError::NoUnit("1e3".into())),
            ("1e300s", ParseTimeError::TooLong),
            ("1e-300s", ParseTimeError::TooShort),
            ("0.00000000000000000000001s", ParseTimeError::TooShort),
            ("0.1ns", ParseTimeError::TooShort),
            ("1.2.3s", ParseTimeError::Malformed),
            ("12:30", ParseTimeError::ClockTime),
            ("", ParseTimeError::Malformed),
        ] {
            assert_eq!(text.parse::<Time>(), Err(error), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn what_is_printed_reads_back(nanos: u64) {
            prop_assert_eq!(Time(nanos).to_string().parse(), Ok(Time(nanos)));
        }
    }
}
