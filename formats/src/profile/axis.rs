//! Which columns, taken together, give a row's time.

use super::layout::{Column, Kind, Layout};
use super::time_column::{self, TimeColumn};
use super::{Error, Settings, Unit, select};
use crate::table::grid::Record;
use crate::table::names::{among, words};
use crate::table::number::either_mark;
use crate::table::stamp::{self, DAY, Day, HOUR, MINUTE, SECOND, Stamp};

const START_WORDS: &str =
    "start starting begin beginning beginn from von ab van fra från début debut desde inizio alkuaika";
const END_WORDS: &str = "end ending ende to bis he until tot til till fin hasta eind einde slutt sluttid loppuaika \
                         endtime endzeit intervallende";
/// Times at which a row was written, not measured.
const RECORD_WORDS: &str = "revision revised updated modified created exported registreringstidspunkt";
const HOUR_WORDS: &str = "hour hours hr he h stunde hora ora heure uur godzina";
const PERIOD_WORDS: &str = "period periode periodo interval intervall sp slot quarter viertelstunde isp ptu";

#[derive(Debug)]
enum Dates {
    None,
    Column(TimeColumn),
    /// Columns of numbers.
    Parts {
        year: Option<usize>,
        month: usize,
        day: usize,
    },
}

#[derive(Debug)]
enum Clocks {
    /// Beside the date, if at all.
    None,
    Column(TimeColumn),
    /// Columns of hours, minutes or seconds, each with its unit.
    Parts(Vec<(usize, i64)>),
    /// The number of an hour or a period of the day, and perhaps of an interval within that hour.
    Numbered {
        column: usize,
        within: Option<usize>,
    },
    /// A column of values for each time of day.
    Across(Vec<(usize, RowTime)>),
}

/// What a row says of its time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RowTime {
    /// In a numbered table, its clock is the number of the period.
    pub(super) stamp: Stamp,
    /// Seconds from its start to its end on the clock's face, or 0.
    pub(super) length_s: u32,
}

/// How the times of the rows relate to each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scale {
    Calendar,
    /// A date and the number of a period, which may be known to be an hour.
    Periods {
        hours: bool,
    },
    /// Times of day that start again at midnight.
    Clock,
    Elapsed,
    /// The rows have no times; each is a step after the last.
    Rows,
}

#[derive(Debug)]
pub(super) struct Axis {
    dates: Dates,
    clocks: Clocks,
    ends: Option<TimeColumn>,
    /// The intervals in an hour, where they are numbered.
    per_hour: i64,
    pub(super) scale: Scale,
    /// Whether the header says that the times are the ends of intervals.
    pub(super) marks_ends: bool,
    /// The columns that it reads, the one that most directly gives the time last.
    pub(super) columns: Vec<usize>,
}

