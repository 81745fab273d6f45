//! Reads every row's value, and what it says of its time.

use std::collections::HashMap;

use gridbit_input::caps::MOST_PROFILE_ROWS;
use gridbit_input::figure::counted;
use gridbit_input::memory;
use gridbit_input::settings::fits;

use super::axis::{Axis, RowTime, Scale};
use super::layout::{Kind, Layout};
use super::registers::Registers;
use super::select::Meters;
use super::split::Split;
use super::unit::ForeignUnit;
use super::{Decimal, Error, Settings, Unit, sample, select, stated, time_column};
use crate::table::Remarks;
use crate::table::grid::{Grid, Record};
use crate::table::messages::quoted;
use crate::table::number::{self, Evidence};
use crate::table::stamp::{self, Day, Stamp};

/// Numbers that loggers write in place of a missing value.
const PLACEHOLDERS: [f64; 7] = [-999.0, -999.9, -999.99, -9999.0, -9999.9, -99_999.0, -999_999.0];

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) line: usize,
    pub(super) time: RowTime,
    pub(super) value: Option<f64>,
}

/// The columns of a table and their roles.
pub(super) struct Plan {
    pub(super) layout: Layout,
    pub(super) axis: Axis,
    pub(super) values: Vec<usize>,
    /// Columns, and the text that a row must have in each.
    filters: Vec<(usize, String)>,
    unit_column: Option<usize>,
    pub(super) registers: Option<Registers>,
    pub(super) meters: Meters,
    /// Columns in which `only` keeps several texts, each of them a register.
    pub(super) register_labels: Vec<usize>,
}

impl Plan {
    pub(super) fn new(grid: &Grid, settings: &Settings) -> Result<Self, Error> {
        let mut layout = Layout::find(grid)?;
        grid.check_width(&layout.sample[0], layout.columns.len())?;
        let filter =
            |(name, text): (&String, &String)| Ok((select::find(&layout, name)?.index, text.trim().to_owned()));
        let filters = settings.only.iter().map(filter).collect::<Result<Vec<_>, Error>>()?;
        let (meters, settings) = &select::meters(&layout, settings)?;
        let ids = if let Meters::InRows(column) = *meters { Some(column) } else { None };
        let patterns = filters.iter().filter(|(column, text)| text.contains('*') && Some(*column) != ids);
        let registers: Vec<usize> = patterns.map(|(column, _)| *column).collect();
        if ids.is_some() || !filters.is_empty() {
            let labels: Vec<usize> = registers.iter().copied().chain(ids).collect();
            sample::of_one_series(&mut layout, grid, &labels, |record| passes(record, &filters))?;
        }
        if let Some(column) = ids {
            // An id may look like a time or a value.
            layout.columns[column].kind = Kind::Text;
        }
        let axis = Axis::find(&layout, settings)?;
        let taken: Vec<usize> =
            axis.columns.iter().copied().chain(filters.iter().map(|(column, _)| *column)).chain(ids).collect();
        let values = match axis.across() {
            Some(columns) => columns.iter().map(|(column, _)| *column).collect(),
            None => select::value_columns(&layout, settings, &taken)?,
        };
        let unit_column = stated::unit_column(&layout, &layout.columns[values[0]]);
        let adds_columns = axis.across().is_none() && *meters != Meters::InColumns;
        let (register_labels, registers) =
            (registers, if adds_columns { Registers::find(grid, &layout, &values)? } else { None });
        Ok(Self { layout, axis, values, filters, unit_column, registers, meters: *meters, register_labels })
    }

    /// Whether `only` keeps the row.
    pub(super) fn keeps(&self, record: &Record) -> bool {
        passes(record, &self.filters)
    }

    pub(super) fn has_meters_in_columns(&self) -> bool {
        self.meters == Meters::InColumns
    }

    /// The columns that hold neither times nor the values.
    pub(super) fn label_columns(&self) -> impl Iterator<Item = usize> {
        let untimed = self.layout.columns.iter().filter(|column| column.kind != Kind::Time).map(|column| column.index);
        untimed.filter(|column| !self.values.contains(column) && !self.axis.columns.contains(column))
    }

