//! An estimate of the most that users could draw, from each meter's headroom.
//!
//! Each area closes the gap to what it wants by the share that its tightest meter has headroom for. Beyond a limit, it
//! sheds that limit's share of its load. The table of weights can have millions of entries, so a tick follows only
//! the areas whose gap has changed, and only the meters that turn out to be somebody's tightest.

use std::ops::Range;

use gridbit_engine::vector::{larger, positions, smaller};

use crate::feeder::{AreaLoad, Sensitivities};

/// Less than this on a meter counts as this, so that a share is a number.
const LEAST_BORNE_KW: f64 = 1e-12;
/// So many meters are put in order at first, and so many times more whenever those leave an area undecided.
const BATCH: usize = 8;
const WORD: usize = u64::BITS as usize;

pub(super) struct Deliverable {
    /// For each area: the meters that it burdens, and its weights on them.
    columns: Vec<(Vec<u32>, Vec<f64>)>,
    /// For each meter, a bit for each area that burdens it: the first word of `undecided` with one, and its own `words`.
    reaches: Vec<(usize, Range<usize>)>,
    words: Vec<u64>,
    /// Each area's gap, and what all gaps would add to each meter.
    unmet_kw: Vec<f64>,
    borne_kw: Vec<f64>,
    /// Working space: each area's share, a bit for each area that still needs one, and the meters that may give it.
    shares: Vec<f64>,
    undecided: Vec<u64>,
    short_meters: Vec<(f64, usize)>,
}

impl Deliverable {
    /// No row of `table` may lie inside another.
    pub(super) fn new(table: &Sensitivities) -> Self {
        let areas = table.columns().max(1);
        let (mut columns, mut reaches, mut words) = (vec![(Vec::new(), Vec::new()); areas], Vec::new(), Vec::new());
        for meter in 0..table.rows() {
            let (burdens, start) = (table.own_burdens(meter), words.len());
            let first = burdens.first().map_or(0, |burden| burden.0 / WORD);
            words.resize(start + burdens.last().map_or(0, |burden| burden.0 / WORD + 1) - first, 0);
            for &(area, weight) in burdens {
                columns[area].0.push(meter as u32);
                columns[area].1.push(weight);
                words[start + area / WORD - first] |= 1 << (area % WORD);
            }
            reaches.push((first, start..words.len()));
        }
        Self {
            columns,
            reaches,
            words,
            unmet_kw: vec![0.0; areas],
            borne_kw: vec![0.0; table.rows()],
            shares: vec![1.0; areas],
            undecided: vec![0; areas.div_ceil(WORD)],
            short_meters: Vec::new(),
        }
    }

    pub(super) fn estimate_kw(&mut self, table: &Sensitivities, areas: &[AreaLoad], headrooms_kw: &[f64]) -> f64 {
        self.shares.fill(1.0);
        for meter in positions(headrooms_kw, |&headroom_kw| headroom_kw < 0.0) {
            let (burdens, shares) = (table.own_burdens(meter), &mut self.shares[..areas.len()]);
            let borne_kw: f64 = burdens.iter().map(|&(area, weight)| weight * areas[area].drawn_kw).sum();
            let share = headrooms_kw[meter] / borne_kw.max(LEAST_BORNE_KW);
            burdens.iter().for_each(|&(area, _)| shares[area] = smaller(shares[area], share));
        }
        for (word, (areas, shares)) in self.undecided.iter_mut().zip(areas.chunks(WORD).zip(self.shares.chunks(WORD))) {
            let are_undecided = areas.iter().zip(shares).map(|(area, &share)| (area.unmet_kw > 0.0) & (share == 1.0));
            *word = are_undecided.enumerate().fold(0, |word, (bit, is_so)| word | u64::from(is_so) << bit);
        }
        if self.undecided.iter().any(|&word| word != 0) {
            self.follow_gaps(areas);
            self.share_out(headrooms_kw);
        }
        let deliverable_kw = |(area, &share): (&AreaLoad, &f64)| {
            area.drawn_kw + if share < 0.0 { share.max(-1.0) * area.drawn_kw } else { share * area.unmet_kw }
        };
        areas.iter().zip(&self.shares).map(deliverable_kw).sum()
    }

