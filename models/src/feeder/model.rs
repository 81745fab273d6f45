//! The one interface to a feeder's physics. A tree of kW limits and an AC network stand behind it.

use std::ops::Range;
use std::sync::Arc;

use gridbit_engine::Time;
use gridbit_powerflow::{Solution, Unsolved};

use super::ac::AcFeeder;
use super::{
    AreaLoad, Conditions, Demand, Feeder, FeederMap, FeederOutcome, Grain, Loads, Measured, PricedLoads, Survey,
};
use crate::check::Curve;

/// What is fixed of a feeder's physics. The defaults are those of a feeder with no limits but those in kW.
///
/// *Solved limits* are those that only a solve can evaluate. Each has a *monitored value* that must stay at or below a
/// fixed bound. Here they are numbered from 0; in the [`Feeder`] they follow the limits in kW.
pub(crate) trait Model: Send + Sync {
    /// Its state at the start of a run.
    fn start(self: Arc<Self>, feeder: &Feeder) -> Box<dyn Flow>;

    /// How many places it tells loads apart by.
    fn connection_count(&self, feeder: &Feeder) -> usize;

    /// How many of the limits in kW, from the source on, carry a plain sum of loads, which is known at any time.
    fn summed_limit_count(&self, feeder: &Feeder) -> usize;

    /// Chooses what to meter for users with these `demands`, one for each connection point.
    fn survey(&self, feeder: &Feeder, demands: &[Demand], grain: Grain, duration: Time) -> Arc<Survey>;

    /// The bound of each solved limit; infinite where a quantity is only recorded.
    fn bounds(&self) -> &[f64] {
        &[]
    }

    /// A solved limit's name.
    fn name(&self, _limit: usize) -> Option<String> {
        None
    }

    /// The name of the bus, line or transformer at which a solved limit is measured, which stands for all its limits.
    fn meter_site(&self, _limit: usize) -> Option<String> {
        None
    }

    /// A monitored value of a solved limit, in its own unit.
    fn value(&self, _limit: usize, _monitored: f64) -> Option<Measured> {
        None
    }

    /// The kVA at rated voltage that one unit of a solved limit stands for, unless it is a voltage.
    fn kva_per_unit(&self, _limit: usize) -> Option<f64> {
        None
    }

    /// The first time after `now` at which it changes by itself.
    fn next_change(&self, _now: Time) -> Time {
        Time::NEVER
    }

    /// The headroom of each meter group of solved limits over the run, with no controlled load.
    fn available_kw(&self, _survey: &Survey, _duration: Time) -> Vec<Curve> {
        Vec::new()
    }

    /// The solved limits that are exceeded only because each connection point draws `floors_kw`, and a clause on the
    /// worst of them.
    fn exceeded_by_floors(&self, _survey: &Survey, _floors_kw: &[f64]) -> Option<(Vec<usize>, String)> {
        None
    }

    /// Why the supplier could not have foreseen that a solved limit would be exceeded at `time`, and what to do.
    fn blind_spot(&self, _survey: &Survey, _limit: usize, _time: Time) -> Option<(&'static str, &'static str)> {
        None
    }

    /// The ends of its voltage band, each infinite if there is none.
    fn voltage_band_pu(&self) -> Option<(f64, f64)> {
        None
    }

    /// When its elements are switched, their names, and whether they close.
    fn switchings(&self) -> &[(Time, String, bool)] {
        &[]
    }

    /// For setting up alone.
    fn as_ac(&self) -> Option<&AcFeeder> {
        None
    }

    /// For setting up alone.
    fn as_ac_mut(&mut self) -> Option<&mut AcFeeder> {
        None
    }
}

/// The monitored values of the solved limits. Limits that always have the same value and bound share a *place*.
#[derive(Clone, Copy, Default)]
pub(crate) struct Monitored<'a> {
    /// The place of each limit, which holds for the whole run.
    pub(crate) places: &'a [u32],
    /// By place.
    pub(crate) values: &'a [f64],
    /// It changes when the values do.
    pub(crate) count: u64,
}

