//! Makes a failing case milder and smaller, for as long as it fails in the same way.
//!
//! Cutting a scenario down can break an expectation by itself: a short run never converges. So a cut must also leave
//! the expectation whole at a control, a point that met it, and only runs that fail for good are shortened.

use std::collections::{BTreeMap, BTreeSet};

use gridbit_engine::Time;

use super::save::with_replaced;
use super::space::{Point, Space, entries, own_value};
use super::trial::Trial;
use crate::document::Document;
use crate::studies::Verdict;
use crate::studies::attempt::contained;
use crate::studies::values::{Range, exponent_of};
use crate::{Check, InputError};

const MOST_ROUNDS: usize = 3;
const MOST_RUNS: u64 = 1000;

/// What is taken out of the scenario.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Cuts {
    pub(super) events: BTreeSet<usize>,
    /// The users that are left in each group that was cut; with 0 the group goes.
    counts: BTreeMap<usize, usize>,
    duration: Option<Time>,
}

/// The smallest case that was reached.
pub(super) struct Shrunk {
    pub(super) trial: Trial,
    pub(super) cuts: Cuts,
    pub(super) document: Document,
    pub(super) check: Option<Check>,
    pub(super) runs: u64,
}

struct Shrinker<'a> {
    space: &'a Space,
    /// The number of the expectation that it breaks, or none if the run only stops or has an unsolved step.
    broken: Option<usize>,
    /// Whether the broken expectation had a measure. To fail for the lack of one is another failure.
    is_measured: bool,
    fails_for_good: bool,
    point: Point,
    control: Option<Point>,
    cuts: Cuts,
    runs: u64,
}

/// `control` is a point that passed, if the search met one.
pub(super) fn shrink(space: &Space, failure: &Trial, control: Option<Point>) -> Result<Shrunk, InputError> {
    let broken = failure.result.as_ref().ok().and_then(|run| run.expectations.iter().position(|each| !each.held));
    let is_measured = broken.is_some_and(|index| failure.closeness(index).is_some());
    let fails_for_good = broken.is_none_or(|index| is_measured && failure.expectations[index].is_cumulative());
    let (point, cuts) = (failure.point.clone(), Cuts::default());
    let mut shrinker = Shrinker { space, broken, is_measured, fails_for_good, point, control, cuts, runs: 0 };

    shrinker.try_point(Point { seed: space.check.seed, ..failure.point.clone() });
    for _ in 0..MOST_ROUNDS {
        let before = (shrinker.point.clone(), shrinker.cuts.clone());
        // Events go first: once the values only just fail, any event may seem to be needed.
        shrinker.drop_events();
        (0..space.dimensions.len()).for_each(|dimension| shrinker.soften(dimension));
        shrinker.shorten();
        shrinker.thin_users();
        if before == (shrinker.point.clone(), shrinker.cuts.clone()) {
            break;
        }
    }
    let Shrinker { point, cuts, runs, .. } = shrinker;
    let mut document = cuts.applied(space, &point)?;
    // The other expectations were written for the whole scenario, and may mean nothing in what is left of it.
    if let Some(kept) = broken.and_then(|index| document.get(&format!("expect.{index}"))) {
        document.set("expect", &format!("[{kept}]"))?;
    }
    let scenario = space.scenario.with_document(document.clone());
    let trial = Trial::of(Ok(scenario.clone()), point);
    let check = contained(|| Ok(scenario.check()?)).ok();
    Ok(Shrunk { trial, cuts, document, check, runs })
}

impl Cuts {
    /// The scenario at `point`, with these cuts made.
    fn applied(&self, space: &Space, point: &Point) -> Result<Document, InputError> {
        let mut document = space.scenario_at(point)?.document().clone();
        document.set("seed", &point.seed.to_string())?;
        if let Some(duration) = self.duration {
            document.set("duration", &duration.to_string())?;
        }
        // From the last entry back, so that the numbers of the others stay.
        for event in self.events.iter().rev() {
            document.remove(&format!("events.{event}"))?;
        }
        if !self.events.is_empty() && entries(&document, "events") == 0 {
            document.remove("events")?;
        }
        for (group, &count) in self.counts.iter().rev() {
            let path = format!("users.{group}");
            if count == 0 {
                document.remove(&path)?;
                continue;
            }
            document.set(&format!("{path}.count"), &count.to_string())?;
            document = with_replaced(&document, &path, &|_, value| {
                let items = (value.name() == Some("Each")).then(|| value.content().items().take(count))?;
                Some(format!("Each([{}])", items.map(|item| item.value.text()).collect::<Vec<_>>().join(", ")))
            });
        }
        Ok(document)
    }
}

