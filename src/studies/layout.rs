//! Tables for the terminal.

use std::fmt::{self, Formatter};

use crate::output::verdict::on_one_line;

/// Writes `rows` in aligned columns, the first `text_columns` to the left and the rest to the right.
pub(super) fn write_table(f: &mut Formatter<'_>, rows: &[Vec<String>], text_columns: usize) -> fmt::Result {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    for row in rows {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            let gap = " ".repeat(width - cell.chars().count());
            if column < text_columns { on_one_line(cell) + &gap } else { gap + &on_one_line(cell) }
        });
        writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}

/// A measure that a run may lack.
pub(super) fn or_dash<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map_or_else(|| "-".to_owned(), show)
}

/// Writes each note on a line of its own, after a blank one.
pub(super) fn write_notes(f: &mut Formatter<'_>, notes: &[String]) -> fmt::Result {
    if !notes.is_empty() {
        writeln!(f)?;
    }
    notes.iter().try_for_each(|note| writeln!(f, "Note: {}", on_one_line(note)))
}
