//! The supplier: it asks its code what to send to each zone, and grants a 1 only where every limit has room.
//!
//! A zone may step when each limit k between it and the source has room for all zones below k to step at once:
//!
//! ```text
//! reading_k - pending_k - reserve_k >= sum over sites s below k of L_s x step of s's zone
//! ```

mod guard;

use gridbit_engine::Time;
use guard::Guard;
use serde::Deserialize;

use crate::codes::{Message, Proposal, Protocol};
use crate::feeder::Feeder;
use crate::meter::Meter;
use crate::proof::{Exposure, GuardPlan};

/// How many prices there are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Zones {
    /// One for the whole feeder.
    #[default]
    One,
    /// One for each limit, shared by the users whose nearest limit upstream it is.
    PerLimit,
}

impl Zones {
    pub(crate) fn of_sites(self, feeder: &Feeder) -> Vec<usize> {
        (0..feeder.limits.len()).map(|site| if self == Self::PerLimit { site } else { 0 }).collect()
    }
}

pub(crate) struct Supplier {
    pub(crate) protocol: Box<dyn Protocol>,
    repeat: u64,
    sites: Vec<Site>,
    guards: Vec<Guard>,
    pub(crate) zones: Vec<ZoneRecord>,
    /// What was sent to each zone at the last tick.
    pub(crate) messages: Vec<Message>,
    /// Working space, one entry a limit.
    headrooms_kw: Vec<Option<f64>>,
    rises: Vec<Rise>,
    has_room: Vec<bool>,
}

struct Site {
    zone: usize,
    /// L of the site's own users.
    slope_kw: f64,
    /// Whether its limit has a say: one with no steered user below cannot be harmed by a step.
    is_exposed: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ZoneRecord {
    /// The price before the last tick's message.
    pub(crate) price: f64,
    headroom_kw: Option<f64>,
    proposal: Proposal,
    is_granted: bool,
    /// One bit a tick, the latest lowest, set where a step was sent.
    steps: u128,
    /// When the last step was sent, and `steps` as it was then.
    pub(crate) last_step: Option<(Time, u128)>,
}

/// What steps would do to a limit.
#[derive(Clone, Copy, Default)]
struct Rise {
    load_kw: f64,
    spare_share: Option<f64>,
}

impl Rise {
    fn add(&mut self, other: Self) {
        self.load_kw += other.load_kw;
        self.spare_share = self.spare_share.into_iter().chain(other.spare_share).reduce(f64::max);
    }
}

impl Supplier {
    pub(crate) fn new(
        mut protocol: Box<dyn Protocol>,
        zone_of_site: &[usize],
        exposure: &Exposure,
        guard: &GuardPlan,
        max_price: f64,
    ) -> Self {
        let (limits, zones) = (zone_of_site.len(), zone_of_site.last().map_or(1, |last| last + 1));
        protocol.open(zones, max_price);
        let site = |(index, &zone): (usize, &usize)| Site {
            zone,
            slope_kw: exposure.site_slopes_kw[index],
            is_exposed: index == 0 || exposure.limits[index].slope_kw > 0.0,
        };
        let guard_at = |limit: usize| match guard.beliefs(limit) {
            Some(beliefs) => Guard::new(beliefs, guard.reserve_kw(limit), exposure.tick, exposure.repeat),
            None => Guard::off(exposure.tick),
        };
        Self {
            protocol,
            repeat: exposure.repeat,
            sites: zone_of_site.iter().enumerate().map(site).collect(),
            guards: (0..limits).map(guard_at).collect(),
            zones: vec![ZoneRecord::default(); zones],
            messages: vec![Message::Bit(false); zones],
            headrooms_kw: vec![None; limits],
            rises: vec![Rise::default(); limits],
            has_room: vec![false; limits],
        }
    }

    /// Chooses the messages of tick number `bit`. It sees nothing of the feeder's state but the meters' readings.
    pub(crate) fn decide(&mut self, bit: u64, now: Time, meters: &[Meter], feeder: &Feeder) {
        for (index, zone) in self.zones.iter_mut().enumerate() {
            (zone.price, zone.is_granted, zone.steps) = (self.protocol.price(index), false, zone.steps << 1);
        }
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
        self.gather_rises(feeder, |zone| if zone.is_granted { zone.proposal.step } else { 0.0 });
        self.guards.iter_mut().zip(&self.rises).for_each(|(guard, rise)| guard.record(rise.load_kw));
    }

    fn collect_proposals(&mut self, meters: &[Meter], feeder: &Feeder) {
        let tighter = |a: Option<f64>, b: Option<f64>| Some(a?.min(b?));
        for ((headroom_kw, meter), site) in self.headrooms_kw.iter_mut().zip(meters).zip(&self.sites) {
            *headroom_kw =
                if site.is_exposed { meter.delivered.map(|reading| reading.headroom_kw) } else { Some(f64::MAX) };
        }
        feeder.inherit(&mut self.headrooms_kw, tighter);
        self.zones.iter_mut().for_each(|zone| zone.headroom_kw = Some(f64::MAX));
        for (site, &headroom_kw) in self.sites.iter().zip(&self.headrooms_kw) {
            self.zones[site.zone].headroom_kw = tighter(self.zones[site.zone].headroom_kw, headroom_kw);
        }
        for (index, zone) in self.zones.iter_mut().enumerate() {
            zone.proposal = self.protocol.propose(index, zone.headroom_kw);
        }
    }

    fn grant_where_there_is_room(&mut self, meters: &[Meter], feeder: &Feeder) {
        self.gather_rises(feeder, |zone| zone.proposal.room_for_step);
        for (limit, has_room) in self.has_room.iter_mut().enumerate() {
            let Rise { load_kw, spare_share } = self.rises[limit];
            *has_room = !self.sites[limit].is_exposed
                || meters[limit].delivered.is_some_and(|reading| {
                    let needed_kw = load_kw + spare_share.unwrap_or(0.0) * reading.capacity_kw;
                    reading.headroom_kw - self.guards[limit].held_back_kw() >= needed_kw
                });
        }
        feeder.inherit(&mut self.has_room, |own, above| own && above);
        self.zones.iter_mut().for_each(|zone| zone.is_granted = zone.proposal.wants_one);
        for (site, has_room) in self.sites.iter().zip(&self.has_room) {
            self.zones[site.zone].is_granted &= has_room;
        }
    }

    /// Works out each limit's rise if every zone's price fell by `step`.
    fn gather_rises(&mut self, feeder: &Feeder, step: impl Fn(&ZoneRecord) -> f64) {
        for (rise, site) in self.rises.iter_mut().zip(&self.sites) {
            let zone = &self.zones[site.zone];
            // A negative step would pay for other zones' steps with load that has not gone yet.
            let load_kw = site.slope_kw * crate::vector::larger(step(zone), 0.0);
            *rise = Rise { load_kw, spare_share: (site.slope_kw > 0.0).then_some(zone.proposal.spare_share) };
        }
        feeder.gather_with(&mut self.rises, Rise::add);
    }
}
