//! Chooses the rows from which the times of a table of several series are recognised.

use super::Error;
use super::layout::Layout;
use crate::table::grid::{Grid, Record};

const WANTED_ROWS: usize = 600;
const MOST_BYTES: usize = 50_000_000;
/// The first series may be too short to show how times are written.
const MOST_SERIES: usize = 8;

/// Makes the sample the rows of one series, which `labels` tell apart from the others, after the table's first row.
/// The head of the table may hold only one time, or none of the rows that are kept.
pub(super) fn of_one_series(
    layout: &mut Layout,
    grid: &Grid,
    labels: &[usize],
    keeps: impl Fn(&Record) -> bool,
) -> Result<(), Error> {
    let mut records = grid.records(layout.first_line());
    let (mut series, mut bytes) = (Vec::<Vec<Record>>::new(), 0);
    while let Some(record) = records.advance()? {
        if !keeps(record) {
            continue;
        }
        let is_own = |rows: &Vec<Record>| labels.iter().all(|column| rows[0].cell(*column) == record.cell(*column));
        match series.iter().position(is_own) {
            Some(index) => series[index].push(record.copied()),
            None if series.len() < MOST_SERIES => series.push(vec![record.copied()]),
            None => continue,
        }
        bytes += record.bytes();
        if bytes > MOST_BYTES || series.iter().any(|rows| rows.len() == WANTED_ROWS) {
            break;
        }
    }
    if let Some(rows) = series.into_iter().rev().max_by_key(Vec::len) {
        let first_line = layout.first_line();
        layout.sample.truncate(1);
        layout.sample.extend(rows.into_iter().filter(|record| record.line != first_line));
    }
    Ok(())
}
