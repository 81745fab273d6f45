//! Real exports, against answers computed with pandas.

use std::path::Path;

use gridbit_formats::profile;

use crate::{power, settings};

#[test]
#[ignore = "needs ../shared"]
fn public_exports_give_their_reference_answers() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/profiles");
    // File, settings, samples, step in minutes, peak, its time, mean, and kW for one of the file's units.
    #[rustfmt::skip]
    let cases = [
        ("simbench-autumn-dst.csv", r#"column: "H0-A_pload", time_zone: "Europe/Berlin""#,
            100, 15.0, 0.457865, "2016-10-30T10:30:00+01:00", 0.130702, 1.0),
        ("smard-spring-dst.csv", r#"column: "Netzlast", time_zone: "Europe/Berlin""#,
            668, 15.0, 16197.75, "2025-03-31T10:45:00+02:00", 13136.145958, 4000.0),
        ("uci-household-minutes.txt", r#"column: "Global_active_power""#,
            2878, 1.0, 9.078, "2006-12-30T10:03:00", 2.557527, 1.0),
        ("neso-settlement-periods.csv", r#"column: "ND", time_zone: "Europe/London", unit: MW"#,
            338, 30.0, 37416.0, "2023-10-30T17:30:00+00:00", 27219.266272, 1000.0),
        ("ochre-ev-charging.csv", r#"column: "Vehicle 4""#,
            1008, 10.0, 1920.0, "2010-01-01T07:50:00", 440.0, 1.0),
        ("ochre-ev-charging.csv", r#"columns: ["Vehicle *"], unit: W"#,
            1008, 10.0, 36480.0, "2010-01-02T16:20:00", 10813.333333, 0.001),
        ("bdew-h25-typical-days.csv", r#"column: "Januar / WT""#,
            96, 15.0, 42.12, "18:45:00", 25.796354, 4.0),
    ];
    for (name, fields, samples, step_minutes, peak, peak_time, mean, kw_per_unit) in cases {
        let profile = profile::read(&folder.join(name), &settings(fields)).expect(name);
        let reading = profile.reading();
        assert_eq!((reading.samples, reading.step_s, reading.peak), (samples, step_minutes * 60.0, peak), "{name}");
        assert_eq!(reading.peak_time, peak_time, "{name}");
        assert!((reading.mean - mean).abs() < 1e-6, "{name}: {}", reading.mean);
        assert_eq!(reading.gaps.missing_rows, if name.starts_with("uci") { 2 } else { 0 }, "{name}");
        let peak_kw = power(&profile).into_iter().map(|(_, kw)| kw).fold(0.0, f64::max);
        assert!((peak_kw / (peak * kw_per_unit) - 1.0).abs() < 1e-12, "{name}: {peak_kw}");
    }
}
