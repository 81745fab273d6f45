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
fn a_loss_that_never_strikes_changes_nothing() {
    let scenario = Scenario::from_text("case.ron", &text(100, "10min"));
    // Each user's fate is now drawn, and each user has a decoder of its own.
    let noisy = scenario.clone().set("channel.loss", "1e-12").unwrap().run().unwrap();
    assert_eq!(scenario.run().unwrap().last, noisy.last);
}

/// `models/src/protocol/binary.rs` holds this case against plain decoding, user by user.
#[test]
fn users_who_hear_different_bits_each_step_only_on_their_own() {
    let text = r#"Scenario(version: 1, tick: "1s", duration: "30s", channel: (loss: 0.3, flip: 0.1),
        supplier: (capacity_kw: 1e6, max_price: 10, code: TimeInvariant(epsilon_kw: 1, step: 0.25)),
        users: [Flexible(count: 200, utility: Quadratic(demand_kw: 10), max_kw: 15)], series: (users: [(group: 0)]))"#;
    let folder = tempfile::tempdir().unwrap();
    Scenario::from_text("case.ron", text).run_into(&folder).unwrap().assert_passed();
    let mut series = csv::Reader::from_path(folder.path().join("series.csv")).unwrap();
    let headings = series.headers().unwrap().clone();
    let prices_in = |row: csv::StringRecord| -> Vec<f64> {
        let cells = headings.iter().zip(&row).filter(|(heading, _)| heading.ends_with(".price"));
        cells.map(|(_, cell)| cell.parse().unwrap()).collect()
    };
    let prices: Vec<_> = series.records().map(|row| prices_in(row.unwrap())).collect();
    assert_eq!((prices.len(), prices[0].len()), (30, 200));
    // No limit binds, so every bit is a 1. It arrives intact with a chance of 0.7 x 0.9: at 126 users, give or take 7.
    for ticks in prices.windows(2) {
        let falls: Vec<_> = ticks[0].iter().zip(&ticks[1]).map(|(before, after)| before - after).collect();
        assert!(falls.iter().all(|fall| [0.0, 0.25].contains(fall)), "{falls:?}");
        let stepped = falls.iter().filter(|&&fall| fall > 0.0).count();
        assert!((98..=154).contains(&stepped), "{stepped}");
    }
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

#[test]
fn devices_that_coast_fare_as_if_each_tick_were_worked_out_in_full() {
    let text = r#"Scenario(version: 1, tick: "10s", duration: "10h",
        supplier: (capacity_kw: 330, code: Tracking), channel: (latency: "3s", loss: 0.02),
        events: [Capacity(at: "2h", kw: 60), Capacity(at: "7h", kw: 900)],
        users: [
            EvCharger(name: "cars", count: 70, arrival: Uniform("0h", "3h"), stay: Uniform("1h", "8h"), floor_kw: Each([FLOORS])),
            HeatPump(name: "pumps", count: 45, capacity_kwh_per_k: Uniform(1, 3)),
            AirConditioner(name: "coolers", count: 33, response_delay: "20s"),
            WaterHeater(name: "tanks", count: 40, draws_per_day: 50, use_l_per_day: 400),
        ])"#;
    let floors = (0..70).map(|car| if car % 9 == 0 { "5, " } else { "0, " }).collect::<String>();
    for code in ["Tracking", "Planner"] {
        let coasting =
            Scenario::from_text("case.ron", &text.replace("FLOORS", &floors)).set("supplier.code", code).unwrap();
        // Users who can leave do not coast.
        let leave = |scenario: Scenario, group| scenario.set(&format!("users.{group}.leaves"), "100h").unwrap();
        let in_full = (0..4).fold(coasting.clone(), leave).run().unwrap();
        let service = in_full.service.total;
        assert!(service.discomfort_s > Some(0.0) && service.energy_delivered_kwh > Some(100.0), "{in_full}");
        assert_eq!(coasting.run().unwrap(), in_full);
    }
}

#[test]
fn latencies_that_share_one_event_act_as_if_each_had_its_own() {
    let user = |latency: &str| {
        format!(r#"Flexible(utility: Quadratic(demand_kw: 10), max_kw: 15, lag: "2s", response_delay: "{latency}")"#)
    };
    let load_kw = |users: &[String], duration: &str| {
        let text = format!(
            r#"Scenario(version: 1, tick: "1s", duration: "{duration}", channel: (repeat: 2), users: [{}],
                supplier: (capacity_kw: 1000, max_price: 10, code: TimeInvariant(epsilon_kw: 1, step: 0.25)))"#,
            users.join(", ")
        );
        Scenario::from_text("case.ron", &text).run().unwrap().last.load_kw
    };
    // No limit binds, so the same bits are sent whoever listens.
    let users = ["0s", "1s", "4s", "0.5s", "3.5s", "7.25s"].map(user);
    for duration in ["3s", "6s", "20s"] {
        let alone_kw: f64 = users.chunks(1).map(|user| load_kw(user, duration)).sum();
        assert!(alone_kw > 0.0 && (load_kw(&users, duration) - alone_kw).abs() < 1e-12);
    }
}
