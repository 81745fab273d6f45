//! The supplier of the price codes: it asks its code what to send to each zone, and grants a 1 only where every limit has
//! headroom.
//!
//! A zone may step when each limit k that it bears on has headroom for all such zones j to step at once:
//!
//! ```text
//! reading_k - pending_k - reserve_k >= sum over j of L_kj x step_j
//! ```

use gridbit_engine::Time;
use gridbit_engine::vector::larger;

use super::counterflow::Counterflow;
use super::guard::Guards;
use super::{ControlDesign, Controller, LastStep, Link};
use crate::feeder::{Feeder, Sensitivities};
use crate::metering::Readings;
use crate::protocol::{Decoders, Message, Proposal, Protocol};

pub(crate) struct Supplier {
    protocol: Box<dyn Protocol>,
    repeat: u64,
    /// L: the most that each zone's load at each limit rises for each unit that its price falls.
    slopes_kw: Sensitivities,
    counterflow: Counterflow,
    guards: Guards,
    /// `None` for a limit that has no say, since no controlled user bears on it.
    reserves_kw: Vec<Option<f64>>,
    zones: Vec<ZoneRecord>,
    messages: Vec<Message>,
    /// Working space.
    rises: Vec<Rise>,
    sent_kw: Vec<f64>,
    headrooms_kw: Scratch<Option<f64>>,
    are_clear: Scratch<bool>,
}

#[derive(Clone, Copy, Debug, Default)]
struct ZoneRecord {
    /// The price before the last tick's message.
    price: f64,
    proposal: Proposal,
    is_granted: bool,
    /// One bit a tick, the latest lowest, set where a step was sent.
    steps: u128,
    last_step: Option<LastStep>,
}

/// What steps would do to a limit.
#[derive(Clone, Copy, Default)]
struct Rise {
    load_kw: f64,
    /// The largest share of the limit that any of its zones wants free.
    spare_share: f64,
}

#[derive(Default)]
struct Scratch<T> {
    by_limit: Vec<T>,
    by_zone: Vec<T>,
}

impl Supplier {
    pub(crate) fn new(protocol: Box<dyn Protocol>) -> Self {
        let (slopes_kw, counterflow, guards, reserves_kw, zones, messages) = Default::default();
        let (rises, sent_kw, headrooms_kw, are_clear) = Default::default();
        Self {
            protocol,
            repeat: 1,
            slopes_kw,
            counterflow,
            guards,
            reserves_kw,
            zones,
            messages,
            rises,
            sent_kw,
            headrooms_kw,
            are_clear,
        }
    }

    /// Works out each limit's rise, given each zone's step and spare share.
    fn gather_rises(&mut self, wish: impl Fn(&ZoneRecord) -> (f64, f64)) {
        let rise = |zone: usize, slope_kw: f64| match wish(&self.zones[zone]) {
            // A negative step would pay for other zones' steps with load that has not gone yet.
            (step, spare_share) if slope_kw > 0.0 => Rise { load_kw: slope_kw * larger(step, 0.0), spare_share },
            _ => Rise::default(),
        };
        self.slopes_kw.gather(&mut self.rises, Rise::default(), rise, |total, part| {
            (total.load_kw, total.spare_share) =
                (total.load_kw + part.load_kw, larger(total.spare_share, part.spare_share));
        });
    }

    fn collect_proposals(&mut self, readings: &Readings) {
        // A limit with no say leaves any headroom, and a missing reading leaves none that is known.
        const UNBOUNDED: Option<f64> = Some(f64::MAX);
        let Scratch { by_limit, by_zone } = &mut self.headrooms_kw;
        for (limit, (headroom_kw, reserve_kw)) in by_limit.iter_mut().zip(&self.reserves_kw).enumerate() {
            *headroom_kw = if reserve_kw.is_some() { readings.at(limit).map(|it| it.headroom_kw) } else { UNBOUNDED };
        }
        self.slopes_kw.spread(by_limit, by_zone, UNBOUNDED, |a, b| Some(a?.min(b?)));
        for (index, (zone, &headroom_kw)) in self.zones.iter_mut().zip(&*by_zone).enumerate() {
            zone.proposal = self.protocol.propose(index, headroom_kw);
        }
    }

