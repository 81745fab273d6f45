//! The metered limits, and how each area bears on them.

use gridbit_engine::Time;

use crate::control::ControlDesign;
use crate::feeder::{Feeder, Survey};
use crate::guarantee::Reserve;

/// Of a limit's mean headroom, up to this is kept free for a regulator's step, or for a user whose stopping burdens it.
const MOST_SHARE_FOR_STEPS: f64 = 0.25;

/// A user with less weight than this on a current or a power does not draw through that asset.
const BYSTANDER_WEIGHT: f64 = 0.1;

/// A user is *near* a limit if it has this share of a full weight on it.
pub(super) const NEAR_WEIGHT: f64 = 0.5;

/// A metered limit that has users.
pub(super) struct Bottleneck {
    /// Its number among the meters.
    pub(super) meter: usize,
    /// What is kept free.
    pub(super) reserve: Reserve,
    /// What is left beyond that and the floors: as a mean over the run, and at most.
    pub(super) usual_kw: f64,
    pub(super) best_kw: f64,
    /// What its users would add at full load.
    pub(super) demand_kw: f64,
    /// A home moves its own voltage most, yet the many others may move it more. Theirs then counts as a full weight.
    pub(super) full_weight: f64,
    /// Whether it is exceeded at some time with no controlled load at all.
    pub(super) is_chronic: bool,
    /// Whether it has headroom for all its users at all times. It still holds them back if its meter says otherwise.
    pub(super) is_roomy: bool,
}

impl Bottleneck {
    pub(super) fn is_near(&self, weight: f64) -> bool {
        weight >= NEAR_WEIGHT * self.full_weight
    }

    /// The share of its users' demand that it usually has headroom for.
    pub(super) fn ease(&self) -> f64 {
        self.usual_kw.max(0.0) / self.demand_kw
    }
}

pub(super) struct Bearings {
    pub(super) bottlenecks: Vec<Bottleneck>,
    /// For each area: the bottlenecks that it burdens, in order, and its weight on each.
    pub(super) of_area: Vec<Vec<(usize, f64)>>,
}

impl Bearings {
    pub(super) fn of(design: &ControlDesign, feeder: &Feeder, duration: Time) -> Self {
        let (worst_case, survey) = (&design.worst_case, &design.worst_case.metering.survey);
        let (mut bottlenecks, mut of_area) = (Vec::new(), vec![Vec::new(); survey.demands.len()]);
        for (meter, (group, below)) in survey.meters.iter().zip(&worst_case.limits).enumerate() {
            if group.capacity_kw.0.is_infinite() || below.slope_kw <= 0.0 {
                continue;
            }
            let available_kw = worst_case.metering.available_kw(feeder, meter);
            let (least_kw, most_kw) = available_kw.extremes();
            let mean_kw = available_kw.mean(duration);
            // Were these allowed to take all the headroom, one weak bus would stop the whole feeder for ever.
            let [lift_kw, stepping_kw] = [largest_relief_kw(survey, feeder, meter), group.stepping_kw]
                .map(|step_kw| step_kw.min(MOST_SHARE_FOR_STEPS * mean_kw.max(0.0)));
            let kept_kw = |guarded_kw: f64| (guarded_kw + stepping_kw).max(lift_kw) + group.unstopped_kw;
            let reserve = design.guard.reserve(meter).map(kept_kw);
            let [least_reserve_kw, mean_reserve_kw, reserve_kw] = reserve.spread_kw();
            tracing::debug!(limit = group.name, least_kw, mean_kw, reserve_kw, below.most_kw, "headroom for turns");
            // A solved limit has a meter only if it can bind.
            let is_roomy = group.members.is_empty() && below.most_kw + reserve_kw <= least_kw;
            for (area, weight) in
                survey.sensitivities.burdens(meter).filter(|&(area, _)| survey.demands[area].slope_kw > 0.0)
            {
                of_area[area].push((bottlenecks.len(), weight));
            }
            bottlenecks.push(Bottleneck {
                meter,
                reserve,
                usual_kw: mean_kw - mean_reserve_kw - below.floor_kw,
                best_kw: most_kw - least_reserve_kw - below.floor_kw,
                demand_kw: (below.most_kw - below.floor_kw).max(f64::MIN_POSITIVE),
                full_weight: full_weight(survey, meter),
                is_chronic: least_kw < 0.0,
                is_roomy,
            });
        }
        Self { bottlenecks, of_area }
    }
}

/// The most that one user, who may stop at any time, relieves a meter. A user on another phase can lift a voltage, and so
/// lower the current of the loads there. A weight on a current is only a size, so any bystander's may be such a relief.
fn largest_relief_kw(survey: &Survey, feeder: &Feeder, meter: usize) -> f64 {
    let is_flow = survey.meters[meter].members.iter().any(|member| feeder.model.kva_per_unit(member.0).is_some());
    let bystanders = survey.sensitivities.burdens(meter).filter(|entry| is_flow && entry.1 < BYSTANDER_WEIGHT);
    let reliefs = survey.sensitivities.counterflows(meter).iter().copied().chain(bystanders);
    reliefs.map(|(area, weight)| weight.abs() * survey.demands[area].largest_kw).fold(0.0, f64::max)
}

/// Somewhat more than the weight of those who move this meter most, all told.
fn full_weight(survey: &Survey, meter: usize) -> f64 {
    let (mut pull_kw, mut weighted_kw) = (0.0, 0.0);
    for (area, weight) in survey.sensitivities.burdens(meter) {
        pull_kw += weight * survey.demands[area].most_kw;
        weighted_kw += weight * weight * survey.demands[area].most_kw;
    }
    (std::f64::consts::SQRT_2 * weighted_kw / pull_kw).min(1.0)
}
