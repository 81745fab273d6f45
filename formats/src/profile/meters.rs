//! Files of many meters: a profile for each, and what the user should know of them together.

use std::collections::HashMap;
use std::path::Path;

use gridbit_engine::Time;
use gridbit_input::figure::counted;

use super::rows::{self, Plan};
use super::split::Series;
use super::{Error, Profile, Settings, Source, Unit, spacing, sum};
use crate::table::Remarks;
use crate::table::grid::{Grid, Record};
use crate::table::messages::{listed, quoted};
use crate::table::names::{among, words};

/// One meter of a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Meter {
    /// Its id, or the name of its column.
    pub name: String,
    /// Its values.
    pub profile: Profile,
}

/// Reads a meter for each of `users`, or all if the file has fewer. There is one at least, and they start together.
/// The remarks are those on the file as a whole.
pub fn read_each(path: &Path, settings: &Settings, users: usize) -> Result<(Vec<Meter>, Remarks), Error> {
    let (grid, source, mut notes) = Source::open(path, settings)?;
    let series = source.series(grid, settings, &mut notes)?;
    let (held, wanted) = (counted(series.len() as u64, "meter"), counted(users as u64, "user"));
    if users < series.len() {
        notes.warn(format!("the file has {held} for {wanted}, so those from {} on are left out", {
            quoted(&series[users].name)
        }));
    } else if users > series.len() {
        notes.warn(format!("the file has {held} for {wanted}, so meters are used again, and their peaks coincide"));
    }
    let mut meters = source.meters(series, users.max(1), settings)?;
    start_together(&mut meters, settings, &mut notes)?;
    Ok((meters, notes))
}

/// The one profile that stands for a table of several meters or registers.
pub(super) fn read_as_one(
    grid: Grid,
    source: &Source,
    settings: &Settings,
    mut notes: Remarks,
) -> Result<Profile, Error> {
    let series = source.series(grid, settings, &mut notes)?;
    if settings.each.is_none() && settings.sum_over.is_none() {
        return source.meter(&series[0], settings, notes);
    }
    let mut meters = source.meters(series, usize::MAX, settings)?;
    let own = |meter: &Meter| {
        let reading = &meter.profile.reading;
        (meter.name.clone(), Remarks { notes: reading.notes.clone(), warnings: reading.warnings.clone() })
    };
    remark_on_meters(&meters.iter().map(own).collect::<Vec<_>>(), &mut notes);
    if settings.sum_over.is_some() {
        let timeline = sum::of(&meters, settings, &mut notes)?;
        return source.summed_up(timeline, source.names(&source.plan.values), settings, notes);
    }
    let count = counted(meters.len() as u64, "meter");
    let peak = |index: &usize| meters[*index].profile.reading.peak;
    let highest = (0..meters.len()).rev().max_by(|one, other| peak(one).total_cmp(&peak(other))).unwrap_or(0);
    let Meter { name, mut profile } = meters.swap_remove(highest);
    notes
        .note(format!("the file has {count}; the figures are those of {}, which has the highest value", quoted(&name)));
    profile.start = settings.start.as_deref().map_or(Ok(Time::ZERO), |text| profile.timeline.start(text))?;
    (profile.reading.notes, profile.reading.warnings) = (notes.notes, notes.warnings);
    Ok(profile)
}

impl Source {
    /// The series that have values; never none.
    fn series(&self, grid: Grid, settings: &Settings, notes: &mut Remarks) -> Result<Vec<Series>, Error> {
        let split = rows::read_split(&grid, &self.plan, self.decimal, settings, notes)?;
        split.note_registers(notes);
        let (series, empty): (Vec<_>, Vec<_>) = split.series.into_iter().partition(Series::has_values);
        if series.is_empty() {
            let cause = format!("column {} has no values", self.plan.layout.columns[self.plan.values[0]].quoted());
            return Err(Error::new(cause, "choose another `column`, or export the file again"));
        }
        if !empty.is_empty() {
            let names = listed(empty.iter().map(|series| quoted(&series.name)));
            notes.warn(format!("left out {} with no values: {names}", counted(empty.len() as u64, "meter")));
        }
        let is_total = |series: &&Series| words(&series.name).iter().any(|word| among(word, "total sum summe gesamt"));
        let totals: Vec<_> = series.iter().filter(is_total).collect();
        if let Some(total) = totals.first().filter(|_| totals.len() < series.len()) {
            notes.warn(format!("{} is read as a meter, though it may be the sum of others", quoted(&total.name)));
        }
        Ok(series)
    }

    fn meter(&self, series: &Series, settings: &Settings, mut notes: Remarks) -> Result<Profile, Error> {
        let entries = series.entries(&mut notes, |entries, notes| {
            if settings.missing.is_none() {
                rows::blank_placeholders(entries, notes);
            }
        })?;
        let columns =
            if self.plan.has_meters_in_columns() { vec![series.name.clone()] } else { self.names(&self.plan.values) };
        self.profile(entries, columns, settings, notes)
    }