impl Axis {
    pub(super) fn find(layout: &Layout, settings: &Settings) -> Result<Self, Error> {
        let named = settings.time_column.as_deref().map(|name| select::find(layout, name)).transpose()?;
        let is_named = |index: usize| named.is_some_and(|column| column.index == index);
        let value = settings.column.as_deref().and_then(|name| select::find(layout, name).ok());
        let free = || {
            layout
                .columns
                .iter()
                .filter(|column| column.kind == Kind::Time || value.is_none_or(|value| value.index != column.index))
        };
        let mut found: Vec<TimeColumn> =
            free().filter_map(|column| TimeColumn::detect(layout, column, settings, is_named(column.index))).collect();
        let is_of_record =
            |time: &TimeColumn| !is_named(time.index) && layout.columns[time.index].mentions(RECORD_WORDS);
        if found.iter().any(|time| time.has_date && !is_of_record(time))
            && found.iter().any(|time| time.varies && !is_of_record(time))
        {
            found.retain(|time| !is_of_record(time));
        }
        let best = |keep: &dyn Fn(&TimeColumn) -> bool| {
            let rank = |time: &TimeColumn| {
                let column = &layout.columns[time.index];
                let is_absolute = time.has_offset || column.mentions("utc gmt");
                (
                    is_named(time.index),
                    time.varies,
                    !column.mentions(END_WORDS),
                    is_absolute,
                    column.mentions(START_WORDS),
                )
            };
            found.iter().copied().filter(keep).rev().max_by_key(rank)
        };
        let numeric = |names: &str| {
            free().find(|column| column.kind == Kind::Number && column.is_called(names)).map(|column| column.index)
        };
        let parts = || {
            let year = numeric("year yr yyyy jahr");
            Some(Dates::Parts { year, month: numeric("month mo mm monat")?, day: numeric("day dy dd tag")? })
        };

        let whole = best(&|time| time.has_date && time.has_clock && named.is_none_or(|_| is_named(time.index)));
        let date = best(&|time| time.has_date && !time.has_clock);
        let clock = best(&|time| !time.has_date && !time.is_elapsed());
        let elapsed = best(&|time| time.is_elapsed());
        let dates = date.map(Dates::Column).or_else(parts);
        let (dates, clocks) = match (whole, dates) {
            (Some(whole), dates) if whole.varies || dates.is_none() => (Dates::Column(whole), Clocks::None),
            (_, Some(dates)) => {
                let clocks = clock
                    .map(Clocks::Column)
                    .or_else(|| Clocks::across(layout, settings))
                    .or_else(|| Clocks::in_numbers(layout, free(), named));
                (dates, clocks.unwrap_or(Clocks::None))
            }
            _ => {
                let chosen = elapsed.filter(|time| is_named(time.index)).or(clock).map(Clocks::Column);
                let in_parts =
                    Clocks::in_numbers(layout, free(), None).filter(|clocks| matches!(clocks, Clocks::Parts(_)));
                (Dates::None, chosen.or(in_parts).or(elapsed.map(Clocks::Column)).unwrap_or(Clocks::None))
            }
        };
        let mut axis = Self::new(layout, dates, clocks);
        if let Some(start) = axis.main_column().filter(|_| !axis.marks_ends) {
            let is_end = |time: &TimeColumn| {
                layout.columns[time.index].mentions(END_WORDS)
                    && time.has_clock
                    && (time.varies || !start.varies)
                    && !time.is_elapsed()
            };
            axis.ends = found.iter().copied().filter(is_end).find(|time| time.index > start.index);
        }
        axis.check(layout, settings, named)?;
        Ok(axis)
    }

    fn new(layout: &Layout, dates: Dates, clocks: Clocks) -> Self {
        let mut columns = match &dates {
            Dates::None => Vec::new(),
            Dates::Column(time) => vec![time.index],
            Dates::Parts { year, month, day } => year.iter().chain([month, day]).copied().collect(),
        };
        let mut per_hour = 1;
        match &clocks {
            Clocks::None | Clocks::Across(_) => {}
            Clocks::Column(time) => columns.push(time.index),
            Clocks::Parts(parts) => columns.extend(parts.iter().rev().map(|(column, _)| column)),
            Clocks::Numbered { column, within } => {
                columns.extend(within.iter().chain([column]));
                per_hour = within.and_then(|within| layout.cells(within).filter_map(count).max()).unwrap_or(1).into();
            }
        }
        let last = columns.last().map(|column| &layout.columns[*column]);
        let scale = match (&dates, &clocks) {
            (Dates::None, Clocks::None) => Scale::Rows,
            (Dates::None, Clocks::Column(time)) if time.is_elapsed() => Scale::Elapsed,
            (Dates::None, _) => Scale::Clock,
            (_, Clocks::Numbered { within, .. }) => Scale::Periods {
                hours: within.is_none()
                    && last.is_some_and(|column| column.mentions(HOUR_WORDS) && !column.mentions("half quarter")),
            },
            (_, Clocks::Across(columns))
                if stamp::parse_any(without_unit(&layout.columns[columns[0].0].name())).is_none() =>
            {
                Scale::Periods { hours: false }
            }
            _ => Scale::Calendar,
        };
        let marks_ends = last.is_some_and(|column| {
            (column.mentions(END_WORDS) || layout.titles_say_ends) && !column.mentions(START_WORDS)
        });
        Self { dates, clocks, ends: None, per_hour, scale, marks_ends, columns }
    }

