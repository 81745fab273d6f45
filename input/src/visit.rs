//! A row of a list of visits, as its reader hands it to the chargers.

use gridbit_engine::Time;

/// One car's stay at a charger.
#[derive(Clone, Debug, PartialEq)]
pub struct Visit {
    /// Its line in the file.
    pub line: usize,
    /// When it plugs in.
    pub arrival: Time,
    /// When it leaves.
    pub departure: Time,
    /// What it needs by then.
    pub energy_kwh: f64,
    /// Which charger it uses, if the file says.
    pub charger: Option<String>,
    /// The most that the car takes, if the file says.
    pub max_kw: Option<f64>,
}
