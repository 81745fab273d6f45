//! What a scenario says about a profile.

use std::collections::BTreeMap;

use gridbit_engine::Time;
use serde::Deserialize;

use super::{DateOrder, Decimal, Unit};

/// How to read a profile. Whatever is left out is taken from the file.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename = "Profile")]
#[non_exhaustive]
pub struct Settings {
    /// The CSV, xlsx or Parquet file.
    pub file: String,
    /// The column of values: its name, the start of it, or its number. Needless where there is only one.
    pub column: Option<String>,
    /// Columns to sum; `*` stands for any text.
    #[serde(default)]
    pub columns: Vec<String>,
    /// Keeps only the rows that have this text in this column; `*` stands for any text.
    #[serde(default)]
    pub only: BTreeMap<String, String>,
    /// Gives each user a meter of its own: the column that names the meters, or a pattern that their columns fit.
    pub each: Option<String>,
    /// Adds up the meters, which it names as `each` does.
    pub sum_over: Option<String>,
    /// The unit of the values.
    pub unit: Option<Unit>,
    /// Whether energy is a meter's running total. By default, the values show it.
    pub running_total: Option<bool>,
    /// A factor on the values, after their unit is converted.
    pub scale: Option<f64>,
    /// Whether the profile starts again when it ends.
    #[serde(default)]
    pub repeat: bool,
    /// The value between two rows. By default, intervals hold theirs.
    pub between: Option<Between>,
    /// Where the run starts: a date and time, a time of day, or a duration after the first row.
    pub start: Option<String>,
    /// The time from row to row.
    pub step: Option<Time>,
    /// The zone of the file's clock, such as `Europe/Berlin`.
    pub time_zone: Option<String>,
    /// The scenario's zone, which serves where neither the file nor `time_zone` names one.
    #[serde(skip)]
    pub usual_time_zone: Option<String>,
    /// The column of times.
    pub time_column: Option<String>,
    /// What a 1 stands for in a column of elapsed times.
    pub time_unit: Option<Time>,
    /// Which end of its interval a row's time marks.
    pub stamps: Option<Stamps>,
    /// Whether the day or the month comes first.
    pub date_order: Option<DateOrder>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The mark between cells, or `tab`, `space` or `none`.
    pub separator: Option<String>,
    /// The name or number of a workbook's sheet.
    pub sheet: Option<String>,
    /// More marks of a missing value.
    pub missing: Option<Vec<String>>,
    /// The longest gap that may be bridged; any by default.
    pub max_gap: Option<Time>,
}

/// The value between two rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Between {
    /// On the straight line from one to the next.
    Linear,
    /// That of the earlier row.
    Hold,
}

/// Which end of its interval a row's time marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Stamps {
    /// 00:00 stands for the first interval of the day.
    Start,
    /// 01:00 stands for the first hour of the day.
    End,
}
