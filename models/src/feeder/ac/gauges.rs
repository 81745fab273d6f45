//! Chooses what the supplier meters on an AC feeder, and turns amperes and volts into kW that a code can use.
//!
//! 1. Outlets are bundled into *areas*, so that the work grows only with the size of the feeder.
//! 2. The power flow is linearised with no steered load and with a heavy one, giving each limit's worst rise for
//!    each area.
//! 3. A limit can bind if all areas at full load would take it from its unsteered worst to its bound.
//! 4. Dividing by its largest rise puts a limit in kW, with a *weight* of at most 1 for each area. A
//!    negative weight is *relief*, which the limit loses again when that area backs off.
//! 5. Limits with nearly the same weights form one *gauge*, which reads the least headroom among them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use gridbit_engine::Time;
use ordered_float::OrderedFloat;

use super::survey::Rows;
use super::{AcFeeder, Bounded, Cursor, Survey};
use crate::Curve;
use crate::ac::{PowerFlow, Sensitivity};

const MOST_AREAS: usize = 256;
/// Each arrangement of the switches is linearised, up to this many.
const MOST_ARRANGEMENTS: usize = 16;
/// Allows for what the linearisation misses, both in a step and in a change of the base load.
const MARGIN: f64 = 1.15;
/// Limits whose weights agree to within this share a gauge.
const LIKE_WEIGHTS: f64 = 0.1;
/// A gauge keeps up to this share of its limit free, so that it need not stop the areas that hardly move it.
const UNSTOPPED_SHARE: f64 = 0.02;
/// Heavy load stops short of this voltage, below which sensitivities grow without bound.
const LOWEST_VOLTAGE_PU: f64 = 0.85;

/// The steered users at one outlet.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct OutletDemand {
    pub(crate) slope_kw: f64,
    pub(crate) most_kw: f64,
}

#[derive(Debug)]
pub(crate) struct Gauge {
    /// Its limits, the tightest first, each with the kW that one unit of its stress stands for.
    pub(crate) members: Vec<(usize, f64)>,
    /// The areas that it stops, and their weights.
    pub(crate) weights: Vec<(usize, f64)>,
    /// The areas that relieve it, and the size of their weights.
    pub(crate) reliefs: Vec<(usize, f64)>,
    /// What the areas that it does not stop could add.
    pub(crate) unstopped_kw: f64,
}

#[derive(Debug)]
pub(crate) struct Gauges {
    pub(crate) area_of_outlet: Vec<usize>,
    /// Each area's weight at the source, which is above 1 by its losses.
    pub(crate) source_weights: Vec<f64>,
    /// Each area's users.
    pub(crate) demands: Vec<OutletDemand>,
    pub(crate) gauges: Vec<Gauge>,
}

struct Area {
    /// Its outlets, and each one's share of a kW more.
    shares: Vec<(usize, f64)>,
    demand: OutletDemand,
}

impl Gauges {
    pub(crate) fn choose(ac: &AcFeeder, survey: &Survey, demands: &[OutletDemand]) -> Self {
        let areas = areas(ac, demands);
        let mut area_of_outlet = vec![0; ac.outlets.len()];
        for (index, area) in areas.iter().enumerate() {
            area.shares.iter().for_each(|&(outlet, _)| area_of_outlet[outlet] = index);
        }
        let mut responses =
            Responses { ac, flows: operating_points(ac, survey, demands), response: Sensitivity::default() };
        let bounds = &ac.limits.bounds;
        let mut candidates = ac
            .metered
            .clone()
            .unwrap_or_else(|| (0..bounds.len()).filter(|&limit| bounds[limit].is_finite()).collect());
        let mut full_load_rises = vec![0.0; candidates.len()];
        let mut source_weights = Vec::new();
        for area in &areas {
            let (source_weight, rises) = responses.to(area, &candidates);
            full_load_rises
                .iter_mut()
                .zip(rises)
                .for_each(|(total, rise)| *total += rise.max(0.0) * area.demand.most_kw);
            source_weights.push(source_weight);
        }
        // The share of its room that full load would take, which ranks the limits.
        let mut tightness = BTreeMap::new();
        for (&limit, rise) in candidates.iter().zip(full_load_rises) {
            let room = bounds[limit] - survey.worst[limit].0.max(-bounds[limit]);
            // A limit that users can hardly move would stop them all for nothing, once it is passed for other reasons.
            if rise > 1e-3 * bounds[limit] && (rise >= room || ac.metered.is_some()) {
                tightness.insert(limit, OrderedFloat(room / rise));
            }
        }
        candidates = tightness.keys().copied().collect();
        candidates.sort_by_key(|limit| tightness[limit]);
        let rises = |area| if candidates.is_empty() { Vec::new() } else { responses.to(area, &candidates).1 };
        let rises_by_area: Vec<Vec<f64>> = areas.iter().map(rises).collect();
        let demands = areas.iter().map(|area| area.demand).collect();
        Self { area_of_outlet, source_weights, demands, gauges: group(&candidates, bounds, &rises_by_area, &areas) }
    }

