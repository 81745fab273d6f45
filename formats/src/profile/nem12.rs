//! Australia's NEM12 meter data, rewritten as an ordinary table: `NMI`, `start`, `end` and a column for each channel.
//!
//! A 200 record names a meter's channel, each 300 record after it holds a day, and 400 records give the quality of
//! parts of that day. The market keeps standard time, ten hours ahead of UTC, all year.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::Path;

use gridbit_input::figure::counted;
use gridbit_input::memory;
use jiff::civil::Date;

use super::rows::{Entry, Plan};
use super::{Error, Settings};
use crate::table::Remarks;
use crate::table::grid::{Grid, Record};
use crate::table::messages::quoted;
use crate::table::number::either_mark;

const MINUTES_A_DAY: usize = 1440;
const MOST_CHANNELS: usize = 200;
/// The columns before the first channel.
const LEADING_COLUMNS: usize = 3;
const EXPORT_AGAIN: &str = "export the NEM12 file again";

/// Opens a table and finds its plan, after rewriting it if it is NEM12.
pub(super) fn open(path: &Path, settings: &Settings) -> Result<(Grid, Plan), Error> {
    let probe = |grid: &Grid| {
        if !is_nem12(grid)? {
            return Ok((None, Plan::new(grid, settings)?));
        }
        let (text, origin) = Meters::read(grid)?.table(!settings.columns.is_empty())?;
        let table = grid.rewritten(text);
        let mut plan = Plan::new(&table, settings)?;
        plan.layout.origin = Some(origin);
        Ok((Some(table), plan))
    };
    let (grid, (table, plan)) = Grid::open(path, settings.sheet.as_deref(), settings.separator.as_deref(), probe)?;
    Ok((table.unwrap_or(grid), plan))
}

/// Some networks leave the 100 record out.
fn is_nem12(grid: &Grid) -> Result<bool, Error> {
    let mut records = grid.records(1);
    let Some(first) = records.advance()? else { return Ok(false) };
    match (first.cell(0), first.cell(1).to_uppercase().as_str()) {
        ("100", "NEM12") => Ok(true),
        ("100", "NEM13") => {
            Err(Error::new("the file is NEM13, which has no intervals", "ask for the meter's data as NEM12")
                .at(first.line))
        }
        ("200", _) if first.cell(7).starts_with(char::is_alphabetic) => {
            Ok(records.advance()?.is_some_and(|second| second.cell(0) == "300" && second.width() > 24))
        }
        _ => Ok(false),
    }
}

/// Where the rows of the table stand in the file.
pub(super) struct Origin {
    /// For each day of each meter, its first line in the table and its channels' 300 records.
    days: Vec<(usize, BTreeMap<usize, Source>)>,
    is_cut_short: bool,
}

#[derive(Clone, Copy)]
struct Source {
    line: usize,
    has_estimates: bool,
    /// The line of another record for the same day, with other values.
    replaces: Option<usize>,
}

impl Origin {
    /// Gives entries the lines of their 300 records, and tells what is doubtful in those of `columns`.
    pub(super) fn trace(&self, entries: &mut [Entry], columns: &[usize], notes: &mut Remarks) {
        let (mut estimated, mut replaced) = (BTreeSet::new(), BTreeSet::new());
        for entry in entries {
            let day = self.days.partition_point(|(first, _)| *first <= entry.line).saturating_sub(1);
            let sources = &self.days[day].1;
            let used = || columns.iter().filter_map(|column| sources.get(&column.checked_sub(LEADING_COLUMNS)?));
            estimated.extend(used().filter(|source| source.has_estimates).map(|source| source.line));
            replaced.extend(used().filter_map(|source| source.replaces));
            entry.line = used().chain(sources.values()).next().map_or(entry.line, |source| source.line);
        }
        notes.note("the file is NEM12, whose times are the market's standard time, +10:00, all year".into());
        if let Some(first) = estimated.first() {
            let records = counted(estimated.len() as u64, "record");
            notes.warn(format!(
                "estimated or substituted values, which may hide a peak, are in {records}; the first is line {first}"
            ));
        }
        if let Some(first) = replaced.first() {
            let records = counted(replaced.len() as u64, "record");
            notes.warn(format!("a later version of the same day replaces {records}; the first is line {first}"));
        }
        if self.is_cut_short {
            notes.warn("the file has no closing 900 record, so it may be cut short".into());
        }
    }
}

struct Channel {
    suffix: String,
    unit: Measure,
}

