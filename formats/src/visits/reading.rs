//! How a list of visits was read.

use std::fmt;

use gridbit_input::figure;
use serde::Serialize;

use crate::profile::{DateOrder, Unit};
use crate::table::messages::{listed, quoted};

/// What was found in a list of visits, and what was assumed.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// How many lie in the window.
    pub visits: usize,
    /// What they need together.
    pub energy_kwh: f64,
    /// The rows of the whole list that are no visit.
    pub left_out: usize,
    /// How many chargers the visits name.
    pub named_chargers: usize,
    /// The most cars that are plugged in at one time.
    pub most_at_once: usize,
    /// On the list's clock.
    pub first_arrival: String,
    /// On the list's clock.
    pub last_departure: String,
    /// The columns that each role was read from.
    pub columns: std::collections::BTreeMap<&'static str, Vec<String>>,
    /// That of the file's energies.
    pub unit: Unit,
    /// The zone of the list's clock, if one is named.
    pub time_zone: Option<String>,
    /// None where the dates leave no doubt.
    pub date_order: Option<DateOrder>,
    /// The text's encoding, or `xlsx`.
    pub encoding: String,
    /// The mark between cells.
    pub separator: Option<String>,
    /// A workbook's sheet.
    pub sheet: Option<String>,
    /// The first line of data.
    pub first_line: usize,
    /// What was assumed or left out.
    pub notes: Vec<String>,
    /// Those of the notes that could hide an overload.
    pub warnings: Vec<String>,
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "file       {}", self.encoding)?;
        for (label, text) in [("sheet", &self.sheet), ("separator", &self.separator)] {
            text.iter().try_for_each(|text| write!(f, ", {label} {}", quoted(text)))?;
        }
        writeln!(f, ", data from line {}", self.first_line)?;
        for (role, names) in &self.columns {
            let unit = if *role == "energy" { format!(", in {}", self.unit) } else { String::new() };
            writeln!(f, "{role:11}{}{unit}", listed(names.iter().map(|name| quoted(name))))?;
        }
        write!(f, "span       {} to {}", self.first_arrival, self.last_departure)?;
        for detail in self.date_order.map(DateOrder::name).into_iter().chain(self.time_zone.as_deref()) {
            write!(f, ", {detail}")?;
        }
        writeln!(f, "\nvisits     {}, which need {} kWh", self.visits, figure(self.energy_kwh))?;
        writeln!(f, "chargers   {} named, and at most {} in use at once", self.named_chargers, self.most_at_once)?;
        write!(f, "left out   {}", self.left_out)?;
        self.notes.iter().try_for_each(|note| {
            write!(f, "\n{:11}{note}", if self.warnings.contains(note) { "warning" } else { "note" })
        })
    }
}
