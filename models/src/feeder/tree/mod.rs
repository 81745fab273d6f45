//! A radial feeder with limits in kW and no losses. Each limit carries the sum of the loads below it.

mod settings;

use std::ops::Range;
use std::sync::Arc;

use gridbit_engine::Time;
use gridbit_powerflow::Unsolved;
pub use settings::{Fitting, TreeSettings};

use super::model::{Flow, Model, Peaks, Surroundings};
use super::{
    AreaLoad, Baseline, Demand, Feeder, FeederMap, Grain, Loads, MappedBranch, MappedBus, PricedLoads, Sensitivities,
    Survey, lowest_fitting_price,
};

/// A trial is a sum, so a price can be found to within 2^-30 of the highest.
const TRIAL_HALVINGS: u32 = 30;

/// Its connection points and its areas are its sites.
pub(super) struct Tree;

impl Model for Tree {
    fn start(self: Arc<Self>, feeder: &Feeder) -> Box<dyn Flow> {
        let zeros = vec![0.0; feeder.limits.len()];
        Box::new(TreeFlow { available_kw: zeros.clone(), planned_kw: zeros.clone(), deliverable_kw: zeros })
    }

    fn connection_count(&self, feeder: &Feeder) -> usize {
        feeder.limits.len()
    }

    fn summed_limit_count(&self, feeder: &Feeder) -> usize {
        feeder.limits.len()
    }

    fn survey(&self, feeder: &Feeder, demands: &[Demand], _: Grain, _: Time) -> Arc<Survey> {
        let mut sensitivities = Sensitivities::new(feeder.limits.len());
        for (site, limit) in feeder.limits.iter().enumerate() {
            sensitivities.push_nested(&[(site, 1.0)], (site > 0).then_some(limit.parent), limit.below.end);
        }
        let sites: Vec<usize> = (0..feeder.limits.len()).collect();
        Arc::new(Survey {
            meters: feeder.meters_in_kw(),
            sensitivities,
            area_of_connection: sites.clone(),
            demands: demands.to_vec(),
            local_zones: sites,
            baseline: Baseline::default(),
            left_out: Vec::new(),
            unmetered: None,
            settling: Time::ZERO,
        })
    }
}

/// Working space, with one entry for each limit.
struct TreeFlow {
    /// What each is sure to leave for controlled users throughout the span of the trials.
    available_kw: Vec<f64>,
    planned_kw: Vec<f64>,
    deliverable_kw: Vec<f64>,
}

impl Flow for TreeFlow {
    /// The sums are the whole solution, and the tree has no load or loss of its own.
    fn solve(&mut self, _: Time, _: &dyn Loads) -> Result<f64, Unsolved> {
        Ok(0.0)
    }

    fn start_trials(&mut self, feeder: &Feeder, span: Range<Time>, supply: &[f64], _: &dyn Fn(&mut [f64])) {
        self.available_kw.fill(0.0);
        feeder.uncontrolled.for_each_part(
            |shape| shape.range(span.start, span.end),
            |site, scale, (low, high)| {
                let most_kw = (scale * low).max(scale * high);
                self.available_kw[site] -= most_kw * if most_kw > 0.0 { supply[site] } else { supply[site].min(1.0) };
            },
        );
        feeder.gather(&mut self.available_kw);
        for (available_kw, limit) in self.available_kw.iter_mut().zip(&feeder.limits) {
            *available_kw += limit.capacity_kw.range(span.start, span.end).0;
        }
    }

    fn lowest_price(
        &mut self,
        feeder: &Feeder,
        limit: usize,
        highest: f64,
        settled_kw: &[f64],
        loads: &dyn PricedLoads,
    ) -> f64 {
        let below = &feeder.limits[limit].below;
        let left_kw = self.available_kw[limit] - settled_kw[below.clone()].iter().sum::<f64>();
        lowest_fitting_price(highest, TRIAL_HALVINGS, |price| loads.total_kw(price, below.clone()) <= left_kw)
    }

    fn try_plan(&mut self, feeder: &Feeder, loads_kw: &[f64]) -> Option<bool> {
        self.planned_kw.copy_from_slice(loads_kw);
        feeder.gather(&mut self.planned_kw);
        Some(
            self.planned_kw.iter().zip(&self.available_kw).all(|(planned_kw, available_kw)| planned_kw <= available_kw),
        )
    }

    fn room_kw(&self, _: &Survey, meter: usize) -> f64 {
        self.available_kw[meter] - self.planned_kw[meter]
    }

    /// Exact: from the leaves to the source, each limit passes on what is wanted below it and fits.
    fn deliverable_kw(&mut self, around: Surroundings, areas: &[AreaLoad], _: &[f64]) -> f64 {
        let deliverable_kw = &mut self.deliverable_kw;
        deliverable_kw.iter_mut().zip(areas).for_each(|(deliverable_kw, area)| *deliverable_kw = area.wanted_kw);
        for (index, limit) in around.feeder.limits.iter().enumerate().rev() {
            deliverable_kw[index] = deliverable_kw[index].min(around.conditions.available_kw(index).max(0.0));
            if index > 0 {
                deliverable_kw[limit.parent] += deliverable_kw[index];
            }
        }
        deliverable_kw[0]
    }

    fn map(&self, feeder: &Feeder, peaks: Peaks) -> FeederMap {
        let buses = feeder.buses.iter();
        let branches = buses.clone().enumerate().skip(1).map(|(index, bus)| {
            let limit = (bus.site != feeder.buses[bus.parent].site).then_some(bus.site);
            MappedBranch {
                name: limit.map_or(&bus.name, |limit| &feeder.limits[limit].name).clone(),
                ends: [bus.parent, index],
                loading: limit.map(|limit| peaks.loadings[limit]),
            }
        });
        FeederMap {
            sources: vec![0],
            branches: branches.collect(),
            buses: buses
                .map(|bus| MappedBus { name: bus.name.clone(), position: None, voltage_range_pu: None })
                .collect(),
        }
    }
}
