//! The search for sites, in which runs show what is missing.
//!
//! 1. The first seed is run with no meter, and sites are added where it overloads until it passes.
//! 2. Each site that it passes without is dropped again, the least loaded first.
//! 3. The other seeds are run. The first that fails adds sites as in step 1, and then all are run anew.
//!
//! Runs go side by side, but their results are taken in order, so the number of jobs changes nothing.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::candidates::Candidates;
use super::trial::{Trial, as_setting};
use super::{METERED, MeterSitingSummary, UnmeteredLimit, refusals};
use crate::scenario::Plan;
use crate::studies::attempt::replay_command;
use crate::studies::sweep::failure_rate_upper;
use crate::studies::warnings::Warnings;
use crate::studies::{FORMAT_VERSION, FailedRun, Verdict};
use crate::{Error, GRIDBIT_VERSION, InputError, Scenario};

pub(super) struct Search {
    /// With the default meters.
    scenario: Scenario,
    plan: Plan,
    candidates: Candidates,
    seeds: u64,
    /// Those in hand, beside the source.
    sites: Vec<String>,
    /// The seeds that had a say in them.
    deciding_seeds: BTreeSet<u64>,
    /// The seeds that are known to pass with the default meters.
    sound_seeds: BTreeSet<u64>,
    notes: Vec<String>,
}

/// A run that no choice of sites mends.
struct Hopeless {
    failure: FailedRun,
    run: Box<Trial>,
}

impl Search {
    pub(super) fn new(scenario: &Scenario, seeds: u64) -> Result<Self, Error> {
        let (mut scenario, mut notes) = (scenario.clone(), Vec::new());
        if scenario.document().get(METERED).is_some() {
            // A misspelt name in it is still an error.
            scenario.check()?;
            scenario = scenario.set(METERED, "None")?;
            notes.push(format!("the scenario's own `{METERED}` was set aside"));
        }
        let plan = scenario.plan()?;
        refusals::check_purpose(&scenario, &plan)?;
        let candidates = Candidates::of(&plan.setup);
        if !candidates.default.are_read {
            notes.push(format!("`{}` reads no meters", plan.check.derived.code));
        } else if !candidates.default.can_be_chosen {
            notes.push(format!("only an AC feeder has `{METERED}`; on this one the supplier meters every limit"));
        }
        let (sites, deciding_seeds, sound_seeds) = Default::default();
        Ok(Self { scenario, plan, candidates, seeds, sites, deciding_seeds, sound_seeds, notes })
    }

    pub(super) fn run(mut self, report: &(dyn Fn(u64) + Sync)) -> Result<MeterSitingSummary, Error> {
        let first = Trial::of(&self.metering(&self.sites)?, self.plan.check.seed)?;
        let warnings = refusals::check_service(&self.scenario, &self.plan, &first.summary)?;
        let mut summary = self.search(first, report)?;
        summary.warnings.extend(warnings);
        Ok(summary)
    }

    fn search(&mut self, first: Trial, report: &(dyn Fn(u64) + Sync)) -> Result<MeterSitingSummary, Error> {
        let mut mended = match self.mend(first)? {
            Ok(run) => Ok(self.prune(run)?),
            hopeless => hopeless,
        };
        loop {
            let passed = match mended {
                Ok(run) => run,
                Err(hopeless) => return self.give_up(hopeless),
            };
            match self.check_seeds(passed, report)? {
                Ok(summary) => return Ok(summary),
                Err(failed) => mended = self.mend(*failed)?,
            }
        }
    }

    fn has_choice(&self) -> bool {
        self.candidates.default.are_read && self.candidates.default.can_be_chosen
    }

    fn metering(&self, sites: &[String]) -> Result<Scenario, InputError> {
        let scenario = self.scenario.clone();
        if self.has_choice() { scenario.set(METERED, &as_setting(sites)) } else { Ok(scenario) }
    }

    /// Adds sites until the seed of `run` passes, and gives that run.
    fn mend(&mut self, mut run: Trial) -> Result<Result<Trial, Hopeless>, Error> {
        let seed = run.summary.seed;
        while !run.summary.passed {
            if !self.has_choice() {
                return Ok(Err(Hopeless::of(&self.scenario, run)));
            }
            self.deciding_seeds.insert(seed);
            let mut added = self.candidates.covering(&self.plan.setup, &run, &self.sites);
            let unmetered = self.candidates.unmetered(&run, &self.sites).filter(|(limit, _)| limit.was_overloaded);
            // More meters may not help with that, and the default run spares a long search if they do not.
            let fails_at_a_meter = unmetered.count() < run.limits.iter().filter(|limit| limit.was_overloaded).count();
            if (added.is_empty() || fails_at_a_meter) && self.sound_seeds.insert(seed) {
                let by_default = Trial::of(&self.scenario, seed)?;
                if !by_default.summary.passed {
                    return Ok(Err(Hopeless::of(&self.scenario, by_default)));
                }
            }
            if added.is_empty() {
                added = self.candidates.nearest_to_binding(&run, &self.sites);
            }
            if added.is_empty() {
                self.notes.push(format!(
                    "seed {seed} passes with the default meters, yet fails with all the limits at their sites metered; \
                     leave `{METERED}` out"
                ));
                return Ok(Err(Hopeless::of(&self.metering(&self.sites)?, run)));
            }
            tracing::info!(seed, ?added, "metering more sites");
            self.sites.extend(added);
            run = Trial::of(&self.metering(&self.sites)?, seed)?;
        }
        Ok(Ok(run))
    }