impl Monitored<'_> {
    #[inline]
    pub(crate) fn of(self, limit: usize) -> f64 {
        self.values[self.places[limit] as usize]
    }
}

/// The highest loading of any rated quantity, and the lowest and the highest voltage of the nodes that have power.
pub(crate) type Extremes = (Option<f64>, Option<(f64, f64)>);

/// The highest values that a run saw.
#[derive(Clone, Copy)]
pub(crate) struct Peaks<'a> {
    /// The loading of each limit in kW.
    pub(crate) loadings: &'a [f64],
    /// The monitored value of each solved limit.
    pub(crate) monitored: &'a [f64],
}

/// A feeder's physics during a run.
pub(crate) trait Flow: Send + Sync {
    /// Solves for these loads, and gives what the feeder itself adds at the source: its own loads and losses.
    fn solve(&mut self, now: Time, loads: &dyn Loads) -> Result<f64, Unsolved>;

    /// Straight after a solve that succeeded: the current behind a rated limit, as a multiple of the rated current.
    fn current_loading(&self, _limit: usize) -> Option<f64> {
        None
    }

    /// The solved limits at the latest solve that succeeded.
    fn monitored(&self) -> Monitored<'_> {
        Monitored::default()
    }

    /// Among those.
    fn extremes(&self) -> Extremes {
        (None, None)
    }

    /// The power flow's latest solution, if it is an AC network and has one.
    fn solution(&self) -> Option<Solution<'_>> {
        None
    }

    /// Whether connection points may have lost or regained power since this was last asked.
    fn take_switching(&mut self) -> bool {
        false
    }

    fn is_energised(&self, _connection: usize) -> bool {
        true
    }

    /// The load that it has cut off at the latest solve, less the controlled users who know that they are de-energised.
    fn unserved_kw(&self) -> f64 {
        0.0
    }

    /// How often its own protection has tripped, and the time and the device of the first trips.
    fn trips(&self) -> (u64, &[(Time, String)]) {
        (0, &[])
    }

    /// When one of its own controls will act if nothing changes.
    fn next_action(&self) -> Option<Time> {
        None
    }

    /// Prepares trials of loads that will hold throughout `span`. `least` writes what no plan can take away from
    /// each connection point, and `supply` is each site's factor on its base load.
    fn start_trials(&mut self, feeder: &Feeder, span: Range<Time>, supply: &[f64], least: &dyn Fn(&mut [f64]));

    /// The lowest price, up to `highest`, at which a limit in kW would hold, and with it every solved limit that it
    /// feeds. `settled_kw` is what each connection point draws besides `loads`.
    fn lowest_price(
        &mut self,
        feeder: &Feeder,
        limit: usize,
        highest: f64,
        settled_kw: &[f64],
        loads: &dyn PricedLoads,
    ) -> f64;

    /// Whether every limit would hold if the connection points drew `loads_kw`; `None` if there is no solution.
    fn try_plan(&mut self, feeder: &Feeder, loads_kw: &[f64]) -> Option<bool>;

    /// Straight after a plan that had a solution: the room that it would leave at a meter.
    fn room_kw(&self, survey: &Survey, meter: usize) -> f64;

    /// The most that users could have drawn at this tick, given each area's load and each meter's true headroom.
    fn deliverable_kw(&mut self, around: Surroundings, areas: &[AreaLoad], headrooms_kw: &[f64]) -> f64;

    /// What it showed over a run.
    fn outcome(&self, _peaks: Peaks) -> FeederOutcome {
        FeederOutcome::default()
    }

    /// Its buses and branches, each with the worst that it saw.
    fn map(&self, feeder: &Feeder, peaks: Peaks) -> FeederMap;
}

/// What a [`Flow`] does not hold itself.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    pub(crate) feeder: &'a Feeder,
    pub(crate) survey: &'a Survey,
    pub(crate) conditions: &'a Conditions,
}
