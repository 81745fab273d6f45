//! Tells the encoding of a text: UTF-8 or UTF-16, with or without a byte-order mark, or a code page.

use std::collections::BTreeSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How much of a text is looked at to tell its encoding.
const SAMPLE_BYTES: usize = 1 << 16;

pub(super) fn guess(bytes: &[u8]) -> &'static Encoding {
    if let Some(encoding) = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes)) {
        return encoding;
    }
    if std::str::from_utf8(bytes).is_ok() || is_damaged_utf8(bytes) {
        return UTF_8;
    }
    // Only lines with a byte beyond ASCII tell code pages apart, and the detector is slow.
    let telling = bytes.split_inclusive(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_ascii());
    let sample: Vec<u8> = telling.flatten().copied().take(SAMPLE_BYTES).collect();
    if looks_western(&sample) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE_BYTES);
    detector.guess(None, Utf8Detection::Deny)
}

/// Other encodings seldom form valid sequences by chance, so many of them outweigh a stray byte.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0_usize, 0_usize);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    valid > 3 * invalid
}

/// Digits, punctuation and Latin letters have a zero high byte in UTF-16, and no other text has zeros.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let zeros = |first: usize| sample.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    let prevail = |these: usize, those: usize| these > sample.len() / 8 && these > 4 * those;
    let (even, odd) = (zeros(0), zeros(1));
    prevail(odd, even).then_some(UTF_16LE).or(prevail(even, odd).then_some(UTF_16BE))
}

/// A few accents are too little for statistics, which then pick a rare code page. Other scripts come in longer runs.
fn looks_western(sample: &[u8]) -> bool {
    const USUAL: &str = "àáâãäåæçèéêëíîïñóôõöøùúûüßÀÁÂÄÅÆÇÈÉÊÍÑÓÖØÚÜ\
                         °²µ€£§©®±·×–—‘’“”„…«»\u{a0}";
    let (text, _) = WINDOWS_1252.decode_without_bom_handling(sample);
    let foreign: BTreeSet<char> = text.chars().filter(|c| !c.is_ascii()).collect();
    foreign.len() <= 8
        && foreign.iter().all(|c| USUAL.contains(*c))
        && sample.split(u8::is_ascii).all(|run| run.len() <= 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> (String, &'static str) {
        crate::text::decode(bytes.to_vec()).unwrap()
    }

    #[test]
    fn reads_utf16_with_or_without_a_mark() {
        let text = "Zeit\tZähler\n00:00\t1,5\n";
        for mark in ["", "\u{feff}"] {
            let units: Vec<u16> = format!("{mark}{text}").encode_utf16().collect();
            let little: Vec<u8> = units.iter().flat_map(|unit| unit.to_le_bytes()).collect();
            let big: Vec<u8> = units.iter().flat_map(|unit| unit.to_be_bytes()).collect();
            assert_eq!(decode(&little), (text.to_owned(), "UTF-16LE"));
            assert_eq!(decode(&big), (text.to_owned(), "UTF-16BE"));
        }
    }

    #[test]
    fn reads_short_western_texts() {
        for text in ["März", "Größe", "°C", "é", "Bus(\"Süd\")", "5 €", "año", "Ø", "name: “a”"] {
            assert_eq!(decode(&WINDOWS_1252.encode(text).0), (text.to_owned(), "windows-1252"));
        }
    }

    #[test]
    fn a_stray_byte_does_not_spoil_the_rest() {
        assert_eq!(decode(&["Süd, Größe, März".as_bytes(), b"\xff"].concat()).0, "Süd, Größe, März\u{fffd}");
    }

    #[test]
    fn still_tells_other_code_pages() {
        for (encoding, text) in [
            (encoding_rs::WINDOWS_1251, "Время;Активная мощность подстанции\n"),
            (encoding_rs::WINDOWS_1250, "Godzina;Obciążenie sieci, moc średnia źródła\n"),
            (encoding_rs::SHIFT_JIS, "日付,時刻,当日の実績\n"),
        ] {
            assert_eq!(decode(&encoding.encode(text).0).0, text);
        }
    }
}
