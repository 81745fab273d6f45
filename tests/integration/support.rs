//! What the tests share.

use std::path::Path;
use std::process::Command;

/// How the `gridbit` command ended.
pub(crate) struct Ended {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// Runs the `gridbit` command in `folder`.
pub(crate) fn gridbit(folder: impl AsRef<Path>, arguments: &[&str]) -> Ended {
    let output = Command::new(env!("CARGO_BIN_EXE_gridbit")).args(arguments).current_dir(folder).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ended { status: output.status.code().expect("it was not killed"), stdout, stderr }
}
