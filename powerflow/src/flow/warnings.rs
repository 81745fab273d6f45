//! Mistakes in a network that still solve, but with less load than its author meant.

use gridbit_input::figure::{counted, figure};

use super::PowerFlow;
use super::matrix::energised;
use crate::{Injection, Node, VoltageModel};

/// Wide enough for 230 V on 416 V, or 240 V on a centre-tapped 208 V base, and far from a missing root of three.
const MOST_KV_RATIO: f64 = 1.3;

impl PowerFlow {
    /// What the user should hear of before trusting an answer.
    pub fn warnings(&self) -> Vec<String> {
        let loads = || self.network.loads.iter().filter(|load| load.kw != 0.0 || load.kw_shape.is_some());
        let is_live = energised(&self.nodes, &self.elements);
        let unfed = loads().filter_map(|load| {
            let (node, _) = self.unfed_phase(load, &is_live)?;
            Some(format!("`{}` at node {node} of bus `{}`", load.name, load.bus))
        });
        let misrated = loads().filter_map(|load| {
            let bus_kv = figure(self.other_voltage_kv(load)?);
            Some(format!("`{}`, rated {} kV across a phase that has {bus_kv} kV", load.name, figure(load.kv)))
        });
        let warnings = [
            summarised(unfed, "no source reaches a phase of", "that phase draws nothing"),
            summarised(misrated, "the voltage does not suit", "its power is then far from its `kw`"),
        ];
        warnings.into_iter().flatten().collect()
    }

    /// A bus that is wholly dead is reported as that.
    fn unfed_phase(&self, load: &Injection, is_live: &[bool]) -> Option<(Node, Node)> {
        let is_fed =
            |&pair: &_| self.nodes.pair(&load.bus, pair).iter().any(|&at| is_live.get(at as usize) == Some(&true));
        let is_bus_live = is_live[self.nodes.of_bus(self.nodes.bus(&load.bus)?)].contains(&true);
        load.across.iter().copied().find(|pair| is_bus_live && !is_fed(pair))
    }

    /// The base voltage across a phase of `load`, if its power depends on a rating that is far from that.
    fn other_voltage_kv(&self, load: &Injection) -> Option<f64> {
        let base_kv = self.network.buses[self.nodes.bus(&load.bus)?].base_kv;
        let is_between_phases =
            load.across.first().is_some_and(|(a, b)| [a, b].iter().all(|node| (1..=3).contains(*node)));
        let across_kv = if self.network.balanced || is_between_phases { base_kv } else { base_kv / 3_f64.sqrt() };
        let follows_voltage = load.band.is_some() || load.model != VoltageModel::default();
        (follows_voltage && (load.kv / across_kv).max(across_kv / load.kv) > MOST_KV_RATIO).then_some(across_kv)
    }
}

fn summarised(mut loads: impl Iterator<Item = String>, cause: &str, effect: &str) -> Option<String> {
    let first = loads.next()?;
    Some(format!("{cause} {}, first {first}; {effect}", counted(1 + loads.count() as u64, "load")))
}
