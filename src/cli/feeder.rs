//! The feeder that `flow` and `convert` are given.

use std::path::{Path, PathBuf};

use gridbit_formats::feeder;
use gridbit_input::settings::{Raw, nearest};
use gridbit_powerflow::{Network, PowerFlow, builtin};

use crate::InputError;

#[derive(clap::Args)]
pub(super) struct Feeder {
    /// An OpenDSS, MATPOWER, pandapower or Gridbit file, or a built-in feeder: BaranWu33, "Radial(buses: 200, seed: 1)"
    feeder: PathBuf,
}

impl Feeder {
    pub(super) fn path(&self) -> &Path {
        &self.feeder
    }

    /// Reads the feeder, and refuses one that the solver cannot take. Its warnings are logged, and given too.
    pub(super) fn prepare(&self) -> Result<(PowerFlow, Vec<String>), InputError> {
        let (network, warnings) = self.network()?;
        PowerFlow::new(network).map(|flow| (flow, warnings)).map_err(|error| {
            let cause = format!("{} `{}`: {}", error.kind, error.name, error.cause);
            InputError::in_file(self.path(), None, cause, error.remedy)
        })
    }

    fn network(&self) -> Result<(Network, Vec<String>), InputError> {
        let text = self.feeder.to_string_lossy();
        let name = text.split('(').next().unwrap_or_default().trim();
        if self.feeder.is_file() || name.contains(['.', '/', '\\']) {
            return self.read();
        }
        match nearest(name, builtin::NAMES) {
            Some(meant) if meant == name => {
                let built = Raw::new(&text).and_then(|value| builtin::named(&value).expect("the name is known"));
                built.map(|network| (network, Vec::new())).map_err(|problem| {
                    let subject = format!("{name} {}", problem.path);
                    InputError::new(format!("{}: {}", subject.trim_end(), problem.cause), problem.remedy)
                })
            }
            Some(meant) => {
                Err(InputError::new(format!("there is no file or feeder `{name}`"), format!("did you mean `{meant}`?")))
            }
            None => self.read(),
        }
    }

    fn read(&self) -> Result<(Network, Vec<String>), InputError> {
        let read = feeder::read_in_full(self.path())
            .map_err(|error| InputError::in_file(&error.file, error.line, error.cause, error.remedy))?;
        read.log();
        Ok((read.network, read.warnings))
    }
}
