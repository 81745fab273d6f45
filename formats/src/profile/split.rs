//! Sorts a table's entries by meter, and adds up the registers of each.

use std::collections::HashMap;

use gridbit_input::caps::at_most;
use gridbit_input::memory;

use super::axis::RowTime;
use super::rows::{Entry, Plan};
use super::select::Meters;
use super::{DateOrder, Error};
use crate::caps::{MOST_METER_VALUES, MOST_METERS};
use crate::table::Remarks;
use crate::table::grid::Record;
use crate::table::messages::{listed, quoted};

/// The entries of one meter, at less than half their size.
#[derive(Default)]
pub(super) struct Series {
    pub(super) name: String,
    values: Vec<Packed>,
    /// What a run of values shares, which is all of their time but the clock, and where the run starts.
    runs: Vec<(usize, RowTime)>,
}

struct Packed {
    /// NaN if it is missing.
    value: f64,
    clock: i64,
    line: u32,
    register: u32,
}

/// Numbers names in the order in which they first appear.
#[derive(Default)]
struct Numbering {
    numbers: HashMap<String, usize>,
    names: Vec<String>,
}

impl Numbering {
    fn of(&mut self, name: &str, what: &str) -> Result<usize, Error> {
        if let Some(number) = self.numbers.get(name) {
            return Ok(*number);
        }
        at_most(self.names.len() + 1, MOST_METERS, what)?;
        memory::claim(3 * name.len() + 2000)?;
        self.numbers.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        Ok(self.names.len() - 1)
    }
}

#[derive(Default)]
pub(super) struct Split {
    /// In the order of the file.
    pub(super) series: Vec<Series>,
    meters: Numbering,
    registers: Numbering,
    count: usize,
}

impl Split {
    /// Takes the entries that one row gave.
    pub(super) fn take(&mut self, plan: &Plan, record: &Record, entries: &[Entry]) -> Result<(), Error> {
        if entries.is_empty() {
            return Ok(());
        }
        self.count += entries.len();
        at_most(self.count, MOST_METER_VALUES, "values")?;
        let register = match plan.register_labels[..] {
            [] => 0,
            [column] => self.registers.of(record.cell(column), "registers")?,
            _ => {
                let labels: Vec<&str> = plan.register_labels.iter().map(|column| record.cell(*column)).collect();
                self.registers.of(&labels.join(" / "), "registers")?
            }
        } as u32;
        let name = match plan.meters {
            Meters::One => "",
            Meters::InRows(column) if record.cell(column).is_empty() => {
                let cause = format!("the row names no meter in column {}", plan.layout.columns[column].quoted());
                return Err(Error::new(cause, "write the meter in every row"));
            }
            Meters::InRows(column) => record.cell(column),
            Meters::InColumns => {
                if self.series.is_empty() {
                    self.series.extend(plan.values.iter().map(|index| Series::new(plan.layout.columns[*index].name())));
                }
                return self.series.iter_mut().zip(entries).try_for_each(|(own, entry)| own.push(entry, register));
            }
        };
        let meter = self.meters.of(name, "meters")?;
        if meter == self.series.len() {
            self.series.push(Series::new(name.to_owned()));
        }
        entries.iter().try_for_each(|entry| self.series[meter].push(entry, register))
    }

    pub(super) fn note_registers(&self, notes: &mut Remarks) {
        if self.registers.names.len() > 1 {
            let names = listed(self.registers.names.iter().map(|name| quoted(name)));
            notes.note(format!("the rows of {names} are read as registers of one meter, and added up at each time"));
        }
    }
}

impl Series {
    fn new(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    fn push(&mut self, entry: &Entry, register: u32) -> Result<(), Error> {
        let shared = |time: &RowTime| (time.stamp.day, time.stamp.offset_s, time.stamp.clock.is_some(), time.length_s);
        if self.runs.last().is_none_or(|(_, last)| shared(last) != shared(&entry.time)) {
            memory::claim(2 * size_of::<(usize, RowTime)>())?;
            self.runs.push((self.values.len(), entry.time));
        }
        if self.values.len() == self.values.capacity() {
            memory::claim(size_of_val(&self.values[..]))?;
        }
        let (value, clock) = (entry.value.unwrap_or(f64::NAN), entry.time.stamp.clock.unwrap_or(0));
        // A table has fewer bytes than 32 bits can count.
        self.values.push(Packed { value, clock, line: entry.line as u32, register });
        Ok(())
    }

    pub(super) fn has_values(&self) -> bool {
        self.values.iter().any(|packed| !packed.value.is_nan())
    }

    /// How many times its date changes, roughly.
    pub(super) fn days(&self) -> usize {
        self.runs.len()
    }

    /// Its entries in the order of the file, with those of several registers at one time added up.
    /// `clean` sees them before that.
    pub(super) fn entries(
        &self,
        notes: &mut Remarks,
        clean: impl Fn(&mut [Entry], &mut Remarks),
    ) -> Result<Vec<Entry>, Error> {
        memory::claim_each(self.values.len(), 2 * size_of::<Entry>())?;
        let mut entries = Vec::with_capacity(self.values.len());
        let ends = self.runs.iter().skip(1).map(|run| run.0).chain([self.values.len()]);
        for (&(start, mut time), end) in self.runs.iter().zip(ends) {
            entries.extend(self.values[start..end].iter().map(|packed| {
                time.stamp.clock = time.stamp.clock.map(|_| packed.clock);
                Entry { line: packed.line as usize, time, value: Some(packed.value).filter(|value| !value.is_nan()) }
            }));
        }
        clean(&mut entries, notes);
        if self.values.windows(2).all(|pair| pair[0].register == pair[1].register) {
            return Ok(entries);
        }
        memory::claim_each(entries.len(), 300)?;
        Ok(add_registers(entries.into_iter().zip(self.values.iter().map(|packed| packed.register)), notes))
    }
}

/// A time that a register has twice, as when the clocks go back, stays two entries.
fn add_registers(entries: impl Iterator<Item = (Entry, u32)>, notes: &mut Remarks) -> Vec<Entry> {
    let (mut repeats, mut places) = (HashMap::new(), HashMap::new());
    let mut sums: Vec<(Entry, usize)> = Vec::new();
    for (entry, register) in entries {
        let (stamp, orders) = (entry.time.stamp, [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst]);
        let day = stamp.day.and_then(|day| orders.iter().find_map(|order| Some((*order as u8, order.days(day)?))));
        let time = (day, stamp.clock, stamp.offset_s);
        let repeat = *repeats.entry((time, register)).and_modify(|count| *count += 1).or_insert(0_usize);
        let place = *places.entry((time, repeat)).or_insert(sums.len());
        if place == sums.len() {
            sums.push((Entry { value: None, ..entry }, 0));
        }
        if let Some(value) = entry.value {
            let (sum, terms) = &mut sums[place];
            (sum.value, *terms) = (Some(sum.value.unwrap_or(0.0) + value), *terms + 1);
        }
    }
    let most = sums.iter().map(|(_, terms)| *terms).max().unwrap_or(0);
    if let Some((entry, terms)) = sums.iter().find(|(_, terms)| (1..most).contains(terms)) {
        notes.warn(format!(
            "some times have values in {most} registers, but that of line {} in {terms}; the others count as zero",
            entry.line
        ));
    }
    sums.into_iter().map(|(entry, _)| entry).collect()
}
