//! A run over time, thinned while it streams, so that its size does not depend on the run's length.

use gridbit_engine::{Clock, Time};
use gridbit_models::simulation::{Observation, Outcome, Simulation, Violation};
use serde::{Serialize, Serializer};

use super::envelope::Envelope;
use crate::scenario::Plan;

/// The buckets of one page. Several runs on a page share them.
pub(crate) const MOST_BUCKETS: u64 = 16_384;

/// Bucket `n` covers the times from `n * bucket_s` up to the next bucket.
#[derive(Serialize)]
pub(crate) struct Timeline {
    #[serde(skip)]
    bucket: Time,
    #[serde(skip)]
    source: String,
    bucket_ticks: u64,
    bucket_s: f64,
    duration_s: f64,
    clock: Option<Dial>,
    load_kw: Envelope,
    capacity_kw: Envelope,
    unsteered_kw: Envelope,
    price: Envelope,
    branch_loading: Envelope,
    lowest_pu: Envelope,
    highest_pu: Envelope,
    band_pu: Option<(f64, f64)>,
    /// How many bits each bucket sent, and how many of them were 1.
    bits: Vec<u32>,
    ones: Vec<u32>,
    source_overloads: Marks,
    other_overloads: Marks,
    unsolved: Marks,
    /// Start, end and share of users.
    channel_outages: Vec<(f64, f64, f64)>,
    /// Time, element and whether it closes.
    switchings: Vec<(f64, String, bool)>,
}

/// A run's clock, as the page reads it.
#[derive(Serialize)]
struct Dial {
    /// Since 1970 on the clock's face, or since midnight.
    start_s: f64,
    is_dated: bool,
    /// When it is reset, and how far it is then ahead.
    changes_s: Vec<(f64, i32)>,
}

impl Dial {
    fn of(clock: &Clock) -> Self {
        Self {
            start_s: (clock.start.dated_ns().unwrap_or(clock.start.of_day_ns()) / 1_000_000) as f64 / 1e3,
            is_dated: clock.start.is_dated(),
            changes_s: clock.changes.iter().map(|&(at, shift_s)| (at.secs(), shift_s)).collect(),
        }
    }
}

/// The buckets in which something happened. Each entry is how many more spans start there than ended just before.
struct Marks(Vec<i64>);

impl Marks {
    fn add(&mut self, first: usize, last: usize) {
        self.0[first] += 1;
        self.0[last + 1] -= 1;
    }
}

/// Each unbroken run of marked buckets, as its first and the one after its last.
impl Serialize for Marks {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (mut edges, mut open) = (Vec::new(), 0);
        for (bucket, change) in self.0.iter().enumerate() {
            if (open > 0) != (open + change > 0) {
                edges.push(bucket);
            }
            open += change;
        }
        serializer.collect_seq(edges.chunks(2))
    }
}

impl Timeline {
    pub(crate) fn new(plan: &Plan, most_buckets: u64) -> Self {
        let (check, parts) = (&plan.check, plan.setup.parts());
        let bucket_ticks = check.ticks.div_ceil(most_buckets);
        let buckets = check.ticks.div_ceil(bucket_ticks) as usize;
        let bucket = Time::from_secs_f64(check.tick_s) * bucket_ticks;
        let marks = || Marks(vec![0; buckets + 1]);
        let outages = parts.events.channel_outages().map(|(start, end, share)| (start.secs(), end.secs(), share));
        let switchings = parts.feeder.switchings().iter().map(|(at, name, closes)| (at.secs(), name.clone(), *closes));
        Self {
            bucket,
            source: parts.feeder.limit_names().take(1).collect(),
            bucket_ticks,
            bucket_s: bucket.secs(),
            duration_s: check.duration_s,
            clock: check.clock.as_ref().map(Dial::of),
            load_kw: Envelope::default(),
            capacity_kw: Envelope::default(),
            unsteered_kw: Envelope::default(),
            price: Envelope::default(),
            branch_loading: Envelope::default(),
            lowest_pu: Envelope::default(),
            highest_pu: Envelope::default(),
            band_pu: parts.feeder.voltage_band_pu(),
            bits: vec![0; buckets],
            ones: vec![0; buckets],
            source_overloads: marks(),
            other_overloads: marks(),
            unsolved: marks(),
            channel_outages: outages.collect(),
            switchings: switchings.collect(),
        }
    }

    pub(crate) fn add_tick(&mut self, index: u64, simulation: &Simulation) {
        let (bucket, source) = ((index / self.bucket_ticks) as usize, simulation.limit(0));
        self.capacity_kw.add(bucket, source.capacity_kw);
        match source.load_kw {
            Some(load_kw) => {
                self.load_kw.add(bucket, load_kw);
                self.unsteered_kw.add(bucket, load_kw - source.controlled_kw);
            }
            None => self.unsolved.add(bucket, bucket),
        }
        self.price.add(bucket, source.price);
        self.bits[bucket] += u32::from(source.bit.is_some());
        self.ones[bucket] += u32::from(source.bit == Some(true));
        let (branch_loading, voltage_range_pu) = simulation.extremes();
        if let Some(loading) = branch_loading {
            self.branch_loading.add(bucket, loading);
        }
        if let Some((lowest_pu, highest_pu)) = voltage_range_pu {
            self.lowest_pu.add(bucket, lowest_pu);
            self.highest_pu.add(bucket, highest_pu);
        }
    }

    pub(crate) fn add_violation(&mut self, violation: &Violation) {
        let first = self.bucket_at(violation.start);
        // Its end is the first evaluation that was safe again, so a bucket that starts there is not marked.
        let last = (violation.end.steps_of(self.bucket) as usize).saturating_sub(1).clamp(first, self.bits.len() - 1);
        let last = last.max(self.bucket_at(violation.peak.time));
        let marks =
            if self.is_source(&violation.peak) { &mut self.source_overloads } else { &mut self.other_overloads };
        marks.add(first, last);
        self.add_peak(&violation.peak);
    }

    pub(crate) fn add_outcome(&mut self, outcome: &Outcome) {
        // A limit that never had a solution has an evaluation of zeros.
        outcome.limits.iter().filter(|limit| limit.peak_loading > 0.0).for_each(|limit| self.add_peak(&limit.tightest));
    }

    /// Takes in an evaluation that may have fallen between two ticks.
    fn add_peak(&mut self, peak: &Observation) {
        let bucket = self.bucket_at(peak.time);
        match peak.measured.as_ref().filter(|measured| measured.unit == "pu") {
            Some(voltage) if peak.name.ends_with(".low") => self.lowest_pu.add_below(bucket, voltage.value),
            Some(voltage) => self.highest_pu.add_above(bucket, voltage.value),
            None if self.is_source(peak) => {
                let (load_kw, capacity_kw) = peak.power_kw.unwrap_or_default();
                self.load_kw.add(bucket, load_kw);
                self.capacity_kw.add(bucket, capacity_kw);
            }
            None => self.branch_loading.add_above(bucket, peak.loading),
        }
    }

    fn is_source(&self, seen: &Observation) -> bool {
        seen.measured.is_none() && seen.name == self.source
    }

    /// The end of the run belongs to the last bucket.
    fn bucket_at(&self, time: Time) -> usize {
        ((time.nanos() / self.bucket.nanos()) as usize).min(self.bits.len() - 1)
    }
}
