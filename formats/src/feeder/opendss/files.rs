//! Finds and reads the files that a script names, as Windows would find them.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::path::{Path, PathBuf};

use gridbit_input::memory;

use super::{Outcome, Problem};
use crate::caps::{MOST_BYTES_READ, MOST_FILE_BYTES, MOST_READS};
use crate::{bundle, text};

/// How a file holds numbers.
pub(crate) enum Layout {
    Text { columns: Range<usize>, header: bool },
    Singles,
    Doubles,
}

#[derive(Debug, Default)]
pub(crate) struct Files {
    /// Where relative paths start.
    pub(crate) folder: PathBuf,
    /// Every file that was read, as often as it was.
    pub(crate) opened: RefCell<Vec<PathBuf>>,
    bytes: Cell<u64>,
}

impl Files {
    /// The path that `name` means, with either slash and in any letter case, if there is one.
    pub(crate) fn locate(&self, name: &str) -> Option<PathBuf> {
        let name = name.trim().replace('\\', "/");
        let mut path = self.folder.clone();
        for part in Path::new(&name).components().map(|part| part.as_os_str()) {
            if bundle::exists(&path.join(part)) {
                path.push(part);
            } else {
                let wanted = part.to_string_lossy().to_lowercase();
                let entries = bundle::names_in(&path).into_iter();
                path.push(entries.filter(|entry| entry.to_string_lossy().to_lowercase() == wanted).min()?);
            }
        }
        Some(path)
    }

    pub(crate) fn missing(&self, name: &str) -> Problem {
        text::missing(&self.folder.join(name.trim().replace('\\', "/"))).into()
    }

    fn bytes(&self, path: &Path) -> Outcome<Vec<u8>> {
        let bytes = text::read_bytes(path, MOST_FILE_BYTES).map_err(|error| text::unreadable(path, &error))?;
        self.opened.borrow_mut().push(path.to_owned());
        self.bytes.set(self.bytes.get() + bytes.len() as u64);
        if self.opened.borrow().len() > MOST_READS || self.bytes.get() > MOST_BYTES_READ {
            let cause = format!("the script reads over {MOST_READS} files or {} GB", MOST_BYTES_READ / 1_000_000_000);
            return Err(Problem::new(cause, "read each file once, or split the feeder"));
        }
        Ok(bytes)
    }

    pub(crate) fn text(&self, path: &Path) -> Outcome<String> {
        Ok(text::decode(self.bytes(path)?)?.0)
    }

    /// The numbers in a file, row after row.
    pub(crate) fn numbers(&self, name: &str, layout: Layout) -> Outcome<Vec<f64>> {
        let path = self.locate(name).ok_or_else(|| self.missing(name))?;
        // A number may take two bytes in the file, and is copied twice on its way into a shape.
        memory::claim_each(path.metadata().map_or(0, |facts| facts.len().min(MOST_FILE_BYTES)) as usize, 16)?;
        let numbers: Vec<f64> = match layout {
            Layout::Singles => {
                self.bytes(&path)?.as_chunks().0.iter().map(|&it| f32::from_le_bytes(it).into()).collect()
            }
            Layout::Doubles => self.bytes(&path)?.as_chunks().0.iter().map(|&it| f64::from_le_bytes(it)).collect(),
            Layout::Text { columns, header } => {
                let (text, mut numbers) = (self.text(&path)?, Vec::new());
                for (number, line) in lines(&text).skip(header.into()).filter(|(_, line)| !line.trim().is_empty()) {
                    for column in columns.clone() {
                        let parsed = fields(line).nth(column).and_then(|field| field.parse::<f64>().ok());
                        numbers.push(parsed.ok_or_else(|| {
                            let cause = format!("{}:{number} has no number in column {}", path.display(), column + 1);
                            Problem::new(cause, "correct that line, or write `header=yes` if it is a heading")
                        })?);
                    }
                }
                numbers
            }
        };
        let wrong = || Problem::new(format!("{} holds a value that is not finite", path.display()), "correct it");
        numbers.iter().all(|number| number.is_finite()).then_some(numbers).ok_or_else(wrong)
    }
}

/// Numbered lines.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    // DOS editors end a file with control-Z.
    (1..).zip(text.trim_end_matches(['\u{1a}', '\0']).lines().map(|line| line.trim_end_matches('\r')))
}

/// The cells of a row that commas or spaces separate.
pub(crate) fn fields(line: &str) -> impl Iterator<Item = &str> {
    let cells = line.split(',').flat_map(|cell| cell.split_whitespace().chain(cell.trim().is_empty().then_some("")));
    cells.map(|cell| cell.trim_matches('"'))
}
