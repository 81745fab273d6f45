//! A seed replays a run, and one group's draws do not depend on the others.

use std::fs;

use crate::rig::Rig;

const WATCHED: &str = r#"Flexible(count: 8, utility: Quadratic(demand_kw: Uniform(5, 10)), max_kw: 10,
                                  lag: Uniform("1s", "9s"), joins: Uniform("0s", "20s"))"#;

/// Far from any limit and with a fixed step, the supplier sends the same bits whoever listens.
fn noisy(changes: &[&str]) -> Rig {
    Rig::forty_users(&[
        "duration=100s",
        "supplier=(capacity_kw: 10000, max_price: 10, code: Aimd(step: 0.3))",
        &format!("users=[{WATCHED}]"),
        r#"channel=(latency: Uniform("0s", "3s"), jitter: "1s", loss: 0.1, flip: 0.02, common_loss: 0.05, deaf: 0.2,
                    bursts: (every: "30s", lasting: "3s"))"#,
        "meter=(noise_kw: 1, gain_error: 0.01, dropout: 0.1)",
        r#"events=[ChannelOutage(at: "40s", lasting: "10s", share: 0.5)]"#,
    ])
    .with(changes)
}

fn loads_kw(users: &[&str]) -> Vec<Vec<f64>> {
    let group = users.iter().position(|&entry| entry == WATCHED).unwrap();
    let chosen: Vec<String> = (0..8).map(|user| format!("(group: {group}, user: {user})")).collect();
    let changes = [format!("users=[{}]", users.join(", ")), format!("series=(users: [{}])", chosen.join(", "))];
    let series = noisy(&[&changes[0], &changes[1]]).record().series;
    (0..8).map(|user| series.numbers(&format!("users.{group}.{user}.load_kw"))).collect()
}

#[test]
fn adding_a_group_before_or_after_leaves_the_others_draws_alone() {
    let alone = loads_kw(&[WATCHED]);
    assert!(alone.iter().filter(|loads_kw| loads_kw[99] > 0.0).count() >= 3);
    for other in [
        r#"Flexible(count: 5, utility: Logarithmic(weight: Uniform(5, 10)), max_kw: 7, lag: Uniform("1s", "9s"))"#,
        r#"Flexible(count: 5, utility: Quadratic(demand_kw: Uniform(2, 4)), max_kw: 10, lag: Uniform("1s", "9s"))"#,
        r#"Flexible(name: "twins", count: 8, utility: Quadratic(demand_kw: Uniform(5, 10)), max_kw: 10)"#,
        "BaseLoad(count: 3, load_kw: 2, scale: Uniform(1, 2))",
    ] {
        assert!(loads_kw(&[WATCHED, other]) == alone, "after: {other}");
        assert!(loads_kw(&[other, WATCHED]) == alone, "before: {other}");
    }
}

#[test]
fn two_groups_that_are_written_alike_draw_differently() {
    let series = noisy(&[
        &format!("users=[{WATCHED}, {WATCHED}]"),
        "channel=()",
        "series=(users: [(user: 0), (group: 1, user: 0)])",
    ])
    .record()
    .series;
    assert_ne!(series.numbers("users.0.0.load_kw"), series.numbers("users.1.0.load_kw"));
}

#[test]
fn the_same_seed_gives_the_same_bytes_and_another_does_not() {
    let files = |seed: &str| {
        let rig = noisy(&[seed, "supplier.capacity_kw=10"]);
        assert!(rig.record().summary.overloads > 0);
        ["summary.json", "series.csv", "violations.csv"]
            .map(|name| fs::read(rig.folder().join("out").join(name)).unwrap())
    };
    let (first, other) = (files("seed=7"), files("seed=8"));
    assert!(first == files("seed=7"));
    assert!(first.iter().zip(&other).all(|(first, other)| first != other));
}

#[test]
fn recording_a_run_does_not_change_it() {
    let recorded = noisy(&[r#"series=(users: [(user: 3)], every: "7s")"#]).record();
    assert_eq!(recorded.summary, noisy(&[]).run());
    assert_eq!(recorded.series.numbers("time_s"), (0..100).step_by(7).map(f64::from).collect::<Vec<_>>());
}
