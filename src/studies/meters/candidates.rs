//! Which sites to meter next, from what a run showed and from how load bears on each limit.

use std::collections::{BTreeMap, BTreeSet};

use gridbit_models::setup::{MeterSites, Setup};

use super::trial::{Loaded, Trial};

/// Meters that overlap this much hold back mostly the same users, so the one may well relieve the other.
const SAME_USERS_OVERLAP: f64 = 0.6;

pub(super) struct Candidates {
    /// What is metered by default.
    pub(super) default: MeterSites,
    site_of_limit: BTreeMap<String, String>,
    /// Only limits that are metered by default have sensitivities.
    meter_of_limit: BTreeMap<String, usize>,
}

impl Candidates {
    /// `setup` has the default meters.
    pub(super) fn of(setup: &Setup) -> Self {
        let default = setup.meter_sites();
        let meter_of_limit = default.limits.iter().map(|limit| (limit.name.clone(), limit.meter)).collect();
        Self { default, site_of_limit: setup.possible_meter_sites(), meter_of_limit }
    }

    /// The limits of `run` that could be metered and are at none of `sites`, each with its site; the most loaded first.
    pub(super) fn unmetered<'a>(
        &'a self,
        run: &'a Trial,
        sites: &'a [String],
    ) -> impl Iterator<Item = (&'a Loaded, &'a String)> {
        let sited = run.limits.iter().filter_map(|limit| Some((limit, self.site_of_limit.get(&limit.name)?)));
        sited.filter(|(_, site)| !sites.contains(site))
    }

    /// The highest loading that `run` saw at `site`.
    pub(super) fn peak_loading(&self, run: &Trial, site: &String) -> f64 {
        let limit = run.limits.iter().find(|limit| self.site_of_limit.get(&limit.name) == Some(site));
        limit.map_or(0.0, |limit| limit.peak_loading)
    }

    /// A greedy cover of the unmetered overloads of `run`: the worst, then the worst that other users cause, and so on.
    pub(super) fn covering(&self, setup: &Setup, run: &Trial, sites: &[String]) -> Vec<String> {
        let (mut added, mut covering, mut seen) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
        for (limit, site) in self.unmetered(run, sites).filter(|(limit, _)| limit.was_overloaded) {
            let is_apart = |&meter: &usize| {
                seen.insert(meter) && covering.iter().all(|&own| setup.meter_overlap([meter, own]) < SAME_USERS_OVERLAP)
            };
            if added.is_empty() || (!added.contains(site) && self.meter_of_limit.get(&limit.name).is_some_and(is_apart))
            {
                added.push(site.clone());
                covering.extend(self.default.limits.iter().filter(|own| own.site == *site).map(|own| own.meter));
            }
        }
        added
    }

    /// For a run that failed though no unmetered limit was overloaded: the default sites that came nearest to binding.
    /// They double the number of `sites`, since nothing shows which of them is missed.
    pub(super) fn nearest_to_binding(&self, run: &Trial, sites: &[String]) -> Vec<String> {
        let loaded = self.unmetered(run, sites).filter(|(limit, _)| self.meter_of_limit.contains_key(&limit.name));
        let ranked = loaded.map(|(_, site)| site).chain(self.default.limits.iter().map(|limit| &limit.site));
        let mut seen: BTreeSet<&String> = sites.iter().collect();
        ranked.filter(|site| seen.insert(site)).take(sites.len().max(1)).cloned().collect()
    }
}
