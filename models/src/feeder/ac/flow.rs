//! An AC network during a run: one power flow at each evaluation.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use gridbit_engine::Time;
use gridbit_powerflow::{ControlMode, PowerFlow, Unsolved};

use super::deliverable::Deliverable;
use super::gauge::Gauge;
use super::overcurrent::OvercurrentWatch;
use super::price_search::PriceSearch;
use super::protection::SchemeState;
use super::trials::Trials;
use super::{AcFeeder, Progress};
use crate::feeder::model::{Extremes, Flow, Monitored, Peaks, Surroundings};
use crate::feeder::{AreaLoad, Conditions, Feeder, FeederMap, FeederOutcome, Loads, PricedLoads, Survey};

pub(super) struct AcFlow {
    pub(super) ac: Arc<AcFeeder>,
    pub(super) flow: PowerFlow,
    pub(super) progress: Progress,
    /// Each connection point's load at the latest solve or trial.
    pub(super) connections_kw: Vec<f64>,
    pub(super) gauge: Gauge,
    /// The value at each of its places at the latest solve that succeeded, and how many have.
    monitored: Vec<f64>,
    solves: u64,
    /// What the sources delivered at the latest solve, if that succeeded.
    source_kw: Option<f64>,
    has_started: bool,
    pub(super) overcurrent: OvercurrentWatch,
    pub(super) protection: SchemeState,
    is_connection_dead: Vec<bool>,
    /// The number of switchings for which that is known.
    switchings_seen: Option<usize>,
    has_switched: bool,
    /// The connection points whose users lost a phase during the run, and when they first did.
    pub(super) outages: BTreeMap<usize, Time>,
    pub(super) was_bus_dead: Vec<bool>,
    pub(super) trials: Trials,
    pub(super) price_search: PriceSearch,
    /// From the first tick on.
    deliverable: Option<Deliverable>,
}

impl AcFlow {
    pub(super) fn new(ac: Arc<AcFeeder>) -> Self {
        let gauge = match ac.switchings.is_empty() && !ac.can_trip() {
            true => ac.limits.gauge.shared_by(&ac.flow.twins()),
            false => ac.limits.gauge.clone(),
        };
        tracing::debug!(limits = gauge.places.len(), distinct = gauge.bounds.len(), "monitoring");
        Self {
            flow: ac.settling_flow(),
            progress: Progress::default(),
            connections_kw: vec![0.0; ac.connections.len()],
            trials: Trials::new(&gauge, ac.connections.len()),
            price_search: PriceSearch::default(),
            monitored: vec![0.0; gauge.bounds.len()],
            gauge,
            solves: 0,
            source_kw: None,
            has_started: false,
            overcurrent: OvercurrentWatch::new(&ac),
            protection: SchemeState::new(&ac),
            is_connection_dead: vec![false; ac.connections.len()],
            switchings_seen: None,
            has_switched: false,
            outages: BTreeMap::new(),
            was_bus_dead: vec![false; ac.flow.network().buses.len()],
            deliverable: None,
            ac,
        }
    }

    /// What the sources deliver. The network is solved again only if an input has changed or a control is due.
    fn solve_if_changed(&mut self, now: Time) -> Result<f64, Unsolved> {
        let is_control_due = self.flow.next_control_action().is_some_and(|due| due <= now);
        if let Some(source_kw) = self.source_kw.take().filter(|_| self.flow.solution().is_some() && !is_control_due) {
            return Ok(source_kw);
        }
        let solved = self.flow.solve().map(|solution| {
            self.gauge.measure(solution, &mut self.monitored);
            self.overcurrent.see(&self.ac, solution, now);
            self.protection.sense(&self.ac.protection, solution, now);
            self.solves += 1;
            solution.source_kw()
        });
        // Controls start settled, as users do, and keep their delays from then on.
        if !std::mem::replace(&mut self.has_started, true) && self.ac.has_controls {
            self.flow.set_control_mode(ControlMode::Timed);
        }
        solved
    }

