//! Lists of cars' visits to chargers, as operators export them.
//!
//! `roles` finds the columns, `rows` reads the cells, and `origin` counts their times from the start of the run.

mod origin;
mod reading;
mod roles;
mod rows;
mod settings;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use gridbit_engine::{Clock, Time};
use gridbit_input::Visit;
use origin::{Origin, When};
pub use reading::Reading;
use roles::Roles;
use rows::{LeftOut, Row};
pub use settings::{Columns, Names, Settings};

use crate::profile::Calendar;
use crate::profile::list::{Field, List};
use crate::table::Remarks;
use crate::table::date_order::DateOrder;
use crate::table::grid::Record;
use crate::table::messages::{Error, listed, quoted};
use crate::table::number::is_missing;
use crate::table::stamp::{DAY, Day, SECOND};

/// A longer stay between two dates comes from a filler, such as 1 January 1970.
const LONGEST_STAY: i64 = 366 * DAY;

/// The run that takes a part of a list.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    /// The scenario's zone, which serves where neither the list nor its settings name one.
    pub time_zone: Option<&'a str>,
    /// The run's clock, which serves if the list has no `start`.
    pub clock: Option<&'a Clock>,
    /// The length of the run.
    pub duration: Time,
}

impl Window<'_> {
    /// All from the list's own start on.
    pub const ENDLESS: Self = Self { time_zone: None, clock: None, duration: Time::NEVER };
}

/// The visits of a run.
#[derive(Debug)]
pub struct VisitList {
    /// In the order of the file.
    pub visits: Vec<Visit>,
    /// What the list's clock shows when the run starts, unless it has only durations.
    pub clock: Option<Clock>,
    /// How the file was read.
    pub reading: Reading,
}

/// A row, and the nanoseconds from the start to its arrival and its departure.
type Stay = (Row, [i64; 2]);

/// Reads the visits at `path` that lie in the window; `settings.path` is not looked at.
///
/// Clock times and dates count from the window's start, or else from midnight of the earliest day. A bare clock time
/// means the next such moment: after the start for an arrival, after that for a departure.
pub fn read(path: &Path, settings: &Settings, window: Window) -> Result<VisitList, Error> {
    if settings.time_unit.is_some_and(|unit| unit == Time::ZERO || unit > Time::DAY) {
        return Err(Error::new("`time_unit` is zero or longer than a day", "write a duration such as \"1min\""));
    }
    let table = settings.of_table();
    let (grid, list, roles) = List::open(path, &table, |list| Roles::find(list, &settings.columns))?;
    let records = list.rows(&grid, &table)?;
    let (mut left_out, mut remarks) = (LeftOut::default(), roles.remarks.clone());
    let (mut rows, unit) = rows::read((&grid, &list, &roles), &records, settings, &mut left_out, &mut remarks)?;
    let own_zone = settings.time_zone.as_deref().map_or_else(|| zone_in(&records, &roles), |name| Ok(Some(name)))?;
    let calendar = Calendar::new(own_zone.or(window.time_zone))?;

    let start = origin::start(settings.start.as_deref(), window.clock)?;
    let order = origin::date_order(&rows, start, settings.date_order, &mut remarks)?;
    let is_open = |when: &When| when.stamp().is_some_and(|stamp| matches!(stamp.day, Some(Day::Open { .. })));
    let date_order = rows.iter().flat_map(|row| &row.times).any(is_open).then_some(order);
    apply_header_zones(&mut rows, &roles, order, &mut remarks);
    let (origin, stays) = place(rows, |rows| Origin::new(rows, start, order, &calendar), &mut left_out)?;
    left_out.warn(&mut remarks);
    let stamps = || stays.iter().flat_map(|(row, _)| row.times).filter_map(When::stamp);
    let clock = stamps().next().map(|_| origin.clock(window.duration));
    if calendar.0.is_none() && clock.is_some() && stamps().all(|stamp| stamp.offset_s == Some(0)) {
        remarks.note("the times are in UTC, and so is the list's clock; set `time_zone` for the local one".into());
    }

    let has_start = window.clock.is_some() || settings.start.is_some();
    let end = if origin.is_dated && has_start { window.duration.signed_nanos() } else { i64::MAX };
    let visits = cut(stays, end, &origin, &mut remarks)?;
    let shown = |time: Option<Time>| {
        let time = time.unwrap_or(Time::ZERO);
        if origin.is_dated { origin.shown(time.signed_nanos()).to_string() } else { time.to_string() }
    };
    let reading = Reading {
        visits: visits.len(),
        energy_kwh: visits.iter().map(|visit| visit.energy_kwh).sum(),
        left_out: left_out.count(),
        named_chargers: visits.iter().filter_map(|visit| visit.charger.as_ref()).collect::<BTreeSet<_>>().len(),
        most_at_once: most_at_once(&visits),
        first_arrival: shown(visits.iter().map(|visit| visit.arrival).min()),
        last_departure: shown(visits.iter().map(|visit| visit.departure).max()),
        columns: column_names(&roles),
        unit,
        time_zone: calendar.time_zone(),
        date_order,
        encoding: grid.encoding.to_owned(),
        separator: grid.separator_name(),
        sheet: grid.sheet.clone(),
        first_line: list.first_line,
        notes: remarks.notes,
        warnings: remarks.warnings,
    };
    Ok(VisitList { visits, clock, reading })
}

