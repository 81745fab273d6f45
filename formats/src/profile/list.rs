//! A table whose rows are events, not the steps of a series. Its header, times and units are found as a profile's are.

use std::path::Path;

use gridbit_engine::Time;
use gridbit_input::caps::at_most;
use gridbit_input::memory;
use gridbit_input::settings::fits;

use super::layout::{Column, Kind, Layout};
use super::time_column::{self, TimeColumn};
use super::zone::Zone;
use super::{Decimal, Error, Settings, Unit, select};
use crate::caps::MOST_LIST_ROWS;
use crate::table::grid::{Grid, Record};
use crate::table::messages::quoted;
use crate::table::names::{among, key};
use crate::table::number::{self, Evidence};
use crate::table::stamp::{self, Dash, Stamp};

/// What a row and all that is made of it take, besides its text.
const ROW_BYTES: usize = 500;

/// What spreadsheets and databases put before a time that has no date.
const FILLER_DATES: [&str; 3] = ["1899-12-30", "1899-12-31", "1900-01-01"];

/// What the times in a column tell, from most to least.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Times {
    DateAndClock,
    /// Any clock times are midnight.
    Date,
    /// Times of day, or durations.
    Clock,
}

/// A column, and what its name and its first cells show.
#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub(crate) index: usize,
    pub(crate) name: String,
    /// Its lowest heading that is no unit, without letter case and punctuation.
    pub(crate) key: String,
    pub(crate) words: Vec<String>,
    pub(crate) unit: Option<Unit>,
    /// In nanoseconds.
    pub(crate) time_unit: Option<i64>,
    pub(crate) zone: Option<Zone>,
    pub(crate) times: Option<Times>,
    /// Its first cell that is not missing.
    pub(crate) example: String,
    /// How its numbers stand for times, if they can.
    counted: Option<TimeColumn>,
}

impl Field {
    fn new(layout: &Layout, column: &Column, settings: &Settings) -> Self {
        let detect = |settings| TimeColumn::detect(layout, column, settings, true);
        let found = detect(&Settings::default()).or_else(|| detect(settings));
        let is_unit = |heading: &str| heading.starts_with(['[', '(']) || heading.parse::<Unit>().is_ok();
        let heading = column.headings.iter().rfind(|heading| !is_unit(heading)).or(column.headings.last());
        let (key, words) = (heading.map(|heading| key(heading)).unwrap_or_default(), column.words());
        // Names such as `kWhDelivered` and `UTCStart` do not split into words.
        let unit = column.unit().or_else(|| key.starts_with("kwh").then_some(Unit::Kwh));
        let zone = Zone::in_header(column).or_else(|| key.starts_with("utc").then(|| Zone::fixed(0)));
        let example = layout.cells(column.index).next().unwrap_or("").to_owned();
        let times = found.map(|found| match (found.has_date, found.has_clock) {
            (true, true) => Times::DateAndClock,
            (true, false) => Times::Date,
            (false, _) => Times::Clock,
        });
        Self {
            index: column.index,
            name: column.name(),
            key,
            words,
            unit,
            time_unit: time_column::named_unit(column),
            zone,
            times: after_filler_date(&example).map_or(times, |_| Some(Times::Clock)),
            example,
            counted: found.filter(|_| column.kind == Kind::Number),
        }
    }

    pub(crate) fn quoted(&self) -> String {
        quoted(&self.name)
    }

    /// Whether a word of its name is in `list`.
    pub(crate) fn mentions(&self, list: &str) -> bool {
        self.words.iter().any(|word| among(word, list))
    }

    /// Whether its times are numbers that count from a start, and not around a clock's face.
    pub(crate) fn is_elapsed(&self) -> bool {
        self.counted.is_some_and(|column| column.is_elapsed())
    }

    /// Whether it holds clock times with no date, and not durations such as `18h`.
    pub(crate) fn is_time_of_day(&self) -> bool {
        self.times == Some(Times::Clock) && self.example.replace(',', ".").parse::<Time>().is_err()
    }

    /// The time in one of its cells. A spreadsheet may have turned some of a column's dates into serial days.
    pub(crate) fn stamp(&self, cell: &str) -> Option<Stamp> {
        let cell = after_filler_date(cell).filter(|_| self.times == Some(Times::Clock)).unwrap_or(cell);
        let read = self.counted.and_then(|column| column.read(cell)).or_else(|| stamp::parse(cell, Dash::Offset));
        match read {
            Some((stamp, end)) => end.is_none().then_some(stamp),
            None => time_column::serial_date(cell).filter(|_| self.times.is_some_and(|times| times != Times::Clock)),
        }
    }
}

fn after_filler_date(cell: &str) -> Option<&str> {
    FILLER_DATES.iter().find_map(|date| cell.strip_prefix(date)?.strip_prefix([' ', 'T']))
}

pub(crate) struct List {
    layout: Layout,
    pub(crate) fields: Vec<Field>,
    pub(crate) first_line: usize,
}

impl List {
    /// Opens the table whose columns `probe` accepts.
    pub(crate) fn open<T>(
        path: &Path,
        settings: &Settings,
        probe: impl Fn(&Self) -> Result<T, Error>,
    ) -> Result<(Grid, Self, T), Error> {
        let probe = |grid: &Grid| {
            let list = Self::find(grid, settings)?;
            let found = probe(&list)?;
            Ok((list, found))
        };
        let (grid, (list, found)) = Grid::open(path, settings.sheet.as_deref(), settings.separator.as_deref(), probe)?;
        Ok((grid, list, found))
    }

