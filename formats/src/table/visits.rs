//! Lists of cars' visits to chargers.

use std::path::Path;

use gridbit_models::{Time, Visit};

use super::date_order::{self, DateOrder};
use super::error::{Error, listed, quoted};
use super::list::{Row, read_columns};
use super::number::is_missing;
use super::stamp::{self, DAY, Dash, Day, SECOND, Stamp};

const COLUMNS: [&str; 5] = ["arrival", "departure", "energy_kwh", "charger", "max_kw"];
const ARRIVAL: usize = 0;
const DEPARTURE: usize = 1;
const ENERGY_KWH: usize = 2;
const CHARGER: usize = 3;
const MAX_KW: usize = 4;
const REQUIRED: usize = 3;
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

/// The visits in a table with the columns `arrival`, `departure`, `energy_kwh` and perhaps `charger` and `max_kw`.
///
/// Clock times and dates count from `start` (a clock time, or a date and time), or else from midnight of the earliest
/// day. A bare clock time means the next such moment: after the start for an arrival, after that for a departure.
/// What the user should know of the reading comes second.
pub fn read_visits(path: &Path, start: Option<&str>) -> Result<(Vec<Visit>, Vec<String>), Error> {
    let (rows, unused) = read_columns(path, &COLUMNS, REQUIRED)?;
    if rows.is_empty() {
        return Err(Error::new("the table has a header but no visits", "add a row for each visit"));
    }
    let when = |row: &Row, column| When::parse(row.text(column)).map_err(|error| error.at(row.line));
    let times =
        rows.iter().map(|row| Ok([when(row, ARRIVAL)?, when(row, DEPARTURE)?])).collect::<Result<Vec<_>, Error>>()?;
    let stamps =
        rows.iter().zip(&times).flat_map(|(row, pair)| pair.iter().filter_map(|when| Some((row.line, when.stamp()?))));
    let mut notes = Vec::new();
    if !unused.is_empty() {
        notes.push(format!("these columns are not read: {}", listed(unused.into_iter())));
    }
    let origin = Origin::new(&stamps.collect::<Vec<_>>(), start, &mut notes)?;
    let visits =
        rows.iter().zip(times).map(|(row, times)| visit(row, times, &origin).map_err(|error| error.at(row.line)));
    Ok((visits.collect::<Result<_, _>>()?, notes))
}

fn visit(row: &Row, [arrival, departure]: [When; 2], origin: &Origin) -> Result<Visit, Error> {
    let arrival = origin.elapsed(arrival, Time::ZERO).ok_or_else(|| {
        Error::new("the car arrives before the run starts", "set an earlier `start`, or remove the row")
    })?;
    let departure = origin
        .elapsed(departure, arrival)
        .filter(|departure| *departure > arrival)
        .ok_or_else(|| Error::new("the departure is not after the arrival", "correct one of them"))?;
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
    Ok(Visit { line: row.line, arrival, departure, energy_kwh, charger, max_kw })
}

/// The start of the run on the file's calendar.
struct Origin {
    order: DateOrder,
    /// Nanoseconds since 1970 on the local clock.
    local: i64,
    offset_s: i32,
}

impl Origin {
    fn new(stamps: &[(usize, Stamp)], start: Option<&str>, notes: &mut Vec<String>) -> Result<Self, Error> {
        let bad_start = || {
            let cause = format!("the start {} is no time of day or date", quoted(start.unwrap_or("")));
            Error::new(cause, "write `start` as \"16:00\" or \"2026-01-15 16:00\"")
        };
        let start = match start.map(|text| When::parse(text.trim())) {
            None => Stamp::default(),
            Some(Ok(When::At(stamp))) => stamp,
            Some(_) => return Err(bad_start()),
        };
        let dates: Vec<(usize, Day)> = stamps.iter().filter_map(|(line, stamp)| Some((*line, stamp.day?))).collect();
        let mut fits = date_order::fitting(&dates, None)?;
        // A list that turns from one day to the next in one order would leap by months in the other.
        if fits.len() > 1 && fits[0].longest_jump_days == 1 {
            notes.push(format!(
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
        let dated = stamps.iter().filter_map(|(_, stamp)| Some((order.days(stamp.day?)?, stamp.clock, stamp.offset_s)));
        let (earliest_day, _, earliest_offset_s) = dated.min().unwrap_or_default();
        let day = start.day.map_or(Some(earliest_day), |day| order.days(day)).ok_or_else(bad_start)?;
        let local = i64::from(day) * DAY + start.clock.unwrap_or(0);
        Ok(Self { order, local, offset_s: start.offset_s.or(earliest_offset_s).unwrap_or(0) })
    }

    /// None if that is before the start.
    fn elapsed(&self, when: When, not_before: Time) -> Option<Time> {
        let stamp = match when {
            When::After(duration) => return Some(duration),
            When::At(stamp) => stamp,
        };
        let shift = stamp.offset_s.map_or(0, |offset_s| i64::from(offset_s - self.offset_s) * SECOND);
        let clock = stamp.clock.unwrap_or(0) - shift;
        let nanos = match stamp.day {
            Some(day) => i64::from(self.order.days(day)?) * DAY + clock - self.local,
            None => {
                let first = clock - self.local.rem_euclid(DAY);
                let shortfall = (i128::from(not_before.nanos()) - i128::from(first)).max(0) as u128;
                first.checked_add(i64::try_from(shortfall.div_ceil(DAY as u128) * DAY as u128).ok()?)?
            }
        };
        u64::try_from(nanos).ok().map(Time::from_nanos)
    }
}
