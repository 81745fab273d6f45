//! `gridbit convert`.

use std::path::PathBuf;

use gridbit_formats::feeder::to_ron_with_warnings;

use super::feeder::Feeder;
use super::{Status, say};
use crate::document::Document;
use crate::output::files::write_whole;
use crate::{Error, InputError};

/// Write a feeder in Gridbit's own format
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  gridbit convert Master.dss feeder.ron\n  gridbit convert \"Radial(buses: 30)\" village.ron"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    feeder: Feeder,
    /// The file to write, as in feeder.ron
    out: PathBuf,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status, Error> {
        self.check_target()?;
        let (flow, warnings) = self.feeder.prepare()?;
        let network = flow.network();
        write_whole(&self.out, &[self.feeder.path().into()], to_ron_with_warnings(network, &warnings).as_bytes())?;
        say(format_args!(
            "wrote {}: {} buses, {} loads\n",
            self.out.display(),
            network.buses.len(),
            network.loads.len()
        ))?;
        Ok(Status::Passed)
    }

    /// A feeder may include files of any other ending, so only an earlier conversion is ever replaced.
    fn check_target(&self) -> Result<(), InputError> {
        let Some(existing) = self.out.canonicalize().ok().filter(|path| path.is_file()) else { return Ok(()) };
        let cause = if self.feeder.path().canonicalize().is_ok_and(|input| input == existing) {
            "the output would replace the input"
        } else if !Document::read(&existing).is_ok_and(|it| it.text().is_empty() || it.kind() == Some("Network")) {
            "the output would replace a file that holds no `Network`, and may be an input"
        } else {
            return Ok(());
        };
        Err(InputError::in_file(&self.out, None, cause, "choose another name, ending in .ron"))
    }
}
