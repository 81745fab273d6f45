//! Time series from CSV files, xlsx workbooks and Parquet files, as utilities export them.
//!
//! A file passes these stages: `layout` finds header and data; `axis` and `select` give columns their roles; `rows`
//! reads the cells; `local` and `resolve` turn stamps into instants; `spacing` finds the step and the gaps; and
//! `points` converts the values. Whatever a stage assumes becomes a note, and whatever it cannot decide an error.
//!
//! With many meters, `split` sorts the cells by meter, `meters` passes each through the later stages, and `sum` adds up.

mod axis;
pub(crate) mod calendar;
mod layout;
pub(crate) mod list;
mod local;
mod meters;
mod nem12;
mod points;
mod reading;
mod registers;
mod resolution;
mod resolve;
mod rows;
mod running_total;
mod sample;
mod select;
mod settings;
mod spacing;
mod split;
mod stated;
mod sum;
mod time_column;
mod timeline;
mod unit;
pub(crate) mod zone;

use std::path::Path;

use axis::Scale;
pub use calendar::Calendar;
use gridbit_engine::{Clock, Time};
pub use meters::{Meter, read_each, remark_on_meters};
pub use points::{Power, Quantity};
pub use reading::Reading;
use rows::{Entry, Plan};
use select::Meters;
pub use settings::{Between, Settings, Stamps};
pub use spacing::Gaps;
use timeline::Timeline;
use unit::ForeignUnit;
pub use unit::Unit;

pub use crate::table::Remarks;
pub use crate::table::date_order::DateOrder;
use crate::table::grid::Grid;
pub use crate::table::messages::Error;
use crate::table::messages::quoted;
pub use crate::table::number::Decimal;
use crate::table::parquet;

/// A series of values in time.
#[derive(Clone, Debug)]
pub struct Profile {
    timeline: Timeline,
    /// How long after the first row the run starts.
    start: Time,
    settings: Settings,
    foreign_unit: Option<ForeignUnit>,
    reading: Reading,
}

/// Reads the profile at `path`; `settings.file` is not looked at.
///
/// With `each`, all meters are read, and the profile is that of the one with the highest value: see [`read_each`].
pub fn read(path: &Path, settings: &Settings) -> Result<Profile, Error> {
    let (grid, source, mut notes) = Source::open(path, settings)?;
    let plan = &source.plan;
    if plan.meters != Meters::One || !plan.register_labels.is_empty() {
        return meters::read_as_one(grid, &source, settings, notes);
    }
    let entries = rows::read(&grid, plan, source.decimal, settings, &mut notes)?;
    // Without dates, a second meter looks like a second day.
    if matches!(plan.axis.scale, Scale::Clock | Scale::Rows)
        && plan.label_columns().any(|column| meters::is_named_as_meter(plan, column))
        && let Some(column) = meters::telling_column(&grid, plan)
        && meters::is_named_as_meter(plan, column)
        && plan.layout.cells(column).any(|cell| !cell.contains(['.', ',']))
    {
        notes.warn(format!("all rows are read as one series; {}", meters::remedy(plan, column)));
    }
    drop(grid);
    source.profile(entries, source.names(&plan.values), settings, notes).map_err(|error| {
        let reopened = Source::open(path, settings).ok();
        match reopened.and_then(|(grid, ..)| meters::telling_column(&grid, plan)) {
            Some(column) => {
                Error { remedy: format!("{}; otherwise {}", meters::remedy(plan, column), error.remedy), ..error }
            }
            None => error,
        }
    })
}

/// What all the series of a file share.
struct Source {
    plan: Plan,
    unit: Option<Unit>,
    foreign_unit: Option<ForeignUnit>,
    decimal: Decimal,
    encoding: &'static str,
    separator: Option<String>,
    sheet: Option<String>,
}

impl Source {
    fn open(path: &Path, settings: &Settings) -> Result<(Grid, Self, Remarks), Error> {
        check(settings)?;
        let (grid, plan) = nem12::open(path, settings)?;
        let mut notes = Remarks::default();
        let column = &plan.layout.columns[plan.values[0]];
        if let Some(name) =
            settings.column.as_ref().filter(|name| !name.contains('*') && !select::is_whole_name(column, name))
        {
            notes.note(format!("{} is taken to mean column {}", quoted(name), column.quoted()));
        }
        let unit = settle_unit(&plan, settings, &mut notes)?;
        let decimal = settings.decimal.map_or_else(|| rows::decimal_mark(&grid, &plan), Ok)?;
        let (encoding, sheet, foreign_unit) = (grid.encoding, grid.sheet.clone(), plan.foreign_unit());
        let separator = grid.separator_name().filter(|_| encoding != parquet::NAME);
        Ok((grid, Self { plan, unit, foreign_unit, decimal, encoding, separator, sheet }, notes))
    }

    fn names(&self, columns: &[usize]) -> Vec<String> {
        columns.iter().map(|column| self.plan.layout.columns[*column].name()).collect()
    }

    /// The profile of one meter, whose values stand in `columns`.
    fn profile(
        &self,
        entries: Vec<Entry>,
        columns: Vec<String>,
        settings: &Settings,
        mut notes: Remarks,
    ) -> Result<Profile, Error> {
        let timeline = Timeline::new(entries, &self.plan, settings, &mut notes)?;
        self.summed_up(timeline, columns, settings, notes)
    }

