//! Finds the columns that a user means.

use gridbit_input::settings::{fits, nearest};

use super::layout::{Column, Kind, Layout};
use super::{Error, Settings};
use crate::table::messages::{listed, quoted};
use crate::table::names::{key, words};

/// How a table holds its meters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meters {
    One,
    /// This column names each row's meter.
    InRows(usize),
    /// Each column of values is a meter.
    InColumns,
}

/// What `each` or `sum_over` stands for, and the settings that then choose the columns of values.
pub(super) fn meters(layout: &Layout, settings: &Settings) -> Result<(Meters, Settings), Error> {
    let Some(name) = settings.each.as_ref().or(settings.sum_over.as_ref()) else {
        return Ok((Meters::One, settings.clone()));
    };
    if !is_pattern(layout, name) {
        return Ok((Meters::InRows(find(layout, name)?.index), settings.clone()));
    }
    if settings.column.is_some() || !settings.columns.is_empty() {
        let cause = format!("{} already chooses the columns of values", quoted(name));
        return Err(Error::new(cause, "leave `column` and `columns` out"));
    }
    Ok((Meters::InColumns, Settings { columns: vec![name.clone()], ..settings.clone() }))
}

/// The columns to sum, never none. `time_columns` are taken already.
pub(super) fn value_columns(layout: &Layout, settings: &Settings, time_columns: &[usize]) -> Result<Vec<usize>, Error> {
    let free =
        || layout.columns.iter().filter(|column| !time_columns.contains(&column.index) && column.kind != Kind::Time);
    let mut chosen = Vec::new();
    for name in settings.column.iter().chain(&settings.columns) {
        let found: Vec<&Column> = if is_pattern(layout, name) {
            free().filter(|column| names_of(column).any(|heading| fits(name, &heading))).collect()
        } else {
            vec![find(layout, name)?]
        };
        if found.is_empty() {
            return Err(Error::new(
                format!("no column fits {}", quoted(name)),
                format!("choose among {}", choices(free())),
            ));
        }
        if let Some(column) = found.iter().find(|column| time_columns.contains(&column.index)) {
            let cause = format!("column {} holds the times", column.quoted());
            return Err(Error::new(cause, format!("set `column` to one of {}", choices(free()))));
        }
        chosen.extend(found.iter().map(|column| column.index));
    }
    if chosen.is_empty() {
        let is_index = |column: &Column| {
            layout.counts_rows(column)
                && (column.headings.is_empty() || column.is_called("index id no nr n row step period interval time t"))
        };
        let mut numeric: Vec<&Column> = free().filter(|column| column.kind == Kind::Number).collect();
        if numeric.len() > 1 && is_index(numeric[0]) {
            numeric.remove(0);
        }
        if numeric.is_empty() {
            numeric = free().filter(|column| !column.headings.is_empty()).collect();
        }
        return match numeric[..] {
            [only] => Ok(vec![only.index]),
            [] => Err(Error::new("the table has no column of values", "export the values beside their times")),
            _ => Err(Error::new(
                "the table has several columns of values",
                match settings.each.as_ref().or(settings.sum_over.as_ref()) {
                    Some(_) => format!("set `column` to one of {}", choices(numeric.into_iter())),
                    None => format!(
                        "set `column` to one of {}; for many meters, set `each` or `sum_over` to the column that \
                         names them, or to a pattern such as \"home *\" that their columns fit",
                        choices(numeric.into_iter())
                    ),
                },
            )),
        };
    }
    chosen.sort_unstable();
    match chosen.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Error::new(
            format!("column {} would count twice", layout.columns[pair[0]].quoted()),
            "name it once in `columns`",
        )),
        None => Ok(chosen),
    }
}

/// The one column that `name` stands for. A closer kind of match wins over a looser one.
pub(super) fn find<'a>(layout: &'a Layout, name: &str) -> Result<&'a Column, Error> {
    let name = name.trim();
    let (wanted_key, wanted_words) = (key(name), words(name));
    let number = name.trim_start_matches('#').parse::<usize>().ok();
    let loose = number.is_none() && !wanted_key.is_empty();
    let before_unit = |heading: &str| key(heading.split(['[', '(']).next().unwrap_or(""));
    let matches: [&dyn Fn(&Column) -> bool; 7] = [
        &|column| column.headings.last().is_some_and(|heading| heading == name),
        &|column| names_of(column).any(|heading| heading == name),
        &|column| number == Some(column.index + 1),
        &|column| loose && names_of(column).any(|heading| key(&heading) == wanted_key),
        &|column| loose && names_of(column).any(|heading| before_unit(&heading) == wanted_key),
        &|column| loose && names_of(column).any(|heading| words(&heading).starts_with(&wanted_words)),
        &|column| loose && wanted_words.iter().all(|word| column.words().contains(word)),
    ];
    for is_match in matches {
        let found: Vec<&Column> = layout.columns.iter().filter(|column| is_match(column)).collect();
        match found[..] {
            [] => {}
            [only] => return Ok(only),
            _ => {
                let numbered =
                    listed(found.iter().map(|column| format!("{} (number {})", column.quoted(), column.index + 1)));
                let cause = format!("{} is ambiguous: it fits the columns {numbered}", quoted(name));
                return Err(Error::new(cause, "set `column` to a whole name, or to a number in quotes"));
            }
        }
    }
    let keyed = |column: &'a Column| {
        names_of(column).flat_map(move |heading| [(key(&heading), column), (before_unit(&heading), column)])
    };
    let keys: Vec<(String, &Column)> = layout.columns.iter().flat_map(keyed).collect();
    let meant = nearest(&wanted_key, keys.iter().map(|(key, _)| key.as_str()));
    let all = choices(layout.columns.iter());
    let remedy = match keys.iter().find(|(key, _)| Some(key.as_str()) == meant) {
        Some((_, column)) => format!("did you mean {}? The columns are {all}", column.quoted()),
        None => format!("choose among {all}"),
    };
    Err(Error::new(format!("there is no column {}", quoted(name)), remedy))
}

/// Whether `name` is all of one of the column's names, or its number.
pub(super) fn is_whole_name(column: &Column, name: &str) -> bool {
    name.trim_start_matches('#').parse() == Ok(column.index + 1)
        || names_of(column).any(|heading| key(&heading) == key(name))
}

/// Each heading, alone and with those below it.
fn names_of(column: &Column) -> impl Iterator<Item = String> {
    let joined =
        (2..=column.headings.len()).flat_map(|count| column.headings.windows(count)).map(|run| run.join(" / "));
    column.headings.iter().cloned().chain(joined)
}

fn choices<'a>(columns: impl Iterator<Item = &'a Column>) -> String {
    let named = columns.filter(|column| !column.headings.is_empty() || column.kind != Kind::Missing);
    listed(named.map(Column::quoted).collect::<Vec<_>>().into_iter())
}

fn is_pattern(layout: &Layout, name: &str) -> bool {
    name.contains('*') && !layout.columns.iter().any(|column| column.headings.iter().any(|heading| heading == name))
}
