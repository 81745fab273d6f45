//! Feeds libFuzzer's inputs to the reader that `GRIDBIT_FUZZ_READER` names, in the current folder. Start it with
//! `fuzz/run`. A reader may refuse any input; it may not panic, hang or exhaust memory.

#![no_main]

mod mutate;

use std::fmt::Display;
use std::hint::black_box;
use std::io::{Cursor, Write};
use std::sync::{LazyLock, Once};
use std::{env, fs, panic};

use gridbit::Scenario;
use gridbit::studies::Sweep;
use gridbit_engine::Time;
use gridbit_formats::{feeder, profile, visits};
use gridbit_input::settings::Raw;
use gridbit_powerflow::PowerFlow;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

static READER: LazyLock<String> = LazyLock::new(|| env::var("GRIDBIT_FUZZ_READER").expect("fuzz/run sets it"));

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most_size: usize, seed: u32| {
    mutate::mutate(data, size, most_size, seed)
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| match READER.as_str() {
    "scenario" => scenario(input),
    "opendss" if may_leave_the_folder(input) => {}
    "opendss" => network("input.dss", input),
    "matpower" => network("input.m", input),
    "pandapower" => pandapower(input),
    "network" => network("input.ron", input),
    "csv" => series("input.csv", input, <[u8]>::to_vec),
    "xlsx" => series("input.xlsx", input, workbook),
    "parquet" => {
        let_the_reader_catch_decoder_panics();
        series("input.parquet", input, <[u8]>::to_vec)
    }
    "visits" => visits(input),
    "store" => store(input),
    other => panic!("there is no reader `{other}`"),
});

/// The first line holds changes, as `PATH=VALUE;PATH=VALUE`.
fn scenario(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    if may_leave_the_folder(input) || asks_for_many(&text) || asks_for_years(&text) {
        return;
    }
    let (changes, text) = text.split_once('\n').unwrap_or(("", &text));
    let mut changes = changes.split(';').filter_map(|change| change.split_once('='));
    let changed = changes.try_fold(Scenario::from_text("input.ron", text), |all, (path, value)| all.set(path, value));
    show(changed.and_then(|scenario| scenario.check()));
}

/// Balanced, and then phase by phase with its time series.
fn pandapower(input: &[u8]) {
    network("input.json", input);
    let options = feeder::Options::new(feeder::Phases::Three, "15min".parse().ok()).expect("the step is valid");
    solve(feeder::read_with(saved("input.json", input), options));
}

fn network(name: &str, input: &[u8]) {
    solve(feeder::read_in_full(saved(name, input)));
}

fn solve(read: Result<feeder::Read, feeder::Error>) {
    let Some(read) = or_show(read) else { return };
    if let Some(mut flow) = or_show(PowerFlow::new(read.network)) {
        or_show(flow.solve());
    }
}

/// The first line holds the fields of a `Profile(...)`.
fn series(name: &str, input: &[u8], pack: fn(&[u8]) -> Vec<u8>) {
    let (fields, content) = first_line(input);
    let reference = Raw::new(&format!("Profile(file: \"\", {fields})"));
    let Ok(settings) = reference.and_then(|raw| raw.parse::<profile::Settings>()) else { return };
    let path = saved(name, &pack(content));
    if settings.each.is_some() {
        for meter in or_show(profile::read_each(path, &settings, 3)).into_iter().flat_map(|(meters, _)| meters) {
            black_box((meter.profile.length(), meter.profile.gaps()));
            or_show(meter.profile.points(profile::Quantity::PowerKw));
        }
    }
    let Some(profile) = or_show(profile::read(path, &settings)) else { return };
    black_box((profile.reading().to_string(), profile.period()));
    or_show(profile.points(profile::Quantity::PowerKw));
    or_show(profile.points(profile::Quantity::TemperatureC));
}

/// libFuzzer's hook aborts before the reader can turn a panic of the Parquet library into an error.
fn let_the_reader_catch_decoder_panics() {
    static SET: Once = Once::new();
    SET.call_once(|| {
        let abort = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let is_in_library = |file: &str| ["/parquet-", "/bytes-"].iter().any(|folder| file.contains(folder));
            if !info.location().is_some_and(|place| is_in_library(place.file())) {
                abort(info);
            }
        }));
    });
}

