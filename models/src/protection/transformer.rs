//! Top-oil and hot-spot temperature of an oil-filled transformer, and the ageing of its paper (IEC 60076-7).
//!
//! With K the load over the rating, each of three terms relaxes towards its steady value: the top oil towards ambient +
//! rise x ((1 + R K^2) / (1 + R))^x, and two winding terms towards k21 and k21 - 1 times the hot-spot rise x K^y.

use std::ops::Range;

use gridbit_engine::Time;
use gridbit_input::settings::Raw;
use serde::{Deserialize, Serialize};

use crate::check::{Allowed, Checker, Curve, Quantity};

/// `transformer: (...)` on a limit. The defaults describe an outdoor ONAN distribution transformer.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct TransformerSettings {
    rating_kw: Option<f64>,
    ambient_c: Option<Raw>,
    initial_loading: Option<f64>,
    loss_ratio: f64,
    top_oil_rise_k: f64,
    hot_spot_rise_k: f64,
    oil_exponent: f64,
    winding_exponent: f64,
    oil_time: Time,
    winding_time: Time,
    k11: f64,
    k21: f64,
    k22: f64,
    upgraded_paper: bool,
}

impl Default for TransformerSettings {
    fn default() -> Self {
        Self {
            rating_kw: None,
            ambient_c: None,
            initial_loading: None,
            loss_ratio: 4.0,
            top_oil_rise_k: 60.0,
            hot_spot_rise_k: 27.6,
            oil_exponent: 0.8,
            winding_exponent: 1.6,
            oil_time: Time::from_secs(180 * 60),
            winding_time: Time::from_secs(4 * 60),
            k11: 1.0,
            k21: 1.0,
            k22: 2.0,
            upgraded_paper: false,
        }
    }
}

impl TransformerSettings {
    /// For a transformer of an AC feeder, whose load is given as a multiple of its rating.
    pub(crate) fn check_per_unit(&self, checker: &mut Checker) -> Transformer {
        if self.rating_kw.is_some() {
            checker.refuse("rating_kw", "this transformer's rating is the feeder's", "set the feeder's `ratings_kva`");
        }
        self.check(&Curve::constant(1.0), checker)
    }

    pub(crate) fn check(&self, capacity_kw: &Curve, checker: &mut Checker) -> Transformer {
        let rating_kw =
            checker.number("rating_kw", self.rating_kw.unwrap_or(capacity_kw.extremes().1), Allowed::POSITIVE);
        checker.number_or("initial_loading", self.initial_loading, 0.0, Allowed::between(0.0, 10.0));
        for (field, value) in [
            ("loss_ratio", self.loss_ratio),
            ("top_oil_rise_k", self.top_oil_rise_k),
            ("hot_spot_rise_k", self.hot_spot_rise_k),
        ] {
            checker.number(field, value, Allowed::between(0.0, 1000.0));
        }
        for (field, value) in [
            ("oil_exponent", self.oil_exponent),
            ("winding_exponent", self.winding_exponent),
            ("k11", self.k11),
            ("k21", self.k21),
            ("k22", self.k22),
        ] {
            checker.number(field, value, Allowed::between(0.1, 10.0));
        }
        checker.span("oil_time", self.oil_time);
        checker.span("winding_time", self.winding_time);
        let ambient_c = self.ambient_c.as_ref().map_or(Curve::constant(20.0), |raw| {
            checker.curve("ambient_c", raw, Quantity::TemperatureC, Allowed::between(-100.0, 100.0))
        });
        Transformer::new(self.clone(), rating_kw, ambient_c)
    }
}

/// How hot a transformer ran, and what that cost.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Heating {
    /// The highest top-oil temperature.
    pub peak_top_oil_c: f64,
    /// The highest hot-spot temperature.
    pub peak_hot_spot_c: f64,
    /// The paper's life that was used, in hours at the reference temperature.
    pub life_used_h: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Transformer {
    settings: TransformerSettings,
    rating_kw: f64,
    ambient_c: Curve,
    /// Top oil in °C and the two winding terms in K, and their time; none before the first load.
    state: Option<([f64; 3], Time)>,
    /// The latest step, and minus the share of its way that each term goes in one so long.
    latest_step: (Time, [f64; 3]),
    pub(crate) heating: Heating,
}

impl Transformer {
    fn new(settings: TransformerSettings, rating_kw: f64, ambient_c: Curve) -> Self {
        let heating = Heating { peak_top_oil_c: f64::MIN, peak_hot_spot_c: f64::MIN, life_used_h: 0.0 };
        Self { settings, rating_kw, ambient_c, state: None, latest_step: (Time::NEVER, [0.0; 3]), heating }
    }

