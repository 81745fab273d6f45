//! Many meters, and several registers, in one file.

use gridbit_formats::profile::{self, Remarks};

use super::{assert_all_give, file, power, read, settings};

const SUM: &str = r#"sum_over: "id""#;

/// Rows such as `a 0 1`: a meter, an hour and a value.
fn table(unit: &str, rows: &str) -> String {
    let row = |row: &str| {
        let cells: Vec<&str> = row.split(' ').collect();
        format!("{},2026-01-14 {:0>2}:00,{}\n", cells[0], cells[1], cells[2])
    };
    format!("id,time,{unit}\n{}", rows.split(", ").map(row).collect::<String>())
}

fn each(text: &str, fields: &str, users: usize) -> (Vec<(String, Vec<f64>)>, Remarks) {
    let (meters, remarks) = profile::read_each(file(text).path(), &settings(fields), users).unwrap();
    let values = |meter: profile::Meter| (meter.name, power(&meter.profile).iter().map(|point| point.1).collect());
    (meters.into_iter().map(values).collect(), remarks)
}

#[track_caller]
fn assert_warns(warnings: &[String], text: &str) {
    assert!(warnings.iter().any(|warning| warning.contains(text)), "{warnings:?}");
}

#[test]
fn meters_add_up_however_they_are_laid_out() {
    assert_all_give(
        &[(0, 11.0), (60, 22.0)],
        &[
            (&table("kWh", "a 0 1, a 1 2, b 0 10, b 1 20"), SUM),
            (&table("kWh", "1768348800 0 1, 1768348801 0 10, 1768348800 1 2, 1768348801 1 20"), SUM),
            (&table("kW", "b 1 20, a 1 2, a 0 1, b 0 10, b 0 10"), SUM),
            (&table("kW", "a1 0 1, a1 1 2, b 0 7, b 1 7, a2 0 10, a2 1 20"), r#"sum_over: "id", only: {"id": "a*"}"#),
            ("time,MT_1,MT_2,other\n2026-01-14 00:00,1,10,5\n2026-01-14 01:00,2,20,5\n", r#"sum_over: "MT_*""#),
        ],
    );
}

#[test]
fn a_head_of_one_time_does_not_hide_the_clock() {
    let rows: Vec<String> = (0..1400).map(|row| format!("{} {} {}", row % 700, row / 700, 1 + row / 700)).collect();
    assert_all_give(&[(0, 700.0), (60, 1400.0)], &[(&table("kW", &rows.join(", ")), SUM)]);
}

#[test]
fn a_day_in_each_row_takes_meters_and_categories() {
    let hours: String = (0..24).map(|hour| format!(",{hour}:00")).collect();
    let row = |(id, kind, kw): (u8, &str, u8)| format!("{id},{kind},2026-01-14{}\n", format!(",{kw}").repeat(24));
    let rows = [(1, "GC", 1), (1, "GG", 9), (2, "GC", 2), (2, "GG", 9)].map(row).concat();
    let text = format!("Customer,Category,date{hours}\n{rows}");
    let (meters, _) = each(&text, r#"each: "Customer", only: {"Category": "GC"}"#, 2);
    assert_eq!(meters, [("1".into(), vec![1.0; 24]), ("2".into(), vec![2.0; 24])]);
}

#[test]
fn a_sum_never_loses_a_meter() {
    let rows = "a 0 1, a 1 1, a 2 1, a 3 1, a 4 1, a 5 1, b 1 10, b 2 20, b 4 40, c 1 NaN";
    let profile = read(table("kWh", rows), SUM).unwrap();
    assert_eq!(power(&profile), [(0.0, 11.0), (60.0, 21.0), (120.0, 21.0), (180.0, 41.0)]);
    for text in ["`b` begins", "`b` ends", "gaps in `b`", "no values: `c`"] {
        assert_warns(&profile.reading().warnings, text);
    }
}

#[test]
fn what_cannot_be_summed_is_refused() {
    for (rows, fields, text) in [
        ("a 0 1, a 1 1, b 2 1, b 3 1", SUM, "share no time"),
        ("a 0 1, a 1 1, a 2 1, b 0 2, b 2 2", SUM, "same times"),
        ("a 0 1, a 1 1, b 0 1, b 0 2, b 1 1", SUM, "for meter `b`"),
        ("a 0 1, a 1 1, b 0 2, b 1 2", "", "`id` names meters, set `each` or `sum_over`"),
        ("1 0 1, 1 1 1, 2 0 2, 2 1 2", "", "`each` or `sum_over`"),
        ("a 0 1, a 1 1", r#"each: "id", sum_over: "id""#, "both"),
    ] {
        let error = read(table("kWh", rows), fields).unwrap_err().to_string();
        assert!(error.contains(text), "{rows}: {error}");
    }
}

#[test]
fn users_take_meters_in_order_and_start_together() {
    let text = table("kW", "a 0 1, a 1 2, a 2 3, b 1 20, b 2 30, c 5 0, c 6 0");
    let (meters, remarks) = each(&text, r#"each: "id""#, 2);
    assert_eq!(meters, [("a".into(), vec![2.0, 3.0]), ("b".into(), vec![20.0, 30.0])]);
    assert_warns(&remarks.warnings, "from `c` on are left out");
    assert_warns(&remarks.warnings, "`b` begins only");
    assert_warns(&each(&table("kW", "a 0 1, a 1 2"), r#"each: "id""#, 2).1.warnings, "used again");
}

#[test]
fn registers_add_up_within_each_meter_through_a_clock_change() {
    let mut text = "id,time,register,kW\n".to_owned();
    for (row, hour) in [1, 2, 2, 3].into_iter().enumerate() {
        for (id, register, kw) in [("a", "In day", row), ("a", "In night", 10), ("a", "Out", 99), ("b", "In day", 5)] {
            text += &format!("{id},2026-10-25 0{hour}:00,{register},{kw}\n");
        }
    }
    let (meters, remarks) = each(&text, r#"each: "id", only: {"register": "In *"}, time_zone: "Europe/Berlin""#, 2);
    assert_eq!(meters, [("a".into(), vec![10.0, 11.0, 12.0, 13.0]), ("b".into(), vec![5.0; 4])]);
    assert!(remarks.warnings.is_empty(), "{remarks:?}");
}

#[test]
fn each_meter_of_many_may_be_a_running_total() {
    let expected = [(0, 3.0), (60, 6.0), (120, 3.0)];
    let in_rows = "a 0 8000, a 1 8001, a 2 8003, a 3 8004, b 0 500, b 1 502, b 2 506, b 3 508";
    let in_columns = "time,m1 kWh,m2 kWh\n2026-01-14 00:00,8000,500\n2026-01-14 01:00,8001,502\n\
                      2026-01-14 02:00,8003,506\n2026-01-14 03:00,8004,508\n";
    assert_all_give(
        &expected,
        &[
            (&table("kWh", in_rows), r#"sum_over: "id", running_total: true"#),
            (in_columns, r#"sum_over: "m*", running_total: true"#),
        ],
    );
}

#[test]
fn a_sum_keeps_its_power_through_a_change_of_resolution() {
    let rows = |id: &str| -> String {
        let starts = (0..20).map(|hour| (60 * hour, 1.0)).chain((0..16).map(|quarter| (1200 + 15 * quarter, 0.25)));
        starts
            .map(|(minutes, kwh)| format!("{id},2026-01-14 {:02}:{:02},{kwh}\n", minutes / 60, minutes % 60))
            .collect()
    };
    let points = power(&read(format!("id,time,kWh\n{}{}", rows("a"), rows("b")), SUM).unwrap());
    assert!(points.len() == 36 && points.iter().all(|point| (point.1 - 2.0).abs() < 1e-9), "{points:?}");
}

#[test]
fn the_connections_of_a_nem12_file_add_up() {
    let meter = |nmi: &str, kwh: &str| {
        format!("200,{nmi},E1,E1,E1,N1,1,kWh,30,\n300,20260114{},A,,,20260115000000,\n", format!(",{kwh}").repeat(48))
    };
    let text = format!("100,NEM12,202601150000,A,B\n{}{}900\n", meter("4100000001", "0.5"), meter("4100000002", "1"));
    let points = power(&read(text, r#"sum_over: "NMI""#).unwrap());
    assert!(points.len() == 48 && points.iter().all(|point| point.1 == 3.0), "{points:?}");
}

#[test]
fn a_day_in_each_row_with_a_wild_date_is_refused() {
    let header = format!("id,date{}\n", (0..24).map(|hour| format!(",{hour}:00")).collect::<String>());
    let (day, marred) = (",1".repeat(24), format!("{},id{}", ",1".repeat(11), ",1".repeat(12)));
    let text = format!("{header}a,2026-01-14{marred}\na,32767-01-15{day}\n{header}a,2026-01-14{day}\n");
    assert!(read(text, SUM).is_err());
}
