//! The ticks of a run, and the events that are still to come.

use gridbit_engine::{Scheduler, Time};

use crate::channel::Channel;
use crate::check::Curve;
use crate::feeder::Feeder;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Event {
    /// A row of a profile, or a change of capacity.
    Row,
    Outage {
        index: usize,
        starts: bool,
    },
    /// A relay or a control of the network may be due to act.
    Wake,
    Arrival {
        lane: usize,
    },
    Tick,
    End,
}

/// The order of the events of one instant.
pub(super) mod phase {
    use gridbit_engine::Phase;

    pub(in super::super) const SCENARIO: Phase = 1;
    pub(in super::super) const ARRIVAL: Phase = 2;
    pub(in super::super) const TICK: Phase = 3;
    pub(in super::super) const ARRIVAL_AT_ONCE: Phase = 7;
}

pub(super) struct Agenda {
    pub(super) queue: Scheduler<Event>,
    pub(super) tick: Time,
    duration: Time,
    /// How many ticks have been run.
    pub(super) ticks: u64,
    /// Every curve that is not constant.
    moving: Vec<Curve>,
}

impl Agenda {
    pub(super) fn new<'a>(tick: Time, duration: Time, curves: impl Iterator<Item = &'a Curve>) -> Self {
        let mut queue = Scheduler::default();
        queue.schedule(Time::ZERO, phase::TICK, Event::Tick);
        queue.schedule(Time::ZERO, phase::SCENARIO, Event::Row);
        Self { queue, tick, duration, ticks: 0, moving: curves.filter(|curve| !curve.is_constant()).cloned().collect() }
    }

    #[inline]
    pub(super) fn now(&self) -> Time {
        self.queue.now()
    }

    /// Whether the next tick is due now, or would be if the run went on.
    pub(super) fn is_at_tick(&self) -> bool {
        self.now() == self.tick * self.ticks
    }

    /// How long the present tick lasts. The last may be cut short.
    pub(super) fn span_of_tick(&self) -> Time {
        self.tick.min(self.duration - self.now())
    }

    /// Counts the present tick, and schedules and gives what follows it.
    pub(super) fn close_tick(&mut self) -> Event {
        self.ticks += 1;
        let next_tick = self.tick * self.ticks;
        let event = if next_tick < self.duration { Event::Tick } else { Event::End };
        self.queue.schedule(next_tick.min(self.duration), phase::TICK, event);
        event
    }

    pub(super) fn schedule_next_row(&mut self, feeder: &Feeder) {
        let now = self.now();
        let next_row =
            self.moving.iter().map(|curve| curve.next_row(now)).fold(feeder.model.next_change(now), Time::min);
        self.queue.schedule(next_row, phase::SCENARIO, Event::Row);
    }

    pub(super) fn schedule_arrival(&mut self, channel: &mut Channel, lane: usize) {
        let Some(arrival) = channel.next_arrival(lane, self.now()) else { return };
        let phase = if arrival.is_at_once { phase::ARRIVAL_AT_ONCE } else { phase::ARRIVAL };
        self.queue.schedule(arrival.time, phase, Event::Arrival { lane });
    }

    /// Each tick evaluates again, so only what is due within a tick needs an instant of its own.
    #[inline]
    pub(super) fn wake_at(&mut self, due: Option<Time>) {
        if let Some(due) = due.filter(|&due| due < self.now() + self.tick) {
            self.queue.schedule(due, phase::SCENARIO, Event::Wake);
        }
    }
}
