//! A fast way through the ticks in which a user under turns has nothing to decide.

use gridbit_engine::Time;

use super::{Device, Signal};

/// A [`Device`] whose users can *rest* while they hold a [`Permit`](super::Permit). In a user at rest only the *level*
/// moves, such as a temperature, and it goes on drawing what it drew, or what it wants if that is less. It is advanced
/// and asked again only when its [`Rest`] is over. Both ways must give the same bits.
pub(crate) trait Resting<const N: usize>: Device {
    /// On what terms a user can rest, who has just chosen to draw `load_kw` at `signal`.
    fn rest(&self, user: &Self::User, signal: Signal, load_kw: f64) -> Rest<N>;

    /// The level after a tick, and whether the rest can go on.
    fn drift(&self, level: f64, course: [f64; N], drawn_kw: f64) -> (f64, bool);

    /// [`Device::target_kw`] at price 0, at a level at which the rest goes on. It must not rise during a rest.
    fn most_kw(&self, level: f64, course: [f64; N]) -> f64;

    /// Tells a user that it has rested up to tick number `tick`, and drifted to `level`.
    fn wake(&self, user: &mut Self::User, level: f64, tick: u32);
}

/// The terms on which a user is sure to ask for no less than it draws.
pub(crate) struct Rest<const N: usize> {
    pub(crate) level: f64,
    /// What the level's drift and the user's wants depend on.
    pub(crate) course: [f64; N],
    /// What it draws now whatever it is told, and what it would draw with no control.
    pub(crate) least_kw: f64,
    pub(crate) most_kw: f64,
    /// The first tick from then on must be worked out in full.
    pub(crate) until: Time,
    /// The lowest [`Signal::allowance`] that it bears, to within rounding.
    pub(crate) least_allowance: f64,
}
