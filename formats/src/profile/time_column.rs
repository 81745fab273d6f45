//! One column of times, and the form in which it writes them.

use gridbit_engine::Time;

use super::layout::{Column, Kind, Layout};
use super::{Error, Settings};
use crate::table::messages::quoted;
use crate::table::names::{among, words};
use crate::table::number::either_mark;
use crate::table::stamp::{self, DAY, Dash, Day, HOUR, MINUTE, SECOND, Stamp};

const DATE_WORDS: &str = "date datum datetime timestamp zeitstempel fecha data";
const TIME_WORDS: &str = "time zeit uhrzeit zeitpunkt start t ts elapsed epoch unix unixtime utc tijd heure hora";
/// Words that may stand beside those above in the name of a column of times.
const QUALIFIERS: &str =
    "in of the day stamp end ending beginning local since mess settlement interval excel serial sim simulation ns us";
const UNITS: [(i64, &str); 5] = [
    (SECOND / 1000, "ms millis milliseconds"),
    (SECOND, "s sec secs second seconds sekunde sekunden"),
    (MINUTE, "min mins minute minutes minuten"),
    (HOUR, "h hr hrs hour hours he stunde stunden"),
    (DAY, "d day days tag tage"),
];
/// 1 January 1970 as a spreadsheet counts days.
const SERIAL_1970: i64 = 25_569;
/// Over 130 years, and small enough to add to any date.
const LONGEST: i64 = 1 << 62;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Text(Dash),
    /// `90 s`, `1 h 30 min`
    Duration,
    /// A spreadsheet's days since 1900, or a fraction of one day.
    Serial,
    /// Since 1970, in units of so many nanoseconds.
    Unix(i64),
    /// Since any moment, in units of so many nanoseconds.
    Elapsed(i64),
    /// `1530`
    HoursAndMinutes,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct TimeColumn {
    pub(super) index: usize,
    form: Form,
    pub(super) has_date: bool,
    /// False for dates that are all at midnight.
    pub(super) has_clock: bool,
    pub(super) has_offset: bool,
    /// Whether most rows differ from the row above.
    pub(super) varies: bool,
}

impl TimeColumn {
    /// The column as one of times, if its cells or its name show that. `named` says that the user chose it.
    pub(super) fn detect(layout: &Layout, column: &Column, settings: &Settings, named: bool) -> Option<Self> {
        let form = match column.kind {
            Kind::Time => text_form(layout, column),
            Kind::Number => number_form(layout, column, settings, named)?,
            Kind::Text | Kind::Missing => return None,
        };
        let mut found =
            Self { index: column.index, form, has_date: false, has_clock: false, has_offset: false, varies: false };
        let stamps: Vec<Stamp> = layout.cells(column.index).filter_map(|cell| Some(found.read(cell)?.0)).collect();
        found.has_date = stamps.iter().any(|stamp| stamp.day.is_some());
        found.has_clock = !found.has_date || stamps.iter().any(|stamp| stamp.clock.is_some_and(|clock| clock != 0));
        found.has_offset = stamps.iter().any(|stamp| stamp.offset_s.is_some());
        found.varies = 2 * stamps.windows(2).filter(|pair| pair[0] != pair[1]).count() + 1 >= stamps.len();
        Some(found)
    }

    /// Whether it counts from a start and not around a clock's face.
    pub(super) fn is_elapsed(&self) -> bool {
        matches!(self.form, Form::Duration | Form::Elapsed(_))
    }

    /// The time in a cell, and its end if it is a range.
    pub(super) fn read(&self, cell: &str) -> Option<(Stamp, Option<Stamp>)> {
        let undated = |clock: i64| {
            (-LONGEST < clock && clock < LONGEST).then_some(Stamp { clock: Some(clock), ..Stamp::default() })
        };
        let dated = |nanos: i64, offset_s| {
            let day = Some(Day::Known(nanos.div_euclid(DAY) as i32));
            (-LONGEST / 4..LONGEST).contains(&nanos).then_some(Stamp {
                day,
                clock: Some(nanos.rem_euclid(DAY)),
                offset_s,
            })
        };
        let stamp = match self.form {
            Form::Text(dash) => return stamp::parse(cell, dash),
            Form::Duration if cell == "0" => undated(0),
            Form::Duration => undated(cell.parse::<Time>().ok()?.nanos().try_into().ok()?),
            Form::Elapsed(unit) => undated(scaled(cell, unit)?),
            Form::Unix(unit) => dated(scaled(cell, unit)?, Some(0)),
            Form::Serial => match scaled(cell, DAY)? {
                nanos @ ..=DAY => undated(nanos),
                nanos => dated(nanos - SERIAL_1970 * DAY, None),
            },
            Form::HoursAndMinutes => {
                let both = cell.parse::<i16>().ok().filter(|both| (0..=2400).contains(both))?;
                undated(stamp::clock_of(both / 100, both % 100, 0)?)
            }
        };
        Some((stamp?, None))
    }
}

/// The date and time in a lone cell of a spreadsheet's days.
pub(super) fn serial_date(cell: &str) -> Option<Stamp> {
    let nanos = scaled(cell, DAY).filter(|nanos| (20_000 * DAY..80_000 * DAY).contains(nanos))? - SERIAL_1970 * DAY;
    Some(Stamp {
        day: Some(Day::Known(nanos.div_euclid(DAY) as i32)),
        clock: Some(nanos.rem_euclid(DAY)),
        offset_s: None,
    })
}