    /// Refuses to go on where a time, or a setting about times, would be ignored.
    fn check(&self, layout: &Layout, settings: &Settings, named: Option<&Column>) -> Result<(), Error> {
        if let Some(column) = named.filter(|column| !self.columns.contains(&column.index)) {
            let cause = format!("column {} holds no times that can be read", column.quoted());
            return Err(Error::new(cause, "correct `time_column`, or set `time_unit` if it counts elapsed time"));
        }
        if settings.time_unit.is_some() && self.scale != Scale::Elapsed {
            return Err(Error::new(
                "the table has no column of elapsed times",
                "leave `time_unit` out, or set `time_column`",
            ));
        }

        let is_unread_time = |column: &Column| {
            layout.columns.len() > 1 && time_column::is_named_as_time(column) && !layout.counts_rows(column)
        };
        if self.scale == Scale::Rows && (settings.step.is_none() || layout.columns.iter().any(is_unread_time)) {
            return Err(time_column::none_found(layout));
        }
        Ok(())
    }

    fn main_column(&self) -> Option<TimeColumn> {
        match (&self.dates, &self.clocks) {
            (_, Clocks::Column(time)) | (Dates::Column(time), Clocks::None) => Some(*time),
            _ => None,
        }
    }

    /// All the columns that [`read`](Self::read) looks at.
    pub(super) fn read_columns(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().copied().chain(self.ends.map(|ends| ends.index))
    }

    /// The columns of a table that has a day in each row, each with its time of day.
    pub(super) fn across(&self) -> Option<&[(usize, RowTime)]> {
        match &self.clocks {
            Clocks::Across(columns) => Some(columns),
            _ => None,
        }
    }

    /// The time of a row, or the cell that cannot be read. `last_day` serves where only a day's first row has a date.
    pub(super) fn read<'a>(&self, record: &'a Record, last_day: Option<Day>) -> Result<RowTime, &'a str> {
        let whole = |column: usize| count(record.cell(column)).ok_or(record.cell(column));
        let read = |time: &TimeColumn| {
            let cell = record.cell(time.index);
            time.read(cell).filter(|(stamp, _)| stamp.day.is_some() == time.has_date).ok_or(cell)
        };
        let (mut start, mut end) = match &self.dates {
            Dates::None => (Stamp::default(), None),
            Dates::Column(time)
                if last_day.is_some() && self.columns.len() > 1 && record.cell(time.index).is_empty() =>
            {
                (Stamp { day: last_day, ..Stamp::default() }, None)
            }
            Dates::Column(time) => read(time)?,
            Dates::Parts { year, month, day } => {
                let year = year.map_or(Ok(stamp::ASSUMED_YEAR), whole)?;
                let day = Day::of(year, whole(*month)?, whole(*day)?).ok_or(record.cell(*day))?;
                (Stamp { day: Some(day), ..Stamp::default() }, None)
            }
        };
        match &self.clocks {
            Clocks::None | Clocks::Across(_) => {}
            Clocks::Column(time) => {
                let (clock, clock_end) = read(time)?;
                (start, end) = (Stamp { day: start.day, ..clock }, clock_end);
            }
            Clocks::Parts(parts) => {
                start.clock = Some(
                    parts
                        .iter()
                        .map(|(column, unit)| Ok(i64::from(whole(*column)?) * unit))
                        .sum::<Result<_, &str>>()?,
                );
            }
            Clocks::Numbered { column, within } => {
                let within = within.map_or(Ok(1), whole)?;
                start.clock = Some((i64::from(whole(*column)?) - 1) * self.per_hour + i64::from(within));
            }
        }
        let end = end.or_else(|| Some(read(self.ends.as_ref()?).ok()?.0));
        Ok(RowTime::new(start, end))
    }
}

impl RowTime {
    fn new(stamp: Stamp, end: Option<Stamp>) -> Self {
        // Only the clocks are compared, since exports get the date of an end wrong around clock changes.
        let length = end.map_or(0, |end| (end.clock.unwrap_or(0) - stamp.clock.unwrap_or(0)).rem_euclid(DAY));
        Self { stamp, length_s: (length / SECOND) as u32 }
    }
}

