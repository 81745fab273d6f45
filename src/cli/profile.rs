//! `gridbit profile`.

use std::fmt;
use std::path::PathBuf;

use gridbit_formats::profile;

use super::source::assignment;
use super::{Status, show_versioned};
use crate::document::Document;
use crate::{Error, InputError};

const NAMING_SETTINGS: [&str; 5] = ["column", "time_column", "sheet", "each", "sum_over"];

/// Show how a time series is read
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gridbit profile street.csv --column home_kw")]
pub(super) struct Arguments {
    /// A CSV, xlsx or Parquet file
    file: PathBuf,
    /// The column, by name or number; needless where there is only one
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// The zone of the file's local times, as in Europe/Berlin
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
    /// Any other setting of a scenario's Profile(...), as in date_order=DayFirst
    #[arg(long, value_name = "SETTING=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

/// How the file was read, and the power that a run gets from it.
#[derive(serde::Serialize)]
struct Account {
    #[serde(flatten)]
    reading: profile::Reading,
    peak_kw: Option<f64>,
    mean_kw: Option<f64>,
}

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.reading)?;
        match self.peak_kw.zip(self.mean_kw) {
            Some((peak_kw, mean_kw)) => write!(f, "\nas power peak {peak_kw:.3} kW, mean {mean_kw:.3} kW"),
            None => Ok(()),
        }
    }
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status, Error> {
        let mut document = Document::from_text("--set".as_ref(), r#"(file: "")"#);
        for (setting, value) in &self.set {
            // A column's name may look like a number or a keyword.
            let is_bare_name = NAMING_SETTINGS.contains(&setting.as_str()) && !value.starts_with('"');
            document.set(setting, &if is_bare_name { format!("{value:?}") } else { value.clone() })?;
        }
        let mut settings: profile::Settings = document.parse()?;
        settings.column = self.column.or(settings.column);
        settings.time_zone = self.time_zone.or(settings.time_zone);
        let in_file = |error: profile::Error| InputError::in_file(&self.file, error.line, error.cause, error.remedy);
        let profile = profile::read(&self.file, &settings).map_err(in_file)?;
        let power = profile.power().map_err(in_file)?;
        let (peak_kw, mean_kw) = power.map(|power| (power.peak_kw, power.mean_kw)).unzip();
        show_versioned(Account { reading: profile.reading(), peak_kw, mean_kw }, self.json)?;
        Ok(Status::Passed)
    }
}
