//! The table of a sweep's rows, in the plan's order, as CSV or Parquet.

use std::io;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::{ConvertedType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use super::plan::{changes, places};
use super::row::Measures;
use super::{Row, Store, SweepPlan};
use crate::output::files::{WholeFile, spreadsheet_text};
use crate::studies::Verdict;
use crate::studies::attempt::replay_command;

/// Rows that are held at once, which is also a Parquet row group.
const ROWS_AT_ONCE: u64 = 16_384;

/// How the table of a sweep's rows is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowFormat {
    /// `rows.csv`.
    #[default]
    Csv,
    /// `rows.parquet`.
    Parquet,
}

/// One column of some rows.
enum Column {
    Text(Vec<Option<String>>),
    Count(Vec<Option<u64>>),
    Number(Vec<Option<f64>>),
    Flag(Vec<Option<bool>>),
}

fn columns<'a>(plan: &'a SweepPlan, rows: &[Row]) -> Vec<(&'a str, Column)> {
    let text = |pick: &dyn Fn(&Row) -> Option<String>| Column::Text(rows.iter().map(pick).collect());
    let measures = || rows.iter().map(|row| row.measures);
    let count = |pick: fn(Measures) -> Option<u64>| Column::Count(measures().map(|run| run.and_then(pick)).collect());
    let number = |pick: fn(Measures) -> Option<f64>| Column::Number(measures().map(|run| run.and_then(pick)).collect());
    let replay = |row: &Row| replay_command(plan.scenario(), &changes(&plan.axes, row.cell), row.seed);

    let mut columns = vec![("cell", Column::Count(rows.iter().map(|row| Some(row.cell as u64)).collect()))];
    for (index, axis) in plan.axes.iter().enumerate().filter(|(_, axis)| axis.path != "seed") {
        let value = |row: &Row| &axis.values[places(&plan.axes, row.cell)[index]];
        let column = match axis.values.iter().all(|value| value.parse().is_ok_and(f64::is_finite)) {
            true => Column::Number(rows.iter().map(|row| value(row).parse().ok()).collect()),
            false => text(&|row| Some(value(row).clone())),
        };
        columns.push((&axis.path, column));
    }
    columns.extend([
        ("seed", Column::Count(rows.iter().map(|row| Some(row.seed)).collect())),
        ("passed", Column::Flag(rows.iter().map(|row| Some(row.verdict == Verdict::Passed)).collect())),
        ("verdict", text(&|row| Some(row.verdict.word().to_owned()))),
        ("guarantee_holds", Column::Flag(measures().map(|run| Some(run?.guarantee_holds)).collect())),
        ("overloads", count(|run| Some(run.overloads))),
        ("unsolved_steps", count(|run| Some(run.unsolved_steps))),
        ("first_overload_s", number(|run| run.first_overload_s)),
        ("peak_overload_kw", number(|run| Some(run.peak_overload_kw))),
        ("peak_loading", number(|run| Some(run.peak_loading))),
        ("bits_to_converge", count(|run| run.bits_to_converge)),
        ("utilisation", number(|run| run.utilisation)),
        ("served_share", number(|run| run.served_share)),
        ("fairness", number(|run| run.fairness)),
        ("trips", count(|run| Some(run.trips))),
        ("energy_missing_kwh", number(|run| run.energy_missing_kwh)),
        ("discomfort_s", number(|run| run.discomfort_s)),
        ("reason", text(&|row| row.reason.clone())),
        ("replay", text(&|row| (row.verdict != Verdict::Passed).then(|| replay(row)))),
        ("warnings", text(&|row| (!row.warnings.is_empty()).then(|| row.warnings.join(" | ")))),
        ("results_revision", Column::Count(rows.iter().map(|row| Some(row.results_revision.into())).collect())),
        ("longest_overload_s", number(|run| run.longest_overload_s)),
        ("overloaded_s", number(|run| run.overloaded_s)),
        ("pauses_per_visit", number(|run| run.pauses_per_visit)),
        ("breaches", count(|run| run.breaches)),
    ]);
    columns
}

