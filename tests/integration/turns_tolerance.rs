//! `Turns` keeps only the reserve that a tolerance needs, and only where its overloads are proved to clear in time.

use std::fs;

use crate::rig::Rig;

/// Every 20 minutes the base load jumps from 20 to 60 kW, for 5 minutes.
fn jumping_base_load(changes: &[&str]) -> Rig {
    let rig = Rig::new(
        r#"Scenario(
            version: 1, tick: "1s", duration: "2h",
            supplier: (capacity_kw: 100, code: Turns()),
            base_load_kw: Profile(file: "base.csv", between: Hold),
            users: [Flexible(count: 20, utility: Quadratic(demand_kw: 10), max_kw: 10)],
            channel: (latency: "3s", loss: 0.01),
            expect: [WithinTolerance],
        )"#,
    );
    let row = |minute: u32| format!("{},{}\n", minute * 60, if minute % 20 >= 15 { 60 } else { 20 });
    fs::write(rig.folder().join("base.csv"), format!("time_s,load_kw\n{}", (0..=120).map(row).collect::<String>()))
        .unwrap();
    rig.with(changes)
}

fn rating(lasting: &str, up_to: f64) -> String {
    format!(r#"tolerance=(short_time: (lasting: "{lasting}", up_to: {up_to}))"#)
}

#[test]
fn a_short_time_rating_frees_the_reserve_and_is_kept() {
    let (strict, tolerant) = (jumping_base_load(&[]).run(), jumping_base_load(&[&rating("2min", 1.5)]).run());
    assert!(strict.guarantee.holds && strict.overloads == 0, "{strict}");
    assert!(!tolerant.guarantee.holds && tolerant.overloads > 0 && tolerant.breaches == 0, "{tolerant}");
    assert!(tolerant.longest_overload_s <= tolerant.guarantee.clears_within_s.unwrap());
    // Of the 40 kW, 30 are freed for 2 h.
    assert!(tolerant.steered_energy_kwh > strict.steered_energy_kwh + 0.8 * 60.0, "{tolerant}");
}

#[test]
fn the_reserve_keeps_what_the_rating_cannot_take() {
    let summary = jumping_base_load(&[&rating("2min", 1.1)]).run();
    assert!(summary.breaches == 0 && (1.0..=1.1).contains(&summary.peak_loading), "{summary}");
}

#[test]
fn the_whole_reserve_stays_where_it_is_stated_or_no_proof_fits() {
    let (brief, long) = (rating("10s", 1.5), rating("2min", 1.5));
    for changes in [&[&*brief][..], &[&long, "supplier.guard=Assume(step_kw: 40)"], &[&long, "channel.flip=1e-9"]] {
        assert_eq!(jumping_base_load(changes).run().overloads, 0, "{changes:?}");
    }
}