/// A unit such as `kWh` or `Mvarh`.
#[derive(Clone)]
struct Measure {
    prefix: (&'static str, f64),
    base: String,
}

impl Measure {
    fn named(name: &str) -> Self {
        let name = name.to_lowercase();
        let (prefix, base) = match name.split_at_checked(1) {
            Some(("k", base)) => (("k", 1e3), base),
            Some(("m", base)) => (("M", 1e6), base),
            _ => (("", 1.0), name.as_str()),
        };
        Self { prefix, base: base.replace('w', "W") }
    }
}

/// What a 200 record says of the days that follow it.
struct Block {
    nmi: String,
    channel: usize,
    intervals: usize,
    /// To the unit that the channel had first.
    factor: f64,
}

struct Day {
    date: Date,
    values: Vec<Option<f64>>,
    updated: String,
    source: Source,
}

#[derive(Default)]
struct Meters {
    channels: Vec<Channel>,
    /// By NMI, date and channel.
    days: BTreeMap<String, BTreeMap<Date, BTreeMap<usize, Day>>>,
    is_cut_short: bool,
}

impl Meters {
    fn read(grid: &Grid) -> Result<Self, Error> {
        let (mut meters, mut records) = (Self::default(), grid.records(1));
        let (mut block, mut day) = (None, None);
        while let Some(record) = records.advance()? {
            let at_line = |cause: String| Error::new(cause, EXPORT_AGAIN).at(record.line);
            let kind = record.cell(0);
            if kind != "400"
                && let Some((block, day)) = block.as_ref().zip(day.take())
            {
                meters.keep(block, day);
            }
            match (kind, &block, &mut day) {
                ("100" | "900", ..) => (meters.is_cut_short, block) = (kind == "100", None),
                ("200", ..) => block = Some(meters.block(record).map_err(at_line)?),
                ("300", Some(block), _) => {
                    memory::claim_each(block.intervals, size_of::<Option<f64>>())?;
                    day = Some(Day::read(record, block).map_err(at_line)?);
                }
                ("400", _, Some(day)) => day.qualify_part(record).map_err(at_line)?,
                ("500", ..) => {}
                ("300" | "400", ..) => {
                    return Err(at_line(format!("this {kind} record lacks the record that it belongs to")));
                }
                _ => return Err(at_line(format!("{} is no record of NEM12", quoted(kind)))),
            }
        }
        if let Some((block, day)) = block.zip(day) {
            meters.keep(&block, day);
        }
        if meters.days.is_empty() {
            return Err(Error::new("the NEM12 file has no 300 records of interval data", EXPORT_AGAIN));
        }
        Ok(meters)
    }

    fn block(&mut self, record: &Record) -> Result<Block, String> {
        let [nmi, suffix, unit, minutes] = [1, 4, 7, 8].map(|column| record.cell(column));
        let is_code = |text: &&str| {
            (1..=40).contains(&text.len()) && text.chars().all(|c| c.is_alphanumeric() || "-_*".contains(c))
        };
        if ![nmi, suffix, unit].iter().all(is_code) {
            return Err("the 200 record lacks a valid NMI, suffix or unit".into());
        }
        let divides_a_day = |minutes: &usize| MINUTES_A_DAY.checked_rem(*minutes) == Some(0) && *minutes <= 60;
        let minutes = (minutes.parse().ok().filter(divides_a_day))
            .ok_or_else(|| format!("{} is no interval length in minutes", quoted(minutes)))?;
        let unit = Measure::named(unit);
        let known = self.channels.iter().position(|known| known.suffix == suffix && known.unit.base == unit.base);
        let channel = known.unwrap_or(self.channels.len());
        if channel == MOST_CHANNELS {
            return Err(format!("the file has more than {MOST_CHANNELS} kinds of channel"));
        } else if known.is_none() {
            self.channels.push(Channel { suffix: suffix.into(), unit: unit.clone() });
        }
        let factor = unit.prefix.1 / self.channels[channel].unit.prefix.1;
        Ok(Block { nmi: nmi.into(), channel, intervals: MINUTES_A_DAY / minutes, factor })
    }

    /// Of two versions of a day, the one that was updated last holds.
    fn keep(&mut self, block: &Block, mut day: Day) {
        let channels = self.days.entry(block.nmi.clone()).or_default().entry(day.date).or_default();
        if let Some(mut other) = channels.remove(&block.channel) {
            if other.updated > day.updated {
                std::mem::swap(&mut other, &mut day);
            }
            if other.values != day.values {
                day.source.replaces = Some(other.source.line);
            }
        }
        channels.insert(block.channel, day);
    }