/// So many units in nanoseconds. Fractions of hours and days are cut short in print, so they snap to the clock.
fn scaled(cell: &str, unit: i64) -> Option<i64> {
    if let Ok(whole) = cell.parse::<i64>() {
        return whole.checked_mul(unit);
    }
    let number = either_mark(cell)?;
    let nanos = (number.trunc() as i64).checked_mul(unit)?.checked_add((number.fract() * unit as f64).round() as i64)?;
    let decimals = cell.rsplit_once(['.', ',']).map_or(0, |(_, decimals)| decimals.len());
    let last_digit = unit / 10_i64.pow(decimals.clamp(4, 18) as u32);
    // The last term is the precision of the number itself.
    let doubt = if unit >= MINUTE { last_digit } else { 0 } + (nanos >> 50).abs();
    let snapped = |grain: i64| {
        Some(nanos.checked_add(grain / 2)?.div_euclid(grain) * grain).filter(|near| (near - nanos).abs() <= doubt)
    };
    (nanos > -LONGEST).then(|| [MINUTE, SECOND, SECOND / 1000].into_iter().find_map(snapped).unwrap_or(nanos))
}

fn text_form(layout: &Layout, column: &Column) -> Form {
    let cells = || layout.cells(column.index);
    if cells().all(|cell| stamp::parse_any(cell).is_none()) {
        return Form::Duration;
    }
    // An offset stays as it is from row to row, while the end of a range moves on.
    let ends = cells().filter_map(|cell| stamp::parse(cell, Dash::Range)?.1.filter(|end| end.day.is_none())?.clock);
    let ends: Vec<i64> = ends.collect();
    let changes = ends.windows(2).filter(|pair| pair[0] != pair[1]).count();
    Form::Text(if 2 * changes > ends.len() { Dash::Range } else { Dash::Offset })
}

/// The unit of time that a column's name gives.
pub(super) fn named_unit(column: &Column) -> Option<i64> {
    let words = column.words();
    UNITS.iter().find(|(_, names)| words.iter().any(|word| among(word, names))).map(|(unit, _)| *unit)
}

/// Whether the name speaks of time and of nothing else, unlike `run time of pump`.
pub(super) fn is_named_as_time(column: &Column) -> bool {
    let is_time = |word: &String| {
        among(word, DATE_WORDS) || among(word, TIME_WORDS) || UNITS.iter().any(|(_, names)| among(word, names))
    };
    column
        .headings
        .iter()
        .map(|heading| words(heading))
        .any(|words| words.iter().any(is_time) && words.iter().all(|word| is_time(word) || among(word, QUALIFIERS)))
        && column.unit().is_none()
}

fn number_form(layout: &Layout, column: &Column, settings: &Settings, named: bool) -> Option<Form> {
    let is_first =
        column.index == 0 && layout.columns.len() > 1 && layout.columns.iter().all(|column| column.kind != Kind::Time);
    let by_name = named || is_named_as_time(column);
    if let Some(unit) = settings.time_unit {
        return (by_name || is_first).then_some(Form::Elapsed(unit.nanos().try_into().ok()?));
    }
    let by_place = is_first && column.unit().is_none() && settings.step.is_none();
    if !by_name && !by_place {
        return None;
    }
    let numbers = layout.numbers(column.index);
    let all_in =
        |low: f64, high: f64| !numbers.is_empty() && numbers.iter().all(|number| (low..=high).contains(number));
    let has_fractions = numbers.iter().any(|number| number.fract() != 0.0);
    let compact = layout.cells(column.index).filter(|cell| stamp::parse_any(cell).is_some()).count();
    let unix =
        [SECOND, SECOND / 1000, 1000, 1].into_iter().find(|unit| all_in(3e17 / *unit as f64, 4.2e18 / *unit as f64));
    let beside_dates = layout
        .columns
        .iter()
        .any(|other| other.index != column.index && (other.kind == Kind::Time || other.mentions(DATE_WORDS)));
    let is_monotonic = numbers.is_sorted() || numbers.iter().rev().is_sorted();
    let are_serial_dates = all_in(20_000.0, 80_000.0) && (has_fractions || column.mentions("date datum"));
    let are_parts_of_a_day = by_name && beside_dates && has_fractions && all_in(0.0, 1.0);
    let fit_a_clock = all_in(0.0, 2400.0) && !all_in(0.0, 99.0) && numbers.iter().all(|number| number % 100.0 < 60.0);
    let are_clock_times = by_name && beside_dates && fit_a_clock && !has_fractions;
    if !by_name && !is_monotonic {
        None
    } else if 2 * compact > numbers.len() {
        Some(Form::Text(Dash::Offset))
    } else if let Some(unit) = unix {
        Some(Form::Unix(unit))
    } else if are_clock_times && named_unit(column).is_none_or(|unit| unit == HOUR) {
        Some(Form::HoursAndMinutes)
    } else if let Some(unit) = named_unit(column).filter(|_| by_name) {
        Some(Form::Elapsed(unit))
    } else if are_serial_dates || are_parts_of_a_day {
        Some(Form::Serial)
    } else {
        None
    }
}

/// The error for a table in which no column gives the time.
pub(super) fn none_found(layout: &Layout) -> Error {
    match layout.columns.iter().find(|column| is_named_as_time(column)) {
        Some(column) if column.kind == Kind::Number => Error::new(
            format!("column {} does not say what its numbers count", column.quoted()),
            "set `time_unit`, such as \"1s\" or \"1h\"",
        ),
        Some(column) => unreadable(layout.sample[0].cell(column.index)).at(layout.first_line()),
        None => Error::new("no column holds times", "set `step` to the time from row to row, or set `time_column`"),
    }
}

pub(super) fn unreadable(cell: &str) -> Error {
    let cause = match cell {
        "" => "the row has a value but no time".to_owned(),
        _ => format!("{} is not a valid time", quoted(cell)),
    };
    Error::new(cause, "write it like the other rows, or as 2026-01-15 16:00")
}
