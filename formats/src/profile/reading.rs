//! An account of how a file was read.

use std::fmt;

use gridbit_engine::Time;
use serde::Serialize;

use super::{DateOrder, Decimal, Gaps, Unit};
use crate::table::messages::{listed, quoted};

/// How a file was read. Figures cover the whole file, in its own unit, before `start` and `scale`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// Rows with a value.
    pub samples: usize,
    /// The usual time from row to row.
    pub step_s: f64,
    /// The highest value.
    pub peak: f64,
    /// The mean of the rows with a value.
    pub mean: f64,
    /// The lowest value.
    pub minimum: f64,
    /// The unit that the file or the settings name.
    pub unit: Option<Unit>,
    /// The name of the column, or of each that is summed.
    pub columns: Vec<String>,
    /// The names of the columns that give the time.
    pub time_columns: Vec<String>,
    /// The time of the first row.
    pub first_time: String,
    /// The time of the last value.
    pub last_time: String,
    /// The first time with the highest value.
    pub peak_time: String,
    /// The zone of these times, if one is known.
    pub time_zone: Option<String>,
    /// The order of day and month, where the dates leave it open.
    pub date_order: Option<DateOrder>,
    /// The text's encoding, or `xlsx`.
    pub encoding: String,
    /// The mark between cells; none for a sheet or a single column.
    pub separator: Option<String>,
    /// The decimal mark.
    pub decimal: Decimal,
    /// The workbook's sheet.
    pub sheet: Option<String>,
    /// The line of the first row of data.
    pub first_line: usize,
    /// What was bridged.
    pub gaps: Gaps,
    /// What was assumed, filled or left out.
    pub notes: Vec<String>,
    /// Those of the notes that could hide an overload, whichever part of the file a run takes.
    pub warnings: Vec<String>,
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |names: &[String]| listed(names.iter().map(|name| quoted(name)));
        let unit = self.unit.map(|unit| format!(" {unit}")).unwrap_or_default();
        let amount = |value: f64| format!("{}{unit}", rounded(value));

        write!(f, "file     {}", self.encoding)?;
        if let Some(sheet) = &self.sheet {
            write!(f, ", sheet {}", quoted(sheet))?;
        }
        if let Some(separator) = &self.separator {
            write!(f, ", separator `{separator}`")?;
        }
        writeln!(f, ", decimal {}, data from line {}", self.decimal.name(), self.first_line)?;
        write!(f, "column   {}", names(&self.columns))?;
        match self.unit {
            Some(unit) if unit.is_energy() => writeln!(f, ", in {unit} per step")?,
            Some(unit) => writeln!(f, ", in {unit}")?,
            None => writeln!(f, ", with no unit named")?,
        }
        write!(
            f,
            "time     {}",
            if self.time_columns.is_empty() { "one step a row".into() } else { names(&self.time_columns) }
        )?;
        for detail in self.date_order.map(DateOrder::name).into_iter().chain(self.time_zone.as_deref()) {
            write!(f, ", {detail}")?;
        }
        writeln!(f, "\nspan     {} to {}", self.first_time, self.last_time)?;
        writeln!(f, "samples  {}, step {}", self.samples, Time::from_secs_f64(self.step_s))?;
        writeln!(f, "peak     {} at {}", amount(self.peak), self.peak_time)?;
        write!(f, "mean     {}\nminimum  {}", amount(self.mean), amount(self.minimum))?;
        self.notes.iter().try_for_each(|note| {
            write!(f, "\n{:9}{note}", if self.warnings.contains(note) { "warning" } else { "note" })
        })
    }
}

/// To seven significant digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.6e}").parse().unwrap_or(value)
}
