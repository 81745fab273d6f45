//! The transformers and cables of an AC network, and the currents that heat them.

use std::collections::BTreeMap;

use gridbit_powerflow::{AssetKind, Branch, Limit, PowerFlow, Rating, Unit};

use super::monitored::kind_name;
use crate::feeder::Feeder;

/// A transformer or a cable.
#[derive(Debug)]
pub(crate) struct HeatedAsset {
    /// With its kind, as in `line.l12`.
    pub(crate) name: String,
    pub(crate) is_transformer: bool,
    /// Its solved limits: one for each conductor, and for a transformer first that on the whole. None without a rating.
    pub(crate) limits: Vec<usize>,
    pub(crate) has_default_rating: bool,
}

impl Feeder {
    /// Whether it is an AC feeder with a transformer, and whether one with a cable.
    pub fn has_transformers_and_cables(&self) -> (bool, bool) {
        let Some(flow) = self.model.as_ac().map(|ac| &ac.flow) else { return (false, false) };
        let network = flow.network();
        let has_branch = |is_transformer| network.branches.iter().any(|it| transforms(flow, it) == is_transformer);
        (!network.transformers.is_empty() || has_branch(true), !network.lines.is_empty() || has_branch(false))
    }

    /// Every transformer and cable of an AC feeder, in the file's order.
    pub(crate) fn heated_assets(&self) -> Vec<HeatedAsset> {
        let Some(flow) = self.model.as_ac().map(|ac| &ac.flow) else { return Vec::new() };
        let mut limits_by_asset: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (number, limit) in flow.limits().iter().enumerate() {
            limits_by_asset.entry((limit.kind as u8, limit.index)).or_default().push(number);
        }
        let network = flow.network();
        // A line that only earths a neutral is no cable.
        let lines = network.lines.iter().enumerate().filter(|(_, line)| line.to.nodes.iter().any(|&node| node != 0));
        let lines = lines.map(|(index, line)| (AssetKind::Line, index, &line.name, false));
        let branches = network.branches.iter().enumerate();
        let branches = branches.map(|(index, it)| (AssetKind::Branch, index, &it.name, transforms(flow, it)));
        let transformers = network.transformers.iter().enumerate();
        let transformers = transformers.map(|(index, it)| (AssetKind::Transformer, index, &it.name, true));
        let assets = lines.chain(branches).chain(transformers).map(|(kind, index, name, is_transformer)| {
            let limits = limits_by_asset.remove(&(kind as u8, index)).unwrap_or_default();
            let is_default = |&limit: &usize| matches!(flow.limits()[limit].rating, Rating::FormatDefault(_));
            let (name, has_default_rating) = (format!("{}.{name}", kind_name(kind)), limits.iter().any(is_default));
            HeatedAsset { name, is_transformer, limits, has_default_rating }
        });
        assets.collect()
    }
}

fn transforms(flow: &PowerFlow, branch: &Branch) -> bool {
    let base_kv = |bus: &str| flow.bus_index(bus).map(|bus| flow.network().buses[bus].base_kv);
    base_kv(&branch.from.bus) != base_kv(&branch.to.bus)
        || branch.ratio != 1.0
        || branch.shift_deg != 0.0
        || flow.network().internal_buses.contains(&branch.to.bus)
}

/// The current behind a rated limit over the rated one; for a transformer, that of its worst winding.
pub(super) fn current_loading(flow: &PowerFlow, limit: usize) -> Option<f64> {
    let (solution, Limit { kind, index, unit, rating, .. }) = (flow.solution()?, &flow.limits()[limit]);
    match unit {
        Unit::Amperes => Some(solution.limited_value(limit) / rating.value()),
        _ => solution.current_loading(*kind, *index),
    }
}
