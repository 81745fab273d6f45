//! Whether the day or the month comes first in dates such as `01/02/2024`.

use serde::{Deserialize, Serialize};

use super::messages::Error;
use super::stamp::{Day, days_since_1970};

/// The order of the numbers in a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum DateOrder {
    /// `31/01/2024`
    DayFirst,
    /// `01/31/2024`
    MonthFirst,
    /// `24/01/31`
    YearFirst,
}

impl DateOrder {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::DayFirst => "day first",
            Self::MonthFirst => "month first",
            Self::YearFirst => "year first",
        }
    }

    /// Days since 1970, if the date exists.
    pub(crate) fn days(self, day: Day) -> Option<i32> {
        match (day, self) {
            (Day::Known(days), _) => Some(days),
            (Day::Open { fields: [day, month, year], .. }, Self::DayFirst)
            | (Day::Open { fields: [month, day, year], .. }, Self::MonthFirst)
            | (Day::Open { fields: [year, month, day], .. }, Self::YearFirst) => days_since_1970(year, month, day),
        }
    }
}

/// An order in which every date exists.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    pub(crate) order: DateOrder,
    pub(crate) first_day: i32,
    /// Between neighbouring rows.
    pub(crate) longest_jump_days: i32,
}

/// The orders that fit all `dates` (each with its line) and differ in meaning, the closest spacing first; never none.
pub(crate) fn fitting(dates: &[(usize, Day)], setting: Option<DateOrder>) -> Result<Vec<Fit>, Error> {
    let dotted = dates.iter().any(|(_, day)| matches!(day, Day::Open { dotted: true, .. }));
    let fit = |order: DateOrder| {
        let days = dates.iter().map(|(line, day)| order.days(*day).ok_or(*line)).collect::<Result<Vec<_>, _>>()?;
        let longest_jump_days = days.windows(2).map(|pair| (pair[1] - pair[0]).abs()).max().unwrap_or(0);
        Ok::<_, usize>(Fit { order, first_day: days.first().copied().unwrap_or(0), longest_jump_days })
    };
    let no_such_date = |how: &str, line| {
        Error::new(format!("the date does not exist, read {how}"), "correct it, and write all dates in one order")
            .at(line)
    };
    if let Some(order) = setting {
        return fit(order).map(|fit| vec![fit]).map_err(|line| no_such_date(order.name(), line));
    }
    let (day_first, month_first) = (fit(DateOrder::DayFirst), fit(DateOrder::MonthFirst));
    let mut fits: Vec<Fit> = [day_first, month_first].into_iter().flatten().collect();
    // Nobody writes the month first with dots.
    if dotted || dates.iter().all(|(_, day)| DateOrder::DayFirst.days(*day) == DateOrder::MonthFirst.days(*day)) {
        fits.truncate(1);
    }
    // A short year in front is rare, so it counts only where it explains the dates better.
    if let Ok(year_first) = fit(DateOrder::YearFirst)
        && fits.iter().all(|fit| year_first.longest_jump_days < fit.longest_jump_days)
    {
        fits.push(year_first);
    }
    fits.sort_by_key(|fit| fit.longest_jump_days);
    match (day_first, month_first) {
        (Err(one), Err(other)) if fits.is_empty() => {
            Err(no_such_date("in the order of the rows above", one.max(other)))
        }
        _ => Ok(fits),
    }
}

/// The error for dates that more than one order fits.
pub(crate) fn ambiguous(fits: &[Fit], line: usize, remedy: &str) -> Error {
    let names: Vec<_> = fits.iter().map(|fit| fit.order.name()).collect();
    Error::new(format!("the dates are ambiguous: they can be read {}", names.join(" or ")), remedy).at(line)
}
