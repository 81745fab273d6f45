//! A profile's rows, and the curve that they make over a run.

use std::ops::Range;

use gridbit_engine::{Leg, Time};
use gridbit_formats::profile::{self, Between, Profile};
use gridbit_input::caps::MOST_PROFILE_ROWS;
use gridbit_input::memory;
use gridbit_input::settings::Problem;
use gridbit_models::check::{Curve, Quantity};

use super::placing::Coverage;

#[derive(Debug)]
pub(super) struct Rows {
    points: Vec<(Time, f64)>,
    pub(super) coverage: Coverage,
    is_held: bool,
    are_intervals: bool,
    gaps: Vec<Range<Time>>,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl Rows {
    pub(super) fn new(profile: &Profile, quantity: Quantity, repeats: bool) -> Result<Self, profile::Error> {
        let points = profile.points(match quantity {
            Quantity::PowerKw => profile::Quantity::PowerKw,
            Quantity::TemperatureC => profile::Quantity::TemperatureC,
            _ => profile::Quantity::Plain,
        })?;
        let length = profile.length().max(Time::from_nanos(1));
        Ok(Self {
            points,
            coverage: Coverage { clock: profile.clock(), length, repeats, lacks_year: profile.lacks_year() },
            is_held: profile.between() == Between::Hold,
            are_intervals: profile.rows_are_intervals(),
            gaps: profile.gaps(),
            notes: profile.notes(),
            warnings: profile.reading().warnings,
        })
    }

    pub(super) fn first_value(&self) -> f64 {
        self.points[0].1
    }

    /// The curve of a run that plays these legs, and takes the rows again if they come round.
    pub(super) fn along(&self, legs: &[Leg], duration: Time) -> Result<Curve, Problem> {
        let part = |(leg, length): (Leg, Time)| self.part(leg.position, length, self.coverage.comes_round());
        Ok(Curve::spliced(&Leg::lengths(legs, duration).map(part).collect::<Result<Vec<_>, _>>()?))
    }

    /// The curve of a run that begins with the first row.
    pub(super) fn over(&self, duration: Time) -> Result<Curve, Problem> {
        Ok(self.part(Time::ZERO, duration, self.coverage.repeats)?.0.until(duration))
    }

    /// A curve with the rows around `length` from `position`, and where in it that span lies.
    fn part(&self, position: Time, length: Time, repeats: bool) -> Result<(Curve, Range<Time>), Problem> {
        let (period, end) = (self.coverage.length, position + length);
        let laps = if repeats { end.steps_of(period) + 1 } else { 1 };
        if (laps - 1).saturating_mul(self.points.len() as u64) > MOST_PROFILE_ROWS as u64 {
            let cause = format!("repeated over the run, the profile has more than {MOST_PROFILE_ROWS} rows");
            return Err(Problem::new("repeat", cause, "shorten `duration`, or use a coarser profile"));
        }
        let first = self.points.partition_point(|point| point.0 <= position) - 1;
        let reached = self.points.partition_point(|point| point.0 < end) + 1;
        let most_rows = if end > period && repeats { self.points.len() * laps as usize } else { reached };
        memory::claim_each(most_rows - first, if self.is_held { 100 } else { 50 })?;
        let (origin, mut rows) = (self.points[first].0, Vec::new());
        let lap = |lap: u64| {
            let points = &self.points[if lap == 0 { first } else { 0 }..];
            points.iter().map(move |&(time, value)| (period * lap + time, value))
        };
        for (time, value) in (0..laps).flat_map(lap) {
            rows.push((time - origin, value));
            if time >= end {
                break;
            }
        }
        Ok((if self.is_held { Curve::held(&rows) } else { Curve::linear(rows) }, position - origin..end - origin))
    }

    /// How long a run that ends at `end` goes on after the last of rows that are mere samples.
    pub(super) fn overhang(&self, end: Time) -> Time {
        let last_row = self.points.last().filter(|_| !self.is_held && !self.are_intervals);
        last_row.map_or(Time::ZERO, |last| end - last.0)
    }

    /// The longest gap that a run with these legs meets.
    pub(super) fn longest_gap(&self, legs: &[Leg], duration: Time) -> Option<&Range<Time>> {
        let meets = |gap: &&Range<Time>| {
            Leg::lengths(legs, duration).any(|(leg, length)| {
                let end = leg.position + length;
                (gap.start < end && leg.position < gap.end) || gap.start + self.coverage.length < end
            })
        };
        self.gaps.iter().filter(meets).max_by_key(|gap| gap.end - gap.start)
    }
}
