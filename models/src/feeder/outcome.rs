//! What a run showed of its feeder, beyond its limits.

use super::Across;

/// A feeder with no voltages has none of this.
#[derive(Clone, Debug, Default)]
pub struct FeederOutcome {
    /// The lowest and the highest voltage.
    pub voltage_range_pu: Option<(f64, f64)>,
    /// Between which conductors each of those two is taken.
    pub voltage_range_across: Option<(Across, Across)>,
    /// The buses that had no path to a source at some time.
    pub dead_buses: Vec<String>,
    /// What the run showed that could hide an overload.
    pub warnings: Vec<String>,
}

/// A feeder as buses and branches, each with the worst that it saw.
#[derive(Clone, Debug, Default)]
pub struct FeederMap {
    /// The numbers of the buses that have a source.
    pub sources: Vec<usize>,
    /// Every bus.
    pub buses: Vec<MappedBus>,
    /// Every line, switch and transformer.
    pub branches: Vec<MappedBranch>,
}

/// One bus of a [`FeederMap`].
#[derive(Clone, Debug)]
pub struct MappedBus {
    /// Its name.
    pub name: String,
    /// Where the feeder's file puts it.
    pub position: Option<(f64, f64)>,
    /// Its lowest and highest voltage, if it had one.
    pub voltage_range_pu: Option<(f64, f64)>,
}

/// One branch of a [`FeederMap`].
#[derive(Clone, Debug)]
pub struct MappedBranch {
    /// Its name.
    pub name: String,
    /// The numbers of its buses.
    pub ends: [usize; 2],
    /// Its highest loading, if it has a rating.
    pub loading: Option<f64>,
}
