//! The ways to write a row's time.

use gridbit_engine::Time;

use crate::{assert_all_give, assert_notes, read};

/// Half hours across the midnight from 15 to 16 January 2026, which is Unix second 1768521600 and serial day 46038.
#[test]
fn every_form_of_time_gives_the_same_points() {
    for (header, times) in [
        ("time", ["2026-01-15T23:30:00Z", "2026-01-16T01:00:00+01:00", "2026-01-15T19:30:00-05:00"]),
        ("time", ["1/15/2026 11:30 PM", "1/16/2026 12:00 AM", "1/16/2026 12:30 AM"]),
        ("time", ["15.01.26 23:30", "15.01.26 24:00", "16.01.26 00:30"]),
        ("time", ["26-01-15 23:30", "26-01-16 00:00", "26-01-16 00:30"]),
        ("time", ["15/01/2026 23:30", "16/01/2026", "16/01/2026 00:30"]),
        ("time", ["31. Mär. 2026 23:30", "1. Apr. 2026 00:00", "1. Apr. 2026 00:30"]),
        ("time", [" 01/15  23:30:00", " 01/15  24:00:00", " 01/16  00:30:00"]),
        ("time", ["2026-01-15 04:00-04:30", "2026-01-15 04:30-05:00", "2026-01-15 05:00-05:30"]),
        ("time", ["2026-01-15 04:00-05:00", "2026-01-15 04:30-05:00", "2026-01-15 05:00-05:00"]),
        ("time", ["23:30-00:00", "00:00-00:30", "00:30-01:00"]),
        ("time", ["23:30:00", "24:00:00", "24:30:00"]),
        ("time", ["0s", "30 min", "1h"]),
        ("time", ["202601152330", "202601160000", "202601160030"]),
        ("time", ["1768519800", "1768521600", "1768523400"]),
        ("when", ["1768519800000", "1768521600000", "1768523400000"]),
        ("time", ["46037.97917", "46038", "46038.02083"]),
        ("time_s", ["43200", "45000", "46800"]),
        ("t [min]", ["-30", "0", "30"]),
        ("Hours", ["0", "0.5", "1"]),
        ("Date,Time", ["15/1/2026,23:30", "16/1/2026,0:00", ",0:30"]),
        ("Date,Time", ["20260115,2330", "20260116,0", "20260116,30"]),
        ("Date,Time", ["46037,0.979166667", "46038,0", "46038,0.020833333"]),
        ("Date,Period", ["15-Jan-26,48", "16-Jan-26,1", "16-Jan-26,2"]),
        ("Date,Hour,Interval", ["1/15/2026,24,2", "1/16/2026,1,1", "1/16/2026,1,2"]),
        ("Year,Month,Day,Hour,Minute", ["2026,1,15,23,30", "2026,1,16,0,0", "2026,1,16,0,30"]),
        ("Month,Day,Hour,Minute", ["1,15,23,30", "1,16,0,0", "1,16,0,30"]),
        (
            "Published,Start",
            [
                "2026-02-01 09:00,2026-01-15 23:30",
                "2026-02-01 09:00,2026-01-16 00:00",
                "2026-02-01 09:00,2026-01-16 00:30",
            ],
        ),
    ] {
        let rows: Vec<String> = times.iter().zip([7, 9, 8]).map(|(time, kw)| format!("{time},{kw}\n")).collect();
        assert_all_give(&[(0, 7.0), (30, 9.0), (60, 8.0)], &[(&format!("{header},kw\n{}", rows.concat()), "")]);
    }
}

#[test]
fn rows_may_come_in_any_order() {
    assert_all_give(
        &[(0, 7.0), (30, 9.0), (60, 8.0)],
        &[
            ("time,kw\n2026-01-16 00:30,8\n2026-01-16 00:00,9\n2026-01-15 23:30,7\n", ""),
            ("time,kw\n2026-01-16 00:00,9\n2026-01-16 00:30,8\n2026-01-15 23:30,7\n", ""),
            ("time,kw\n01:00,8\n00:30,9\n00:00,7\n", ""),
            ("time,kw\n2026-01-15 00:00,7\n2026-01-15 00:30,9\n2026-01-15 00:30,9\n2026-01-15 01:00,8\n", ""),
        ],
    );
}

#[test]
fn spacing_or_a_setting_shows_whether_the_day_comes_first() {
    let hourly = read("time,kw\n3/1/26 23:00,1\n3/2/26 0:00,2\n", "").unwrap();
    assert_eq!(hourly.reading().first_time, "2026-03-01T23:00:00");
    assert_notes(&hourly, "month first");
    let daily = "date,kw\n01/02/2026,1\n01/03/2026,2\n";
    assert_all_give(&[(0, 1.0), (1440, 2.0)], &[(daily, "date_order: MonthFirst")]);
    assert_all_give(&[(0, 1.0), (28 * 1440, 2.0)], &[(daily, "date_order: DayFirst")]);
}

#[test]
fn an_hour_that_ends_at_one_starts_at_midnight() {
    for (text, fields) in [
        ("Hour Ending,MW\n01/15/2026 01:00,1\n01/15/2026 02:00,2\n", ""),
        ("Date,HE,MW\n2026-01-15,1,1\n2026-01-15,2,2\n", ""),
        ("Date,Hour Ending,MW\n2026-01-15,HE01,1\n2026-01-15,HE02,2\n", ""),
        ("Date,Hour Ending,MW\n2026-01-15,100,1\n2026-01-15,200,2\n", ""),
        ("Date,Hours,MW\n2026-01-15,00 - 01,1\n2026-01-15,01 - 02,2\n", ""),
        ("time,MW\n2026-01-15 01:00,1\n2026-01-15 02:00,2\n", "stamps: End"),
    ] {
        let profile = read(text, fields).unwrap();
        assert_eq!(profile.reading().first_time, "2026-01-15T00:00:00", "{text}");
        assert!(profile.rows_are_intervals());
    }
}

#[test]
fn the_run_may_start_within_the_file() {
    let text = "time,kw\n2026-01-15 16:00,10\n2026-01-15 17:00,20\n2026-01-15 18:00,40\n";
    assert_all_give(
        &[(0, 20.0), (60, 40.0)],
        &[
            (text, "start: \"1h\""),
            (text, "start: \"17:00\""),
            (text, "start: \"15.01.2026 17:00\""),
            (text, "start: \"2026-01-15T16:00Z\", time_zone: \"Europe/Berlin\""),
        ],
    );
    assert_all_give(&[(0, 30.0), (30, 40.0)], &[(text, "start: \"90min\"")]);
    assert_all_give(&[(0, 20.0), (30, 40.0)], &[(text, "start: \"90min\", between: Hold")]);
    assert_all_give(&[(0, 20.0), (60, 40.0), (120, 10.0)], &[(text, "start: \"1h\", repeat: true")]);
}

#[test]
fn a_day_repeats_after_24_hours_with_or_without_its_closing_row() {
    for text in ["time,kw\n00:00,1\n12:00,2\n", "time,kw\n00:00,1\n12:00,2\n24:00,1\n"] {
        assert_eq!(read(text, "").unwrap().period(), Time::from_secs(86_400));
        assert_all_give(&[(0, 2.0), (720, 1.0)], &[(text, "start: \"12:00\", repeat: true")]);
    }
}
