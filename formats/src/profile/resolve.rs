//! Turns local times into instants, across clock changes.

use std::collections::BTreeSet;
use std::ops::Range;

use super::Error;
use super::local::{Local, Sample};
use super::spacing::typical_step;
use super::zone::{Shown, Zone, date_time_text};
use crate::table::stamp::{DAY, HOUR, SECOND};

const SET_ZONE: &str =
    "set `time_zone` (--time-zone) to the file's zone, such as \"Europe/Berlin\" or \"America/New_York\"";

/// The rows at their instants, in the same order. `lead` is how far a row's time lies after the start of its interval.
pub(super) fn instants(local: &Local, zone: Option<&Zone>, lead: i64) -> Result<Vec<Sample>, Error> {
    let has_offsets = local.samples.iter().any(|sample| sample.offset_s.is_some());
    if zone.is_none() && !has_offsets {
        refuse_clock_changes(local, lead)?;
    }
    let mut resolver = zone.map(|zone| Resolver {
        zone,
        lead,
        length: local.period.unwrap_or(lead),
        seen: BTreeSet::new(),
        last: i64::MIN,
        gone_back: false,
    });
    let midnight = |sample: &Sample| sample.at - i64::from(sample.period) * local.period.unwrap_or(0);
    let mut resolved = Vec::with_capacity(local.samples.len());
    for day in local.samples.chunk_by(|one, next| midnight(one) == midnight(next)) {
        let counted_from =
            zone.zip(local.period).and_then(|(zone, period)| counts_from(day, midnight(&day[0]), period, zone));
        for sample in day {
            let at = match (sample.offset_s, &mut resolver, &counted_from) {
                (_, _, Some(day)) => Some(day.start + sample.at - midnight(sample)).filter(|at| day.contains(at)),
                (Some(offset_s), ..) => Some(sample.at - lead - i64::from(offset_s) * SECOND),
                (None, Some(resolver), _) => resolver.instant(sample, sample.at - midnight(sample) >= DAY)?,
                (None, None, _) if has_offsets => {
                    return Err(Error::new("this time has no offset from UTC, though others have one", SET_ZONE)
                        .at(sample.line));
                }
                (None, None, _) => Some(sample.at - lead),
            };
            resolved.extend(at.map(|at| Sample { at, ..*sample }));
        }
    }
    Ok(resolved)
}

/// The instants of the day, if its periods are counted off from midnight. Otherwise their numbers name the hours on
/// the clock, so that one is skipped in spring and one repeated in autumn.
fn counts_from(day: &[Sample], midnight: i64, period: i64, zone: &Zone) -> Option<Range<i64>> {
    let length = zone.day_length(midnight);
    let end = day.iter().filter(|sample| sample.value.is_some()).map(|sample| sample.at - midnight + period).max()?;
    let repeats = day.windows(2).any(|pair| pair[1].at <= pair[0].at);
    let names_hours = repeats || end > length || (length > DAY && end == DAY && period == HOUR);
    (!names_hours).then(|| zone.shows(midnight).first()..zone.shows(midnight + DAY).first())
}

struct Resolver<'a> {
    zone: &'a Zone,
    lead: i64,
    /// Of an interval that is named after its end, or 0.
    length: i64,
    /// The repeated local times that have come once.
    seen: BTreeSet<i64>,
    last: i64,
    /// Whether the rows have entered the second pass of a repeated hour.
    gone_back: bool,
}

impl Resolver<'_> {
    /// None for an empty row at a time that does not exist.
    fn instant(&mut self, sample: &Sample, past_the_day: bool) -> Result<Option<i64>, Error> {
        let local = sample.at - self.lead;
        let last = std::mem::replace(&mut self.last, local);
        let name = || self.zone.name();
        if past_the_day {
            let cause = format!("the day has more periods than fit into it in {}", name());
            return Err(Error::new(cause, "correct `time_zone`, and keep the periods in order").at(sample.line));
        }
        let shown = self.zone.shows(local);
        self.gone_back = matches!(shown, Shown::Twice(..))
            && (local - last.max(local - DAY)).abs() < HOUR
            && (self.gone_back || local < last);
        match shown {
            Shown::Once(instant) => Ok(Some(instant)),
            Shown::Twice(first, second) => {
                Ok(Some(if self.seen.insert(local) && !self.gone_back { first } else { second }))
            }
            Shown::Never(_) if sample.value.is_none() => Ok(None),
            // The interval that ends as the clocks go forward may be named after the new time.
            Shown::Never(_) => match self.zone.shows(local + self.length) {
                Shown::Once(end) if last < local - self.length => Ok(Some(end - self.length)),
                _ => {
                    let cause = format!(
                        "{} does not exist in {}, as the clocks go forward",
                        date_time_text(local, None),
                        name()
                    );
                    let remedy =
                        "if the file keeps one time all year, set `time_zone` to its offset, such as \"+01:00\"";
                    Err(Error::new(cause, remedy).at(sample.line))
                }
            },
        }
    }
}

