//! Holds a solution's monitored values against their fixed bounds. There can be a million, so they are scanned in blocks,
//! most of which hold nothing new.

use gridbit_engine::Time;
use gridbit_engine::vector::{larger, vectorised};

use super::watch::TOLERANCE;
use super::{Evaluation, Violations, Watch};
use crate::feeder::{DE_ENERGISED, Feeder};

const BLOCK: usize = 128;

pub(super) struct Scan {
    /// Each limit's highest value, and when it had that.
    pub(super) peaks: Vec<f64>,
    pub(super) peak_times: Vec<Time>,
    /// Each limit's bound with the tolerance, or minus infinity while it is overloaded: above this a value is news.
    alarms: Vec<f64>,
    /// How many limits are overloaded now.
    pub(super) overloaded: usize,
    /// The count of the solution that was scanned last.
    scanned: u64,
}

impl Scan {
    pub(super) fn new(bounds: &[f64]) -> Self {
        Self {
            peaks: vec![DE_ENERGISED; bounds.len()],
            peak_times: vec![Time::ZERO; bounds.len()],
            alarms: bounds.iter().map(|bound| bound * (1.0 + TOLERANCE)).collect(),
            overloaded: 0,
            scanned: 0,
        }
    }

    /// `watches` are those of the solved limits.
    #[inline]
    pub(super) fn evaluate(
        &mut self,
        (monitored, count): (&[f64], u64),
        feeder: &Feeder,
        now: Time,
        watches: &mut [Watch],
        violations: &mut Violations,
    ) {
        if std::mem::replace(&mut self.scanned, count) != count {
            self.scan(monitored, feeder, now, watches, violations);
        }
    }

    fn scan(
        &mut self,
        monitored: &[f64],
        feeder: &Feeder,
        now: Time,
        watches: &mut [Watch],
        violations: &mut Violations,
    ) {
        let Self { peaks, peak_times, alarms, overloaded, .. } = self;
        let (first, bounds) = (feeder.limits.len(), feeder.model.bounds());
        let mut sound = |limit: usize, value: f64, alarm: &mut f64| {
            let evaluation = Evaluation { time: now, value: larger(value, 0.0), limit: bounds[limit] };
            let is_overload = evaluation.is_overload();
            *overloaded = *overloaded + usize::from(is_overload) - usize::from(*alarm == f64::NEG_INFINITY);
            *alarm = if is_overload { f64::NEG_INFINITY } else { evaluation.limit * (1.0 + TOLERANCE) };
            watches[limit].see(first + limit, evaluation, violations);
        };
        let records = peaks.chunks_mut(BLOCK).zip(peak_times.chunks_mut(BLOCK));
        let blocks = monitored.chunks(BLOCK).zip(alarms.chunks_mut(BLOCK)).zip(records).enumerate();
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
                        for (limit, (&value, alarm)) in (block * BLOCK..).zip(values.iter().zip(alarms)) {
                            if value > *alarm || value.is_nan() {
                                sound(limit, value, alarm);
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
