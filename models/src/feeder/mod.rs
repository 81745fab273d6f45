//! The feeder: its buses, its limits, and the load that no signal controls. `model.rs` is the interface to its physics,
//! with `tree/` and `ac/` behind it.

mod ac;
mod load_choice;
mod loads;
mod model;
mod outcome;
mod outline;
mod placement;
mod quantities;
mod sensitivities;
mod state;
mod survey;
mod tree;
mod tripping;
mod uncontrolled;

use std::collections::BTreeMap;
use std::ops::{AddAssign, Range};
use std::sync::Arc;

use ac::AcFeeder;
pub(crate) use ac::HeatedAsset;
pub use ac::{AcSettings, Across, Measured, OwnLoad, PreparedNetworks};
pub(crate) use ac::{Action, Needs, PlacementReview};
use gridbit_engine::Time;
use gridbit_input::settings::{Problem, unknown_name};
pub(crate) use loads::{AreaLoad, Demand, LoadSums, Loads, PricedLoads, lowest_fitting_price};
use model::Model;
pub(crate) use model::{Monitored, Peaks};
pub use outcome::{FeederMap, FeederOutcome, MappedBranch, MappedBus};
pub use outline::{TreeOutline, Unaided};
pub use placement::Extent;
pub(crate) use placement::{Place, Placed, Placement};
pub(crate) use quantities::PhaseVoltage;
pub(crate) use sensitivities::Sensitivities;
pub(crate) use state::{Conditions, FeederState};
pub(crate) use survey::{Baseline, DE_ENERGISED, Grain, MeterGroup, Survey};
pub use tree::{Fitting, TreeSettings};
pub(crate) use tripping::{ColdLoad, DEFAULT_RESTORE_AFTER, MOST_TRIPS_LISTED, TripCurve};
use uncontrolled::Uncontrolled;

use crate::check::{Checker, Curve};

/// A feeder of any kind.
///
/// It has one table of limits. First come those in kW, of which the source's is the first; then come the *solved limits*
/// of its model, in amperes, kVA or volts. Buses and limits in kW are numbered depth first from the source, so all that
/// lies below one is a range that starts with it. A *site* is the part of the feeder whose nearest limit in kW upstream is
/// the same, and has that limit's number.
pub struct Feeder {
    pub(crate) buses: Vec<Bus>,
    /// Those in kW.
    pub(crate) limits: Vec<Limit>,
    pub(crate) model: Arc<dyn Model>,
    pub(crate) uncontrolled: Uncontrolled,
    /// The scenario's `base_load_kw`, which is part of that.
    base_load_kw: Option<Curve>,
    /// By limit: what a reading from outside showed beyond all other load.
    pub(crate) unmodelled_kw: Vec<(usize, f64)>,
    bus_by_name: BTreeMap<String, usize>,
    limit_by_name: BTreeMap<String, usize>,
}

#[derive(Debug)]
pub(crate) struct Bus {
    pub(crate) name: String,
    parent: usize,
    pub(crate) hops: u32,
    pub(crate) site: usize,
    /// The bus itself and all that it feeds.
    pub(crate) below: Range<usize>,
}

#[derive(Debug)]
pub(crate) struct Limit {
    pub(crate) name: String,
    /// The next limit upstream. The source is its own parent.
    pub(crate) parent: usize,
    /// The sites whose load it carries.
    pub(crate) below: Range<usize>,
    pub(crate) capacity_kw: Curve,
}

impl Feeder {
    /// The names of the limits in kW, the source first.
    pub fn limit_names(&self) -> impl Iterator<Item = &str> {
        self.limits.iter().map(|limit| limit.name.as_str())
    }

    /// How many limits it has, of any unit.
    pub(crate) fn limit_count(&self) -> usize {
        self.limits.len() + self.model.bounds().len()
    }

    pub(crate) fn limit_name(&self, limit: usize) -> String {
        match limit.checked_sub(self.limits.len()) {
            None => self.limits[limit].name.clone(),
            Some(solved) => self.model.name(solved).expect("the model has this limit"),
        }
    }

    /// The limits that carry a plain sum of loads, which is known at any time.
    pub fn summed_limits(&self) -> Range<usize> {
        0..self.model.summed_limit_count(self)
    }

    /// A meter for each limit in kW.
    fn meters_in_kw(&self) -> Vec<MeterGroup> {
        let meter = |limit: &Limit| MeterGroup {
            name: limit.name.clone(),
            capacity_kw: limit.capacity_kw.extremes(),
            members: Vec::new(),
            unstopped_kw: 0.0,
            stepping_kw: 0.0,
        };
        self.limits.iter().map(meter).collect()
    }

    /// The AC network, to be changed while the scenario is set up.
    pub(crate) fn ac_mut(&mut self) -> Option<&mut AcFeeder> {
        Arc::get_mut(&mut self.model).expect("no run has started").as_ac_mut()
    }

    /// Whether the source has a limit of its own. If not, its capacity is infinite.
    pub fn has_source_limit(&self) -> bool {
        self.limits[0].capacity_kw.at(Time::ZERO).is_finite()
    }

