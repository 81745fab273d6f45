//! A time zone is read rightly, or refused with a remedy.

use gridbit_formats::profile::Error;

use crate::read;

/// The offsets from UTC at noon in January and in July.
fn offsets(header: &str, fields: &str) -> Result<String, Error> {
    let offset = |month: &str| -> Result<String, Error> {
        let text = format!("{header};kW\n2026-{month}-15 12:00;1\n2026-{month}-15 13:00;1\n");
        Ok(read(text, fields)?.reading().first_time.split_once("12:00:00").unwrap().1.to_owned())
    };
    Ok([offset("01")?, offset("07")?].join(" "))
}

#[test]
fn each_spelling_gives_its_offsets() {
    for (expected, names) in [
        ("+01:00 +02:00", "Europe/Berlin|europe/berlin|CET|CET/CEST|MEZ / MESZ"),
        ("+01:00 +01:00", "+01:00|+0100|+1|UTC+1|utc + 01:00|GMT+1|(UTC+01:00)|Etc/GMT-1|+01:00 CET|MEZ"),
        ("-01:00 -01:00", "Etc/GMT+1|UTC-1"),
        ("-05:00 -05:00", "GMT-5|UTC−05:00|-0500|EST"),
        ("-08:00 -07:00", "PST8PDT|PST/PDT|US/Pacific"),
        ("+05:30 +05:30", "UTC+5:30|+0530|Asia/Kolkata"),
        ("-03:30 -03:30", "-03:30"),
        ("+00:00 +00:00", "UTC|Z|GMT|UTC+0"),
    ] {
        for name in names.split('|') {
            assert_eq!(offsets("time", &format!("time_zone: {name:?}")).as_deref(), Ok(expected), "{name}");
        }
    }
}

#[test]
fn what_could_be_misread_is_refused_with_a_zone_to_use() {
    for (remedy, names) in [
        ("America/Los_Angeles", "PST+8PDT|PST+8|PST-8"),
        ("Europe/Berlin", "CET-1CEST|CET-1CEST,M3.5.0,M10.5.0/3|CET+1|-01:00 CET"),
        ("America/New_York", "EST+5EDT|EST5"),
        ("Asia/Shanghai", "CST"),
        ("Asia/Kolkata", "IST"),
        ("+01:00", "UTC+5.5|+530|+15:00|+01:60|1|+|Etc/Unknown|Factory|+01:00[Europe/Berlin]|GMT+0BST|"),
    ] {
        for name in names.split('|') {
            let found = offsets("time", &format!("time_zone: {name:?}"));
            assert!(found.as_ref().is_err_and(|error| error.remedy.contains(remedy)), "{name}: {found:?}");
        }
    }
}

#[test]
fn a_header_gives_its_zone_or_none() {
    for (expected, headers) in [
        ("+01:00 +02:00", "Time (Europe/Oslo)|Time (CET/CEST)"),
        ("+01:00 +01:00", "Time (UTC+1)|Time UTC + 1|time_utc_plus_1|Time [UTC+01:00]|Time GMT (+1)"),
        ("-05:00 -05:00", "Time (UTC−5)|Time (Etc/GMT+5)"),
        ("-05:00 -04:00", "Time (EST/EDT)"),
        ("+00:00 +00:00", "datetime_utc|Time (GMT)|UTC time|Time UTC (15 min)"),
        (" ", "Time (UTC+1/UTC+2)|Time (UTC+1 or UTC+2)|Time (UTC+5.5)|Date/Time"),
    ] {
        for header in headers.split('|') {
            assert_eq!(offsets(header, "").as_deref(), Ok(expected), "{header}");
        }
    }
}