/// Zips the parts, which form feeds divide and whose first lines name them. Mutating a zip would only break checksums.
fn workbook(parts: &[u8]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, xml) in parts.split(|&byte| byte == b'\x0c').map(first_line) {
        if zip.start_file(name, stored).is_ok() {
            zip.write_all(xml).expect("memory takes it");
        }
    }
    zip.finish().expect("memory takes it").into_inner()
}

/// The first line holds the fields of a `File(...)`.
fn visits(input: &[u8]) {
    let (fields, content) = first_line(input);
    let Ok(settings) = Raw::new(&format!("File(path: \"\", {fields})")).and_then(|raw| raw.parse()) else { return };
    let list = or_show(visits::read(saved("input.csv", content), &settings, visits::Window::ENDLESS));
    black_box(list.map(|list| list.reading.to_string()));
}

/// An empty first line stands for the journal's true first line, without which no row is looked at.
fn store(input: &[u8]) {
    const SCENARIO: &str = r#"Scenario(version: 1, tick: "1s", duration: "2s",
        supplier: (capacity_kw: 5, code: TimeInvariant(epsilon_kw: 1)),
        users: [Flexible(count: 1, utility: Quadratic(demand_kw: 9), max_kw: 9)])"#;
    fn sweep() -> Sweep {
        Sweep::new(Scenario::from_text("input.ron", SCENARIO)).vary("channel.loss", "0,0.5").seeds(2).jobs(1)
    }
    static HEADER: LazyLock<String> = LazyLock::new(|| {
        _ = sweep().run_into("first").expect("the sweep is valid");
        fs::create_dir_all("resumed").expect("the folder is ours");
        first_line(&fs::read("first/runs.jsonl").expect("it has just been written")).0
    });
    let header = HEADER.as_bytes();
    saved("resumed/runs.jsonl", &[if input.starts_with(b"\n") { header } else { b"" }, input].concat());
    show(sweep().run_into("resumed"));
}

/// Whether something reads as an absolute path, or as one that climbs.
fn may_leave_the_folder(input: &[u8]) -> bool {
    let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || b"._".contains(&byte);
    input.windows(3).any(|three| match *three {
        [before, b'/' | b'\\', after] => !before.is_ascii_alphanumeric() && is_in_name(after),
        _ => false,
    })
}

/// Whether a count is large and yet allowed, which is slow and shows nothing new.
fn asks_for_many(text: &str) -> bool {
    ["count", "buses"].iter().flat_map(|field| text.split(field).skip(1)).any(|rest| {
        let number = rest.trim_start_matches([':', '=', ' ']).bytes();
        (4..=8).contains(&number.take_while(|&byte| byte.is_ascii_digit() || byte == b'_').count())
    })
}

/// The same for a run's length, since the sun's course is worked out for all of it.
fn asks_for_years(text: &str) -> bool {
    let spans = text.split(['"', '=', ';', '\n']).filter_map(|part| part.parse::<Time>().ok());
    text.contains("Solar") && spans.max().is_some_and(|span| span.hours() > 2000.0)
}

fn first_line(input: &[u8]) -> (String, &[u8]) {
    let mut parts = input.splitn(2, |&byte| byte == b'\n');
    (String::from_utf8_lossy(parts.next().unwrap_or_default()).into_owned(), parts.next().unwrap_or_default())
}

fn saved<'a>(name: &'a str, content: &[u8]) -> &'a std::path::Path {
    fs::write(name, content).expect("the folder is ours");
    name.as_ref()
}

/// Messages quote the input, so writing them is part of the test.
fn or_show<T>(result: Result<T, impl Display>) -> Option<T> {
    result.map_err(|error| black_box(error.to_string())).ok()
}

fn show(result: Result<impl Display, impl Display>) {
    black_box(or_show(result).map(|value| value.to_string()));
}
