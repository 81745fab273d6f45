//! Chooses what the supplier meters on an AC feeder, and turns amperes and volts into kW that a code can use.
//!
//! 1. Connection points are bundled into *areas*, so that the work grows only with the size of the feeder.
//! 2. The power flow is linearised with no controlled load and with a heavy one, giving each limit's worst rise for
//!    each area.
//! 3. A limit can bind if all areas at full load would take it from its uncontrolled worst to its bound.
//! 4. Dividing by its largest rise puts a limit in kW, with a *weight* of at most 1 for each area. A
//!    negative weight is *counterflow*, which the limit loses again when that area backs off.
//! 5. Limits with nearly the same weights form one *meter group*, which reads the least headroom among them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use gridbit_engine::Time;
use gridbit_powerflow::{PowerFlow, Sensitivity};
use ordered_float::OrderedFloat;

use super::baseline::Rows;
use super::{AcFeeder, Bounded, Progress};
use crate::check::Curve;
use crate::feeder::{Baseline, DE_ENERGISED, Demand, Feeder, Grain, MeterGroup, Sensitivities, Survey};

/// For each [`Grain`].
const MOST_AREAS: (usize, usize) = (256, 4096);
/// Each arrangement of the switches is linearised, up to this many.
const MOST_ARRANGEMENTS: usize = 16;
/// Allows for what the linearisation misses, both in a step and in a change of the base load.
const MARGIN: f64 = 1.15;
/// Limits whose weights agree to within this share a meter.
const LIKE_WEIGHTS: f64 = 0.1;
/// A meter keeps up to this share of its limit free, so that it need not stop the areas that hardly move it.
const UNSTOPPED_SHARE: f64 = 0.02;
/// Where connection points are told apart, only those below this weight are left unstopped.
const SLIGHT_WEIGHT: f64 = 0.01;
/// An area joins the zone of the most local meter on which it has at least this weight.
const ZONE_WEIGHT: f64 = 0.5;
/// Heavy load stops short of this voltage, below which sensitivities grow without bound.
const LOWEST_VOLTAGE_PU: f64 = 0.85;

struct Area {
    /// Its connection points, and each one's share of a kW more.
    shares: Vec<(usize, f64)>,
    demand: Demand,
}

impl AcFeeder {
    pub(super) fn choose_meters(
        &self,
        feeder: &Feeder,
        baseline: Baseline,
        demands: &[Demand],
        grain: Grain,
    ) -> Survey {
        let areas = areas(self, demands, if grain == Grain::Areas { MOST_AREAS.0 } else { MOST_AREAS.1 });
        let mut area_of_connection = vec![0; self.connections.len()];
        for (index, area) in areas.iter().enumerate() {
            area.shares.iter().for_each(|&(connection, _)| area_of_connection[connection] = index);
        }
        let mut responses =
            Responses { ac: self, flows: operating_points(self, &baseline, demands), response: Sensitivity::default() };
        let bounds = &self.limits.bounds;
        let mut candidates: Vec<usize> = (0..bounds.len()).filter(|&limit| bounds[limit].is_finite()).collect();
        let chosen: Option<BTreeSet<usize>> = self.metered.as_ref().map(|limits| limits.iter().copied().collect());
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
        // The share of its headroom that full load would take, which ranks the limits.
        let (mut tightness, mut left_out, mut unmetered) = (BTreeMap::new(), Vec::new(), None);
        for (&limit, rise) in candidates.iter().zip(full_load_rises) {
            let headroom = bounds[limit] - baseline.worst[limit].0.max(-bounds[limit]);
            // A limit that users can hardly move would stop them all for nothing, once it is exceeded for other reasons.
            let is_moved = rise > 1e-3 * bounds[limit];
            if is_moved && chosen.as_ref().map_or(rise >= headroom, |chosen| chosen.contains(&limit)) {
                tightness.insert(limit, OrderedFloat(headroom / rise));
            } else if rise >= headroom && is_moved {
                left_out.push((OrderedFloat(headroom / rise), limit));
            } else if rise >= headroom && headroom > 0.0 {
                unmetered.get_or_insert(limit);
            }
        }
        candidates = tightness.keys().copied().collect();
        candidates.sort_by_key(|limit| tightness[limit]);
        let rises = |area| if candidates.is_empty() { Vec::new() } else { responses.to(area, &candidates).1 };
        let rises_by_area: Vec<Vec<f64>> = areas.iter().map(rises).collect();
        let (mut meters, mut sensitivities) = (feeder.meters_in_kw(), Sensitivities::new(areas.len()));
        sensitivities.push(&source_weights.into_iter().enumerate().collect::<Vec<_>>());
        for likes in group(&candidates, &rises_by_area) {
            let (meter, weights) = likes.into_meter(self, &areas, &baseline, grain);
            if weights.iter().any(|entry| entry.1 > 0.0) || grain == Grain::Areas {
                meters.push(meter);
                sensitivities.push(&weights);
            }
        }
        let (unmetered, settling) = (unmetered.map(|limit| self.limits.name(limit, &self.flow)), self.settling());
        let (demands, local_zones) = (areas.iter().map(|area| area.demand).collect(), local_zones(&sensitivities));
        left_out.sort();
        let left_out = left_out.into_iter().map(|(_, limit)| limit).collect();
        Survey {
            meters,
            sensitivities,
            area_of_connection,
            demands,
            local_zones,
            baseline,
            left_out,
            unmetered,
            settling,
        }
    }

