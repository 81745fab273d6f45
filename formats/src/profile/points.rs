//! The values of a profile as a run needs them: converted, scaled, and counted from its start.

use std::ops::Range;

use gridbit_engine::Time;
use gridbit_input::memory;

use super::spacing::{first_change_of_step, is_even, own_length, span};
use super::unit::ForeignUnit;
use super::{Between, Error, Profile, Unit};
use crate::table::stamp::DAY;

/// What the values are wanted as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Kilowatts; energy becomes the mean power of its interval.
    PowerKw,
    /// Degrees Celsius.
    TemperatureC,
    /// The numbers as they stand, whatever their unit.
    Plain,
}

/// A whole file as power: after its unit and `scale`, and before `start`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Power {
    /// The highest.
    pub peak_kw: f64,
    /// Over the time that has values.
    pub mean_kw: f64,
}

impl Profile {
    /// The power that a run would get, or the error that it would give. None for temperatures, prices and the like.
    pub fn power(&self) -> Result<Option<Power>, Error> {
        let is_other = self.settings.unit.is_none() && self.foreign_unit.is_some_and(ForeignUnit::is_no_load);
        if self.reading.unit.is_some_and(Unit::is_temperature) {
            return self.converted(Quantity::TemperatureC)?.try_for_each(|row| row.map(drop)).map(|()| None);
        } else if is_other && self.settings.scale.is_none() && self.reading.unit.is_none() {
            return Ok(None);
        }
        let (mut peak_kw, mut mean_kw, mut hours) = (f64::MIN, 0.0, 0.0);
        for row in self.converted(Quantity::PowerKw)? {
            let (row, kw) = row?;
            let row_hours = self.row_length(row).hours();
            hours += row_hours;
            mean_kw += (kw - mean_kw) * (row_hours / hours);
            peak_kw = peak_kw.max(kw);
        }
        Ok(Some(Power { peak_kw, mean_kw }))
    }

    fn row_length(&self, row: usize) -> Time {
        let (samples, step) = (&self.timeline.samples, self.timeline.step);
        span(0, own_length(&samples[row], samples.get(row + 1), step).unwrap_or(step))
    }

    /// The number of each row that has a value, and that value as `quantity`.
    fn converted(&self, quantity: Quantity) -> Result<impl Iterator<Item = Result<(usize, f64), Error>>, Error> {
        let unit = self.unit_for(quantity)?;
        if let Some(foreign) = self.foreign_unit {
            foreign.check(quantity, unit, &self.settings, self.step())?;
        }
        Ok(self.timeline.samples.iter().enumerate().filter_map(move |(row, sample)| {
            let mut value = sample.value.map(|value| unit.map_or(value, |unit| unit.to_base(value)))?;
            if unit.is_some_and(Unit::is_energy) {
                value /= self.row_length(row).hours();
            }
            value *= self.settings.scale.unwrap_or(1.0);
            let too_large = || Error::new("the scaled value is too large", "lower `scale`").at(sample.line);
            Some(if value.abs() > 1e300 { Err(too_large()) } else { Ok((row, value)) })
        }))
    }

    /// Finite values at strictly increasing times, the first at zero. A gap has no points.
    ///
    /// With `repeat`, the rows before `start` follow the last row, so that the points cover one whole
    /// [`period`](Self::period).
    pub fn points(&self, quantity: Quantity) -> Result<Vec<(Time, f64)>, Error> {
        let (rows, samples) = (self.converted(quantity)?, &self.timeline.samples);
        memory::claim_each(self.reading.samples, 2 * size_of::<(Time, f64)>())?;
        let mut points = Vec::with_capacity(self.reading.samples + 1);
        for row in rows {
            let (row, value) = row?;
            // The first row sets the clock even if its value is missing, so that columns of one file stay aligned.
            if points.is_empty() && row > 0 {
                points.push((Time::ZERO, value));
            }
            points.push((span(samples[0].at, samples[row].at), value));
        }
        Ok(self.counted_from_start(points))
    }

