//! The guard at one limit: the load that is already on its way, and the reserve that is kept free.
//!
//! A step counts in full until a reading has been taken after its arrival, and then fades as the loads follow it:
//!
//! ```text
//! pending = sum over steps of L x step x w,    w = 1, and later exp(-(reading - arrival) / lag)
//! ```

use gridbit_engine::Time;

use crate::guarantee::Assumptions;

#[derive(Clone, Debug)]
pub(crate) struct Guard {
    /// A ring of the steps that no reading holds yet, in kW.
    unseen_kw: Vec<f64>,
    oldest: usize,
    unseen_total_kw: f64,
    /// What the loads have yet to follow of the steps that readings do hold.
    fading_kw: f64,
    share_left_when_first_seen: f64,
    share_left_each_tick: f64,
    reserve_kw: f64,
}

impl Guard {
    /// With no `assumptions` it takes every step as seen at once.
    pub(crate) fn new(assumptions: Option<&Assumptions>, reserve_kw: f64, tick: Time, repeat: u64) -> Self {
        let (assumptions, repeat) = assumptions.map_or((Assumptions::default(), 1), |&assumed| (assumed, repeat));
        let latency = assumptions.latency + tick * (repeat - 1);
        let first_reading =
            (tick * assumptions.ticks_until_seen(tick, repeat)) - assumptions.meter_delay.rounded_up_to(tick);
        let share_left = |after: Time| match assumptions.lag {
            Time::ZERO => 0.0,
            lag => libm::exp(-after.secs() / lag.secs()),
        };
        Self {
            unseen_kw: vec![0.0; assumptions.ticks_until_seen(tick, repeat) as usize - 1],
            oldest: 0,
            unseen_total_kw: 0.0,
            fading_kw: 0.0,
            share_left_when_first_seen: share_left(first_reading - latency),
            share_left_each_tick: share_left(tick),
            reserve_kw,
        }
    }

    /// What must be taken off this tick's reading.
    pub(crate) fn held_back_kw(&self) -> f64 {
        self.unseen_total_kw + self.fading_kw + self.reserve_kw
    }

    /// Ends a tick in which steps worth `sent_kw` were sent.
    pub(crate) fn record(&mut self, sent_kw: f64) {
        let mut seen_kw = sent_kw;
        if let Some(slot) = self.unseen_kw.get_mut(self.oldest) {
            std::mem::swap(slot, &mut seen_kw);
            self.oldest = if self.oldest + 1 == self.unseen_kw.len() { 0 } else { self.oldest + 1 };
            // Summed afresh once a lap, so that rounding cannot build up.
            self.unseen_total_kw = match self.oldest {
                0 => self.unseen_kw.iter().sum(),
                _ => self.unseen_total_kw + sent_kw - seen_kw,
            };
        }
        self.fading_kw = self.fading_kw * self.share_left_each_tick + seen_kw * self.share_left_when_first_seen;
        if self.fading_kw < f64::MIN_POSITIVE {
            self.fading_kw = 0.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pending_after_one_step(latency: &str, lag: &str, meter_delay: &str) -> [f64; 5] {
        let [latency, lag, meter_delay] = [latency, lag, meter_delay].map(|text| text.parse().unwrap());
        let assumptions = Assumptions { latency, lag, meter_delay, ..Assumptions::default() };
        let mut guard = Guard::new(Some(&assumptions), 0.0, Time::from_secs(1), 1);
        [1.0, 0.0, 0.0, 0.0, 0.0].map(|sent_kw| {
            guard.record(sent_kw);
            guard.held_back_kw()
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
