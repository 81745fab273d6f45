//! What a file states of its values outside their header: in title rows, and in the labels of rows.

use super::Unit;
use super::layout::{Column, Kind, Layout};
use crate::table::grid::Record;
use crate::table::names::{among, key, words};
use crate::table::number;

/// What a column or a title row that states the unit is called.
const UNIT_LABELS: &str = "unit units uom unitofmeasure unitofmeasurement einheit maßeinheit unité unite eenheid enhet \
                           enhed yksikkö yksikkötyyppi unidad unidade unità jednostka";
/// Columns in which `W` or `MW` is a name.
const PLACES: &str = "zone region area phase site name id day direction quality flag status";
const ENDS: [&str; 6] = [
    "hour ending",
    "interval ending",
    "period ending",
    "end of interval",
    "end of the interval",
    "end of each interval",
];

/// The units in the rows above the header: beside a label, below one, or else in a title such as `Load in MW`.
pub(super) fn titled_units(titles: &[Record]) -> Vec<String> {
    let is_label = |cell: &str| among(&key(cell), UNIT_LABELS);
    let beside = |record: &Record| {
        let cells: Vec<&str> =
            record.cells().flat_map(|cell| cell.split([':', '='])).filter(|cell| !cell.is_empty()).collect();
        cells.windows(2).find(|pair| is_label(pair[0])).map(|pair| pair[1].to_owned())
    };
    let below = |pair: &[Record]| {
        let column = pair[0].cells().position(is_label).filter(|column| *column > 0)?;
        Some(pair[1].cell(column).to_owned()).filter(|cell| !cell.is_empty())
    };
    let mut in_titles: Vec<Unit> = titles.iter().filter_map(lone_cell).filter_map(unit_set_apart).collect();
    in_titles.dedup();
    let in_title = (in_titles.len() == 1).then(|| in_titles[0].to_string());
    titles.iter().filter_map(beside).chain(titles.windows(2).filter_map(below)).chain(in_title).collect()
}

/// Whether a title says that times are ends. One with a figure, such as `Period ending 31 May`, speaks of the whole.
pub(super) fn titles_say_ends(titles: &[Record]) -> bool {
    let phrases = titles.iter().filter_map(lone_cell).filter(|cell| !cell.contains(char::is_numeric));
    phrases.map(|cell| words(cell).join(" ")).any(|text| ENDS.iter().any(|phrase| text.contains(phrase)))
}

fn lone_cell(record: &Record) -> Option<&str> {
    let mut cells = record.cells().filter(|cell| !cell.is_empty());
    cells.next().filter(|_| cells.next().is_none())
}

/// A unit of power or energy in brackets or after `in`, unless a figure follows, as in `Rating (kW): 9`.
fn unit_set_apart(text: &str) -> Option<Unit> {
    let has_figure = text.rsplit_once([':', '=']).is_some_and(|(_, value)| number::is_number(value.trim()));
    let bracketed = text.split(['[', '(']).skip(1).filter_map(|rest| rest.split([']', ')']).next());
    let after_in =
        [" in ", " en "].into_iter().filter_map(|word| text.rsplit_once(word)?.1.split([' ', ',', '.', ')']).next());
    let is_apart = |unit: &Unit| bracketed.chain(after_in).any(|part| part.parse() == Ok(*unit));
    Unit::named_in(text).filter(|unit| !unit.is_temperature() && !has_figure).filter(is_apart)
}

/// The column that gives each row's unit: one that is called so, or else one whose labels all name a unit.
pub(super) fn unit_column(layout: &Layout, values: &Column) -> Option<usize> {
    let texts = || layout.columns.iter().filter(|column| column.kind == Kind::Text);
    let called = || texts().filter(|column| column.is_called(UNIT_LABELS));
    let has_labels = |column: &&Column| {
        let names_unit = |cell: &str| match cell.parse::<Unit>() {
            Ok(unit) => !unit.is_temperature() && !column.mentions(PLACES),
            Err(_) => {
                // A number may make it a rating, as in `Battery 10 kWh`.
                let is_energy =
                    || !cell.contains(char::is_numeric) && Unit::named_in(cell).is_some_and(Unit::is_energy);
                unit_set_apart(cell).is_some()
                    || is_energy()
                    || words(cell).iter().any(|word| among(word, "kvar kvarh varh"))
            }
        };
        let valued =
            layout.sample.iter().filter(|record| number::is_number(record.cell(values.index)) && !record.is_total());
        let mut labels = valued.map(|record| record.cell(column.index)).peekable();
        values.unit().is_none() && labels.peek().is_some() && labels.all(names_unit)
    };
    let column = called().find(|column| column.index > values.index).or(called().next_back());
    column.or_else(|| texts().find(has_labels)).map(|column| column.index)
}

/// Whether two cells of a column of units, or of labels, mean the same unit.
pub(super) fn is_same_unit(one: &str, other: &str) -> bool {
    one.eq_ignore_ascii_case(other) || Unit::named_in(one).is_some_and(|unit| Unit::named_in(other) == Some(unit))
}
