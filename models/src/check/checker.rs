//! Turns settings into checked values, and collects every problem on the way.

use std::collections::BTreeMap;

use gridbit_engine::{Clock, Streams, Time};
use gridbit_input::Visit;
use gridbit_input::caps::LONGEST_DELAY_TICKS;
use gridbit_input::settings::{Problem, Raw};
use serde::de::DeserializeOwned;

use super::{Allowed, Curve};

/// More than a message shows.
const ENOUGH_PROBLEMS: usize = 50;

/// What a profile measures, which decides the unit that it is converted to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Quantity {
    /// Power, in kW.
    PowerKw,
    /// Temperature, in degrees Celsius.
    TemperatureC,
    /// A factor, taken as written.
    Plain,
}

/// Reads the files that settings refer to.
pub trait Profiles {
    /// The curve that `reference`, a `Profile(...)`, gives up to `duration`, and what the user should know of it.
    fn curve(&self, reference: &Raw, quantity: Quantity, duration: Time) -> Result<(Curve, Vec<Remark>), Problem>;

    /// As [`curve`](Self::curve), for a field that may differ among `users`. They take the curves in turn, and there
    /// is one at least.
    fn curves(
        &self,
        reference: &Raw,
        quantity: Quantity,
        duration: Time,
        _users: usize,
    ) -> Result<(Vec<Curve>, Vec<Remark>), Problem> {
        self.curve(reference, quantity, duration).map(|(curve, remarks)| (vec![curve], remarks))
    }

    /// The charger visits that `reference`, a `File(...)`, lists, and what the user should know of them.
    fn visits(&self, reference: &Raw) -> Result<(Vec<Visit>, Vec<Remark>), Problem>;

    /// The run's clock, if the scenario has a `start`.
    fn clock(&self) -> Option<&Clock> {
        None
    }

    /// Learns that `scale` times this curve is load that no signal controls.
    fn count_uncontrolled(&self, _load_kw: &Curve, _scale: f64) {}
}

/// What the user should know of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remark {
    /// See [`Checker::note`].
    Note(String),
    /// See [`Checker::warn`].
    Warning(String),
}

/// What checking found.
#[derive(Debug, Default)]
pub struct Findings {
    /// What must be fixed before a run.
    pub problems: Vec<Problem>,
    /// What the user should know, such as gaps that were filled.
    pub notes: Vec<String>,
    /// Those of the notes that could hide an overload or make a pass hollow.
    pub warnings: Vec<String>,
}

/// Checks settings. A refused value is replaced by a harmless one, so that one pass finds every problem.
pub struct Checker<'a> {
    path: String,
    findings: Findings,
    profiles: &'a dyn Profiles,
    tick: Time,
    duration: Time,
    pub(crate) streams: Streams,
    /// How often each stream's label was used, so that twins draw differently.
    pub(crate) labels_used: BTreeMap<String, u64>,
}

impl<'a> Checker<'a> {
    #[doc(hidden)]
    pub fn new(seed: u64, tick: Time, duration: Time, profiles: &'a dyn Profiles) -> Self {
        let (path, findings, labels_used) = Default::default();
        Self { path, findings, profiles, tick, duration, streams: Streams::new(seed), labels_used }
    }

    #[doc(hidden)]
    pub fn take_findings(&mut self) -> Findings {
        std::mem::take(&mut self.findings)
    }

    /// The scenario's tick.
    pub fn tick(&self) -> Time {
        self.tick
    }

    /// The length of the run.
    pub fn duration(&self) -> Time {
        self.duration
    }

