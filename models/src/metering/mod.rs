//! What the supplier meters, and which zone each connection point is in.

mod meter;
mod readings;
mod tightest;

use std::sync::Arc;

use gridbit_engine::Time;
pub(crate) use meter::Meter;
pub use meter::MeterSettings;
pub(crate) use readings::{Metered, Readings};
use serde::Deserialize;

use crate::check::Curve;
use crate::feeder::{Demand, Feeder, FeederState, Grain, Survey};

/// How many prices there are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Zones {
    /// The fewest that serve under `Turns`, and one under any other code.
    #[default]
    Auto,
    /// One for the whole feeder.
    One,
    /// One for each limit, shared by the users whose nearest limit upstream it is.
    PerLimit,
}

#[derive(Debug)]
pub(crate) struct Metering {
    pub(crate) survey: Arc<Survey>,
    pub(crate) zone_of_area: Vec<usize>,
    pub(crate) zones: usize,
    /// What each group of solved limits has available over the run, once a reserve has called for it.
    solved_available_kw: Vec<Curve>,
}

impl Metering {
    pub(crate) fn new(feeder: &Feeder, zones: Zones, demands: &[Demand], grain: Grain, duration: Time) -> Self {
        let survey = feeder.model.survey(feeder, demands, grain, duration);
        tracing::debug!(areas = survey.demands.len(), meters = survey.meters.len(), "chose the meters");
        let zone_of_area = match zones {
            Zones::Auto | Zones::One => vec![0; survey.local_zones.len()],
            Zones::PerLimit => survey.local_zones.clone(),
        };
        let zones = zone_of_area.iter().max().map_or(1, |last| last + 1);
        Self { survey, zone_of_area, zones, solved_available_kw: Vec::new() }
    }

    /// Puts each area into this zone.
    pub(crate) fn rezone(&mut self, zone_of_area: Vec<usize>) {
        self.zones = zone_of_area.iter().max().map_or(1, |last| last + 1);
        self.zone_of_area = zone_of_area;
    }

    /// The zone of each connection point.
    pub(crate) fn zone_of_connection(&self) -> Vec<usize> {
        let zone = |&area: &usize| self.zone_of_area.get(area).copied().unwrap_or(0);
        self.survey.area_of_connection.iter().map(zone).collect()
    }

    /// The zone of the users whose nearest limit in kW is this one.
    pub(crate) fn zone_at(&self, limit: usize) -> usize {
        self.zone_of_area.get(limit).copied().filter(|_| limit > 0).unwrap_or(0)
    }

    /// Turns a value for each connection point into a total for each meter. `add` adds a part at a weight.
    pub(crate) fn gather<T: Copy + Default>(&self, connections: &[T], add: impl Fn(&mut T, T, f64)) -> Vec<T> {
        let Survey { sensitivities, area_of_connection, .. } = &*self.survey;
        let mut areas = vec![T::default(); sensitivities.columns().max(1)];
        connections.iter().zip(area_of_connection).for_each(|(&part, &area)| add(&mut areas[area], part, 1.0));
        let weighted = |area: usize, weight: f64| {
            let mut part = T::default();
            add(&mut part, areas[area], weight);
            part
        };
        let mut totals = vec![T::default(); sensitivities.rows()];
        sensitivities.gather(&mut totals, T::default(), weighted, |total, part| add(total, part, 1.0));
        totals
    }

    /// Works out what the groups of solved limits have available. That plays the feeder through once more, so it is left
    /// until it is needed.
    pub(crate) fn survey_available(&mut self, feeder: &Feeder, duration: Time) {
        self.solved_available_kw = feeder.model.available_kw(&self.survey, duration);
    }

    /// A meter's capacity less the uncontrolled load that it bears. A group of solved limits must have been surveyed.
    pub(crate) fn available_kw(&self, feeder: &Feeder, meter: usize) -> Curve {
        match feeder.limits.get(meter) {
            None => self.solved_available_kw[meter - feeder.limits.len()].clone(),
            Some(_) if meter == 0 && !feeder.has_source_limit() => Curve::constant(f64::INFINITY),
            Some(limit) => Curve::sum(&[(&limit.capacity_kw, 1.0), (&self.uncontrolled_kw(feeder, meter), -1.0)]),
        }
    }

    /// The uncontrolled load below a limit in kW, with the feeder's own loads and losses.
    pub(crate) fn uncontrolled_kw(&self, feeder: &Feeder, limit: usize) -> Curve {
        let users_kw = feeder.uncontrolled.total_kw(&feeder.limits[limit].below);
        match self.survey.baseline.own_load_kw.as_ref().filter(|_| limit == 0) {
            Some(own_load_kw) => Curve::sum(&[(&users_kw, 1.0), (own_load_kw, 1.0)]),
            None => users_kw,
        }
    }
}

/// The true load and capacity at one meter, in kW, if the feeder has a solution.
pub(crate) fn truth_kw(survey: &Survey, feeder: &Feeder, state: &FeederState, meter: usize) -> Option<(f64, f64)> {
    match state.conditions.capacities_kw.get(meter) {
        Some(&capacity_kw) => Some((state.load_kw(meter)?, capacity_kw)),
        None => state.monitored().map(|it| survey.meters[meter].read(feeder.model.bounds(), |limit| it.of(limit))),
    }
}
