//! Finds the conductors whose current need not be worked out, by Kirchhoff's current law.
//!
//! Most lines of a low-voltage feeder only continue the one before, or end where nothing is connected.

use petgraph::unionfind::UnionFind;

use super::demand::Demand;
use super::elements::Elements;

/// For each conductor of the series elements, in order: the number of the set whose members all carry the same
/// current, or `None` if it carries none.
pub(super) fn sets(elements: &Elements, demand: &Demand, ground: u32) -> Vec<Option<usize>> {
    let conductors = elements.series.iter().flat_map(|primitive| (0..primitive.half()).map(move |at| (primitive, at)));
    let ends: Vec<Option<[u32; 2]>> =
        conductors.map(|(it, at)| it.leaks_nothing(at).then(|| [it.nodes[at], it.nodes[at + it.half()]])).collect();
    // How many terminals of any kind meet at each node, and which of them belong to conductors that leak nothing.
    let (mut terminals, mut tight) = (vec![0; ground as usize + 1], vec![Vec::new(); ground as usize + 1]);
    let draws = demand.draws.iter().flat_map(|draw| &draw.nodes);
    elements.primitives().flat_map(|it| &it.nodes).chain(draws).for_each(|&node| terminals[node as usize] += 1);
    for (conductor, ends) in ends.iter().enumerate() {
        ends.iter().flatten().for_each(|&node| tight[node as usize].push(conductor));
    }

    let (mut is_idle, mut sets) = (vec![false; ends.len()], UnionFind::new(ends.len()));
    let is_tight: Vec<bool> = tight.iter().zip(&terminals).map(|(tight, &all)| tight.len() == all).collect();
    let mut waiting: Vec<u32> = (0..ground).collect();
    while let Some(node) = waiting.pop() {
        if node == ground || !is_tight[node as usize] || !(1..=2).contains(&terminals[node as usize]) {
            continue;
        }
        let mut busy = tight[node as usize].iter().copied().filter(|&conductor| !is_idle[conductor]);
        match (busy.next(), busy.next()) {
            (Some(only), None) => {
                is_idle[only] = true;
                for &end in ends[only].iter().flatten() {
                    terminals[end as usize] -= 1;
                    waiting.push(end);
                }
            }
            (Some(first), Some(second)) => _ = sets.union(first, second),
            _ => {}
        }
    }
    (0..ends.len()).map(|conductor| (!is_idle[conductor]).then(|| sets.find_mut(conductor))).collect()
}
