//! What one meter's export means. The files are synthetic, in the shapes that utilities use.

use gridbit_engine::Time;
use gridbit_formats::profile::{Profile, Quantity};

use crate::{assert_all_give, assert_notes, power, read};

/// So many minutes after the midnight at which 14 January 2026 begins.
fn time(minutes: u32) -> String {
    format!("2026-01-{} {:02}:{:02}", 14 + minutes / 1440, minutes / 60 % 24, minutes % 60)
}

fn table(header: &str, rows: impl IntoIterator<Item = (u32, String)>) -> String {
    rows.into_iter().fold(format!("{header}\n"), |text, (minutes, cells)| format!("{text}{},{cells}\n", time(minutes)))
}

fn quarters(header: &str, count: u32, cells: impl Fn(u32) -> String) -> String {
    table(header, (0..count).map(|row| (15 * row, cells(row))))
}

#[track_caller]
fn assert_steady(profile: &Profile, rows: usize, kw: f64) {
    let points = power(profile);
    assert_eq!(points.len(), rows);
    assert!(points.iter().all(|point| (point.1 - kw).abs() < 1e-6), "{points:?}");
}

#[track_caller]
fn assert_warns(profile: &Profile, text: &str) {
    let warnings = profile.reading().warnings;
    assert!(warnings.iter().any(|warning| warning.contains(text)), "{warnings:?}");
}

#[test]
fn a_blank_register_is_zero_but_a_blank_meter_is_a_gap() {
    let cells = |row| match row {
        40 => ",",
        28 => "0.25,0.75",
        29..90 => "1,",
        _ => ",1",
    };
    let profile = read(quarters("time,day_kwh,night_kwh", 96, |row| cells(row).into()), "columns: [\"*\"]").unwrap();
    assert_steady(&profile, 95, 4.0);
    assert_eq!((profile.reading().gaps.count, profile.reading().warnings.len()), (1, 0));

    for lacking in [5..6, 5..60, 3..96] {
        let text = quarters("time,a_kwh,b_kwh", 96, |row| if lacking.contains(&row) { "1," } else { "1,1" }.into());
        assert_steady(&read(text, "columns: [\"*\"]").unwrap(), 96 - lacking.len(), 8.0);
    }
}

#[test]
fn a_running_total_gives_the_energy_between_readings() {
    let gained = |row: u32| 0.5 * f64::from(row);
    let total = |header, count, reading: &dyn Fn(u32) -> f64, fields| {
        read(quarters(header, count, |row| reading(row).to_string()), fields).unwrap()
    };
    let plain = total("time,Import kWh", 97, &|row| 8000.0 + gained(row), "");
    assert_steady(&plain, 96, 2.0);
    assert_eq!((plain.period(), plain.reading().warnings.len()), (Time::DAY, 0));
    assert_steady(&total("time,kWh", 193, &gained, ""), 192, 2.0);
    assert_steady(&total("time,Zählerstand kWh", 3, &gained, ""), 2, 2.0);
    assert_steady(&total("time,kWh", 3, &gained, "running_total: true"), 2, 2.0);
    assert_eq!(total("start,kWh", 97, &|row| 8000.0 + gained(row), "").reading().first_time, "2026-01-14T00:15:00");
    let at_ends = total("end,kWh", 97, &|row| 8000.0 + gained(row), "");
    assert_eq!(at_ends.reading().first_time, "2026-01-14T00:00:00");

    assert_steady(&total("time,kWh", 97, &|row| (99_980.0 + gained(row)) % 1e5, ""), 96, 2.0);
    let reset = total("time,kWh", 97, &|row| if row < 50 { 8000.0 + gained(row) } else { gained(row - 50) }, "");
    assert_steady(&reset, 95, 2.0);
    assert_warns(&reset, "first at line 52, as when a meter is reset");
    let dropout = total("time,kWh", 97, &|row| if row == 50 { 0.0 } else { 8000.0 + gained(row) }, "");
    assert_steady(&dropout, 95, 2.0);
    assert_warns(&dropout, "spread evenly");

    let two = quarters("time,T1 kWh,T2 kWh", 97, |row| {
        format!("{},{}", (9990.0 + gained(row.min(48))) % 1e4, 7000.0 + gained(row.saturating_sub(48)))
    });
    assert_steady(&read(two, "columns: [\"T*\"]").unwrap(), 96, 2.0);
}

