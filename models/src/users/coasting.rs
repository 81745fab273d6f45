//! A fast way through the ticks in which nothing happens to a device but plain arithmetic.

use super::{Device, Signal};

/// A [`Device`] in whose users, on most ticks, only one number moves: the *level*, such as a temperature. The `N` other
/// numbers that this and the target depend on are the user's *course*. Large groups keep both in columns, and call
/// [`Device::advance`] only for the users whose course changes. Both ways must give the same bits.
pub(crate) trait Coasting<const N: usize>: Device {
    /// The user's level and course.
    fn course(&self, user: &Self::User) -> (f64, [f64; N]);

    /// The level after the tick that ends at `now_ns`, and whether that is all that changes.
    fn coast(&self, level: f64, course: [f64; N], now_ns: f64, drawn_kw: f64) -> (f64, bool);

    /// [`Device::target_kw`] at price 0.
    fn wanted_kw(&self, level: f64, course: [f64; N]) -> f64;

    /// What is left of that at any price, in the tick that starts at `now_ns`.
    fn curbed_kw(&self, wanted_kw: f64, level: f64, course: [f64; N], now_ns: f64, signal: Signal) -> f64;

    /// Tells a user that it has coasted to `level`, before it is advanced or asked for its service.
    fn catch_up(&self, user: &mut Self::User, level: f64, ticks: u32);
}
