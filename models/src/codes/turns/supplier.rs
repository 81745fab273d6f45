//! What the supplier of `Turns` sends. It sees only its meters, its own bits and what was installed.
//!
//! Each zone is sent:
//!
//! 1. a 0, if a limit that it bears on has not been calm for more than `grace` symbols;
//! 2. else a 0, if such a limit would lack slack even once the cuts on their way have shown;
//! 3. else a 1, if the last bit was a 0;
//! 4. else a 1 if every slack covers this turn, and a 0 if not.
//!
//! A zone that is far from the limit gets only short runs of 0s, unless the limit is really overloaded beyond `grace`.
//!
//! Only 1 and 4 matter for safety. A turn that has waited long lays *claim* to its headroom, and others must leave that free.

use gridbit_engine::Time;

use super::bearings::Bearings;
use super::claims::Claims;
use super::ledger::{Account, Ledger, Patience, Relief};
use super::rota::{self, Turn, turn_at};
use super::symbols::{Decoder, Pace, Symbol, Symbols};
use super::tally::Tally;
use super::{members, zones};
use crate::check::Checker;
use crate::control::{ControlDesign, Controller, LastStep, Link};
use crate::feeder::Feeder;
use crate::metering::{Metering, Readings, Zones};
use crate::protocol::{Decoders, Heard, Message};
use crate::users::Group;

/// A turn lays claim after it has been refused for so many rounds, and for so long.
const THERMAL_WAIT: (u64, Time) = (3, Time::from_secs(600));
const OTHER_WAIT: (u64, Time) = (20, Time::from_secs(900));
/// A claim that is not met in this span lapses, and its turn then waits so many rounds longer.
const CLAIM_LASTS: (u64, Time) = (4, Time::from_secs(600));
/// Of the load that a limit allows, a cut is hoped to reach this share. The rest is locked, or resists.
const YIELDING_SHARE: f64 = 0.7;
/// The price moves over a span in which continuous loads would fill their limit this many times.
const SPANS_OF_LIMIT: f64 = 3.0;
/// A slow device can keep a small limit short for minutes. Were the whole feeder to drop its load for that, the regulators
/// would be left too high.
const MOST_CUTS_FROM_AFAR: u8 = 2;

pub(super) struct TurnSupplier {
    symbols: Symbols,
    patience: Patience,
    response_symbols: u32,
    repeat: u64,
    symbol: Time,
    ledger: Ledger,
    claims: Claims,
    zones: Vec<Zone>,
    messages: Vec<Message>,
    are_claims_new: bool,
}

/// What one zone's users could draw of one limit.
#[derive(Clone, Copy, Default)]
struct Pull {
    most_kw: f64,
    /// How fast that moves with the price.
    slope_kw: f64,
    is_near: bool,
}

struct Zone {
    turns: Vec<Turn>,
    /// Whether each has users. Most have none, and are then not even fetched from memory.
    have_users: Vec<bool>,
    /// The round in which each turn was last granted, or gave up its claim.
    served_in: Vec<u64>,
    /// The turn that has a claim, and since which round.
    claim: Option<(usize, u64)>,
    /// About what its users draw of each limit while that binds.
    loads_kw: Vec<(usize, f64)>,
    /// That of a user who hears every bit.
    decoder: Decoder,
    price: f64,
    price_before: f64,
    must_cut: bool,
    was_refused: bool,
    steps: u128,
    last_step: Option<LastStep>,
}

impl TurnSupplier {
    pub(super) fn new(symbols: Symbols, patience: Patience, response_symbols: u32) -> Self {
        let (ledger, claims, zones, messages, are_claims_new) = Default::default();
        Self {
            symbols,
            patience,
            response_symbols,
            repeat: 1,
            symbol: Time::ZERO,
            ledger,
            claims,
            zones,
            messages,
            are_claims_new,
        }
    }

    /// Rules 1 and 2.
    fn read_meters(&mut self, symbol: u64, now: Time, readings: &Readings) {
        self.zones.iter_mut().for_each(|zone| zone.must_cut = false);
        self.ledger.read(readings, (symbol, now), self.patience, |limit, relief| {
            limit.near_zones.iter().for_each(|&zone| self.zones[zone].must_cut = true);
            for &zone in &limit.far_zones {
                let Zone { must_cut, decoder, .. } = &mut self.zones[zone];
                *must_cut |= relief == Relief::Everybody || decoder.cuts() < MOST_CUTS_FROM_AFAR;
            }
        });
    }

