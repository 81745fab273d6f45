//! What cannot be read for certain is refused, with its line, its cause and the way out.

use gridbit_formats::profile::{Quantity, Settings};

use crate::read;

#[test]
fn each_error_names_its_line_cause_and_remedy() {
    let two = "time,load,solar\n2026-01-15 00:00,1,2\n2026-01-15 01:00,1,2\n";
    let mut report = String::new();
    for (text, fields, line, cause, remedy) in [
        ("", "", None, "empty", "export"),
        ("time,kw\n", "", None, "no rows", "table"),
        ("time,kw\n00:00,\n01:00,\n", "", None, "no values", "column"),
        ("<?xml version=\"1.0\"?>\n<feed/>", "", None, "XML", "CSV"),
        ("PK\u{3}\u{4}", "", None, "damaged", "xlsx"),
        (two, "", None, "several columns", "`load`, `solar`"),
        (two, "column: \"laod\"", None, "no column", "did you mean `load`"),
        (two, "column: \"time\"", None, "holds the times", "`load`"),
        (two, "columns: [\"*\", \"load\"]", None, "twice", "columns"),
        (two, "column: \"load\", time_zone: \"Berlin\"", None, "not a time zone", "Europe/Berlin"),
        (two, "column: \"load\", step: \"15min\"", Some(3), "1 h apart", "step"),
        (two, "column: \"load\", start: \"2h\"", None, "outside", "2026-01-15T01:00"),
        (two, "column: \"load\", scale: NaN", None, "scale", "factor"),
        (two, "column: \"load\", sheet: \"a\"", None, "no sheets", "sheet"),
        ("time,kw,kw\n00:00,1,2\n01:00,1,2\n", "column: \"kw\"", None, "number 3", "column"),
        ("time,a_kw,b_mw\n00:00,1,2\n01:00,1,2\n", "columns: [\"*\"]", None, "same unit", "unit"),
        ("date,kw\n01/02/2026,1\n01/03/2026,2\n", "", Some(2), "ambiguous", "date_order"),
        ("date,kw\n13/01/2026,1\n01/14/2026,2\n", "", Some(3), "does not exist", "one order"),
        ("time,kw\n00:00,987\n01:00,\"1,234\"\n", "", Some(3), "thousands", "decimal"),
        ("time;kw\n00:00;987\n01:00;1.234\n", "", Some(3), "thousands", "decimal"),
        ("time;kw\n00:00;22.479\n01:00;21.865\n", "", Some(2), "thousands", "decimal"),
        ("time;kw\n00:00;1,5\n01:00;2.5\n", "", Some(3), "decimal comma", "decimal"),
        ("time,kw\n00:00,1\n01:00,2,5\n", "", Some(3), "3 cells", "quotes"),
        ("time,kw\r\n\r\n00:00,about 1\r\n01:00,2\r\n02:00,3\r\n", "", Some(3), "not a number", "missing"),
        ("time,kw\n00:00,1\n01:00,inf\n", "", Some(3), "not a number", "finite"),
        ("kw\nabout 1\n2\n3\n", "step: \"1h\"", Some(2), "not a number", "missing"),
        ("time,kw\n2026-02-30 00:00,1\n2026-03-01 00:00,2\n2026-03-02 00:00,2\n", "", Some(2), "valid time", "write"),
        ("time,kw\n00:00,1\n,2\n02:00,3\n", "", Some(3), "no time", "write"),
        ("time,kw,note\n00:00,1,\n01:00,2,\"oops\n02:00,3,\n", "", Some(3), "quotation mark", "close"),
        ("time,kw\n00:00,1\n01:00,2\n01:00,3\n", "", Some(4), "repeated", "remove"),
        ("time,kw\n00:00,1\n02:00,2\n01:00,3\n03:00,3\n", "", Some(4), "goes back", "order"),
        ("hour,kw\n22,1\n23,2\n0,3\n1,3\n", "", Some(4), "goes back", "order"),
        ("time,kw\n0,1\n60,2\n", "", None, "what its numbers count", "time_unit"),
        ("kw\n1\n2\n", "", None, "no column holds times", "step"),
        ("kw\n1\n\n2\n", "step: \"1h\"", Some(4), "empty line", "NaN"),
        ("date,period,kw\n2026-01-15,1,5\n2026-01-15,2,6\n", "", None, "how long", "step"),
        ("time,kWh\n00:00,1\n01:00,1\n02:00,1\n03:00,1\n03:15,1\n", "", Some(6), "energy", "resolution"),
    ] {
        match read(text, fields).and_then(|profile| profile.points(Quantity::PowerKw)) {
            Err(error) if error.line == line && error.cause.contains(cause) && error.remedy.contains(remedy) => {}
            other => report += &format!("{text}\nwith ({fields}) gave {other:?}\n\n"),
        }
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
fn a_misspelt_setting_is_refused() {
    assert!(ron::from_str::<Settings>("Profile(file: \"a.csv\", colum: \"kw\")").is_err());
}
