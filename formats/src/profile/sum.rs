//! The sum of many meters, in which every meter counts at every time.

use gridbit_input::figure::counted;
use gridbit_input::memory;

use super::local::Sample;
use super::meters::Meter;
use super::timeline::Timeline;
use super::{Between, Error, Settings, Unit, spacing};
use crate::table::Remarks;
use crate::table::messages::{listed, quoted};

/// Meters whose clocks differ add times of their own; this bounds the work.
const MOST_TIMES_PER_ROW: usize = 16;

fn valued(meter: &Meter) -> impl DoubleEndedIterator<Item = &Sample> {
    meter.profile.timeline.samples.iter().filter(|sample| sample.value.is_some())
}

/// The sum over the time that all of `meters` cover. There must be one at least.
pub(super) fn of(meters: &[Meter], settings: &Settings, notes: &mut Remarks) -> Result<Timeline, Error> {
    let mut samples = times(meters, notes)?;
    let mut bridged = Vec::new();
    for meter in meters {
        if add(meter, &mut samples)? {
            bridged.push(quoted(&meter.name));
        }
    }
    notes.note(format!("the values are the sum of {}", counted(meters.len() as u64, "meter")));
    if !bridged.is_empty() && settings.max_gap.is_none() {
        let names = listed(bridged.into_iter());
        notes.warn(format!("the sum bridges gaps in {names}, which may hide a peak; `max_gap` accepts them"));
    }
    let mut timeline = meters[0].profile.timeline.clone();
    timeline.step = meters.iter().map(|meter| meter.profile.timeline.step).fold(timeline.step, i64::min);
    timeline.samples = samples;
    Ok(timeline)
}

/// A zero at each time, within the span of all meters, at which any has a value.
fn times(meters: &[Meter], notes: &mut Remarks) -> Result<Vec<Sample>, Error> {
    let firsts = || meters.iter().filter_map(|meter| Some((meter, valued(meter).next()?)));
    let lasts = || meters.iter().filter_map(|meter| Some((meter, valued(meter).next_back()?)));
    let common = firsts().rev().max_by_key(|(_, first)| first.at).zip(lasts().min_by_key(|(_, last)| last.at));
    let Some(((late, from), (early, to))) = common else {
        return Err(Error::new("no meter has a value", "export the file again"));
    };
    let begins = format!("meter {} begins at {}", quoted(&late.name), late.profile.timeline.text(from));
    let ends = format!("meter {} ends at {}", quoted(&early.name), early.profile.timeline.text(to));
    if from.at > to.at {
        let cause = format!("the meters share no time to sum: {ends}, and {begins}");
        return Err(Error::new(cause, "keep meters that cover the same time, with `only`"));
    }
    let cuts = [(firsts().any(|(_, own)| own.at < from.at), begins), (lasts().any(|(_, own)| own.at > to.at), ends)];
    for (_, text) in cuts.into_iter().filter(|(is_cut, _)| *is_cut) {
        notes.warn(format!("{text}, and so does the sum, which leaves out rows of other meters"));
    }

    let longest = meters.iter().map(|meter| meter.profile.reading.samples).max().unwrap_or(0);
    let mut times: Vec<Sample> = Vec::new();
    for meter in meters {
        let own = || valued(meter).filter(|sample| (from.at..=to.at).contains(&sample.at));
        if own().map(|sample| sample.at).eq(times.iter().map(|sample| sample.at)) {
            continue;
        }
        memory::claim_each(times.len() + longest, 2 * size_of::<Sample>())?;
        times.extend(own().map(|sample| Sample { value: Some(0.0), ..*sample }));
        times.sort_by_key(|sample| sample.at);
        times.dedup_by_key(|sample| sample.at);
        if times.len() > MOST_TIMES_PER_ROW * longest {
            return Err(out_of_step(meter));
        }
    }
    Ok(times)
}

/// Adds a meter's values, and tells whether a gap of its own had to be bridged.
fn add(meter: &Meter, sums: &mut [Sample]) -> Result<bool, Error> {
    let (profile, mut has_gap) = (&meter.profile, false);
    let is_energy = profile.reading.unit.is_some_and(Unit::is_energy);
    let mut ahead = valued(meter).peekable();
    let Some(mut last) = ahead.next() else { return Ok(false) };
    for sum in sums {
        while let Some(next) = ahead.next_if(|next| next.at <= sum.at) {
            last = next;
        }
        let mut value = last.value.unwrap_or(0.0);
        if let Some(next) = ahead.peek().filter(|_| sum.at > last.at) {
            let step = profile.timeline.step;
            let length = spacing::own_length(last, Some(next), step).unwrap_or(step);
            // The energy of an interval does not say how much of it fell into a part.
            if is_energy && sum.at - last.at < length {
                return Err(out_of_step(meter).at(last.line));
            }
            has_gap |= next.at - last.at - length > step / 2;
            if profile.between() == Between::Linear {
                value += (next.value.unwrap_or(0.0) - value) * (sum.at - last.at) as f64 / (next.at - last.at) as f64;
            }
        }
        sum.value = sum.value.map(|so_far| so_far + value);
    }
    Ok(has_gap)
}

fn out_of_step(meter: &Meter) -> Error {
    let cause = format!("meter {} is not read at the same times as the others", quoted(&meter.name));
    Error::new(cause, "give each meter to a user with `each`, or keep meters of one step with `only`")
}
