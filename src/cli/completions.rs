//! `gridbit completions`.

use clap_complete::Shell;

use super::{Status, say};
use crate::Error;

/// Print a script with which a shell completes commands and options
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(gridbit completions bash)
  gridbit completions fish > ~/.config/fish/completions/gridbit.fish")]
pub(super) struct Arguments {
    /// The shell
    shell: Shell,
}

impl Arguments {
    pub(super) fn execute(self, mut program: clap::Command) -> Result<Status, Error> {
        // The generator would panic on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut program, "gridbit", &mut script);
        say(String::from_utf8_lossy(&script))?;
        Ok(Status::Passed)
    }
}