    /// The headroom of each gauge over the run with no steered load, with its changes enlarged by the margin.
    pub(crate) fn rooms_kw(&self, ac: &AcFeeder, duration: Time) -> Vec<Curve> {
        let mut rooms = vec![Rows::default(); self.gauges.len()];
        // A dead node keeps its last voltage, so that its return is not taken for a jump in load.
        let mut last_live = vec![f64::MIN; ac.limits.bounds.len()];
        ac.play_unsteered(duration, |time, _, stresses| {
            last_live
                .iter_mut()
                .zip(stresses)
                .filter(|(_, stress)| **stress > f64::MIN)
                .for_each(|(last, stress)| *last = *stress);
            for (rows, gauge) in rooms.iter_mut().zip(&self.gauges) {
                let (load_kw, capacity_kw) = gauge.read(&ac.limits.bounds, &last_live);
                rows.push(time, MARGIN * (capacity_kw - load_kw));
            }
        });
        rooms.into_iter().map(Rows::into_curve).collect()
    }
}

impl Gauge {
    /// The load and the capacity, in kW, of the member with the least headroom.
    pub(crate) fn read(&self, bounds: &[f64], stresses: &[f64]) -> (f64, f64) {
        let in_kw = |&(limit, kw_per_unit): &(usize, f64)| {
            // A dead node counts as being in the middle of its band.
            let stress = if stresses[limit] == f64::MIN { 0.0 } else { stresses[limit] };
            (kw_per_unit * stress, kw_per_unit * bounds[limit])
        };
        self.members
            .iter()
            .map(in_kw)
            .min_by_key(|(load_kw, capacity_kw)| OrderedFloat(capacity_kw - load_kw))
            .unwrap_or_default()
    }
}

fn areas(ac: &AcFeeder, demands: &[OutletDemand]) -> Vec<Area> {
    let mut outlets: Vec<usize> = (0..demands.len()).filter(|&outlet| demands[outlet].slope_kw > 0.0).collect();
    outlets.sort_by_key(|&outlet| &ac.outlets[outlet].order);
    let size = outlets.len().div_ceil(MOST_AREAS).max(1);
    let same_phases = outlets.chunk_by(|&a, &b| ac.outlets[a].order.0 == ac.outlets[b].order.0);
    let area = |outlets: &[usize]| {
        let slope_kw: f64 = outlets.iter().map(|&outlet| demands[outlet].slope_kw).sum();
        let shares = outlets.iter().map(|&outlet| (outlet, demands[outlet].slope_kw / slope_kw)).collect();
        Area {
            shares,
            demand: OutletDemand { slope_kw, most_kw: outlets.iter().map(|&outlet| demands[outlet].most_kw).sum() },
        }
    };
    same_phases.flat_map(|outlets| outlets.chunks(size)).map(area).collect()
}

/// For each arrangement of the switches, the feeder at its busiest, with no steered load and with all that it bears.
fn operating_points(ac: &AcFeeder, survey: &Survey, demands: &[OutletDemand]) -> Vec<PowerFlow> {
    let mut counts: Vec<usize> = [Time::ZERO]
        .into_iter()
        .chain(ac.switchings.iter().map(|switching| switching.0))
        .map(|time| ac.switchings.partition_point(|switching| switching.0 <= time))
        .collect();
    counts.dedup();
    let mut stresses = vec![0.0; ac.limits.bounds.len()];
    let loaded = |(count, most_share): (usize, f64)| {
        let mut arranged = ac.settling_flow();
        for (_, element, closes) in &ac.switchings[..count] {
            arranged.set_closed(element, *closes).expect("the name was checked");
        }
        (0..12).map(|halvings| if halvings < 11 { most_share * 0.5_f64.powi(halvings) } else { 0.0 }).find_map(
            |share| {
                let mut flow = arranged.clone();
                let mut outlets_kw: Vec<f64> = demands.iter().map(|demand| share * demand.most_kw).collect();
                let mut cursor = Cursor { switched: ac.switchings.len(), ..Cursor::default() };
                ac.bring_to(&mut flow, survey.busiest, &mut cursor, &mut outlets_kw);
                let solution = flow.solve().ok()?;
                ac.limits.measure(solution, &mut stresses);
                let has_sagged = |limit: usize| match ac.limits.what(limit) {
                    Bounded::Undervoltage(_) => {
                        ac.limits.measured(limit, stresses[limit], &ac.flow).value < LOWEST_VOLTAGE_PU
                            && stresses[limit] > survey.worst[limit].0 + 0.02
                    }
                    _ => false,
                };
                let is_bearable = share == 0.0 || !(0..stresses.len()).any(has_sagged);
                is_bearable.then_some(flow)
            },
        )
    };
    counts
        .into_iter()
        .take(MOST_ARRANGEMENTS)
        .flat_map(|count| [(count, 0.0), (count, 1.0)])
        .filter_map(loaded)
        .collect()
}

