//! Reads each row's cells, and keeps count of the rows that are no visit.

use std::collections::BTreeMap;

use gridbit_engine::Time;
use gridbit_input::figure;
use gridbit_input::figure::counted;

use super::Settings;
use super::origin::When;
use super::roles::Roles;
use crate::profile::list::{Field, List, decimal_mark, without_unit};
use crate::profile::{Decimal, Error, Unit};
use crate::table::Remarks;
use crate::table::grid::{Grid, Record};
use crate::table::messages::{listed, quoted};
use crate::table::names::key;
use crate::table::number::is_missing;
use crate::table::stamp::{self, Dash, Stamp};

/// More than a car's battery holds, and more than a lorry's.
const MOST_CAR_KWH: f64 = 250.0;
const MOST_VEHICLE_KWH: f64 = 1500.0;
/// Less than a usual visit takes, and more than a car's battery holds in MWh.
const LEAST_USUAL_KWH: f64 = 0.1;
const MOST_USUAL_KW: f64 = 1000.0;
/// If more than one row in so many cannot be read, the fault may be the reading's.
const ROWS_FOR_EACH_UNREADABLE: usize = 20;
const SPELLINGS: &str =
    "write a duration (\"18h\"), a clock time (\"18:30\") or a date and time (\"2026-01-15 18:30\")";

/// A visit as its row states it.
pub(super) struct Row {
    pub(super) line: usize,
    pub(super) times: [When; 2],
    pub(super) energy_kwh: f64,
    pub(super) charger: Option<String>,
    pub(super) max_kw: Option<f64>,
}

/// The lines of the rows that are no visit, by the reason.
#[derive(Default)]
pub(super) struct LeftOut(BTreeMap<&'static str, Vec<usize>>);

impl LeftOut {
    pub(super) fn add(&mut self, line: usize, reason: &'static str) {
        self.0.entry(reason).or_default().push(line);
    }

    pub(super) fn count(&self) -> usize {
        self.0.values().map(Vec::len).sum()
    }

    pub(super) fn warn(&self, remarks: &mut Remarks) {
        for (reason, lines) in &self.0 {
            let (rows, word) = (counted(lines.len() as u64, "row"), if lines.len() == 1 { "line" } else { "lines" });
            remarks.warn(format!(
                "left out {rows} in which {reason}: {word} {}",
                listed(lines.iter().map(usize::to_string))
            ));
        }
    }

    /// The error for a list of which nothing is left.
    pub(super) fn refusal(&self) -> Error {
        match self.0.iter().min_by_key(|(_, lines)| lines[0]) {
            Some((reason, lines)) => {
                let cause = format!("no row is a visit, and in the first {reason}");
                Error::new(cause, "correct the rows, or name the right columns in `columns`").at(lines[0])
            }
            None => Error::new("the table has a header but no visits", "add a row for each visit"),
        }
    }
}

/// Why a row is no visit.
enum Flaw {
    Stated(&'static str),
    Unreadable(Error),
}

/// A column of numbers.
struct Figures<'a> {
    field: &'a Field,
    decimal: Decimal,
    /// None if neither the file nor the settings name one.
    unit: Option<Unit>,
}

struct Reader<'a> {
    roles: &'a Roles,
    settings: &'a Settings,
    energy: Figures<'a>,
    max_kw: Option<Figures<'a>>,
    duration: Option<Figures<'a>>,
}

/// The rows that state a visit, and the unit of their energy.
pub(super) fn read(
    (grid, list, roles): (&Grid, &List, &Roles),
    records: &[Record],
    settings: &Settings,
    left_out: &mut LeftOut,
    remarks: &mut Remarks,
) -> Result<(Vec<Row>, Unit), Error> {
    let figures = |field| {
        let decimal = settings.decimal.map_or_else(|| decimal_mark(grid, records, field), Ok)?;
        Ok::<_, Error>(Figures { field, decimal, unit: field.unit.or(without_unit(&field.example).1) })
    };
    let mut energy = figures(&roles.energy)?;
    energy.unit = energy_unit(&roles.energy, energy.unit.or(list.titled_unit()), settings.unit, remarks)?;
    let max_kw = roles.max_kw.as_ref().map(figures).transpose()?;
    let duration = roles.duration.as_ref().map(figures).transpose()?;
    let reader = Reader { roles, settings, energy, max_kw, duration };

    let (mut rows, mut unreadable) = (Vec::new(), Vec::new());
    for record in records {
        match reader.row(record) {
            Ok(row) if key(record.cell(0)) != "total" => rows.push(row),
            _ if reader.is_remark(record) => {
                remarks.note(format!("line {} is taken for a total or a remark", record.line));
            }
            Ok(row) => rows.push(row),
            Err(Flaw::Stated(reason)) => left_out.add(record.line, reason),
            Err(Flaw::Unreadable(error)) => {
                left_out.add(record.line, "a cell cannot be read");
                unreadable.push(error.at(record.line));
            }
        }
    }
    if unreadable.len() * ROWS_FOR_EACH_UNREADABLE > records.len() {
        return Err(unreadable.swap_remove(0));
    }
    reader.check_sizes(&rows, remarks)?;
    Ok((rows, reader.energy.unit.unwrap_or(Unit::Kwh)))
}

