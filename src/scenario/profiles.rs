//! Reads the profiles and lists that a document names, each once, and lays them and a feeder's shapes over the run.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use gridbit_engine::{Clock, Leg, Time, WallTime};
use gridbit_formats::profile::{self, Remarks};
use gridbit_formats::visits::{self, Window};
use gridbit_input::Visit;
use gridbit_input::settings::{Problem, Raw, excerpt};
use gridbit_models::check::{Curve, Profiles, Quantity, Remark};
use gridbit_powerflow::{Network, Sensed};

use super::peak_day::PeakDayInputs;
use super::placing::{Beginning, Coverage, disagreement};
use super::rows::Rows;
use super::start;
use crate::document::Document;

type Key = (PathBuf, String, Quantity);
type Shared<K, T> = Arc<Mutex<BTreeMap<K, Arc<T>>>>;

/// The profiles that were read so far. Clones share them, so a sweep reads each file once.
#[derive(Clone, Debug, Default)]
pub(super) struct Cache {
    profiles: Shared<Key, Rows>,
    /// By the number of users too.
    meters: Shared<(Key, usize), Meters>,
}

/// The meters that a file gives to a group's users, by name.
#[derive(Debug)]
struct Meters {
    rows: Vec<(String, Arc<Rows>)>,
    remarks: Remarks,
}

/// What all the inputs of one run are laid on.
pub(super) struct Frame {
    pub(super) clock: Option<Clock>,
    pub(super) duration: Time,
    time_zone: Option<String>,
    beginnings: RefCell<Vec<Beginning>>,
    /// Present in the pass that looks for the peak day, which places nothing.
    pub(super) peak_day_inputs: Option<RefCell<PeakDayInputs>>,
}

impl Frame {
    pub(super) fn new(clock: Option<Clock>, time_zone: Option<String>, duration: Time) -> Self {
        Self { clock, duration, time_zone, beginnings: RefCell::default(), peak_day_inputs: None }
    }

    /// The warning that the inputs so far call for, if they do not share one clock.
    pub(super) fn disagreement(&self) -> Option<String> {
        disagreement(&self.beginnings.borrow(), self.clock.as_ref(), self.duration)
    }

    /// Records what an input's clock shows as the run begins. Its own `start` overrides the scenario's.
    fn begins(&self, name: &str, mut clock: Clock, lacks_year: bool, own_start: Option<&str>) {
        match &self.clock {
            Some(_) if own_start.is_some() => return,
            Some(run) if run.start.is_dated() => clock.start = run.start,
            _ => {}
        }
        let is_chosen = own_start.is_some_and(|text| WallTime::parse(text).is_none_or(WallTime::is_dated));
        let mut beginnings = self.beginnings.borrow_mut();
        if !beginnings.iter().any(|known| known.name == name && known.clock == clock) {
            beginnings.push(Beginning { name: name.to_owned(), clock, lacks_year, is_chosen });
        }
    }

    /// How an input plays, if the run's clock places it.
    fn place(&self, name: &str, coverage: &Coverage, own_start: Option<&str>) -> Result<Option<Vec<Leg>>, Problem> {
        let Some(own) = &coverage.clock else { return Ok(None) };
        let run = self.clock.as_ref().filter(|_| own_start.is_none());
        let legs = run.map(|run| coverage.covering(name, run, self.duration)).transpose()?;
        let position = legs.as_ref().map_or(Time::ZERO, |legs| legs[0].position);
        self.begins(name, own.from(position), coverage.lacks_year, own_start);
        Ok(legs)
    }

    /// The network with the controls that go by the hour on the run's clock. Its shapes must be placed first.
    pub(super) fn set_timers(&self, mut network: Arc<Network>) -> Arc<Network> {
        let has_timers = network.capacitor_controls.iter().any(|it| matches!(it.sensed, Sensed::Clock { .. }));
        if let Some(clock) = self.clock.as_ref().filter(|_| has_timers && self.peak_day_inputs.is_none()) {
            Arc::make_mut(&mut network).shapes_start_s = Time::from_signed_nanos(clock.start.of_day_ns()).secs();
        }
        network
    }

    /// The network with its shapes on the run's clock.
    pub(super) fn place_shapes(&self, mut network: Arc<Network>) -> Result<Arc<Network>, Problem> {
        if let Some(survey) = &self.peak_day_inputs {
            survey.borrow_mut().network = Some(network.clone());
            return Ok(network);
        }
        let mut placed = BTreeMap::new();
        let (name, position) = ("the feeder's time series", Time::from_secs_f64(network.shapes_start_s));
        for (shape, _) in network.moving_shapes() {
            let coverage = Coverage::of_shape(shape);
            let is_on_clock = self.clock.is_some() && coverage.clock.is_some();
            let legs = if is_on_clock || position == Time::ZERO {
                self.place(name, &coverage, None)?
            } else {
                coverage.clock.iter().for_each(|own| self.begins(name, own.from(position), coverage.lacks_year, None));
                Some(vec![Leg { from: Time::ZERO, position }])
            };
            placed.extend(legs.map(|legs| (shape.name.clone(), shape.timing.placed(&legs))));
        }
        if !placed.is_empty() {
            for shape in &mut Arc::make_mut(&mut network).shapes {
                if let Some(timing) = placed.remove(&shape.name) {
                    shape.timing = timing;
                }
            }
        }
        Ok(network)
    }
}

