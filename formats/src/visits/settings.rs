//! What a scenario says about a list of visits.

use std::collections::BTreeMap;

use gridbit_engine::Time;
use serde::Deserialize;

use crate::profile::{self, DateOrder, Decimal, Unit};

/// How to read a list of visits. Whatever is left out is taken from the file.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename = "File")]
#[non_exhaustive]
pub struct Settings {
    /// The CSV or xlsx file.
    pub path: String,
    /// Where the run starts: a clock time, or a date and time.
    pub start: Option<String>,
    /// The zone of the list's clock, such as `Europe/Berlin`.
    pub time_zone: Option<String>,
    /// The columns that are not to be recognised by their names.
    #[serde(default)]
    pub columns: Columns,
    /// Keeps only the rows that have this text in this column; `*` stands for any text.
    #[serde(default)]
    pub only: BTreeMap<String, String>,
    /// The unit of the energy.
    pub unit: Option<Unit>,
    /// What a 1 stands for in a column of durations or elapsed times.
    pub time_unit: Option<Time>,
    /// Whether the day or the month comes first.
    pub date_order: Option<DateOrder>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The mark between cells, or `tab` or `space`.
    pub separator: Option<String>,
    /// The name or number of a workbook's sheet.
    pub sheet: Option<String>,
    /// More marks of a missing value.
    #[serde(default)]
    pub missing: Vec<String>,
}

impl Settings {
    /// Those that lay out the table, as a profile has them.
    pub(super) fn of_table(&self) -> profile::Settings {
        let Self { only, time_unit, separator, sheet, .. } = self.clone();
        profile::Settings { only, time_unit, separator, sheet, ..profile::Settings::default() }
    }
}

/// Which columns hold what.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Columns {
    /// When the car plugs in: one column, or a date's and a time's.
    pub arrival: Option<Names>,
    /// When it leaves, likewise.
    pub departure: Option<Names>,
    /// How long it stays, in place of `departure`.
    pub duration: Option<Names>,
    /// What it needs.
    pub energy: Option<Names>,
    /// The columns that together name its charger, if any.
    pub charger: Option<Names>,
    /// The most that it takes, if any column is to say so.
    pub max_kw: Option<Names>,
}

/// Columns, by name or number.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "a column's name in quotes, or a list of them")]
pub enum Names {
    /// `"Start"`
    One(String),
    /// `["Start Date", "Start Time"]`
    Several(Vec<String>),
}

impl Names {
    pub(super) fn all(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::Several(names) => names,
        }
    }
}
