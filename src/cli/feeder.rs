//! The feeder that `flow` and `convert` are given.

use std::path::{Path, PathBuf};

use gridbit_engine::Time;
use gridbit_formats::feeder::{self, Options};
use gridbit_input::settings::{Raw, nearest};
use gridbit_powerflow::{Network, PowerFlow, builtin};

use crate::InputError;

#[derive(clap::Args)]
pub(super) struct Feeder {
    /// An OpenDSS, MATPOWER, pandapower or Gridbit file, or a built-in feeder: BaranWu33, "Radial(buses: 200, seed: 1)"
    feeder: PathBuf,
    /// Model a pandapower network phase by phase
    #[arg(long, value_enum, ignore_case = true)]
    phases: Option<Phases>,
    /// The time between rows of a time series in the file that states none, as in 15min
    #[arg(long, value_name = "TIME")]
    shape_step: Option<Time>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Phases {
    Three,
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
                let network = built.map_err(|problem| {
                    let subject = format!("{name} {}", problem.path);
                    InputError::new(format!("{}: {}", subject.trim_end(), problem.cause), problem.remedy)
                })?;
                if self.shape_step.is_some() || (self.phases.is_some() && network.balanced) {
                    let cause =
                        format!("`--phases` and `--shape-step` apply to pandapower files, and `{name}` is built in");
                    return Err(InputError::new(cause, "leave them out"));
                }
                Ok((network, Vec::new()))
            }
            Some(meant) => {
                Err(InputError::new(format!("there is no file or feeder `{name}`"), format!("did you mean `{meant}`?")))
            }
            None => self.read(),
        }
    }

    fn read(&self) -> Result<(Network, Vec<String>), InputError> {
        let phases = self.phases.map_or(feeder::Phases::AsInFile, |Phases::Three| feeder::Phases::Three);
        let options =
            Options::new(phases, self.shape_step).map_err(|problem| InputError::new(problem.cause, problem.remedy))?;
        let read = feeder::read_with(self.path(), options)
            .map_err(|error| InputError::in_file(&error.file, error.line, error.cause, error.remedy))?;
        read.log();
        Ok((read.network, read.warnings))
    }
}
