//! What is known of a feeder before the run: what can be metered, and how load bears on it.

use gridbit_engine::Time;

use super::{Demand, Sensitivities};
use crate::check::Curve;

/// How finely a survey tells loads apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grain {
    /// Enough for a price, which moves all the users of an area together.
    Areas,
    /// Enough for a code that lets one user rise alone.
    ConnectionPoints,
    /// The same, for a benchmark that reads no meter and so is not bound to those that the scenario chooses.
    EveryLimit,
}

#[derive(Debug)]
pub(crate) struct Survey {
    /// The limits in kW, the source first, and then the groups of solved limits.
    pub(crate) meters: Vec<MeterGroup>,
    /// A row for each meter, and a column for each *area*: connection points that are treated as one.
    pub(crate) sensitivities: Sensitivities,
    pub(crate) area_of_connection: Vec<usize>,
    /// The users of each area.
    pub(crate) demands: Vec<Demand>,
    /// The zone of each area, if each answers to its most local limit.
    pub(crate) local_zones: Vec<usize>,
    pub(crate) baseline: Baseline,
    /// The solved limits that would have a meter, had the scenario not chosen others; the tightest first.
    pub(crate) left_out: Vec<usize>,
    /// A limit that users could overload, but move too little to be stopped for it.
    pub(crate) unmetered: Option<String>,
    /// How long the feeder's own controls can take to settle after a change of load.
    pub(crate) settling: Time,
}

/// One limit, or several that respond alike and are read as the one with the least headroom.
#[derive(Clone, Debug)]
pub(crate) struct MeterGroup {
    pub(crate) name: String,
    /// The least and the greatest of the run.
    pub(crate) capacity_kw: (f64, f64),
    /// Its solved limits, the tightest first, each with the kW that one unit of its monitored value stands for.
    pub(crate) members: Vec<(usize, f64)>,
    /// What users who are not stopped by it could add, and it therefore keeps free.
    pub(crate) unstopped_kw: f64,
    /// What it also keeps free for the network's own steps, such as a regulator's.
    pub(crate) stepping_kw: f64,
}

/// What the solved limits do with no controlled load.
#[derive(Clone, Debug, Default)]
pub(crate) struct Baseline {
    /// Each one's highest monitored value, and when it has that.
    pub(crate) worst: Vec<(f64, Time)>,
    /// When each is first exceeded.
    pub(crate) first_exceeded: Vec<Option<Time>>,
    /// What the feeder's own loads and losses take at the source, if it has any.
    pub(crate) own_load_kw: Option<Curve>,
    /// When that is highest.
    pub(crate) busiest: Time,
    /// What is wrong with the feeder even so, if anything.
    pub(crate) finding: Option<String>,
}

/// The monitored value of a de-energised voltage, which lies below every bound.
pub(crate) const DE_ENERGISED: f64 = f64::MIN;

impl MeterGroup {
    /// The load and the capacity, in kW, of the member with the least headroom.
    pub(crate) fn read(&self, bounds: &[f64], monitored: impl Fn(usize) -> f64) -> (f64, f64) {
        let in_kw = |&(limit, kw_per_unit): &(usize, f64)| {
            // A dead node counts as being in the middle of its band.
            let value = if monitored(limit) == DE_ENERGISED { 0.0 } else { monitored(limit) };
            (kw_per_unit * value, kw_per_unit * bounds[limit])
        };
        let mut members_kw = self.members.iter().map(in_kw);
        let first_kw = members_kw.next().unwrap_or_default();
        members_kw.fold(first_kw, |least, next| if next.1 - next.0 < least.1 - least.0 { next } else { least })
    }
}
