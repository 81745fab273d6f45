//! The overload detector. It sees the true load at every limit at each instant, and between instants wherever that load
//! is a plain sum.

mod compliance;
mod peak;
mod scan;
mod watch;

use compliance::Compliance;
use gridbit_engine::Time;
use gridbit_powerflow::Unsolved;
use peak::{Point, highest_between};
use scan::Scan;
use watch::TOLERANCE;
pub(crate) use watch::{Evaluation, Violations, Watch};

use crate::feeder::{Conditions, Feeder, FeederState, LoadSums};
use crate::tolerance::Tolerances;
use crate::users::Present;

pub(crate) struct Detector {
    pub(crate) violations: Violations,
    pub(crate) compliance: Compliance,
    scan: Scan,
    /// What the latest evaluation saw at the source.
    pub(crate) source: Option<Evaluation>,
    is_overloaded_in_kw: bool,
    /// The first step without a solution, and how many there were.
    pub(crate) unsolved: Option<(Unsolved, u64)>,
    last_unsolved: Option<Time>,
}

/// What the detector evaluates.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) users: Present<'a>,
    pub(crate) feeder: &'a Feeder,
    pub(crate) state: &'a FeederState,
}

impl Detector {
    pub(crate) fn new(feeder: &Feeder, state: &FeederState, tolerances: &Tolerances) -> Self {
        Self {
            violations: Violations::default(),
            compliance: Compliance::new(tolerances),
            scan: Scan::new(feeder.model.bounds(), state.places()),
            source: None,
            is_overloaded_in_kw: false,
            unsolved: None,
            last_unsolved: None,
        }
    }

    /// Whether the latest evaluation found any limit overloaded.
    pub(crate) fn is_overloaded(&self) -> bool {
        self.is_overloaded_in_kw || self.scan.overloaded > 0
    }

    /// Each solved limit's highest monitored value, and when it had that.
    pub(crate) fn peaks(&self) -> impl Iterator<Item = (f64, Time)> {
        self.scan.peaks()
    }

    /// Holds the feeder's latest solution against every limit.
    pub(crate) fn evaluate(&mut self, view: View, watches: &mut [Watch]) {
        let View { users, feeder, state } = view;
        let (time, (in_kw, solved)) = (state.conditions.time, watches.split_at_mut(feeder.limits.len()));
        self.is_overloaded_in_kw = false;
        let Some(monitored) = state.monitored() else {
            in_kw.iter_mut().for_each(|watch| watch.latest = None);
            return self.count_unsolved(state, time);
        };
        self.scan.evaluate(monitored, feeder, time, solved, &mut self.violations);
        for (limit, (watch, sums)) in in_kw.iter_mut().zip(&state.controlled).enumerate() {
            let base = Base::of(&state.conditions, limit).with(state.own_load_kw(limit).unwrap_or_default());
            let controlled_kw = match sums.is_stale {
                false => sums.load_kw,
                true if base.is_safe(sums) => {
                    watch.see_safe(time, &mut self.violations);
                    continue;
                }
                true => users.probe(feeder.limits[limit].below.clone(), time).load_kw(),
            };
            let evaluation = base.under(controlled_kw);
            self.is_overloaded_in_kw |= evaluation.is_overload();
            watch.see(limit, evaluation, &mut self.violations);
        }
        self.source = in_kw[0].latest;
        self.compliance.see(view, monitored, in_kw);
        self.compliance.count_strict(&mut self.violations);
    }

    #[cold]
    fn count_unsolved(&mut self, state: &FeederState, time: Time) {
        self.source = None;
        // An instant is evaluated again after bits arrive, and counts once.
        if let Some(failure) = state.failure().filter(|_| self.last_unsolved.replace(time) != Some(time)) {
            self.unsolved.get_or_insert_with(|| (failure.clone(), 0)).1 += 1;
        }
    }

    /// Whether a cheap bound shows that [`Self::search`] would find nothing.
    pub(crate) fn is_safe_until_next_instant(feeder: &Feeder, state: &FeederState) -> bool {
        feeder.summed_limits().all(|limit| is_safe_between(state, limit))
    }

