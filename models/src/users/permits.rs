//! The permits of one group, kept so that a symbol touches only the users whom it concerns, and wakes only those whom it
//! could move.

use std::ops::Range;

use gridbit_engine::vector::{Columns, positions};

use super::Permit;

/// In place of a user's turns, while any grant would end the cuts that it has heard.
const EVERY_TURN: u32 = u32::MAX;

/// By the users' numbers within their group. Empty unless the code gives turns.
pub(crate) struct Permits {
    seats: Vec<Seat>,
    /// The turns whose grants concern each user.
    heeded: Vec<[u32; 2]>,
    /// The tick at which its [rest](super::Resting) ends, and the price from which that ends at once. Rounding keeps
    /// the order of prices, so it can only wake a user too soon.
    wakes_at: Vec<u32>,
    highest_prices: Vec<f32>,
    /// The number of the tick that is next to be worked out, if the group rests.
    tick: u32,
}

struct Seat {
    permit: Permit,
    /// The tick that its latest grant was for.
    granted_for: u32,
    /// Whether a grant, and a cut, would end its rest.
    can_rise: bool,
    can_fall: bool,
}

/// What ends a user's rest.
pub(super) struct Terms {
    pub(super) ticks: u32,
    pub(super) highest_price: f64,
    pub(super) can_rise: bool,
    pub(super) can_fall: bool,
}

/// Some neighbouring rows of [`Permits`].
pub(crate) struct PermitRows<'a> {
    seats: &'a mut [Seat],
    heeded: &'a mut [[u32; 2]],
    pub(super) wakes_at: &'a mut [u32],
    highest_prices: &'a mut [f32],
    pub(super) tick: u32,
}

impl Permits {
    pub(super) fn new(permits: impl Iterator<Item = Permit>) -> Self {
        let seats: Vec<_> =
            permits.map(|permit| Seat { permit, granted_for: 1, can_rise: true, can_fall: true }).collect();
        Self {
            heeded: seats.iter().map(|seat| [seat.permit.turn, seat.permit.top_up_turn]).collect(),
            wakes_at: vec![1; seats.len()],
            highest_prices: vec![f32::INFINITY; seats.len()],
            tick: 1,
            seats,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.seats.is_empty()
    }

    #[inline(always)]
    pub(crate) fn rows(&mut self, members: Range<usize>) -> PermitRows<'_> {
        PermitRows {
            seats: &mut self.seats[members.clone()],
            heeded: &mut self.heeded[members.clone()],
            wakes_at: &mut self.wakes_at[members.clone()],
            highest_prices: &mut self.highest_prices[members],
            tick: self.tick,
        }
    }

    /// Has these users forget what they were told, as after a loss of power.
    pub(super) fn clear(&mut self, members: Range<usize>) {
        if !self.is_empty() {
            self.seats[members.clone()].iter_mut().for_each(|seat| seat.permit.clear());
            self.wakes_at[members].fill(self.tick);
        }
    }

    pub(super) fn end_tick(&mut self) {
        self.tick += 1;
    }
}

impl Columns for PermitRows<'_> {
    fn rows(&self) -> usize {
        self.seats.len()
    }

    #[inline(always)]
    fn split(self, row: usize) -> (Self, Self) {
        let Self { seats, heeded, wakes_at, highest_prices, tick } = self;
        let (before, after) = (seats, heeded, wakes_at, highest_prices).split(row);
        let join = |(seats, heeded, wakes_at, highest_prices)| Self { seats, heeded, wakes_at, highest_prices, tick };
        (join(before), join(after))
    }
}

#[inline(always)]
fn heeds([own, top_up]: [u32; 2], turn: u32) -> bool {
    (own == turn) | (top_up == turn) | (top_up == EVERY_TURN)
}

impl PermitRows<'_> {
    #[inline(always)]
    pub(crate) fn hear_grant(&mut self, row: usize, turn: u32) {
        if heeds(self.heeded[row], turn) {
            self.heed_grant(row, turn);
        }
    }

    /// Kept out of the loops over rows, in which it is rare.
    #[inline(never)]
    fn heed_grant(&mut self, row: usize, turn: u32) {
        let permit = self.on_waking(row);
        permit.hear_grant(turn);
        let turns = [permit.turn, permit.top_up_turn];
        self.heeded[row] = turns;
        if self.seats[row].can_rise && turns.contains(&turn) {
            self.wakes_at[row] = self.tick;
        }
    }

    /// [`Self::hear_grant`] in every row.
    #[inline(always)]
    pub(crate) fn all_hear_grant(&mut self, turn: u32) {
        let mut next = 0;
        loop {
            let Some(skipped) = positions(&self.heeded[next..], |&turns| heeds(turns, turn)).next() else { return };
            self.heed_grant(next + skipped, turn);
            next += skipped + 1;
        }
    }

    #[inline(always)]
    pub(crate) fn hear_cut(&mut self, row: usize, share: f64) {
        self.curb(row).hear_cut(share);
    }

    #[inline(always)]
    pub(crate) fn hear_retreat(&mut self, row: usize) {
        self.curb(row).hear_retreat();
    }

    #[inline(always)]
    fn curb(&mut self, row: usize) -> &mut Permit {
        self.heeded[row] = [EVERY_TURN; 2];
        if self.seats[row].can_fall {
            self.wakes_at[row] = self.tick;
        }
        &mut self.seats[row].permit
    }

    /// Must follow each rise of a user's price.
    #[inline(always)]
    pub(crate) fn hear_price(&mut self, row: usize, price: f64) {
        if price as f32 >= self.highest_prices[row] {
            self.wakes_at[row] = self.tick;
        }
    }

    /// [`Self::hear_price`] in every row.
    #[inline(always)]
    pub(crate) fn all_hear_price(&mut self, price: f64) {
        for row in positions(self.highest_prices, |&highest| price as f32 >= highest) {
            self.wakes_at[row] = self.tick;
        }
    }

    /// Those of a group that does not rest.
    #[inline(always)]
    pub(super) fn each(&mut self) -> impl Iterator<Item = &mut Permit> {
        self.seats.iter_mut().map(|seat| &mut seat.permit)
    }

    /// The user's permit, less any grant that it has rested through.
    #[inline(always)]
    pub(super) fn on_waking(&mut self, row: usize) -> &mut Permit {
        let Seat { permit, granted_for, .. } = &mut self.seats[row];
        if std::mem::replace(granted_for, self.tick) != self.tick {
            permit.forgo_grants();
        }
        permit
    }

    /// A user who is at `price` now. One who has yet to give way, to that or to cuts, wakes at the next tick.
    #[inline(always)]
    pub(super) fn lay_to_rest(&mut self, row: usize, terms: Terms, price: f64) {
        let (Terms { ticks, highest_price, can_rise, can_fall }, seat) = (terms, &mut self.seats[row]);
        (seat.can_rise, seat.can_fall, self.highest_prices[row]) = (can_rise, can_fall, highest_price as f32);
        let must_give_way = price > highest_price || (can_fall && seat.permit.is_curbed());
        self.wakes_at[row] = self.tick + if must_give_way { 1 } else { ticks };
    }
}
