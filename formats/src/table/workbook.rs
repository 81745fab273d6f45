//! Turns the sheets of an xlsx workbook into separated text, so that one reader serves both kinds of file.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use jiff::civil::Date;

use super::error::{Error, listed, quoted};
use super::grid::{Grid, MOST_BYTES};
use super::stamp::{self, DAY, SECOND};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The sheet of that name or number, or else every visible one.
pub(super) fn sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Grid>, Error> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let all: Vec<_> =
        workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    let chosen = match wanted {
        None => all.iter().filter(|sheet| sheet.visible == SheetVisible::Visible).collect(),
        Some(wanted) => {
            let by_name = all.iter().find(|sheet| sheet.name.trim().to_lowercase() == wanted.trim().to_lowercase());
            let by_number = || all.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            vec![by_name.or_else(by_number).ok_or_else(|| {
                let names = listed(all.iter().map(|sheet| quoted(&sheet.name)));
                Error::new(format!("there is no sheet {}", quoted(wanted)), format!("set `sheet` to one of {names}"))
            })?]
        }
    };
    let (mut grids, mut room_bytes) = (Vec::new(), MOST_BYTES as usize);
    for sheet in chosen {
        let text = text_of(&mut workbook, &sheet.name, room_bytes)?;
        room_bytes = room_bytes.saturating_sub(text.len());
        grids.push(Grid { text, separator: b'\t', encoding: "xlsx", sheet: Some(sheet.name.clone()) });
    }
    Ok(grids)
}

fn damaged(error: XlsxError) -> Error {
    let cause = format!("the file is no xlsx workbook, or is damaged ({})", quoted(&error.to_string()));
    Error::new(cause, "unpack it if it is an archive, or save the table as CSV or xlsx")
}

/// Goes cell by cell: a full rectangle would exhaust memory for one stray cell in a far corner.
fn text_of(workbook: &mut Workbook, sheet: &str, room_bytes: usize) -> Result<String, Error> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut text, mut last) = (String::new(), None);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let Some(content) = content(cell.get_value()) else { continue };
        let (row, column) = cell.get_position();
        if last >= Some((row, column)) {
            return Err(damaged(XlsxError::Unexpected("cells are out of order")));
        }
        let (last_row, last_column) = last.replace((row, column)).unwrap_or((0, 0));
        let (lines, tabs) =
            ((row - last_row) as usize, (column - if row == last_row { last_column } else { 0 }) as usize);
        if text.len() + lines + tabs + content.len() > room_bytes {
            return Err(Error::new("the workbook unpacks to more than 1 GB", "export fewer rows or columns"));
        }
        text.extend(std::iter::repeat_n('\n', lines).chain(std::iter::repeat_n('\t', tabs)));
        text.push_str(&content);
    }
    Ok(text)
}

fn content(value: &DataRef) -> Option<String> {
    let escaped = |text: &str| format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "));
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => {
            // A fourth decimal shows that the point does not group thousands.
            let text = number.to_string();
            if text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) { text + "0" } else { text }
        }
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(time) => time_text(time).unwrap_or_else(|| time.as_f64().to_string()),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => escaped(text),
        DataRef::SharedString(text) => escaped(text),
        DataRef::Error(error) => error.to_string(),
    })
}

fn time_text(time: &ExcelDateTime) -> Option<String> {
    let days = Some(time.as_f64()).filter(|days| (0.0..100_000.0).contains(days))?;
    // A column that was filled by adding drifts by some milliseconds from the seconds that it shows.
    let (exact_s, shown_s) = (days * 86_400.0, (days * 86_400.0).round());
    let millis = if (exact_s - shown_s).abs() < 0.02 { shown_s * 1e3 } else { (exact_s * 1e3).round() } as i64;
    let nanos = millis * (SECOND / 1000);
    // Times of day and durations are stored as the first days of the calendar.
    if time.is_duration() || days < 367.0 {
        return Some(stamp::clock_text(nanos));
    }
    let (year, month, day, hour, ..) = time.to_ymd_hms_milli();
    let date = Date::new(year as i16, month as i8, day as i8).ok()?;
    let rounded_past_midnight = hour == 23 && nanos % DAY == 0;
    let date = if rounded_past_midnight { date.tomorrow().ok()? } else { date };
    Some(format!("{date} {}", stamp::clock_text(nanos % DAY)))
}
