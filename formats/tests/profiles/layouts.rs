//! Titles, headers, footers, separators and the naming of columns.

use crate::{assert_all_give, assert_notes, power, read};

const THREE_ROWS: [(u32, f64); 3] = [(0, 1.5), (15, 2.0), (30, 1250.25)];

#[test]
fn separators_and_decimal_marks_are_detected() {
    assert_all_give(
        &THREE_ROWS,
        &[
            ("time,kw\n00:00,1.5\n00:15,2\n00:30,1250.25", ""),
            ("time;kw\r00:00;1,5\r00:15;2\r00:30;1.250,25\r", ""),
            ("sep=|\r\ntime|kw|\r\n00:00|1.5|\r\n\r\n00:15|2|\r\n00:30|1'250.25|\r\n||\r\n", ""),
            ("time\tkw\n00:00\t1,5\n00:15\t2\n00:30\t1 250,25\n", ""),
            ("\"time\",\"kw\"\n\"00:00\",\"1.5\"\n\"00:15\",=\"2\"\n\"00:30\",\"1,250.25\"\n", ""),
            ("time, kw\n00:00, \"1.5\"\n00:15, 2\n00:30, 1.25025e3\n", ""),
            ("# time_s   kw\n   0   1.5\n 900     2\n1800 1250.25\n", ""),
            ("kw\n1,5\n2\n1250,25\n", "step: \"15min\""),
            ("1,5\n2\n1250,25\n", "step: \"15min\", separator: \"none\""),
        ],
    );
}

#[test]
fn titles_units_and_footers_are_passed_over() {
    let rows = "2026-01-15 00:00,1.5\n2026-01-15 00:15,2\n2026-01-15 00:30,1250.25\n";
    for (above, below) in [
        ("", ""),
        ("Load report\n\n", ""),
        (",0\n", ""),
        ("Time (UTC+1),4711\n", ""),
        ("Meter,4711\nExported,2026-02-01\nFrom,2026-01-15\nTo,2026-01-16\nYearly use,3500 kWh\ntime,load\n", ""),
        ("time,load\n,kW\n", "Total,1253.75\nMaximum,1250.25\n"),
        ("time,load\n[-],[kW]\n", ",1253.75\n\nSynthetic data; no warranty\n"),
        ("```csv\ntime,load\n", "```\n"),
        ("\"time\nof day\",load\n", "time,load\n"),
    ] {
        assert_all_give(&THREE_ROWS, &[(&format!("{above}{rows}{below}"), "")]);
    }
    assert_notes(&read(format!("time,kw\n{rows}Total,1253.75\n"), "").unwrap(), "line 5");
}

#[test]
fn values_without_times_are_a_step_apart() {
    let step = "step: \"15min\"";
    assert_all_give(
        &THREE_ROWS,
        &[
            ("1.5\n2\n1250.25\n", step),
            ("Synthetic home\nkw\n1.5\n2\n1250.25\n", step),
            (",kw\n0,1.5\n1,2\n2,1250.25\nTotal,1253.75\n", step),
            ("a,b\n7,1.5\n3,2\n5,1250.25\n", "step: \"15min\", column: \"b\""),
        ],
    );
    assert_all_give(&[(0, 1.0), (30, 3.0)], &[("kw\n1\nNaN\n3\n", step)]);
}

#[test]
fn a_column_is_found_however_it_is_named() {
    let text = ",Winter,,Summer,,Net load [kW] raw,Net load with pumps [kW] raw\n\
                time,SA,WT,SA,WT,,\n00:00,2,3,4,5,6,7\n01:00,2,3,4,5,6,7\n";
    for (name, value) in [
        ("Winter / WT", 3.0),
        ("winter wt", 3.0),
        ("Summer/SA", 4.0),
        ("WT Summer", 5.0),
        ("5", 5.0),
        ("#2", 2.0),
        ("Net load", 6.0),
        ("net_load_with", 7.0),
    ] {
        assert_all_give(&[(0, value), (60, value)], &[(text, &format!("column: \"{name}\""))]);
    }
}

#[test]
fn columns_are_summed() {
    let text = "time,Car 1,Car 2,Car 10,House\n00:00,1,2,4,8\n01:00,1,,4,8\n02:00,1,2,4,8\n";
    assert_all_give(&[(0, 7.0), (120, 7.0)], &[(text, "columns: [\"car *\"]")]);
    assert_all_give(&[(0, 9.0), (60, 9.0), (120, 9.0)], &[(text, "columns: [\"Car 1\", \"H*e\"]")]);
}

#[test]
fn a_customer_download_names_its_unit_in_a_column() {
    let text = "Name,SYNTHETIC\nAccount Number,123456\nService,Service 1\n\n\
                TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n\
                Electric usage,2026-01-15,23:30,23:44,0.25,kWh,$0.05,\n\
                Electric usage,2026-01-15,23:45,23:59,0.5,kWh,$0.10,\n\
                Electric usage,2026-01-16,00:00,00:14,1,kWh,$0.20,* estimated\nEnd of report\n";
    assert_all_give(&[(0, 1.0), (15, 2.0), (30, 4.0)], &[(text, ""), (text, "column: \"usage\"")]);
}

#[test]
fn one_series_is_picked_from_a_long_table() {
    let text = "time,area,kw\n2026-01-15 00:00,A,1\n2026-01-15 00:00,B,5\n2026-01-15 01:00,A,2\n2026-01-15 01:00,B,6\n";
    assert_all_give(&[(0, 5.0), (60, 6.0)], &[(text, "only: {\"area\": \"B\"}")]);
    assert!(read(text, "").unwrap_err().remedy.contains("only"));
}

#[test]
fn a_row_may_hold_a_whole_day() {
    let headings: [fn(u32) -> String; 3] =
        [|hour| format!("{hour:02}:00"), |hour| format!("{:02}:00", hour + 1), |hour| format!("HE{}", hour + 1)];
    let cells = |cell: &dyn Fn(u32) -> String| (0..24).map(cell).collect::<Vec<_>>().join(",");
    for heading in headings {
        let (first, second) = (cells(&|hour| hour.to_string()), cells(&|hour| (hour + 24).to_string()));
        let text = format!("Date,{},Total\n2026-01-15,{first},276\n2026-01-16,{second},852\n", cells(&heading));
        let expected: Vec<_> = (0..48).map(|hour| (f64::from(hour) * 60.0, f64::from(hour))).collect();
        assert_eq!(power(&read(text, "").unwrap()), expected);
    }
}
