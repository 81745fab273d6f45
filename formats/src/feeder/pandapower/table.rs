//! A table of elements, read by the column names of pandapower 3.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use gridbit_input::memory;
use gridbit_input::settings::excerpt;
use gridbit_powerflow::Complex;
use serde::Deserialize;
use serde_json::Value;

use super::document::SAVE_AGAIN;
use crate::feeder::balanced::{ELEMENT_BYTES, Fault, Outcome};

/// Today's start of a column's name, and an earlier one.
const RENAMED: [(&str, &str); 14] = [
    ("max_i_ka", "imax_ka"),
    ("const_z_p_", "const_z_"),
    ("const_z_q_", "const_z_"),
    ("const_i_p_", "const_i_"),
    ("const_i_q_", "const_i_"),
    ("vkr_", "vscr_"),
    ("vk_", "vsc_"),
    ("tap_neutral", "tp_mid"),
    ("tap_step_", "tp_st_"),
    ("tap_", "tp_"),
    ("rft_", "r_"),
    ("rtf_", "r_"),
    ("xft_", "x_"),
    ("xtf_", "x_"),
];
/// Today's unit, and the one a thousand times smaller that version 1 used.
const UNITS: [(&str, &str); 3] = [("_mw", "_kw"), ("_mvar", "_kvar"), ("_mva", "_kva")];

/// What pandas writes with `orient="split"`.
#[derive(Deserialize)]
pub(super) struct ByRows {
    columns: Vec<Value>,
    index: Vec<Value>,
    data: Vec<Vec<Value>>,
}

pub(super) struct Table {
    pub(super) name: String,
    pub(super) line: usize,
    columns: BTreeMap<String, usize>,
    /// In order of index.
    rows: Vec<(i64, Vec<Value>)>,
}

impl Table {
    pub(super) fn empty(name: &str, line: usize) -> Self {
        Self { name: name.into(), line, columns: BTreeMap::new(), rows: Vec::new() }
    }

    pub(super) fn from_rows(name: &str, line: usize, ByRows { columns, index, data }: ByRows) -> Outcome<Self> {
        let fault = |cause: &str| Fault::new(line, format!("table `{name}` {cause}"), SAVE_AGAIN);
        if index.len() != data.len() || data.iter().any(|row| row.len() != columns.len()) {
            return Err(fault("has rows or cells missing"));
        }
        let is_of_elements = super::ELEMENTS.contains(&name);
        memory::claim_each(data.len(), if is_of_elements { ELEMENT_BYTES } else { 100 })
            .map_err(|problem| Fault::at(line, problem))?;
        let index: Option<Vec<i64>> = index.iter().map(whole).collect();
        let mut rows: Vec<_> =
            index.ok_or_else(|| fault("has an index that is not a whole number"))?.into_iter().zip(data).collect();
        rows.sort_by_key(|(index, _)| *index);
        if let Some(pair) = rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(fault(&format!("has the index {} twice", pair[0].0)));
        }
        let columns = columns.iter().enumerate().filter_map(|(at, name)| Some((name.as_str()?.into(), at))).collect();
        Ok(Self { name: name.into(), line, columns, rows })
    }

    /// What pandas writes with `orient="columns"`: every column has every index.
    pub(super) fn from_columns(
        name: &str,
        line: usize,
        columns: BTreeMap<String, BTreeMap<String, Value>>,
    ) -> Outcome<Self> {
        let index: BTreeSet<&String> = columns.values().flat_map(BTreeMap::keys).collect();
        let row = |index: &&String| columns.values().map_while(|column| column.get(*index).cloned()).collect();
        let by_rows = ByRows {
            columns: columns.keys().map(|name| name.as_str().into()).collect(),
            index: index.iter().map(|index| index.as_str().into()).collect(),
            data: index.iter().map(row).collect(),
        };
        Self::from_rows(name, line, by_rows)
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = &str> {
        self.columns.keys().map(String::as_str)
    }

    pub(super) fn has(&self, column: &str) -> bool {
        self.find(column).is_some()
    }

    /// Where a column stands, and what brings its numbers to today's unit and sign.
    fn find(&self, column: &str) -> Option<(usize, f64)> {
        let place = |name: &str| self.columns.get(name).copied();
        let renamed = || RENAMED.iter().find_map(|(new, old)| place(&format!("{old}{}", column.strip_prefix(new)?)));
        let in_kilo = || UNITS.iter().find_map(|(new, old)| place(&format!("{}{old}", column.strip_suffix(new)?)));
        // Version 1 counted a generator's power as a load's.
        let kilo = if matches!(&*self.name, "sgen" | "gen") && !column.ends_with("_mva") { -1e-3 } else { 1e-3 };
        place(column).or_else(renamed).map(|at| (at, 1.0)).or_else(|| in_kilo().map(|at| (at, kilo)))
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(index, cells)| Row { table: self, index: *index, cells })
    }

    pub(super) fn row(&self, index: i64) -> Option<Row<'_>> {
        let at = self.rows.binary_search_by_key(&index, |(index, _)| *index).ok()?;
        Some(Row { table: self, index, cells: &self.rows[at].1 })
    }
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number: &f64| number.is_finite())
}

