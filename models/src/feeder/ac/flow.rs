//! An AC network during a run: one power flow at each evaluation.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use gridbit_engine::Time;
use gridbit_engine::vector::smaller;
use gridbit_powerflow::{ControlMode, PowerFlow, Unsolved};

use super::overcurrent::OvercurrentWatch;
use super::protection::SchemeState;
use super::{AcFeeder, Progress};
use crate::feeder::model::{Flow, Peaks, Surroundings};
use crate::feeder::{AreaLoad, Conditions, Feeder, FeederMap, FeederOutcome, Loads, TrialLoads};

/// A trial is a power flow, so a price is found only to within 2^-16 of the highest.
const TRIAL_HALVINGS: u32 = 16;
/// A trial must stay this far below every limit, so that the solver's tolerance cannot carry it over.
const TRIAL_LOADING: f64 = 1.0 - 1e-4;

pub(super) struct AcFlow {
    pub(super) ac: Arc<AcFeeder>,
    flow: PowerFlow,
    progress: Progress,
    /// Each connection point's load at the latest solve or trial.
    connections_kw: Vec<f64>,
    /// Each limit's monitored value at the latest solve that succeeded, and how many have.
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
    trials: Trials,
    /// Working space, with one entry for each area.
    shares: Vec<f64>,
}

#[derive(Default)]
struct Trials {
    now: Time,
    /// What the source's limit leaves for the network and the controlled users.
    available_kw: f64,
    /// A limit that is exceeded even by the least load may only get no worse.
    allowed: Excess,
    monitored: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Excess {
    at_source_kw: f64,
    /// The loadings above [`TRIAL_LOADING`], added up over all solved limits.
    loading: f64,
}

impl AcFlow {
    pub(super) fn new(ac: Arc<AcFeeder>) -> Self {
        let monitored = vec![0.0; ac.limits.bounds.len()];
        Self {
            flow: ac.settling_flow(),
            progress: Progress::default(),
            connections_kw: vec![0.0; ac.connections.len()],
            trials: Trials { monitored: monitored.clone(), ..Trials::default() },
            monitored,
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
            shares: Vec::new(),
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
            self.ac.limits.measure(solution, &mut self.monitored);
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

    /// Learns which connection points are dead, if there was a switching.
    fn find_dead_connections(&mut self, now: Time) {
        let switchings = Some(self.progress.switched + self.protection.operations);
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

    /// Solves for `loads` with every control held.
    fn trial(&mut self, loads: &dyn TrialLoads) -> Result<Excess, Unsolved> {
        loads.by_connection(&mut self.connections_kw);
        let controlled_kw: f64 = self.connections_kw.iter().sum();
        self.protection.bring_to(
            &self.ac,
            &mut self.flow,
            self.trials.now,
            &mut self.progress,
            &mut self.connections_kw,
        );
        let solution = self.flow.solve_held()?;
        self.ac.limits.measure(solution, &mut self.trials.monitored);
        let own_load_kw = solution.source_kw() - self.connections_kw.iter().sum::<f64>();
        let loadings = self.trials.monitored.iter().zip(&self.ac.limits.bounds).map(|(value, bound)| value / bound);
        Ok(Excess {
            at_source_kw: controlled_kw + own_load_kw - self.trials.available_kw,
            loading: loadings.map(|loading| (loading - TRIAL_LOADING).max(0.0)).sum(),
        })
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

    fn monitored(&self) -> (&[f64], u64) {
        (&self.monitored, self.solves)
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
    fn start_trials(&mut self, feeder: &Feeder, span: Range<Time>, supply: &[f64], least: &dyn TrialLoads) -> u32 {
        let available_kw = Conditions::at(feeder, supply, span.start).available_kw(0);
        (self.trials.now, self.trials.available_kw) = (span.start, available_kw);
        let least = self.trial(least).unwrap_or_default();
        let at_source_kw = least.at_source_kw.max((TRIAL_LOADING - 1.0) * available_kw.abs());
        self.trials.allowed = Excess { at_source_kw, ..least };
        TRIAL_HALVINGS
    }

    fn fits(&mut self, _: &Feeder, _limit: usize, loads: &dyn TrialLoads) -> bool {
        let allowed = self.trials.allowed;
        self.trial(loads)
            .is_ok_and(|excess| excess.at_source_kw <= allowed.at_source_kw && excess.loading <= allowed.loading)
    }

    /// An estimate: each area closes the gap to what it wants by the share that its tightest meter has headroom for.
    /// Beyond a limit, it sheds that limit's share of its load.
    fn deliverable_kw(&mut self, around: Surroundings, areas: &[AreaLoad], headrooms_kw: &[f64]) -> f64 {
        self.shares.clear();
        self.shares.resize(areas.len(), 1.0);
        // Beyond the source no weight exceeds 1, so a meter with room for all that is wanted holds nobody back.
        let ample_kw = areas.iter().map(|area| area.unmet_kw).sum::<f64>() * (1.0 + 1e-9) + 1e-9;
        for (meter, &headroom_kw) in headrooms_kw.iter().enumerate() {
            if meter > 0 && headroom_kw >= ample_kw {
                continue;
            }
            let burdens = around.survey.sensitivities.burdens(meter);
            let movable_kw = |area: usize| if headroom_kw < 0.0 { areas[area].drawn_kw } else { areas[area].unmet_kw };
            let borne_kw: f64 = burdens.clone().map(|(area, weight)| weight * movable_kw(area)).sum();
            let share = headroom_kw / borne_kw.max(1e-12);
            if share < 1.0 {
                burdens.for_each(|(area, _)| self.shares[area] = smaller(self.shares[area], share));
            }
        }
        let deliverable_kw = |(area, &share): (&AreaLoad, &f64)| {
            area.drawn_kw + if share < 0.0 { share.max(-1.0) * area.drawn_kw } else { share * area.unmet_kw }
        };
        areas.iter().zip(&self.shares).map(deliverable_kw).sum()
    }

    fn outcome(&self, peaks: Peaks) -> FeederOutcome {
        self.summed_up(peaks.monitored)
    }

    fn map(&self, _: &Feeder, peaks: Peaks) -> FeederMap {
        self.ac.map(peaks.monitored)
    }
}
