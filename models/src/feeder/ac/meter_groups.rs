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
use std::collections::BTreeSet;

use gridbit_engine::Time;
use gridbit_powerflow::PowerFlow;
use ordered_float::OrderedFloat;

use super::likes::{LIKE_WEIGHTS, Likes, group};
use super::rises::Rises;
use super::{AcFeeder, Bounded, Progress};
use crate::feeder::{Baseline, Demand, Feeder, Grain, MeterGroup, Sensitivities, Survey};

/// For each [`Grain`].
const MOST_AREAS: (usize, usize) = (256, 4096);
/// Each arrangement of the switches is linearised, up to this many.
const MOST_ARRANGEMENTS: usize = 16;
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
        let shares = areas.iter().map(|area| &area.shares[..]);
        let mut rises = Rises::new(self, operating_points(self, &baseline, demands), shares);
        let bounds = &self.limits.bounds;
        let mut candidates: Vec<usize> = (0..bounds.len()).filter(|&limit| bounds[limit].is_finite()).collect();
        let metered = self.metered.as_ref().filter(|_| grain != Grain::EveryLimit);
        let chosen: Option<BTreeSet<usize>> = metered.map(|limits| limits.iter().copied().collect());
        let areas_kw: Vec<f64> = areas.iter().map(|area| area.demand.most_kw).collect();
        let (full_load_rises, source_weights) = rises.at_full_load(&candidates, &areas_kw);
        // The share of its headroom that full load would take, which ranks the limits.
        let (mut tightness, mut left_out, mut unmetered) = (Vec::new(), Vec::new(), None);
        for (&limit, rise) in candidates.iter().zip(full_load_rises) {
            let headroom = bounds[limit] - baseline.worst[limit].0.max(-bounds[limit]);
            // A limit that users can hardly move would stop them all for nothing, once it is exceeded for other reasons.
            let is_moved = rise > 1e-3 * bounds[limit];
            if is_moved && chosen.as_ref().map_or(rise >= headroom, |chosen| chosen.contains(&limit)) {
                tightness.push((OrderedFloat(headroom / rise), limit));
            } else if rise >= headroom && is_moved {
                left_out.push((OrderedFloat(headroom / rise), limit));
            } else if rise >= headroom && headroom > 0.0 {
                unmetered.get_or_insert(limit);
            }
        }
        tightness.sort();
        candidates = tightness.into_iter().map(|(_, limit)| limit).collect();
        let rows = rises.of(&candidates);
        let (mut meters, mut sensitivities) = (feeder.meters_in_kw(), Sensitivities::new(areas.len()));
        sensitivities.push(&source_weights.into_iter().enumerate().collect::<Vec<_>>());
        let tap_step_pu = self.tap_step_pu();
        for likes in group(candidates.into_iter().zip(rows), areas.len()) {
            let (meter, weights) = likes.into_meter(self, &areas_kw, &baseline, grain, tap_step_pu);
            if weights.iter().any(|entry| entry.1 > 0.0) || grain == Grain::Areas {
                meters.push(meter);
                sensitivities.push(&weights);
            }
        }
        let (unmetered, settling) = (unmetered.map(|limit| self.limits.name(limit, &self.flow)), self.settling());
        let (demands, local_zones) = (areas.iter().map(|area| area.demand).collect(), local_zones(&sensitivities));
        left_out.sort();
        tracing::debug!("surveyed the feeder");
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
        (0..12).map(|halvings| if halvings < 11 { most_share * 0.5_f64.powi(halvings) } else { 0.0 }).find_map(
            |share| {
                let mut flow = ac.settling_flow();
                for (_, element, closes) in &ac.switchings[..count] {
                    flow.set_closed(element, *closes).expect("the name was checked");
                }
                let mut connections_kw: Vec<f64> = demands.iter().map(|demand| share * demand.most_kw).collect();
                let mut progress = Progress { switched: ac.switchings.len(), ..Progress::default() };
                ac.bring_to(&mut flow, baseline.busiest, &mut progress, &mut connections_kw);
                // A load that needs a patient solver is near collapse, and far from bearable.
                flow.set_patient(share == 0.0);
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

impl Likes {
    /// Their meter, and its row of the table of sensitivities.
    fn into_meter(
        self,
        ac: &AcFeeder,
        areas_kw: &[f64],
        baseline: &Baseline,
        grain: Grain,
        tap_step_pu: f64,
    ) -> (MeterGroup, Vec<(usize, f64)>) {
        let (members, bounds) = (&self.members, &ac.limits.bounds);
        let (tightest, kw_per_unit) = members[0];
        let (name, capacity_kw) = (ac.limits.name(tightest, &ac.flow), kw_per_unit * bounds[tightest]);
        let least_headroom_kw =
            members.iter().map(|&(limit, kw)| kw * (bounds[limit] - baseline.worst[limit].0)).fold(f64::MAX, f64::min);
        let kva_per_weight = ac.limits.kva_per_unit(tightest, &ac.flow).map(|kva_per_unit| kva_per_unit / kw_per_unit);
        let (slight_weight, budget_kw) = match grain {
            Grain::Areas => (LIKE_WEIGHTS, UNSTOPPED_SHARE * bounds[tightest] * kw_per_unit),
            _ if least_headroom_kw > 0.0 => (SLIGHT_WEIGHT, (0.15 * least_headroom_kw).min(0.1 * capacity_kw)),
            // It is exceeded anyway, so it stops only those whose load flows through it, or who move its voltage much.
            _ => kva_per_weight.map_or((LIKE_WEIGHTS, 0.1 * capacity_kw), |kva| (LIKE_WEIGHTS / kva, f64::MAX)),
        };
        let burdens = || self.areas.iter().copied().zip(self.greatest.iter().copied()).filter(|entry| entry.1 > 0.0);
        // Positive floats are in the order of their bits.
        let rank = |(area, weight): (usize, f64)| (weight.to_bits(), Reverse(area));
        let mut slight: Vec<_> = burdens().filter(|entry| entry.1 < slight_weight).map(rank).collect();
        slight.sort_unstable();
        let (mut unstopped_kw, mut last_unstopped) = (0.0, None);
        for ranked @ (weight_bits, Reverse(area)) in slight {
            let more_kw = unstopped_kw + f64::from_bits(weight_bits) * areas_kw[area];
            if more_kw > budget_kw {
                break;
            }
            (unstopped_kw, last_unstopped) = (more_kw, Some(ranked));
        }
        // A tap moves a voltage by its step, the current of a constant power by as much, and the power of an impedance by twice that.
        let moved = if kva_per_weight.is_none() { 1.0 } else { bounds[tightest].max(2.0 * baseline.worst[tightest].0) };
        let stepping_kw = kw_per_unit * moved * tap_step_pu;
        let mut weights = Vec::with_capacity(self.areas.len());
        weights.extend(burdens().filter(|&entry| Some(rank(entry)) > last_unstopped));
        weights.extend(self.areas.iter().copied().zip(self.least().iter().copied()).filter(|entry| entry.1 < 0.0));
        let (members, capacity_kw) = (self.members, (capacity_kw, capacity_kw));
        (MeterGroup { name, capacity_kw, members, unstopped_kw, stepping_kw }, weights)
    }
}
