//! Units of values, and how headers name them.

mod foreign;
mod spelling;
mod tokens;

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Error;
use crate::table::messages::quoted;
use crate::table::names::{among, words};
pub(super) use foreign::ForeignUnit;
use spelling::Named;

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

const SYMBOLS: [(Unit, &str); 10] = [
    (Unit::W, "W"),
    (Unit::Kw, "kW"),
    (Unit::Mw, "MW"),
    (Unit::Gw, "GW"),
    (Unit::Wh, "Wh"),
    (Unit::Kwh, "kWh"),
    (Unit::Mwh, "MWh"),
    (Unit::Gwh, "GWh"),
    (Unit::C, "°C"),
    (Unit::F, "°F"),
];

impl Unit {
    pub(crate) fn is_energy(self) -> bool {
        matches!(self, Self::Wh | Self::Kwh | Self::Mwh | Self::Gwh)
    }

    pub(crate) fn is_temperature(self) -> bool {
        matches!(self, Self::C | Self::F)
    }

    /// The value in kW, kWh or °C.
    pub(crate) fn to_base(self, value: f64) -> f64 {
        match self {
            Self::W | Self::Wh => value / 1e3,
            Self::Kw | Self::Kwh | Self::C => value,
            Self::Mw | Self::Mwh => value * 1e3,
            Self::Gw | Self::Gwh => value * 1e6,
            Self::F => (value - 32.0) * 5.0 / 9.0,
        }
    }

    /// The unit that a header names. [`ForeignUnit`] tells of any that it names in doubt, or in place of one.
    pub(super) fn named_in(header: &str) -> Option<Self> {
        match spelling::read(header) {
            Some(Named::Plain(unit) | Named::PerStep(unit, _)) => Some(unit),
            Some(_) => None,
            None => Self::temperature_in(header),
        }
    }

    fn temperature_in(header: &str) -> Option<Self> {
        let header = header.replace('℃', "°C").replace('℉', "°F");
        bracketed(&header).chain([header.as_str()]).find_map(|text| {
            let (all, lower) = (words(&text.replace(['°', 'º'], " deg ")), text.to_lowercase());
            // A lone letter may as well be a phase or a zone.
            let is_hinted = all.len() == 1 || ["temp", "deg", "grad", "°", "º"].iter().any(|hint| lower.contains(hint));
            all.iter().rev().filter(|word| word.len() > 1 || is_hinted).find_map(|word| Self::temperature(word))
        })
    }

    fn temperature(word: &str) -> Option<Self> {
        let spellings = [(Self::C, "c degc celsius centigrade ℃"), (Self::F, "f degf fahrenheit ℉")];
        spellings.into_iter().find(|(_, list)| among(word, list)).map(|(unit, _)| unit)
    }
}

fn bracketed(header: &str) -> impl Iterator<Item = &str> {
    header.split(['[', '(']).skip(1).filter_map(|rest| rest.split([']', ')']).next())
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(SYMBOLS.iter().find(|(unit, _)| unit == self).map_or("", |(_, symbol)| symbol))
    }
}

impl FromStr for Unit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let temperature = || Self::temperature(&text.trim().trim_start_matches('°').to_lowercase());
        spelling::read_whole(text).or_else(temperature).ok_or_else(|| {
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
