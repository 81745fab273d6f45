//! Where the titles end and the data begin, and what each column is called and holds.

use gridbit_engine::Time;

use super::nem12::Origin;
use super::{Error, Unit, stated};
use crate::table::grid::{Grid, Record};
use crate::table::messages::quoted;
use crate::table::names::{among, key, words};
use crate::table::{number, stamp};

const MOST_HEADER_ROWS: usize = 3;
/// Columns whose numbers name a meter.
const IDENTIFIERS: &str = "nmi mprn mpan esiid ean eancode prm identifiantprm meterserialnumber serialnumber accountnumber mittauspisteentunnus";
/// Parts of words that name a column of times.
const TIME_STEMS: [&str; 8] = ["time", "date", "datum", "zeit", "stamp", "start", "fecha", "tijd"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Missing,
    Text,
    Number,
    Time,
}

impl Kind {
    fn of(cell: &str) -> Self {
        if number::is_number(cell) {
            Self::Number
        } else if stamp::parse_any(cell).is_some() || cell.parse::<Time>().is_ok() {
            Self::Time
        } else if number::is_missing(cell) {
            Self::Missing
        } else {
            Self::Text
        }
    }
}

#[derive(Debug)]
pub(super) struct Column {
    pub(super) index: usize,
    /// Its cells in the header rows, from the top, without the empty ones.
    pub(super) headings: Vec<String>,
    /// What most of its cells that are not missing hold.
    pub(super) kind: Kind,
}

impl Column {
    pub(super) fn name(&self) -> String {
        if self.headings.is_empty() { (self.index + 1).to_string() } else { self.headings.join(" / ") }
    }

    pub(super) fn quoted(&self) -> String {
        quoted(&self.name())
    }

    pub(super) fn words(&self) -> Vec<String> {
        words(&self.headings.join(" "))
    }

    /// Whether a word of its name is in `list`.
    pub(super) fn mentions(&self, list: &str) -> bool {
        self.words().iter().any(|word| among(word, list))
    }

    /// Whether a whole heading is in `list`.
    pub(super) fn is_called(&self, list: &str) -> bool {
        self.headings.iter().any(|heading| among(&key(heading), list))
    }

    /// The unit in the lowest heading that names one. A figure such as `3500 kWh` in a title row names none.
    pub(super) fn unit(&self) -> Option<Unit> {
        let is_figure = |heading: &str| {
            heading
                .split_once(' ')
                .is_some_and(|(first, rest)| number::is_number(first) && rest.parse::<Unit>().is_ok())
        };
        self.headings.iter().rev().filter(|heading| !is_figure(heading)).find_map(|heading| Unit::named_in(heading))
    }
}

pub(super) struct Layout {
    pub(super) columns: Vec<Column>,
    /// The first rows of data; at least one.
    pub(super) sample: Vec<Record>,
    /// What title rows such as `Unit: kWh` say.
    pub(super) titled_units: Vec<String>,
    /// Whether a title row says that times are the ends of intervals.
    pub(super) titles_say_ends: bool,
    /// The first line above the header that has a time and a number where the data have them.
    pub(super) data_above: Option<usize>,
    /// Where the rows come from, if the table was rewritten from NEM12.
    pub(super) origin: Option<Origin>,
}

impl Layout {
    pub(super) fn find(grid: &Grid) -> Result<Self, Error> {
        let mut head = grid.head()?;
        let kinds: Vec<Vec<Kind>> = head.iter().map(|record| record.cells().map(Kind::of).collect()).collect();
        let (first, mut column_kinds) = first_data_row(&head, &kinds).ok_or_else(|| {
            Error::new("the file has no rows of data", "give a table with a row for each time, and a column of numbers")
        })?;
        let sample = head.split_off(first);
        let header = header_rows(&head, &column_kinds);
        let shift = usize::from(lacks_first_name(header, &sample, &column_kinds));
        let data_above = data_among(&head[..head.len() - header.len()], &column_kinds);
        // Text that is wider than its header is refused row by row, but a sheet's cells cannot have shifted.
        if let Some(width) = header.iter().map(|record| record.width() + shift).max() {
            column_kinds
                .resize(if grid.sheet.is_some() { width.max(column_kinds.len()) } else { width }, Kind::Missing);
        }
        let mut columns: Vec<Column> = column_kinds
            .into_iter()
            .enumerate()
            .map(|(index, kind)| Column { index, headings: Vec::new(), kind })
            .collect();
        for (row, record) in header.iter().enumerate() {
            let names_groups =
                row + 1 < header.len() && !is_units_row(record) && record.cells().skip(2).any(|cell| !cell.is_empty());
            let mut group = "";
            for (place, column) in columns.iter_mut().skip(shift).enumerate() {
                // The name of a group stands once, above the first of its columns.
                if !record.cell(place).is_empty() || !names_groups {
                    group = record.cell(place);
                }
                if !group.is_empty() {
                    column.headings.push(group.split(char::is_control).collect::<Vec<_>>().join(" "));
                }
                if column.kind == Kind::Time {
                    group = "";
                }
            }
        }
        for column in columns.iter_mut().filter(|column| column.kind == Kind::Number) {
            if column.index < shift || column.is_called(IDENTIFIERS) {
                column.kind = Kind::Text;
            }
        }
        let (titled_units, titles_say_ends) = (stated::titled_units(&head), stated::titles_say_ends(&head));
        Ok(Self { columns, sample, titled_units, titles_say_ends, data_above, origin: None })
    }

