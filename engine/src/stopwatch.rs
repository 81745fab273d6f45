//! Adds up the wall-clock time that each stage of a loop takes.

use std::time::{Duration, Instant};

/// Costs one comparison a lap while it is off.
#[derive(Debug)]
pub struct Stopwatch {
    /// When the latest lap ended; absent if it is off.
    since: Option<Instant>,
    stages: Vec<(&'static str, Duration)>,
}

impl Stopwatch {
    /// One that runs from now, or one that never does.
    pub fn new(is_on: bool) -> Self {
        Self { since: is_on.then(Instant::now), stages: Vec::new() }
    }

    /// Charges the time since the last lap to `stage`.
    #[inline]
    pub fn lap(&mut self, stage: &'static str) {
        if let Some(since) = self.since {
            self.charge(stage, since);
        }
    }

    #[cold]
    fn charge(&mut self, stage: &'static str, since: Instant) {
        let now = Instant::now();
        match self.stages.iter_mut().find(|(known, _)| *known == stage) {
            Some((_, total)) => *total += now - since,
            None => self.stages.push((stage, now - since)),
        }
        self.since = Some(now);
    }

    /// Each stage and its time, in the order in which they first ran.
    pub fn stages(&self) -> &[(&'static str, Duration)] {
        &self.stages
    }
}
