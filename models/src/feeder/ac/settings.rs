//! What a scenario may say of an AC feeder, wherever the network comes from.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use gridbit_engine::Time;
use gridbit_input::figure::counted;
use gridbit_input::settings::{Problem, unknown_name};
use gridbit_powerflow::{AssetKind, Network, PowerFlow, Rating};
use serde::Deserialize;

use super::monitored::kind_name;
use super::protection::{Fit, Scheme};
use super::reuse::{Basis, PreparedNetworks};
use super::{AcFeeder, AcLimits, Bounded, Wiring};
use crate::check::{Allowed, Checker, Curve};
use crate::feeder::{ColdLoad, Feeder, TreeSettings};

/// The fields that every AC feeder has.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct AcSettings {
    min_v_pu: Option<f64>,
    max_v_pu: Option<f64>,
    ratings_a: BTreeMap<String, f64>,
    ratings_kva: BTreeMap<String, f64>,
    default_ratings: Option<OnOff>,
    controls: Option<OnOff>,
    shapes: Option<OnOff>,
    protection: Option<OnOff>,
    fit: Vec<Fit>,
    restore_after: Option<Time>,
    cold_load: Option<ColdLoad>,
    power_factor: Option<f64>,
    metered: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
enum OnOff {
    On,
    Off,
}

impl AcSettings {
    /// The names of its fields.
    pub const FIELDS: [&str; 13] = [
        "min_v_pu",
        "max_v_pu",
        "ratings_a",
        "ratings_kva",
        "default_ratings",
        "controls",
        "shapes",
        "protection",
        "fit",
        "restore_after",
        "cold_load",
        "power_factor",
        "metered",
    ];

    /// Whether the network's time series play.
    pub fn plays_shapes(&self) -> bool {
        self.shapes != Some(OnOff::Off)
    }

    /// The feeder of `network`, with a limit of `source_kw` at its source.
    pub fn check(
        &self,
        mut network: Arc<Network>,
        source_kw: Curve,
        known: &PreparedNetworks,
        checker: &mut Checker,
    ) -> Result<Feeder, Problem> {
        let [min_pu, max_pu] = [("min_v_pu", self.min_v_pu), ("max_v_pu", self.max_v_pu)]
            .map(|(field, v_pu)| v_pu.map(|v_pu| checker.number(field, v_pu, Allowed::between(0.1, 2.0))));
        if min_pu.zip(max_pu).is_some_and(|(min_pu, max_pu)| min_pu >= max_pu) {
            return Err(Problem::new("min_v_pu", "the voltage band is empty", "keep `min_v_pu` below `max_v_pu`"));
        }
        if self.default_ratings == Some(OnOff::Off) || !self.ratings_a.is_empty() || !self.ratings_kva.is_empty() {
            super::quantities::replace_ratings(Arc::make_mut(&mut network), |network| self.rerate(network, checker));
        }
        let (has_controls, plays_shapes) = (self.controls != Some(OnOff::Off), self.plays_shapes());
        let power_factor = checker.number_or("power_factor", self.power_factor, 1.0, Allowed::between(0.1, 1.0));
        let basis = Basis { network, band_pu: [min_pu, max_pu], has_controls, plays_shapes, power_factor };
        let prepared = known.of(basis).map_err(|error| {
            Problem::new("", format!("{} `{}`: {}", error.kind, error.name, error.cause), error.remedy)
        })?;
        let (flow, network) = (prepared.flow.clone(), prepared.flow.network().clone());
        flow.warnings().iter().for_each(|warning| checker.warn("", warning));
        let wiring = Wiring::of_buses(&flow);
        let limits = AcLimits::new(&flow, &wiring, min_pu, max_pu);
        if limits.bounds.iter().any(|bound| bound.is_finite()) {
            self.note_missing_ratings(&flow, checker);
        } else {
            checker
                .warn("", "it has no rating and no voltage band, so only the source's kW are limited; set `min_v_pu`");
        }
        gridbit_input::memory::claim_each(network.buses.len(), 1500)?;
        let mut feeder = spanning_tree(&flow).build(source_kw, checker).0;
        feeder.limits[0].name = "source".to_owned();
        feeder.limit_by_name = BTreeMap::from([("source".to_owned(), 0)]);
        let mut ac = AcFeeder {
            tree_buses: network.buses.iter().map(|bus| feeder.bus_by_name[&bus.name]).collect(),
            protection: Scheme::check(
                &flow,
                self.protection == Some(OnOff::On),
                &self.fit,
                self.restore_after,
                self.cold_load,
                checker,
            ),
            wiring,
            flow,
            prepared,
            limits,
            connections: Vec::new(),
            connection_by_nodes: BTreeMap::new(),
            uncontrolled: Default::default(),
            switchings: Vec::new(),
            has_controls,
            plays_shapes,
            power_factor,
            metered: None,
        };
        ac.metered = self.metered.as_ref().map(|names| {
            let limits = names.iter().enumerate().flat_map(|(index, name)| {
                let field = format!("metered.{index}");
                let mut limits = ac.find_limits(&field, name, checker);
                let was_found = !limits.is_empty();
                limits.retain(|&limit| ac.limits.bounds[limit].is_finite());
                if was_found && limits.is_empty() {
                    checker.refuse(&field, format!("`{name}` has no limit to meter"), "set `min_v_pu` or `max_v_pu`");
                }
                limits
            });
            limits.collect()
        });
        feeder.model = Arc::new(ac);
        Ok(feeder)
    }

