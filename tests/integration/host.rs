//! `gridbit host`. Each car takes 11.04 kW, and needs an hour of that within two hours.

use std::fs;

use gridbit::Scenario;
use gridbit::studies::Hosting;

use crate::support::gridbit;

const STREET: &str = r#"Scenario(version: 1, tick: "1min", duration: "2h",
    supplier: (capacity_kw: 100, code: Uncontrolled),
    users: [EvCharger(name: "cars", count: 2, arrival: "0s", departure: "2h", energy_kwh: 11.04, efficiency: 1,
        taper_from: 1)],
    expect: [NoOverload, EnergyMissing(at_most_kwh: 1)])"#;
const HEATERS: &str = r#"Flexible(name: "heaters", count: 4, utility: Quadratic(demand_kw: 5), max_kw: 5)"#;
const SERVED: (&str, &str) = ("expect", "[NoOverload, Served(at_least: 0.9)]");

fn hosting(changes: &[(&str, &str)]) -> Hosting {
    let street = Scenario::from_text("street.ron", STREET);
    let scenario = changes.iter().fold(street, |scenario, (path, value)| scenario.set(path, value).unwrap());
    Hosting::new(scenario).group("cars").code("Uncontrolled").seeds(2)
}

#[test]
fn a_limit_hosts_as_many_cars_as_it_carries_at_once() {
    let hosted = &hosting(&[]).run().unwrap().codes[0];
    assert_eq!((hosted.users, hosted.limited_by.as_deref()), (9, Some("source")));
    // Two passes have a chance of 5 % when (1 - rate)² = 0.05.
    assert!((hosted.failure_rate_upper.unwrap() - (1.0 - 0.05_f64.sqrt())).abs() < 1e-6);
}

#[test]
fn the_service_binds_when_the_energy_missing_adds_up() {
    // Two hours give 22.08 kWh, so each car lacks 2 kWh.
    let changes = [("users.0.energy_kwh", "24.08"), ("users.0.soft_start", "0s"), ("expect.1.at_most_kwh", "11")];
    let hosted = &hosting(&changes).run().unwrap().codes[0];
    assert_eq!((hosted.users, hosted.limited_by.as_deref()), (5, Some("service")));
}

#[test]
fn the_spread_is_that_of_each_seed_run_at_every_size_whatever_the_workers() {
    let change = ("users.0.max_kw", "Uniform(6, 22)");
    let passes = |seed: u64, count: usize| {
        let street = Scenario::from_text("street.ron", STREET).set(change.0, change.1).unwrap();
        street.set("users.0.count", &count.to_string()).unwrap().with_seed(seed).run().unwrap().passed
    };
    let mut edges: Vec<usize> = (0..9).map(|seed| (1..).take_while(|&count| passes(seed, count)).count()).collect();
    edges.sort_unstable();
    assert!(edges[0] < edges[8]);
    let [alone, together] = [1, 4].map(|jobs| hosting(&[change]).seeds(9).jobs(jobs).run().unwrap());
    let spread = alone.codes[0].spread;
    assert_eq!([spread.least, spread.median, spread.most], [edges[0], edges[4], edges[8]]);
    assert_eq!(alone, together);
}

#[test]
fn a_size_ends_at_its_first_failing_seed() {
    let folder = tempfile::tempdir().unwrap();
    let summary = hosting(&[]).seeds(5).jobs(1).run_into(&folder).unwrap();
    let sixteen = summary.codes[0].sizes.last().unwrap();
    assert_eq!((sixteen.users, sixteen.runs, sixteen.failed), (16, 1, 1));
    let journal = fs::read_to_string(folder.path().join("1-Uncontrolled/16/runs.jsonl")).unwrap();
    assert_eq!(journal.lines().count(), 2, "the fingerprint and one run");
}

#[test]
fn only_a_code_that_broadcasts_needs_meters_and_receivers() {
    let summary = hosting(&[]).code("LeastLaxity, Ripple()").seeds(1).run().unwrap();
    let [none, benchmark, ripple] = [0, 1, 2].map(|code| summary.codes[code].equipment.clone().unwrap());
    assert_eq!((none.is_benchmark, none.metered_sites.len(), none.receivers, none.zones), (false, 0, 0, 0));
    assert!(benchmark.is_benchmark);
    assert_eq!(ripple.metered_sites, ["source"]);
    assert_eq!((ripple.receivers, ripple.zones), (summary.codes[2].users, 1));
}