    /// The unit that the table states for the values.
    pub(super) fn stated_unit(&self) -> Result<Option<Unit>, Error> {
        let columns = &self.layout.columns;
        let first = &columns[self.values[0]];
        if let Some(other) = self.values.iter().map(|index| &columns[*index]).find(|other| other.unit() != first.unit())
        {
            let cause = format!("the columns {} and {} do not name the same unit", first.quoted(), other.quoted());
            return Err(Error::new(cause, "sum only columns of one unit, and set `unit` if some do not name it"));
        }
        let in_column = || Unit::named_in(self.unit_cell()?);
        // A table of like columns may name their unit once, in the corner above the times.
        let in_corner = || self.axis.columns.iter().find_map(|index| columns[*index].unit());
        let in_title = || self.layout.titled_units.iter().find_map(|text| Unit::named_in(text));
        Ok(first.unit().or_else(in_column).or_else(in_corner).or_else(in_title))
    }

    /// What the table states in place of a unit that can be converted.
    pub(super) fn foreign_unit(&self) -> Option<ForeignUnit> {
        let headings = self.values.iter().flat_map(|index| &self.layout.columns[*index].headings);
        let elsewhere = self.unit_cell().into_iter().chain(self.layout.titled_units.iter().map(String::as_str));
        let mut texts = headings.cloned().chain(elsewhere.map(|text| format!("({text})")));
        texts.find_map(|text| ForeignUnit::named_in(&text))
    }

    fn unit_cell(&self) -> Option<&str> {
        let kept = self.layout.sample.iter().filter(|record| passes(record, &self.filters));
        kept.clone()
            .find_map(|record| self.unit_in(record))
            .or_else(|| Some(kept.clone().next()?.cell(self.unit_column?)))
    }

    /// A row without a value has no unit, whatever stands in its place.
    fn unit_in<'a>(&self, record: &'a Record) -> Option<&'a str> {
        let has_value = || self.values.iter().any(|column| number::is_number(record.cell(*column)));
        Some(record.cell(self.unit_column?)).filter(|cell| !number::is_missing(cell) && has_value())
    }
}

fn passes(record: &Record, filters: &[(usize, String)]) -> bool {
    filters.iter().all(|(column, text)| {
        let cell = record.cell(*column);
        cell.eq_ignore_ascii_case(text) || (text.contains('*') && fits(text, cell))
    })
}

/// The decimal mark that the values show, or else the other columns.
pub(super) fn decimal_mark(grid: &Grid, plan: &Plan) -> Result<Decimal, Error> {
    let mut records = grid.records(plan.layout.first_line());
    let (mut doubtful, mut elsewhere, mut has_whole_numbers) = (None, None, false);
    while let Some(record) = records.advance()? {
        for cell in plan.values.iter().map(|column| record.cell(*column)) {
            match number::evidence(cell) {
                Evidence::Shows(decimal) => return Ok(decimal),
                Evidence::Ambiguous if doubtful.is_none() => doubtful = Some((record.line, cell.to_owned())),
                Evidence::Ambiguous => {}
                Evidence::Nothing => has_whole_numbers |= cell != "0" && cell.parse::<i16>().is_ok(),
            }
        }
        if doubtful.is_some() && elsewhere.is_none() {
            // A sheet's own numbers say nothing of those that it holds as text.
            elsewhere = record.cells().find_map(|cell| match number::evidence(cell) {
                Evidence::Shows(decimal) if grid.sheet.is_none() || decimal == Decimal::Comma => Some(decimal),
                _ => None,
            });
        }
    }
    let Some((line, cell)) = doubtful else { return Ok(Decimal::Point) };
    if let Some(decimal) = elsewhere {
        return Ok(decimal);
    }
    let is_dotted_date =
        |cell| matches!(stamp::parse_any(cell), Some((Stamp { day: Some(Day::Open { dotted: true, .. }), .. }, _)));
    // Points group thousands where semicolons separate cells and dates have dots.
    let may_group = plan.layout.sample[0].cells().any(is_dotted_date)
        || grid.separator == b';'
        || grid.sheet.is_some()
        || has_whole_numbers;
    if cell.contains(',') || (may_group && grid.separator != b',') {
        return Err(number::ambiguous(&cell, "set `decimal` to Point or Comma").at(line));
    }
    Ok(Decimal::Point)
}

/// The entries in the order of the file; never none.
pub(super) fn read(
    grid: &Grid,
    plan: &Plan,
    decimal: Decimal,
    settings: &Settings,
    notes: &mut Remarks,
) -> Result<Vec<Entry>, Error> {
    let mut entries = read_rows(grid, plan, decimal, settings, notes, |_, _| Ok(()))?;
    if settings.missing.is_none() {
        blank_placeholders(&mut entries, notes);
    }
    Ok(entries)
}

