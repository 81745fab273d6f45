//! Currents that no limit covers, but that a run warns of: in fuses and relays, and in transformers' windings.

use std::ops::Range;

use gridbit_engine::Time;
use gridbit_input::figure::{counted, figure};
use gridbit_powerflow::{AssetKind, Complex, Element, Limit, ProtectionKind, Solution};
use ordered_float::OrderedFloat;

use super::AcFeeder;
use super::monitored::kind_name;

/// Below this share of its kVA, only a voltage under this many pu could take a winding over its rated current.
const LEAST_WATCHED_LOADING: f64 = 0.6;
/// Smaller excesses are within what a rating is known to.
const WINDING_TOLERANCE: f64 = 0.005;

/// The highest value so far, and its time.
#[derive(Clone, Copy, Default)]
struct Peak(f64, Time);

impl Peak {
    fn see(&mut self, value: f64, now: Time) {
        if value > self.0 {
            *self = Self(value, now);
        }
    }
}

pub(crate) struct OvercurrentWatch {
    /// For each protective device: what it monitors, and the peaks of the phase and the ground current in amperes.
    devices: Vec<(Element, [Peak; 2])>,
    /// For each rated transformer: its limits, and the peak of its current over the rated one.
    transformers: Vec<(Range<usize>, Peak)>,
}

impl OvercurrentWatch {
    pub(crate) fn new(ac: &AcFeeder) -> Self {
        let (flow, network) = (&ac.flow, ac.flow.network());
        let base_kv = |bus: &str| flow.bus_index(bus).map(|bus| network.buses[bus].base_kv);
        let is_transformer = |limit: &Limit| match limit.kind {
            AssetKind::Branch => {
                let [from, to] = [&network.branches[limit.index].from.bus, &network.branches[limit.index].to.bus];
                limit.phase.is_none() && (base_kv(from) != base_kv(to) || network.internal_buses.contains(to))
            }
            kind => kind == AssetKind::Transformer && limit.phase.is_none(),
        };
        let transformers = flow.limits().iter().enumerate().filter(|(_, limit)| is_transformer(limit));
        // Devices that act speak for themselves.
        let idle = if ac.protection.includes_file { Vec::new() } else { flow.protected_elements() };
        Self {
            devices: idle.into_iter().map(|[element, _]| (element, Default::default())).collect(),
            transformers: transformers.map(|(limit, _)| (limits_of(ac, limit), Peak::default())).collect(),
        }
    }

    pub(crate) fn see(&mut self, ac: &AcFeeder, solution: Solution, now: Time) {
        let network = ac.flow.network();
        for ((element, [phase, ground]), device) in self.devices.iter_mut().zip(&network.protection) {
            let phases_a = solution.phase_currents_a(*element, device.monitors.end);
            phase.see(phases_a.iter().map(Complex::norm_sqr).fold(0.0, f64::max).sqrt(), now);
            if !network.balanced {
                ground.see(phases_a.iter().sum::<Complex>().norm_sqr().sqrt(), now);
            }
        }
        let is_watched = |limit: usize| solution.limited_value(limit) > LEAST_WATCHED_LOADING * ac.limits.bounds[limit];
        for (limits, peak) in &mut self.transformers {
            if limits.clone().any(is_watched) {
                let Limit { kind, index, .. } = ac.flow.limits()[limits.start];
                peak.see(solution.current_loading(kind, index).unwrap_or(0.0), now);
            }
        }
    }

    /// `peaks` holds the highest value of each limit.
    pub(crate) fn warnings(&self, ac: &AcFeeder, peaks: &[f64]) -> impl Iterator<Item = String> {
        self.of_devices(ac).into_iter().chain(self.of_transformers(ac, peaks))
    }

    fn of_devices(&self, ac: &AcFeeder) -> Option<String> {
        let exceeded = ac.flow.network().protection.iter().zip(&self.devices).filter_map(|(device, (_, peaks))| {
            let settings = [(&device.phase, ""), (&device.ground, " of ground current")].into_iter().zip(peaks);
            settings
                .filter_map(|((setting, what), &peak)| Some((device, what, peak, setting.as_ref()?.threshold_a())))
                .find(|(.., peak, threshold_a)| peak.0 > *threshold_a)
        });
        let (device, what, Peak(peak_a, time), threshold_a) =
            exceeded.clone().max_by_key(|(.., peak, threshold_a)| OrderedFloat(peak.0 / threshold_a))?;
        let (kind, setting) =
            (device.kind.name(), if device.kind == ProtectionKind::Fuse { "rating" } else { "pick-up" });
        Some(format!(
            "the load exceeds the setting of {}, which the run keeps closed; the worst is {kind} `{}` at {time}, with \
             {} A{what} against a {setting} of {} A; `ratings_a` can make that a limit of `{}`",
            counted(exceeded.count() as u64, "protective device"),
            device.name,
            figure(peak_a),
            figure(threshold_a),
            device.monitors.element,
        ))
    }

    fn of_transformers(&self, ac: &AcFeeder, peaks: &[f64]) -> Option<String> {
        let exceeded = self.transformers.iter().filter(|(limits, peak)| {
            peak.0 > 1.0 + WINDING_TOLERANCE && limits.clone().all(|at| peaks[at] <= ac.limits.bounds[at])
        });
        let (limits, Peak(loading, time)) = exceeded.clone().max_by_key(|(_, peak)| OrderedFloat(peak.0))?;
        let Limit { kind, asset, .. } = &ac.flow.limits()[limits.start];
        Some(format!(
            "at low voltage, {} stayed within the kVA but exceeded the rated current of a winding; the worst is \
             `{}.{asset}` at {time}, with {:.1} %; lower its `ratings_kva` by as much",
            counted(exceeded.count() as u64, "transformer"),
            kind_name(*kind),
            100.0 * loading,
        ))
    }
}

/// The limit on a transformer's whole kVA, which is `first`, and those on its phases.
fn limits_of(ac: &AcFeeder, first: usize) -> Range<usize> {
    first..first + 1 + ac.flow.limits()[first + 1..].iter().take_while(|limit| limit.phase.is_some()).count()
}
