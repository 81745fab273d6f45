//! The currents at one end of an element, which no limit need watch.

use std::collections::HashMap;

use super::{AssetKind, PowerFlow, Solution};
use crate::algebra::{Complex, ZERO, magnitude};

/// An element, by its place among the solver's own.
#[derive(Clone, Copy, Debug)]
pub enum Element {
    /// A source.
    Source(usize),
    /// A line, switch or branch.
    Series(usize),
    /// A transformer.
    Transformer(usize),
}

impl PowerFlow {
    /// The element that each of the network's protective devices monitors, and the one that it opens.
    pub fn protected_elements(&self) -> Vec<[Element; 2]> {
        let network = &self.network;
        if network.protection.is_empty() {
            return Vec::new();
        }
        let elements = ((0..self.elements.sources.len()).map(Element::Source))
            .chain((0..self.elements.series.len()).map(Element::Series))
            .chain((0..self.elements.transformers.len()).map(Element::Transformer));
        let by_name: HashMap<String, Element> = network.element_ends().map(|(name, _)| name).zip(elements).collect();
        let ends = network.protection.iter().map(|it| [&it.monitors, it.opens.as_ref().unwrap_or(&it.monitors)]);
        ends.map(|ends| ends.map(|end| by_name[&end.element])).collect()
    }
}

impl Solution<'_> {
    /// The current that each phase carries into one end or winding of `element`.
    pub fn phase_currents_a(self, element: Element, end: usize) -> [Complex; 3] {
        let (flow, volts) = (self.flow, self.volts());
        let scale = if flow.network.balanced { 1.0 / 3_f64.sqrt() } else { 1.0 };
        let mut phases_a = [ZERO; 3];
        let mut add = |node: u32, current_a: Complex| {
            if let Some(name) = flow.nodes().get(node as usize).filter(|name| name.node <= 3) {
                phases_a[usize::from(name.node) - 1] += current_a * scale;
            }
        };
        match element {
            Element::Source(index) => {
                flow.elements.sources[index].outflows_a(volts).for_each(|(node, out_a)| add(node as u32, -out_a));
            }
            Element::Series(index) => {
                let series = &flow.elements.series[index];
                for terminal in end * series.half()..(end + 1) * series.half() {
                    add(series.nodes[terminal], series.current_a(terminal, volts));
                }
            }
            Element::Transformer(index) => {
                for unit in &flow.elements.transformers[index].phases {
                    for terminal in [end, end + unit.half()] {
                        add(unit.nodes[terminal], unit.current_a(terminal, volts));
                    }
                }
            }
        }
        phases_a
    }

    /// The highest current in any coil of a transformer or at either end of a branch, over what its rating comes to at
    /// rated voltage.
    pub fn current_loading(self, kind: AssetKind, index: usize) -> Option<f64> {
        let (flow, volts, network) = (self.flow, self.volts(), &self.flow.network);
        if kind == AssetKind::Branch {
            let branch = &flow.elements.series[network.lines.len() + network.switches.len() + index];
            let kva = |terminal: usize| {
                let base_v = flow.nodes.base_v.get(branch.nodes[terminal] as usize).unwrap_or(&0.0);
                magnitude(branch.current_a(terminal, volts)) * base_v / 1e3
            };
            let highest_kva = (0..branch.nodes.len()).map(kva).fold(0.0, f64::max);
            return Some(highest_kva * branch.half() as f64 / network.branches[index].rating_kva?.value());
        }
        let (transformer, units) = (&network.transformers[index], &flow.elements.transformers[index].phases);
        let share = transformer.rating_kva?.value() / transformer.windings[0].kva / units.len() as f64;
        let coils = transformer.windings.iter().enumerate().flat_map(|(at, winding)| {
            units.iter().map(move |unit| magnitude(unit.current_a(at, volts)) * winding.kv / (share * winding.kva))
        });
        coils.reduce(f64::max)
    }
}