#[test]
fn groups_grow_in_proportion() {
    // A car and two heaters take 21.04 kW.
    let summary = hosting(&[("users.1", HEATERS), SERVED]).group("heaters").run().unwrap();
    assert_eq!(summary.codes[0].users_by_group, [4, 8]);
}

#[test]
fn a_group_on_loads_grows_by_homes_until_each_has_one() {
    let folder = tempfile::tempdir().unwrap();
    let mut feeder = "New Circuit.street basekv=0.4 pu=1 bus1=source r1=1e-7 x1=0 r0=1e-7 x0=0\n".to_owned();
    for home in 0..7 {
        feeder += &format!("New Load.home{home} phases=3 bus1=source kv=0.4 kw=0 kvar=0\n");
    }
    let path = folder.path().join("street.dss");
    fs::write(&path, feeder).unwrap();
    let feeder = format!("File(path: {path:?})");
    for (at, capacity_kw, users) in [("EveryLoad", "60", 5), ("ShareOfLoads(0.3)", "100", 7)] {
        let changes =
            [("feeder", &*feeder), ("users.0.count", "1"), ("users.0.at", at), ("supplier.capacity_kw", capacity_kw)];
        let summary = hosting(&changes).run().unwrap();
        let hosted = &summary.codes[0];
        assert_eq!((hosted.users, hosted.limited_by.is_some()), (users, users < 7));
        assert_eq!((summary.homes, hosted.homes), (Some(7), Some(users)));
    }
}

#[test]
fn a_limit_below_one_car_hosts_none_and_claims_no_rate() {
    let hosted = &hosting(&[("supplier.capacity_kw", "10")]).run().unwrap().codes[0];
    assert_eq!((hosted.users, hosted.failure_rate_upper), (0, None));
}

#[test]
fn a_study_that_has_no_answer_says_why() {
    for (study, words) in [
        (hosting(&[]).group("vans"), "no controlled group `vans`"),
        (hosting(&[]).group("cars"), "given twice"),
        (hosting(&[]).code("Turnz"), "`Turnz`"),
        (hosting(&[("base_load_kw", "101")]), "fails with no users at all"),
        (hosting(&[("expect", "[NoOverload]")]), "`EnergyMissing(at_most_share: 0.01)`"),
        (hosting(&[("expect.1", "EnergyMissing(at_most_share: 1)")]), "no service for `cars`"),
        (hosting(&[("expect", "[NoOverload, Utilisation(at_least: 0.5)]")]), "no service for `cars`"),
        (hosting(&[("users.1", HEATERS)]).group("heaters"), "no service for `heaters`"),
    ] {
        let message = study.run().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn the_command_resumes_from_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("street.ron"), STREET).unwrap();
    let host_and_read_runs = |seeds| {
        let words = "host street.ron --group cars --code Uncontrolled --json --out out --seeds".split(' ');
        let ended = gridbit(&folder, &words.chain([seeds]).collect::<Vec<_>>());
        assert_eq!(ended.status, 0, "{}", ended.stderr);
        assert_eq!(serde_json::from_str::<serde_json::Value>(&ended.stdout).unwrap()["codes"][0]["users"], 9);
        assert_eq!(fs::read_to_string(folder.path().join("out/summary.json")).unwrap(), ended.stdout);
        fs::read_to_string(folder.path().join("out/1-Uncontrolled/9/runs.jsonl")).unwrap()
    };
    let (before, after) = (host_and_read_runs("2"), host_and_read_runs("3"));
    assert_eq!(after.strip_prefix(&before).unwrap().lines().count(), 1);
}

#[test]
fn a_group_that_could_be_left_cold_for_the_cars_gets_a_warning() {
    let warnings = |more: &str| {
        let text = format!(
            r#"Scenario(version: 1, tick: "10min", duration: "2h", supplier: (capacity_kw: 40, code: Uncontrolled),
                users: [EvCharger(name: "cars", arrival: "0s", departure: "2h", energy_kwh: 5), HeatPump(name: "pumps")],
                expect: [NoOverload, EnergyMissing(at_most_share: 0.01), {more}])"#
        );
        let hosting = gridbit::studies::Hosting::new(gridbit::Scenario::from_text("a.ron", &text));
        hosting.group("cars").code("Uncontrolled").seeds(1).run().unwrap().warnings.concat()
    };
    assert!(warnings("").contains("no service is expected for `pumps`"));
    assert!(!warnings(r#"Discomfort(at_most: "2h")"#).contains("no service"));
}
