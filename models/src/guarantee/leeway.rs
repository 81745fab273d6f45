//! Where an overload is proved to clear in time, the guard keeps only the reserve that a tolerance still needs.

use super::{Breach, Case};
use crate::feeder::MeterGroup;
use crate::protocol::Proof;
use crate::tolerance::{Leeway, Tolerances};

/// Overloads that follow each other share one budget, or one window. This much of the reserve keeps them rare.
const LEAST_SHARE: f64 = 0.25;

impl Case<'_> {
    /// For each meter, the share of its reserve against falling headroom that is still needed. Empty with no such proof.
    pub(crate) fn needed_reserve_shares(&self, tolerances: &Tolerances, breaches: &[Breach]) -> Vec<f64> {
        let &Proof::Retreats { symbols } = self.proof else { return Vec::new() };
        // A trip would end the proof's hold on the floors, and a lesser reserve invites one.
        let bounds_s = self.clearing_by_meter_s(symbols, breaches, true).unwrap_or_default();
        let meters = self.worst_case.metering.survey.meters.iter().enumerate();
        let share = |((index, meter), clears_s): ((usize, &MeterGroup), f64)| {
            let solved = meter.members.iter().map(|member| self.feeder.limits.len() + member.0);
            let limits = solved.chain(meter.members.is_empty().then_some(index));
            let reserve_kw = self.guard.reserve_for_falls_kw(index);
            let shares =
                limits.map(|limit| needed_share(tolerances.leeway(limit), clears_s, reserve_kw, meter.capacity_kw.0));
            shares.fold(LEAST_SHARE, f64::max)
        };
        meters.zip(bounds_s).map(share).collect()
    }
}

fn needed_share(leeway: Leeway, clears_s: f64, reserve_kw: f64, capacity_kw: f64) -> f64 {
    match leeway {
        Leeway::ShortTime(rating) if clears_s <= rating.lasting.secs() => {
            1.0 - (rating.up_to - 1.0) * capacity_kw / reserve_kw
        }
        // The reserve that is kept through the rest of a window makes up for what is exceeded in this part of it.
        Leeway::Window { length } => (clears_s / length.secs()).min(1.0),
        Leeway::ShortTime(_) | Leeway::None => 1.0,
    }
}
