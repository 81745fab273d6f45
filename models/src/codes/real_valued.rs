//! `RealValued`: the paper's equation 7, p := p - step x headroom, with the whole price sent at each tick.

use std::ops::Range;

use gridbit_engine::Table;
use hecs::{ColumnBatchBuilder, ColumnBatchType, World};
use serde::Deserialize;

use crate::check::{Allowed, Checker};
use crate::control::{CodeSettings, Steering, Supplier};
use crate::protocol::{Audience, Decoders, Description, Facts, Message, Proof, Proposal, Protocol};
use crate::users::{Equipment, Fate, Price};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    step_per_kw: Option<f64>,
    epsilon_kw: Option<f64>,
}

struct RealValued {
    step_per_kw: f64,
    max_price: f64,
    prices: Vec<f64>,
}

impl CodeSettings for Settings {
    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering {
        let step_per_kw = checker.number_or("step_per_kw", self.step_per_kw, 1.0 / facts.slope_kw, Allowed::POSITIVE);
        let epsilon_kw = self.epsilon_kw.map(|epsilon_kw| checker.number("epsilon_kw", epsilon_kw, Allowed::POSITIVE));
        let epsilon = epsilon_kw.map(|epsilon_kw| format!(", epsilon_kw: {epsilon_kw}")).unwrap_or_default();
        let proof = Proof::baseline("`RealValued` sends whole prices, which no proof of a one-bit code covers");
        let description = Description::new(format!("RealValued(step_per_kw: {step_per_kw}{epsilon})"), proof);
        let protocol = RealValued { step_per_kw, max_price: facts.max_price, prices: Vec::new() };
        Steering::by(Supplier::new(Box::new(protocol)), description.with_epsilon_kw(epsilon_kw))
    }
}

/// Its users remember nothing but the price.
impl Equipment for RealValued {
    fn declare(&self, _: &mut ColumnBatchType) {}

    fn fill(&self, _: &ColumnBatchBuilder, _: usize) {}
}

impl Protocol for RealValued {
    fn is_binary(&self) -> bool {
        false
    }

    fn open(&mut self, zones: usize, max_price: f64) {
        self.prices = vec![max_price; zones];
    }

    fn price(&self, zone: usize) -> f64 {
        self.prices[zone]
    }

    fn propose(&mut self, _: usize, headroom_kw: Option<f64>) -> Proposal {
        Proposal::step(self.step_per_kw * headroom_kw.unwrap_or(0.0))
    }

    fn send(&mut self, zone: usize, proposal: Proposal, _: bool) -> Message {
        self.prices[zone] = (self.prices[zone] - proposal.step).clamp(0.0, self.max_price);
        Message::Price(self.prices[zone])
    }

    fn broke_promise(&self) -> bool {
        false
    }
}

impl Decoders for RealValued {
    /// A damaged message is taken to fail its checksum, so the user keeps its old price.
    fn deliver(&self, Audience { world, table, cohorts, fates, .. }: Audience, messages: &[Message]) {
        let mut prices = table.column_mut::<Price>(world);
        for cohort in cohorts {
            let Some(Message::Price(price)) = cohort.message.map(|message| messages[message]) else { continue };
            for (own, &fate) in prices[cohort.rows.clone()].iter_mut().zip(&fates[cohort.members()]) {
                if cohort.shared_fate.unwrap_or(fate) == Fate::Intact {
                    *own = Price(price);
                }
            }
            cohort.must_respond = true;
        }
    }

    fn forget(&self, _: &World, _: Table, _: Range<usize>) {}
}
