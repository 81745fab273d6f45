//! Lists of cars' visits to chargers.

use std::path::Path;

use gridbit_engine::{Clock, Time, WallTime};
use gridbit_input::Visit;

use crate::profile::Calendar;
use crate::profile::calendar::clock_in;
use crate::profile::zone::{Shown, Zone};
use crate::table::Remarks;
use crate::table::date_order::{self, DateOrder};
use crate::table::list::{Row, read_columns};
use crate::table::messages::{Error, listed, quoted};
use crate::table::names::{among, words};
use crate::table::number::is_missing;
use crate::table::stamp::{self, DAY, Dash, Day, SECOND, Stamp};

const COLUMNS: [&str; 5] = ["arrival", "departure", "energy_kwh", "charger", "max_kw"];
const ARRIVAL: usize = 0;
const DEPARTURE: usize = 1;
const ENERGY_KWH: usize = 2;
const CHARGER: usize = 3;
const MAX_KW: usize = 4;
const REQUIRED: usize = 3;
/// A column with such a name may say that a row stands for more load than is read from it.
const LOAD_WORDS: &str = "kw kwh wh power energy count cars vehicles quantity";
const SPELLINGS: &str =
    "write a duration (\"18h\"), a clock time (\"18:30\") or a date and time (\"2026-01-15 18:30\")";

#[derive(Clone, Copy)]
enum When {
    After(Time),
    At(Stamp),
}

impl When {
    fn parse(text: &str) -> Result<Self, Error> {
        match (text.replace(',', ".").parse(), stamp::parse(text, Dash::Offset)) {
            (Ok(duration), _) => Ok(Self::After(duration)),
            (_, Some((stamp, None))) => Ok(Self::At(stamp)),
            _ => Err(Error::new(format!("{} is not a time", quoted(text)), SPELLINGS)),
        }
    }

    fn stamp(self) -> Option<Stamp> {
        match self {
            Self::At(stamp) => Some(stamp),
            Self::After(_) => None,
        }
    }
}

/// The part of a list that a run takes.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    /// The list's own `start`: a clock time, or a date and time.
    pub start: Option<&'a str>,
    /// The zone of the list's times.
    pub calendar: &'a Calendar,
    /// The run's clock, which serves if there is no `start`.
    pub clock: Option<&'a Clock>,
    /// The length of the run.
    pub duration: Time,
}

/// The visits of a run.
pub struct VisitList {
    /// In the order of the file.
    pub visits: Vec<Visit>,
    /// What the list's clock shows when the run starts, unless it has only durations.
    pub clock: Option<Clock>,
    /// What the user should know of the reading.
    pub remarks: Remarks,
}

/// All visits from `start` on, as [`read_visits_in`] gives them, and the notes.
pub fn read_visits(path: &Path, start: Option<&str>) -> Result<(Vec<Visit>, Vec<String>), Error> {
    let window = Window { start, calendar: &Calendar::default(), clock: None, duration: Time::NEVER };
    read_visits_in(path, window).map(|list| (list.visits, list.remarks.notes))
}

/// The visits in a table with the columns `arrival`, `departure`, `energy_kwh` and perhaps `charger` and `max_kw`.
///
/// Clock times and dates count from the window's start, or else from midnight of the earliest day. A bare clock time
/// means the next such moment: after the start for an arrival, after that for a departure.
pub fn read_visits_in(path: &Path, window: Window) -> Result<VisitList, Error> {
    let (rows, unused) = read_columns(path, &COLUMNS, REQUIRED)?;
    if rows.is_empty() {
        return Err(Error::new("the table has a header but no visits", "add a row for each visit"));
    }
    let when = |row: &Row, column| When::parse(row.text(column)).map_err(|error| error.at(row.line));
    let times =
        rows.iter().map(|row| Ok([when(row, ARRIVAL)?, when(row, DEPARTURE)?])).collect::<Result<Vec<_>, Error>>()?;
    let stamps =
        rows.iter().zip(&times).flat_map(|(row, pair)| pair.iter().filter_map(|when| Some((row.line, when.stamp()?))));
    let stamps: Vec<_> = stamps.collect();
    let mut remarks = Remarks::default();
    if !unused.is_empty() {
        let may_hold_load = unused.iter().flat_map(|name| words(name)).any(|word| among(&word, LOAD_WORDS));
        let text = format!("these columns are not read: {}", listed(unused.into_iter()));
        if may_hold_load { remarks.warn(text) } else { remarks.note(text) }
    }
    let origin = Origin::new(&stamps, window, &mut remarks)?;
    let stay = |(row, times): (&Row, [When; 2])| origin.stay(times).map_err(|error| error.at(row.line));
    let stays = rows.iter().zip(times).map(stay).collect::<Result<Vec<_>, _>>()?;
    let clock = (!stamps.is_empty()).then(|| origin.clock(window.duration));

    let is_cut = origin.is_dated && (window.clock.is_some() || stays.iter().any(|stay| stay[0] < 0));
    let end = if is_cut { window.duration.signed_nanos() } else { i64::MAX };
    let taken: Vec<_> = rows.iter().zip(&stays).filter(|(_, stay)| stay[1] > 0 && stay[0] < end).collect();
    if taken.is_empty() {
        let [first, last] = [stays.iter().map(|stay| stay[0]).min(), stays.iter().map(|stay| stay[1]).max()];
        let [first, last, start] = [first, last, None].map(|after| origin.shown(after.unwrap_or(0)));
        let cause = format!("the visits cover {first} to {last}, and none falls in the run from {start}");
        return Err(Error::new(cause, "move `start`, or give the list a `start` of its own"));
    }
    if taken.len() < rows.len() {
        remarks.note(format!("the run takes {} of its {} visits", taken.len(), rows.len()));
    }
    if let Some((row, _)) = taken.iter().find(|(_, stay)| stay[0] < 0) {
        let assumed = "is taken to need the share of its energy that is left of its stay";
        remarks.note(format!("a car that came before the start, as on line {}, {assumed}", row.line));
    }
    let visits = taken.iter().map(|(row, stay)| visit(row, **stay).map_err(|error| error.at(row.line)));
    Ok(VisitList { visits: visits.collect::<Result<_, _>>()?, clock, remarks })
}

