//! How long overloads last and how often cars are paused: the measures, their expectations and their columns.

use gridbit::Summary;

use crate::rig::{Rig, Table, assert_mentions};
use crate::support::gridbit;

/// 40 kW behind each of two limits. `north` is overloaded from 10 to 40 s and from 80 to 85.5 s, and `south` from 30 to 50 s.
const TWO_LIMITS: &str = r#"Scenario(
    version: 1, tick: "1s", duration: "100s",
    supplier: (capacity_kw: 100, code: Uncontrolled),
    feeder: Tree(source: "head", branches: [
        (from: "head", to: "north", limit_kw: 50), (from: "head", to: "south", limit_kw: 50),
    ]),
    users: [Flexible(count: 8, at: Buses(["north", "south"]), utility: Quadratic(demand_kw: 10), max_kw: 10)],
    events: [
        Capacity(at: "10s", kw: 30, limit: "north"), Capacity(at: "40s", kw: 50, limit: "north"),
        Capacity(at: "30s", kw: 30, limit: "south"), Capacity(at: "50s", kw: 50, limit: "south"),
        Capacity(at: "80s", kw: 30, limit: "north"), Capacity(at: "85.5s", kw: 50, limit: "north"),
    ],
)"#;

/// The first car is there for three spells with no capacity, and the second comes after them.
const TWO_CARS: &str = r#"Scenario(
    version: 1, tick: "5s", duration: "1h",
    supplier: (capacity_kw: 30, code: Planner),
    users: [EvCharger(count: 2, arrival: Each(["0s", "50min"]), departure: "2h", energy_kwh: 30)],
    events: [
        Capacity(at: "10min", kw: 0), Capacity(at: "15min", kw: 30),
        Capacity(at: "20min", kw: 0), Capacity(at: "25min", kw: 30),
        Capacity(at: "30min", kw: 0), Capacity(at: "35min", kw: 30),
    ],
)"#;

fn held(summary: &Summary) -> Vec<bool> {
    summary.expectations.iter().map(|judgement| judgement.held).collect()
}

#[test]
fn overloads_that_overlap_are_timed_apart_and_counted_once() {
    let summary = Rig::new(TWO_LIMITS).run();
    assert_eq!((summary.longest_overload_s, summary.overloaded_s), (30.0, 40.0 + 5.5));
    assert_mentions(&summary.to_string(), &["one for 30 s without a break", "overloaded for 45.5 s in all"]);
}

#[test]
fn an_overload_that_outlasts_the_run_counts_to_its_end() {
    let summary = Rig::new(TWO_LIMITS).with(&["supplier.capacity_kw=79"]).run();
    assert_eq!((summary.longest_overload_s, summary.overloaded_s), (100.0, 100.0));
}

#[test]
fn each_time_holds_at_its_bound_and_fails_below_it() {
    let within = r#"expect=[LongestOverload(at_most: "30s"), Overloaded(at_most: "45.5s")]"#;
    let summary = Rig::new(TWO_LIMITS).with(&[within]).run();
    assert!(summary.passed && summary.warnings.is_empty(), "{summary}");
    assert_mentions(&summary.to_string(), &[r#"LongestOverload(at_most: "30 s") allows that"#]);

    let below = r#"expect=[LongestOverload(at_most: "29.9s"), Overloaded(at_most: "45.4s")]"#;
    assert_eq!(held(&Rig::new(TWO_LIMITS).with(&[below]).run()), [false, false]);
}

#[test]
fn no_time_at_all_allows_no_overload_however_short() {
    let expect = r#"expect=[LongestOverload(at_most: "0s"), Overloaded(at_most: "0s")]"#;
    assert_eq!(held(&Rig::new(TWO_LIMITS).with(&[expect, "events=[]"]).run()), [true, true]);

    // The base load passes the limit after the last tick, so only the end of the run sees it.
    let summary = Rig::new(TWO_LIMITS)
        .with(&[expect, "events=[]", r#"base_load_kw=Profile(file: "base.csv")"#])
        .with_profile("base.csv", &[(0.0, 0.0), (99.0, 0.0), (100.0, 21.0)])
        .run();
    assert_eq!((summary.overloads, held(&summary)), (1, vec![false, false]));
}

#[test]
fn a_run_with_an_unsolved_step_meets_no_bound_on_time() {
    let scenario = gridbit::Scenario::load("tests/pins/scenarios/ac-unsolved.ron").unwrap();
    let scenario = scenario.set("expect", r#"[LongestOverload(at_most: "7d"), Overloaded(at_most: "7d")]"#).unwrap();
    assert_eq!(held(&scenario.run().unwrap()), [false, false]);
}

#[test]
fn pauses_are_a_mean_over_visits() {
    let summary = Rig::new(TWO_CARS).with(&["expect=[Pauses(at_most: 1.5), Pauses(at_most: 1.49)]"]).run();
    assert_eq!(summary.service.total.pauses_per_visit, Some(3.0 / 2.0));
    assert_eq!(held(&summary), [true, false]);
    assert_mentions(&summary.to_string(), &["1.5 pauses for each visit"]);
}

#[test]
fn pauses_cannot_be_judged_without_a_car() {
    let summary = Rig::forty_users(&["expect=[NoOverload, Pauses(at_most: 10)]"]).run();
    assert!(!summary.passed);
    assert_eq!(summary.expectations[1].found, "no car came during the run");
    assert_mentions(&Rig::new(TWO_CARS).with(&["expect=[Pauses(at_most: -1)]"]).refusal(), &["at_most"]);
}

#[test]
fn a_sweep_has_a_column_for_each() {
    let rows = |text| {
        let rig = Rig::new(text);
        gridbit(rig.folder(), &["sweep", "case.ron", "--seeds", "1", "--out", "out"]);
        Table::read(&rig.folder().join("out/rows.csv"))
    };
    let of_limits = rows(TWO_LIMITS);
    let cells = ["longest_overload_s", "overloaded_s", "pauses_per_visit"].map(|column| of_limits.texts(column)[0]);
    assert_eq!(cells, ["30", "45.5", ""]);
    assert_eq!(rows(TWO_CARS).texts("pauses_per_visit"), ["1.5"]);
}
