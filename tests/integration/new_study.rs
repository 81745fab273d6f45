//! `gridbit new --feeder`, on synthetic feeders.

use std::fs;

use gridbit::{Scenario, Summary};

use crate::support::gridbit;

const LOW: &str = "New Circuit.low basekv=0.4 pu=1 bus1=grid r1=1e-3 x1=0 r0=1e-3 x0=0
    New Line.main bus1=grid bus2=end r1=0.01 x1=0 r0=0.01 x0=0 c1=0 c0=0 normamps=200\n";
const MEDIUM: &str = "New Circuit.medium basekv=11 pu=1 bus1=grid r1=1e-3 x1=0 r0=1e-3 x0=0
    New Line.main bus1=grid bus2=end r1=0.1 x1=0 r0=0.1 x0=0 c1=0 c0=0 normamps=200\n";
const HOUSE: &str = "New Load.house1 bus1=end.1 phases=1 kv=0.23 kw=2 pf=1\n";

/// The study's text, and the study. It is in another folder than its feeder.
fn drafted<T>(file: &str, feeder: &str, judge: impl FnOnce(&str, Scenario) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(file), feeder).unwrap();
    let ended = gridbit(&folder, &["new", "studies/first", "--feeder", file]);
    assert_eq!(ended.status, 0, "{}", ended.stderr);
    let study = folder.path().join("studies/first.ron");
    let text = fs::read_to_string(&study).unwrap();
    assert!(text.contains(&format!("path: \"../{file}\"")), "{text}");
    judge(&text.replace("\n    // ", " "), Scenario::load(study).unwrap())
}

/// Runs a study that has each of `words`.
fn run(file: &str, feeder: &str, words: &[&str]) -> Summary {
    drafted(file, feeder, |text, study| {
        words.iter().for_each(|word| assert!(text.contains(word), "{word}\nis not in\n{text}"));
        study.run().unwrap()
    })
}

fn assert_served(summary: &Summary, users: usize) {
    assert!(summary.passed && summary.warnings.is_empty() && summary.users == users, "{summary}");
    assert!(summary.service.total.energy_delivered_kwh > Some(7.9), "{summary}");
}

#[test]
fn devices_suit_the_voltage_and_the_phases() {
    let split = "New Circuit.split basekv=12.47 pu=1 bus1=grid
        New Transformer.t phases=1 windings=3 buses=[grid.1 end.1.0 end.0.2] kvs=[7.2 0.12 0.12] kvas=[50 50 50]
        ~ xhl=2 xht=2 xlt=1.3 %rs=[0.6 1.2 1.2]
        New Load.a bus1=end.1.2 phases=2 kv=0.208 kw=5 pf=1
        Set VoltageBases=[12.47 0.208]
        CalcVoltageBases";
    for (feeder, words) in [
        (format!("{LOW}{HOUSE}"), ["phases: 1, voltage_v: 230", "min_v_pu: 0.9,"]),
        (format!("{LOW}New Load.a bus1=end kv=0.4 kw=3"), ["phases: 3, voltage_v: 230", "max_v_pu: 1.1"]),
        (split.to_owned(), ["phases: 1, voltage_v: 240", "min_v_pu: 0.95,"]),
    ] {
        assert_served(&run("feeder.dss", &feeder, &words), 2);
    }
}

#[test]
fn shops_and_negative_loads_get_no_car() {
    let others = "New Load.shop bus1=end kv=0.4 kw=9\nNew Load.pv bus1=end kv=0.4 kw=-5
        New Load.big bus1=end kv=0.4 kw=30\nNew Load.a bus1=end kv=0.4 kw=3\nNew Load.b bus1=end kv=0.4 kw=3\n";
    drafted("feeder.dss", &format!("{LOW}{others}"), |text, study| {
        assert!(text.contains(r#"Loads(not_named: "shop*", max_kw: 25, share: 0.5)"#), "{text}");
        assert_eq!(study.set("users.0.at.share", "1").unwrap().check().unwrap().users, 2 + 1);
    });
}

#[test]
fn a_medium_voltage_load_stands_for_many_homes() {
    // 400 kW are 100 homes, with 50 cars and 20 heat pumps.
    let summary = run("feeder.dss", &format!("{MEDIUM}New Load.town bus1=end kv=11 kw=400"), &["makes 100 homes"]);
    assert_served(&summary, 70);
    assert!(summary.notes.iter().any(|note| note.contains("are not checked")), "{summary}");
}

#[test]
fn a_guessed_limit_gives_way_openly_and_a_stated_one_never() {
    let high = format!("{MEDIUM}New Load.town bus1=end kv=11 kw=40").replace("pu=1 ", "pu=1.07 ");
    let summary = run("feeder.dss", &high, &["already breaks the usual band", "min_v_pu: 0.95, max_v_pu: 1.1"]);
    assert!(summary.passed && summary.name.contains("max_v_pu widened to 1.1"), "{summary}");

    // 300 kW are 433 A, and OpenDSS assumes 400.
    let heavy = format!("{LOW}New Load.flats bus1=end kv=0.4 kw=300 pf=1");
    let summary = run("feeder.dss", &heavy.replace("normamps=200", ""), &["default_ratings: Off", "capacity_kw"]);
    assert!(summary.name.contains("default ratings dropped"), "{summary}");
    let summary = run("feeder.dss", &heavy, &["The run will fail", "against a limit of 200 A"]);
    assert!(!summary.passed && summary.overloads > 0, "{summary}");
}

#[test]
fn a_feeder_with_time_series_is_studied_on_its_peak_day() {
    let shaped = format!("{LOW}New LoadShape.year npts=4 interval=24 mult=[1 1 3 1]\n{HOUSE}~ yearly=year");
    // The third value is nearest from 60 h to 84 h.
    let summary = run("feeder.dss", &shaped, &["PeakDay"]);
    assert!(summary.start.as_ref().unwrap().contains("-01-03T12:00"), "{summary}");
}

#[test]
fn gridbit_s_own_formats_are_taken() {
    let tree = fs::read_to_string("scenarios/village-feeder.ron").unwrap();
    // The mill's 18 kW allow four homes a bus, with two cars and a heat pump.
    assert_served(&run("tree.ron", &tree, &["have 4 homes"]), 9);
    let page = fs::read_to_string("docs/network-format.md").unwrap();
    let farm = page.split("```").nth(1).unwrap().trim_start_matches("ron");
    assert!(run("farm.ron", farm, &["charged by midnight"]).passed);
}

#[test]
fn nothing_is_written_over_a_file_or_for_a_feeder_that_cannot_be_used() {
    let folder = tempfile::tempdir().unwrap();
    for (file, text) in
        [("good.dss", &*format!("{LOW}{HOUSE}")), ("bare.dss", LOW), ("bad.dss", "Nw"), ("mine.ron", "1")]
    {
        fs::write(folder.path().join(file), text).unwrap();
    }
    for (study, feeder, words) in [
        ("mine.ron", "good.dss", "a different file"),
        ("study.ron", "bare.dss", "no load that consumes"),
        ("study.ron", "bad.dss", "bad.dss:1"),
        ("study.ron", "absent.dss", "absent.dss"),
    ] {
        let ended = gridbit(&folder, &["new", study, "--feeder", feeder]);
        assert!(ended.status == 2 && ended.stderr.contains(words), "{}", ended.stderr);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 4);
    assert_eq!(fs::read_to_string(folder.path().join("mine.ron")).unwrap(), "1");
}
