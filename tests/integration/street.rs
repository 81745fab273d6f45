//! The street trips when nothing steers it, and `Turns` keeps it safe at little cost to the cars.

use gridbit::{Scenario, Summary};

fn street() -> Scenario {
    Scenario::load("scenarios/street.ron").unwrap()
}

fn run_with(code: &str, street: Scenario) -> Summary {
    street.set("supplier.code", code).unwrap().run().unwrap()
}

fn assert_safe_and_charged(seed: u64) {
    let summary = street().with_seed(seed).run().unwrap();
    summary.assert_no_overload();
    assert!(summary.peak_loading > 0.9, "the limit does not bind with seed {seed}");
    // No planner can do better than to leave nothing missing.
    if summary.service.total.energy_missing_kwh != Some(0.0) {
        let planned = run_with("Planner", street().with_seed(seed));
        let [got_kwh, best_kwh] = [summary, planned].map(|run| run.service.total.energy_delivered_kwh.unwrap());
        assert!(got_kwh >= 0.98 * best_kwh, "seed {seed}: {got_kwh} of {best_kwh} kWh");
    }
}

#[test]
fn it_trips_when_uncontrolled() {
    assert!(run_with("Uncontrolled", street()).trips > 0);
}

#[test]
fn turns_keep_it_safe_and_charges_the_cars() {
    (0..3).for_each(assert_safe_and_charged);
}

#[test]
fn the_defaults_suit_other_streets() {
    for (counts, capacity_kw) in [([12, 8, 8], 60), ([60, 60, 0], 250), ([100, 0, 100], 290)] {
        let mut street = street().set("supplier.capacity_kw", &capacity_kw.to_string()).unwrap();
        for (entry, count) in counts.into_iter().enumerate() {
            street = street.set(&format!("users.{entry}.count"), &count.to_string()).unwrap();
        }
        street.run().unwrap().assert_no_overload();
    }
}

#[test]
#[ignore = "slow"]
fn it_does_so_in_200_seeds() {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for first in 0..threads as u64 {
            scope.spawn(move || (first..200).step_by(threads).for_each(assert_safe_and_charged));
        }
    });
}
