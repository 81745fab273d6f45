//! The rows of a CSV file or a sheet, read one at a time, each with its line.

use std::io::{Read, Take};
use std::path::Path;

use super::messages::{Error, listed, quoted};
use super::names::{among, words};
use super::{parquet, separator, workbook};
use crate::caps::{MOST_COLUMNS, MOST_ROW_BYTES, MOST_TABLE_BYTES};
use crate::text;

/// The rows that show how a table is laid out, unless they are very long.
const HEAD_ROWS: usize = 600;
const HEAD_BYTES: u64 = 10_000_000;
/// A row of more lines than this comes from a stray quotation mark.
const MOST_LINES_IN_A_ROW: usize = 20;

/// Separated text whose lines end in `\n`. A sheet is kept in the same form, a line for each row.
pub(crate) struct Grid {
    pub(super) text: String,
    pub(crate) separator: u8,
    pub(crate) encoding: &'static str,
    pub(crate) sheet: Option<String>,
}

/// A row that is not blank.
#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    pub(crate) line: usize,
    cells: csv::StringRecord,
}

impl Record {
    /// A clone would have as much room as the longest row before it has needed.
    pub(crate) fn copied(&self) -> Self {
        let mut cells = csv::StringRecord::with_capacity(self.cells.as_slice().len(), self.width());
        cells.extend(&self.cells);
        Self { line: self.line, cells }
    }

    pub(crate) fn width(&self) -> usize {
        self.cells.len()
    }

    /// About what it takes in memory.
    pub(crate) fn bytes(&self) -> usize {
        200 + 2 * (self.cells.as_slice().len() + 8 * self.width())
    }

    /// Without padding and without the marks that keep text as text in a spreadsheet; empty past the row's end.
    pub(crate) fn cell(&self, column: usize) -> &str {
        let cell = self.cells.get(column).unwrap_or("");
        let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
        let within = |open: &str, close: char| cell.strip_prefix(open)?.strip_suffix(close);
        match cell.as_bytes().first() {
            Some(b'"') => within("\"", '"').unwrap_or(cell).trim(),
            Some(b'=') => within("=\"", '"').unwrap_or(cell).trim(),
            Some(b'\'') => within("'", '\'').unwrap_or(&cell[1..]).trim(),
            _ => cell,
        }
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// Whether a cell says that the row sums up others.
    pub(crate) fn is_total(&self) -> bool {
        const LABELS: &str = "total totals totale totaal grand subtotal sum summe gesamt gesamtsumme \
                              average mean mittelwert min max minimum maximum";
        self.cells().any(|cell| words(cell).first().is_some_and(|word| among(word, LABELS)))
    }
}

impl Grid {
    /// Opens a table and hands it to `probe`. Of several sheets, the one that `probe` accepts is taken.
    pub(crate) fn open<T>(
        path: &Path,
        sheet: Option<&str>,
        separator: Option<&str>,
        probe: impl Fn(&Self) -> Result<T, Error>,
    ) -> Result<(Self, T), Error> {
        let bytes = text::read_bytes(path, MOST_TABLE_BYTES).map_err(|error| text::unreadable(path, &error))?;
        let is_parquet = bytes.starts_with(b"PAR1") && bytes.contains(&0);
        let mut grids = match (bytes.starts_with(b"PK\x03\x04"), sheet, separator) {
            (false, None, None) if is_parquet => vec![parquet::table(bytes)?],
            (false, ..) if is_parquet => {
                return Err(Error::new(
                    "a Parquet file has no sheets or separator",
                    "leave `sheet` and `separator` out",
                ));
            }
            (true, _, None) => workbook::sheets(&bytes, sheet)?,
            (true, _, Some(_)) => return Err(Error::new("a workbook has no separator", "leave `separator` out")),
            (false, None, _) => vec![Self::from_text(bytes, separator)?],
            (false, Some(_), _) => return Err(Error::new("a text file has no sheets", "leave `sheet` out")),
        };
        // If no sheet will do, the fault in the largest is the one to tell.
        grids.sort_by_key(|grid| std::cmp::Reverse(grid.text.len()));
        let (mut accepted, mut fault) = (Vec::new(), None);
        for grid in grids {
            match probe(&grid) {
                Ok(found) => accepted.push((grid, found)),
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        if accepted.len() > 1 {
            let names = listed(accepted.iter().map(|(grid, _)| quoted(grid.sheet.as_deref().unwrap_or(""))));
            return Err(Error::new(format!("several sheets hold such a table: {names}"), "name one with `sheet`"));
        }
        accepted.pop().ok_or_else(|| fault.unwrap_or_else(empty))
    }

    fn from_text(bytes: Vec<u8>, separator: Option<&str>) -> Result<Self, Error> {
        let not_a_table = |what: &str| Err(Error::new(format!("the file is {what}"), "save the table as CSV or xlsx"));
        if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return not_a_table("an old (xls) or password-protected workbook");
        }
        let (mut text, encoding) = text::decode(bytes)?;
        text.truncate(text.trim_end_matches(['\0', '\u{1a}']).len());
        if text.contains('\0') {
            return not_a_table("compressed or binary, not text");
        }
        if ["<?xml", "<!", "<html", "<table", "{", "[{"].iter().any(|start| text.trim_start().starts_with(start)) {
            return not_a_table("XML, HTML or JSON");
        }
        if text.contains('\r') {
            text.retain(|c| c != '\r');
        }
        let separator = separator::settle(&mut text, separator)?;
        Ok(Self { text, separator, encoding, sheet: None })
    }

    /// The same file as other text, whose cells commas separate.
    pub(crate) fn rewritten(&self, text: String) -> Self {
        Self { text, separator: b',', encoding: self.encoding, sheet: self.sheet.clone() }
    }

    /// The rows from `first_line` on.
    pub(crate) fn records(&self, first_line: usize) -> Records<'_> {
        Records::new(&self.text, self.separator, first_line)
    }