    /// Rule 4. The turn is taken off the slacks if it is granted.
    fn grant(&mut self, index: usize, symbol: u64) -> bool {
        let zone = &self.zones[index];
        let turns = zone.turns.len() as u32;
        let (number, round) = (turn_at(symbol, turns) as usize, symbol / u64::from(turns));
        if !zone.have_users[number] {
            // It moves the price as the last real turn did, and never costs the next one its chance.
            // Under a claim it is refused too, since only a rising price frees the headroom.
            let is_next_real = zone.have_users[turn_at(symbol + 1, turns) as usize];
            return !zone.was_refused || (is_next_real && zone.claim.is_none());
        }
        let turn = &zone.turns[number];
        let has_claim = zone.claim.is_some_and(|claim| claim.0 == number);
        let fits = if has_claim || turn.is_thermal {
            self.ledger.covers(&turn.rises_kw)
        } else {
            let rises_of = |(zone, turn): (usize, usize)| &self.zones[zone].turns[turn].rises_kw[..];
            self.claims.leave_room(&turn.rises_kw, &self.ledger.slacks_kw, rises_of)
        };
        let zone = &mut self.zones[index];
        let turn = &zone.turns[number];
        let round_s = self.symbol.secs() * f64::from(turns);
        let rounds = |(least, span): (u64, Time)| least.max((span.secs() / round_s) as u64);
        if fits {
            self.ledger.grant(&turn.rises_kw);
            zone.served_in[number] = round;
            self.are_claims_new |= zone.claim.take_if(|_| has_claim).is_some();
        } else if let Some((_, since)) = zone.claim.filter(|_| has_claim) {
            // A turn that cannot fit now must not keep the others from what does.
            if round >= since + rounds(CLAIM_LASTS) {
                (zone.served_in[number], zone.claim, self.are_claims_new) = (round + CLAIM_LASTS.0, None, true);
            }
        } else if zone.claim.is_none() && !turn.is_top_up {
            let wait = rounds(if turn.is_thermal { THERMAL_WAIT } else { OTHER_WAIT });
            let can_fit = || turn.rises_kw.iter().all(|&(limit, rise_kw)| rise_kw <= self.ledger.limits[limit].best_kw);
            if round >= zone.served_in[number] + wait && can_fit() {
                (zone.claim, self.are_claims_new) = (Some((number, round)), true);
            }
        }
        zone.was_refused = !fits;
        fits
    }

    fn gather_claims(&mut self) {
        for (index, zone) in self.zones.iter().enumerate() {
            self.claims.follow(index, zone.claim.map(|(turn, _)| (turn, &zone.turns[turn].rises_kw[..])));
        }
    }

    fn send(&mut self, symbol: u64, now: Time) {
        // No zone is always the first to be offered the headroom.
        let first = (symbol % self.zones.len() as u64) as usize;
        for index in (first..self.zones.len()).chain(0..first) {
            let Zone { must_cut, decoder, .. } = self.zones[index];
            let bit = !must_cut && (!decoder.is_primed() || self.grant(index, symbol));
            let (zone, heard) = (&mut self.zones[index], if bit { Heard::One } else { Heard::Zero });
            self.messages[index] = Message::Bit(bit);
            match self.symbols.decode(&self.symbols.zones[index], &mut zone.decoder, &mut zone.price, heard) {
                Symbol::Grant => {
                    zone.steps |= 1;
                    zone.last_step = Some((now, zone.steps));
                }
                Symbol::Cut(share) => {
                    zone.loads_kw.iter().for_each(|&(limit, load_kw)| self.ledger.freed_kw[limit] += share * load_kw)
                }
                Symbol::Hold | Symbol::Retreat => {}
            }
        }
    }
}

impl Controller for TurnSupplier {
    fn link(&self) -> Link {
        Link::Bits
    }