    /// The first `most` meters, each from its own first row.
    fn meters(&self, series: Vec<Series>, most: usize, settings: &Settings) -> Result<Vec<Meter>, Error> {
        let mut settings = Settings { start: None, ..settings.clone() };
        let read = |series: &Series, settings: &Settings| {
            let named = |error| of_meter(&series.name, error);
            let profile = self.meter(series, settings, Remarks::default()).map_err(named)?;
            // Intervals of unknown length would not show in a sum, nor in another meter's figures.
            if self.unit.is_some_and(Unit::is_energy) {
                profile.power().map_err(named)?;
            }
            Ok::<_, Error>(profile)
        };
        // All meters write their dates alike, and the one with the most dates shows best how.
        let longest = (0..series.len()).rev().max_by_key(|index| series[*index].days()).unwrap_or(0);
        let mut model = Some(read(&series[longest], &settings)?);
        settings.date_order = settings.date_order.or(model.as_ref().and_then(|model| model.timeline.order));
        let meter = |(index, series): (usize, Series)| {
            let profile = model.take_if(|_| index == longest).map_or_else(|| read(&series, &settings), Ok)?;
            Ok(Meter { name: series.name, profile })
        };
        series.into_iter().enumerate().take(most).map(meter).collect()
    }
}

fn of_meter(name: &str, error: Error) -> Error {
    Error { cause: format!("for meter {}, {}", quoted(name), error.cause), ..error }
}

/// Starts all meters at one instant, so that what happened together plays together.
fn start_together(meters: &mut [Meter], settings: &Settings, notes: &mut Remarks) -> Result<(), Error> {
    let first_at = |meter: &Meter| meter.profile.timeline.samples[0].at;
    let Some(latest) = meters.iter().rev().max_by_key(|meter| first_at(meter)) else { return Ok(()) };
    let (timeline, name, from) = (&latest.profile.timeline, quoted(&latest.name), first_at(latest));
    let start = settings.start.as_deref().map_or(Ok(Time::ZERO), |text| timeline.start(text));
    let start = start.map_err(|error| of_meter(&latest.name, error))?;
    if meters.iter().any(|meter| first_at(meter) < from) {
        let time = timeline.text(&timeline.samples[0]);
        notes.warn(format!("meter {name} begins only at {time}, so the earlier rows of the others are left out"));
    }
    for meter in meters {
        let start = spacing::span(first_at(meter), from) + start;
        meter.profile.start = meter.profile.timeline.start(&format!("{}ns", start.nanos())).map_err(|_| {
            let cause = format!("meter {} ends before {name} begins, or before `start`", quoted(&meter.name));
            Error::new(cause, "keep meters that cover the same time, with `only`")
        })?;
    }
    Ok(())
}

/// Adds the remarks on single meters to `all`: once what holds for every meter, and the first few of the rest.
pub fn remark_on_meters(meters: &[(String, Remarks)], all: &mut Remarks) {
    const MOST_SHOWN: usize = 4;
    let mut counts: HashMap<&String, usize> = HashMap::new();
    meters.iter().flat_map(|(_, own)| &own.notes).for_each(|note| *counts.entry(note).or_default() += 1);
    for (are_warnings, kind) in [(true, "more warning"), (false, "more note")] {
        let (mut texts, mut single) = (Vec::new(), 0);
        for (index, (name, own)) in meters.iter().enumerate() {
            for note in own.notes.iter().filter(|note| own.warnings.contains(note) == are_warnings) {
                if counts[note] == meters.len() {
                    texts.extend((index == 0).then(|| note.clone()));
                } else {
                    single += 1;
                    texts.extend((single <= MOST_SHOWN).then(|| format!("for meter {}, {note}", quoted(name))));
                }
            }
        }
        if single > MOST_SHOWN {
            let more = counted((single - MOST_SHOWN) as u64, kind);
            texts.push(format!("single meters have {more}; `gridbit profile` with `only` shows those of one"));
        }
        texts.into_iter().for_each(|text| if are_warnings { all.warn(text) } else { all.note(text) });
    }
}

/// The column that tells apart the first two rows with the same time, if there is one.
pub(super) fn telling_column(grid: &Grid, plan: &Plan) -> Option<usize> {
    const MOST_BYTES_KEPT: usize = 100_000_000;
    let mut records = grid.records(plan.layout.first_line());
    let (mut seen, mut kept_bytes) = (HashMap::<Vec<String>, Record>::new(), 0);
    while let Some(record) = records.advance().ok()? {
        if !plan.keeps(record) || plan.axis.read(record, None).is_err() {
            continue;
        }
        let time = plan.axis.columns.iter().map(|column| record.cell(*column).to_owned()).collect();
        if let Some(earlier) = seen.get(&time) {
            let differing = plan.label_columns().filter(|column| earlier.cell(*column) != record.cell(*column));
            return differing.min_by_key(|column| !is_named_as_meter(plan, *column));
        }
        if kept_bytes < MOST_BYTES_KEPT {
            kept_bytes += record.bytes();
            seen.insert(time, record.copied());
        }
    }
    None
}

pub(super) fn is_named_as_meter(plan: &Plan, column: usize) -> bool {
    const NAMES: &str = "meter meterid lclid dataid customer household home house ean nmi mpan zähler zählpunkt";
    plan.layout.columns[column].mentions(NAMES)
}

/// The settings that read a table whose series `column` tells apart.
pub(super) fn remedy(plan: &Plan, column: usize) -> String {
    let name = plan.layout.columns[column].quoted();
    format!("if column {name} names meters, set `each` or `sum_over` to it")
}
