//! `gridbit check`.

use super::source::Source;
use super::{Status, show};
use crate::Error;
use crate::plugin::Registry;

/// Validate a scenario, and say what its code guarantees, without running it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gridbit check street.ron --set supplier.guard=Auto")]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Exit with status 1 on any warning
    #[arg(long)]
    deny_warnings: bool,
}

impl Arguments {
    pub(super) fn execute(self, registry: Registry) -> Result<Status, Error> {
        let check = self.source.load(registry)?.check()?;
        show(&check, self.json)?;
        Ok(Status::of_verdict(!self.deny_warnings || check.warnings.is_empty()))
    }
}
