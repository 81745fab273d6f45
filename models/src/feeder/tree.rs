//! A feeder written as a list of branches.

use std::collections::BTreeMap;

use petgraph::graph::{NodeIndex, UnGraph};
use petgraph::unionfind::UnionFind;
use petgraph::visit::EdgeRef;
use serde::Deserialize;

use super::{Bus, Feeder, Limit};
use crate::limits::{MOST_BUSES, at_most};
use crate::protection::{RelaySettings, TransformerSettings};
use crate::settings::{Raw, did_you_mean};
use crate::{Allowed, Checker, Curve, Quantity, memory};

/// `Tree(...)`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TreeSettings {
    version: Option<u32>,
    source: String,
    branches: Vec<Branch>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Branch {
    from: String,
    to: String,
    name: Option<String>,
    limit_kw: Option<Raw>,
    relay: Option<RelaySettings>,
    transformer: Option<TransformerSettings>,
}

/// The limit at the source, as the `supplier` section gives it.
#[derive(Debug)]
pub struct SourceSettings(Limit);

impl SourceSettings {
    /// Checks the supplier's `capacity_kw`, `relay` and `transformer`. With no capacity, the source has no limit.
    pub fn check(
        capacity_kw: Option<&Raw>,
        relay: Option<&RelaySettings>,
        transformer: Option<&TransformerSettings>,
        checker: &mut Checker,
    ) -> Self {
        let capacity_kw = capacity_kw.map_or(Curve::constant(f64::INFINITY), |raw| {
            checker.curve("capacity_kw", raw, Quantity::PowerKw, Allowed::NOT_NEGATIVE)
        });
        Self(limit(capacity_kw, relay, transformer, checker))
    }
}

/// A limit that has yet to be given its place in the tree.
fn limit(
    capacity_kw: Curve,
    relay: Option<&RelaySettings>,
    transformer: Option<&TransformerSettings>,
    checker: &mut Checker,
) -> Limit {
    let relay = relay.map(|relay| checker.within("relay", |checker| relay.check(checker)));
    // A transformer with no limit is refused later, and must not be blamed for its default rating too.
    let rating_kw = if capacity_kw.extremes().1.is_finite() { &capacity_kw } else { &Curve::constant(1.0) };
    let transformer =
        transformer.map(|settings| checker.within("transformer", |checker| settings.check(rating_kw, checker)));
    Limit { name: String::new(), parent: 0, below: 0..0, capacity_kw, relay, transformer }
}

impl Default for TreeSettings {
    /// The source alone.
    fn default() -> Self {
        Self { version: None, source: "source".to_owned(), branches: Vec::new() }
    }
}

impl TreeSettings {
    /// A tree of these branches, from and to, with no limit on any.
    pub(super) fn unlimited(source: String, branches: Vec<(String, String)>) -> Self {
        let branch = |(from, to)| Branch { from, to, name: None, limit_kw: None, relay: None, transformer: None };
        Self { version: None, source, branches: branches.into_iter().map(branch).collect() }
    }

    /// The feeder, with `source` as its first limit.
    pub fn check(&self, source: SourceSettings, checker: &mut Checker) -> Feeder {
        if let Some(version) = self.version.filter(|&version| version != 1) {
            checker.refuse(
                "version",
                format!("this Gridbit reads no feeder of version {version}"),
                "write `version: 1`",
            );
        }
        let size = at_most(self.branches.len() + 1, MOST_BUSES, "buses");
        if let Err(problem) = size.and_then(|()| memory::claim_each(self.branches.len(), 1000)) {
            checker.report(problem.under("branches"));
            return Self::default().build(source, checker);
        }
        self.build(source, checker)
    }

