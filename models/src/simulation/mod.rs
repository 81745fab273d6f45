//! A run, stepped one tick at a time. This file has the order of the stages, and `stages.rs` has the stages.

mod agenda;
mod external;
mod outcome;
mod samples;
mod spawn;
mod stages;
mod totals;
mod welfare;

use agenda::{Agenda, Event, phase};
use external::ExternalInputs;
use gridbit_engine::{Stopwatch, Table, Time};
use hecs::World;
pub use outcome::{Final, LimitOutcome, Observation, Outcome, Violation};
pub use samples::LimitSample;
use stages::Controls;
use totals::Totals;
pub use welfare::{Objectives, Optimum};

use crate::control::{ControlDesign, Link, Plant};
use crate::detector::{Detector, View, Watch};
use crate::feeder::{Feeder, FeederState};
use crate::guarantee::ViolationContext;
use crate::heat::Heat;
use crate::metering::Metered;
use crate::protection::Protection;
use crate::users::Users;

/// A run in progress. Between two steps it rests at a tick, after the supplier has sent and before that bit arrives.
pub struct Simulation {
    world: World,
    agenda: Agenda,
    feeder: Feeder,
    state: FeederState,
    users: Users,
    controls: Controls,
    heat: Heat,
    design: ControlDesign,
    /// One entity for each limit, and one for each meter.
    limits: Table,
    meters: Table,
    are_meters_ideal: bool,
    metered: Metered,
    protection: Protection,
    detector: Detector,
    first_overload: Option<ViolationContext>,
    totals: Totals,
    external: ExternalInputs,
    /// Taken at the last tick.
    last: (Final, Option<Optimum>),
    rest: Rest,
    stopwatch: Stopwatch,
}

/// Where a run rests.
#[derive(Clone, Copy, PartialEq)]
enum Rest {
    /// After a tick, or before the first.
    Sent,
    /// Within a tick, after its physics.
    LoadsMoved,
    Ended,
}

/// A run that could not go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the run stopped at {time}: a load is not a finite number; check what any plug-in code or device returns")]
#[non_exhaustive]
pub struct Stopped {
    /// When.
    pub time: Time,
}

impl Simulation {
    /// Runs to the next tick and says so, or else to the end of the run.
    pub fn step(&mut self) -> Result<bool, Stopped> {
        self.reach_next_tick();
        if self.rest == Rest::LoadsMoved {
            self.run_tick();
            self.close_tick();
        }
        self.check_loads()
    }

    fn reach_next_tick(&mut self) {
        if self.rest != Rest::Sent {
            return;
        }
        self.stopwatch.lap("results");
        // (7) The bits with no latency.
        if self.agenda.ticks > 0 && self.deliver(phase::ARRIVAL_AT_ONCE) {
            self.evaluate();
        }
        let event = loop {
            self.open_next_instant();
            match self.agenda.queue.pop_due(phase::TICK) {
                Some(event) => break event,
                // Between ticks, lagged loads are worked out only where the detector needs them.
                None => self.evaluate(),
            }
        };
        if event == Event::End {
            return self.end();
        }
        // (3) Physics.
        self.users.advance(&self.world, self.agenda.now());
        self.stopwatch.lap("users");
        self.rest = Rest::LoadsMoved;
    }

    /// Closes the span since the last instant. Then come (1) relays and scenario events, and (2) the bits that are due.
    fn open_next_instant(&mut self) {
        self.agenda.queue.advance();
        let Self { world, agenda, feeder, state, users, controls, protection, .. } = self;
        let now = agenda.now();
        if now > state.conditions.time {
            state.look_ahead(feeder, now);
            let view = View { users: users.present(world), feeder, state };
            self.totals.count_interrupted(state, users);
            if protection.has_transformer {
                stages::heat_transformers(world, protection, view);
            }
            if !Detector::is_safe_until_next_instant(feeder, state) {
                self.detector.search(view, &mut self.limits.column_mut::<Watch>(world));
                stages::note_first_overload(
                    &mut self.first_overload,
                    &self.detector,
                    controls,
                    world,
                    &self.design,
                    feeder,
                );
            }
            self.stopwatch.lap("detector");
        }
        if protection.may_switch() {
            state.switch(feeder, |supply| protection.switch(world, feeder, now, supply));
            stages::follow_switching(world, users, controls, feeder, state, now);
        }
        stages::apply_events(agenda, world, users, controls, feeder);
        state.advance_to(feeder, now);
        self.stopwatch.lap("events");
        self.deliver(phase::ARRIVAL);
    }

