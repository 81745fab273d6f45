//! The systems that an AC feeder adds to a run.

use std::collections::BTreeMap;
use std::sync::Arc;

use gridbit_engine::Time;
use ordered_float::OrderedFloat;

use super::grid::{Control, Event, Grid, phase};
use crate::Curve;
use crate::ac::Network;
use crate::bisect::least_that;
use crate::detector::{AcDetector, Watch};
use crate::feeder::{AcFeeder, AcLimits, Across, Asset, Bounded};
use crate::figure::{counted, figure};
use crate::meter::Meter;

/// The planner's price is found to within 2^-16 of the highest.
const PLANNER_HALVINGS: u32 = 16;
/// The planner stays this far below every limit, so that the solver's tolerance cannot carry it over.
const PLANNED_LOADING: f64 = 1.0 - 1e-4;
/// With no band, a voltage outside this one gets a warning. It is the widest in common use.
const USUAL_BAND_PU: (f64, f64) = (0.9, 1.1);

pub(super) struct AcState {
    pub(super) detector: AcDetector,
    is_outlet_dead: Vec<bool>,
    /// The outlets whose users lost a phase during the run, and when they first did.
    outages: BTreeMap<usize, Time>,
    /// The number of switchings for which that is known.
    switchings_seen: Option<usize>,
    was_bus_dead: Vec<bool>,
    /// Each metered limit's true headroom at the latest tick.
    headrooms_kw: Vec<f64>,
    /// Working space.
    shares: Vec<f64>,
    by_area: Vec<(f64, f64)>,
    stresses: Vec<f64>,
}

/// What a run showed of an AC network.
#[derive(Clone, Debug)]
pub struct NetworkOutcome {
    /// The network, with the scenario's ratings.
    pub network: Arc<Network>,
    /// The highest loading of each rated quantity.
    pub loadings: Vec<(Asset, f64)>,
    /// The lowest and the highest phase voltage of each bus; `None` if it never had power.
    pub voltages_pu: Vec<Option<(f64, f64)>>,
    /// Between which conductors those voltages are taken.
    pub voltages_across: Vec<Across>,
    /// The buses that had no path to a source at some time.
    pub dead_buses: Vec<String>,
    /// Why the first step without a solution had none, and how many such steps there were.
    pub unsolved: Option<(String, u64)>,
    /// What the run showed that could hide an overload.
    pub warnings: Vec<String>,
}

impl NetworkOutcome {
    /// Between which conductors the lowest and the highest voltage of all are taken.
    pub fn voltage_range_across(&self) -> Option<(Across, Across)> {
        let buses = self.voltages_pu.iter().zip(&self.voltages_across);
        let live = buses.filter_map(|(range_pu, &across)| Some(((*range_pu)?, across)));
        let (_, lowest) = live.clone().min_by_key(|(range_pu, _)| OrderedFloat(range_pu.0))?;
        let (_, highest) = live.max_by_key(|(range_pu, _)| OrderedFloat(range_pu.1))?;
        Some((lowest, highest))
    }
}

impl AcState {
    pub(super) fn new(ac: &AcFeeder, metered: usize, areas: usize) -> Self {
        Self {
            detector: AcDetector::new(ac),
            is_outlet_dead: vec![false; ac.outlets.len()],
            outages: BTreeMap::new(),
            switchings_seen: None,
            was_bus_dead: vec![false; ac.flow.network().buses.len()],
            headrooms_kw: vec![0.0; metered],
            shares: vec![0.0; areas.max(1)],
            by_area: vec![(0.0, 0.0); areas.max(1)],
            stresses: vec![0.0; ac.limits.bounds.len()],
        }
    }

