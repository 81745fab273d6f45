//! Reads the profiles and lists that a document names, each once, and lays them over the run.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use gridbit_formats::{profile, table};
use gridbit_models::limits::MOST_PROFILE_ROWS;
use gridbit_models::settings::{Problem, Raw};
use gridbit_models::{Curve, Profiles, Quantity, Time, Visit, memory};
use serde::Deserialize;

use crate::document::Document;

type Key = (PathBuf, String, Quantity);

/// The profiles that were read so far. Clones share them, so a sweep reads each file once.
#[derive(Clone, Debug, Default)]
pub(super) struct Cache(Arc<Mutex<BTreeMap<Key, Arc<Rows>>>>);

#[derive(Debug)]
struct Rows {
    points: Vec<(Time, f64)>,
    /// The span that the rows cover, the last one's step included.
    period: Time,
    are_intervals: bool,
    notes: Vec<String>,
}

/// The files that one document names.
pub(super) struct Files<'a> {
    document: &'a Document,
    cache: &'a Cache,
    /// Groups that name the same profile get the same curve, and so share its cost.
    curves: RefCell<BTreeMap<Key, Curve>>,
    pub(super) opened: RefCell<Vec<PathBuf>>,
}

impl<'a> Files<'a> {
    pub(super) fn new(document: &'a Document, cache: &'a Cache) -> Self {
        Self { document, cache, curves: RefCell::default(), opened: RefCell::default() }
    }

    fn open(&self, name: &str) -> PathBuf {
        let path = self.document.resolve(name);
        self.opened.borrow_mut().push(path.clone());
        path
    }

    fn rows(&self, key: &Key, settings: &profile::Settings) -> Result<Arc<Rows>, profile::Error> {
        let mut cache = self.cache.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(rows) = cache.get(key) {
            return Ok(rows.clone());
        }
        let profile = profile::read(&key.0, settings)?;
        let points = profile.points(match key.2 {
            Quantity::PowerKw => profile::Quantity::PowerKw,
            Quantity::TemperatureC => profile::Quantity::TemperatureC,
            _ => profile::Quantity::Plain,
        })?;
        tracing::debug!(file = %key.0.display(), rows = points.len(), "read a profile");
        let rows = Rows {
            points,
            period: profile.period(),
            are_intervals: profile.rows_are_intervals(),
            notes: profile.notes(),
        };
        Ok(cache.entry(key.clone()).or_insert(Arc::new(rows)).clone())
    }
}

impl Profiles for Files<'_> {
    fn curve(&self, reference: &Raw, quantity: Quantity, duration: Time) -> Result<(Curve, Vec<String>), Problem> {
        let settings: profile::Settings = reference.parse()?;
        let key = (self.open(&settings.file), format!("{settings:?}"), quantity);
        if let Some(curve) = self.curves.borrow().get(&key) {
            return Ok((curve.clone(), Vec::new()));
        }
        let rows = self.rows(&key, &settings).map_err(|error| in_file(&settings.file, "", error))?;
        let mut notes = rows.notes.clone();
        let curve = rows.over(duration, &settings, &mut notes)?;
        self.curves.borrow_mut().insert(key, curve.clone());
        Ok((curve, notes.iter().map(|note| format!("{}: {note}", settings.file)).collect()))
    }

    fn visits(&self, reference: &Raw) -> Result<(Vec<Visit>, Vec<String>), Problem> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Reference {
            path: String,
            start: Option<String>,
        }
        let Reference { path, start } = reference.parse()?;
        table::read_visits(&self.open(&path), start.as_deref()).map_err(|error| in_file(&path, "path", error))
    }
}

fn in_file(file: &str, field: &str, error: profile::Error) -> Problem {
    let line = error.line.map(|line| format!(":{line}")).unwrap_or_default();
    Problem::new(field, format!("{file}{line}: {}", error.cause), error.remedy)
}

impl Rows {
    fn over(&self, duration: Time, settings: &profile::Settings, notes: &mut Vec<String>) -> Result<Curve, Problem> {
        let last_row = self.points.last().map_or(Time::ZERO, |point| point.0);
        let period = self.period.max(Time::from_nanos(1));
        let is_held = settings.between == profile::Between::Hold;
        let laps = if settings.repeat { duration.steps_of(period) + 1 } else { 1 };
        if duration > period && !settings.repeat {
            let cause = format!("{} covers {period}, and the run lasts {duration}", settings.file);
            return Err(Problem::new("", cause, "shorten `duration`, use a longer profile, or add `repeat: true`"));
        }
        if duration > last_row && !settings.repeat && !is_held && !self.are_intervals {
            notes.push(format!("its last row is held for the final {}", duration - last_row));
        }
        if (laps - 1).saturating_mul(self.points.len() as u64) > MOST_PROFILE_ROWS as u64 {
            let cause = format!("repeated over the run, {} has more than {MOST_PROFILE_ROWS} rows", settings.file);
            return Err(Problem::new("repeat", cause, "shorten `duration`, or use a coarser profile"));
        }
        let reached = self.points.partition_point(|point| point.0 < duration) + 1;
        let most_rows = if laps > 2 { self.points.len() * laps as usize } else { reached };
        memory::claim_each(most_rows, if is_held { 100 } else { 50 })?;
        let mut rows = Vec::new();
        for (time, value) in
            (0..laps).flat_map(|lap| self.points.iter().map(move |&(time, value)| (period * lap + time, value)))
        {
            rows.push((time, value));
            if time >= duration {
                break;
            }
        }
        let curve = if is_held { Curve::held(&rows) } else { Curve::linear(rows) };
        Ok(curve.until(duration))
    }
}
