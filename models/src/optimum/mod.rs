//! The most energy that any schedule could give the cars.
//!
//! The run is cut into *spans*, and a linear program chooses each visit's energy in each:
//!
//! ```text
//! maximise    the energy stored
//! subject to  no visit draws more than its charger's power, or stores more than it could alone
//!             for each span and meter:  sum of weight x load  <=  allowance
//! ```
//!
//! Only the limits that a solution breaks are added. On a tree the weights are 1 and the allowances are known. On an AC
//! feeder the weights are sensitivities, and each solution is played through the power flow, which corrects the allowances.

mod allowances;
mod program;
mod spans;

use std::collections::BTreeMap;
use std::ops::Range;

use allowances::Allowances;
use gridbit_engine::Time;
use program::Program;
use spans::Spans;

use crate::feeder::{Demand, Feeder, Grain, Place};
use crate::users::{ChargingNeed, Group};

/// Beyond this the linear program takes minutes.
const MOST_VISITS: usize = 50_000;
const MOST_POWER_FLOW_ROUNDS: usize = 6;
/// The rounds end when one changes the energy by less than this share.
const SETTLED_SHARE: f64 = 1e-3;

/// The most that any schedule could give the cars with no limit exceeded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BestSchedule {
    /// What the batteries would take in.
    pub energy_kwh: f64,
    /// Whether the feeder was linearised, spans were joined, or users who could feed in were left idle.
    pub is_estimate: bool,
}

/// Why there is no [`BestSchedule`], although there are cars.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum NoSchedule {
    /// The visits are too many.
    #[error("there are {0} visits, and it is worked out for at most {MOST_VISITS}")]
    TooLarge(usize),
    /// The solver gave up, with this status.
    #[error("its linear program was not solved ({0})")]
    Unsolved(String),
}

/// What other users draw at the least.
struct Floor {
    place: Place,
    during: Range<Time>,
    load_kw: f64,
}

/// The best schedule for the cars among `groups`, while all other users draw their least. `None` if there is no car.
pub(crate) fn best_schedule(
    feeder: &Feeder,
    groups: &[Group],
    max_price: f64,
    duration: Time,
) -> Result<Option<BestSchedule>, NoSchedule> {
    let Needs { visits, floors, can_feed_in } = Needs::of(groups, max_price, duration);
    if visits.is_empty() {
        return Ok(None);
    } else if visits.len() > MOST_VISITS {
        return Err(NoSchedule::TooLarge(visits.len()));
    }
    let is_linear = feeder.summed_limits().len() == feeder.limit_count();
    let survey = feeder.model.survey(feeder, &demands(feeder, &visits), Grain::ConnectionPoints, duration);
    let spans = Spans::cut(feeder, &visits, &floors, duration, is_linear);
    let mut program = Program::new(&visits, &spans, &survey, is_linear);
    let mut energy_kwh = 0.0;
    for _ in 0..if is_linear { 1 } else { MOST_POWER_FLOW_ROUNDS } {
        let allowances = Allowances::measure(feeder, &survey, &spans, &floors, &program.loads_kw());
        let before_kwh = std::mem::replace(&mut energy_kwh, program.solve(&allowances)?);
        if (energy_kwh - before_kwh).abs() <= SETTLED_SHARE * energy_kwh {
            break;
        }
    }
    Ok(Some(BestSchedule { energy_kwh, is_estimate: !is_linear || spans.are_joined || can_feed_in }))
}

#[derive(Default)]
struct Needs {
    visits: Vec<(Place, ChargingNeed)>,
    floors: Vec<Floor>,
    can_feed_in: bool,
}

impl Needs {
    fn of(groups: &[Group], max_price: f64, duration: Time) -> Self {
        let (mut needs, mut floors_kw) = (Self::default(), BTreeMap::new());
        for (group, user) in groups.iter().flat_map(|group| (0..group.count()).map(move |user| (group, user))) {
            let (joins, leaves) = group.stays.get(user).copied().unwrap_or((Time::ZERO, duration));
            let (place, leaves) = (group.place_of(user), leaves.min(duration));
            needs.visits.extend(group.fleet.charging_needs(user, joins..leaves).into_iter().map(|need| (place, need)));
            let least_kw = group.response(user, max_price).least_kw;
            needs.can_feed_in |= least_kw < 0.0;
            if least_kw > 0.0 {
                *floors_kw.entry((place, joins, leaves)).or_default() += least_kw;
            }
        }
        let floor = |((place, joins, leaves), load_kw)| Floor { place, during: joins..leaves, load_kw };
        Self { floors: floors_kw.into_iter().map(floor).collect(), ..needs }
    }
}

/// The most that the cars at each connection point draw together.
fn demands(feeder: &Feeder, visits: &[(Place, ChargingNeed)]) -> Vec<Demand> {
    let edges = |(place, need): &(Place, ChargingNeed)| {
        [(need.during.start, need.max_kw, place.connection), (need.during.end, -need.max_kw, place.connection)]
    };
    let mut changes: Vec<_> = visits.iter().flat_map(edges).collect();
    changes.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut demands = vec![Demand::default(); feeder.connection_count()];
    let mut loads_kw = vec![0.0; demands.len()];
    for (_, change_kw, connection) in changes {
        loads_kw[connection] += change_kw;
        let Demand { most_kw, largest_kw, .. } = demands[connection];
        let most_kw = most_kw.max(loads_kw[connection]);
        demands[connection] = Demand { slope_kw: most_kw, most_kw, largest_kw: largest_kw.max(change_kw) };
    }
    demands
}
