//! `gridbit meters`, the meters on the report's map, and what the guarantee claims with few of them.

use std::fs;

use gridbit::Scenario;
use gridbit::studies::{MeterSiting, MeterSitingSummary};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::gridbit;

/// Synthetic. Each street's users want 80 kW, or 115 A. Of two lines in a row, the weaker keeps the other safe, and two
/// streets at 70 A take 97 kVA of the transformer's 140. So the weak lines need a meter, and nothing else does.
const STREETS: &str = "
New Circuit.streets basekv=11 pu=1 bus1=grid
New Transformer.kiosk buses=[grid yard] conns=[delta wye] kvs=[11 0.4] kvas=[140 140] xhl=4
New Linecode.cable r1=0.2 x1=0.08 r0=0.8 x0=0.3 c1=0 c0=0 units=km
New Line.north_head yard north_middle linecode=cable length=0.05 units=km normamps=100
New Line.north_tail north_middle north linecode=cable length=0.05 units=km normamps=70
New Line.south_head yard south_middle linecode=cable length=0.05 units=km normamps=70
New Line.south_tail south_middle south linecode=cable length=0.05 units=km normamps=100
New Load.lamp bus1=yard kv=0.4 kw=1 pf=1
Set VoltageBases=[11 0.4]
CalcVoltageBases";
const SCENARIO: &str = r#"Scenario(version: 1, tick: "5s", duration: "30min", supplier: (code: Turns()),
    feeder: File(path: "streets.dss"),
    users: [Flexible(name: "north", count: 10, utility: Quadratic(demand_kw: 8), max_kw: 8, at: Bus("north")),
        Flexible(name: "south", count: 10, utility: Quadratic(demand_kw: 8), max_kw: 8, at: Bus("south"))],
    expect: [NoOverload, Served(at_least: 0.2)])"#;
const WEAK_LINES: [&str; 2] = ["line.north_tail", "line.south_head"];
const ONLY_WEAK_LINES: (&str, &str) = ("feeder.metered", r#"["line.north_tail", "line.south_head"]"#);

fn streets(changes: &[(&str, &str)]) -> (TempDir, Scenario) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("streets.dss"), STREETS).unwrap();
    fs::write(folder.path().join("s.ron"), SCENARIO).unwrap();
    let scenario = Scenario::load(folder.path().join("s.ron")).unwrap();
    (folder, changes.iter().fold(scenario, |scenario, (path, value)| scenario.set(path, value).unwrap()))
}

fn sited(changes: &[(&str, &str)]) -> MeterSitingSummary {
    let (_folder, scenario) = streets(changes);
    MeterSiting::new(scenario).seeds(3).run().unwrap()
}

#[test]
fn the_weakest_line_of_each_street_gets_the_meter() {
    let summary = sited(&[]);
    assert_eq!(summary.metered.as_ref().unwrap(), &WEAK_LINES, "{summary}");
    assert_eq!((summary.passed, summary.sites, summary.default_sites), (true, 2, 5));
    // The first seed chose them. Two more passes have a chance of 5 % when (1 - rate)² = 0.05.
    assert!((summary.failure_rate_upper.unwrap() - (1.0 - 0.05_f64.sqrt())).abs() < 1e-6);
    assert!(summary.closest_unmetered.unwrap().peak_loading < 0.71);
    assert_eq!(summary.guarantee.clears_within_s, None);
}