    /// Learns which outlets are dead after a switching, and says whether there was one.
    fn find_dead_outlets(&mut self, ac: &AcFeeder, now: Time) -> bool {
        let switchings = Some(self.detector.switchings());
        let Some(solution) = self.detector.flow.solution().filter(|_| self.switchings_seen != switchings) else {
            return false;
        };
        self.switchings_seen = switchings;
        for (index, (is_dead, outlet)) in self.is_outlet_dead.iter_mut().zip(&ac.outlets).enumerate() {
            let (has_any_phase, has_all_phases) = outlet.supply(solution);
            *is_dead = !has_any_phase;
            if !has_all_phases && outlet.first_live_entry.is_some() {
                self.outages.entry(index).or_insert(now);
            }
        }
        for bus in solution.dead_buses().filter_map(|bus| ac.flow.bus_index(&bus.name)) {
            self.was_bus_dead[bus] = true;
        }
        true
    }

    pub(super) fn outcome(&self, ac: &AcFeeder) -> NetworkOutcome {
        let network = ac.flow.network().clone();
        let (mut loadings, mut voltages_pu) = (Vec::new(), vec![None; network.buses.len()]);
        for (limit, &peak) in self.detector.peaks.iter().enumerate().filter(|(_, peak)| **peak > f64::MIN) {
            match ac.limits.asset(limit, &ac.flow) {
                Asset::Bus(bus) => {
                    let v_pu = ac.limits.measured(limit, peak, &ac.flow).value;
                    let (low, high) = voltages_pu[bus].get_or_insert((v_pu, v_pu));
                    (*low, *high) = (v_pu.min(*low), v_pu.max(*high));
                }
                element => loadings.push((element, peak / ac.limits.bounds[limit])),
            }
        }
        let dead_buses = network.buses.iter().zip(&self.was_bus_dead).filter(|(_, was_dead)| **was_dead);
        let dead_buses = dead_buses.map(|(bus, _)| bus.name.clone()).collect();
        let unsolved = self.detector.unsolved.as_ref().map(|(failure, count)| (failure.to_string(), *count));
        let warnings = (self.detector.overcurrent.warnings(ac, &self.detector.peaks))
            .chain(self.outage_warning(ac))
            .chain(voltage_warning(ac, &voltages_pu))
            .collect();
        let voltages_across = ac.voltages_across();
        NetworkOutcome { network, loadings, voltages_pu, voltages_across, dead_buses, unsolved, warnings }
    }

    fn outage_warning(&self, ac: &AcFeeder) -> Option<String> {
        let (&first, time) = self.outages.iter().min_by_key(|(_, time)| **time)?;
        let outlet = &ac.outlets[first];
        Some(format!(
            "users.{}: switching left users on a dead node, which draws nothing, at {}; first at bus `{}` at {time}",
            outlet.first_live_entry?,
            counted(self.outages.len() as u64, "connection point"),
            ac.flow.network().buses[outlet.bus].name,
        ))
    }
}

/// Tells of voltages far from nominal on a side where the scenario sets no limit.
fn voltage_warning(ac: &AcFeeder, voltages_pu: &[Option<(f64, f64)>]) -> Option<String> {
    let (min_pu, max_pu) = ac.limits.band_pu();
    let strays = ac.flow.network().buses.iter().zip(voltages_pu).filter_map(|(bus, range_pu)| match (*range_pu)? {
        (low_pu, _) if min_pu.is_infinite() && low_pu < USUAL_BAND_PU.0 => Some((bus, low_pu, "min_v_pu")),
        (_, high_pu) if max_pu.is_infinite() && high_pu > USUAL_BAND_PU.1 => Some((bus, high_pu, "max_v_pu")),
        _ => None,
    });
    let (bus, v_pu, field) = strays.clone().max_by_key(|(_, v_pu, _)| OrderedFloat((v_pu - 1.0).abs()))?;
    Some(format!(
        "no voltage band limits bus `{}`, which reached {} pu, the worst of {} more than 10 % off; set the feeder's \
         `{field}`",
        bus.name,
        figure(v_pu),
        strays.count(),
    ))
}

