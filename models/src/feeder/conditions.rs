//! What each limit has to carry and may carry at one instant, steered users aside.

use gridbit_engine::Time;

use super::Feeder;
use crate::Curve;

#[derive(Clone, Debug)]
pub(crate) struct Conditions {
    pub(crate) time: Time,
    pub(crate) capacities_kw: Vec<f64>,
    /// The unsteered load below each limit.
    pub(crate) unsteered_kw: Vec<f64>,
    /// The unsteered consumption that dark sites would have had.
    pub(crate) unserved_kw: f64,
}

impl Conditions {
    /// At time zero, with every site supplied.
    pub(crate) fn at_start(feeder: &Feeder) -> Self {
        let zeros = vec![0.0; feeder.limits.len()];
        let mut conditions =
            Self { time: Time::ZERO, capacities_kw: zeros.clone(), unsteered_kw: zeros, unserved_kw: 0.0 };
        conditions.read(feeder, &vec![1.0; feeder.limits.len()], Curve::at);
        conditions
    }

    /// Reads the curves at this one's time, on the given `side` of any jump. `supply` is each site's factor on its
    /// consumption: 0 if it is dark, and above 1 during cold-load pick-up.
    pub(crate) fn read(&mut self, feeder: &Feeder, supply: &[f64], side: impl Fn(&Curve, Time) -> f64) {
        for (capacity_kw, limit) in self.capacities_kw.iter_mut().zip(&feeder.limits) {
            *capacity_kw = side(&limit.capacity_kw, self.time);
        }
        self.unsteered_kw.fill(0.0);
        self.unserved_kw = 0.0;
        feeder.unsteered.for_each_part(
            |shape| side(shape, self.time),
            |site, scale, value| match (supply[site], scale * value) {
                (0.0, load_kw) => self.unserved_kw += load_kw.max(0.0),
                (factor, load_kw) if load_kw > 0.0 => self.unsteered_kw[site] += factor * load_kw,
                (_, load_kw) => self.unsteered_kw[site] += load_kw,
            },
        );
        feeder.gather(&mut self.unsteered_kw);
        feeder.unmodelled_kw.iter().for_each(|&(limit, load_kw)| self.unsteered_kw[limit] += load_kw);
    }
}