/// The error to give in place of `error`, if its row lies in an hour that other zones repeat and `zone` does not.
pub(super) fn blame_zone(error: Error, local: &Local, zone: &Zone) -> Error {
    let step = local.period.or_else(|| typical_step(&local.samples)).filter(|step| *step <= HOUR);
    let comes_again = |pair: &&[Sample]| (0..=HOUR).contains(&(pair[0].at - pair[1].at));
    let repeats_in = |zone: &Zone, at: i64| {
        [0, step.unwrap_or(0)].iter().any(|lead| matches!(zone.shows(at - lead), Shown::Twice(..)))
    };
    let faulty = local.samples.iter().find(|sample| Some(sample.line) == error.line && step.is_some());
    // Several series in one file repeat every time, not one hour a year.
    let is_rare = local.samples.windows(2).filter(comes_again).count() * 4 < local.samples.len();
    let is_repeated = |at: i64| local.samples.iter().filter(|sample| sample.at == at).count() > 1;
    let Some(sample) = faulty.filter(|sample| is_rare && is_repeated(sample.at) && !repeats_in(zone, sample.at)) else {
        return error;
    };
    let Some(other) = Zone::likely().into_iter().find(|other| repeats_in(other, sample.at)) else { return error };
    let (time, name, other) = (date_time_text(sample.at, None), zone.name(), other.name());
    let cause =
        format!("the local time {time} is repeated, as when clocks go back in {other}, but in {name} they do not then");
    Error::new(cause, format!("set `time_zone` (--time-zone) to the file's own zone, such as \"{other}\""))
        .at(sample.line)
}

/// Without a zone, an hour that is absent or repeated on the very night that clocks change cannot be judged.
fn refuse_clock_changes(local: &Local, lead: i64) -> Result<(), Error> {
    if let Some(sample) =
        local.period.and_then(|period| local.samples.iter().find(|sample| i64::from(sample.period) * period >= DAY))
    {
        return Err(Error::new("the day has more than 24 hours, as when clocks go back", SET_ZONE).at(sample.line));
    }
    let Some(step) = local.period.or_else(|| typical_step(&local.samples)).filter(|step| *step <= HOUR) else {
        return Ok(());
    };
    let zones = Zone::likely();
    let mut valued = local.samples.iter().filter(|sample| sample.value.is_some());
    let Some(mut last) = valued.next() else { return Ok(()) };
    for sample in valued {
        let change = sample.at - std::mem::replace(&mut last, sample).at;
        let at_a_change = |is_it: fn(Shown) -> bool, at: i64| {
            zones.iter().any(|zone| [0, lead, step].iter().any(|lead| is_it(zone.shows(at - lead))))
        };
        let is_skipped = |at: i64| at_a_change(|shown| matches!(shown, Shown::Never(_)), at);
        let short_day = || {
            sample.period == 0
                && local.period.is_some()
                && zones.iter().any(|zone| zone.day_length(sample.at - DAY) < DAY)
        };
        if change == step + HOUR && (is_skipped(sample.at - HOUR) || is_skipped(sample.at) || short_day()) {
            let cause =
                format!("the hour before {} is absent, as when clocks go forward", date_time_text(sample.at, None));
            return Err(Error::new(cause, format!("{SET_ZONE}, or to \"UTC\" if it is a gap")).at(sample.line));
        }
        if (-HOUR..=0).contains(&change) && at_a_change(|shown| matches!(shown, Shown::Twice(..)), sample.at) {
            let cause =
                format!("the local time {} is repeated, as when clocks go back", date_time_text(sample.at, None));
            return Err(Error::new(cause, SET_ZONE).at(sample.line));
        }
    }
    Ok(())
}
