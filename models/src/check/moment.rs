//! A setting that says when: so long into the run, or what the clock then shows.

use std::fmt;

use gridbit_engine::{Clock, ParseTimeError, Time, WallTime};
use serde::{Deserialize, Deserializer, de};

use super::{Checker, PerUser, Sampler};

const DAY_NS: i64 = Time::DAY.signed_nanos();

/// `"2h"`, `"18:00"` or `"2026-01-14 18:00"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    After(Time),
    At(WallTime),
}

impl<'de> Deserialize<'de> for Moment {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;
        impl de::Visitor<'_> for Text {
            type Value = Moment;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a duration in quotes and with a unit, such as \"5s\", or a clock time such as \"18:00\"")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Moment, E> {
                match (WallTime::parse(text), text.parse()) {
                    (Some(shown), _) => Ok(Moment::At(shown)),
                    (_, Err(ParseTimeError::ClockTime)) => {
                        Err(E::custom("this is no time on a clock; write \"18:00\" or \"2026-01-14 18:00\""))
                    }
                    (_, duration) => duration.map(Moment::After).map_err(E::custom),
                }
            }
        }
        deserializer.deserialize_any(Text)
    }
}

/// A checked moment, which may come round again each day.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Due {
    After(Time),
    /// How far the clock's hands have moved since the start. Negative if it was just before that.
    Daily {
        ahead_ns: i64,
    },
}

impl Due {
    /// When it comes on the run's day number `day`, from 0. What came before the start is there from the start.
    pub(crate) fn on_day(self, day: u64, clock: Option<&Clock>) -> Time {
        match self {
            Self::After(time) => Time::DAY * day + time,
            Self::Daily { ahead_ns } => {
                let ahead_ns = ahead_ns.saturating_add((Time::DAY * day).signed_nanos());
                Time::from_signed_nanos(clock.map_or(ahead_ns, |clock| clock.until_ahead_ns(ahead_ns)))
            }
        }
    }

    /// As the end of what began at `began`: a time of day is the next such time.
    pub(crate) fn ending(self, began: Time, day: u64, clock: Option<&Clock>) -> Time {
        let Self::Daily { ahead_ns } = self else { return self.on_day(day, clock) };
        let of_day = Self::Daily { ahead_ns: ahead_ns.rem_euclid(DAY_NS) };
        let first_day = (began.nanos() / Time::DAY.nanos()).saturating_sub(1);
        let mut times = (first_day..first_day + 4).map(|day| of_day.on_day(day, clock));
        times.find(|time| *time > began).unwrap_or(began)
    }
}

impl Checker<'_> {
    /// When `moment` first comes in the run.
    pub(crate) fn moment(&mut self, field: &str, moment: Moment) -> Time {
        self.due(field, moment).on_day(0, self.clock())
    }

    pub(crate) fn due(&mut self, field: &str, moment: Moment) -> Due {
        let shown = match moment {
            Moment::After(time) => return Due::After(time),
            Moment::At(shown) => shown,
        };
        let (cause, remedy) = match self.clock() {
            None => (
                format!("{shown} is a time on the clock, and the scenario has no `start`"),
                "add one, such as `start: \"16:00\"`, or write how long into the run it is, such as \"2h\"",
            ),
            Some(clock) if !shown.is_dated() => return Due::Daily { ahead_ns: shown.ns_after(clock.start) },
            Some(clock) if !clock.start.is_dated() => {
                (format!("{shown} has a date, and `start` has none"), "give `start` a date, or leave this one out")
            }
            Some(clock) => match clock.until_ns(shown) {
                until_ns @ 0.. => return Due::After(Time::from_signed_nanos(until_ns)),
                _ => (format!("{shown} is before the run starts, at {}", clock.start), "move it, or `start`"),
            },
        };
        self.refuse(field, cause, remedy);
        Due::After(Time::ZERO)
    }
}

impl Sampler<'_, '_> {
    /// One moment for each user. A clock time draws just as the duration that it stands for.
    pub(crate) fn moments(&mut self, field: &str, values: &PerUser<Moment>) -> Vec<Due> {
        let mut due = |entry: usize, moment: Moment| self.due(&format!("{field}.{entry}"), moment);
        let length = |due: Due| due.on_day(0, None);
        // What is drawn, and for times of day the shift that is then added.
        let (lengths, shift_ns) = match *values {
            PerUser::Same(moment) => {
                let due = self.due(field, moment);
                (PerUser::Same(length(due)), matches!(due, Due::Daily { .. }).then_some(0))
            }
            PerUser::Each(ref each) => {
                let dues: Vec<Due> = each.iter().enumerate().map(|(entry, moment)| due(entry, *moment)).collect();
                let times = self.times(field, &PerUser::Each(dues.iter().copied().map(length).collect()));
                return if dues.len() == times.len() { dues } else { times.into_iter().map(Due::After).collect() };
            }
            PerUser::Uniform(low, high) => match (due(0, low), due(1, high)) {
                (Due::After(low), Due::After(high)) => (PerUser::Uniform(low, high), None),
                (low @ Due::Daily { .. }, high @ Due::Daily { .. }) => match (length(low), length(high)) {
                    (low, high) if low <= high => (PerUser::Uniform(low, high), Some(0)),
                    (low, Time::ZERO) => (PerUser::Uniform(low, Time::DAY), Some(0)),
                    // The run starts within the range.
                    (low, high) => (PerUser::Uniform(low, high + Time::DAY), Some(-DAY_NS)),
                },
                _ => {
                    self.refuse(field, "only one end of the range is a time of day", "write both ends alike");
                    (PerUser::default(), None)
                }
            },
            PerUser::Normal(mean, Moment::After(sd)) => match due(0, mean) {
                Due::After(mean) => (PerUser::Normal(mean, sd), None),
                // Cutting it off at the start would move a mean that lies at or just after that.
                mean if length(mean) < sd * 2 => (PerUser::Normal(length(mean) + Time::DAY, sd), Some(-DAY_NS)),
                mean => (PerUser::Normal(length(mean), sd), Some(0)),
            },
            PerUser::Normal(_, Moment::At(_)) => {
                let cause = "the spread is a length of time, not a time on the clock";
                self.refuse(&format!("{field}.1"), cause, "write it with a unit, as in Normal(\"18:00\", \"1h\")");
                (PerUser::default(), None)
            }
        };
        let due = |time: Time| match shift_ns {
            Some(shift_ns) => Due::Daily { ahead_ns: time.signed_nanos() + shift_ns },
            None => Due::After(time),
        };
        self.times(field, &lengths).into_iter().map(due).collect()
    }

    /// When each user joins and leaves.
    pub(crate) fn presence(
        &mut self,
        joins: &Option<PerUser<Moment>>,
        leaves: &Option<PerUser<Moment>>,
    ) -> (Vec<Time>, Vec<Time>) {
        let mut draw = |field, values: &Option<PerUser<Moment>>, default| match values {
            Some(values) => self.moments(field, values),
            None => vec![Due::After(default); self.count()],
        };
        let (joins, leaves) = (draw("joins", joins, Time::ZERO), draw("leaves", leaves, Time::NEVER));
        let both = |(join, leave): (Due, Due)| {
            let join = join.on_day(0, self.clock());
            (join, leave.ending(join, 0, self.clock()))
        };
        joins.into_iter().zip(leaves).map(both).unzip()
    }
}
