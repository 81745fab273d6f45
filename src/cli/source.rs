//! The arguments that name a scenario and change it.

use std::path::PathBuf;

use crate::plugin::Registry;
use crate::{InputError, Scenario};

#[derive(clap::Args)]
pub(super) struct Source {
    /// The scenario, a RON file
    file: PathBuf,
    /// Use this seed in place of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Change one value, as in channel.latency=3s or users.0.count=80
    #[arg(long, value_name = "PATH=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

impl Source {
    pub(super) fn load(&self, registry: Registry) -> Result<Scenario, InputError> {
        let mut scenario = Scenario::load(&self.file)?.with_registry(registry);
        if let Some(seed) = self.seed {
            if self.set.iter().any(|(path, _)| path == "seed") {
                return Err(InputError::new("`--seed` would hide `--set seed`", "give one or the other"));
            }
            scenario = scenario.with_seed(seed);
        }
        self.set.iter().try_fold(scenario, |scenario, (path, value)| scenario.set(path, value))
    }
}

pub(super) fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (path, value) = text.split_once('=').ok_or("write PATH=VALUE, as in channel.latency=3s")?;
    Ok((path.trim().to_owned(), value.to_owned()))
}
