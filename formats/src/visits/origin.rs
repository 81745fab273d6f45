//! Counts a list's times from the start of the run.

use gridbit_engine::{Clock, Time, WallTime};

use super::rows::Row;
use crate::profile::Calendar;
use crate::profile::calendar::clock_in;
use crate::profile::zone::{Shown, Zone};
use crate::table::Remarks;
use crate::table::date_order::{self, DateOrder};
use crate::table::messages::{Error, quoted};
use crate::table::stamp::{self, DAY, Dash, Day, SECOND, Stamp};

/// An arrival or a departure, as a row states it.
#[derive(Clone, Copy)]
pub(super) enum When {
    /// The start of the run.
    After(Time),
    At(Stamp),
    /// So many nanoseconds after the arrival.
    Lasting(i64),
}

impl When {
    pub(super) fn stamp(self) -> Option<Stamp> {
        match self {
            Self::At(stamp) => Some(stamp),
            Self::After(_) | Self::Lasting(_) => None,
        }
    }
}

/// The list's own start, or else the run's.
pub(super) fn start(own: Option<&str>, clock: Option<&Clock>) -> Result<Stamp, Error> {
    let Some(text) = own else {
        return Ok(clock.map_or(Stamp::default(), |clock| Stamp {
            day: clock.start.is_dated().then(|| Day::Known(clock.start.day() as i32)),
            clock: Some(clock.start.of_day_ns()),
            offset_s: clock.offset_s,
        }));
    };
    match stamp::parse(text.trim(), Dash::Offset) {
        Some((stamp, None)) => Ok(stamp),
        _ => Err(Error::new(format!("the start {} is no time of day or date", quoted(text)), START_SPELLINGS)),
    }
}

const START_SPELLINGS: &str = "write `start` as \"16:00\" or \"2026-01-15 16:00\"";

/// Whether the day or the month comes first.
pub(super) fn date_order(
    rows: &[Row],
    start: Stamp,
    set: Option<DateOrder>,
    notes: &mut Remarks,
) -> Result<DateOrder, Error> {
    let dated = |row: &Row| row.times.map(|when| Some((row.line, when.stamp()?.day?)));
    let dates: Vec<(usize, Day)> = rows.iter().flat_map(dated).flatten().collect();
    let fits = date_order::fitting(&dates, set)?;
    let best = fits[0];
    match best.longest_jump_days {
        _ if fits.len() == 1 => {}
        0 if start.day.is_none() => {}
        // A list that turns from one day to the next in one order would leap by months in the other.
        1 => notes.note(format!(
            "dates are read {}, which puts the visits on days that follow each other",
            best.order.name()
        )),
        _ => {
            return Err(date_order::ambiguous(
                &fits,
                dates[0].0,
                "set `date_order` to DayFirst, MonthFirst or YearFirst",
            ));
        }
    }
    Ok(best.order)
}

/// The start of the run on the file's calendar.
pub(super) struct Origin {
    order: DateOrder,
    /// Nanoseconds since 1970 in UTC.
    instant: i64,
    /// That of times without an offset.
    zone: Zone,
    is_zone_known: bool,
    pub(super) is_dated: bool,
}

