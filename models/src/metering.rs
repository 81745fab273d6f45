//! The limits that the supplier meters, how each outlet's load bears on them, and which zone each outlet is in.
//!
//! On a tree every limit is metered, and bears all the load below it. On an AC feeder the source is metered, and so is
//! each [gauge](crate::feeder::Gauges), which bears a share of each outlet's load.

use gridbit_engine::Time;
use ordered_float::OrderedFloat;
use serde::Deserialize;

use crate::Curve;
use crate::feeder::{Feeder, Gauges, OutletDemand, Survey};

/// An area joins the zone of the most local gauge on which it has at least this weight.
const ZONE_WEIGHT: f64 = 0.5;

/// How many prices there are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Zones {
    /// One for the whole feeder.
    #[default]
    One,
    /// One for each limit, shared by the users whose nearest limit upstream it is.
    PerLimit,
}

#[derive(Debug)]
pub(crate) struct Metering {
    /// The source first.
    pub(crate) limits: Vec<Metered>,
    pub(crate) zone_of_outlet: Vec<usize>,
    pub(crate) zones: usize,
    pub(crate) ac: Option<AcMetering>,
}

#[derive(Debug)]
pub(crate) struct Metered {
    pub(crate) name: String,
    /// The least and the greatest of the run.
    pub(crate) capacity_kw: (f64, f64),
    /// What users who are not stopped by it could add, and it therefore keeps free.
    pub(crate) unstopped_kw: f64,
}

#[derive(Debug)]
pub(crate) struct AcMetering {
    pub(crate) survey: Survey,
    pub(crate) gauges: Gauges,
    /// For each metered limit, the areas that bear on it and their weights, in order of area.
    pub(crate) weights: Vec<Vec<(usize, f64)>>,
    pub(crate) zone_of_area: Vec<usize>,
    /// The gauges' rooms, once a reserve has called for them.
    rooms_kw: Vec<Curve>,
}

impl Metering {
    pub(crate) fn new(feeder: &Feeder, zones: Zones, demands: &[OutletDemand], duration: Time) -> Self {
        let in_kw = |limit: &crate::feeder::Limit| Metered {
            name: limit.name.clone(),
            capacity_kw: limit.capacity_kw.extremes(),
            unstopped_kw: 0.0,
        };
        let mut limits: Vec<Metered> = feeder.limits.iter().map(in_kw).collect();
        let Some(ac) = &feeder.ac else {
            let zone_of_outlet: Vec<usize> =
                (0..limits.len()).map(|site| if zones == Zones::PerLimit { site } else { 0 }).collect();
            return Self { zones: zone_of_outlet[limits.len() - 1] + 1, limits, zone_of_outlet, ac: None };
        };
        let survey = ac.survey(duration);
        let gauges = Gauges::choose(ac, &survey, demands);
        let mut weights = vec![gauges.source_weights.iter().copied().enumerate().collect::<Vec<_>>()];
        for gauge in &gauges.gauges {
            let (tightest, kw_per_unit) = gauge.members[0];
            let capacity_kw = kw_per_unit * ac.limits.bounds[tightest];
            let name = ac.limits.name(tightest, &ac.flow);
            limits.push(Metered { name, capacity_kw: (capacity_kw, capacity_kw), unstopped_kw: gauge.unstopped_kw });
            weights.push(gauge.weights.clone());
        }
        let zone_of_area = if zones == Zones::PerLimit { zones_by_gauge(&weights) } else { vec![0; weights[0].len()] };
        tracing::debug!(areas = zone_of_area.len(), gauges = gauges.gauges.len(), "chose the meters");
        Self {
            limits,
            zone_of_outlet: gauges
                .area_of_outlet
                .iter()
                .map(|&area| zone_of_area.get(area).copied().unwrap_or(0))
                .collect(),
            zones: zone_of_area.iter().max().map_or(1, |last| last + 1),
            ac: Some(AcMetering { survey, gauges, weights, zone_of_area, rooms_kw: Vec::new() }),
        }
    }