    /// Searches from the latest evaluation up to the next instant, before anything changes then.
    pub(crate) fn search(&mut self, view: View, watches: &mut [Watch]) {
        let View { feeder, state, .. } = view;
        for limit in feeder.summed_limits().filter(|&limit| !is_safe_between(state, limit)) {
            let (watch, sums) = (&mut watches[limit], &state.controlled[limit]);
            let [start, end] = [&state.conditions, &state.ahead].map(|conditions| Base::of(conditions, limit));
            let span = Span { view, limit, start, end };
            self.compliance.search(&span);
            if sums.high_kw == sums.low_kw {
                watch.see(limit, end.under(sums.load_kw), &mut self.violations);
                continue;
            }
            let so_far_kw = watch.violation.map(|violation| violation.peak.excess());
            // Forward flow, then reverse flow.
            let mut peaks = [(1.0, sums.high_kw), (-1.0, sums.low_kw)].map(|(sign, bound_kw)| {
                let could_overload =
                    |base: Base| base.under(bound_kw).is_overload() && sign * base.under(bound_kw).value > 0.0;
                (could_overload(start) || could_overload(end)).then(|| span.peak(sign, so_far_kw)).flatten()
            });
            peaks.sort();
            for time in peaks.into_iter().flatten().chain([end.time]) {
                watch.see(limit, span.evaluate(time, 1.0).0, &mut self.violations);
            }
        }
        self.compliance.count_strict(&mut self.violations);
    }
}

#[inline]
fn is_safe_between(state: &FeederState, limit: usize) -> bool {
    let sums = &state.controlled[limit];
    Base::of(&state.conditions, limit).is_safe(sums) && Base::of(&state.ahead, limit).is_safe(sums)
}

/// One limit in kW at one instant, controlled users aside.
#[derive(Clone, Copy)]
struct Base {
    time: Time,
    uncontrolled_kw: f64,
    capacity_kw: f64,
}

impl Base {
    #[inline]
    fn of(conditions: &Conditions, limit: usize) -> Self {
        let Conditions { time, uncontrolled_kw, capacities_kw, .. } = conditions;
        Self { time: *time, uncontrolled_kw: uncontrolled_kw[limit], capacity_kw: capacities_kw[limit] }
    }

    fn with(self, more_kw: f64) -> Self {
        Self { uncontrolled_kw: self.uncontrolled_kw + more_kw, ..self }
    }

    fn under(self, controlled_kw: f64) -> Evaluation {
        Evaluation { time: self.time, value: controlled_kw + self.uncontrolled_kw, limit: self.capacity_kw }
    }

    /// Whether the limit holds wherever the lagged loads have got to.
    #[inline]
    fn is_safe(self, sums: &LoadSums) -> bool {
        !self.under(sums.high_kw).is_overload() && !self.under(sums.low_kw).is_overload()
    }
}

/// One limit between two instants, where its capacity and uncontrolled load are straight lines.
struct Span<'a> {
    view: View<'a>,
    limit: usize,
    start: Base,
    end: Base,
}

impl Span<'_> {
    /// The evaluation at `time`, and how far flow in the direction of `sign` is beyond what counts as an overload.
    fn evaluate(&self, time: Time, sign: f64) -> (Evaluation, Point) {
        let Self { view, limit, start, end } = *self;
        let share = (time - start.time).secs() / (end.time - start.time).secs();
        let between = |from: f64, to: f64| from * (1.0 - share) + to * share;
        let motion = view.users.probe(view.feeder.limits[limit].below.clone(), time);
        let load_kw = motion.load_kw() + between(start.uncontrolled_kw, end.uncontrolled_kw);
        let capacity_kw = between(start.capacity_kw, end.capacity_kw);
        let (concave_kw, concave_kw_per_s) =
            if sign > 0.0 { motion.rising } else { (-motion.falling.0, -motion.falling.1) };
        let excess_kw = sign * load_kw - capacity_kw * (1.0 + TOLERANCE);
        (
            Evaluation { time, value: load_kw, limit: capacity_kw },
            Point { time, excess_kw, concave_kw, concave_kw_per_s },
        )
    }

    /// When an overload peaks inside the span, unless the present violation has already been worse.
    fn peak(&self, sign: f64, so_far_kw: Option<f64>) -> Option<Time> {
        let at = |time| self.evaluate(time, sign).1;
        let ((first, start), end) = (self.evaluate(self.start.time, sign), at(self.end.time));
        // Whether there is an overload must be decided far more finely than how large one is.
        let share = if so_far_kw.is_some() { 1e-7 } else { 1e-12 };
        let precision_kw = share * first.limit.max(first.value.abs()).max(end.excess_kw.abs());
        highest_between(start, end, so_far_kw.unwrap_or(0.0), precision_kw, &at)
    }
}