#[test]
fn a_rising_load_is_not_taken_for_a_total() {
    let ramp = quarters("time,kWh", 48, |row| (row + 1).to_string());
    let profile = read(&ramp, "").unwrap();
    assert_eq!(profile.reading().peak, 48.0);
    assert_warns(&profile, "`running_total`");
    assert!(read(&ramp, "running_total: false").unwrap().reading().warnings.is_empty());
    assert_steady(&read(quarters("time,kWh", 200, |_| "900".into()), "").unwrap(), 200, 3600.0);
    assert!(read("time,kw\n00:00,1\n01:00,2\n", "running_total: true").unwrap_err().remedy.contains("unit"));
}

#[test]
fn a_steady_load_stays_steady_through_any_change_of_resolution() {
    for (first, second) in [(60, 15), (15, 60), (10, 1), (30, 5), (5, 30)] {
        for (header, lead) in [("time,Wh", 0), ("end time,Wh", 1)] {
            let lengths = [first; 20].into_iter().chain([second; 30]);
            let rows = lengths.scan(0, |end, length| {
                *end += length;
                Some((*end - length + lead * length, (10 * length).to_string()))
            });
            let profile = read(table(header, rows), "").unwrap();
            assert_steady(&profile, 50, 0.6);
            let reading = profile.reading();
            assert_eq!((reading.gaps.count, reading.warnings.len()), (0, 0));
            assert_eq!(reading.first_time, "2026-01-14T00:00:00");
            assert_eq!(profile.period().secs(), f64::from(60 * (20 * first + 30 * second)));
        }
    }
}

#[test]
fn rows_that_may_have_lost_their_neighbours_are_warned_of() {
    let text = table("time,kWh", (0..80).filter(|row| *row < 40 || row % 2 == 0).map(|row| (15 * row, "1".into())));
    assert_warns(&read(&text, "").unwrap(), "if rows are missing instead");
    assert_steady(&read(&text, "step: \"15min\"").unwrap(), 60, 4.0);
}

#[test]
fn midnight_at_the_end_of_a_day_is_24_00() {
    let clocks = || (1..=24).map(|hour| format!("{}:00", hour % 24));
    let values: Vec<String> = (1..=24).map(|hour| hour.to_string()).collect();
    let across = format!("date,{}\n14/01/2026,{}\n", clocks().collect::<Vec<_>>().join(","), values.join(","));
    let rows: Vec<String> = clocks().zip(&values).map(|(clock, kw)| format!("14/01/2026,{clock},{kw}\n")).collect();
    let down = format!("date,time,kw\n{}", rows.concat());
    let up = format!("date,time,kw\n{}", rows.into_iter().rev().collect::<String>());
    let expected: Vec<_> = (0..24).map(|hour| (60 * hour, f64::from(hour + 1))).collect();
    assert_all_give(&expected, &[(&across.replace(":00", ":00 (kWh)"), ""), (&across, ""), (&down, ""), (&up, "")]);
    assert_eq!(read(across, "").unwrap().reading().first_time, "2026-01-14T00:00:00");
}