    /// Whether a row has the first row's labels, and nothing but a time or nothing in place of its times.
    pub(super) fn is_labelled_as_data(&self, record: &Record) -> bool {
        let first = &self.sample[0];
        let is_alike = |column: &Column| match (column.kind, record.cell(column.index)) {
            (Kind::Text, cell) => cell == first.cell(column.index),
            (Kind::Time, cell) => !cell.starts_with(char::is_alphabetic),
            _ => true,
        };
        first.is_total()
            && self.columns.iter().any(|column| column.kind == Kind::Time)
            && self.columns.iter().all(is_alike)
    }

    pub(super) fn first_line(&self) -> usize {
        self.sample[0].line
    }

    /// The first cells of a column, without the missing ones.
    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.sample.iter().map(move |record| record.cell(column)).filter(|cell| !number::is_missing(cell))
    }

    /// Whether a column goes up by one from row to row.
    pub(super) fn counts_rows(&self, column: &Column) -> bool {
        column.kind == Kind::Number && self.numbers(column.index).windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    }

    /// The numbers among the first cells of a column.
    pub(super) fn numbers(&self, column: usize) -> Vec<f64> {
        self.cells(column).filter_map(number::either_mark).collect()
    }
}

/// Rows of data are those with the commonest pattern of times. Returns the first, and what the columns hold.
fn first_data_row(head: &[Record], kinds: &[Vec<Kind>]) -> Option<(usize, Vec<Kind>)> {
    let pattern = |row: &Vec<Kind>| {
        let times: Vec<usize> = (0..row.len()).filter(|column| row[*column] == Kind::Time).collect();
        (!times.is_empty() || row.contains(&Kind::Number)).then_some(times)
    };
    let patterns: Vec<_> = kinds.iter().map(pattern).collect();
    // In a short file the titles may outnumber the data, but seldom hold both a time and a number.
    let weight =
        |row: usize| if kinds[row].contains(&Kind::Number) && kinds[row].contains(&Kind::Time) { 8 } else { 1 };
    let rows_like = |like: usize| (0..head.len()).filter(|row| patterns[*row] == patterns[like]).collect::<Vec<_>>();
    let commonest = (0..head.len())
        .filter(|row| patterns[*row].is_some())
        .max_by_key(|row| rows_like(*row).into_iter().map(weight).sum::<usize>())?;
    let rows = rows_like(commonest);

    let kind = |row: usize, column: usize| kinds[row].get(column).copied().unwrap_or(Kind::Missing);
    let later = &rows[rows.len() / 4..];
    let width = later.iter().map(|row| kinds[*row].len()).max()?;
    let prevailing = |column: usize| {
        let count = |wanted: &Kind| later.iter().filter(|row| kind(**row, column) == *wanted).count();
        [Kind::Text, Kind::Number, Kind::Time].into_iter().filter(|kind| count(kind) > 0).max_by_key(count)
    };
    let columns: Vec<Kind> = (0..width).map(|column| prevailing(column).unwrap_or(Kind::Missing)).collect();

    let typed = || (0..width).filter(|column| columns[*column] >= Kind::Number);
    let is_clean = |row: usize| typed().all(|column| kind(row, column) != Kind::Text);
    let leading = columns.iter().position(|kind| *kind == Kind::Time).or_else(|| typed().next())?;
    // A damaged first row must not pass for a header: it is data if it starts like data.
    let is_data = |row: usize| {
        let has_number = typed().any(|column| kind(row, column) == Kind::Number);
        let below_header = row > 0 && head[row - 1].width() >= width;
        match kind(row, leading) {
            Kind::Time | Kind::Number => true,
            Kind::Text => {
                let first_digit = head[row].cell(leading).find(|c: char| c.is_ascii_digit());
                let below_unit = width == 1 && row > 0 && Unit::named_in(head[row - 1].cell(0)).is_some();
                (has_number || below_unit) && first_digit.is_some_and(|place| place == 0 || below_header)
            }
            Kind::Missing => is_clean(row) && below_header && !head[row].cells().any(|cell| cell.contains(':')),
        }
    };
    let starts_a_run =
        |row: &&usize| is_clean(**row) && (weight(**row) > 1 || **row + 1 == head.len() || is_data(**row + 1));
    let mut first = *rows.iter().find(starts_a_run).or(rows.first())?;
    while first > 0 && is_data(first - 1) {
        first -= 1;
    }
    Some((first, columns))
}