    /// As [`check`](Self::check), for a tree whose size is known to be allowed.
    pub(super) fn build(&self, source: SourceSettings, checker: &mut Checker) -> Feeder {
        let graph = self.graph(checker);
        let mut limits = vec![Limit { name: self.source.clone(), ..source.0 }];
        let mut limit_by_name = BTreeMap::from([(self.source.clone(), 0)]);
        let mut buses: Vec<Bus> = Vec::new();
        let mut parents = Vec::new();
        let mut is_reached = vec![false; graph.node_count()];
        // A stack of our own, since a long feeder is too deep for recursion.
        let mut stack = vec![(NodeIndex::new(0), None::<(usize, usize)>)];
        while let Some((node, feed)) = stack.pop() {
            is_reached[node.index()] = true;
            let (hops, mut site) = feed.map_or((0, 0), |(parent, _)| (buses[parent].hops + 1, buses[parent].site));
            if let Some((_, index)) = feed {
                let branch = &self.branches[index];
                let name = branch.name.as_deref().unwrap_or(graph[node]).to_owned();
                checker.within(&format!("branches.{index}"), |checker| {
                    let Some(limit) = branch.limit(checker) else { return };
                    if limit_by_name.insert(name.clone(), limits.len()).is_some() {
                        checker.refuse(
                            "name",
                            format!("two limits are named `{name}`"),
                            "give this branch another `name`",
                        );
                    }
                    limits.push(Limit { name, parent: site, ..limit });
                    site = limits.len() - 1;
                });
            }
            let unreached = graph.edges(node).filter(|edge| !is_reached[edge.target().index()]);
            stack.extend(unreached.map(|edge| (edge.target(), Some((buses.len(), *edge.weight())))));
            parents.push(feed.map_or(0, |(parent, _)| parent));
            buses.push(Bus { name: graph[node].to_owned(), parent: parents[buses.len()], hops, site, below: 0..0 });
        }
        let bus_ends = subtree_ends(&parents);
        buses.iter_mut().enumerate().for_each(|(index, bus)| bus.below = index..bus_ends[index]);
        let limit_ends = subtree_ends(&limits.iter().map(|limit| limit.parent).collect::<Vec<_>>());
        limits.iter_mut().enumerate().for_each(|(index, limit)| limit.below = index..limit_ends[index]);
        let bus_by_name = buses.iter().enumerate().map(|(index, bus)| (bus.name.clone(), index)).collect();
        Feeder {
            buses,
            limits,
            unsteered: Default::default(),
            base_load_kw: None,
            unmodelled_kw: Vec::new(),
            ac: None,
            bus_by_name,
            limit_by_name,
        }
    }

    /// Buses by name and branches by number, the source first, without the branches that close a loop.
    fn graph(&self, checker: &mut Checker) -> UnGraph<&str, usize> {
        let mut graph = UnGraph::default();
        let mut nodes = BTreeMap::from([(self.source.as_str(), graph.add_node(self.source.as_str()))]);
        let mut connected = UnionFind::new(2 * self.branches.len() + 1);
        for (index, branch) in self.branches.iter().enumerate() {
            let [from, to] =
                [&branch.from, &branch.to].map(|name| *nodes.entry(name).or_insert_with(|| graph.add_node(name)));
            if connected.union(from.index(), to.index()) {
                graph.add_edge(from, to, index);
            } else {
                let cause = format!("the branch from `{}` to `{}` closes a loop", branch.from, branch.to);
                checker.refuse(&format!("branches.{index}"), cause, "a tree has one path to each bus: remove a branch");
            }
        }
        let fed: Vec<&str> =
            nodes.iter().filter(|(_, node)| connected.equiv(0, node.index())).map(|entry| *entry.0).collect();
        for (index, branch) in self.branches.iter().enumerate() {
            // Joining each island once it is reported gives one problem an island.
            if connected.union(0, nodes[branch.from.as_str()].index()) && !checker.has_found_enough() {
                let remedy =
                    did_you_mean(&branch.from, fed.iter().copied()).unwrap_or("add a branch that feeds it".into());
                let cause = format!("no path leads from the source `{}` to `{}`", self.source, branch.from);
                checker.refuse(&format!("branches.{index}.from"), cause, remedy);
            }
        }
        graph
    }
}

impl Branch {
    fn limit(&self, checker: &mut Checker) -> Option<Limit> {
        let Some(limit_kw) = &self.limit_kw else {
            if self.relay.is_some() || self.transformer.is_some() {
                checker.refuse("", "a relay or a transformer needs a limit to act on", "give the branch a `limit_kw`");
            }
            return None;
        };
        let capacity_kw = checker.curve("limit_kw", limit_kw, Quantity::PowerKw, Allowed::NOT_NEGATIVE);
        Some(limit(capacity_kw, self.relay.as_ref(), self.transformer.as_ref(), checker))
    }
}

/// For nodes numbered depth first, the number after each one's last descendant.
fn subtree_ends(parents: &[usize]) -> Vec<usize> {
    let mut ends: Vec<usize> = (1..=parents.len()).collect();
    for node in (1..parents.len()).rev() {
        ends[parents[node]] = ends[parents[node]].max(ends[node]);
    }
    ends
}