    /// Adds the gaps, the start and the account of the reading. A sum of meters passes here too, so no value may change.
    fn summed_up(
        &self,
        timeline: Timeline,
        columns: Vec<String>,
        settings: &Settings,
        mut notes: Remarks,
    ) -> Result<Profile, Error> {
        let (plan, unit) = (&self.plan, self.unit);
        let gaps = spacing::gaps(&timeline.samples, timeline.step, settings, &mut notes)?;
        let start = settings.start.as_deref().map_or(Ok(Time::ZERO), |text| timeline.start(text))?;

        let valued = || timeline.samples.iter().filter_map(|sample| Some((sample, sample.value?)));
        let (first, samples) = (&timeline.samples[0], valued().count());
        let (peak_sample, peak) = valued().rev().max_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or((first, 0.0));
        let values = || valued().map(|(_, value)| value);
        let reading = Reading {
            samples,
            step_s: spacing::span(0, timeline.step).secs(),
            peak,
            mean: values().sum::<f64>() / samples as f64,
            minimum: values().fold(peak, f64::min),
            unit,
            columns,
            time_columns: self.names(&plan.axis.columns),
            first_time: timeline.text(first),
            last_time: timeline.text(valued().next_back().map_or(first, |(sample, _)| sample)),
            peak_time: timeline.text(peak_sample),
            time_zone: timeline.zone.as_ref().map(zone::Zone::name),
            date_order: timeline.order,
            encoding: self.encoding.to_owned(),
            separator: self.separator.clone(),
            decimal: self.decimal,
            sheet: self.sheet.clone(),
            first_line: plan.layout.first_line(),
            gaps,
            notes: notes.notes,
            warnings: notes.warnings,
        };
        Ok(Profile { timeline, start, settings: settings.clone(), foreign_unit: self.foreign_unit, reading })
    }
}

fn check(settings: &Settings) -> Result<(), Error> {
    if settings.column.is_some() && !settings.columns.is_empty() {
        return Err(Error::new("both `column` and `columns` are set", "keep one of them"));
    }
    if settings.each.is_some() && settings.sum_over.is_some() {
        return Err(Error::new("both `each` and `sum_over` are set", "keep one of them"));
    }
    if settings.scale.is_some_and(|scale| !scale.is_finite()) {
        return Err(Error::new("`scale` is not a finite number", "write a factor such as 0.5"));
    }
    let longest = Time::from_secs(366 * 86_400);
    for (name, time) in [("step", settings.step), ("time_unit", settings.time_unit)] {
        if time.is_some_and(|time| time == Time::ZERO || time > longest) {
            return Err(Error::new(
                format!("`{name}` is zero or longer than a year"),
                "write a duration such as \"15min\"",
            ));
        }
    }
    Ok(())
}

fn settle_unit(plan: &Plan, settings: &Settings, notes: &mut Remarks) -> Result<Option<Unit>, Error> {
    match (settings.unit, plan.stated_unit()) {
        (Some(set), Ok(Some(stated))) if set != stated => {
            notes.warn(format!("values are read in {set}, as `unit` says, though the file names {stated}"));
        }
        (None, Ok(None)) => match plan.foreign_unit() {
            Some(ForeignUnit { symbol: symbol @ ("pu" | "%"), .. }) if settings.scale.is_none() => notes.warn(format!(
                "the file names {symbol}, so as power 1 {symbol} is taken as 1 kW; give the kW that it stands for as \
                 `scale`, or write `scale: 1`"
            )),
            Some(ForeignUnit { symbol, .. }) => notes.note(format!(
                "the file names {symbol}, which is not converted, so as power a value times `scale` is kW"
            )),
            None => notes.note(
                "the file names no unit, so power is taken as kW and temperature as °C; set `unit` to change that"
                    .into(),
            ),
        },
        (None, stated) => return stated,
        (Some(_), _) => {}
    }
    Ok(settings.unit)
}

impl Profile {
    /// The usual time from row to row.
    pub fn step(&self) -> Time {
        spacing::span(0, self.timeline.step)
    }

    /// Whether each row stands for the step that starts at it, so that the last row covers one more step.
    pub fn rows_are_intervals(&self) -> bool {
        self.timeline.has_intervals || self.reading.unit.is_some_and(Unit::is_energy)
    }

    /// What `between` says, or else whether the rows hold their values as intervals do.
    pub fn between(&self) -> Between {
        let is_energy = self.reading.unit.is_some_and(Unit::is_energy);
        let usual = if self.timeline.states_intervals || is_energy { Between::Hold } else { Between::Linear };
        self.settings.between.unwrap_or(usual)
    }

    /// The file's clock from the first of its [`points`](Self::points) on, unless its rows only count elapsed time.
    pub fn clock(&self) -> Option<Clock> {
        self.timeline.clock().map(|clock| clock.from(self.start))
    }

    /// Whether its dates name no year.
    pub fn lacks_year(&self) -> bool {
        self.timeline.lacks_year
    }

    /// What was assumed, filled or left out.
    pub fn notes(&self) -> Vec<String> {
        self.reading.notes.clone()
    }

    /// How the file was read.
    pub fn reading(&self) -> Reading {
        self.reading.clone()
    }
}
