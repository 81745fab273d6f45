//! The feeder as buses and branches, each with the worst that it saw, and its meters and zones.

use std::collections::{BTreeMap, BTreeSet};

use gridbit_models::feeder::{FeederMap, MappedBranch, MappedBus};
use gridbit_models::setup::{Setup, ZoneBuses};
use serde::Serialize;

use super::envelope::plotted;

/// Buses and branches are tuples, since keys would double the size of a large feeder.
#[derive(Default, Serialize)]
pub(super) struct Drawing {
    sources: Vec<usize>,
    buses: Vec<Bus>,
    branches: Vec<Branch>,
    meters: Meters,
    /// Those that have users, the largest first.
    zones: Vec<Zone>,
}

/// Where the supplier meters.
#[derive(Default, Serialize)]
struct Meters {
    sites: usize,
    at_source: bool,
    buses: Vec<usize>,
    branches: Vec<usize>,
}

#[derive(Serialize)]
struct Zone {
    users: usize,
    limit: Option<String>,
    buses: Vec<usize>,
}

/// The meters and the zones by name, kept from before the run.
pub(super) struct Control {
    meters_source: bool,
    sites: BTreeSet<String>,
    zones: Vec<ZoneBuses>,
}

impl Control {
    pub(super) fn of(setup: &Setup) -> Self {
        let meters = setup.meter_sites();
        Self { meters_source: meters.source.is_some(), sites: meters.beyond_source(), zones: setup.zone_buses() }
    }
}

/// Name, position, and lowest and highest voltage in pu.
#[derive(Serialize)]
struct Bus(String, Option<(f64, f64)>, Option<[f32; 2]>);

/// Name, the numbers of its buses, and highest loading.
#[derive(Serialize)]
struct Branch(String, [usize; 2], Option<f32>);

impl Drawing {
    pub(super) fn new(FeederMap { sources, buses, branches }: FeederMap, control: &Control) -> Self {
        let Control { meters_source, sites, zones } = control;
        // A tree's branch that has no limit takes its bus's name, which a limit elsewhere may have too.
        let is_metered = |branch: &MappedBranch| branch.loading.is_some() && sites.contains(&branch.name);
        let meters = Meters {
            sites: sites.len() + usize::from(*meters_source),
            at_source: *meters_source,
            buses: (0..buses.len()).filter(|&bus| sites.contains(&format!("bus.{}", buses[bus].name))).collect(),
            branches: (0..branches.len()).filter(|&branch| is_metered(&branches[branch])).collect(),
        };
        let numbers: BTreeMap<&str, usize> = buses.iter().map(|bus| bus.name.as_str()).zip(0..).collect();
        let zone = |zone: &ZoneBuses| Zone {
            users: zone.users,
            limit: zone.limit.clone(),
            buses: zone.buses.iter().filter_map(|name| numbers.get(name.as_str()).copied()).collect(),
        };
        let zones = zones.iter().map(zone).collect();
        let bus = |bus: MappedBus| {
            Bus(bus.name, bus.position, bus.voltage_range_pu.map(|(low, high)| [low, high].map(plotted)))
        };
        let branch = |branch: MappedBranch| Branch(branch.name, branch.ends, branch.loading.map(plotted));
        Self {
            sources,
            buses: buses.into_iter().map(bus).collect(),
            branches: branches.into_iter().map(branch).collect(),
            meters,
            zones,
        }
    }
}
