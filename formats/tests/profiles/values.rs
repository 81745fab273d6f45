//! Units, gaps and the account of a reading.

use gridbit_engine::Time;
use gridbit_formats::profile::Quantity;

use crate::{assert_all_give, assert_notes, power, read};

#[test]
fn power_and_energy_become_kilowatts() {
    assert_all_give(
        &[(0, 2000.0), (15, 1000.0)],
        &[
            ("time,P (W)\n00:00,2000000\n00:15,1000000\n", ""),
            ("time,load_mw\n00:00,2\n00:15,1\n", ""),
            ("time,Energy [kWh]\n00:00,500\n00:15,250\n", ""),
            ("time,load\n,MWh\n00:00,0.5\n00:15,0.25\n", ""),
            ("Unit:,Wh\n\ntime,load\n00:00,500000\n00:15,250000\n", ""),
            ("time,load\n00:00,500\n00:15,250\n", "unit: kWh"),
            ("time,kw\n00:00,1\n00:15,0.5\n", "unit: MW, scale: 2"),
        ],
    );
}

#[test]
fn energy_is_spread_over_its_own_range() {
    let text = "from,to,kWh\n00:00,01:00,4\n01:00,01:15,1\n01:15,01:30,1\n01:30,01:45,1\n";
    assert_all_give(&[(0, 4.0), (60, 4.0), (75, 4.0), (90, 4.0)], &[(text, "")]);
    assert_eq!(read(text, "").unwrap().reading().gaps.count, 0);
}

#[test]
fn temperatures_become_celsius_and_plain_numbers_stay() {
    let profile = read("time,Outdoor (°F)\n00:00,212\n01:00,-40\n", "").unwrap();
    let values = |quantity| profile.points(quantity).map(|points| [points[0].1, points[1].1]);
    assert_eq!(values(Quantity::TemperatureC), Ok([100.0, -40.0]));
    assert_eq!(values(Quantity::Plain), Ok([212.0, -40.0]));
    assert!(values(Quantity::PowerKw).unwrap_err().cause.contains("°F"));
}

#[test]
fn gaps_are_bridged_and_reported() {
    let text = "time,kw\n00:00,?\n00:10,1\n00:20,n/e\n00:30,-999\n00:50,3\n01:00,5\n01:10,-\n";
    let profile = read(text, "").unwrap();
    assert_eq!(power(&profile), [(0.0, 1.0), (10.0, 1.0), (50.0, 3.0), (60.0, 5.0)]);
    assert_eq!(profile.step(), Time::from_secs(600));
    assert_notes(&profile, "filled 2 gaps (4 missing rows); the longest lasts 30 min and ends at line 6");
    assert_notes(&profile, "ends early");
    let reading = profile.reading();
    assert_eq!((reading.samples, reading.peak, reading.mean, reading.minimum), (3, 5.0, 3.0, 1.0));
    assert!(reading.to_string().contains("peak     5 kW at 01:00:00"), "{reading}");

    assert_eq!(read(text, "missing: []").unwrap().reading().minimum, -999.0);
    assert!(read(text, "max_gap: \"30min\"").is_ok());
    assert_eq!(read(text, "max_gap: \"29min\"").unwrap_err().line, Some(6));
}

#[test]
fn another_column_or_a_setting_settles_the_decimal_mark() {
    assert_all_give(
        &[(0, 1234.0), (60, 2345.0)],
        &[
            ("t;a;b\n00:00;1.234;0,5\n01:00;2.345;1\n", "column: \"a\""),
            ("t;a\n00:00;1,234\n01:00;2,345\n", "decimal: Point"),
        ],
    );
}

#[test]
fn a_unit_that_is_not_real_power_is_never_taken_for_kw_in_silence() {
    let rows = "00:00,2\n00:15,3\n";
    for (head, symbol) in
        [("time,S (MVA)", "MVA"), ("time,feeder_mva", "MVA"), ("time,I [A]", "A"), ("Unit: Mvar\n\ntime,value", "Mvar")]
    {
        let text = format!("{head}\n{rows}");
        let error = read(&text, "").unwrap().points(crate::Quantity::PowerKw).unwrap_err();
        assert!(error.cause.contains(&format!("in {symbol},")), "{head}: {error}");
        assert_all_give(&[(0, 1900.0), (15, 2850.0)], &[(&text, "scale: 950")]);
    }
    assert_notes(&read(format!("time,S (kVA)\n{rows}"), "").unwrap(), "names kVA");
    for head in ["time,load (pu)", "time,load (%)"] {
        let warnings = |settings| read(format!("{head}\n{rows}"), settings).unwrap().reading().warnings;
        assert!(warnings("").concat().contains("is taken as 1 kW") && warnings("scale: 4").is_empty(), "{head}");
    }
    assert_all_give(&[(0, 2.0), (15, 3.0)], &[(&format!("time,Phase A\n{rows}"), "")]);
}

#[test]
fn the_power_of_a_file_is_what_a_run_gets() {
    let power = |text, fields| read(text, fields).unwrap().power();
    // An hour at 2 kW and a quarter of an hour at 12 kW make 5 kWh in 1.25 h.
    let found = power("from,to,Wh\n00:00,01:00,1000\n01:00,01:15,1500\n", "scale: 2").unwrap().unwrap();
    assert_eq!((found.peak_kw, found.mean_kw), (12.0, 4.0));
    assert_eq!(power("time,°C\n00:00,1\n01:00,2\n", ""), Ok(None));
    assert_eq!(power("time,EUR/MWh\n00:00,1\n01:00,2\n", ""), Ok(None));
    assert!(power("time,MVA\n00:00,1\n01:00,2\n", "").unwrap_err().remedy.contains("scale"));
}
