//! The order of rows, their step, and the gaps between them.

use gridbit_engine::Time;
use gridbit_input::figure::counted;
use gridbit_input::memory;
use serde::Serialize;

use super::local::Sample;
use super::{Error, Settings};
use crate::table::Remarks;
use crate::table::stamp::{MINUTE, SECOND};

/// The stretches without a value between the first row and the last value.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Gaps {
    /// How many there are.
    pub count: usize,
    /// The rows that they lack in all.
    pub missing_rows: u64,
    /// The time that the longest lacks.
    pub longest_s: f64,
    /// The line of the first value after the longest.
    pub longest_before_line: Option<usize>,
}

/// The time between two instants.
pub(super) fn span(from: i64, to: i64) -> Time {
    Time::from_nanos(to.abs_diff(from))
}

/// The median distance between rows.
pub(super) fn typical_step(samples: &[Sample]) -> Option<i64> {
    let mut steps: Vec<i64> =
        samples.windows(2).map(|pair| (pair[1].at - pair[0].at).abs()).filter(|step| *step > 0).collect();
    let middle = steps.len().checked_sub(1)? / 2;
    Some(*steps.select_nth_unstable(middle).1)
}

/// Loggers miss their step by a little.
fn is_about(distance: i64, step: i64) -> bool {
    (distance - step).abs() <= step / 8
}

/// Sorts the rows, and leaves one at each time. Returns notes on what that changed.
pub(super) fn put_in_order(samples: &mut Vec<Sample>, has_zone: bool) -> Result<Vec<String>, Error> {
    let mut notes = Vec::new();
    if let Some(pair) = samples.windows(2).find(|pair| pair[1].at < pair[0].at) {
        notes.push(format!("the rows are out of order, first at line {}, and have been sorted by time", pair[1].line));
        memory::claim(size_of_val(&samples[..]) / 2)?;
        samples.sort_by_key(|sample| sample.at);
    }
    let repeats = || samples.windows(2).filter(|pair| pair[0].at == pair[1].at);
    // Where many rows repeat, they are several series, even if these agree.
    let too_many = repeats().count() > 1 && 3 * repeats().count() > samples.len();
    if let Some(pair) = repeats().find(|pair| too_many || pair[0].value != pair[1].value) {
        let zone = if has_zone { "check `time_zone`" } else { "set `time_zone` if the clocks went back" };
        let remedy = format!("remove one row, {zone}, or pick one series with `only: {{\"COLUMN\": \"TEXT\"}}`");
        return Err(Error::new(format!("the time of line {} is repeated", pair[0].line), remedy).at(pair[1].line));
    }
    if let Some(pair) = repeats().next() {
        notes.push(format!(
            "left out {}; the first is line {}",
            counted(repeats().count() as u64, "repeated row"),
            pair[1].line
        ));
        samples.dedup_by_key(|sample| sample.at);
    }
    Ok(notes)
}

/// The step that is set, or else the one that the rows show.
pub(super) fn step(samples: &[Sample], period: Option<i64>, settings: &Settings) -> Result<i64, Error> {
    let typical = typical_step(samples);
    let Some(set) = settings.step else {
        let length = samples.first().map(|sample| i64::from(sample.length_s) * SECOND).filter(|length| *length > 0);
        let of_ranges =
            length.filter(|length| samples.len() < 4 && typical.is_none_or(|typical| typical % length == 0));
        return period
            .or(of_ranges)
            .or(typical)
            .ok_or_else(|| Error::new("the table has only one time", "add rows, or set `step`"));
    };
    let step = set.nanos() as i64;
    let shortest = samples.windows(2).min_by_key(|pair| pair[1].at - pair[0].at);
    match shortest.filter(|pair| {
        !is_about(pair[1].at - pair[0].at, step) && typical.is_some_and(|typical| !is_about(typical, step))
    }) {
        Some(pair) => {
            let cause = format!("`step` is {set}, but the closest rows are {} apart", span(pair[0].at, pair[1].at));
            Err(Error::new(cause, "leave `step` out: the times in the file decide").at(pair[1].line))
        }
        None => Ok(step),
    }
}