fn energy_unit(
    field: &Field,
    stated: Option<Unit>,
    set: Option<Unit>,
    remarks: &mut Remarks,
) -> Result<Option<Unit>, Error> {
    if let Some(unit) = set.or(stated).filter(|unit| !unit.is_energy()) {
        let cause = format!("column {} would be read in {unit}, which is no unit of energy", field.quoted());
        return Err(Error::new(cause, "name the column of energy in `columns`, or set `unit` to Wh or kWh"));
    }
    if let Some((set, stated)) = set.zip(stated).filter(|(set, stated)| set != stated) {
        remarks.warn(format!("energy is read in {set}, as `unit` says, though the file names {stated}"));
    }
    Ok(set.or(stated))
}

/// The middle one of the values above zero.
fn usual(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.filter(|value| *value > 0.0).collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

impl Reader<'_> {
    fn row(&self, record: &Record) -> Result<Row, Flaw> {
        let arrival = self.when(record, &self.roles.arrival)?;
        let departure = match &self.duration {
            Some(column) => When::Lasting(self.duration(record, column)?),
            None => self.when(record, &self.roles.departure)?,
        };
        let energy_kwh = self.number(record, &self.energy)?.ok_or(Flaw::Stated("the energy is empty"))?;
        if energy_kwh < 0.0 {
            return Err(Flaw::Stated("the energy is negative"));
        }
        let max_kw = self.max_kw.as_ref().map_or(Ok(None), |column| self.number(record, column))?;
        if max_kw.is_some_and(|kw| kw <= 0.0) {
            return Err(Flaw::Stated("`max_kw` is not positive"));
        }
        let parts: Vec<&str> = self.roles.charger.iter().map(|field| record.cell(field.index)).collect();
        let charger = parts.first().filter(|first| !first.is_empty()).map(|_| parts.join(" / "));
        Ok(Row { line: record.line, times: [arrival, departure], energy_kwh, charger, max_kw })
    }

    /// Whether the row is called a total, or has nothing but some words.
    fn is_remark(&self, record: &Record) -> bool {
        let has_time = |field: &Field| self.when(record, std::slice::from_ref(field)).is_ok();
        let is_timed = self.roles.arrival.iter().chain(&self.roles.departure).any(has_time);
        let is_words = record.cells().skip(1).all(str::is_empty) && !record.cell(0).starts_with(char::is_numeric);
        key(record.cell(0)) == "total" || (!is_timed && (record.is_total() || is_words))
    }

    fn cell<'r>(&self, record: &'r Record, field: &Field) -> Option<&'r str> {
        let cell = record.cell(field.index);
        let is_marked = self.settings.missing.iter().any(|mark| mark.trim() == cell);
        (!is_missing(cell) && cell != "NaT" && !is_marked).then_some(cell)
    }

    /// In kW or kWh.
    fn number(&self, record: &Record, column: &Figures) -> Result<Option<f64>, Flaw> {
        let Some(cell) = self.cell(record, column.field) else { return Ok(None) };
        let (figure, own_unit) = without_unit(cell);
        let own_unit = own_unit.filter(|own| column.unit.is_some_and(|unit| unit.is_energy() == own.is_energy()));
        let text = if own_unit.is_some() { figure } else { cell };
        let number = column.decimal.read(text, &column.field.name).map_err(Flaw::Unreadable)?;
        let value = own_unit.or(column.unit).map_or(number, |unit| unit.to_base(number));
        if value.abs() > 1e30 {
            Err(Flaw::Stated("a number is too large to be a measurement"))
        } else {
            Ok(Some(value))
        }
    }

    fn when(&self, record: &Record, fields: &[Field]) -> Result<When, Flaw> {
        let cell = |field| self.cell(record, field).ok_or(Flaw::Stated("a time is empty"));
        let unreadable = |cause: String| Flaw::Unreadable(Error::new(cause, SPELLINGS));
        let stamp = |field| {
            let cell = cell(field)?;
            field.stamp(cell).ok_or_else(|| unreadable(format!("{} is not a time", quoted(cell))))
        };
        let first = &fields[0];
        let stamp = match fields.get(1) {
            None => match cell(first)?.replace(',', ".").parse() {
                Ok(duration) => return Ok(When::After(duration)),
                Err(_) if first.is_elapsed() => {
                    let elapsed = stamp(first)?.clock.filter(|nanos| *nanos >= 0);
                    return Ok(When::After(Time::from_signed_nanos(
                        elapsed.ok_or(Flaw::Stated("a time is negative"))?,
                    )));
                }
                Err(_) => stamp(first)?,
            },
            Some(second) => {
                let (date, time) = (stamp(first)?, stamp(second)?);
                // A date's own midnight is a filler, and so is the offset that comes with it.
                let own_clock = date.clock.filter(|clock| *clock != 0);
                if date.day.is_none() || time.clock.is_none() || own_clock.is_some_and(|own| Some(own) != time.clock) {
                    let (date, time) = (quoted(cell(first)?), quoted(cell(second)?));
                    let cause = format!("{date} and {time} are not a date and its time of day");
                    return Err(Flaw::Unreadable(Error::new(cause, "name the right columns in `columns`")));
                }
                Stamp { day: date.day, clock: time.clock, offset_s: time.offset_s.or(own_clock.and(date.offset_s)) }
            }
        };
        Ok(When::At(stamp))
    }

    /// In nanoseconds.
    fn duration(&self, record: &Record, column: &Figures) -> Result<i64, Flaw> {
        let cell = self.cell(record, column.field).ok_or(Flaw::Stated("a time is empty"))?;
        let refused = |cause, remedy| Flaw::Unreadable(Error::new(cause, remedy));
        if let Some(number) = column.decimal.parse(cell) {
            let unit = self.settings.time_unit.map(Time::signed_nanos).or(column.field.time_unit).ok_or_else(|| {
                let cause = format!("column {} does not say what its numbers count", column.field.quoted());
                refused(cause, "set `time_unit`, such as \"1min\" or \"1h\"")
            })?;
            return Ok((number * unit as f64).round() as i64);
        }
        let on_clock =
            || stamp::parse(cell, Dash::Offset).filter(|(it, end)| it.day.is_none() && end.is_none())?.0.clock;
        let written = cell.replace(',', ".").parse().ok().map(Time::signed_nanos).or_else(on_clock);
        written.ok_or_else(|| refused(format!("{} is not a duration", quoted(cell)), "write \"2:30:00\" or \"150min\""))
    }

    /// Catches figures that are a thousand times off.
    fn check_sizes(&self, rows: &[Row], remarks: &mut Remarks) -> Result<(), Error> {
        let name = self.energy.field.quoted();
        if self.energy.unit.is_none() {
            let usual_kwh = usual(rows.iter().map(|row| row.energy_kwh));
            if let Some(value) = usual_kwh.filter(|kwh| !(LEAST_USUAL_KWH..=MOST_CAR_KWH).contains(kwh)) {
                let cause = format!("column {name} names no unit, and its usual {} is unlikely in kWh", figure(value));
                return Err(Error::new(cause, "set `unit` to Wh, kWh or MWh"));
            }
            remarks.note(format!("column {name} names no unit, so energy is taken as kWh; set `unit` to change that"));
        }
        let most_kwh = if self.energy.unit.is_some() { MOST_VEHICLE_KWH } else { MOST_CAR_KWH };
        let mut large = rows.iter().filter(|row| row.energy_kwh > most_kwh);
        if let Some(Row { line, .. }) = large.next() {
            let visits = counted(1 + large.count() as u64, "visit");
            remarks
                .warn(format!("the energy is above {most_kwh} kWh for {visits}, first on line {line}; check `unit`"));
        }
        let Some(Figures { field, unit, .. }) = self.max_kw else { return Ok(()) };
        let is_too_large = || usual(rows.iter().filter_map(|row| row.max_kw)) > Some(MOST_USUAL_KW);
        if unit.map_or_else(is_too_large, |unit| unit.is_energy() || unit.is_temperature()) {
            let cause = format!("column {} does not seem to hold a power in kW", field.quoted());
            return Err(Error::new(cause, "put its unit in its name, or write `columns: (max_kw: [])`"));
        }
        Ok(())
    }
}
