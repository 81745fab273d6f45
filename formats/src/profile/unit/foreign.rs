//! Units that a file names, but that cannot be converted as they stand.

use gridbit_engine::Time;

use super::spelling::{self, Named};
use super::{Unit, bracketed};
use crate::profile::{Error, Quantity, Settings};
use crate::table::names::{among, words};

/// Units of other quantities, their spellings anywhere in a header, and those that count only alone in brackets:
/// `Phase A` names none.
const OTHERS: [(&str, &str, &str); 17] = [
    ("VA", "voltampere voltamperes", "va"),
    ("MVA", "mva", ""),
    ("GVA", "", "gva"),
    ("A", "amps ampere amperes ampère ampères", "a amp"),
    ("kA", "", "ka"),
    ("kvar", "kvar квар", ""),
    ("Mvar", "mvar мвар", ""),
    ("var", "", "var gvar"),
    ("kvarh or the like", "varh kvarh mvarh", ""),
    ("kVAh or the like", "kvah mvah", "vah"),
    ("Ah", "", "ah"),
    ("volts", "volts", "v kv volt"),
    ("joules", "joule joules kilojoules megajoules gigajoules", "j kj mj gj tj j/s kj/s kj/h mj/h gj/h"),
    ("Btu or therms", "btu kbtu mmbtu btuh therms", "therm"),
    ("calories", "kcal gcal", ""),
    ("horsepower", "horsepower", "bhp"),
    ("TW", "", "tw"),
];
/// A share may be a shape, and kVA are at least the kW.
const NEAR_KW: [(&str, &str, &str); 3] = [("kVA", "kva", ""), ("pu", "", "pu p.u."), ("%", "", "%")];

/// A unit that a file names, but that cannot be converted as it stands.
#[derive(Clone, Copy, Debug)]
pub(in crate::profile) struct ForeignUnit {
    pub(in crate::profile) symbol: &'static str,
    needs: Needs,
    is_no_load: bool,
}

/// What it takes for the values to be used.
#[derive(Clone, Copy, Debug)]
enum Needs {
    Nothing,
    /// `scale`, unless a unit is set or stated too.
    Scale,
    /// A unit, set or stated elsewhere.
    AnyUnit,
    /// The `unit` setting, since the doubt extends to any unit that is stated.
    SetUnit,
    /// Rows that are this many seconds apart, or the `unit` setting.
    StepS(f64),
    /// To be converted outside, if they are wanted as temperatures.
    Celsius,
}

impl ForeignUnit {
    pub(in crate::profile) fn named_in(header: &str) -> Option<Self> {
        let named = spelling::read(header);
        let (symbol, needs) = match named {
            Some(Named::Plain(_)) => return None,
            Some(Named::PerStep(_, step_s)) => ("a unit per stated time", Needs::StepS(step_s)),
            Some(Named::Unclear(what)) => (what, Needs::SetUnit),
            Some(Named::Other(what)) => (what, Needs::Scale),
            Some(Named::Figure) => {
                other_in(header).unwrap_or(("a unit whose number may be a factor or a rating", Needs::AnyUnit))
            }
            None => other_in(header)?,
        };
        let is_no_load = matches!(named, Some(Named::Other(_))) || matches!(needs, Needs::Celsius) || symbol == "volts";
        Some(Self { symbol, needs, is_no_load })
    }

    /// Whether it is that of a price, the weather or a voltage, which nobody would want as power.
    pub(in crate::profile) fn is_no_load(self) -> bool {
        self.is_no_load
    }

    /// Refuses to give the values as `quantity` where that would be a guess. `unit` is the one that is set or stated.
    pub(in crate::profile) fn check(
        self,
        quantity: Quantity,
        unit: Option<Unit>,
        settings: &Settings,
        step: Time,
    ) -> Result<(), Error> {
        let set_unit = "set `unit` to what the values are in, with `scale` for any factor";
        let in_doubt = || Err(Error::new(format!("the values are in {}", self.symbol), set_unit));
        match (quantity, self.needs) {
            _ if settings.unit.is_some() => Ok(()),
            (Quantity::PowerKw, Needs::Scale) if unit.is_none() && settings.scale.is_none() => Err(Error::new(
                format!("the values are in {}, but real power is needed here", self.symbol),
                "set `scale` to the kW that a value of 1 stands for, or choose another `column`",
            )),
            (Quantity::PowerKw, Needs::AnyUnit) if unit.is_none() => in_doubt(),
            (Quantity::PowerKw, Needs::SetUnit) => in_doubt(),
            (Quantity::PowerKw, Needs::StepS(step_s)) if (step.secs() - step_s).abs() > 1e-3 * step_s => {
                Err(Error::new(
                    format!("the values are per {} s, but the rows are {step} apart", step_s.round()),
                    "set `unit` to an energy if a value is that of its own row, or else to a power, with `scale`",
                ))
            }
            (Quantity::TemperatureC, Needs::Celsius) if unit.is_none() => {
                Err(Error::new("the values are in kelvins", "export them in °C or °F"))
            }
            _ => Ok(()),
        }
    }
}

fn other_in(header: &str) -> Option<(&'static str, Needs)> {
    let all = words(header);
    let is_named = |(_, anywhere, alone): &&(&str, &str, &str)| {
        let is_alone = |text: &str| !text.is_empty() && (among(text, alone) || among(text, anywhere));
        all.iter().any(|word| among(word, anywhere))
            || bracketed(header).any(|text| is_alone(&text.trim().to_lowercase()))
    };
    let is_only = |list: &str| !all.is_empty() && all.iter().all(|word| among(word, list));
    if let Some((symbol, ..)) = OTHERS.iter().find(is_named) {
        Some((symbol, Needs::Scale))
    } else if let Some((symbol, ..)) = NEAR_KW.iter().find(is_named) {
        Some((symbol, Needs::Nothing))
    } else if all.len() == 2 && among(&all[0], "current strom i") && all[1] == "a" {
        Some(("A", Needs::Scale))
    } else if is_named(&&("K", "kelvin", "k °k")) {
        Some(("K", Needs::Celsius))
    } else {
        is_only("energy energie énergie energia energía").then_some(("energy of no stated unit", Needs::Scale))
    }
}
