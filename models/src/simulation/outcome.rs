//! What a finished run measured.

use gridbit_engine::Time;
use serde::Serialize;

use super::Optimum;
use super::grid::{Control, Grid};
use crate::detector::{Look, Watch};
use crate::proof::{Breach, Cause, Guarantee};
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
    /// The limit's number, the first look that saw an overload, and why it came about.
    pub first_overload: Option<(usize, Look, Cause)>,
    /// The record of each limit.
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
    /// How often a relay tripped.
    pub trip_count: u64,
    /// The time and the limit's number of the first thousand trips.
    pub trips: Vec<(Time, usize)>,
    /// What dark buses went without.
    pub energy_not_served_kwh: f64,
}

/// What was seen at one limit.
#[derive(Clone, Debug)]
pub struct LimitOutcome {
    /// Its name.
    pub name: String,
    /// Spells of overload.
    pub overloads: u64,
    /// The look with the largest excess, or the least headroom.
    pub tightest: Look,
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
        let watches = self.limits.column::<Watch>(&self.world);
        Final {
            price: self.price_at(0),
            load_kw,
            headroom_kw: self.conditions.capacities_kw[0] - load_kw,
            duality_gap: self.objectives().map(|objectives| objectives.dual - objectives.primal),
            utility: self.users.cohorts.first().and(self.users.utility(&self.world, None)),
            is_overloaded: watches.iter().any(|watch| watch.latest.is_some_and(|look| look.is_overload())),
        }
    }

    pub(super) fn outcome(&self, last: Final, optimum: Option<Optimum>) -> Outcome {
        let mut breaches = self.brief.breaches.clone();
        if let Control::Broadcast { supplier, .. } = self.control {
            let has_proof = !matches!(self.brief.description.proof, crate::codes::Proof::None { .. });
            let broke_promise = supplier.column::<Supplier>(&self.world)[0].protocol.broke_promise();
            breaches.extend((has_proof && broke_promise).then(Breach::broken_promise));
        }
        let watches = self.limits.column::<Watch>(&self.world);
        let mut limits: Vec<LimitOutcome> = (self.feeder.limit_names().zip(watches.iter()))
            .map(|(name, watch)| LimitOutcome {
                name: name.to_owned(),
                overloads: watch.overloads,
                tightest: watch.tightest.unwrap_or_default(),
                peak_loading: watch.peak_loading,
                heating: None,
            })
            .collect();
        Protection::heating(&self.world).into_iter().for_each(|(limit, heating)| limits[limit].heating = Some(heating));
        let cause = self.first_overload.map(|scene| self.brief.case(&self.feeder).cause(&scene, &breaches));
        if breaches.is_empty() {
            breaches.extend(cause.as_ref().map(Breach::disproved));
        }
        Outcome {
            ticks: self.ticks,
            overloaded_ticks: self.books.overloaded_ticks,
            first_overload: self.detector.findings.first.zip(cause).map(|((limit, look), cause)| (limit, look, cause)),
            limits,
            bits_to_converge: self.books.converged_since.map(|index| index + 1),
            utilisation: (self.books.possible_kw > 0.0).then(|| self.books.drawn_kw / self.books.possible_kw),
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
