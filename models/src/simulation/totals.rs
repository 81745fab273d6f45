//! The running totals from which a run is judged.

use super::agenda::Agenda;
use crate::detector::Detector;
use crate::feeder::{AreaLoad, Feeder, FeederState, Survey};
use crate::users::{Present, Users};

#[derive(Default)]
pub(super) struct Totals {
    epsilon_kw: Option<f64>,
    pub(super) overloaded_ticks: u64,
    /// The first tick of the unbroken run of converged ones that ends at the latest.
    pub(super) converged_since: Option<u64>,
    /// Sums over ticks: what controlled users drew, and the most that they wanted and the limits allowed.
    pub(super) drawn_kw: f64,
    pub(super) deliverable_kw: f64,
    pub(super) unserved_kwh: f64,
    /// Working space.
    areas: Vec<AreaLoad>,
}

impl Totals {
    pub(super) fn new(survey: &Survey, epsilon_kw: Option<f64>) -> Self {
        Self { epsilon_kw, areas: vec![AreaLoad::default(); survey.demands.len().max(1)], ..Self::default() }
    }

    /// Counts what was drawn at this tick, and what could have been. Neither is known in a step without a solution.
    pub(super) fn count_delivery(
        &mut self,
        agenda: &Agenda,
        users: Present,
        feeder: &Feeder,
        state: &mut FeederState,
        survey: &Survey,
        headrooms_kw: &[f64],
    ) {
        if state.failure().is_none() {
            let share = agenda.span_of_tick().nanos() as f64 / agenda.tick.nanos() as f64;
            users.by_area(&survey.area_of_connection, &mut self.areas);
            self.drawn_kw += share * state.controlled[0].load_kw;
            self.deliverable_kw += share * state.deliverable_kw(feeder, survey, &self.areas, headrooms_kw);
        }
    }

    /// Counts whether tick number `index` was overloaded, or converged.
    pub(super) fn count_tick(&mut self, index: u64, detector: &Detector, price: impl FnOnce() -> f64) {
        self.overloaded_ticks += u64::from(detector.is_overloaded());
        let is_converged = detector.source.zip(self.epsilon_kw).is_some_and(|(source, epsilon_kw)| {
            !source.is_overload() && (source.limit - source.value < epsilon_kw || price() == 0.0)
        });
        self.converged_since = if is_converged { self.converged_since.or(Some(index)) } else { None };
    }

    /// Counts the energy that de-energised users go without, up to the next instant.
    #[inline]
    pub(super) fn count_interrupted(&mut self, state: &FeederState, users: &Users) {
        let (start, end) = (&state.conditions, &state.ahead);
        let unserved_kw = (start.unserved_kw + end.unserved_kw) / 2.0 + users.interrupted_kw() + state.unserved_kw();
        if unserved_kw > 0.0 {
            self.unserved_kwh += unserved_kw * (end.time - start.time).hours();
        }
    }
}
