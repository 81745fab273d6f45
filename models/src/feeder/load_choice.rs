//! `Loads(...)`: which of a network's loads are homes, by their name, shape, size and voltage.

use std::collections::BTreeSet;

use gridbit_input::caps::MOST_USERS;
use gridbit_input::figure;
use gridbit_input::settings::{Problem, Raw, choices, excerpt};
use serde::Deserialize;

use super::OwnLoad;
use crate::check::{Allowed, Checker};

/// A load must pass every filter. Each of the first four is a pattern, or a list of which any may fit.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct LoadChoice {
    named: Option<Raw>,
    not_named: Option<Raw>,
    shape: Option<Raw>,
    not_shape: Option<Raw>,
    min_kw: Option<f64>,
    max_kw: Option<f64>,
    max_kv: Option<f64>,
    kw_per_home: Option<f64>,
    share: Option<f64>,
}

/// What a pattern is held against.
#[derive(Clone, Copy)]
enum Text {
    Name,
    Shape,
}

impl LoadChoice {
    pub(super) fn is_lumped(&self) -> bool {
        self.kw_per_home.is_some()
    }

    /// For each home the number of its load, and the share of them that the group is on.
    pub(super) fn homes(&self, loads: &[OwnLoad], checker: &mut Checker) -> Result<(Vec<usize>, f64), Problem> {
        let share = checker.number_or("share", self.share, 1.0, Allowed::SHARE);
        let kw_per_home = self.kw_per_home.map(|home_kw| checker.number("kw_per_home", home_kw, Allowed::POSITIVE));
        let mut chosen = Chosen::consumers(loads)?;
        for (field, patterns, text, is_wanted) in [
            ("named", &self.named, Text::Name, true),
            ("shape", &self.shape, Text::Shape, true),
            ("not_named", &self.not_named, Text::Name, false),
            ("not_shape", &self.not_shape, Text::Shape, false),
        ] {
            let Some(patterns) = patterns else { continue };
            let patterns = text.patterns(patterns, loads).map_err(|problem| problem.under(field))?;
            let fits = |load: &OwnLoad| patterns.iter().any(|pattern| text.fits(pattern, load));
            chosen.keep(field, |load| fits(load) == is_wanted, |left| text.shown(left))?;
        }
        let peaks = |left: &[&OwnLoad]| format!("their peaks are {}", span(left, |load| load.peak_kw, "kW"));
        let voltages = |left: &[&OwnLoad]| format!("they are at {}", span(left, |load| load.base_kv, "kV"));
        let min_kw = checker.number_or("min_kw", self.min_kw, 0.0, Allowed::NOT_NEGATIVE);
        let [max_kw, max_kv] = [("max_kw", self.max_kw), ("max_kv", self.max_kv)]
            .map(|(field, most)| most.map_or(f64::INFINITY, |most| checker.number(field, most, Allowed::NOT_NEGATIVE)));
        // A load of exactly the bound's size must not be lost to the rounding of a file's megawatts.
        chosen.keep("min_kw", |load| load.peak_kw >= min_kw * (1.0 - 1e-9), peaks)?;
        chosen.keep("max_kw", |load| load.peak_kw <= max_kw * (1.0 + 1e-9), peaks)?;
        chosen.keep("max_kv", |load| load.base_kv <= max_kv * (1.0 + 1e-9), voltages)?;

        let homes = chosen.numbers.iter().flat_map(|&load| std::iter::repeat_n(load, loads[load].homes(kw_per_home)));
        let count = chosen.numbers.iter().map(|&load| loads[load].homes(kw_per_home)).fold(0, usize::saturating_add);
        if count > MOST_USERS {
            return Err(Problem::new("kw_per_home", format!("this makes more than {MOST_USERS} homes"), "raise it"));
        }
        gridbit_input::memory::claim_each(count, 100).map_err(|problem| problem.under("kw_per_home"))?;
        Ok((homes.collect(), share))
    }
}

/// The loads that have passed the filters so far; never none.
struct Chosen<'a> {
    loads: &'a [OwnLoad<'a>],
    numbers: Vec<usize>,
}

impl<'a> Chosen<'a> {
    fn consumers(loads: &'a [OwnLoad<'a>]) -> Result<Self, Problem> {
        let numbers: Vec<usize> = (0..loads.len()).filter(|&load| loads[load].consumes()).collect();
        if numbers.is_empty() {
            let cause = "the feeder has no load that consumes, and `Loads` takes none that is zero or negative";
            return Err(Problem::new("", cause, "write `EveryLoad`, or name buses with `Buses([...])`"));
        }
        Ok(Self { loads, numbers })
    }

    /// `shown` tells what there is among the loads that the filter was given.
    fn keep(
        &mut self,
        field: &str,
        passes: impl Fn(&OwnLoad) -> bool,
        shown: impl Fn(&[&OwnLoad]) -> String,
    ) -> Result<(), Problem> {
        let left: Vec<&OwnLoad> = self.numbers.iter().map(|&load| &self.loads[load]).collect();
        self.numbers.retain(|&load| passes(&self.loads[load]));
        if self.numbers.is_empty() {
            let (left_count, count) = (left.len(), self.loads.len());
            let cause = format!(
                "this leaves no load; those that consume and came this far are {left_count} of {count}, and {}",
                shown(&left)
            );
            return Err(Problem::new(field, cause, "widen the filter, or remove it"));
        }
        Ok(())
    }
}

impl Text {
    fn fits(self, pattern: &str, load: &OwnLoad) -> bool {
        match self {
            Self::Name => load.is_named(pattern),
            Self::Shape => load.has_shape(pattern),
        }
    }

    /// Each must fit some load, since a misspelt one would choose other homes in silence.
    fn patterns(self, raw: &Raw, loads: &[OwnLoad]) -> Result<Vec<String>, Problem> {
        let patterns: Vec<String> = if raw.text().starts_with('[') { raw.parse()? } else { vec![raw.parse()?] };
        let Some(unused) = patterns.iter().find(|pattern| !loads.iter().any(|load| self.fits(pattern, load))) else {
            return Ok(patterns);
        };
        let cause = format!("`{}` fits no load; {}", excerpt(unused), self.shown(&Vec::from_iter(loads)));
        Err(Problem::new("", cause, "correct the pattern, in which `*` stands for any text, or remove it"))
    }

    fn shown(self, loads: &[&OwnLoad]) -> String {
        let (verb, texts): (_, Vec<&str>) = match self {
            Self::Name => ("is named", loads.iter().map(|load| load.label.unwrap_or(load.name)).collect()),
            Self::Shape => ("has as its shape", loads.iter().filter_map(|load| load.shown_shape()).collect()),
        };
        let distinct: BTreeSet<String> = texts.into_iter().map(excerpt).collect();
        match distinct.is_empty() {
            true => "none has a shape or a category".to_owned(),
            false => format!("a load {verb} {}", choices(&Vec::from_iter(distinct.iter().map(String::as_str)))),
        }
    }
}

/// As in `2 to 17 kW`.
fn span(loads: &[&OwnLoad], value: impl Fn(&OwnLoad) -> f64, unit: &str) -> String {
    let values = loads.iter().map(|load| value(load));
    let (least, most) = (values.clone().fold(f64::INFINITY, f64::min), values.fold(f64::NEG_INFINITY, f64::max));
    if least == most {
        format!("{} {unit}", figure(most))
    } else {
        format!("{} to {} {unit}", figure(least), figure(most))
    }
}
