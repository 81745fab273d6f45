//! What the bits of `Turns` mean to a user. A bit means something together with the one before it:
//!
//! ```text
//! 1 after a 1               grant     the price falls a little; if it is the user's turn, its load may rise by its jump
//! 1 after anything else     hold
//! 0 after a 1               hold      the price rises very slightly
//! 0 after a 0               cut       the load falls by first_cut, doubled for each earlier cut of this run
//! the K-th bit with no 1    retreat   the load goes to its floor
//! ```
//!
//! A lost bit counts towards a retreat, and does nothing else.

use std::ops::Range;

use gridbit_engine::vector::{Columns, larger, over_blocks, smaller};
use gridbit_engine::{Table, Time};
use hecs::{ColumnBatchBuilder, ColumnBatchType, World};

use super::rota::turn_at;
use crate::protocol::{Audience, Decoders, Heard, Message, heard};
use crate::users::{Equipment, Fate, PermitRows, Price, fill};

/// Grants lower the price by this share of its span in a second, but by no more than the second while one grant takes to show.
const FALL_PER_S: f64 = 0.008;
const MOST_FALL_UNSEEN: f64 = 0.08;
/// Holds undo so many grants' fall while one grant takes to show. With less, cars that can wait take the headroom of those
/// that cannot; with more, headroom lies idle.
const RISE_UNSEEN: f64 = 1.5;
/// Near its highest, the price still rises at this share of its fastest rate.
const LEAST_RISE: f64 = 0.3;

pub(super) struct Symbols {
    /// K.
    pub(super) retreat_after: u32,
    pub(super) first_cut: f64,
    pub(super) max_price: f64,
    pub(super) zones: Vec<Pace>,
}

/// What the users of one zone are set to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    /// S.
    turns: u32,
    /// How far a grant lowers the price.
    fall: f64,
    /// That doubles after so many grants with no 0 among them.
    doubles_after: u32,
    /// A hold raises the price by this share of its distance from the highest, and by `least_rise` more.
    rise_share: f64,
    least_rise: f64,
}

impl Pace {
    /// A change takes `response_symbols` to show, and the price matters over `price_span`.
    pub(super) fn new(turns: u32, symbol: Time, response_symbols: u32, price_span: f64) -> Self {
        let step = (FALL_PER_S * symbol.secs()).min(MOST_FALL_UNSEEN / f64::from(response_symbols));
        let rise_share = (RISE_UNSEEN / f64::from(response_symbols + 1)).min(0.5) * step;
        Self {
            turns,
            fall: step * price_span,
            doubles_after: turns + response_symbols,
            rise_share,
            least_rise: LEAST_RISE * rise_share * price_span,
        }
    }
}

/// What one user remembers of the bits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decoder {
    last: Heard,
    /// Bits since the last 1, and the cuts among them.
    zeros: u32,
    cuts: u8,
    /// Grants since the last 0.
    grants: u32,
}

impl Default for Decoder {
    fn default() -> Self {
        Self { last: Heard::Lost, zeros: 0, cuts: 0, grants: 0 }
    }
}

impl Decoder {
    /// The cuts since the last 1.
    pub(super) fn cuts(&self) -> u8 {
        self.cuts
    }