    /// In a sum of channels, one that a meter never has counts as zero.
    fn table(&self, is_summed: bool) -> Result<(String, Origin), Error> {
        let mut text = String::from("NMI,start,end");
        for Channel { suffix, unit } in &self.channels {
            let _ = write!(text, ",{suffix} [{}{}]", unit.prefix.0, unit.base);
        }
        let (mut days, mut line) = (Vec::new(), 2);
        for (nmi, dates) in &self.days {
            let owned: BTreeSet<usize> = dates.values().flat_map(|channels| channels.keys().copied()).collect();
            for (date, channels) in dates {
                // The longest interval into which those of all channels divide.
                let divides_all = |rows: &usize| channels.values().all(|day| rows.is_multiple_of(day.values.len()));
                let rows = (24..MINUTES_A_DAY).find(divides_all).unwrap_or(MINUTES_A_DAY);
                memory::claim_each(rows, 2 * (nmi.len() + 32 + 20 * self.channels.len()))?;
                let clock = |row: usize| {
                    let minutes = row * MINUTES_A_DAY / rows;
                    format!("{:02}:{:02}", minutes / 60 % 24, minutes % 60)
                };
                for row in 0..rows {
                    let _ = write!(text, "\n{nmi},{date}T{}+10:00,{}", clock(row), clock(row + 1));
                    for (index, channel) in self.channels.iter().enumerate() {
                        let value = match channels.get(&index) {
                            Some(day) => day.part(row, rows, channel.unit.base.ends_with('h')),
                            None => (is_summed && !owned.contains(&index)).then_some(0.0),
                        };
                        text.push(',');
                        let _ = value.map(|value| write!(text, "{value}"));
                    }
                }
                days.push((line, channels.iter().map(|(channel, day)| (*channel, day.source)).collect()));
                line += rows;
            }
        }
        text.push('\n');
        Ok((text, Origin { days, is_cut_short: self.is_cut_short }))
    }
}

impl Day {
    fn read(record: &Record, block: &Block) -> Result<Self, String> {
        let date = Date::strptime("%Y%m%d", record.cell(1)).ok().filter(|date| (1900..2100).contains(&date.year()));
        let date = date.ok_or_else(|| format!("{} is no date such as 20260115", quoted(record.cell(1))))?;
        let cells = record.cells().skip(2).take_while(|cell| !cell.starts_with(char::is_alphabetic)).count();
        let after = 2 + block.intervals;
        if cells < block.intervals || (cells > block.intervals && !record.cell(after).is_empty()) {
            return Err(format!("the day has {cells} values, but its 200 record calls for {}", block.intervals));
        }
        let value = |cell: &str| match either_mark(cell).filter(|value| value.abs() < 1e20) {
            None if !cell.is_empty() => Err(format!("{} is not a meter's value", quoted(cell))),
            value => Ok(value.map(|value| value * block.factor)),
        };
        let values = record.cells().skip(2).take(block.intervals).map(value).collect::<Result<_, _>>()?;
        let source = Source { line: record.line, has_estimates: false, replaces: None };
        let mut day = Self { date, values, updated: record.cell(after + 3).into(), source };
        day.qualify(0, block.intervals, record.cell(after))?;
        Ok(day)
    }

    /// Follows a 400 record, whose intervals count from 1.
    fn qualify_part(&mut self, record: &Record) -> Result<(), String> {
        match [1, 2].map(|column| record.cell(column).parse::<usize>()) {
            [Ok(first @ 1..), Ok(last)] if first <= last && last <= self.values.len() => {
                self.qualify(first - 1, last, record.cell(3))
            }
            _ => Err(format!("the 400 record names no intervals between 1 and {}", self.values.len())),
        }
    }

    fn qualify(&mut self, from: usize, to: usize, quality: &str) -> Result<(), String> {
        match quality.chars().next().map(|flag| flag.to_ascii_uppercase()) {
            None | Some('A' | 'V') => {}
            // Null data are written as zeros.
            Some('N') => self.values[from..to].fill(None),
            Some('E' | 'F' | 'S') => self.source.has_estimates = true,
            Some(_) => return Err(format!("{} is no quality flag", quoted(quality))),
        }
        Ok(())
    }

    /// The value in one of `rows` equal parts of the day.
    fn part(&self, row: usize, rows: usize, is_energy: bool) -> Option<f64> {
        let parts = rows / self.values.len();
        self.values[row / parts].map(|value| if is_energy { value / parts as f64 } else { value })
    }
}
