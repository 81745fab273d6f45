//! A meter's running total, turned into the energy between its readings.

use gridbit_input::figure::counted;

use super::local::Sample;
use super::spacing::span;
use super::{Error, Settings, Unit};
use crate::table::Remarks;
use crate::table::stamp::{DAY, SECOND};

/// Words that call a column a register's reading, and not the energy of an interval.
pub(super) const NAMES: &str =
    "cumulative cumulated accumulated lifetime index zählerstand zaehlerstand meterstand mätarställning";
/// The most readings for which a logger may lose a register and then find it again.
const LONGEST_DROPOUT: usize = 100;

/// How the values move from each to the next.
#[derive(Default)]
struct Course {
    values: usize,
    rises: usize,
    falls: usize,
    risen: f64,
    first: f64,
    is_negative: bool,
    /// Whether they rise for more than a day on end, as no load does.
    climbs_for_days: bool,
}

impl Course {
    fn of(samples: &[Sample]) -> Self {
        let (mut course, mut last, mut climb) = (Self::default(), None, (0, 0));
        for (at, value) in samples.iter().filter_map(|sample| Some((sample.at, sample.value?))) {
            course.values += 1;
            course.is_negative |= value < 0.0;
            match last.replace(value) {
                None => (course.first, climb) = (value, (at, 0)),
                Some(last) if value < last => (course.falls, climb) = (course.falls + 1, (at, 0)),
                Some(last) if value > last => {
                    course.rises += 1;
                    // The way back from a reading of zero is no measure of a rise.
                    course.risen += if last == 0.0 { 0.0 } else { value - last };
                    climb.1 += 1;
                    course.climbs_for_days |=
                        climb.1 >= 24 && (DAY + 1..climb.1.min(9999) * DAY / 2).contains(&(at - climb.0));
                }
                Some(_) => {}
            }
        }
        course
    }

    /// Whether the values rise all but always.
    fn may_be_total(&self) -> bool {
        !self.is_negative && self.rises >= 12 && self.rises >= 10 * self.falls
    }

    /// Whether no load could look so. A register stands far higher than it rises in a step.
    fn is_total(&self, is_named_so: bool) -> bool {
        let height = self.first * self.rises as f64 / self.risen;
        let never_falls = self.falls == 0 && self.values > 1;
        (self.may_be_total() && (is_named_so || self.climbs_for_days || (self.values >= 24 && height >= 200.0)))
            || (never_falls && (is_named_so || (self.rises >= 3 && height >= 2000.0)))
    }
}

/// Whether the values are to be read as a running total. Where that is in doubt, the reading that gives more load holds.
pub(super) fn applies(
    samples: &[Sample],
    unit: Option<Unit>,
    is_named_so: bool,
    settings: &Settings,
    notes: &mut Remarks,
) -> Result<bool, Error> {
    let is_energy = unit.is_some_and(Unit::is_energy);
    match settings.running_total {
        Some(true) if !is_energy => {
            let cause = "`running_total` is set, but the values are not known to be energy";
            return Err(Error::new(cause, "set `unit` to Wh, kWh or MWh"));
        }
        Some(set) => return Ok(set),
        None if unit.is_some() && !is_energy => return Ok(false),
        None => {}
    }
    let course = Course::of(samples);
    let is_total = course.is_total(is_named_so);
    if is_total && !is_energy && course.values >= 24 {
        notes
            .warn("the values rise like a meter's running total, but have no unit; if they are one, set `unit`".into());
    } else if is_energy
        && !is_total
        && (course.may_be_total() || (course.values >= 24 && course.falls == 0 && course.rises > 1))
    {
        let text = "the values rise like a meter's running total, but are read as energy per step";
        notes.warn(format!("{text}; set `running_total` to true or false"));
    }
    Ok(is_total && is_energy)
}

