//! `start` and `time_zone` put every input on one clock. All data here are synthetic.

use std::fs;

use gridbit::{Scenario, Summary};
use tempfile::TempDir;

const HOUR_S: f64 = 3600.0;
const CAR: &str = r#"max_kw: 11, efficiency: 1, taper_from: 1, soft_start: "0s", response_delay: "0s""#;
const SPRING: &str = r#"start: "2026-03-28 16:00", time_zone: "Europe/Berlin", duration: "20h""#;

/// A scenario with these fields and files, and a limit of 10 kW that nothing defends.
fn scenario(fields: &str, files: &[(&str, &str)]) -> (Scenario, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let text =
        format!(r#"Scenario(version: 1, tick: "5min", supplier: (capacity_kw: 10, code: Uncontrolled), {fields})"#);
    (Scenario::from_text(folder.path().join("s.ron"), &text), folder)
}

fn run(fields: &str, files: &[(&str, &str)]) -> Summary {
    let (scenario, _folder) = scenario(fields, files);
    scenario.run().unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(fields: &str, files: &[(&str, &str)]) -> String {
    let (scenario, _folder) = scenario(fields, files);
    scenario.check().unwrap_err().to_string()
}

fn warns(summary: &Summary, words: &[&str]) -> bool {
    summary.warnings.iter().any(|warning| words.iter().all(|word| warning.contains(word)))
}

/// Hourly rows of 1 kW from the 10th to the 14th of January, but for these days, hours and cells.
fn january(others: &[(u32, u32, &str)]) -> String {
    let row = |hours: u32| {
        let (day, hour) = (10 + hours / 24, hours % 24);
        let cell = others.iter().find(|other| (other.0, other.1) == (day, hour)).map_or("1", |other| other.2);
        format!("2026-01-{day} {hour:02}:00,{cell}\n")
    };
    format!("time,kW\n{}", (0..120).map(row).collect::<String>())
}

/// Hours as ranges, with 20 kW in one of them and else 1 kW.
fn day_with_peak_at(peak: u32) -> String {
    let row = |hour: u32| format!("{hour:02}:00-{:02}:00,{}\n", hour + 1, if hour == peak { 20 } else { 1 });
    format!("period,kW\n{}", (0..24).map(row).collect::<String>())
}

const LOAD: &str = r#"base_load_kw: Profile(file: "load.csv", between: Hold), users: []"#;

#[test]
fn a_dated_profile_is_placed_by_its_dates_and_must_cover_the_run() {
    let files = [("load.csv", &*january(&[(12, 18, "20")]))];
    let summary = run(&format!(r#"start: "2026-01-12 16:30", duration: "8h", {LOAD}"#), &files);
    assert_eq!(summary.first_overload_s, Some(1.5 * HOUR_S));
    assert_eq!(summary.first_overload_clock.as_deref(), Some("2026-01-12T18:00:00"));
    assert!(summary.to_string().contains("from 2026-01-12 18:00"), "{summary}");
    for start in ["2026-01-09 23:00", "2026-01-14 17:00", "2025-01-12 16:00"] {
        let message = refusal(&format!(r#"start: "{start}", duration: "8h", {LOAD}"#), &files);
        assert!(message.contains("2026-01-10 00:00 to 2026-01-15 00:00"), "{message}");
    }
}

#[test]
fn an_inputs_own_start_or_zone_overrides_the_scenarios() {
    let files = [("load.csv", &*january(&[(12, 18, "20")]))];
    let first_overload_s = |own: &str| {
        let clock = r#"start: "2026-01-12 16:00", time_zone: "Europe/Berlin", duration: "8h""#;
        run(&format!("{clock}, {}", LOAD.replace("between", &format!("{own}, between"))), &files).first_overload_s
    };
    assert_eq!(first_overload_s(r#"time_zone: "UTC""#), Some(3.0 * HOUR_S));
    assert_eq!(first_overload_s(r#"start: "2026-01-12 17:00""#), Some(HOUR_S));
}

#[test]
fn daily_intervals_hold_their_values_and_follow_a_clock_change() {
    let load = r#"base_load_kw: Profile(file: "load.csv"), users: []"#;
    let files = [("load.csv", &*day_with_peak_at(7))];
    let autumn = SPRING.replace("03-28", "10-24");
    for (clock, hours) in [(r#"start: "16:00", duration: "20h""#, 15.0), (SPRING, 14.0), (&autumn, 16.0)] {
        assert_eq!(run(&format!("{clock}, {load}"), &files).first_overload_s, Some(hours * HOUR_S), "{clock}");
    }
}

#[test]
fn feeder_shapes_follow_the_time_of_day_and_the_day_of_the_year() {
    // Value n stands for the hour around n o'clock.
    let feeder = |count: usize, peak: usize| {
        let values: Vec<&str> = (1..=count).map(|hour| if hour == peak { "1" } else { "0.1" }).collect();
        format!(
            "New Circuit.c basekv=0.4 bus1=lv\nNew Loadshape.s npts={count} interval=1 mult=[{}]\n\
             New Load.homes bus1=lv kv=0.4 kw=20 yearly=s\nSet VoltageBases=[0.4]\nCalcVoltageBases",
            values.join(" ")
        )
    };
    let (daily, yearly) = (feeder(24, 7), feeder(8760, 40 * 24 + 19));
    for (clock, text, hours) in [
        (SPRING, &daily, 13.5),
        (r#"start: "2026-02-10 16:00", duration: "8h""#, &yearly, 2.5),
        (r#"start: PeakDay("16:00"), duration: "8h""#, &yearly, 2.5),
    ] {
        let summary = run(&format!(r#"{clock}, feeder: File(path: "f.dss"), users: []"#), &[("f.dss", text)]);
        assert_eq!(summary.first_overload_s, Some(hours * HOUR_S), "{clock}");
    }
}

#[test]
fn a_script_s_time_starts_its_shapes_unless_the_scenario_s_clock_places_them() {
    // The peak is the second value, which begins one and a half intervals in.
    let feeder = |interval_h: u32| {
        format!(
            "New Circuit.c basekv=0.4 bus1=lv\nNew Loadshape.s interval={interval_h} mult=[0.1 1 0.1 0.1]\n\
             New Load.homes bus1=lv kv=0.4 kw=20 daily=s\nSet mode=daily hour=2"
        )
    };
    for (start, interval_h, hours) in [("", 6, 7.0), (r#"start: "05:00","#, 6, 4.0), (r#"start: "05:00","#, 2, 1.0)] {
        let fields = format!(r#"{start} duration: "12h", feeder: File(path: "f.dss"), users: []"#);
        let summary = run(&fields, &[("f.dss", &feeder(interval_h))]);
        assert_eq!(summary.first_overload_s, Some(hours * HOUR_S), "{start} {interval_h}");
    }
}

#[test]
fn the_peak_day_is_that_of_the_net_load() {
    // Net of the sun: 30 - 25 on the 11th, 9 + 2 x 4 on the 12th, and 14 + 2 on the 13th.
    let load = january(&[(11, 17, "30"), (12, 19, "9"), (13, 18, "14"), (14, 17, "99")]);
    let (homes, sun) = (january(&[(12, 19, "4")]), january(&[(11, 17, "25")]));
    let users = r#"[BaseLoad(count: 2, load_kw: Profile(file: "homes.csv")), Solar(output_kw: Profile(file: "sun.csv", between: Hold))]"#;
    let fields = format!(r#"start: PeakDay("16:00"), duration: "16h", {}"#, LOAD.replace("[]", users));
    let summary = run(&fields, &[("load.csv", &load), ("homes.csv", &homes), ("sun.csv", &sun)]);
    assert_eq!(summary.start.as_deref(), Some("2026-01-12T16:00:00"));
    assert!(warns(&summary, &["2026-01-14 16:00", "100 kW"]), "{summary}");
}

#[test]
fn inputs_that_begin_apart_get_a_warning_until_start_joins_them() {
    let visits = "arrival,departure,energy_kwh\n2026-01-12 18:00,2026-01-13 07:00,11\n";
    let files = [("load.csv", &*january(&[])), ("visits.csv", visits)];
    let fields = LOAD.replace("[]", &format!(r#"[EvCharger({CAR}, visits: File(path: "visits.csv"))]"#));
    for (start, is_apart) in [("", true), (r#"start: "16:00","#, true), (r#"start: "2026-01-12 16:00","#, false)] {
        let summary = run(&format!(r#"{start} duration: "36h", {fields}"#), &files);
        assert_eq!(warns(&summary, &["load.csv", "visits.csv", "`start`"]), is_apart, "{summary}");
    }
}

#[test]
fn a_run_takes_its_window_of_a_list_of_visits() {
    let visits = "arrival,departure,energy_kwh\n2026-01-05 18:00,2026-01-06 07:00,30\n\
                  2026-03-28 12:00,2026-03-28 20:00,4\n2026-03-29 07:00,2026-03-29 11:00,11\n\
                  2026-06-01 18:00,2026-06-02 07:00,30\n2026-06-01 18:00,2026-06-02 07:00,30\n";
    let (files, users) = ([("v.csv", visits)], format!(r#"users: [EvCharger({CAR}, visits: File(path: "v.csv"))]"#));
    let (scenario, _folder) = scenario(&format!("{SPRING}, {users}"), &files);
    let summary = scenario.run().unwrap();
    assert!((summary.steered_energy_kwh - (4.0 / 2.0 + 11.0)).abs() < 1e-6, "{summary}");
    assert_eq!(summary.overloads, 2);
    let message = refusal(&format!(r#"start: "2027-01-01 16:00", duration: "8h", {users}"#), &files);
    assert!(message.contains("2026-01-05 18:00 to 2026-06-02 07:00"), "{message}");
}

#[test]
fn clock_times_draw_as_the_durations_that_they_stand_for() {
    let outcome = |times: &str| {
        let summary = run(&format!(r#"start: "16:00", duration: "16h", users: [EvCharger(count: 20, {times})]"#), &[]);
        (summary.first_overload_s, summary.overloaded_ticks, summary.peak_loading)
    };
    for (on_clock, elapsed) in [
        (r#"arrival: Normal("18:00", "1h"), departure: "07:00""#, r#"arrival: Normal("2h", "1h"), departure: "15h""#),
        (r#"arrival: Uniform("22:00", "02:00")"#, r#"arrival: Uniform("6h", "10h")"#),
        (r#"joins: "20:00", leaves: "21:00""#, r#"joins: "4h", leaves: "5h""#),
    ] {
        assert_eq!(outcome(on_clock), outcome(elapsed), "{on_clock}");
    }
}

#[test]
fn events_and_defaults_follow_the_clock() {
    let first_overload_s = |fields: &str| run(fields, &[]).first_overload_s.unwrap();
    for at in ["07:00", "2026-03-29 07:00"] {
        let fields = format!(r#"{SPRING}, base_load_kw: 5, users: [], events: [Capacity(at: "{at}", kw: 1)]"#);
        assert_eq!(first_overload_s(&fields), 14.0 * HOUR_S);
    }
    // Half of the peak is reached two hours after sunrise.
    let sunny_s = first_overload_s(r#"start: "04:00", duration: "8h", users: [Solar(peak_kw: 20.001)]"#);
    assert!((sunny_s - 4.0 * HOUR_S).abs() <= 300.0, "{sunny_s}");
    let cars_s = first_overload_s(r#"start: "12:00", duration: "24h", users: [EvCharger(count: 50)]"#);
    assert!((4.0 * HOUR_S..5.0 * HOUR_S).contains(&cars_s), "{cars_s}");
}

#[test]
fn a_clock_time_is_refused_where_it_has_no_meaning() {
    for (start, car, words) in [
        ("", r#"arrival: "18:00""#, "has no `start`"),
        (r#"start: "16:00","#, r#"stay: "10:00""#, "a length of time is meant"),
        (r#"start: "16:00","#, r#"arrival: Normal("18:00", "01:00")"#, "the spread is a length"),
        (r#"start: "16:00","#, r#"arrival: "2026-01-14 18:00""#, "`start` has none"),
        (r#"start: "2026-01-15 16:00","#, r#"arrival: "2026-01-14 18:00""#, "before the run starts"),
        (r#"start: "teatime","#, "", "no time on a clock"),
    ] {
        let message = refusal(&format!(r#"{start} duration: "8h", users: [EvCharger({car})]"#), &[]);
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn only_a_gap_that_the_run_meets_is_a_warning() {
    let files = [("load.csv", &*january(&[(12, 18, "")]))];
    for (day, is_met) in [(11, false), (12, true)] {
        let summary = run(&format!(r#"start: "2026-01-{day} 16:00", duration: "8h", {LOAD}"#), &files);
        assert_eq!(warns(&summary, &["gap of 1 h from 2026-01-12 18:00"]), is_met, "{summary}");
    }
}

#[test]
fn result_files_show_the_clock_only_if_there_is_one() {
    let files = [("load.csv", &*day_with_peak_at(7))];
    let written = |clock: &str| {
        let (scenario, folder) = scenario(&format!("{clock}, {LOAD}"), &files);
        let _ = scenario.run_into(folder.path().join("out")).unwrap();
        ["series.csv", "violations.csv"].map(|name| fs::read_to_string(folder.path().join("out").join(name)).unwrap())
    };
    let [series, violations] = written(SPRING);
    assert!(series.lines().any(|row| row.starts_with("36000.0,") && row.ends_with(",2026-03-29T03:00:00+02:00")));
    assert!(violations.contains(",2026-03-29T07:00:00+02:00,2026-03-29T08:00:00+02:00,"), "{violations}");
    assert!(written(r#"duration: "8h""#).iter().all(|text| !text.contains("clock")));
}

#[test]
fn a_capacitor_that_goes_by_the_hour_keeps_the_clock_of_the_run_or_the_script() {
    // Its 100 kvar are 144 A, on a line of 100 A.
    let script = "New Circuit.c basekv=0.4 bus1=a\nNew Line.l a b length=0.01 normamps=100
        New Capacitor.c b kv=0.4 kvar=100 states=[0]\nNew CapControl.c capacitor=c type=time on=18 off=22 delay=0\n";
    for (start, hour) in [(r#"start: "16:00","#, ""), ("", "Set Hour=16"), (r#"start: "16:00","#, "Set Hour=3")] {
        let fields = format!(r#"{start} duration: "8h", feeder: File(path: "f.dss"), users: []"#);
        let summary = run(&fields, &[("f.dss", &format!("{script}{hour}"))]);
        assert!((summary.first_overload_s.unwrap() - 2.0 * HOUR_S).abs() < 1.0, "{summary}");
        assert!((summary.overloaded_s - 4.0 * HOUR_S).abs() < 60.0, "{summary}");
    }
}

#[test]
fn the_peak_day_of_many_meters_is_that_of_their_sum() {
    // One home has the highest value on the 11th, but together they peak at 7 + 7 on the 12th.
    let rows = |id: &str, text: String| text.lines().skip(1).map(|row| format!("{id},{row}\n")).collect::<String>();
    let (a, b) = (rows("a", january(&[(11, 17, "9"), (12, 19, "7")])), rows("b", january(&[(12, 19, "7")])));
    let homes = format!("id,time,kW\n{a}{b}");
    for (setting, count) in [("each", 2), ("sum_over", 1)] {
        let users = format!(r#"[BaseLoad(count: {count}, load_kw: Profile(file: "homes.csv", {setting}: "id"))]"#);
        let fields = format!(r#"start: PeakDay("16:00"), duration: "6h", users: {users}"#);
        assert_eq!(run(&fields, &[("homes.csv", &homes)]).start.as_deref(), Some("2026-01-12T16:00:00"), "{setting}");
    }
}