    /// The run's clock, if the scenario has a `start`.
    #[doc(hidden)]
    pub fn clock(&self) -> Option<&'a Clock> {
        self.profiles.clock()
    }

    /// Counts `scale` times this curve as load that no signal controls, by which the peak day is chosen.
    #[doc(hidden)]
    pub fn count_uncontrolled(&self, load_kw: &Curve, scale: f64) {
        self.profiles.count_uncontrolled(load_kw, scale);
    }

    /// A time of the run as a message shows it.
    pub(crate) fn time_text(&self, time: Time) -> String {
        self.clock().map_or_else(|| time.to_string(), |clock| clock.text(time))
    }

    /// Runs `check` with field names taken as lying under `field`.
    pub fn within<T>(&mut self, field: &str, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.enter(field);
        let checked = check(self);
        self.leave(outer);
        checked
    }

    pub(crate) fn enter(&mut self, field: &str) -> String {
        let inner = self.path_of(field);
        std::mem::replace(&mut self.path, inner)
    }

    pub(crate) fn leave(&mut self, outer: String) {
        self.path = outer;
    }

    fn path_of(&self, field: &str) -> String {
        Problem::new(field, "", "").under(&self.path).path
    }

    /// Reports that `field` cannot be used.
    pub fn refuse(&mut self, field: &str, cause: impl Into<String>, remedy: impl Into<String>) {
        self.report(Problem::new(field, cause, remedy));
    }

    /// Reports a problem whose path starts here.
    #[doc(hidden)]
    pub fn report(&mut self, problem: Problem) {
        if !self.has_found_enough() {
            self.findings.problems.push(problem.under(&self.path));
        }
    }

    /// Tells the user something about `field` that does not stop the run.
    pub fn note(&mut self, field: &str, text: impl AsRef<str>) {
        let (path, text) = (self.path_of(field), text.as_ref());
        self.findings.notes.push(if path.is_empty() { text.to_owned() } else { format!("{path}: {text}") });
    }

    /// Tells the user something about `field` that could hide an overload or make a pass hollow. It is a note too.
    pub fn warn(&mut self, field: &str, text: impl AsRef<str>) {
        self.note(field, text);
        self.findings.warnings.extend(self.findings.notes.last().cloned());
    }

    /// Passes on what a reader said of `field`.
    #[doc(hidden)]
    pub fn remark(&mut self, field: &str, remarks: Vec<Remark>) {
        for remark in remarks {
            match remark {
                Remark::Note(text) => self.note(field, text),
                Remark::Warning(text) => self.warn(field, text),
            }
        }
    }

    /// Whether anything was refused so far.
    pub(crate) fn has_problems(&self) -> bool {
        !self.findings.problems.is_empty()
    }

    pub(crate) fn problem_count(&self) -> usize {
        self.findings.problems.len()
    }

    /// Whether a long list may be left unchecked from here on. Each problem can cost a search for the nearest name.
    #[doc(hidden)]
    pub fn has_found_enough(&self) -> bool {
        self.findings.problems.len() >= ENOUGH_PROBLEMS
    }

    /// `value`, if it is allowed.
    pub fn number(&mut self, field: &str, value: f64, allowed: Allowed) -> f64 {
        if allowed.contains(value) {
            return value;
        }
        self.refuse(field, format!("{} is out of range", shortest(value)), allowed.remedy(value));
        allowed.stand_in()
    }

    /// `value` if it is given and allowed, and `default` if it is left out.
    pub fn number_or(&mut self, field: &str, value: Option<f64>, default: f64, allowed: Allowed) -> f64 {
        value.map_or(default, |value| self.number(field, value, allowed))
    }

    /// `span`, if it is longer than zero.
    pub fn span(&mut self, field: &str, span: Time) -> Time {
        if span == Time::ZERO {
            self.refuse(field, "the duration is zero", "write one above zero, such as \"1s\"");
            return Time::from_secs(1);
        }
        span
    }

    /// `delay`, if it is short enough for all that is on its way to be kept.
    pub(crate) fn delay(&mut self, field: &str, delay: Time) -> Time {
        if delay.steps_of(self.tick()) <= LONGEST_DELAY_TICKS {
            return delay;
        }
        let cause = format!("a delay of {delay} is more than {LONGEST_DELAY_TICKS} ticks");
        self.refuse(field, cause, "shorten it, or lengthen `tick`");
        Time::ZERO
    }

    /// The fragment in `field` as a `T`.
    #[doc(hidden)]
    pub fn parse<T: DeserializeOwned>(&mut self, field: &str, raw: &Raw) -> Option<T> {
        self.accept(field, raw.parse())
    }

    fn accept<T>(&mut self, field: &str, outcome: Result<T, Problem>) -> Option<T> {
        outcome.map_err(|problem| self.report(problem.under(field))).ok()
    }

    /// A field that holds a number or a `Profile(...)`, as a curve over the run.
    pub fn curve(&mut self, field: &str, raw: &Raw, quantity: Quantity, allowed: Allowed) -> Curve {
        let stand_in = Curve::constant(allowed.stand_in());
        match raw.name() {
            None | Some("NaN" | "inf") => {
                let Some(value) = self.parse(field, raw) else { return stand_in };
                Curve::constant(self.number(field, value, allowed))
            }
            Some("Profile") => {
                let read = self.profiles.curve(raw, quantity, self.duration);
                let Some((curve, notes)) = self.accept(field, read) else { return stand_in };
                self.remark(field, notes);
                self.in_range(field, curve, allowed)
            }
            Some(other) => {
                let remedy = "write a number, or Profile(file: \"name.csv\", column: \"name\")";
                self.refuse(field, format!("`{other}` is neither a number nor a Profile"), remedy);
                stand_in
            }
        }
    }

    /// A field of any power, whose `Profile(...)` may give each of `users` a curve. They take the curves in turn.
    pub(crate) fn loads_kw(&mut self, field: &str, raw: &Raw, users: usize) -> Vec<Curve> {
        if raw.name() != Some("Profile") {
            return vec![self.curve(field, raw, Quantity::PowerKw, Allowed::ANY)];
        }
        let read = self.profiles.curves(raw, Quantity::PowerKw, self.duration, users);
        let Some((curves, notes)) = self.accept(field, read) else { return vec![Curve::constant(0.0)] };
        self.remark(field, notes);
        curves.into_iter().map(|curve| self.in_range(field, curve, Allowed::ANY)).collect()
    }

    fn in_range(&mut self, field: &str, curve: Curve, allowed: Allowed) -> Curve {
        let Some(&(time, value)) = curve.rows().iter().find(|row| !allowed.contains(row.1)) else { return curve };
        let cause = format!("the profile is out of range {time} into the run, where it is {}", shortest(value));
        self.refuse(field, cause, format!("fix that row: {}", allowed.remedy(value)));
        Curve::constant(allowed.stand_in())
    }

    /// A field that names a file of charger visits.
    pub(crate) fn visits(&mut self, field: &str, raw: &Raw) -> Vec<Visit> {
        let read = self.profiles.visits(raw);
        let (visits, notes) = self.accept(field, read).unwrap_or_default();
        self.remark(field, notes);
        visits
    }
}

/// `1e300` as that, not as 301 digits.
fn shortest(value: f64) -> String {
    let (plain, scientific) = (value.to_string(), format!("{value:e}"));
    if plain.len() > 16 && scientific.len() < plain.len() { scientific } else { plain }
}