fn whole(value: &Value) -> Option<i64> {
    value.as_i64().or_else(|| number(value).filter(|number| number.fract() == 0.0).map(|number| number as i64))
}

/// One element.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) table: &'a Table,
    pub(super) index: i64,
    cells: &'a [Value],
}

/// Its place, to start a warning or a note.
impl Display for Row<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "line {}: {} {}", self.table.line, self.table.name, self.index)
    }
}

impl<'a> Row<'a> {
    /// The element's name in the network. Names in the file are often absent or repeated.
    pub(super) fn name(self) -> String {
        let gap = if self.table.name.ends_with('w') { "_" } else { "" };
        format!("{}{gap}{}", self.table.name, self.index)
    }

    pub(super) fn fault(self, cause: impl Display, remedy: impl Into<String>) -> Fault {
        Fault::new(self.table.line, format!("{} {}: {cause}", self.table.name, self.index), remedy)
    }

    pub(super) fn unsupported(self, what: &str) -> Fault {
        self.fault(
            format!("{what} is not supported, and would change the answer"),
            "remove it, or model it another way",
        )
    }

    pub(super) fn cell(self, column: &str) -> &'a Value {
        self.table.find(column).map_or(&Value::Null, |(at, _)| &self.cells[at])
    }

    pub(super) fn wrong(self, column: &str, wanted: &str) -> Fault {
        let value = match self.cell(column) {
            Value::Null => "missing".into(),
            value => excerpt(&value.to_string()),
        };
        self.fault(format!("{column} is {value}"), format!("give {wanted}"))
    }

    /// `None` if the column or the value is absent.
    pub(super) fn optional(self, column: &str) -> Outcome<Option<f64>> {
        match self.table.find(column).filter(|&(at, _)| !self.cells[at].is_null()) {
            Some((at, scale)) => {
                Ok(Some(scale * number(&self.cells[at]).ok_or_else(|| self.wrong(column, "a number"))?))
            }
            None => Ok(None),
        }
    }

    pub(super) fn number(self, column: &str) -> Outcome<f64> {
        self.optional(column)?.ok_or_else(|| self.wrong(column, "a number"))
    }

    /// For a column that early versions lack.
    pub(super) fn number_or(self, column: &str, default: f64) -> Outcome<f64> {
        if self.table.has(column) { self.number(column) } else { Ok(default) }
    }

    pub(super) fn positive(self, column: &str) -> Outcome<f64> {
        self.optional(column)?.filter(|number| *number > 0.0).ok_or_else(|| self.wrong(column, "a number above 0"))
    }

    pub(super) fn positive_or(self, column: &str, default: f64) -> Outcome<f64> {
        if self.table.has(column) { self.positive(column) } else { Ok(default) }
    }

    pub(super) fn complex(self, real: &str, imaginary: &str) -> Outcome<Complex> {
        Ok(Complex::new(self.number(real)?, self.number(imaginary)?))
    }

    /// The index of another element.
    pub(super) fn reference(self, column: &str) -> Outcome<i64> {
        whole(self.cell(column)).ok_or_else(|| self.wrong(column, "an index"))
    }

    pub(super) fn flag(self, column: &str, default: bool) -> Outcome<bool> {
        match self.cell(column) {
            Value::Null => Ok(default),
            Value::Bool(flag) => Ok(*flag),
            value => whole(value).map(|number| number != 0).ok_or_else(|| self.wrong(column, "true or false")),
        }
    }

    /// A flag that no default can stand for.
    pub(super) fn state(self, column: &str) -> Outcome<bool> {
        if self.cell(column).is_null() { Err(self.wrong(column, "true or false")) } else { self.flag(column, false) }
    }

    pub(super) fn in_service(self) -> Outcome<bool> {
        self.state("in_service")
    }

    /// `None` for no value, also as Python spells that in text.
    pub(super) fn text(self, column: &str) -> Option<&'a str> {
        self.cell(column).as_str().filter(|text| !matches!(*text, "" | "nan" | "None" | "<NA>"))
    }
}
