//! What a code needs to have installed.

use serde::Serialize;

use crate::scenario::Plan;
use crate::studies::meters::{METERED, MeterSiting, as_setting};
use crate::{Error, Scenario};

/// So few sites are not worth a search.
const FEW_SITES: usize = 10;
/// The search runs once for each site that it tries to drop, so on a larger feeder it would outlast the study.
const MOST_USERS_TO_SITE: usize = 200;

/// What a code of a [`HostingSummary`](super::HostingSummary) uses at the size that it hosts, on the first seed.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Equipment {
    /// Whether the code is a benchmark, which uses no channel or meter and cannot be installed as it is simulated.
    pub is_benchmark: bool,
    /// The places at which the supplier reads a meter. The phases of one line or bus are one place.
    pub metered_sites: Vec<String>,
    /// One for each controlled user, of any group.
    pub receivers: usize,
    /// How many signals are broadcast.
    pub zones: usize,
}

impl Equipment {
    /// With the meters that the scenario has.
    fn of(plan: &Plan) -> Self {
        let sites = plan.setup.meter_sites();
        if !sites.are_read {
            return Self { is_benchmark: plan.setup.is_benchmark(), ..Self::default() };
        }
        Self {
            is_benchmark: false,
            metered_sites: sites.source.iter().cloned().chain(sites.beyond_source()).collect(),
            receivers: plan.check.users,
            zones: plan.check.derived.zones,
        }
    }

    /// With the few meters that `siting` finds, where the default has many. The text is a note on that.
    pub(super) fn with_few_meters(
        scenario: &Scenario,
        plan: &Plan,
        siting: MeterSiting,
    ) -> Result<(Self, Option<String>), Error> {
        let by_default = Self::of(plan);
        let sites = by_default.metered_sites.len();
        if sites <= FEW_SITES || !plan.setup.meter_sites().can_be_chosen || scenario.document().get(METERED).is_some() {
            return Ok((by_default, None));
        } else if by_default.receivers > MOST_USERS_TO_SITE {
            let note = format!("the default meters {sites} sites; `gridbit meters` looks for fewer");
            return Ok((by_default, Some(note)));
        }
        let Some(metered) = siting.run()?.metered else {
            return Ok((by_default, Some(format!("no smaller set than the default's {sites} meter sites was found"))));
        };
        let metered = as_setting(&metered);
        let note = format!(
            "the sizes were tried with the default's {sites} meter sites; at the answer, the same seeds also pass with \
             `metered: {metered}`, which was fitted to them"
        );
        Ok((Self::of(&scenario.clone().set(METERED, &metered)?.plan()?), Some(note)))
    }
}
