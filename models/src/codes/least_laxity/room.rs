//! What each meter has room for, by the survey's weights and one trial.
//!
//! On a tree this is exact. On an AC network it is an estimate that is good near the trial, so each plan is tried in turn.
//! A large network has thousands of *wide* meters, which many areas bear on. Few ever bind, so one is watched only from
//! when a trial exceeds it until it has long had room.

use gridbit_engine::vector::{smaller, vectorised};

use crate::feeder::{Feeder, FeederState, Survey};

/// A meter that more areas bear on is wide.
const MOST_LOCAL_AREAS: usize = 8;
/// Neighbours are exceeded together, and relieved together, so one trial adds no more wide meters than this.
const MOST_NEW_METERS: usize = 16;
/// A wide meter is let go if no trial in so many ticks has left it less room than this.
const REVIEW_TICKS: u32 = 32;
const TIGHT_KW: f64 = 0.5;
/// The weights on a current or a power bound the change of its phasor. Below this they mostly turn it, and shedding such
/// load would make no room.
const LEAST_FLOW_WEIGHT: f64 = 0.1;

/// Where plans are tried.
pub(super) struct Bench<'a> {
    pub(super) feeder: &'a Feeder,
    pub(super) survey: &'a Survey,
    pub(super) state: &'a mut FeederState,
}

#[derive(Default)]
pub(super) struct Room {
    area_of_connection: Vec<usize>,
    areas: Vec<Area>,
    /// For each meter, the one that it lies directly inside.
    outer: Vec<Option<usize>>,
    /// The meters: those that are not wide, and those that are.
    local: Vec<usize>,
    watched: Vec<usize>,
    unwatched: Vec<usize>,
    /// For each meter, since the last review.
    was_tight: Vec<bool>,
    ticks: u32,
    /// The loads of the latest trial that had a solution, and each meter's room under them.
    tried_kw: Vec<f64>,
    tried_rooms_kw: Vec<f64>,
    /// Under the plan that is being made: by meter for the local ones, and in the order of `watched`.
    local_rooms_kw: Vec<f64>,
    wide_rooms_kw: Vec<f32>,
}

/// An area's weights.
#[derive(Clone, Default)]
struct Area {
    /// With the meter. Those that it lies inside are left out.
    local: Vec<(usize, f64)>,
    /// For each watched meter.
    wide: Vec<f32>,
}

/// Area and weight. Those of the meters inside this one are left out. So is counterflow, which the trial has taken in:
/// counting on it makes users on different phases start and stop each other.
fn burdens<'a>(feeder: &Feeder, survey: &'a Survey, meter: usize) -> impl Iterator<Item = (usize, f64)> + use<'a> {
    let is_flow = survey.meters[meter].members.first().is_some_and(|it| feeder.model.kva_per_unit(it.0).is_some());
    let least_weight = if is_flow { LEAST_FLOW_WEIGHT } else { 0.0 };
    survey.sensitivities.own_burdens(meter).iter().copied().filter(move |&(_, weight)| weight > least_weight)
}

impl Room {
    /// With no room, until there has been a trial.
    pub(super) fn new(feeder: &Feeder, survey: &Survey) -> Self {
        let table = &survey.sensitivities;
        let is_local = |&meter: &usize| burdens(feeder, survey, meter).nth(MOST_LOCAL_AREAS).is_none();
        let (local, unwatched): (Vec<usize>, _) = (0..table.rows()).partition(is_local);
        // Connection points that no user can move are put in the first area, so there must be one.
        let mut areas = vec![Area::default(); table.columns().max(1)];
        for &meter in &local {
            burdens(feeder, survey, meter).for_each(|(area, weight)| areas[area].local.push((meter, weight)));
        }
        Self {
            area_of_connection: survey.area_of_connection.clone(),
            areas,
            outer: (0..table.rows()).map(|row| table.outer(row)).collect(),
            local,
            unwatched,
            was_tight: vec![false; table.rows()],
            tried_kw: vec![0.0; survey.area_of_connection.len()],
            tried_rooms_kw: vec![0.0; table.rows()],
            ..Self::default()
        }
    }

    /// Holds a plan against the feeder, and says whether it fits; `None` if it has no solution.
    pub(super) fn try_plan(&mut self, bench: &mut Bench, loads_kw: &[f64]) -> Option<bool> {
        let fits = bench.state.try_plan(bench.feeder, loads_kw)?;
        for &meter in self.local.iter().chain(&self.watched) {
            self.tried_rooms_kw[meter] = bench.state.room_kw(bench.survey, meter);
            self.was_tight[meter] |= self.tried_rooms_kw[meter] < TIGHT_KW;
        }
        self.tried_kw.copy_from_slice(loads_kw);
        Some(fits)
    }

