//! Chooses what the supplier meters on an AC feeder, and turns amperes and volts into kW that a code can use.
//!
//! 1. Outlets are bundled into *areas*, so that the work grows only with the size of the feeder.
//! 2. The power flow is linearised under heavy load, where a kW does most harm, giving each limit's rise for each area.
//! 3. A limit can bind if all areas at full load would take it from its unsteered worst to its bound.
//! 4. Dividing by its largest rise puts a limit in kW, with a *weight* from 0 to 1 for each area.
//! 5. Limits with nearly the same weights form one *gauge*, which reads the least headroom among them.

use std::collections::BTreeMap;

use gridbit_engine::Time;
use ordered_float::OrderedFloat;

use super::survey::Rows;
use super::{AcFeeder, Bounded, Survey};
use crate::Curve;
use crate::ac::{PowerFlow, Sensitivity};

const MOST_AREAS: usize = 256;
/// Each arrangement of the switches is linearised, up to this many.
const MOST_ARRANGEMENTS: usize = 16;
/// Allows for what the linearisation misses, both in a step and in a change of the base load.
const MARGIN: f64 = 1.15;
/// Limits whose weights agree to within this share a gauge. An area whose weight is less is not stopped by the gauge,
/// which instead keeps free all that the area could add.
const WEIGHT_GRAIN: f64 = 0.03;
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
    /// What the other areas could add.
    pub(crate) unstopped_kw: f64,
}

#[derive(Debug)]
pub(crate) struct Gauges {
    pub(crate) area_of_outlet: Vec<usize>,
    /// Each area's weight at the source, which is above 1 by its losses.
    pub(crate) source_weights: Vec<f64>,
    pub(crate) gauges: Vec<Gauge>,
}

struct Area {
    /// Its outlets, and each one's share of a kW more.
    shares: Vec<(usize, f64)>,
    most_kw: f64,
}