impl Shrinker<'_> {
    /// `None` once the budget is spent.
    fn run(&mut self, point: &Point, cuts: &Cuts) -> Option<Trial> {
        (self.runs < MOST_RUNS).then(|| {
            self.runs += 1;
            let scenario = cuts.applied(self.space, point).map(|document| self.space.scenario.with_document(document));
            Trial::of(scenario, point.clone())
        })
    }

    fn fails_alike(&self, trial: &Trial) -> bool {
        match (self.broken, &trial.result) {
            (Some(index), Ok(run)) => {
                !run.expectations[index].held && trial.closeness(index).is_some() == self.is_measured
            }
            (Some(_), Err(_)) => false,
            (None, Ok(run)) => run.unsolved_steps > 0,
            (None, Err(_)) => trial.verdict() == Verdict::Stopped,
        }
    }

    fn holds(&self, trial: &Trial) -> bool {
        trial
            .result
            .as_ref()
            .is_ok_and(|run| self.broken.map_or(run.unsolved_steps == 0, |index| run.expectations[index].held))
    }

    /// Moves to `point` if it fails alike.
    fn try_point(&mut self, point: Point) -> bool {
        let fails =
            point == self.point || self.run(&point, &self.cuts.clone()).is_some_and(|trial| self.fails_alike(&trial));
        if fails {
            self.point = point;
        }
        fails
    }

    /// Makes one more cut, if the case still fails alike and the control still does not.
    fn try_cut(&mut self, cut: impl FnOnce(&mut Cuts)) -> bool {
        let mut cuts = self.cuts.clone();
        cut(&mut cuts);
        if cuts == self.cuts {
            return true;
        }
        let is_sound = self.run(&self.point.clone(), &cuts).is_some_and(|trial| self.fails_alike(&trial))
            && match self.control.clone() {
                Some(control) => self.run(&control, &cuts).is_some_and(|trial| self.holds(&trial)),
                None => self.fails_for_good,
            };
        if is_sound {
            self.cuts = cuts;
        }
        is_sound
    }

    fn drop_events(&mut self) {
        let events = 0..entries(self.space.scenario.document(), "events");
        let free: Vec<usize> = events.filter(|event| !self.space.varies(&format!("events.{event}"))).collect();
        self.drop_any_of(&free);
    }

    /// All at once, or else by halves, which is quick where few of many events matter.
    fn drop_any_of(&mut self, events: &[usize]) {
        if !self.try_cut(|cuts| cuts.events.extend(events)) && events.len() > 1 {
            let (earlier, later) = events.split_at(events.len() / 2);
            self.drop_any_of(later);
            self.drop_any_of(earlier);
        }
    }

    /// Brings one value as near as it can to one that passes: the scenario's own, or else an end of the range.
    fn soften(&mut self, index: usize) {
        let dimension = &self.space.dimensions[index];
        let (range, value) = (dimension.range, self.point.values[index]);
        if let Some(event) = dimension.event {
            // No time is milder than another, so an event goes back to its own, or else to a round one.
            let exponents = (range.finest_exponent()..=exponent_of(range.width())).rev();
            let mut times = dimension.own.into_iter().chain(exponents.map(|exponent| range.rounded(value, exponent)));
            if !self.cuts.events.contains(&event) {
                times.any(|time| self.try_point(self.point.with(index, time)));
            }
            return;
        }
        let mut mildest: Option<(f64, Point)> = None;
        for anchor in [dimension.start(), range.low, range.high] {
            let Some(trial) = self.run(&self.point.with(index, anchor), &self.cuts.clone()) else { return };
            if self.holds(&trial) {
                self.control = Some(trial.point);
                range.narrow(anchor, value, |value| self.try_point(self.point.with(index, value)));
                return;
            }
            let closeness = self.broken.and_then(|broken| trial.closeness(broken)).unwrap_or(0.0);
            if self.fails_alike(&trial) && mildest.as_ref().is_none_or(|(least, _)| closeness < *least) {
                mildest = Some((closeness, trial.point));
            }
        }
        // It fails at all three, so the one that fails least is the mildest.
        if let Some((_, point)) = mildest {
            self.point = point;
        }
    }

    fn shorten(&mut self) {
        if !self.fails_for_good || self.space.varies("duration") {
            return;
        }
        let Some(Trial { result, .. }) = self.run(&self.point.clone(), &self.cuts.clone()) else { return };
        let Check { ticks, tick_s, .. } = self.space.check;
        let (ticks, tick_s) = result.map_or((ticks, tick_s), |run| (run.ticks, run.tick_s));
        Range::counting_to(ticks as f64).narrow(0.0, ticks as f64, |ticks| {
            self.try_cut(|cuts| cuts.duration = Some(Time::from_secs_f64(tick_s) * ticks as u64))
        });
    }

    fn thin_users(&mut self) {
        let document = self.space.scenario.document();
        let groups = entries(document, "users");
        for group in (0..groups).rev() {
            let path = format!("users.{group}");
            let is_last = self.cuts.counts.values().filter(|count| **count == 0).count() + 1 == groups;
            let left = self.cuts.counts.get(&group).map(|count| *count as f64);
            if left == Some(0.0)
                || !is_last && !self.space.varies(&path) && self.try_cut(|cuts| _ = cuts.counts.insert(group, 0))
            {
                continue;
            }
            let path = format!("{path}.count");
            if let Some(count) = left.or(own_value(document, &path)).filter(|_| !self.space.varies(&path)) {
                Range::counting_to(count)
                    .narrow(0.0, count, |count| self.try_cut(|cuts| _ = cuts.counts.insert(group, count as usize)));
            }
        }
    }
}
