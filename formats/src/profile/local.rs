//! Turns what rows say of their time into times on the file's own clock, oldest first.

use super::axis::Scale;
use super::rows::Entry;
use super::zone::Zone;
use super::{DateOrder, Error, Settings};
use crate::table::Remarks;
use crate::table::date_order::{self, Fit};
use crate::table::stamp::{DAY, Day, HOUR, MINUTE, SECOND, parse_any};

/// A row on a line of time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    /// Nanoseconds: on the local clock at first, and since 1970 in UTC once zones are resolved.
    pub(super) at: i64,
    pub(super) value: Option<f64>,
    pub(super) line: usize,
    pub(super) offset_s: Option<i32>,
    /// From the row's range, or 0.
    pub(super) length_s: u32,
    /// The number of its period of the day, from 0.
    pub(super) period: u16,
}

pub(super) struct Local {
    pub(super) samples: Vec<Sample>,
    /// None where the dates leave nothing open.
    pub(super) order: Option<DateOrder>,
    /// The length of a numbered period.
    pub(super) period: Option<i64>,
    /// Whether days run to 24:00 and never start at 00:00.
    pub(super) runs_to_24: bool,
}

pub(super) fn arrange(
    mut entries: Vec<Entry>,
    scale: Scale,
    settings: &Settings,
    notes: &mut Remarks,
) -> Result<Local, Error> {
    if scale == Scale::Calendar {
        close_days_at_midnight(&mut entries, notes);
    }
    let order = settle_order(&entries, settings, notes)?;
    let step = settings.step.map(|step| step.nanos() as i64);
    let first_number = i64::from(entries.iter().all(|entry| clock(entry) != 0));
    let period = match scale {
        Scale::Periods { hours } => Some(period_length(&entries, first_number, hours, step)?),
        _ => None,
    };
    let runs_to_24 = scale == Scale::Calendar && first_number == 1 && entries.iter().any(|entry| clock(entry) == DAY);
    let mut last_day = None;
    let sample = |(row, entry): (usize, Entry)| {
        let day = entry.time.stamp.day;
        let days = match last_day {
            Some((last, days)) if last == day => days,
            _ => day.and_then(|day| order.unwrap_or(DateOrder::DayFirst).days(day)).unwrap_or(0),
        };
        last_day = Some((day, days));
        let number = clock(&entry) - first_number;
        let since_midnight = match (scale, period) {
            (Scale::Rows, _) => step.unwrap_or(0).checked_mul(row as i64).filter(|at| *at < 1 << 62),
            (_, Some(period)) => period.checked_mul(number).filter(|at| (0..25 * HOUR).contains(at)),
            _ => Some(clock(&entry)),
        };
        let since_midnight = since_midnight.ok_or_else(|| match period {
            Some(_) => {
                Error::new(format!("a day has no period {}", clock(&entry)), "correct it, or `step`").at(entry.line)
            }
            None => Error::new("the rows span more than a century", "set a shorter `step`"),
        })?;
        Ok(Sample {
            at: i64::from(days) * DAY + since_midnight,
            value: entry.value,
            line: entry.line,
            offset_s: entry.time.stamp.offset_s,
            length_s: entry.time.length_s,
            period: if period.is_some() { number as u16 } else { 0 },
        })
    };
    // Collecting reuses the entries' memory, without which a year of seconds would not fit into 4 GB.
    let mut samples: Vec<Sample> = entries.into_iter().enumerate().map(sample).collect::<Result<_, Error>>()?;
    samples.shrink_to_fit();
    // Periods beyond the 24th hour are there for the long day in autumn, and empty on others.
    samples.retain(|sample| sample.value.is_some() || i64::from(sample.period) * period.unwrap_or(0) < DAY);
    if is_newest_first(&samples, scale) {
        samples.reverse();
        notes.note("the newest row comes first, so the rows are read from the bottom up".into());
    }
    if scale == Scale::Clock {
        count_days(&mut samples)?;
    }
    if let Some(pair) = samples.windows(2).find(|pair| scale == Scale::Elapsed && pair[1].at < pair[0].at) {
        return Err(goes_back(&pair[1]));
    }
    Ok(Local { samples, order, period, runs_to_24 })
}

/// Makes 24:00 of a 00:00 that follows on from the last times of its own date, whichever way the rows run.
fn close_days_at_midnight(entries: &mut [Entry], notes: &mut Remarks) {
    let mut first_line = None;
    for row in 0..entries.len() {
        let time = entries[row].time;
        if time.stamp.clock != Some(0) || time.length_s > 0 {
            continue;
        }
        let before_midnight = |rows: isize| {
            let other = entries.get(row.checked_add_signed(rows)?)?;
            (other.time.stamp.day == time.stamp.day).then(|| DAY - clock(other))
        };
        let leads_up = |way: isize| {
            before_midnight(way)
                .is_some_and(|step| (1..=HOUR).contains(&step) && before_midnight(2 * way) == Some(2 * step))
        };
        if leads_up(-1) || leads_up(1) {
            entries[row].time.stamp.clock = Some(DAY);
            first_line = first_line.or(Some(entries[row].line));
        }
    }
    if let Some(line) = first_line {
        notes.note(format!("00:00 comes last in its day, first at line {line}, and is read as 24:00"));
    }
}