    /// Moves through `span` in steps that are short beside the winding's time constant, each at its middle load.
    pub(crate) fn follow(&mut self, span: Range<Time>, load_kw: impl Fn(Time) -> Option<f64>) {
        const STEPS_PER_TIME_CONSTANT: f64 = 50.0;
        const MOST_STEPS: f64 = 1000.0;
        let length_s = (span.end - span.start).secs();
        let steps = (length_s * STEPS_PER_TIME_CONSTANT / self.settings.winding_time.secs()).ceil().min(MOST_STEPS);
        let after = |step: f64| (span.start + Time::from_secs_f64(length_s * step / steps)).min(span.end);
        for step in (1..=steps as u32).map(f64::from) {
            // A power flow without a solution has no load, and the next one that has stands in for it.
            if let Some(load_kw) = load_kw(after(step - 0.5)) {
                self.carry(after(step), load_kw);
            }
        }
    }

    /// Moves on to `now`, having carried `load_kw` since the last call. The first call finds it in a steady state.
    pub(crate) fn carry(&mut self, now: Time, load_kw: f64) {
        let loading = load_kw.abs() / self.rating_kw;
        let settings = &self.settings;
        let initial = || (self.steady(now, settings.initial_loading.unwrap_or(loading)), now);
        let (mut terms, since) = self.state.unwrap_or_else(initial);
        if self.latest_step.0 != now - since {
            let (oil_s, winding_s) = (settings.oil_time.secs(), settings.winding_time.secs());
            let time_constants_s = [settings.k11 * oil_s, settings.k22 * winding_s, oil_s / settings.k22];
            let shares = time_constants_s.map(|constant_s| libm::expm1(-(now - since).secs() / constant_s));
            self.latest_step = (now - since, shares);
        }
        for ((term, steady), share) in terms.iter_mut().zip(self.steady(now, loading)).zip(self.latest_step.1) {
            *term -= (steady - *term) * share;
        }
        self.state = Some((terms, now));
        let hot_spot_c = self.hot_spot_c();
        let ageing_rate = match settings.upgraded_paper {
            true => libm::exp(15_000.0 / 383.0 - 15_000.0 / (hot_spot_c + 273.0)),
            // Capped far beyond any real temperature, so that the sum stays a number.
            false => libm::exp2(((hot_spot_c - 98.0) / 6.0).min(900.0)),
        };
        self.heating.peak_top_oil_c = self.heating.peak_top_oil_c.max(terms[0]);
        self.heating.peak_hot_spot_c = self.heating.peak_hot_spot_c.max(hot_spot_c);
        self.heating.life_used_h += ageing_rate * (now - since).hours();
    }

    fn steady(&self, now: Time, loading: f64) -> [f64; 3] {
        let settings = &self.settings;
        let losses = (1.0 + settings.loss_ratio * loading * loading) / (1.0 + settings.loss_ratio);
        let top_oil_c = self.ambient_c.at(now) + settings.top_oil_rise_k * libm::pow(losses, settings.oil_exponent);
        let winding_k = settings.hot_spot_rise_k * libm::pow(loading, settings.winding_exponent);
        [top_oil_c, settings.k21 * winding_k, (settings.k21 - 1.0) * winding_k]
    }

    fn hot_spot_c(&self) -> f64 {
        self.state.map_or(f64::NAN, |([top_oil_c, first_k, second_k], _)| top_oil_c + first_k - second_k)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected figures are the output of Alliander's transformer-thermal-model 0.6.0.
    #[test]
    fn two_hours_at_one_and_a_half_times_the_rating_match_another_tool() {
        let mut transformer = Transformer::new(TransformerSettings::default(), 400.0, Curve::constant(20.0));
        let hot_spots_c: Vec<f64> = (0..=240)
            .map(|minute| {
                let loading = if (1..=120).contains(&minute) { 1.5 } else { 0.7 };
                transformer.carry(Time::from_secs(60 * minute), 400.0 * loading);
                transformer.hot_spot_c()
            })
            .collect();
        for (minute, expected_c) in
            [(0, 75.044), (1, 79.776), (10, 105.103), (60, 130.660), (120, 143.886), (130, 115.631), (240, 91.288)]
        {
            assert!((hot_spots_c[minute] - expected_c).abs() < 1e-3, "minute {minute}");
        }
        assert!((transformer.heating.peak_top_oil_c - 91.084).abs() < 1e-3);
        assert!((transformer.heating.life_used_h * 60.0 - 8029.14).abs() < 0.01);
    }
}
