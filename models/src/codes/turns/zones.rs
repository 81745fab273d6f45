//! Chooses the fewest zones that serve.
//!
//! A grant is for one turn, but a cut and the price reach every user in a zone. So users share a zone if the same limit
//! holds them back, and a limit gets a zone of its own only if it would hold back many who do not bear on it:
//!
//! 1. Limits are taken from the widest to the narrowest. Each has as *its* users those who are near it.
//! 2. A limit joins the zone that most of its users are in, if they are a fair part of it and it is not much tighter.
//! 3. A limit that has no such zone joins one that it is coupled with, as the phases of one cable are.
//! 4. Users who bear on a limit that is exceeded even without them are kept apart from those who do not.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use ordered_float::OrderedFloat;

use super::bearings::{Bearings, NEAR_WEIGHT};
use super::tally::Tally;
use crate::feeder::Survey;

/// A limit joins a zone if it is moved by this part of the zone's demand, and has this share of the zone's ease.
const LEAST_PART: f64 = 0.3;
const LEAST_EASE: f64 = 0.3;

/// One zone.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reason {
    /// The bottleneck that it was formed for.
    pub(super) bottleneck: Option<usize>,
    /// A chronic one that its users bear on.
    pub(super) stopped_by: Option<usize>,
}

/// Each area's zone.
pub(super) fn fewest(bearings: &Bearings, survey: &Survey) -> Vec<usize> {
    let Bearings { bottlenecks, of_area } = bearings;
    let mut order: Vec<usize> = (0..bottlenecks.len()).filter(|&index| !bottlenecks[index].is_roomy).collect();
    order.sort_by_key(|&index| Reverse(OrderedFloat(bottlenecks[index].demand_kw / bottlenecks[index].full_weight)));
    // Each zone's ease and demand.
    let mut zones: Vec<(f64, f64)> = Vec::new();
    let mut zone_of_area: Vec<Option<usize>> = vec![None; of_area.len()];
    let mut pulls_kw = Tally::<f64>::new(order.len());
    for bottleneck in order.iter().map(|&index| &bottlenecks[index]) {
        let entries = || survey.sensitivities.burdens(bottleneck.meter).filter(|&(area, _)| !of_area[area].is_empty());
        let own = || entries().filter(|entry| bottleneck.is_near(entry.1)).map(|entry| entry.0);
        let own_kw: f64 = own().map(|area| survey.demands[area].most_kw).sum();
        // How much each zone's users move it, in either direction.
        for (area, weight) in entries().chain(survey.sensitivities.counterflows(bottleneck.meter).iter().copied()) {
            zone_of_area[area]
                .iter()
                .for_each(|&zone| *pulls_kw.at(zone) += weight.abs() * survey.demands[area].most_kw);
        }
        let strongest = pulls_kw
            .take()
            .into_iter()
            .max_by_key(|&(zone, pull_kw)| (OrderedFloat(pull_kw / zones[zone].1), Reverse(zone)));
        let joined = strongest.filter(|&(zone, pull_kw)| {
            let (ease, demand_kw) = zones[zone];
            pull_kw >= LEAST_PART * bottleneck.full_weight * demand_kw && bottleneck.ease() >= LEAST_EASE * ease
        });
        let zone = joined.map_or(zones.len(), |joined| joined.0);
        if joined.is_none() {
            zones.push((bottleneck.ease(), own_kw));
        }
        for area in own() {
            if zone_of_area[area].is_none() && joined.is_some() {
                zones[zone].1 += survey.demands[area].most_kw;
            }
            // One that joins a zone takes nobody out of a narrower one.
            zone_of_area[area] = zone_of_area[area].filter(|_| joined.is_some()).or(Some(zone));
        }
    }
    // The others go with the users of the limit that they bear on most.
    let home = |index: usize| {
        let nearest = survey.sensitivities.burdens(bottlenecks[index].meter).max_by_key(|entry| OrderedFloat(entry.1));
        zone_of_area[nearest?.0]
    };
    let homes: Vec<Option<usize>> =
        (0..bottlenecks.len()).map(|index| (!bottlenecks[index].is_roomy).then(|| home(index))?).collect();
    let mut numbers = BTreeMap::new();
    let zone = |(area, borne): (usize, &Vec<(usize, f64)>)| {
        if survey.demands[area].slope_kw <= 0.0 {
            return 0;
        }
        let heaviest =
            || borne.iter().filter(|entry| homes[entry.0].is_some()).max_by_key(|entry| OrderedFloat(entry.1));
        let chronic: Vec<usize> =
            borne.iter().map(|entry| entry.0).filter(|&index| bottlenecks[index].is_chronic).collect();
        // Those who can never draw need not be told apart.
        let key = match chronic.iter().any(|&index| bottlenecks[index].best_kw <= 0.0) {
            true => None,
            false => Some((zone_of_area[area].or_else(|| homes[heaviest()?.0]), chronic)),
        };
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    of_area.iter().enumerate().map(zone).collect()
}

/// Why each of `zones` is held back: the tightest of the bottlenecks that its users bear on most.
pub(super) fn reasons(bearings: &Bearings, zone_of_area: &[usize], zones: usize) -> Vec<Reason> {
    let mut reasons = vec![Reason::default(); zones];
    let ease = |index: &usize| OrderedFloat(bearings.bottlenecks[*index].ease());
    for (borne, &zone) in bearings.of_area.iter().zip(zone_of_area) {
        let Reason { bottleneck, stopped_by } = &mut reasons[zone];
        let binding = || borne.iter().filter(|entry| !bearings.bottlenecks[entry.0].is_roomy);
        let heaviest = binding().map(|entry| entry.1).fold(0.0, f64::max);
        let own = binding().filter(|entry| entry.1 >= NEAR_WEIGHT * heaviest).map(|entry| entry.0);
        *bottleneck = own.chain(*bottleneck).min_by_key(ease);
        let chronic = borne.iter().map(|entry| entry.0).filter(|&index| bearings.bottlenecks[index].is_chronic);
        *stopped_by = chronic.chain(*stopped_by).min_by_key(ease);
    }
    reasons
}