    /// The first rows, as many as it takes to see how the table is laid out.
    pub(crate) fn head(&self) -> Result<Vec<Record>, Error> {
        let (mut records, mut head) = (self.records(1), Vec::new());
        while head.len() < HEAD_ROWS
            && records.reader.position().byte() < HEAD_BYTES
            && let Some(record) = records.advance()?
        {
            head.push(record.copied());
        }
        if head.is_empty() { Err(empty()) } else { Ok(head) }
    }

    /// Refuses a number beyond the header's last column, since the cells before it may have shifted.
    pub(crate) fn check_width(&self, record: &Record, width: usize) -> Result<(), Error> {
        let starts_with_digit = |column| record.cell(column).starts_with(|c: char| c.is_ascii_digit());
        if self.sheet.is_some() || !(width..record.width()).any(starts_with_digit) {
            return Ok(());
        }
        let cause = format!("the row has {} cells, but the table has {width} columns", record.width());
        Err(Error::new(cause, "name every column, and put quotes around a number that holds a comma").at(record.line))
    }
}

fn empty() -> Error {
    Error::new("the file is empty", "export it again")
}

/// Reads rows into one buffer, so that a long file costs no allocation for each.
pub(crate) struct Records<'a> {
    text: &'a [u8],
    reader: csv::Reader<Take<&'a [u8]>>,
    record: Record,
    first_line: usize,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, separator: u8, first_line: usize) -> Self {
        let text = text.as_bytes();
        let mut builder = csv::ReaderBuilder::new();
        let reader = builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.take(0));
        Self { text, reader, record: Record::default(), first_line }
    }

    pub(crate) fn advance(&mut self) -> Result<Option<&Record>, Error> {
        loop {
            let from = self.reader.position().clone();
            self.reader.get_mut().set_limit(MOST_ROW_BYTES);
            let found = self.reader.read_record(&mut self.record.cells);
            let raw = &self.text[from.byte() as usize..self.reader.position().byte() as usize];
            let line = from.line() as usize + raw.iter().take_while(|byte| **byte == b'\n').count();
            let lines = (self.reader.position().line() as usize).saturating_sub(line);
            let unpaired = || raw.iter().filter(|byte| **byte == b'"').count() % 2 == 1;
            if lines > MOST_LINES_IN_A_ROW || (lines > usize::from(raw.ends_with(b"\n")) && unpaired()) {
                return Err(Error::new("a quotation mark is never closed", "close or remove it").at(line));
            }
            if self.record.width() > MOST_COLUMNS || self.reader.get_ref().limit() == 0 {
                let cause = format!("the row has more than {MOST_COLUMNS} cells or {} MB", MOST_ROW_BYTES / 1_000_000);
                return Err(Error::new(cause, "write one row for each time").at(line));
            }
            if !found.map_err(|error| Error::new(error.to_string(), "save the table as CSV again"))? {
                return Ok(None);
            }
            self.record.line = line;
            if line >= self.first_line && self.record.cells().any(|cell| !cell.is_empty() && !cell.starts_with("```")) {
                return Ok(Some(&self.record));
            }
        }
    }
}
