//! The feeder as buses and branches, each with the worst that it saw.

use std::collections::BTreeMap;

use gridbit_models::ac::{AssetKind, Terminal};
use gridbit_models::feeder::{Asset, Feeder};
use gridbit_models::simulation::{NetworkOutcome, Outcome};
use serde::Serialize;

use super::envelope::plotted;

/// Buses and branches are tuples, since keys would double the size of a large feeder.
#[derive(Default, Serialize)]
pub(super) struct Drawing {
    sources: Vec<usize>,
    buses: Vec<Bus>,
    branches: Vec<Branch>,
    /// The number of the limit on each branch of a tree.
    #[serde(skip)]
    limits: Vec<Option<usize>>,
}

/// Name, position, and lowest and highest voltage in pu.
#[derive(Serialize)]
struct Bus(String, Option<(f64, f64)>, Option<[f32; 2]>);

/// Name, the numbers of its buses, and highest loading.
#[derive(Serialize)]
struct Branch(String, [usize; 2], Option<f32>);

impl Drawing {
    /// A tree's shape. An AC network's comes with its outcome.
    pub(super) fn new(feeder: &Feeder) -> Self {
        let mut drawing = Self { sources: vec![0], ..Self::default() };
        for (bus, (name, parent, limit)) in feeder.tree().enumerate().filter(|_| !feeder.is_ac()) {
            drawing.buses.push(Bus(name.to_owned(), None, None));
            if bus > 0 {
                drawing.branches.push(Branch(name.to_owned(), [parent, bus], None));
                drawing.limits.push(limit);
            }
        }
        drawing
    }

    pub(super) fn add_outcome(&mut self, outcome: &Outcome) {
        if let Some(network) = &outcome.network {
            *self = Self::of_network(network);
        }
        for (Branch(name, _, loading), limit) in self.branches.iter_mut().zip(&self.limits) {
            if let Some(limit) = limit.map(|limit| &outcome.limits[limit]) {
                (*name, *loading) = (limit.tightest.name.clone(), Some(plotted(limit.peak_loading)));
            }
        }
    }

    fn of_network(outcome: &NetworkOutcome) -> Self {
        let network = &outcome.network;
        let numbers: BTreeMap<&str, usize> = network.buses.iter().map(|bus| bus.name.as_str()).zip(0..).collect();
        // An element has a loading for each conductor.
        let mut loadings = BTreeMap::new();
        for &(asset, loading) in &outcome.loadings {
            if let Asset::Element(kind, index) = asset {
                let worst = loadings.entry((kind as u8, index)).or_insert(loading);
                *worst = loading.max(*worst);
            }
        }
        let mut branches = Vec::new();
        let mut join = |kind: AssetKind, index: usize, name: String, ends: [&str; 2]| {
            let loading = loadings.get(&(kind as u8, index)).copied().map(plotted);
            branches.push(Branch(name, ends.map(|bus| numbers[bus]), loading));
        };
        for (index, line) in network.lines.iter().enumerate() {
            join(AssetKind::Line, index, format!("line.{}", line.name), ends(&line.from, &line.to));
        }
        for (index, switch) in network.switches.iter().enumerate() {
            join(AssetKind::Switch, index, format!("switch.{}", switch.name), ends(&switch.from, &switch.to));
        }
        for (index, branch) in network.branches.iter().enumerate() {
            join(AssetKind::Branch, index, format!("branch.{}", branch.name), ends(&branch.from, &branch.to));
        }
        for (index, transformer) in network.transformers.iter().enumerate() {
            for pair in transformer.windings.windows(2).filter(|pair| pair[0].bus != pair[1].bus) {
                let name = format!("transformer.{}", transformer.name);
                join(AssetKind::Transformer, index, name, [&transformer.windings[0].bus, &pair[1].bus]);
            }
        }
        let buses = network.buses.iter().zip(&outcome.voltages_pu).map(|(bus, range_pu)| {
            Bus(bus.name.clone(), bus.position, range_pu.map(|(low, high)| [low, high].map(plotted)))
        });
        let sources = network.sources.iter().map(|source| numbers[source.at.bus.as_str()]).collect();
        Self { sources, buses: buses.collect(), branches, limits: Vec::new() }
    }
}

fn ends<'a>(from: &'a Terminal, to: &'a Terminal) -> [&'a str; 2] {
    [&from.bus, &to.bus]
}
