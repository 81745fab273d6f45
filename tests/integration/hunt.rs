//! `gridbit hunt`: what it finds, how soon, and what it saves.

use std::fs;

use gridbit::Scenario;
use gridbit::studies::Hunt;
use serde_json::Value;

use crate::support::gridbit;

/// Each step adds 1 kW, and the last that fits leaves 0.5 kW. One more on its way is an overload.
const PAPER: &str = r#"// This passes.
Scenario(
    version: 1, tick: "1s", duration: "300s",
    supplier: (capacity_kw: 30.5, max_price: 12, code: TimeInvariant(epsilon_kw: 1)),
    users: [Flexible(count: 10, utility: Quadratic(demand_kw: Each([12, 12, 12, 12, 12, 12, 12, 12, 12, 12])), max_kw: 12)],
    channel: (latency: "1s"),
)"#;

fn paper() -> Scenario {
    Scenario::from_text("paper.ron", PAPER)
}

#[test]
fn failure_begins_just_above_one_tick_of_latency() {
    let hunt = Hunt::new(paper()).vary("channel.latency", "0s..30s");
    let summary = hunt.clone().jobs(1).run().unwrap();
    assert_eq!(summary, hunt.jobs(3).run().unwrap());
    let (boundary, case) = (summary.boundary.unwrap(), summary.case.unwrap());
    assert_eq!((boundary.passes_at.unwrap(), boundary.fails_at.unwrap()), ("1s".into(), "1.001s".into()));
    // Three users can pass 30.5 kW and two cannot, and that takes 31 steps.
    assert_eq!((case.values["channel.latency"].as_str(), case.users), ("1.001s", 3));
    assert!((31.0..=33.0).contains(&case.duration_s) && !case.scenario.contains("This passes"), "{}", case.scenario);
    assert!(Scenario::from_text("found.ron", &case.scenario).run().unwrap().overloads > 0);
}

#[test]
fn with_the_guard_it_finds_nothing_and_claims_no_more() {
    let guarded = paper().set("supplier.guard", "Auto").unwrap();
    let summary = Hunt::new(guarded).vary("channel.latency", "0s..30s").runs(100).run().unwrap();
    assert_eq!((summary.found, summary.runs), (false, 100));
    let text = summary.to_string();
    assert!(text.contains("no failure in 100 runs") && !text.contains("safe"), "{text}");
}

#[test]
fn a_boundary_may_be_a_count_and_may_lie_below() {
    let uncontrolled = paper().set("supplier.code", "Uncontrolled").unwrap();
    let scenario = uncontrolled.set("users.0.utility.demand_kw", "4").unwrap();
    let ends = |path, range| {
        let boundary = Hunt::new(scenario.clone()).vary(path, range).run().unwrap().boundary.unwrap();
        (boundary.passing_value.unwrap(), boundary.failing_value.unwrap())
    };
    assert_eq!(ends("users.0.count", "1..500"), (7.0, 8.0));
    let (passing_kw, failing_kw) = ends("supplier.capacity_kw", "10..100");
    assert!(passing_kw == 40.0 && (39.96..40.0).contains(&failing_kw), "{passing_kw} {failing_kw}");
}

/// The supplier keeps 20 kW free. A derating and a pump each take up to 10.4 kW of that, at times of their own.
const TWO_FAULTS: &str = r#"Scenario(
    version: 1, tick: "1s", duration: "1000s",
    supplier: (capacity_kw: 100, max_price: 20, code: Tracking(), guard: Assume(ramp_kw_per_s: 0, step_kw: 20)),
    users: [
        Flexible(count: 8, utility: Quadratic(demand_kw: 20), max_kw: 20),
        Flexible(name: "pump", count: 1, utility: Quadratic(demand_kw: 100), max_kw: 5, joins: "700s"),
    ],
    events: [Capacity(at: "300s", kw: 95)],
)"#;

/// Eleven zeros take the controlled users to nothing, so to overload, the two faults must come within 12 s of each other
/// and add up to more than 20 kW. Uniform draws do the first with chance 2 x 12 / 1000 and the second with chance
/// 0.8^2 / 2 / 10.4^2, and so fail less than once in 14,000 runs. The largest faults pass at their own times.
#[test]
fn two_faults_that_must_coincide_are_found_within_a_thousand_runs() {
    let runs_to_find = |seed| {
        let hunt = Hunt::new(Scenario::from_text("two.ron", TWO_FAULTS).with_seed(seed))
            .vary("events.0.kw", "89.6..100")
            .vary("users.1.max_kw", "0.001..10.4")
            .vary("users.1.joins", "0s..1000s");
        let summary = hunt.runs(999).run().unwrap();
        summary.found.then_some(summary.runs)
    };
    let runs: Vec<Option<u64>> = (0..10).map(runs_to_find).collect();
    assert!(runs.iter().flatten().count() >= 9, "{runs:?}");
}