    /// The headroom of each of `meters` over the run with no controlled load, with its changes enlarged by the margin.
    pub(super) fn headroom_over_run_kw(&self, meters: &[MeterGroup], duration: Time) -> Vec<Curve> {
        let mut headrooms_kw = vec![Rows::default(); meters.len()];
        // A dead node keeps its last voltage, so that its return is not taken for a jump in load.
        let mut last_live = vec![DE_ENERGISED; self.limits.bounds.len()];
        self.play_uncontrolled(duration, |time, _, monitored| {
            let live = last_live.iter_mut().zip(monitored).filter(|(_, value)| **value > DE_ENERGISED);
            live.for_each(|(last, value)| *last = *value);
            for (rows, meter) in headrooms_kw.iter_mut().zip(meters) {
                let (load_kw, capacity_kw) = meter.read(&self.limits.bounds, |limit| last_live[limit]);
                rows.push(time, MARGIN * (capacity_kw - load_kw));
            }
        });
        headrooms_kw.into_iter().map(Rows::into_curve).collect()
    }
}

/// Numbers the zones from 1 as they are met. Areas that only the source limits are in zone 0.
fn local_zones(sensitivities: &Sensitivities) -> Vec<usize> {
    let mut nearest = vec![(OrderedFloat(f64::MAX), 0); sensitivities.columns()];
    for meter in 1..sensitivities.rows() {
        let reach = OrderedFloat(sensitivities.burdens(meter).map(|entry| entry.1).sum::<f64>());
        for (area, _) in sensitivities.burdens(meter).filter(|entry| entry.1 >= ZONE_WEIGHT) {
            nearest[area] = nearest[area].min((reach, meter));
        }
    }
    let mut zone_meters = vec![0];
    let zone = |(_, meter)| {
        zone_meters.iter().position(|&known| known == meter).unwrap_or_else(|| {
            zone_meters.push(meter);
            zone_meters.len() - 1
        })
    };
    nearest.into_iter().map(zone).collect()
}

fn areas(ac: &AcFeeder, demands: &[Demand], most_areas: usize) -> Vec<Area> {
    let mut connections: Vec<usize> =
        (0..demands.len()).filter(|&connection| demands[connection].slope_kw > 0.0).collect();
    connections.sort_by_key(|&connection| &ac.connections[connection].order);
    let size = connections.len().div_ceil(most_areas).max(1);
    let same_phases = connections.chunk_by(|&a, &b| ac.connections[a].order.0 == ac.connections[b].order.0);
    let area = |connections: &[usize]| {
        let slope_kw: f64 = connections.iter().map(|&connection| demands[connection].slope_kw).sum();
        let shares =
            connections.iter().map(|&connection| (connection, demands[connection].slope_kw / slope_kw)).collect();
        Area {
            shares,
            demand: Demand {
                slope_kw,
                most_kw: connections.iter().map(|&connection| demands[connection].most_kw).sum(),
                largest_kw: connections.iter().map(|&connection| demands[connection].largest_kw).fold(0.0, f64::max),
            },
        }
    };
    same_phases.flat_map(|connections| connections.chunks(size)).map(area).collect()
}

