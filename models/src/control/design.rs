//! What is known of the control before the run.

use serde::Serialize;

use crate::feeder::Feeder;
use crate::guarantee::{Breach, Case, GuardPlan, WorstCase};
use crate::protocol::Description;
use crate::tolerance::Tolerances;

pub(crate) struct ControlDesign {
    pub(crate) description: Description,
    pub(crate) worst_case: WorstCase,
    pub(crate) guard: GuardPlan,
    /// The premises of the code's proof that the scenario breaks.
    pub(crate) breaches: Vec<Breach>,
    pub(crate) zoning: Vec<ZoneMembers>,
    pub(crate) tolerances: Tolerances,
}

/// Who is in one zone of a code that gives turns.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ZoneMembers {
    /// The limit that it was formed for; absent if no limit can hold its users back.
    pub limit: Option<String>,
    /// How many users it has.
    pub users: usize,
    /// Where they are.
    pub buses: Vec<String>,
    /// How many turns its round has.
    pub turns: u32,
    /// A limit that its users bear on and that is exceeded even without them, which stops them for as long as that lasts.
    pub stopped_by: Option<String>,
}

/// The supplier's settings with every default and `Auto` worked out: what a real controller must be given.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Derived {
    /// P.
    pub max_price: f64,
    /// The code, as a scenario would have it.
    pub code: String,
    /// The guard, as a scenario would have it.
    pub guard: String,
    /// L: the most that the load rises for each unit that the price falls.
    pub slope_kw: f64,
    /// What the guard keeps free at the source.
    pub reserve_kw: f64,
    /// How many prices there are.
    pub zones: usize,
    /// Who is in each zone, if the code gives turns.
    pub zone_members: Vec<ZoneMembers>,
    /// How many limits, or groups of like limits, the supplier meters.
    pub meters: usize,
    /// The headroom below which the code counts as converged.
    pub epsilon_kw: Option<f64>,
}

impl ControlDesign {
    pub(crate) fn case<'a>(&'a self, feeder: &'a Feeder) -> Case<'a> {
        Case { proof: &self.description.proof, guard: &self.guard, worst_case: &self.worst_case, feeder }
    }

    pub(crate) fn derived(&self) -> Derived {
        let Self { description, worst_case, guard, .. } = self;
        Derived {
            max_price: worst_case.max_price,
            code: description.settings.clone(),
            guard: guard.settings(worst_case),
            slope_kw: worst_case.limits[0].slope_kw,
            reserve_kw: guard.reserve_kw(0),
            zones: worst_case.metering.zones,
            zone_members: self.zoning.clone(),
            meters: worst_case.metering.survey.meters.iter().filter(|meter| meter.capacity_kw.0.is_finite()).count(),
            epsilon_kw: description.epsilon_kw,
        }
    }
}