    /// The time after which a repeated profile starts again: from its first row to one step after its last value.
    /// Points that end whole days after they start, as from 00:00 to 24:00, repeat at their last row instead.
    pub fn period(&self) -> Time {
        let samples = &self.timeline.samples;
        let last = samples.iter().rfind(|sample| sample.value.is_some()).unwrap_or(&samples[0]);
        let to_last = span(samples[0].at, last.at);
        let closes_a_day = !self.rows_are_intervals()
            && self.timeline.step < DAY
            && last.at > samples[0].at
            && (last.at - samples[0].at) % DAY == 0;
        if closes_a_day { to_last } else { to_last + span(0, self.timeline.last_step) }
    }

    /// The stretches between its [`points`](Self::points) in which values are missing.
    pub fn gaps(&self) -> Vec<Range<Time>> {
        let (samples, step) = (&self.timeline.samples, self.timeline.step);
        // In a list of corners, written by hand, no row is missing.
        let is_regular = is_even(samples, step) || samples.iter().all(|sample| sample.length_s > 0);
        let is_logged = is_regular && (samples.len() >= 24 || self.timeline.clock().is_some());
        let (mut gaps, mut covered_to, mut has_blank) = (Vec::new(), samples[0].at, false);
        for (row, sample) in samples.iter().enumerate() {
            if sample.value.is_none() {
                has_blank = true;
                continue;
            }
            if std::mem::take(&mut has_blank) || (is_logged && sample.at - covered_to > step / 2) {
                let [from, to] = [covered_to, sample.at].map(|at| span(samples[0].at, at));
                let lap = if self.settings.repeat && to <= self.start { self.period() } else { Time::ZERO };
                gaps.push(from + lap - self.start..to + lap - self.start);
            }
            covered_to = sample.at.saturating_add(own_length(sample, samples.get(row + 1), step).unwrap_or(step));
        }
        gaps.retain(|gap| !gap.is_empty());
        gaps
    }

    /// The time that its [`points`](Self::points) cover, the last one's step included.
    pub fn length(&self) -> Time {
        if self.settings.repeat { self.period() } else { self.period() - self.start }
    }

    /// The unit to convert from, if any.
    fn unit_for(&self, quantity: Quantity) -> Result<Option<Unit>, Error> {
        let Some(unit) = self.reading.unit.filter(|_| quantity != Quantity::Plain) else { return Ok(None) };
        if unit.is_temperature() != (quantity == Quantity::TemperatureC) {
            let wanted = if unit.is_temperature() { "power" } else { "a temperature" };
            return Err(Error::new(
                format!("the values are in {unit}, but {wanted} is needed here"),
                "correct `column` or `unit`",
            ));
        }
        let timeline = &self.timeline;
        if unit.is_energy()
            && let Some(line) = first_change_of_step(&timeline.samples, timeline.step, self.settings.step.is_some())
        {
            let cause =
                format!("the rows stop being {} apart, so their energy cannot be turned into power", self.step());
            return Err(
                Error::new(cause, "export one resolution, or set `step` to the time that each row covers").at(line)
            );
        }
        Ok(Some(unit))
    }

    fn counted_from_start(&self, points: Vec<(Time, f64)>) -> Vec<(Time, f64)> {
        if self.start == Time::ZERO {
            return points;
        }
        let (before, after) = points.split_at(points.partition_point(|(time, _)| *time < self.start));
        let mut shifted = Vec::with_capacity(points.len() + 1);
        if let (Some((from, low)), Some((to, high))) = (before.last(), after.first())
            && *to > self.start
        {
            let share = match self.between() {
                Between::Linear => (self.start - *from).secs() / (*to - *from).secs(),
                Between::Hold => 0.0,
            };
            shifted.push((Time::ZERO, low + share * (high - low)));
        }
        shifted.extend(after.iter().map(|(time, value)| (*time - self.start, *value)));
        if self.settings.repeat {
            let wrapped = self.period() - self.start;
            let last = shifted.last().map(|(time, _)| *time);
            shifted.extend(
                before.iter().map(|(time, value)| (wrapped + *time, *value)).filter(|(time, _)| Some(*time) > last),
            );
        }
        shifted
    }
}
