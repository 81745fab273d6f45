//! Which zones bear on which metered limits.

use crate::feeder::Feeder;
use crate::proof::Exposure;

/// A zone, and the most that its load at some limit rises for each unit that its price falls.
type Bearing = (usize, f64);

pub(super) enum Coupling {
    /// On a tree: one for each site, which bears on every limit above it.
    Nested(Vec<Bearing>),
    /// On an AC feeder: a list for each limit.
    Weighted(Vec<Vec<Bearing>>),
}

/// What steps would do to a limit.
#[derive(Clone, Copy)]
pub(super) struct Rise {
    pub(super) load_kw: f64,
    /// The largest share of the limit that any of its zones wants free.
    pub(super) spare_share: f64,
}

impl Rise {
    pub(super) const NONE: Self = Self { load_kw: 0.0, spare_share: f64::MIN };

    fn add(&mut self, other: Self) {
        self.load_kw += other.load_kw;
        self.spare_share = self.spare_share.max(other.spare_share);
    }
}

impl Coupling {
    pub(super) fn new(exposure: &Exposure) -> Self {
        let (metering, slopes_kw) = (&exposure.metering, exposure.outlet_slopes_kw.iter().copied());
        let Some(ac) = &metering.ac else {
            return Self::Nested(metering.zone_of_outlet.iter().copied().zip(slopes_kw).collect());
        };
        let bearings = |(limit, weights): (usize, &Vec<(usize, f64)>)| {
            let mut slopes_kw = vec![0.0; metering.zones];
            weights.iter().for_each(|&(area, weight)| {
                slopes_kw[ac.zone_of_area[area]] += weight * ac.gauges.demands[area].slope_kw
            });
            slopes_kw.into_iter().enumerate().filter(|&(_, slope_kw)| limit == 0 || slope_kw > 0.0).collect()
        };
        Self::Weighted(ac.weights.iter().enumerate().map(bearings).collect())
    }

    /// Works out each limit's rise, given each zone's step and spare share.
    pub(super) fn rises(&self, feeder: &Feeder, wish: impl Fn(usize) -> (f64, f64), rises: &mut [Rise]) {
        let rise = |&(zone, slope_kw): &Bearing| {
            let (step, spare_share) = wish(zone);
            // A negative step would pay for other zones' steps with load that has not gone yet.
            if slope_kw > 0.0 {
                Rise { load_kw: slope_kw * crate::vector::larger(step, 0.0), spare_share }
            } else {
                Rise::NONE
            }
        };
        match self {
            Self::Nested(sites) => {
                rises.iter_mut().zip(sites).for_each(|(total, site)| *total = rise(site));
                feeder.gather_with(rises, Rise::add);
            }
            Self::Weighted(limits) => {
                for (total, bearings) in rises.iter_mut().zip(limits) {
                    *total = Rise::NONE;
                    bearings.iter().for_each(|bearing| total.add(rise(bearing)));
                }
            }
        }
    }

    /// Gives each zone the least value of the limits that it bears on. `limits` is used up.
    pub(super) fn least(&self, feeder: &Feeder, limits: &mut [f64], zones: &mut [f64]) {
        zones.fill(f64::MAX);
        let mut lower = |&(zone, _): &Bearing, value: f64| zones[zone] = zones[zone].min(value);
        match self {
            Self::Nested(sites) => {
                feeder.inherit(limits, f64::min);
                sites.iter().zip(limits).for_each(|(site, value)| lower(site, *value));
            }
            Self::Weighted(bearings) => {
                for (bearings, value) in bearings.iter().zip(limits).filter(|(_, value)| **value < f64::MAX) {
                    bearings.iter().for_each(|bearing| lower(bearing, *value));
                }
            }
        }
    }
}
