//! The largest scenario that Gridbit takes. `docs/limits.md` lists these with the limits on files.

use gridbit_engine::Time;

use crate::problem::Problem;

/// Users, over all groups.
pub const MOST_USERS: usize = 20_000_000;
/// Entries of `users`.
pub const MOST_GROUPS: usize = 50_000;
/// Entries of `events`.
pub const MOST_EVENTS: usize = 1_000_000;
/// Buses of a feeder of any kind.
pub const MOST_BUSES: usize = 1_000_000;
/// Ticks in one run: about thirty years of seconds.
pub const MOST_TICKS: u64 = 1_000_000_000;
/// The length of one run, which leaves the clock room for every delay.
pub const LONGEST_RUN: Time = Time::from_secs(100 * 366 * 86_400);
/// Rows of one profile, repeats included: more than a leap year of seconds.
pub const MOST_PROFILE_ROWS: usize = 33_000_000;
/// Ticks that a bit or a reading may be on its way.
pub const LONGEST_DELAY_TICKS: u64 = 100_000;
/// Bits and readings on their way at once, over all limits.
pub const MOST_IN_TRANSIT: u64 = 20_000_000;

/// Refuses more than `most` of `things`, such as "buses".
pub fn at_most(count: usize, most: usize, things: &str) -> Result<(), Problem> {
    if count <= most {
        return Ok(());
    }
    Err(Problem::new("", format!("there are {count} {things}, and the limit is {most}"), "use fewer"))
}