/// For each arrangement of the switches, the feeder at its busiest, with no controlled load and with all that it bears.
fn operating_points(ac: &AcFeeder, baseline: &Baseline, demands: &[Demand]) -> Vec<PowerFlow> {
    let mut counts: Vec<usize> = [Time::ZERO]
        .into_iter()
        .chain(ac.switchings.iter().map(|switching| switching.0))
        .map(|time| ac.switchings.partition_point(|switching| switching.0 <= time))
        .collect();
    counts.dedup();
    let mut monitored_values = vec![0.0; ac.limits.bounds.len()];
    let loaded = |(count, most_share): (usize, f64)| {
        let mut arranged = ac.settling_flow();
        for (_, element, closes) in &ac.switchings[..count] {
            arranged.set_closed(element, *closes).expect("the name was checked");
        }
        (0..12).map(|halvings| if halvings < 11 { most_share * 0.5_f64.powi(halvings) } else { 0.0 }).find_map(
            |share| {
                let mut flow = arranged.clone();
                let mut connections_kw: Vec<f64> = demands.iter().map(|demand| share * demand.most_kw).collect();
                let mut progress = Progress { switched: ac.switchings.len(), ..Progress::default() };
                ac.bring_to(&mut flow, baseline.busiest, &mut progress, &mut connections_kw);
                let solution = flow.solve().ok()?;
                ac.limits.measure(solution, &mut monitored_values);
                let has_sagged = |limit: usize| match ac.limits.what(limit) {
                    Bounded::Undervoltage(_) => {
                        ac.limits.measured(limit, monitored_values[limit], &ac.flow).value < LOWEST_VOLTAGE_PU
                            && monitored_values[limit] > baseline.worst[limit].0 + 0.02
                    }
                    _ => false,
                };
                let is_bearable = share == 0.0 || !(0..monitored_values.len()).any(has_sagged);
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
        let loads: Vec<_> =
            area.shares.iter().map(|&(connection, share)| (self.ac.connections[connection].load, share)).collect();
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

fn group(limits: &[usize], rises_by_area: &[Vec<f64>]) -> Vec<Likes> {
    let mut groups: Vec<Likes> = Vec::new();
    for (index, &limit) in limits.iter().enumerate() {
        let largest = rises_by_area.iter().map(|rises| rises[index]).fold(0.0, f64::max);
        let weights: Vec<f64> = rises_by_area.iter().map(|rises| rises[index] / largest).collect();
        let fits = |(&(low, high), &weight): (&(f64, f64), &f64)| high.max(weight) - low.min(weight) <= LIKE_WEIGHTS;
        // The area that it is most sensitive to tells most groups apart at once.
        let nearest = weights.iter().position(|&weight| weight == 1.0).unwrap_or(0);
        let is_like = |group: &Likes| {
            fits((&group.ranges[nearest], &weights[nearest])) && group.ranges.iter().zip(&weights).all(fits)
        };
        let group = groups.iter().rposition(is_like).unwrap_or_else(|| {
            groups.push(Likes { members: Vec::new(), ranges: vec![(f64::MAX, f64::MIN); rises_by_area.len()] });
            groups.len() - 1
        });
        groups[group].members.push((limit, 1.0 / largest));
        for ((low, high), weight) in groups[group].ranges.iter_mut().zip(weights) {
            (*low, *high) = (low.min(weight), high.max(weight));
        }
    }
    groups
}

impl Likes {
    /// Their meter, and its row of the table of sensitivities.
    fn into_meter(
        self,
        ac: &AcFeeder,
        areas: &[Area],
        baseline: &Baseline,
        grain: Grain,
    ) -> (MeterGroup, Vec<(usize, f64)>) {
        let (Self { members, ranges }, bounds) = (self, &ac.limits.bounds);
        let mut weights: Vec<(usize, f64)> =
            ranges.iter().map(|range| range.1).enumerate().filter(|&(_, weight)| weight > 0.0).collect();
        weights.sort_by_key(|&(_, weight)| Reverse(OrderedFloat(weight)));
        let (tightest, kw_per_unit) = members[0];
        let (name, capacity_kw) = (ac.limits.name(tightest, &ac.flow), kw_per_unit * bounds[tightest]);
        let least_headroom_kw =
            members.iter().map(|&(limit, kw)| kw * (bounds[limit] - baseline.worst[limit].0)).fold(f64::MAX, f64::min);
        let kva_per_weight = ac.limits.kva_per_unit(tightest, &ac.flow).map(|kva_per_unit| kva_per_unit / kw_per_unit);
        let (slight_weight, budget_kw) = match grain {
            Grain::Areas => (LIKE_WEIGHTS, UNSTOPPED_SHARE * bounds[tightest] * kw_per_unit),
            Grain::ConnectionPoints if least_headroom_kw > 0.0 => {
                (SLIGHT_WEIGHT, (0.15 * least_headroom_kw).min(0.1 * capacity_kw))
            }
            // It is exceeded anyway, so it stops only those whose load flows through it, or who move its voltage much.
            Grain::ConnectionPoints => {
                kva_per_weight.map_or((LIKE_WEIGHTS, 0.1 * capacity_kw), |kva| (LIKE_WEIGHTS / kva, f64::MAX))
            }
        };
        let (most_kw, mut unstopped_kw) = (|&(area, weight): &(usize, f64)| weight * areas[area].demand.most_kw, 0.0);
        while let Some(slightest) =
            weights.pop_if(|slightest| slightest.1 < slight_weight && unstopped_kw + most_kw(slightest) <= budget_kw)
        {
            unstopped_kw += most_kw(&slightest);
        }
        // A tap moves a voltage by its step, the current of a constant power by as much, and the power of an impedance by twice that.
        let moved = if kva_per_weight.is_none() { 1.0 } else { bounds[tightest].max(2.0 * baseline.worst[tightest].0) };
        let stepping_kw = kw_per_unit * moved * ac.tap_step_pu();
        weights.sort_by_key(|&(area, _)| area);
        weights.extend(ranges.iter().map(|range| range.0).enumerate().filter(|&(_, weight)| weight < 0.0));
        (MeterGroup { name, capacity_kw: (capacity_kw, capacity_kw), members, unstopped_kw, stepping_kw }, weights)
    }
}