    fn find(grid: &Grid, settings: &Settings) -> Result<Self, Error> {
        let mut layout = Layout::find(grid).map_err(|error| match error.line {
            None => Error { remedy: "give a table with a header, and a row for each visit".into(), ..error },
            Some(_) => error,
        })?;
        let mut first_line = layout.first_line();
        // A first row that lacks a time may have passed for a part of the header.
        let above: Vec<Record> = grid.head()?.into_iter().take_while(|record| record.line < first_line).collect();
        let is_figure = |cell: &str| number::is_number(cell) || stamp::parse_any(cell).is_some();
        let holds_figures = |index: usize| layout.columns.get(index).is_some_and(|column| column.kind >= Kind::Number);
        if let Some(header) = above.iter().rposition(|record| !record.cells().any(is_figure))
            && let Some(damaged) = above.get(header + 1)
            && damaged.cells().enumerate().any(|(index, cell)| is_figure(cell) && holds_figures(index))
            && above[header].cells().filter(|cell| !cell.is_empty()).count() > 2
        {
            first_line = damaged.line;
            for column in &mut layout.columns {
                let heading = above[header].cell(column.index);
                column.headings = (!heading.is_empty()).then(|| heading.to_owned()).into_iter().collect();
            }
        }
        // Where most rows lack a time, those that have it may not have been asked what the column holds.
        for index in 0..layout.columns.len() {
            let is_time = layout.cells(index).next().is_some_and(|cell| stamp::parse_any(cell).is_some());
            if is_time && layout.columns[index].kind == Kind::Missing {
                layout.columns[index].kind = Kind::Time;
            }
        }
        let fields = layout.columns.iter().map(|column| Field::new(&layout, column, settings)).collect();
        Ok(Self { layout, fields, first_line })
    }

    /// The one column that `name` stands for, and whether that is all of its name.
    pub(crate) fn field(&self, name: &str) -> Result<(&Field, bool), Error> {
        let column = select::find(&self.layout, name)
            .map_err(|error| Error { remedy: error.remedy.replace("set `column` to", "write"), ..error })?;
        Ok((&self.fields[column.index], select::is_whole_name(column, name)))
    }

    /// What a title row such as `Unit: Wh` says.
    pub(crate) fn titled_unit(&self) -> Option<Unit> {
        self.layout.titled_units.iter().find_map(|text| Unit::named_in(text))
    }

    /// The rows that `only` keeps, without repeats of the header and rows of dashes.
    pub(crate) fn rows(&self, grid: &Grid, settings: &Settings) -> Result<Vec<Record>, Error> {
        let filter = |(name, text): (&String, &String)| Ok((self.field(name)?.0.index, text.clone()));
        let filters = settings.only.iter().map(filter).collect::<Result<Vec<_>, Error>>()?;
        let (mut reader, mut rows) = (grid.records(self.first_line), Vec::new());
        while let Some(record) = reader.advance()? {
            let is_kept = filters.iter().all(|(column, text)| fits(text, record.cell(*column)));
            let is_rule = record.cells().all(|cell| cell.chars().all(|c| "-–—=".contains(c)));
            if is_kept && !is_rule && !self.fields.iter().all(|field| record.cell(field.index) == field.name) {
                grid.check_width(record, self.fields.len())?;
                at_most(rows.len() + 1, MOST_LIST_ROWS, "rows")?;
                memory::claim(record.bytes() + ROW_BYTES)?;
                rows.push(record.copied());
            }
        }
        if rows.is_empty() {
            return Err(Error::new("no row has the text that `only` asks for", "correct `only`"));
        }
        Ok(rows)
    }
}

/// The decimal mark that a column's numbers show, or else the other columns.
pub(crate) fn decimal_mark(grid: &Grid, rows: &[Record], field: &Field) -> Result<Decimal, Error> {
    let shown = |cell: &str| match number::evidence(cell) {
        Evidence::Shows(decimal) => Some(decimal),
        _ => None,
    };
    let cells = || rows.iter().map(|row| (row.line, without_unit(row.cell(field.index)).0));
    if let Some(decimal) = cells().find_map(|(_, cell)| shown(cell)) {
        return Ok(decimal);
    }
    let Some((line, doubtful)) = cells().find(|(_, cell)| number::evidence(cell) == Evidence::Ambiguous) else {
        return Ok(Decimal::Point);
    };
    let by_separator = grid.separator != b';' && !cells().any(|(_, cell)| cell.contains(','));
    let elsewhere = rows.iter().flat_map(Record::cells).find_map(shown).or(by_separator.then_some(Decimal::Point));
    elsewhere.ok_or_else(|| number::ambiguous(doubtful, "set `decimal` to Point or Comma").at(line))
}

/// The two parts of a cell such as `12.5 kWh`, or else all of it.
pub(crate) fn without_unit(cell: &str) -> (&str, Option<Unit>) {
    let figure = cell.trim_end_matches(char::is_alphabetic);
    let unit = Some(&cell[figure.len()..]).filter(|rest| !rest.is_empty() && !figure.is_empty());
    unit.and_then(|unit| unit.parse().ok()).map_or((cell, None), |unit| (figure.trim_end(), Some(unit)))
}
