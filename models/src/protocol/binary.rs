//! Runs any [`Code`] at both ends of the channel, with its type erased.

use std::ops::Range;

use gridbit_engine::Table;
use gridbit_engine::vector::{over_blocks, positions};
use hecs::{ColumnBatchBuilder, ColumnBatchType, World};

use super::{Audience, Decoders, Message, Protocol};
use crate::protocol::{Code, Heard, Proof, Proposal, Zone};
use crate::users::{Equipment, Fate, Price, fill};

/// Both ends of `code`, whose guarantee rests on `proof`.
pub(crate) fn binary<C: Code>(code: C, proof: &Proof) -> Box<dyn Protocol> {
    let retreats_within = if let Proof::Retreats { symbols } = *proof { Some(symbols) } else { None };
    Box::new(Binary { code, zones: Vec::new(), max_price: 0.0, retreats_within, broke_promise: false })
}

struct Binary<C: Code> {
    code: C,
    /// The supplier's own decoder for each zone, and how many 0s in a row it has had.
    zones: Vec<(f64, C::Memory, u32)>,
    max_price: f64,
    /// The 0s after which the code's proof has every price back at the highest.
    retreats_within: Option<u32>,
    broke_promise: bool,
}

/// A decoder's memory. The wrapper keeps it apart from any other component of the same type.
struct Decoder<M>(M);

impl<C: Code> Binary<C> {
    /// Gives 1 if any price moved, and else 0.
    #[inline(always)]
    fn decode_alike(&self, prices: &mut [Price], decoders: &mut [Decoder<C::Memory>], heard: Heard) -> usize {
        // A loop for each, so that it holds only its own branch of the decoder.
        match heard {
            Heard::Zero => self.decode_all(prices, decoders, Heard::Zero),
            Heard::One => self.decode_all(prices, decoders, Heard::One),
            Heard::Lost => self.decode_all(prices, decoders, Heard::Lost),
        }
    }

    #[inline(always)]
    fn decode_all(&self, prices: &mut [Price], decoders: &mut [Decoder<C::Memory>], heard: Heard) -> usize {
        let mut changed_bits = 0;
        for (price, decoder) in prices.iter_mut().zip(decoders) {
            let next = self.code.decode(&mut decoder.0, price.0, heard);
            changed_bits |= next.to_bits() ^ price.0.to_bits();
            price.0 = next;
        }
        usize::from(changed_bits != 0)
    }

    /// One branch of the decoder is far quicker than all of them. So all users decode the intact bit, and the few who
    /// heard something else have that put right.
    #[inline(always)]
    fn decode_mixed(
        &self,
        prices: &mut [Price],
        decoders: &mut [Decoder<C::Memory>],
        fates: &[Fate],
        bit: bool,
    ) -> usize {
        const AT_ONCE: usize = 16;
        let mut damaged = positions(fates, |&fate| fate != Fate::Intact);
        let (mut first, mut moved) = (0, 0);
        while first < fates.len() {
            let (mut corrections, mut count) = ([const { None }; AT_ONCE], 0);
            let mut end = fates.len();
            for row in damaged.by_ref() {
                let mut memory = decoders[row].0.clone();
                let price = self.code.decode(&mut memory, prices[row].0, heard(bit, fates[row]));
                moved |= usize::from(price != prices[row].0);
                (corrections[count], count) = (Some((row, price, memory)), count + 1);
                if count == AT_ONCE {
                    end = row + 1;
                    break;
                }
            }
            moved |= self.decode_alike(&mut prices[first..end], &mut decoders[first..end], heard(bit, Fate::Intact));
            for (row, price, memory) in corrections[..count].iter_mut().filter_map(Option::take) {
                (prices[row].0, decoders[row].0) = (price, memory);
            }
            first = end;
        }
        moved
    }
}

#[inline(always)]
pub(crate) fn heard(bit: bool, fate: Fate) -> Heard {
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
        self.zones = vec![(max_price, self.code.fresh_memory(), 0); zones];
        self.max_price = max_price;
    }

    fn price(&self, zone: usize) -> f64 {
        self.zones[zone].0
    }

    fn propose(&mut self, index: usize, headroom_kw: Option<f64>) -> Proposal {
        let (price, memory, _) = &self.zones[index];
        self.code.propose(Zone { index, price: *price, memory, headroom_kw })
    }

    fn send(&mut self, zone: usize, proposal: Proposal, is_granted: bool) -> Message {
        let (price, memory, zeros) = &mut self.zones[zone];
        let before = *price;
        *price = self.code.decode(memory, before, heard(is_granted, Fate::Intact));
        let promised_fall = if is_granted { proposal.step.min(proposal.room_for_step) } else { 0.0 };
        let kept_promise = before - *price <= promised_fall * (1.0 + 1e-9) + 1e-12 * before;
        *zeros = if is_granted { 0 } else { zeros.saturating_add(1) };
        let lingers =
            self.retreats_within.is_some_and(|most| *zeros >= most) && *price < self.max_price * (1.0 - 1e-12);
        self.broke_promise |= !kept_promise || lingers;
        Message::Bit(is_granted)
    }

    fn broke_promise(&self) -> bool {
        self.broke_promise
    }
}

