//! The rows in order of time, with what is known of their clock.

use gridbit_engine::{Clock, Time, WallTime};
use gridbit_input::memory;

use super::axis::Scale;
use super::calendar::clock_in;
use super::local::{self, Local, Sample};
use super::rows::{Entry, Plan};
use super::zone::{Shown, Zone, date_time_text};
use super::{DateOrder, Error, Settings, Stamps, Unit, resolution, resolve, running_total, spacing};
use crate::table::messages::quoted;
use crate::table::stamp::{self, ASSUMED_YEAR, DAY, Dash, HOUR, SECOND};
use crate::table::{Remarks, date_order};

/// Names of values that are more often energy than power.
const ENERGY_WORDS: &str =
    "consumption usage consumo consommation verbrauch verbruik forbruk förbrukning kulutus volume";

#[derive(Clone, Debug)]
pub(super) struct Timeline {
    /// In strictly increasing order; at least one has a value.
    pub(super) samples: Vec<Sample>,
    pub(super) step: i64,
    /// The time that the last value covers.
    pub(super) last_step: i64,
    /// Whether the times show that a row stands for an interval.
    pub(super) has_intervals: bool,
    /// The same, but for rows without times, which may as well be samples.
    pub(super) states_intervals: bool,
    pub(super) lacks_year: bool,
    pub(super) order: Option<DateOrder>,
    /// The zone in which times are shown, and `start` is read.
    pub(super) zone: Option<Zone>,
    scale: Scale,
}

impl Timeline {
    pub(super) fn new(
        mut entries: Vec<Entry>,
        plan: &Plan,
        settings: &Settings,
        notes: &mut Remarks,
    ) -> Result<Self, Error> {
        if entries.iter().all(|entry| entry.value.is_none()) {
            let cause = format!("column {} has no values", plan.layout.columns[plan.values[0]].quoted());
            return Err(Error::new(cause, "choose another `column`, or export the file again"));
        }
        if let Some(origin) = &plan.layout.origin {
            origin.trace(&mut entries, &plan.values, notes);
        }
        if let Some(line) = plan.layout.data_above {
            notes.warn(format!("line {line} has a time and a number, but lies above the table and is left out"));
        }
        plan.registers.iter().for_each(|registers| registers.remark(notes));
        let scale = plan.axis.scale;
        let is_dated = matches!(scale, Scale::Calendar | Scale::Periods { .. });
        let set_zone = settings.time_zone.as_deref().map(Zone::named).transpose()?;
        let header_zone =
            plan.axis.columns.iter().rev().find_map(|column| Zone::in_header(&plan.layout.columns[*column]));
        let lacks_year = lacks_year(&entries[0], plan);
        let usual_zone = settings.usual_time_zone.as_deref().filter(|_| !lacks_year).map(Zone::named).transpose()?;
        let zone = header_zone.as_ref().or(set_zone.as_ref()).or(usual_zone.as_ref()).filter(|_| is_dated);
        match (&set_zone, &header_zone) {
            (Some(_), _) if !is_dated => notes.note("`time_zone` has no effect, since the rows have no dates".into()),
            (Some(set), Some(stated)) if set.name() != stated.name() => {
                notes.note(format!(
                    "times are read in {}, as the header says, and shown in {}",
                    stated.name(),
                    set.name()
                ));
            }
            _ => {}
        }

        let local = local::arrange(entries, scale, settings, notes)?;
        let has_ranges = local.samples.iter().any(|sample| sample.length_s > 0);
        let seem_ends = (plan.axis.marks_ends || local.runs_to_24) && !has_ranges;
        let marks_ends = local.period.is_none() && settings.stamps.map_or(seem_ends, |stamps| stamps == Stamps::End);
        let blamed = |error| zone.iter().fold(error, |error, zone| resolve::blame_zone(error, &local, zone));
        let (mut samples, marks_ends) = match in_order(&local, zone, is_dated, marks_ends, settings, notes) {
            Ok(samples) => (samples, marks_ends),
            // Times that mark ends meet a clock change one row later than times that mark starts.
            Err(error) if zone.is_some() && settings.stamps.is_none() && local.period.is_none() && !has_ranges => (
                in_order(&local, zone, is_dated, !marks_ends, settings, notes).map_err(|_| blamed(error))?,
                !marks_ends,
            ),
            Err(error) => return Err(blamed(error)),
        };
        if marks_ends {
            notes.note("each time marks the end of its interval; times shown here, and `start`, are the starts".into());
        }
        let states_intervals = has_ranges || marks_ends || local.period.is_some() || settings.stamps.is_some();
        let lead = marks_ends.then(|| lead(&local, settings));
        let (step, last_step) = settle_lengths(&mut samples, &local, lead, states_intervals, plan, settings, notes)?;
        let has_intervals = states_intervals || scale == Scale::Rows;
        let zone = set_zone.or(usual_zone).or(header_zone).filter(|_| is_dated);
        let timeline = Self {
            samples,
            step,
            last_step,
            has_intervals,
            states_intervals,
            lacks_year,
            order: local.order,
            zone,
            scale,
        };
        timeline.note_clock_changes(notes);
        timeline.note_if_ends_are_likely(notes);
        Ok(timeline)
    }

