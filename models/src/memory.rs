//! Turns a lack of memory into a refusal, where it would abort the process.
//!
//! Code that is about to allocate in proportion to its input first claims a rough upper bound. A claim asks the
//! allocator for that much and gives it straight back, untouched. It thus meets whatever cap the process really has,
//! and costs a large machine nothing.

use std::cell::Cell;
use std::hint::black_box;

use gridbit_engine::Time;

use crate::ac::Network;
use crate::settings::Problem;
use crate::simulation::Parts;
use crate::users::Group;

/// Kept free beyond each claim, for threads and for all that is not worth a claim of its own.
const SPARE_BYTES: usize = 300_000_000;
/// Small claims are added up to this before the allocator is asked.
const BATCH_BYTES: usize = 16_000_000;

thread_local! {
    static UNTRIED_BYTES: Cell<usize> = const { Cell::new(0) };
}

/// Refuses unless `bytes` more can be had.
pub fn claim(bytes: usize) -> Result<(), Problem> {
    let untried_bytes = UNTRIED_BYTES.take().saturating_add(bytes);
    if untried_bytes < BATCH_BYTES {
        UNTRIED_BYTES.set(untried_bytes);
        return Ok(());
    }
    let (wanted_bytes, mut trial) = (bytes.saturating_add(SPARE_BYTES), Vec::<u8>::new());
    let tried = trial.try_reserve_exact(wanted_bytes);
    black_box(&trial);
    tried.map_err(|_| {
        let cause = format!("there is not enough memory: this needs about {:.1} GB more", wanted_bytes as f64 / 1e9);
        Problem::new("", cause, "make it smaller, or let Gridbit use more memory")
    })
}

/// Claims `bytes_each` for each of `count` things.
pub fn claim_each(count: usize, bytes_each: usize) -> Result<(), Problem> {
    claim(count.saturating_mul(bytes_each))
}

/// Claims what it takes to parse `text`: `copies` of it, and for each of the marks the bytes of what it stands for.
pub fn claim_to_parse(text: &str, copies: usize, marks: &[(u8, usize)]) -> Result<(), Problem> {
    let for_mark = |&(mark, bytes): &(u8, usize)| text.bytes().filter(|&byte| byte == mark).count() * bytes;
    claim(copies * text.len() + marks.iter().map(for_mark).sum::<usize>())
}

// The figures below are measured peaks, rounded up.

/// About what a power flow of `network` takes. Each element adds a square of its conductors to the matrix.
pub(crate) fn power_flow_bytes(network: &Network) -> usize {
    let conductors = (network.lines.iter().map(|it| 2 * it.from.nodes.len()))
        .chain(network.switches.iter().map(|it| 2 * it.from.nodes.len()))
        .chain(network.branches.iter().map(|it| 2 * it.from.nodes.len()))
        .chain(network.sources.iter().map(|it| 2 * it.at.nodes.len()))
        .chain(network.transformers.iter().map(|it| it.windings.iter().map(|coil| coil.across.len() + 1).sum()));
    let draws = (network.loads.iter().chain(&network.generators).map(|it| it.across.len()))
        .chain(network.shunts.iter().map(|it| it.across.len()));
    let entries: usize = conductors.map(|count| count * count).sum();
    600 * network.buses.len() + 130 * entries + 500 * draws.sum::<usize>()
}

impl Parts {
    /// Claims what it takes to check the steering of these parts, and to run them.
    pub fn claim_memory(&self, tick: Time) -> Result<(), Problem> {
        let Self { feeder, groups, channel, meter, .. } = self;
        let users: usize = groups.iter().map(|group| self.spawned_bytes(group)).sum();
        let network = feeder.ac.as_ref().map_or(0, |ac| 3 * power_flow_bytes(ac.flow.network()));

        let mut demands: Vec<_> = groups.iter().filter_map(Group::demand_kw).map(|curve| curve.rows()).collect();
        let scales = 16 * demands.len() * feeder.outlet_count();
        // The room under a limit is the sum of curves, which many limits and groups may share.
        demands.extend(feeder.curves().map(|curve| curve.rows()));
        demands.sort_by_key(|rows| rows.as_ptr());
        demands.dedup_by_key(|rows| rows.as_ptr());
        let sums: usize = demands.iter().map(|rows| 3 * size_of_val(*rows)).sum();

        let latency = groups.iter().flat_map(|group| &group.latencies).copied().max().unwrap_or_default();
        let delay_ticks = (latency + channel.jitter + meter.delay).steps_of(tick) as usize;
        let in_transit = feeder.limits.len().saturating_mul(delay_ticks).min(crate::limits::MOST_IN_TRANSIT as usize);
        claim(users + network + scales + sums + 1200 * feeder.limits.len() + 50 * in_transit)
    }

    /// Users who differ in bus or latency are in cohorts of their own.
    fn spawned_bytes(&self, group: &Group) -> usize {
        let latencies = || group.latencies.iter().copied();
        let spread = latencies().max().unwrap_or_default() - latencies().min().unwrap_or_default();
        let buses = || (0..group.count()).map(|user| group.place_of(user).bus);
        let places = buses().max().unwrap_or(0) - buses().min().unwrap_or(0) + 1;
        let cohorts = (spread.steps_of(self.channel.grid) as usize).saturating_add(1).saturating_mul(places);
        group.count() * if group.has_state() { 350 } else { 120 } + cohorts.min(group.count()) * 500
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_cannot_be_had_is_refused() {
        assert_eq!(claim(2 * BATCH_BYTES), Ok(()));
        assert!(claim_each(usize::MAX / 4, 8).unwrap_err().cause.contains("not enough memory"));
    }
}
