//! Local clocks, and the instants that they show.

use gridbit_input::settings::nearest;
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::Error;
use super::layout::Column;
use crate::table::messages::quoted;
use crate::table::names::among;
use crate::table::stamp::{DAY, SECOND, zone_offset_s};

/// Pairs of abbreviations, and a zone that changes between them.
const ALIASES: [(&str, &str); 12] = [
    ("cet cest", "Europe/Berlin"),
    ("mez mesz", "Europe/Berlin"),
    ("eet eest", "Europe/Helsinki"),
    ("wet west", "Europe/Lisbon"),
    ("gmt bst", "Europe/London"),
    ("ept", "America/New_York"),
    ("est edt", "America/New_York"),
    ("cst cdt", "America/Chicago"),
    ("mst mdt", "America/Denver"),
    ("pst pdt", "America/Los_Angeles"),
    ("aest aedt", "Australia/Sydney"),
    ("nzst nzdt", "Pacific/Auckland"),
];
/// Abbreviations that are in wide use for several zones, and those zones.
const AMBIGUOUS: [(&str, &str); 3] = [
    ("cst", r#""America/Chicago" or "Asia/Shanghai""#),
    ("ist", r#""Asia/Kolkata", "Europe/Dublin" or "Asia/Jerusalem""#),
    ("ast", r#""America/Halifax" or "Asia/Riyadh""#),
];
/// One zone for each widespread rule of clock changes.
const WITH_CLOCK_CHANGES: [&str; 6] =
    ["Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "Australia/Sydney", "Pacific/Auckland"];

#[derive(Clone, Debug)]
pub(crate) struct Zone(TimeZone);

/// When a clock shows some time. All are nanoseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shown {
    Once(i64),
    Twice(i64, i64),
    /// The clock skips it, and would have shown it at this instant.
    Never(i64),
}

impl Shown {
    pub(crate) fn first(self) -> i64 {
        let (Self::Once(instant) | Self::Twice(instant, _) | Self::Never(instant)) = self;
        instant
    }
}

impl Zone {
    pub(crate) fn fixed(offset_s: i32) -> Self {
        Self(TimeZone::fixed(Offset::from_seconds(offset_s).unwrap_or(Offset::UTC)))
    }

    /// From a name such as `Europe/Berlin`, an offset such as `+01:00` or `UTC-5`, or abbreviations such as `CET/CEST`.
    pub(super) fn named(name: &str) -> Result<Self, Error> {
        let name = name.trim();
        if let Some((_, zones)) = AMBIGUOUS.iter().find(|(short, _)| short.eq_ignore_ascii_case(name)) {
            let cause = format!("{} stands for several time zones", quoted(name));
            return Err(Error::new(cause, format!("set `time_zone` to {zones}, or to an offset such as \"-06:00\"")));
        }
        let is_pair = |pair: &str| pair.replace(' ', "/").eq_ignore_ascii_case(&name.replace(' ', ""));
        let alias = ALIASES.iter().find(|(pair, _)| is_pair(pair)).map(|(_, zone)| *zone);
        let fixed = || zone_offset_s(name).or_else(|| stated_offset_s(name)).map(Self::fixed);
        Self::in_database(alias.unwrap_or(name)).or_else(fixed).ok_or_else(|| not_a_zone(name))
    }

    fn in_database(name: &str) -> Option<Self> {
        // The database keeps these two for a clock that was never set.
        TimeZone::get(name).ok().filter(|zone| !zone.is_unknown() && zone.iana_name() != Some("Factory")).map(Self)
    }

    /// The zone in a header such as `Time (CET/CEST)`, `Time [Europe/Oslo]` or `datetime_utc`.
    pub(super) fn in_header(column: &Column) -> Option<Self> {
        let (name, words) = (column.headings.join(" "), column.words());
        let mut parts = name.split(|c: char| c.is_whitespace() || "()[],;".contains(c));
        if let Some(zone) = parts.find_map(|part| Self::in_database(part).filter(|_| part.contains('/'))) {
            return Some(zone);
        }
        let alias = ALIASES.iter().find(|(pair, _)| pair.split(' ').all(|name| words.iter().any(|word| word == name)));
        if let Some((_, name)) = alias {
            return Self::in_database(name);
        }
        // A lone `CET` or `EST` is often written for the clock that changes, so only UTC is trusted.
        let name = name.to_lowercase().replace('_', " ").replace("plus", "+").replace("minus", "-");
        let (_, after) = name.split_once("utc").or_else(|| name.split_once("gmt"))?;
        let after = after.trim_start_matches([' ', '(', '[']);
        let (offset, rest) =
            after.split_at(after.find(|c: char| c.is_alphabetic() || ")],".contains(c)).unwrap_or(after.len()));
        if offset.starts_with(['+', '-', '−', '–']) && offset.contains(|c: char| c.is_ascii_digit()) {
            // Two offsets are those of a clock that changes, by a rule that they do not tell.
            let has_second = rest.contains("utc") || rest.contains("gmt");
            return stated_offset_s(offset).filter(|_| !has_second).map(Self::fixed);
        }
        words.iter().any(|word| word != "z" && zone_offset_s(word) == Some(0)).then(|| Self::fixed(0))
    }

    /// Zones to try on a file that seems to have a clock change.
    pub(super) fn likely() -> Vec<Self> {
        WITH_CLOCK_CHANGES.iter().filter_map(|name| Self::named(name).ok()).collect()
    }

    pub(super) fn name(&self) -> String {
        self.0.iana_name().map_or_else(|| offset_text(self.offset_s(0)), str::to_owned)
    }

    pub(crate) fn offset_s(&self, instant: i64) -> i32 {
        self.0.to_offset(timestamp(instant)).seconds()
    }

    /// The time from a local midnight to the next.
    pub(super) fn day_length(&self, midnight: i64) -> i64 {
        self.shows(midnight + DAY).first() - self.shows(midnight).first()
    }

    /// `local` counts nanoseconds since 1970 on the zone's own clock.
    pub(crate) fn shows(&self, local: i64) -> Shown {
        let instant = |offset: Offset| local - i64::from(offset.seconds()) * SECOND;
        match self.0.to_ambiguous_timestamp(Offset::UTC.to_datetime(timestamp(local))).offset() {
            AmbiguousOffset::Unambiguous { offset } => Shown::Once(instant(offset)),
            AmbiguousOffset::Fold { before, after } => Shown::Twice(instant(before), instant(after)),
            AmbiguousOffset::Gap { before, .. } => Shown::Never(instant(before)),
        }
    }
}

/// Seconds east of Greenwich in `+01:00`, `-0500`, `UTC+1`, `(GMT - 5)` or `+01:00 CET`.
fn stated_offset_s(text: &str) -> Option<i32> {
    let text =
        text.to_lowercase().replace(['−', '–'], "-").replace(|c: char| c.is_whitespace() || "()".contains(c), "");
    let text = text.strip_prefix("utc").or(text.strip_prefix("gmt")).unwrap_or(&text);
    let (sign, rest) = text.split_at_checked(1).filter(|(sign, _)| matches!(*sign, "+" | "-"))?;
    let (figures, abbreviation) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != ':').unwrap_or(rest.len()));
    let (hours, minutes) = match figures.split_once(':') {
        Some(both) => both,
        None if figures.len() == 4 => figures.split_at(2),
        None => (figures, "00"),
    };
    let hours = hours.parse::<i32>().ok().filter(|number| hours.len() <= 2 && *number <= 14)?;
    let minutes = minutes.parse::<i32>().ok().filter(|number| minutes.len() == 2 && *number < 60)?;
    let offset_s = if sign == "+" { 60 } else { -60 } * (hours * 60 + minutes);
    (matches!(abbreviation, "" | "h" | "utc" | "gmt") || zone_offset_s(abbreviation) == Some(offset_s))
        .then_some(offset_s)
}

fn not_a_zone(name: &str) -> Error {
    let lower = name.to_lowercase();
    let mut parts = lower.split(|c: char| !c.is_alphabetic());
    let by_abbreviation = parts.find_map(|part| ALIASES.iter().find(|(pair, _)| part != "gmt" && among(part, pair)));
    let known: Vec<String> = jiff::tz::db().available().map(|known| known.to_string()).collect();
    let by_city = nearest(city(name), known.iter().map(|known| city(known)));
    let by_city = known.iter().find(|known| Some(city(known)) == by_city).map(String::as_str);
    let meant = by_abbreviation.map(|(_, zone)| *zone).or(by_city).unwrap_or("Europe/Berlin");
    let is_rule = by_abbreviation.is_some() && name.starts_with(char::is_alphabetic) && name.contains(char::is_numeric);
    let reason =
        if is_rule { ": a POSIX rule counts hours west of Greenwich, and an offset counts them east" } else { "" };
    Error::new(
        format!("{} is not a time zone{reason}", quoted(name)),
        format!("set `time_zone` to a name such as \"{meant}\", or to \"+01:00\""),
    )
}

fn city(zone: &str) -> &str {
    zone.rsplit('/').next().unwrap_or(zone)
}

fn timestamp(nanos: i64) -> Timestamp {
    Timestamp::from_nanosecond(nanos.into()).unwrap_or(Timestamp::UNIX_EPOCH)
}

fn offset_text(offset_s: i32) -> String {
    format!("{}{:02}:{:02}", if offset_s < 0 { '-' } else { '+' }, offset_s.abs() / 3600, offset_s.abs() % 3600 / 60)
}

/// In ISO 8601, with the offset if it is known.
pub(super) fn date_time_text(instant: i64, offset_s: Option<i32>) -> String {
    let local = Offset::UTC.to_datetime(timestamp(instant + i64::from(offset_s.unwrap_or(0)) * SECOND));
    format!("{local}{}", offset_s.map(offset_text).unwrap_or_default())
}
