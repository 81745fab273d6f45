//! Plays an AC feeder through the run with no controlled load, to learn what it does by itself.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use gridbit_engine::Time;
use gridbit_input::figure::counted;
use gridbit_powerflow::Unsolved;
use ordered_float::OrderedFloat;

use super::rises::MARGIN;
use super::{AcFeeder, Connection, Progress};
use crate::check::Curve;
use crate::feeder::model::Model;
use crate::feeder::{Baseline, DE_ENERGISED, MeterGroup};

/// How many monitored values the first play keeps, and one for a study. Filling fresh memory takes about as long as
/// playing again, so only a study gains by a long record.
const MOST_RECORDED: (usize, usize) = (1 << 19, 1 << 25);

/// What an AC feeder does with no controlled load.
pub(super) struct Play {
    pub(super) baseline: Baseline,
    /// Holds `None` if the record is too long even for a study.
    record: OnceLock<Option<Record>>,
    has_been_read: AtomicBool,
}

/// Each step's time, and its monitored values unless they are those of the step before.
struct Record {
    steps: Vec<(Time, Option<Box<[f64]>>)>,
    /// How many more values it may take.
    room: usize,
}

impl Record {
    fn with_room(room: usize) -> Self {
        Self { steps: Vec::new(), room }
    }

    /// `None` if the step does not fit.
    fn and(mut self, time: Time, monitored: Option<&[f64]>) -> Option<Self> {
        self.room = self.room.checked_sub(monitored.map_or(0, <[f64]>::len))?;
        self.steps.push((time, monitored.map(Box::from)));
        Some(self)
    }
}

