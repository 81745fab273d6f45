//! What a feeder is like with no users, as far as it takes to draft a study of it.

use super::{Baseline, Feeder, Measured, OwnLoad};

/// A tree of kW limits.
#[derive(Clone, Copy, Debug)]
pub struct TreeOutline {
    /// Its buses, without the source.
    pub buses: usize,
    /// The most that each of them could draw at once; infinite if there is no limit.
    pub room_per_bus_kw: f64,
    /// Whether each of them is behind the limit of some branch.
    pub is_all_limited: bool,
}

/// What an AC feeder does over a run with no controlled load.
#[derive(Clone, Debug)]
pub struct Unaided {
    /// The most that flows through its source, either way.
    pub peak_kw: f64,
    /// The name and the worst value of each limit that it exceeds.
    pub exceeded: Vec<(String, Measured)>,
}

impl Feeder {
    /// `None` for an AC feeder.
    pub fn tree_outline(&self) -> Option<TreeOutline> {
        let mut buses_below = vec![0.0; self.limits.len()];
        self.buses.iter().skip(1).for_each(|bus| buses_below[bus.site] += 1.0);
        let is_all_limited = buses_below[0] == 0.0;
        self.gather(&mut buses_below);
        let rooms_kw = self.limits.iter().zip(buses_below).map(|(limit, buses)| limit.capacity_kw.extremes().0 / buses);
        let room_per_bus_kw = rooms_kw.fold(f64::INFINITY, f64::min);
        (!self.is_ac()).then_some(TreeOutline { buses: self.buses.len() - 1, room_per_bus_kw, is_all_limited })
    }

    /// The loads that its file has. A tree has none.
    pub fn own_loads(&self) -> Vec<OwnLoad<'_>> {
        self.model.as_ac().map_or(Vec::new(), |ac| ac.own_loads())
    }

    /// Whether its file has time series that move.
    pub fn has_shapes(&self) -> bool {
        self.model.as_ac().is_some_and(|ac| !ac.flow.network().moving_shapes().is_empty())
    }

    /// A control of its inverters or batteries that answers the users' load.
    pub(crate) fn load_following_control(&self) -> Option<&str> {
        self.model.as_ac()?.load_following_control()
    }

    /// Whether anything but the source and the voltage is limited.
    pub fn has_ratings(&self) -> bool {
        self.limits.len() > 1 || self.model.as_ac().is_some_and(|ac| !ac.flow.limits().is_empty())
    }

    pub(crate) fn unaided(&self, baseline: &Baseline) -> Unaided {
        let (least_kw, most_kw) = baseline.own_load_kw.as_ref().map_or((0.0, 0.0), |load_kw| load_kw.extremes());
        let worst = baseline.worst.iter().zip(self.model.bounds()).enumerate();
        let exceeded = worst
            .filter(|(_, ((value, _), bound))| value > *bound)
            .filter_map(|(limit, (&(value, _), _))| self.model.name(limit).zip(self.model.value(limit, value)));
        Unaided { peak_kw: most_kw.max(-least_kw), exceeded: exceeded.collect() }
    }
}
