//! A feeder written as a list of branches.

use std::collections::BTreeMap;
use std::sync::Arc;

use gridbit_input::caps::{MOST_BUSES, at_most};
use gridbit_input::memory;
use gridbit_input::settings::{Raw, did_you_mean};
use petgraph::graph::{NodeIndex, UnGraph};
use petgraph::unionfind::UnionFind;
use petgraph::visit::EdgeRef;
use serde::Deserialize;

use super::Tree;
use crate::check::{Allowed, Checker, Curve, Quantity};
use crate::feeder::{Bus, Feeder, Limit};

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
    relay: Option<Raw>,
    transformer: Option<Raw>,
}

/// The `relay` and the `transformer` of a branch, not yet checked.
#[derive(Clone, Debug)]
pub struct Fitting {
    pub(crate) limit: usize,
    /// The branch's path in the tree.
    pub(crate) field: String,
    pub(crate) relay: Option<Raw>,
    pub(crate) transformer: Option<Raw>,
}

impl Default for TreeSettings {
    /// The source alone.
    fn default() -> Self {
        Self { version: None, source: "source".to_owned(), branches: Vec::new() }
    }
}

impl TreeSettings {
    /// A tree of these branches, from and to, with no limit on any.
    pub(in crate::feeder) fn unlimited(source: String, branches: Vec<(String, String)>) -> Self {
        let branch = |(from, to)| Branch { from, to, name: None, limit_kw: None, relay: None, transformer: None };
        Self { version: None, source, branches: branches.into_iter().map(branch).collect() }
    }

    /// The feeder, with a limit of `source_kw` at its source, and what its branches are fitted with.
    pub fn check(&self, source_kw: Curve, checker: &mut Checker) -> (Feeder, Vec<Fitting>) {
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
            return Self::default().build(source_kw, checker);
        }
        self.build(source_kw, checker)
    }

    /// As [`check`](Self::check), for a tree whose size is known to be allowed.
    pub(in crate::feeder) fn build(&self, source_kw: Curve, checker: &mut Checker) -> (Feeder, Vec<Fitting>) {
        let graph = self.graph(checker);
        let mut limits = vec![Limit { name: self.source.clone(), parent: 0, below: 0..0, capacity_kw: source_kw }];
        let mut fittings = Vec::new();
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
                let field = format!("branches.{index}");
                checker.within(&field, |checker| {
                    let Some(capacity_kw) = branch.capacity_kw(checker) else { return };
                    if limit_by_name.insert(name.clone(), limits.len()).is_some() {
                        checker.refuse(
                            "name",
                            format!("two limits are named `{name}`"),
                            "give this branch another `name`",
                        );
                    }
                    limits.push(Limit { name, parent: site, below: 0..0, capacity_kw });
                    site = limits.len() - 1;
                    if branch.relay.is_some() || branch.transformer.is_some() {
                        let Branch { relay, transformer, .. } = branch.clone();
                        fittings.push(Fitting { limit: site, field: field.clone(), relay, transformer });
                    }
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
        let feeder = Feeder {
            buses,
            limits,
            uncontrolled: Default::default(),
            base_load_kw: None,
            unmodelled_kw: Vec::new(),
            model: Arc::new(Tree),
            bus_by_name,
            limit_by_name,
        };
        (feeder, fittings)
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
    fn capacity_kw(&self, checker: &mut Checker) -> Option<Curve> {
        let Some(limit_kw) = &self.limit_kw else {
            if self.relay.is_some() || self.transformer.is_some() {
                checker.refuse("", "a relay or a transformer needs a limit to act on", "give the branch a `limit_kw`");
            }
            return None;
        };
        Some(checker.curve("limit_kw", limit_kw, Quantity::PowerKw, Allowed::NOT_NEGATIVE))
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