/// Gives each reading the energy from it to the next. The last reading only closes an interval.
pub(super) fn to_intervals(
    samples: &mut Vec<Sample>,
    step: i64,
    settings: &Settings,
    notes: &mut Remarks,
) -> Result<(), Error> {
    // An empty first row stays, since it sets the clock.
    let first_at = samples[0].at;
    samples.retain(|sample| sample.value.is_some() || sample.at == first_at);
    let rise = |pair: &[Sample]| Some(pair[1].value? - pair[0].value?);
    let mut rises: Vec<f64> = samples.windows(2).filter_map(rise).filter(|rise| *rise > 0.0).collect();
    let rank = rises.len().saturating_sub(1) * 9 / 10;
    let high_rise = if rises.is_empty() { 0.0 } else { *rises.select_nth_unstable_by(rank, f64::total_cmp).1 };
    notes.note("the values are a meter's running total, so each row is given the energy up to the next".into());
    leave_out_dropouts(samples, high_rise, notes);

    let (mut resets, mut roll_overs, mut leaps, mut spread) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for row in 1..samples.len() {
        let (line, length) = (samples[row].line, samples[row].at - samples[row - 1].at);
        let mut energy = rise(&samples[row - 1..]);
        let likely_most = 10.0 * high_rise * (length as f64 / step as f64).max(1.0);
        if let Some(fall) = energy.filter(|energy| *energy < 0.0) {
            energy = rolled_over(-fall, likely_most);
            if energy.is_some() { roll_overs.push(line) } else { resets.push(line) }
        } else if energy.is_some_and(|energy| energy > 100.0 * likely_most) {
            leaps.push(line);
        }
        if energy.is_some() && length - step > step / 2 {
            let lacking = span(step, length);
            match settings.max_gap {
                Some(most) if lacking > most => {
                    let cause = format!("readings are missing for {lacking} before this row, and `max_gap` is {most}");
                    return Err(Error::new(cause, "fill the gap, or raise `max_gap`").at(line));
                }
                _ => spread.push(line),
            }
        }
        samples[row - 1].value = energy;
        samples[row - 1].length_s = u32::try_from((length - 1) / SECOND + 1).unwrap_or(u32::MAX);
    }
    samples.pop();
    if samples.iter().all(|sample| sample.value.is_none()) {
        let cause = "no two readings of the running total give an energy";
        return Err(Error::new(cause, "export more readings, or set `running_total` to false"));
    }

    let times =
        |lines: &[usize]| Some(format!("{}, first at line {}", counted(lines.len() as u64, "time"), lines.first()?));
    if let Some(times) = times(&roll_overs) {
        notes.note(format!("the total rolls over {times}"));
    }
    if let Some(times) = times(&resets) {
        notes.warn(format!("the total falls {times}, as when a meter is reset; the energy of such a step is unknown"));
    }
    if let Some(times) = times(&leaps) {
        notes.warn(format!("the total leaps {times}, as when a meter is changed; the leap is read as energy"));
    }
    if let Some(times) = times(&spread) {
        let text = format!(
            "readings are more than a step apart {times}; their energy is spread evenly, which may hide a peak"
        );
        if settings.max_gap.is_some() { notes.note(text) } else { notes.warn(text) }
    }
    Ok(())
}

/// The energy of a step in which a register passed its last digit, if the fall is just short of a power of ten.
/// The fall shows that even in a sum of registers.
fn rolled_over(fall: f64, likely_most: f64) -> Option<f64> {
    let capacity = 10_f64.powf(fall.log10().ceil());
    Some(capacity - fall).filter(|energy| capacity >= 1000.0 && *energy <= likely_most.min(capacity / 100.0))
}

/// Leaves out readings that lie far below those on both sides, as when a logger writes 0 for no answer.
fn leave_out_dropouts(samples: &mut Vec<Sample>, high_rise: f64, notes: &mut Remarks) {
    let (mut row, mut lines) = (1, Vec::new());
    while row < samples.len() {
        if let (Some(before), Some(low)) = (samples[row - 1].value, samples[row].value)
            && before - low > 100.0 * high_rise
        {
            let is_low = |sample: &&Sample| sample.value < Some(before.midpoint(low));
            let end = row + samples[row..].iter().take(LONGEST_DROPOUT).take_while(is_low).count();
            if samples.get(end).is_some_and(|sample| sample.value >= Some(before)) {
                lines.extend(samples[row..end].iter().map(|sample| sample.line));
                samples[row..end].iter_mut().for_each(|sample| sample.value = None);
                row = end;
            }
        }
        row += 1;
    }
    if let Some(first) = lines.first() {
        let (readings, first_at) = (counted(lines.len() as u64, "reading"), samples[0].at);
        notes.warn(format!("left out {readings} far below the total before and after; the first is line {first}"));
        samples.retain(|sample| sample.value.is_some() || sample.at == first_at);
    }
}
