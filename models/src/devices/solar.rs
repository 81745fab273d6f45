//! `Solar`: rooftop PV. No code controls it.

use gridbit_engine::{Time, WallTime};
use gridbit_input::memory;
use gridbit_input::settings::Raw;
use serde::Deserialize;

use crate::check::{Allowed, Checker, Curve, Moment, PerUser, Quantity, Sampler};
use crate::users::{DeviceSettings, Population};

const DAY_S: f64 = 86_400.0;
const SUNRISE: Time = Time::from_secs(6 * 3600);
const CLEAR_DAY_STEP: Time = Time::from_secs(300);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    peak_kw: Option<PerUser<f64>>,
    sunrise: Option<Moment>,
    sunset: Option<Moment>,
    output_kw: Option<Raw>,
    scale: Option<PerUser<f64>>,
}

impl DeviceSettings for Settings {
    fn build(self, sampler: &mut Sampler) -> Population {
        let scales = sampler.numbers_or("scale", &self.scale, 1.0, Allowed::NOT_NEGATIVE);
        let (shape, sizes) = match &self.output_kw {
            Some(raw) => (self.given_output_kw(raw, sampler), vec![1.0; scales.len()]),
            None => (self.clear_day(sampler), sampler.numbers_or("peak_kw", &self.peak_kw, 5.0, Allowed::NOT_NEGATIVE)),
        };
        let scales: Vec<f64> = scales.iter().zip(sizes).map(|(scale, size)| -scale * size).collect();
        sampler.count_uncontrolled(&shape, scales.iter().sum());
        Population::unsteered(shape, scales)
    }
}

impl Settings {
    fn given_output_kw(&self, raw: &Raw, checker: &mut Checker) -> Curve {
        let clear_day_fields = [
            ("peak_kw", self.peak_kw.is_some()),
            ("sunrise", self.sunrise.is_some()),
            ("sunset", self.sunset.is_some()),
        ];
        for (field, _) in clear_day_fields.into_iter().filter(|(_, is_given)| *is_given) {
            let cause = format!("`{field}` shapes the built-in clear day, which `output_kw` replaces");
            checker.refuse(field, cause, "remove it; `scale` sizes `output_kw` for each user");
        }
        let output_kw = checker.curve("output_kw", raw, Quantity::PowerKw, Allowed::ANY);
        // Inverters draw a little at night, so only a series that is mainly negative has the wrong sign.
        let (least_kw, most_kw) = output_kw.extremes();
        if -least_kw > most_kw {
            let remedy = "write output as positive, or use `BaseLoad` for a series in which feed-in is negative";
            checker.refuse("output_kw", "the output is negative", remedy);
        }
        output_kw
    }

    /// Half a sine wave from each sunrise to its sunset, with a peak of 1.
    fn clear_day(&self, checker: &mut Checker) -> Curve {
        let usual =
            checker.clock().map_or(Moment::After(SUNRISE), |_| Moment::At(WallTime::daily(SUNRISE.signed_nanos())));
        // The sun takes no part in a clock change.
        let mut first_s = |field, moment| checker.due(field, moment).on_day(0, None).secs();
        let sunrise_s = first_s("sunrise", self.sunrise.unwrap_or(usual));
        let daylight_s =
            self.sunset.map_or(DAY_S / 2.0, |sunset| (first_s("sunset", sunset) - sunrise_s).rem_euclid(DAY_S));
        if daylight_s < 3600.0 {
            checker.refuse("sunset", "the sun is up for less than an hour", "move `sunset` or `sunrise`");
            return Curve::constant(0.0);
        }
        let row = |step: u64| {
            let time = CLEAR_DAY_STEP * step;
            let share_of_day = (time.secs() - sunrise_s).rem_euclid(DAY_S) / daylight_s;
            (time, if share_of_day < 1.0 { libm::sin(std::f64::consts::PI * share_of_day) } else { 0.0 })
        };
        let end = checker.duration();
        if let Err(problem) = memory::claim_each(end.steps_of(CLEAR_DAY_STEP) as usize, 64) {
            checker.report(problem);
            return Curve::constant(0.0);
        }
        let shape = Curve::linear((0..=end.steps_of(CLEAR_DAY_STEP)).map(row).collect()).until(end);
        if shape.extremes().1 == 0.0 {
            checker.note(
                "sunrise",
                "the sun never rises during the run; a duration here counts from the start of the run",
            );
        }
        shape
    }
}
