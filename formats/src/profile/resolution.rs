//! Meters that change the length of their intervals part way through a file.

use std::ops::Range;

use super::local::Sample;
use super::spacing::span;
use crate::table::Remarks;
use crate::table::stamp::SECOND;

/// Fewer rows at one distance may as well be what is left between gaps.
const FEWEST_ROWS: usize = 8;

/// Rows that are each the same time from the next.
struct Stretch {
    rows: Range<usize>,
    length: i64,
}

/// Gives each row its own length, if the file has several resolutions and they account for all its rows.
///
/// `lead` is how far the rows were moved back from times that mark ends. No row is longer than `set_step`.
pub(super) fn give_lengths(
    samples: &mut [Sample],
    lead: Option<i64>,
    set_step: Option<i64>,
    is_energy: bool,
    notes: &mut Remarks,
) -> bool {
    // An end looks back to the row before as a start looks on to the next.
    let count = samples.len();
    let place = |row: usize| if lead.is_some() { count - 1 - row } else { row };
    let distance = |row: usize| (row + 1 < count).then(|| (samples[place(row + 1)].at - samples[place(row)].at).abs());
    let stretches = stretches(count, distance);
    let is_shown = |step: i64| stretches.iter().any(|stretch| stretch.length == step);
    let length_of = |stretch: &Stretch| set_step.map_or(stretch.length, |step| step.min(stretch.length));
    let changes = || stretches.windows(2).filter(|pair| length_of(&pair[0]) != length_of(&pair[1]));
    if changes().next().is_none() || !set_step.is_none_or(is_shown) {
        return false;
    }
    let (mut lengths_s, mut current) = (Vec::with_capacity(count), 0);
    for row in 0..count {
        let fits = |stretch: &Stretch| distance(row).is_none_or(|distance| distance >= length_of(stretch));
        if stretches.get(current + 1).is_some_and(|next| row >= next.rows.start || !fits(&stretches[current])) {
            current += 1;
        }
        match u32::try_from(length_of(&stretches[current]) / SECOND) {
            Ok(length_s) if fits(&stretches[current]) => lengths_s.push(length_s),
            _ => return false,
        }
    }

    let mean = |stretch: &Stretch| {
        let values = || stretch.rows.clone().filter_map(|row| samples[place(row)].value);
        values().map(f64::abs).sum::<f64>() / values().count() as f64
    };
    // Longer intervals hold more energy each. Rows that only lost their neighbours do not.
    let may_be_gaps = |pair: &&[Stretch]| {
        let (short, long) = if pair[0].length < pair[1].length { (&pair[0], &pair[1]) } else { (&pair[1], &pair[0]) };
        is_energy && set_step.is_none() && mean(long) < mean(short) * (long.length as f64 / short.length as f64).sqrt()
    };
    let doubtful = changes().find(may_be_gaps);
    if let Some(pair) = doubtful.or_else(|| changes().next()) {
        let (from, to) = if lead.is_some() { (&pair[1], &pair[0]) } else { (&pair[0], &pair[1]) };
        let line = samples[place(to.rows.start).min(place(to.rows.end - 1))].line;
        let (from, to) = (span(0, from.length), span(0, to.length));
        let text = format!("the resolution changes from {from} to {to} at line {line}, so each row has its own length");
        match doubtful {
            Some(_) => notes.warn(format!("{text}; if rows are missing instead, set `step` to the shorter time")),
            None => notes.note(text),
        }
    }
    for (row, length_s) in lengths_s.into_iter().enumerate() {
        let sample = &mut samples[place(row)];
        sample.length_s = length_s;
        sample.at += lead.map_or(0, |lead| lead - i64::from(length_s) * SECOND);
    }
    true
}

fn stretches(count: usize, distance: impl Fn(usize) -> Option<i64>) -> Vec<Stretch> {
    let (mut found, mut start) = (Vec::new(), 0);
    while let Some(length) = distance(start) {
        let end = (start..count).find(|row| distance(*row) != Some(length)).unwrap_or(count);
        if end - start >= FEWEST_ROWS && length % SECOND == 0 {
            found.push(Stretch { rows: start..end, length });
        }
        start = end;
    }
    found
}