#[test]
fn the_scenarios_own_choice_is_set_aside_and_a_limit_at_the_source_is_a_site() {
    let summary = sited(&[("feeder.metered", r#"["transformer.kiosk"]"#), ("supplier.capacity_kw", "130")]);
    assert_eq!(summary.metered.as_ref().unwrap(), &WEAK_LINES, "{summary}");
    assert_eq!((summary.sites, summary.default_sites), (3, 6));
    assert!(summary.to_string().contains("set aside"));
}

#[test]
fn a_later_seed_adds_the_site_that_it_needs_whatever_the_jobs() {
    let users = r#"[Flexible(count: 10, utility: Quadratic(demand_kw: 8), max_kw: 8, at: ShareOfLoads(0.5))]"#;
    let (folder, scenario) = streets(&[("users", users)]);
    // Each seed puts all the users on one of the two streets.
    let homes = "New Load.a bus1=north kv=0.4 kw=1 pf=1\nNew Load.b bus1=south kv=0.4 kw=1 pf=1";
    fs::write(folder.path().join("streets.dss"), STREETS.replace("New Load.lamp bus1=yard kv=0.4 kw=1 pf=1", homes))
        .unwrap();
    let [alone, together] = [1, 3].map(|jobs| MeterSiting::new(scenario.clone()).seeds(8).jobs(jobs).run().unwrap());
    assert_eq!(alone.metered.as_ref().unwrap(), &WEAK_LINES, "{alone}");
    assert_eq!(alone.deciding_seeds.len(), 2);
    assert!((alone.failure_rate_upper.unwrap() - (1.0 - 0.05_f64.powf(1.0 / 6.0))).abs() < 1e-6);
    assert_eq!(alone, together);
}

#[test]
fn a_seed_that_chose_the_sites_bounds_no_rate() {
    let (_folder, scenario) = streets(&[]);
    assert_eq!(MeterSiting::new(scenario).seeds(1).run().unwrap().failure_rate_upper, None);
}

#[test]
fn a_code_that_reads_no_meter_needs_none_and_is_still_judged() {
    let code = ("supplier.code", "Uncontrolled");
    let (light, heavy) = (sited(&[code, ("users.0.count", "2"), ("users.1.count", "2")]), sited(&[code]));
    assert_eq!((light.passed, light.sites, light.metered), (true, 0, Some(Vec::new())));
    assert!(!heavy.passed && heavy.to_string().contains("no meter would change that"), "{heavy}");
}

#[test]
fn a_feeder_of_limits_in_kw_has_all_of_them_metered() {
    let text = r#"Scenario(version: 1, tick: "5s", duration: "30min", supplier: (capacity_kw: 50, code: Turns()),
        users: [Flexible(count: 10, utility: Quadratic(demand_kw: 8), max_kw: 8)],
        expect: [NoOverload, Served(at_least: 0.2)])"#;
    let summary = MeterSiting::new(Scenario::from_text("s.ron", text)).seeds(2).run().unwrap();
    assert!(summary.to_string().contains("meters every limit"), "{summary}");
    assert_eq!((summary.passed, summary.sites, summary.metered), (true, 1, None));
}

#[test]
fn what_no_meter_can_mend_fails_with_a_replay() {
    // 70 A carry 48 kW of the 80 that are wanted.
    let (folder, _) = streets(&[]);
    let ended = gridbit(&folder, &["meters", "s.ron", "--set", "expect.1.at_least=0.9"]);
    assert_eq!(ended.status, 1, "{}", ended.stderr);
    assert!(ended.stdout.contains("fails even fully metered") && !ended.stdout.contains("metered: ["));
    let replay = shlex::split(ended.stdout.lines().find(|line| line.starts_with("  gridbit run")).unwrap()).unwrap();
    assert_eq!(gridbit(&folder, &replay[1..].iter().map(String::as_str).collect::<Vec<_>>()).status, 1);
}

#[test]
fn a_pass_that_would_prove_nothing_is_refused() {
    let (folder, _) = streets(&[]);
    for (option, value, words) in [
        ("--set", "expect=[NoOverload]", "expects no service for `north`"),
        ("--set", "expect=[NoOverload, EnergyMissing(at_most_kwh: 1)]", "Served(at_least"),
        ("--set", "expect=[Served(at_least: 0.2)]", "add `NoOverload`"),
        ("--set", "users=[]", "no controlled user"),
        ("--set", r#"users.2=BaseLoad(load_kw: 60, at: Bus("north"))"#, "fails with no users at all"),
        ("--set", r#"feeder.metered=["line.north_tale"]"#, "did you mean"),
        ("--set", "supplier.code=Turn", "did you mean"),
        ("--seeds", "0", "0 seeds"),
        ("--jobs", "0", "0 jobs"),
    ] {
        let ended = gridbit(&folder, &["meters", "s.ron", option, value]);
        assert!(ended.status == 2 && ended.stderr.contains(words), "{value}: {}{}", ended.stdout, ended.stderr);
    }
}

#[test]
fn a_group_whose_service_is_not_expected_gets_a_warning() {
    let cars = r#"EvCharger(count: 1, arrival: "0s", departure: "25min", energy_kwh: 1, at: Bus("south"))"#;
    let summary = sited(&[("users.1", cars), ("expect.1", "EnergyMissing(at_most_kwh: 1)")]);
    assert!(summary.passed && summary.warnings.concat().contains("expects no service for `north`"), "{summary}");
}

#[test]
fn what_is_printed_can_be_pasted() {
    let (folder, scenario) = streets(&[]);
    let printed: Value = serde_json::from_str(&gridbit(&folder, &["meters", "s.ron", "--json"]).stdout).unwrap();
    assert_eq!(printed["sites"], 2);
    scenario.set("feeder.metered", &printed["metered"].to_string()).unwrap().run().unwrap().assert_passed();
}

#[test]
fn the_guarantee_claims_nothing_once_a_limit_that_can_bind_is_left_out() {
    for code in ["Turns()", "Tracking()"] {
        let (_folder, scenario) = streets(&[ONLY_WEAK_LINES, ("supplier.code", code)]);
        for guarantee in [scenario.check().unwrap().guarantee, scenario.run().unwrap().guarantee] {
            assert_eq!((guarantee.holds, guarantee.clears_within_s), (false, None));
            assert!(guarantee.reasons.concat().contains("which is not metered"), "{guarantee:?}");
            assert!(guarantee.statements.iter().all(|statement| statement.starts_with("No bound")));
        }
    }
    // With one user, the south street cannot bind, and nor can the transformer.
    let (_folder, scenario) =
        streets(&[("users.1.count", "1"), ("feeder.metered", r#"["line.north_head", "line.north_tail"]"#)]);
    let guarantee = scenario.check().unwrap().guarantee;
    assert!(guarantee.clears_within_s.is_some() && !guarantee.reasons.concat().contains("not metered"));
}

#[test]
fn the_map_has_the_meters_and_the_zones() {
    let (folder, scenario) = streets(&[ONLY_WEAK_LINES]);
    let _ = scenario.run_into(folder.path().join("out")).unwrap();
    let page = fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    let data = page.split_once(r#""feeder":"#).unwrap().1;
    let map: Value = serde_json::Deserializer::from_str(data).into_iter().next().unwrap().unwrap();
    let names = |list: &str, numbers: &Value| -> Value {
        numbers
            .as_array()
            .unwrap()
            .iter()
            .map(|number| map[list][number.as_u64().unwrap() as usize][0].clone())
            .collect()
    };
    assert_eq!(names("branches", &map["meters"]["branches"]), json!(WEAK_LINES));
    let zones: Value = map["zones"].as_array().unwrap().iter().map(|zone| names("buses", &zone["buses"])).collect();
    assert_eq!(zones, json!([["north"], ["south"]]));
}
