//! The shortcuts that make large runs quick change no result.

use std::process::Command;

use gridbit::Scenario;

fn text(count: usize, duration: &str) -> String {
    format!(
        r#"Scenario(version: 1, tick: "1s", duration: "{duration}",
            supplier: (capacity_kw: {}, code: Tracking(step: 0.2, max_step: 0.4)),
            users: [Flexible(name: "all", count: {count}, utility: Quadratic(demand_kw: Uniform(5, 15)), max_kw: 15,
                lag: Uniform("1s", "5s"))],
            channel: (latency: "2.5s", common_loss: 0.05))"#,
        5 * count
    )
}

#[test]
fn users_who_share_one_decoder_fare_as_if_each_had_its_own() {
    let scenario = Scenario::from_text("case.ron", &text(100, "10min"));
    // Users who can leave decode one by one.
    let one_by_one = scenario.clone().set("users.0.leaves", "100h").unwrap().run().unwrap();
    assert!(one_by_one.steered_energy_kwh > 50.0);
    assert_eq!(scenario.run().unwrap(), one_by_one);
}

#[test]
fn decoding_in_runs_of_intact_bits_is_decoding_one_by_one() {
    let scenario = Scenario::from_text("case.ron", &text(100, "10min"));
    // Too rare ever to strike, but each user's fate is now drawn and read.
    let noisy = scenario.clone().set("channel.loss", "1e-12").unwrap().run().unwrap();
    assert_eq!(scenario.run().unwrap().last, noisy.last);
}

#[test]
fn a_large_run_gives_the_same_bytes_on_any_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("case.ron"), text(140_000, "40s")).unwrap();
    let on = |threads: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_gridbit"));
        command.args(["run", "case.ron", "--json", "--set", "channel.loss=0.01"]).current_dir(&folder);
        String::from_utf8(command.env("RAYON_NUM_THREADS", threads).output().unwrap().stdout).unwrap()
    };
    let alone = on("1");
    assert!(alone.contains("\"users\": 140000"));
    assert_eq!(alone, on("3"));
}