impl AcFeeder {
    /// Calls `visit` on both sides of each change with the time, the sources' power and, if they are new, the monitored
    /// values. Gives the first step that has no solution.
    fn play_uncontrolled(&self, duration: Time, mut visit: impl FnMut(Time, f64, Option<&[f64]>)) -> Option<Unsolved> {
        tracing::debug!("played the feeder");
        // Controlled users are not even attached, so that where they are cannot change a bit of the result.
        let (unaided, mut flow) = (self.circumstances_unaided(), self.set_to_settle(self.prepared.flow.clone()));
        let attach = |(bus, across): &(usize, Vec<_>)| {
            let order = (across.clone(), self.tree_buses[*bus]);
            Connection::attach(&mut flow, *bus, order, self.power_factor).expect("it was attached before")
        };
        let connections: Vec<_> = unaided.connections.iter().map(attach).collect();
        let (mut progress, mut failure) = (Progress::default(), None);
        let (mut connections_kw, mut monitored) = (vec![0.0; connections.len()], vec![0.0; self.limits.bounds.len()]);
        let mut evaluate = |at: Time, listed_as: Time| {
            connections_kw.fill(0.0);
            self.bring_with((&connections, &unaided.uncontrolled), &mut flow, at, &mut progress, &mut connections_kw);
            let was_solved = flow.solution().is_some();
            match flow.solve() {
                Ok(solution) if was_solved && solution.iterations() == 0 => {
                    visit(listed_as, solution.source_kw(), None);
                }
                Ok(solution) => {
                    self.limits.measure(solution, &mut monitored);
                    visit(listed_as, solution.source_kw(), Some(&monitored));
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

    pub(super) fn play(&self, duration: Time) -> Arc<Play> {
        self.prepared.plays.get((self.circumstances_unaided(), duration), || Arc::new(self.first_play(duration)))
    }

    fn first_play(&self, duration: Time) -> Play {
        let bounds = &self.limits.bounds;
        let (mut worst, mut first_exceeded) =
            (vec![(DE_ENERGISED, Time::ZERO); bounds.len()], vec![None; bounds.len()]);
        let (mut source_kw, mut record) = (Vec::new(), Some(Record::with_room(MOST_RECORDED.0.max(bounds.len()))));
        let failure = self.play_uncontrolled(duration, |time, load_kw, monitored| {
            source_kw.push((if source_kw.is_empty() { Time::ZERO } else { time }, load_kw));
            record = record.take().and_then(|record| record.and(time, monitored));
            for (limit, (worst, &value)) in worst.iter_mut().zip(monitored.unwrap_or_default()).enumerate() {
                if value > worst.0 {
                    *worst = (value, time);
                    if value > bounds[limit] {
                        first_exceeded[limit].get_or_insert(time);
                    }
                }
            }
        });
        let busiest = source_kw.iter().max_by_key(|row| OrderedFloat(row.1)).map_or(Time::ZERO, |row| row.0);
        let finding = match failure {
            Some(failure) => Some(format!("even with no controlled load, {failure}")),
            None => self.worst_excess(&worst),
        };
        Play {
            baseline: Baseline { worst, first_exceeded, own_load_kw: Some(curve_through(source_kw)), busiest, finding },
            record: record.map_or_else(OnceLock::new, |record| Some(record).into()),
            has_been_read: AtomicBool::new(false),
        }
    }

    /// Calls `visit` with the steps of the play again, from its record if it has one or is wanted often enough for one.
    fn replay(&self, duration: Time, mut visit: impl FnMut(Time, Option<&[f64]>)) {
        let play = self.play(duration);
        if play.has_been_read.swap(true, Ordering::Relaxed) {
            play.record.get_or_init(|| {
                let mut record = Some(Record::with_room(MOST_RECORDED.1));
                self.play_uncontrolled(duration, |time, _, monitored| {
                    record = record.take().and_then(|record| record.and(time, monitored));
                });
                record
            });
        }
        match play.record.get() {
            Some(Some(record)) => record.steps.iter().for_each(|(time, monitored)| visit(*time, monitored.as_deref())),
            _ => _ = self.play_uncontrolled(duration, |time, _, monitored| visit(time, monitored)),
        }
    }

    /// The headroom of each of `meters` over the run with no controlled load, with its changes enlarged by the margin.
    pub(super) fn headroom_over_run_kw(&self, meters: &[MeterGroup], duration: Time) -> Vec<Curve> {
        if meters.is_empty() {
            return Vec::new();
        }
        let members = meters.iter().map(|meter| meter.members.clone()).collect();
        self.prepared.headrooms_kw.get((self.circumstances_unaided(), duration, members), || {
            // A dead node keeps its last voltage, so that its return is not taken for a jump in load.
            let mut last_live = vec![DE_ENERGISED; self.limits.bounds.len()];
            // Each step's time and place in `solved_kw`, which has a headroom for each meter from there on.
            let (mut steps, mut solved_kw) = (Vec::new(), Vec::new());
            self.replay(duration, |time, monitored| {
                if let Some(monitored) = monitored {
                    for (last, &value) in last_live.iter_mut().zip(monitored) {
                        *last = if value > DE_ENERGISED { value } else { *last };
                    }
                    let readings_kw =
                        meters.iter().map(|meter| meter.read(&self.limits.bounds, |limit| last_live[limit]));
                    solved_kw.extend(readings_kw.map(|(load_kw, capacity_kw)| MARGIN * (capacity_kw - load_kw)));
                }
                steps.push((time, solved_kw.len() - meters.len()));
            });
            let rows = |meter: usize| steps.iter().map(|&(time, first)| (time, solved_kw[first + meter])).collect();
            (0..meters.len()).map(|meter| curve_through(rows(meter))).collect()
        })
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
        let bounds = &self.limits.bounds;
        let monitored = self.prepared.trials.get((self.circumstances(), baseline.busiest, floors_kw.to_vec()), || {
            let (mut flow, mut monitored) = (self.settling_flow(), vec![0.0; bounds.len()]);
            self.bring_to(&mut flow, baseline.busiest, &mut Progress::default(), &mut floors_kw.to_vec());
            self.limits.measure(flow.solve().ok()?, &mut monitored);
            Some(monitored.into())
        });
        let Some(monitored) = monitored else {
            return Some(((0..bounds.len()).collect(), "the power flow has no solution".to_owned()));
        };
        let is_exceeded = |&limit: &usize| monitored[limit] > bounds[limit] && baseline.worst[limit].0 <= bounds[limit];
        let limits: Vec<usize> = (0..bounds.len()).filter(is_exceeded).collect();
        let worst = *limits.iter().max_by_key(|&&limit| OrderedFloat(monitored[limit] / bounds[limit]))?;
        let size = self.limits.measured(worst, monitored[worst], &self.flow);
        Some((limits, format!("`{}` still has {size}", self.limits.name(worst, &self.flow))))
    }
}

/// The curve through `rows`, of which those without a solution are missing.
fn curve_through(mut rows: Vec<(Time, f64)>) -> Curve {
    let Some(first) = rows.first_mut() else { return Curve::constant(0.0) };
    first.0 = Time::ZERO;
    Curve::linear(rows)
}
