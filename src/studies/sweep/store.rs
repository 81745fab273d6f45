//! The finished runs of a sweep, on disk.
//!
//! The journal is JSON Lines: a [`Fingerprint`], and then each row as it came in. A line counts once it has its line
//! break, so a kill or a full disk costs at most the line that was being written. Where each run's line starts is kept
//! in a scratch file, so that memory does not grow with the sweep.
//!
//! Any release may add rows. One that reads more files than the first did puts its own fingerprint before them.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::fingerprint::Fingerprint;
use super::{Row, SweepPlan};
use crate::studies::{FORMAT_VERSION, Verdict};
use crate::{Error, InputError};

const JOURNAL: &str = "runs.jsonl";
/// Far above any line that is written, and a bound on what a foreign file can cost.
const MOST_LINE_BYTES: u64 = 1 << 26;
/// About two rows.
const ROW_BUFFER_BYTES: usize = 1024;
const ELSEWHERE: &str = "choose another folder for `--out`, or delete this one to start afresh";

/// Which of a sweep's runs are to be done.
#[derive(Debug)]
pub(crate) enum Wanted {
    All,
    /// Those up to the lowest-numbered that fails. Which that is does not depend on the order in which rows come in.
    UntilFailure,
    /// Those with these numbers, in rising order.
    Only(Vec<u64>),
}

/// Takes the rows of one [`SweepPlan`] in any order, and knows which are missing.
#[derive(Debug)]
pub(super) struct Store {
    journal: File,
    /// Eight bytes for each run: where its line starts, or 0.
    offsets: File,
    /// Absent if the journal is a scratch file too.
    folder: Option<PathBuf>,
    /// The line that must come before the first new row, if the journal does not name all of its inputs yet.
    owed_fingerprint: Option<Vec<u8>>,
    length: u64,
    length_at_open: u64,
    cells: usize,
    seeds: u64,
    stored: u64,
    pub(super) wanted: Wanted,
    /// The lowest number of a stored run that did not pass.
    first_failure: Option<u64>,
}

impl Store {
    /// Opens or starts the store in `folder`, or else a temporary one. Refuses rows that came from other inputs.
    pub(super) fn open(plan: &SweepPlan, folder: Option<&Path>) -> Result<Self, Error> {
        let files = match folder {
            None => tempfile::tempfile().and_then(|journal| Ok((journal, tempfile::tempfile()?))),
            Some(folder) => open_in(folder),
        };
        let (journal, offsets) = files.map_err(|error| naming(folder, &error))?;
        let (cells, seeds, folder) = (plan.cells(), plan.sweep.seeds, folder.map(Path::to_owned));
        let mut store = Self {
            journal,
            offsets,
            folder,
            owed_fingerprint: None,
            length: 0,
            length_at_open: 0,
            cells,
            seeds,
            stored: 0,
            wanted: Wanted::All,
            first_failure: None,
        };
        store.recover(plan).map_err(|error| match error {
            Error::Unfinished(error) => naming(store.folder(), &error).into(),
            refusal => refusal,
        })?;
        store.length_at_open = store.length;
        Ok(store)
    }

    /// Notes the rows that the journal holds, and cuts off a torn last line.
    fn recover(&mut self, plan: &SweepPlan) -> Result<(), Error> {
        let path = self.folder().unwrap_or(Path::new("")).join(JOURNAL);
        let (mut reader, mut line) = (BufReader::new(self.journal.try_clone()?), Vec::new());
        let header = line_of(&plan.fingerprint);
        if !read_line(&mut reader, &mut line)? && header.starts_with(&line) {
            return Ok(self.append(&header)?);
        }
        if let Some(version) = Fingerprint::later_version(&line) {
            let cause =
                format!("the store has version {version}, and this Gridbit reads up to version {FORMAT_VERSION}");
            return Err(
                InputError::in_file(&path, Some(1), cause, format!("install a newer Gridbit, or {ELSEWHERE}")).into()
            );
        }
        let Some(earlier) = serde_json::from_slice::<Fingerprint>(&line).ok().filter(|_| line.ends_with(b"\n")) else {
            let cause = "this is not a sweep that this version of Gridbit can resume";
            return Err(InputError::in_file(&path, Some(1), cause, ELSEWHERE).into());
        };
        let mut fingerprints = vec![earlier];
        self.length = line.len() as u64;
        let mut damaged = 0;
        while read_line(&mut reader, &mut line)? {
            match serde_json::from_slice(&line) {
                Ok(row) => {
                    self.number_if_missing(&row)?.map_or(Ok(()), |number| self.note(number, &row, self.length))?
                }
                Err(_) => match serde_json::from_slice(&line) {
                    Ok(fingerprint) => fingerprints.push(fingerprint),
                    Err(_) => damaged += 1,
                },
            }
            self.length += line.len() as u64;
        }
        if let Some(change) = fingerprints.iter().find_map(|each| each.difference(&plan.fingerprint, plan.scenario())) {
            let cause = format!("{change} since these runs were made, and the results would be mixed");
            return Err(InputError::in_file(&path, None, cause, ELSEWHERE).into());
        }
        self.owed_fingerprint = (!fingerprints.iter().any(|each| each.covers(&plan.fingerprint))).then_some(header);
        if damaged > 0 {
            tracing::warn!(file = %path.display(), damaged, "runs that only a damaged line held are done again");
        }
        Ok(self.journal.set_len(self.length)?)
    }

    /// How many of the plan's runs it has.
    pub(super) fn stored(&self) -> u64 {
        self.stored
    }

