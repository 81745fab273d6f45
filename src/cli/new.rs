//! `gridbit new`.

use std::fs;
use std::path::{Path, PathBuf};

use gridbit_input::settings::unknown_name;

use super::{Status, say};
use crate::examples::EXAMPLES;
use crate::output::files::write_whole;
use crate::scenario::Draft;
use crate::{Error, InputError};

/// List the built-in examples, write one here, or draft a study of your own feeder
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  gridbit new street\n  gridbit new study.ron --feeder Master.dss")]
pub(super) struct Arguments {
    /// The example to write, or with --feeder the study's file, which is study.ron if left out
    example: Option<String>,
    /// Draft a study of this OpenDSS, MATPOWER, pandapower or Gridbit file, with cars and heat pumps on its homes
    #[arg(long, value_name = "PATH")]
    feeder: Option<PathBuf>,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status, Error> {
        if let Some(feeder) = &self.feeder {
            return draft(feeder, self.example.as_deref().unwrap_or("study"));
        }
        let Some(name) = self.example else {
            EXAMPLES.iter().try_for_each(|example| say(format_args!("{:10} {}\n", example.name, example.purpose())))?;
            return Ok(Status::Passed);
        };
        let name = name.trim_end_matches(".ron");
        let example = EXAMPLES.iter().find(|example| example.name == name).ok_or_else(|| {
            let problem = unknown_name("", "example", name, EXAMPLES.iter().map(|example| example.name));
            InputError::new(problem.cause, problem.remedy)
        })?;
        example.files.iter().try_for_each(|(file, text)| check_free(Path::new(file), text))?;
        for (file, text) in example.files {
            write_whole(Path::new(file), &[], text.as_bytes())?;
            say(format_args!("wrote {file}\n"))?;
        }
        say(format_args!("run it with: gridbit run {name}.ron\n"))?;
        Ok(Status::Passed)
    }
}

fn draft(feeder: &Path, name: &str) -> Result<Status, Error> {
    let file = format!("{}.ron", name.trim_end_matches(".ron"));
    let study = Path::new(&file);
    let draft = Draft::of(feeder, study)?;
    check_free(study, &draft.text)?;
    write_whole(study, &draft.inputs, draft.text.as_bytes())?;
    say(format_args!("wrote {file}; its comments say what is assumed\n"))?;
    draft.caveats.iter().try_for_each(|caveat| say(format_args!("{caveat}\n")))?;
    say(format_args!("run it with: gridbit run {file}\n"))?;
    Ok(Status::Passed)
}

/// Refuses to put `text` in place of anything else.
fn check_free(file: &Path, text: &str) -> Result<(), InputError> {
    if file.exists() && fs::read(file).ok().as_deref() != Some(text.as_bytes()) {
        let (cause, remedy) = ("a different file of this name exists", "move it, or run this in another folder");
        return Err(InputError::in_file(file, None, cause, remedy));
    }
    Ok(())
}