    /// Refuses a source without a limit where one is needed. The path starts at `supplier`.
    pub(crate) fn check_source_limit(&self, is_source_protected: bool) -> Result<(), Problem> {
        let source = &self.limits[0];
        let (reason, other_remedy) = if self.has_source_limit() {
            return Ok(());
        } else if !self.has_ratings() {
            ("the feeder has no rating, so nothing would be limited", "give the feeder ratings")
        } else if is_source_protected {
            ("a relay or a transformer at the source needs a limit to act on", "remove that")
        } else if !source.capacity_kw.is_constant() {
            ("a `Capacity` event changes the limit at the source", "remove the event")
        } else {
            return Ok(());
        };
        let remedy = format!("add the limit at the source, in kW, or {other_remedy}");
        Err(Problem::new("", format!("missing field `capacity_kw`: {reason}"), remedy))
    }

    /// The number of the limit that `field` names.
    pub fn find_limit(&self, field: &str, name: &str, checker: &mut Checker) -> Option<usize> {
        let found = self.limit_by_name.get(name).copied();
        if found.is_none() && !checker.has_found_enough() {
            checker.report(unknown_name(field, "limit", name, self.limit_names()));
        }
        found
    }

    /// The number of the bus that `field` names.
    pub(crate) fn bus_named(&self, field: &str, name: &str) -> Result<usize, Problem> {
        if let Some(ac) = self.model.as_ac() {
            return ac::bus_named(&ac.flow, field, name).map(|bus| ac.tree_buses[bus]);
        }
        let found = self.bus_by_name.get(name).copied();
        found.ok_or_else(|| unknown_name(field, "bus", name, self.buses.iter().map(|bus| bus.name.as_str())))
    }

    /// The buses' names, the source first.
    pub fn bus_names(&self) -> impl Iterator<Item = &str> {
        self.buses.iter().map(|bus| bus.name.as_str())
    }

    /// Whether it is an AC network. Only the check of a scenario may ask.
    pub fn is_ac(&self) -> bool {
        self.model.as_ac().is_some()
    }

    /// Whether it has fuses, relays or reclosers of its own that act.
    pub fn can_trip(&self) -> bool {
        self.model.as_ac().is_some_and(AcFeeder::can_trip)
    }

    /// The ends of an AC feeder's voltage band, each infinite if there is none.
    pub fn voltage_band_pu(&self) -> Option<(f64, f64)> {
        self.model.voltage_band_pu()
    }

    /// When an AC feeder's elements are switched, their names, and whether they close.
    pub fn switchings(&self) -> &[(Time, String, bool)] {
        self.model.switchings()
    }

    /// The number and the column heading of each AC quantity that `field` names.
    pub fn find_quantities(&self, field: &str, name: &str, checker: &mut Checker) -> Vec<(usize, String)> {
        self.model.as_ac().map_or(Vec::new(), |ac| ac.find_quantities(field, name, checker))
    }

    /// Adds an uncontrolled user, who draws `shape_kw` times `scale`.
    pub(crate) fn add_uncontrolled(&mut self, place: Place, shape_kw: &Curve, scale: f64) {
        self.uncontrolled.add(self.buses[place.bus].site, shape_kw, scale);
        if let Some(ac) = self.ac_mut() {
            ac.uncontrolled.add(place.connection, shape_kw, scale);
        }
    }

    pub(crate) fn connection_count(&self) -> usize {
        self.model.connection_count(self)
    }

    /// Sets the scenario's own load at the source, which no signal controls.
    pub fn set_base_load(&mut self, load_kw: &Curve) {
        if let Some(before_kw) = self.base_load_kw.replace(load_kw.clone()) {
            self.uncontrolled.take_away(0, &before_kw);
        }
        self.uncontrolled.add(0, load_kw, 1.0);
    }

    /// Gives `limit` each of the capacities in `changes`, from its time on.
    pub(crate) fn change_capacity(&mut self, limit: usize, changes: &[(Time, f64)]) {
        let capacity_kw = &mut self.limits[limit].capacity_kw;
        *capacity_kw = capacity_kw.overridden(changes);
    }

    /// Turns a value for each site into a total for each limit.
    #[inline]
    pub(crate) fn gather<T: Copy + AddAssign>(&self, values: &mut [T]) {
        self.gather_with(values, |total, part| *total += part);
    }

    /// As [`gather`](Self::gather), where `merge` adds a part to a total.
    #[inline]
    pub(crate) fn gather_with<T: Copy>(&self, values: &mut [T], merge: impl Fn(&mut T, T)) {
        for (index, limit) in self.limits.iter().enumerate().skip(1).rev() {
            let part = values[index];
            merge(&mut values[limit.parent], part);
        }
    }

    /// Turns a value for each limit into one for each site, by merging in those of all limits above it.
    #[inline]
    pub(crate) fn inherit<T: Copy>(&self, values: &mut [T], merge: impl Fn(T, T) -> T) {
        for (index, limit) in self.limits.iter().enumerate().skip(1) {
            values[index] = merge(values[index], values[limit.parent]);
        }
    }

    /// Every curve that a limit or the uncontrolled load follows.
    pub(crate) fn curves(&self) -> impl Iterator<Item = &Curve> {
        self.limits.iter().map(|limit| &limit.capacity_kw).chain(self.uncontrolled.shapes())
    }
}
