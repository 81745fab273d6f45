//! The feeder: buses in a tree, the limits on it, and the load that no signal steers.

mod ac;
mod conditions;
mod placement;
mod tree;
mod unsteered;

use std::collections::BTreeMap;
use std::ops::{AddAssign, Range};

use gridbit_engine::Time;

pub(crate) use ac::{
    AcFeeder, AcLimits, Action, Bounded, Cursor, Gauges, Needs, OutletDemand, OvercurrentWatch, PlacementReview, Survey,
};
pub use ac::{AcSettings, Across, Asset, Measured};
pub(crate) use conditions::Conditions;
pub(crate) use placement::{Place, Placement};
pub use tree::{SourceSettings, TreeSettings};
pub(crate) use unsteered::Unsteered;

use crate::protection::{Relay, Transformer};
use crate::settings::{Problem, unknown_name};
use crate::{Checker, Curve};

/// A radial feeder whose limits are in kW, or an AC network inside such a feeder.
///
/// Buses and limits are numbered depth first from the source, so all that lies below one is a range that starts with
/// it. A *site* is the part of the feeder whose nearest limit upstream is the same, and has that limit's number.
pub struct Feeder {
    pub(crate) buses: Vec<Bus>,
    pub(crate) limits: Vec<Limit>,
    pub(crate) unsteered: Unsteered,
    /// The scenario's `base_load_kw`, which is part of that.
    base_load_kw: Option<Curve>,
    /// By limit: what a reading from outside showed beyond all other load.
    pub(crate) unmodelled_kw: Vec<(usize, f64)>,
    pub(crate) ac: Option<AcFeeder>,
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
    pub(crate) relay: Option<Relay>,
    pub(crate) transformer: Option<Transformer>,
}

impl Feeder {
    /// The limits' names, the source first.
    pub fn limit_names(&self) -> impl Iterator<Item = &str> {
        self.limits.iter().map(|limit| limit.name.as_str())
    }

    /// Whether the source has a limit of its own. If not, its capacity is infinite.
    pub fn has_source_limit(&self) -> bool {
        self.limits[0].capacity_kw.at(Time::ZERO).is_finite()
    }

    /// Refuses a source without a limit where one is needed. The path starts at `supplier`.
    pub(crate) fn check_source_limit(&self) -> Result<(), Problem> {
        let source = &self.limits[0];
        let has_ratings = self.limits.len() > 1 || self.ac.as_ref().is_some_and(|ac| !ac.flow.limits().is_empty());
        let (reason, other_remedy) = if self.has_source_limit() {
            return Ok(());
        } else if !has_ratings {
            ("the feeder has no rating, so nothing would be limited", "give the feeder ratings")
        } else if source.relay.is_some() || source.transformer.is_some() {
            ("a relay or a transformer at the source needs a limit to act on", "remove that")
        } else if !source.capacity_kw.is_constant() {
            ("a `Capacity` event changes the limit at the source", "remove the event")
        } else {
            return Ok(());
        };
        let remedy = format!("add the limit at the source, in kW, or {other_remedy}");
        Err(Problem::new("", format!("missing field `capacity_kw`: {reason}"), remedy))
    }

    /// Whether any limit has a relay.
    pub fn has_relay(&self) -> bool {
        self.limits.iter().any(|limit| limit.relay.is_some())
    }

    /// Whether any limit has a transformer.
    pub fn has_transformer(&self) -> bool {
        self.limits.iter().any(|limit| limit.transformer.is_some())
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
        let in_any_case = || self.ac.as_ref().and_then(|ac| Some(ac.tree_buses[ac.flow.bus_index(name)?]));
        let found = self.bus_by_name.get(name).copied().or_else(in_any_case);
        found.ok_or_else(|| unknown_name(field, "bus", name, self.buses.iter().map(|bus| bus.name.as_str())))
    }