    /// Says whether any bit arrived.
    fn deliver(&mut self, phase: gridbit_engine::Phase) -> bool {
        let any_arrived = stages::deliver(&mut self.agenda, phase, &self.world, &mut self.users, &self.controls);
        self.stopwatch.lap("channel");
        any_arrived
    }

    /// Values from another program, then (4) the detector, (5) the meters and (6) the supplier.
    fn run_tick(&mut self) {
        self.external.take_in(&mut self.feeder, &mut self.state);
        self.dictate();
        self.external.trust_readings(&mut self.feeder, &mut self.state, self.users.present(&self.world));
        self.evaluate();
        let Self { world, agenda, feeder, state, users, controls, design, totals, stopwatch, .. } = self;
        if agenda.ticks == 0 {
            self.protection.start_heating(world, &self.limits.column::<Watch>(world));
        }
        self.metered.read(state);
        if !self.are_meters_ideal || self.external.has_readings() {
            self.metered.measure(&mut self.meters.column_mut(world), |limit| self.external.reading_kw(limit));
        }
        stopwatch.lap("meters");
        stages::send(agenda, world, controls, self.metered.delivered(), &self.external);
        stopwatch.lap("control");
        let (survey, headrooms_kw) = (&design.worst_case.metering.survey, self.metered.truths.headrooms_kw());
        totals.count_delivery(agenda, users.present(world), feeder, state, survey, headrooms_kw);
        totals.count_tick(agenda.ticks, &self.detector, || controls.price(world, 0, 0));
        users.count_service(world, agenda.ticks, agenda.span_of_tick());
        stopwatch.lap("totals");
    }

    /// Lets a benchmark set the loads.
    fn dictate(&mut self) {
        let Self { world, users, feeder, state, controls, design, .. } = self;
        if controls.link == Link::Direct {
            let plant = Plant { world, users, feeder, survey: &design.worst_case.metering.survey, state };
            controls.controller_mut(world)[0].dictate(plant, self.agenda.now());
            self.stopwatch.lap("control");
        }
    }

    /// Solves the feeder, holds it against every limit, and shows the relays.
    fn evaluate(&mut self) {
        let Self { world, agenda, feeder, state, users, controls, detector, stopwatch, .. } = self;
        let now = agenda.now();
        state.solve(feeder, &users.present(world));
        while stages::follow_switching(world, users, controls, feeder, state, now) {
            state.solve(feeder, &users.present(world));
        }
        agenda.wake_at(state.next_action().filter(|&due| due > now));
        self.heat.follow(state, now);
        stopwatch.lap("feeder");
        let watches = &mut self.limits.column_mut::<Watch>(world);
        detector.evaluate(View { users: users.present(world), feeder, state }, watches);
        if self.protection.has_relay {
            agenda.wake_at(self.protection.sense(world, watches, now));
        }
        stages::note_first_overload(&mut self.first_overload, detector, controls, world, &self.design, feeder);
        stopwatch.lap("detector");
    }

    fn close_tick(&mut self) {
        self.rest = Rest::Sent;
        if self.agenda.close_tick() == Event::End {
            self.last = (self.snapshot(), self.optimum());
        }
    }

    fn end(&mut self) {
        let now = self.agenda.now();
        self.rest = Rest::Ended;
        self.users.close_service(&self.world, now);
        // Devices with a state move in whole ticks only.
        match self.agenda.is_at_tick() {
            true => self.users.advance(&self.world, now),
            false => self.users.advance_stateless(&self.world, now),
        }
        self.dictate();
        self.evaluate();
        self.detector.compliance.finish(now);
        for watch in self.limits.column_mut::<Watch>(&self.world).iter_mut() {
            watch.see_safe(now, &mut self.detector.violations);
        }
        for (stage, took) in self.stopwatch.stages() {
            tracing::info!("{:9.3} s in {stage}", took.as_secs_f64());
        }
    }

    /// Says whether the run goes on.
    fn check_loads(&self) -> Result<bool, Stopped> {
        match self.state.controlled[0].load_kw.is_finite() {
            true => Ok(self.rest != Rest::Ended),
            false => Err(Stopped { time: self.time() }),
        }
    }

    /// Whether there is a tick to read.
    pub fn has_begun(&self) -> bool {
        self.agenda.ticks > 0 || self.rest == Rest::LoadsMoved
    }

    /// The time of the latest tick, or the end of the run.
    pub fn time(&self) -> Time {
        self.agenda.now()
    }
}
