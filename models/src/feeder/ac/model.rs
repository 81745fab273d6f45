//! An AC network behind the feeder interface.

use std::sync::Arc;

use gridbit_engine::Time;

use super::flow::AcFlow;
use super::reuse::Surveyed;
use super::{AcFeeder, Bounded, Measured};
use crate::check::Curve;
use crate::feeder::model::{Flow, Model};
use crate::feeder::{Demand, Feeder, Grain, Survey};

impl Model for AcFeeder {
    fn start(self: Arc<Self>, _: &Feeder) -> Box<dyn Flow> {
        Box::new(AcFlow::new(self))
    }

    fn connection_count(&self, _: &Feeder) -> usize {
        self.connections.len()
    }

    /// Even the source's kW include losses, which only a solve gives.
    fn summed_limit_count(&self, _: &Feeder) -> usize {
        0
    }

    fn survey(&self, feeder: &Feeder, demands: &[Demand], grain: Grain, duration: Time) -> Arc<Survey> {
        let surveyed = Surveyed {
            circumstances: self.circumstances(),
            duration,
            demands: demands.to_vec(),
            grain,
            metered: self.metered.clone(),
            source_kw: feeder.limits[0].capacity_kw.extremes(),
        };
        let survey = || Arc::new(self.choose_meters(feeder, self.play(duration).baseline.clone(), demands, grain));
        self.prepared.surveys.get(surveyed, survey)
    }

    fn bounds(&self) -> &[f64] {
        &self.limits.bounds
    }

    fn name(&self, limit: usize) -> Option<String> {
        Some(self.limits.name(limit, &self.flow))
    }

    fn meter_site(&self, limit: usize) -> Option<String> {
        Some(self.limits.meter_site(limit, &self.flow))
    }

    fn value(&self, limit: usize, monitored: f64) -> Option<Measured> {
        Some(self.limits.measured(limit, monitored, &self.flow))
    }

    fn kva_per_unit(&self, limit: usize) -> Option<f64> {
        self.limits.kva_per_unit(limit, &self.flow)
    }

    fn next_change(&self, now: Time) -> Time {
        let switching = self.switchings.get(self.switchings.partition_point(|switching| switching.0 <= now));
        let shape = self.plays_shapes.then(|| self.flow.next_shape_change(now)).flatten();
        let rows = self.uncontrolled.shapes().map(|shape| shape.next_row(now));
        rows.chain(shape).chain(switching.map(|switching| switching.0)).min().unwrap_or(Time::NEVER)
    }

    fn available_kw(&self, survey: &Survey, duration: Time) -> Vec<Curve> {
        self.headroom_over_run_kw(&survey.meters[1..], duration)
    }

    fn exceeded_by_floors(&self, survey: &Survey, floors_kw: &[f64]) -> Option<(Vec<usize>, String)> {
        self.exceeded_under(&survey.baseline, floors_kw)
    }

    fn blind_spot(&self, survey: &Survey, limit: usize, time: Time) -> Option<(&'static str, &'static str)> {
        let is_metered = survey.meters.iter().flat_map(|meter| &meter.members).any(|member| member.0 == limit);
        let is_regulated = self.has_controls && !self.flow.network().regulators.is_empty();
        if self.switchings.iter().any(|switching| switching.0 == time) {
            Some((
                "a switching moved load onto this limit at once, and no reserve allows for that",
                "lower the capacity with an event before the switching, or widen the guard's `step_kw`",
            ))
        } else if is_regulated && matches!(self.limits.what(limit), Bounded::Overvoltage(_)) {
            Some((
                "a regulator raises this voltage as the load grows, and the codes take taps as fixed",
                "lower the regulator's set point or compensation, or `supplier.capacity_kw`",
            ))
        } else {
            (!is_metered).then_some(("the supplier does not meter this limit", "name it in the feeder's `metered`"))
        }
    }

    fn voltage_band_pu(&self) -> Option<(f64, f64)> {
        Some(self.limits.band_pu())
    }

    fn switchings(&self) -> &[(Time, String, bool)] {
        &self.switchings
    }

    fn as_ac(&self) -> Option<&AcFeeder> {
        Some(self)
    }

    fn as_ac_mut(&mut self) -> Option<&mut AcFeeder> {
        Some(self)
    }
}
