//! The load that is cut off, and its cold-load pick-up, phase by phase.

use gridbit_engine::Time;
use gridbit_powerflow::PowerFlow;

use crate::feeder::ColdLoad;
use crate::feeder::ac::AcFeeder;

/// Cold-load pick-up ends when it adds less than this share.
const LEAST_EXTRA_SHARE: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
enum Supply {
    NeverLive,
    Live,
    CutOff,
}

#[derive(Default)]
pub(super) struct Outage {
    /// For each load phase.
    supplies: Vec<Supply>,
    /// When each was restored, while its cold-load pick-up lasts.
    restored: Vec<Option<Time>>,
    /// Whether any is cut off or cold.
    is_active: bool,
    /// Working space: the uncontrolled consumption at each connection point.
    base_kw: Vec<f64>,
    pub(super) unserved_kw: f64,
}

impl Outage {
    /// Learns what has power after a switching. What regains it at `restoration` is cold.
    pub(super) fn follow(&mut self, flow: &PowerFlow, restoration: Option<Time>) {
        let live = flow.live_load_phases();
        self.supplies.resize(live.len(), Supply::NeverLive);
        self.restored.resize(live.len(), None);
        for ((supply, restored), is_live) in self.supplies.iter_mut().zip(&mut self.restored).zip(live) {
            if is_live && *supply == Supply::CutOff {
                *restored = restoration.or(*restored);
            }
            if is_live || *supply != Supply::NeverLive {
                *supply = if is_live { Supply::Live } else { Supply::CutOff };
            }
        }
        self.is_active = true;
    }

    /// Adds up what is cut off, and raises what is cold. `consumption_kw` is that of all users at a connection point.
    pub(super) fn apply(
        &mut self,
        ac: &AcFeeder,
        flow: &mut PowerFlow,
        now: Time,
        cold_load: &ColdLoad,
        consumption_kw: impl Fn(usize) -> f64,
    ) {
        let Self { supplies, restored, is_active, base_kw, unserved_kw } = self;
        *unserved_kw = 0.0;
        if !std::mem::take(is_active) {
            return;
        }
        base_kw.clear();
        base_kw.resize(ac.connections.len(), 0.0);
        ac.uncontrolled
            .for_each_part(|shape| shape.at(now), |at, scale, value| base_kw[at] += (scale * value).max(0.0));
        // Gives the share by which a load phase is raised.
        let mut visit = |phase: usize, lost_kw: f64| {
            let extra_share = restored[phase].map_or(0.0, |restored| cold_load.extra_share(now - restored));
            restored[phase].take_if(|_| extra_share < LEAST_EXTRA_SHARE);
            let is_cut_off = supplies[phase] == Supply::CutOff;
            *is_active |= is_cut_off || restored[phase].is_some();
            *unserved_kw += if is_cut_off { lost_kw } else { 0.0 };
            if is_cut_off { 0.0 } else { extra_share }
        };
        for phase in flow.own_load_phases() {
            let load_kw = flow.load_phase_kw(phase).max(0.0);
            flow.raise_load_phase(phase, visit(phase, load_kw) * load_kw, None);
        }
        for (at, connection) in ac.connections.iter().enumerate() {
            let phases = flow.load_phases(connection.load);
            // Controlled users who lose every phase are switched off, and count their own loss.
            let lost_kw =
                if supplies[phases.clone()].contains(&Supply::Live) { consumption_kw(at) } else { base_kw[at] };
            let share = 1.0 / phases.len() as f64;
            for phase in phases {
                let extra_kw = visit(phase, share * lost_kw) * share * base_kw[at];
                flow.raise_load_phase(phase, extra_kw, Some(connection.load));
            }
        }
    }
}
