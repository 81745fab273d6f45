//! The count of a run's breaches, and the first of them.

use gridbit_engine::Time;
use gridbit_input::figure::figure;
use serde::Serialize;

use super::standards::{MOST_UNBALANCE_PERCENT, Standard};
use crate::feeder::Feeder;

const MOST_LISTED: usize = 20;

/// One breach of a stated tolerance, or an overload of a limit that has none.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ToleranceBreach {
    /// The limit's name. A phase's share of a week has `bus.34.1`, and unbalance has `bus.34`.
    pub limit: String,
    /// The rule that was broken, in words.
    pub rule: String,
    /// When the rule was broken, or the start of the window that broke it.
    pub time_s: f64,
    /// What the run showed.
    pub value: f64,
    /// What the rule allows.
    pub allowed: f64,
    /// Of both: `kW`, `A`, `kVA`, `pu` or `windows`.
    pub unit: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Rule {
    Strict,
    UpTo(f64),
    Lasting(Time),
    Window(Standard),
    Share { band_pu: (f64, f64), percent: u32 },
    Unbalance { percent: u32 },
}

/// A breach before it is put in words. The first three rules have monitored values, and the others their own unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found {
    pub(crate) limit: usize,
    pub(crate) rule: Rule,
    pub(crate) time: Time,
    pub(crate) value: f64,
    pub(crate) allowed: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Breaches {
    pub(crate) count: u64,
    /// The earliest, and of those at one time the worst first.
    first: Vec<Found>,
}

impl Breaches {
    pub(crate) fn add(&mut self, found: Found) {
        self.count += 1;
        let place = self.first.partition_point(|it| (it.time, -it.severity()) <= (found.time, -found.severity()));
        if place < MOST_LISTED {
            self.first.truncate(MOST_LISTED - 1);
            self.first.insert(place, found);
        }
    }

    pub(crate) fn first(&self, feeder: &Feeder) -> Vec<ToleranceBreach> {
        self.first.iter().map(|found| found.in_words(feeder)).collect()
    }
}

impl Found {
    fn severity(&self) -> f64 {
        (self.value - self.allowed).abs() / self.allowed.max(f64::MIN_POSITIVE)
    }

    fn in_words(self, feeder: &Feeder) -> ToleranceBreach {
        let Self { limit, rule, time, value, allowed } = self;
        let measured = |value| feeder.model.value(limit.checked_sub(feeder.limits.len())?, value);
        let (value, allowed, unit) = match (rule, measured(value).zip(measured(allowed))) {
            (Rule::Window(_), _) => (value, allowed, "pu"),
            (Rule::Share { .. } | Rule::Unbalance { .. }, _) => (value, allowed, "windows"),
            (_, Some((value, allowed))) => (value.value, allowed.value, value.unit),
            (_, None) => (value, allowed, "kW"),
        };
        let (rule, dropped_suffixes) = match rule {
            Rule::Strict => ("the strict limit".to_owned(), 0),
            Rule::UpTo(up_to) => (format!("the short-time ceiling of {} times the limit", figure(up_to)), 0),
            Rule::Lasting(lasting) => (format!("the short-time budget of {lasting} above the limit"), 0),
            Rule::Window(standard) => (standard.to_string(), 0),
            Rule::Share { band_pu: (low, high), percent } => {
                (format!("EN 50160's {low} to {high} pu in {percent} % of windows"), 1)
            }
            Rule::Unbalance { percent } => {
                (format!("EN 50160's unbalance of up to {MOST_UNBALANCE_PERCENT} % in {percent} % of windows"), 2)
            }
        };
        let name = feeder.limit_name(limit);
        let limit = name.rsplitn(dropped_suffixes + 1, '.').last().unwrap_or_default().to_owned();
        ToleranceBreach { limit, rule, time_s: time.secs(), value, allowed, unit }
    }
}
