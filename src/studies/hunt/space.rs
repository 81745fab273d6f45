//! What a hunt may change: the given ranges, the times of events, and the seed.

use std::path::PathBuf;

use gridbit_input::settings::syntax::Node;

use super::Hunt;
use crate::document::Document;
use crate::studies::attempt::changed;
use crate::studies::values::{Kind, Range, check_distinct, decimal, exponent_of, quantity, refusal};
use crate::{Check, InputError, Scenario};

/// A range is searched to this many digits of its width.
const DIGITS: i32 = 6;
/// A boundary is narrowed to this share of its value, or of the range if that is less.
const PRECISION: f64 = 1e-3;

pub(super) struct Space {
    pub(super) scenario: Scenario,
    /// The given ranges, and then the times of events.
    pub(super) dimensions: Vec<Dimension>,
    pub(super) check: Check,
    pub(super) inputs: Vec<PathBuf>,
}

/// One searched field.
pub(super) struct Dimension {
    pub(super) path: String,
    pub(super) range: Range,
    /// Its value in the scenario, if it has one there.
    pub(super) own: Option<f64>,
    /// The event whose time it is, unless the user gave the range.
    pub(super) event: Option<usize>,
}

/// A value for each dimension, and a seed.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Point {
    pub(super) values: Vec<f64>,
    pub(super) seed: u64,
}

impl Point {
    pub(super) fn with(&self, dimension: usize, value: f64) -> Self {
        let mut point = self.clone();
        point.values[dimension] = value;
        point
    }
}

impl Space {
    pub(super) fn check(hunt: &Hunt) -> Result<Self, InputError> {
        let scenario = &hunt.scenario;
        check_distinct(&hunt.ranges.iter().map(|(path, _)| path.as_str()).collect::<Vec<_>>())?;
        let given = hunt.ranges.iter().map(|(path, text)| Dimension::given(scenario, path, text));
        let dimensions = given.collect::<Result<Vec<_>, _>>()?;

        // Each end must be valid with the other fields as they are, or all low, or all high.
        let backgrounds: [Vec<f64>; 3] =
            [Dimension::start, |each: &Dimension| each.range.low, |each: &Dimension| each.range.high]
                .map(|pick| dimensions.iter().map(pick).collect());
        let plan_with = |end: Option<(usize, f64)>| {
            let plan = |background: &Vec<f64>| {
                let mut values = background.clone();
                end.into_iter().for_each(|(index, value)| values[index] = value);
                changed(scenario, &changes(&dimensions, &values))?.plan()
            };
            plan(&backgrounds[0])
                .or_else(|error| backgrounds[1..].iter().find_map(|other| plan(other).ok()).ok_or(error))
        };
        for (index, Dimension { range, .. }) in dimensions.iter().enumerate() {
            [range.low, range.high].into_iter().try_for_each(|end| plan_with(Some((index, end))).map(drop))?;
        }
        let plan = plan_with(None)?;

        let mut space = Self { scenario: scenario.clone(), dimensions, check: plan.check, inputs: plan.inputs };
        if hunt.moves_events {
            space.add_times_of_events();
        }
        Ok(space)
    }

    fn add_times_of_events(&mut self) {
        let document = self.scenario.document();
        for event in 0..entries(document, "events") {
            let path = format!("events.{event}.at");
            let own = own_value(document, &path);
            if own.is_some() && self.dimensions.iter().all(|dimension| dimension.path != path) {
                let range = Range { kind: Kind::Duration, low: 0.0, high: self.check.duration_s, step: None };
                self.dimensions.push(Dimension { path, range, own, event: Some(event) });
            }
        }
    }

    /// The scenario as given, or as near to that as the ranges allow.
    pub(super) fn start(&self) -> Point {
        Point { values: self.dimensions.iter().map(Dimension::start).collect(), seed: self.check.seed }
    }

    /// What `--set` needs to reach `point`.
    pub(super) fn changes(&self, point: &Point) -> Vec<(String, String)> {
        changes(&self.dimensions, &point.values)
    }

    pub(super) fn scenario_at(&self, point: &Point) -> Result<Scenario, InputError> {
        Ok(changed(&self.scenario, &self.changes(point))?.with_seed(point.seed))
    }

    /// Whether the user gave a range for `path`, or for a part of it.
    pub(super) fn varies(&self, path: &str) -> bool {
        let is_within =
            |other: &str| other.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        self.dimensions.iter().any(|dimension| dimension.event.is_none() && is_within(&dimension.path))
    }
}

