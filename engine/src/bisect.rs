//! Bisection.

use std::ops::Range;

/// The least value above 0 and up to `most` that is `enough`, to within `most` / 2^`halvings`; `most` if no other is.
pub fn least_that(most: f64, halvings: u32, mut enough: impl FnMut(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0.0, most);
    for _ in 0..halvings {
        let middle = (low + high) / 2.0;
        *(if enough(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// The least whole number in `among` that is `enough`, or else its end. The search widens from `guess`, so it asks about
/// two numbers if the guess is right, and about twice the logarithm of its error if not.
pub fn least_near(guess: u32, among: Range<u32>, mut enough: impl FnMut(u32) -> bool) -> u32 {
    // The answer is from `low` to `high`.
    let (mut low, mut high) = (among.start, among.end);
    let (mut next, mut stride) = (guess, 1_u32);
    while low < high {
        let asked = next.clamp(low, high - 1);
        let is_enough = enough(asked);
        (low, high) = if is_enough { (low, asked) } else { (asked + 1, high) };
        next = match (low == among.start, high == among.end) {
            (true, _) => asked.saturating_sub(stride),
            (_, true) => asked.saturating_add(stride),
            _ => low.midpoint(high),
        };
        stride = stride.saturating_mul(2);
    }
    high
}