    /// Each bus's name, the bus that feeds it, and the limit on that branch or at the source, if there is one.
    pub fn tree(&self) -> impl Iterator<Item = (&str, usize, Option<usize>)> {
        let own_limit =
            |index: usize, bus: &Bus| (index == 0 || bus.site != self.buses[bus.parent].site).then_some(bus.site);
        self.buses.iter().enumerate().map(move |(index, bus)| (bus.name.as_str(), bus.parent, own_limit(index, bus)))
    }

    /// Whether it is an AC network.
    pub fn is_ac(&self) -> bool {
        self.ac.is_some()
    }

    /// The ends of an AC feeder's voltage band, each infinite if there is none.
    pub fn voltage_band_pu(&self) -> Option<(f64, f64)> {
        self.ac.as_ref().map(|ac| ac.limits.band_pu())
    }

    /// When an AC feeder's elements are switched, their names, and whether they close.
    pub fn switchings(&self) -> &[(Time, String, bool)] {
        self.ac.as_ref().map_or(&[], |ac| &ac.switchings)
    }

    /// The number and the column heading of each AC quantity that `field` names.
    pub fn find_ac_quantities(&self, field: &str, name: &str, checker: &mut Checker) -> Vec<(usize, String)> {
        let Some(ac) = &self.ac else { return Vec::new() };
        let column = |limit: usize| {
            let (name, unit) = (ac.limits.name(limit, &ac.flow), ac.limits.measured(limit, 0.0, &ac.flow).unit);
            match ac.limits.what(limit) {
                Bounded::Rated(_) => (limit, format!("{name}.{}", unit.to_lowercase())),
                _ => (limit, format!("{}.v_pu", name.rsplit_once('.').map_or("", |(node, _)| node))),
            }
        };
        let mut headings = std::collections::BTreeSet::new();
        // A node has two limits and one voltage.
        ac.find_limits(field, name, checker)
            .into_iter()
            .map(column)
            .filter(|(_, heading)| headings.insert(heading.clone()))
            .collect()
    }

    /// Adds an unsteered user, who draws `shape_kw` times `scale`.
    pub(crate) fn add_unsteered(&mut self, place: Place, shape_kw: &Curve, scale: f64) {
        self.unsteered.add(self.buses[place.bus].site, shape_kw, scale);
        if let Some(ac) = &mut self.ac {
            ac.unsteered.add(place.outlet, shape_kw, scale);
        }
    }

    pub(crate) fn outlet_count(&self) -> usize {
        self.ac.as_ref().map_or(self.limits.len(), |ac| ac.outlets.len())
    }

    /// Sets the scenario's own load at the source, which no signal steers.
    pub fn set_base_load(&mut self, load_kw: &Curve) {
        if let Some(before_kw) = self.base_load_kw.replace(load_kw.clone()) {
            self.unsteered.take_away(0, &before_kw);
        }
        self.unsteered.add(0, load_kw, 1.0);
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

    /// Writes what each limit is sure to leave for steered users throughout `span`.
    pub(crate) fn least_room_kw(&self, span: Range<Time>, supply: &[f64], rooms_kw: &mut [f64]) {
        rooms_kw.fill(0.0);
        self.unsteered.for_each_part(
            |shape| shape.range(span.start, span.end),
            |site, scale, (low, high)| {
                let most_kw = (scale * low).max(scale * high);
                rooms_kw[site] -= most_kw * if most_kw > 0.0 { supply[site] } else { supply[site].min(1.0) };
            },
        );
        self.gather(rooms_kw);
        for (room_kw, limit) in rooms_kw.iter_mut().zip(&self.limits) {
            *room_kw += limit.capacity_kw.range(span.start, span.end).0;
        }
    }

    /// Every curve that a limit or the unsteered load follows.
    pub(crate) fn curves(&self) -> impl Iterator<Item = &Curve> {
        self.limits.iter().map(|limit| &limit.capacity_kw).chain(self.unsteered.shapes())
    }
}
