//! A benchmark's trials on an AC network. Each is a power flow with every control held.
//!
//! Loads *fit* if they exceed no limit. Where even the least load exceeds some, they fit if they are no worse.

use gridbit_engine::Time;
use gridbit_engine::vector::{larger, smaller, sum, vectorised};

use super::flow::AcFlow;
use super::gauge::Gauge;
use crate::feeder::MeterGroup;

/// A trial must stay this far below every limit, so that the solver's tolerance cannot carry it over.
const TRIAL_LOADING: f64 = 1.0 - 1e-4;
/// With taps held, the least load may exceed a voltage that a fuller plan would not. So a plan is measured by it only once
/// shedding has come all the way down to it, and then for this long.
const LENIENCE: Time = Time::from_secs(60);

/// The trials of one tick.
#[derive(Default)]
pub(super) struct Trials {
    pub(super) now: Time,
    /// What the source's limit leaves for the network and the controlled users.
    available_kw: f64,
    /// For each place of the gauge: one over its bound, and how many limits share it.
    per_bound: Vec<f64>,
    limits: Vec<f64>,
    /// What no plan can take away. It is solved only if some other load exceeds a limit.
    least: Trial,
    pub(super) latest: Trial,
    /// Until then a plan may exceed the limits that the least load exceeds.
    lenient_until: Time,
}

#[derive(Clone, Default)]
pub(super) struct Trial {
    /// By connection point.
    loads_kw: Vec<f64>,
    /// Whether the rest is of these loads and this tick.
    is_current: bool,
    /// `None` if there is no solution.
    pub(super) excess: Option<Excess>,
    /// The loading at each place above [`TRIAL_LOADING`], and last the source's in kW. Negative where there is room.
    pub(super) overshoots: Vec<f64>,
    /// Of the solution that the solved limits were read from.
    serial: Option<u64>,
}

/// Overshoots above zero.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Excess {
    at_source_kw: f64,
    /// Added up over all solved limits.
    loading: f64,
}

impl Trial {
    pub(super) fn is_within_limits(&self) -> bool {
        self.is_current && self.excess == Some(Excess::default())
    }

    fn is_excessive(&self) -> bool {
        self.is_current && self.excess.is_some_and(|excess| excess != Excess::default())
    }

    fn is_no_worse_than(&self, other: &Self) -> bool {
        let allowed = other.excess.unwrap_or_default();
        self.excess.is_some_and(|own| own.at_source_kw <= allowed.at_source_kw && own.loading <= allowed.loading)
    }
}

impl Trials {
    pub(super) fn new(gauge: &Gauge, connections: usize) -> Self {
        let per_bound: Vec<f64> = gauge.bounds.iter().map(|bound| 1.0 / bound).collect();
        let mut limits = vec![0.0; per_bound.len()];
        gauge.places.iter().for_each(|&place| limits[place as usize] += 1.0);
        let (loads_kw, overshoots) = (vec![0.0; connections], vec![0.0; per_bound.len() + 1]);
        let trial = Trial { loads_kw, overshoots, ..Trial::default() };
        Self { per_bound, limits, least: trial.clone(), latest: trial, ..Self::default() }
    }

    /// `least` writes each connection point's least load.
    pub(super) fn start(&mut self, now: Time, available_kw: f64, least: &dyn Fn(&mut [f64])) {
        (self.now, self.available_kw) = (now, available_kw);
        (self.least.is_current, self.latest.is_current) = (false, false);
        least(&mut self.least.loads_kw);
    }

    /// Whether the least load has been solved in this tick, and exceeds a limit.
    pub(super) fn is_least_excessive(&self) -> bool {
        self.least.is_excessive()
    }

    fn is_lenient(&self) -> bool {
        self.now < self.lenient_until && self.least.is_excessive()
    }

    /// What the latest trial leaves at a meter. The source's is the one with no members.
    pub(super) fn room_kw(&self, meter: &MeterGroup, Gauge { places, bounds, .. }: &Gauge) -> f64 {
        let is_lenient = self.is_lenient();
        let room = |place: usize| {
            let allowed = if is_lenient { larger(0.0, self.least.overshoots[place]) } else { 0.0 };
            allowed - self.latest.overshoots[place]
        };
        if meter.members.is_empty() {
            return room(bounds.len());
        }
        let in_kw = |&(limit, kw_per_unit): &(usize, f64)| {
            let place = places[limit] as usize;
            kw_per_unit * bounds[place] * room(place)
        };
        meter.members.iter().map(in_kw).fold(f64::INFINITY, smaller)
    }
}