pub(super) fn write_rows(plan: &SweepPlan, store: &mut Store, folder: &Path) -> io::Result<()> {
    let batches = (0..plan.runs()).step_by(ROWS_AT_ONCE as usize).map(|start| {
        (start..plan.runs().min(start + ROWS_AT_ONCE)).map(|number| store.row(number)).collect::<io::Result<Vec<_>>>()
    });
    let create = |name| WholeFile::create(&folder.join(name), plan.inputs());
    match plan.sweep.format {
        RowFormat::Csv => write_csv(plan, batches, create("rows.csv")?)?.finish(),
        RowFormat::Parquet => write_parquet(plan, batches, create("rows.parquet")?)?.finish(),
    }
}

fn write_csv(
    plan: &SweepPlan,
    batches: impl Iterator<Item = io::Result<Vec<Row>>>,
    file: WholeFile,
) -> io::Result<WholeFile> {
    let mut writer = csv::Writer::from_writer(file);
    writer.write_record(columns(plan, &[]).iter().map(|(name, _)| name))?;
    for rows in batches {
        let rows = rows?;
        let columns = columns(plan, &rows);
        for index in 0..rows.len() {
            writer.write_record(columns.iter().map(|(_, column)| column.csv_cell(index).unwrap_or_default()))?;
        }
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}

fn write_parquet(
    plan: &SweepPlan,
    batches: impl Iterator<Item = io::Result<Vec<Row>>>,
    file: WholeFile,
) -> Result<WholeFile, ParquetError> {
    let fields = columns(plan, &[]).into_iter().map(|(name, column)| column.parquet_field(name).map(Arc::new));
    let schema = Type::group_type_builder("rows").with_fields(fields.collect::<Result<_, _>>()?).build()?;
    let mut writer = SerializedFileWriter::new(file, Arc::new(schema), Arc::default())?;
    for rows in batches {
        let mut group = writer.next_row_group()?;
        for (_, column) in columns(plan, &rows?) {
            let out = group.next_column()?.expect("the schema has the same columns");
            match column {
                Column::Text(cells) => write_column::<ByteArrayType, _>(out, cells, |text| text.into_bytes().into()),
                Column::Count(cells) => write_column::<Int64Type, _>(out, cells, u64::cast_signed),
                Column::Number(cells) => write_column::<DoubleType, _>(out, cells, |number| number),
                Column::Flag(cells) => write_column::<BoolType, _>(out, cells, |flag| flag),
            }?;
        }
        group.close()?;
    }
    writer.into_inner()
}

fn write_column<D: DataType, T>(
    mut out: SerializedColumnWriter,
    cells: Vec<Option<T>>,
    convert: fn(T) -> D::T,
) -> Result<(), ParquetError> {
    let is_present: Vec<i16> = cells.iter().map(|cell| cell.is_some().into()).collect();
    let values: Vec<D::T> = cells.into_iter().flatten().map(convert).collect();
    out.typed::<D>().write_batch(&values, Some(&is_present), None)?;
    out.close()
}

impl Column {
    fn csv_cell(&self, index: usize) -> Option<String> {
        match self {
            Self::Text(cells) => cells[index].as_deref().map(|text| spreadsheet_text(text).into_owned()),
            Self::Count(cells) => cells[index].map(|count| count.to_string()),
            // The debug form keeps very large and very small numbers short.
            Self::Number(cells) => cells[index].map(|number| format!("{number:?}").trim_end_matches(".0").to_owned()),
            Self::Flag(cells) => cells[index].map(|flag| flag.to_string()),
        }
    }

    fn parquet_field(&self, name: &str) -> Result<Type, ParquetError> {
        let (physical, meaning) = match self {
            Self::Text(_) => (Physical::BYTE_ARRAY, ConvertedType::UTF8),
            Self::Count(_) => (Physical::INT64, ConvertedType::UINT_64),
            Self::Number(_) => (Physical::DOUBLE, ConvertedType::NONE),
            Self::Flag(_) => (Physical::BOOLEAN, ConvertedType::NONE),
        };
        let field = Type::primitive_type_builder(name, physical);
        field.with_repetition(Repetition::OPTIONAL).with_converted_type(meaning).build()
    }
}
