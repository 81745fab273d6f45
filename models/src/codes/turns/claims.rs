//! The largest claim on each limit.
//!
//! Hundreds of turns may each claim thousands of limits, and some claim comes or goes at every symbol. So a claim that
//! has gone stays on as an upper bound, until that alone would refuse a turn.

/// A zone, and one of its turns.
pub(super) type Claimant = (usize, usize);

#[derive(Default)]
pub(super) struct Claims {
    /// The turn of each zone that had a claim as this symbol began.
    standing: Vec<Option<usize>>,
    /// For each limit: no claim on it is larger than this, which is the largest if its holder still stands or is absent.
    bounds_kw: Vec<f64>,
    holders: Vec<Option<Claimant>>,
}

impl Claims {
    pub(super) fn new(zones: usize, limits: usize) -> Self {
        Self { standing: vec![None; zones], bounds_kw: vec![0.0; limits], holders: vec![None; limits] }
    }

    /// Takes in which turn of a zone has a claim, if any, and what that turn adds to each limit.
    pub(super) fn follow(&mut self, zone: usize, claim: Option<(usize, &[(usize, f64)])>) {
        let turn = claim.map(|claim| claim.0);
        let is_new = std::mem::replace(&mut self.standing[zone], turn) != turn;
        let Some((turn, rises_kw)) = claim.filter(|_| is_new) else { return };
        for &(limit, rise_kw) in rises_kw {
            if rise_kw >= self.bounds_kw[limit] {
                (self.bounds_kw[limit], self.holders[limit]) = (rise_kw, Some((zone, turn)));
            }
        }
    }

    /// Whether every slack covers its rise and the largest claim. `rises_of` gives a turn's rises, in order of limit.
    pub(super) fn leave_room<'a>(
        &mut self,
        rises_kw: &[(usize, f64)],
        slacks_kw: &[f64],
        rises_of: impl Fn(Claimant) -> &'a [(usize, f64)],
    ) -> bool {
        rises_kw.iter().all(|&(limit, rise_kw)| {
            let covers = |claimed_kw: f64| slacks_kw[limit] >= rise_kw + claimed_kw;
            covers(self.bounds_kw[limit]) || (covers(0.0) && covers(self.largest_kw(limit, &rises_of)))
        })
    }

    #[cold]
    fn largest_kw<'a>(&mut self, limit: usize, rises_of: impl Fn(Claimant) -> &'a [(usize, f64)]) -> f64 {
        if self.holders[limit].is_some_and(|(zone, turn)| self.standing[zone] != Some(turn)) {
            (self.bounds_kw[limit], self.holders[limit]) = (0.0, None);
            for claimant in self.standing.iter().enumerate().filter_map(|(zone, &turn)| Some((zone, turn?))) {
                let rises_kw = rises_of(claimant);
                let rise_kw = rises_kw.binary_search_by_key(&limit, |rise| rise.0).map_or(0.0, |at| rises_kw[at].1);
                if rise_kw > self.bounds_kw[limit] {
                    (self.bounds_kw[limit], self.holders[limit]) = (rise_kw, Some(claimant));
                }
            }
        }
        self.bounds_kw[limit]
    }
}

#[cfg(test)]
mod tests {
    use gridbit_engine::Streams;

    use super::*;

    #[test]
    fn bounds_decide_as_the_largest_claims_do() {
        let mut random = Streams::new(1).stream();
        let mut turn = || (0..6).map(|limit| (limit, random.uniform(-1.0, 1.0))).filter(|rise| rise.1 > 0.0).collect();
        let turns: [[Vec<(usize, f64)>; 2]; 4] = std::array::from_fn(|_| [turn(), turn()]);
        let (mut claims, mut standing, mut granted) = (Claims::new(4, 6), [None; 4], 0);
        for symbol in 0..2000 {
            let (zone, asking) = (symbol % 4, &turns[symbol / 7 % 4][symbol % 2]);
            standing[zone] = random.chance(0.5).then(|| usize::from(random.chance(0.5)));
            claims.follow(zone, standing[zone].map(|turn| (turn, &turns[zone][turn][..])));
            let slacks_kw: [f64; 6] = std::array::from_fn(|_| random.uniform(0.7, 2.0));
            let claimed = || standing.iter().zip(&turns).filter_map(|(&turn, turns)| Some(&turns[turn?])).flatten();
            let largest_kw = |limit| claimed().filter(|it| it.0 == limit).map(|it| it.1).fold(0.0, f64::max);
            let fits = asking.iter().all(|&(limit, rise_kw)| slacks_kw[limit] >= rise_kw + largest_kw(limit));
            assert_eq!(claims.leave_room(asking, &slacks_kw, |(zone, turn)| &turns[zone][turn]), fits);
            granted += usize::from(fits);
        }
        assert!((200..1800).contains(&granted));
    }
}