    fn note_missing_ratings(&self, flow: &PowerFlow, checker: &mut Checker) {
        let defaults = flow.limits().iter().filter(|limit| matches!(limit.rating, Rating::FormatDefault(_))).count();
        if defaults > 0 {
            let text = format!(
                "for {} the file states no rating, so its format's default is used",
                counted(defaults as u64, "limit")
            );
            checker
                .note("", text + "; `ratings_a` and `ratings_kva` replace them, and `default_ratings: Off` drops them");
        }
        let Network { lines, branches, transformers, .. } = &**flow.network();
        // A line that only earths a neutral has no need of a rating.
        let lines = lines.iter().filter(|line| line.to.nodes.iter().any(|&node| node != 0));
        let mut unrated = (lines.map(|it| (AssetKind::Line, &it.name, it.rating_a)))
            .chain(branches.iter().map(|it| (AssetKind::Branch, &it.name, it.rating_kva)))
            .chain(transformers.iter().map(|it| (AssetKind::Transformer, &it.name, it.rating_kva)))
            .filter(|(.., rating)| rating.is_none());
        if let Some((kind, name, _)) = unrated.next().filter(|_| self.default_ratings != Some(OnOff::Off)) {
            let count = counted(1 + unrated.count() as u64, "element");
            let text = format!("no overload can show on {count} with no rating, first `{}.{name}`", kind_name(kind));
            checker.warn("", text + "; `ratings_a` and `ratings_kva` give one");
        }
    }

    fn rerate(&self, network: &mut Network, checker: &mut Checker) {
        let Network { lines, switches, branches, transformers, .. } = network;
        let lines = lines.iter_mut().map(|it| (AssetKind::Line, &it.name, &mut it.rating_a));
        let switches = switches.iter_mut().map(|it| (AssetKind::Switch, &it.name, &mut it.rating_a));
        self.rerate_all("ratings_a", &self.ratings_a, lines.chain(switches), checker);
        let branches = branches.iter_mut().map(|it| (AssetKind::Branch, &it.name, &mut it.rating_kva));
        let transformers = transformers.iter_mut().map(|it| (AssetKind::Transformer, &it.name, &mut it.rating_kva));
        self.rerate_all("ratings_kva", &self.ratings_kva, branches.chain(transformers), checker);
    }

    /// Each element takes the rating of the most specific pattern that fits it.
    fn rerate_all<'a>(
        &self,
        field: &str,
        ratings: &BTreeMap<String, f64>,
        elements: impl Iterator<Item = (AssetKind, &'a String, &'a mut Option<Rating>)>,
        checker: &mut Checker,
    ) {
        let mut patterns: Vec<(String, f64, bool)> = ratings
            .iter()
            .map(|(pattern, &rating)| (pattern.to_lowercase(), checker.number(field, rating, Allowed::POSITIVE), false))
            .collect();
        patterns.sort_by(|left, right| left.0.cmp(&right.0));
        if let Some([(twice, ..), _]) = patterns.array_windows().find(|[left, right]| left.0 == right.0) {
            checker.refuse(field, format!("`{twice}` is rated twice, since case does not count"), "keep one of them");
        }
        // The kind makes a name longer, but hardly more specific.
        let own_length = |pattern: &str| match pattern.split_once('.') {
            Some(("line" | "switch" | "branch" | "transformer", own)) => own.len(),
            _ => pattern.len(),
        };
        patterns.sort_by_key(|(pattern, ..)| (!pattern.ends_with('*'), own_length(pattern), pattern.len()));
        let mut names = Vec::new();
        for (kind, name, rating) in elements {
            if self.default_ratings == Some(OnOff::Off) {
                rating.take_if(|rating| matches!(rating, Rating::FormatDefault(_)));
            }
            let (short, full) = (name.to_lowercase(), format!("{}.{}", kind_name(kind), name.to_lowercase()));
            for (pattern, stated, was_used) in &mut patterns {
                let fits =
                    |name: &str| pattern.strip_suffix('*').map_or(name == pattern, |start| name.starts_with(start));
                if fits(&short) || fits(&full) {
                    (*rating, *was_used) = (Some(Rating::Stated(*stated)), true);
                }
            }
            names.push(full);
        }
        for (pattern, ..) in patterns.iter().filter(|(.., was_used)| !was_used) {
            checker.report(unknown_name(
                field,
                "element rated in this unit and named",
                pattern,
                names.iter().map(String::as_str),
            ));
        }
    }
}

