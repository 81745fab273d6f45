//! One run among many: whatever goes wrong in it is a result, and it can be replayed.

use std::io;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread::available_parallelism;

use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};

use crate::{Error, InputError, Scenario, Summary};

const MOST_JOBS: usize = 1024;

/// How one run of a study ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Every expectation held.
    Passed,
    /// An expectation failed, or a power flow had no solution.
    Failed,
    /// Its values do not make a valid scenario together.
    Invalid,
    /// It stopped before its end.
    Stopped,
}

impl Verdict {
    pub(super) fn of(result: &Result<Summary, Error>) -> Self {
        match result {
            Ok(summary) if summary.passed => Self::Passed,
            Ok(_) => Self::Failed,
            Err(Error::Input(_)) => Self::Invalid,
            Err(Error::Unfinished(_)) => Self::Stopped,
        }
    }

    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Invalid => "invalid",
            Self::Stopped => "stopped",
        }
    }
}

/// Does `work`, and makes an error of a panic, such as one in a plug-in.
pub(super) fn contained<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(io::Error::other(format!("the run panicked: {}", message.unwrap_or("no message"))).into())
    })
}

/// Why a run did not pass, in one line.
pub(super) fn reason(result: &Result<Summary, Error>) -> Option<String> {
    match result {
        Ok(summary) => (!summary.passed).then(|| summary.headline()),
        Err(error) => error.to_string().lines().next().map(|line| line.trim_start_matches("error: ").to_owned()),
    }
}

/// `scenario` with each value put at its path, in order.
pub(super) fn changed(scenario: &Scenario, changes: &[(String, String)]) -> Result<Scenario, InputError> {
    changes.iter().try_fold(scenario.clone(), |scenario, (path, value)| scenario.set(path, value))
}

/// The command, for a POSIX shell, that runs `scenario` with more changes and a seed.
pub(super) fn replay_command(scenario: &Scenario, changes: &[(String, String)], seed: u64) -> String {
    let file = scenario.path().to_string_lossy();
    let file = if file.starts_with('-') { format!("./{file}") } else { file.into_owned() };
    let mut command = format!("gridbit run {} --seed {seed}", shell_word(&file));
    for (path, value) in scenario.changes().iter().chain(changes) {
        command += &format!(" --set {}", shell_word(&format!("{path}={value}")));
    }
    command
}

fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|character| character.is_ascii_alphanumeric() || "_-./=:+".contains(character));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// A thread for each of `jobs`, or else for each core.
pub(crate) fn workers(jobs: Option<usize>) -> Result<ThreadPool, Error> {
    let jobs = jobs.unwrap_or_else(|| available_parallelism().map_or(1, NonZero::get).min(MOST_JOBS));
    if !(1..=MOST_JOBS).contains(&jobs) {
        let remedy = format!("ask for 1 to {MOST_JOBS}, or leave `--jobs` out to use every core");
        return Err(InputError::new(format!("a study cannot run on {jobs} jobs"), remedy).into());
    }
    Ok(ThreadPoolBuilder::new().num_threads(jobs).build().map_err(io::Error::other)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_a_run_that_stopped() {
        let result = contained(|| -> Result<Summary, Error> { panic!("{} went wrong", 1) });
        assert_eq!(Verdict::of(&result), Verdict::Stopped);
        assert_eq!(reason(&result).unwrap(), "the run panicked: 1 went wrong");
    }
}