    fn design(
        &mut self,
        design: &mut ControlDesign,
        groups: &mut [Group],
        feeder: &Feeder,
        choice: Zones,
        checker: &mut Checker,
    ) {
        let bearings = Bearings::of(design, feeder, checker.duration());
        let metering = &mut design.worst_case.metering;
        if choice == Zones::Auto {
            metering.rezone(zones::fewest(&bearings, &metering.survey));
        }
        let rota = rota::draw_up(design, &bearings, groups, self.response_symbols);
        design.zoning = members::of_zones(design, &bearings, &rota, groups, feeder);
        members::warn_of_stopped_users(&design.zoning, checker);

        let (worst_case, metering) = (&design.worst_case, &design.worst_case.metering);
        let (tick, repeat, max_price) = (worst_case.tick, worst_case.repeat, worst_case.max_price);
        self.symbol = tick * repeat;
        self.ledger = Ledger::new(&bearings.bottlenecks, design);
        self.claims = Claims::new(metering.zones, bearings.bottlenecks.len());
        let has_state = groups.iter().any(Group::has_state);
        for (index, (turns, pulls)) in rota.into_iter().zip(pulls_by_zone(&bearings, metering)).enumerate() {
            for &(limit, pull) in &pulls {
                let Account { near_zones, far_zones, .. } = &mut self.ledger.limits[limit];
                if pull.is_near { near_zones } else { far_zones }.push(index);
            }
            let spans =
                pulls.iter().map(|&(limit, pull)| SPANS_OF_LIMIT * self.ledger.limits[limit].best_kw / pull.slope_kw);
            let price_span = spans.filter(|&span| span > 0.0 && !has_state).fold(max_price, f64::min);
            self.symbols.zones.push(Pace::new(turns.len() as u32, self.symbol, self.response_symbols, price_span));
            let load_kw = |(limit, pull): (usize, Pull)| {
                (limit, YIELDING_SHARE * pull.most_kw * bearings.bottlenecks[limit].ease().min(1.0))
            };
            self.zones.push(Zone {
                served_in: vec![0; turns.len()],
                have_users: turns.iter().map(|turn| turn.has_users).collect(),
                turns,
                claim: None,
                loads_kw: pulls.into_iter().map(load_kw).collect(),
                decoder: Decoder::default(),
                price: max_price,
                price_before: max_price,
                must_cut: false,
                was_refused: false,
                steps: 0,
                last_step: None,
            });
        }
        (self.repeat, self.messages) = (repeat, vec![Message::Bit(false); metering.zones]);
    }

    fn price(&self, _limit: usize, zone: usize) -> f64 {
        self.zones[zone].price_before
    }

    /// Its prices only rank the users, so none stands for a limit.
    fn price_count(&self) -> usize {
        0
    }

    fn decide(&mut self, tick: u64, now: Time, readings: &Readings) {
        for zone in &mut self.zones {
            (zone.price_before, zone.steps) = (zone.price, zone.steps << 1);
        }
        // The other ticks repeat the symbol.
        if tick.is_multiple_of(self.repeat) {
            self.read_meters(tick / self.repeat, now, readings);
            if std::mem::take(&mut self.are_claims_new) {
                self.gather_claims();
            }
            self.send(tick / self.repeat, now);
        }
        self.ledger.end_tick();
    }

    fn messages(&self) -> &[Message] {
        &self.messages
    }

    fn decoders(&self) -> Option<&dyn Decoders> {
        Some(&self.symbols)
    }

    fn last_step(&self, zone: usize) -> Option<LastStep> {
        self.zones[zone].last_step
    }
}

/// For each zone, the bottlenecks that it bears on.
fn pulls_by_zone(bearings: &Bearings, metering: &Metering) -> impl Iterator<Item = Vec<(usize, Pull)>> {
    let (mut areas_of_zone, mut pulls) = (vec![Vec::new(); metering.zones], Tally::new(bearings.bottlenecks.len()));
    metering.zone_of_area.iter().enumerate().for_each(|(area, &zone)| areas_of_zone[zone].push(area));
    areas_of_zone.into_iter().map(move |areas| {
        for area in areas {
            let demand = metering.survey.demands[area];
            for &(index, weight) in &bearings.of_area[area] {
                let pull: &mut Pull = pulls.at(index);
                pull.most_kw += weight * demand.most_kw;
                pull.slope_kw += weight * demand.slope_kw;
                pull.is_near |= bearings.bottlenecks[index].is_near(weight);
            }
        }
        pulls.take()
    })
}