struct Responses<'a> {
    ac: &'a AcFeeder,
    flows: Vec<PowerFlow>,
    response: Sensitivity,
}

impl Responses<'_> {
    /// The most that the source's power and each of `limits` rise for one kW more in `area`, with the margin.
    fn to(&mut self, area: &Area, limits: &[usize]) -> (f64, Vec<f64>) {
        let loads: Vec<_> = area.shares.iter().map(|&(outlet, share)| (self.ac.outlets[outlet].load, share)).collect();
        let (mut source_kw, mut rises) =
            (1.0_f64, vec![if self.flows.is_empty() { 0.0 } else { f64::MIN }; limits.len()]);
        for flow in &mut self.flows {
            let response = flow.sensitivity(&loads, &mut self.response).is_ok().then_some(&self.response);
            source_kw = source_kw.max(response.map_or(1.0, |response| response.source_kw));
            for (rise, &limit) in rises.iter_mut().zip(limits) {
                *rise = rise.max(response.map_or(0.0, |response| MARGIN * self.ac.limits.rise(limit, response)));
            }
        }
        (1.0 + MARGIN * (source_kw - 1.0), rises)
    }
}

/// Limits of like weights, and the least and the greatest weight of each area among them.
struct Likes {
    members: Vec<(usize, f64)>,
    ranges: Vec<(f64, f64)>,
}

fn group(limits: &[usize], bounds: &[f64], rises_by_area: &[Vec<f64>], areas: &[Area]) -> Vec<Gauge> {
    let mut groups: Vec<Likes> = Vec::new();
    for (index, &limit) in limits.iter().enumerate() {
        let largest = rises_by_area.iter().map(|rises| rises[index]).fold(0.0, f64::max);
        let weights: Vec<f64> = rises_by_area.iter().map(|rises| rises[index] / largest).collect();
        let is_like = |group: &Likes| {
            group
                .ranges
                .iter()
                .zip(&weights)
                .all(|(&(low, high), &weight)| high.max(weight) - low.min(weight) <= LIKE_WEIGHTS)
        };
        let group = groups.iter().rposition(is_like).unwrap_or_else(|| {
            groups.push(Likes { members: Vec::new(), ranges: vec![(f64::MAX, f64::MIN); areas.len()] });
            groups.len() - 1
        });
        groups[group].members.push((limit, 1.0 / largest));
        for ((low, high), weight) in groups[group].ranges.iter_mut().zip(weights) {
            (*low, *high) = (low.min(weight), high.max(weight));
        }
    }
    let gauge = |Likes { members, ranges }| {
        let reliefs = ranges
            .iter()
            .enumerate()
            .filter(|(_, range)| range.0 < 0.0)
            .map(|(area, range)| (area, -range.0))
            .collect();
        let mut weights: Vec<(usize, f64)> =
            ranges.iter().map(|range| range.1).enumerate().filter(|&(_, weight)| weight > 0.0).collect();
        weights.sort_by_key(|&(_, weight)| Reverse(OrderedFloat(weight)));
        let (budget_kw, mut unstopped_kw) = (UNSTOPPED_SHARE * bounds[members[0].0] * members[0].1, 0.0);
        let most_kw = |&(area, weight): &(usize, f64)| weight * areas[area].demand.most_kw;
        while let Some(slightest) =
            weights.pop_if(|slightest| slightest.1 < LIKE_WEIGHTS && unstopped_kw + most_kw(slightest) <= budget_kw)
        {
            unstopped_kw += most_kw(&slightest);
        }
        weights.sort_by_key(|&(area, _)| area);
        Gauge { members, weights, reliefs, unstopped_kw }
    };
    groups.into_iter().map(gauge).collect()
}
