//! What all meters show at one tick.

use super::meter::{Meter, Reading};
use super::tightest::Members;
use crate::feeder::{Feeder, FeederState, Survey};

/// A load and a capacity for each meter. The load is not a number where there is no reading.
#[derive(Clone, Debug)]
pub(crate) struct Readings {
    loads_kw: Vec<f64>,
    capacities_kw: Vec<f64>,
    headrooms_kw: Vec<f64>,
}

impl Readings {
    fn absent(meters: usize) -> Self {
        let column = vec![f64::NAN; meters];
        Self { loads_kw: column.clone(), capacities_kw: column.clone(), headrooms_kw: column }
    }

    #[inline]
    pub(crate) fn at(&self, meter: usize) -> Option<Reading> {
        let [load_kw, headroom_kw, capacity_kw] =
            [&self.loads_kw, &self.headrooms_kw, &self.capacities_kw].map(|column| column[meter]);
        (!load_kw.is_nan()).then_some(Reading { load_kw, headroom_kw, capacity_kw })
    }

    /// Not a number where there is no reading.
    pub(crate) fn headrooms_kw(&self) -> &[f64] {
        &self.headrooms_kw
    }

    #[inline(always)]
    fn set(&mut self, meter: usize, load_and_capacity_kw: Option<(f64, f64)>) {
        let (load_kw, capacity_kw) = load_and_capacity_kw.unwrap_or((f64::NAN, f64::NAN));
        (self.loads_kw[meter], self.capacities_kw[meter]) = (load_kw, capacity_kw);
        self.headrooms_kw[meter] = capacity_kw - load_kw;
    }
}

/// The truth at each meter, and what reaches the supplier of it.
pub(crate) struct Metered {
    pub(crate) truths: Readings,
    members: Members,
    /// The count of the solution that the groups of solved limits were read from.
    solution: Option<u64>,
    /// Absent while the supplier gets the truth at once.
    delivered: Option<Readings>,
}

impl Metered {
    pub(crate) fn new(survey: &Survey, feeder: &Feeder, state: &FeederState) -> Self {
        let members = Members::new(&survey.meters, feeder.model.bounds(), state.places());
        Self { truths: Readings::absent(survey.meters.len()), members, solution: None, delivered: None }
    }

    /// Takes the truths from the feeder's latest solution.
    #[inline]
    pub(crate) fn read(&mut self, state: &FeederState) {
        let capacities_kw = &state.conditions.capacities_kw;
        for (limit, &capacity_kw) in capacities_kw.iter().enumerate() {
            self.truths.set(limit, state.load_kw(limit).map(|load_kw| (load_kw, capacity_kw)));
        }
        let groups = capacities_kw.len()..self.truths.loads_kw.len();
        if groups.is_empty() {
            return;
        }
        let solution = state.monitored();
        let count = solution.map(|monitored| monitored.count);
        if std::mem::replace(&mut self.solution, count) != count {
            match solution {
                Some(monitored) => self.members.read(
                    monitored.values,
                    #[inline(always)]
                    |meter, truth_kw| self.truths.set(meter, Some(truth_kw)),
                ),
                None => groups.for_each(|meter| self.truths.set(meter, None)),
            }
        }
    }

    /// Passes the truths through `meters`. Where `outside_kw` gives a load, a meter measures that in place of the truth.
    pub(crate) fn measure(&mut self, meters: &mut [Meter], outside_kw: impl Fn(usize) -> Option<f64>) {
        let delivered = self.delivered.get_or_insert_with(|| Readings::absent(meters.len()));
        for (index, meter) in meters.iter_mut().enumerate() {
            let truth = self.truths.at(index);
            let reading = meter.measure(truth.map(|it| (outside_kw(index).unwrap_or(it.load_kw), it.capacity_kw)));
            delivered.set(index, reading);
        }
    }

    /// What reached the supplier at the latest tick.
    pub(crate) fn delivered(&self) -> &Readings {
        self.delivered.as_ref().unwrap_or(&self.truths)
    }
}
