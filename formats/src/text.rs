//! Text as people save it: any common encoding, with or without a byte-order mark.

use std::path::Path;
use std::{fs, io};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};

/// The text in `bytes`, and the name of its encoding.
pub fn decode(bytes: &[u8]) -> (String, &'static str) {
    let (text, encoding, _) = guess(bytes).decode(bytes);
    (text.into_owned(), encoding.name())
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    if std::str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
}

/// The bytes of a regular file, refused if there are more than `most_bytes`.
pub fn read_bytes(path: &Path, most_bytes: u64) -> io::Result<Vec<u8>> {
    let facts = fs::metadata(path)?;
    if !facts.is_file() {
        return Err(io::Error::other("it is a folder or a device, not a file"));
    }
    if facts.len() > most_bytes {
        let (size_mb, most_mb) = (facts.len().div_ceil(1_000_000), most_bytes / 1_000_000);
        return Err(io::Error::other(format!("it has {size_mb} MB, and the limit is {most_mb} MB")));
    }
    fs::read(path)
}
