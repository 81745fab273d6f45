//! Synthetic files in Australia's meter data format.

use crate::{assert_notes, power, read};

fn channel(nmi: &str, suffix: &str, unit: &str, minutes: usize) -> String {
    format!("200,{nmi},E1B1,{suffix},{suffix},,METER,{unit},{minutes},\n")
}

fn day(date: u32, minutes: usize, value: f64, quality: &str) -> String {
    format!("300,{date},{}{quality},,,20260120000000,\n", format!("{value},").repeat(1440 / minutes))
}

fn file(records: &[String]) -> String {
    format!("100,NEM12,202601200900,FROM,TO\n{}900\n", records.concat())
}

#[test]
fn channels_are_columns_whatever_their_interval_and_unit() {
    let text = file(&[
        channel("6000000001", "E1", "KWH", 30),
        day(20260114, 30, 1.5, "A"),
        channel("6000000001", "E1", "WH", 5),
        day(20260115, 5, 250.0, "A"),
        channel("6000000001", "E2", "KWH", 15),
        day(20260114, 15, 0.25, "A"),
        day(20260115, 15, 0.25, "A"),
        channel("6000000001", "Q1", "KVARH", 30),
        day(20260114, 30, 9.0, "A"),
        channel("6000000002", "E1", "MWH", 30),
        day(20260114, 30, 0.004, "A"),
    ]);
    for (columns, nmi, kw, days) in [("E1", 1, 3.0, 2.0), ("E2", 1, 1.0, 2.0), ("E*", 1, 4.0, 2.0), ("E*", 2, 8.0, 1.0)]
    {
        let profile = read(&text, &format!("columns: [\"{columns}\"], only: {{\"NMI\": \"600000000{nmi}\"}}")).unwrap();
        assert!(power(&profile).iter().all(|point| (point.1 - kw).abs() < 1e-9), "{columns} of {nmi}");
        assert_eq!(profile.period().hours(), 24.0 * days);
        let reading = profile.reading();
        assert_eq!((reading.gaps.count, reading.first_time.as_str()), (0, "2026-01-14T00:00:00+10:00"));
    }
    assert!(read(&text, "column: \"E1\"").unwrap_err().remedy.contains("only"));
    assert!(read(&text, "column: \"Q1\", only: {\"NMI\": \"6000000001\"}").unwrap().power().is_err());
}

#[test]
fn null_data_are_gaps_and_estimates_are_warned_of() {
    let parts = "400,1,10,A,,\n400,11,14,N,,\n400,15,48,S14,1,\n".to_owned();
    let records = [channel("N1", "E1", "kWh", 30), day(20260114, 30, 1.0, "V"), parts, day(20260115, 30, 1.0, "A")];
    let profile = read(file(&records), "time_zone: \"Australia/Sydney\"").unwrap();
    let reading = profile.reading();
    assert_eq!((reading.samples, reading.gaps.missing_rows, reading.gaps.longest_before_line), (92, 4, Some(3)));
    assert_eq!(reading.first_time, "2026-01-14T01:00:00+11:00");
    assert!(reading.warnings[0].contains("estimated") && reading.warnings[0].contains("line 3"));
    assert_eq!(read(records.concat(), "").unwrap().reading().samples, 92);
    assert_notes(&read(file(&records).replace("\n900\n", "\n"), "").unwrap(), "cut short");
}

#[test]
fn the_latest_version_of_a_day_holds() {
    let newer = day(20260114, 30, 2.0, "A").replace("20260120", "20260121");
    let profile = read(file(&[channel("N1", "E1", "kWh", 30), newer, day(20260114, 30, 1.0, "A")]), "").unwrap();
    assert_eq!(profile.reading().peak, 2.0);
    assert_notes(&profile, "replaces 1 record; the first is line 4");
}

#[test]
fn a_damaged_record_is_refused_at_its_line() {
    for (record, cause) in [
        (day(20260114, 15, 1.0, "A"), "96 values"),
        (day(20260114, 60, 1.0, "A"), "24 values"),
        (day(20260230, 30, 1.0, "A"), "no date"),
        (day(20260114, 30, 1.0, "X"), "quality"),
        ("400,1,48,A\n".into(), "lacks"),
        ("200,N1,E1,E1,E1,,M,kWh,0,\n".into(), "interval length"),
    ] {
        let error = read(file(&[channel("N1", "E1", "kWh", 30), record]), "").unwrap_err();
        assert!(error.line == Some(3) && error.cause.contains(cause), "{error}");
    }
}
