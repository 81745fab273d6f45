//! The controllers of a network. The time series of a `ConstControl` play as shapes, and the rest get a warning.

use std::collections::BTreeMap;
use std::rc::Rc;

use gridbit_engine::Time;
use gridbit_input::memory;
use gridbit_input::settings::excerpt;
use gridbit_powerflow::{Shape, Shaped, Timing};
use serde_json::Value;

use super::table::Row;
use super::{Context, document, ignored, profiles};
use crate::feeder::UNUSED_SHAPE_STEP;
use crate::feeder::balanced::Outcome;

/// An index of this size or more counts milliseconds since 1970, as pandas writes dates, and not rows.
const LEAST_DATE_MS: f64 = 1e10;

/// What a series sets: a table, an index and a column.
type Target = (String, i64, String);

struct Series {
    timing: Timing,
    values: Rc<[f64]>,
    factor: f64,
    /// The controller's place, to start a warning.
    origin: String,
    is_played: bool,
}

/// Why a controller's series cannot be played.
enum Obstacle {
    NoStep,
    /// The cause, as a clause.
    Unreadable(String),
}

impl<T: Into<String>> From<T> for Obstacle {
    fn from(cause: T) -> Self {
        Self::Unreadable(cause.into())
    }
}

#[derive(Default)]
pub(super) struct TimeSeries {
    by_target: BTreeMap<Target, Series>,
    shapes: Vec<Shape>,
    /// The number of the first row of the series that have no dates.
    first_row: Option<f64>,
}

