//! The same tables in xlsx.

use rust_xlsxwriter::{Format, Workbook, Worksheet};

use crate::{power, read};

/// 15 January 2026, as a spreadsheet counts days.
const DAY: f64 = 46_037.0;

fn load_sheet<'a>(workbook: &'a mut Workbook, name: &str, kw: [f64; 3]) -> &'a mut Worksheet {
    let sheet = workbook.add_worksheet().set_name(name).unwrap();
    sheet.write(0, 1, "Synthetic load").unwrap().write_row(2, 1, ["Time", "Load\n[kW]"]).unwrap();
    let format = Format::new().set_num_format("dd.mm.yyyy hh:mm");
    // Filled by adding, so that midnight comes out a moment early.
    for (row, (days, kw)) in (3..).zip([0.979_166_66, 0.999_999_99, 1.020_833_32].into_iter().zip(kw)) {
        sheet.write_with_format(row, 1, DAY + days, &format).unwrap().write(row, 2, kw).unwrap();
    }
    sheet
}

#[test]
fn the_sheet_with_the_table_is_found() {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "About this file").unwrap();
    load_sheet(&mut workbook, "Data", [1.234, 2.345, 3.0]).write(1_000_000, 16_000, "stray").unwrap();
    let profile = read(workbook.save_to_buffer().unwrap(), "").unwrap();
    assert_eq!(power(&profile), [(0.0, 1.234), (30.0, 2.345), (60.0, 3.0)]);
    let reading = profile.reading();
    assert_eq!((reading.sheet.as_deref(), reading.first_line), (Some("Data"), 4));
    assert_eq!(reading.first_time, "2026-01-15T23:30:00");
}

#[test]
fn of_two_tables_one_must_be_named() {
    let mut workbook = Workbook::new();
    load_sheet(&mut workbook, "North", [1.0; 3]);
    load_sheet(&mut workbook, "South", [2.0; 3]);
    let bytes = workbook.save_to_buffer().unwrap();
    assert!(read(&bytes, "").unwrap_err().remedy.contains("sheet"));
    assert!(read(&bytes, "sheet: \"East\"").unwrap_err().remedy.contains("`North`, `South`"));
    for fields in ["sheet: \"south\"", "sheet: \"2\""] {
        assert_eq!(read(&bytes, fields).unwrap().reading().peak, 2.0);
    }
}

#[test]
fn dates_and_times_may_stand_apart_and_numbers_be_text() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet().write_row(0, 0, ["Datum", "Uhrzeit", "kW"]).unwrap();
    let (date, clock) = (Format::new().set_num_format("dd.mm.yyyy"), Format::new().set_num_format("hh:mm"));
    for (row, (days, kw)) in (1..).zip([(0.5, "1.234"), (0.75, "1.234,5"), (1.0, "7")]) {
        sheet.write_with_format(row, 0, DAY, &date).unwrap().write_with_format(row, 1, days, &clock).unwrap();
        sheet.write(row, 2, kw).unwrap();
    }
    let profile = read(workbook.save_to_buffer().unwrap(), "").unwrap();
    assert_eq!(power(&profile), [(0.0, 1234.0), (360.0, 1234.5), (720.0, 7.0)]);
}

#[test]
fn a_workbook_that_unpacks_to_too_much_is_refused_unread() {
    let mut workbook = Workbook::new();
    load_sheet(&mut workbook, "Data", [1.0; 3]);
    let mut bytes = workbook.save_to_buffer().unwrap();
    // An entry of the zip's directory has the unpacked size at its byte 24.
    let entry = bytes.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    bytes[entry + 24..][..4].copy_from_slice(&2_000_000_000_u32.to_le_bytes());
    assert!(read(&bytes, "").unwrap_err().cause.contains("unpacks to more than 1500 MB"));
}
