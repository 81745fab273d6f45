//! Groups violations into events, so that one bad evening counts once however many limits it reaches.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use gridbit_engine::Time;
use gridbit_input::figure::counted;
use gridbit_models::simulation::{Observation, Violation};
use ordered_float::OrderedFloat;
use serde::Serialize;

use super::Summary;

/// An event is over once no limit has been overloaded for this long. It is a cable's usual time constant.
const QUIET: Time = Time::from_secs(30 * 60);
const MOST_LISTED: usize = 100;

/// The violations, at any limits, that follow each other with less than 30 minutes between them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OverloadEvent {
    /// When the first of them began.
    pub start_s: f64,
    /// When the last of them ended.
    pub end_s: f64,
    /// The time between those two for which some limit was overloaded.
    pub overloaded_s: f64,
    /// How many there were.
    pub violations: u64,
    /// At how many limits.
    pub limits: usize,
    /// The worst limit in each of kW, kVA, amperes, low voltage and high voltage; the highest loading first.
    pub worst: Vec<Excursion>,
}

/// What one limit went through in an [`OverloadEvent`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Excursion {
    /// The limit's name.
    pub limit: String,
    /// The value that was furthest beyond the limit; negative if kW flowed back to the source.
    pub value: f64,
    /// The capacity, the rating or the end of the voltage band.
    pub bound: f64,
    /// Of those two: `kW`, `kVA`, `A` or `pu`.
    pub unit: &'static str,
    /// Whether the bound is only the default of the feeder's file format.
    pub is_format_default: bool,
    /// When it had that value.
    pub peak_s: f64,
    /// When it was first overloaded.
    pub start_s: f64,
    /// For how long in all.
    pub overloaded_s: f64,
    /// In how many unbroken periods.
    pub violations: u64,
}

impl Excursion {
    /// Whether it is a voltage below its band.
    pub(crate) fn is_undervoltage(&self) -> bool {
        self.unit == "pu" && self.value < self.bound
    }
}

impl Summary {
    /// What an expectation of overload found.
    pub(super) fn counted_events(&self) -> String {
        counted(self.overload_event_count, if self.overloads == 0 { "overload" } else { "overload event" })
    }
}

/// Holds one record for each limit and the worst events, however long the run.
#[derive(Default)]
pub(crate) struct EventLog {
    open: Option<OpenEvent>,
    /// The worst first.
    closed: Vec<(Severity, OverloadEvent)>,
    count: u64,
}

/// The loading, then the excess (which tells apart limits of no capacity), then the time overloaded.
type Severity = (OrderedFloat<f64>, OrderedFloat<f64>, Time);

struct OpenEvent {
    start: Time,
    end: Time,
    overloaded: Time,
    records: BTreeMap<String, Record>,
}

struct Record {
    start: Time,
    overloaded: Time,
    violations: u64,
    peak: Observation,
}

impl EventLog {
    /// Takes the violations that ended since the last call, and the span of any overload that is still going on.
    #[inline]
    pub(crate) fn add(&mut self, ended: Vec<Violation>, going_on: Option<(Time, Time)>) {
        if ended.is_empty() && going_on.is_none() {
            return;
        }
        let ended = ended.into_iter().map(|violation| (violation.start, violation.end, Some(violation.peak)));
        let mut spans: Vec<_> = ended.chain(going_on.map(|(since, now)| (since, now, None))).collect();
        spans.sort_by_key(|(start, ..)| *start);
        for (start, end, peak) in spans {
            if self.open.as_ref().is_some_and(|event| start >= event.end + QUIET) {
                self.close();
            }
            let new = || OpenEvent { start, end: start, overloaded: Time::ZERO, records: BTreeMap::new() };
            self.open.get_or_insert_with(new).add(start, end, peak);
        }
    }

    /// How many events there were, and the worst of them, the worst first.
    pub(crate) fn finish(mut self) -> (u64, Vec<OverloadEvent>) {
        self.close();
        (self.count, self.closed.into_iter().map(|(_, event)| event).collect())
    }

    fn close(&mut self) {
        let Some((severity, event)) = self.open.take().and_then(OpenEvent::close) else { return };
        self.count += 1;
        self.closed.insert(self.closed.partition_point(|(other, _)| *other >= severity), (severity, event));
        self.closed.truncate(MOST_LISTED);
    }
}

impl OpenEvent {
    fn add(&mut self, start: Time, end: Time, peak: Option<Observation>) {
        if end > self.end {
            self.overloaded += end - start.max(self.end);
            self.end = end;
        }
        let Some(peak) = peak else { return };
        let new = || Record { start, overloaded: Time::ZERO, violations: 0, peak: peak.clone() };
        let record = self.records.entry(peak.name.clone()).or_insert_with(new);
        record.overloaded += end - start;
        record.violations += 1;
        if excess(&peak) > excess(&record.peak) {
            record.peak = peak;
        }
    }

    fn close(self) -> Option<(Severity, OverloadEvent)> {
        let mut records: Vec<Record> = self.records.into_values().collect();
        records.sort_by_key(|record| Reverse(record.severity()));
        let mut worst: Vec<Excursion> = Vec::new();
        let kind = |excursion: &Excursion| (excursion.unit, excursion.is_undervoltage());
        for excursion in records.iter().map(Record::excursion) {
            if worst.iter().all(|worse| kind(worse) != kind(&excursion)) {
                worst.push(excursion);
            }
        }
        let event = OverloadEvent {
            start_s: self.start.secs(),
            end_s: self.end.secs(),
            overloaded_s: self.overloaded.secs(),
            violations: records.iter().map(|record| record.violations).sum(),
            limits: records.len(),
            worst,
        };
        Some((records.first()?.severity(), event))
    }
}

impl Record {
    fn severity(&self) -> Severity {
        (OrderedFloat(self.peak.loading), OrderedFloat(excess(&self.peak)), self.overloaded)
    }

    fn excursion(&self) -> Excursion {
        let (value, bound, unit) = in_own_unit(&self.peak);
        Excursion {
            limit: self.peak.name.clone(),
            value,
            bound,
            unit,
            is_format_default: self.peak.measured.as_ref().is_some_and(|measured| measured.is_format_default),
            peak_s: self.peak.time.secs(),
            start_s: self.start.secs(),
            overloaded_s: self.overloaded.secs(),
            violations: self.violations,
        }
    }
}

/// The value, its bound and their unit.
fn in_own_unit(seen: &Observation) -> (f64, f64, &'static str) {
    let (load_kw, capacity_kw) = seen.power_kw.unwrap_or_default();
    seen.measured.as_ref().map_or((load_kw, capacity_kw, "kW"), |it| (it.value, it.limit, it.unit))
}

fn excess(seen: &Observation) -> f64 {
    let (value, bound, _) = in_own_unit(seen);
    (value.abs() - bound).abs()
}