    /// How many switchings there have been, those of protection included.
    pub(super) fn switchings(&self) -> usize {
        self.progress.switched + self.protection.operations
    }

    /// Learns which connection points are dead, if there was a switching.
    fn find_dead_connections(&mut self, now: Time) {
        let switchings = Some(self.switchings());
        let Some(solution) = self.flow.solution().filter(|_| self.switchings_seen != switchings) else { return };
        (self.switchings_seen, self.has_switched) = (switchings, true);
        for (index, (is_dead, connection)) in self.is_connection_dead.iter_mut().zip(&self.ac.connections).enumerate() {
            let (has_any_phase, has_all_phases) = connection.supply(solution);
            *is_dead = !has_any_phase;
            if !has_all_phases && connection.first_live_entry.is_some() {
                self.outages.entry(index).or_insert(now);
            }
        }
        for bus in solution.dead_buses().filter_map(|bus| self.ac.flow.bus_index(&bus.name)) {
            self.was_bus_dead[bus] = true;
        }
    }
}

impl Flow for AcFlow {
    fn solve(&mut self, now: Time, loads: &dyn Loads) -> Result<f64, Unsolved> {
        loads.by_connection(now, &mut self.connections_kw);
        self.protection.bring_to(&self.ac, &mut self.flow, now, &mut self.progress, &mut self.connections_kw);
        let source_kw = self.solve_if_changed(now).inspect_err(|failure| tracing::info!("{failure}"))?;
        self.source_kw = Some(source_kw);
        self.find_dead_connections(now);
        Ok(source_kw - self.connections_kw.iter().sum::<f64>())
    }

    fn current_loading(&self, limit: usize) -> Option<f64> {
        super::heated::current_loading(&self.flow, limit)
    }

    fn solution(&self) -> Option<gridbit_powerflow::Solution<'_>> {
        self.flow.solution()
    }

    fn monitored(&self) -> Monitored<'_> {
        Monitored { places: &self.gauge.places, values: &self.monitored, count: self.solves }
    }

    fn extremes(&self) -> Extremes {
        self.gauge.extremes(&self.monitored)
    }

    fn take_switching(&mut self) -> bool {
        std::mem::take(&mut self.has_switched)
    }

    fn is_energised(&self, connection: usize) -> bool {
        !self.is_connection_dead[connection]
    }

    fn unserved_kw(&self) -> f64 {
        self.protection.unserved_kw()
    }

    fn trips(&self) -> (u64, &[(Time, String)]) {
        (self.protection.trip_count, &self.protection.trips)
    }

    fn next_action(&self) -> Option<Time> {
        self.flow.next_control_action().into_iter().chain(self.protection.next_operation()).min()
    }

    /// The network is taken as it is at the start of `span`.
    fn start_trials(&mut self, feeder: &Feeder, span: Range<Time>, supply: &[f64], least: &dyn Fn(&mut [f64])) {
        self.trials.start(span.start, Conditions::at(feeder, supply, span.start).available_kw(0), least);
    }

    fn lowest_price(&mut self, _: &Feeder, _: usize, highest: f64, settled_kw: &[f64], loads: &dyn PricedLoads) -> f64 {
        self.search_price(highest, settled_kw, loads)
    }

    fn try_plan(&mut self, _: &Feeder, loads_kw: &[f64]) -> Option<bool> {
        self.judge_plan(loads_kw)
    }

    fn room_kw(&self, survey: &Survey, meter: usize) -> f64 {
        self.trials.room_kw(&survey.meters[meter], &self.gauge)
    }

    fn deliverable_kw(&mut self, around: Surroundings, areas: &[AreaLoad], headrooms_kw: &[f64]) -> f64 {
        let table = &around.survey.sensitivities;
        self.deliverable.get_or_insert_with(|| Deliverable::new(table)).estimate_kw(table, areas, headrooms_kw)
    }

    fn outcome(&self, peaks: Peaks) -> FeederOutcome {
        self.summed_up(peaks.monitored)
    }

    fn map(&self, _: &Feeder, peaks: Peaks) -> FeederMap {
        self.ac.map(peaks.monitored)
    }
}
