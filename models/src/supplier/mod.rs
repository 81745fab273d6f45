//! The supplier: it asks its code what to send to each zone, and grants a 1 only where every limit has room.
//!
//! A zone may step when each limit k that it bears on has room for all such zones j to step at once:
//!
//! ```text
//! reading_k - pending_k - reserve_k >= sum over j of L_kj x step_j
//! ```

mod coupling;
mod guard;
mod relief;

use coupling::{Coupling, Rise};
use gridbit_engine::Time;
use guard::Guard;
use relief::Relief;

use crate::codes::{Message, Proposal, Protocol};
use crate::feeder::Feeder;
use crate::meter::Meter;
use crate::proof::{Exposure, GuardPlan};

/// Stands for a missing reading, and for a limit that has no room.
const BLOCKED: f64 = f64::MIN;
/// Stands for a limit that has room, or no say.
const CLEAR: f64 = f64::MAX;

pub(crate) struct Supplier {
    pub(crate) protocol: Box<dyn Protocol>,
    repeat: u64,
    coupling: Coupling,
    relief: Relief,
    /// `None` for a limit that has no say, since no steered user bears on it.
    guards: Vec<Option<Guard>>,
    pub(crate) zones: Vec<ZoneRecord>,
    /// What was sent to each zone at the last tick.
    pub(crate) messages: Vec<Message>,
    /// Working space.
    rises: Vec<Rise>,
    by_limit: Vec<f64>,
    by_zone: Vec<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ZoneRecord {
    /// The price before the last tick's message.
    pub(crate) price: f64,
    proposal: Proposal,
    is_granted: bool,
    /// One bit a tick, the latest lowest, set where a step was sent.
    steps: u128,
    /// When the last step was sent, and `steps` as it was then.
    pub(crate) last_step: Option<(Time, u128)>,
}

impl Supplier {
    pub(crate) fn new(mut protocol: Box<dyn Protocol>, exposure: &Exposure, plan: &GuardPlan) -> Self {
        let Exposure { metering, tick, repeat, .. } = exposure;
        let (limits, zones) = (metering.limits.len(), metering.zones);
        protocol.open(zones, exposure.max_price);
        let guard_at = |limit: usize| {
            let reserve_kw = plan.reserve_kw(limit) + metering.limits[limit].unstopped_kw;
            let guard = || match plan.beliefs(limit) {
                Some(beliefs) => Guard::new(beliefs, reserve_kw, *tick, *repeat),
                None => Guard::off(reserve_kw, *tick),
            };
            (limit == 0 || exposure.limits[limit].slope_kw > 0.0).then(guard)
        };
        Self {
            protocol,
            repeat: *repeat,
            coupling: Coupling::new(exposure),
            relief: if plan.expects_retreats() { Relief::new(exposure) } else { Relief::default() },
            guards: (0..limits).map(guard_at).collect(),
            zones: vec![ZoneRecord::default(); zones],
            messages: vec![Message::Bit(false); zones],
            rises: vec![Rise::NONE; limits],
            by_limit: vec![0.0; limits],
            by_zone: vec![0.0; zones],
        }
    }

    /// Chooses the messages of tick number `bit`. It sees nothing of the feeder's state but the meters' readings.
    pub(crate) fn decide(&mut self, bit: u64, now: Time, meters: &[Meter], feeder: &Feeder) {
        for (index, zone) in self.zones.iter_mut().enumerate() {
            (zone.price, zone.is_granted, zone.steps) = (self.protocol.price(index), false, zone.steps << 1);
        }
        self.relief.follow(self.zones.iter().map(|zone| zone.price));
        // The other ticks repeat the symbol.
        if bit.is_multiple_of(self.repeat) {
            self.collect_proposals(meters, feeder);
            self.grant_where_there_is_room(meters, feeder);
            for (index, zone) in self.zones.iter_mut().enumerate() {
                self.messages[index] = self.protocol.send(index, zone.proposal, zone.is_granted);
                if zone.is_granted {
                    zone.steps |= 1;
                    zone.last_step = Some((now, zone.steps));
                }
            }
        }
        let sent = |zone: usize| (if self.zones[zone].is_granted { self.zones[zone].proposal.step } else { 0.0 }, 0.0);
        self.coupling.rises(feeder, sent, &mut self.rises);
        for (guard, rise) in self.guards.iter_mut().zip(&self.rises) {
            guard.iter_mut().for_each(|guard| guard.record(rise.load_kw));
        }
    }

    fn collect_proposals(&mut self, meters: &[Meter], feeder: &Feeder) {
        for ((headroom_kw, meter), guard) in self.by_limit.iter_mut().zip(meters).zip(&self.guards) {
            *headroom_kw =
                if guard.is_some() { meter.delivered.map_or(BLOCKED, |reading| reading.headroom_kw) } else { CLEAR };
        }
        self.coupling.least(feeder, &mut self.by_limit, &mut self.by_zone);
        for (index, (zone, &headroom_kw)) in self.zones.iter_mut().zip(&self.by_zone).enumerate() {
            zone.proposal = self.protocol.propose(index, (headroom_kw != BLOCKED).then_some(headroom_kw));
        }
    }

    fn grant_where_there_is_room(&mut self, meters: &[Meter], feeder: &Feeder) {
        let proposed = |zone: usize| (self.zones[zone].proposal.room_for_step, self.zones[zone].proposal.spare_share);
        self.coupling.rises(feeder, proposed, &mut self.rises);
        for (limit, verdict) in self.by_limit.iter_mut().enumerate() {
            let Rise { load_kw, spare_share } = self.rises[limit];
            let spare_share = if spare_share == Rise::NONE.spare_share { 0.0 } else { spare_share };
            let has_room = self.guards[limit].as_ref().is_none_or(|guard| {
                meters[limit].delivered.is_some_and(|reading| {
                    let (held_back_kw, relief_kw) = (guard.held_back_kw(), self.relief.at_kw(limit));
                    let has_room = reading.capacity_kw.is_infinite()
                        || reading.headroom_kw - held_back_kw - relief_kw
                            >= load_kw + spare_share * reading.capacity_kw;
                    if !has_room {
                        tracing::trace!(
                            meter = limit,
                            reading.headroom_kw,
                            held_back_kw,
                            relief_kw,
                            step_kw = load_kw,
                            "no room"
                        );
                    }
                    has_room
                })
            });
            *verdict = if has_room { CLEAR } else { BLOCKED };
        }
        self.coupling.least(feeder, &mut self.by_limit, &mut self.by_zone);
        for (zone, &verdict) in self.zones.iter_mut().zip(&self.by_zone) {
            zone.is_granted = zone.proposal.wants_one && verdict == CLEAR;
        }
    }
}
