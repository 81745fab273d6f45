//! Claims the memory of a run before it is allocated. The figures are measured peaks, rounded up.

use gridbit_engine::Time;
use gridbit_input::caps::MOST_IN_TRANSIT;
use gridbit_input::memory::claim;
use gridbit_input::settings::Problem;

use super::Parts;
use crate::users::Group;

impl Parts {
    /// Claims what it takes to check the control of these parts, and to run them.
    pub fn claim_memory(&self, tick: Time) -> Result<(), Problem> {
        let Self { feeder, groups, channel, meter, .. } = self;
        let users: usize = groups.iter().map(|group| self.spawned_bytes(group)).sum();
        let network = feeder.model.as_ac().map_or(0, |ac| 3 * ac.flow.network().power_flow_bytes());

        let mut demands: Vec<_> = groups.iter().filter_map(Group::demand_kw).map(|curve| curve.rows()).collect();
        let scales = 16 * demands.len() * feeder.connection_count();
        // The headroom under a limit is the sum of curves, which many limits and groups may share.
        demands.extend(feeder.curves().map(|curve| curve.rows()));
        demands.sort_by_key(|rows| rows.as_ptr());
        demands.dedup_by_key(|rows| rows.as_ptr());
        let sums: usize = demands.iter().map(|rows| 3 * size_of_val(*rows)).sum();

        let latency = groups.iter().flat_map(|group| &group.latencies).copied().max().unwrap_or_default();
        let delay_ticks = (latency + channel.jitter + meter.delay).steps_of(tick) as usize;
        let in_transit = feeder.limits.len().saturating_mul(delay_ticks).min(MOST_IN_TRANSIT as usize);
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
