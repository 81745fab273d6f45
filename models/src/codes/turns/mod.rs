//! `Turns`: a load may rise only in its own turn, so the supplier knows the most that each bit can add.
//!
//! `symbols.rs` has what the bits mean, `zones.rs` and `rota.rs` who hears which bit and whose turn it is, and
//! `ledger.rs` and `supplier.rs` what is sent. `docs/codes.md` has the proof.

mod bearings;
mod claims;
mod ledger;
mod members;
mod rota;
mod supplier;
mod symbols;
mod tally;
mod zones;

use ledger::Patience;
use serde::Deserialize;
use supplier::TurnSupplier;
use symbols::Symbols;

use crate::check::{Allowed, Checker};
use crate::control::{CodeSettings, Steering};
use crate::protocol::{Description, Facts, Proof};

/// While the supplier holds, every other bit is a 1. A user retreats needlessly if it loses all of those among K bits, and
/// K keeps the chance of that below this.
const NEEDLESS_RETREAT_CHANCE: f64 = 1e-6;
const MOST_ZEROS: f64 = 60.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    grace: Option<u32>,
    retreat_after: Option<u32>,
    first_cut: Option<f64>,
}

impl CodeSettings for Settings {
    const GIVES_TURNS: bool = true;

    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering {
        let first_cut = checker.number_or("first_cut", self.first_cut, 0.01, Allowed::between(1e-6, 1.0));
        // A hold, the cuts as they double, and the retreat.
        let ladder = 2.0 + libm::log2(1.0 / first_cut).ceil();
        let against_loss = 2.0 * (libm::log(NEEDLESS_RETREAT_CHANCE) / libm::log(facts.loss.clamp(1e-9, 0.99))).ceil();
        let mut count = |field, given: Option<u32>, default: f64, least: f64| {
            checker.number_or(field, given.map(f64::from), default, Allowed::between(least, 1e6)) as u32
        };
        let retreat_after = count("retreat_after", self.retreat_after, ladder.max(against_loss.min(MOST_ZEROS)), 2.0);
        // Time for three attempts, each a hold, a few cuts, and the wait for them to show.
        let attempt = facts.response_symbols + 4;
        let grace = count("grace", self.grace, 3.0 * f64::from(attempt), 0.0);
        let settings = format!("Turns(grace: {grace}, retreat_after: {retreat_after}, first_cut: {first_cut})");
        let symbols = Symbols { retreat_after, first_cut, max_price: facts.max_price, zones: Vec::new() };
        let patience = Patience { attempt: attempt.into(), grace: grace.into() };
        let supplier = TurnSupplier::new(symbols, patience, facts.response_symbols);
        Steering::by(supplier, Description::new(settings, Proof::retreats(grace + retreat_after)))
    }
}