impl Gauges {
    pub(crate) fn choose(ac: &AcFeeder, survey: &Survey, demands: &[OutletDemand]) -> Self {
        let areas = areas(ac, demands);
        let mut area_of_outlet = vec![0; ac.outlets.len()];
        for (index, area) in areas.iter().enumerate() {
            area.shares.iter().for_each(|&(outlet, _)| area_of_outlet[outlet] = index);
        }
        let mut responses =
            Responses { ac, flows: heavily_loaded(ac, survey, demands), response: Sensitivity::default() };
        let bounds = &ac.limits.bounds;
        let mut candidates = ac
            .metered
            .clone()
            .unwrap_or_else(|| (0..bounds.len()).filter(|&limit| bounds[limit].is_finite()).collect());
        let mut full_load_rises = vec![0.0; candidates.len()];
        let mut source_weights = Vec::new();
        for area in &areas {
            let (source_weight, rises) = responses.to(area, &candidates);
            full_load_rises.iter_mut().zip(rises).for_each(|(total, rise)| *total += rise * area.most_kw);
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
        let rises_by_area: Vec<Vec<f64>> = areas.iter().map(|area| responses.to(area, &candidates).1).collect();
        Self { area_of_outlet, source_weights, gauges: group(&candidates, &rises_by_area, &areas) }
    }

    /// The headroom of each gauge over the run with no steered load, with its changes enlarged by the margin.
    pub(crate) fn rooms_kw(&self, ac: &AcFeeder, duration: Time) -> Vec<Curve> {
        let mut rooms = vec![Rows::default(); self.gauges.len()];
        ac.play_unsteered(duration, |time, _, stresses| {
            for (rows, gauge) in rooms.iter_mut().zip(&self.gauges) {
                let (load_kw, capacity_kw) = gauge.read(&ac.limits.bounds, stresses);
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
        Area { shares, most_kw: outlets.iter().map(|&outlet| demands[outlet].most_kw).sum() }
    };
    same_phases.flat_map(|outlets| outlets.chunks(size)).map(area).collect()
}

/// For each arrangement of the switches, the feeder at its busiest, with as much steered load as it can bear.
fn heavily_loaded(ac: &AcFeeder, survey: &Survey, demands: &[OutletDemand]) -> Vec<PowerFlow> {
    let mut counts: Vec<usize> = [Time::ZERO]
        .into_iter()
        .chain(ac.switchings.iter().map(|switching| switching.0))
        .map(|time| ac.switchings.partition_point(|switching| switching.0 <= time))
        .collect();
    counts.dedup();
    let mut stresses = vec![0.0; ac.limits.bounds.len()];
    let loaded = |count: usize| {
        let mut arranged = ac.settling_flow();
        for (_, element, closes) in &ac.switchings[..count] {
            arranged.set_closed(element, *closes).expect("the name was checked");
        }
        (0..12).map(|halvings| if halvings < 11 { 0.5_f64.powi(halvings) } else { 0.0 }).find_map(|share| {
            let mut flow = arranged.clone();
            let mut outlets_kw: Vec<f64> = demands.iter().map(|demand| share * demand.most_kw).collect();
            ac.bring_to(&mut flow, survey.busiest, &mut ac.switchings.len(), &mut outlets_kw);
            let solution = flow.solve().ok()?;
            ac.limits.measure(solution, &mut stresses);
            let has_sagged = |limit: usize| match ac.limits.what(limit) {
                Bounded::Undervoltage(node) => {
                    solution.v_pu(node) < LOWEST_VOLTAGE_PU && stresses[limit] > survey.worst[limit].0 + 0.02
                }
                _ => false,
            };
            let is_bearable = share == 0.0 || !(0..stresses.len()).any(has_sagged);
            is_bearable.then_some(flow)
        })
    };
    counts.into_iter().take(MOST_ARRANGEMENTS).filter_map(loaded).collect()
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
        let (mut source_kw, mut rises) = (1.0_f64, vec![0.0_f64; limits.len()]);
        for flow in &mut self.flows {
            if flow.sensitivity(&loads, &mut self.response).is_ok() {
                source_kw = source_kw.max(self.response.source_kw);
                for (rise, &limit) in rises.iter_mut().zip(limits) {
                    *rise = rise.max(MARGIN * self.ac.limits.rise(limit, &self.response));
                }
            }
        }
        (1.0 + MARGIN * (source_kw - 1.0), rises)
    }
}

fn group(limits: &[usize], rises_by_area: &[Vec<f64>], areas: &[Area]) -> Vec<Gauge> {
    let mut groups: Vec<(Vec<(usize, f64)>, Vec<f64>)> = Vec::new();
    let mut group_by_weights: BTreeMap<Vec<u8>, usize> = BTreeMap::new();
    for (index, &limit) in limits.iter().enumerate() {
        let largest = rises_by_area.iter().map(|rises| rises[index]).fold(0.0, f64::max);
        let weights = rises_by_area.iter().map(|rises| rises[index] / largest);
        let grains = weights.clone().map(|weight| (weight / WEIGHT_GRAIN) as u8).collect();
        let group = *group_by_weights.entry(grains).or_insert(groups.len());
        if group == groups.len() {
            groups.push((Vec::new(), vec![0.0; areas.len()]));
        }
        groups[group].0.push((limit, 1.0 / largest));
        groups[group].1.iter_mut().zip(weights).for_each(|(most, weight)| *most = most.max(weight));
    }
    let gauge = |(members, weights): (_, Vec<f64>)| {
        let (weights, slight): (Vec<_>, Vec<_>) =
            weights.into_iter().enumerate().partition(|(_, weight)| *weight >= WEIGHT_GRAIN);
        let unstopped_kw = slight.iter().fold(0.0, |sum, &(area, weight)| sum + weight * areas[area].most_kw);
        Gauge { members, weights, unstopped_kw }
    };
    groups.into_iter().map(gauge).collect()
}
