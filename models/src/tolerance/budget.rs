//! The time that a short-time rating still allows.

use gridbit_engine::Time;

use super::ShortTime;

/// What has been spent of one rating.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Budget {
    /// Nanoseconds times those of `recovery`, which keeps refills exact.
    spent: u128,
    until: Time,
}

impl Budget {
    /// Accounts for the time up to `now`, all above the limit or all within it. Gives the moment at which it ran out.
    pub(crate) fn advance(&mut self, now: Time, is_overloaded: bool, rating: &ShortTime) -> Option<Time> {
        let from = std::mem::replace(&mut self.until, now);
        let [span, lasting, recovery] = [now - from, rating.lasting, rating.recovery].map(|it| u128::from(it.nanos()));
        if !is_overloaded {
            self.spent = self.spent.saturating_sub(span * lasting);
            return None;
        }
        let left = lasting * recovery - self.spent;
        self.spent += left.min(span * recovery);
        (span * recovery > left).then(|| from + Time::from_nanos((left / recovery) as u64))
    }
}
