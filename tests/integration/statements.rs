//! What `check`, the verdict and the report say of the guarantees and the zones of `Turns`.

use std::fs;

use serde_json::Value;

use crate::rig::{Rig, assert_mentions};
use crate::support::gridbit;

const TWO_BRANCHES: &str = r#"Scenario(
    version: 1, tick: "1s", duration: "5min",
    supplier: (capacity_kw: 1000, code: Turns(), zones: PerLimit),
    feeder: Tree(source: "head", branches: [
        (from: "head", to: "north", limit_kw: 20), (from: "head", to: "south", limit_kw: 20),
    ]),
    users: [
        Flexible(count: 3, at: Bus("north"), utility: Quadratic(demand_kw: 10), max_kw: 10),
        Flexible(count: 5, at: Bus("south"), utility: Quadratic(demand_kw: 10), max_kw: 10),
    ],
)"#;

/// The check's text and the verdict, each unwrapped.
fn texts(rig: &Rig) -> [String; 2] {
    [rig.check().to_string(), rig.run().to_string()].map(|text| text.split_whitespace().collect::<Vec<_>>().join(" "))
}

#[test]
fn both_guarantees_are_stated_with_what_they_rest_on() {
    let rig = Rig::new(TWO_BRANCHES);
    let guarantee = rig.check().guarantee;
    let [safety, clearing] = &guarantee.statements[..] else { panic!("{guarantee:?}") };
    for text in texts(&rig) {
        assert_mentions(&text, &["Guarantee holds", safety, &format!("Clearing time {clearing}"), "rests on"]);
    }
    let printed: Value = serde_json::from_str(&gridbit(rig.folder(), &["check", "case.ron", "--json"]).stdout).unwrap();
    assert_eq!(printed["guarantee"]["clears_within_s"], guarantee.clears_within_s.unwrap());
}

#[test]
fn a_guarantee_that_does_not_hold_is_not_stated() {
    for text in texts(&Rig::new(TWO_BRANCHES).with(&["channel.flip=0.01"])) {
        assert_mentions(&text, &["Guarantee does not hold", "Clearing time No bound"]);
        assert!(!text.contains("rests on"), "{text}");
    }
    for text in texts(&Rig::forty_users(&[])) {
        assert!(!text.contains("Clearing time") && !text.contains("Zones"), "{text}");
    }
}

#[test]
fn each_zone_is_named_with_its_users() {
    let rig = Rig::new(TWO_BRANCHES);
    let zones = ["- 5 users at `south`, held back by `south`", "- 3 users at `north`, held back by `north`"];
    for text in texts(&rig) {
        assert_mentions(&text, &zones);
        assert!(text.find(zones[0]) < text.find(zones[1]) && !text.contains("Stopped"), "{text}");
    }
    let _ = rig.record();
    assert_mentions(&fs::read_to_string(rig.folder().join("out/report.html")).unwrap(), &["5 users at `south`"]);
    for text in texts(&rig.with(&["supplier.zones=One"])) {
        assert_mentions(&text, &["Zones 1 zone: 8 users at `north` and `south`"]);
    }
}

#[test]
fn many_zones_take_few_lines() {
    let branches: Vec<String> = (0..50).map(|bus| format!(r#"(from: "head", to: "b{bus}", limit_kw: 20)"#)).collect();
    let rig = Rig::new(TWO_BRANCHES).with(&[
        &format!("feeder.branches=[{}]", branches.join(", ")),
        "users=[Flexible(count: 3, at: EveryBus, utility: Quadratic(demand_kw: 10), max_kw: 10)]",
        "supplier=(capacity_kw: 2000, code: Turns())",
    ]);
    let text = rig.check().to_string();
    assert_mentions(&text, &["50 zones", "and 44 more"]);
    assert!(text.lines().count() <= 24, "{text}");
    assert_mentions(
        &texts(&rig.with(&["supplier.zones=One"]))[0],
        &["150 users at `b0`, `b1`, `b2` and 47 more buses"],
    );
}

#[test]
fn those_who_are_stopped_are_named() {
    let rig = Rig::new(&TWO_BRANCHES.replace("users: [", r#"users: [BaseLoad(at: Bus("north"), load_kw: 25),"#));
    for text in texts(&rig) {
        assert_mentions(&text, &["Stopped 3 users at `north`, while `north` is exceeded with no controlled load"]);
        assert!(!text.contains("`south` is exceeded"), "{text}");
    }
}