    fn offset_s(&self, sample: &Sample) -> Option<i32> {
        self.zone.as_ref().map(|zone| zone.offset_s(sample.at)).or(sample.offset_s)
    }

    /// The clock from the first row on.
    pub(super) fn clock(&self) -> Option<Clock> {
        let first = &self.samples[0];
        match (self.scale, &self.zone) {
            (Scale::Elapsed | Scale::Rows, _) => None,
            (Scale::Clock, _) => Some(Clock::steady(WallTime::daily(first.at))),
            (_, Some(zone)) => Some(clock_in(zone, first.at, spacing::span(first.at, self.samples.last()?.at))),
            (_, None) => {
                let first_s = first.offset_s.unwrap_or(0);
                let changed = self.samples.windows(2).filter(|pair| pair[0].offset_s != pair[1].offset_s);
                let change = |pair: &[Sample]| Some((spacing::span(first.at, pair[1].at), pair[1].offset_s? - first_s));
                let start = WallTime::dated(first.at + i64::from(first_s) * SECOND);
                Some(Clock { start, offset_s: first.offset_s, changes: changed.filter_map(change).collect() })
            }
        }
    }

    /// Whole days from one step after midnight up to midnight are a sign of ends, but no proof.
    fn note_if_ends_are_likely(&self, notes: &mut Remarks) {
        let clock =
            |sample: &Sample| (sample.at + i64::from(self.offset_s(sample).unwrap_or(0)) * SECOND).rem_euclid(DAY);
        let spans_days = clock(&self.samples[0]) == self.step && self.samples.last().map(clock) == Some(0);
        if self.scale == Scale::Calendar && !self.states_intervals && spans_days {
            let text = "the rows run from one step after midnight up to midnight";
            notes.note(format!("{text}; if each time marks the end of its interval, set `stamps: End`"));
        }
    }

    fn note_clock_changes(&self, notes: &mut Remarks) {
        const MOST_NOTES: usize = 4;
        let mut last = self.offset_s(&self.samples[0]);
        let changes = self.samples.iter().filter_map(|sample| {
            let now = self.offset_s(sample);
            let change_s = now? - std::mem::replace(&mut last, now)?;
            let (way, by) =
                (if change_s > 0 { "forward" } else { "back" }, Time::from_secs(change_s.unsigned_abs().into()));
            (change_s != 0)
                .then(|| format!("the clocks go {way} by {by} at line {} ({})", sample.line, self.text(sample)))
        });
        let changes: Vec<String> = changes.take(MOST_NOTES + 1).collect();
        let more = (changes.len() > MOST_NOTES).then(|| "later clock changes are followed too".to_owned());
        notes.notes.extend(changes.into_iter().take(MOST_NOTES).chain(more));
    }