/// The files that one document names.
pub(super) struct Files<'a> {
    document: &'a Document,
    cache: &'a Cache,
    frame: &'a Frame,
    /// Groups that name the same profile get the same curve, and so share its cost.
    curves: RefCell<BTreeMap<Key, Curve>>,
    pub(super) opened: RefCell<Vec<PathBuf>>,
}

impl<'a> Files<'a> {
    pub(super) fn new(document: &'a Document, cache: &'a Cache, frame: &'a Frame) -> Self {
        Self { document, cache, frame, curves: RefCell::default(), opened: RefCell::default() }
    }

    fn open(&self, name: &str) -> PathBuf {
        let path = self.document.resolve(name);
        self.opened.borrow_mut().push(path.clone());
        path
    }

    fn rows(&self, key: &Key, settings: &profile::Settings) -> Result<Arc<Rows>, profile::Error> {
        let mut cache = self.cache.profiles.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(rows) = cache.get(key) {
            return Ok(rows.clone());
        }
        let rows = Rows::new(&profile::read(&key.0, settings)?, key.2, settings.repeat)?;
        tracing::debug!(file = %key.0.display(), "read a profile");
        Ok(cache.entry(key.clone()).or_insert(Arc::new(rows)).clone())
    }

    fn meters(&self, key: Key, settings: &profile::Settings, users: usize) -> Result<Arc<Meters>, profile::Error> {
        let (mut cache, key) = (self.cache.meters.lock().unwrap_or_else(PoisonError::into_inner), (key, users));
        if let Some(meters) = cache.get(&key) {
            return Ok(meters.clone());
        }
        let (path, _, quantity) = &key.0;
        let (meters, remarks) = profile::read_each(path, settings, users)?;
        let rows = |meter: profile::Meter| {
            Rows::new(&meter.profile, *quantity, settings.repeat).map(|rows| (meter.name, Arc::new(rows)))
        };
        let rows = meters.into_iter().map(rows).collect::<Result<_, _>>()?;
        Ok(cache.entry(key).or_insert(Arc::new(Meters { rows, remarks })).clone())
    }

    fn settings(&self, reference: &Raw, quantity: Quantity) -> Result<(profile::Settings, Key), Problem> {
        let mut settings: profile::Settings = reference.parse()?;
        settings.usual_time_zone.clone_from(&self.frame.time_zone);
        let key = (self.open(&settings.file), format!("{settings:?}"), quantity);
        Ok((settings, key))
    }

    /// The curve over the run, or one that stands in for it while the peak day is sought.
    fn played(&self, rows: &Arc<Rows>, settings: &profile::Settings) -> Result<(Curve, Remarks), Problem> {
        let Some(survey) = self.frame.peak_day_inputs.as_ref().filter(|_| settings.start.is_none()) else {
            return self.over_run(rows, settings);
        };
        let stand_in = Curve::constant(rows.first_value());
        survey.borrow_mut().profiles.push((stand_in.clone(), rows.clone()));
        Ok((stand_in, Remarks::default()))
    }

    fn over_run(&self, rows: &Rows, settings: &profile::Settings) -> Result<(Curve, Remarks), Problem> {
        let (file, coverage, duration) = (&settings.file, &rows.coverage, self.frame.duration);
        let (mut notes, mut warnings) = (rows.notes.clone(), rows.warnings.clone());
        let (curve, legs, repeats) = match self.frame.place(file, coverage, settings.start.as_deref())? {
            Some(legs) => (rows.along(&legs, duration)?, legs, coverage.comes_round()),
            None if duration > coverage.length && !settings.repeat => {
                let dates =
                    coverage.calendar().map(|own| format!(", from {} to {}", own.start, own.at(coverage.length)));
                let cause = format!(
                    "{file} covers {}{}, and the run lasts {duration}",
                    coverage.length,
                    dates.unwrap_or_default()
                );
                return Err(Problem::new("", cause, "shorten `duration`, use a longer profile, or add `repeat: true`"));
            }
            None => (rows.over(duration)?, vec![Leg::default()], settings.repeat),
        };
        let end = Leg::lengths(&legs, duration).last().map_or(duration, |(leg, length)| leg.position + length);
        if !repeats && rows.overhang(end) > Time::ZERO {
            notes.push(format!("its last row is held for the final {}", rows.overhang(end)));
        }
        let mut warn = |text: String| {
            notes.push(text.clone());
            warnings.push(text);
        };
        if let Some(gap) = rows.longest_gap(&legs, duration).filter(|_| settings.max_gap.is_none()) {
            let from = coverage.clock.as_ref().map_or(gap.start.to_string(), |own| own.text(gap.start));
            let length = gap.end - gap.start;
            warn(format!("the run meets a gap of {length} from {from}, which may hide a peak; `max_gap` accepts it"));
        }
        let is_whole_days = coverage.length.rounded_up_to(Time::DAY) == coverage.length;
        if let Some(run) = &self.frame.clock
            && (coverage.clock.is_none() && settings.start.is_none() && is_whole_days)
            && (run.start.of_day_ns() > 0 || (run.start.is_dated() && coverage.length > Time::DAY))
        {
            let remedy = "its own `start`, such as \"16h\" or \"0h\", says how far into it the run begins";
            warn(format!("its rows have no clock times, so the first plays at {}; {remedy}", run.start));
        }
        Ok((curve, Remarks { notes, warnings }))
    }
}

