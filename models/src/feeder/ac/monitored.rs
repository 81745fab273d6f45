//! The limits of an AC network as one list, each a *monitored value* that must stay at or below a bound.
//!
//! First come the rated currents and powers, then each phase's undervoltage, then its overvoltage, both taken where
//! loads connect. A voltage's monitored value is its distance from the middle of the band, so that loading means the same for
//! all of them.

use std::collections::{BTreeMap, BTreeSet};

use gridbit_powerflow::{AssetKind, Limit, PowerFlow, Rating, Solution, Unit};
use serde::Serialize;

use super::gauge::{Gauge, Voltage};
use super::wiring::{Across, Wiring};
use crate::feeder::DE_ENERGISED;

/// Half the width of a band that has only one end.
const HALF_BAND_PU: f64 = 0.1;

/// A limited quantity of an AC feeder, in its own unit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measured {
    /// The current, the apparent power or the voltage.
    pub value: f64,
    /// Its rating, or the end of the voltage band.
    pub limit: f64,
    /// `A`, `kVA` or `pu`.
    pub unit: &'static str,
    /// Whether the feeder's file states no rating, so that this one is only its format's default.
    pub is_format_default: bool,
    /// For a voltage, between which conductors it is taken.
    pub across: Option<Across>,
}

impl std::fmt::Display for Measured {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (value, limit, unit) = (gridbit_input::figure(self.value), gridbit_input::figure(self.limit), self.unit);
        let mark = if self.is_format_default { ", which is only the file format's default" } else { "" };
        let across = self.across.map(|across| format!(" {across}")).unwrap_or_default();
        write!(f, "{value} {unit}{across} against a limit of {limit} {unit}{mark}")
    }
}