fn settle_order(entries: &[Entry], settings: &Settings, notes: &mut Remarks) -> Result<Option<DateOrder>, Error> {
    let mut dates: Vec<(usize, Day)> = Vec::new();
    for entry in entries {
        if let Some(day) = entry.time.stamp.day.filter(|day| dates.last().is_none_or(|(_, last)| last != day)) {
            dates.push((entry.line, day));
        }
    }
    let Some((line, _)) = dates.iter().find(|(_, day)| matches!(day, Day::Open { .. })) else { return Ok(None) };
    let fits = date_order::fitting(&dates, settings.date_order)?;
    let [best, next, ..] = fits[..] else { return Ok(Some(fits[0].order)) };
    // Rows that run on through midnight show which number counts the days. One row a day might be one a month.
    let turns = |pair: &[Entry]| pair[0].time.stamp.day != pair[1].time.stamp.day && clock(&pair[0]) != clock(&pair[1]);
    let starts_on_a_date = settings.start.as_deref().and_then(parse_any).is_some_and(|(start, _)| start.day.is_some());
    let (order, reason) = if best.longest_jump_days == 1 && next.longest_jump_days > 1 && entries.windows(2).any(turns)
    {
        (best.order, "only so do the days follow each other")
    } else if dates.len() == 1 && !starts_on_a_date {
        order_of_one_day(entries, &fits, settings)?
    } else {
        return Err(date_order::ambiguous(&fits, *line, "set `date_order` to DayFirst, MonthFirst or YearFirst"));
    };
    notes.note(format!("dates are read {}: {reason}", order.name()));
    Ok(Some(order))
}

/// Which day a single date means matters only if the clocks change on one of them, and then the rows show it.
fn order_of_one_day(entries: &[Entry], fits: &[Fit], settings: &Settings) -> Result<(DateOrder, &'static str), Error> {
    let zone = settings.time_zone.as_deref().map(Zone::named).transpose()?;
    let changes_clocks =
        |fit: &&Fit| zone.as_ref().is_some_and(|zone| zone.day_length(i64::from(fit.first_day) * DAY) != DAY);
    let (Some(changing), Some(plain)) =
        (fits.iter().find(changes_clocks), fits.iter().find(|fit| !changes_clocks(fit)))
    else {
        return Ok((fits[0].order, "a guess, as the file has one day, and another order gives the same profile"));
    };
    let is_even = entries.windows(3).all(|rows| clock(&rows[2]) - clock(&rows[1]) == clock(&rows[1]) - clock(&rows[0]));
    let is_short_or_long =
        [23, 25, 46, 50, 92, 100].contains(&entries.len()) && entries.iter().all(|entry| clock(entry) <= 100);
    Ok(match is_even && !is_short_or_long {
        true => (plain.order, "the rows show no clock change"),
        false => (changing.order, "the rows show that day's clock change"),
    })
}

/// The time since midnight, or the number of a period.
fn clock(entry: &Entry) -> i64 {
    entry.time.stamp.clock.unwrap_or(0)
}

/// From the highest number, allowing for the short and the long day of the year.
fn period_length(entries: &[Entry], first_number: i64, hours: bool, step: Option<i64>) -> Result<i64, Error> {
    let count = entries.iter().filter_map(|entry| entry.time.stamp.clock).max().unwrap_or(0) + 1 - first_number;
    let fills_a_day = |length: &i64| (23 * HOUR..=25 * HOUR).contains(&length.saturating_mul(count));
    let by_count = [60, 30, 15, 10, 5, 1].into_iter().map(|minutes| minutes * MINUTE).find(fills_a_day);
    step.or(by_count).or(hours.then_some(HOUR)).ok_or_else(|| {
        Error::new(
            format!("the {count} periods of a day do not show how long each is"),
            "set `step`, such as \"30min\"",
        )
    })
}

fn is_newest_first(samples: &[Sample], scale: Scale) -> bool {
    let direction = |pair: &[Sample]| match pair[1].at - pair[0].at {
        // On a clock's face a long way back is a short way on.
        change if scale == Scale::Clock && change < -DAY / 2 => 1,
        change if scale == Scale::Clock && change > DAY / 2 && samples.len() > 2 => 0,
        change => change.signum(),
    };
    samples.windows(2).map(direction).sum::<i64>() < 0
}

/// Adds a day each time that the clock passes midnight.
fn count_days(samples: &mut [Sample]) -> Result<(), Error> {
    let (mut midnight, mut last) = (0_i64, 0);
    for sample in samples {
        let back = last - sample.at;
        if back > 0 {
            // Going back a little is a clock change or a row out of place, not almost a day's gap.
            if back <= 3 * HOUR || last > DAY + 59 * SECOND || midnight > 1 << 61 {
                return Err(goes_back(sample));
            }
            midnight += DAY;
        }
        last = sample.at;
        sample.at += midnight;
    }
    Ok(())
}

fn goes_back(sample: &Sample) -> Error {
    Error::new("the time goes back, and the rows have no dates to explain it", "put the rows in order, or add dates")
        .at(sample.line)
}
