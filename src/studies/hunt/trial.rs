//! One run of a hunt, and how close it came to failing.

use std::io;

use gridbit_models::simulation::Simulation;

use super::space::{Point, Space};
use crate::expect::Expectation;
use crate::run::Observer;
use crate::studies::Verdict;
use crate::studies::attempt::{contained, reason};
use crate::{Error, InputError, Scenario, Summary};

pub(super) struct Trial {
    pub(super) point: Point,
    pub(super) result: Result<Summary, Error>,
    pub(super) expectations: Vec<Expectation>,
    surge: f64,
}

impl Trial {
    pub(super) fn at(space: &Space, point: Point) -> Self {
        Self::of(space.scenario_at(&point), point)
    }

    pub(super) fn of(scenario: Result<Scenario, InputError>, point: Point) -> Self {
        let (mut expectations, mut surge) = (Vec::new(), Surge::default());
        let result = contained(|| {
            let plan = scenario?.plan()?;
            expectations.clone_from(&plan.expectations);
            surge.loadings = vec![f64::INFINITY; plan.setup.parts().feeder.limit_names().count()];
            plan.run(&mut surge)
        });
        Self { point, result, expectations, surge: surge.highest }
    }

    pub(super) fn verdict(&self) -> Verdict {
        Verdict::of(&self.result)
    }

    /// A run that stopped is a find too: it has not shown that the expectations hold.
    pub(super) fn has_failed(&self) -> bool {
        matches!(self.verdict(), Verdict::Failed | Verdict::Stopped)
    }

    pub(super) fn reason(&self) -> String {
        reason(&self.result).unwrap_or_default()
    }

    /// The closeness of expectation number `index`.
    pub(super) fn closeness(&self, index: usize) -> Option<f64> {
        self.expectations.get(index)?.closeness(self.result.as_ref().ok()?)
    }

    /// Measures that rise as a run comes nearer to failing: the surge, and one for each expectation.
    pub(super) fn signals(&self) -> Vec<Option<f64>> {
        let surge = self.expectations.iter().any(|each| each.is_cumulative()).then_some(self.surge);
        [surge].into_iter().chain((0..self.expectations.len()).map(|index| self.closeness(index))).collect()
    }
}

/// The highest loading that any limit would have reached if one tick's rise had gone on for another.
///
/// A good code creeps up to the limit in every run, so the peak loading hides any near miss that stayed below that
/// level. The surge tells them apart: a creep adds next to nothing to it, and a jolt adds its own size.
#[derive(Default)]
struct Surge {
    /// At the last tick.
    loadings: Vec<f64>,
    highest: f64,
}

impl Observer for Surge {
    fn tick(&mut self, _: u64, simulation: &Simulation) -> io::Result<()> {
        for (limit, last) in self.loadings.iter_mut().enumerate() {
            let sample = simulation.limit(limit);
            let Some(load_kw) = sample.load_kw else { continue };
            let loading = load_kw.abs() / sample.capacity_kw.max(f64::MIN_POSITIVE);
            self.highest = self.highest.max(loading + (loading - *last).max(0.0));
            *last = loading;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The load creeps by 1 kW a tick to 100 of 100.5 kW. Early on, `pump_kw` comes on at once.
    fn with_jolt(pump_kw: f64) -> (f64, f64) {
        let text = format!(
            r#"Scenario(version: 1, tick: "1s", duration: "200s",
                supplier: (capacity_kw: 100.5, max_price: 200, code: TimeInvariant(epsilon_kw: 1, step: 1)),
                users: [
                    Flexible(count: 1, utility: Quadratic(demand_kw: 200), max_kw: 200),
                    Flexible(count: 1, utility: Quadratic(demand_kw: 999), max_kw: {pump_kw}, joins: "20s"),
                ])"#
        );
        let trial = Trial::of(Ok(Scenario::from_text("jolt.ron", &text)), Point { values: Vec::new(), seed: 0 });
        (trial.result.unwrap().peak_loading, trial.surge)
    }

    #[test]
    fn the_surge_sees_a_near_miss_that_the_peak_hides() {
        let ((mild_peak, mild_surge), (near_peak, near_surge)) = (with_jolt(10.0), with_jolt(70.0));
        assert!((mild_peak - near_peak).abs() < 1e-9 && near_peak < 1.0);
        // 20 kW and the pump, and then the pump and a step once more.
        assert!(mild_surge < 1.02 && (near_surge - 161.0 / 100.5).abs() < 0.02, "{mild_surge} {near_surge}");
    }
}
