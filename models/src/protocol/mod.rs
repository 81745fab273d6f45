//! What a code must provide, and its two ends: the supplier's and the users'.

mod binary;
mod code;

use std::ops::Range;

pub(crate) use binary::{binary, heard};
pub use code::{Code, Description, Facts, Heard, Proof, Proposal, Zone};
use gridbit_engine::Table;
use hecs::World;

use crate::users::{Cohort, Equipment, Fate, Permits};

/// What is sent to one zone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Message {
    Bit(bool),
    Price(f64),
}

/// The supplier's end of a code that moves prices.
pub(crate) trait Protocol: Decoders {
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
}

/// Some cohorts of one group, as a bit reaches them.
pub(crate) struct Audience<'a> {
    pub(crate) world: &'a World,
    pub(crate) table: Table,
    pub(crate) cohorts: &'a mut [Cohort],
    /// For each of the group's [members](Cohort::members). In a cohort that has a shared fate, all stay intact.
    pub(crate) fates: &'a [Fate],
    pub(crate) permits: &'a mut Permits,
}

/// The users' end of a code.
pub(crate) trait Decoders: Equipment + Send + Sync {
    /// Lets each user decode its cohort's message, and marks the cohorts in which a price moved.
    fn deliver(&self, audience: Audience, messages: &[Message]);
    /// Wipes the decoders' memory, though not their price.
    fn forget(&self, world: &World, table: Table, rows: Range<usize>);
}