fn changes(dimensions: &[Dimension], values: &[f64]) -> Vec<(String, String)> {
    let set = dimensions.iter().zip(values).filter(|(each, value)| each.event.is_none() || each.own != Some(**value));
    set.map(|(dimension, value)| (dimension.path.clone(), dimension.range.text(*value))).collect()
}

/// The length of the list at `path`.
pub(super) fn entries(document: &Document, path: &str) -> usize {
    document.get(path).map_or(0, |list| Node::root(&list).content().items().count())
}

pub(super) fn own_value(document: &Document, path: &str) -> Option<f64> {
    Some(quantity(Node::root(&document.get(path)?).content().text())?.1)
}

impl Dimension {
    fn given(scenario: &Scenario, path: &str, text: &str) -> Result<Self, InputError> {
        if path == "seed" {
            return Err(refusal(
                path,
                "a hunt searches the seeds by itself",
                "leave this out; `--seed` sets the first",
            ));
        }
        let Some(range) = Range::read(scenario, path, text)?.filter(|range| range.step.is_none()) else {
            let remedy = "write LOW..HIGH with no step, as in `0s..30s`; for a list of values use `sweep`";
            return Err(refusal(path, format!("a hunt cannot search `{text}`"), remedy));
        };
        Ok(Self { path: path.to_owned(), range, own: own_value(scenario.document(), path), event: None })
    }

    pub(super) fn start(&self) -> f64 {
        match self.own {
            Some(own) if self.event.is_some() => own,
            own => own.unwrap_or(0.0).clamp(self.range.low, self.range.high),
        }
    }
}

impl Range {
    /// The counts from 0 to `high`.
    pub(super) fn counting_to(high: f64) -> Self {
        Self { kind: Kind::Count, low: 0.0, high, step: None }
    }

    pub(super) fn width(&self) -> f64 {
        self.high - self.low
    }

    /// The power of ten of the last digit that is searched.
    pub(super) fn finest_exponent(&self) -> i32 {
        let finest = (exponent_of(self.width()) - DIGITS).max(exponent_of(self.low.abs().max(self.high.abs())) - 14);
        match self.kind {
            Kind::Count => finest.max(0),
            Kind::Duration => finest.max(-9),
            Kind::Number => finest,
        }
    }

    /// The multiple of 10^`exponent` that is nearest to `value`, or an end.
    pub(super) fn rounded(&self, value: f64, exponent: i32) -> f64 {
        if value <= self.low || value >= self.high {
            return value.clamp(self.low, self.high);
        }
        let exponent = exponent.max(self.finest_exponent());
        decimal((value / decimal(1, exponent)).round() as i64, exponent).clamp(self.low, self.high)
    }

    /// Bisects, through round values, between one that `fails` rejects and one that it accepts.
    pub(super) fn narrow(&self, mut passing: f64, mut failing: f64, mut fails: impl FnMut(f64) -> bool) -> (f64, f64) {
        while let Some(middle) = self.between(passing, failing) {
            *(if fails(middle) { &mut failing } else { &mut passing }) = middle;
        }
        (passing, failing)
    }

    fn between(&self, one: f64, other: f64) -> Option<f64> {
        let (gap, middle) = ((one - other).abs(), one.midpoint(other));
        if self.kind != Kind::Count && gap <= PRECISION * one.abs().max(other.abs()).min(self.width()) {
            return None;
        }
        let candidates = [0, 1].map(|finer| self.rounded(middle, exponent_of(gap) - finer));
        candidates.into_iter().find(|value| (value - middle).abs() < 0.4 * gap)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn narrowing_closes_in_on_a_threshold(low in -1e3..1e3, width in 1e-3..1e6, share in 0.001..0.999) {
            let (range, threshold) = (Range { kind: Kind::Number, low, high: low + width, step: None }, low + share * width);
            let (passing, failing) = range.narrow(range.low, range.high, |value| value > threshold);
            prop_assert!(passing <= threshold && threshold < failing && failing - passing <= 1.001 * PRECISION * width);
        }

        #[test]
        fn a_count_is_narrowed_to_its_neighbour(most in 0..1_000_000_u32) {
            let ends = Range::counting_to(1e6).narrow(0.0, 1e6, |count| count > most.into());
            prop_assert_eq!(ends, (most.into(), (most + 1).into()));
        }
    }
}
