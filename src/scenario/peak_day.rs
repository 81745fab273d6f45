//! `PeakDay`: the day on which a run meets the highest load that no signal controls.

use std::sync::Arc;

use gridbit_engine::{Clock, Time, WallTime};
use gridbit_formats::profile::Calendar;
use gridbit_input::figure;
use gridbit_input::settings::Problem;
use gridbit_models::check::{Curve, Remark};
use gridbit_powerflow::Network;

use super::placing::Coverage;
use super::rows::Rows;

/// What a first pass over a scenario finds of its inputs.
#[derive(Default)]
pub(super) struct PeakDayInputs {
    /// Each profile that the clock places, and the curve that stood in for it.
    pub(super) profiles: Vec<(Curve, Arc<Rows>)>,
    /// Uncontrolled loads and their scales.
    pub(super) loads_kw: Vec<(Curve, f64)>,
    /// The feeder, if its shapes play.
    pub(super) network: Option<Arc<Network>>,
}

impl PeakDayInputs {
    /// The clock of the run from `daily`'s time on the peak day, and what the user should know of the choice.
    pub(super) fn peak_day(
        &self,
        daily: Clock,
        calendar: &Calendar,
        duration: Time,
    ) -> Result<(Clock, Vec<Remark>), Problem> {
        let rows_of = |curve: &Curve| self.profiles.iter().find(|(known, _)| known.is(curve)).map(|(_, rows)| rows);
        let loads: Vec<_> = self.loads_kw.iter().map(|(curve, scale)| (curve, rows_of(curve), *scale)).collect();
        let shapes = self.network.iter().flat_map(|network| network.moving_shapes()).filter(|shape| shape.1 != 0.0);
        let shapes: Vec<_> = shapes.map(|(shape, scale_kw)| (shape, Coverage::of_shape(shape), scale_kw)).collect();
        let of_profiles = loads.iter().filter_map(|(_, rows, _)| Some(&rows.as_ref()?.coverage));
        let coverages: Vec<&Coverage> = of_profiles.chain(shapes.iter().map(|shape| &shape.1)).collect();

        let days = self.days(&coverages);
        if days.is_empty() {
            let text = "no uncontrolled load has dates, so there is no peak day to find".to_owned();
            let has_days = coverages.iter().any(|coverage| coverage.length > Time::DAY);
            return Ok((daily, vec![if has_days { Remark::Warning(text) } else { Remark::Note(text) }]));
        }
        // A longer run starts with its peak.
        let window = duration.min(Time::DAY);
        let peak_kw = |clock: &Clock| {
            let mut terms = Vec::new();
            for &(curve, rows, scale) in &loads {
                let placed = |rows: &Arc<Rows>| rows.along(&rows.coverage.legs(clock)?, window).ok();
                terms.push((rows.map_or_else(|| Some(curve.until(window)), placed)?, scale));
            }
            for (shape, coverage, scale_kw) in &shapes {
                terms.push((Curve::linear(shape.rows(&coverage.legs(clock)?, window)), *scale_kw));
            }
            Some(Curve::peak_of_sum(&terms, window))
        };
        let covers = |clock: &Clock, span| coverages.iter().all(|coverage| coverage.covering("", clock, span).is_ok());
        let clock_on = |day: i64| {
            calendar.starting_at(WallTime::dated(day * Time::DAY.signed_nanos() + daily.start.of_day_ns()), duration)
        };
        let begun = days.clone().map(clock_on).filter(|clock| covers(clock, Time::from_nanos(1)));
        let mut peaks: Vec<(Clock, f64)> = begun.filter_map(|clock| peak_kw(&clock).map(|kw| (clock, kw))).collect();
        peaks.sort_by(|one, other| other.1.total_cmp(&one.1));

        let Some((clock, peak_kw)) = peaks.iter().find(|(clock, _)| covers(clock, duration)) else {
            let spans = coverages
                .iter()
                .filter_map(|it| it.calendar().map(|own| format!("{} to {}", own.start, own.at(it.length))));
            let mut spans: Vec<String> = spans.collect();
            spans.dedup();
            let cause =
                format!("on no day do all loads cover a run from {}: they cover {}", daily.start, spans.join(", and "));
            return Err(Problem::new("", cause, "shorten `duration`, or give a profile a `start` of its own"));
        };
        let found = format!("the run from {} meets the highest uncontrolled load", clock.start);
        let mut remarks = vec![Remark::Note(format!("{found}; its time series add up to {} kW", figure(*peak_kw)))];
        if let Some((higher, higher_kw)) = peaks.first().filter(|highest| highest.1 > *peak_kw) {
            let (start, higher_kw) = (higher.start, figure(*higher_kw));
            let text = format!("a run from {start} would meet {higher_kw} kW, but the loads end before it does");
            remarks.push(Remark::Warning(format!("{text}; try that `start` with a shorter `duration`")));
        }
        Ok((clock.clone(), remarks))
    }

    /// The days to try, counted from 1970. Loads that name no year take that of any profile that does.
    fn days(&self, loads: &[&Coverage]) -> std::ops::Range<i64> {
        let dated = loads.iter().filter_map(|load| Some((load.calendar()?, load)));
        let rank = |load: &Coverage| (!load.lacks_year, !load.comes_round(), load.length);
        let Some((clock, load)) = dated.max_by_key(|(_, load)| rank(load)) else { return 0..0 };
        let mut first = clock.start;
        let others = self.profiles.iter().map(|(_, rows)| &rows.coverage).filter(|other| !other.lacks_year);
        if let Some(other) = others.filter_map(Coverage::calendar).next().filter(|_| load.lacks_year) {
            first = WallTime::midnight(other.start.date().0, first.date().1, first.date().2).unwrap_or(first);
        }
        let spill = i64::from(!load.comes_round());
        first.day()..first.day() + load.length.steps_of(Time::DAY) as i64 + spill
    }
}