    /// A row's time, in the manner of the file.
    pub(super) fn text(&self, sample: &Sample) -> String {
        match self.scale {
            Scale::Calendar | Scale::Periods { .. } => date_time_text(sample.at, self.offset_s(sample)),
            Scale::Clock if sample.at < DAY => stamp::clock_text(sample.at.rem_euclid(DAY)),
            Scale::Clock => format!("{} on day {}", stamp::clock_text(sample.at % DAY), sample.at / DAY + 1),
            Scale::Elapsed | Scale::Rows => {
                format!("{}{}", if sample.at < 0 { "-" } else { "" }, spacing::span(0, sample.at))
            }
        }
    }

    /// How long after the first row the run starts.
    pub(super) fn start(&self, text: &str) -> Result<Time, Error> {
        let first = &self.samples[0];
        let last = self.samples.iter().rfind(|sample| sample.value.is_some()).unwrap_or(first);
        let elapsed = match text.parse::<Time>() {
            Ok(duration) => Some(duration),
            Err(_) => Some(self.instant(text)?).filter(|at| *at >= first.at).map(|at| spacing::span(first.at, at)),
        };
        elapsed.filter(|elapsed| *elapsed <= spacing::span(first.at, last.at)).ok_or_else(|| {
            let remedy = format!("set it between {} and {}", self.text(first), self.text(last));
            Error::new(format!("`start` is {}, which lies outside the profile", quoted(text)), remedy)
        })
    }

    fn instant(&self, text: &str) -> Result<i64, Error> {
        let refused = |why: &str| {
            Error::new(
                format!("`start` is {}, {why}", quoted(text)),
                "write \"2026-01-15 16:00\", \"16:00\", or a duration such as \"16h\"",
            )
        };
        let Some((stamp, None)) = stamp::parse(text.trim(), Dash::Offset) else {
            return Err(refused("which is no time"));
        };
        let first = &self.samples[0];
        let first_local = first.at + i64::from(self.offset_s(first).unwrap_or(0)) * SECOND;
        let clock = stamp.clock.unwrap_or(0);
        let local = match stamp.day {
            None => first_local + (clock - first_local).rem_euclid(DAY),
            Some(_) if !matches!(self.scale, Scale::Calendar | Scale::Periods { .. }) => {
                return Err(refused("but the rows have no dates"));
            }
            Some(day) => {
                let fits = date_order::fitting(&[(0, day)], self.order).map_err(|_| refused("which is no date"))?;
                let [fit] = fits[..] else { return Err(refused("whose day and month can be read either way")) };
                i64::from(fit.first_day) * DAY + clock
            }
        };
        match (stamp.offset_s, &self.zone) {
            (Some(_), None) if first.offset_s.is_none() => {
                Err(refused("with an offset from UTC, but the file's `time_zone` is not set"))
            }
            (Some(offset_s), _) => Ok(local - i64::from(offset_s) * SECOND),
            (None, Some(zone)) => match zone.shows(local) {
                Shown::Once(instant) => Ok(instant),
                _ => Err(refused("which a clock change skips or repeats, so that it needs an offset such as +01:00")),
            },
            (None, None) => {
                let offset = |sample: &Sample| i64::from(sample.offset_s.unwrap_or(0)) * SECOND;
                Ok(local
                    - offset(self.samples.iter().find(|sample| sample.at + offset(sample) >= local).unwrap_or(first)))
            }
        }
    }
}

/// Whether the first row lies in the year that is given to dates without one, and does not name it.
fn lacks_year(first: &Entry, plan: &Plan) -> bool {
    let day = first.time.stamp.day.and_then(|day| DateOrder::DayFirst.days(day).or(DateOrder::MonthFirst.days(day)));
    let names_it = |column: &usize| plan.layout.cells(*column).any(|cell| cell.contains(&ASSUMED_YEAR.to_string()));
    day.is_some_and(|day| WallTime::dated(i64::from(day) * DAY).date().0 == i64::from(ASSUMED_YEAR))
        && !plan.axis.columns.iter().any(names_it)
}

