//! Small lists with named columns.

use std::path::Path;
use std::sync::Arc;

use gridbit_input::caps::at_most;
use gridbit_input::memory;
use gridbit_input::settings::nearest;

use super::grid::{Grid, Record};
use super::messages::{Error, listed, quoted};
use super::names::{among, key};
use super::number::{self, Decimal, Evidence};
use crate::caps::MOST_LIST_ROWS;

/// What a row and all that is made of it take, besides its text.
const ROW_BYTES: usize = 500;

/// A row of a list. Its columns are numbered as they were asked for, from 0.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// The line, or a sheet's row, counted from 1.
    pub(crate) line: usize,
    cells: Vec<String>,
    columns: Arc<[Column]>,
}

#[derive(Debug)]
struct Column {
    name: String,
    /// None if no number shows it.
    decimal: Option<Decimal>,
}

impl Row {
    /// The cell without padding; empty if there is none.
    pub(crate) fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The finite number in the cell.
    pub(crate) fn number(&self, column: usize) -> Result<f64, Error> {
        let text = self.text(column);
        let (name, decimal) = self.columns.get(column).map_or(("", None), |column| (&column.name, column.decimal));
        let number = if text.is_empty() {
            Err(Error::new(format!("column {} is empty", quoted(name)), "write a number"))
        } else if decimal.is_none() && number::evidence(text) == Evidence::Ambiguous {
            Err(number::ambiguous(text, "write it without a thousands separator, or with one more decimal"))
        } else {
            decimal.unwrap_or(Decimal::Point).read(text, name)
        };
        number.map_err(|error| error.at(self.line))
    }
}

/// The named columns of a CSV file or a workbook, of which the first `required` must be there. Letter case and
/// punctuation in names do not matter; title rows, other columns, a row of units and a last row of totals are
/// ignored. The names of those other columns come second.
pub(crate) fn read_columns(path: &Path, names: &[&str], required: usize) -> Result<(Vec<Row>, Vec<String>), Error> {
    let (grid, (header, places)) = Grid::open(path, None, None, |grid| find_header(grid, names, required))?;
    let (mut reader, mut records) = (grid.records(header.line + 1), Vec::new());
    while let Some(record) = reader.advance()? {
        grid.check_width(record, header.width())?;
        let is_unit = |cell: &str| cell.is_empty() || cell.starts_with(['[', '(']) || among(&key(cell), "kw kwh h");
        if !(records.is_empty() && record.cells().all(is_unit)) {
            at_most(records.len() + 1, MOST_LIST_ROWS, "rows")?;
            records.push(record.copied());
            memory::claim(record.bytes())?;
        }
    }
    let has_blanks = |record: &Record| places[..required].iter().flatten().any(|place| record.cell(*place).is_empty());
    records.pop_if(|last| last.is_total() && (has_blanks(last) || key(last.cell(0)) == "total"));

    let shown = |cell: &str| match number::evidence(cell) {
        Evidence::Shows(decimal) => Some(decimal),
        _ => None,
    };
    let in_table = records.iter().flat_map(Record::cells).find_map(shown);
    let column = |(name, place): (&&str, &Option<usize>)| {
        let cells = || records.iter().filter_map(|record| Some(record.cell((*place)?)));
        let by_separator = grid.separator != b';' && !cells().any(|cell| cell.contains(','));
        let decimal = cells().find_map(shown).or(in_table).or(by_separator.then_some(Decimal::Point));
        Column { name: (*name).to_owned(), decimal }
    };
    let columns: Arc<[Column]> = names.iter().zip(&places).map(column).collect();
    memory::claim(records.iter().map(|record| record.bytes() + ROW_BYTES).sum())?;
    let row = |record: &Record| Row {
        line: record.line,
        cells: places.iter().map(|place| place.map_or("", |place| record.cell(place)).to_owned()).collect(),
        columns: Arc::clone(&columns),
    };
    let others = header.cells().enumerate().filter(|(place, name)| !name.is_empty() && !places.contains(&Some(*place)));
    Ok((records.iter().map(row).collect(), others.map(|(_, name)| quoted(name)).collect()))
}

/// The row that holds the most names, and where each stands in it.
fn find_header(grid: &Grid, names: &[&str], required: usize) -> Result<(Record, Vec<Option<usize>>), Error> {
    let keys: Vec<String> = names.iter().map(|name| key(name)).collect();
    let known = |record: &Record| keys.iter().filter(|wanted| record.cells().any(|cell| key(cell) == **wanted)).count();
    let header = grid.head()?.into_iter().rev().max_by_key(known).unwrap_or_default();
    let found: Vec<String> = header.cells().map(key).collect();
    let mut places = Vec::new();
    for (index, (name, wanted)) in names.iter().zip(&keys).enumerate() {
        let mut matches = (0..found.len()).filter(|place| found[*place] == *wanted);
        let place = matches.next();
        if matches.next().is_some() {
            return Err(Error::new(format!("two columns are named `{name}`"), "rename one").at(header.line));
        }
        // A misspelt optional column must not be ignored in silence.
        let near = nearest(wanted, found.iter().filter(|cell| !keys.contains(cell)).map(String::as_str));
        let remedy = match header.cells().find(|cell| Some(key(cell).as_str()) == near) {
            _ if place.is_some() => None,
            Some(cell) => Some(format!("rename {}, if it holds that in the same unit", quoted(cell))),
            None if index >= required => None,
            None => Some(format!(
                "give the table a header with {}",
                listed(names[..required].iter().map(|name| quoted(name)))
            )),
        };
        if let Some(remedy) = remedy {
            return Err(Error::new(format!("there is no column `{name}`"), remedy).at(header.line));
        }
        places.push(place);
    }
    Ok((header, places))
}
