//! Profiles and lists, read from synthetic files in the manner of real exports.

mod charging_logs;
mod clock_changes;
mod layouts;
mod lists;
mod many_meters;
mod meters;
mod nem12;
mod parquet_files;
mod properties;
mod public_files;
mod refusals;
mod times;
mod units;
mod values;
mod workbooks;
mod zones;

use std::io::Write;

use gridbit_formats::profile::{self, Error, Profile, Quantity, Settings};
use tempfile::NamedTempFile;

fn file(content: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    file
}

/// The fields as a scenario writes them.
fn settings(fields: &str) -> Settings {
    ron::from_str(&format!("#![enable(implicit_some)] Profile(file: \"\", {fields})")).unwrap()
}

fn read(content: impl AsRef<[u8]>, fields: &str) -> Result<Profile, Error> {
    profile::read(file(content).path(), &settings(fields))
}

/// Minutes and kilowatts.
fn power(profile: &Profile) -> Vec<(f64, f64)> {
    profile.points(Quantity::PowerKw).unwrap().into_iter().map(|(time, kw)| (time.secs() / 60.0, kw)).collect()
}

/// Checks each file, read with its settings, against the same minutes and kilowatts.
#[track_caller]
fn assert_all_give(expected: &[(u32, f64)], cases: &[(&str, &str)]) {
    let expected: Vec<(f64, f64)> = expected.iter().map(|(minutes, kw)| (f64::from(*minutes), *kw)).collect();
    let wrong = |(text, fields): &(&str, &str)| {
        let found = read(text, fields).map(|profile| power(&profile));
        (found.as_ref() != Ok(&expected)).then(|| format!("{text}\nwith ({fields}) gave {found:?}\n\n"))
    };
    let report: String = cases.iter().filter_map(wrong).collect();
    assert!(report.is_empty(), "{report}");
}

#[track_caller]
fn assert_notes(profile: &Profile, text: &str) {
    assert!(profile.notes().iter().any(|note| note.contains(text)), "{:?}", profile.notes());
}
