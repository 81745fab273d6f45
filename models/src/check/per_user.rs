//! A setting that may differ from user to user.

use gridbit_input::settings::{Problem, Raw, nested, unknown_name};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

/// One value for each user of a group.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PerUser<T> {
    /// The same for all. It is written bare: `5`, `"3s"`.
    Same(T),
    /// Drawn evenly between a low and a high value.
    Uniform(T, T),
    /// Drawn with a mean and a standard deviation.
    Normal(T, T),
    /// Listed, one entry a user.
    Each(Vec<T>),
}

impl<T: Default> Default for PerUser<T> {
    fn default() -> Self {
        Self::Same(T::default())
    }
}

/// The forms that are written with a name.
#[derive(Deserialize)]
enum Spread<T> {
    Uniform(T, T),
    Normal(T, T),
    Each(Vec<T>),
}

const SPREADS: [&str; 3] = ["Uniform", "Normal", "Each"];

impl<T: DeserializeOwned> PerUser<T> {
    fn from_raw(raw: &Raw) -> Result<Self, Problem> {
        match raw.name() {
            Some(name) if SPREADS.contains(&name) => Ok(match raw.parse()? {
                Spread::Uniform(low, high) => Self::Uniform(low, high),
                Spread::Normal(mean, sd) => Self::Normal(mean, sd),
                Spread::Each(values) => Self::Each(values),
            }),
            Some(name) => raw.parse().map(Self::Same).map_err(|_| unknown_name("", "distribution", name, SPREADS)),
            None => raw.parse().map(Self::Same).map_err(|problem| {
                if raw.text().starts_with(['[', '(']) {
                    let remedy = "write `Each([a, b, ...])` for one value a user, or `Uniform(low, high)` for a range";
                    Problem::new("", "several values need a name that says how users get them", remedy)
                } else {
                    problem
                }
            }),
        }
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for PerUser<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_raw(&Raw::deserialize(deserializer)?).map_err(nested)
    }
}