impl Origin {
    pub(super) fn new(rows: &[Row], start: Stamp, order: DateOrder, calendar: &Calendar) -> Result<Self, Error> {
        let bad_start = || Error::new(format!("the start is no date, read {}", order.name()), START_SPELLINGS);
        let offset = |offset_s: i32| i64::from(offset_s) * SECOND;
        let dated = rows.iter().flat_map(|row| row.times).filter_map(When::stamp).filter_map(|stamp| {
            Some((i64::from(order.days(stamp.day?)?) * DAY + stamp.clock.unwrap_or(0).min(DAY - 1), stamp.offset_s))
        });
        let (earliest, earliest_offset_s) = dated.clone().min().unwrap_or_default();
        let is_dated = dated.clone().next().is_some();
        let known = calendar.0.as_ref().filter(|_| is_dated || start.day.is_some());
        let shown_earliest = match known.zip(earliest_offset_s) {
            Some((zone, offset_s)) => earliest - offset(offset_s) + offset(zone.offset_s(earliest - offset(offset_s))),
            None => earliest,
        };
        let day = start.day.map_or(Some(shown_earliest.div_euclid(DAY)), |day| order.days(day).map(i64::from));
        let local = day.ok_or_else(bad_start)? * DAY + start.clock.unwrap_or(0);
        // In a long list the offset at the start need not be that of the first row.
        let nearest_offset_s = dated.min_by_key(|(at, _)| at.abs_diff(local)).and_then(|(_, offset_s)| offset_s);
        let offset_s = start.offset_s.or(if start.day.is_some() { nearest_offset_s } else { earliest_offset_s });
        let zone = known.cloned().unwrap_or_else(|| Zone::fixed(offset_s.unwrap_or(0)));
        let instant = start.offset_s.map_or_else(|| zone.shows(local).first(), |offset_s| local - offset(offset_s));
        let is_zone_known = known.is_some() || offset_s.is_some();
        Ok(Self { order, instant, zone, is_zone_known, is_dated })
    }

    /// The list's clock, so long after the start, in nanoseconds since 1970.
    fn local(&self, after: i64) -> i64 {
        let instant = self.instant.saturating_add(after);
        instant.saturating_add(i64::from(self.zone.offset_s(instant)) * SECOND)
    }

    pub(super) fn shown(&self, after: i64) -> WallTime {
        WallTime::dated(self.local(after))
    }

    pub(super) fn clock(&self, duration: Time) -> Clock {
        match (self.is_dated, self.is_zone_known) {
            (true, true) => clock_in(&self.zone, self.instant, duration.min(Time::DAY * 366)),
            (true, false) => Clock::steady(self.shown(0)),
            (false, _) => Clock::steady(WallTime::daily(self.local(0))),
        }
    }

    /// The nanoseconds from the start to the arrival and to the departure, if that comes later.
    pub(super) fn stay(&self, [arrival, departure]: [When; 2]) -> Option<[i64; 2]> {
        let stay = self.elapsed(arrival, 0).and_then(|arrival| Some([arrival, self.elapsed(departure, arrival)?]));
        stay.filter(|[arrival, departure]| departure > arrival)
    }

    /// None if that cannot be counted.
    fn elapsed(&self, when: When, not_before: i64) -> Option<i64> {
        let stamp = match when {
            When::After(duration) => return Some(duration.signed_nanos()),
            When::Lasting(nanos) => return not_before.checked_add(nanos),
            When::At(stamp) => stamp,
        };
        // Of a time that the clock shows twice, the first pass that is not too early.
        let on_day = |day: i64| {
            let local = day.checked_mul(DAY)?.checked_add(stamp.clock.unwrap_or(0)).filter(|at| *at < 7 << 60)?;
            let passes = match (stamp.offset_s, self.zone.shows(local)) {
                (Some(offset_s), _) => [local - i64::from(offset_s) * SECOND; 2],
                (None, Shown::Twice(first, second)) => [first, second],
                (None, shown) => [shown.first(); 2],
            };
            let first = passes[0].checked_sub(self.instant)?;
            if first >= not_before { Some(first) } else { passes[1].checked_sub(self.instant) }
        };
        match stamp.day {
            Some(day) => on_day(self.order.days(day)?.into()),
            None => {
                // A clock past 24:00 counts from the day of the start.
                let whole_days = stamp.clock.unwrap_or(0) / DAY;
                let first_day = self.local(not_before).div_euclid(DAY) - whole_days - 1;
                let first_day = if whole_days > 0 { first_day.max(self.local(0).div_euclid(DAY)) } else { first_day };
                (first_day..first_day + 4).filter_map(on_day).find(|elapsed| *elapsed >= not_before)
            }
        }
    }
}
