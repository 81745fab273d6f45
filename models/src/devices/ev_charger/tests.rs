use proptest::prelude::*;

use super::*;
use crate::devices::bench::{Bench, prices, seeded};

fn bench(count: usize, fields: &str) -> Bench<Chargers> {
    Bench::new(&format!("({fields})"), count, |settings: Settings, sampler| settings.chargers(sampler))
}

fn plugged_in(fields: &str) -> Bench<Chargers> {
    bench(1, &format!(r#"arrival: "0s", soft_start: "0s", {fields}"#))
}

#[test]
fn the_current_is_zero_or_whole_amperes_from_six() {
    for (max_kw, kw_per_a, most_a) in [(3.68, 0.23, 16), (11.04, 0.69, 16), (22.08, 0.69, 32)] {
        let bench = plugged_in(&format!("energy_kwh: 30, max_kw: {max_kw}"));
        let micro_amperes = |step: i32| (bench.demand_kw(1.0 - f64::from(step) / 2000.0) / kw_per_a * 1e6).round();
        let mut seen: Vec<f64> = (0..=2000).map(micro_amperes).collect();
        seen.dedup();
        assert_eq!(seen, [0].into_iter().chain(6..=most_a).map(|a| f64::from(a) * 1e6).collect::<Vec<_>>());
    }
}

#[test]
fn a_direct_current_charger_has_no_steps() {
    for (fields, max_kw) in [("max_kw: 150", 150.0), ("max_kw: 50, direct_current: true", 50.0)] {
        let bench = plugged_in(&format!("energy_kwh: 30, {fields}"));
        let powers_kw: Vec<f64> = (0..=2000).map(|step| bench.demand_kw(1.0 - f64::from(step) / 2000.0)).collect();
        // The power climbs over half of the price's range, which is 1,000 of these steps.
        assert!(powers_kw.windows(2).all(|pair| (0.0..max_kw / 999.0).contains(&(pair[1] - pair[0]))));
        assert_eq!([powers_kw[0], powers_kw[2000]], [0.0, max_kw]);
    }
}

#[test]
fn the_floor_is_rounded_up_to_a_current_that_exists() {
    for (floor_kw, expected_kw) in [(4.2, 7.0 * 0.69), (1.0, 4.14), (50.0, 11.0)] {
        let bench = plugged_in(&format!("energy_kwh: 30, floor_kw: {floor_kw}"));
        assert!((bench.demand_kw(1.0) - expected_kw).abs() < 1e-9);
    }
}

#[test]
fn the_taper_is_exponential_above_four_fifths() {
    // 6 kWh below its target the car is at 80 %; the fifth that is left then shrinks at 11 x 0.9 / 12 an hour.
    let mut bench = plugged_in("energy_kwh: 6");
    bench.run(1800, Some(0.0));
    assert!((bench.demand_kw(0.0) - 11.0 * (-0.5 * 9.9 / 12.0_f64).exp()).abs() < 1e-3);
    bench.run(1800, Some(0.0));
    assert_eq!((bench.demand_kw(0.0), bench.service().energy_missing_kwh), (0.0, Some(0.0)));
}

#[test]
fn a_soft_start_climbs_from_six_amperes() {
    let mut bench = bench(1, r#"arrival: "0s", energy_kwh: 30"#);
    assert!((bench.demand_kw(0.0) - 4.14).abs() < 1e-9);
    bench.run(120, Some(0.0));
    assert_eq!(bench.demand_kw(0.0), 11.0);
}

#[test]
fn cars_in_a_hurry_start_at_higher_prices() {
    let demand_kw = |stay| bench(100, &format!(r#"arrival: "0s", stay: "{stay}", energy_kwh: 20"#)).demand_kw(0.85);
    // Thresholds are even over 0.3 and 0.5 of the allowance, and every car starts at 4.14 kW.
    assert_eq!(["2h", "12h"].map(|stay| (demand_kw(stay) / 4.14).round()), [50.0, 30.0]);
}

#[test]
fn a_car_that_is_still_there_counts_as_short() {
    let mut bench = plugged_in("energy_kwh: 30");
    bench.run(3600, Some(0.0));
    assert!((bench.service().energy_missing_kwh.unwrap() - 20.1).abs() < 1e-9);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn energy_is_conserved(energy_kwh in 0.0..8.0_f64, efficiency in 0.5..1.0_f64, prices in prices()) {
        let times = r#"arrival: Uniform("0s", "20min"), stay: Uniform("0.1s", "1h")"#;
        let mut bench = bench(4, &format!("{times}, energy_kwh: {energy_kwh}, efficiency: {efficiency}"));
        let drawn_kwh: f64 = prices.into_iter().map(|price| bench.run(300, price)).sum();
        let service = bench.service();
        prop_assert!((service.energy_delivered_kwh.unwrap() - drawn_kwh * efficiency).abs() < 1e-7);
        prop_assert!((service.energy_missing_kwh.unwrap() + drawn_kwh * efficiency - 4.0 * energy_kwh).abs() < 1e-7);
    }
}
