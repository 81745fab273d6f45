//! A feeder during a run: what its limits may carry, what is switched off, and its latest solution.

use std::ops::Range;

use gridbit_engine::Time;
use gridbit_powerflow::{Solution, Unsolved};

use super::model::{Extremes, Flow, Monitored, Peaks, Surroundings};
use super::{AreaLoad, Feeder, FeederMap, FeederOutcome, LoadSums, Loads, Place, PricedLoads, Survey};
use crate::check::Curve;

pub(crate) struct FeederState {
    flow: Box<dyn Flow>,
    /// At the latest instant, after any jump there.
    pub(crate) conditions: Conditions,
    /// Just before the next instant, once [`look_ahead`](Self::look_ahead) has been told when that is.
    pub(crate) ahead: Conditions,
    /// Each site's factor on its base load: 0 while it is switched off, and above 1 during cold-load pick-up.
    supply: Vec<f64>,
    is_supply_new: bool,
    /// Whether the conditions can change at all.
    is_moving: bool,
    /// The controlled load below each limit in kW, at the latest solve.
    pub(crate) controlled: Vec<LoadSums>,
    /// What the feeder's own loads and losses then took at the source.
    own_load_kw: Result<f64, Unsolved>,
}

/// What each limit in kW has to carry and may carry at one instant, controlled users and the network's own loads aside.
#[derive(Clone, Debug)]
pub(crate) struct Conditions {
    pub(crate) time: Time,
    pub(crate) capacities_kw: Vec<f64>,
    /// The uncontrolled load below each limit.
    pub(crate) uncontrolled_kw: Vec<f64>,
    /// The uncontrolled consumption that de-energised sites would have had.
    pub(crate) unserved_kw: f64,
}

impl Conditions {
    /// After any jump at `time`.
    pub(super) fn at(feeder: &Feeder, supply: &[f64], time: Time) -> Self {
        let zeros = vec![0.0; feeder.limits.len()];
        let mut conditions = Self { time, capacities_kw: zeros.clone(), uncontrolled_kw: zeros, unserved_kw: 0.0 };
        conditions.read(feeder, supply, Curve::at);
        conditions
    }

    /// What a limit leaves for controlled users.
    pub(crate) fn available_kw(&self, limit: usize) -> f64 {
        self.capacities_kw[limit] - self.uncontrolled_kw[limit]
    }

    /// Reads the curves at this one's time, on the given `side` of any jump.
    fn read(&mut self, feeder: &Feeder, supply: &[f64], side: impl Fn(&Curve, Time) -> f64) {
        for (capacity_kw, limit) in self.capacities_kw.iter_mut().zip(&feeder.limits) {
            *capacity_kw = side(&limit.capacity_kw, self.time);
        }
        self.uncontrolled_kw.fill(0.0);
        self.unserved_kw = 0.0;
        feeder.uncontrolled.for_each_part(
            |shape| side(shape, self.time),
            |site, scale, value| match (supply[site], scale * value) {
                (0.0, load_kw) => self.unserved_kw += load_kw.max(0.0),
                (factor, load_kw) if load_kw > 0.0 => self.uncontrolled_kw[site] += factor * load_kw,
                (_, load_kw) => self.uncontrolled_kw[site] += load_kw,
            },
        );
        feeder.gather(&mut self.uncontrolled_kw);
        feeder.unmodelled_kw.iter().for_each(|&(limit, load_kw)| self.uncontrolled_kw[limit] += load_kw);
    }
}

impl FeederState {
    /// At time zero, with every site supplied.
    pub(crate) fn new(feeder: &Feeder) -> Self {
        let supply = vec![1.0; feeder.limits.len()];
        let conditions = Conditions::at(feeder, &supply, Time::ZERO);
        Self {
            flow: feeder.model.clone().start(feeder),
            ahead: conditions.clone(),
            conditions,
            is_supply_new: false,
            is_moving: feeder.curves().any(|curve| !curve.is_constant()),
            controlled: vec![LoadSums::default(); supply.len()],
            own_load_kw: Ok(0.0),
            supply,
        }
    }

    /// Reads the conditions just before `next`, the next instant.
    #[inline]
    pub(crate) fn look_ahead(&mut self, feeder: &Feeder, next: Time) {
        self.ahead.time = next;
        if self.is_moving {
            self.ahead.read(feeder, &self.supply, Curve::before);
        }
    }

    #[inline]
    pub(crate) fn advance_to(&mut self, feeder: &Feeder, now: Time) {
        self.conditions.time = now;
        if self.is_moving {
            self.conditions.read(feeder, &self.supply, Curve::at);
        }
    }

    /// Takes in a change to the feeder's curves.
    pub(crate) fn reread(&mut self, feeder: &Feeder) {
        self.is_moving = true;
        self.conditions.read(feeder, &self.supply, Curve::at);
    }

    /// Opens and closes the limits in kW. `set` is given a 1 for each, and writes 0 where one is open, or the factor of
    /// its cold-load pick-up.
    pub(crate) fn switch(&mut self, feeder: &Feeder, set: impl FnOnce(&mut [f64])) {
        self.supply.fill(1.0);
        set(&mut self.supply);
        feeder.inherit(&mut self.supply, |own, above| if own == 0.0 || above == 0.0 { 0.0 } else { own.max(above) });
        (self.is_supply_new, self.is_moving) = (true, true);
    }