/// The rows just above the data that name columns rather than the whole table.
fn header_rows<'a>(above: &'a [Record], columns: &[Kind]) -> &'a [Record] {
    let is_rule = |record: &Record| record.cells().all(|cell| cell.chars().all(|c| "-=:".contains(c)));
    let above = &above[..above.len() - above.iter().rev().take_while(|record| is_rule(record)).count()];
    let names_columns = |record: &Record| columns.len() == 1 || record.cells().skip(1).any(|cell| !cell.is_empty());
    let Some(mut top) = above.len().checked_sub(1) else { return &[] };
    if !names_columns(&above[top]) {
        return &[];
    }
    while top > 0 && above.len() - top < MOST_HEADER_ROWS {
        let (record, below) = (&above[top - 1], &above[top]);
        // Details of the export come as a label and its value.
        let has_figure = record.cells().any(|cell| Kind::of(cell) >= Kind::Number);
        let is_narrower = record.width() < below.width() && !record.cell(0).is_empty() && !below.cell(0).is_empty();
        let is_pair = record.cells().skip(2).all(str::is_empty);
        let is_detail = record.cell(0).ends_with(':') || (is_pair && (has_figure || is_narrower));
        // Or they come as a table of their own, which is wider than this one.
        let data_width = columns.iter().rposition(|kind| *kind != Kind::Missing).map_or(0, |last| last + 1);
        let is_wider = filled_width(record) > filled_width(below).max(data_width) + 1;
        let belongs = (columns.len() > 1 && !is_wider) || is_units_row(below);
        if record.line + 1 != below.line || !names_columns(record) || is_detail || !belongs {
            break;
        }
        top -= 1;
    }
    &above[top..]
}

/// Whether the row holds units, not names: `,kW` or `[h],[MW]`.
fn is_units_row(record: &Record) -> bool {
    let is_unit = |cell: &str| cell.starts_with(['[', '(']) || cell.parse::<Unit>().is_ok();
    record.cells().any(is_unit)
}

fn filled_width(record: &Record) -> usize {
    (0..record.width()).rfind(|column| !record.cell(*column).is_empty()).map_or(0, |last| last + 1)
}

/// Whether each row starts with a name that the header lacks, as R writes it. A decimal comma also makes a row one
/// cell wider, so the header must name the times one place to their left, or a unit above them.
fn lacks_first_name(header: &[Record], sample: &[Record], columns: &[Kind]) -> bool {
    let [header] = header else { return false };
    let names_time = |place: usize| TIME_STEMS.iter().any(|stem| key(header.cell(place)).contains(stem));
    let is_time = |kind: &Kind| *kind == Kind::Time;
    let times = columns.iter().position(is_time).zip(columns.iter().rposition(is_time));
    sample.iter().all(|record| record.width() == header.width() + 1)
        && columns.last() != Some(&Kind::Missing)
        && times.is_some_and(|(first, last)| {
            !names_time(last)
                && match first {
                    0 => Unit::named_in(header.cell(0)).is_some(),
                    _ => names_time(first - 1),
                }
        })
}

fn data_among(titles: &[Record], columns: &[Kind]) -> Option<usize> {
    let time = columns.iter().position(|kind| *kind == Kind::Time)?;
    let has_number = |record: &Record| {
        (0..columns.len()).any(|column| columns[column] == Kind::Number && number::is_number(record.cell(column)))
    };
    titles
        .iter()
        .find(|record| Kind::of(record.cell(time)) == Kind::Time && has_number(record))
        .map(|record| record.line)
}
