//! What a code needs to have installed.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::scenario::Plan;

/// What a code of a [`HostingSummary`](super::HostingSummary) uses at the size that it hosts, on the first seed.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Equipment {
    /// Whether the code is a benchmark, which uses no channel or meter and cannot be installed as it is simulated.
    pub is_benchmark: bool,
    /// The places at which the supplier reads a meter. The phases of one line or bus are one place.
    pub metered_sites: Vec<String>,
    /// One for each controlled user, of any group.
    pub receivers: usize,
    /// How many signals are broadcast.
    pub zones: usize,
}

impl Equipment {
    pub(super) fn of(plan: &Plan) -> Self {
        if !plan.setup.broadcasts() {
            return Self { is_benchmark: plan.setup.is_benchmark(), ..Self::default() };
        }
        let (limits, mut seen) = (plan.setup.metered_limits(), BTreeSet::new());
        // A limit in kW has no phases, and may have any name.
        let in_kw: BTreeSet<&str> = plan.setup.parts().feeder.limit_names().collect();
        let sites = limits.iter().map(|limit| if in_kw.contains(limit.as_str()) { limit } else { site_of(limit) });
        Self {
            is_benchmark: false,
            metered_sites: sites.filter(|site| seen.insert(*site)).map(str::to_owned).collect(),
            receivers: plan.check.users,
            zones: plan.check.derived.zones,
        }
    }
}

/// `line.l12` for `line.l12.2`, and `bus.34` for `bus.34.1.low`.
fn site_of(limit: &str) -> &str {
    let voltage = limit.strip_prefix("bus.").and(limit.rsplit_once('.'));
    let limit = voltage.map_or(limit, |(node, _)| node);
    match limit.rsplit_once('.') {
        Some((site, phase)) if site.contains('.') && phase.parse::<u16>().is_ok() => site,
        _ => limit,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_site_is_a_limit_without_its_phase_and_side() {
        let limits = ["source", "line.l12.2", "bus.34.1.low", "transformer.7", "bus.low.3.high"];
        assert_eq!(limits.map(super::site_of), ["source", "line.l12", "bus.34", "transformer.7", "bus.low"]);
    }
}