impl<C: Code> Decoders for Binary<C> {
    fn deliver(&self, Audience { world, table, cohorts, fates, .. }: Audience, messages: &[Message]) {
        let (mut prices, mut decoders) =
            (table.column_mut::<Price>(world), table.column_mut::<Decoder<C::Memory>>(world));
        for cohort in cohorts {
            let Some(message) = cohort.message else { continue };
            let (bit, rows) = (messages[message] == Message::Bit(true), || cohort.rows.clone());
            let shared = cohort.shared_fate.map(|fate| heard(bit, fate));
            let (prices, decoders) = (&mut prices[rows()], &mut decoders[rows()]);
            let moved = match shared {
                Some(heard) if cohort.is_in_step => self.decode_all(&mut prices[..1], decoders, heard),
                Some(heard) => over_blocks(
                    (prices, decoders),
                    #[inline(always)]
                    |(prices, decoders)| self.decode_alike(prices, decoders, heard),
                ),
                None => over_blocks(
                    (prices, decoders, &fates[cohort.members()]),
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

#[cfg(test)]
mod tests {
    use gridbit_engine::Streams;

    use super::*;
    use crate::protocol::Description;

    /// Its memory is all that it has heard and its price depends on that, so a symbol decoded wrongly or twice shows.
    struct Recorder;

    impl Code for Recorder {
        type Memory = Vec<Heard>;

        fn fresh_memory(&self) -> Vec<Heard> {
            Vec::new()
        }

        fn decode(&self, memory: &mut Vec<Heard>, price: f64, heard: Heard) -> f64 {
            memory.push(heard);
            match heard {
                Heard::One => price - memory.len() as f64,
                Heard::Zero => price,
                Heard::Lost => price / 2.0,
            }
        }

        fn propose(&mut self, _: Zone<'_, Vec<Heard>>) -> Proposal {
            Proposal::hold()
        }

        fn describe(&self) -> Description {
            Description::new("Recorder", Proof::BoundedSteps)
        }
    }

    #[test]
    fn decoding_in_runs_of_intact_bits_is_decoding_one_by_one() {
        let binary =
            Binary { code: Recorder, zones: Vec::new(), max_price: 0.0, retreats_within: None, broke_promise: false };
        let mut random = Streams::new(1).stream();
        // The counts lie on both sides of a full batch of corrections.
        for users in [1, 15, 16, 17, 32, 33, 500] {
            for (loss, flip) in [(0.0, 0.0), (0.02, 0.01), (0.3, 0.2), (1.0, 0.0), (0.0, 1.0)] {
                let mut plain: Vec<_> = (0..users).map(|user| (1000.0 + user as f64, Vec::new())).collect();
                let mut prices: Vec<_> = plain.iter().map(|user| Price(user.0)).collect();
                let mut decoders: Vec<_> = (0..users).map(|_| Decoder(Vec::new())).collect();
                for _ in 0..20 {
                    let bit = random.chance(0.5);
                    let (mut fates, mut has_moved) = (Vec::new(), false);
                    for (price, memory) in &mut plain {
                        let (fate, is_one) = match (random.chance(loss), random.chance(flip)) {
                            (true, _) => (Fate::Lost, None),
                            (false, true) => (Fate::Flipped, Some(!bit)),
                            (false, false) => (Fate::Intact, Some(bit)),
                        };
                        let heard = is_one.map_or(Heard::Lost, |is_one| if is_one { Heard::One } else { Heard::Zero });
                        let next = Recorder.decode(memory, *price, heard);
                        has_moved |= next != *price;
                        *price = next;
                        fates.push(fate);
                    }
                    let moved = binary.decode_mixed(&mut prices, &mut decoders, &fates, bit);
                    let found: Vec<_> =
                        prices.iter().zip(&decoders).map(|(price, it)| (price.0, it.0.clone())).collect();
                    assert_eq!(found, plain, "{users} users, loss {loss}, flip {flip}");
                    // Reporting a move in vain costs only time; missing one would leave loads where they were.
                    assert!(moved > 0 || !has_moved);
                }
            }
        }
    }
}
