//! In 2025 Europe changed its clocks on 30 March and 26 October, and North America on 9 March and 2 November.

use crate::{assert_all_give, assert_notes, power, read};

const BERLIN: &str = "time_zone: \"Europe/Berlin\"";
const NEW_YORK: &str = "time_zone: \"America/New_York\"";

/// A table whose values count its rows.
fn counting(header: &str, day: &str, times: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let rows = times.into_iter().enumerate().map(|(row, time)| format!("{day}{time},{row}\n"));
    format!("{header},kw\n{}", rows.collect::<String>())
}

#[track_caller]
fn assert_even(text: &str, fields: &str, step_minutes: u32) {
    let expected: Vec<_> =
        (0..text.lines().count() as u32 - 1).map(|row| (row * step_minutes, f64::from(row))).collect();
    assert_all_give(&expected, &[(text, fields)]);
}

#[test]
fn local_times_run_on_evenly_in_their_zone_and_are_refused_without_it() {
    for (text, zone, step_minutes) in [
        (counting("time", "30.03.2025 ", ["01:00", "01:30", "03:00", "03:30"]), BERLIN, 30),
        (counting("time", "26.10.2025 ", ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]), BERLIN, 30),
        (counting("time", "2025-11-02 ", ["12:00 AM", "1:00 AM", "1:00 AM", "2:00 AM"]), NEW_YORK, 60),
        // These mark the ends of their hours without saying so.
        (counting("time", "2025-03-09 ", ["01:00", "02:00", "04:00", "05:00"]), NEW_YORK, 60),
        (counting("time", "2025-11-02 ", ["01:00", "02:00", "02:00", "03:00"]), NEW_YORK, 60),
        (counting("Hour ending", "2025-03-09 ", ["01:00", "03:00", "04:00", "05:00"]), NEW_YORK, 60),
        (counting("date,hour", "2025-03-09,", (1..=24).filter(|hour| *hour != 3)), NEW_YORK, 60),
        (counting("date,hour", "2025-03-09,", (1..=24).filter(|hour| *hour != 2)), NEW_YORK, 60),
        (counting("date,hour", "2025-11-02,", (1..=2).chain(2..=24)), NEW_YORK, 60),
        (counting("date,hour", "2025-11-02,", 1..=25), NEW_YORK, 60),
        (counting("date,period", "2025-10-26,", 1..=100), BERLIN, 15),
        (counting("date,period", "2025-03-30,", 1..=46) + "2025-03-31,1,46\n", "time_zone: \"Europe/London\"", 30),
    ] {
        assert_even(&text, zone, step_minutes);
        let error = read(&text, "").map(|profile| power(&profile)).expect_err(&text);
        assert!(error.remedy.contains("time_zone") && error.line.is_some(), "{text}{error}");
    }
}

#[test]
fn a_file_that_states_its_zone_needs_no_setting() {
    assert_even(&counting("time", "2025-10-26T", ["01:00+02:00", "02:00+02:00", "02:00+01:00"]), "", 60);
    assert_even(&counting("MTU (CET/CEST)", "26.10.2025 ", ["01:00", "02:00", "02:00", "03:00"]), "", 60);
    assert_even(&counting("time_utc", "2025-03-30 ", ["01:00", "02:00", "03:00"]), BERLIN, 60);
}

#[test]
fn an_empty_row_for_the_skipped_hour_is_no_gap() {
    let text = "\"Time (CET/CEST)\",\"Forecast [MW] - BZN|XX\",\"Actual Total Load [MW] - BZN|XX\"\n\
                \"30.03.2025 01:00 - 30.03.2025 02:00\",\"5\",\"1\"\n\
                \"30.03.2025 02:00 - 30.03.2025 03:00\",\"\",\"\"\n\
                \"30.03.2025 03:00 - 30.03.2025 04:00\",\"5\",\"2\"\n";
    let profile = read(text, "column: \"Actual\"").unwrap();
    assert_eq!(power(&profile), [(0.0, 1000.0), (60.0, 2000.0)]);
    assert_eq!(profile.reading().gaps.count, 0);
    assert_notes(&profile, "forward by 1 h at line 4");
}

#[test]
fn the_repeated_hour_is_found_in_reversed_and_sorted_rows() {
    let day = |rows: &str| rows.split(' ').map(|row| format!("2025-10-26 {row}\n")).collect::<String>();
    assert_all_give(
        &[(0, 0.0), (30, 1.0), (60, 2.0), (90, 3.0), (120, 4.0), (150, 5.0)],
        &[
            (&day("03:00,5 02:30,4 02:00,3 02:30,2 02:00,1 01:30,0"), BERLIN),
            (&day("01:30,0 02:00,1 02:00,3 02:30,2 02:30,4 03:00,5"), BERLIN),
        ],
    );
}

#[test]
fn a_clock_change_shows_which_day_a_single_date_means() {
    assert_even(&counting("time", "11/02/2025 ", ["00:00", "01:00", "01:00", "02:00"]), NEW_YORK, 60);
    assert_even(&counting("time", "11/02/2025 ", ["00:00", "01:00", "02:00", "03:00"]), NEW_YORK, 60);
    assert_even(&counting("date,hour", "11/02/2025,", 1..=25), NEW_YORK, 60);
}