impl TimeSeries {
    pub(super) fn read(context: &Context, step: Option<Time>) -> Outcome<Self> {
        let mut all = Self::default();
        // `ignored` tells of a table that cannot be read.
        let table = context.document.table("controller").ok();
        let mut rows: Vec<Row> =
            table.iter().flat_map(ignored::in_service).filter(|row| is_const_control(*row)).collect();
        // Of two that set the same thing, the one that pandapower runs last wins.
        let rank = |row: &Row| ["level", "order"].map(|column| row.optional(column).ok().flatten().unwrap_or(0.0));
        rows.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).expect("the numbers are finite"));
        for row in rows {
            match all.add(row, step) {
                Ok(()) => {}
                Err(Obstacle::NoStep) => context.warn(
                    row,
                    "the time series of a `ConstControl` does not say how long a row lasts, so it is ignored and its \
                     elements keep the values in their tables; set `feeder.shape_step`, as in \"15min\", to play it",
                ),
                Err(Obstacle::Unreadable(cause)) if step.is_some() => {
                    let remedy = "correct the controller, or take it out of service";
                    return Err(row.fault(format!("its time series cannot be played, since {cause}"), remedy));
                }
                Err(Obstacle::Unreadable(cause)) => context.warn(
                    row,
                    &format!(
                        "the time series of a `ConstControl` is ignored, since {cause}, so its elements keep the \
                         values in their tables"
                    ),
                ),
            }
        }
        if step.is_some() && all.first_row.is_none() {
            context.remarks.borrow_mut().note("`controller`", UNUSED_SHAPE_STEP);
        }
        Ok(all)
    }

    fn add(&mut self, row: Row, step: Option<Time>) -> Result<(), Obstacle> {
        let controller = unwrapped(row.cell("object"))?;
        let source = controller.get("data_source").ok_or("it has no `data_source`")?;
        if source.is_null() {
            // It then writes back what the tables hold.
            return Ok(());
        } else if source["_class"] != "DFData" {
            return Err("its `data_source` is not a `DFData`".into());
        }
        let frame = unwrapped(&unwrapped(source)?["df"])?;
        let part = |name: &str| frame[name].as_array().ok_or("its data is not a table");
        let (columns, data) = (part("columns")?, part("data")?);
        if data.is_empty() || data.len() != part("index")?.len() {
            return Err("its data has rows missing".into());
        }
        let timing = self.timing(part("index")?, step)?;
        let text = |name: &str| controller[name].as_str().ok_or_else(|| format!("it has no `{name}`"));
        let (table, variable) = (text("element")?, text("variable")?);
        let elements = list(&controller["element_index"])?;
        let for_each_element = |name: &str, value: &Value| match list(value)? {
            one if one.len() == 1 => Ok(one),
            all if all.len() == elements.len() => Ok(all),
            _ => Err(Obstacle::from(format!("`{name}` and `element_index` differ in length"))),
        };
        let names = for_each_element("profile_name", &controller["profile_name"])?;
        let factors = for_each_element("scale_factor", controller.get("scale_factor").unwrap_or(&1.0.into()))?;
        let places: BTreeMap<String, usize> = columns.iter().map(Value::to_string).zip(0..).collect();
        let mut profiles: BTreeMap<usize, Rc<[f64]>> = BTreeMap::new();
        let mut added = Vec::new();
        for ((element, name), factor) in elements.iter().zip(names.iter().cycle()).zip(factors.iter().cycle()) {
            let name = name.to_string();
            let &place = places.get(&name).ok_or_else(|| format!("its data has no column {}", excerpt(&name)))?;
            let values = match profiles.get(&place) {
                Some(values) => Some(values.clone()),
                None => data.iter().map(|row| number(&row[place])).collect(),
            };
            let values = values.ok_or_else(|| format!("its column {} has a gap, or text", excerpt(&name)))?;
            profiles.insert(place, values.clone());
            let index = number(element).filter(|it| it.fract() == 0.0).ok_or("an `element_index` is not an index")?;
            let factor = number(factor).ok_or("its `scale_factor` is not a number")?;
            let series = Series { timing: timing.clone(), values, factor, origin: row.to_string(), is_played: false };
            added.push(((table.into(), index as i64, variable.into()), series));
        }
        self.by_target.extend(added);
        Ok(())
    }

    fn timing(&mut self, index: &[Value], step: Option<Time>) -> Result<Timing, Obstacle> {
        if index[0].as_f64().is_none_or(|first| first >= LEAST_DATE_MS) {
            let times_s: Option<Vec<f64>> = index.iter().map(profiles::time_s).collect();
            let timing = times_s.and_then(|times_s| profiles::even_timing(&times_s));
            return Ok(timing.ok_or("its index holds neither row numbers nor evenly spaced dates")?);
        }
        let step = step.ok_or(Obstacle::NoStep)?;
        let first = *self.first_row.get_or_insert(index[0].as_f64().unwrap_or(0.0));
        if !index.iter().zip(0..).all(|(own, row)| own.as_f64() == Some(first + f64::from(row))) {
            return Err(format!("its rows are not numbered one by one from {first}").into());
        }
        Ok(Timing::Steps { step_s: step.secs(), start_s: 0.0 })
    }

    /// What `quantity` makes of an element's `columns` as time runs, if a series sets any of them.
    pub(super) fn shaped(
        &mut self,
        element: Row,
        columns: &[&str],
        quantity: impl Fn(&[f64]) -> f64,
    ) -> Outcome<Option<Shaped>> {
        let target = |column: &&str| (element.table.name.clone(), element.index, column.to_string());
        for column in columns {
            self.by_target.entry(target(column)).and_modify(|series| series.is_played = true);
        }
        let all: Vec<Option<&Series>> = columns.iter().map(|column| self.by_target.get(&target(column))).collect();
        let Some(first) = all.iter().flatten().next() else { return Ok(None) };
        if all.iter().flatten().any(|it| it.timing != first.timing || it.values.len() != first.values.len()) {
            return Err(element.fault("its time series differ in their rows", "give them the same index"));
        }
        memory::claim_each(first.values.len(), 8).map_err(|problem| element.fault(problem.cause, problem.remedy))?;
        let mut now: Vec<f64> = columns.iter().map(|column| element.number_or(column, 1.0)).collect::<Outcome<_>>()?;
        let is_zero_in_table = quantity(&now) == 0.0;
        let at_row = |row: usize| {
            for (value, series) in now.iter_mut().zip(&all) {
                *value = series.map_or(*value, |series| series.values[row] * series.factor);
            }
            quantity(&now)
        };
        let values: Vec<f64> = (0..first.values.len()).map(at_row).collect();
        // A series of `scaling` leaves an idle phase idle.
        if is_zero_in_table && values.iter().all(|value| *value == 0.0) {
            return Ok(None);
        }
        let name = format!("{}.{}", element.name(), columns[0]);
        self.shapes.push(Shape { name: name.clone(), timing: first.timing.clone(), values });
        Ok(Some(Shaped { shape: name, scale: 1.0 }))
    }

    /// Takes the series of an element that is out of service as dealt with, but for one that would switch it on.
    pub(super) fn skip(&mut self, element: Row) {
        let of = |index: i64| (element.table.name.clone(), index, String::new());
        let own = self.by_target.range_mut(of(element.index)..of(element.index.saturating_add(1)));
        own.for_each(|((.., column), series)| series.is_played = !matches!(column.as_str(), "in_service" | "bus"));
    }

    /// Warns of each series that nothing follows.
    pub(super) fn into_shapes(self, context: &Context) -> Vec<Shape> {
        for ((table, index, column), series) in self.by_target.iter().filter(|(_, series)| !series.is_played) {
            let (table, column) = (excerpt(table), excerpt(column));
            let text = format!(
                "the time series of `{table}.{column}` is ignored, since that cannot change during a run or there is \
                 no such element; the value in the table holds"
            );
            context.remarks.borrow_mut().warn(format_args!("{}, for {table} {index}", series.origin), &text);
        }
        self.shapes
    }
}

pub(super) fn class(row: Row<'_>) -> &str {
    let object = row.cell("object");
    object["_class"].as_str().or(object.as_str()).unwrap_or_default()
}

/// A class that is derived from it may do anything, and so is not one.
pub(super) fn is_const_control(row: Row) -> bool {
    class(row) == "ConstControl"
}

/// What pandapower wrapped with its class, often as JSON in a string.
fn unwrapped(value: &Value) -> Result<Value, Obstacle> {
    let Some(Value::String(text)) = value.get("_object") else {
        return Ok(value.get("_object").unwrap_or(value).clone());
    };
    document::claim_to_parse(text).map_err(|problem| problem.cause)?;
    Ok(serde_json::from_str(&document::strict_json(text)).unwrap_or_else(|_| text.as_str().into()))
}

/// The items of a list, an array, an index or a series, or a single value as a list of one.
fn list(value: &Value) -> Result<Vec<Value>, Obstacle> {
    let value = unwrapped(value)?;
    match value.get("data").unwrap_or(&value) {
        Value::Array(items) => items.iter().map(unwrapped).collect(),
        one => Ok(vec![one.clone()]),
    }
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or(value.as_bool().map(f64::from))
}
