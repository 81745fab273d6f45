//! A quantity over time: straight lines between rows, with jumps where two rows share a time.

use std::ops::Range;
use std::sync::Arc;

use gridbit_engine::Time;

/// A piecewise-linear function of time, level after its last row. Clones share their rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    rows: Arc<[(Time, f64)]>,
}

impl Curve {
    /// The same value at all times.
    pub fn constant(value: f64) -> Self {
        Self::linear(vec![(Time::ZERO, value)])
    }

    /// Straight lines through `rows`.
    ///
    /// # Panics
    /// Unless the rows start at time zero and are in order.
    pub fn linear(rows: Vec<(Time, f64)>) -> Self {
        assert!(rows.first().is_some_and(|row| row.0 == Time::ZERO) && rows.is_sorted_by_key(|row| row.0));
        Self { rows: rows.into() }
    }

    /// Each row's value, held until the next row.
    ///
    /// # Panics
    /// Unless the rows start at time zero and are in order.
    pub fn held(rows: &[(Time, f64)]) -> Self {
        let jumps = rows.windows(2).flat_map(|pair| [(pair[1].0, pair[0].1), pair[1]]);
        Self::linear(rows.iter().copied().take(1).chain(jumps).collect())
    }

    /// The value at `time`, after any jump there.
    #[inline]
    pub fn at(&self, time: Time) -> f64 {
        self.on_line_to(self.rows.partition_point(|row| row.0 <= time), time)
    }

    /// The value at `time`, before any jump there.
    #[inline]
    pub(crate) fn before(&self, time: Time) -> f64 {
        match self.rows.partition_point(|row| row.0 < time) {
            0 => self.at(time),
            next if self.rows.get(next).is_some_and(|row| row.0 == time) => self.rows[next].1,
            next => self.on_line_to(next, time),
        }
    }

    #[inline]
    fn on_line_to(&self, next: usize, time: Time) -> f64 {
        let (from, from_value) = self.rows[next - 1];
        let Some(&(to, to_value)) = self.rows.get(next) else { return from_value };
        from_value + (to_value - from_value) * ((time - from).nanos() as f64 / (to - from).nanos() as f64)
    }

    /// The least and the greatest value from `from` to `to`.
    pub(crate) fn range(&self, from: Time, to: Time) -> (f64, f64) {
        let inside = self.rows[self.rows.partition_point(|row| row.0 <= from)..].iter().take_while(|row| row.0 < to);
        let start = self.at(from);
        let values = inside.map(|row| row.1).chain([self.before(to)]);
        values.fold((start, start), |(low, high), value| (low.min(value), high.max(value)))
    }

    /// Its mean from time zero to `end`.
    pub(crate) fn mean(&self, end: Time) -> f64 {
        let rows = || self.rows.iter().copied().take_while(|row| row.0 < end).chain([(end, self.before(end))]);
        let areas = rows().zip(rows().skip(1)).map(|(from, to)| (from.1 + to.1) / 2.0 * (to.0 - from.0).secs());
        areas.sum::<f64>() / end.secs()
    }

    /// The least and the greatest value that it ever takes.
    pub(crate) fn extremes(&self) -> (f64, f64) {
        self.range(Time::ZERO, Time::NEVER)
    }

    /// The same curve up to `end`, and level from there.
    #[doc(hidden)]
    pub fn until(&self, end: Time) -> Self {
        if self.rows.last().is_some_and(|row| row.0 <= end) {
            self.clone()
        } else {
            self.overridden(&[(end, self.at(end))])
        }
    }

    /// The same curve before the first of `changes`, then each of their values in turn. They are in order of time.
    pub(crate) fn overridden(&self, changes: &[(Time, f64)]) -> Self {
        let Some(&(start, _)) = changes.first() else { return self.clone() };
        let mut rows: Vec<_> = self.rows.iter().copied().take_while(|row| row.0 < start).collect();
        let mut level = self.before(start);
        for (index, &(time, value)) in changes.iter().enumerate() {
            // Of the changes at one time only the last ever holds.
            if changes.get(index + 1).is_none_or(|next| next.0 > time) {
                rows.extend((time > Time::ZERO).then_some((time, level)));
                rows.push((time, value));
                level = value;
            }
        }
        Self::linear(rows)
    }

