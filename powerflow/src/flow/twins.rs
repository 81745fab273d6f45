//! Quantities that are sure to be equal until something is switched. Taps, capacitors and loads do not part them.
//!
//! A low-voltage feeder that is drawn from a map has many short lines in a row, and many that lead to no load.

use petgraph::unionfind::UnionFind;

use super::{AssetKind, PowerFlow, series_conductors};

/// A number for each quantity, which it shares with those that equal it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Twins {
    /// For each of [`PowerFlow::limits`].
    pub limits: Vec<usize>,
    /// For the voltage of each of [`PowerFlow::nodes`], and last of the ground.
    pub nodes: Vec<usize>,
}

impl PowerFlow {
    /// The twins of the network as it now stands.
    pub fn twins(&self) -> Twins {
        let ground = self.nodes.ground();
        let sets = series_conductors::sets(&self.elements, &self.demand, ground);
        let (mut nodes, mut firsts, mut first) = (UnionFind::new(ground as usize + 1), Vec::new(), 0);
        for primitive in self.elements.series.iter() {
            let (near, far) = primitive.nodes.split_at(primitive.half());
            // No current in any conductor, so no drop along any.
            if sets[first..first + near.len()].iter().all(Option::is_none) && !primitive.open.contains(&true) {
                near.iter().zip(far).for_each(|(&near, &far)| _ = nodes.union(near as usize, far as usize));
            }
            firsts.push(first);
            first += near.len();
        }
        let mut limits = Vec::new();
        for own in self.limits().chunk_by(|a, b| (a.kind, a.index) == (b.kind, b.index)) {
            let series = match own[0].kind {
                AssetKind::Line => Some(own[0].index),
                AssetKind::Switch => Some(self.network.lines.len() + own[0].index),
                AssetKind::Branch | AssetKind::Transformer => None,
            };
            for conductor in 0..own.len() {
                let alone = sets.len() + 1 + limits.len();
                limits.push(series.map_or(alone, |series| sets[firsts[series] + conductor].unwrap_or(sets.len())));
            }
        }
        Twins { limits, nodes: nodes.into_labeling() }
    }
}
