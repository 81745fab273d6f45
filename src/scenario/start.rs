//! `start` and `time_zone`: the clock of a run.

use gridbit_engine::{Clock, Time};
use gridbit_formats::profile::{self, Calendar};
use gridbit_input::settings::{Problem, Raw};
use serde::Deserialize;

/// What `start` says.
pub(super) enum Start {
    At(Clock),
    /// At this clock's time of day.
    PeakDay(Clock),
}

#[derive(Deserialize)]
enum Named {
    PeakDay(String),
}

pub(super) fn calendar(time_zone: Option<&str>) -> Result<Calendar, Problem> {
    Calendar::new(time_zone).map_err(|error| Problem::new("time_zone", error.cause, error.remedy))
}

impl Start {
    pub(super) fn read(raw: &Raw, calendar: &Calendar, duration: Time) -> Result<Self, Problem> {
        let refused = |error: profile::Error| Problem::new("", error.cause, error.remedy);
        let clock = |text: String| calendar.starting(&text, duration).map_err(refused);
        if raw.name().is_none() {
            return clock(raw.parse()?).map(Self::At);
        }
        let Named::PeakDay(text) = raw.parse()?;
        match clock(text)? {
            clock if clock.start.is_dated() => {
                Err(Problem::new("", "`PeakDay` finds the date itself", "write a time alone, as in PeakDay(\"16:00\")"))
            }
            clock => Ok(Self::PeakDay(clock)),
        }
    }
}