#[test]
fn exports_of_many_shapes_give_the_same_power_at_the_same_time() {
    for (text, fields) in [
        (
            "Id;Type;Debut;Unite;Pas\n0;Courbe;14/01/2026;W;\nHorodate;Valeur\n2026-01-14 00:00;2000\n2026-01-14 00:15;4000\n",
            "",
        ),
        (
            "Id;Type;Debut;Unite\n0;Courbe;14/01/2026;W\nHorodate;Valeur;;\n2026-01-14 00:00;2000;;\n2026-01-14 00:15;4000;;\n",
            "",
        ),
        ("Consumption in Wh\n\ntime,value\n2026-01-14 00:00,500\n2026-01-14 00:15,1000\n", ""),
        ("Rating (MW): 9\n\ntime,value\n2026-01-14 00:00,2\n2026-01-14 00:15,4\n", ""),
        ("Times are interval ending\n\ntime,kw\n2026-01-14 00:15,2\n2026-01-14 00:30,4\n", ""),
        (
            "MPRN,Read Value,Read Type,Read Date and End Time\n1,1,Import (kWh),14-01-2026 00:30\n1,0.5,Import (kWh),14-01-2026 00:15\n",
            "",
        ),
        ("time,zone,load\n2026-01-14 00:00,MW,2\n2026-01-14 00:15,MW,4\n", ""),
        ("time,load,asset\n2026-01-14 00:00,2,Battery 10 kWh\n2026-01-14 00:15,4,Battery 10 kWh\n", ""),
        ("time,kw\n2026-01-14 00:00,2\n2026-01-14 00:15,4\n2026-01-14 00:30,unavailable\n", ""),
        ("time,usage,units\n2026-01-14 00:00,0.5,kwh\n2026-01-14 00:15,1,kWh\n2026-01-14 00:30,,no reading\n", ""),
        ("\"time\";\"kw\"\n\"1\";\"2026-01-14 00:00\";2\n\"2\";\"2026-01-14 00:15\";4\n", ""),
        (
            "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);Register;Volume;Eenheid\n\
             14-01-2026;00:00:00;14-01-2026;00:15:00;Afname Nacht;0,5;kWh\n14-01-2026;00:15:00;14-01-2026;00:30:00;Afname Nacht;1;kWh\n",
            "",
        ),
        (
            "Mittauspisteen tunnus;Resoluutio;Yksikkötyyppi;Alkuaika;Määrä\n\
             64;PT15M;kWh;2026-01-14T00:00:00Z;0,5\n64;PT15M;kWh;2026-01-14T00:15:00Z;1\n",
            "",
        ),
        (
            "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH\n\
             '10,01/14/2026,01/15/2026 07:40:29,00:00,00:15,0.5\n'10,01/14/2026,01/15/2026 07:40:30,00:15,00:30,1\n",
            "",
        ),
        ("Fra;Til;KWH 15 Forbruk\n14.01.2026 00:00;14.01.2026 00:15;0,5\n14.01.2026 00:15;14.01.2026 00:30;1\n", ""),
        ("\"kw\";\"kvar\"\n\"2026-01-14 00:00\";2;7\n\"2026-01-14 00:15\";4;7\n", "column: \"kw\""),
        ("Date de fin;Valeur (W)\n14/01/2026 00:15;2000\n14/01/2026 00:30;4000\n", ""),
    ] {
        assert_all_give(&[(0, 2.0), (15, 4.0)], &[(text, fields)]);
        assert!(read(text, fields).unwrap().reading().first_time.starts_with("2026-01-14T00:00:00"), "{text}");
    }
}

#[test]
fn labels_of_another_unit_are_refused() {
    let mixed = "time,value,type\n00:00,1,Import (kWh)\n00:15,1,Import (Wh)\n";
    assert!(read(mixed, "").unwrap_err().cause.contains("unit changes"));
    let reactive = read("time,value,type\n00:00,1,Import (kvarh)\n00:15,1,Import (kvarh)\n", "").unwrap();
    assert!(reactive.points(Quantity::PowerKw).unwrap_err().cause.contains("kvarh"));
}

#[test]
fn what_may_be_misread_or_lost_is_told() {
    assert_warns(&read(quarters("time,Consumption", 4, |_| "1".into()), "").unwrap(), "4 times as high");
    let labelled = "time,type,kw\n00:00,Total load,1\n01:00,Total load,2\n,Total load,9\n";
    assert_warns(&read(labelled, "").unwrap(), "line 4");
    assert_notes(&read(table("time,kw", (1..=24).map(|hour| (60 * hour, "1".into()))), "").unwrap(), "stamps: End");
}

#[test]
fn an_hour_that_another_zone_repeats_is_blamed_on_the_zone() {
    let rows = [0, 1, 1, 2, 3, 4, 5, 6].iter().zip(1..).map(|(hour, kw)| format!("2025-11-02 0{hour}:00,{kw}\n"));
    let text = format!("time,kw\n{}", rows.collect::<String>());
    let error = read(&text, "time_zone: \"Europe/Berlin\"").unwrap_err();
    assert!(error.remedy.contains("America/New_York") && !error.remedy.contains("remove"), "{error}");
    assert!(
        read(text.replace("11-02", "11-05"), "time_zone: \"Europe/Berlin\"").unwrap_err().remedy.contains("remove")
    );
}
