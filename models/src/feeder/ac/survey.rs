//! Plays an AC feeder through the run with no steered load, to learn what it does by itself.

use gridbit_engine::Time;

use ordered_float::OrderedFloat;

use super::{AcFeeder, Cursor};
use crate::Curve;
use crate::ac::Failure;
use crate::figure::counted;

#[derive(Debug)]
pub(crate) struct Survey {
    /// Each limit's highest stress, and when it has that.
    pub(crate) worst: Vec<(f64, Time)>,
    /// When each limit is first passed.
    pub(crate) first_passed: Vec<Time>,
    /// What the sources deliver.
    pub(crate) source_kw: Curve,
    /// When that is highest.
    pub(super) busiest: Time,
    /// The first step that has no solution.
    pub(crate) failure: Option<Failure>,
}

impl AcFeeder {
    /// Calls `visit` with the time, the sources' power and every stress, on both sides of each change.
    pub(super) fn play_unsteered(&self, duration: Time, mut visit: impl FnMut(Time, f64, &[f64])) -> Option<Failure> {
        let (mut flow, mut cursor, mut failure) = (self.settling_flow(), Cursor::default(), None);
        let (mut outlets_kw, mut stresses) = (vec![0.0; self.outlets.len()], vec![0.0; self.limits.bounds.len()]);
        let mut look = |at: Time, listed_as: Time| {
            outlets_kw.fill(0.0);
            self.bring_to(&mut flow, at, &mut cursor, &mut outlets_kw);
            match flow.solve() {
                Ok(solution) => {
                    self.limits.measure(solution, &mut stresses);
                    visit(listed_as, solution.source_kw(), &stresses);
                }
                Err(failed) => _ = failure.get_or_insert(failed),
            }
        };
        let mut now = Time::ZERO;
        look(now, now);
        while now < duration {
            now = self.next_change(now).min(duration);
            look(now - Time::from_nanos(1), now);
            look(now, now);
        }
        failure
    }

    pub(crate) fn survey(&self, duration: Time) -> Survey {
        let mut worst = vec![(f64::MIN, Time::ZERO); self.limits.bounds.len()];
        let mut first_passed = vec![Time::NEVER; worst.len()];
        let mut source_kw = Rows::default();
        let failure = self.play_unsteered(duration, |time, load_kw, stresses| {
            source_kw.push(time, load_kw);
            for (limit, &stress) in stresses.iter().enumerate() {
                if stress > worst[limit].0 {
                    worst[limit] = (stress, time);
                    if stress > self.limits.bounds[limit] {
                        first_passed[limit] = first_passed[limit].min(time);
                    }
                }
            }
        });
        let busiest = source_kw.0.iter().max_by_key(|row| OrderedFloat(row.1)).map_or(Time::ZERO, |row| row.0);
        Survey { worst, first_passed, source_kw: source_kw.into_curve(), busiest, failure }
    }
}

/// The rows of a curve, of which those without a solution are missing.
#[derive(Clone, Default)]
pub(super) struct Rows(Vec<(Time, f64)>);

impl Rows {
    pub(super) fn push(&mut self, time: Time, value: f64) {
        self.0.push((if self.0.is_empty() { Time::ZERO } else { time }, value));
    }

    pub(super) fn into_curve(self) -> Curve {
        if self.0.is_empty() { Curve::constant(0.0) } else { Curve::linear(self.0) }
    }
}

impl Survey {
    /// What is wrong with the feeder before any steering, if anything.
    pub(crate) fn finding(&self, ac: &AcFeeder) -> Option<String> {
        if let Some(failure) = &self.failure {
            return Some(format!("even with no steered load, {failure}"));
        }
        let passed = (0..self.worst.len()).filter(|&limit| self.first_passed[limit] < Time::NEVER);
        let limit = passed.clone().max_by_key(|&limit| OrderedFloat(self.worst[limit].0 / ac.limits.bounds[limit]))?;
        let (stress, time) = self.worst[limit];
        Some(format!(
            "with no steered load the feeder already passes {}; the worst is `{}` at {time}, with {}",
            counted(passed.count() as u64, "limit"),
            ac.limits.name(limit, &ac.flow),
            ac.limits.measured(limit, stress, &ac.flow),
        ))
    }
}
