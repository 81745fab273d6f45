//! Turns a Parquet file into separated text, so that one reader serves every kind of table.

use std::fmt::{Display, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use bytes::Bytes;
use gridbit_input::caps::at_most;
use gridbit_input::memory;
use jiff::Timestamp;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use parquet::basic::{Compression, ConvertedType, Encoding, LogicalType, TimeUnit, Type};
use parquet::column::page::Page;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, Length, RowGroupReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use serde_json::Value;

use super::grid::Grid;
use super::messages::{Error, quoted};
use super::stamp::{self, DAY, SECOND};
use crate::caps::{MOST_COLUMNS, MOST_TABLE_BYTES};

/// What a grid's `encoding` says of such a file.
pub(crate) const NAME: &str = "Parquet";
/// Cells that are decoded at once.
const BATCH_CELLS: usize = 65_536;
/// More than Snappy can make of a byte.
const MOST_EXPANSION: u64 = 32;
/// The Julian day of 1 January 1970, from which Spark's 96-bit times count.
const JULIAN_1970: i128 = 2_440_588;

/// The table, with the names of the columns on line 1.
pub(super) fn table(bytes: Vec<u8>) -> Result<Grid, Error> {
    // The decoders index into pages by what these say of themselves.
    let text = catch_unwind(AssertUnwindSafe(|| text_of(bytes.into())));
    let text = text.unwrap_or_else(|_| Err(damaged("a page contradicts itself")))?;
    Ok(Grid { text, separator: b'\t', encoding: NAME, sheet: None })
}

fn damaged(why: impl Display) -> Error {
    Error::new(format!("the Parquet file is damaged ({})", quoted(&why.to_string())), "export it again")
}

fn text_of(bytes: Bytes) -> Result<String, Error> {
    let file = SerializedFileReader::new(Guarded(bytes)).map_err(damaged)?;
    let facts = file.metadata().file_metadata();
    at_most(facts.schema_descr().num_columns(), MOST_COLUMNS, "columns")?;
    let pandas = facts.key_value_metadata().into_iter().flatten().find(|pair| pair.key == "pandas");
    let pandas: Value = pandas.and_then(|pair| serde_json::from_str(pair.value.as_ref()?).ok()).unwrap_or_default();
    let all = facts.schema_descr().columns().iter().enumerate();
    let columns: Vec<Column> = all.filter_map(|(index, column)| Column::new(index, column, &pandas)).collect();
    if columns.is_empty() {
        return Err(Error::new("the Parquet file has no column of plain values", "write one row for each time"));
    }
    let mut text = String::new();
    for (place, column) in columns.iter().enumerate() {
        push_quoted(&mut text, &column.name);
        text.push(if place + 1 < columns.len() { '\t' } else { '\n' });
    }
    for group in 0..file.num_row_groups() {
        append_rows(&*file.get_row_group(group).map_err(damaged)?, &columns, &mut text)?;
    }
    Ok(text)
}

fn append_rows(group: &dyn RowGroupReader, columns: &[Column], text: &mut String) -> Result<(), Error> {
    let mut readers = Vec::new();
    for column in columns {
        check_pages(group, column)?;
        readers.push(group.get_column_reader(column.index).map_err(damaged)?);
    }
    let mut left = usize::try_from(group.metadata().num_rows()).map_err(damaged)?;
    while left > 0 {
        let rows = left.min(BATCH_CELLS / columns.len());
        let (mut batches, mut length) = (Vec::new(), text.len());
        for (column, reader) in columns.iter().zip(&mut readers) {
            let cells = column.cells(reader, rows, length)?;
            length += cells.len();
            batches.push(cells);
        }
        if length > text.capacity() {
            memory::claim(length)?;
        }
        let mut cells: Vec<_> = batches.iter().map(|batch| batch.split('\n')).collect();
        for _ in 0..rows {
            for (place, column) in cells.iter_mut().enumerate() {
                text.push_str(column.next().unwrap_or(""));
                text.push(if place + 1 < columns.len() { '\t' } else { '\n' });
            }
        }
        left -= rows;
    }
    Ok(())
}

/// Refuses pages for which a decoder would reserve whatever memory they ask for.
fn check_pages(group: &dyn RowGroupReader, column: &Column) -> Result<(), Error> {
    let unread = |what: &str| {
        let cause = format!("column {} is stored with {what}, which cannot be read", quoted(&column.name));
        Err(Error::new(cause, "write the file with Snappy and the usual encodings, as pandas does by default"))
    };
    if !matches!(group.metadata().column(column.index).compression(), Compression::UNCOMPRESSED | Compression::SNAPPY) {
        return unread("another compression than Snappy");
    }
    for page in group.get_column_page_reader(column.index).map_err(damaged)? {
        let page = page.map_err(damaged)?;
        if matches!(page.encoding(), Encoding::DELTA_BYTE_ARRAY | Encoding::DELTA_LENGTH_BYTE_ARRAY) {
            return unread("a delta encoding of text");
        }
        if let Page::DictionaryPage { buf, num_values, .. } = &page {
            if *num_values as usize > buf.len() {
                return Err(damaged("a dictionary has more entries than bytes"));
            }
            memory::claim_each(*num_values as usize, 40)?;
        }
    }
    Ok(())
}

/// The file's bytes, which refuse a page that claims to unpack to more than it can.
struct Guarded(Bytes);

impl Length for Guarded {
    fn len(&self) -> u64 {
        self.0.len() as u64
    }
}

impl ChunkReader for Guarded {
    type T = <Bytes as ChunkReader>::T;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        // A page's header starts with its kind and its unpacked size, as two of Thrift's doubled varints.
        if let Some([0x15, _, 0x15, size @ ..]) = self.0.get(start as usize..).filter(|rest| rest.len() > 8) {
            let length = size.iter().take(5).take_while(|byte| **byte >= 0x80).count() + 1;
            let doubled = size[..length].iter().rev().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f));
            if doubled / 2 > MOST_EXPANSION * self.len() {
                return Err(ParquetError::General("a page is larger than the file can hold".into()));
            }
            memory::claim(doubled as usize / 2).map_err(|problem| ParquetError::General(problem.cause))?;
        }
        self.0.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        self.0.get_bytes(start, length)
    }
}