    /// Turns a value for each outlet into a total for each metered limit. `add` adds a part at a weight.
    pub(crate) fn gather<T: Copy + Default>(
        &self,
        feeder: &Feeder,
        outlets: &[T],
        add: impl Fn(&mut T, T, f64),
    ) -> Vec<T> {
        let Some(ac) = &self.ac else {
            let mut totals = outlets.to_vec();
            feeder.gather_with(&mut totals, |total, part| add(total, part, 1.0));
            return totals;
        };
        let mut areas = vec![T::default(); ac.zone_of_area.len().max(1)];
        outlets.iter().zip(&ac.gauges.area_of_outlet).for_each(|(&part, &area)| add(&mut areas[area], part, 1.0));
        let total = |weights: &Vec<(usize, f64)>| {
            let mut total = T::default();
            weights.iter().for_each(|&(area, weight)| add(&mut total, areas[area], weight));
            total
        };
        ac.weights.iter().map(total).collect()
    }

    /// The share of an outlet's load that a metered limit bears.
    pub(crate) fn weight(&self, feeder: &Feeder, limit: usize, outlet: usize) -> f64 {
        let Some(ac) = &self.ac else { return f64::from(feeder.limits[limit].below.contains(&outlet)) };
        let weights = &ac.weights[limit];
        weights
            .binary_search_by_key(&ac.gauges.area_of_outlet[outlet], |entry| entry.0)
            .map_or(0.0, |entry| weights[entry].1)
    }

    /// Works out the gauges' rooms. That plays the feeder through once more, so it is left until they are needed.
    pub(crate) fn survey_rooms(&mut self, feeder: &Feeder, duration: Time) {
        if let Some((metering, ac)) = self.ac.as_mut().zip(feeder.ac.as_ref()) {
            metering.rooms_kw = metering.gauges.rooms_kw(ac, duration);
        }
    }

    /// A metered limit's capacity less the unsteered load that it bears. A gauge's must have been surveyed.
    pub(crate) fn room_kw(&self, feeder: &Feeder, limit: usize) -> Curve {
        if let Some(ac) = self.ac.as_ref().filter(|_| limit > 0) {
            return ac.rooms_kw[limit - 1].clone();
        }
        if limit == 0 && !feeder.has_source_limit() {
            return Curve::constant(f64::INFINITY);
        }
        Curve::sum(&[(&feeder.limits[limit].capacity_kw, 1.0), (&self.unsteered_kw(feeder, limit), -1.0)])
    }

    /// The unsteered load below a limit in kW, with an AC network's own loads and losses.
    pub(crate) fn unsteered_kw(&self, feeder: &Feeder, limit: usize) -> Curve {
        let own_kw = feeder.unsteered.total_kw(&feeder.limits[limit].below);
        self.ac.as_ref().map_or(own_kw.clone(), |ac| Curve::sum(&[(&own_kw, 1.0), (&ac.survey.source_kw, 1.0)]))
    }
}

/// Numbers the zones from 1 as they are met. Areas that only the source limits are in zone 0.
fn zones_by_gauge(weights: &[Vec<(usize, f64)>]) -> Vec<usize> {
    let mut nearest = vec![(OrderedFloat(f64::MAX), 0); weights[0].len()];
    for (limit, weights) in weights.iter().enumerate().skip(1) {
        let reach = OrderedFloat(weights.iter().map(|entry| entry.1).sum::<f64>());
        for &(area, _) in weights.iter().filter(|entry| entry.1 >= ZONE_WEIGHT) {
            nearest[area] = nearest[area].min((reach, limit));
        }
    }
    let mut zone_limits = vec![0];
    let zone = |(_, limit)| {
        zone_limits.iter().position(|&known| known == limit).unwrap_or_else(|| {
            zone_limits.push(limit);
            zone_limits.len() - 1
        })
    };
    nearest.into_iter().map(zone).collect()
}
