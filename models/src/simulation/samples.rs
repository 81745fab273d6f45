//! What can be read of a run between two steps.

use super::Simulation;
use crate::detector::{Evaluation, Watch};
use crate::feeder::Feeder;
use crate::protocol::Message;
use crate::users::{Cohort, UserId};

/// One limit in kW at the latest tick.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LimitSample {
    /// The true load, if the feeder has a solution; negative if power flows back to the source.
    pub load_kw: Option<f64>,
    /// The part of it that is controlled.
    pub controlled_kw: f64,
    /// The limit; infinite at a source that has none.
    pub capacity_kw: f64,
    /// The price of its zone, before this tick's bit.
    pub price: f64,
    /// The bit that was sent to its zone, if the code sends bits.
    pub bit: Option<bool>,
}

impl LimitSample {
    /// Capacity less load.
    pub fn headroom_kw(self) -> Option<f64> {
        Some(self.capacity_kw - self.load_kw?)
    }
}

fn bit_of(message: &Message) -> Option<bool> {
    if let Message::Bit(bit) = message { Some(*bit) } else { None }
}

impl Simulation {
    /// The limit in kW with this number, at the latest tick.
    pub fn limit(&self, limit: usize) -> LimitSample {
        let (controller, zone) =
            (&self.controls.controller(&self.world)[0], self.design.worst_case.metering.zone_at(limit));
        LimitSample {
            load_kw: self.state.load_kw(limit),
            controlled_kw: self.state.controlled[limit].load_kw,
            capacity_kw: self.state.conditions.capacities_kw[limit],
            price: controller.price(limit, zone),
            bit: controller.messages().get(zone).and_then(bit_of),
        }
    }

    /// The highest loading of any branch, and the lowest and the highest voltage, as far as the latest tick has them.
    pub fn extremes(&self) -> (Option<f64>, Option<(f64, f64)>) {
        let Some((solved_loading, voltage_range_pu)) = self.state.extremes() else { return (None, None) };
        let loading = |limit: usize| {
            let (value, limit) = (self.state.load_kw(limit)?, self.state.conditions.capacities_kw[limit]);
            Some(Evaluation { time: self.time(), value, limit }.loading())
        };
        ((1..self.feeder.limits.len()).filter_map(loading).chain(solved_loading).reduce(f64::max), voltage_range_pu)
    }

    /// A quantity in its own unit, by the number that [`Feeder::find_quantities`] gave it, if the latest tick had a solution.
    pub fn quantity(&self, quantity: usize) -> Option<f64> {
        Some(self.feeder.model.value(quantity, self.state.monitored()?.of(quantity))?.value)
    }

    /// User number `user` of the scenario's `users.entry`, if it is controlled.
    pub fn find_user(&self, entry: usize, user: usize) -> Option<UserId> {
        self.users.find(entry, user)
    }

    /// The user's load in kW and its price, at the latest tick.
    pub fn user(&self, user: UserId) -> (f64, f64) {
        user.read(&self.world)
    }

    /// The feeder that it runs on.
    pub fn feeder(&self) -> &Feeder {
        &self.feeder
    }

    /// The bit that was sent to each zone at the latest tick; none if the code sends no bits.
    pub fn bits(&self) -> Vec<bool> {
        self.controls.controller(&self.world)[0].messages().iter().filter_map(bit_of).collect()
    }

    /// The load that the meter at a limit in kW reported to the supplier at the latest tick, if it did.
    pub fn reading_kw(&self, limit: usize) -> Option<f64> {
        Some(self.metered.delivered().at(limit)?.load_kw)
    }

    /// Whether any limit is overloaded at the latest tick.
    pub fn is_overloaded(&self) -> bool {
        self.detector.is_overloaded()
    }

    /// The overloads that have begun so far, over all limits.
    pub fn overloads(&self) -> u64 {
        self.limits.column::<Watch>(&self.world).iter().map(|watch| watch.overloads).sum()
    }

    /// The steps so far at which the feeder had no solution.
    pub fn unsolved_steps(&self) -> u64 {
        self.detector.unsolved.as_ref().map_or(0, |first| first.1)
    }

    /// What the controlled users at a bus draw, by its place in [`Feeder::bus_names`].
    pub fn bus_load_kw(&self, bus: usize) -> f64 {
        self.users.cohorts.iter().filter(|cohort| cohort.bus == bus).map(Cohort::load_kw).sum()
    }

    /// What each user of the scenario's `users.entry` draws, if they are controlled.
    pub fn user_loads_kw(&self, entry: usize) -> Option<Vec<f64>> {
        self.users.loads_kw(&self.world, entry)
    }
}