/// Finds the time that each value covers, after turning a running total into energies. Returns the usual time, and the
/// last value's. `lead` is how far the rows were moved back from times that mark ends.
fn settle_lengths(
    samples: &mut Vec<Sample>,
    local: &Local,
    lead: Option<i64>,
    states_intervals: bool,
    plan: &Plan,
    settings: &Settings,
    notes: &mut Remarks,
) -> Result<(i64, i64), Error> {
    let unit = settings.unit.or_else(|| plan.stated_unit().ok().flatten());
    let is_energy = unit.is_some_and(Unit::is_energy);
    let mentions = |list: &str| plan.values.iter().all(|column| plan.layout.columns[*column].mentions(list));
    let last_length = |samples: &[Sample], step: i64| {
        samples.iter().rfind(|sample| sample.value.is_some()).map_or(step, |last| i64::from(last.length_s) * SECOND)
    };
    if plan.layout.origin.is_none()
        && running_total::applies(samples, unit, mentions(running_total::NAMES), settings, notes)?
    {
        if plan.registers.is_some() {
            let cause = "the columns are running totals, and blank by turns, so their sum is no total";
            return Err(Error::new(cause, "export every register's reading in every row"));
        }
        let step = spacing::step(samples, local.period, settings)?;
        // In a row that stands for an interval, the total is the one at its end.
        let names_starts = plan.axis.columns.iter().any(|column| plan.layout.columns[*column].mentions("start"));
        for row in (0..samples.len()).filter(|_| states_intervals || names_starts) {
            let (sample, next) = (&samples[row], samples.get(row + 1));
            let length = spacing::own_length(sample, next, step).unwrap_or(step);
            let length = next.map_or(length, |next| length.min(next.at - sample.at));
            samples[row].at += lead.unwrap_or(length);
        }
        running_total::to_intervals(samples, step, settings, notes)?;
        return Ok((step, last_length(samples, step)));
    }
    let set_step = settings.step.map(|step| step.nanos() as i64);
    let lack_lengths = local.period.is_none() && samples.iter().all(|sample| sample.length_s == 0);
    if lack_lengths
        && (is_energy || lead.is_some())
        && resolution::give_lengths(samples, lead, set_step, is_energy, notes)
    {
        let step = set_step.map_or_else(|| spacing::step(samples, None, settings), Ok)?;
        return Ok((step, last_length(samples, step)));
    }
    let step = spacing::step(samples, local.period, settings)?;
    let seems_energy = plan.axis.across().is_some() || mentions(ENERGY_WORDS);
    if seems_energy && unit.is_none() && settings.scale.is_none() && step < HOUR && plan.foreign_unit().is_none() {
        let times = HOUR as f64 / step as f64;
        notes.warn(format!(
            "such values are often kWh per step, and the power is then {times:.0} times as high; set `unit`"
        ));
    }
    Ok((step, step))
}

/// How far a time that marks an end lies after the start of its interval.
fn lead(local: &Local, settings: &Settings) -> i64 {
    let step = spacing::typical_step(&local.samples).or(settings.step.map(|step| step.nanos() as i64));
    step.unwrap_or(0).min(366 * DAY)
}

fn in_order(
    local: &Local,
    zone: Option<&Zone>,
    is_dated: bool,
    marks_ends: bool,
    settings: &Settings,
    notes: &mut Remarks,
) -> Result<Vec<Sample>, Error> {
    let lead = if marks_ends { lead(local, settings) } else { 0 };
    memory::claim(size_of_val(&local.samples[..]))?;
    let mut samples = match is_dated {
        true => resolve::instants(local, zone, lead)?,
        false => {
            local.samples.iter().map(|sample| Sample { at: sample.at - lead, offset_s: None, ..*sample }).collect()
        }
    };
    notes.notes.extend(spacing::put_in_order(&mut samples, zone.is_some())?);
    Ok(samples)
}
