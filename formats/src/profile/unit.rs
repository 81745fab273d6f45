//! Units of values, and how headers name them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Error;
use crate::table::error::quoted;
use crate::table::names::{among, words};

/// The unit of a column. Energy is that of one row's interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[non_exhaustive]
pub enum Unit {
    /// Watts.
    W,
    /// Kilowatts.
    #[serde(rename = "kW", alias = "KW", alias = "Kw", alias = "kw")]
    Kw,
    /// Megawatts.
    #[serde(rename = "MW", alias = "Mw")]
    Mw,
    /// Gigawatts.
    #[serde(rename = "GW", alias = "Gw")]
    Gw,
    /// Watt-hours.
    Wh,
    /// Kilowatt-hours.
    #[serde(rename = "kWh", alias = "KWh", alias = "Kwh", alias = "kwh")]
    Kwh,
    /// Megawatt-hours.
    #[serde(rename = "MWh", alias = "Mwh")]
    Mwh,
    /// Gigawatt-hours.
    #[serde(rename = "GWh", alias = "Gwh")]
    Gwh,
    /// Degrees Celsius.
    C,
    /// Degrees Fahrenheit.
    F,
}

/// Each unit's symbol, and its spellings in lower case.
const SPELLINGS: [(Unit, &str, &str); 10] = [
    (Unit::W, "W", "w watt watts"),
    (Unit::Kw, "kW", "kw kilowatt kilowatts"),
    (Unit::Mw, "MW", "mw megawatt megawatts"),
    (Unit::Gw, "GW", "gw gigawatt gigawatts"),
    (Unit::Wh, "Wh", "wh watthours"),
    (Unit::Kwh, "kWh", "kwh kilowatthours"),
    (Unit::Mwh, "MWh", "mwh megawatthours"),
    (Unit::Gwh, "GWh", "gwh gigawatthours"),
    (Unit::C, "°C", "c degc celsius"),
    (Unit::F, "°F", "f degf fahrenheit"),
];

/// Units that meters export beside real power, and whether a figure in them is far from one in kW.
const FOREIGN: [(&str, bool); 9] = [
    ("VA", true),
    ("MVA", true),
    ("A", true),
    ("kA", true),
    ("kvar", true),
    ("Mvar", true),
    ("kVA", false),
    ("pu", false),
    ("%", false),
];

/// A unit that a file names, but that cannot be converted.
#[derive(Clone, Copy, Debug)]
pub(super) struct ForeignUnit {
    pub(super) symbol: &'static str,
    /// Whether to take it as kW would be plainly wrong. A share may be a shape, and kVA are at least the kW.
    pub(super) is_far_from_kw: bool,
}

impl ForeignUnit {
    /// Short symbols count only in brackets: `Phase A` names none.
    pub(super) fn named_in(header: &str) -> Option<Self> {
        let all = words(header);
        let is_named = |symbol: &str| {
            bracketed(header).any(|text| text.trim().eq_ignore_ascii_case(symbol))
                || (symbol.len() > 2 && all.contains(&symbol.to_lowercase()))
        };
        let (symbol, is_far_from_kw) = FOREIGN.into_iter().find(|(symbol, _)| is_named(symbol))?;
        Some(Self { symbol, is_far_from_kw })
    }
}

fn bracketed(header: &str) -> impl Iterator<Item = &str> {
    header.split(['[', '(']).skip(1).filter_map(|rest| rest.split([']', ')']).next())
}

impl Unit {
    pub(super) fn is_energy(self) -> bool {
        matches!(self, Self::Wh | Self::Kwh | Self::Mwh | Self::Gwh)
    }

    pub(super) fn is_temperature(self) -> bool {
        matches!(self, Self::C | Self::F)
    }

    /// The value in kW, kWh or °C.
    pub(super) fn to_base(self, value: f64) -> f64 {
        match self {
            Self::W | Self::Wh => value / 1e3,
            Self::Kw | Self::Kwh | Self::C => value,
            Self::Mw | Self::Mwh => value * 1e3,
            Self::Gw | Self::Gwh => value * 1e6,
            Self::F => (value - 32.0) * 5.0 / 9.0,
        }
    }

    /// The unit that a header names; one in brackets comes first.
    pub(super) fn named_in(header: &str) -> Option<Self> {
        bracketed(header).chain([header]).find_map(Self::last_in)
    }

    fn last_in(text: &str) -> Option<Self> {
        let lower = text.to_lowercase();
        // A price or a density is no power.
        if ["/kw", "/mw", "w/m2", "w/m²", "w/m^", "wh/m2", "wh/m²"].iter().any(|ratio| lower.contains(ratio)) {
            return None;
        }
        let all = words(&text.replace(['°', 'º'], " deg "));
        let hinted = |hints: &str| all.len() == 1 || hints.split(' ').any(|hint| lower.contains(hint));
        (0..all.len()).rev().find_map(|index| {
            let (word, before) = (all[index].as_str(), index.checked_sub(1).map_or("", |index| &all[index]));
            let unit = Self::spelt(word)?;
            // A lone letter may as well be a phase or a zone, and `10 kW` is a rating.
            let is_rating = lower.contains(&format!("{before} {word} ")) && before.parse::<u32>().is_ok();
            let meant = match word {
                "w" => hinted("power load demand leistung last puissance _w") || among(before, "in p"),
                "c" | "f" => hinted("temp deg grad ° º"),
                _ => !is_rating,
            };
            let after = all.get(index + 1).map_or("", String::as_str);
            meant.then(|| match unit {
                _ if lower.contains("wh/h") && after == "h" => Self::spelt(word.trim_end_matches('h')),
                _ if word.contains("watt") && among(after, "hour hours") => {
                    Self::spelt(&format!("{unit}h").to_lowercase())
                }
                _ => Some(unit),
            })?
        })
    }

    fn spelt(word: &str) -> Option<Self> {
        SPELLINGS.iter().find(|(_, _, spellings)| among(word, spellings)).map(|(unit, ..)| *unit)
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(SPELLINGS.iter().find(|(unit, ..)| unit == self).map_or("", |(_, symbol, _)| symbol))
    }
}

impl FromStr for Unit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::spelt(&text.trim().trim_start_matches('°').to_lowercase()).ok_or_else(|| {
            Error::new(format!("{} is not a unit", quoted(text)), "use W, kW, MW, GW, Wh, kWh, MWh, GWh, C or F")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_unit_in_a_header() {
        for (header, unit) in [
            ("kw", Some(Unit::Kw)),
            ("Netzlast [MWh] Originalauflösungen", Some(Unit::Mwh)),
            ("PV 10 kW roof (W)", Some(Unit::W)),
            ("PV 10 kW roof", None),
            ("energy(kWh/hh)", Some(Unit::Kwh)),
            ("Load in MWh/h", Some(Unit::Mw)),
            ("Kilowatt hours", Some(Unit::Kwh)),
            ("PJME_MW", Some(Unit::Mw)),
            ("loadMW", Some(Unit::Mw)),
            ("energyKWh", Some(Unit::Kwh)),
            ("activePowerW", Some(Unit::W)),
            ("Außen °C", Some(Unit::C)),
            ("temp_f", Some(Unit::F)),
            ("Phase C", None),
            ("Zone W", None),
            ("Price [EUR/MWh]", None),
            ("Irradiance (W/m2)", None),
        ] {
            assert_eq!(Unit::named_in(header), unit, "{header}");
        }
    }
}
