//! Checks the devices that a scenario fits, and those of the feeder's file.

use gridbit_engine::Time;
use gridbit_input::figure::{counted, figure};
use gridbit_input::settings::unknown_name;
use gridbit_powerflow::{Element, Overcurrent, PowerFlow, ProtectionKind, ProtectiveDevice};
use serde::Deserialize;

use super::curve::{GG_RATINGS_A, TimeCurrent};
use super::device::{Device, Setting, Shots};
use crate::check::{Allowed, Checker};
use crate::feeder::TripCurve;
use crate::feeder::ac::bus_names::find_bus;

/// An entry of `fit`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in super::super) enum Fit {
    Fuse { on: String, bus: Option<String>, rating_a: f64 },
    Relay { on: String, bus: Option<String>, pickup_a: f64, curve: Option<TripCurve>, time_multiplier: Option<f64> },
}

impl Fit {
    /// One device, or one for each half of a centre-tapped winding.
    pub(super) fn check(&self, flow: &PowerFlow, checker: &mut Checker) -> Vec<Device> {
        let (Self::Fuse { on, bus, .. } | Self::Relay { on, bus, .. }) = self;
        let (place, setting) = (find_place(on, bus.as_deref(), flow, checker), self.setting(checker));
        let Some(((element, name, ends), setting)) = place.zip(setting) else { return Vec::new() };
        let is_fuse = matches!(self, Self::Fuse { .. });
        let device = |end: usize| Device {
            name: format!("{}.{name}", if is_fuse { "fuse" } else { "relay" }),
            is_fuse,
            monitors: (element, end),
            opens: (element, end),
            phase: Some(setting.clone()),
            ground: None,
            delay_s: 0.0,
            shots: Shots::default(),
        };
        ends.into_iter().map(device).collect()
    }

    fn setting(&self, checker: &mut Checker) -> Option<Setting> {
        let (pickup_a, curve) = match *self {
            Self::Fuse { rating_a, .. } if GG_RATINGS_A.contains(&rating_a) => (rating_a, TimeCurrent::gg(rating_a)),
            Self::Fuse { rating_a, .. } => {
                let (least_a, most_a) = GG_RATINGS_A.into_inner();
                let cause = format!("there is no curve for a gG fuse of {} A", figure(rating_a));
                checker.refuse("rating_a", cause, format!("write {least_a} to {most_a}, or fit a `Relay`"));
                return None;
            }
            Self::Relay { pickup_a, curve, time_multiplier, .. } => {
                let time_multiplier = checker.number_or("time_multiplier", time_multiplier, 1.0, Allowed::POSITIVE);
                let curve =
                    TimeCurrent::Inverse { curve: curve.unwrap_or(TripCurve::StandardInverse), time_multiplier };
                (checker.number("pickup_a", pickup_a, Allowed::POSITIVE), curve)
            }
        };
        Some(Setting { pickup_a, instant_a: None, curve, fast_curve: None })
    }
}

/// The element, its full name, and its ends at `bus`, which by default is the first with the lowest voltage.
fn find_place(
    on: &str,
    bus: Option<&str>,
    flow: &PowerFlow,
    checker: &mut Checker,
) -> Option<(Element, String, Vec<usize>)> {
    let found =
        flow.element(on).map_err(|error| checker.refuse("on", format!("`{on}`: {}", error.cause), error.remedy));
    let ((element, name, buses), network) = (found.ok()?, flow.network());
    let base_kv = |bus: &str| flow.bus_index(bus).map_or(f64::INFINITY, |bus| network.buses[bus].base_kv);
    let outer = buses.iter().copied().filter(|&bus| !network.internal_buses.iter().any(|inner| inner == bus));
    let bus = bus.or_else(|| outer.min_by(|a, b| base_kv(a).total_cmp(&base_kv(b)))).unwrap_or(buses[0]);
    let meant = find_bus(flow, "bus", bus).map_err(|problem| checker.report(problem)).ok()?;
    let ends: Vec<usize> = (0..buses.len()).filter(|&end| flow.bus_index(buses[end]) == meant).collect();
    if ends.is_empty() {
        checker.report(unknown_name("bus", "bus at this element", bus, buses.iter().copied()));
    }
    Some((element, name, ends))
}

