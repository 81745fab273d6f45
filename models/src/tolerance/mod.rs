//! Limits as utilities state them: short-time ratings, and voltage standards over windows of the clock.

mod breaches;
mod budget;
mod settings;
mod standards;
mod voltages;
mod windows;

pub use breaches::ToleranceBreach;
pub(crate) use breaches::{Breaches, Found, Rule};
pub(crate) use budget::Budget;
use gridbit_engine::Time;
pub use settings::ToleranceSettings;
use standards::VoltageRule;
pub(crate) use voltages::VoltageRecords;

use crate::feeder::PhaseVoltage;

/// What a scenario's tolerances allow at each limit. The default allows nothing.
#[derive(Clone, Debug, Default)]
pub struct Tolerances {
    /// In the order of the limits' numbers.
    ratings: Vec<(usize, ShortTime)>,
    /// Likewise, and so bus by bus.
    voltages: Vec<(PhaseVoltage, VoltageRule)>,
    /// The phases of each bus whose unbalance is judged.
    unbalances: Vec<[PhaseVoltage; 3]>,
    /// The ends of the feeder's own band.
    band_pu: (f64, f64),
    /// What the clock shows as the run starts.
    since_midnight: Time,
    /// Each rule that was stated, in words.
    statements: Vec<String>,
}

/// A short-time rating: a budget of time above the limit, which refills slowly below it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ShortTime {
    /// The full budget.
    pub lasting: Time,
    /// The multiple of the limit that may never be exceeded.
    pub up_to: f64,
    /// The time within the limit that refills an empty budget.
    pub recovery: Time,
}

/// How far a controller may let one limit be exceeded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leeway {
    /// Not at all.
    None,
    /// A current or a power, within this rating.
    ShortTime(ShortTime),
    /// A voltage, so long as its rms value over each window of the clock is within the limit.
    Window {
        /// Of each window.
        length: Time,
    },
}

impl Tolerances {
    /// What is allowed at a limit, by its number in the feeder: those in kW first, and then the solved ones.
    pub fn leeway(&self, limit: usize) -> Leeway {
        if let Some(place) = self.place_of_rating(limit) {
            return Leeway::ShortTime(self.ratings[place].1);
        }
        // A standard may ask for more than the feeder's own band does.
        match self.voltage_rule(limit) {
            Some((rule, 0)) if rule.usual_pu().0 <= self.band_pu.0 => Leeway::Window { length: rule.window },
            Some((rule, 1)) if rule.usual_pu().1 >= self.band_pu.1 => Leeway::Window { length: rule.window },
            _ => Leeway::None,
        }
    }

    /// Each rule that was stated, in words.
    pub fn statements(&self) -> &[String] {
        &self.statements
    }

    /// Whether no rule was stated for a limit, so that each overload of it is a breach.
    pub(crate) fn is_strict(&self, limit: usize) -> bool {
        self.place_of_rating(limit).is_none() && self.voltage_rule(limit).is_none()
    }

    /// Each short-time rating, with its limit.
    pub(crate) fn ratings(&self) -> &[(usize, ShortTime)] {
        &self.ratings
    }

    pub(crate) fn place_of_rating(&self, limit: usize) -> Option<usize> {
        self.ratings.binary_search_by_key(&limit, |rating| rating.0).ok()
    }

    /// The rule for a voltage limit, and 0 if that is a lower limit or 1 if an upper one.
    fn voltage_rule(&self, limit: usize) -> Option<(&VoltageRule, usize)> {
        (0..2).find_map(|side| {
            let place = self.voltages.binary_search_by_key(&limit, |(voltage, _)| voltage.limits[side]).ok()?;
            Some((&self.voltages[place].1, side))
        })
    }
}
