use proptest::prelude::*;

use super::room::Rooms;
use super::water_heater::Tanks;
use super::*;
use crate::devices::bench::{Bench, prices, seeded};
use crate::users::Device;

fn heat_pumps(count: usize, fields: &str) -> Bench<Rooms> {
    Bench::new(&format!("({fields})"), count, |settings: HeatPump, sampler| settings.rooms(sampler))
}

fn air_conditioners(count: usize, fields: &str) -> Bench<Rooms> {
    Bench::new(&format!("({fields})"), count, |settings: AirConditioner, sampler| settings.rooms(sampler))
}

fn tanks(count: usize, fields: &str) -> Bench<Tanks> {
    Bench::new(&format!("({fields})"), count, |settings: WaterHeater, sampler| settings.tanks(sampler))
}

/// Minutes until the load next starts or stops.
fn minutes_to_switch(bench: &mut Bench<impl Device>, price: f64) -> f64 {
    let is_on = bench.demand_kw(price) > 0.0;
    let mut has_switched = |_: &u32| {
        bench.run(1, Some(price));
        (bench.demand_kw(price) > 0.0) != is_on
    };
    f64::from((1..100_000).find(&mut has_switched).unwrap()) / 60.0
}

#[test]
fn the_air_conditioner_runs_16_minutes_and_rests_24() {
    let mut bench = air_conditioners(1, "set_point_c: 22, initial_c: 23");
    minutes_to_switch(&mut bench, 0.0);
    assert!((minutes_to_switch(&mut bench, 0.0) - 24.02).abs() < 0.05);
    assert!((minutes_to_switch(&mut bench, 0.0) - 16.01).abs() < 0.05);
}

#[test]
fn the_tank_reheats_its_band_in_16_minutes_and_idles_with_208_hours() {
    let mut bench = tanks(1, "use_l_per_day: 0, initial_c: 46.139");
    // 16.3 minutes, and 0.1 more for what the wall loses meanwhile.
    assert!((minutes_to_switch(&mut bench, 0.0) - 16.4).abs() < 0.05);
    let lead_k = bench.users[0].store.temperature_c - 20.0;
    bench.run(36_000, Some(0.0));
    let time_constant_h = 10.0 / (lead_k / (bench.users[0].store.temperature_c - 20.0)).ln();
    assert!((time_constant_h - 208.0).abs() < 1.0);
}

#[test]
fn a_fleet_starts_steady_and_rebounds_to_one_over_its_duty() {
    let mut bench = air_conditioners(1000, "set_point_c: 22");
    for _ in 0..8 {
        assert!((bench.demand_kw(0.0) / 5000.0 - 0.4).abs() < 0.05);
        bench.run(300, Some(0.0));
    }
    bench.run(1800, None);
    assert_eq!(bench.demand_kw(0.0), 5000.0);
}

#[test]
fn lock_outs_overrule_the_price() {
    let mut bench = heat_pumps(1, r#"initial_c: 15, min_on: "2min", min_off: "3min", restart_spread: "0s""#);
    bench.run(1, Some(1.0));
    bench.run(60, Some(0.0));
    assert_eq!(minutes_to_switch(&mut bench, 1.0), 1.0);
    bench.run(60, Some(1.0));
    assert_eq!(minutes_to_switch(&mut bench, 0.0), 2.0);
}

#[test]
fn loads_that_were_stopped_together_return_one_by_one() {
    let mut bench = heat_pumps(100, "initial_c: 15");
    bench.run(1, Some(0.0));
    bench.run(180 + 300, Some(1.0));
    assert!((bench.demand_kw(0.0) - 150.0).abs() <= 15.0);
}

#[test]
fn the_floor_dims_a_large_load_and_frees_a_small_one() {
    let demand_kw =
        |power_kw| heat_pumps(1, &format!("initial_c: 15, floor_kw: 4.2, power_kw: {power_kw}")).demand_kw(1.0);
    assert_eq!([3, 9].map(demand_kw), [3.0, 4.2]);
}

#[test]
fn discomfort_is_the_time_and_depth_beyond_the_limit() {
    // Unheated, the house follows 20 exp(-t / 50 h), which passes 19 °C after 50 ln(20 / 19) hours.
    let mut bench = heat_pumps(1, "initial_c: 20");
    bench.run(36_000, Some(1.0));
    let (service, cold_h, final_c) = (bench.service(), 10.0 - 50.0 * (20.0 / 19.0_f64).ln(), 20.0 * (-0.2_f64).exp());
    assert!((service.discomfort_s.unwrap() - cold_h * 3600.0).abs() < 1.0);
    assert!((service.discomfort_depth_k.unwrap() - (19.0 - final_c)).abs() < 1e-9);
    assert!((service.discomfort_kelvin_hours.unwrap() - (19.0 * cold_h - 50.0 * (19.0 - final_c))).abs() < 1e-3);
}

#[test]
fn tanks_take_the_energy_of_the_water_that_is_drawn() {
    // Mid-band is 33.3 K above the inlet, and a draw cools the tank by 5 % on average as it runs: 175 L x 31.6 K, and
    // 0.73 kWh for the wall. The 1200 draws scatter the mean by 0.22 kWh.
    let daily_kwh = tanks(100, "").run(86_400, Some(0.0)) / 100.0;
    assert!((daily_kwh - 7.16).abs() < 3.0 * 0.22, "{daily_kwh}");
}

/// What went in, less what leaked out and what is stored; `read` gives the lead over the surroundings.
fn imbalance_kwh<D: Device>(
    mut bench: Bench<D>,
    read: impl Fn(&D::User) -> f64,
    [cop, resistance_k_per_kw, capacity_kwh_per_k]: [f64; 3],
    prices: &[Option<f64>],
) -> f64 {
    let mut balance_kwh = capacity_kwh_per_k * read(&bench.users[0]);
    for &price in prices.iter().flat_map(|price| std::iter::repeat_n(price, 300)) {
        let before_k = read(&bench.users[0]);
        balance_kwh += cop * bench.run(1, price);
        balance_kwh -= (before_k + read(&bench.users[0])) / 2.0 / resistance_k_per_kw / 3600.0;
    }
    (balance_kwh - capacity_kwh_per_k * read(&bench.users[0])).abs()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn rooms_conserve_energy(cop in 1.0..5.0, resistance in 1.0..8.0, capacity in 0.5..10.0, prices in prices()) {
        let fields = format!("cop: {cop}, resistance_k_per_kw: {resistance}, capacity_kwh_per_k: {capacity}");
        for (bench, ambient_c) in [(heat_pumps(1, &fields), 0.0), (air_conditioners(1, &fields), -32.0)] {
            let lead_k = |store: &Store| store.temperature_c - ambient_c;
            prop_assert!(imbalance_kwh(bench, lead_k, [cop, resistance, capacity], &prices) < 1e-5);
        }
    }

    #[test]
    fn tanks_conserve_energy(volume_l in 30.0..300.0_f64, initial_c in 20.0..60.0, prices in prices()) {
        let bench = tanks(1, &format!("volume_l: {volume_l}, initial_c: {initial_c}, use_l_per_day: 0"));
        let physics = [1.0, 1000.0 / 1.06, volume_l * 4.183 / 3600.0];
        prop_assert!(imbalance_kwh(bench, |tank| tank.store.temperature_c - 20.0, physics, &prices) < 1e-6);
    }
}
