//! Holds a solution's monitored values against their fixed bounds. There can be a million, so they are scanned in blocks,
//! most of which hold nothing new.

use gridbit_engine::Time;
use gridbit_engine::vector::{larger, vectorised};

use super::watch::TOLERANCE;
use super::{Evaluation, Violations, Watch};
use crate::feeder::{DE_ENERGISED, Feeder, Monitored};

const BLOCK: usize = 128;

pub(super) struct Scan {
    /// The place of each limit, and the limits in order of place.
    places: Vec<u32>,
    by_place: Vec<u32>,
    /// Where each place's limits start among those.
    starts: Vec<u32>,
    /// Each place's highest value, and when it had that.
    peaks: Vec<f64>,
    peak_times: Vec<Time>,
    /// Each place's bound with the tolerance, or minus infinity while it is overloaded: above this a value is news.
    alarms: Vec<f64>,
    /// How many limits are overloaded now.
    pub(super) overloaded: usize,
    /// The count of the solution that was scanned last.
    scanned: u64,
    /// Working space: the limits with news.
    sounded: Vec<u32>,
}

impl Scan {
    pub(super) fn new(bounds: &[f64], places: &[u32]) -> Self {
        let mut by_place: Vec<u32> = (0..places.len() as u32).collect();
        by_place.sort_by_key(|&limit| places[limit as usize]);
        let (mut starts, mut alarms) = (vec![0], Vec::new());
        for limits in by_place.chunk_by(|&a, &b| places[a as usize] == places[b as usize]) {
            starts.push(starts[alarms.len()] + limits.len() as u32);
            alarms.push(bounds[limits[0] as usize] * (1.0 + TOLERANCE));
        }
        Self {
            places: places.to_vec(),
            peaks: vec![DE_ENERGISED; alarms.len()],
            peak_times: vec![Time::ZERO; alarms.len()],
            overloaded: 0,
            scanned: 0,
            sounded: Vec::new(),
            by_place,
            starts,
            alarms,
        }
    }

    /// Each limit's highest value, and when it had that.
    pub(super) fn peaks(&self) -> impl Iterator<Item = (f64, Time)> {
        self.places.iter().map(|&place| (self.peaks[place as usize], self.peak_times[place as usize]))
    }

    /// `watches` are those of the solved limits.
    #[inline]
    pub(super) fn evaluate(
        &mut self,
        monitored: Monitored,
        feeder: &Feeder,
        now: Time,
        watches: &mut [Watch],
        violations: &mut Violations,
    ) {
        if std::mem::replace(&mut self.scanned, monitored.count) == monitored.count {
            return;
        }
        self.scan(monitored.values, now);
        self.sounded.sort();
        let (first, bounds) = (feeder.limits.len(), feeder.model.bounds());
        // A limit with no news is not overloaded.
        self.overloaded = 0;
        for limit in self.sounded.drain(..).map(|limit| limit as usize) {
            let evaluation = Evaluation { time: now, value: larger(monitored.of(limit), 0.0), limit: bounds[limit] };
            let is_overload = evaluation.is_overload();
            self.overloaded += usize::from(is_overload);
            self.alarms[self.places[limit] as usize] =
                if is_overload { f64::NEG_INFINITY } else { evaluation.limit * (1.0 + TOLERANCE) };
            watches[limit].see(first + limit, evaluation, violations);
        }
    }

    fn scan(&mut self, monitored: &[f64], now: Time) {
        let Self { by_place, starts, peaks, peak_times, alarms, sounded, .. } = self;
        let records = peaks.chunks_mut(BLOCK).zip(peak_times.chunks_mut(BLOCK));
        let blocks = monitored.chunks(BLOCK).zip(alarms.chunks(BLOCK)).zip(records).enumerate();
        vectorised(
            #[inline(always)]
            move || {
                for (block, ((values, alarms), (peaks, peak_times))) in blocks {
                    if !all_within(values, peaks) {
                        for ((peak, time), &value) in peaks.iter_mut().zip(peak_times).zip(values) {
                            (*peak, *time) = if value > *peak { (value, now) } else { (*peak, *time) };
                        }
                    }
                    if !all_within(values, alarms) {
                        for (place, (&value, alarm)) in (block * BLOCK..).zip(values.iter().zip(alarms)) {
                            if value > *alarm || value.is_nan() {
                                sounded.extend(&by_place[starts[place] as usize..starts[place + 1] as usize]);
                            }
                        }
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn all_within(values: &[f64], bounds: &[f64]) -> bool {
    // As wide as the numbers, so that the comparisons need no packing.
    values.iter().zip(bounds).fold(u64::MAX, |all, (value, bound)| if value <= bound { all } else { 0 }) != 0
}