/// The entries of each meter and register.
pub(super) fn read_split(
    grid: &Grid,
    plan: &Plan,
    decimal: Decimal,
    settings: &Settings,
    notes: &mut Remarks,
) -> Result<Split, Error> {
    let mut split = Split::default();
    read_rows(grid, plan, decimal, settings, notes, |record, entries| {
        split.take(plan, record, entries)?;
        entries.clear();
        Ok(())
    })?;
    Ok(split)
}

/// Reads every row, and returns the entries that `take` leaves.
fn read_rows(
    grid: &Grid,
    plan: &Plan,
    decimal: Decimal,
    settings: &Settings,
    notes: &mut Remarks,
    mut take: impl FnMut(&Record, &mut Vec<Entry>) -> Result<(), Error>,
) -> Result<Vec<Entry>, Error> {
    let marks = settings.missing.as_deref().unwrap_or_default();
    let marked_numbers = marks.iter().filter_map(|mark| number::either_mark(mark)).collect();
    let mut reader = Reader {
        grid,
        plan,
        decimal,
        marks,
        marked_numbers,
        entries: Vec::new(),
        last: None,
        known_times: HashMap::new(),
        time_text: String::new(),
        left_out: None,
        stray: None,
        unit: None,
    };
    let mut records = grid.records(plan.layout.first_line());
    while let Some(record) = records.advance()? {
        if passes(record, &plan.filters) {
            let read = reader.row(record).and_then(|()| take(record, &mut reader.entries));
            read.map_err(|error| if error.line.is_some() { error } else { error.at(record.line) })?;
        }
    }
    let Reader { entries, last, left_out, stray, .. } = reader;
    if last.is_none() {
        return Err(stray.unwrap_or_else(|| Error::new("no row has the text that `only` asks for", "correct `only`")));
    }
    if let Some((first, count)) = left_out {
        let rows = counted(count, "row");
        let text = format!("left out {rows} with no time, such as totals or remarks; the first is line {first}");
        // A value that is not called a total may be a row of data.
        if stray.is_some() { notes.warn(text) } else { notes.note(text) }
    }
    Ok(entries)
}

struct Reader<'a> {
    grid: &'a Grid,
    plan: &'a Plan,
    decimal: Decimal,
    marks: &'a [String],
    marked_numbers: Vec<f64>,
    entries: Vec<Entry>,
    last: Option<Entry>,
    /// Times by their cells, since every meter repeats them.
    known_times: HashMap<String, RowTime>,
    time_text: String,
    /// The first line that was left out, and how many were.
    left_out: Option<(usize, u64)>,
    /// A value without a time: a footer if it ends the table, and this error if data follow.
    stray: Option<Error>,
    /// What the column of units has said so far.
    unit: Option<String>,
}

