//! What a finished run measured.

use gridbit_engine::Time;
use serde::Serialize;

use super::{Optimum, Rest, Simulation};
use crate::control::Link;
use crate::detector::{Evaluation, Watch};
use crate::feeder::{Feeder, FeederMap, FeederOutcome, Measured, Peaks};
use crate::guarantee::{Breach, Cause, Guarantee, Shortfall};
use crate::heat::Temperatures;
use crate::protection::Heating;
use crate::protocol::Proof;
use crate::tolerance::ToleranceBreach;
use crate::users::Services;

/// The measures of one run.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Ticks run.
    pub ticks: u64,
    /// Ticks at which some limit was overloaded.
    pub overloaded_ticks: u64,
    /// The longest unbroken overload of any limit.
    pub longest_overload: Time,
    /// The time for which some limit was overloaded.
    pub overloaded: Time,
    /// The first evaluation that saw an overload, and why it came about.
    pub first_overload: Option<(Observation, Cause)>,
    /// Each tolerance that was stated, in words.
    pub tolerances: Vec<String>,
    /// How often one was broken, or a limit without one was overloaded.
    pub breaches: u64,
    /// The first of those.
    pub first_breaches: Vec<ToleranceBreach>,
    /// Why the first step without a solution had none, and how many such steps there were.
    pub unsolved: Option<(String, u64)>,
    /// What was seen of the feeder, beyond its limits.
    pub feeder: FeederOutcome,
    /// The record of each limit in kW, by number, and then of each solved limit that carried anything.
    pub limits: Vec<LimitOutcome>,
    /// How hot the transformers and cables of an AC feeder ran.
    pub heat: Temperatures,
    /// 1 + the index of the first tick from which the run stayed converged.
    pub bits_to_converge: Option<u64>,
    /// What controlled users drew, over the most that they wanted and the limits allowed.
    pub utilisation: Option<f64>,
    /// What controlled users drew.
    pub controlled_energy_kwh: f64,
    /// The last tick.
    pub last: Final,
    /// The optimum at the last tick.
    pub optimum: Option<Optimum>,
    /// The guarantee, which the run itself may have withdrawn.
    pub guarantee: Guarantee,
    /// How well users were served.
    pub service: Services,
    /// One for each group that got next to nothing.
    pub service_warnings: Vec<String>,
    /// Why users were not served better, if there are any.
    pub service_cause: Option<Cause>,
    /// How often a relay tripped.
    pub trip_count: u64,
    /// The time and the limit's name of the first thousand trips.
    pub trips: Vec<(Time, String)>,
    /// What de-energised buses went without.
    pub energy_not_served_kwh: f64,
}

/// One evaluation of a limit, as users read it.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// The limit's name.
    pub name: String,
    /// When.
    pub time: Time,
    /// The load and the capacity. For a current they are in kVA at rated voltage, and a voltage has none.
    pub power_kw: Option<(f64, f64)>,
    /// The value as a multiple of the limit.
    pub loading: f64,
    /// A current, an apparent power or a voltage, in its own unit.
    pub measured: Option<Measured>,
}

impl Observation {
    fn of(feeder: &Feeder, limit: usize, seen: Evaluation) -> Self {
        let solved = limit.checked_sub(feeder.limits.len());
        let kw_per_unit = solved.map_or(Some(1.0), |limit| feeder.model.kva_per_unit(limit));
        Self {
            name: feeder.limit_name(limit),
            time: seen.time,
            power_kw: kw_per_unit.map(|kw_per_unit| (kw_per_unit * seen.value, kw_per_unit * seen.limit)),
            loading: seen.loading(),
            measured: solved.and_then(|limit| feeder.model.value(limit, seen.value)),
        }
    }

    /// How far the load is above the limit, in either direction; negative if it is below.
    pub fn excess_kw(&self) -> Option<f64> {
        self.power_kw.map(|(load_kw, capacity_kw)| load_kw.abs() - capacity_kw)
    }
}

/// An unbroken overload of one limit.
#[derive(Clone, Debug, PartialEq)]
pub struct Violation {
    /// The first evaluation that saw it.
    pub start: Time,
    /// The first evaluation that no longer saw it, or the end of the run.
    pub end: Time,
    /// The evaluation with the largest excess.
    pub peak: Observation,
}

/// What was seen at one limit.
#[derive(Clone, Debug)]
pub struct LimitOutcome {
    /// Unbroken overloads.
    pub overloads: u64,
    /// The evaluation with the largest excess, or the least headroom.
    pub tightest: Observation,
    /// The highest load, as a multiple of the limit.
    pub peak_loading: f64,
    /// How hot its transformer ran.
    pub heating: Option<Heating>,
}

/// The source at the last tick, before its bit is sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Final {
    /// The price of the source's zone.
    pub price: f64,
    /// The whole load, base load included. It is NaN if the feeder had no solution.
    pub load_kw: f64,
    /// Capacity less load.
    pub headroom_kw: f64,
    /// D(price) less the users' total utility, where that has a meaning.
    pub duality_gap: Option<f64>,
    /// The users' total utility, where they have one.
    pub utility: Option<f64>,
    /// Whether any limit was overloaded.
    pub is_overloaded: bool,
}

impl Simulation {
    /// Hands over the violations that have ended since the last call.
    pub fn take_violations(&mut self) -> impl Iterator<Item = Violation> {
        std::mem::take(&mut self.detector.violations.ended).into_iter().map(|(overload, end)| Violation {
            start: overload.start,
            end,
            peak: Observation::of(&self.feeder, overload.limit, overload.peak),
        })
    }

