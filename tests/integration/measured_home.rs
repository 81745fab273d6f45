//! One home's measured load beside controlled users, with verdicts that are worked out again from its file.

use std::fs;

use crate::rig::{Recording, Rig, assert_mentions, assert_near};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/profiles/uci-household-minutes.txt");
const DURATION_S: f64 = 47.0 * 3600.0;
const TICK_S: f64 = 10.0;

/// Seconds since the first row, and kW.
fn home_rows() -> Vec<(f64, f64)> {
    let text = fs::read_to_string(FILE).unwrap();
    let row = |line: &str| {
        let fields: Vec<&str> = line.split([';', ':']).collect();
        let day = ["30/12/2006", "31/12/2006", "1/1/2007"].iter().position(|&date| date == fields[0]).unwrap();
        let number = |field: usize| fields[field].parse::<f64>().unwrap();
        ((day as f64 * 24.0 + number(1) - 10.0) * 3600.0 + number(2) * 60.0, number(4))
    };
    text.lines().skip(1).map(row).collect()
}

fn home_kw(rows: &[(f64, f64)], time_s: f64) -> f64 {
    let next = rows.partition_point(|row| row.0 <= time_s);
    let ((from_s, from_kw), (to_s, to_kw)) = (rows[next - 1], rows[next]);
    from_kw + (to_kw - from_kw) * (time_s - from_s) / (to_s - from_s)
}

/// The home and two users share a cable of `limit_kw`; two more users are at the substation.
fn record(code: &str, limit_kw: f64) -> Recording {
    Rig::new(&format!(
        r#"Scenario(
            version: 1, tick: "{TICK_S}s", duration: "{DURATION_S}s",
            supplier: (capacity_kw: 100, code: {code}),
            feeder: Tree(source: "substation", branches: [
                (from: "substation", to: "street"),
                (from: "street", to: "home", limit_kw: {limit_kw}),
            ]),
            users: [
                BaseLoad(load_kw: Profile(file: {FILE:?}, column: "Global_active_power"), at: Bus("home")),
                Flexible(count: 4, utility: Quadratic(demand_kw: 10), max_kw: 10, at: Buses(["substation", "home"])),
            ],
            series: (limits: ["home"]),
        )"#
    ))
    .record()
}

#[test]
#[ignore = "needs ../shared"]
fn the_papers_code_overloads_when_the_home_comes_back_from_a_quiet_period() {
    let (rows, limit_kw) = (home_rows(), 15.0);
    // A step of 0.2 / L adds 0.1 kW below the cable, and is taken when that much is free. Rows fall on ticks.
    let (mut steered_kw, mut first_s, mut peak_kw, mut overloaded_ticks) = (0.0, None, 0.0_f64, 0);
    for time_s in (0..(DURATION_S / TICK_S) as u32).map(|tick| f64::from(tick) * TICK_S) {
        let excess_kw = steered_kw + home_kw(&rows, time_s) - limit_kw - 1e-5;
        if excess_kw > 0.0 {
            (first_s, peak_kw, overloaded_ticks) =
                (first_s.or(Some(time_s)), peak_kw.max(excess_kw), overloaded_ticks + 1);
        } else if -excess_kw >= 0.1 {
            steered_kw += 0.1;
        }
    }
    // The odd hundredth of a watt keeps the file's round figures off the threshold.
    let summary = record("TimeInvariant(epsilon_kw: 0.2)", limit_kw + 1e-5).summary;
    assert!(!summary.passed && !summary.guarantee.holds);
    assert_eq!((summary.first_overload_s, summary.overloaded_ticks), (first_s, overloaded_ticks));
    assert_near(summary.peak_overload_kw, peak_kw, 1e-6);
    let first = summary.first_overload.unwrap();
    assert_eq!(first.limit, "home");
    assert_mentions(&first.cause.reason, &["can never raise its price"]);
}

#[test]
#[ignore = "needs ../shared"]
fn tracking_shares_the_cable_with_the_home_and_never_overloads_it() {
    let (rows, limit_kw) = (home_rows(), 15.0);
    let Recording { summary, series, .. } = record("Tracking(step: 0.05, max_step: 0.05, backoff: 0.25)", limit_kw);
    assert!(summary.passed && summary.guarantee.holds, "{summary}");

    // Each user's allowance is its load. Between two ticks the home's load is a straight line.
    let (mut allowance_kw, mut cut, mut highest_kw) = (0.0_f64, 0.25_f64, 0.0_f64);
    let loads_kw = series.numbers("home.load_kw");
    for (tick, bit) in series.numbers("bit").into_iter().enumerate() {
        let [now_kw, next_kw] = [tick, tick + 1].map(|tick| home_kw(&rows, tick as f64 * TICK_S));
        assert_near(loads_kw[tick], 2.0 * allowance_kw + now_kw, 1e-9);
        (allowance_kw, cut) = match bit {
            1.0 => ((allowance_kw + 0.05).min(10.0), 0.25),
            _ => (allowance_kw * (1.0 - cut), (2.0 * cut).min(1.0)),
        };
        highest_kw = highest_kw.max(2.0 * allowance_kw + now_kw.max(next_kw));
    }
    assert!((0.8 * limit_kw..=limit_kw).contains(&highest_kw), "{highest_kw}");
    assert_near(summary.peak_loading, highest_kw / limit_kw, 1e-9);
}
