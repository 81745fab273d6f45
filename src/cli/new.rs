//! `gridbit new`.

use std::fs;
use std::path::Path;

use gridbit_input::settings::unknown_name;

use super::{Status, say};
use crate::examples::EXAMPLES;
use crate::output::files::write_whole;
use crate::{Error, InputError};

/// List the built-in examples, or write one here with the files that it needs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gridbit new street")]
pub(super) struct Arguments {
    /// The example to write
    example: Option<String>,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status, Error> {
        let Some(name) = self.example else {
            EXAMPLES.iter().try_for_each(|example| say(format_args!("{:10} {}\n", example.name, example.purpose())))?;
            return Ok(Status::Passed);
        };
        let name = name.trim_end_matches(".ron");
        let example = EXAMPLES.iter().find(|example| example.name == name).ok_or_else(|| {
            let problem = unknown_name("", "example", name, EXAMPLES.iter().map(|example| example.name));
            InputError::new(problem.cause, problem.remedy)
        })?;
        let is_changed = |(file, text): &&(&str, &str)| {
            Path::new(file).exists() && fs::read(file).ok().as_deref() != Some(text.as_bytes())
        };
        if let Some((file, _)) = example.files.iter().find(is_changed) {
            let (cause, remedy) = ("a different file of this name exists", "move it, or run this in another folder");
            return Err(InputError::in_file(Path::new(file), None, cause, remedy).into());
        }
        for (file, text) in example.files {
            write_whole(Path::new(file), &[], text.as_bytes())?;
            say(format_args!("wrote {file}\n"))?;
        }
        say(format_args!("run it with: gridbit run {name}.ron\n"))?;
        Ok(Status::Passed)
    }
}
