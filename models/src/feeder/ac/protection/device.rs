//! One fuse, relay or recloser. Under a changing current it adds up dt / t(I) on each phase, and opens at 1.

use gridbit_engine::Time;
use gridbit_powerflow::{Complex, Element, Opening};

use super::curve::TimeCurrent;

/// What an instantaneous trip takes, as in OpenDSS.
const INSTANT_S: f64 = 0.01;
/// No device opens or recloses faster, so the detector sees every current that trips one.
const SHORTEST_STEP: Time = Time::from_nanos(1_000_000);
/// A fuse cools with this share of the longest time on its curve as its time constant. Assumed.
const COOLING_SHARE: f64 = 0.25;

#[derive(Clone, Debug)]
pub(super) struct Device {
    pub(super) name: String,
    /// A fuse opens each phase by itself, and cools slowly.
    pub(super) is_fuse: bool,
    /// Each an element and its end.
    pub(super) monitors: (Element, usize),
    pub(super) opens: (Element, usize),
    pub(super) phase: Option<Setting>,
    pub(super) ground: Option<Setting>,
    pub(super) delay_s: f64,
    pub(super) shots: Shots,
}

#[derive(Clone, Debug)]
pub(super) struct Setting {
    pub(super) pickup_a: f64,
    pub(super) instant_a: Option<f64>,
    pub(super) curve: TimeCurrent,
    pub(super) fast_curve: Option<TimeCurrent>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Shots {
    /// How long it stays open after each trip but the last, which locks it out.
    pub(super) reclose_after: Vec<Time>,
    pub(super) fast: usize,
    /// After so long below its pick-up, the next trip is the first again.
    pub(super) reset_after: Time,
}

impl Device {
    /// `earlier_trips` counts those of the present sequence.
    fn trip_time_s(&self, setting: &Setting, current_a: f64, earlier_trips: usize) -> Option<f64> {
        let is_instant = earlier_trips == 0 && setting.instant_a.is_some_and(|instant_a| current_a >= instant_a);
        let curve = setting.fast_curve.as_ref().filter(|_| earlier_trips < self.shots.fast).unwrap_or(&setting.curve);
        let time_s = if is_instant { INSTANT_S } else { curve.time_s(current_a / setting.pickup_a)? };
        Some((time_s + self.delay_s).max(SHORTEST_STEP.secs()))
    }

    /// The share of its travel that is left after `elapsed` below the pick-up.
    fn retained(&self, elapsed: Time) -> f64 {
        let longest_s = self.phase.as_ref().filter(|_| self.is_fuse).and_then(|setting| setting.curve.longest_s());
        longest_s.map_or(0.0, |longest_s| libm::exp(-elapsed.secs() / (COOLING_SHARE * longest_s)))
    }
}

/// `travel` of the way to a trip was covered by `since`, and the whole way takes `trip_time_s` at the present current.
#[derive(Clone, Copy, Default)]
struct Timer {
    travel: f64,
    since: Time,
    trip_time_s: Option<f64>,
}

impl Timer {
    fn set(&mut self, now: Time, trip_time_s: Option<f64>, device: &Device) {
        // The same current gives the same trip, to the nanosecond.
        if trip_time_s == self.trip_time_s {
            return;
        }
        let travel = match self.trip_time_s {
            _ if now == self.since => self.travel,
            Some(before_s) => self.travel + (now - self.since).secs() / before_s,
            None => self.travel * device.retained(now - self.since),
        };
        *self = Self { travel, since: now, trip_time_s };
    }

    fn due(&self) -> Time {
        let left = |time_s: f64| Time::from_secs_f64((1.0 - self.travel).max(0.0) * time_s).max(Time::from_nanos(1));
        self.trip_time_s.map_or(Time::NEVER, |time_s| self.since + left(time_s))
    }
}

/// What a device does at one instant.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operation {
    /// With the phase, counted from 0, if only one opens.
    Trip(Option<usize>),
    Reclose,
    /// The fuse is replaced, or the lock-out ends.
    Restore,
}

#[derive(Clone, Default)]
pub(super) struct DeviceState {
    /// For the three phases and the ground.
    timers: [Timer; 4],
    open_until: [Option<Time>; 3],
    /// In the present sequence of shots.
    trips: usize,
    /// Since when it has been closed and below its pick-up.
    quiet_since: Option<Time>,
}

impl DeviceState {
    /// Takes the currents that hold from `now` on.
    pub(super) fn sense(&mut self, device: &Device, now: Time, phases_a: [Complex; 3]) {
        if !device.is_fuse && self.open_until[0].is_some() {
            return;
        }
        if self.quiet_since.is_some_and(|since| now > since && now - since >= device.shots.reset_after) {
            self.trips = 0;
        }
        let currents_a = phases_a.into_iter().chain([phases_a.iter().sum()]);
        for (at, (timer, current_a)) in self.timers.iter_mut().zip(currents_a).enumerate() {
            let setting = match self.open_until.get(at) {
                Some(open_until) => device.phase.as_ref().filter(|_| open_until.is_none()),
                None => device.ground.as_ref(),
            };
            let current_a = current_a.norm_sqr().sqrt();
            timer.set(now, setting.and_then(|setting| device.trip_time_s(setting, current_a, self.trips)), device);
        }
        let is_quiet = self.timers.iter().all(|timer| timer.trip_time_s.is_none());
        self.quiet_since = is_quiet.then(|| self.quiet_since.unwrap_or(now));
    }

    /// When it will next open or close, if the currents stay as they are.
    pub(super) fn next_operation(&self) -> Time {
        self.timers.iter().map(Timer::due).chain(self.open_until.into_iter().flatten()).fold(Time::NEVER, Time::min)
    }

    /// Carries out one operation, if any is due.
    pub(super) fn operate(&mut self, device: &Device, now: Time, restore_after: Time) -> Option<Operation> {
        let poles = |phase: usize| if device.is_fuse { phase..phase + 1 } else { 0..3 };
        if let Some(phase) = self.open_until.iter().position(|until| until.is_some_and(|until| until <= now)) {
            self.open_until[poles(phase)].fill(None);
            return Some(if self.trips == 0 { Operation::Restore } else { Operation::Reclose });
        }
        let phase = self.timers.iter().position(|timer| timer.due() <= now)?;
        let reclose_after = device.shots.reclose_after.get(self.trips).map(|&after| after.max(SHORTEST_STEP));
        self.trips = if reclose_after.is_some() { self.trips + 1 } else { 0 };
        self.open_until[poles(phase)].fill(Some(now + reclose_after.unwrap_or(restore_after)));
        self.timers[if device.is_fuse { poles(phase) } else { 0..4 }].fill(Timer::default());
        Some(Operation::Trip(device.is_fuse.then_some(phase)))
    }

    pub(super) fn opening(&self, device: &Device) -> Option<Opening> {
        let (phases, (element, end)) = (self.open_until.map(|until| until.is_some()), device.opens);
        phases.contains(&true).then_some(Opening { element, end, phases })
    }
}
