//! An evolutionary search for a failing run.
//!
//! Each signal of closeness keeps its own few best points, so one that is only noise cannot drown another. Each
//! generation is mostly variations on those, and partly fresh draws. Only the order of a signal's values is used, so
//! their units do not matter. Generations have a fixed size, which makes the course the same on any number of threads.

use gridbit_engine::{Stream, Streams};
use rayon::ThreadPool;
use rayon::prelude::*;

use super::space::{Point, Space};
use super::trial::Trial;
use crate::studies::Verdict;

const GENERATION: usize = 16;
/// Points of each generation that owe nothing to earlier ones.
const FRESH: usize = 4;
const ELITE: usize = 6;
/// A signal that has not risen for this many generations starts again, to leave a false summit.
const PATIENCE: u32 = 10;
/// The powers of ten, of a range's width, between which the size of a variation is drawn.
const STRIDE_EXPONENTS: (f64, f64) = (-2.5, -0.3);

pub(super) struct Search<'a> {
    space: &'a Space,
    pool: &'a ThreadPool,
    most_runs: u64,
    random: Stream,
    last_seed: u64,
    elites: Vec<Elite>,
    findings: SearchResults,
}

/// What a search came to.
#[derive(Default)]
pub(super) struct SearchResults {
    pub(super) runs: u64,
    pub(super) invalid_runs: u64,
    pub(super) failure: Option<Trial>,
    /// Of the runs that passed, the one with the highest loading.
    pub(super) closest: Option<Trial>,
}

/// The best points by one signal, the best first.
#[derive(Default)]
struct Elite {
    points: Vec<(f64, Point)>,
    /// Whether the signal has ever differed between two runs.
    is_telling: bool,
    idle_generations: u32,
}

impl Elite {
    fn offer(&mut self, signal: f64, point: &Point) {
        if let Some((best, _)) = self.points.first() {
            self.is_telling |= signal != *best;
            if signal > *best {
                self.idle_generations = 0;
            }
        }
        // The newer of equals goes first, so the search drifts across level ground.
        let rank = self.points.partition_point(|(other, _)| *other > signal);
        self.points.insert(rank, (signal, point.clone()));
        self.points.truncate(ELITE);
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(space: &'a Space, pool: &'a ThreadPool, most_runs: u64) -> Self {
        let (last_seed, random) = (space.check.seed, Streams::new(space.check.seed).named("hunt").stream());
        Self { space, pool, most_runs, random, last_seed, elites: Vec::new(), findings: SearchResults::default() }
    }

    /// Runs as many of `points` as the budget allows, learns from them, and gives their verdicts.
    pub(super) fn try_all(&mut self, mut points: Vec<Point>) -> Vec<Verdict> {
        points.truncate(usize::try_from(self.most_runs - self.findings.runs).unwrap_or(usize::MAX));
        let space = self.space;
        let trials: Vec<Trial> =
            self.pool.install(|| points.into_par_iter().map(|point| Trial::at(space, point)).collect());
        let verdicts = trials.iter().map(Trial::verdict).collect();
        trials.into_iter().for_each(|trial| self.learn(trial));
        verdicts
    }

    fn learn(&mut self, trial: Trial) {
        let findings = &mut self.findings;
        findings.runs += 1;
        if trial.has_failed() {
            findings.failure.get_or_insert(trial);
            return;
        }
        let Ok(summary) = &trial.result else {
            findings.invalid_runs += 1;
            return;
        };
        let signals = trial.signals();
        self.elites.resize_with(signals.len(), Elite::default);
        for (elite, signal) in self.elites.iter_mut().zip(signals) {
            signal.into_iter().for_each(|signal| elite.offer(signal, &trial.point));
        }
        let closest = findings.closest.as_ref().and_then(|closest| closest.result.as_ref().ok());
        if closest.is_none_or(|closest| summary.peak_loading > closest.peak_loading) {
            findings.closest = Some(trial);
        }
    }

    /// Goes on until a run fails or the budget is spent.
    pub(super) fn finish(mut self, progress: &dyn Fn(u64)) -> SearchResults {
        let mut points = if self.findings.runs == 0 { self.landmarks() } else { Vec::new() };
        while self.findings.failure.is_none() && self.findings.runs < self.most_runs {
            for elite in &mut self.elites {
                elite.idle_generations += 1;
                if elite.idle_generations > PATIENCE {
                    *elite = Elite::default();
                }
            }
            let guides: Vec<usize> = (0..self.elites.len()).filter(|signal| self.elites[*signal].is_telling).collect();
            for place in points.len()..GENERATION {
                points.push(match guides.len() {
                    count if count > 0 && place >= FRESH && !self.space.dimensions.is_empty() => {
                        let guide = guides[self.random.index(count)];
                        self.variation(guide)
                    }
                    _ => self.fresh(),
                });
            }
            self.try_all(std::mem::take(&mut points));
            progress(self.findings.runs);
        }
        self.findings
    }

    /// The scenario as given, and with every given range at its low end and at its high end.
    fn landmarks(&self) -> Vec<Point> {
        let mut points = vec![self.space.start(); 3];
        for (index, dimension) in self.space.dimensions.iter().enumerate().filter(|(_, each)| each.event.is_none()) {
            (points[1].values[index], points[2].values[index]) = (dimension.range.low, dimension.range.high);
        }
        points.dedup();
        points
    }

    fn new_seed(&mut self) -> u64 {
        self.last_seed = self.last_seed.wrapping_add(1);
        self.last_seed
    }

    /// A uniform draw. Every other one puts about half its values at an end, where failures gather.
    fn fresh(&mut self) -> Point {
        let overhang = if self.random.chance(0.5) { 0.5 } else { 0.0 };
        let values = self.space.dimensions.iter().map(|dimension| {
            let range = &dimension.range;
            let share = self.random.uniform(-overhang, 1.0 + overhang);
            range.rounded(range.low + share * range.width(), range.finest_exponent())
        });
        Point { values: values.collect(), seed: self.new_seed() }
    }

    /// A point near one of the best by signal number `guide`.
    fn variation(&mut self, guide: usize) -> Point {
        let (elite, random) = (&self.elites[guide].points, &mut self.random);
        let [first, second, third] = [(); 3].map(|()| random.index(elite.len()));
        let parent = &elite[first.min(second)].1;
        let (better, worse) = (&elite[second.min(third)].1, &elite[second.max(third)].1);
        // The line from a good point to a better one tends to run along a ridge, such as two faults that coincide.
        let reach = if second != third && random.chance(0.4) { random.uniform(0.3, 2.0) } else { 0.0 };
        let stride = libm::exp10(random.uniform(STRIDE_EXPONENTS.0, STRIDE_EXPONENTS.1));
        let certain = random.index(parent.values.len());
        let mut point = parent.clone();
        for (index, (value, dimension)) in point.values.iter_mut().zip(&self.space.dimensions).enumerate() {
            let mut shift = reach * (better.values[index] - worse.values[index]);
            if reach == 0.0 && (index == certain || random.chance(0.4)) {
                shift += random.normal(0.0, stride * dimension.range.width());
            }
            *value = dimension.range.rounded(*value + shift, dimension.range.finest_exponent());
        }
        if point == *parent || random.chance(0.15) {
            point.seed = self.new_seed();
        }
        point
    }
}
