//! The feeder as buses and branches, each with the worst that it saw.

use gridbit_models::feeder::{FeederMap, MappedBranch, MappedBus};
use serde::Serialize;

use super::envelope::plotted;

/// Buses and branches are tuples, since keys would double the size of a large feeder.
#[derive(Default, Serialize)]
pub(super) struct Drawing {
    sources: Vec<usize>,
    buses: Vec<Bus>,
    branches: Vec<Branch>,
}

/// Name, position, and lowest and highest voltage in pu.
#[derive(Serialize)]
struct Bus(String, Option<(f64, f64)>, Option<[f32; 2]>);

/// Name, the numbers of its buses, and highest loading.
#[derive(Serialize)]
struct Branch(String, [usize; 2], Option<f32>);

impl From<FeederMap> for Drawing {
    fn from(FeederMap { sources, buses, branches }: FeederMap) -> Self {
        let bus = |bus: MappedBus| {
            Bus(bus.name, bus.position, bus.voltage_range_pu.map(|(low, high)| [low, high].map(plotted)))
        };
        let branch = |branch: MappedBranch| Branch(branch.name, branch.ends, branch.loading.map(plotted));
        Self {
            sources,
            buses: buses.into_iter().map(bus).collect(),
            branches: branches.into_iter().map(branch).collect(),
        }
    }
}
