//! Judges a run by its expectations. A measure that the run cannot give never passes.

use gridbit_engine::Time;
use gridbit_input::figure::{counted, figure};
use gridbit_models::protection::Heating;
use serde::Serialize;

use super::Summary;
use crate::expect::Expectation;

/// How one expectation fared.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Judgement {
    /// The expectation, as a scenario would have it.
    pub expected: String,
    /// Whether it held.
    pub held: bool,
    /// What the run showed.
    pub found: String,
}

impl Summary {
    pub(crate) fn breach_count(&self) -> String {
        format!("{} {}", self.breaches, if self.breaches == 1 { "breach" } else { "breaches" })
    }
}

impl Expectation {
    pub(crate) fn judge(self, summary: &Summary) -> Judgement {
        let (held, found) = match self {
            Self::NoOverload if summary.unsolved_steps > 0 => {
                (false, format!("{}, {}", summary.counted_events(), counted(summary.unsolved_steps, "unsolved step")))
            }
            Self::NoOverload => (summary.overloads == 0, summary.counted_events()),
            Self::Overload => (summary.overloads > 0, summary.counted_events()),
            Self::WithinTolerance if summary.unsolved_steps > 0 => {
                (false, format!("{}, {}", summary.breach_count(), counted(summary.unsolved_steps, "unsolved step")))
            }
            Self::WithinTolerance => (summary.breaches == 0, summary.breach_count()),
            Self::NoDeadBus => (summary.dead_buses.is_empty(), format!("{} de-energised", summary.dead_buses.len())),
            Self::NoWarning => (summary.warnings.is_empty(), counted(summary.warnings.len() as u64, "warning")),
            Self::NoTrip => (summary.trips == 0, counted(summary.trips, "trip")),
            Self::Trip => (summary.trips > 0, counted(summary.trips, "trip")),
            Self::GuaranteeHolds => match summary.guarantee.reasons.len() {
                0 => (true, "it holds".to_owned()),
                broken => (false, counted(broken as u64, "broken assumption")),
            },
            // One that is seen only as the run ends has no length.
            _ if self.is_of_overload_time() && self.allowed_time() == Some(Time::ZERO) && summary.overloads > 0 => {
                (false, summary.counted_events())
            }
            _ => match self.measure(summary) {
                Ok((bits, " bits")) => (self.is_met_by(bits), counted(bits as u64, "bit")),
                Ok((value, unit)) => (self.is_met_by(value), format!("{}{unit}", figure(value))),
                Err(reason) => (false, reason.to_owned()),
            },
        };
        Judgement { expected: self.written(), held, found }
    }

    /// As a scenario would have it.
    pub(crate) fn written(self) -> String {
        if let (Self::EnergyMissing { .. }, Some((field, bound, _))) = (self, self.bound()) {
            return format!("EnergyMissing({field}: {bound:?})");
        }
        // The derived form is `Name { field: value }`.
        let derived = format!("{self:?}");
        match self.allowed_time().zip(derived.split_once(' ')) {
            Some((at_most, (name, _))) => format!("{name}(at_most: \"{at_most}\")"),
            None => derived.replace(" { ", "(").replace(" }", ")"),
        }
    }

    /// A number that rises as a run comes nearer to breaking it, and on beyond. Only its order has a meaning.
    pub(crate) fn closeness(self, summary: &Summary) -> Option<f64> {
        // A relay answers to how long an overload lasts as well as to its size.
        let severity = summary.peak_loading + summary.overloaded_ticks as f64 / summary.ticks as f64;
        match self {
            Self::NoOverload | Self::NoTrip => Some(severity),
            Self::WithinTolerance => Some(severity + summary.breaches as f64),
            Self::Overload | Self::Trip => Some(-severity),
            Self::EnergyNotServed { .. } => Some(severity + summary.energy_not_served_kwh),
            Self::GuaranteeHolds => Some(summary.guarantee.reasons.len() as f64),
            // Until there is an overload to time, the loading shows how near one is.
            _ if self.is_of_overload_time() => Some(self.measure(summary).ok()?.0 + summary.peak_loading.min(1.0)),
            _ => {
                let (value, _) = self.measure(summary).ok()?;
                Some(if matches!(self.bound(), Some(("at_least", ..))) { -value } else { value })
            }
        }
    }

