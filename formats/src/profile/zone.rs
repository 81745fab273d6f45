//! Local clocks, and the instants that they show.

use gridbit_models::settings::nearest;
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::Error;
use super::layout::Column;
use crate::table::error::quoted;
use crate::table::stamp::{DAY, SECOND, parse_any, zone_offset_s};

/// Pairs of abbreviations, and a zone that changes between them.
const ALIASES: [(&str, &str); 6] = [
    ("cet cest", "Europe/Berlin"),
    ("mez mesz", "Europe/Berlin"),
    ("eet eest", "Europe/Helsinki"),
    ("wet west", "Europe/Lisbon"),
    ("gmt bst", "Europe/London"),
    ("ept", "America/New_York"),
];
/// One zone for each widespread rule of clock changes.
const WITH_CLOCK_CHANGES: [&str; 6] =
    ["Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "Australia/Sydney", "Pacific/Auckland"];

#[derive(Clone, Debug)]
pub(super) struct Zone(TimeZone);

/// When a clock shows some time. All are nanoseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shown {
    Once(i64),
    Twice(i64, i64),
    /// The clock skips it, and would have shown it at this instant.
    Never(i64),
}

impl Shown {
    pub(super) fn first(self) -> i64 {
        let (Self::Once(instant) | Self::Twice(instant, _) | Self::Never(instant)) = self;
        instant
    }
}

impl Zone {
    pub(super) fn fixed(offset_s: i32) -> Self {
        Self(TimeZone::fixed(Offset::from_seconds(offset_s).unwrap_or(Offset::UTC)))
    }

    /// From a name such as `Europe/Berlin`, or an offset such as `+01:00` or `UTC-5`.
    pub(super) fn named(name: &str) -> Result<Self, Error> {
        let name = name.trim();
        let as_offset = || parse_any(&format!("2000-01-01 00:00 {name}"))?.0.offset_s.map(Self::fixed);
        TimeZone::get(name).ok().map(Self).or_else(as_offset).ok_or_else(|| {
            let known: Vec<String> = jiff::tz::db().available().map(|known| known.to_string()).collect();
            let meant = nearest(city(name), known.iter().map(|known| city(known)));
            let meant = known.iter().find(|known| Some(city(known)) == meant).map_or("Europe/Berlin", String::as_str);
            Error::new(
                format!("{} is not a time zone", quoted(name)),
                format!("set `time_zone` to a name such as \"{meant}\", or to \"+01:00\""),
            )
        })
    }

    /// The zone in a header such as `Time (CET/CEST)` or `datetime_utc`.
    pub(super) fn in_header(column: &Column) -> Option<Self> {
        let words = column.words();
        let alias = ALIASES.iter().find(|(pair, _)| pair.split(' ').all(|name| words.iter().any(|word| word == name)));
        if let Some((_, name)) = alias {
            return Self::named(name).ok();
        }
        // A lone `CET` or `EST` is often written for the clock that changes, so only UTC is trusted.
        let name = column.name().to_lowercase();
        let (_, after) = name.split_once("utc").or_else(|| name.split_once("gmt"))?;
        match after.trim_start().split([')', ']', ' ']).next().filter(|offset| offset.starts_with(['+', '-'])) {
            Some(offset) => Self::named(offset).ok(),
            None => words.iter().any(|word| word != "z" && zone_offset_s(word) == Some(0)).then(|| Self::fixed(0)),
        }
    }

    /// Zones to try on a file that seems to have a clock change.
    pub(super) fn likely() -> Vec<Self> {
        WITH_CLOCK_CHANGES.iter().filter_map(|name| Self::named(name).ok()).collect()
    }

    pub(super) fn name(&self) -> String {
        self.0.iana_name().map_or_else(|| offset_text(self.offset_s(0)), str::to_owned)
    }

    pub(super) fn offset_s(&self, instant: i64) -> i32 {
        self.0.to_offset(timestamp(instant)).seconds()
    }

    /// The time from a local midnight to the next.
    pub(super) fn day_length(&self, midnight: i64) -> i64 {
        self.shows(midnight + DAY).first() - self.shows(midnight).first()
    }

    /// `local` counts nanoseconds since 1970 on the zone's own clock.
    pub(super) fn shows(&self, local: i64) -> Shown {
        let instant = |offset: Offset| local - i64::from(offset.seconds()) * SECOND;
        match self.0.to_ambiguous_timestamp(Offset::UTC.to_datetime(timestamp(local))).offset() {
            AmbiguousOffset::Unambiguous { offset } => Shown::Once(instant(offset)),
            AmbiguousOffset::Fold { before, after } => Shown::Twice(instant(before), instant(after)),
            AmbiguousOffset::Gap { before, .. } => Shown::Never(instant(before)),
        }
    }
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
