//! What a wall clock shows as time passes. It knows no time zones, only the changes that it is told of.

use crate::{Time, WallTime};

const SECOND_NS: i64 = 1_000_000_000;

/// The wall clock of a run or of an input, from its time zero on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clock {
    /// What it shows at time zero.
    pub start: WallTime,
    /// How far it is then ahead of UTC, if that is known.
    pub offset_s: Option<i32>,
    /// When it is reset, and how far it is then ahead of a clock that never was. In order of time.
    pub changes: Vec<(Time, i32)>,
}

/// From the time `from` of a run on, an input plays from its own time `position`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Leg {
    /// In the run.
    pub from: Time,
    /// In the input.
    pub position: Time,
}

impl Leg {
    /// Each of `legs` that begins before `end`, and how long it lasts.
    pub fn lengths(legs: &[Self], end: Time) -> impl Iterator<Item = (Self, Time)> {
        let ends = legs.iter().skip(1).map(move |next| next.from.min(end)).chain([end]);
        legs.iter().zip(ends).filter(|(leg, end)| leg.from < *end).map(|(leg, end)| (*leg, end - leg.from))
    }
}

impl Clock {
    /// A clock in no known zone, which is never reset.
    pub fn steady(start: WallTime) -> Self {
        Self { start, offset_s: None, changes: Vec::new() }
    }

    fn shift_s(&self, time: Time) -> i32 {
        self.changes.iter().take_while(|change| change.0 <= time).last().map_or(0, |change| change.1)
    }

    /// What it shows at `time`.
    pub fn at(&self, time: Time) -> WallTime {
        self.start.plus_ns(time.signed_nanos().saturating_add(i64::from(self.shift_s(time)) * SECOND_NS))
    }

    /// The same clock, with `time` as its time zero.
    pub fn from(&self, time: Time) -> Self {
        let shift_s = self.shift_s(time);
        let later = self.changes.iter().filter(|change| change.0 > time);
        Self {
            start: self.at(time),
            offset_s: self.offset_s.map(|offset_s| offset_s + shift_s),
            changes: later.map(|&(at, total_s)| (at - time, total_s - shift_s)).collect(),
        }
    }

    /// The nanoseconds until its hands have first moved on by `ahead_ns`. A skipped time is met at the change.
    pub fn until_ahead_ns(&self, ahead_ns: i64) -> i64 {
        let mut until_ns = ahead_ns;
        for &(at, shift_s) in &self.changes {
            if until_ns < at.signed_nanos() {
                break;
            }
            until_ns = ahead_ns.saturating_sub(i64::from(shift_s) * SECOND_NS).max(at.signed_nanos());
        }
        until_ns
    }

    /// The nanoseconds until it first shows `shown`; negative for a date and time before its start.
    pub fn until_ns(&self, shown: WallTime) -> i64 {
        self.until_ahead_ns(shown.ns_after(self.start))
    }

    /// Its start in nanoseconds since 1970 in UTC, if it has a date and an offset.
    pub fn instant_ns(&self) -> Option<i64> {
        Some(self.start.dated_ns()? - i64::from(self.offset_s?) * SECOND_NS)
    }

    /// How an input plays that starts at `position_ns`, and skips or repeats an hour whenever this clock does.
    /// It starts again after `period`.
    pub fn legs(&self, position_ns: i64, period: Time) -> Vec<Leg> {
        let leg = |&(from, shift_s): &(Time, i32)| {
            let at_ns = i128::from(position_ns) + i128::from(from.nanos()) + i128::from(i64::from(shift_s) * SECOND_NS);
            Leg { from, position: Time::from_nanos(at_ns.rem_euclid(period.nanos().max(1).into()) as u64) }
        };
        [(Time::ZERO, 0)].iter().chain(&self.changes).map(leg).collect()
    }

    /// `time` for people: `2026-01-14 18:00`, or `07:00 on day 2`.
    pub fn text(&self, time: Time) -> String {
        let shown = self.at(time);
        match shown.day() - self.start.day() {
            days if days > 0 && !shown.is_dated() => format!("{shown} on day {}", days + 1),
            _ => shown.to_string(),
        }
    }

    /// `time` for tables, in ISO 8601, with the date and the offset where they are known.
    pub fn stamp(&self, time: Time) -> String {
        let offset = self.offset_s.map(|offset_s| {
            let minutes = (offset_s + self.shift_s(time)) / 60;
            format!("{}{:02}:{:02}", if minutes < 0 { '-' } else { '+' }, minutes.abs() / 60, minutes.abs() % 60)
        });
        format!("{:#}{}", self.at(time), offset.unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Time = Time::from_secs(3600);

    fn berlin(start: &str, offset_s: i32, change: (Time, i32)) -> Clock {
        Clock { start: WallTime::parse(start).unwrap(), offset_s: Some(offset_s), changes: vec![change] }
    }

    fn hours_until(clock: &Clock, text: &str) -> f64 {
        clock.until_ns(WallTime::parse(text).unwrap()) as f64 / 3.6e12
    }

    #[test]
    fn a_night_in_spring_is_an_hour_shorter() {
        let clock = berlin("2026-03-28 16:00", 3600, (HOUR * 10, 3600));
        let found = ["01:30", "02:30", "07:00", "2026-03-28 15:00"].map(|text| hours_until(&clock, text));
        assert_eq!(found, [9.5, 10.0, 14.0, -1.0]);
        assert_eq!(clock.stamp(HOUR * 10), "2026-03-29T03:00:00+02:00");
        assert_eq!(clock.from(HOUR * 11).stamp(HOUR), clock.stamp(HOUR * 12));
    }

    #[test]
    fn a_repeated_time_is_met_at_its_first_pass() {
        let clock = berlin("2026-10-24 16:00", 7200, (HOUR * 11, -3600));
        assert_eq!(["02:30", "03:00", "07:00"].map(|text| hours_until(&clock, text)), [10.5, 12.0, 16.0]);
    }
}
