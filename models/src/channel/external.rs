//! Bits that go through another program before they enter the channel, and so come at any time.

use std::collections::VecDeque;

use gridbit_engine::Time;

use super::Channel;
use crate::protocol::Message;

/// When the bits came back that some lane has yet to deliver.
#[derive(Default)]
pub(super) struct ExternalChannel {
    first_bit: u64,
    ends: VecDeque<Time>,
}

impl ExternalChannel {
    pub(super) fn end_of(&self, bit: u64) -> Option<Time> {
        self.ends.get((bit - self.first_bit) as usize).copied()
    }
}

impl Channel {
    /// Puts the next bit on its way at `time`, as lost if it has no messages, and gives its number.
    pub(crate) fn bring_back(&mut self, time: Time, messages: Option<&[Message]>) -> u64 {
        let external = self.external.as_mut().expect("the channel has an external part");
        let bit = external.first_bit + external.ends.len() as u64;
        let oldest = self.lanes.iter().map(|lane| lane.next_bit).min().unwrap_or(bit);
        external.ends.drain(..(oldest - external.first_bit) as usize);
        external.first_bit = oldest;
        external.ends.push_back(time);
        if external.ends.len() > self.common_fates.len() {
            // In a ring of twice the length, each bit's slot is its old one or the twin of that.
            self.common_fates.extend_from_within(..);
            self.messages.extend_from_within(..);
        }
        self.send(bit, messages.unwrap_or(&vec![Message::Bit(false); self.zones]));
        if messages.is_none() {
            let slot = self.slot(bit);
            self.common_fates[slot].lose();
        }
        bit
    }

    /// The lanes that had run out of bits before this one came back.
    pub(crate) fn lanes_waiting_for(&self, bit: u64) -> Vec<usize> {
        (0..self.lanes.len()).filter(|&lane| self.lanes[lane].next_bit == bit).collect()
    }
}
