//! Columns that take turns, as a meter's day and night registers do: the one that is not in force is blank.

use super::Error;
use super::layout::Layout;
use crate::table::Remarks;
use crate::table::grid::{Grid, Record};
use crate::table::number::is_number;

/// Summed columns that are seldom or never all filled.
#[derive(Clone, Copy, Debug)]
pub(super) struct Registers {
    /// How many have a value in a row that lacks nothing.
    pub(super) in_force: usize,
    /// Whether they could as well be meters that each lack a part of the time.
    is_doubtful: bool,
}

impl Registers {
    pub(super) fn find(grid: &Grid, layout: &Layout, columns: &[usize]) -> Result<Option<Self>, Error> {
        let filled = |record: &Record| columns.iter().filter(|column| is_number(record.cell(**column))).count();
        // Both registers count in an interval in which the tariff changes.
        let are_few = |full: usize, rows: usize| 10 * full <= rows;
        let full = layout.sample.iter().filter(|record| filled(record) == columns.len()).count();
        if columns.len() < 2 || !are_few(full, layout.sample.len()) {
            return Ok(None);
        }
        let (mut rows_with, mut values_in) = (vec![0; columns.len() + 1], vec![0; columns.len()]);
        let (mut records, mut turns, mut last) = (grid.records(layout.first_line()), 0, None);
        while let Some(record) = records.advance()? {
            let (mut count, mut leading) = (0, None);
            for place in (0..columns.len()).filter(|place| is_number(record.cell(columns[*place]))) {
                values_in[place] += 1;
                count += 1;
                leading = leading.or(Some(place));
            }
            rows_with[count] += 1;
            turns += usize::from(
                leading.is_some() && std::mem::replace(&mut last, leading).is_some_and(|last| Some(last) != leading),
            );
        }
        let (rows, full) = (rows_with[1..].iter().sum(), rows_with[columns.len()]);
        let in_force = (1..columns.len()).max_by_key(|count| rows_with[*count]).unwrap_or(1);
        let is_doubtful = in_force > 1 || turns < 2 || values_in.contains(&0);
        // A column that has values only beside all the others does not take turns with them.
        let take_turns =
            are_few(full, rows) && (full == 0 || (turns >= 2 && values_in.iter().all(|count| *count > full)));
        Ok(take_turns.then_some(Self { in_force, is_doubtful }))
    }

    pub(super) fn remark(self, notes: &mut Remarks) {
        let text = "the summed columns are read as registers that take turns, so a blank one counts as zero";
        match self.is_doubtful {
            true => notes.warn(format!("{text}; if they are meters with values missing, the sum is too low")),
            false => notes.note(text.into()),
        }
    }
}
