//! Holds what the detector sees against the stated tolerances. It never changes what the strict test finds.

use gridbit_engine::Time;

use super::{Base, Evaluation, Span, View, Violations, Watch};
use crate::feeder::Monitored;
use crate::tolerance::{Breaches, Budget, Found, Rule, ShortTime, Tolerances, VoltageRecords};

pub(crate) struct Compliance {
    pub(crate) breaches: Breaches,
    tolerances: Tolerances,
    /// In the order of the tolerances' ratings.
    ratings: Vec<RatingRecord>,
    voltages: VoltageRecords,
    /// The count of the solution that was seen last.
    solution: u64,
}

/// One limit with a short-time rating.
struct RatingRecord {
    limit: usize,
    rating: ShortTime,
    budget: Budget,
    /// The highest loading of the overload that is going on.
    peak: Option<Evaluation>,
    /// Each overload is at most one breach.
    is_breached: bool,
}

impl Compliance {
    pub(super) fn new(tolerances: &Tolerances) -> Self {
        let record = |&(limit, rating)| RatingRecord {
            limit,
            rating,
            budget: Budget::default(),
            peak: None,
            is_breached: false,
        };
        Self {
            breaches: Breaches::default(),
            ratings: tolerances.ratings().iter().map(record).collect(),
            voltages: VoltageRecords::new(tolerances),
            tolerances: tolerances.clone(),
            solution: 0,
        }
    }

    /// Takes in an instant that has a solution. `in_kw` are the watches of the limits in kW, which have seen it.
    #[inline]
    pub(super) fn see(&mut self, view: View, monitored: Monitored, in_kw: &[Watch]) {
        let (time, first_solved) = (view.state.conditions.time, in_kw.len());
        let is_new = std::mem::replace(&mut self.solution, monitored.count) != monitored.count;
        for record in &mut self.ratings {
            let seen = match record.limit.checked_sub(first_solved) {
                None => in_kw[record.limit].latest.unwrap_or(Evaluation { time, ..Evaluation::default() }),
                Some(_) if !is_new => break,
                Some(solved) => {
                    Evaluation { time, value: monitored.of(solved), limit: view.feeder.model.bounds()[solved] }
                }
            };
            record.see(seen, &mut self.breaches);
        }
        if is_new {
            self.voltages.see(
                time,
                |limit| monitored.of(limit - first_solved),
                view.state.solution(),
                &mut self.breaches,
            );
        }
    }

    /// Follows a limit in kW between two instants. A rating is about time, so each crossing of the limit is found.
    pub(super) fn search(&mut self, span: &Span) {
        let Some(place) = self.tolerances.place_of_rating(span.limit) else { return };
        let record = &mut self.ratings[place];
        let peaks = [1.0, record.rating.up_to].map(|multiple| {
            let [start, end] = [span.start, span.end].map(|it| Base { capacity_kw: multiple * it.capacity_kw, ..it });
            [1.0, -1.0].map(|sign| Span { start, end, ..*span }.peak(sign, None))
        });
        let mut times = [peaks[0][0], peaks[0][1], peaks[1][0], peaks[1][1], Some(span.end.time)];
        times.sort();
        let (at, mut before) = (|time| span.evaluate(time, 1.0).0, span.start.time);
        for time in times.into_iter().flatten() {
            let seen = at(time);
            if seen.is_overload() != record.peak.is_some() {
                let crossing = first_time(before, time, |time| at(time).is_overload() == seen.is_overload());
                record.see(at(crossing), &mut self.breaches);
            }
            record.see(seen, &mut self.breaches);
            before = time;
        }
    }

    /// Counts each overload that has begun at a limit with no tolerance.
    #[inline]
    pub(super) fn count_strict(&mut self, violations: &mut Violations) {
        for (limit, seen) in violations.begun.drain(..).filter(|&(limit, _)| self.tolerances.is_strict(limit)) {
            let (time, value, allowed) = (seen.time, seen.value.abs(), seen.limit);
            self.breaches.add(Found { limit, rule: Rule::Strict, time, value, allowed });
        }
    }

    /// The run ends at `now`.
    pub(crate) fn finish(&mut self, now: Time) {
        self.ratings.iter_mut().for_each(|record| record.advance(now, &mut self.breaches));
        self.voltages.finish(now, &mut self.breaches);
    }
}

impl RatingRecord {
    fn see(&mut self, seen: Evaluation, breaches: &mut Breaches) {
        self.advance(seen.time, breaches);
        if !seen.is_overload() {
            (self.peak, self.is_breached) = (None, false);
            return;
        }
        self.peak = self.peak.filter(|peak| peak.loading() >= seen.loading()).or(Some(seen));
        let ceiling = Evaluation { limit: self.rating.up_to * seen.limit, ..seen };
        if ceiling.is_overload() {
            self.breach(Rule::UpTo(self.rating.up_to), ceiling, breaches);
        }
    }

    fn advance(&mut self, now: Time, breaches: &mut Breaches) {
        if let Some((time, peak)) = self.budget.advance(now, self.peak.is_some(), &self.rating).zip(self.peak) {
            self.breach(Rule::Lasting(self.rating.lasting), Evaluation { time, ..peak }, breaches);
        }
    }

    fn breach(&mut self, rule: Rule, seen: Evaluation, breaches: &mut Breaches) {
        if !std::mem::replace(&mut self.is_breached, true) {
            breaches.add(Found {
                limit: self.limit,
                rule,
                time: seen.time,
                value: seen.value.abs(),
                allowed: seen.limit,
            });
        }
    }
}

/// Where `holds` turns true, given that it does not at `before` and does at `after`.
fn first_time(mut before: Time, mut after: Time, holds: impl Fn(Time) -> bool) -> Time {
    while (after - before).nanos() > 1 {
        let middle = before + Time::from_nanos((after - before).nanos() / 2);
        *(if holds(middle) { &mut after } else { &mut before }) = middle;
    }
    after
}