/// The zone that the rows name.
fn zone_in<'a>(records: &'a [Record], roles: &Roles) -> Result<Option<&'a str>, Error> {
    let Some(field) = &roles.zone else { return Ok(None) };
    let cells = records.iter().map(|record| record.cell(field.index));
    let names: BTreeSet<&str> = cells.filter(|cell| !is_missing(cell) && cell.contains('/')).collect();
    if names.len() > 1 {
        let cause = format!("column {} names several zones: {}", field.quoted(), listed(names.into_iter().map(quoted)));
        return Err(Error::new(cause, "keep the rows of one with `only`, or set `time_zone`"));
    }
    Ok(names.first().copied())
}

/// A zone in a column's name counts as an offset in each of its cells.
fn apply_header_zones(rows: &mut [Row], roles: &Roles, order: DateOrder, remarks: &mut Remarks) {
    for (side, fields) in [&roles.arrival, &roles.departure].into_iter().enumerate() {
        let Some((field, zone)) = fields.iter().find_map(|field| Some((field, field.zone.as_ref()?))) else { continue };
        let mut is_used = false;
        for row in &mut *rows {
            if let When::At(stamp) = &mut row.times[side]
                && stamp.offset_s.is_none()
            {
                let day = stamp.day.and_then(|day| order.days(day)).unwrap_or(0);
                let local = i64::from(day) * DAY + stamp.clock.unwrap_or(0);
                (stamp.offset_s, is_used) = (Some(((local - zone.shows(local).first()) / SECOND) as i32), true);
            }
        }
        if is_used {
            remarks.note(format!("column {} is read in the time zone that it names", field.quoted()));
        }
    }
}

/// The rows that have a length and repeat no other, and the start from which they count; never none.
fn place(
    mut rows: Vec<Row>,
    origin_of: impl Fn(&[Row]) -> Result<Origin, Error>,
    left_out: &mut LeftOut,
) -> Result<(Origin, Vec<Stay>), Error> {
    let (trial, mut seen) = (origin_of(&rows)?, BTreeSet::new());
    rows.retain(|row| {
        let is_dated = row.times[0].stamp().is_some_and(|stamp| stamp.day.is_some());
        let reason = match (trial.stay(row.times), &row.charger) {
            (None, _) => "the departure is not after the arrival",
            (Some([from, to]), _) if is_dated && to.saturating_sub(from) > LONGEST_STAY => "the stay is over a year",
            (Some(stay), Some(charger))
                if is_dated && !seen.insert((stay, charger.clone(), row.energy_kwh.to_bits())) =>
            {
                "an earlier visit to the same charger is repeated"
            }
            _ => return true,
        };
        left_out.add(row.line, reason);
        false
    });
    // A row that is left out must not set the first day.
    let origin = origin_of(&rows)?;
    let mut stays = Vec::with_capacity(rows.len());
    for row in rows {
        match origin.stay(row.times) {
            Some(stay) => stays.push((row, stay)),
            None => left_out.add(row.line, "the departure is not after the arrival"),
        }
    }
    if stays.is_empty() { Err(left_out.refusal()) } else { Ok((origin, stays)) }
}

/// The visits that are not over at the start, and begin before `end`.
fn cut(mut stays: Vec<Stay>, end: i64, origin: &Origin, remarks: &mut Remarks) -> Result<Vec<Visit>, Error> {
    let (first, last) = (stays.iter().map(|(_, stay)| stay[0]).min(), stays.iter().map(|(_, stay)| stay[1]).max());
    let all = stays.len();
    stays.retain(|(_, stay)| stay[1] > 0 && stay[0] < end);
    if stays.is_empty() {
        let [first, last, start] = [first, last, None].map(|after| origin.shown(after.unwrap_or(0)));
        let cause = format!("the visits cover {first} to {last}, and none falls in the run from {start}");
        return Err(Error::new(cause, "move `start`, or give the list a `start` of its own"));
    }
    if stays.len() < all {
        remarks.note(format!("the run takes {} of its {all} visits", stays.len()));
    }
    if let Some((row, _)) = stays.iter().find(|(_, stay)| stay[0] < 0) {
        let assumed = "is taken to need the share of its energy that is left of its stay";
        remarks.note(format!("a car that came before the start, as on line {}, {assumed}", row.line));
    }
    Ok(stays.into_iter().map(visit).collect())
}

fn visit((Row { line, energy_kwh, charger, max_kw, .. }, [arrival, departure]): Stay) -> Visit {
    let share_left = if arrival < 0 { departure as f64 / (departure as f64 - arrival as f64) } else { 1.0 };
    let [arrival, departure] = [arrival, departure].map(Time::from_signed_nanos);
    Visit { line, arrival, departure, energy_kwh: energy_kwh * share_left, charger, max_kw }
}

fn most_at_once(visits: &[Visit]) -> usize {
    let mut changes: Vec<(Time, isize)> = visits.iter().flat_map(|it| [(it.arrival, 1), (it.departure, -1)]).collect();
    changes.sort_unstable();
    let present = changes.iter().scan(0, |cars, (_, change)| {
        *cars += change;
        Some(*cars)
    });
    present.max().unwrap_or(0) as usize
}

fn column_names(roles: &Roles) -> BTreeMap<&'static str, Vec<String>> {
    let all: [(_, &[Field]); 6] = [
        ("arrival", &roles.arrival),
        ("departure", &roles.departure),
        ("duration", roles.duration.as_slice()),
        ("energy", std::slice::from_ref(&roles.energy)),
        ("charger", &roles.charger),
        ("max_kw", roles.max_kw.as_slice()),
    ];
    let used = all.into_iter().filter(|(_, fields)| !fields.is_empty());
    used.map(|(role, fields)| (role, fields.iter().map(|field| field.name.clone()).collect())).collect()
}
