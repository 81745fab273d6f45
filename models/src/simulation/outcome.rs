//! What a finished run measured.

use gridbit_engine::Time;
use serde::Serialize;

use super::grid::{Control, Grid};
use super::{NetworkOutcome, Optimum};
use crate::detector::{Look, Watch, ac_look};
use crate::feeder::Measured;
use crate::proof::{Breach, Cause, Guarantee, Shortfall};
use crate::protection::{Heating, Protection};
use crate::supplier::Supplier;
use crate::users::Services;

/// The measures of one run.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Ticks run.
    pub ticks: u64,
    /// Ticks at which some limit was overloaded.
    pub overloaded_ticks: u64,
    /// The first look that saw an overload, and why it came about.
    pub first_overload: Option<(Seen, Cause)>,
    /// What was seen of an AC feeder.
    pub network: Option<NetworkOutcome>,
    /// The record of each limit in kW, by number, and then of each AC limit.
    pub limits: Vec<LimitOutcome>,
    /// 1 + the index of the first tick from which the run stayed converged.
    pub bits_to_converge: Option<u64>,
    /// What steered users drew, over the most that they wanted and the limits allowed.
    pub utilisation: Option<f64>,
    /// What steered users drew.
    pub steered_energy_kwh: f64,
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
    /// The time and the limit's number of the first thousand trips.
    pub trips: Vec<(Time, usize)>,
    /// What dark buses went without.
    pub energy_not_served_kwh: f64,
}

/// One look at a limit, as users read it.
#[derive(Clone, Debug, PartialEq)]
pub struct Seen {
    /// The limit's name.
    pub name: String,
    /// For a current this is in kVA at rated voltage, and for a voltage its load and capacity are 0.
    pub look: Look,
    /// An AC limit in its own unit.
    pub ac: Option<Measured>,
}

/// What was seen at one limit.
#[derive(Clone, Debug)]
pub struct LimitOutcome {
    /// Spells of overload.
    pub overloads: u64,
    /// The look with the largest excess, or the least headroom.
    pub tightest: Seen,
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
    /// The whole load, base load included.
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

impl Grid {
    /// The state at the tick that was just run.
    pub(super) fn snapshot(&self) -> Final {
        let load_kw = self.detector.steered[0].load_kw + self.conditions.unsteered_kw[0];
        Final {
            price: self.price_at(0),
            load_kw,
            headroom_kw: self.conditions.capacities_kw[0] - load_kw,
            duality_gap: self.objectives().map(|objectives| objectives.dual - objectives.primal),
            utility: self.users.cohorts.first().and(self.users.utility(&self.world, None)),
            is_overloaded: self.is_overloaded(),
        }
    }

    pub(super) fn describe(&self, limit: usize, look: Look) -> Seen {
        let Some((ac, limit)) = self.feeder.ac.as_ref().zip(limit.checked_sub(self.feeder.limits.len())) else {
            return Seen { name: self.feeder.limits[limit].name.clone(), look, ac: None };
        };
        let kva_per_unit = ac.limits.kva_per_unit(limit, &ac.flow).unwrap_or(0.0);
        Seen {
            name: ac.limits.name(limit, &ac.flow),
            look: Look { load_kw: kva_per_unit * look.load_kw, capacity_kw: kva_per_unit * look.capacity_kw, ..look },
            ac: Some(ac.limits.measured(limit, look.load_kw, &ac.flow)),
        }
    }

    fn limit_outcomes(&self) -> Vec<LimitOutcome> {
        let watches = self.limits.column::<Watch>(&self.world);
        let outcome = |limit: usize, tightest: Look, peak_loading: f64| LimitOutcome {
            overloads: watches[limit].overloads,
            tightest: self.describe(limit, tightest),
            peak_loading,
            heating: None,
        };
        let in_kw = self.feeder.limits.len();
        let of_watch =
            |limit: usize| outcome(limit, watches[limit].tightest.unwrap_or_default(), watches[limit].peak_loading);
        let mut outcomes: Vec<LimitOutcome> = (0..in_kw).map(of_watch).collect();
        if let Some((state, ac)) = self.network.as_ref().zip(self.feeder.ac.as_ref()) {
            let peaks = state.detector.peaks.iter().zip(&state.detector.peak_times).enumerate();
            let limited = peaks.filter(|&(limit, (&peak, _))| peak > 0.0 && ac.limits.bounds[limit].is_finite());
            let looks = limited.map(|(limit, (&peak, &time))| (limit, ac_look(ac, limit, peak, time)));
            outcomes.extend(looks.map(|(limit, look)| outcome(in_kw + limit, look, look.loading())));
        }
        outcomes
    }

    pub(super) fn outcome(&self, last: Final, optimum: Option<Optimum>) -> Outcome {
        let mut breaches = self.brief.breaches.clone();
        breaches.extend(self.outside.breaches());
        if let Control::Broadcast { supplier, .. } = self.control {
            let has_proof = !matches!(self.brief.description.proof, crate::codes::Proof::None { .. });
            let broke_promise = supplier.column::<Supplier>(&self.world)[0].protocol.broke_promise();
            breaches.extend((has_proof && broke_promise).then(Breach::broken_promise));
        }
        let mut limits = self.limit_outcomes();
        Protection::heating(&self.world).into_iter().for_each(|(limit, heating)| limits[limit].heating = Some(heating));
        let cause = self.first_overload.map(|scene| self.brief.case(&self.feeder).cause(&scene, &breaches));
        if breaches.is_empty() {
            breaches.extend(cause.as_ref().map(Breach::disproved));
        }
        let utilisation = (self.books.possible_kw > 0.0).then(|| self.books.drawn_kw / self.books.possible_kw);
        let tightest = limits.iter().max_by(|a, b| a.peak_loading.total_cmp(&b.peak_loading));
        let service_cause = self.users.supply().map(|supply| {
            let tightest = tightest.map_or("", |limit| &limit.tightest.name);
            let is_uncontrolled = matches!(self.control, Control::Uncontrolled);
            self.brief.case(&self.feeder).shortfall(&Shortfall { supply, utilisation, tightest, is_uncontrolled })
        });
        Outcome {
            service_warnings: self.users.service_warnings(&self.world),
            service_cause,
            ticks: self.ticks,
            overloaded_ticks: self.books.overloaded_ticks,
            first_overload: self
                .detector
                .findings
                .first
                .zip(cause)
                .map(|((limit, look), cause)| (self.describe(limit, look), cause)),
            network: self.network.as_ref().zip(self.feeder.ac.as_ref()).map(|(state, ac)| state.outcome(ac)),
            limits,
            bits_to_converge: self.books.converged_since.map(|index| index + 1),
            utilisation,
            steered_energy_kwh: self.books.drawn_kw * self.tick.hours(),
            last,
            optimum,
            guarantee: Guarantee::new(&breaches),
            service: self.users.services(&self.world),
            trip_count: self.protection.trip_count,
            trips: self.protection.trips.clone(),
            energy_not_served_kwh: self.books.unserved_kwh,
        }
    }
}