/// What a column's whole numbers or bytes stand for.
enum Meaning {
    Plain,
    Unsigned,
    Decimal {
        scale: i32,
    },
    HalfFloat,
    Date,
    Clock {
        unit_ns: i64,
    },
    /// With no zone, it is what a local clock showed.
    Instant {
        unit_ns: i64,
        zone: Option<TimeZone>,
    },
}

struct Column {
    index: usize,
    name: String,
    meaning: Meaning,
    /// The definition level of a cell that is not null.
    present: i16,
}

impl Column {
    /// None for lists, and for the row numbers that pandas keeps.
    fn new(index: usize, column: &ColumnDescriptor, pandas: &Value) -> Option<Self> {
        let name = column.path().string();
        // Parquet keeps instants in UTC, and pandas the zone in which they were shown.
        let zone = || {
            let described = pandas["columns"].as_array()?.iter().find(|own| own["field_name"] == name.as_str())?;
            DateTimeParser::new().parse_time_zone(described["metadata"]["timezone"].as_str()?).ok()
        };
        let instant =
            |unit_ns, is_utc: bool| Meaning::Instant { unit_ns, zone: is_utc.then(|| zone().unwrap_or(TimeZone::UTC)) };
        let nanos = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        let meaning = match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => instant(nanos(&time.unit), time.is_adjusted_to_u_t_c),
            (Some(LogicalType::Time(time)), _) => Meaning::Clock { unit_ns: nanos(&time.unit) },
            (Some(LogicalType::Float16), _) => Meaning::HalfFloat,
            (_, ConvertedType::TIMESTAMP_MILLIS) => instant(1_000_000, true),
            (_, ConvertedType::TIMESTAMP_MICROS) => instant(1000, true),
            (_, ConvertedType::TIME_MILLIS) => Meaning::Clock { unit_ns: 1_000_000 },
            (_, ConvertedType::TIME_MICROS) => Meaning::Clock { unit_ns: 1000 },
            (_, ConvertedType::DATE) => Meaning::Date,
            (_, ConvertedType::DECIMAL) => Meaning::Decimal { scale: column.type_scale() },
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Meaning::Unsigned,
            _ if column.physical_type() == Type::INT96 => instant(1, true),
            _ => Meaning::Plain,
        };
        let is_index = name.starts_with("__index_level_");
        let numbers_rows = is_index && matches!(meaning, Meaning::Plain) && column.physical_type() == Type::INT64;
        let name = if is_index { "index".to_owned() } else { name };
        let present = column.max_def_level();
        (column.max_rep_level() == 0 && !numbers_rows).then_some(Self { index, name, meaning, present })
    }

    /// The next `rows` cells, each on a line. The table has `length` bytes so far.
    fn cells(&self, reader: &mut ColumnReader, rows: usize, length: usize) -> Result<String, Error> {
        let (batch, is_unsigned) = ((rows, length), matches!(self.meaning, Meaning::Unsigned));
        match reader {
            ColumnReader::BoolColumnReader(reader) => self.each(reader, batch, |out, truth| _ = write!(out, "{truth}")),
            ColumnReader::Int32ColumnReader(reader) => self.each(reader, batch, |out, &number| {
                self.push_whole(out, if is_unsigned { number.cast_unsigned().into() } else { number.into() });
            }),
            ColumnReader::Int64ColumnReader(reader) => self.each(reader, batch, |out, &number| {
                self.push_whole(out, if is_unsigned { number.cast_unsigned().into() } else { number.into() });
            }),
            ColumnReader::Int96ColumnReader(reader) => self.each(reader, batch, |out, time| {
                let [low, high, day] = [0, 1, 2].map(|part| i128::from(time.data()[part]));
                self.push_whole(out, (day - JULIAN_1970) * i128::from(DAY) + (high << 32 | low));
            }),
            ColumnReader::FloatColumnReader(reader) => self.each(reader, batch, |out, value| push_number(out, value)),
            ColumnReader::DoubleColumnReader(reader) => self.each(reader, batch, |out, value| push_number(out, value)),
            ColumnReader::ByteArrayColumnReader(reader) => {
                self.each(reader, batch, |out, bytes| self.push_bytes(out, bytes.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                self.each(reader, batch, |out, bytes| self.push_bytes(out, bytes.data()))
            }
        }
    }

    fn each<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        (rows, length): (usize, usize),
        push: impl Fn(&mut String, &T::T),
    ) -> Result<String, Error> {
        let (mut levels, mut values, mut cells) = (Vec::new(), Vec::new(), String::new());
        if reader.read_records(rows, Some(&mut levels), None, &mut values).map_err(damaged)?.0 != rows {
            return Err(damaged("a column ends before the others"));
        }
        let mut values = values.iter();
        for row in 0..rows {
            let before = cells.len();
            if levels.get(row).is_none_or(|level| *level == self.present) {
                push(&mut cells, values.next().ok_or_else(|| damaged("a column lacks values"))?);
            }
            cells.push('\n');
            memory::claim(cells.len() - before)?;
            if (length + cells.len()) as u64 > MOST_TABLE_BYTES {
                let cause = format!("the Parquet file unpacks to more than {} MB", MOST_TABLE_BYTES / 1_000_000);
                return Err(Error::new(cause, "export fewer rows or columns"));
            }
        }
        Ok(cells)
    }

    fn push_whole(&self, out: &mut String, number: i128) {
        let instant = |unit_ns: i64| {
            let nanos = number.checked_mul(unit_ns.into()).and_then(|nanos| i64::try_from(nanos).ok())?;
            Timestamp::new(nanos.div_euclid(SECOND), nanos.rem_euclid(SECOND) as i32).ok()
        };
        let written = match &self.meaning {
            Meaning::Decimal { scale } => {
                format!("{number}e-{scale}").parse::<f64>().ok().map(|value| push_number(out, value))
            }
            Meaning::Date => instant(DAY).and_then(|at| write!(out, "{}", TimeZone::UTC.to_datetime(at).date()).ok()),
            Meaning::Clock { unit_ns } => i64::try_from(number.saturating_mul((*unit_ns).into()))
                .ok()
                .filter(|nanos| (0..=DAY).contains(nanos))
                .map(|nanos| out.push_str(&stamp::clock_text(nanos))),
            Meaning::Instant { unit_ns, zone } => instant(*unit_ns).and_then(|at| match zone {
                Some(zone) => write!(out, "{}", at.display_with_offset(zone.to_offset(at))).ok(),
                None => write!(out, "{}", TimeZone::UTC.to_datetime(at)).ok(),
            }),
            Meaning::Plain | Meaning::Unsigned | Meaning::HalfFloat => write!(out, "{number}").ok(),
        };
        if written.is_none() {
            _ = write!(out, "{number} (out of range)");
        }
    }

    fn push_bytes(&self, out: &mut String, bytes: &[u8]) {
        match (&self.meaning, bytes) {
            (Meaning::Decimal { .. }, [first, rest @ ..]) => {
                let digit = |sum: i128, byte: &u8| sum.checked_mul(256)?.checked_add((*byte).into());
                match rest.iter().try_fold(first.cast_signed().into(), digit) {
                    Some(number) => self.push_whole(out, number),
                    None => out.push_str("out of range"),
                }
            }
            (Meaning::HalfFloat, &[low, high]) => {
                let (exponent, fraction) = (i32::from(high >> 2 & 31), f64::from(u16::from_le_bytes([low, high & 3])));
                let size = match exponent {
                    0 => libm::ldexp(fraction, -24),
                    31 => f64::NAN,
                    _ => libm::ldexp(1024.0 + fraction, exponent - 25),
                };
                push_number(out, if high >= 0x80 { -size } else { size });
            }
            _ => match str::from_utf8(bytes) {
                Ok(text) => push_quoted(out, text),
                Err(_) => bytes.iter().for_each(|byte| _ = write!(out, "{byte:02x}")),
            },
        }
    }
}

/// A fourth decimal shows that the point does not group thousands.
fn push_number(out: &mut String, number: impl Display) {
    let start = out.len();
    _ = write!(out, "{number}");
    if out[start..].split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
        out.push('0');
    }
}

fn push_quoted(out: &mut String, text: &str) {
    if text.contains(['"', '\t', '\r', '\n']) {
        _ = write!(out, "\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "));
    } else {
        out.push_str(text);
    }
}
