//! Turns the sheets of an xlsx workbook into separated text, so that one reader serves both kinds of file.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use gridbit_input::caps::at_most;
use gridbit_input::memory;
use jiff::civil::Date;
use zip::ZipArchive;

use super::grid::Grid;
use super::messages::{Error, listed, quoted};
use super::stamp::{self, DAY, SECOND};
use crate::caps::{MOST_COLUMNS, MOST_SHEETS, MOST_TABLE_BYTES};

/// As many as a spreadsheet has.
const MOST_ROWS: u32 = 1_048_576;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The sheet of that name or number, or else every visible one.
pub(super) fn sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Grid>, Error> {
    check_unpacked_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let all: Vec<_> =
        workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    at_most(all.len(), MOST_SHEETS, "sheets")?;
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
    let (mut grids, mut room_bytes) = (Vec::new(), MOST_TABLE_BYTES as usize);
    for sheet in chosen {
        let text = text_of(&mut workbook, &sheet.name, room_bytes)?;
        room_bytes = room_bytes.saturating_sub(text.len());
        grids.push(Grid { text, separator: b'\t', encoding: "xlsx", sheet: Some(sheet.name.clone()) });
    }
    Ok(grids)
}

/// A few kilobytes can unpack to gigabytes, and the sizes that an archive declares may be false.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), Error> {
    let unopened = |error| damaged(XlsxError::Zip(error));
    memory::claim_each(bytes.len(), 8)?;
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unopened)?;
    let (mut room_bytes, mut needed_bytes) = (MOST_TABLE_BYTES, 0);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unopened)?;
        if part.size() > room_bytes {
            return Err(too_large());
        }
        // Of a sheet one cell at a time is held, which may be all of it. Other parts become lists.
        let bytes_each = if part.name_raw().windows(11).any(|name| name == b"worksheets/") { 3 } else { 12 };
        let size = io::copy(&mut part.take(room_bytes + 1), &mut io::sink());
        let size = size.map_err(|error| damaged(XlsxError::Io(error)))?;
        room_bytes = room_bytes.checked_sub(size).ok_or_else(too_large)?;
        needed_bytes += size as usize * bytes_each;
    }
    Ok(memory::claim(needed_bytes)?)
}

fn too_large() -> Error {
    let cause = format!("the workbook unpacks to more than {} MB", MOST_TABLE_BYTES / 1_000_000);
    Error::new(cause, "export fewer rows or columns")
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
        if row >= MOST_ROWS || column as usize >= MOST_COLUMNS {
            return Err(damaged(XlsxError::Unexpected("a cell lies outside the sheet")));
        }
        let (last_row, last_column) = last.replace((row, column)).unwrap_or((0, 0));
        let (lines, tabs) =
            ((row - last_row) as usize, (column - if row == last_row { last_column } else { 0 }) as usize);
        let length = text.len() + lines + tabs + content.len();
        if length > room_bytes {
            return Err(too_large());
        }
        if length > text.capacity() {
            memory::claim(length)?;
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