impl Clocks {
    /// Times of day or numbered periods in the header.
    fn across(layout: &Layout, settings: &Settings) -> Option<Self> {
        let time_of = |column: &Column| {
            let heading = without_unit(column.headings.last()?);
            if let Some((start, end)) = stamp::parse_any(heading) {
                return start.day.is_none().then(|| (column.index, RowTime::new(start, end)));
            }
            let (label, number) = heading.split_at(heading.find(|c: char| c.is_ascii_digit())?);
            let is_period =
                |word: &String| [HOUR_WORDS, PERIOD_WORDS, "hh p ending"].iter().any(|list| among(word, list));
            let clock = Some(number.parse::<i16>().ok().filter(|number| *number <= 300)?.into());
            words(label)
                .iter()
                .all(is_period)
                .then(|| (column.index, RowTime::new(Stamp { clock, ..Stamp::default() }, None)))
        };
        let columns: Vec<_> = layout.columns.iter().filter_map(time_of).collect();
        (columns.len() >= 23 && settings.column.is_none() && settings.columns.is_empty())
            .then_some(Self::Across(columns))
    }

    /// Columns of whole numbers that give the time of day.
    fn in_numbers<'a>(
        layout: &Layout,
        free: impl Iterator<Item = &'a Column>,
        named: Option<&'a Column>,
    ) -> Option<Self> {
        let numbers = |column: &Column| layout.cells(column.index).filter_map(count).collect::<Vec<_>>();
        let is_count = |column: &&Column| {
            let counted = numbers(column).len();
            counted >= layout.numbers(column.index).len() && 2 * counted > layout.cells(column.index).count()
        };
        let counts: Vec<&Column> = free.filter(is_count).collect();
        let varies =
            |column: &Column| numbers(column).windows(2).any(|pair| pair[0] != pair[1]) || layout.sample.len() == 1;
        let mentioning =
            |list: &str| counts.iter().find(|column| column.mentions(list) && column.unit().is_none()).copied();
        let hour = mentioning(HOUR_WORDS);
        let minute = counts.iter().find(|column| column.is_called("minute min minutes mi minuten"));
        if let (Some(hour), Some(minute)) = (hour, minute) {
            let second = counts
                .iter()
                .find(|column| column.is_called("second sec seconds sekunde"))
                .map(|column| (column.index, SECOND));
            return Some(Self::Parts([(hour.index, HOUR), (minute.index, MINUTE)].into_iter().chain(second).collect()));
        }
        let period = mentioning(PERIOD_WORDS)
            .filter(|period| varies(period) && hour.is_none_or(|hour| hour.index != period.index));
        let within = period.filter(|period| hour.is_some() && numbers(period).iter().all(|number| *number <= 12));
        let named = named.filter(|named| within.is_none() && counts.iter().any(|column| column.index == named.index));
        let by_time = counts
            .iter()
            .find(|column| time_column::is_named_as_time(column) && !column.is_called("day tag d") && varies(column))
            .copied();
        let column = named.or(period.filter(|_| within.is_none())).or(hour).or(by_time.filter(|_| minute.is_none()))?;
        Some(Self::Numbered { column: column.index, within: within.map(|column| column.index) })
    }
}

/// `00:30` of `00:30 (kWh)`.
fn without_unit(heading: &str) -> &str {
    let is_unit = |(_, rest): &(&str, &str)| rest.trim_end_matches([')', ']']).parse::<Unit>().is_ok();
    heading.rsplit_once(['(', '[']).filter(is_unit).map_or(heading, |(name, _)| name.trim_end())
}

/// A whole number, also as `HE01`, as `2*` for a repeated hour, or as `00-01` for the first.
fn count(cell: &str) -> Option<i16> {
    let digits = cell.trim_start_matches(['H', 'E', 'P', 'h', ' ']).trim_end_matches(['*', 'X']);
    if let Some((from, to)) = digits.split_once(['-', '–']) {
        let (from, to) = (from.trim().parse::<u8>().ok()?, to.trim().parse::<u8>().ok()?);
        return (from < 24 && to % 24 == (from + 1) % 24).then(|| i16::from(from) + 1);
    }
    either_mark(digits)
        .filter(|number| number.fract() == 0.0 && (0.0..1e4).contains(number))
        .map(|number| number as i16)
}
