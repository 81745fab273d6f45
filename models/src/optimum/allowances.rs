//! What each limit leaves for the cars, found by playing a schedule through the feeder.

use gridbit_engine::Time;

use super::Floor;
use super::spans::Spans;
use crate::feeder::{Feeder, FeederState, LoadSums, Loads, Place, Survey};
use crate::metering::truth_kw;

/// Where a schedule leaves the power flow with no solution, the next may have this share of its load.
const SHARE_AFTER_COLLAPSE: f64 = 0.5;

/// For each span and meter: the most weighted load of cars, in kW, that keeps the meter within its limit.
pub(super) struct Allowances(pub(super) Vec<Vec<f64>>);

impl Allowances {
    /// `schedule_kw` has the cars' loads in each span.
    pub(super) fn measure(
        feeder: &Feeder,
        survey: &Survey,
        spans: &Spans,
        floors: &[Floor],
        schedule_kw: &[Vec<(Place, f64)>],
    ) -> Self {
        let mut state = FeederState::new(feeder);
        let measure_span = |(span, cars_kw): (usize, &Vec<(Place, f64)>)| {
            let (loads, borne_kw) = (Scheduled { feeder, cars_kw, floors }, borne_kw(survey, cars_kw));
            let mut allowances_kw = vec![0.0; borne_kw.len()];
            for slice in spans.cuts_of(span).windows(2) {
                let length = slice[1] - slice[0];
                let middle = slice[0] + Time::from_nanos(length.nanos() / 2);
                // The network's own controls have the first half of the slice to settle.
                let mut due = Some(slice[0]);
                while let Some(now) = due {
                    state.advance_to(feeder, now);
                    state.solve(feeder, &loads);
                    let action = state.next_action().filter(|&action| now < action && action < middle);
                    due = (now < middle).then(|| action.unwrap_or(middle));
                }
                for (meter, (allowance_kw, borne_kw)) in allowances_kw.iter_mut().zip(&borne_kw).enumerate() {
                    let left_kw = match truth_kw(survey, feeder, &state, meter) {
                        Some((load_kw, capacity_kw)) => borne_kw + capacity_kw - load_kw,
                        None => SHARE_AFTER_COLLAPSE * borne_kw,
                    };
                    *allowance_kw += left_kw.max(0.0) * length.hours() / spans.hours(span);
                }
            }
            allowances_kw
        };
        Self(schedule_kw.iter().enumerate().map(measure_span).collect())
    }
}

/// The weighted load on each meter.
pub(super) fn borne_kw(survey: &Survey, cars_kw: &[(Place, f64)]) -> Vec<f64> {
    let table = &survey.sensitivities;
    let (mut areas_kw, mut borne_kw) = (vec![0.0; table.columns()], vec![0.0; table.rows()]);
    cars_kw.iter().for_each(|(place, load_kw)| areas_kw[survey.area_of_connection[place.connection]] += load_kw);
    table.gather(&mut borne_kw, 0.0, |area, weight| weight * areas_kw[area], |sum, part| *sum += part);
    for (meter, borne_kw) in borne_kw.iter_mut().enumerate() {
        *borne_kw += table.counterflows(meter).iter().map(|&(area, weight)| weight * areas_kw[area]).sum::<f64>();
    }
    borne_kw
}

struct Scheduled<'a> {
    feeder: &'a Feeder,
    cars_kw: &'a [(Place, f64)],
    floors: &'a [Floor],
}

impl Scheduled<'_> {
    fn at(&self, now: Time) -> impl Iterator<Item = (Place, f64)> {
        let floors = self.floors.iter().filter(move |floor| floor.during.contains(&now));
        self.cars_kw.iter().copied().chain(floors.map(|floor| (floor.place, floor.load_kw)))
    }
}

impl Loads for Scheduled<'_> {
    fn by_site(&self, now: Time, sites: &mut [LoadSums]) {
        sites.fill(LoadSums::default());
        self.at(now).for_each(|(place, load_kw)| sites[self.feeder.buses[place.bus].site].load_kw += load_kw);
    }

    fn by_connection(&self, now: Time, connections_kw: &mut [f64]) {
        connections_kw.fill(0.0);
        self.at(now).for_each(|(place, load_kw)| connections_kw[place.connection] += load_kw);
    }
}