    fn follow_gaps(&mut self, areas: &[AreaLoad]) {
        let (mut changed, mut open) = (0, 0);
        for (area, &unmet_kw) in areas.iter().zip(&self.unmet_kw) {
            changed += usize::from(area.unmet_kw != unmet_kw);
            open += usize::from(area.unmet_kw != 0.0);
        }
        if changed == 0 {
            return;
        } else if changed >= open {
            // Starting afresh costs no more, and clears what rounding has left.
            self.unmet_kw.fill(0.0);
            self.borne_kw.fill(0.0);
        }
        for ((area, unmet_kw), (meters, weights)) in areas.iter().zip(&mut self.unmet_kw).zip(&self.columns) {
            let change_kw = area.unmet_kw - std::mem::replace(unmet_kw, area.unmet_kw);
            if change_kw != 0.0 {
                let borne_kw = &mut self.borne_kw[..];
                meters.iter().zip(weights).for_each(|(&meter, weight)| borne_kw[meter as usize] += weight * change_kw);
            }
        }
    }

    /// Takes the meters from the least share up. Each decides the areas that no meter before it has reached.
    fn share_out(&mut self, headrooms_kw: &[f64]) {
        let Self { reaches, words, borne_kw, shares, undecided, short_meters, .. } = self;
        short_meters.clear();
        for (meter, (&headroom_kw, &borne_kw)) in headrooms_kw.iter().zip(&*borne_kw).enumerate() {
            if (0.0..borne_kw).contains(&headroom_kw) {
                short_meters.push((headroom_kw / larger(borne_kw, LEAST_BORNE_KW), meter));
            }
        }
        // Floats that are not negative are in the order of their bits.
        let (mut batch, by_share) = (BATCH, |(share, _): &(f64, usize)| share.abs().to_bits());
        while !short_meters.is_empty() {
            batch = batch.min(short_meters.len());
            short_meters.select_nth_unstable_by_key(batch - 1, by_share);
            short_meters[..batch].sort_unstable_by_key(by_share);
            for &(share, meter) in &short_meters[..batch] {
                let (first, own) = reaches[meter].clone();
                for (word, bits) in (first..).zip(&words[own]) {
                    let mut reached = undecided[word] & bits;
                    undecided[word] &= !bits;
                    while reached != 0 {
                        shares[word * WORD + reached.trailing_zeros() as usize] = share;
                        reached &= reached - 1;
                    }
                }
            }
            if undecided.iter().all(|&word| word == 0) {
                break;
            }
            short_meters.retain(|&(_, meter)| {
                let (first, own) = reaches[meter].clone();
                words[own].iter().zip(&undecided[first..]).any(|(bits, word)| bits & word != 0)
            });
            batch *= BATCH;
        }
    }
}

#[cfg(test)]
mod tests {
    use gridbit_engine::Streams;

    use super::*;

    fn plain_kw(table: &Sensitivities, areas: &[AreaLoad], headrooms_kw: &[f64]) -> f64 {
        let mut shares = vec![1.0_f64; areas.len()];
        for (meter, &headroom_kw) in headrooms_kw.iter().enumerate() {
            let movable_kw = |area: usize| if headroom_kw < 0.0 { areas[area].drawn_kw } else { areas[area].unmet_kw };
            let borne_kw: f64 = table.burdens(meter).map(|(area, weight)| weight * movable_kw(area)).sum();
            let share = headroom_kw / borne_kw.max(LEAST_BORNE_KW);
            table.burdens(meter).for_each(|(area, _)| shares[area] = shares[area].min(share));
        }
        let deliverable_kw = |(area, share): (&AreaLoad, f64)| {
            area.drawn_kw + if share < 0.0 { share.max(-1.0) * area.drawn_kw } else { share * area.unmet_kw }
        };
        areas.iter().zip(shares).map(deliverable_kw).sum()
    }

    #[test]
    fn following_the_changes_gives_what_the_whole_table_gives() {
        for seed in 0..20 {
            let mut random = Streams::new(seed).stream();
            let (mut table, mut areas) = (Sensitivities::new(150), [AreaLoad::default(); 150]);
            for _ in 0..60 {
                let density = random.unit().powi(4);
                let row = (0..areas.len()).map(|area| (area, random.unit() / density)).filter(|entry| entry.1 < 1.0);
                table.push(&row.collect::<Vec<_>>());
            }
            let mut deliverable = Deliverable::new(&table);
            for _ in 0..50 {
                let (moving, most_kw) = (random.unit().powi(4), 200.0 * random.unit());
                for area in &mut areas {
                    if random.chance(moving) {
                        (area.drawn_kw, area.unmet_kw) = (random.uniform(0.0, 7.0), random.uniform(-7.0, 7.0).max(0.0));
                    }
                }
                let headrooms_kw: Vec<f64> = (0..table.rows()).map(|_| most_kw * random.uniform(-0.01, 1.0)).collect();
                let fast_kw = deliverable.estimate_kw(&table, &areas, &headrooms_kw);
                assert!((fast_kw - plain_kw(&table, &areas, &headrooms_kw)).abs() < 1e-9, "seed {seed}");
            }
        }
    }
}