impl Reader<'_> {
    fn row(&mut self, record: &Record) -> Result<(), Error> {
        let axis = &self.plan.axis;
        let last = self.last;
        let time = match self.time(record) {
            Ok(time) => time,
            Err(cell) => return self.leave_out(record, cell),
        };
        if axis.scale == Scale::Rows {
            if record.is_total() && !self.plan.layout.sample[0].is_total() {
                return self.leave_out(record, "");
            }
            if self.plan.layout.columns.len() == 1 && last.is_some_and(|entry| entry.line + 1 < record.line) {
                let cause = "an empty line lies above this one, and without times it may or may not be a missing value";
                return Err(Error::new(cause, "remove it, or write NaN in it"));
            }
        }
        if let Some(error) = self.stray.take() {
            return Err(error);
        }
        self.grid.check_width(record, self.plan.layout.columns.len())?;
        self.check_unit(record)?;
        if let Some(columns) = axis.across() {
            for (column, clock) in columns {
                let time = RowTime { stamp: Stamp { day: time.stamp.day, ..clock.stamp }, ..*clock };
                self.push(Entry { line: record.line, time, value: self.value(record, *column)? })?;
            }
            return Ok(());
        }
        if self.plan.has_meters_in_columns() {
            for column in &self.plan.values {
                self.push(Entry { line: record.line, time, value: self.value(record, *column)? })?;
            }
            return Ok(());
        }
        let (mut sum, mut filled) = (0.0, 0);
        for column in &self.plan.values {
            if let Some(value) = self.value(record, *column)? {
                (sum, filled) = (sum + value, filled + 1);
            }
        }
        let needed = self.plan.registers.map_or(self.plan.values.len(), |registers| registers.in_force);
        self.push(Entry { line: record.line, time, value: (filled >= needed).then_some(sum) })
    }

    fn time<'r>(&mut self, record: &'r Record) -> Result<RowTime, &'r str> {
        const MOST_KNOWN_TIMES: usize = 600_000;
        let (axis, last_day) = (&self.plan.axis, self.last.and_then(|entry| entry.time.stamp.day));
        if !matches!(self.plan.meters, Meters::InRows(_)) {
            return axis.read(record, last_day);
        }
        self.time_text.clear();
        for cell in axis.read_columns().map(|column| record.cell(column)) {
            // An empty date stands for the one above it.
            if cell.is_empty() {
                return axis.read(record, last_day);
            }
            self.time_text.extend([cell, "\0"]);
        }
        if let Some(time) = self.known_times.get(&self.time_text) {
            return Ok(*time);
        }
        let time = axis.read(record, last_day)?;
        if self.known_times.len() < MOST_KNOWN_TIMES {
            self.known_times.insert(self.time_text.clone(), time);
        }
        Ok(time)
    }

    fn push(&mut self, entry: Entry) -> Result<(), Error> {
        if self.entries.len() == MOST_PROFILE_ROWS {
            let cause = format!("the table has more than {MOST_PROFILE_ROWS} rows");
            return Err(Error::new(cause, "export a shorter time or a longer step"));
        }
        if entry.value.is_some_and(|value| value.abs() > 1e30) {
            return Err(Error::new(
                "the value is too large to be a measurement",
                "correct it, or list it in `missing`",
            ));
        }
        if self.entries.len() == self.entries.capacity() {
            memory::claim(size_of_val(&self.entries[..]))?;
        }
        self.entries.push(entry);
        self.last = Some(entry);
        Ok(())
    }

    fn leave_out(&mut self, record: &Record, time_cell: &str) -> Result<(), Error> {
        let has_value = self.plan.values.iter().any(|column| number::is_number(record.cell(*column)));
        // Where the rows of data are themselves labelled as totals, the label tells nothing.
        let is_total = record.is_total() && !self.plan.layout.is_labelled_as_data(record);
        if has_value && !is_total {
            let error = time_column::unreadable(time_cell).at(record.line);
            if time_cell.contains(|c: char| c.is_ascii_digit()) {
                return Err(error);
            }
            self.stray.get_or_insert(error);
        }
        self.left_out.get_or_insert((record.line, 0)).1 += 1;
        Ok(())
    }

    fn check_unit(&mut self, record: &Record) -> Result<(), Error> {
        let Some(cell) = self.plan.unit_in(record) else { return Ok(()) };
        let unit = self.unit.get_or_insert_with(|| cell.to_owned());
        if stated::is_same_unit(unit, cell) {
            return Ok(());
        }
        let cause = format!("the unit changes from {} to {}", quoted(unit), quoted(cell));
        Err(Error::new(cause, "keep the rows of one unit with `only: {\"COLUMN\": \"TEXT\"}`"))
    }

    fn value(&self, record: &Record, column: usize) -> Result<Option<f64>, Error> {
        let cell = record.cell(column);
        match self.decimal.parse(cell) {
            Some(value) => Ok((!self.marked_numbers.contains(&value)).then_some(value)),
            None if number::is_missing(cell) || self.marks.iter().any(|mark| mark.trim() == cell) => Ok(None),
            None => self.decimal.read(cell, &self.plan.layout.columns[column].name()).map(Some).map_err(|error| {
                let other_way = if number::is_number(cell) { "set `decimal`" } else { "list it in `missing`" };
                Error { remedy: format!("{}, or {other_way}", error.remedy), ..error }
            }),
        }
    }
}

/// Takes -999 and its like as missing, unless the column has other values far below zero.
pub(super) fn blank_placeholders(entries: &mut [Entry], notes: &mut Remarks) {
    let far_below_zero = |entry: &Entry| entry.value.filter(|value| *value < -100.0);
    let Some(first) = entries.iter().find_map(far_below_zero) else { return };
    if entries.iter().filter_map(far_below_zero).all(|value| PLACEHOLDERS.contains(&value)) {
        notes.note(format!("{first} is taken to mark a missing value; if it is a real one, set `missing: []`"));
        entries.iter_mut().filter(|entry| far_below_zero(entry).is_some()).for_each(|entry| entry.value = None);
    }
}