    /// Starts to watch the wide meters that the latest trial exceeded most, and says whether there were any.
    pub(super) fn watch_exceeded(&mut self, bench: &Bench) -> bool {
        let Bench { feeder, survey, .. } = *bench;
        self.unwatched.iter().for_each(|&meter| self.tried_rooms_kw[meter] = bench.state.room_kw(survey, meter));
        let mut exceeded = self.unwatched.clone();
        exceeded.retain(|&meter| self.tried_rooms_kw[meter] < 0.0);
        exceeded.sort_by(|&a, &b| self.tried_rooms_kw[a].total_cmp(&self.tried_rooms_kw[b]));
        exceeded.truncate(MOST_NEW_METERS);
        for &meter in &exceeded {
            let place = self.watched.len();
            self.watched.push(meter);
            self.was_tight[meter] = true;
            self.areas.iter_mut().for_each(|area| area.wide.push(0.0));
            for (area, weight) in burdens(feeder, survey, meter) {
                self.areas[area].wide[place] = weight as f32;
            }
        }
        self.unwatched.retain(|meter| !exceeded.contains(meter));
        !exceeded.is_empty()
    }

    pub(super) fn close_tick(&mut self) {
        self.ticks += 1;
        if self.ticks < REVIEW_TICKS {
            return;
        }
        tracing::debug!(watched = self.watched.len(), "reviewing the wide meters");
        for area in &mut self.areas {
            let mut meters = self.watched.iter();
            area.wide.retain(|_| meters.next().is_some_and(|&meter| self.was_tight[meter]));
        }
        self.unwatched.extend(self.watched.extract_if(.., |meter| !self.was_tight[*meter]));
        self.was_tight.fill(false);
        self.ticks = 0;
    }

    /// Starts a plan with `loads_kw`. An excess at the trial counts `relief` times over.
    pub(super) fn start_from(&mut self, loads_kw: &[f64], relief: f64) {
        self.local_rooms_kw.clear();
        self.local_rooms_kw.extend(self.tried_rooms_kw.iter().map(|&room_kw| smaller(room_kw, relief * room_kw)));
        self.wide_rooms_kw.clear();
        self.wide_rooms_kw.extend(self.watched.iter().map(|&meter| self.local_rooms_kw[meter] as f32));
        for (connection, load_kw) in loads_kw.iter().enumerate() {
            self.take(connection, load_kw - self.tried_kw[connection]);
        }
    }

    /// How much of `wanted_kw` more there is room for at a connection point. It may be negative.
    pub(super) fn most_kw(&self, connection: usize, wanted_kw: f64) -> f64 {
        let (Area { local, wide }, mut most_kw) = (&self.areas[self.area_of_connection[connection]], wanted_kw);
        for &(meter, weight) in local {
            for meter in std::iter::successors(Some(meter), |&meter| self.outer[meter]) {
                most_kw = smaller(most_kw, self.local_rooms_kw[meter] / weight);
            }
        }
        if most_kw <= 0.0 || wide.is_empty() {
            return most_kw;
        }
        // Floats that are not negative are in the order of their bits, and the least of those is a vector loop.
        let least_bits = vectorised(
            #[inline(always)]
            || {
                wide.iter().zip(&self.wide_rooms_kw).fold(f32::INFINITY.to_bits(), |least, (&weight, &room_kw)| {
                    let most_kw = (if room_kw > 0.0 { room_kw } else { 0.0 }) / weight;
                    least.min(if weight > 0.0 { most_kw.to_bits() } else { u32::MAX })
                })
            },
        );
        smaller(most_kw, f32::from_bits(least_bits).into())
    }

    pub(super) fn take(&mut self, connection: usize, rise_kw: f64) {
        if rise_kw == 0.0 {
            return;
        }
        let Area { local, wide } = &self.areas[self.area_of_connection[connection]];
        for &(meter, weight) in local {
            for meter in std::iter::successors(Some(meter), |&meter| self.outer[meter]) {
                self.local_rooms_kw[meter] -= weight * rise_kw;
            }
        }
        let (rooms_kw, rise_kw) = (&mut self.wide_rooms_kw[..], rise_kw as f32);
        vectorised(
            #[inline(always)]
            move || rooms_kw.iter_mut().zip(wide).for_each(|(room_kw, weight)| *room_kw -= weight * rise_kw),
        );
    }
}