    /// Whether a 1 would be a grant.
    pub(super) fn is_primed(&self) -> bool {
        self.last == Heard::One
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Symbol {
    Grant,
    Hold,
    Cut(f64),
    Retreat,
}

impl Symbols {
    #[inline(always)]
    pub(super) fn decode(&self, pace: &Pace, decoder: &mut Decoder, price: &mut f64, heard: Heard) -> Symbol {
        let last = std::mem::replace(&mut decoder.last, heard);
        if heard == Heard::One {
            (decoder.zeros, decoder.cuts) = (0, 0);
            if last != Heard::One {
                return Symbol::Hold;
            }
            if *price > 0.0 {
                *price =
                    larger(*price - pace.fall * f64::from(1 << (decoder.grants / pace.doubles_after).min(20)), 0.0);
                decoder.grants += 1;
            }
            return Symbol::Grant;
        }
        decoder.zeros = decoder.zeros.saturating_add(1);
        decoder.grants = if heard == Heard::Zero { 0 } else { decoder.grants };
        match (last, heard) {
            _ if decoder.zeros >= self.retreat_after => Symbol::Retreat,
            (Heard::One, Heard::Zero) => {
                *price =
                    smaller(*price + pace.rise_share * (self.max_price - *price) + pace.least_rise, self.max_price);
                Symbol::Hold
            }
            (Heard::Zero, Heard::Zero) => {
                decoder.cuts = (decoder.cuts + 1).min(30);
                Symbol::Cut(smaller(self.first_cut * f64::from(1 << (decoder.cuts - 1)), 1.0))
            }
            _ => Symbol::Hold,
        }
    }
}

impl Equipment for Symbols {
    fn declare(&self, columns: &mut ColumnBatchType) {
        columns.add::<Decoder>();
    }

    fn fill(&self, batch: &ColumnBatchBuilder, count: usize) {
        fill(batch, (0..count).map(|_| Decoder::default()));
    }
}

/// One bit, as it was sent to a zone.
#[derive(Clone, Copy)]
struct Sent {
    pace: Pace,
    bit: bool,
    turn: u32,
}

/// Users who decode one by one.
type Listeners<'a> = (&'a mut [Price], &'a mut [Decoder], &'a [Fate], PermitRows<'a>);

impl Symbols {
    #[inline(always)]
    fn hear(&self, sent: Sent, heard: Heard, user: (&mut Price, &mut Decoder), permits: &mut PermitRows, row: usize) {
        let (Price(price), decoder) = user;
        match self.decode(&sent.pace, decoder, price, heard) {
            Symbol::Grant => permits.hear_grant(row, sent.turn),
            Symbol::Hold if heard == Heard::Zero => permits.hear_price(row, *price),
            Symbol::Hold => {}
            Symbol::Cut(share) => permits.hear_cut(row, share),
            Symbol::Retreat => permits.hear_retreat(row),
        }
    }

    /// A loop for each bit, so that it holds only its own branch of the decoder.
    #[inline(always)]
    fn hear_each(&self, sent: Sent, intact: Heard, (prices, decoders, fates, mut permits): Listeners) {
        for (row, (user, &fate)) in prices.iter_mut().zip(decoders).zip(fates).enumerate() {
            match fate {
                Fate::Intact => self.hear(sent, intact, user, &mut permits, row),
                _ => self.hear_damaged(&sent, fate, user, &mut permits, row),
            }
        }
    }

    #[cold]
    fn hear_damaged(
        &self,
        sent: &Sent,
        fate: Fate,
        user: (&mut Price, &mut Decoder),
        permits: &mut PermitRows,
        row: usize,
    ) {
        self.hear(*sent, heard(sent.bit, fate), user, permits, row);
    }

    #[inline(always)]
    fn deliver_to_each(&self, sent: Sent, shared_fate: Option<Fate>, listeners: Listeners) {
        over_blocks(
            listeners,
            #[inline(always)]
            move |(prices, decoders, fates, permits): Listeners| {
                // Those who share a fate have none of their own: all are left intact.
                match heard(sent.bit, shared_fate.unwrap_or(Fate::Intact)) {
                    Heard::One => self.hear_each(sent, Heard::One, (prices, decoders, fates, permits)),
                    Heard::Zero => self.hear_each(sent, Heard::Zero, (prices, decoders, fates, permits)),
                    Heard::Lost => self.hear_each(sent, Heard::Lost, (prices, decoders, fates, permits)),
                }
                fates.len()
            },
        );
    }

    /// To users who share one price and one decoder.
    fn deliver_in_step(
        &self,
        sent: Sent,
        fate: Fate,
        (price, decoder): (&mut Price, &mut Decoder),
        permits: PermitRows,
    ) {
        let heard = heard(sent.bit, fate);
        let (symbol, price) = (self.decode(&sent.pace, decoder, &mut price.0, heard), price.0);
        over_blocks(
            permits,
            #[inline(always)]
            move |mut permits: PermitRows| {
                let rows = permits.rows();
                match symbol {
                    Symbol::Grant => permits.all_hear_grant(sent.turn),
                    Symbol::Hold if heard == Heard::Zero => permits.all_hear_price(price),
                    Symbol::Hold => {}
                    Symbol::Cut(share) => (0..rows).for_each(|row| permits.hear_cut(row, share)),
                    Symbol::Retreat => (0..rows).for_each(|row| permits.hear_retreat(row)),
                }
                rows
            },
        );
    }
}

impl Decoders for Symbols {
    fn deliver(&self, Audience { world, table, cohorts, fates, permits }: Audience, messages: &[Message]) {
        let (mut prices, mut decoders) = (table.column_mut::<Price>(world), table.column_mut::<Decoder>(world));
        // A turn takes several divisions to find, and many cohorts share one: a symbol, a round's turns, and its turn.
        const KNOWN: usize = 16;
        let mut known = [(0, 0, 0); KNOWN];
        for cohort in cohorts {
            let Some(message) = cohort.message else { continue };
            let pace = self.zones[cohort.zone];
            let (symbol, turns, turn) = &mut known[cohort.zone % KNOWN];
            if (*symbol, *turns) != (cohort.symbol, pace.turns) {
                (*symbol, *turns, *turn) = (cohort.symbol, pace.turns, turn_at(cohort.symbol, pace.turns));
            }
            let sent = Sent { pace, bit: messages[message] == Message::Bit(true), turn: *turn };
            let (prices, decoders) = (&mut prices[cohort.rows.clone()], &mut decoders[cohort.rows.clone()]);
            let permits = permits.rows(cohort.members());
            match cohort.shared_fate {
                Some(fate) if cohort.is_in_step => {
                    self.deliver_in_step(sent, fate, (&mut prices[0], &mut decoders[0]), permits)
                }
                shared => self.deliver_to_each(sent, shared, (prices, decoders, &fates[cohort.members()], permits)),
            }
            cohort.must_respond = true;
        }
    }

    fn forget(&self, world: &World, table: Table, rows: Range<usize>) {
        table.column_mut::<Decoder>(world)[rows].fill(Decoder::default());
    }
}