    fn grant_where_there_is_headroom(&mut self, readings: &Readings) {
        self.gather_rises(|zone| (zone.proposal.room_for_step, zone.proposal.spare_share));
        let Scratch { by_limit, by_zone } = &mut self.are_clear;
        for (limit, is_clear) in by_limit.iter_mut().enumerate() {
            let Rise { load_kw, spare_share } = self.rises[limit];
            *is_clear = self.reserves_kw[limit].is_none_or(|reserve_kw| {
                readings.at(limit).is_some_and(|reading| {
                    let held_back_kw = self.guards.pending_kw(limit) + reserve_kw;
                    let counterflow_kw = self.counterflow.at_kw(limit);
                    let is_clear = reading.capacity_kw.is_infinite()
                        || reading.headroom_kw - held_back_kw - counterflow_kw
                            >= load_kw + spare_share * reading.capacity_kw;
                    if !is_clear {
                        tracing::trace!(
                            limit,
                            reading.headroom_kw,
                            held_back_kw,
                            counterflow_kw,
                            load_kw,
                            "no headroom"
                        );
                    }
                    is_clear
                })
            });
        }
        self.slopes_kw.spread(by_limit, by_zone, true, |a, b| a && b);
        for (zone, &is_clear) in self.zones.iter_mut().zip(&*by_zone) {
            zone.is_granted = zone.proposal.wants_one && is_clear;
        }
    }
}

impl Controller for Supplier {
    fn link(&self) -> Link {
        if self.protocol.is_binary() { Link::Bits } else { Link::Prices }
    }

    fn start(&mut self, design: &ControlDesign, _: &Feeder) {
        let ControlDesign { worst_case, guard: plan, .. } = design;
        let (metering, survey) = (&worst_case.metering, &worst_case.metering.survey);
        let (limits, zones) = (survey.meters.len(), metering.zones);
        let reserve_kw = |limit: usize| {
            let has_say = limit == 0 || worst_case.limits[limit].slope_kw > 0.0;
            has_say.then(|| plan.reserve_kw(limit) + survey.meters[limit].unstopped_kw)
        };
        self.protocol.open(zones, worst_case.max_price);
        self.repeat = worst_case.repeat;
        self.slopes_kw =
            survey.sensitivities.regrouped(zones, &metering.zone_of_area, |area| survey.demands[area].slope_kw);
        if plan.expects_retreats() {
            self.counterflow = Counterflow::new(worst_case);
        }
        self.guards = Guards::new((0..limits).map(|limit| plan.assumptions(limit)), worst_case.tick, worst_case.repeat);
        self.reserves_kw = (0..limits).map(reserve_kw).collect();
        (self.zones, self.messages) = (vec![ZoneRecord::default(); zones], vec![Message::Bit(false); zones]);
        (self.rises, self.sent_kw) = (vec![Rise::default(); limits], vec![0.0; limits]);
        self.headrooms_kw = Scratch { by_limit: vec![None; limits], by_zone: vec![None; zones] };
        self.are_clear = Scratch { by_limit: vec![false; limits], by_zone: vec![false; zones] };
    }

    fn price(&self, _limit: usize, zone: usize) -> f64 {
        self.zones[zone].price
    }

    fn price_count(&self) -> usize {
        self.zones.len()
    }

    fn decide(&mut self, tick: u64, now: Time, readings: &Readings) {
        for (index, zone) in self.zones.iter_mut().enumerate() {
            (zone.price, zone.is_granted, zone.steps) = (self.protocol.price(index), false, zone.steps << 1);
        }
        self.counterflow.follow(self.zones.iter().map(|zone| zone.price));
        // The other ticks repeat the symbol.
        if tick.is_multiple_of(self.repeat) {
            self.collect_proposals(readings);
            self.grant_where_there_is_headroom(readings);
            for (index, zone) in self.zones.iter_mut().enumerate() {
                self.messages[index] = self.protocol.send(index, zone.proposal, zone.is_granted);
                if zone.is_granted {
                    zone.steps |= 1;
                    zone.last_step = Some((now, zone.steps));
                }
            }
        }
        self.gather_rises(|zone| (if zone.is_granted { zone.proposal.step } else { 0.0 }, 0.0));
        self.sent_kw.iter_mut().zip(&self.rises).for_each(|(sent_kw, rise)| *sent_kw = rise.load_kw);
        self.guards.record(&mut self.sent_kw);
    }

    fn messages(&self) -> &[Message] {
        &self.messages
    }

    fn decoders(&self) -> Option<&dyn Decoders> {
        Some(self.protocol.as_ref())
    }

    fn last_step(&self, zone: usize) -> Option<LastStep> {
        self.zones[zone].last_step
    }

    fn broke_promise(&self) -> bool {
        self.protocol.broke_promise()
    }
}
