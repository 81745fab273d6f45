//! The clock and the queue of future events.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::Time;

/// Orders the events of one instant: lower phases come first.
pub type Phase = u8;

/// Hands out events by time, then phase, then the order in which they were scheduled.
#[derive(Debug)]
pub struct Scheduler<E> {
    now: Time,
    queue: BinaryHeap<Entry<E>>,
    scheduled: u64,
}

impl<E> Default for Scheduler<E> {
    fn default() -> Self {
        Self { now: Time::ZERO, queue: BinaryHeap::new(), scheduled: 0 }
    }
}

impl<E> Scheduler<E> {
    /// The current instant.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Adds an event.
    ///
    /// # Panics
    /// If `at` is in the past.
    pub fn schedule(&mut self, at: Time, phase: Phase, event: E) {
        assert!(at >= self.now, "an event was scheduled for {at}, but it is already {}", self.now);
        self.queue.push(Entry { order: (at, phase, self.scheduled), event });
        self.scheduled += 1;
    }

    /// When the next event is due.
    pub fn next_time(&self) -> Option<Time> {
        self.queue.peek().map(|entry| entry.order.0)
    }

    /// Moves the clock to the next event, if there is one.
    pub fn advance(&mut self) -> Option<Time> {
        self.now = self.next_time()?;
        Some(self.now)
    }

    /// Takes the next event of this instant, unless it belongs to a phase after `phase`.
    pub fn pop_due(&mut self, phase: Phase) -> Option<E> {
        let (at, its_phase, _) = self.queue.peek()?.order;
        if at > self.now || its_phase > phase {
            return None;
        }
        self.queue.pop().map(|entry| entry.event)
    }
}

#[derive(Debug)]
struct Entry<E> {
    order: (Time, Phase, u64),
    event: E,
}

impl<E> Ord for Entry<E> {
    /// Reversed, because the heap yields its largest entry.
    fn cmp(&self, other: &Self) -> Ordering {
        other.order.cmp(&self.order)
    }
}

impl<E> PartialOrd for Entry<E> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E> PartialEq for Entry<E> {
    fn eq(&self, other: &Self) -> bool {
        self.order == other.order
    }
}

impl<E> Eq for Entry<E> {}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn a_later_phase_waits_its_turn() {
        let mut scheduler = Scheduler::default();
        scheduler.schedule(Time::ZERO, 2, "late");
        assert_eq!(scheduler.pop_due(1), None);
        assert_eq!(scheduler.pop_due(2), Some("late"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn events_come_out_as_a_stable_sort(events in prop::collection::vec((0..5_u64, 0..3_u8), 0..60)) {
            let mut scheduler = Scheduler::default();
            for (index, &(secs, phase)) in events.iter().enumerate() {
                scheduler.schedule(Time::from_secs(secs), phase, index);
            }
            let mut popped = Vec::new();
            while scheduler.advance().is_some() {
                popped.extend(std::iter::from_fn(|| scheduler.pop_due(Phase::MAX)));
            }
            let mut sorted: Vec<usize> = (0..events.len()).collect();
            sorted.sort_by_key(|&index| events[index]);
            prop_assert_eq!(popped, sorted);
        }
    }
}