#[test]
fn a_saved_case_fails_from_its_own_folder_without_what_it_does_not_need() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    fs::create_dir_all(folder.path().join("my grid/data")).unwrap();
    write("my grid/data/base.csv", "time_s,kw\n0,2\n1000,2\n");
    write("my grid/tree.ron", r#"Tree(source: "s", branches: [(from: "s", to: "n", limit_kw: 99)])"#);
    let extras = r#"feeder: File(path: "tree.ron"), base_load_kw: Profile(file: "data\\base.csv", column: "kw"),
        events: [ChannelOutage(at: "5s", lasting: "5s"), Capacity(at: "0s", kw: 25.5)],
        expect: [Utilisation(at_least: 0.1), NoOverload], channel:"#;
    write("my grid/a.ron", &PAPER.replace("channel:", extras));

    let hunt = |save| gridbit(&folder, &["hunt", "my grid/a.ron", "--json", "--save", save]);
    let ended = hunt("tests/deep/found.ron");
    let summary: Value = serde_json::from_str(&ended.stdout).expect(&ended.stderr);
    assert_eq!((ended.status, &summary["case"]["events"]), (1, &1.into()));
    let rerun = gridbit(folder.path().join("tests"), &["run", "deep/found.ron"]);
    assert!(rerun.status == 1 && !rerun.stdout.contains("Utilisation(at_least"), "{}{}", rerun.stdout, rerun.stderr);

    assert!(hunt("my grid/data/base.csv").stderr.contains("one of the inputs"));
    assert_eq!(gridbit(&folder, &["hunt", "my grid/a.ron", "--fixed-events", "--runs", "20"]).status, 0);
}

#[test]
fn a_case_does_not_fail_merely_for_being_cut_down() {
    let scenario = paper().set("expect", "[ConvergesWithin(bits: 40)]").unwrap();
    let case = Hunt::new(scenario).vary("channel.loss", "0..0.9").run().unwrap().case.unwrap();
    assert_eq!(case.duration_s, 300.0);
    Scenario::from_text("found.ron", &case.scenario).set("channel.loss", "0").unwrap().run().unwrap().assert_passed();
}

#[test]
fn the_reason_is_the_expectation_that_was_hunted() {
    let scenario = paper().set("expect", "[NoOverload, ConvergesWithin(bits: 40)]").unwrap();
    let case = Hunt::new(scenario).vary("channel.latency", "0s..5s").run().unwrap().case.unwrap();
    assert!(case.reason.contains("overloaded") && !case.scenario.contains("Converges"), "{}", case.scenario);
}

#[test]
fn bad_ranges_are_refused() {
    for (path, range, cause) in [
        ("channel.latncy", "0s..1s", "latency"),
        ("channel.loss", "0..2", "channel.loss"),
        ("channel.loss", "0,1", "sweep"),
        ("channel.latency", "0..30", "duration"),
        ("seed", "0..9", "by itself"),
    ] {
        let error = Hunt::new(paper()).vary(path, range).run().unwrap_err();
        assert!(matches!(error, gridbit::Error::Input(_)) && error.to_string().contains(cause), "{error}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_acceptance_scenarios_break_where_they_should() {
    let hunt = |name| {
        let scenario = Scenario::load(format!("../shared/acceptance/core/{name}.ron")).unwrap();
        Hunt::new(scenario).vary("channel.latency", "0s..30s").run().unwrap()
    };
    assert_eq!(hunt("latency-one-tick").boundary.unwrap().fails_at.unwrap(), "1.001s");
    assert!(!hunt("guarded").found);
}

#[test]
fn a_case_that_is_saved_from_rust_fails_when_it_is_run() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = gridbit::Scenario::load("scenarios/latency.ron").unwrap().set("expect", "[NoOverload]").unwrap();
    let path = folder.path().join("found.ron");
    assert!(Hunt::new(scenario).run_and_save(&path).unwrap().case.is_some());
    assert!(gridbit::run(path).unwrap().overloads > 0);
}
