//! Draws the per-user values of one group.
//!
//! A stream is named after what it is for, never after the group's position in the scenario, so adding a group leaves
//! the others' draws alone. A group with no name is known by its kind, count and place, and the values
//! drawn so far.

use std::fmt::Debug;
use std::ops::{Deref, DerefMut};

use gridbit_engine::{Stream, Streams, Time};

use super::{Allowed, Checker, PerUser};

/// A [`Checker`] for one group of users, which also draws their values.
pub struct Sampler<'c, 'a> {
    checker: &'c mut Checker<'a>,
    count: usize,
    label: String,
    is_named: bool,
    /// The distributions drawn so far, which tell unnamed groups apart.
    fingerprint: String,
}

impl<'c, 'a> Sampler<'c, 'a> {
    pub(crate) fn new(checker: &'c mut Checker<'a>, count: usize, label: String, is_named: bool) -> Self {
        Self { checker, count, label, is_named, fingerprint: String::new() }
    }

    /// How many users the group has.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Runs `draw` with field names taken as lying under `field`.
    pub fn within<T>(&mut self, field: &str, draw: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.checker.enter(field);
        let drawn = draw(self);
        self.checker.leave(outer);
        drawn
    }

    /// Runs `draw`, which may be called for any number of rounds: each gets new values at the same cost.
    pub(crate) fn afresh<T>(&mut self, draw: impl FnOnce(&mut Self) -> T) -> T {
        let length = self.fingerprint.len();
        let drawn = draw(self);
        self.fingerprint.truncate(length);
        drawn
    }

    /// A random stream of the group's own, for `purpose`.
    pub fn stream(&mut self, purpose: &str) -> Stream {
        self.streams(purpose).stream()
    }

    pub(crate) fn streams(&mut self, purpose: &str) -> Streams {
        let label = format!("{}/{purpose}/{}", self.label, if self.is_named { "" } else { &self.fingerprint });
        let family = self.checker.streams.named(&label);
        let twins = self.checker.labels_used.entry(label).or_default();
        *twins += 1;
        family.numbered(*twins)
    }

    /// One allowed number for each user. A normal distribution is cut off where the allowed range ends.
    pub fn numbers(&mut self, field: &str, values: &PerUser<f64>, allowed: Allowed) -> Vec<f64> {
        self.draw(field, values, allowed, |value| value, |value| value)
    }

    /// As [`numbers`](Self::numbers), with `default` for all where the field is left out.
    pub fn numbers_or(
        &mut self,
        field: &str,
        values: &Option<PerUser<f64>>,
        default: f64,
        allowed: Allowed,
    ) -> Vec<f64> {
        values.as_ref().map_or(vec![default; self.count], |values| self.numbers(field, values, allowed))
    }

    /// One duration for each user.
    pub fn times(&mut self, field: &str, values: &PerUser<Time>) -> Vec<Time> {
        self.draw(field, values, Allowed::NOT_NEGATIVE, Time::secs, Time::from_secs_f64)
    }

    /// As [`times`](Self::times), with `default` for all where the field is left out.
    pub fn times_or(&mut self, field: &str, values: &Option<PerUser<Time>>, default: Time) -> Vec<Time> {
        values.as_ref().map_or(vec![default; self.count], |values| self.times(field, values))
    }

    fn draw<T: Copy + Debug>(
        &mut self,
        field: &str,
        values: &PerUser<T>,
        allowed: Allowed,
        to_number: impl Fn(T) -> f64,
        from_number: impl Fn(f64) -> T,
    ) -> Vec<T> {
        let detail = match values {
            PerUser::Each(each) => format!("Each({:?})", each.first()),
            other => format!("{other:?}"),
        };
        self.fingerprint += &detail;
        let mut stream = self.stream(field);
        let count = self.count;
        let stand_ins = || vec![from_number(allowed.stand_in()); count];
        let mut check =
            |entry: usize, value: T, allowed| self.number(&format!("{field}.{entry}"), to_number(value), allowed);
        match *values {
            PerUser::Same(value) if allowed.contains(to_number(value)) => vec![value; count],
            PerUser::Same(value) => vec![from_number(self.number(field, to_number(value), allowed)); count],
            PerUser::Uniform(low, high) => {
                let is_reversed = to_number(low) > to_number(high);
                let (low, high) = (check(0, low, allowed), check(1, high, allowed));
                if is_reversed {
                    self.refuse(field, "the low end is above the high end", "write Uniform(low, high)");
                }
                (0..count).map(|_| from_number(stream.uniform(low, high))).collect()
            }
            PerUser::Normal(mean, sd) => {
                let (mean, sd) = (check(0, mean, allowed), check(1, sd, Allowed::NOT_NEGATIVE));
                (0..count).map(|_| from_number(cut_normal(&mut stream, mean, sd, allowed))).collect()
            }
            PerUser::Each(ref each) => {
                if let Some(entry) = each.iter().position(|&value| !allowed.contains(to_number(value))) {
                    check(entry, each[entry], allowed);
                } else if each.len() == count {
                    return each.clone();
                }
                if each.len() != count {
                    let cause = format!("the list has {} entries for {count} users", each.len());
                    self.refuse(field, cause, "give one entry for each user, or change `count`");
                }
                stand_ins()
            }
        }
    }
}

fn cut_normal(stream: &mut Stream, mean: f64, sd: f64, allowed: Allowed) -> f64 {
    // Bounded, since a wide distribution may all but miss a narrow range.
    (0..100).map(|_| stream.normal(mean, sd)).find(|&value| allowed.contains(value)).unwrap_or(mean)
}

impl<'a> Deref for Sampler<'_, 'a> {
    type Target = Checker<'a>;
    fn deref(&self) -> &Self::Target {
        self.checker
    }
}

impl DerefMut for Sampler<'_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.checker
    }
}
