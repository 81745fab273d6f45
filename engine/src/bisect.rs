//! Bisection.

/// The least value above 0 and up to `most` that is `enough`, to within `most` / 2^`halvings`; `most` if no other is.
pub fn least_that(most: f64, halvings: u32, mut enough: impl FnMut(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0.0, most);
    for _ in 0..halvings {
        let middle = (low + high) / 2.0;
        *(if enough(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}
