//! Under a code that gives turns, a user's load may rise only by what it was permitted, and must fall when it is told to.
//!
//! The decoder writes what it has heard into the user's [`Permit`]. When the user next chooses its power, it draws the
//! lesser of what it asks for and what the permit allows, and the permit is used up.

use gridbit_engine::Time;

use super::{Device, Signal};

/// What was installed at one user: all that the supplier and the proof may know of its device.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Nameplate {
    /// The smallest rise that gets it going; 0 if its power is continuous.
    pub(crate) start_kw: f64,
    pub(crate) most_kw: f64,
    /// What it cannot give up for `min_on` once it has started.
    pub(crate) locked_kw: f64,
    pub(crate) min_on: Time,
    /// The least time between two changes that control makes.
    pub(crate) min_interval: Time,
    /// Whether it keeps people warm or cool, and so goes first.
    pub(crate) is_thermal: bool,
    /// Whether it feeds in only while its [`demand_kw`](Device::demand_kw) is negative.
    pub(crate) feeds_in_on_schedule: bool,
    /// When its floor begins to draw, if that is known beforehand.
    pub(crate) floor_starts: Option<Vec<Time>>,
}

/// What one user wants now.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Appetite {
    /// What it draws whatever it is told, and what it would draw with no control.
    pub(crate) least_kw: f64,
    pub(crate) most_kw: f64,
    /// What it asks for at its price, between those two.
    pub(crate) asked_kw: f64,
    /// The share that cuts must add up to before they can stop it altogether. The greater its need, the higher.
    pub(crate) resistance: f64,
}

/// One user's turn, and what it has been told since it last chose its power.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Permit {
    /// Its turn's number within its zone.
    pub(crate) turn: u32,
    /// J: the most that one turn adds.
    pub(crate) jump_kw: f64,
    /// A further turn, which adds only [`Self::TOP_UP_SHARE`] of that. It may be the same as the first, and is then none.
    pub(crate) top_up_turn: u32,
    most_kw: f64,
    min_interval: Time,
    /// When control may next change its power.
    held_until: Time,
    granted_kw: f64,
    /// The share of its load that it has been told to give up and has not.
    owed: f64,
    /// Where in a step it gives that step up, from 0 to 1. It differs among users, so their steps add up to the share.
    dither: f64,
    must_retreat: bool,
}

impl Permit {
    /// 2 A, for a charger.
    pub(crate) const TOP_UP_SHARE: f64 = 1.0 / 3.0;

    /// `dither` is spread evenly from 0 to 1 over users.
    pub(crate) fn new(jump_kw: f64, nameplate: &Nameplate, dither: f64) -> Self {
        let Nameplate { most_kw, min_interval, .. } = *nameplate;
        let (held_until, granted_kw, owed, must_retreat) = Default::default();
        Self {
            turn: 0,
            top_up_turn: 0,
            jump_kw,
            most_kw,
            min_interval,
            held_until,
            granted_kw,
            owed,
            dither,
            must_retreat,
        }
    }

    /// Forgets what it was told, as after a loss of power.
    pub(super) fn clear(&mut self) {
        (self.granted_kw, self.owed, self.must_retreat) = (0.0, 0.0, false);
    }

    pub(super) fn forgo_grants(&mut self) {
        self.granted_kw = 0.0;
    }

    /// Whether it has cuts or a retreat to follow.
    pub(super) fn is_curbed(&self) -> bool {
        self.owed > 0.0 || self.must_retreat
    }

    /// A grant to its zone shows that the cuts are over.
    #[inline(always)]
    pub(super) fn hear_grant(&mut self, turn: u32) {
        self.must_retreat = false;
        if turn == self.turn {
            self.granted_kw += self.jump_kw;
        } else if turn == self.top_up_turn {
            self.granted_kw += Self::TOP_UP_SHARE * self.jump_kw;
        }
        if self.owed != 0.0 {
            (self.owed, self.dither) = (0.0, next_dither(self.dither));
        }
    }

    #[inline(always)]
    pub(super) fn hear_cut(&mut self, share: f64) {
        self.owed += (1.0 - self.owed) * share;
    }

    /// This holds until the next grant, since a device may be unable to follow at once.
    #[inline(always)]
    pub(super) fn hear_retreat(&mut self) {
        (self.granted_kw, self.must_retreat) = (0.0, true);
    }

    /// The power that a user who has been heading for `present_kw` now chooses.
    #[inline(always)]
    pub(super) fn spend<D: Device>(
        &mut self,
        device: &D,
        user: &D::User,
        signal: Signal,
        present_kw: f64,
        now: Time,
    ) -> f64 {
        let granted_kw = std::mem::take(&mut self.granted_kw);
        let Appetite { least_kw, most_kw, asked_kw, resistance } = device.appetite(user, signal, present_kw);
        // What it would draw if control changed nothing.
        let held_kw = present_kw.min(most_kw).max(least_kw);
        if now < self.held_until || least_kw >= most_kw {
            return held_kw;
        }
        let at_most = |limit_kw: f64| device.at_most_kw(user, signal, limit_kw).min(limit_kw).max(least_kw);
        let target_kw = if self.must_retreat {
            least_kw
        } else if self.owed > 0.0 && held_kw > least_kw {
            self.give_up(held_kw, least_kw, resistance, at_most).min(asked_kw)
        } else {
            match (held_kw + granted_kw).min(self.most_kw.max(held_kw)) {
                permitted_kw if asked_kw <= permitted_kw => asked_kw,
                permitted_kw if permitted_kw > held_kw => at_most(permitted_kw).max(held_kw),
                _ => held_kw,
            }
        };
        // A floor that begins is a change too.
        if target_kw != held_kw || held_kw > present_kw {
            self.held_until = now + self.min_interval;
        }
        target_kw
    }

    /// What is left of `held_kw` after the cuts that are owed. A device with steps goes to the step above or below.
    fn give_up(&mut self, held_kw: f64, least_kw: f64, resistance: f64, at_most: impl Fn(f64) -> f64) -> f64 {
        let aim_kw = (held_kw * (1.0 - self.owed)).max(least_kw);
        let (mut upper_kw, lower_kw) = (held_kw, at_most(aim_kw));
        if lower_kw < aim_kw {
            let below =
                |kw: &f64| Some(at_most(kw * (1.0 - 1e-6))).filter(|next_kw| next_kw < kw && *next_kw >= aim_kw);
            upper_kw = std::iter::successors(Some(held_kw), below).take(MOST_STEPS).last().unwrap_or(held_kw);
        }
        let way_down = (upper_kw - aim_kw) / (upper_kw - lower_kw);
        let needed = if lower_kw <= 0.0 { resistance + (1.0 - resistance) * self.dither } else { self.dither };
        let target_kw = if lower_kw >= aim_kw || way_down > needed { lower_kw } else { upper_kw };
        if target_kw < held_kw {
            // What it gave beyond its share is not given back.
            self.owed = if target_kw > aim_kw { 1.0 - aim_kw / target_kw } else { 0.0 };
            self.dither = next_dither(self.dither);
        }
        target_kw
    }
}

/// A charger has 75 at most.
const MOST_STEPS: usize = 80;

/// Steps of the golden ratio visit all places evenly, so nobody is always the first to give way.
fn next_dither(dither: f64) -> f64 {
    (dither + std::f64::consts::GOLDEN_RATIO).fract()
}
