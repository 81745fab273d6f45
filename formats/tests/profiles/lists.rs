//! Lists of visits to chargers.

use gridbit_formats::profile::Error;
use gridbit_formats::visits::{self, VisitList, Window};

use crate::file;

/// The fields are those of a scenario's `File(...)`.
pub(crate) fn read(content: impl AsRef<[u8]>, fields: &str) -> Result<VisitList, Error> {
    let settings = ron::from_str(&format!("#![enable(implicit_some)] File(path: \"\", {fields})")).unwrap();
    visits::read(file(content).path(), &settings, Window::ENDLESS)
}

/// Hours of arrival and departure.
fn stays(rows: &str, start: Option<&str>) -> Result<Vec<(f64, f64)>, Error> {
    let fields = start.map(|start| format!("start: {start:?}")).unwrap_or_default();
    let visits = read(format!("arrival,departure,energy_kwh\n{rows}"), &fields)?.visits;
    Ok(visits.iter().map(|visit| (visit.arrival.hours(), visit.departure.hours())).collect())
}

#[test]
fn columns_may_stand_in_any_order_among_others() {
    let rows = "Energy kWh;Note;Departure;Charger;Arrival\n1.250,5;x;2h;Süd;1h\n1,234;;4h;Nord;3h\n";
    let VisitList { visits, reading, .. } = read(format!("Synthetic list\n\n{rows}"), "").unwrap();
    assert_eq!(reading.notes, ["these columns are not read: `Note`"]);
    let found: Vec<_> = visits.iter().map(|it| (it.line, it.charger.as_deref(), it.energy_kwh)).collect();
    assert_eq!(found, [(4, Some("Süd"), 1250.5), (5, Some("Nord"), 1.234)]);
    assert!(read(rows.replace("Arrival", "Bus"), "").unwrap_err().cause.contains("`arrival`"));
}

#[test]
fn visits_count_from_midnight_or_from_the_start() {
    for rows in [
        ",,kWh\n18:30,07:00,10\n25:00,8:00 AM,5\n",
        "2026-01-15 18:30,2026-01-16 07:00,10\n2026-01-16 01:00,08:00,5\n",
        "1/2/2026 18:30,1/3/2026 7:00,10\n1/3/2026 1:00,1/3/2026 8:00,5\nTotal,,15\n",
        "2026-03-29T18:30+01:00,2026-03-30T08:00+02:00,10\n2026-03-30T00:00Z,2026-03-30T07:00Z,5\n",
    ] {
        assert_eq!(stays(rows, None), Ok(vec![(18.5, 31.0), (25.0, 32.0)]), "{rows}");
        assert_eq!(stays(rows, Some("16:00")), Ok(vec![(2.5, 15.0), (9.0, 16.0)]), "{rows}");
    }
    assert_eq!(stays("1 h 30 min,18h,10\n", Some("16:00")), Ok(vec![(1.5, 18.0)]));
    assert_eq!(stays("01:00,06:00,10\n", Some("2026-01-15 16:00")), Ok(vec![(9.0, 14.0)]));
}

#[test]
fn charger_and_power_are_optional_in_each_row() {
    let visits =
        read("Charger;ARRIVAL;Departure;Energy (kWh);max_kw\nA;1h;2h;7,5;11\n;1,5h;2h;3;\n", "").unwrap().visits;
    let found: Vec<_> = visits.iter().map(|visit| (visit.charger.as_deref(), visit.energy_kwh, visit.max_kw)).collect();
    assert_eq!(found, [(Some("A"), 7.5, Some(11.0)), (None, 3.0, None)]);
}

#[test]
fn a_start_within_the_list_cuts_it() {
    let rows = "2026-01-15 12:00,2026-01-15 20:00,5\n";
    assert_eq!(stays(rows, Some("16:00")), Ok(vec![(0.0, 4.0)]));
    assert!(stays(rows, Some("21:00")).unwrap_err().cause.contains("2026-01-15 12:00 to 2026-01-15 20:00"));
}

#[test]
fn impossible_visits_are_refused() {
    for (rows, start, cause) in [
        ("2h,1h,5\n", None, "not after"),
        ("18,20,5\n", None, "not a time"),
        ("1h,2h,-5\n", None, "negative"),
        ("1h,2h,\n", None, "empty"),
        ("1h,2h,7,5\n", None, "4 cells"),
        ("1h,2h,\"1,234\"\n", None, "thousands"),
        ("1/2/2026 12:00,3/4/2026 12:00,5\n", None, "ambiguous"),
    ] {
        let error = stays(rows, start).unwrap_err();
        assert!(error.line == Some(2) && error.cause.contains(cause), "{rows}: {error}");
    }
    let misspelt = "arrival,departure,energy_kwh,max_kwh\n1h,2h,5,11\n";
    assert!(read(misspelt, "").unwrap_err().remedy.contains("max_kwh"));
}

#[test]
fn an_order_of_dates_that_was_inferred_is_noted() {
    let text = "arrival,departure,energy_kwh\n02/01/2026 18:00,03/01/2026 07:00,5\n";
    assert!(read(text, "").unwrap().reading.notes[0].contains("day first"));
}
