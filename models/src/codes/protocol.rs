//! Runs any [`Code`] at both ends of the channel, with its type erased.

use std::ops::Range;

use gridbit_engine::Table;
use hecs::{ColumnBatchBuilder, ColumnBatchType, World};

use super::{Code, Description, Heard, Proposal, Zone};
use crate::users::{Cohort, Equipment, Fate, Price, fill};
use crate::vector::over_blocks;

/// A way of steering users, ready to run.
pub struct Steering {
    pub(crate) description: Description,
    pub(crate) method: Method,
}

pub(crate) enum Method {
    /// Messages go over the channel.
    Broadcast(Box<dyn Protocol>),
    /// The price is 0 throughout.
    Uncontrolled,
    /// Prices are set directly, with perfect knowledge.
    Planner,
}

impl Steering {
    /// Steering by `code`'s bits.
    pub fn broadcast<C: Code>(code: C) -> Self {
        let description = code.describe();
        Self {
            description,
            method: Method::Broadcast(Box::new(Binary { code, zones: Vec::new(), broke_promise: false })),
        }
    }
}

/// What is sent to one zone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Message {
    Bit(bool),
    Price(f64),
}

pub(crate) trait Protocol: Equipment + Send + Sync {
    /// Whether it sends single bits, which a guard can hold back.
    fn is_binary(&self) -> bool;
    fn open(&mut self, zones: usize, max_price: f64);
    /// The price of a user in `zone` who has heard everything.
    fn price(&self, zone: usize) -> f64;
    fn propose(&mut self, zone: usize, headroom_kw: Option<f64>) -> Proposal;
    /// The message for `zone`, once its limits have granted or refused `proposal`.
    fn send(&mut self, zone: usize, proposal: Proposal, is_granted: bool) -> Message;
    /// Whether its own decoder was seen to do what its proof rules out.
    fn broke_promise(&self) -> bool;
    /// Lets each user decode its zone's message, and marks the cohorts in which a price moved.
    fn deliver(&self, world: &World, table: Table, cohorts: &mut [Cohort], messages: &[Message]);
    /// Wipes the decoders' memory, though not their price.
    fn forget(&self, world: &World, table: Table, rows: Range<usize>);
}

struct Binary<C: Code> {
    code: C,
    /// The supplier's own decoder for each zone.
    zones: Vec<(f64, C::Memory)>,
    broke_promise: bool,
}

/// A decoder's memory. The wrapper keeps it apart from any other component of the same type.
struct Decoder<M>(M);

impl<C: Code> Binary<C> {
    /// Gives 1 if any price moved, and else 0.
    #[inline(always)]
    fn decode_all(
        &self,
        prices: &mut [Price],
        decoders: &mut [Decoder<C::Memory>],
        heard: impl Iterator<Item = Heard>,
    ) -> usize {
        let mut changed_bits = 0;
        for ((price, decoder), heard) in prices.iter_mut().zip(decoders).zip(heard) {
            let next = self.code.decode(&mut decoder.0, price.0, heard);
            changed_bits |= next.to_bits() ^ price.0.to_bits();
            price.0 = next;
        }
        usize::from(changed_bits != 0)
    }

    /// Most short runs of users have the bit intact, and one branch of the decoder is far quicker than all of them.
    #[inline(always)]
    fn decode_mixed(
        &self,
        prices: &mut [Price],
        decoders: &mut [Decoder<C::Memory>],
        fates: &[Fate],
        bit: bool,
    ) -> usize {
        const RUN: usize = 8;
        let ((price_runs, prices), (decoder_runs, decoders)) =
            (prices.as_chunks_mut::<RUN>(), decoders.as_chunks_mut::<RUN>());
        let (fate_runs, fates) = fates.as_chunks::<RUN>();
        let mut moved = self.decode_all(prices, decoders, fates.iter().map(|&fate| heard(bit, fate)));
        for ((prices, decoders), fates) in price_runs.iter_mut().zip(decoder_runs).zip(fate_runs) {
            moved |= match (fates.map(|fate| fate as u8) == [Fate::Intact as u8; RUN], bit) {
                (true, true) => self.decode_all(prices, decoders, fates.iter().map(|_| Heard::One)),
                (true, false) => self.decode_all(prices, decoders, fates.iter().map(|_| Heard::Zero)),
                (false, _) => self.decode_all(prices, decoders, fates.iter().map(|&fate| heard(bit, fate))),
            };
        }
        moved
    }
}

#[inline(always)]
fn heard(bit: bool, fate: Fate) -> Heard {
    match fate {
        Fate::Lost => Heard::Lost,
        _ if bit == (fate == Fate::Intact) => Heard::One,
        _ => Heard::Zero,
    }
}

impl<C: Code> Equipment for Binary<C> {
    fn declare(&self, columns: &mut ColumnBatchType) {
        columns.add::<Decoder<C::Memory>>();
    }

    fn fill(&self, batch: &ColumnBatchBuilder, count: usize) {
        fill(batch, (0..count).map(|_| Decoder(self.code.fresh_memory())));
    }
}

impl<C: Code> Protocol for Binary<C> {
    fn is_binary(&self) -> bool {
        true
    }

    fn open(&mut self, zones: usize, max_price: f64) {
        self.zones = vec![(max_price, self.code.fresh_memory()); zones];
    }

    fn price(&self, zone: usize) -> f64 {
        self.zones[zone].0
    }

    fn propose(&mut self, index: usize, headroom_kw: Option<f64>) -> Proposal {
        let (price, memory) = &self.zones[index];
        self.code.propose(Zone { index, price: *price, memory, headroom_kw })
    }

    fn send(&mut self, zone: usize, proposal: Proposal, is_granted: bool) -> Message {
        let (price, memory) = &mut self.zones[zone];
        let before = *price;
        *price = self.code.decode(memory, before, heard(is_granted, Fate::Intact));
        let promised_fall = if is_granted { proposal.step.min(proposal.room_for_step) } else { 0.0 };
        let kept_promise = before - *price <= promised_fall * (1.0 + 1e-9) + 1e-12 * before;
        self.broke_promise |= !kept_promise;
        Message::Bit(is_granted)
    }

    fn broke_promise(&self) -> bool {
        self.broke_promise
    }

    fn deliver(&self, world: &World, table: Table, cohorts: &mut [Cohort], messages: &[Message]) {
        let (mut prices, mut decoders) =
            (table.column_mut::<Price>(world), table.column_mut::<Decoder<C::Memory>>(world));

        for cohort in cohorts {
            let (bit, rows) = (messages[cohort.zone] == Message::Bit(true), || cohort.rows.clone());
            let shared = cohort.shared_fate.map(|fate| heard(bit, fate));
            let (prices, decoders) = (&mut prices[rows()], &mut decoders[rows()]);
            let moved = match shared {
                Some(heard) if cohort.is_in_step => self.decode_all(prices, decoders, std::iter::once(heard)),
                Some(heard) => over_blocks(
                    (prices, decoders),
                    #[inline(always)]
                    |(prices, decoders)| self.decode_all(prices, decoders, std::iter::repeat(heard)),
                ),
                None => over_blocks(
                    (prices, decoders, &table.column::<Fate>(world)[rows()]),
                    #[inline(always)]
                    |(prices, decoders, fates)| self.decode_mixed(prices, decoders, fates, bit),
                ),
            };
            cohort.must_respond |= moved > 0;
        }
    }

    fn forget(&self, world: &World, table: Table, rows: Range<usize>) {
        table.column_mut::<Decoder<C::Memory>>(world)[rows].fill_with(|| Decoder(self.code.fresh_memory()));
    }
}