/// The devices of the feeder's file that can act. The others are refused or warned of.
pub(super) fn of_file(flow: &PowerFlow, checker: &mut Checker) -> Vec<Device> {
    let network = flow.network();
    let mut gaps: Vec<String> = network
        .unmodelled_protection
        .iter()
        .map(|(name, reason)| format!("`{name}` never opens, as {reason}"))
        .collect();
    let mut devices = Vec::new();
    for (device, [monitors, opens]) in network.protection.iter().zip(flow.protected_elements()) {
        let name = format!("{}.{}", device.kind.name(), device.name);
        if network.unmodelled_protection.contains_key(&name) {
            continue;
        } else if let Some((cause, remedy)) = fault(device) {
            checker.refuse("protection", format!("`{name}` {cause}"), remedy);
            continue;
        }
        gaps.extend(gap(device, network.balanced).map(|gap| format!("`{name}` {gap}")));
        let reclosing = device.reclosing.as_ref().map(|reclosing| Shots {
            reclose_after: reclosing.intervals_s.iter().copied().map(Time::from_secs_f64).collect(),
            fast: reclosing.fast_shots,
            reset_after: Time::from_secs_f64(reclosing.reset_s),
        });
        let ground = device.ground.as_ref().filter(|_| !network.balanced);
        let [phase, ground] = [device.phase.as_ref(), ground].map(|it| it.filter(|it| can_trip(it)).map(setting));
        devices.extend((phase.is_some() || ground.is_some()).then(|| Device {
            name,
            is_fuse: device.kind == ProtectionKind::Fuse,
            monitors: (monitors, device.monitors.end),
            opens: (opens, device.opens.as_ref().unwrap_or(&device.monitors).end),
            phase,
            ground,
            delay_s: device.delay_s,
            shots: reclosing.unwrap_or_default(),
        }));
    }
    if !gaps.is_empty() {
        const MOST_NAMED: usize = 5;
        let (count, named) =
            (counted(gaps.len() as u64, "protective device"), gaps[..gaps.len().min(MOST_NAMED)].join("; "));
        checker.warn("protection", format!("{count} cannot act in full: {named}; complete the file, or use `fit`"));
    } else if devices.is_empty() && network.protection.is_empty() {
        checker
            .warn("protection", "the feeder has no fuse, relay or recloser of its own; `fit` adds them without this");
    }
    devices
}

fn can_trip(setting: &Overcurrent) -> bool {
    !setting.curve.is_empty() || !setting.fast_curve.is_empty() || setting.instant_a.is_some()
}

fn setting(stated: &Overcurrent) -> Setting {
    Setting {
        pickup_a: stated.pickup_a,
        instant_a: stated.instant_a,
        curve: TimeCurrent::Points(stated.curve.clone()),
        fast_curve: (!stated.fast_curve.is_empty()).then(|| TimeCurrent::Points(stated.fast_curve.clone())),
    }
}

/// Why a device makes no sense, and the remedy.
fn fault(device: &ProtectiveDevice) -> Option<(String, &'static str)> {
    let mut settings = device.phase.iter().chain(&device.ground);
    let rises = |points: &Vec<(f64, f64)>| {
        points.first().is_none_or(|first| first.0 > 0.0) && points.is_sorted_by(|a, b| a.0 <= b.0)
    };
    if device.kind == ProtectionKind::Fuse && (device.ground.is_some() || device.reclosing.is_some()) {
        Some(("has a `ground` or a `reclosing`, which no fuse has".into(), "remove that, or make it a `Relay`"))
    } else if !settings.clone().flat_map(|it| [&it.curve, &it.fast_curve]).all(rises) {
        Some(("has a curve whose currents do not rise from above 0".into(), "put its points in order"))
    } else {
        let pointless = settings.find(|it| it.curve.is_empty() && !matches!(&*it.curve_name, "" | "none"))?;
        let remedy = "define the curve in the feeder's file, or convert that from OpenDSS again";
        Some((format!("has the curve `{}`, which has no points", pointless.curve_name), remedy))
    }
}

/// What a device will not do, though its kind or its settings suggest so.
fn gap(device: &ProtectiveDevice, is_balanced: bool) -> Option<&'static str> {
    if device.phase.is_none() && (device.ground.is_none() || device.kind == ProtectionKind::Recloser) {
        Some("states no current at which a phase opens it")
    } else if !device.phase.iter().chain(&device.ground).all(can_trip) {
        Some("has a pick-up with no curve")
    } else if is_balanced && device.ground.is_some() {
        Some("sees no ground current on a balanced feeder")
    } else {
        (device.kind == ProtectionKind::Recloser && device.reclosing.is_none()).then_some("states no `reclosing`")
    }
}
