//! What holds for any series, and for any damage to a file.

use gridbit_engine::Time;
use gridbit_formats::profile::{self, Quantity};
use gridbit_formats::visits::{self, Window};
use jiff::Timestamp;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::{file, power, read, settings};

const FORMATS: [&str; 6] =
    ["%Y-%m-%dT%H:%M:%S%:z", "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%d %b %Y %I:%M %p", "%Y%m%d%H%M", "%s"];
const ZONES: [&str; 4] = ["UTC", "Europe/Berlin", "America/New_York", "Australia/Sydney"];
/// Midnight UTC before days of 2025 on which one of the zones changes its clocks.
const EVES: [i64; 5] = [1_741_392_000, 1_743_206_400, 1_743_811_200, 1_761_350_400, 1_761_955_200];

const SOUND_FILES: [&str; 9] = [
    "Title\n\nDatum;von;bis;Last [kWh]\n26.10.2025;01:30;02:00;1.234,5\n26.10.2025;02:00;02:30;2\n\
     26.10.2025;02:30;02:00;\n",
    "time,kw\n2025-03-30T01:00:00+01:00,1\n2025-03-30T03:00:00+02:00,\"2\"\nTotal,3\n",
    "Date,Hour,Interval,MW\n3/9/25,24,2,1\n3/10/25,1,1,2\n3/10/25,1,2,3\n",
    "Hour ending\tMWh\n1 Nov 2025 11:00 PM\t1\n1 Nov 2025 24:00\t2\n",
    "time_h,kw\n0,1\n0.25,2\n1e3,3\n",
    "timestamp kw\n1768519800 1\n1768521600 2\n",
    "date,kw\n46037.5,1\n46037.75,2\n",
    "[kWh],A,B\n23:30-00:00,1,2\n00:00-00:30,1,2\n",
    "arrival,departure,energy_kwh\n18:00,07:00,5\n2026-01-15 18:00,40h,5\n",
];
const SETTINGS: [&str; 6] = [
    "",
    "time_zone: \"Europe/Berlin\", columns: [\"*\"]",
    "column: \"2\", start: \"20min\", repeat: true",
    "step: \"30min\", stamps: End, unit: kWh",
    "time_unit: \"300d\", scale: 1e300",
    "start: \"02:15\", time_zone: \"America/New_York\", time_column: \"1\"",
];
const SPLINTERS: [&str; 24] = [
    "",
    "\n",
    "\r",
    "\"",
    ",",
    ";",
    "\t",
    " ",
    ".",
    ":",
    "-",
    "/",
    "0",
    "1",
    "9",
    "99999",
    "9223372036854775807",
    "e18",
    "ä",
    "\0",
    "24:00",
    "1900",
    "2150",
    "500y",
];

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn a_written_series_reads_back(
        hundredths in prop::collection::vec(-9_000..500_000, 60..200),
        (format, zone, eve) in (select(&FORMATS[..]), select(&ZONES[..]), select(&EVES[..])),
        step_minutes in select(&[15, 30, 60][..]),
        (separator, mark) in select(&[(",", "."), (";", ","), (";", "."), ("\t", ",")][..]),
        (newest_first, utf16) in any::<(bool, bool)>(),
    ) {
        let point = |(row, n)| (f64::from(row * step_minutes), f64::from(n) / 100.0);
        let expected: Vec<_> = (0..).zip(hundredths).map(point).collect();
        let row = |(minutes, kw): &(f64, f64)| {
            let time = Timestamp::from_second(eve + *minutes as i64 * 60).unwrap().in_tz(zone).unwrap();
            format!("{}{separator}{}\r\n", time.strftime(format), kw.to_string().replace('.', mark))
        };
        let mut rows: Vec<String> = expected.iter().map(row).collect();
        if newest_first {
            rows.reverse();
        }
        let text = format!("time{separator}kw\r\n{}", rows.concat());
        let bytes = if utf16 { text.encode_utf16().flat_map(u16::to_le_bytes).collect() } else { text.into_bytes() };
        prop_assert_eq!(read(bytes, &format!("time_zone: \"{zone}\"")).map(|profile| power(&profile)), Ok(expected));
    }
}

proptest! {
    #![proptest_config(config(5000))]

    #[test]
    fn a_damaged_file_gives_sound_points_or_an_error(
        sound in select(&SOUND_FILES[..]),
        fields in select(&SETTINGS[..]),
        edits in prop::collection::vec((any::<Index>(), 0..5_usize, select(&SPLINTERS[..])), 1..4),
    ) {
        let mut bytes = sound.as_bytes().to_vec();
        for (place, length, splinter) in edits {
            let from = place.index(bytes.len());
            bytes.splice(from..bytes.len().min(from + length), splinter.bytes());
        }
        let file = file(bytes);
        let list = visits::read(file.path(), &visits::Settings::default(), Window::ENDLESS);
        for visit in list.into_iter().flat_map(|list| list.visits) {
            prop_assert!(visit.arrival < visit.departure && visit.energy_kwh >= 0.0);
        }
        match profile::read(file.path(), &settings(fields)).and_then(|profile| profile.points(Quantity::PowerKw)) {
            Ok(points) => {
                prop_assert_eq!(points[0].0, Time::ZERO);
                prop_assert!(points.windows(2).all(|pair| pair[0].0 < pair[1].0));
                prop_assert!(points.iter().all(|(_, kw)| kw.is_finite()));
            }
            Err(error) => prop_assert!(!error.cause.is_empty() && !error.remedy.is_empty()),
        }
    }
}
