//! Result files that are whole or absent, and never replace an input.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

const BUFFER_BYTES: usize = 1 << 16;

/// A file that appears under its name only when it is finished. Dropped before that, it leaves nothing.
#[derive(Debug)]
pub(crate) struct WholeFile {
    writer: BufWriter<File>,
    /// Absent for a device or a pipe, which is written directly because a rename would replace it.
    draft: Option<TempPath>,
    target: PathBuf,
    /// The target as the user named it.
    path: PathBuf,
}

impl WholeFile {
    /// Starts the file at `path` and makes its folders. Refuses a path that leads to one of the `inputs`.
    pub(crate) fn create(path: &Path, inputs: &[PathBuf]) -> io::Result<Self> {
        Self::open(path, inputs).map_err(|error| naming(path, &error))
    }

    fn open(path: &Path, inputs: &[PathBuf]) -> io::Result<Self> {
        // The folders come first: until they exist, `new/../input.ron` resolves to nothing.
        fs::create_dir_all(folder_of(path)).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => io::Error::new(error.kind(), "a file has the name of its folder"),
            _ => error,
        })?;
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        if inputs.iter().any(|input| fs::canonicalize(input).is_ok_and(|input| input == target)) {
            return Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "it is one of the inputs; choose another name or folder",
            ));
        }
        let (file, draft) = if fs::metadata(&target).is_ok_and(|facts| !facts.is_file()) {
            (File::options().write(true).open(&target)?, None)
        } else {
            // Opened here, because `tempfile` would make it readable by its owner alone.
            let draft =
                Builder::new().prefix(".gridbit-").make_in(folder_of(&target), |path| File::create_new(path))?;
            let (file, draft) = draft.into_parts();
            (file, Some(draft))
        };
        Ok(Self { writer: BufWriter::with_capacity(BUFFER_BYTES, file), draft, target, path: path.to_owned() })
    }

    /// Puts the content on disk, and then gives it its name.
    pub(crate) fn finish(self) -> io::Result<()> {
        let Self { writer, draft, target, path } = self;
        let file = writer.into_inner().map_err(|error| naming(&path, error.error()))?;
        let Some(draft) = draft else { return Ok(()) };
        file.sync_all().map_err(|error| naming(&path, &error))?;
        drop(file);
        draft.persist(target).map_err(|failure| naming(&path, &failure.error))
    }
}

impl Write for WholeFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| naming(&self.path, &error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| naming(&self.path, &error))
    }
}

/// Writes `bytes` as a [`WholeFile`].
pub(crate) fn write_whole(path: &Path, inputs: &[PathBuf], bytes: &[u8]) -> io::Result<()> {
    let mut file = WholeFile::create(path, inputs)?;
    file.write_all(bytes)?;
    file.finish()
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn naming(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write `{}`: {error}", path.display()))
}

/// A user's text for a CSV cell, with an apostrophe before whatever a spreadsheet would run as a formula.
pub(crate) fn spreadsheet_text(text: &str) -> Cow<'_, str> {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula || text.starts_with(['\t', '\r', '\n']) { format!("'{text}").into() } else { text.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_old_file_stays_until_the_new_one_is_finished() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out/series.csv");
        write_whole(&path, &[], b"old").unwrap();
        let mut unfinished = WholeFile::create(&path, &[]).unwrap();
        unfinished.write_all(b"half").unwrap();
        unfinished.flush().unwrap();
        drop(unfinished);
        assert_eq!(fs::read(&path).unwrap(), b"old");
        write_whole(&path, &[], b"new").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"new");
        assert_eq!(fs::read_dir(folder.path().join("out")).unwrap().count(), 1);
    }

    #[test]
    fn an_input_is_never_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let inputs = [folder.path().join("base.csv")];
        fs::write(&inputs[0], "input").unwrap();
        let mut names = vec!["base.csv", "new/../base.csv"];
        #[cfg(unix)]
        {
            std::os::unix::fs::symlink(&inputs[0], folder.path().join("link.csv")).unwrap();
            std::os::unix::fs::symlink(folder.path(), folder.path().join("linked")).unwrap();
            names.extend(["link.csv", "linked/base.csv"]);
        }
        for name in names {
            let message = write_whole(&folder.path().join(name), &inputs, b"output").unwrap_err().to_string();
            assert!(message.contains(name) && message.contains("one of the inputs"), "{message}");
        }
        assert_eq!(fs::read(&inputs[0]).unwrap(), b"input");
    }

    #[test]
    fn permissions_are_those_of_any_new_file() {
        let folder = tempfile::tempdir().unwrap();
        let (ours, plain) = (folder.path().join("ours"), folder.path().join("plain"));
        write_whole(&ours, &[], b"").unwrap();
        fs::write(&plain, b"").unwrap();
        assert_eq!(fs::metadata(ours).unwrap().permissions(), fs::metadata(plain).unwrap().permissions());
    }

    #[test]
    fn a_folder_is_refused_before_any_work() {
        let folder = tempfile::tempdir().unwrap();
        assert!(WholeFile::create(folder.path(), &[]).unwrap_err().to_string().starts_with("cannot write"));
    }

    #[test]
    fn formulas_stay_text() {
        for text in ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx"] {
            assert_eq!(spreadsheet_text(text), format!("'{text}"));
        }
        assert_eq!(spreadsheet_text("north-east"), "north-east");
    }
}
