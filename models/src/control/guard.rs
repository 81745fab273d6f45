//! The guard at each limit: the load that is already on its way.
//!
//! A step counts in full until a reading has been taken after its arrival, and then fades as the loads follow it:
//!
//! ```text
//! pending = sum over steps of L x step x w,    w = 1, and later exp(-(reading - arrival) / lag)
//! ```

use std::ops::Range;

use gridbit_engine::Time;

use crate::guarantee::Assumptions;

/// The steps that are pending at each limit, in columns, since an AC feeder has thousands of limits.
#[derive(Clone, Debug, Default)]
pub(crate) struct Guards {
    runs: Vec<Run>,
    /// The steps that no reading holds yet.
    unseen_kw: Vec<f64>,
    /// What the loads have yet to follow of the steps that readings do hold.
    fading_kw: Vec<f64>,
}

/// Neighbouring limits with the same delays.
#[derive(Clone, Debug)]
struct Run {
    limits: Range<usize>,
    delays: Delays,
    /// A ring of the unseen steps, with a row for each tick.
    steps_kw: Vec<f64>,
    oldest: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Delays {
    unseen_ticks: usize,
    share_left_when_first_seen: f64,
    share_left_each_tick: f64,
}

impl Delays {
    fn new(assumptions: Option<&Assumptions>, tick: Time, repeat: u64) -> Self {
        let (assumptions, repeat) = assumptions.map_or((Assumptions::default(), 1), |&assumed| (assumed, repeat));
        let latency = assumptions.latency + tick * (repeat - 1);
        let first_reading =
            (tick * assumptions.ticks_until_seen(tick, repeat)) - assumptions.meter_delay.rounded_up_to(tick);
        let share_left = |after: Time| match assumptions.lag {
            Time::ZERO => 0.0,
            lag => libm::exp(-after.secs() / lag.secs()),
        };
        Self {
            unseen_ticks: assumptions.ticks_until_seen(tick, repeat) as usize - 1,
            share_left_when_first_seen: share_left(first_reading - latency),
            share_left_each_tick: share_left(tick),
        }
    }

    #[inline(always)]
    fn fade(self, fading_kw: &mut f64, seen_kw: f64) {
        let left_kw = *fading_kw * self.share_left_each_tick + seen_kw * self.share_left_when_first_seen;
        *fading_kw = if left_kw < f64::MIN_POSITIVE { 0.0 } else { left_kw };
    }
}

impl Guards {
    /// A limit with no assumptions takes every step as seen at once.
    pub(crate) fn new<'a>(limits: impl Iterator<Item = Option<&'a Assumptions>>, tick: Time, repeat: u64) -> Self {
        let delays: Vec<Delays> = limits.map(|assumptions| Delays::new(assumptions, tick, repeat)).collect();
        let mut end = 0;
        let run = |alike: &[Delays]| {
            end += alike.len();
            let steps_kw = vec![0.0; alike[0].unseen_ticks * alike.len()];
            Run { limits: end - alike.len()..end, delays: alike[0], steps_kw, oldest: 0 }
        };
        let runs = delays.chunk_by(PartialEq::eq).map(run).collect();
        Self { runs, unseen_kw: vec![0.0; delays.len()], fading_kw: vec![0.0; delays.len()] }
    }

    /// What must be taken off this tick's reading.
    pub(crate) fn pending_kw(&self, limit: usize) -> f64 {
        self.unseen_kw[limit] + self.fading_kw[limit]
    }

    /// The same for every limit.
    #[inline(always)]
    pub(crate) fn all_pending_kw(&self) -> impl Iterator<Item = f64> {
        self.unseen_kw.iter().zip(&self.fading_kw).map(|(unseen_kw, fading_kw)| unseen_kw + fading_kw)
    }

    /// Ends a tick in which steps worth `sent_kw` were sent, and sets those back to zero.
    #[inline(always)]
    pub(crate) fn record(&mut self, sent_kw: &mut [f64]) {
        for Run { limits, delays, steps_kw, oldest } in &mut self.runs {
            let (unseen_kw, fading_kw) = (&mut self.unseen_kw[limits.clone()], &mut self.fading_kw[limits.clone()]);
            let (delays, sent_kw) = (*delays, sent_kw[limits.clone()].iter_mut().map(std::mem::take));
            if steps_kw.is_empty() {
                fading_kw.iter_mut().zip(sent_kw).for_each(|(fading_kw, sent_kw)| delays.fade(fading_kw, sent_kw));
                continue;
            }
            let slots_kw = steps_kw[*oldest..].iter_mut().zip(sent_kw);
            for ((unseen_kw, fading_kw), (slot_kw, sent_kw)) in unseen_kw.iter_mut().zip(fading_kw).zip(slots_kw) {
                let seen_kw = std::mem::replace(slot_kw, sent_kw);
                *unseen_kw = *unseen_kw + sent_kw - seen_kw;
                delays.fade(fading_kw, seen_kw);
            }
            *oldest += limits.len();
            if *oldest == steps_kw.len() {
                // Summed afresh once a lap, so that rounding cannot build up.
                *oldest = 0;
                unseen_kw.fill(0.0);
                for row_kw in steps_kw.chunks(limits.len()) {
                    unseen_kw.iter_mut().zip(row_kw).for_each(|(unseen_kw, step_kw)| *unseen_kw += step_kw);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pending_after_one_step(latency: &str, lag: &str, meter_delay: &str) -> [f64; 5] {
        let [latency, lag, meter_delay] = [latency, lag, meter_delay].map(|text| text.parse().unwrap());
        let assumptions = Assumptions { latency, lag, meter_delay, ..Assumptions::default() };
        // Its neighbours, alike or not, must make no difference.
        let limits = [None, Some(&assumptions), Some(&assumptions), None];
        let mut guards = Guards::new(limits.into_iter(), Time::from_secs(1), 1);
        [1.0, 0.0, 0.0, 0.0, 0.0].map(|sent_kw| {
            guards.record(&mut [3.0, 5.0, sent_kw, 7.0]);
            guards.pending_kw(2)
        })
    }

    #[test]
    fn a_step_counts_in_full_until_a_reading_holds_it() {
        assert_eq!(pending_after_one_step("1s", "0s", "0s"), [0.0; 5]);
        assert_eq!(pending_after_one_step("2.5s", "0s", "0s"), [1.0, 1.0, 0.0, 0.0, 0.0]);
        assert_eq!(pending_after_one_step("0s", "0s", "1s"), [1.0, 0.0, 0.0, 0.0, 0.0]);
    }

    #[test]
    fn it_then_fades_from_its_arrival() {
        let expected = [1.0, 1.0, (-0.1_f64).exp(), (-0.3_f64).exp(), (-0.5_f64).exp()];
        for (pending, expected) in pending_after_one_step("1.5s", "5s", "1s").into_iter().zip(expected) {
            assert!((pending - expected).abs() < 1e-12);
        }
    }
}
