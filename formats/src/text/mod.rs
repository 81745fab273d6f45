//! The one way in for users' files: text as people save it, in any common encoding and with any line end.

mod encoding;

use std::path::Path;
use std::{fs, io};

use encoding_rs::UTF_8;
use gridbit_input::memory;
use gridbit_input::settings::{Problem, nearest};

/// The text of a regular file of up to `most_bytes`. Each of its lines ends in a line feed.
pub fn read(path: &Path, most_bytes: u64) -> Result<String, Problem> {
    let bytes = read_bytes(path, most_bytes).map_err(|error| unreadable(path, &error))?;
    Ok(decode(bytes)?.0)
}

/// The bytes of a regular file, refused if there are more than `most_bytes`.
pub fn read_bytes(path: &Path, most_bytes: u64) -> io::Result<Vec<u8>> {
    if let Some(bytes) = crate::bundle::bytes(path) {
        return Ok(bytes);
    }
    let facts = fs::metadata(path)?;
    if !facts.is_file() {
        return Err(io::Error::other("it is a folder or a device, not a file"));
    }
    if facts.len() > most_bytes {
        let (size_mb, most_mb) = (facts.len().div_ceil(1_000_000), most_bytes / 1_000_000);
        let cause = format!("it has {size_mb} MB, and the limit is {most_mb} MB");
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
    }
    memory::claim(facts.len() as usize).map_err(|problem| io::Error::new(io::ErrorKind::OutOfMemory, problem.cause))?;
    fs::read(path)
}

/// Explains an error of [`read_bytes`].
pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Problem {
    let remedy = match error.kind() {
        io::ErrorKind::NotFound => return missing(path),
        io::ErrorKind::FileTooLarge | io::ErrorKind::OutOfMemory => "make it smaller",
        _ => "name a file that you may read",
    };
    Problem::new("", format!("`{}` cannot be read: {error}", path.display()), remedy)
}

/// Says that there is no such file, and offers the nearest name in its folder.
pub(crate) fn missing(path: &Path) -> Problem {
    let entries = path.with_file_name(".").read_dir().into_iter().flatten().flatten();
    let mut names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let remedy = match nearest(&name, names.iter().map(String::as_str).filter(|other| *other != name)) {
        Some(meant) => format!("did you mean `{}`?", path.with_file_name(meant).display()),
        None => "check the name and the folder".to_owned(),
    };
    Problem::new("", format!("there is no file `{}`", path.display()), remedy)
}

/// The text in `bytes`, and the name of its encoding. Valid UTF-8 is not copied, since it may fill a gigabyte.
pub(crate) fn decode(mut bytes: Vec<u8>) -> Result<(String, &'static str), Problem> {
    let encoding = encoding::guess(&bytes);
    if encoding == UTF_8 {
        match String::from_utf8(bytes) {
            Ok(text) => return Ok((tidied(text), encoding.name())),
            Err(damaged) => bytes = damaged.into_bytes(),
        }
    }
    memory::claim_each(bytes.len(), 3)?;
    let mut text = encoding.decode(&bytes).0.into_owned();
    text.shrink_to_fit();
    Ok((tidied(text), encoding.name()))
}

/// Drops byte-order marks, and puts a line feed where a carriage return alone ends a line, as on old Macs.
pub fn tidied(mut text: String) -> String {
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if !text.contains('\r') {
        return text;
    }
    let (mut bytes, mut precedes_line_feed) = (text.into_bytes(), false);
    for byte in bytes.iter_mut().rev() {
        match *byte {
            b'\r' if precedes_line_feed => {}
            b'\r' => *byte = b'\n',
            other => precedes_line_feed = other == b'\n',
        }
    }
    String::from_utf8(bytes).expect("only ASCII was changed")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_ends_in_a_line_feed() {
        assert_eq!(tidied("\u{feff}\u{feff}a\r\rb\r\nc\r\r\nd\né\r".into()), "a\n\nb\r\nc\r\r\nd\né\n");
    }
}