impl Profiles for Files<'_> {
    fn curve(&self, reference: &Raw, quantity: Quantity, _: Time) -> Result<(Curve, Vec<Remark>), Problem> {
        let (settings, key) = self.settings(reference, quantity)?;
        if settings.each.is_some() {
            let cause = "`each` gives a series to each user of a `BaseLoad`, but one series is needed here";
            return Err(Problem::new("each", cause, "add the meters up with `sum_over`, or pick one with `only`"));
        }
        if let Some(curve) = self.curves.borrow().get(&key) {
            return Ok((curve.clone(), Vec::new()));
        }
        let rows = self.rows(&key, &settings).map_err(|error| in_file(&settings.file, "", error))?;
        let (curve, own) = self.played(&rows, &settings)?;
        self.curves.borrow_mut().insert(key, curve.clone());
        Ok((curve, remarks(&format!("{}: ", settings.file), &own.notes, &own.warnings)))
    }

    fn curves(
        &self,
        reference: &Raw,
        quantity: Quantity,
        duration: Time,
        users: usize,
    ) -> Result<(Vec<Curve>, Vec<Remark>), Problem> {
        if reference.parse::<profile::Settings>()?.each.is_none() {
            return self.curve(reference, quantity, duration).map(|(curve, remarks)| (vec![curve], remarks));
        }
        let (settings, key) = self.settings(reference, quantity)?;
        let meters = self.meters(key, &settings, users).map_err(|error| in_file(&settings.file, "", error))?;
        let (mut curves, mut of_meters, mut all) = (Vec::new(), Vec::new(), meters.remarks.clone());
        for (name, rows) in &meters.rows {
            let (curve, own) = self.played(rows, &settings).map_err(|mut problem| {
                problem.cause = format!("for meter `{}`, {}", excerpt(name), problem.cause);
                problem
            })?;
            curves.push(curve);
            of_meters.push((name.clone(), own));
        }
        profile::remark_on_meters(&of_meters, &mut all);
        Ok((curves, remarks(&format!("{}: ", settings.file), &all.notes, &all.warnings)))
    }

    fn visits(&self, reference: &Raw) -> Result<(Vec<Visit>, Vec<Remark>), Problem> {
        let (settings, frame): (visits::Settings, _) = (reference.parse()?, self.frame);
        if frame.peak_day_inputs.is_some() {
            return Ok(Default::default());
        }
        // A wrong zone is the setting's fault, not the file's.
        start::calendar(settings.time_zone.as_deref())?;
        let path = &settings.path;
        let window =
            Window { time_zone: frame.time_zone.as_deref(), clock: frame.clock.as_ref(), duration: frame.duration };
        let list = visits::read(&self.open(path), &settings, window).map_err(|error| in_file(path, "path", error))?;
        list.clock.into_iter().for_each(|clock| frame.begins(path, clock, false, settings.start.as_deref()));
        Ok((list.visits, remarks("", &list.reading.notes, &list.reading.warnings)))
    }

    fn clock(&self) -> Option<&Clock> {
        self.frame.clock.as_ref()
    }

    fn count_uncontrolled(&self, load_kw: &Curve, scale: f64) {
        self.frame
            .peak_day_inputs
            .iter()
            .for_each(|survey| survey.borrow_mut().loads_kw.push((load_kw.clone(), scale)));
    }
}

fn remarks(prefix: &str, notes: &[String], warnings: &[String]) -> Vec<Remark> {
    let kind = |note| if warnings.contains(note) { Remark::Warning } else { Remark::Note };
    notes.iter().map(|note| kind(note)(format!("{prefix}{note}"))).collect()
}

fn in_file(file: &str, field: &str, error: profile::Error) -> Problem {
    let line = error.line.map(|line| format!(":{line}")).unwrap_or_default();
    Problem::new(field, format!("{file}{line}: {}", error.cause), error.remedy)
}
