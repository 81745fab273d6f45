//! The command line. Each command is a file here and a variant of `Command`.

mod check;
mod compare;
mod completions;
mod convert;
mod feeder;
mod flow;
mod host;
mod hunt;
mod meters;
mod new;
mod profile;
mod progress;
mod run;
mod source;
mod sweep;
mod test;
mod visits;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::{ArgAction, CommandFactory, Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use crate::Error;
use crate::plugin::Registry;
use crate::studies::sweep::Cluster;
use crate::summary::FORMAT_VERSION;

const AFTER_HELP: &str = "\
Examples:
  gridbit new                      list the built-in examples
  gridbit new latency              write latency.ron here
  gridbit run latency.ron          run it, and read the verdict
  gridbit run latency.ron --set supplier.guard=Auto --out results
  gridbit test . --junit junit.xml

Exit status: 0 every expectation held, 1 one failed, 2 bad input, 3 the job could not be finished.";

/// Stress-tests one-bit load control on power feeders.
#[derive(Parser)]
#[command(name = "gridbit", version, after_help = AFTER_HELP)]
struct Arguments {
    /// Log to standard error; repeat for more. RUST_LOG does the same
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Arguments),
    Check(check::Arguments),
    Test(test::Arguments),
    Compare(compare::Arguments),
    Sweep(sweep::Arguments),
    Hunt(hunt::Arguments),
    Host(host::Arguments),
    Meters(meters::Arguments),
    New(new::Arguments),
    Profile(profile::Arguments),
    Visits(visits::Arguments),
    Flow(flow::Arguments),
    Convert(convert::Arguments),
    Completions(completions::Arguments),
}

/// How a command ended, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Passed = 0,
    Failed = 1,
    BadInput = 2,
    Unfinished = 3,
}

impl Status {
    fn of_verdict(passed: bool) -> Self {
        if passed { Self::Passed } else { Self::Failed }
    }

    fn of_error(error: &Error) -> Self {
        match error {
            Error::Input(_) => Self::BadInput,
            Error::Unfinished(_) => Self::Unfinished,
        }
    }
}

/// Runs the `gridbit` command with the codes and kinds of user in `registry`, and gives its exit status.
/// The first argument is the program's name.
pub fn main(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>, registry: Registry) -> u8 {
    main_with(arguments, registry, None)
}

pub(crate) fn main_with(
    arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>,
    registry: Registry,
    cluster: Option<Cluster>,
) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(help_or_error) => {
            // There is nowhere left to report that the message could not be shown.
            let _ = help_or_error.print();
            return if help_or_error.use_stderr() { Status::BadInput } else { Status::Passed } as u8;
        }
    };
    start_logging(arguments.verbose);
    let status = match arguments.command {
        Command::Run(command) => command.execute(registry),
        Command::Check(command) => command.execute(registry),
        Command::Test(command) => command.execute(&registry),
        Command::Compare(command) => command.execute(registry),
        Command::Sweep(command) => command.execute(registry, cluster),
        Command::Hunt(command) => command.execute(registry),
        Command::Host(command) => command.execute(registry),
        Command::Meters(command) => command.execute(registry),
        Command::New(command) => command.execute(),
        Command::Profile(command) => command.execute(),
        Command::Visits(command) => command.execute(),
        Command::Flow(command) => command.execute(),
        Command::Convert(command) => command.execute(),
        Command::Completions(command) => command.execute(Arguments::command()),
    };
    status.unwrap_or_else(|error| {
        complain(&error);
        Status::of_error(&error)
    }) as u8
}

fn start_logging(verbosity: u8) {
    let filter = match verbosity {
        0 => EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new("warn")),
        1 => EnvFilter::new("info"),
        2 => EnvFilter::new("debug"),
        _ => EnvFilter::new("trace"),
    };
    // A line that cannot be written is dropped, since the complaint would go the same way and panic.
    let logger = tracing_subscriber::fmt().with_writer(io::stderr).log_internal_errors(false);
    // A program that embeds the command may have its own subscriber, which then stays.
    let _ = logger.with_env_filter(filter).with_target(verbosity > 0).without_time().try_init();
}

/// Writes results to standard output. A reader that has closed the pipe has seen all that it wants.
fn say(text: impl std::fmt::Display) -> Result<(), Error> {
    let mut output = io::stdout().lock();
    match write!(output, "{text}").and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(io::Error::new(error.kind(), format!("cannot write to standard output: {error}")).into())
        }
        _ => Ok(()),
    }
}

/// Writes `result` as JSON or as text.
fn show(result: &(impl serde::Serialize + std::fmt::Display), as_json: bool) -> Result<(), Error> {
    if as_json { say(crate::output::json(result)) } else { say(result) }
}

/// A result that has no version of its own, with that of the result files.
#[derive(serde::Serialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    result: T,
}

fn show_versioned(result: impl serde::Serialize + std::fmt::Display, as_json: bool) -> Result<(), Error> {
    if as_json { say(crate::output::json(&Versioned { version: FORMAT_VERSION, result })) } else { say(result) }
}

fn complain(error: &Error) {
    let _ = writeln!(io::stderr(), "{}", error.to_string().trim_end());
}
