//! The record that is kept of one limit.

use gridbit_engine::Time;

/// A value is an overload once it is above its limit by more than this share of the limit.
pub(super) const TOLERANCE: f64 = 1e-9;

/// One limit at one instant: in kW, or for a solved limit in the unit of its monitored value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Evaluation {
    pub(crate) time: Time,
    /// The true value; negative if power flows back to the source.
    pub(crate) value: f64,
    /// It holds in either direction.
    pub(crate) limit: f64,
}

impl Evaluation {
    /// How far the value is above the limit; negative if it is below.
    pub(crate) fn excess(&self) -> f64 {
        self.value.abs() - self.limit
    }

    /// The value as a multiple of the limit.
    pub(crate) fn loading(&self) -> f64 {
        if self.value == 0.0 { 0.0 } else { (self.value.abs() / self.limit).min(f64::MAX) }
    }

    /// A value that is not a number counts as one.
    pub(crate) fn is_overload(&self) -> bool {
        self.excess() > TOLERANCE * self.limit || self.value.is_nan()
    }
}

/// An unbroken overload of one limit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overload {
    pub(crate) limit: usize,
    pub(crate) start: Time,
    pub(crate) peak: Evaluation,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Watch {
    /// The overload that is going on.
    pub(super) violation: Option<Overload>,
    /// The latest evaluation. It is absent where a bound showed that none was needed.
    pub(crate) latest: Option<Evaluation>,
    pub(crate) overloads: u64,
    /// The evaluation with the largest excess, or the least headroom.
    pub(crate) tightest: Option<Evaluation>,
    pub(crate) peak_loading: f64,
}

/// What the evaluations of all limits have found.
#[derive(Debug, Default)]
pub(crate) struct Violations {
    /// The limit and the evaluation of the first overload.
    pub(crate) first: Option<(usize, Evaluation)>,
    /// Those that have ended and have not been collected, each with its end.
    pub(crate) ended: Vec<(Overload, Time)>,
    /// The limit and the first evaluation of those that have begun and have not been held against the tolerances.
    pub(super) begun: Vec<(usize, Evaluation)>,
    /// Of those that have ended: the longest, and the time that any of them covered.
    pub(crate) longest: Time,
    pub(crate) covered: Time,
    /// How many are going on, and the span that they and those that overlapped them cover so far.
    open: usize,
    span: (Time, Time),
}

impl Violations {
    /// Since when some limit has been overloaded without a break, if one is.
    pub(crate) fn since(&self) -> Option<Time> {
        (self.open > 0).then_some(self.span.0)
    }

    fn begin(&mut self, start: Time) {
        // Between two instants limits are searched one by one, so a start can lie before an end that was counted.
        self.span.0 = if self.open == 0 { start.max(self.span.1) } else { self.span.0.min(start.max(self.span.1)) };
        self.open += 1;
    }

    fn end(&mut self, overload: Overload, end: Time) {
        (self.longest, self.open) = (self.longest.max(end - overload.start), self.open - 1);
        self.span.1 = self.span.1.max(end);
        if self.open == 0 {
            self.covered += self.span.1 - self.span.0;
        }
        self.ended.push((overload, end));
    }
}

impl Watch {
    pub(super) fn see(&mut self, limit: usize, seen: Evaluation, violations: &mut Violations) {
        self.peak_loading = self.peak_loading.max(seen.loading());
        if self.tightest.is_none_or(|tightest| seen.excess() > tightest.excess()) {
            self.tightest = Some(seen);
        }
        if !seen.is_overload() {
            self.see_safe(seen.time, violations);
        } else if let Some(violation) = &mut self.violation {
            violation.peak = if seen.excess() > violation.peak.excess() { seen } else { violation.peak };
        } else {
            self.violation = Some(Overload { limit, start: seen.time, peak: seen });
            self.overloads += 1;
            violations.begin(seen.time);
            violations.begun.push((limit, seen));
            if violations.first.is_none_or(|(_, first)| seen.time < first.time) {
                violations.first = Some((limit, seen));
            }
        }
        self.latest = Some(seen);
    }

    /// Notes that there is no overload at `time`, or that the run ends then.
    pub(crate) fn see_safe(&mut self, time: Time, violations: &mut Violations) {
        if let Some(violation) = self.violation.take() {
            violations.end(violation, time);
        }
        self.latest = None;
    }
}