    /// The lowest number, from `from` on, of a run that is wanted.
    pub(super) fn next_wanted(&self, from: u64) -> Option<u64> {
        let number = match &self.wanted {
            Wanted::All => Some(from),
            Wanted::UntilFailure => self.first_failure.is_none_or(|failure| from <= failure).then_some(from),
            Wanted::Only(numbers) => numbers.get(numbers.partition_point(|&number| number < from)).copied(),
        };
        number.filter(|&number| number < self.cells as u64 * self.seeds)
    }

    /// The lowest number, from `from` on, of a run that is wanted and that it lacks.
    pub(super) fn next_missing(&mut self, mut from: u64) -> io::Result<Option<u64>> {
        while let Some(number) = self.next_wanted(from) {
            if self.offset_of(number)?.is_none() {
                return Ok(Some(number));
            }
            from = number + 1;
        }
        Ok(None)
    }

    /// Keeps `row`, unless it has that run already or the plan has no such run.
    pub(super) fn add(&mut self, row: &Row) -> io::Result<()> {
        let Some(number) = self.number_if_missing(row)? else { return Ok(()) };
        self.append_row(number, row).map_err(|error| naming(self.folder(), &error))
    }

    fn append_row(&mut self, number: u64, row: &Row) -> io::Result<()> {
        if let Some(line) = self.owed_fingerprint.clone() {
            self.append(&line)?;
            self.owed_fingerprint = None;
        }
        let offset = self.length;
        self.append(&line_of(row))?;
        self.note(number, row, offset)
    }

    /// The row of run number `number`. It is an error if that is missing.
    pub(super) fn row(&mut self, number: u64) -> io::Result<Row> {
        let offset = self.offset_of(number)?;
        let offset = offset.ok_or_else(|| io::Error::other(format!("run {number} of the sweep has not been done")))?;
        self.journal.seek(SeekFrom::Start(offset))?;
        let mut line = Vec::new();
        read_line(&mut BufReader::with_capacity(ROW_BUFFER_BYTES, &self.journal), &mut line)?;
        Ok(serde_json::from_slice(&line)?)
    }

    pub(super) fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    pub(super) fn sync(&self) -> io::Result<()> {
        self.folder().map_or(Ok(()), |folder| self.journal.sync_data().map_err(|error| naming(Some(folder), &error)))
    }

    /// Drops the rows that were added since it was opened. It must be opened again before it is used.
    pub(super) fn take_back_new_rows(&mut self) -> io::Result<()> {
        (self.length, self.stored) = (self.length_at_open, 0);
        self.offsets.set_len(0)?;
        self.journal.set_len(self.length)
    }

    fn append(&mut self, line: &[u8]) -> io::Result<()> {
        self.journal.seek(SeekFrom::Start(self.length))?;
        self.journal.write_all(line)?;
        self.length += line.len() as u64;
        Ok(())
    }

    fn number_if_missing(&mut self, row: &Row) -> io::Result<Option<u64>> {
        if row.cell >= self.cells || row.repeat >= self.seeds {
            return Ok(None);
        }
        let number = row.cell as u64 * self.seeds + row.repeat;
        Ok(self.offset_of(number)?.is_none().then_some(number))
    }

    fn offset_of(&mut self, number: u64) -> io::Result<Option<u64>> {
        let mut bytes = [0; 8];
        self.offsets.seek(SeekFrom::Start(number.saturating_mul(8)))?;
        match self.offsets.read_exact(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
            read => read.map(|()| Some(u64::from_le_bytes(bytes)).filter(|offset| *offset > 0)),
        }
    }

    fn note(&mut self, number: u64, row: &Row, offset: u64) -> io::Result<()> {
        self.offsets.seek(SeekFrom::Start(number * 8))?;
        self.offsets.write_all(&offset.to_le_bytes())?;
        self.stored += 1;
        if row.verdict != Verdict::Passed {
            self.first_failure = Some(self.first_failure.map_or(number, |first| first.min(number)));
        }
        Ok(())
    }
}

/// The journal in `folder`, locked, and a scratch file on the same disk.
fn open_in(folder: &Path) -> io::Result<(File, File)> {
    fs::create_dir_all(folder)?;
    let journal = File::options().read(true).write(true).create(true).truncate(false).open(folder.join(JOURNAL))?;
    if !journal.metadata()?.is_file() {
        return Err(io::Error::other(format!("`{JOURNAL}` is not an ordinary file")));
    }
    // Some network disks have no locks, which is no reason to refuse them.
    if let Err(TryLockError::WouldBlock) = journal.try_lock() {
        return Err(io::Error::other("another sweep is using the folder"));
    }
    Ok((journal, tempfile::tempfile_in(folder.join("."))?))
}

/// Reads up to the next line break, and says whether there was one.
fn read_line(reader: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    reader.take(MOST_LINE_BYTES).read_until(b'\n', line)?;
    Ok(line.ends_with(b"\n"))
}

fn line_of(value: &impl serde::Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(value).expect("rows have only text keys");
    line.push(b'\n');
    line
}

fn naming(folder: Option<&Path>, error: &io::Error) -> io::Error {
    let message = match folder {
        Some(folder) => format!(
            "cannot keep the runs in `{}`: {error}; once that is fixed, the same command resumes",
            folder.display()
        ),
        None => format!("cannot keep the runs in a temporary file: {error}; name a folder with `--out`"),
    };
    io::Error::new(error.kind(), message)
}
