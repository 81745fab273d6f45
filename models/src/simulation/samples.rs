//! What can be read of a run between two steps.

use super::Simulation;
use super::grid::Control;
use crate::codes::Message;
use crate::detector::{Look, Watch};
use crate::feeder::Feeder;
use crate::meter::Meter;
use crate::supplier::Supplier;
use crate::users::{Cohort, UserId};

/// One limit at the latest tick.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LimitSample {
    /// The true load; negative if power flows back to the source, and NaN if an AC feeder has no solution.
    pub load_kw: f64,
    /// The part of it that is steered.
    pub steered_kw: f64,
    /// The limit.
    pub capacity_kw: f64,
    /// The price of its zone, before this tick's bit.
    pub price: f64,
    /// The bit that was sent to its zone, if the code sends bits.
    pub bit: Option<bool>,
}

impl Simulation {
    /// Limit number `limit` at the latest tick.
    pub fn limit(&self, limit: usize) -> LimitSample {
        let grid = &self.grid;
        let message = match grid.control {
            Control::Broadcast { supplier, .. } => {
                Some(supplier.column::<Supplier>(&grid.world)[0].messages[grid.zone_of(limit)])
            }
            _ => None,
        };
        let steered_kw = grid.detector.steered[limit].load_kw;
        LimitSample {
            load_kw: steered_kw + grid.conditions.unsteered_kw[limit],
            steered_kw,
            capacity_kw: grid.conditions.capacities_kw[limit],
            price: grid.price_at(limit),
            bit: if let Some(Message::Bit(bit)) = message { Some(bit) } else { None },
        }
    }

    /// The highest loading of any branch at the latest tick, if some have a limit and that tick had a solution.
    pub fn branch_loading(&self) -> Option<f64> {
        if let Some((limits, stresses)) = self.grid.network_stresses() {
            return limits.highest_loading(stresses);
        }
        let look = |LimitSample { load_kw, capacity_kw, .. }| Look { time: self.time(), load_kw, capacity_kw };
        (1..self.grid.feeder.limits.len()).map(|limit| look(self.limit(limit)).loading()).reduce(f64::max)
    }

    /// The lowest and the highest voltage of an AC feeder at the latest tick, if that had a solution.
    pub fn voltage_range_pu(&self) -> Option<(f64, f64)> {
        self.grid.network_stresses().and_then(|(limits, stresses)| limits.voltage_range_pu(stresses))
    }

    /// An AC quantity at the latest tick, by the number that the feeder gave it, if that tick had a solution.
    pub fn ac_value(&self, quantity: usize) -> Option<f64> {
        self.grid.network_value(quantity)
    }

    /// User number `user` of the scenario's `users.entry`, if it is steered.
    pub fn find_user(&self, entry: usize, user: usize) -> Option<UserId> {
        self.grid.users.find(entry, user)
    }

    /// The user's load in kW and its price, at the latest tick.
    pub fn user(&self, user: UserId) -> (f64, f64) {
        user.read(&self.grid.world)
    }

    /// The feeder that it runs on.
    pub fn feeder(&self) -> &Feeder {
        &self.grid.feeder
    }

    /// The bit that was sent to each zone at the latest tick; none if the code sends no bits.
    pub fn bits(&self) -> Vec<bool> {
        let Control::Broadcast { supplier, .. } = self.grid.control else { return Vec::new() };
        let bit = |message: &Message| if let Message::Bit(bit) = message { Some(*bit) } else { None };
        supplier.column::<Supplier>(&self.grid.world)[0].messages.iter().filter_map(bit).collect()
    }

    /// The load that the meter at a limit in kW reported to the supplier at the latest tick, if it did.
    pub fn reading_kw(&self, limit: usize) -> Option<f64> {
        let reading = self.grid.meters.column::<Meter>(&self.grid.world)[limit].delivered?;
        Some(reading.load_kw)
    }

    /// Whether any limit is overloaded at the latest tick.
    pub fn is_overloaded(&self) -> bool {
        self.grid.is_overloaded()
    }

    /// The spells of overload that have begun so far, over all limits.
    pub fn overloads(&self) -> u64 {
        self.grid.limits.column::<Watch>(&self.grid.world).iter().map(|watch| watch.overloads).sum()
    }

    /// The steps so far at which an AC feeder had no solution.
    pub fn unsolved_steps(&self) -> u64 {
        self.grid.network.as_ref().and_then(|network| network.detector.unsolved.as_ref()).map_or(0, |first| first.1)
    }

    /// What the steered users at a bus draw, by its place in [`Feeder::tree`].
    pub fn bus_load_kw(&self, bus: usize) -> f64 {
        self.grid.users.cohorts.iter().filter(|cohort| cohort.bus == bus).map(Cohort::load_kw).sum()
    }

    /// What each user of the scenario's `users.entry` draws, if they are steered.
    pub fn user_loads_kw(&self, entry: usize) -> Option<Vec<f64>> {
        self.grid.users.loads_kw(&self.grid.world, entry)
    }
}
