//! The running totals from which a run is judged.

use crate::detector::{View, Watch};
use crate::feeder::Conditions;

/// Fairness looks at each user, so it is sampled: at least this many ticks apart, and about this often in a long run.
const FAIRNESS_SAMPLING: (u64, u64) = (16, 1000);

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

    /// Enters tick number `index`, from the detector's look, the steered load and the price at the source.
    pub(super) fn enter_tick(
        &mut self,
        index: u64,
        view: View,
        conditions: &Conditions,
        (watches, steered_kw): (&[Watch], f64),
        price: f64,
    ) {
        self.overloaded_ticks +=
            u64::from(watches.iter().any(|watch| watch.latest.is_some_and(|look| look.is_overload())));

        let is_converged = watches[0].latest.zip(self.epsilon_kw).is_some_and(|(look, epsilon_kw)| {
            !look.is_overload() && (look.capacity_kw - look.load_kw < epsilon_kw || price == 0.0)
        });
        self.converged_since = if is_converged { self.converged_since.or(Some(index)) } else { None };

        let possible_kw = &mut self.scratch_kw;
        view.users.wanted_by_site(possible_kw);
        for (index, limit) in view.feeder.limits.iter().enumerate().rev() {
            let room_kw = (conditions.capacities_kw[index] - conditions.unsteered_kw[index]).max(0.0);
            let through_kw = possible_kw[index].min(room_kw);
            *(if index == 0 { &mut self.possible_kw } else { &mut possible_kw[limit.parent] }) += through_kw;
        }
        self.drawn_kw += steered_kw;

        // Counted back from the last tick, so that even the shortest run has a sample.
        if (self.ticks - 1 - index).is_multiple_of((self.ticks / FAIRNESS_SAMPLING.1).max(FAIRNESS_SAMPLING.0)) {
            view.users.sample_service(view.world);
        }
    }

    /// Counts the energy that dark sites went without between two instants.
    pub(super) fn count_unserved(&mut self, start: &Conditions, end: &Conditions, interrupted_kw: f64) {
        self.unserved_kwh +=
            ((start.unserved_kw + end.unserved_kw) / 2.0 + interrupted_kw) * (end.time - start.time).hours();
    }
}
