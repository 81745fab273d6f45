//! The lowest price that fits an AC network, found in few power flows.
//!
//! Prices lie on a lattice. A tick's search starts from the last tick's answer, and ends at a price that fits while the
//! next lower does not. Prices with the same loads share one power flow.
//!
//! Users move in steps, so the next lower price mostly asks for the very step that was refused a tick ago. What that
//! step added to the limit that it broke is remembered for a while, and it is not tried again while it clearly lacks
//! room. So memory only ever refuses: every price that is accepted has had its power flow.

use std::ops::Range;

use gridbit_engine::{Time, least_near};

use super::flow::AcFlow;
use crate::feeder::PricedLoads;

/// A price is found to within 2^-16 of the highest.
const HIGHEST_NOTCH: u32 = 1 << 16;
/// How long a refusal is remembered.
const MEMORY: Time = Time::from_secs(60);
/// Meanwhile the step's effect is doubted by this share of itself, or by this share of the room that it lacked if that is less.
const DOUBT_SHARES: (f64, f64) = (0.1, 0.5);
/// How many notches the price of a refused step is followed from one tick to the next.
const DRIFT_NOTCHES: u32 = 64;
/// Steps that differ by less are the same but for rounding.
const ROUNDING_KW: f64 = 1e-9;

/// What is carried from tick to tick.
pub(super) struct PriceSearch {
    notch: u32,
    refusal: Option<Refusal>,
}

impl Default for PriceSearch {
    fn default() -> Self {
        Self { notch: HIGHEST_NOTCH, refusal: None }
    }
}

/// A step up from loads that were within every limit, to loads that were not.
struct Refusal {
    until: Time,
    /// How many switchings there had been.
    switchings: usize,
    step_kw: Vec<f64>,
    /// The connection points at which it rose, and to what.
    reached_kw: Vec<(usize, f64)>,
    /// The limit that it broke, and what it is sure to add to that one's overshoot.
    limit: usize,
    sure_rise: f64,
}

impl Refusal {
    fn is_asked_for(&self, loads_kw: &[f64]) -> bool {
        self.reached_kw.iter().all(|&(connection, load_kw)| loads_kw[connection] >= load_kw)
    }

    fn stands(&self, from: &Solved, loads_kw: &[f64]) -> bool {
        let steps_kw = loads_kw.iter().zip(&from.loads_kw).map(|(to_kw, from_kw)| to_kw - from_kw);
        from.overshoots[self.limit] + self.sure_rise > 0.0
            && steps_kw.zip(&self.step_kw).all(|(step_kw, known_kw)| (step_kw - known_kw).abs() <= ROUNDING_KW)
    }
}

/// Loads, and their trial's overshoots.
struct Solved {
    loads_kw: Vec<f64>,
    overshoots: Vec<f64>,
}

/// The loads at the notches that one tick's search has looked at, and whether they fit if that is known.
struct Lattice<'a> {
    loads: &'a dyn PricedLoads,
    settled_kw: &'a [f64],
    price_per_notch: f64,
    seen: Vec<(u32, Vec<f64>, Option<bool>)>,
}

impl Lattice<'_> {
    /// The notch's place in `seen`.
    fn look_at(&mut self, notch: u32) -> usize {
        self.seen.iter().position(|seen| seen.0 == notch).unwrap_or_else(|| {
            let mut loads_kw = vec![0.0; self.settled_kw.len()];
            self.loads.by_connection(f64::from(notch) * self.price_per_notch, &mut loads_kw);
            loads_kw.iter_mut().zip(self.settled_kw).for_each(|(load_kw, settled_kw)| *load_kw += settled_kw);
            self.seen.push((notch, loads_kw, None));
            self.seen.len() - 1
        })
    }

    /// The lowest notch near `notch` at which the refused step is not asked for, or else `notch`.
    fn just_above(&mut self, refusal: &Refusal, notch: u32) -> u32 {
        let near @ Range { start, end } = notch.saturating_sub(DRIFT_NOTCHES)..HIGHEST_NOTCH.min(notch + DRIFT_NOTCHES);
        let found = least_near(notch, near, |notch| {
            let place = self.look_at(notch);
            !refusal.is_asked_for(&self.seen[place].1)
        });
        if found == start || found == end { notch } else { found }
    }

    /// Whether the loads at `notch` fit. `judge` is asked only about loads that are new.
    fn fits(&mut self, notch: u32, judge: impl FnOnce(&[f64]) -> bool) -> bool {
        let place = self.look_at(notch);
        let loads_kw = &self.seen[place].1;
        let known = self.seen.iter().find_map(|(_, other_kw, fits)| fits.filter(|_| other_kw == loads_kw));
        let fits = known.unwrap_or_else(|| judge(loads_kw));
        self.seen[place].2 = Some(fits);
        fits
    }
}

impl AcFlow {
    /// See [`Flow::lowest_price`](crate::feeder::model::Flow::lowest_price).
    pub(super) fn search_price(&mut self, highest: f64, settled_kw: &[f64], loads: &dyn PricedLoads) -> f64 {
        let price_per_notch = highest / f64::from(HIGHEST_NOTCH);
        let mut lattice = Lattice { loads, settled_kw, price_per_notch, seen: Vec::new() };
        let PriceSearch { notch, refusal } = std::mem::take(&mut self.price_search);
        let (now, switchings) = (self.trials.now, self.switchings());
        let refusal = refusal.filter(|refusal| now < refusal.until && refusal.switchings == switchings);
        let start = refusal.as_ref().map_or(notch, |refusal| lattice.just_above(refusal, notch));

        // The last of each kind lie on either side of the answer.
        let (mut within, mut beyond, mut has_stood) = (None, None, false);
        let notch = least_near(start, 0..HIGHEST_NOTCH, |notch| {
            lattice.fits(notch, |loads_kw| {
                has_stood = refusal.as_ref().zip(within.as_ref()).is_some_and(|(it, from)| it.stands(from, loads_kw));
                if has_stood {
                    return false;
                }
                let (fits, trials) = (self.fits(loads_kw), &self.trials);
                let is_telling = trials.latest.excess.is_some() && !trials.is_least_excessive();
                let solved = || Solved { loads_kw: loads_kw.to_vec(), overshoots: trials.latest.overshoots.clone() };
                *(if fits { &mut within } else { &mut beyond }) = is_telling.then(solved);
                fits
            })
        });
        let learnt = || {
            let (within, beyond): (Solved, Solved) = within.zip(beyond)?;
            let (limit, overshoot) = beyond.overshoots.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
            let step_kw: Vec<f64> = beyond.loads_kw.iter().zip(&within.loads_kw).map(|(to, from)| to - from).collect();
            let reached_kw = beyond.loads_kw.into_iter().enumerate().filter(|&(at, _)| step_kw[at] > 0.0).collect();
            let rise = overshoot - within.overshoots[limit];
            let sure_rise = rise - f64::min(DOUBT_SHARES.0 * rise, DOUBT_SHARES.1 * overshoot);
            Some(Refusal { until: now + MEMORY, switchings, step_kw, reached_kw, limit, sure_rise })
        };
        self.price_search = PriceSearch { notch, refusal: if has_stood { refusal } else { learnt() } };
        f64::from(notch) * price_per_notch
    }
}
