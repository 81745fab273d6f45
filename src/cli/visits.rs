//! `gridbit visits`.

use std::path::PathBuf;

use gridbit_formats::visits::{self, Window};

use super::source::assignment;
use super::{Status, show_versioned};
use crate::document::Document;
use crate::{Error, InputError};

/// Show how a list of cars' visits to chargers is read
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gridbit visits log.csv --set 'columns=(departure: \"Unplugged\")' --set unit=Wh")]
pub(super) struct Arguments {
    /// A CSV or xlsx file
    file: PathBuf,
    /// Any setting of a scenario's visits: File(...), as in date_order=DayFirst
    #[arg(long, value_name = "SETTING=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status, Error> {
        let mut document = Document::from_text("--set".as_ref(), r#"(path: "", columns: ())"#);
        self.set.iter().try_for_each(|(setting, value)| document.set(setting, value))?;
        let list = visits::read(&self.file, &document.parse()?, Window::ENDLESS);
        let list = list.map_err(|error| InputError::in_file(&self.file, error.line, error.cause, error.remedy))?;
        show_versioned(list.reading, self.json)?;
        Ok(Status::Passed)
    }
}
