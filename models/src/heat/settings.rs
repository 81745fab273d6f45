//! `heat: (...)`: which transformers and cables are followed, and with what figures.

use std::collections::BTreeMap;

use gridbit_input::figure::{counted, listed};
use gridbit_input::settings::unknown_name;
use serde::Deserialize;

use super::cable::CableSettings;
use super::{CableGroup, Heat, HeatedTransformer};
use crate::check::Checker;
use crate::feeder::{Feeder, HeatedAsset};
use crate::protection::TransformerSettings;

const MOST_NAMED: usize = 10;

/// The figures of transformers and cables, by a name or by the start of one and `*`.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct HeatSettings {
    transformers: BTreeMap<String, TransformerSettings>,
    cables: BTreeMap<String, CableSettings>,
}

impl HeatSettings {
    /// Whether it names nothing.
    pub fn is_empty(&self) -> bool {
        self.transformers.is_empty() && self.cables.is_empty()
    }

    /// Follows every transformer unless some are named, and says whether it did so.
    pub fn default_to_all_transformers(&mut self) -> bool {
        default_to_all(&mut self.transformers)
    }

    /// Follows every cable unless some are named, and says whether it did so.
    pub fn default_to_all_cables(&mut self) -> bool {
        default_to_all(&mut self.cables)
    }

    /// Checks the figures, and finds what they are meant for.
    pub fn check(&self, feeder: &Feeder, checker: &mut Checker) -> Heat {
        let mut heat = Heat::default();
        if self.is_empty() {
            return heat;
        }
        let (transformers, cables): (Vec<_>, _) = feeder.heated_assets().into_iter().partition(|it| it.is_transformer);
        checker.within("transformers", |checker| {
            let chosen = choose(self.transformers.keys(), transformers, "transformer", checker);
            for ((pattern, settings), assets) in self.transformers.iter().zip(chosen) {
                let model = checker.within(pattern, |checker| settings.check_per_unit(checker));
                heat.transformers.extend(assets.into_iter().map(|asset| HeatedTransformer::new(asset, model.clone())));
            }
        });
        checker.within("cables", |checker| {
            let chosen = choose(self.cables.keys(), cables, "cable", checker);
            for ((pattern, settings), assets) in self.cables.iter().zip(chosen) {
                let kind = checker.within(pattern, |checker| settings.check(checker));
                heat.cables.extend((!assets.is_empty()).then(|| CableGroup::new(kind, assets)));
            }
        });
        heat
    }
}

fn default_to_all<T: Default>(entries: &mut BTreeMap<String, T>) -> bool {
    entries.is_empty() && entries.insert("*".to_owned(), T::default()).is_none()
}

/// The rated assets of each pattern. An asset goes to the most specific one that fits it.
fn choose<'a>(
    patterns: impl Iterator<Item = &'a String>,
    assets: Vec<HeatedAsset>,
    noun: &str,
    checker: &mut Checker,
) -> Vec<Vec<HeatedAsset>> {
    let patterns: Vec<String> = patterns.map(|pattern| pattern.to_lowercase()).collect();
    for (index, pattern) in patterns.iter().enumerate() {
        if checker.has_found_enough() {
            break;
        } else if patterns[..index].contains(pattern) {
            checker.refuse("", format!("`{pattern}` is named twice, since case does not count"), "keep one of them");
        } else if !assets.iter().any(|asset| specificity(pattern, &asset.name).is_some()) {
            checker.report(unknown_name("", noun, pattern, assets.iter().map(|asset| asset.name.as_str())));
        }
    }
    let mut chosen: Vec<Vec<HeatedAsset>> = patterns.iter().map(|_| Vec::new()).collect();
    let (mut unrated, mut rated_by_default) = (Vec::new(), Vec::new());
    for asset in assets {
        let fitting = patterns.iter().zip(0..).filter_map(|(it, index)| Some((specificity(it, &asset.name)?, index)));
        let Some((_, index)): Option<(_, usize)> = fitting.max() else { continue };
        if asset.limits.is_empty() {
            unrated.push(asset.name);
            continue;
        }
        rated_by_default.extend(asset.has_default_rating.then(|| asset.name.clone()));
        chosen[index].push(asset);
    }
    for (names, fault) in [
        (unrated, "is not followed, for want of a rating"),
        (rated_by_default, "rests on the file format's default rating, and may be far too low"),
    ] {
        if !names.is_empty() {
            let (count, names) = (counted(names.len() as u64, noun), some_of(&names));
            checker.warn("", format!("the heat of {count} {fault}: {names}; set `ratings_a` or `ratings_kva`"));
        }
    }
    chosen
}

/// How closely `pattern` fits `name`, with or without its kind: whether in full, and in how much of the name proper.
fn specificity(pattern: &str, name: &str) -> Option<(bool, usize)> {
    let name = name.to_lowercase();
    let own = name.split_once('.').map_or(&*name, |(_, own)| own);
    match pattern.strip_suffix('*') {
        None => (pattern == name || pattern == own).then_some((true, pattern.len())),
        Some(start) if own.starts_with(start) => Some((false, start.len())),
        Some(start) => name.starts_with(start).then(|| (false, start.len().saturating_sub(name.len() - own.len()))),
    }
}

fn some_of(names: &[String]) -> String {
    let mut shown: Vec<String> = names.iter().take(MOST_NAMED).map(|name| format!("`{name}`")).collect();
    shown.extend((names.len() > MOST_NAMED).then(|| format!("{} more", names.len() - MOST_NAMED)));
    listed(&shown)
}
