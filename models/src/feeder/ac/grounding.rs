//! Which buses have a path to ground, so that a load can be connected between a phase and the ground.

use petgraph::unionfind::UnionFind;

use crate::ac::{Node, PowerFlow};

/// One entry for each of the network's buses. A bus that only delta windings feed has no such path.
pub(super) fn grounded_buses(flow: &PowerFlow) -> Vec<bool> {
    let network = flow.network();
    if network.balanced {
        return vec![true; network.buses.len()];
    }
    let index = |name: &str| flow.bus_index(name).expect("the network is valid");
    let ground = network.buses.len();
    let mut joined = UnionFind::new(ground + 1);
    let lines = network.lines.iter().map(|it| (&it.from, &it.to));
    for (from, to) in lines.chain(network.switches.iter().map(|it| (&it.from, &it.to))) {
        joined.union(index(&from.bus), index(&to.bus));
    }
    // Nodes above 3 are neutrals.
    let is_earthed = |&(a, b): &(Node, Node)| [a, b].iter().any(|node| !(1..=3).contains(node));
    let windings = network.transformers.iter().flat_map(|transformer| &transformer.windings);
    let earthed = windings.filter(|winding| winding.across.iter().any(is_earthed)).map(|winding| &winding.bus);
    for bus in earthed.chain(network.sources.iter().map(|source| &source.at.bus)) {
        joined.union(index(bus), ground);
    }
    (0..ground).map(|bus| joined.equiv(bus, ground)).collect()
}