    /// These spans of these curves, one after the other. There must be one at least.
    #[doc(hidden)]
    pub fn spliced(parts: &[(Self, Range<Time>)]) -> Self {
        let (mut rows, mut joint) = (Vec::new(), Time::ZERO);
        for (curve, span) in parts {
            rows.push((joint, curve.at(span.start)));
            let first = curve.rows.partition_point(|row| row.0 <= span.start);
            let inside = curve.rows[first..].iter().take_while(|row| row.0 < span.end);
            rows.extend(inside.map(|&(time, value)| (joint + (time - span.start), value)));
            joint += span.end - span.start;
            rows.push((joint, curve.before(span.end)));
        }
        rows.dedup();
        Self::linear(rows)
    }

    /// The greatest value that the sum of the curves, each times its weight, takes before `end`.
    #[doc(hidden)]
    pub fn peak_of_sum(terms: &[(Self, f64)], end: Time) -> f64 {
        let terms: Vec<_> = terms.iter().map(|(curve, weight)| (curve, *weight)).collect();
        Self::sum(&terms).range(Time::ZERO, end).1
    }

    /// The sum of the curves, each times its weight.
    pub(crate) fn sum(terms: &[(&Curve, f64)]) -> Self {
        let mut times: Vec<Time> = terms.iter().flat_map(|(curve, _)| curve.rows.iter().map(|row| row.0)).collect();
        times.push(Time::ZERO);
        times.sort();
        times.dedup();
        let mut rows = Vec::with_capacity(times.len());
        for time in times {
            let before: f64 = terms.iter().map(|(curve, weight)| weight * curve.before(time)).sum();
            let after: f64 = terms.iter().map(|(curve, weight)| weight * curve.at(time)).sum();
            rows.extend((before != after).then_some((time, before)));
            rows.push((time, after));
        }
        Self::linear(rows)
    }

    /// The first row after `time`, or [`Time::NEVER`].
    pub(crate) fn next_row(&self, time: Time) -> Time {
        self.rows.get(self.rows.partition_point(|row| row.0 <= time)).map_or(Time::NEVER, |row| row.0)
    }

    pub(crate) fn rows(&self) -> &[(Time, f64)] {
        &self.rows
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.rows.len() == 1
    }

    /// Whether both are clones of one curve.
    #[doc(hidden)]
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rows, &other.rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn secs(count: u64) -> Time {
        Time::from_secs(count)
    }

    #[test]
    fn is_linear_between_rows_and_level_after_them() {
        let curve = Curve::linear(vec![(secs(0), 10.0), (secs(10), 30.0)]);
        assert_eq!([curve.at(secs(0)), curve.at(secs(5)), curve.at(secs(99))], [10.0, 20.0, 30.0]);
        assert_eq!(curve.range(secs(1), secs(5)), (12.0, 20.0));
    }

    #[test]
    fn a_jump_has_two_sides() {
        let curve = Curve::held(&[(secs(0), 1.0), (secs(10), 5.0)]);
        assert_eq!([curve.at(secs(9)), curve.before(secs(10)), curve.at(secs(10))], [1.0, 1.0, 5.0]);
    }

    #[test]
    fn changes_replace_the_rest_and_the_last_at_one_time_wins() {
        let ramp = Curve::linear(vec![(secs(0), 0.0), (secs(10), 10.0)]);
        let curve = ramp.overridden(&[(secs(4), -99.0), (secs(4), 1.0), (secs(6), 2.0)]);
        assert_eq!(curve.rows(), [(secs(0), 0.0), (secs(4), 4.0), (secs(4), 1.0), (secs(6), 1.0), (secs(6), 2.0)]);
    }

    #[test]
    fn a_sum_keeps_every_row_and_jump() {
        let ramp = Curve::linear(vec![(secs(0), 0.0), (secs(10), 10.0)]);
        let jump = Curve::held(&[(secs(0), 0.0), (secs(4), 1.0)]);
        let sum = Curve::sum(&[(&ramp, 1.0), (&jump, -3.0)]);
        assert_eq!(sum.rows(), [(secs(0), 0.0), (secs(4), 4.0), (secs(4), 1.0), (secs(10), 7.0)]);
    }
}