/// How long a row's range lasts, if it has one that ends by the next row.
pub(super) fn own_length(sample: &Sample, next: Option<&Sample>, step: i64) -> Option<i64> {
    let (length, room) = (i64::from(sample.length_s) * SECOND, next.map(|next| next.at - sample.at));
    // A range may end on its last minute or second, as in 00:00-00:14.
    let completed =
        [room, Some(step)].into_iter().flatten().find(|whole| [0, SECOND, MINUTE].contains(&(whole - length)));
    (length > 0).then(|| completed.unwrap_or(length.min(room.unwrap_or(length))))
}

/// The line from which rows of unknown length stop keeping the step: they come sooner, or steadily later.
pub(super) fn first_change_of_step(samples: &[Sample], step: i64, step_is_set: bool) -> Option<usize> {
    let distance = |row: usize| Some(samples.get(row + 1)?.at - samples[row].at);
    let changes = |row: &usize| {
        let matters =
            samples[*row].length_s == 0 && samples[*row..].iter().take(2).all(|sample| sample.value.is_some());
        let Some(here) = distance(*row).filter(|here| matters && !is_about(*here, step)) else {
            return false;
        };
        let off_grid = !is_about(here % step, step) && here % step > step / 8;
        here < step || (!step_is_set && (off_grid || (1..=2).all(|ahead| distance(row + ahead) == Some(here))))
    };
    (0..samples.len()).find(changes).map(|row| samples[row + 1].line)
}

/// Whether most rows keep the step.
pub(super) fn is_even(samples: &[Sample], step: i64) -> bool {
    2 * samples.windows(2).filter(|pair| is_about(pair[1].at - pair[0].at, step)).count() + 1 >= samples.len()
}

pub(super) fn gaps(samples: &[Sample], step: i64, settings: &Settings, notes: &mut Remarks) -> Result<Gaps, Error> {
    if !is_even(samples, step) && samples.iter().any(|sample| sample.length_s == 0) {
        notes.note(format!("the rows are unevenly spaced; the median step is {}", span(0, step)));
    }
    let mut gaps = Gaps::default();
    let (mut covered_to, mut longest) = (samples.first().map_or(0, |first| first.at), 0);
    for (row, sample) in samples.iter().enumerate().filter(|(_, sample)| sample.value.is_some()) {
        let lacking = sample.at - covered_to;
        if lacking > step / 2 {
            gaps.count += 1;
            gaps.missing_rows += ((lacking - step / 2 - 1) / step + 1) as u64;
            if lacking > longest {
                (longest, gaps.longest_before_line) = (lacking, Some(sample.line));
            }
        }
        covered_to = sample.at.saturating_add(own_length(sample, samples.get(row + 1), step).unwrap_or(step));
    }
    let longest = span(0, longest);
    gaps.longest_s = longest.secs();
    if let Some(line) = gaps.longest_before_line {
        if let Some(most) = settings.max_gap.filter(|most| longest > *most) {
            let cause = format!("values are missing for {longest} before this row, and `max_gap` is {most}");
            return Err(Error::new(cause, "fill the gap, or raise `max_gap`").at(line));
        }
        let (count, rows) = (counted(gaps.count as u64, "gap"), counted(gaps.missing_rows, "missing row"));
        notes.note(format!("filled {count} ({rows}); the longest lasts {longest} and ends at line {line}"));
    }
    let trailing = samples.iter().rev().take_while(|sample| sample.value.is_none());
    if let Some((index, first)) = trailing.enumerate().last() {
        notes.note(format!(
            "the profile ends early: {} at its end, from line {}",
            counted(index as u64 + 1, "missing value"),
            first.line
        ));
    }
    Ok(gaps)
}