impl Grid {
    /// Solves the network with the users' present loads and looks at its limits. The network's own loads and losses
    /// then join the unsteered load at the source, which is not a number if there is no solution.
    pub(super) fn look_at_network(&mut self) {
        let Some((state, ac)) = self.network.as_mut().zip(self.feeder.ac.as_ref()) else { return };
        let now = self.scheduler.now();
        let watches = &mut self.limits.column_mut::<Watch>(&self.world)[1..];
        loop {
            self.users.loads_by_outlet(&self.world, now, &mut state.detector.outlets_kw);
            state.detector.bring_to(ac, now);
            state.detector.look(ac, now, (1, watches), &mut self.detector.findings);
            if !state.find_dead_outlets(ac, now) {
                break;
            }
            let restart =
                |table, rows| self.control.restart_decoders(&self.world, self.brief.exposure.max_price, table, rows);
            self.users.set_dark(&self.world, now, |cohort| state.is_outlet_dead[cohort.outlet], &restart);
        }
        if let Some(due) = state.detector.flow.next_control_action().filter(|&due| now < due && due < now + self.tick) {
            self.scheduler.schedule(due, phase::SCENARIO, Event::Wake);
        }
        self.conditions.read(&self.feeder, &self.protection.supply, Curve::at);
        let attached_kw: f64 = state.detector.outlets_kw.iter().sum();
        self.conditions.unsteered_kw[0] +=
            state.detector.source_kw.map_or(f64::NAN, |source_kw| source_kw - attached_kw);
    }

    /// Feeds the gauges' meters.
    pub(super) fn measure_gauges(&mut self) {
        let (Some(state), Some(ac), Some(metering)) =
            (&mut self.network, &self.feeder.ac, &self.brief.exposure.metering.ac)
        else {
            return;
        };
        state.headrooms_kw[0] =
            self.conditions.capacities_kw[0] - self.conditions.unsteered_kw[0] - self.detector.steered[0].load_kw;
        let meters = &mut self.meters.column_mut::<Meter>(&self.world)[1..];
        for ((gauge, meter), headroom_kw) in metering.gauges.gauges.iter().zip(meters).zip(&mut state.headrooms_kw[1..])
        {
            let (load_kw, capacity_kw) = match state.detector.source_kw {
                Some(_) => gauge.read(&ac.limits.bounds, &state.detector.stresses),
                None => (f64::NAN, f64::NAN),
            };
            meter.measure(load_kw, capacity_kw);
            *headroom_kw = capacity_kw - load_kw;
        }
    }

    /// An estimate of the most that users could have drawn at this tick: each area closes the gap to what it wants by
    /// the share that its tightest gauge has room for. Past a limit, it sheds that limit's share of its load.
    pub(super) fn possible_on_network_kw(&mut self) -> Option<f64> {
        let (state, metering) = self.network.as_mut().zip(self.brief.exposure.metering.ac.as_ref())?;
        let AcState { by_area, shares, headrooms_kw, .. } = state;
        by_area.fill((0.0, 0.0));
        for cohort in &self.users.cohorts {
            let (drawn_kw, unmet_kw) = &mut by_area[metering.gauges.area_of_outlet[cohort.outlet]];
            (*drawn_kw, *unmet_kw) = (*drawn_kw + cohort.load_kw(), *unmet_kw + cohort.unmet_kw());
        }
        shares.fill(1.0);
        let unmet_kw: f64 = by_area.iter().map(|area| area.1).sum();
        // A gauge with room for twice all that is unmet cannot bind, whatever the losses.
        for (weights, &headroom_kw) in
            metering.weights.iter().zip(&*headrooms_kw).filter(|(_, room_kw)| **room_kw < 2.0 * unmet_kw)
        {
            let movable = |area: usize| if headroom_kw < 0.0 { by_area[area].0 } else { by_area[area].1 };
            let share =
                headroom_kw / weights.iter().map(|&(area, weight)| weight * movable(area)).sum::<f64>().max(1e-12);
            weights.iter().for_each(|&(area, _)| shares[area] = crate::vector::smaller(shares[area], share));
        }
        let possible = |(&(drawn_kw, unmet_kw), &share): (&(f64, f64), &f64)| {
            drawn_kw + if share < 0.0 { share.max(-1.0) * drawn_kw } else { share * unmet_kw }
        };
        Some(by_area.iter().zip(&*shares).map(possible).sum())
    }

