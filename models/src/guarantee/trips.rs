//! What relays can do to base load: a trip takes feed-in away, and a reclosing brings cold load.

use gridbit_input::figure;

use super::WorstCase;
use crate::feeder::{Feeder, Limit};

/// The least that each limit in kW has for its users, whichever relays trip; or the limit at which their floors do not fit.
pub(super) fn available_kw(worst_case: &WorstCase, feeder: &Feeder) -> Result<Vec<f64>, String> {
    let mut factors: Vec<Option<f64>> = vec![None; feeder.limits[0].below.end];
    for &(limit, factor) in &worst_case.relays {
        for site in &mut factors[feeder.limits[limit].below.clone()] {
            *site = Some(site.map_or(factor, |other| other.max(factor)));
        }
    }
    // Behind a relay a site's base load is anything from 0 to its factor times the usual. This is how far that is below and
    // above the usual.
    let swing_kw = |(site, factor): (usize, &Option<f64>)| {
        factor.map_or((0.0, 0.0), |factor| {
            let (least_kw, most_kw) = feeder.uncontrolled.total_kw(&(site..site + 1)).extremes();
            let (feed_in_kw, load_kw) = ((-least_kw).max(0.0), most_kw.max(0.0));
            (load_kw.max((factor - 1.0) * feed_in_kw), feed_in_kw.max((factor - 1.0) * load_kw))
        })
    };
    let swings_kw: Vec<(f64, f64)> = factors.iter().enumerate().map(swing_kw).collect();
    let at_limit = |(index, limit): (usize, &Limit)| {
        let (swings_kw, below) = (&swings_kw[limit.below.clone()], &worst_case.limits[index]);
        let (fall_kw, rise_kw) = swings_kw.iter().fold((0.0, 0.0), |sum, swing| (sum.0 + swing.0, sum.1 + swing.1));
        let available_kw = worst_case.metering.available_kw(feeder, index).extremes().0 - rise_kw;
        let least_base_kw = worst_case.metering.uncontrolled_kw(feeder, index).extremes().0 - fall_kw;
        // Users who are cut off draw nothing, whatever their floor.
        let reverse_kw = -least_base_kw - below.least_kw.min(0.0) - limit.capacity_kw.extremes().0;
        match (below.floor_kw.max(0.0) - available_kw).max(reverse_kw) {
            excess_kw if excess_kw > 0.0 && fall_kw + rise_kw > 0.0 => Err(format!(
                "after a trip the base load, with its cold load, can hold `{}` {} kW over its limit",
                limit.name,
                figure(excess_kw)
            )),
            _ => Ok(available_kw),
        }
    };
    feeder.limits.iter().enumerate().map(at_limit).collect()
}
