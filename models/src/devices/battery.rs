//! `Battery`: a home battery that follows its owner's schedule. The price curbs its charging, never its discharging.

use gridbit_engine::Time;
use gridbit_engine::vector::{larger, smaller};
use gridbit_input::figure;
use gridbit_input::settings::Raw;
use serde::Deserialize;

use crate::check::{Allowed, Curve, PerUser, Quantity, Sampler};
use crate::users::{Device, DeviceSettings, Nameplate, Population, Response, Service, Signal};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    schedule_kw: Option<Raw>,
    scale: Option<PerUser<f64>>,
    capacity_kwh: Option<PerUser<f64>>,
    max_kw: Option<PerUser<f64>>,
    floor_kw: Option<PerUser<f64>>,
    initial_charge: Option<PerUser<f64>>,
    min_charge: Option<f64>,
    max_charge: Option<f64>,
    efficiency: Option<f64>,
}

struct Batteries {
    schedule_kw: Curve,
    scheduled_extremes_kw: (f64, f64),
    scheduled_kw: f64,
    /// What a tick at 1 kW puts into the cells, and what it takes out of them.
    stored_kwh_per_kw: f64,
    spent_kwh_per_kw: f64,
    efficiency: f64,
}

#[derive(Clone)]
struct Battery {
    scale: f64,
    max_kw: f64,
    floor_kw: f64,
    usable_kwh: f64,
    cells: Cells,
    /// The same battery if nothing ever held it back, against which service is measured.
    uncontrolled: Cells,
}

#[derive(Clone, Copy)]
struct Cells {
    /// Above the least charge.
    held_kwh: f64,
    charged_kwh: f64,
    /// What the schedule asks of this tick, as far as the cells allow.
    wanted_kw: f64,
}

impl DeviceSettings for Settings {
    fn build(self, sampler: &mut Sampler) -> Population {
        let (device, users) = self.batteries(sampler);
        Population::steered(device, users)
    }
}

impl Settings {
    fn batteries(&self, sampler: &mut Sampler) -> (Batteries, Vec<Battery>) {
        let capacities_kwh = sampler.numbers_or("capacity_kwh", &self.capacity_kwh, 10.0, Allowed::POSITIVE);
        let maxes_kw = sampler.numbers_or("max_kw", &self.max_kw, 5.0, Allowed::POSITIVE);
        let floors_kw = sampler.numbers_or("floor_kw", &self.floor_kw, 0.0, Allowed::NOT_NEGATIVE);
        let scales = sampler.numbers_or("scale", &self.scale, 1.0, Allowed::NOT_NEGATIVE);
        let efficiency = sampler.number_or("efficiency", self.efficiency, 0.98 * 0.97, Allowed::POSITIVE_SHARE);
        let (least, most) = self.usable_charge(sampler);
        let initial = self.initial_charge.clone().unwrap_or(PerUser::Uniform(least, most));
        let initials = sampler.numbers("initial_charge", &initial, Allowed::between(least, most));
        let schedule_kw = match &self.schedule_kw {
            Some(raw) => sampler.curve("schedule_kw", raw, Quantity::PowerKw, Allowed::ANY),
            None => Curve::constant(maxes_kw.iter().copied().fold(0.0, f64::max)),
        };
        let device = Batteries {
            scheduled_extremes_kw: schedule_kw.extremes(),
            scheduled_kw: schedule_kw.at(Time::ZERO),
            schedule_kw,
            stored_kwh_per_kw: sampler.tick().hours() * efficiency,
            spent_kwh_per_kw: sampler.tick().hours() / efficiency,
            efficiency,
        };
        let battery = |user: usize| {
            let held_kwh = (initials[user] - least) * capacities_kwh[user];
            let cells = Cells { held_kwh, charged_kwh: 0.0, wanted_kw: 0.0 };
            let mut battery = Battery {
                scale: scales[user],
                max_kw: maxes_kw[user],
                floor_kw: floors_kw[user].min(maxes_kw[user]),
                usable_kwh: (most - least) * capacities_kwh[user],
                cells,
                uncontrolled: cells,
            };
            device.advance(&mut battery, Time::ZERO, 0.0);
            battery
        };
        let users = (0..sampler.count()).map(battery).collect();
        (device, users)
    }

    fn usable_charge(&self, sampler: &mut Sampler) -> (f64, f64) {
        let least = sampler.number_or("min_charge", self.min_charge, 0.15, Allowed::SHARE);
        let most = sampler.number_or("max_charge", self.max_charge, 0.95, Allowed::SHARE);
        if least < most {
            return (least, most);
        }
        let cause = format!("nothing is usable between charges of {} and {}", figure(least), figure(most));
        sampler.refuse("min_charge", cause, "keep `min_charge` below `max_charge`");
        (0.0, 1.0)
    }
}

impl Batteries {
    #[inline(always)]
    fn moved(&self, battery: &Battery, cells: Cells, drawn_kw: f64) -> Cells {
        let stored_kwh = larger(drawn_kw, 0.0) * self.stored_kwh_per_kw;
        let spent_kwh = larger(-drawn_kw, 0.0) * self.spent_kwh_per_kw;
        let held_kwh = smaller(larger(cells.held_kwh + stored_kwh - spent_kwh, 0.0), battery.usable_kwh);
        let most_kw = smaller(battery.max_kw, (battery.usable_kwh - held_kwh) * (1.0 / self.stored_kwh_per_kw));
        let least_kw = -smaller(battery.max_kw, held_kwh * (1.0 / self.spent_kwh_per_kw));
        let wanted_kw = smaller(larger(battery.scale * self.scheduled_kw, least_kw), most_kw);
        Cells { held_kwh, charged_kwh: cells.charged_kwh + stored_kwh, wanted_kw }
    }
}