    /// The planner on an AC feeder: the lowest single price that passes no limit, by trial power flows. A limit that is
    /// passed even at the highest price may only get no worse.
    pub(super) fn plan_on_network(&mut self) {
        let (Some(state), Some(ac), Control::Planner { prices }) =
            (&mut self.network, &self.feeder.ac, &mut self.control)
        else {
            return;
        };
        let (now, max_price) = (self.scheduler.now(), self.brief.exposure.max_price);
        self.conditions.read(&self.feeder, &self.protection.supply, Curve::at);
        let room_kw = self.conditions.capacities_kw[0] - self.conditions.unsteered_kw[0];
        let AcState { detector, stresses, .. } = state;
        let mut excesses = |price: f64| -> Option<(f64, f64)> {
            self.users.demand_by_outlet(&self.world, price, &mut detector.outlets_kw);
            let steered_kw: f64 = detector.outlets_kw.iter().sum();
            detector.bring_to(ac, now);
            let solution = detector.flow.solve_held().ok()?;
            ac.limits.measure(solution, stresses);
            let network_kw = solution.source_kw() - detector.outlets_kw.iter().sum::<f64>();
            let loadings = stresses.iter().zip(&ac.limits.bounds).map(|(stress, bound)| stress / bound);
            Some((
                steered_kw + network_kw - room_kw,
                loadings.map(|loading| (loading - PLANNED_LOADING).max(0.0)).sum(),
            ))
        };
        let (least_kw, least) = excesses(max_price).unwrap_or_default();
        let allowed_kw = least_kw.max((PLANNED_LOADING - 1.0) * room_kw.abs());
        let mut fits =
            |price| excesses(price).is_some_and(|(excess_kw, excess)| excess_kw <= allowed_kw && excess <= least);
        prices.fill(if fits(0.0) { 0.0 } else { least_that(max_price, PLANNER_HALVINGS, fits) });
        self.users.dictate(&self.world, prices, now);
    }

    /// The value of AC limit number `limit` at the latest look, in its own unit, if that had a solution.
    pub(super) fn network_value(&self, limit: usize) -> Option<f64> {
        let (state, ac) = self.network.as_ref().zip(self.feeder.ac.as_ref())?;
        state.detector.source_kw.map(|_| ac.limits.measured(limit, state.detector.stresses[limit], &ac.flow).value)
    }

    /// The AC limits and their stresses at the latest look, if that had a solution.
    pub(super) fn network_stresses(&self) -> Option<(&AcLimits, &[f64])> {
        let (state, ac) = self.network.as_ref().zip(self.feeder.ac.as_ref())?;
        state.detector.source_kw.map(|_| (&ac.limits, state.detector.stresses.as_slice()))
    }

    /// Why the supplier could not have seen AC limit number `limit` being passed at `time`, and what to do.
    pub(super) fn blind_spot(&self, limit: usize, time: Time) -> Option<(&'static str, &'static str)> {
        let (ac, metering) = self.feeder.ac.as_ref().zip(self.brief.exposure.metering.ac.as_ref())?;
        let is_metered = metering.gauges.gauges.iter().flat_map(|gauge| &gauge.members).any(|member| member.0 == limit);
        let is_regulated = ac.has_controls && !ac.flow.network().regulators.is_empty();
        if ac.switchings.iter().any(|switching| switching.0 == time) {
            Some((
                "a switching moved load onto this limit at once, and no reserve allows for that",
                "lower the capacity with an event before the switching, or widen the guard's `step_kw`",
            ))
        } else if is_regulated && matches!(ac.limits.what(limit), Bounded::Overvoltage(_)) {
            Some((
                "a regulator raises this voltage as the load grows, and the codes take taps as fixed",
                "lower the regulator's set point or compensation, or `supplier.capacity_kw`",
            ))
        } else {
            (!is_metered).then_some(("the supplier does not meter this limit", "name it in the feeder's `metered`"))
        }
    }

    /// Whether AC limit number `limit` is passed by this time even with no steered load.
    pub(super) fn is_passed_unsteered(&self, limit: usize, by: Time) -> bool {
        self.brief.exposure.metering.ac.as_ref().is_some_and(|metering| metering.survey.first_passed[limit] <= by)
    }
}