    /// Since when some limit has been overloaded without a break, if one is.
    pub fn overloaded_since(&self) -> Option<Time> {
        self.detector.violations.since()
    }

    /// The state at the tick that was just run.
    pub(super) fn snapshot(&self) -> Final {
        let source = self.limit(0);
        Final {
            price: source.price,
            load_kw: source.load_kw.unwrap_or(f64::NAN),
            headroom_kw: source.headroom_kw().unwrap_or(f64::NAN),
            duality_gap: self.objectives().map(|objectives| objectives.dual - objectives.primal),
            utility: self.users.cohorts.first().and(self.users.present(&self.world).utility(None)),
            is_overloaded: self.is_overloaded(),
        }
    }

    fn with_peaks<T>(&self, read: impl FnOnce(Peaks) -> T) -> T {
        let watches = &self.limits.column::<Watch>(&self.world)[..self.feeder.limits.len()];
        let loadings: Vec<f64> = watches.iter().map(|watch| watch.peak_loading).collect();
        let monitored: Vec<f64> = self.detector.peaks().map(|(value, _)| value).collect();
        read(Peaks { loadings: &loadings, monitored: &monitored })
    }

    /// The feeder's buses and branches, each with the worst that it has seen.
    pub fn map(&self) -> FeederMap {
        self.with_peaks(|peaks| self.state.map(&self.feeder, peaks))
    }

    fn limit_outcomes(&self) -> Vec<LimitOutcome> {
        let (watches, in_kw) = (self.limits.column::<Watch>(&self.world), self.feeder.limits.len());
        let outcome = |limit: usize, tightest: Evaluation, peak_loading: f64| LimitOutcome {
            overloads: watches[limit].overloads,
            tightest: Observation::of(&self.feeder, limit, tightest),
            peak_loading,
            heating: None,
        };
        let of_watch =
            |limit: usize| outcome(limit, watches[limit].tightest.unwrap_or_default(), watches[limit].peak_loading);
        let mut outcomes: Vec<LimitOutcome> = (0..in_kw).map(of_watch).collect();
        self.protection
            .heating(&self.world)
            .into_iter()
            .for_each(|(limit, heating)| outcomes[limit].heating = Some(heating));

        let peaks = self.detector.peaks().zip(self.feeder.model.bounds());
        let peaks = (in_kw..).zip(peaks.map(|((value, time), &limit)| Evaluation { time, value, limit }));
        let limited = peaks.filter(|(_, peak)| peak.value > 0.0 && peak.limit.is_finite());
        outcomes.extend(limited.map(|(limit, peak)| outcome(limit, peak, peak.loading())));
        outcomes
    }

    /// The premises that the scenario breaks, and those that the run was seen to.
    fn breaches(&self) -> Vec<Breach> {
        let has_proof = !matches!(self.design.description.proof, Proof::None { .. });
        let broke_promise = has_proof && self.controls.controller(&self.world)[0].broke_promise();
        let seen = self.external.breaches().chain(broke_promise.then(Breach::broken_promise));
        self.design.breaches.iter().cloned().chain(seen).collect()
    }

    /// The measures of the run, once it has ended.
    pub fn outcome(&self) -> Option<Outcome> {
        if self.rest != Rest::Ended {
            return None;
        }
        let Self { world, feeder, users, totals, protection, .. } = self;
        let (case, limits, mut breaches) = (self.design.case(feeder), self.limit_outcomes(), self.breaches());
        let cause = self.first_overload.map(|context| case.cause(&context, &breaches));
        if breaches.is_empty() {
            breaches.extend(cause.as_ref().map(Breach::disproved));
        }
        let first = self.detector.violations.first.map(|(limit, seen)| Observation::of(feeder, limit, seen));
        let utilisation = (totals.deliverable_kw > 0.0).then(|| totals.drawn_kw / totals.deliverable_kw);
        let tightest = limits.iter().max_by(|a, b| a.peak_loading.total_cmp(&b.peak_loading));
        let service_cause = users.supply().map(|supply| {
            let tightest = tightest.map_or("", |limit| &limit.tightest.name);
            case.shortfall(&Shortfall {
                supply,
                utilisation,
                tightest,
                is_uncontrolled: self.controls.link == Link::None,
            })
        });
        Some(Outcome {
            ticks: self.agenda.ticks,
            overloaded_ticks: totals.overloaded_ticks,
            longest_overload: self.detector.violations.longest,
            overloaded: self.detector.violations.covered,
            first_overload: first.zip(cause),
            tolerances: self.design.tolerances.statements().to_vec(),
            breaches: self.detector.compliance.breaches.count,
            first_breaches: self.detector.compliance.breaches.first(feeder),
            unsolved: self.detector.unsolved.as_ref().map(|(failure, count)| (failure.to_string(), *count)),
            feeder: self.with_peaks(|peaks| self.state.outcome(peaks)),
            heat: self.heat.temperatures(),
            bits_to_converge: totals.converged_since.map(|index| index + 1),
            utilisation,
            controlled_energy_kwh: totals.drawn_kw * self.agenda.tick.hours(),
            last: self.last.0,
            optimum: self.last.1,
            guarantee: case.guarantee(&breaches, self.detector.violations.longest),
            service: users.services(world),
            service_warnings: users.service_warnings(world),
            service_cause,
            trip_count: protection.trip_count + self.state.trips().0,
            trips: (protection.trips.iter().map(|&(time, limit)| (time, feeder.limit_name(limit))))
                .chain(self.state.trips().1.iter().cloned())
                .collect(),
            energy_not_served_kwh: totals.unserved_kwh,
            limits,
        })
    }
}