impl AcFeeder {
    /// The number and the column heading of each quantity that `field` names.
    pub(crate) fn find_quantities(&self, field: &str, name: &str, checker: &mut Checker) -> Vec<(usize, String)> {
        let column = |limit: usize| {
            let (name, unit) = (self.limits.name(limit, &self.flow), self.limits.measured(limit, 0.0, &self.flow).unit);
            match self.limits.what(limit) {
                Bounded::Rated(_) => (limit, format!("{name}.{}", unit.to_lowercase())),
                _ => (limit, format!("{}.v_pu", name.rsplit_once('.').map_or("", |(node, _)| node))),
            }
        };
        let mut headings = std::collections::BTreeSet::new();
        // A node has two limits and one voltage.
        self.find_limits(field, name, checker)
            .into_iter()
            .map(column)
            .filter(|(_, heading)| headings.insert(heading.clone()))
            .collect()
    }

    /// The limits that `field` names.
    pub(crate) fn find_limits(&self, field: &str, name: &str, checker: &mut Checker) -> Vec<usize> {
        let mut found = self.limits.named(name, &self.flow);
        if found.is_empty() {
            match super::bus_names::limit_by_own_name(&self.flow, field, name) {
                Ok(own) => found.extend(own.iter().flat_map(|own| self.limits.named(own, &self.flow))),
                Err(problem) => {
                    checker.report(problem);
                    return found;
                }
            }
        }
        if found.is_empty() {
            let known: Vec<String> =
                (0..self.limits.bounds.len()).map(|limit| self.limits.name(limit, &self.flow)).collect();
            checker.report(unknown_name(field, "limit", name, known.iter().map(String::as_str)));
        }
        found
    }
}

/// The shortest path to each bus from any source. What no path reaches hangs from the first source.
fn spanning_tree(flow: &PowerFlow) -> TreeSettings {
    let network = flow.network();
    let index = |name: &str| flow.bus_index(name).expect("the network is valid");
    let two_ended = (network.lines.iter().map(|it| (&it.from, &it.to)))
        .chain(network.switches.iter().map(|it| (&it.from, &it.to)))
        .chain(network.branches.iter().map(|it| (&it.from, &it.to)));
    let is_open = |end: &gridbit_powerflow::Terminal| end.open.len() == end.nodes.len();
    let mut links: Vec<(usize, usize, bool)> =
        two_ended.map(|(from, to)| (index(&from.bus), index(&to.bus), is_open(from) || is_open(to))).collect();
    for windings in network.transformers.iter().map(|transformer| &transformer.windings) {
        links.extend(windings[1..].iter().map(|winding| (index(&windings[0].bus), index(&winding.bus), winding.open)));
    }
    let root = network.sources.first().map_or(0, |source| index(&source.at.bus));
    links.extend(network.sources.iter().map(|source| (root, index(&source.at.bus), false)));
    let mut neighbours = vec![Vec::new(); network.buses.len()];
    for (from, to, is_open) in links {
        neighbours[from].push((to, is_open));
        neighbours[to].push((from, is_open));
    }

    let (mut is_reached, mut branches) = (vec![false; network.buses.len()], Vec::new());
    // Closed links first, then open ones, and last the islands.
    let mut closed = VecDeque::from([(root, root)]);
    let mut open = VecDeque::new();
    let mut islands = (0..network.buses.len()).map(|bus| (root, bus));
    while let Some((from, bus)) = closed.pop_front().or_else(|| open.pop_front()).or_else(|| islands.next()) {
        if !std::mem::replace(&mut is_reached[bus], true) {
            branches.extend((bus != root).then(|| (network.buses[from].name.clone(), network.buses[bus].name.clone())));
            for &(next, is_open) in &neighbours[bus] {
                if is_open { &mut open } else { &mut closed }.push_back((bus, next));
            }
        }
    }
    TreeSettings::unlimited(network.buses[root].name.clone(), branches)
}