    /// Whether places may have lost or regained power since this was last asked.
    #[inline]
    pub(crate) fn take_switching(&mut self) -> bool {
        std::mem::take(&mut self.is_supply_new) | self.flow.take_switching()
    }

    pub(crate) fn is_energised(&self, feeder: &Feeder, place: Place) -> bool {
        self.supply[feeder.buses[place.bus].site] != 0.0 && self.flow.is_energised(place.connection)
    }

    /// Adds up the controlled load below each limit in kW.
    #[inline]
    pub(crate) fn sum_loads(&mut self, feeder: &Feeder, loads: &impl Loads) {
        loads.by_site(self.conditions.time, &mut self.controlled);
        feeder.gather(&mut self.controlled);
    }

    /// Solves the feeder at the latest instant.
    #[inline]
    pub(crate) fn solve(&mut self, feeder: &Feeder, loads: &impl Loads) {
        self.sum_loads(feeder, loads);
        self.own_load_kw = self.flow.solve(self.conditions.time, loads);
    }

    /// Why the latest solve gave no solution.
    pub(crate) fn failure(&self) -> Option<&Unsolved> {
        self.own_load_kw.as_ref().err()
    }

    /// What the feeder's own loads and losses add to a limit in kW, if there is a solution.
    #[inline]
    pub(crate) fn own_load_kw(&self, limit: usize) -> Option<f64> {
        self.own_load_kw.as_ref().ok().map(|&load_kw| if limit == 0 { load_kw } else { 0.0 })
    }

    /// All but the controlled load below a limit in kW, if there is a solution.
    #[inline]
    pub(crate) fn uncontrolled_kw(&self, limit: usize) -> Option<f64> {
        Some(self.conditions.uncontrolled_kw[limit] + self.own_load_kw(limit)?)
    }

    /// The whole load below a limit in kW, if there is a solution.
    #[inline]
    pub(crate) fn load_kw(&self, limit: usize) -> Option<f64> {
        Some(self.controlled[limit].load_kw + self.uncontrolled_kw(limit)?)
    }

    /// The solved limits, if there is a solution.
    #[inline]
    pub(crate) fn monitored(&self) -> Option<Monitored<'_>> {
        self.own_load_kw.is_ok().then(|| self.flow.monitored())
    }

    /// See [`Monitored::places`].
    pub(crate) fn places(&self) -> &[u32] {
        self.flow.monitored().places
    }

    /// See [`Flow::extremes`]. `None` if there is no solution.
    pub(crate) fn extremes(&self) -> Option<Extremes> {
        self.own_load_kw.is_ok().then(|| self.flow.extremes())
    }

    /// See [`Flow::solution`].
    pub(crate) fn solution(&self) -> Option<Solution<'_>> {
        self.flow.solution()
    }

    /// See [`Flow::unserved_kw`].
    #[inline]
    pub(crate) fn unserved_kw(&self) -> f64 {
        self.flow.unserved_kw()
    }

    /// See [`Flow::trips`].
    pub(crate) fn trips(&self) -> (u64, &[(Time, String)]) {
        self.flow.trips()
    }

    /// See [`Flow::next_action`].
    pub(crate) fn next_action(&self) -> Option<Time> {
        self.flow.next_action()
    }

    /// See [`Flow::current_loading`].
    pub(crate) fn current_loading(&self, limit: usize) -> Option<f64> {
        self.flow.current_loading(limit)
    }

    /// See [`Flow::start_trials`].
    pub(crate) fn start_trials(&mut self, feeder: &Feeder, span: Range<Time>, least: &dyn Fn(&mut [f64])) {
        self.flow.start_trials(feeder, span, &self.supply, least);
    }

    /// See [`Flow::lowest_price`].
    pub(crate) fn lowest_price(
        &mut self,
        feeder: &Feeder,
        limit: usize,
        highest: f64,
        settled_kw: &[f64],
        loads: &dyn PricedLoads,
    ) -> f64 {
        self.flow.lowest_price(feeder, limit, highest, settled_kw, loads)
    }

    /// See [`Flow::try_plan`].
    pub(crate) fn try_plan(&mut self, feeder: &Feeder, loads_kw: &[f64]) -> Option<bool> {
        self.flow.try_plan(feeder, loads_kw)
    }

    /// See [`Flow::room_kw`].
    pub(crate) fn room_kw(&self, survey: &Survey, meter: usize) -> f64 {
        self.flow.room_kw(survey, meter)
    }

    /// See [`Flow::deliverable_kw`].
    pub(crate) fn deliverable_kw(
        &mut self,
        feeder: &Feeder,
        survey: &Survey,
        areas: &[AreaLoad],
        headrooms_kw: &[f64],
    ) -> f64 {
        self.flow.deliverable_kw(Surroundings { feeder, survey, conditions: &self.conditions }, areas, headrooms_kw)
    }

    pub(crate) fn outcome(&self, peaks: Peaks) -> FeederOutcome {
        self.flow.outcome(peaks)
    }

    pub(crate) fn map(&self, feeder: &Feeder, peaks: Peaks) -> FeederMap {
        self.flow.map(feeder, peaks)
    }
}
