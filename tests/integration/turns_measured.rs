//! `Turns` on measured visits and homes, and on public feeders over many seeds.

use gridbit::{Scenario, Summary};

use crate::rig::Rig;
use crate::turns_proofs::longest_overload_s;

const SHARED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared");

/// A week's visits to 176 chargers behind 200 kW, beside a home for each measured day that `columns` names.
fn week(columns: &str, guard: &str) -> Rig {
    let [visits, homes] = ["week-of-visits", "home-days"].map(|name| format!("{SHARED}/measured/{name}.csv"));
    Rig::new(&format!(
        r#"Scenario(version: 1, start: "2020-01-13 12:00", tick: "5s", duration: "8d",
            supplier: (capacity_kw: 200, code: Turns(), guard: {guard}),
            base_load_kw: Profile(file: {homes:?}, columns: ["{columns}"], repeat: true, between: Hold),
            users: [EvCharger(count: 176, visits: File(path: {visits:?}), max_kw: 7.36, phases: 1, efficiency: 1,
                              taper_from: 1, battery_kwh: 100, soft_start: "0s")],
            channel: (latency: "3s", loss: 0.01), series: (every: "1h"))"#
    ))
}

#[test]
#[ignore = "needs ../shared"]
fn a_measured_week_has_no_overload_and_the_cars_are_served() {
    let rig = week("h20_*", "Auto");
    let summary = rig.run();
    assert!(summary.guarantee.holds && summary.overloads == 0, "{summary}");
    let rig = rig.with(&["supplier.code=Uncontrolled", "tick=1min"]);
    assert!(rig.run().overloads > 0, "the limit does not bind");
    let planned = rig.with(&["supplier.code=Planner"]).run();
    let [got_kwh, planned_kwh] = [summary, planned].map(|run| run.service.total.energy_delivered_kwh.unwrap());
    println!("{got_kwh} of the planner's {planned_kwh} kWh");
    assert!(got_kwh >= 0.9 * planned_kwh);
}

#[test]
#[ignore = "needs ../shared"]
fn with_the_guard_of_other_days_no_overload_outlasts_its_bound() {
    let rig = week("h20_*", &week("h2_2014-11*", "Auto").check().derived.guard);
    let (claim, recording) = (rig.check().guarantee, rig.record());
    let (longest_s, bound_s) = (longest_overload_s(&recording), claim.clears_within_s.unwrap());
    println!("{} overloads, the longest {longest_s} s of {bound_s} s", recording.summary.overloads);
    assert!(!claim.holds && 0.0 < longest_s && longest_s <= bound_s, "{}", recording.summary);
}

/// Runs a case over 30 seeds. None may overload, and the medians must be within `limits`: the most energy missing in kWh,
/// discomfort in K and pauses for each visit, and the least utilisation.
fn assert_night(case: &str, limits: [Option<f64>; 4]) {
    let scenario = Scenario::load(format!("{SHARED}/cases/turns/{case}/s.ron")).unwrap();
    let runs: Vec<Summary> = (0..30).map(|seed| scenario.clone().with_seed(seed).run().unwrap()).collect();
    let measures = |run: &Summary| {
        let service = run.service.total;
        [service.energy_missing_kwh, service.discomfort_depth_k, service.pauses_per_visit, run.utilisation]
    };
    let medians = [0, 1, 2, 3].map(|index| {
        let mut values: Vec<f64> = runs.iter().map(|run| measures(run)[index].unwrap()).collect();
        values.sort_by(f64::total_cmp);
        (values[14] + values[15]) / 2.0
    });
    let overloaded: Vec<u64> = runs.iter().filter(|run| run.overloads > 0).map(|run| run.seed).collect();
    println!("{case}: medians of {medians:?}, and overloads with seeds {overloaded:?}");
    runs.iter().for_each(Summary::assert_no_overload);
    for ((median, limit), sign) in medians.into_iter().zip(limits).zip([1.0, 1.0, 1.0, -1.0]) {
        assert!(limit.is_none_or(|limit| sign * median <= sign * limit), "{medians:?} against {limits:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_street_holds_over_thirty_seeds() {
    assert_night("street", [Some(1.0), Some(0.3), Some(4.0), Some(0.93)]);
}

#[test]
#[ignore = "needs ../shared"]
fn so_does_the_street_with_rough_base_load() {
    assert_night("street-with-rough-base-load", [Some(1.0), None, Some(7.0), Some(0.86)]);
}

#[test]
#[ignore = "needs ../shared"]
fn so_does_the_european_night() {
    assert_night("european-night", [Some(36.0), Some(1.0), Some(7.0), None]);
}

#[test]
#[ignore = "needs ../shared"]
fn so_does_the_simbench_night() {
    assert_night("simbench-night", [Some(1.0), Some(0.3), None, Some(0.8)]);
}
