//! Headroom that a limit owes to load in other zones, and loses when they back off.
//!
//! On an unbalanced feeder, load on one phase lifts the voltage of another. A zone must not spend that counterflow, so the
//! guard keeps it free, as far as the other zones' prices let their users draw.

use crate::guarantee::WorstCase;
use crate::metering::Metering;

/// What one zone does for one limit, net of its own load there.
#[derive(Clone, Copy, Default)]
struct Share {
    zone: usize,
    slope_kw: f64,
    most_kw: f64,
}

#[derive(Default)]
pub(super) struct Counterflow {
    /// For each meter.
    shares: Vec<Vec<Share>>,
    max_price: f64,
    /// How far below the highest price each zone has lately been.
    allowances: Vec<f64>,
    /// The share of that which is still counted a tick later.
    memory: f64,
}

impl Counterflow {
    pub(super) fn new(worst_case: &WorstCase) -> Self {
        let Metering { survey, zone_of_area, zones, .. } = &worst_case.metering;
        let (table, zones) = (&survey.sensitivities, *zones);
        let shares = (0..table.rows()).map(|meter| {
            if table.counterflows(meter).is_empty() {
                return Vec::new();
            }
            let mut shares: Vec<Share> = (0..zones).map(|zone| Share { zone, ..Share::default() }).collect();
            for (area, weight) in table.counterflows(meter).iter().copied().chain(table.burdens(meter)) {
                let (share, demand) = (&mut shares[zone_of_area[area]], survey.demands[area]);
                share.slope_kw -= weight * demand.slope_kw;
                share.most_kw -= weight * demand.most_kw;
            }
            shares.retain(|share| share.slope_kw > 0.0 && share.most_kw > 0.0);
            shares
        });
        // Forgotten far more slowly than loads fall, so that the counterflow is never let go before it has gone.
        let ticks_to_forget = 20.0 + 8.0 * worst_case.response_time().secs() / worst_case.tick.secs();
        Self {
            shares: shares.collect(),
            max_price: worst_case.max_price,
            allowances: vec![0.0; zones],
            memory: 1.0 - 1.0 / ticks_to_forget,
        }
    }

    /// Takes in each zone's price at this tick.
    pub(super) fn follow(&mut self, prices: impl Iterator<Item = f64>) {
        for (allowance, price) in self.allowances.iter_mut().zip(prices) {
            let present = self.max_price - price;
            *allowance = present + (*allowance - present).max(0.0) * self.memory;
        }
    }

    pub(super) fn at_kw(&self, limit: usize) -> f64 {
        let shares = self.shares.get(limit).into_iter().flatten();
        shares.fold(0.0, |sum, share| {
            sum + gridbit_engine::vector::smaller(share.slope_kw * self.allowances[share.zone], share.most_kw)
        })
    }
}
