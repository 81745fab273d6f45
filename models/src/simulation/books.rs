//! The running totals from which a run is judged.

use gridbit_engine::Time;

use crate::detector::Look;
use crate::feeder::{Conditions, Feeder};
use crate::users::Users;

/// Large groups' served shares are sampled: once in at least so many ticks, and about so often in a long run.
const SERVICE_SAMPLING: (u64, u64) = (32, 256);

pub(super) struct Books {
    ticks: u64,
    epsilon_kw: Option<f64>,
    pub(super) overloaded_ticks: u64,
    /// The first tick of the unbroken run of converged ones that ends at the latest.
    pub(super) converged_since: Option<u64>,
    /// Sums over ticks.
    pub(super) drawn_kw: f64,
    pub(super) possible_kw: f64,
    pub(super) unserved_kwh: f64,
    scratch_kw: Vec<f64>,
}

/// One tick, as the books see it.
pub(super) struct TickEntry {
    /// Absent if an AC feeder had no solution.
    pub(super) source: Option<Look>,

    pub(super) is_overloaded: bool,
    /// How much of it lies within the run: 1, but for a last tick that is cut short.
    pub(super) share: f64,
    pub(super) drawn_kw: f64,
    /// The most that steered users wanted and the limits allowed.
    pub(super) possible_kw: f64,
}

impl Books {
    pub(super) fn new(limits: usize, ticks: u64, epsilon_kw: Option<f64>) -> Self {
        let (overloaded_ticks, converged_since, drawn_kw, possible_kw, unserved_kwh) = Default::default();
        Self {
            ticks,
            epsilon_kw,
            overloaded_ticks,
            converged_since,
            drawn_kw,
            possible_kw,
            unserved_kwh,
            scratch_kw: vec![0.0; limits],
        }
    }

    /// Working space with one entry for each limit.
    pub(super) fn scratch_kw(&mut self) -> &mut [f64] {
        &mut self.scratch_kw
    }

    pub(super) fn enter(&mut self, index: u64, tick: TickEntry, price: impl FnOnce() -> f64) {
        self.overloaded_ticks += u64::from(tick.is_overloaded);
        let is_converged = tick.source.zip(self.epsilon_kw).is_some_and(|(look, epsilon_kw)| {
            !look.is_overload() && (look.capacity_kw - look.load_kw < epsilon_kw || price() == 0.0)
        });
        self.converged_since = if is_converged { self.converged_since.or(Some(index)) } else { None };
        // What was drawn in a step without a solution is not known.
        if tick.source.is_some() {
            self.drawn_kw += tick.share * tick.drawn_kw;
            self.possible_kw += tick.share * tick.possible_kw;
        }
    }

    /// The most that steered users want and a tree's limits allow.
    pub(super) fn possible_on_tree_kw(&mut self, users: &Users, feeder: &Feeder, conditions: &Conditions) -> f64 {
        let possible_kw = &mut self.scratch_kw;
        users.wanted_by_site(possible_kw);
        for (index, limit) in feeder.limits.iter().enumerate().rev() {
            let room_kw = (conditions.capacities_kw[index] - conditions.unsteered_kw[index]).max(0.0);
            possible_kw[index] = possible_kw[index].min(room_kw);
            if index > 0 {
                possible_kw[limit.parent] += possible_kw[index];
            }
        }
        possible_kw[0]
    }

    /// One tick in each span, counted back from the last, so that even the shortest run has a sample. Its place moves by
    /// the golden ratio from span to span, so that no pattern of the code's keeps in step with it.
    pub(super) fn samples_service_at(&self, index: u64) -> bool {
        let (span, ticks_left) = ((self.ticks / SERVICE_SAMPLING.1).max(SERVICE_SAMPLING.0), self.ticks - 1 - index);
        let place = ((ticks_left / span) as f64 * std::f64::consts::GOLDEN_RATIO).fract();
        ticks_left % span == (place * span as f64) as u64
    }

    /// Counts the energy that dark buses went without.
    pub(super) fn count_interrupted(&mut self, span: Time, unserved_kw: f64) {
        self.unserved_kwh += unserved_kw * span.hours();
    }
}
