//! The largest scenario that Gridbit takes. Beyond these a run would exhaust memory or never end.

use gridbit_engine::Time;

use crate::Checker;

/// Users, over all groups.
pub const MOST_USERS: usize = 20_000_000;
/// Ticks in one run: about thirty years of seconds.
pub const MOST_TICKS: u64 = 1_000_000_000;
/// The length of one run, which leaves the clock room for every delay.
pub const LONGEST_RUN: Time = Time::from_secs(100 * 366 * 86_400);
/// Rows of one profile, repeats included.
pub const MOST_PROFILE_ROWS: usize = 40_000_000;
/// Ticks that a bit or a reading may be on its way.
pub const LONGEST_DELAY_TICKS: u64 = 100_000;
/// Bits and readings on their way at once, over all limits.
pub const MOST_IN_TRANSIT: u64 = 20_000_000;

/// `delay`, if it is short enough for all that is on its way to be kept.
pub(crate) fn delay(field: &str, delay: Time, checker: &mut Checker) -> Time {
    if delay.steps_of(checker.tick()) <= LONGEST_DELAY_TICKS {
        return delay;
    }
    let cause = format!("a delay of {delay} is more than {LONGEST_DELAY_TICKS} ticks");
    checker.refuse(field, cause, "shorten it, or lengthen `tick`");
    Time::ZERO
}
