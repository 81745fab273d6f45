//! Fuses, relays and reclosers that act on an AC network.

mod curve;
mod device;
mod outage;
mod settings;

use device::{Device, DeviceState, Operation};
use gridbit_engine::Time;
use gridbit_input::figure::counted;
use gridbit_powerflow::{PowerFlow, Solution};
use outage::Outage;
pub(super) use settings::Fit;

use super::{AcFeeder, Progress};
use crate::check::Checker;
use crate::feeder::{ColdLoad, DEFAULT_RESTORE_AFTER, MOST_TRIPS_LISTED};

/// The checked devices, of which there may be none.
pub(super) struct Scheme {
    devices: Vec<Device>,
    /// Whether those of the feeder's file act.
    pub(super) includes_file: bool,
    restore_after: Time,
    cold_load: ColdLoad,
}

impl Scheme {
    pub(super) fn check(
        flow: &PowerFlow,
        includes_file: bool,
        fits: &[Fit],
        restore_after: Option<Time>,
        cold_load: Option<ColdLoad>,
        checker: &mut Checker,
    ) -> Self {
        let mut devices = if includes_file { settings::of_file(flow, checker) } else { Vec::new() };
        for (index, fit) in fits.iter().enumerate() {
            devices.extend(checker.within(&format!("fit.{index}"), |checker| fit.check(flow, checker)));
        }
        for (field, is_given) in [("restore_after", restore_after.is_some()), ("cold_load", cold_load.is_some())] {
            if is_given && devices.is_empty() {
                checker.note(field, "this has no effect, since nothing can trip; see `protection` and `fit`");
            }
        }
        let restore_after = restore_after.unwrap_or(DEFAULT_RESTORE_AFTER.max(checker.tick()));
        cold_load.unwrap_or_default().check(restore_after, checker);
        Self { devices, includes_file, restore_after, cold_load: cold_load.unwrap_or_default() }
    }

    pub(super) fn can_trip(&self) -> bool {
        !self.devices.is_empty()
    }
}

/// A [`Scheme`] during a run.
#[derive(Default)]
pub(super) struct SchemeState {
    devices: Vec<DeviceState>,
    outage: Outage,
    /// How often a device has opened or closed.
    pub(super) operations: usize,
    /// The number of those and of switchings that `outage` knows of.
    changes_seen: usize,
    pub(super) trip_count: u64,
    /// The time and the device of the first trips.
    pub(super) trips: Vec<(Time, String)>,
}

impl SchemeState {
    pub(super) fn new(ac: &AcFeeder) -> Self {
        let mut state = Self { devices: vec![DeviceState::default(); ac.protection.devices.len()], ..Self::default() };
        if ac.protection.can_trip() {
            state.outage.follow(&ac.flow, None);
        }
        state
    }

    /// As [`AcFeeder::bring_to`], with the devices that are due opened or closed, and with cold-load pick-up.
    pub(super) fn bring_to(
        &mut self,
        ac: &AcFeeder,
        flow: &mut PowerFlow,
        now: Time,
        progress: &mut Progress,
        connections_kw: &mut [f64],
    ) {
        flow.lower_load_phases();
        ac.bring_to(flow, now, progress, connections_kw);
        if !ac.protection.can_trip() {
            return;
        }
        let is_restoration = self.operate(&ac.protection, flow, now);
        let changes = self.operations + progress.switched;
        if std::mem::replace(&mut self.changes_seen, changes) != changes {
            self.outage.follow(flow, is_restoration.then_some(now));
        }
        self.outage.apply(ac, flow, now, &ac.protection.cold_load, |at| connections_kw[at] - progress.feed_ins_kw[at]);
    }

    /// Says whether a fuse was replaced or a lock-out ended. A reclose comes too soon for loads to have gone cold.
    fn operate(&mut self, scheme: &Scheme, flow: &mut PowerFlow, now: Time) -> bool {
        let (operations_before, mut is_restoration) = (self.operations, false);
        for (state, device) in self.devices.iter_mut().zip(&scheme.devices) {
            while let Some(operation) = state.operate(device, now, scheme.restore_after) {
                self.operations += 1;
                is_restoration |= operation == Operation::Restore;
                let Operation::Trip(phase) = operation else { continue };
                let name = match phase.filter(|_| !flow.network().balanced) {
                    Some(phase) => format!("{}.{}", device.name, phase + 1),
                    None => device.name.clone(),
                };
                tracing::info!(time = %now, device = name, "protection tripped");
                self.trip_count += 1;
                self.trips.extend((self.trips.len() < MOST_TRIPS_LISTED).then_some((now, name)));
            }
        }
        if self.operations != operations_before {
            let states = self.devices.iter().zip(&scheme.devices);
            flow.hold_open(states.filter_map(|(state, device)| state.opening(device)).collect());
        }
        is_restoration
    }

    pub(super) fn sense(&mut self, scheme: &Scheme, solution: Solution, now: Time) {
        for (state, device) in self.devices.iter_mut().zip(&scheme.devices) {
            state.sense(device, now, solution.phase_currents_a(device.monitors.0, device.monitors.1));
        }
    }

    pub(super) fn next_operation(&self) -> Option<Time> {
        self.devices.iter().map(DeviceState::next_operation).min().filter(|&due| due < Time::NEVER)
    }

    /// What is cut off, less the controlled users who have lost every phase.
    pub(super) fn unserved_kw(&self) -> f64 {
        self.outage.unserved_kw
    }

    /// A trip takes load away, so the limits look better than the demand would leave them.
    pub(super) fn warning(&self) -> Option<String> {
        let (time, name) = self.trips.first()?;
        Some(format!(
            "protection cut load off in {}, first `{name}` at {time}, so the limits were not tested against that load; \
             `NoTrip` fails such a run, and `ratings_a` can make the device's current a limit",
            counted(self.trip_count, "trip"),
        ))
    }
}
