//! The overload detector. It sees the true load at every limit, at each instant and in between.

mod ac;
mod peak;
mod watch;

pub(crate) use ac::{AcDetector, look_at as ac_look};
use gridbit_engine::Time;
use hecs::World;
use peak::{Point, highest_between};
pub use watch::Look;
use watch::TOLERANCE;
pub(crate) use watch::{Findings, Watch};

use crate::feeder::{Conditions, Feeder};
use crate::users::{Totals, Users};

pub(crate) struct Detector {
    pub(crate) findings: Findings,
    /// The steered load below each limit at the latest look.
    pub(crate) steered: Vec<Totals>,
    /// What that look saw at the source, and whether it saw any overload.
    pub(crate) source: Option<Look>,
    pub(crate) is_overloaded: bool,
}

/// What the detector looks at.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) world: &'a World,
    pub(crate) users: &'a Users,
    pub(crate) feeder: &'a Feeder,
}

impl Detector {
    pub(crate) fn new(limits: usize) -> Self {
        Self {
            findings: Findings::default(),
            steered: vec![Totals::default(); limits],
            source: None,
            is_overloaded: false,
        }
    }

    /// Looks at every limit at the time of `conditions`.
    pub(crate) fn look(&mut self, view: View, conditions: &Conditions, watches: &mut [Watch]) {
        let time = conditions.time;
        view.users.totals_by_site(time, &mut self.steered);
        view.feeder.gather(&mut self.steered);
        self.is_overloaded = false;
        for (limit, (watch, totals)) in watches.iter_mut().zip(&self.steered).enumerate() {
            // An AC feeder without a solution has no load to judge, and is reported as that.
            if conditions.unsteered_kw[limit].is_nan() {
                watch.latest = None;
                continue;
            }
            let steered_kw = match totals.is_stale {
                false => totals.load_kw,
                true if is_safe(totals, conditions, limit) => {
                    watch.see_safe(time, &mut self.findings);
                    continue;
                }
                true => view.users.probe(view.world, view.feeder.limits[limit].below.clone(), time).load_kw(),
            };
            let look = look_at(steered_kw, conditions, limit);
            self.is_overloaded |= look.is_overload();
            watch.see(limit, look, &mut self.findings);
        }
        self.source = watches[0].latest;
    }

    /// Whether a cheap bound shows that [`Self::search`] would find nothing.
    pub(crate) fn is_safe_between(&self, start: &Conditions, end: &Conditions) -> bool {
        self.steered
            .iter()
            .enumerate()
            .all(|(limit, totals)| is_safe(totals, start, limit) && is_safe(totals, end, limit))
    }

    /// Searches from the latest look, made under `start`, up to the instant of `end`, before anything changes then.
    pub(crate) fn search(&mut self, view: View, start: &Conditions, end: &Conditions, watches: &mut [Watch]) {
        for (limit, (watch, totals)) in watches.iter_mut().zip(&self.steered).enumerate() {
            if is_safe(totals, start, limit) && is_safe(totals, end, limit) {
                continue;
            }
            if totals.high_kw == totals.low_kw {
                watch.see(limit, look_at(totals.load_kw, end, limit), &mut self.findings);
                continue;
            }
            let span = Span { view, limit, start, end };
            let so_far_kw = watch.spell.map(|spell| spell.peak.excess_kw());
            // Forward flow, then reverse flow.
            let mut peaks = [(1.0, totals.high_kw), (-1.0, totals.low_kw)].map(|(sign, bound_kw)| {
                let could_overload = |conditions| {
                    let look = look_at(bound_kw, conditions, limit);
                    look.is_overload() && sign * look.load_kw > 0.0
                };
                (could_overload(start) || could_overload(end)).then(|| span.peak(sign, so_far_kw)).flatten()
            });
            peaks.sort();
            for time in peaks.into_iter().flatten().chain([end.time]) {
                watch.see(limit, span.look(time, 1.0).0, &mut self.findings);
            }
        }
    }
}

fn look_at(steered_kw: f64, conditions: &Conditions, limit: usize) -> Look {
    Look {
        time: conditions.time,
        load_kw: steered_kw + conditions.unsteered_kw[limit],
        capacity_kw: conditions.capacities_kw[limit],
    }
}

/// Whether the limit holds wherever the lagged loads have got to.
fn is_safe(totals: &Totals, conditions: &Conditions, limit: usize) -> bool {
    !look_at(totals.high_kw, conditions, limit).is_overload()
        && !look_at(totals.low_kw, conditions, limit).is_overload()
}

/// One limit between two instants, where its capacity and unsteered load are straight lines.
struct Span<'a> {
    view: View<'a>,
    limit: usize,
    start: &'a Conditions,
    end: &'a Conditions,
}

impl Span<'_> {
    /// The look at `time`, and how far flow in the direction of `sign` is beyond what counts as an overload.
    fn look(&self, time: Time, sign: f64) -> (Look, Point) {
        let Self { view, limit, start, end } = *self;
        let share = (time - start.time).secs() / (end.time - start.time).secs();
        let between = |from: &[f64], to: &[f64]| from[limit] * (1.0 - share) + to[limit] * share;
        let motion = view.users.probe(view.world, view.feeder.limits[limit].below.clone(), time);
        let load_kw = motion.load_kw() + between(&start.unsteered_kw, &end.unsteered_kw);
        let capacity_kw = between(&start.capacities_kw, &end.capacities_kw);
        let (concave_kw, concave_kw_per_s) =
            if sign > 0.0 { motion.rising } else { (-motion.falling.0, -motion.falling.1) };
        let excess_kw = sign * load_kw - capacity_kw * (1.0 + TOLERANCE);
        (Look { time, load_kw, capacity_kw }, Point { time, excess_kw, concave_kw, concave_kw_per_s })
    }

    /// When an overload peaks inside the span, unless the present spell has already been worse.
    fn peak(&self, sign: f64, so_far_kw: Option<f64>) -> Option<Time> {
        let at = |time| self.look(time, sign).1;
        let ((look, start), end) = (self.look(self.start.time, sign), at(self.end.time));
        // Whether there is an overload must be decided far more finely than how large one is.
        let share = if so_far_kw.is_some() { 1e-7 } else { 1e-12 };
        let precision_kw = share * look.capacity_kw.max(look.load_kw.abs()).max(end.excess_kw.abs());
        highest_between(start, end, so_far_kw.unwrap_or(0.0), precision_kw, &at)
    }
}
