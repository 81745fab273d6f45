//! Plays an AC feeder through the run with no controlled load, to learn what it does by itself.

use gridbit_engine::Time;
use gridbit_input::figure::counted;
use gridbit_powerflow::Unsolved;
use ordered_float::OrderedFloat;

use super::{AcFeeder, Progress};
use crate::check::Curve;
use crate::feeder::model::Model;
use crate::feeder::{Baseline, DE_ENERGISED};

impl AcFeeder {
    /// Calls `visit` with the time, the sources' power and every monitored value, on both sides of each change. Gives
    /// the first step that has no solution.
    pub(super) fn play_uncontrolled(
        &self,
        duration: Time,
        mut visit: impl FnMut(Time, f64, &[f64]),
    ) -> Option<Unsolved> {
        let (mut flow, mut progress, mut failure) = (self.settling_flow(), Progress::default(), None);
        let (mut connections_kw, mut monitored) =
            (vec![0.0; self.connections.len()], vec![0.0; self.limits.bounds.len()]);
        let mut evaluate = |at: Time, listed_as: Time| {
            connections_kw.fill(0.0);
            self.bring_to(&mut flow, at, &mut progress, &mut connections_kw);
            match flow.solve() {
                Ok(solution) => {
                    self.limits.measure(solution, &mut monitored);
                    visit(listed_as, solution.source_kw(), &monitored);
                }
                Err(failed) => _ = failure.get_or_insert(failed),
            }
            flow.next_control_action().filter(|&due| due > at).unwrap_or(Time::NEVER)
        };
        let mut now = Time::ZERO;
        let mut battery_due = evaluate(now, now);
        while now < duration {
            now = self.next_change(now).min(battery_due).min(duration);
            evaluate(now - Time::from_nanos(1), now);
            battery_due = evaluate(now, now);
        }
        failure
    }

    pub(super) fn baseline(&self, duration: Time) -> Baseline {
        let bounds = &self.limits.bounds;
        let (mut worst, mut first_exceeded) =
            (vec![(DE_ENERGISED, Time::ZERO); bounds.len()], vec![None; bounds.len()]);
        let mut source_kw = Rows::default();
        let failure = self.play_uncontrolled(duration, |time, load_kw, monitored| {
            source_kw.push(time, load_kw);
            for (limit, &value) in monitored.iter().enumerate() {
                if value > worst[limit].0 {
                    worst[limit] = (value, time);
                    if value > bounds[limit] {
                        first_exceeded[limit].get_or_insert(time);
                    }
                }
            }
        });
        let busiest = source_kw.0.iter().max_by_key(|row| OrderedFloat(row.1)).map_or(Time::ZERO, |row| row.0);
        let finding = match failure {
            Some(failure) => Some(format!("even with no controlled load, {failure}")),
            None => self.worst_excess(&worst),
        };
        Baseline { worst, first_exceeded, own_load_kw: Some(source_kw.into_curve()), busiest, finding }
    }

    fn worst_excess(&self, worst: &[(f64, Time)]) -> Option<String> {
        let bounds = &self.limits.bounds;
        let exceeded = (0..worst.len()).filter(|&limit| worst[limit].0 > bounds[limit]);
        let limit = exceeded.clone().max_by_key(|&limit| OrderedFloat(worst[limit].0 / bounds[limit]))?;
        let (value, time) = worst[limit];
        Some(format!(
            "with no controlled load the feeder already exceeds {}; the worst is `{}` at {time}, with {}",
            counted(exceeded.count() as u64, "limit"),
            self.limits.name(limit, &self.flow),
            self.limits.measured(limit, value, &self.flow),
        ))
    }

    /// The limits that are exceeded only because each connection point draws `floors_kw`, at the feeder's busiest time,
    /// and a clause on the worst of them.
    pub(super) fn exceeded_under(&self, baseline: &Baseline, floors_kw: &[f64]) -> Option<(Vec<usize>, String)> {
        if floors_kw.iter().all(|&floor_kw| floor_kw <= 0.0) {
            return None;
        }
        let (mut flow, bounds) = (self.settling_flow(), &self.limits.bounds);
        self.bring_to(&mut flow, baseline.busiest, &mut Progress::default(), &mut floors_kw.to_vec());
        let mut monitored = vec![0.0; bounds.len()];
        match flow.solve() {
            Ok(solution) => self.limits.measure(solution, &mut monitored),
            Err(_) => return Some(((0..bounds.len()).collect(), "the power flow has no solution".to_owned())),
        }
        let is_exceeded = |&limit: &usize| monitored[limit] > bounds[limit] && baseline.worst[limit].0 <= bounds[limit];
        let limits: Vec<usize> = (0..bounds.len()).filter(is_exceeded).collect();
        let worst = *limits.iter().max_by_key(|&&limit| OrderedFloat(monitored[limit] / bounds[limit]))?;
        let size = self.limits.measured(worst, monitored[worst], &self.flow);
        Some((limits, format!("`{}` still has {size}", self.limits.name(worst, &self.flow))))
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
