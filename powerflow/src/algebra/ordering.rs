//! The order in which to eliminate the vertices of a graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Bounds the work spent on a graph that no order keeps sparse. Power networks stay far below it.
const MOST_WORK: usize = 200_000_000;
/// The voltages of so many buses fit the second cache.
const STRETCH_VERTICES: usize = 8192;

/// Minimum degree, except that vertices which are not `loaded` go first wherever that adds no edge to the graph.
///
/// Ties go to the vertex that has waited longest, which interleaves independent branches so that the processor can
/// overlap their arithmetic. It does so within one stretch of vertices at a time, lest a sweep leap about in memory.
/// `None` if the graph is too dense.
pub(crate) fn elimination_order(mut neighbours: Vec<Vec<u32>>, loaded: &[bool]) -> Option<Vec<u32>> {
    let rank = |vertex: usize, degree: usize| (loaded[vertex] || degree > 2, degree, vertex / STRETCH_VERTICES);
    let mut degrees = Vec::with_capacity(neighbours.len());
    let mut queue = BinaryHeap::with_capacity(neighbours.len());
    for (vertex, list) in neighbours.iter_mut().enumerate() {
        list.sort_unstable();
        list.dedup();
        list.retain(|&other| other as usize != vertex);
        degrees.push(list.len());
        queue.push(Reverse((rank(vertex, list.len()), vertex, vertex)));
    }
    let mut gone = vec![false; neighbours.len()];
    let mut order = Vec::with_capacity(neighbours.len());
    let (mut ticket, mut work) = (neighbours.len(), 0);
    while let Some(Reverse(((_, degree, _), _, vertex))) = queue.pop() {
        if gone[vertex] || degree != degrees[vertex] {
            continue;
        }
        gone[vertex] = true;
        order.push(vertex as u32);
        // Eliminated vertices stay in their neighbours' lists until here, so that a hub costs no more than its spokes.
        let mut clique = std::mem::take(&mut neighbours[vertex]);
        clique.retain(|&other| !gone[other as usize]);
        work += clique.len() * clique.len();
        if work > MOST_WORK {
            return None;
        }
        for &member in &clique {
            let (list, degree) = (&mut neighbours[member as usize], &mut degrees[member as usize]);
            *degree -= 1;
            for &other in clique.iter().filter(|&&other| other != member) {
                if let Err(place) = list.binary_search(&other) {
                    list.insert(place, other);
                    *degree += 1;
                }
            }
            ticket += 1;
            queue.push(Reverse((rank(member as usize, *degree), ticket, member as usize)));
        }
    }
    Some(order)
}