impl Device for Batteries {
    type User = Battery;
    const HAS_STATE: bool = true;

    #[inline(always)]
    fn target_kw(&self, battery: &Battery, signal: Signal) -> f64 {
        smaller(battery.cells.wanted_kw, larger(battery.max_kw * signal.allowance(), battery.floor_kw))
    }

    fn response(&self, battery: &Battery, max_price: f64) -> Response {
        let (lowest_kw, highest_kw) = self.scheduled_extremes_kw;
        let feed_in_kw = (-battery.scale * lowest_kw).clamp(0.0, battery.max_kw);
        Response {
            slope_kw: if highest_kw > 0.0 { battery.max_kw / max_price } else { 0.0 },
            floor_kw: (battery.scale * highest_kw).clamp(0.0, battery.floor_kw),
            least_kw: -feed_in_kw,
            // A battery that runs empty takes headroom as a load that switches on does.
            jump_kw: feed_in_kw,
            returns_over: None,
            demand_scale: battery.scale,
        }
    }

    fn nameplate(&self, battery: &Battery) -> Option<Nameplate> {
        Some(Nameplate { most_kw: battery.max_kw, feeds_in_on_schedule: true, ..Nameplate::default() })
    }

    fn at_most_kw(&self, _: &Battery, _: Signal, limit_kw: f64) -> f64 {
        limit_kw
    }

    fn demand_kw(&self) -> Option<&Curve> {
        Some(&self.schedule_kw)
    }

    fn observe(&mut self, now: Time) {
        self.scheduled_kw = self.schedule_kw.at(now);
    }

    #[inline(always)]
    fn advance(&self, battery: &mut Battery, _: Time, drawn_kw: f64) {
        battery.cells = self.moved(battery, battery.cells, drawn_kw);
        battery.uncontrolled = self.moved(battery, battery.uncontrolled, battery.uncontrolled.wanted_kw);
    }

    fn service_after(&self, battery: &Battery, span: Time, drawn_kw: f64) -> Service {
        let mut battery = battery.clone();
        battery.cells.charged_kwh += drawn_kw.max(0.0) * self.efficiency * span.hours();
        battery.uncontrolled.charged_kwh += battery.uncontrolled.wanted_kw.max(0.0) * self.efficiency * span.hours();
        self.service(&battery)
    }

    fn service(&self, battery: &Battery) -> Service {
        let wanted_kwh = battery.uncontrolled.charged_kwh;
        // Two batteries that both filled up differ by rounding alone.
        let share = |share: f64| if share > 1.0 - 1e-9 { 1.0 } else { share };
        let served_share = (wanted_kwh > 0.0).then(|| share(battery.cells.charged_kwh / wanted_kwh));
        Service { served_share, ..Service::default() }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::devices::bench::{Bench, prices, seeded};

    fn bench(text: &str) -> Bench<Batteries> {
        Bench::new(text, 1, |settings: Settings, sampler| settings.batteries(sampler))
    }

    #[test]
    fn a_round_trip_returns_nine_tenths() {
        let mut bench = bench("(initial_charge: 0.15)");
        let taken_kwh = bench.run(7200, Some(0.0));
        assert!((taken_kwh - 8.0 / 0.9506).abs() < 1e-9);
        bench.device.schedule_kw = Curve::constant(-9.0);
        let returned_kwh = -bench.run(7200, Some(1.0));
        assert!((returned_kwh / taken_kwh - 0.9036).abs() < 1e-4, "the price does not stop a discharge");
    }

    #[test]
    fn service_is_measured_against_an_uncontrolled_twin() {
        let mut bench = bench("(initial_charge: 0.15, floor_kw: 4.2)");
        assert!((bench.run(3600, Some(1.0)) - 4.2).abs() < 1e-9);
        assert!((bench.service().served_share.unwrap() - 4.2 / 5.0).abs() < 1e-9);
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn energy_is_conserved(capacity_kwh in 0.1..3.0_f64, efficiency in 0.5..1.0_f64, prices in prices()) {
            let mut bench = bench(&format!("(capacity_kwh: {capacity_kwh}, efficiency: {efficiency})"));
            let mut expected_kwh = bench.users[0].cells.held_kwh;
            for (index, price) in prices.into_iter().enumerate() {
                bench.device.schedule_kw = Curve::constant([7.0, 2.0, -6.0][index % 3]);
                for _ in 0..300 {
                    let energy_kwh = bench.run(1, price);
                    expected_kwh += if energy_kwh > 0.0 { energy_kwh * efficiency } else { energy_kwh / efficiency };
                }
                prop_assert!((bench.users[0].cells.held_kwh - expected_kwh).abs() < 1e-9);
                prop_assert!((-1e-9..=0.8 * capacity_kwh + 1e-9).contains(&expected_kwh));
            }
        }
    }
}
