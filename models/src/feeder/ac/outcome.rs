//! What a run showed of an AC network: its voltages, its map, and what could have hidden an overload.

use std::collections::BTreeMap;

use gridbit_input::figure::{counted, figure};
use gridbit_powerflow::{AssetKind, Terminal};
use ordered_float::OrderedFloat;

use super::AcFeeder;
use super::flow::AcFlow;
use super::monitored::{Asset, kind_name};
use crate::feeder::{DE_ENERGISED, FeederMap, FeederOutcome, MappedBranch, MappedBus};

/// With no band, a voltage outside this one gets a warning. It is the widest in common use.
const USUAL_BAND_PU: (f64, f64) = (0.9, 1.1);

impl AcFlow {
    /// `peaks` holds each limit's highest monitored value.
    pub(super) fn summed_up(&self, peaks: &[f64]) -> FeederOutcome {
        let (ac, voltages_pu) = (&*self.ac, self.ac.bus_voltages_pu(peaks));
        let buses = voltages_pu.iter().zip(&ac.wiring);
        let live = buses.filter_map(|(range_pu, wiring)| Some(((*range_pu)?, wiring.across())));
        let lowest = live.clone().min_by_key(|(range_pu, _)| OrderedFloat(range_pu.0));
        let extremes = lowest.zip(live.max_by_key(|(range_pu, _)| OrderedFloat(range_pu.1)));
        let dead_buses = ac.flow.network().buses.iter().zip(&self.was_bus_dead).filter(|(_, was_dead)| **was_dead);
        let warnings =
            self.overcurrent.warnings(ac, peaks).chain(self.protection.warning()).chain(self.outage_warning());
        FeederOutcome {
            voltage_range_pu: extremes.map(|(lowest, highest)| (lowest.0.0, highest.0.1)),
            voltage_range_across: extremes.map(|(lowest, highest)| (lowest.1, highest.1)),
            dead_buses: dead_buses.map(|(bus, _)| bus.name.clone()).collect(),
            warnings: warnings.chain(ac.voltage_warning(&voltages_pu)).collect(),
        }
    }

    fn outage_warning(&self) -> Option<String> {
        let (&first, time) = self.outages.iter().min_by_key(|(_, time)| **time)?;
        let connection = &self.ac.connections[first];
        Some(format!(
            "users.{}: switching left users on a dead node, which draws nothing, at {}; first at bus `{}` at {time}",
            connection.first_live_entry?,
            counted(self.outages.len() as u64, "connection point"),
            self.ac.flow.network().buses[connection.bus].name,
        ))
    }
}

impl AcFeeder {
    /// The lowest and the highest voltage of each bus; `None` if it never had power.
    fn bus_voltages_pu(&self, peaks: &[f64]) -> Vec<Option<(f64, f64)>> {
        let mut voltages_pu = vec![None; self.flow.network().buses.len()];
        for (limit, &peak) in peaks.iter().enumerate().filter(|(_, peak)| **peak > DE_ENERGISED) {
            if let Asset::Bus(bus) = self.limits.asset(limit, &self.flow) {
                let v_pu = self.limits.measured(limit, peak, &self.flow).value;
                let (low, high) = voltages_pu[bus].get_or_insert((v_pu, v_pu));
                (*low, *high) = (v_pu.min(*low), v_pu.max(*high));
            }
        }
        voltages_pu
    }

    /// Tells of voltages far from nominal on a side where the scenario sets no limit.
    fn voltage_warning(&self, voltages_pu: &[Option<(f64, f64)>]) -> Option<String> {
        let (min_pu, max_pu) = self.limits.band_pu();
        let strays =
            self.flow.network().buses.iter().zip(voltages_pu).filter_map(|(bus, range_pu)| match (*range_pu)? {
                (low_pu, _) if min_pu.is_infinite() && low_pu < USUAL_BAND_PU.0 => Some((bus, low_pu, "min_v_pu")),
                (_, high_pu) if max_pu.is_infinite() && high_pu > USUAL_BAND_PU.1 => Some((bus, high_pu, "max_v_pu")),
                _ => None,
            });
        let (bus, v_pu, field) = strays.clone().max_by_key(|(_, v_pu, _)| OrderedFloat((v_pu - 1.0).abs()))?;
        Some(format!(
            "no voltage band limits bus `{}`, which reached {} pu, the worst of {} more than 10 % off; set the feeder's \
         `{field}`",
            bus.name,
            figure(v_pu),
            strays.count(),
        ))
    }

    pub(super) fn map(&self, peaks: &[f64]) -> FeederMap {
        let network = self.flow.network();
        let numbers: BTreeMap<&str, usize> = network.buses.iter().map(|bus| bus.name.as_str()).zip(0..).collect();
        // An element has a loading for each conductor.
        let mut loadings = BTreeMap::new();
        for (limit, &peak) in peaks.iter().enumerate().filter(|(_, peak)| **peak > DE_ENERGISED) {
            if let Asset::Element(kind, index) = self.limits.asset(limit, &self.flow) {
                let worst = loadings.entry((kind as u8, index)).or_insert(f64::MIN);
                *worst = worst.max(peak / self.limits.bounds[limit]);
            }
        }
        let mut branches = Vec::new();
        let mut join = |kind: AssetKind, index: usize, name: &str, ends: [&str; 2]| {
            let (name, loading) = (format!("{}.{name}", kind_name(kind)), loadings.get(&(kind as u8, index)).copied());
            branches.push(MappedBranch { name, ends: ends.map(|bus| numbers[bus]), loading });
        };
        for (index, line) in network.lines.iter().enumerate() {
            join(AssetKind::Line, index, &line.name, ends(&line.from, &line.to));
        }
        for (index, switch) in network.switches.iter().enumerate() {
            join(AssetKind::Switch, index, &switch.name, ends(&switch.from, &switch.to));
        }
        for (index, branch) in network.branches.iter().enumerate() {
            join(AssetKind::Branch, index, &branch.name, ends(&branch.from, &branch.to));
        }
        for (index, transformer) in network.transformers.iter().enumerate() {
            for pair in transformer.windings.windows(2).filter(|pair| pair[0].bus != pair[1].bus) {
                join(AssetKind::Transformer, index, &transformer.name, [&transformer.windings[0].bus, &pair[1].bus]);
            }
        }
        let buses = network.buses.iter().zip(self.bus_voltages_pu(peaks));
        let buses = buses.map(|(bus, voltage_range_pu)| MappedBus {
            name: bus.name.clone(),
            position: bus.position,
            voltage_range_pu,
        });
        let sources = network.sources.iter().map(|source| numbers[source.at.bus.as_str()]).collect();
        FeederMap { sources, buses: buses.collect(), branches }
    }
}

fn ends<'a>(from: &'a Terminal, to: &'a Terminal) -> [&'a str; 2] {
    [&from.bus, &to.bus]
}
