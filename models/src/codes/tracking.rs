//! `Tracking`: follows a changing load, and stays safe under any pattern of lost bits.
//!
//! Each user has an allowance a = P - price, and counts the run of equal bits that it has just heard:
//!
//! ```text
//! 1, after j 1s:     a += min(max_step, step x 2^floor(j / 8)), up to P
//! 0, after j 0s:     a *= 1 - min(1, backoff x 2^j)
//! lost, after j 0s:  a = 0 if backoff x 2^j >= 1, else unchanged; it counts as a 0 in the runs
//! ```
//!
//! A lost bit can only shorten a run of 1s or lengthen a run of 0s, so no user steps further than the supplier
//! reckons, and K = ceil(log2(1 / backoff)) + 1 zeros put all of them back at P.

use gridbit_engine::vector::{larger, smaller};
use gridbit_input::figure::rounded_up;
use serde::Deserialize;

use crate::check::{Allowed, Checker};
use crate::control::{CodeSettings, Steering};
use crate::protocol::{Code, Description, Facts, Heard, Proof, Proposal, Zone};

/// Runs are counted no further, which keeps every power of two finite.
const LONGEST_RUN: i32 = 1000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    step: Option<f64>,
    max_step: Option<f64>,
    backoff: Option<f64>,
}

struct Tracking {
    step: f64,
    max_step: f64,
    backoff: f64,
    max_price: f64,
}

impl CodeSettings for Settings {
    fn build(self, facts: &Facts, checker: &mut Checker) -> Steering {
        // A step fills a thousandth of the tightest limit. Loss cuts runs of 1s short, so it calls for larger ones.
        let usual_step = rounded_up(facts.price_span / 1000.0 * (1.0 + 20.0 * facts.loss));
        let given_max_step = self.max_step.map(|max_step| checker.number("max_step", max_step, Allowed::POSITIVE));
        let default_step = given_max_step.map_or(usual_step, |max_step| usual_step.min(max_step));
        let step = checker.number_or("step", self.step, default_step, Allowed::POSITIVE);
        let max_step = given_max_step.unwrap_or(rounded_up(facts.price_span / 40.0).max(step));
        if max_step < step {
            checker.refuse("max_step", "the largest step is below the first", "write a `max_step` of at least `step`");
        }
        let backoff = checker.number_or("backoff", self.backoff, 0.001, Allowed::POSITIVE_SHARE);
        Steering::broadcast(Tracking { step, max_step, backoff, max_price: facts.max_price })
    }
}

#[inline(always)]
fn two_to_the(power: i32) -> f64 {
    f64::from_bits(((power + 1023) as u64) << 52)
}

impl Tracking {
    #[inline(always)]
    fn step_after(&self, run: i32) -> f64 {
        smaller(self.step * two_to_the(run.max(0) >> 3), self.max_step)
    }

    #[inline(always)]
    fn cut_after(&self, run: i32) -> f64 {
        smaller(self.backoff * two_to_the((-run).max(0)), 1.0)
    }
}

impl Code for Tracking {
    /// The length of the present run: positive for 1s, negative for 0s.
    type Memory = i32;

    fn fresh_memory(&self) -> i32 {
        0
    }

    #[inline(always)]
    fn decode(&self, run: &mut i32, price: f64, heard: Heard) -> f64 {
        // Both outcomes are worked out and one is picked, so that users with different bits share one vector loop.
        let lowered = larger(price - self.step_after(*run), 0.0);
        let cut = self.cut_after(*run);
        let cut_back = self.max_price - (self.max_price - price) * (1.0 - cut);
        let raised = if (heard == Heard::Zero) | (cut >= 1.0) { cut_back } else { price };
        let is_one = heard == Heard::One;
        *run = if is_one { (*run + 1).clamp(1, LONGEST_RUN) } else { (*run - 1).clamp(-LONGEST_RUN, -1) };
        if is_one { lowered } else { raised }
    }

    fn propose(&mut self, zone: Zone<i32>) -> Proposal {
        Proposal::step(self.step_after(*zone.memory))
    }

    fn describe(&self) -> Description {
        let gentle_zeros = (0..LONGEST_RUN).take_while(|&zeros| self.cut_after(-zeros) < 1.0).count();
        let settings = format!("Tracking(step: {}, max_step: {}, backoff: {})", self.step, self.max_step, self.backoff);
        Description::new(settings, Proof::Retreats { symbols: gentle_zeros as u32 + 1 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CODE: Tracking = Tracking { step: 0.25, max_step: 0.75, backoff: 0.25, max_price: 100.0 };

    fn allowance_after(bits: &str) -> f64 {
        let mut run = CODE.fresh_memory();
        let heard = bits.chars().map(|bit| match bit {
            '1' => Heard::One,
            '0' => Heard::Zero,
            _ => Heard::Lost,
        });
        100.0 - heard.fold(100.0, |price, heard| CODE.decode(&mut run, price, heard))
    }

    #[test]
    fn steps_double_after_each_eight_ones_up_to_the_largest() {
        assert_eq!(allowance_after(&"1".repeat(17)), 8.0 * 0.25 + 8.0 * 0.5 + 0.75);
        assert_eq!(allowance_after("11111111?1"), 9.0 * 0.25);
    }

    #[test]
    fn cuts_double_and_lost_bits_count_only_at_the_end() {
        assert_eq!(
            ["11110", "111100", "1111??", "1111?0", "1111???"].map(allowance_after),
            [0.75, 0.375, 1.0, 0.5, 0.0]
        );
        assert_eq!(CODE.describe().proof, Proof::Retreats { symbols: 3 });
        assert_eq!(Tracking { backoff: 0.001, ..CODE }.describe().proof, Proof::Retreats { symbols: 11 });
    }
}