fn visit(row: &Row, [arrival, departure]: [i64; 2]) -> Result<Visit, Error> {
    let share_left = if arrival < 0 { departure as f64 / (departure as f64 - arrival as f64) } else { 1.0 };
    let energy_kwh = row.number(ENERGY_KWH)?;
    if energy_kwh < 0.0 {
        return Err(Error::new("`energy_kwh` is negative", "write the energy that the car needs"));
    }
    let max_kw = if is_missing(row.text(MAX_KW)) { None } else { Some(row.number(MAX_KW)?) };
    if max_kw.is_some_and(|kw| kw <= 0.0) {
        return Err(Error::new(
            "`max_kw` is not positive",
            "write the most that the car draws, or leave the cell empty",
        ));
    }
    let charger = Some(row.text(CHARGER)).filter(|name| !name.is_empty()).map(str::to_owned);
    let energy_kwh = energy_kwh * share_left;
    let [arrival, departure] = [arrival, departure].map(Time::from_signed_nanos);
    Ok(Visit { line: row.line, arrival, departure, energy_kwh, charger, max_kw })
}

/// The start of the run on the file's calendar.
struct Origin {
    order: DateOrder,
    /// Nanoseconds since 1970 in UTC.
    instant: i64,
    /// That of times without an offset.
    zone: Zone,
    is_zone_known: bool,
    is_dated: bool,
}

impl Origin {
    fn new(stamps: &[(usize, Stamp)], window: Window, notes: &mut Remarks) -> Result<Self, Error> {
        let start = window.start;
        let bad_start = || {
            let cause = format!("the start {} is no time of day or date", quoted(start.unwrap_or("")));
            Error::new(cause, "write `start` as \"16:00\" or \"2026-01-15 16:00\"")
        };
        let start = match start.map(|text| When::parse(text.trim())) {
            None => window.clock.map_or(Stamp::default(), |clock| Stamp {
                day: clock.start.is_dated().then(|| Day::Known(clock.start.day() as i32)),
                clock: Some(clock.start.of_day_ns()),
                offset_s: clock.offset_s,
            }),
            Some(Ok(When::At(stamp))) => stamp,
            Some(_) => return Err(bad_start()),
        };
        let dates: Vec<(usize, Day)> = stamps.iter().filter_map(|(line, stamp)| Some((*line, stamp.day?))).collect();
        let mut fits = date_order::fitting(&dates, None)?;
        // A list that turns from one day to the next in one order would leap by months in the other.
        if fits.len() > 1 && fits[0].longest_jump_days == 1 {
            notes.note(format!(
                "dates are read {}, which puts the visits on days that follow each other",
                fits[0].order.name()
            ));
        }
        if fits[0].longest_jump_days == 1 || (fits[0].longest_jump_days == 0 && start.day.is_none()) {
            fits.truncate(1);
        }
        if fits.len() > 1 {
            return Err(date_order::ambiguous(&fits, dates[0].0, "write them as 2026-01-15"));
        }
        let order = fits[0].order;
        let offset = |offset_s: i32| i64::from(offset_s) * SECOND;
        let dated = stamps.iter().filter_map(|(_, stamp)| {
            Some((i64::from(order.days(stamp.day?)?) * DAY + stamp.clock.unwrap_or(0).min(DAY - 1), stamp.offset_s))
        });
        let (earliest, earliest_offset_s) = dated.clone().min().unwrap_or_default();
        let known = window.calendar.0.as_ref().filter(|_| !dates.is_empty() || start.day.is_some());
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
        Ok(Self { order, instant, zone, is_zone_known, is_dated: !dates.is_empty() })
    }

    /// The list's clock, so long after the start, in nanoseconds since 1970.
    fn local(&self, after: i64) -> i64 {
        let instant = self.instant.saturating_add(after);
        instant.saturating_add(i64::from(self.zone.offset_s(instant)) * SECOND)
    }

    fn shown(&self, after: i64) -> WallTime {
        WallTime::dated(self.local(after))
    }

    fn clock(&self, duration: Time) -> Clock {
        match (self.is_dated, self.is_zone_known) {
            (true, true) => clock_in(&self.zone, self.instant, duration.min(Time::DAY * 366)),
            (true, false) => Clock::steady(self.shown(0)),
            (false, _) => Clock::steady(WallTime::daily(self.local(0))),
        }
    }

    /// The nanoseconds from the start to the arrival and to the departure.
    fn stay(&self, [arrival, departure]: [When; 2]) -> Result<[i64; 2], Error> {
        let stay = self.elapsed(arrival, 0).and_then(|arrival| Some([arrival, self.elapsed(departure, arrival)?]));
        stay.filter(|[arrival, departure]| departure > arrival)
            .ok_or_else(|| Error::new("the departure is not after the arrival", "correct one of them"))
    }

    /// None if that cannot be counted.
    fn elapsed(&self, when: When, not_before: i64) -> Option<i64> {
        let stamp = match when {
            When::After(duration) => return Some(duration.signed_nanos()),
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