    /// Drops each site that the seed of `run` passes without, and gives its run with those that are left.
    fn prune(&mut self, mut run: Trial) -> Result<Trial, Error> {
        let seed = run.summary.seed;
        // The last that was added mended the run, so it is needed unless others go.
        let mut untried = self.sites[..self.sites.len().saturating_sub(1)].to_vec();
        untried.sort_by(|a, b| self.candidates.peak_loading(&run, a).total_cmp(&self.candidates.peak_loading(&run, b)));
        let without =
            |sites: &[String], site: &String| Vec::from_iter(sites.iter().filter(|own| *own != site).cloned());
        loop {
            let attempt = |site| Trial::if_passed(&self.metering(&without(&self.sites, site))?, seed);
            let dropped = untried
                .par_iter()
                .enumerate()
                .find_map_first(|(index, site)| Some((index, attempt(site).transpose()?)));
            let Some((index, passed)) = dropped else { return Ok(run) };
            tracing::info!(seed, site = untried[index], "a site is not needed");
            (run, self.sites) = (passed?, without(&self.sites, &untried[index]));
            untried.drain(..=index);
        }
    }

    /// Runs every seed but that of `passed` with the sites in hand, and sums up or gives the first run that fails.
    fn check_seeds(
        &self,
        passed: Trial,
        report: &(dyn Fn(u64) + Sync),
    ) -> Result<Result<MeterSitingSummary, Box<Trial>>, Error> {
        let mut sites = self.sites.clone();
        sites.sort();
        let scenario = self.metering(&sites)?;
        let (mut summary, mut warnings) = (self.summary(&scenario, &passed)?, Warnings::default());
        let all_seeds = (0..self.seeds).map(|offset| self.plan.check.seed.wrapping_add(offset));
        let done_seed = passed.summary.seed;
        let mut seeds = all_seeds.filter(|&seed| seed != done_seed);
        let (mut runs, mut done) = (vec![Ok(passed)], 0);
        while !runs.is_empty() {
            for run in runs {
                let run = run?;
                if !run.summary.passed {
                    return Ok(Err(Box::new(run)));
                }
                warnings.add(&run.summary.warnings);
                let closest = self.candidates.unmetered(&run, &sites).next().filter(|_| self.has_choice());
                summary.take_in(&run.summary, closest.map(|(limit, _)| UnmeteredLimit::of(limit, run.summary.seed)));
                done += 1;
                report(done);
            }
            let batch: Vec<u64> = seeds.by_ref().take(rayon::current_num_threads()).collect();
            runs = batch.into_par_iter().map(|seed| Trial::of(&scenario, seed)).collect();
        }
        // A seed that the sites were fitted to is no evidence for the next.
        let unseen_seeds = self.seeds - self.deciding_seeds.len() as u64;
        if unseen_seeds == 0 {
            summary
                .notes
                .push("the sites were fitted to every seed, so no failure rate is bounded; ask for more seeds".into());
        }
        Ok(Ok(MeterSitingSummary {
            passed: true,
            metered: self.candidates.default.can_be_chosen.then_some(sites),
            failure_rate_upper: (unseen_seeds > 0).then(|| failure_rate_upper(0, unseen_seeds)),
            warnings: warnings.into_vec(),
            ..summary
        }))
    }

    fn give_up(&self, Hopeless { failure, run }: Hopeless) -> Result<MeterSitingSummary, Error> {
        refusals::check_empty_feeder(&self.scenario, &self.plan, failure.seed)?;
        let summary = self.summary(&self.scenario, &run)?;
        Ok(MeterSitingSummary { failure: Some(failure), warnings: run.summary.warnings, ..summary })
    }

    /// All that does not depend on the verdict, for the meters of `scenario`.
    fn summary(&self, scenario: &Scenario, run: &Trial) -> Result<MeterSitingSummary, Error> {
        let default = &self.candidates.default;
        // One name can stand for two sites, as `bus.3` does where there is a bus `3.1`.
        let mut sites = scenario.plan()?.setup.meter_sites().beyond_source();
        sites.extend(self.sites.iter().cloned());
        let site_names: Vec<String> = default.source.iter().cloned().chain(sites).collect();
        Ok(MeterSitingSummary {
            version: FORMAT_VERSION,
            gridbit: GRIDBIT_VERSION.to_owned(),
            name: self.plan.check.name.clone(),
            passed: false,
            sites: site_names.len(),
            site_names,
            metered: None,
            default_sites: default.beyond_source().len() + usize::from(default.source.is_some()),
            default_meters: if default.are_read { self.plan.check.derived.meters } else { 0 },
            seeds: self.seeds,
            deciding_seeds: self.deciding_seeds.iter().copied().collect(),
            failure_rate_upper: None,
            closest_unmetered: None,
            guarantee: run.summary.guarantee.clone(),
            failure: None,
            warnings: Vec::new(),
            notes: self.notes.clone(),
        })
    }
}

impl Hopeless {
    fn of(scenario: &Scenario, run: Trial) -> Self {
        let (seed, reason) = (run.summary.seed, run.summary.headline());
        let failure = FailedRun { seed, verdict: Verdict::Failed, reason, replay: replay_command(scenario, &[], seed) };
        Self { failure, run: Box::new(run) }
    }
}