/// The part of a network that a limit belongs to, by its place in the network's list of that kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Asset {
    /// A line, switch, branch or transformer.
    Element(AssetKind, usize),
    /// A bus, whose voltage is limited.
    Bus(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bounded {
    /// A position in [`PowerFlow::limits`].
    Rated(usize),
    /// A position in [`PowerFlow::nodes`].
    Undervoltage(usize),
    Overvoltage(usize),
}

#[derive(Debug)]
pub(crate) struct AcLimits {
    /// Infinite where a quantity is only recorded.
    pub(crate) bounds: Vec<f64>,
    rated: usize,
    phase_nodes: Vec<usize>,
    /// With a place for each limit.
    pub(super) gauge: Gauge,
    /// The voltages that are not to ground, by the position of their phase in [`PowerFlow::nodes`].
    differences: BTreeMap<usize, Voltage>,
    middle_pu: f64,
}

impl AcLimits {
    pub(super) fn new(flow: &PowerFlow, wiring: &[Wiring], min_pu: Option<f64>, max_pu: Option<f64>) -> Self {
        let middle_pu = match (min_pu, max_pu) {
            (Some(min_pu), Some(max_pu)) => (min_pu + max_pu) / 2.0,
            (Some(min_pu), None) => min_pu + HALF_BAND_PU,
            (None, Some(max_pu)) => max_pu - HALF_BAND_PU,
            (None, None) => 1.0,
        };
        let internal: BTreeSet<usize> =
            flow.network().internal_buses.iter().filter_map(|name| flow.bus_index(name)).collect();
        let (mut phase_nodes, mut voltages, mut differences) = (Vec::new(), Vec::new(), BTreeMap::new());
        for (bus, wiring) in wiring.iter().enumerate().filter(|(bus, _)| !internal.contains(bus)) {
            let (across, line_v) = (wiring.across(), 1e3 * flow.network().buses[bus].base_kv);
            let base_v = if across == Across::PhaseToPhase { line_v } else { line_v / 3_f64.sqrt() };
            for (phase, other) in wiring.voltages() {
                let nodes = [phase, other].map(|node| flow.node_index(bus, node).expect("the bus has this node"));
                let base_v = if across == Across::PhaseToGround { flow.base_v(nodes[0]) } else { base_v };
                let voltage = Voltage { nodes, base_v, across };
                if across != Across::PhaseToGround {
                    differences.insert(nodes[0], voltage);
                }
                phase_nodes.push(nodes[0]);
                voltages.push(voltage);
            }
        }
        let mut bounds: Vec<f64> = flow.limits().iter().map(|limit| limit.rating.value()).collect();
        for bound in [min_pu.map(|min_pu| middle_pu - min_pu), max_pu.map(|max_pu| max_pu - middle_pu)] {
            bounds.extend(phase_nodes.iter().map(|_| bound.unwrap_or(f64::INFINITY)));
        }
        let gauge = Gauge::new(&bounds, &voltages, middle_pu);
        Self { bounds, rated: flow.limits().len(), phase_nodes, gauge, differences, middle_pu }
    }

    pub(crate) fn what(&self, limit: usize) -> Bounded {
        match limit.checked_sub(self.rated) {
            None => Bounded::Rated(limit),
            Some(index) if index < self.phase_nodes.len() => Bounded::Undervoltage(self.phase_nodes[index]),
            Some(index) => Bounded::Overvoltage(self.phase_nodes[index - self.phase_nodes.len()]),
        }
    }

    /// Writes every limit's monitored value.
    pub(crate) fn measure(&self, solution: Solution, monitored_values: &mut [f64]) {
        self.gauge.measure(solution, monitored_values);
    }

    /// The ends of the voltage band, each infinite if there is none.
    pub(crate) fn band_pu(&self) -> (f64, f64) {
        let bound = |side| self.bounds.get(self.rated + side * self.phase_nodes.len()).map_or(f64::INFINITY, |pu| *pu);
        (self.middle_pu - bound(0), self.middle_pu + bound(1))
    }

    /// The two nodes and the base of the voltage at a phase node, unless it is taken to ground.
    pub(super) fn difference_at(&self, node: usize) -> Option<([usize; 2], f64)> {
        self.differences.get(&node).map(|difference| (difference.nodes, difference.base_v))
    }

    /// `line.l12.2` for phase 2 of a line, and `bus.34.1.low` for an undervoltage.
    pub(crate) fn name(&self, limit: usize, flow: &PowerFlow) -> String {
        let at_node = |node: usize, side: &str| {
            let name = &flow.nodes()[node];
            format!("bus.{}.{}.{side}", flow.network().buses[name.bus].name, name.node)
        };
        match self.what(limit) {
            Bounded::Rated(index) => {
                let Limit { kind, asset, phase, .. } = &flow.limits()[index];
                let phase = phase.map(|phase| format!(".{phase}")).unwrap_or_default();
                format!("{}.{asset}{phase}", kind_name(*kind))
            }
            Bounded::Undervoltage(node) => at_node(node, "low"),
            Bounded::Overvoltage(node) => at_node(node, "high"),
        }
    }

    /// `line.l12` or `bus.34`, whatever the phase.
    pub(super) fn meter_site(&self, limit: usize, flow: &PowerFlow) -> String {
        match self.what(limit) {
            Bounded::Rated(index) => format!("{}.{}", kind_name(flow.limits()[index].kind), flow.limits()[index].asset),
            Bounded::Undervoltage(node) | Bounded::Overvoltage(node) => {
                format!("bus.{}", flow.network().buses[flow.nodes()[node].bus].name)
            }
        }
    }

    /// The limits that `name` stands for: one in full, or all phases of `line.l12` or `bus.34`, in any letter case.
    pub(crate) fn named(&self, name: &str, flow: &PowerFlow) -> Vec<usize> {
        let name = name.to_lowercase();
        let is_meant = |&limit: &usize| {
            let own = self.name(limit, flow).to_lowercase();
            let is_suffix = |part: &str| matches!(part, "low" | "high") || part.parse::<u16>().is_ok();
            own == name
                || own
                    .strip_prefix(&name)
                    .and_then(|rest| rest.strip_prefix('.'))
                    .is_some_and(|rest| rest.split('.').all(is_suffix))
        };
        (0..self.bounds.len()).filter(is_meant).collect()
    }

    pub(crate) fn asset(&self, limit: usize, flow: &PowerFlow) -> Asset {
        match self.what(limit) {
            Bounded::Rated(index) => Asset::Element(flow.limits()[index].kind, flow.limits()[index].index),
            Bounded::Undervoltage(node) | Bounded::Overvoltage(node) => Asset::Bus(flow.nodes()[node].bus),
        }
    }

    pub(crate) fn measured(&self, limit: usize, monitored: f64, flow: &PowerFlow) -> Measured {
        let voltage = |node: usize, sign: f64| {
            let [value, limit] =
                [monitored, self.bounds[limit]].map(|monitored| (self.middle_pu + sign * monitored).max(0.0));
            Measured {
                value: if monitored == DE_ENERGISED { 0.0 } else { value },
                limit,
                unit: "pu",
                is_format_default: false,
                across: Some(self.differences.get(&node).map_or(Across::PhaseToGround, |difference| difference.across)),
            }
        };
        match self.what(limit) {
            Bounded::Rated(index) => {
                let Limit { unit, rating, .. } = flow.limits()[index];
                let unit = if unit == Unit::Amperes { "A" } else { "kVA" };
                Measured {
                    value: monitored,
                    limit: rating.value(),
                    unit,
                    is_format_default: matches!(rating, Rating::FormatDefault(_)),
                    across: None,
                }
            }
            Bounded::Undervoltage(node) => voltage(node, -1.0),
            Bounded::Overvoltage(node) => voltage(node, 1.0),
        }
    }

    /// What one unit of a monitored value comes to in kVA at rated voltage; `None` for a voltage.
    pub(crate) fn kva_per_unit(&self, limit: usize, flow: &PowerFlow) -> Option<f64> {
        let Bounded::Rated(index) = self.what(limit) else { return None };
        let (Limit { kind, index, .. }, network) = (&flow.limits()[index], flow.network());
        let bus = match kind {
            AssetKind::Line => &network.lines[*index].from.bus,
            AssetKind::Switch => &network.switches[*index].from.bus,
            _ => return Some(1.0),
        };
        let phase_kv = network.buses[flow.bus_index(bus)?].base_kv / 3_f64.sqrt();
        Some(if network.balanced { 3.0 * phase_kv } else { phase_kv })
    }
}

pub(super) fn kind_name(kind: AssetKind) -> &'static str {
    match kind {
        AssetKind::Line => "line",
        AssetKind::Switch => "switch",
        AssetKind::Branch => "branch",
        AssetKind::Transformer => "transformer",
    }
}