/// Turns monitored values into overshoots, and adds up those above zero.
fn to_overshoots(values: &mut [f64], Trials { per_bound, limits, .. }: &Trials) -> f64 {
    vectorised(
        #[inline(always)]
        move || {
            values.iter_mut().zip(per_bound).for_each(|(value, per_bound)| *value = *value * per_bound - TRIAL_LOADING);
            sum(values, limits, |&overshoot, limits| limits * larger(0.0, overshoot))
        },
    )
}

impl AcFlow {
    fn solve_trial(&mut self, trial: &mut Trial) {
        let Self { ac, flow, progress, connections_kw, protection, trials, gauge, .. } = self;
        connections_kw.copy_from_slice(&trial.loads_kw);
        protection.bring_to(ac, flow, trials.now, progress, connections_kw);
        trial.is_current = true;
        let known_loading = trial.excess.map(|excess| excess.loading);
        trial.excess = flow.solve_held().ok().map(|solution| {
            let (at_source_kw, solved) = trial.overshoots.split_last_mut().expect("the source has a place");
            let own_load_kw = solution.source_kw() - connections_kw.iter().sum::<f64>();
            *at_source_kw = trial.loads_kw.iter().sum::<f64>() + own_load_kw - trials.available_kw
                + (1.0 - TRIAL_LOADING) * trials.available_kw.abs().min(f64::MAX);
            let is_known = trial.serial.replace(solution.serial()) == Some(solution.serial());
            let loading = known_loading.filter(|_| is_known).unwrap_or_else(|| {
                gauge.measure(solution, solved);
                to_overshoots(solved, trials)
            });
            Excess { at_source_kw: larger(0.0, *at_source_kw), loading }
        });
    }

    /// Makes `loads_kw` the latest trial. If they are then the tick's loads, its own solve finds the work done.
    fn try_out(&mut self, loads_kw: &[f64]) {
        let mut latest = std::mem::take(&mut self.trials.latest);
        if self.trials.least.is_current && self.trials.least.loads_kw == loads_kw {
            latest.clone_from(&self.trials.least);
        } else if !latest.is_current || latest.loads_kw != loads_kw {
            latest.loads_kw.copy_from_slice(loads_kw);
            self.solve_trial(&mut latest);
        }
        self.trials.latest = latest;
    }

    fn solve_least(&mut self) {
        let mut least = std::mem::take(&mut self.trials.least);
        if least.loads_kw == self.trials.latest.loads_kw {
            least.clone_from(&self.trials.latest);
        } else if !least.is_current {
            self.solve_trial(&mut least);
        }
        self.trials.least = least;
    }

    pub(super) fn fits(&mut self, loads_kw: &[f64]) -> bool {
        self.try_out(loads_kw);
        if self.trials.latest.is_excessive() {
            self.solve_least();
            return self.trials.latest.is_no_worse_than(&self.trials.least);
        }
        self.trials.latest.is_within_limits()
    }

    /// See [`Flow::try_plan`](crate::feeder::model::Flow::try_plan). Unlike a price, a plan may not trade an excess that
    /// the least load has for a new one.
    pub(super) fn judge_plan(&mut self, loads_kw: &[f64]) -> Option<bool> {
        self.try_out(loads_kw);
        let trials = &mut self.trials;
        trials.latest.excess?;
        if trials.latest.is_within_limits() {
            trials.lenient_until = Time::ZERO;
            return Some(true);
        }
        if trials.now >= trials.lenient_until {
            if trials.least.loads_kw != loads_kw {
                return Some(false);
            }
            trials.lenient_until = trials.now + LENIENCE;
        }
        self.solve_least();
        let Trials { least, latest, .. } = &self.trials;
        // The margin that trials keep for the solver's tolerance is all that an excess may grow by.
        let holds = |(&own, &least): (&f64, &f64)| own <= 0.0 || (least > 0.0 && own <= least + (1.0 - TRIAL_LOADING));
        Some(least.is_excessive() && latest.overshoots.iter().zip(&least.overshoots).all(holds))
    }
}