    fn is_met_by(self, value: f64) -> bool {
        match (self.allowed_time(), self.bound()) {
            (Some(at_most), _) => value <= at_most.secs(),
            (_, Some(("at_least", bound, _))) => value >= bound,
            (_, bound) => bound.is_some_and(|(_, bound, _)| value <= bound),
        }
    }

    /// The number that it bounds and its unit, or why the run has none.
    fn measure(self, summary: &Summary) -> Result<(f64, &'static str), &'static str> {
        let service = &summary.service.total;
        let worst_transformer = |measure: fn(Heating) -> f64| {
            let on_ac = summary.heat.transformers.iter().map(|transformer| transformer.heating);
            summary.limits.iter().filter_map(|limit| limit.transformer).chain(on_ac).map(measure).reduce(f64::max)
        };
        let (value, unit, if_absent) = match self {
            Self::LongestOverload { .. } | Self::Overloaded { .. } if summary.unsolved_steps > 0 => {
                (None, "", "a step that has no solution may hide an overload")
            }
            Self::LongestOverload { .. } => (Some(summary.longest_overload_s), " s", ""),
            Self::Overloaded { .. } => (Some(summary.overloaded_s), " s", ""),
            Self::ConvergesWithin { .. } if summary.bounds.is_none() => {
                (None, "", "the code has no epsilon to converge to")
            }
            Self::ConvergesWithin { .. } => {
                (summary.bits_to_converge.map(|bits| bits as f64), " bits", "it did not converge")
            }
            Self::Utilisation { .. } => (summary.utilisation, "", "no user wanted power that the limits allowed"),
            Self::DualityGap { .. } if summary.last.is_overloaded => {
                (None, "", "the run ends in overload, where the gap bounds nothing")
            }
            Self::DualityGap { .. } => {
                (summary.last.duality_gap, "", "the gap needs utilities, and a price for each limit")
            }
            Self::EnergyNotServed { .. } => (Some(summary.energy_not_served_kwh), " kWh", ""),
            Self::HotSpot { .. } | Self::Ageing { .. } | Self::CableTemperature { .. }
                if summary.unsolved_steps > 0 =>
            {
                (None, "", "a step that has no solution may hide heat")
            }
            Self::CableTemperature { .. } => {
                (summary.heat.cables.first().map(|it| it.peak_c), " °C", "there is no cable")
            }
            Self::HotSpot { .. } => {
                (worst_transformer(|heating| heating.peak_hot_spot_c), " °C", "there is no transformer")
            }
            Self::Ageing { .. } => (worst_transformer(|heating| heating.life_used_h), " h", "there is no transformer"),
            Self::EnergyMissing { at_most_share: Some(_), .. } => {
                let charge_kwh = service.energy_missing_kwh.zip(service.energy_delivered_kwh);
                let share = charge_kwh.map(|(missing, delivered)| missing / (missing + delivered));
                (share.filter(|share| !share.is_nan()), " of the energy asked for", "no car asked for energy")
            }
            Self::EnergyMissing { .. } => (service.energy_missing_kwh, " kWh", "no car came during the run"),
            Self::Pauses { .. } => (service.pauses_per_visit, " for each visit", "no car came during the run"),
            Self::Discomfort { .. } => (service.discomfort_s, " s", "no user has a comfort band"),
            Self::DiscomfortDepth { .. } => (service.discomfort_depth_k, " K", "no user has a comfort band"),
            Self::Served { .. } => (service.served_share, "", "no user needed anything"),
            Self::Fairness { .. } => (summary.service.fairness, "", "no user was served"),
            Self::NoOverload
            | Self::WithinTolerance
            | Self::Overload
            | Self::GuaranteeHolds
            | Self::NoTrip
            | Self::Trip
            | Self::NoDeadBus
            | Self::NoWarning => (None, "", "it bounds no number"),
        };
        value.map(|value| (value, unit)).ok_or(if_absent)
    }
}
